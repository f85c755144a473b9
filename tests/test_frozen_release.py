"""What releases 1.2.0 and 2.0.0 saved and offered. The files in frozen/ are never made again."""

import math

import numpy as np
import pytest
import yaml
from companion_tools import compile_file
from gnuradio import uavwobble as uw
from reference import ROOT, C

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


@pytest.mark.parametrize("release", ["1.2", "2.0"])
@pytest.mark.parametrize(("name", "listed"), [("blocks", blocks), ("keys", keys)])
def test_ids_and_keys_stay(name, listed, release):
    now = listed()
    for owner, saved in yaml.safe_load((FROZEN / f"{name}-{release}.yaml").read_text()).items():
        assert set(saved) <= set(now[owner]), owner


def test_a_saved_network_with_levels_and_a_relay():
    links = uw.Bridge(network=FROZEN / "network-1.2.yaml").status()["links"]
    assert [link["distance_m"] for link in links] == pytest.approx([1000, 2000], abs=1)
    assert all(link["paused"] for link in links)


@pytest.mark.parametrize("file", sorted(FROZEN.glob("*-?.?.grc")), ids=lambda file: file.name)
def test_a_saved_flowgraph_compiles(file, tmp_path):
    program = compile_file(file, tmp_path)
    compile(program.read_text(), program, "exec")
    assert ("channel_cc(" if "hopping" in file.name else "_view(") in program.read_text()


def friis_db(carrier_hz, distance_m):
    return 20 * math.log10(4 * math.pi * distance_m * carrier_hz / C)


def test_a_scenario_file_of_version_2_keeps_defaults_apart_from_choices():
    flight, hills, chosen = uw.load_swarm(FROZEN / "scenarios-2.0.yaml")
    route = uw.Track.waypoints([(-100, 40, -30), (300, 40, -30)], 20)
    parts = {"antenna": uw.Antenna(pattern="dipole"), "path_loss": uw.PathLoss(site_error_db=3)}
    assert flight == uw.Scenario(2.4e9, track=route, ground=uw.Ground(), **parts)
    assert flight.drift and not chosen.drift and chosen.doppler_spectrum == "geometric"
    assert 40 < uw.theory.link_budget(hills).diffraction_db < 45


def test_a_saved_terrain_beside_its_scenario_moves_with_it(tmp_path):
    (tmp_path / "a").mkdir()
    for name in "scenarios-2.0.yaml", "hills-2.0.tif":
        (tmp_path / "a" / name).write_bytes((FROZEN / name).read_bytes())
    hills = uw.load_swarm(tmp_path / "a/scenarios-2.0.yaml")[1]
    uw.save_scenario(hills, tmp_path / "a/again.yaml")
    moved = uw.load_scenario((tmp_path / "a").rename(tmp_path / "b") / "again.yaml")
    assert 40 < uw.theory.link_budget(moved).diffraction_db < 45


def test_a_network_of_version_2_takes_the_default_path_loss():
    (link,) = uw.Bridge(network=FROZEN / "network-2.0.yaml").status()["links"]
    assert link["path_loss_db"] == pytest.approx(friis_db(3e9, 1000), abs=0.05)


def test_a_recording_and_an_export_of_2_0_open():
    flight = uw.load_swarm(FROZEN / "scenarios-2.0.yaml")[0]
    assert uw.load_scenario(FROZEN / "faded-2.0.sigmf-meta") == flight
    export = FROZEN / "paths-2.0.npz"
    assert np.array_equal(uw.read_paths(export).gains, np.load(export)["gains"])
