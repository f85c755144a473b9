"""Motion and the ground station by way of files, flags and the commands theory and export."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import uavwobble as uw

FLY_BY = """
carrier_hz: 3.5 GHz
wobble: gaussian
drift: {rms_m: [10 cm, 10 cm, 5 cm]}
track:
  points_m: [[-0.4 km, 60, -80], [300, 60, -80]]
  speed_mps: 72 km/h
ground:
  position_m: [0, 0, -25]
  antenna: {pattern: Sector, axis: [-1, 0, 0]}
  reflection: medium dry
  propagation_delay: yes
path_loss: {model: UMa-AV, los: drawn, shadowing: true}
profile: TDL-D
delay_spread_s: 100 ns
"""
FLAGS = (
    "--carrier 3.5GHz --wobble gaussian --drift-rms 0.1,0.1,0.05 --track-speed 20 "
    "--track-points -400,60,-80;300,60,-80 --ground-position 0,0,-25 "
    "--ground-antenna-pattern sector --ground-antenna-axis -1,0,0 "
    "--ground-reflection medium_dry --ground-propagation-delay "
    "--path-loss uma_av --path-loss-los drawn --path-loss-shadowing --profile tdl_d "
    "--delay-spread 100ns"
)
SCENARIO = uw.Scenario(
    3.5e9,
    uw.Gaussian(),
    delay_spread_s=1e-7,
    drift=uw.Drift((0.1, 0.1, 0.05)),
    track=uw.Track.waypoints([(-400, 60, -80), (300, 60, -80)], 20),
    ground=uw.Ground((0, 0, -25), uw.Antenna(None, "sector", (-1, 0, 0)), "medium_dry", True),
    path_loss=uw.PathLoss("uma_av", None, True),
    profile="tdl_d",
)


def test_a_file_and_flags_give_the_same_flight(cli):
    Path("fly-by.yaml").write_text(FLY_BY)
    assert uw.load_scenario("fly-by.yaml") == SCENARIO
    cli(f"export a.npz --duration 2ms --step 0.1ms --start 3 --seed 5 {FLAGS}")
    cli("export a.mat --duration 2ms --step 0.1ms --start 3 --seed 5 --scenario fly-by.yaml")
    times = 3 + 1e-4 * np.arange(20)
    gains, delays = uw.paths(SCENARIO, times, 5)
    for saved in (np.load("a.npz"), scipy.io.loadmat("a.mat", squeeze_me=True)):
        assert np.array_equal(saved["times_s"], times) and saved["carrier_hz"] == 3.5e9
        assert np.array_equal(saved["gains"], gains) and np.array_equal(saved["delays_s"], delays)
        Path("again.json").write_text(str(saved["scenario"]))
        assert uw.load_scenario("again.json") == SCENARIO


def test_what_export_refuses(cli):
    assert ".npz or .mat" in cli("export a.csv", 1).err
    assert "shorten --duration" in cli("export a.npz --duration 1e5", 1).err
    assert "cannot be interpolated" in cli("export a.npz --step 0.1").err


@pytest.mark.parametrize("name", ["a.yaml", "a.json"])
@pytest.mark.parametrize(
    "track",
    [
        SCENARIO.track,
        uw.Track.circle((0, 0, -50), 80, 10, False, "travel"),
        uw.Track([0, 1, 2.5], [(9, 0, -9), (9, 1, -9), (8, 2, -9)], "repeat"),
    ],
    ids=["waypoints", "circle", "samples"],
)
def test_tracks_are_saved_as_they_were_made(track, name, tmp_path):
    scenario = uw.Scenario(track=track, ground=uw.Ground(), path_loss=uw.PathLoss(los=False))
    uw.save_scenario([scenario, SCENARIO], tmp_path / name)
    assert uw.load_swarm(tmp_path / name) == [scenario, SCENARIO]
    assert (tmp_path / name).stat().st_size < 6000


def test_changes_reach_into_the_parts():
    channel = uw.Channel(SCENARIO, 1e6)
    channel.update(
        track_speed_mps=10, path_loss="rma_av", ground_antenna_axis=(1, 0, 0), drift=False
    )
    now = channel.scenario
    assert now.track == uw.Track.waypoints([(-400, 60, -80), (300, 60, -80)], 10)
    assert now.path_loss == uw.PathLoss("rma_av", None, True) and now.drift is None
    assert now.ground.antenna == uw.Antenna(None, "sector", (1, 0, 0)) and now.ground.reflection
    channel.update(track={"centre_m": (0, 0, -50), "radius_m": 90, "speed_mps": 5}, drift=True)
    assert channel.scenario.track == uw.Track.circle((0, 0, -50), 90, 5)
    assert channel.scenario.drift == uw.Drift()
    with pytest.raises(ValueError, match="type circle has no acceleration_mps2"):
        channel.update(track_acceleration_mps2=3)
    with pytest.raises(ValueError, match="Did you mean 'position_m'"):
        channel.update(ground={"position": (0, 0, -9)})


def test_a_refusal_names_the_flag(cli):
    assert "--ground-position: position_m must be" in cli("theory --ground-position 1,2", 1).err
    said = cli("theory --track-centre 0,0,-9 --track-radius 9 --track-speed -1", 1).err
    assert "--track-speed: speed_mps must be" in said
    assert (
        "missing a required argument: 'speed_mps'"
        in cli("theory --track-points 0,0,0;9,0,0", 1).err
    )


def test_theory_parts_wobble_from_drift(cli):
    found = json.loads(cli("theory --wobble gaussian --drift --carrier 28GHz --json").out)
    alone = uw.Scenario(28e9, uw.Gaussian()), uw.Scenario(28e9, uw.Still(), drift=uw.Drift())
    parts = found["wobble_coherence_time_s"], found["drift_coherence_time_s"]
    assert parts == tuple(map(uw.theory.coherence_time, alone))
    # Both fall like a Gaussian at first, so their rates add in squares.
    assert found["coherence_time_s"] == pytest.approx(np.sum(np.power(parts, -2.0)) ** -0.5, 0.01)


def test_an_infinite_time_says_how_low_the_acf_fell(cli):
    assert "falls to 0.705 at its lowest, up to 267 ms" in cli("theory --carrier 2.4GHz").out
    found = json.loads(cli("theory --carrier 1GHz --delay-spread 1us --seed 1 --json").out)
    infinite = {key for key, value in found.items() if value == "inf"}
    assert len(infinite) == 4 and found["never_falls"].keys() == infinite
    assert found["never_falls"]["coherence_bandwidth_hz"]["lowest"] == pytest.approx(11.5 / 12.5)
    assert "stays at 1" in cli("theory --wobble still").out


def test_theory_plots_a_flight_and_gives_its_budget(cli):
    line = "--wobble wiener --track-points -400,0,-325;300,0,-325 --track-speed 20 --carrier 1GHz"
    line += " --ground-position 0,0,-25 --path-loss free_space --tx-power 20 --bandwidth 1MHz"
    budget = json.loads(cli(f"theory {line} --json").out)["link_budget"]
    assert (budget["distance_m"], budget["snr_db"]) == pytest.approx((500, 47.55), abs=0.01)
    assert Path("uavwobble-flight.png").stat().st_size > 20_000


def test_a_sweep(cli):
    rows = json.loads(cli("theory --wobble wiener --sweep carrier=3GHz:48GHz:5 --json").out)
    assert [row["carrier_hz"] for row in rows] == [3e9, 6e9, 12e9, 24e9, 48e9]
    wanted = [641.2e-6 * (6e9 / row["carrier_hz"]) ** 2 for row in rows]
    assert [row["coherence_time_s"] for row in rows] == pytest.approx(wanted, rel=0.003)
    assert Path("uavwobble-sweep.png").exists()
    assert "6.826 ms" in cli("theory --sweep t=0,20ms --no-plot").out
    assert "641.2 us" in cli("theory --sweep wobble=still,wiener").out
    assert "2, 2, 1" in cli("theory --wobble gaussian --sweep rms=1,1,1;2,2,1").out
    assert "Did you mean 'carrier_hz'" in cli("theory --sweep carier=1,2", 1).err
    assert "--sweep" in cli("theory --sweep carrier", 1).err


def test_a_sweep_gives_the_seeds_flight_too(cli):
    rows = json.loads(cli("theory --sweep carrier=6GHz,30GHz --seed 3 --json --no-plot").out)
    wanted = [uw.theory.flight_coherence_time(uw.Scenario(hz), seed=3) for hz in (6e9, 30e9)]
    assert [float(row["flight_coherence_time_s"]) for row in rows] == pytest.approx(wanted)


def test_a_descent_onto_the_station_is_plotted_until_it_arrives(cli):
    cli("theory --wobble still --uav-position 0,0,-60 --velocity 0,0,5 --ground-position 0,0,-25")
    assert Path("uavwobble-flight.png").stat().st_size > 20_000


def test_a_flag_switches_a_files_path_loss_off(cli):
    place = {"ground": uw.Ground(), "uav_position_m": (0, 0, -50), "path_loss": uw.PathLoss()}
    uw.save_scenario(uw.Scenario(wobble=uw.Still(), **place), "a.yaml")
    found = json.loads(cli("theory --scenario a.yaml --path-loss none --json").out)
    assert found["link_budget"]["path_loss_db"] == 0
