"""Builds and compiles flowgraphs with GNU Radio Companion's own machinery."""

import functools
import types
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from reference import ROOT


@functools.cache
def platform(kind=Platform, **more):
    made = kind(version=gr.version(), prefs=gr.prefs(), **more)
    stock = [path for path in made.config.block_paths if not list(Path(path).rglob("uavwobble_*"))]
    made.build_library([*stock, str(ROOT / "grc")])
    return made


def graph(blocks, connections=()):
    """`blocks` maps each name to (id, parameters). It is checked as GRC checks it."""
    made = platform().make_flow_graph()
    blocks = {"samp_rate": ("variable", {"value": "32000"})} | blocks
    options = {"id": "made", "generate_options": "no_gui", "run_options": "run"}
    made.import_data(
        {
            "options": {"parameters": options, "states": {}},
            "blocks": [
                {"name": name, "id": kind, "parameters": values, "states": {}}
                for name, (kind, values) in blocks.items()
            ],
            "connections": [list(map(str, connection)) for connection in connections],
            "metadata": {"file_format": 1},
        }
    )
    made.rewrite()
    made.validate()
    return made


def compile_file(path, folder):
    made, program = platform().load_and_generate_flow_graph(str(path), str(folder))
    assert program, list(made.iter_error_messages()) if made else "it does not load"
    return Path(program)


def build(made, folder):
    """The flowgraph's top block."""
    assert made.is_valid(), list(made.iter_error_messages())
    made.grc_file_path = str(folder / "made.grc")
    platform().Generator(made, str(folder)).write()
    return load(folder / "made.py").made()


def load(program):
    module = types.ModuleType("made")
    exec(compile(program.read_text(), program, "exec"), vars(module))
    return module


def wired(name, values, extra=None):
    """The block between a fading source and sinks on its first outputs."""
    if name == "theory_curve":
        values = {"num_scatterers": "2"} | values  # its time grows with them
    blocks = {"it": (f"uavwobble_{name}", values)} | (extra or {})
    it = graph(blocks).get_block("it")
    connections = []
    for port in (p for p in it.active_sinks if p.domain == "stream"):
        blocks["source"] = ("blocks_vector_source_x", {"vector": "[1]", "repeat": "False"})
        connections.append(("source", 0, "it", port.key))
    for port in (p for p in it.active_sources if p.domain == "stream"):
        kind = {"type": port.dtype, "vlen": str(port.vlen)}
        blocks[f"head{port.key}"] = (
            "blocks_head",
            kind | {"num_items": "8000" if "source" in blocks else "1"},
        )
        blocks[f"sink{port.key}"] = ("blocks_vector_sink_x", kind)
        connections += [
            ("it", port.key, f"head{port.key}", 0),
            (f"head{port.key}", 0, f"sink{port.key}", 0),
        ]
    return graph(blocks, connections)
