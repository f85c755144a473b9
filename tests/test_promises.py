"""What users have saved or written must keep working. The files in frozen/ are never made again."""

import ast
import inspect
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import sigmf
import yaml
from companion_tools import compile_file, load
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import COMMANDS, _parser, main
from reference import ROOT, error_db, ones

FROZEN = ROOT / "tests/frozen"


def run_saved(name, kinds, folder):
    saved = yaml.safe_load((FROZEN / name).read_text())["blocks"]
    ours = [block for block in saved if block["id"].startswith("uavwobble")]
    assert len({block["id"] for block in ours}) == kinds
    every_blocks = {"affinity", "alias", "comment", "maxoutbuf", "minoutbuf"}
    for block in ours:  # GRC would drop an unknown field without a word
        described = yaml.safe_load((ROOT / f"grc/{block['id']}.block.yml").read_text())
        assert block["parameters"].keys() - every_blocks <= {
            p["id"] for p in described["parameters"]
        }
    top = load(compile_file(FROZEN / name, folder)).made()
    top.run()
    return top


def fades(samples):
    return np.isfinite(samples).all() and np.std(samples) > 0


def test_a_saved_flowgraph_with_every_block(tmp_path):
    top = run_saved("every_block.grc", 7, tmp_path)
    assert all(fades(getattr(top, f"{name}_out").data()) for name in ("channel", "swarm", "array"))
    assert top.theory_out.data()[-1] > 0 < top.estimator.coherence_time()


def test_a_saved_flowgraph_with_flights(tmp_path):
    top = run_saved("flying_blocks.grc", 9, tmp_path)
    assert all(
        fades(getattr(top, f"{n}_out").data()) for n in ("channel", "swarm", "array", "mimo")
    )
    assert top.theory_out.data()[-1] > 0 < top.estimator.coherence_time()


@pytest.mark.parametrize("name", ["swarm", "flights", "noise_input", "aircraft"])
def test_a_saved_scenario_file_plays_its_paths(name):
    """Tones are delayed exactly, so the stream is a plain sum over the paths."""
    swarm, rate, samples = (
        uw.load_swarm(FROZEN / f"{name}.yaml"),
        5e6,
        np.arange(20_000, 60_000, 499),
    )
    assert len(swarm) == len(yaml.safe_load((FROZEN / f"{name}.yaml").read_text())["uavs"])
    if name == "flights":  # a real hover's slow wobble would leave these 8 ms in one deep fade
        swarm[3] = replace(swarm[3], wobble=uw.Sinusoidal(), airframe=None)
    for uav, scenario in enumerate(swarm):
        channel = uw.Channel(scenario, rate, 11, uav=uav, latency_samples=9)
        found = channel.process(np.exp(2j * np.pi * 0.23 * np.arange(60_000)))[samples]
        gains, delays_s = uw.paths(scenario, samples / rate, 11, uav, samp_rate=rate)
        late = samples[:, None] - 9 - delays_s * rate
        assert error_db(found, (gains * np.exp(2j * np.pi * 0.23 * late)).sum(axis=1)) < -54, uav


def test_a_saved_recording_can_be_made_again(tmp_path):
    ones(400).tofile(tmp_path / "in.cf32")
    files = [str(path) for path in (tmp_path / "in.cf32", tmp_path / "again.sigmf-meta")]
    assert not main(["apply", *files, "--samp-rate=20e3", f"--scenario={FROZEN}/faded.sigmf-meta"])
    saved, again = (sigmf.sigmffile.fromfile(f) for f in (str(FROZEN / "faded"), files[1]))
    assert again.get_global_field("uavwobble:seed") == saved.get_global_field("uavwobble:seed")
    assert len(again.read_samples()) == len(saved.read_samples()) and fades(again.read_samples())


def test_exported_paths_can_be_made_again(tmp_path):
    saved = np.load(FROZEN / "paths.npz")
    (tmp_path / "a.json").write_text(str(saved["scenario"]))
    scenario = uw.load_scenario(tmp_path / "a.json")
    gains, delays_s = uw.paths(scenario, saved["times_s"], int(saved["seed"]), int(saved["uav"]))
    assert gains.shape == delays_s.shape == saved["gains"].shape
    assert np.array_equal(uw.read_paths(FROZEN / "paths.npz").gains, saved["gains"])


def test_a_saved_network():
    status = uw.Bridge(network=FROZEN / "network.yaml").status()
    assert list(status["radios"]) == ["west", "east", "drone"] and status["latency_samples"] == 9
    assert [link["distance_m"] for link in status["links"]] == pytest.approx([50, 104], abs=0.5)


