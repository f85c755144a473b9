"""What Companion shows: errors, warnings, the canvas and the tabs."""

from types import SimpleNamespace

import pytest
from companion_tools import graph, wired
from gnuradio import uavwobble as uw
from gnuradio.grc.core import Messages
from reference import ROOT

DRIFTING = {"drift": "True"}


def test_a_carrier_that_looks_like_megahertz_is_warned_of(monkeypatch):
    console = []
    monkeypatch.setattr(Messages, "MESSENGERS_LIST", [console.append])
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
    assert where is block.params[field] and said in text
    assert not caplog.records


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
    assert list(plain) == ["samp_rate", "carrier_hz", "wobble", "max_pitch_deg", "k_factor"]
    assert link.keys() - plain.keys() == {"id", *moving}
    assert user == {"samp_rate": "32000", "scenario": "link"}


@pytest.mark.parametrize("file", sorted((ROOT / "grc").glob("*.yml")), ids=lambda file: file.name)
def test_the_first_tab_is_short(file):
    fields = graph({"it": (file.name.split(".")[0], {})}).get_block("it").params.values()
    first = [field for field in fields if field.category == "General" and field.hide != "all"]
    assert len(first) <= (7 if file.name.startswith("uavwobble_channel") else 9)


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
    made = wired("channel_cc", {"wobble": "wiener", "max_pitch_deg": "-1"})
    shown = {key for key, field in made.get_block("it").params.items() if field.hide != "all"}
    assert made.is_valid()
    assert {"diffusion_rad2_per_s", "k_factor"} <= shown
    assert not shown & {"max_pitch_deg", "freq_hz", "k_factor_db", "path", "epoch_s", "axis"}
