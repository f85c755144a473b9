"""The fields of the GRC dialogs. Their ids are in users' saved flowgraphs, and never change."""

from __future__ import annotations

from typing import Any, NamedTuple

from gnuradio.uavwobble import Antenna, Scenario
from gnuradio.uavwobble._formats.fields import K_FACTOR_DB
from gnuradio.uavwobble._model.display import value_text
from gnuradio.uavwobble._model.parameters import Parameter, declared
from gnuradio.uavwobble._model.wobble import PROCESSES


class Field(NamedTuple):
    id: str
    label: str
    #: GRC's type, or an enum's options with their labels.
    kind: str | dict[str, str]
    default: str
    help: str = ""
    #: When it applies, in terms of the other fields.
    when: str = ""
    tab: str = ""
    #: None shows it once it is not the default.
    on_canvas: bool | None = None


#: What only a dialog needs of a declared parameter. The canvas cuts a label and its value down to
#: 27 characters in all, so a label must be short to be seen there.
_IN_A_DIALOG: dict[str, dict[str, Any]] = {
    "carrier_hz": {"on_canvas": True},
    "max_pitch_deg": {"when": "amplitude == 'drawn'", "on_canvas": True},
    "amplitude_deg": {"when": "amplitude == 'fixed'", "on_canvas": True, "default": "5", "kind": "real"},
    "diffusion_rad2_per_s": {"on_canvas": True},
    "rms_deg": {"on_canvas": True, "label": "RPY RMS (deg)"},
    "freq_hz": {"label": "Frequency (Hz)"},
    "band_hz": {"label": "Band (Hz)"},
    "antenna_offset_m": {"tab": "Aircraft"},
    "los_aod_deg": {"label": "LoS from down (deg)"},
    "los_azimuth_deg": {"label": "LoS from north (deg)", "tab": "Rays"},
    "velocity_mps": {"label": "Vel. NED (m/s)"},
    "scatterers": {"on_canvas": False},
    "k_factor": {"when": "k_unit == 'linear'", "on_canvas": True},
    "k_factor_db": {"when": "k_unit == 'db'", "on_canvas": True},
    "axis": {"when": "pattern != 'isotropic'"},
    "exponent": {"when": "pattern == 'patch'"},
}  # fmt: skip


def _derived(key: str, declaration: Parameter) -> Field:
    default, limit = value_text(declaration.default), declaration.limit
    notes = "; ".join(filter(None, [limit and limit.unit.strip("()"), declaration.parts]))
    number = limit and declaration.count == 1 and declaration.default is not None
    label = f"{declaration.label} ({notes})" if notes else declaration.label
    field = Field(
        key,
        label,
        dict(declaration.choices or {}) or ("real" if number else "raw"),
        f"({default})" if isinstance(declaration.default, tuple) else default,
        declaration.help,
        tab=declaration.topic,
    )._replace(**_IN_A_DIALOG.get(key, {}))
    if field.label != label and declaration.parts:
        return field._replace(help=f"{declaration.parts}; {field.help}")
    return field


def _if(condition: str, *fields: Field, tab: str = "") -> list[Field]:
    return [
        f._replace(when=" and ".join(filter(None, [condition, f.when])), tab=f.tab or tab)
        for f in fields
    ]


def _wobble_is(kind: str, *fields: Field) -> list[Field]:
    return _if(f"wobble in ('{kind}', 'expression')", *fields)


# Only drop-downs may decide what is hidden: GRC rebuilds the dialog then, and typing would be lost.
WOBBLES = {name: kind.__name__ for name, kind in PROCESSES.items() if name != "recorded"}
WOBBLES |= {"log": "Flight log", "expression": "By name"}

# fmt: off
SOURCE = [
    Field("source", "Scenario from", {"fields": "This dialog", "variable": "A variable", "file": "A file"}, "fields", "the fields below, a UAV Scenario variable, or a scenario file", on_canvas=False),
    Field("scenario", "Scenario", "raw", "None", "the id of a UAV Scenario variable", "source == 'variable'", on_canvas=True),
    Field("scenario_file", "File", "file_open", "", "YAML or JSON", "source == 'file'", on_canvas=True),
]

