"""Files that 1.x saved keep their meaning. Those in frozen/ are never made again."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from companion_tools import build, wired
from gnuradio import uavwobble as uw
from reference import ROOT

FROZEN = ROOT / "tests/frozen"
#: What release 1.2.2 gave at t = 2 s: the mean gain in dB, and |ACF| at 2, 20 and 200 ms.
THEN = {
    "implicit-1.2.yaml": [
        [-82.06, 0.996, 0.83, 0.857],  # the paper's wobble on a track, level and facing north
        [-0.45, 1.0, 0.999, 0.995],  # crossed dipoles without a polarisation
        [-36.94, 0.997, 0.755, 0.167],  # patches with ideal nulls
        [-21.59, 1.0, 1.0, 1.0],  # a station's sector that looks down
        [-15.95, 1.0, 1.0, 1.0],  # a floor that is a leak too
        [0.0, 0.985, 0.435, 0.516],  # scatterers 300 m up
        [-100.61, 0.998, 0.85, 0.015],  # 3GPP's loss and taps, with nothing drawn
    ],
    "calibration-1.2.yaml": [[-73.58, 0.998, 0.941, 0.947]],
}


def figures(scenario):
    curve = np.abs(uw.theory.acf(scenario, [2e-3, 2e-2, 0.2], 2.0))
    return [uw.theory.link_budget(scenario, 2.0).gain_db, *curve]


def old_entries():
    return yaml.safe_load((FROZEN / "implicit-1.2.yaml").read_text())["uavs"]


def loaded(document, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(document))
    return uw.load_scenario(tmp_path / "a.json")


@pytest.mark.parametrize("name", THEN)
def test_a_saved_file_keeps_its_meaning_and_is_saved_as_version_2(name, tmp_path):
    swarm = uw.load_swarm(FROZEN / name)
    assert np.array([figures(s) for s in swarm]) == pytest.approx(np.array(THEN[name]), abs=0.02)
    uw.save_scenario(swarm, tmp_path / name)
    assert yaml.safe_load((tmp_path / name).read_text())["version"] == 2
    assert uw.load_swarm(tmp_path / name) == swarm


def test_keys_that_came_after_the_release_that_saved_it_have_their_old_values(tmp_path):
    for entry, wanted in zip(old_entries(), uw.load_swarm(FROZEN / "implicit-1.2.yaml")[:2]):
        for key in ("airframe", "doppler_spectrum", "replay", "drift"):
            del entry[key]
        for key in ("polarisation", "gain_dbi", "mount_deg", "null_floor_db"):
            (entry["antenna"] or {}).pop(key, None)
        assert loaded({"version": 1, **entry}, tmp_path) == wanted


def test_a_recordings_metadata_and_an_export_keep_their_scenarios(tmp_path):
    entry = {"version": 1, **old_entries()[1]}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"uavwobble:scenario": entry}}))
    found = figures(uw.load_scenario(tmp_path / "a.sigmf-meta"))
    assert found == pytest.approx(THEN["implicit-1.2.yaml"][1], abs=0.02)
    export = np.load(FROZEN / "paths.npz")
    scenario = loaded(json.loads(str(export["scenario"])), tmp_path)
    direct = uw.paths(scenario, export["times_s"]).gains[:, 0]
    assert np.abs(direct).mean() == pytest.approx(np.abs(export["gains"][:, 0]).mean(), rel=0.02)


def test_a_network_keeps_the_meaning_of_a_saved_scenario_that_it_holds_or_names(tmp_path):
    entry = old_entries()[4]
    (tmp_path / "a.json").write_text(json.dumps({"version": 1, **entry}))
    radios = {"a": {"from": "tcp://127.0.0.1:2000"}, "b": {"to": "tcp://127.0.0.1:2001"}}
    for given in (entry, str(tmp_path / "a.json")):
        links = [{"ground": "a", "uav": "b", "scenario": given}]
        network = {"version": 1, "samp_rate": 1e6, "radios": radios, "links": links}
        (link,) = uw.Bridge(network=network).status()["links"]
        assert link["forward"]["gain_db"] == pytest.approx(-15.95, abs=0.05)


@pytest.mark.parametrize("version", [{}, {"version": 1}, {"version": 2}])
def test_keys_that_a_typed_file_leaves_out_take_todays_defaults(version, tmp_path):
    typed = {"antenna": {"pattern": "dipole"}, "uav_position_m": [90, 0, -9], "ground": True}
    dipole = uw.Antenna(pattern="dipole")
    wanted = uw.Scenario(antenna=dipole, uav_position_m=(90, 0, -9), ground=uw.Ground())
    assert loaded(version | typed, tmp_path) == wanted and wanted.drift


def test_a_saved_flowgraph_keeps_its_values(tmp_path):
    blocks = yaml.safe_load((FROZEN / "companion-1.2.grc").read_text())["blocks"]
    saved = {b["name"]: (b["id"], b["parameters"]) for b in blocks}
    held = {name: saved[name] for name in ("route", "mast", "link")}
    held |= {
        k: ("variable", {"value": saved[k][1]["value"]})
        for k in ("carrier_ghz", "speed_mps", "height_m")
    }
    top = build(wired("channel_cc", {"source": "variable", "scenario": "link"}, held), tmp_path)
    link = top.it.scenario()
    assert (link.wobble, link.drift) == (uw.Gaussian(band_hz=(0.5, 10)), None)
    assert (link.ground.scatter_radius_m, link.doppler_spectrum) == (50, "geometric")


def test_a_spectrum_that_had_no_effect_was_no_choice():
    old = uw.load_swarm(FROZEN / "implicit-1.2.yaml")[0]
    assert replace(old, profile="tdl_a", delay_spread_s=1e-7).doppler_spectrum == "auto"


def test_a_later_version_is_refused(tmp_path):
    with pytest.raises(ValueError, match="version 3 is not known"):
        loaded({"version": 3}, tmp_path)
