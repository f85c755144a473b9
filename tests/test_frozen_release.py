"""What release 1.2.0 saved and offered. The files in frozen/ are never made again."""

import pytest
import yaml
from companion_tools import compile_file
from gnuradio import uavwobble as uw
from reference import ROOT

FROZEN = ROOT / "tests/frozen"


def blocks():
    """Each block's parameters, and its named ports."""
    found = {}
    for file in sorted((ROOT / "grc").glob("*.yml")):
        block = yaml.safe_load(file.read_text())
        parts = ("parameters", "inputs", "outputs")
        found[block["id"]] = [
            f"{k}.{p['id']}" for k in parts for p in block.get(k, ()) if "id" in p
        ]
    return found


def keys():
    """Of the dicts that users' programs read."""
    status = uw.Bridge(network=FROZEN / "network-1.2.yaml").status(paths=True)
    return {
        "state": list(uw.Channel(uw.Scenario(), 1e6).state()),
        "status": list(status),
        "status radio": list(status["radios"]["relay"]),
        "status link": list(status["links"][0]),
        "status direction": list(status["links"][0]["forward"]),
    }


@pytest.mark.parametrize(("name", "listed"), [("blocks", blocks), ("keys", keys)])
def test_ids_and_keys_stay(name, listed):
    now = listed()
    for owner, saved in yaml.safe_load((FROZEN / f"{name}-1.2.yaml").read_text()).items():
        assert set(saved) <= set(now[owner]), owner


def test_a_saved_network_with_levels_and_a_relay():
    links = uw.Bridge(network=FROZEN / "network-1.2.yaml").status()["links"]
    assert [link["distance_m"] for link in links] == pytest.approx([1000, 2000], abs=1)
    assert all(link["paused"] for link in links)


@pytest.mark.parametrize("file", sorted(FROZEN.glob("*-1.2.grc")), ids=lambda file: file.name)
def test_a_saved_flowgraph_with_views_compiles(file, tmp_path):
    program = compile_file(file, tmp_path)
    compile(program.read_text(), program, "exec")
    assert "_view(" in program.read_text()