_WOBBLE = [
    Field("wobble", "Wobble", WOBBLES, "sinusoidal", "Sinusoidal and Wiener are the paper's. Gaussian is closer to a real hover", on_canvas=True),
    Field("wobble_name", "Wobble name", "raw", "'sinusoidal'", "'sinusoidal', 'wiener', 'gaussian', 'log' or 'still', as from a chooser", "wobble == 'expression'", on_canvas=True),
    *_wobble_is("sinusoidal", Field("amplitude", "Amplitude", {"drawn": "Drawn", "fixed": "Fixed"}, "drawn", "the paper draws it once a flight, evenly within the largest pitch", on_canvas=False)),
    *(f for name, kind in PROCESSES.items() for f in _wobble_is(name, *map(_derived, declared(kind), declared(kind).values()))),
    *_wobble_is(
        "log",
        Field("path", "Log", "file_open", "", "PX4 .ulg, ArduPilot .bin, .log or .tlog, or CSV", on_canvas=True),
        Field("start_s", "Log start (s)", "raw", "None", "from the first attitude sample; None is the start"),
        Field("end_s", "Log end (s)", "raw", "None"),
        Field("remove_mean", "Remove mean attitude", "bool", "False", tab="Aircraft", on_canvas=False),
        Field("at_end", "At the log's end", {"repeat": "Repeat", "hold": "Hold"}, "repeat", tab="Aircraft"),
        Field("log_options", "Log options", "raw", "{}", "for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}", tab="Aircraft", on_canvas=False),
    ),
]
_ANTENNA = [
    Field("pattern", "Antenna", {"none": "The paper's", "isotropic": "Isotropic", "dipole": "Dipole", "patch": "Patch", "table": "Table"}, "none", "any but the paper's selects the exact geometry, which Wiener wobble cannot have"),
    *_if(
        "pattern != 'none'",
        *(_derived(key, declaration) for key, declaration in declared(Antenna).items() if key != "pattern"),
        Field("pattern_table", "Pattern (deg from axis, dB)", "raw", "[(0, 0), (60, -6), (180, -30)]", when="pattern == 'table'"),
    ),
]
_K = [
    Field("k_unit", "Rician K given", {"linear": "Linear", "db": "In dB"}, "linear", "K is line-of-sight power over scattered power. The paper's 11.5 is linear, and is 10.6 dB", on_canvas=False),
    _derived("k_factor", declared(Scenario)["k_factor"]),
    _derived("k_factor_db", K_FACTOR_DB),
]
_SEVERAL = {"wobble": _WOBBLE, "antenna": _ANTENNA, "k_factor": _K}
#: The first tab holds no more than these.
_FIRST = ("carrier_hz", "wobble")
SCENARIO = [
    field
    for key, declaration in declared(Scenario).items()
    for field in _if(
        "source == 'fields'",
        *(_SEVERAL[key] if key in _SEVERAL else [_derived(key, declaration)]),
        tab="" if key in _FIRST else declaration.topic or "Rays",
    )
]

SAMP_RATE = Field("samp_rate", "Sample rate (Hz)", "real", "samp_rate", on_canvas=True)
SEED = Field("seed", "Seed", "int", "0", "names the flight and the rays", tab="Stream")
UAV = Field("uav", "UAV number", "int", "0", "different numbers are independent. It also picks from a swarm's file", tab="Stream")
FIRST_UAV = Field("first_uav", "First UAV number", "int", "0", "where this block plays one part of a larger swarm", tab="Stream")
FLIGHT = _if(
    "",
    Field("flight", "Flight", {"continuous": "Continuous", "epochs": "Epochs"}, "continuous", "a receiver wants one continuous flight. Epochs draw everything afresh, which the paper's statistics need", on_canvas=False),
    Field("epoch_s", "Epoch (s)", "real", "0.06", when="flight == 'epochs'", on_canvas=True),
    Field("enabled", "Enabled", "bool", "True", "False ramps to an exact bypass"),
    Field("noise_dbfs", "Noise (dBFS)", "raw", "None", "the power of white noise on each output, where 0 is that of a signal of magnitude 1. None adds none"),
    Field("latency_samples", "Latency (samples)", "raw", "None", "9 is the least that keeps a wideband channel exact. None is 0 while it is flat, and else 72"),
    tab="Stream",
)
BUFFER = Field("buffer_samples", "Buffer (samples)", "raw", "None", "more is faster, but queues more. None is 4 to 8 ms; 0 keeps GNU Radio's size", tab="Advanced")

