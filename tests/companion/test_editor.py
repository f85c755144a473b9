"""What Companion shows: errors, warnings, the canvas and the tabs."""

import itertools
import re
from types import SimpleNamespace

import pytest
from companion_tools import build, graph, platform, wired
from gnuradio import uavwobble as uw
from gnuradio.grc.core import Messages
from gnuradio.uavwobble._blocks import editor
from reference import ROOT

DRIFTING, FLYING = {"drift": "True"}, {"track": "route", "ground": "mast"}
ALOFT = {"ground": "uavwobble.Ground()", "uav_position_m": "(9, 0, -9)"}


@pytest.fixture
def console(monkeypatch):
    lines = []
    monkeypatch.setattr(Messages, "MESSENGERS_LIST", [lines.append])
    monkeypatch.setattr(editor, "_told", {})
    return lines


def test_a_carrier_that_looks_like_megahertz_is_warned_of(console):
    for carrier, hidden in (("3500e6", "all"), ("3500", "none")):
        made = graph({"it": ("uavwobble_scenario", {"carrier_hz": carrier})})
        made.validate()
        assert made.is_valid() and made.get_block("it").params["warning"].hide == hidden
    assert sum("3500e6" in line for line in console) == 1


@pytest.mark.parametrize(
    ("name", "values", "field", "said"),
    [
        ("channel_cc", {"carrier_hz": "6"}, "carrier_hz", "from 1000 to 3e+12 Hz"),
        ("channel_cc", {"carrier_hz": "2.4G"}, "carrier_hz", "write 2.4e9"),
        ("channel_cc", {"carrier_hz": "2.4 GHz"}, "carrier_hz", "write 2.4e9"),
        ("swarm_channel_cc", {"carrier_hz": "915MHz"}, "carrier_hz", "write 915e6"),
        ("scenario", {"carrier_hz": ""}, "carrier_hz", "cannot be empty. The default is 6e9"),
        ("channel_cc", {"carrier_hz": "2,4e9"}, "carrier_hz", "one number, not (2, 4"),
        ("channel_cc", {"carrier_hz": "six GHz"}, "carrier_hz", "The default is 6e9"),
        ("channel_cc", {"track": "rute"}, "track", "No enabled variable has the id rute"),
        ("channel_cc", {"k_factor": "20 dB"}, "k_factor", "write 100"),
        ("track", {"speed_mps": "36 km/h"}, "speed_mps", "write 10"),
        ("ground", {"scatter_radius_m": "50m"}, "scatter_radius_m", "50m, write 50"),
        ("acf_estimator", {"max_lag_s": "50m"}, "max_lag_s", "write 0.05"),
        ("channel_cc", {"profile": "tdl_a"}, "profile", "needs a Delay spread (s)"),
        ("channel_cc", {"scatterers": "[5]"}, "scatterers", "a mapping of keys"),
        ("channel_cc", {"gain_db": "1 / 0"}, "gain_db", "division by zero"),
        ("channel_cc", {"wobble": "log", "path": "no.csv"}, "path", "no.csv cannot be read"),
        ("scenario", {"source": "file", "scenario_file": "no.yaml"}, "scenario_file", "No such"),
        ("track", {"shape": "log", "log_options": "5"}, "log_options", "must be a dict"),
        ("scenario", {"wobble": "expression", "wobble_name": "'x'"}, "wobble_name", "one of"),
        ("scenario", {"pattern": "table", "pattern_table": "5"}, "pattern_table", "rows of 2"),
        ("array_channel_cc", {"positions_m": "[]"}, "positions_m", "1 to 256 positions"),
        ("array_channel_cc", {"positions_m": "[1, 2]"}, "positions_m", "3 numbers"),
        (
            "mimo_channel_cc",
            ALOFT | {"ground_antennas_m": "[(0, 0, 5)]"},
            "ground_antennas_m",
            "below",
        ),
        ("channel_cc", {"source": "variable", "scenario": "5"}, "scenario", "id of a UAV Scenario"),
        ("channel_cc", {"delay_spread_s": "50n"}, "delay_spread_s", "write 50e-9"),
        ("channel_cc", {"noise_dbfs": ""}, "noise_dbfs", "The default is None"),
        ("channel_cc", {"noise_dbfs": "200"}, "noise_dbfs", "to 100 dBFS"),
        ("channel_cc", {"latency_samples": "1.5"}, "latency_samples", "a whole number from 0"),
        ("channel_cc", {"freq_hz": "(9, 5)"}, "freq_hz", "(low, high) in Hz"),
        ("channel_cc", {"num_scatterers": "5000"}, "num_scatterers", "from 0 to 4096"),
        ("channel_cc", {"wobble": "wiener", "pattern": "dipole"}, "wobble", "have an antenna"),
        ("channel_cc", {"wobble": "log"}, "path", "the path of a flight log"),
        ("channel_cc", {"source": "variable"}, "scenario", "id of a UAV Scenario"),
        ("swarm_channel_cc", {"los_aod_deg": "[10, 20, 30]"}, "los_aod_deg", "one a UAV"),
        ("swarm_channel_cc", {"num_uavs": "100000"}, "num_uavs", "from 1 to 256"),
        ("acf_estimator", {"threshold": "2"}, "threshold", "to 0.999"),
        ("acf_estimator", {"max_lag_s": "1e-6"}, "max_lag_s", "from 0.000125 to"),
        ("channel_cc", DRIFTING | {"drift_rms_m": "(1, 1, -1)"}, "drift_rms_m", "0 to 100 m"),
        ("channel_cc", {"track": "5"}, "track", "the id of a UAV Track"),
        ("mimo_channel_cc", {}, "ground", "the id of a UAV Ground Station"),
        ("track", {"speed_mps": "0"}, "speed_mps", "to 1000 m/s"),
        ("track", {"shape": "log"}, "path", "or a flight log"),
        ("ground", {"position_m": "(0, 0, 25)"}, "position_m", "below the ground"),
        ("theory_curve", {"num_points": "1"}, "num_points", "from 2 to 8192"),
        ("scenario", {"k_factor": "-1"}, "k_factor", "from 0 to inf"),
    ],
)
def test_a_bad_value_turns_its_field_red(name, values, field, said, caplog):
    block = graph({"it": (f"uavwobble_{name}", values)}).get_block("it")
    ((where, text),) = ((at, text) for at, text in block.iter_error_messages() if not at.is_port)
    assert where is block.params[field] and said in text and where.hide != "all"
    assert not caplog.records
    assert not re.search(r"uavwobble|evaluated|Expression|\w\(|(?<!')\b[a-z]+_[a-z_]{2,}\b", text)


