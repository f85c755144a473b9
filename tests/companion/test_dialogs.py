"""Each field of each dialog reaches its block, at the start and live."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from companion_tools import build, compile_file, generate, graph, load, wired
from flowgraphs import tag
from gnuradio import uavwobble as uw
from mission_files import item, plan_text
from pattern_files import dipole, ffd_text
from reference import ROOT, error_db, ones, phase_noise
from terrain_files import write_tif

LOG = repr(str(ROOT / "examples/aircraft/synthetic_hover.csv"))
CHANNELS = ["channel_cc", "swarm_channel_cc", "array_channel_cc"]
ESTIMATORS = ["acf_estimator", "correlation_estimator"]
GAUSSIAN, REPLAY = {"wobble": "gaussian"}, {"wobble": "log", "path": LOG, "start_s": "20"}
PLACED, EPOCHS = {"placement": "positions"}, {"average": "epochs", "max_lag_s": "0.005"}
DRIFTING, ALOFT = {"drift": "True"}, {"uav_position_m": "(0, 0, -50)"}
FAST = DRIFTING | {"drift_fast_rms_m": "(0.01, 0, 0)", "drift_fast_speed_rms_mps": "(0.05, 0, 0)"}
#: A field's first value, its second, and the other fields under which it matters.
CHANGES = {
    "samp_rate": ("32e3", "40e3", {}),
    "scenario": ("uavwobble.Scenario()", "uavwobble.Scenario(9e9)", {"source": "variable"}),
    "scenario_file": ("'a.yaml'", "'b.yaml'", {"source": "file"}),
    "carrier_hz": ("6e9", "9e9", {}),
    "wobble_name": ("'sinusoidal'", "'gaussian'", {"wobble": "expression"}),
    "max_pitch_deg": ("5", "9", {"wobble": "sinusoidal"}),
    "amplitude_deg": ("5", "9", {"wobble": "sinusoidal", "amplitude": "fixed"}),
    "freq_hz": ("(5, 25)", "12", {"wobble": "sinusoidal"}),
    "diffusion_rad2_per_s": ("1", "0.5", {"wobble": "wiener"}),
    "rms_deg": ("(1, 1, 1)", "(1, 2, 1)", GAUSSIAN),
    "band_hz": ("(1, 9)", "(1, 20)", GAUSSIAN),
    "spectrum": ("None", "[(0.5, 1, 1, 1), (3, 0.01, 0.01, 0.01)]", GAUSSIAN),
    "path": ("'a.csv'", "'b.csv'", {"wobble": "log"}),
    "start_s": ("20", "30", REPLAY),
    "end_s": ("40", "20.1", REPLAY),
    "log_track": ("False", "True", REPLAY),
    "remove_mean": ("False", "True", REPLAY),
    "log_options": ("{}", "{'time_unit': 'ms'}", {"wobble": "log", "path": "'a.csv'"}),
    "antenna_offset_m": ("0.4", "0.6", {}),
    "k_factor": ("11.5", "1", {}),
    "k_factor_db": ("10", "0", {"k_unit": "db"}),
    "num_scatterers": ("20", "3", {}),
    "los_aod_deg": ("20", "50", {}),
    "angular_scale_rad": ("1", "0.2", {}),
    "gain_db": ("0", "-3", {}),
    "delay_spread_s": ("0", "1e-5", {}),
    "scatterers": ("None", "[uavwobble.Scatterer(70)]", {}),
    "position_m": ("None", "(0, 0, 0.5)", {"pattern": "isotropic"}),
    "antenna": (
        "uavwobble.Antenna()",
        "uavwobble.Antenna(None, 'dipole', polarisation='rhcp')",
        {"pattern": "variable"},
    ),
    "axis": ("(0, 0, 1)", "(1, 0, 1)", {"pattern": "dipole"}),
    "exponent": ("2", "9", {"pattern": "patch"}),
    "pattern_table": ("[(0, 0), (90, -3)]", "[(0, 0), (90, -30)]", {"pattern": "table"}),
    "los_azimuth_deg": ("0", "90", GAUSSIAN),
    "velocity_mps": ("(0, 0, 0)", "(1, 0, 1)", {}),
    "drift": ("False", "True", {}),
    "drift_rms_m": ("(1, 1, 1)", "(0.01, 0.01, 0.01)", DRIFTING),
    "drift_speed_rms_mps": ("(0.1, 0.1, 0.1)", "(1, 1, 1)", DRIFTING),
    "drift_fast_rms_m": ("(0.01, 0, 0)", "(0.002, 0, 0)", FAST),
    "drift_fast_speed_rms_mps": ("(0.05, 0, 0)", "(0.01, 0, 0)", FAST),
    "airframe_drag_per_s": ("0.1", "1", {"airframe": "multirotor", "velocity_mps": "(9, 0, 0)"}),
    "airframe_wind_mps": ("(0, 0, 0)", "(0, 9, 0)", {"airframe": "fixed_wing"}),
    "track": ("None", "uavwobble.Track.circle((0, 0, -50), 20, 10)", {}),
    "uav_position_m": ("(0, 0, -50)", "(40, 0, -50)", {"ground": "uavwobble.Ground()"}),
    "ground": ("uavwobble.Ground()", "uavwobble.Ground((70, 0, -2))", ALOFT),
    "seed": ("0", "1", {}),
    "uav": ("0", "1", {}),
    "first_uav": ("0", "1", {}),
    "epoch_s": ("0.05", "0.02", {"flight": "epochs"}),
    "noise_dbfs": ("None", "-10", {}),
    "snr_db": ("None", "10", {}),
    "signal_dbfs": ("0", "-10", {"snr_db": "10"}),
    "enabled": ("True", "False", {}),
    "positions_m": ("[(0.1, 0, 0), (0, 0, 0)]", "[(0.3, 0, 0), (0, 0, 0)]", {}),
    "uav_positions_m": ("[(9, 0, -50)] * 4", "[(60, 0, -50)] * 4", PLACED),
    "user_position_m": ("(0, 0, 0)", "(70, 0, 0)", PLACED),
    "scatterer_positions_m": ("None", "[(5, 5, 0)]", PLACED),
    "scatter_radius_m": ("50", "500", PLACED),
    "wideband": ("False", "True", PLACED),
    "max_lag_s": ("0.01", "0.02", {}),
    "threshold": ("0.5", "0.95", {}),
    "anchor_s": ("0", "0.004", EPOCHS),
    "window_s": ("2", "0.06", {"memory": "window"}),
    "update_s": ("0.1", "0.05", {}),
    "delay_samples": ("0", "5", {"reference": "True"}),
}
#: These shape the ports or the buffers.
FIXED = {"num_uavs", "num_streams", "num_points", "buffer_samples", "latency_samples"}
FIXED |= {"pose_delay_s", "length_tag_key"}
#: These mean nothing to the block.
MOOT = {("theory_curve", "gain_db"), ("theory_curve", "delay_spread_s")}
MOOT |= {("array_channel_cc", "diffusion_rad2_per_s")}


def streams(ports):
    return [port for port in ports if port.domain == "stream"]


def described_in(file):
    return yaml.load(file.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def fields_of(name):
    described = described_in(ROOT / f"grc/uavwobble_{name}.block.yml")
    typed = (p["id"] for p in described["parameters"] if p["dtype"] != "enum")
    return [key for key in typed if not key.startswith("warning")]


def output(top, name, x=None):
    """What the sinks get; for the estimators and theory, their results too."""
    if name != "theory_curve":
        tags = [tag(i, "wobble_epoch") for i in range(0, 8000, 320)] * (name in ESTIMATORS)
        top.source.set_data(phase_noise(8000, 40) if x is None else x, tags)
    top.run()
    if name in CHANNELS:
        return np.array(top.sink0.data())
    if name == "theory_curve":
        return np.append(top.sink0.data(), top.it.coherence_time())
    found = top.it.estimate() if name == "acf_estimator" else top.it.estimates()[0]
    return np.nan_to_num(
        [*found.acf[:50], found.coherence_time_s, top.it.lags_s()[-1], len(top.sink0.data())]
    )


@pytest.mark.parametrize(
    ("name", "field"),
    [
        (name, field)
        for name in [*CHANNELS, *ESTIMATORS, "theory_curve"]
        for field in fields_of(name)
        if field not in FIXED | {"detrend"} and (name, field) not in MOOT
    ],
)
def test_every_callback_changes_the_output(name, field, folder, monkeypatch):
    first, second, others = CHANGES[field]
    if name == "theory_curve":  # it ends once its buffer is full, at ten curves a second
        monkeypatch.setattr("gnuradio.uavwobble._blocks.theory_curve._PERIOD_S", 0)
        others = others | {"num_points": "16"}
    variable = {"knob": ("variable", {"value": first})}
    made = wired(name, others | {field: "knob"}, variable)
    program = generate(made, folder)
    top_block = load(program).made
    untouched, turned = top_block(), top_block()
    turned.set_knob(eval(second, {"uavwobble": uw}))
    # GRC accepts the second value too. Its program would differ in this one line.
    made.get_block("knob").params["value"].set_value(second)
    made.rewrite()
    made.validate()
    assert made.is_valid()
    head, tail = program.read_text().split(f"self.knob = knob = {first}\n")
    program.write_text(f"{head}self.knob = knob = {second}\n{tail}")
    before, after, wanted = (output(top, name) for top in (untouched, turned, load(program).made()))
    assert same(after, wanted) and not same(before, after)


def same(a, b):
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("first", "second"), [(True, True), (False, True), (True, False)])
def test_detrend_reaches_the_estimator(first, second, folder):
    made = wired(
        "acf_estimator", {"detrend": "knob"}, {"knob": ("variable", {"value": str(first)})}
    )
    top = build(made, folder)
    top.set_knob(second)
    # 100 Hz a second. The gain alone has 3.1 ms, and the error is 5 % of that.
    output(
        top, "acf_estimator", np.exp(3e-7j * np.arange(128_000) ** 2) * phase_noise(128_000, 100)
    )
    assert (top.it.coherence_time() > 2.4e-3) == second


@pytest.mark.parametrize("field", [f for f in fields_of("scenario") if f != "scenario"])
def test_every_field_of_the_variable_reaches_a_channel(field, folder):
    first, second, others = CHANGES[field]
    extra = {
        "knob": ("variable", {"value": first}),
        "link": ("uavwobble_scenario", others | {field: "knob"}),
    }
    top = build(wired("channel_cc", {"source": "variable", "scenario": "link"}, extra), folder)
    before = top.it.scenario()
    top.set_knob(eval(second, {"uavwobble": uw}))
    assert top.it.scenario() == top.link != before


CIRCLE = {"shape": "circle", "centre_m": "(1, 2, -30)", "radius_m": "knob", "clockwise": "False"}
SAMPLES = {"shape": "samples", "time_s": "[0, knob, 20]", "at_end": "repeat", "face": "travel"}
POINTS = [(-100, 0, -50), (0, 30, -50), (100, 0, -50)]
SITE = {"position_m": "(0, 0, -knob)", "model": "uma_av", "los": "None", "reflection": "wet"}
SITE |= {"polarisation": "horizontal", "pattern": "sector", "axis": "(1, 0, 0)"}


HIGH = {"position_m": "(0, 9, -30)"}
RELAY = {"position_m": "(9, 0, -80)", "location_deg": "(47, knob)", "velocity_mps": "(0, 5, 0)"}
RELAY |= {
    "wobble": "gaussian",
    "rms_deg": "(knob, 1, 1)",
    "drift": "True",
    "airframe": "fixed_wing",
}
RELAY |= {"track": "uavwobble.Track.circle((0, 0, 0), 30, 9)"}


def relay(x):
    motion = uw.Track.circle((0, 0, 0), 30, 9), uw.Gaussian((x, 1, 1)), uw.Drift(), (0, 5, 0)
    site = (9, 0, -80), None, None, False, "auto", "auto", (47, x)
    return {"ground": uw.Ground(*site, *motion, uw.Airframe("fixed_wing"))}


def whole_flight(file, start_s):
    track = uw.read_flight_track(file, start_s, at_end="repeat")
    return {"track": track, "wobble": uw.read_flight_log(file, start_s)}


def site(height_m):
    antenna = uw.Antenna(pattern="sector", axis=(1, 0, 0))
    ground = uw.Ground((0, 0, -height_m), antenna, "wet", polarisation="horizontal")
    return {"ground": ground, "path_loss": uw.PathLoss("uma_av", los=None)}


@pytest.mark.parametrize(
    ("name", "values", "wanted"),
    [
        (
            "track",
            {"points_m": str(POINTS), "speed_mps": "knob"},
            lambda x: {"track": uw.Track.waypoints(POINTS, x)},
        ),
        ("track", CIRCLE, lambda x: {"track": uw.Track.circle((1, 2, -30), x, 10, False)}),
        ("track", SAMPLES, lambda x: {"track": uw.Track([0, x, 20], POINTS, "repeat", "travel")}),
        (
            "track",
            {"shape": "log", "path": "'way.csv'", "start_s": "knob"},
            lambda x: {"track": uw.read_flight_track("way.csv", x)},
        ),
        (
            "track",
            {"shape": "mission", "path": "'way.plan'", "mission_speed_mps": "knob"},
            lambda x: {"track": uw.read_mission("way.plan", x)},
        ),
        (
            "track",
            {"shape": "log", "path": "'way.plan'"},
            lambda x: {"track": uw.read_mission("way.plan")},
        ),
        ("ground", SITE, site),
        ("ground", RELAY, relay),
        (
            "ground",
            {"wobble": "log", "path": LOG, "start_s": "knob", "log_track": "True"} | HIGH,
            lambda x: {"ground": uw.Ground((0, 9, -30), **whole_flight(eval(LOG), x))},
        ),
        (
            "ground",
            {"scatter_radius_m": "knob"},
            lambda x: {"ground": uw.Ground(scatter_radius_m=x)},
        ),
    ],
)
def test_a_track_or_a_station_reaches_a_channel_live(name, values, wanted, folder):
    rows = "".join(f"{t / 10},{t * t / 1e3},0,0\n" for t in range(200))
    (folder / "way.csv").write_text("time (s),north (m),east (m),down (m)\n" + rows)
    (folder / "way.plan").write_text(plan_text([item(16, at=(90, 0), up=30)]))
    extra = {"knob": ("variable", {"value": "8"}), name: (f"uavwobble_{name}", values)}
    top = build(wired("channel_cc", ALOFT | {name: name}, extra), folder)
    for value, taken in ((8, 8), (12, 12), (np.nan, 12)):
        top.set_knob(value)
        assert top.it.scenario() == uw.Scenario(uav_position_m=(0, 0, -50), **wanted(taken))


@pytest.mark.parametrize(
    ("fields", "wanted"),
    [
        ({}, (uw.Sinusoidal(), None)),
        ({"max_pitch_deg": "7"}, (uw.Sinusoidal(7), None)),
        ({"ground": "uavwobble.Ground()", "max_pitch_deg": "7"}, (uw.Gaussian(), uw.Drift())),
        (
            {"ground": "uavwobble.Ground()", "band_hz": "(0, 5)"},
            (uw.Gaussian(band_hz=(0, 5)), uw.Drift()),
        ),
        ({"ground": "uavwobble.Ground()", "wobble": "sinusoidal"}, (uw.Sinusoidal(), None)),
        ({"ground": "uavwobble.Ground()", "drift": "False"}, (uw.Gaussian(), None)),
    ],
)
def test_auto_follows_the_station_and_reads_the_fields_that_it_shows(fields, wanted, folder):
    scenario = build(wired("channel_cc", ALOFT | fields), folder).it.scenario()
    assert (scenario.wobble, scenario.drift) == wanted


def test_a_stations_terrain_is_what_a_mission_follows(folder):
    hills = uw.read_terrain(write_tif(folder / "hills.tif"))
    (folder / "way.plan").write_text(plan_text([item(16, at=(2500, 0), up=30, frame=10)]))
    mast = {"terrain": "hills.tif", "pattern": "patch", "tracking": "True"}
    extra = {"mast": ("uavwobble_ground", mast)}
    extra["way"] = "uavwobble_track", {"shape": "mission", "path": "'way.plan'"}
    top = build(wired("channel_cc", {"ground": "mast", "track": "way"}, extra), folder)
    ground = uw.Ground(antenna=uw.Antenna(pattern="patch", tracking=True))
    track = uw.read_mission("way.plan", terrain=hills)
    assert top.it.scenario() == uw.Scenario(track=track, ground=ground, terrain=hills)


WHIP = {"polarisation": "linear", "mount_deg": "(knob, 0, 0)", "null_floor_db": "-20"}
PANEL = {"pattern": "patch", "exponent": "knob", "axis": "(1, 0, 0)", "position_m": "(0, 0, -1)"}


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        (WHIP, lambda x: uw.Antenna(None, "dipole", None, 2, "linear", None, (x, 0, 0), -20)),
        (PANEL, lambda x: uw.Antenna((0, 0, -1), "patch", (1, 0, 0), x)),
        (
            {"pattern": "table", "axis": "(1, 0, 0)", "pattern_table": "[(0, 0), (90, -knob)]"},
            lambda x: uw.Antenna(None, [(0, 0), (90, -x)], (1, 0, 0)),
        ),
        (
            {"pattern": "file", "path": "'a.ffd'", "frequency_hz": "2e9", "gain_dbi": "knob"},
            lambda x: uw.Antenna(None, uw.read_pattern("a.ffd", 2e9), gain_dbi=x),
        ),
    ],
)
def test_an_antenna_reaches_both_ends_live(values, wanted, folder):
    (folder / "a.ffd").write_text(ffd_text({1e9: dipole((0, 0, 1)), 2e9: dipole((1, 0, 0))}))
    held = {"pattern": "variable", "antenna": "aerial"}
    extra = {"knob": ("variable", {"value": "8"}), "aerial": ("uavwobble_antenna", values)}
    extra["mast"] = ("uavwobble_ground", held)
    top = build(wired("channel_cc", ALOFT | held | {"ground": "mast"}, extra), folder)
    for value, taken in ((8, 8), (12, 12), (np.nan, 12)):
        top.set_knob(value)
        assert top.it.scenario().antenna == top.it.scenario().ground.antenna == wanted(taken)


def test_an_element_is_a_position_or_an_antenna(folder):
    extra = {"aerial": ("uavwobble_antenna", {"polarisation": "rhcp"})}
    values = {"positions_m": "[aerial, (0, 1, 0)]", "pattern": "patch"}
    assert build(wired("array_channel_cc", values, extra), folder).it.antennas() == [
        uw.Antenna(None, "dipole", polarisation="rhcp"),
        uw.Antenna((0, 1, 0), "patch"),
    ]


@pytest.mark.parametrize(("direction", "ports"), [("down", (2, 3)), ("up", (3, 2))])
def test_a_mimo_pair_is_the_channel_of_its_two_antennas(direction, ports, folder):
    values = ALOFT | {"ground": "uavwobble.Ground()", "direction": direction}
    values |= {"uav_antennas_m": "[(knob, 0, 0), (0, 0, 0)]", "truth_outputs": "True"}
    values |= {"ground_antennas_m": "[(1, 0, 0), (2, 0, 0), (3, 0, 0)]"}
    made = wired("mimo_channel_cc", values, {"knob": ("variable", {"value": "0.1"})})
    it = made.get_block("it")
    assert (len(streams(it.active_sinks)), len(streams(it.active_sources)) - 6) == ports
    top = build(made, folder)
    top.set_knob(0.3)
    top.source.set_data(ones(8000))
    top.run()
    ends = {"antenna": uw.Antenna((0.3, 0, 0)), "ground": uw.Ground(antenna=uw.Antenna((1, 0, 0)))}
    pair = uw.Scenario(wobble=uw.Gaussian(), uav_position_m=(0, 0, -50), **ends)
    first_gain = np.array(getattr(top, f"sink{ports[1]}").data())
    assert error_db(first_gain, uw.Channel(pair, 32000).process(ones(8000))) < -54


def test_defaults_are_the_papers_scenario(folder):
    wanted = uw.Channel(uw.Scenario(), 32000).process(ones(8000))
    for name in CHANNELS[:2]:
        assert np.array_equal(output(build(wired(name, {}), folder), name, ones(8000)), wanted)


def test_a_bad_slider_value_changes_nothing(folder):
    extra = {
        "knob": ("variable", {"value": "6e9"}),
        "link": ("uavwobble_scenario", {"carrier_hz": "knob"}),
        "other": ("uavwobble_channel_cc", {"carrier_hz": "knob"}),
        "nothing": ("blocks_null_source", {}),
    }
    blocks = extra | {"it": ("uavwobble_channel_cc", {"source": "variable", "scenario": "link"})}
    blocks["sink"] = ("blocks_null_sink", {})
    chain = [("nothing", 0, "it", 0), ("it", 0, "other", 0), ("other", 0, "sink", 0)]
    top = build(graph(blocks, chain), folder)
    top.set_knob(-1)
    assert top.it.scenario() == top.other.scenario() == uw.Scenario()


def test_a_later_output_alone_may_be_connected(folder):
    blocks = {
        "source": ("blocks_vector_source_x", {"vector": "[1] * 32000", "repeat": "False"}),
        "it": ("uavwobble_acf_estimator", {}),
        "sink": ("blocks_vector_sink_x", {"type": "float"}),
    }
    top = build(graph(blocks, [("source", 0, "it", 0), ("it", 1, "sink", 0)]), folder)
    top.run()
    assert top.sink.data()[-1] == np.inf


def test_a_program_that_release_1_0_generated(tmp_path):
    top = load(ROOT / "tests/frozen/every_block.py.txt").made()
    top.run()
    today = load(compile_file(ROOT / "tests/frozen/every_block.grc", tmp_path)).made()
    today.run()
    for name in ("channel", "swarm", "array"):
        found, wanted = (np.array(getattr(each, f"{name}_out").data()) for each in (top, today))
        assert wanted.std() > 0 and error_db(found, wanted) < -54
    top.set_samp_rate(2 * top.samp_rate)


@pytest.mark.parametrize(
    ("topology", "ports"), [("parallel", (3, 3)), ("sum", (3, 1)), ("fanout", (1, 3))]
)
def test_ports_follow_the_swarm(topology, ports, folder):
    values = {
        "num_uavs": "3",
        "topology": topology,
        "truth_outputs": "True",
        "k_factor": "[1, 2, 3]",
    }
    made = wired("swarm_channel_cc", values)
    it = made.get_block("it")
    assert (len(streams(it.active_sinks)), len(streams(it.active_sources)) - 3) == ports
    top = build(made, folder)
    assert len(output(top, "swarm_channel_cc")) == 8000
    assert [scenario.k_factor for scenario in top.it.scenarios()] == [1, 2, 3]


def test_the_block_files_are_up_to_date(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools/make_grc_blocks.py", tmp_path], check=True)
    made = {file.name: described_in(file) for file in tmp_path.iterdir()}
    assert made == {f.name: described_in(f) for f in (ROOT / "grc").glob("*.yml")}