TRUTH = Field("truth", "True values", {"none": "None", "gain": "Gain", "pitch": "Gain and pitch", "attitude": "Gain, pitch, roll and yaw"}, "none", "adds outputs", tab="Stream", on_canvas=False)
TRUE_GAINS = Field("truth_outputs", "True gains", {"False": "No", "True": "Yes"}, "False", "adds an output for each link", tab="Stream", on_canvas=False)
TOPOLOGY = Field("topology", "Topology", {"parallel": "Parallel (M to M)", "sum": "Sum (M to 1)", "fanout": "Fan-out (1 to M)"}, "parallel", on_canvas=True)
NUM_UAVS = Field("num_uavs", "UAVs", "int", "4", "1 to 256", on_canvas=True)
ELEMENTS = Field("positions_m", "Elements (m; forward, right, down)", "raw", "[(0.4, 0, 0), (0.4, 0.025, 0)]", "one position an element; all have the pattern of the Aircraft tab")
PLACEMENT = _if(
    "",
    Field("placement", "Angles and gains from", {"scenario": "The scenario", "positions": "Positions"}, "scenario"),
    *_if(
        "placement == 'positions'",
        Field("uav_positions_m", "UAVs (m; north, east, down)", "raw", "[(30, 0, -100), (0, 30, -100), (-30, 0, -100), (0, -30, -100)]", "100 m up is -100"),
        Field("user_position_m", "User (m)", "raw", "(0, 0, 0)"),
        Field("scatterer_positions_m", "Shared scatterers (m)", "raw", "None", "a list of positions; None draws them around the user"),
        Field("scatter_radius_m", "Scatter radius (m)", "real", "50", "of drawn scatterers"),
        Field("wideband", "Delays from the geometry", "bool", "False"),
    ),
    tab="Swarm",
)

NUM_STREAMS = Field("num_streams", "Streams", "int", "4", "1 to 256", on_canvas=True)
CURVE = [
    Field("max_lag_s", "Longest lag (s)", "real", "0.05", "coherence times down to a thousandth of it are resolved", on_canvas=True),
    Field("threshold", "Threshold", "real", "0.5", "the coherence time is where |ACF| falls to it", tab="Outputs"),
    Field("average", "Average over", {"time": "Time", "epochs": "Epochs"}, "time", "epochs need a channel whose Flight is Epochs, each longer than anchor plus longest lag", on_canvas=True),
    Field("anchor_s", "Anchor t (s)", "real", "0", "the instant within each epoch", "average == 'epochs'"),
    Field("num_points", "ACF points", "int", "256", "the length of an ACF vector, from lag 0 to the longest", tab="Outputs"),
]
MEMORY = [
    Field("memory", "Memory", {"all": "All so far", "window": "Running window"}, "all", on_canvas=False),
    Field("window_s", "Window (s)", "real", "2", when="memory == 'window'", on_canvas=True),
    Field("update_s", "Update every (s)", "real", "0.1", "stream time between outputs and messages", tab="Outputs"),
]
REFERENCE = [
    Field("reference", "Reference input", {"False": "No", "True": "Yes"}, "False", "a modulated signal needs what was sent", on_canvas=False),
    Field("delay_samples", "Delay (samples)", "int", "0", "how far the input lags the reference", "reference == 'True'"),
]
STREAM_ACFS = Field("acf_outputs", "ACF outputs", {"False": "No", "True": "Yes"}, "False", "adds one for each stream", tab="Outputs", on_canvas=False)
PACED = Field("paced", "Pace input", {"False": "No", "True": "Yes"}, "False", "takes an estimator's ACF and answers each curve with one, so that one sink can show both", tab="Outputs", on_canvas=False)
# fmt: on