def errors(made):
    found = ((at, text) for at, text in made.iter_error_messages() if not at.is_port)
    return {f"{at.parent.name}.{at.key}": text for at, text in found}


def flying(route=None, **link):
    blocks = {"mast": ("uavwobble_ground", {}), "route": ("uavwobble_track", route or {})}
    return graph(blocks | {"it": ("uavwobble_channel_cc", FLYING | link)})


@pytest.mark.parametrize(
    ("track", "field", "said"),
    [
        ({"points_m": "[(-200, 30, 50), (200, 30, 50)]"}, "points_m", "50 m up is -50"),
        ({"shape": "circle", "centre_m": "(0, 0, 50)"}, "centre_m", "below the ground at t = 0 s"),
        ({"shape": "samples", "position_m": "[(9, 0, 1)] * 3"}, "position_m", "below the ground"),
    ],
)
def test_a_track_that_cannot_be_flown_is_marked_itself(track, field, said):
    made = flying(track)
    found = errors(made)
    assert found.keys() == {f"route.{field}", "it.track"}
    assert all(said in text and "uav_position_m" not in text for text in found.values())
    route = made.get_block("route")
    for value, valid in ((track[field], False), (route.params[field].default, True)):
        route.params[field].set_value(value)
        route.rewrite()  # as its open dialog does, without the rest of the flowgraph
        route.validate()
        assert route.is_valid() == valid


@pytest.mark.parametrize(
    ("link", "field"),
    [
        ({"uav_position_m": "(0, 0, 60)"}, "uav_position_m"),
        ({"uav_position_m": "(0, 0, 60)", "track": "None"}, "uav_position_m"),
        ({"velocity_mps": "(0, 0, 5)"}, "velocity_mps"),
        ({"track": "uavwobble.Track.circle((0, 0, 9), 20, 10)"}, "track"),
    ],
)
def test_a_good_track_is_not_blamed(link, field):
    assert errors(flying(**link)).keys() == {f"it.{field}"}


