"""A real flight, from the ground to the ground, replays from one file name."""

import json

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from mission_files import item, plan_text
from reference import ones, public_file

TIMES = np.arange(0, 40, 0.1)
#: It is parked while its barometer wanders below the ground, flies to 20 m, and lands.
DOWN_M = 1.5 * np.sin(TIMES * np.pi / 40) ** 0.5 - 20 * np.exp(-(((TIMES - 25) / 4) ** 2))


def write_log(file, down_m=DOWN_M):
    north_m = 30 * np.exp(-(((TIMES - 25) / 4) ** 2))
    rows = np.c_[TIMES, north_m, 0 * TIMES, down_m, np.sin(TIMES), 0 * TIMES, 2 * TIMES]
    header = "time_s,north_m,east_m,down_m,roll_deg,pitch_deg,yaw_deg"
    np.savetxt(file, rows, "%.5f", ",", header=header, comments="")
    return file


def scenario_of(folder, **keys):
    (folder / "a.json").write_text(json.dumps(keys))
    return uw.load_scenario(folder / "a.json")


@pytest.mark.filterwarnings("ignore:.*log.csv", "error:.*(ground|station|valid)")
def test_a_log_gives_track_and_attitude_from_the_ground_up(tmp_path):
    write_log(tmp_path / "log.csv")
    station = {"position_m": (0.5, 0, -0.3), "reflection": "wet"}
    scenario = scenario_of(
        tmp_path, carrier_hz=1e9, flight="log.csv", ground=station, path_loss="free_space"
    )
    channel = uw.Channel(scenario, 1e4)
    assert np.isfinite(channel.process(ones(25e4))).all()
    assert channel.state()["position_m"] == pytest.approx((30, 0, DOWN_M[250]), abs=0.05)
    assert channel.state()["attitude_deg"] == pytest.approx((np.sin(25), 0, 50), abs=0.01)
    assert np.isfinite(channel.process(ones(20e4))).all()
    assert 0 < uw.theory.coherence_time(scenario) < 10


@pytest.mark.filterwarnings("ignore:.*log.csv")
def test_a_wrong_sign_is_refused_but_a_valley_is_not(tmp_path):
    file = write_log(tmp_path / "log.csv", -DOWN_M)
    with pytest.raises(ValueError, match=r"below the ground at t = 2\d.* starts in the air"):
        scenario_of(tmp_path, flight="log.csv", ground=True)
    write_log(file, DOWN_M + 12 * np.exp(-(((TIMES - 10) / 3) ** 2)))
    with pytest.raises(ValueError, match="below the ground at t = 0 s"):
        scenario_of(tmp_path, flight="log.csv", ground=True, uav_position_m=(0, 0, 6))
    assert (
        uw.theory.link_budget(scenario_of(tmp_path, flight="log.csv", ground=True), 10).distance_m
        > 14
    )
    with pytest.warns(UserWarning, match="below the level ground, where the mirror ray"):
        uw.paths(scenario_of(tmp_path, flight="log.csv", ground={"reflection": "wet"}), 10)


@pytest.mark.filterwarnings("ignore:.*log.csv")
def test_each_end_takes_a_window_of_its_own_log(tmp_path):
    file = write_log(tmp_path / "log.csv")
    station = {"flight": {"path": "log.csv", "start_s": 15}, "position_m": (0, 50, 0)}
    ground = scenario_of(tmp_path, flight="log.csv", ground=station).ground
    assert ground.track == uw.read_flight_track(file, 15)
    assert ground.wobble == uw.read_flight_log(file, 15, at_end="hold")


@pytest.mark.filterwarnings("ignore:.*log.csv")
@pytest.mark.parametrize("flag", ["--flight", "--ground-flight"])
def test_the_log_is_not_written_over(flag, tmp_path, capfd):
    file, samples = write_log(tmp_path / "log.cf32"), tmp_path / "in.cf32"
    ones(100).tofile(samples)
    before = file.read_bytes()
    flags = "--samp-rate=1e6", "--carrier=6e9", flag, str(file)
    assert main(["apply", str(samples), str(file), *flags]) == 1
    assert file.read_bytes() == before and "would replace" in capfd.readouterr().err


def test_a_mission_may_take_off_through_the_station(tmp_path):
    (tmp_path / "a.plan").write_text(plan_text([item(22, up=20), item(16, at=(90, 0), up=20)]))
    flight = {"path": "a.plan", "speed_mps": 9}
    centred = {"antenna_offset_m": 0, "drift": None}
    scenario = scenario_of(tmp_path, carrier_hz=1e9, flight=flight, ground=True, **centred)
    with pytest.warns(UserWarning, match="the two antennas come within 0.1 m"):
        assert np.isfinite(uw.Channel(scenario, 1e4).process(ones(3e4))).all()


@pytest.mark.parametrize(
    "name",
    ["ardupilot_log171_first205s.bin", "measured/sik_copter.tlog", "measured/edgetx_wing.csv"],
)
def test_a_real_flight_is_applied_whole(name, tmp_path, capfd):
    ones(250_000).tofile(tmp_path / "in.cf32")
    flags = [
        "--flight",
        str(public_file(name)),
        "--path-loss=free_space",
        "--ground-position=0,1,-1",
    ]
    files = [str(tmp_path / file) for file in ("in.cf32", "out.cf32")]
    assert not main(["apply", *files, "--samp-rate=1e3", "--carrier=30e6", *flags])
    assert "ground" not in capfd.readouterr().err
    assert np.ptp(np.log10(np.abs(np.fromfile(files[1], np.complex64)))) > 0.5


def test_help_begins_with_the_usual_flags(capfd):
    with pytest.raises(SystemExit):
        main(["apply", "--help"])
    text = capfd.readouterr().out
    assert text.startswith("usage: uavwobble apply IN OUT [flags]\n")
    flags = "--carrier", "--flight", "--ground-position", "--angular-scale", "--ground-wobble"
    places = [text.index(f"  {flag} ") for flag in flags]
    assert places == sorted(places)
