import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import constant
from gnuradio import gr
from gnuradio import uavwobble as uw
from reference import ROOT, public_file

SYNTHETIC = ROOT / "examples/aircraft/synthetic_hover.csv"


def test_demo(cli):
    printed = cli("demo").out
    wiener, sinusoidal = (
        float(re.search(rf"{name} +([\d.]+)", printed)[1]) for name in ("wiener", "sinusoidal")
    )
    assert (wiener, sinusoidal) == pytest.approx((642, 5.18), rel=0.05)
    assert Path("uavwobble-demo.png").stat().st_size > 10_000


def test_theory(cli):
    assert "5.165 ms" in cli("theory").out
    found = json.loads(cli("theory --carrier 2.4GHz --json").out)
    assert found["coherence_time_s"] == "inf"
    assert found["min_coherence_time_s"] == pytest.approx(21.9e-3, rel=0.005)
    assert "620.5 us" in cli("theory --wobble wiener").out
    assert "carrier_hz must be" in cli("theory --carrier -1", 1).err


def test_flags_override_a_swarms_file(cli):
    Path("swarm.yaml").write_text("carrier_hz: 1 GHz\nuavs: [{}, {wobble: wiener}]")
    found = json.loads(cli("theory --scenario swarm.yaml --carrier 6e9 --json").out)
    assert [uav["coherence_time_s"] for uav in found] == pytest.approx([5.165e-3, 641.2e-6], 1e-3)


def test_paper(cli):
    rows = list(csv.DictReader(cli("paper --epochs 500 --csv").out.splitlines()))
    assert len(rows) == 13 and len(list(Path("uavwobble-paper").glob("*.png"))) == 6
    told = [row for row in rows if row["error_s"]]
    assert len(told) >= 10
    for row in told:
        wanted = pytest.approx(float(row["computed_s"]), abs=4 * float(row["error_s"]))
        assert float(row["measured_s"]) == wanted


def test_flight_finds_the_hover_and_fits_it(cli):
    found = json.loads(cli(["flight", SYNTHETIC, "--carrier", "28e9", "--json"]).out)
    ((start, end),) = found["hovers_s"]
    assert 14.5 < start < 18 and 49 < end < 53
    fitted = uw.load_scenario("synthetic_hover-hover.yaml")
    assert fitted.carrier_hz == 28e9
    assert fitted.wobble.rms_deg == pytest.approx((1.2, 1.0, 0.4), rel=0.15)
    rows = np.loadtxt(SYNTHETIC, delimiter=",", skiprows=2)
    north, east, down = rows[(rows[:, 0] >= start) & (rows[:, 0] <= end), 7:].T
    level = (north + 1j * east) * np.exp(-1j * np.radians(rows[0, 3]))  # forward and right
    speeds = level.real.std(), level.imag.std(), down.std()
    assert fitted.drift.speed_rms_mps == pytest.approx(speeds, rel=0.2)
    assert found["coherence_time_s"] < found["attitude_coherence_time_s"]
    assert found["fit_coherence_time_s"] == pytest.approx(found["coherence_time_s"], rel=0.15)
    assert Path("synthetic_hover-hover.png").stat().st_size > 10_000
    cli(["flight", SYNTHETIC, "--carrier=6e9", "--no-plot"])
    assert uw.load_scenario("synthetic_hover-hover.yaml") == fitted
    assert uw.load_scenario("synthetic_hover-hover-2.yaml").carrier_hz == 6e9
    assert (
        "would replace" in cli(["flight", SYNTHETIC, "--carrier=6e9", "--output", SYNTHETIC], 1).err
    )


@pytest.mark.filterwarnings("always")
def test_a_real_hover_from_log_to_estimator(cli):
    log = public_file("ardupilot_log171_first205s.bin")
    printed = cli(["flight", log, "--carrier", "28e9", "--json", "--no-plot", "--attitude-only"])
    found = json.loads(printed.out)
    assert found["hovers_s"] == [pytest.approx([188, 205], abs=1)]
    assert "cannot hold wobble faster than 5 Hz" in printed.err
    with pytest.warns(UserWarning):
        scenario = uw.Scenario(28e9, uw.read_flight_log(log, 188, 204.9, remove_mean=True))
    top, estimator = gr.top_block(), uw.acf_estimator(1e4, 1)
    top.connect(*constant(16.8e4), uw.channel_cc(scenario, 1e4), estimator)
    top.run()
    assert estimator.coherence_time() == pytest.approx(
        uw.theory.flight_coherence_time(scenario), 0.02
    )
    assert estimator.coherence_time() == pytest.approx(found["coherence_time_s"], rel=0.1)


@pytest.mark.parametrize(
    ("aod", "ghz", "low_s", "high_s"),
    [(20, 2.4, 0.63, 0.83), (20, 28, 0.054, 0.066), (70, 6, 0.17, 0.24)],
)
def test_a_real_hover_decorrelates_by_its_drift(aod, ghz, low_s, high_s, cli):
    """The ranges are from the log's columns directly, blended below 0.05 to 0.3 Hz."""
    log = public_file("ardupilot_log171_first205s.bin")
    with pytest.warns(UserWarning):
        heading = uw.read_flight_log(log, 188, 204).yaw_deg.mean()
    flags = f"--start 188 --end 204 --carrier {ghz}GHz --los-aod {aod} --los-azimuth {-heading}"
    flags += " --num-scatterers 0 --antenna-position 0.2,0,0.1 --json --no-plot"
    found = json.loads(cli(["flight", log, *flags.split()]).out)
    assert 0.9 * low_s < found["coherence_time_s"] < 1.1 * high_s
    if ghz < 28:
        assert 0.5 < found["never_falls"]["attitude_coherence_time_s"]["lowest"] < 1
    assert found["velocity_bias_mps"][2] == pytest.approx(-0.08, abs=0.015)


@pytest.mark.filterwarnings("always")
def test_flight_says_what_position_changes(cli):
    lines = [line.split(",") for line in SYNTHETIC.read_text().splitlines()[1:]]
    Path("bare.csv").write_text("\n".join(",".join(cells[:4]) for cells in lines))
    bare = cli("flight bare.csv --carrier 28e9 --start 20 --end 30 --no-plot")
    assert bare.err.count("\n") == 1 and "probably much shorter" in bare.err
    alone = re.search(r"coherence time: +(.*) at", bare.out)[1]
    flags = ["flight", SYNTHETIC, "--carrier", "28e9", "--start", "20", "--end", "30", "--no-plot"]
    assert f"{alone} at 28 GHz\n" in cli([*flags, "--attitude-only"]).out
    both = cli(flags).out
    assert f"{alone} from attitude alone" in both and "tracks frequency" in both
    Path("odd.csv").write_text("time_s,a_deg,b_deg,c_deg\n0,1,2,3\n")
    assert (
        "--columns roll=a_deg,pitch=b_deg,yaw=c_deg" in cli("flight odd.csv --carrier 6e9", 1).err
    )


def test_a_log_that_never_flew_has_no_hover(cli):
    assert (
        "no hover found"
        in cli(["flight", public_file("px4_sample.ulg"), "--carrier=6e9", "--no-plot"]).err
    )