def test_a_logs_advice_can_be_typed_into_the_field_that_it_names(folder):
    (folder / "odd.csv").write_text("time (s),tilt (deg)\n0,0\n0.1,1\n0.2,0\n0.3,1\n")
    values = {"wobble": "log", "path": "odd.csv"}
    advice = errors(graph({"it": ("uavwobble_scenario", values)}))["it.log_options"]
    values["log_options"] = re.search(r"(\{.*\}) as Log options", advice)[1]
    values["log_options"] = values["log_options"].replace(
        ", 'pitch': 'HEADER', 'yaw': 'HEADER'", ""
    )
    assert graph({"it": ("uavwobble_scenario", values)}).is_valid()


def notes(made):
    fields = (field for block in made.blocks for field in block.params.values())
    shown = (field for field in fields if field.key.startswith("warning") and field.hide == "none")
    return {f"{field.parent.name}.{field.key[8:]}" for field in shown}


def test_an_unused_track_or_station_is_warned_of(console):
    assert notes(flying(comment="route", track="None")) == {"route.unused", "it.place"}
    assert sum("route: no channel uses it" in line for line in console) == 1
    assert notes(flying()) == set()
    blocks = {"mast": ("uavwobble_ground", {}), "route": ("uavwobble_track", {})}
    blocks["link"] = "uavwobble_scenario", FLYING
    blocks["it"] = "uavwobble_channel_cc", {"scenario": "link"}
    made = graph(blocks)
    assert notes(made) == {"route.unused", "mast.unused"} and not errors(made)
    made.get_block("it").params["source"].set_value("variable")
    made.rewrite()
    made.validate()
    assert notes(made) == set()


def test_a_mimo_uav_under_the_station_is_warned_of(console):
    for place, wanted in (
        ("(40, 0, -30)", set()),
        ("(40, 0, 0)", set()),
        ("(0, 0, 0)", {"it.place"}),
    ):
        link = "uavwobble_mimo_channel_cc", {"ground": "mast", "uav_position_m": place}
        assert notes(graph({"mast": ("uavwobble_ground", {}), "it": link})) == wanted
    assert sum("sits on the ground under the station" in line for line in console) == 1


@pytest.mark.parametrize("name", ["channel_cc", "swarm_channel_cc", "array_channel_cc"])
def test_a_wideband_channel_has_the_latency_9(name, folder):
    assert "latency_samples" not in on_canvas(wired(name, {}).get_block("it"))
    for latency in ("None", "9"):
        made = wired(name, {"delay_spread_s": "1e-7", "latency_samples": latency})
        assert ("latency_samples" in on_canvas(made.get_block("it"))) == (latency != "None")
        assert build(made, folder).it.latency() == 9


def test_a_station_hides_the_angles_that_it_sets():
    angles = "los_aod_deg", "los_azimuth_deg", "angular_scale_rad"
    for ground, hidden in (("mast", True), ("None", False), ("[mast, None, mast, mast]", False)):
        swarm = "uavwobble_swarm_channel_cc", {"ground": ground, "more_settings": "all"}
        fields = graph({"mast": ("uavwobble_ground", {}), "it": swarm}).get_block("it").params
        assert [fields[key].hide == "all" for key in angles] == [hidden] * 3


def test_a_bad_variable_is_named_where_it_is_used():
    user = ("uavwobble_channel_cc", {"source": "variable", "scenario": "link"})
    made = graph({"link": ("uavwobble_scenario", {"k_factor": "-1"}), "it": user})
    assert "the variable link, which has an error" in made.get_block("it").get_error_messages()[0]


def test_without_an_editor_the_reason_is_printed(capsys):
    fields = graph({"it": ("uavwobble_acf_estimator", {})}).get_block("it").namespace
    assert uw.grc.is_valid(fields) and not uw.grc.is_valid(fields | {"threshold": 2})
    assert "threshold must be" in capsys.readouterr().err


def on_canvas(block):
    """Each value that the canvas shows. It has 27 characters for a label and its value."""
    shown = [field for field in block.params.values() if field.hide == "none"]
    return {field.key: str(field.get_evaluated()) for field in shown if len(field.name) < 23}


def test_the_canvas_shows_what_defines_a_block_and_what_is_set():
    moving = {"velocity_mps": "(20, 0, 0)", "delay_spread_s": "1e-7"}
    made = graph(
        {
            "link": ("uavwobble_scenario", moving),
            "plain": ("uavwobble_channel_cc", {}),
            "user": ("uavwobble_channel_cc", {"source": "variable", "scenario": "link"}),
        }
    )
    link, plain, user = (on_canvas(made.get_block(name)) for name in ("link", "plain", "user"))
    assert list(plain) == ["samp_rate", "carrier_hz", "wobble", "k_factor"]
    assert link.keys() - plain.keys() == {"id", *moving}
    assert user == {"samp_rate": "32000", "scenario": "link"}


