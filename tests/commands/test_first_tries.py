"""What a new user types first either works, or is told what to type instead."""

import json
import math

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from mission_files import item, plan_text, waypoints_text

ITEMS = [item(22, up=30), item(16, at=(600, 0), up=30)]
LINK = "link a.waypoints --ground-position 0,20,-2 --bandwidth 1MHz --draws 3 --step 5 --no-plot"
LINK += " --carrier 2.4GHz --noise-figure 7"


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "a.waypoints").write_text(waypoints_text(ITEMS))
    (tmp_path / "a.plan").write_text(plan_text(ITEMS))
    (tmp_path / "a.ulg").write_bytes(b"ULog\x01\x12\x35" + bytes(100))
    (tmp_path / "net.json").write_text('{"samp_rate": 1e6, "radios": {}, "links": []}')
    np.ones(100, np.complex64).tofile(tmp_path / "in.cf32")


@pytest.mark.parametrize("end", ["", "ground_"])
def test_a_mission_as_a_flight_takes_the_speed_beside_it(tmp_path, end):
    keys = {f"{end}flight": "a.waypoints", f"{end}track_speed_mps": 12}
    (tmp_path / "a.json").write_text(json.dumps(keys | {"uav_position_m": [0, 50, -10]}))
    scenario = uw.load_scenario(tmp_path / "a.json")
    track = scenario.ground.track if end else scenario.track
    assert np.max(track.velocity_mps, axis=0)[0] == pytest.approx(12, rel=0.01)


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize("flag", ["--flight", "--track"])
def test_the_warning_of_a_missions_speed_names_the_flag_that_ends_it(cli, flag):
    line = f"apply in.cf32 out --samp-rate 1e4 --carrier 1GHz {flag} a.waypoints"
    assert "own as --track-speed" in cli(line).err
    assert "warning" not in cli(f"{line} --track-speed 12").err


def test_a_flown_mission_says_how_to_change_its_speed(tmp_path):
    scenario = uw.Scenario(track=uw.read_mission(tmp_path / "a.waypoints", 12))
    with pytest.raises(ValueError, match="give its file again"):
        uw.Channel(scenario, 1e4).update(track_speed_mps=5)


def test_powers_in_watts_and_shares_in_per_cent(cli):
    def report(flags):
        return json.loads(cli(f"{LINK} --track-speed 12 --json {flags}").out)["available_snr_db"]

    plain = report("--tx-power 20 --availability 0.9")
    assert report("--tx-power 100mW --availability 90%") == pytest.approx(plain)
    more_db = report("--tx-power 2W --availability 0.9") - plain
    assert more_db == pytest.approx(10 * math.log10(20), abs=1e-3)


@pytest.mark.parametrize("power", ["0W", "-3mW", "1MW"])
def test_watts_that_are_no_radios_are_refused(cli, capfd, power):
    with pytest.raises(SystemExit):
        cli(f"{LINK} --tx-power {power}")
    assert f"W, not '{power}'" in capfd.readouterr().err


@pytest.mark.parametrize("file", ["a.plan", "a.waypoints", "a.ulg", "net.json"])
def test_another_kind_of_file_as_the_scenario_is_told_its_flag(cli, file):
    flag = "--network" if file == "net.json" else "--flight"
    assert f"as {flag}" in cli(f"theory --scenario {file}", 1).err


@pytest.mark.parametrize(
    "line",
    [
        "link --uav-position 90,0,-30 --tx-power 0 --bandwidth 1MHz --noise-figure 7 --draws 2",
        "calibrate log.csv",
        "flight log.csv",
        "apply in.cf32 out --samp-rate 1e4",
    ],
)
def test_a_real_flight_needs_its_carrier(cli, tmp_path, line):
    (tmp_path / "log.csv").write_text("time_s,north_m,east_m,down_m\n0,0,0,-9\n1,1,0,-9\n2,2,0,-9")
    site = {"ground": {"position_m": [20, 0, -2]}, "uav_position_m": [0, 0, -30]}
    stated, files = {"carrier_hz": 6e9}, {}
    files["site"], files["one"] = site, site | {"uavs": [stated, {}]}
    files["top"], files["each"] = site | stated, site | {"uavs": [stated, stated]}
    for name, document in files.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(document))
    for name in ("site", "one"):
        assert "--carrier" in cli(f"{line} --scenario {name}.json --uav 1", 1).err
    if "log.csv" not in line:
        for flags in ("top.json", "each.json", "site.json --carrier 6GHz"):
            cli(f"{line} --uav 1 --scenario {flags}")


def test_the_link_needs_a_noise_figure(cli, capfd):
    with pytest.raises(SystemExit):
        cli(f"{LINK.replace('--noise-figure 7', '')} --tx-power 20")
    assert "required: --noise-figure" in capfd.readouterr().err


def test_a_power_in_dbm_brings_the_path_loss(cli):
    wanted = 10 + 173.975 - 60 - 20 * math.log10(4 * math.pi * 1000 * 2.4e9 / 299_792_458)
    line = "theory --carrier 2.4GHz --tx-power 10 --bandwidth 1MHz --k-factor inf"
    found = json.loads(
        cli(f"{line} --ground-position 0,0,-99 --uav-position 1000,0,-99 --json").out
    )
    assert found["link_budget"]["snr_db"] == pytest.approx(wanted, abs=0.02)
    far = uw.Scenario(
        2.4e9, k_factor=math.inf, ground=uw.Ground((0, 0, -99)), uav_position_m=(1e3, 0, -99)
    )
    budget = uw.theory.link_budget(far, 0, 10, 1e6)
    heard = uw.Channel(far, 1e6, noise_dbfs=budget.noise_dbfs).process(np.zeros(100_000))
    assert [budget.snr_db, -10 * np.log10(heard.var())] == pytest.approx([wanted] * 2, abs=0.05)
    assert uw.theory.link_budget(far, [0, 1], 10, 1e6).noise_dbfs == pytest.approx(
        [-wanted] * 2, abs=0.05
    )
    assert uw.theory.link_budget(far).gain_db == pytest.approx(0, abs=0.01)
    assert "--ground-position" in cli(line, 1).err
    assert "24.0 dB" in cli(f"{line} --gain -100").out


def test_replayed_paths_are_called_so(cli):
    cli("export p.npz --duration 0.02")
    assert "(replayed paths)" in cli("apply in.cf32 out --samp-rate 1e4 --scenario p.npz").err
    assert "replay" in cli("link p.npz --tx-power 20 --bandwidth 1MHz --noise-figure 7", 1).err


@pytest.mark.filterwarnings("always")
def test_a_fault_of_both_track_and_attitude_is_told_once(cli):
    times = np.arange(0, 10, 0.05)
    rows = np.c_[times, times, 0 * times, -times, np.sin(times), 0 * times, times]
    rows[50, 0] = math.nan
    header = "time_s,north_m,east_m,down_m,roll_deg,pitch_deg,yaw_deg"
    np.savetxt("log.csv", rows, "%.5f", ",", header=header, comments="")
    lines = cli("apply in.cf32 out --samp-rate 1e4 --carrier 1e9 --flight log.csv").err.splitlines()
    lines = [line for line in lines if "warning" in line]
    assert len(lines) == len(set(lines)) > 1