def flags():
    """Each command's."""
    commands = {
        name: _parser(name)._subparsers._group_actions[0].choices[name] for name in COMMANDS
    }
    return {name: sorted(command._option_string_actions) for name, command in commands.items()}


@pytest.mark.parametrize("file", ["flags.yaml", "flags-1.2.yaml", "flags-2.0.yaml"])
def test_flags_stay(file):
    now = flags()
    for command, saved in yaml.safe_load((FROZEN / file).read_text()).items():
        assert set(saved) <= set(now[command]), command


def public_surface():
    """Each public name, with the arguments of what can be called."""
    found = {}
    for prefix, module in (("", uw), ("theory.", uw.theory), ("grc.", uw.grc)):
        names = [n for n in (dir(uw) if module is uw else module.__all__) if not n.startswith("_")]
        for name in names:
            if callable(item := getattr(module, name)):
                found[prefix + name] = list(inspect.signature(item).parameters)
            if inspect.isclass(item) and (name in ("Bridge", "Channel", "Track") or name.islower()):
                for kind in (k for k in item.__mro__ if "uavwobble" in k.__module__):
                    for key, member in vars(kind).items():
                        inner = getattr(member, "fget", getattr(member, "__func__", member))
                        if key[0] != "_" and key not in SCHEDULERS and callable(inner):
                            arguments = list(inspect.signature(inner).parameters)[1:]
                            found.setdefault(f"{name}.{key}", arguments)
    return found


SCHEDULERS = {"work", "general_work", "forecast", "start", "stop", "to_basic_block"}
SCHEDULERS |= {"handle_general_work", "handle_forecast"}


@pytest.mark.parametrize(
    "file", ["names.yaml", "names-1.1.yaml", "names-1.2.yaml", "names-2.0.yaml"]
)
def test_public_names_and_arguments_stay(file):
    now = public_surface()
    for name, arguments in yaml.safe_load((FROZEN / file).read_text()).items():
        assert now[name][: len(arguments)] == arguments, name


#: What each layer may import from.
_ENGINE = {"_base", "_model", "theory", "_dsp", "_estimator"}
LAYERS = {
    "_base": set(),
    "_model": {"_base"},
    "theory": {"_base", "_model"},
    "_dsp": {"_base", "_model", "theory"},
    "_estimator": _ENGINE,
    "_formats": _ENGINE,
    "_bridge": _ENGINE | {"_formats"},
    "_testbench": _ENGINE | {"_formats"},
    "_views": _ENGINE,
    "_blocks": _ENGINE | {"_views", "_formats"},
    "_cli": _ENGINE | {"_formats", "_bridge", "_testbench", "_views", "_blocks"},
}


def test_every_folder_is_packaged():
    listed = (ROOT / "pyproject.toml").read_text()
    for file in (ROOT / "python").rglob("__init__.py"):
        assert f'"gnuradio.{".".join(file.parent.relative_to(ROOT / "python").parts)}",' in listed


def test_no_class_name_has_two_meanings():
    sources = (ast.parse(file.read_text()) for file in (ROOT / "python").rglob("*.py"))
    names = [node.name for tree in sources for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    package = ROOT / "python/uavwobble"
    files = list((package / layer).rglob("*.py"))
    assert files
    for file in files:
        used = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                used |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                used.add(node.module.split(".")[0])
            elif isinstance(node, ast.ImportFrom) and file.parents[node.level - 1] == package:
                used |= {(node.module or alias.name).split(".")[0] for alias in node.names}
        assert used & LAYERS.keys() <= LAYERS[layer] | {layer}, file
        assert layer in ("_blocks", "_cli") or not used & {"gnuradio", "pmt"}, file


def private_names(folder):
    """What a folder's classes define or store with a leading underscore."""
    found = set()
    for file in folder.rglob("*.py"):
        for kind in (
            n for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.ClassDef)
        ):
            found |= {n.name for n in kind.body if isinstance(n, ast.FunctionDef)}
            found |= {
                n.attr
                for n in ast.walk(kind)
                if isinstance(getattr(n, "ctx", 0), ast.Store) and isinstance(n, ast.Attribute)
            }
    return {name for name in found if name.startswith("_") and not name.endswith("__")}


def test_only_the_model_touches_its_private_parts():
    package = ROOT / "python/uavwobble"
    private = private_names(package / "_model")
    assert "_pattern" in private
    for file in set(package.rglob("*.py")) - set((package / "_model").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Attribute) and node.attr in private:
                assert ast.unparse(node.value) in ("self", "super()"), f"{file}:{node.lineno}"
            elif isinstance(node, ast.ImportFrom) and "_model" in (node.module or ""):
                assert not any(alias.name.startswith("_") for alias in node.names), file