def rows(name, **values):
    """The ids in the dialog's first tab."""
    fields = graph({"it": (f"uavwobble_{name}", values)}).get_block("it").params.values()
    return [field.key for field in fields if field.category == "General" and field.hide != "all"]


MAIN = ["source", "carrier_hz", "wobble", "k_factor", "snr_db", "seed", "more_settings"]


def test_a_new_channel_shows_what_most_users_set():
    assert rows("channel_cc") == ["samp_rate", *MAIN]
    assert rows("swarm_channel_cc") == ["samp_rate", "num_uavs", "topology", *MAIN]
    assert rows("array_channel_cc") == ["samp_rate", "positions_m", "topology", *MAIN]
    assert set(rows("mimo_channel_cc")) == {"samp_rate", "direction", "ground", *MAIN}


@pytest.mark.parametrize("file", sorted((ROOT / "grc").glob("*.yml")), ids=lambda file: file.name)
def test_a_dialog_is_one_short_tab_that_both_companions_can_show(file):
    name = file.name.split(".")[0].removeprefix("uavwobble_")
    assert len(rows(name)) <= 10
    fields = graph({"it": (f"uavwobble_{name}", {})}).get_block("it").params
    assert {field.category for field in fields.values()} <= {"General", "Advanced"}
    for key, field in fields.items():
        # The Qt dialog does not open on a value that is not among a field's options.
        assert not field.options or (field.dtype == "enum" and not key.startswith("warning"))
    if "source" in fields:
        for source, group in itertools.product(("fields", "file"), fields["more_settings"].options):
            unfolded = rows(name, source=source, more_settings=group)
            assert (unfolded[-1] == "more_settings") == (group == "changed")


def test_a_folded_field_shows_once_it_is_set_or_at_fault():
    assert "gain_db" in rows("channel_cc", more_settings="rays")
    for typed in ("-3", "samp_rate - 32000"):  # a slider may stand at the default
        assert "gain_db" in rows("channel_cc", gain_db=typed)
    assert "track" in rows("channel_cc", track="rute")
    assert "gain_db" not in rows("channel_cc", gain_db="-3", source="variable")


def test_the_drifts_fields_show_only_with_drift():
    for name, drift, count in (
        ("channel_cc", "False", 0),
        ("channel_cc", "True", 4),
        ("ground", "False", 0),
        ("ground", "True", 4),
        ("swarm_channel_cc", "[False, True, False, False]", 4),
    ):
        assert sum("drift_" in key for key in rows(name, drift=drift, more_settings="all")) == count


def test_a_warnings_saved_text_gives_way(console):
    made = graph({"it": ("uavwobble_track", {"warning_unused": "on"})})  # as release 1.2 saved it
    assert on_canvas(made.get_block("it"))["warning_unused"] == "no channel uses it"


def test_the_channel_is_first_in_the_tree():
    ours = (b for key, b in platform().blocks.items() if key.startswith("uavwobble") and b.category)
    tree = sorted((*block.category, block.label) for block in ours)
    assert tree[0] == ("UAV Wobble", "Channel", "UAV Wobble Channel")
    assert len(tree) == 14 and {len(place) for place in tree} == {3}


def test_a_file_counts_from_the_flowgraphs_folder(folder):
    made = wired("channel_cc", {"wobble": "log", "path": "a.csv"})
    for place, valid in ((folder, True), (folder / "elsewhere", False)):
        made.grc_file_path = str(place / "made.grc")
        made.rewrite()
        made.validate()
        assert made.is_valid() == valid


def test_the_qt_companion_keeps_the_files_name_in_its_canvas(folder):
    made = wired("channel_cc", {"wobble": "log", "path": "a.csv"})
    made.grc_file_path = str(folder / "elsewhere/made.grc")
    made.gui = SimpleNamespace(filename=str(folder / "made.grc"))
    made.rewrite()
    made.validate()
    assert made.is_valid()


def test_fields_that_do_not_apply_are_hidden_and_not_checked():
    made = wired("channel_cc", {"wobble": "wiener", "max_pitch_deg": "-1", "more_settings": "all"})
    shown = {key for key, field in made.get_block("it").params.items() if field.hide != "all"}
    assert made.is_valid()
    assert {"diffusion_rad2_per_s", "k_factor"} <= shown
    assert not shown & {"max_pitch_deg", "freq_hz", "k_factor_db", "path", "epoch_s", "axis"}
