"""Builds and compiles flowgraphs with GNU Radio Companion's own machinery."""

import functools
import inspect
import types
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from reference import ROOT


@functools.cache
def platform(kind=Platform):
    """Some releases' Config must be told the prefix, and the others' must not."""
    configs = kind.Config, Platform.Config
    wanted = any("install_prefix" in inspect.signature(config).parameters for config in configs)
    more = {"install_prefix": gr.prefix()} if wanted else {}
    made = kind(version=gr.version(), prefs=gr.prefs(), **more)
    stock = [path for path in made.config.block_paths if not list(Path(path).rglob("uavwobble_*"))]
    made.build_library([*stock, str(ROOT / "grc")])
    return made


def _added(made, name, kind, values):
    block = made.new_block(kind)
    for key, value in (values | {"id": name}).items():
        block.params[key].set_value(value)
    return block


def _unchecked(blocks):
    """`import_data` would evaluate every block three times."""
    made = platform().make_flow_graph()
    made.blocks[:] = [made.options_block]
    for key, value in {"id": "made", "generate_options": "no_gui", "run_options": "run"}.items():
        made.options_block.params[key].set_value(value)
    for name, (kind, values) in ({"samp_rate": ("variable", {"value": "32000"})} | blocks).items():
        _added(made, name, kind, values)
    made.rewrite()
    return made


def graph(blocks, connections=()):
    """`blocks` maps each name to (id, parameters). It is checked as GRC checks it."""
    made = _unchecked(blocks)
    for source, output, sink, port in connections:
        made.connect(
            made.get_block(source).get_source(str(output)), made.get_block(sink).get_sink(str(port))
        )
    made.validate()
    return made


def compile_file(path, folder):
    made, program = platform().load_and_generate_flow_graph(str(path), str(folder))
    assert program, list(made.iter_error_messages()) if made else "it does not load"
    return Path(program)


def generate(made, folder):
    """The flowgraph's program."""
    assert made.is_valid(), list(made.iter_error_messages())
    made.grc_file_path = str(folder / "made.grc")
    platform().Generator(made, str(folder)).write()
    return folder / "made.py"


def build(made, folder):
    """The flowgraph's top block."""
    return load(generate(made, folder)).made()


def load(program):
    module = types.ModuleType("made")
    exec(compile(program.read_text(), program, "exec"), vars(module))
    return module


def wired(name, values, extra=None):
    """The block between a fading source and sinks on its first outputs."""
    if name == "theory_curve":
        values = {"num_scatterers": "2"} | values  # its time grows with them
    made = _unchecked({"it": (f"uavwobble_{name}", values)} | (extra or {}))
    it, source = made.get_block("it"), None
    if inputs := [port for port in it.active_sinks if port.domain == "stream"]:
        once = {"vector": "[1]", "repeat": "False"}
        source = _added(made, "source", "blocks_vector_source_x", once)
        source.rewrite()
    for port in inputs:
        made.connect(source.sources[0], port)
    for port in (port for port in it.active_sources if port.domain == "stream"):
        kind, count = {"type": port.dtype, "vlen": port.vlen}, {"num_items": 8000 if source else 1}
        head = _added(made, f"head{port.key}", "blocks_head", kind | count)
        sink = _added(made, f"sink{port.key}", "blocks_vector_sink_x", kind)
        head.rewrite()
        sink.rewrite()
        made.connect(port, head.sinks[0])
        made.connect(head.sources[0], sink.sinks[0])
    made.validate()
    return made
