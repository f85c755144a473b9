"""The fields of the GRC dialogs. Their ids are in users' saved flowgraphs, and never change."""

from __future__ import annotations

from dataclasses import MISSING
from typing import Any, NamedTuple

from gnuradio.uavwobble import Airframe, Antenna, Drift, Ground, PathLoss, Scenario
from gnuradio.uavwobble._base.parameters import AUTO, Parameter, declared
from gnuradio.uavwobble._base.wording import value_text
from gnuradio.uavwobble._formats.scenarios.fields import K_FACTOR_DB
from gnuradio.uavwobble._model.pose.routes import Circle, Waypoints
from gnuradio.uavwobble._model.pose.wobble import PROCESSES
from gnuradio.uavwobble._model.scenario import LOWEST_USUAL_CARRIER_HZ


class Field(NamedTuple):
    id: str
    label: str
    #: GRC's type, or an enum's options with their labels.
    kind: str | dict[str, str]
    default: str
    help: str = ""
    #: When it applies, in terms of the other fields.
    when: str = ""
    #: None shows it once it is not the default.
    on_canvas: bool | None = None
    #: The option of "More settings" that unfolds it, which `grc_layout` gives.
    group: str = ""


_AUTO = {AUTO: "Auto"}
_NO_STATION = "None in (ground if isinstance(ground, (list, tuple)) else [ground])"
#: What only a dialog needs of a declared parameter. The canvas cuts a label and its value down to
#: 27 characters in all, so a label must be short to be seen there.
_IN_A_DIALOG: dict[str, dict[str, Any]] = {
    "carrier_hz": {"on_canvas": True},
    "max_pitch_deg": {"when": "amplitude == 'drawn'"},
    "amplitude_deg": {"when": "amplitude == 'fixed'", "on_canvas": True, "default": "5", "kind": "real"},
    "rms_deg": {"label": "RPY RMS (deg)"},
    "freq_hz": {"label": "Frequency (Hz)"},
    "band_hz": {"label": "Band (Hz)"},
    "spectrum": {"label": "Spectrum (Hz, roll, pitch, yaw)"},
    "los_aod_deg": {"label": "LoS from down (deg)", "when": _NO_STATION},
    "los_azimuth_deg": {"label": "LoS from north (deg)", "when": _NO_STATION},
    "angular_scale_rad": {"when": _NO_STATION},
    "velocity_mps": {"label": "Vel. NED (m/s)"},
    "uav_position_m": {"label": "UAV NED (m)"},
    "track": {"help": "None, or the id of a UAV Track variable"},
    "ground": {"label": "Ground", "help": "None, or the id of a UAV Ground Station variable. It sets the angles, in place of the LoS fields"},
    "doppler_spectrum": {"when": "profile != 'none'"},
    "scatterers": {"on_canvas": False},
    "points_m": {"default": "[(-200, 30, -50), (200, 30, -50)]"},
    "centre_m": {"label": "Centre NED (m)", "default": "(0, 0, -50)"},
    "radius_m": {"default": "50", "on_canvas": True},
    "speed_mps": {"default": "10", "on_canvas": True},
    "location_deg": {"label": "Lat, lon (deg)"},
    "k_factor": {"when": "k_unit == 'linear' and profile == 'none'", "on_canvas": True},
    "k_factor_db": {"when": "k_unit == 'db' and profile == 'none'", "on_canvas": True},
    "axis": {"when": "pattern != 'isotropic'"},
    "exponent": {"when": "pattern == 'patch'"},
}  # fmt: skip


def _derived(key: str, declaration: Parameter) -> Field:
    given, limit = declaration.default, declaration.limit
    default = "" if given is MISSING else value_text(given)
    notes = "; ".join(filter(None, [limit and limit.unit.strip("()"), declaration.parts]))
    number = limit and declaration.count == 1 and given is not None
    kind: str | dict[str, str] = "bool" if isinstance(given, bool) else "real" if number else "raw"
    if declaration.auto:
        kind, default = "raw", repr(AUTO)
    if declaration.choices:
        kind = ({"none": "None"} if given is None else {}) | dict(declaration.choices)
        kind, default = (_AUTO if declaration.auto else {}) | kind, declaration.initial or "none"
    label = f"{declaration.label} ({notes})" if notes else declaration.label
    field = Field(
        key,
        label,
        kind,
        f"({default})" if isinstance(declaration.default, tuple) else default,
        declaration.help,
    )._replace(**_IN_A_DIALOG.get(key, {}))
    if field.label != label and declaration.parts:
        return field._replace(help=f"{declaration.parts}; {field.help}")
    return field


def _all_of(kind: type, prefix: str = "") -> dict[str, Field]:
    return {key: _derived(prefix + key, declaration) for key, declaration in declared(kind).items()}


def _if(condition: str, *fields: Field) -> list[Field]:
    return [f._replace(when=" and ".join(filter(None, [condition, f.when]))) for f in fields]


def _wobble_is(kind: str, *fields: Field) -> list[Field]:
    """Auto shows the fields of the process that it stands for."""
    follows = {"gaussian": "(ground or track)", "sinusoidal": "not (ground or track)"}.get(kind)
    auto = f" or wobble == 'auto' and {follows}" if follows else ""
    return _if(f"(wobble in ('{kind}', 'expression'){auto})", *fields)


def _warning(name: str, text: str, when: str = "False") -> Field:
    """A line of 20 characters at most. The block's check can show it, with a `Note` of its id."""
    return Field(name, "Warning", "string", text, when=when, on_canvas=True)


# Let drop-downs decide what is hidden, where they can: GRC rebuilds the dialog, and the cursor goes.
WOBBLES = {name: kind.__name__ for name, kind in PROCESSES.items() if name != "recorded"}
WOBBLES |= {"log": "Flight log", "expression": "By name"}

# fmt: off
SOURCE = [
    Field("source", "Scenario from", {"fields": "This dialog", "variable": "A variable", "file": "A file"}, "fields", "the fields below, a UAV Scenario variable, or a scenario file", on_canvas=False),
    Field("scenario", "Scenario", "raw", "None", "the id of a UAV Scenario variable", "source == 'variable'", on_canvas=True),
    Field("scenario_file", "File", "file_open", "", "YAML or JSON, or paths to replay (.npz, .mat)", "source == 'file'", on_canvas=True),
]

_WOBBLE = [
    Field("wobble", "Wobble", _AUTO | WOBBLES, AUTO, "Auto is a real hover's Gaussian with a Ground or a Track, and otherwise the paper's Sinusoidal", on_canvas=True),
    Field("wobble_name", "Wobble name", "raw", "'sinusoidal'", "'auto', 'sinusoidal', 'wiener', 'gaussian', 'log' or 'still', as from a chooser", "wobble == 'expression'", on_canvas=True),
    *_wobble_is("sinusoidal", Field("amplitude", "Amplitude", {"drawn": "Drawn", "fixed": "Fixed"}, "drawn", "the paper draws it once a flight, evenly within the largest pitch", on_canvas=False)),
    *(f for name, kind in PROCESSES.items() for f in _wobble_is(name, *_all_of(kind).values())),
    *_wobble_is(
        "log",
        Field("path", "Log", "file_open", "", "PX4 .ulg, ArduPilot .bin, .log or .tlog, or CSV"),
        Field("start_s", "Log start (s)", "raw", "None", "from the first attitude sample; None is the start"),
        Field("end_s", "Log end (s)", "raw", "None"),
        Field("log_track", "Fly its track too", "bool", "False", "replays the whole flight. The Track must then be None"),
        Field("remove_mean", "Remove mean attitude", "bool", "False", on_canvas=False),
        Field("at_end", "At the log's end", {"repeat": "Repeat", "hold": "Hold"}, "repeat"),
        Field("log_options", "Log options", "raw", "{}", "for an ambiguous file, as in {'angle_unit': 'deg', 'time_unit': 'ms', 'columns': {'pitch': 'imu2.p'}}", on_canvas=False),
    ),
]
_ANTENNA = [
    Field("pattern", "Antenna", {"none": "The paper's", "isotropic": "Isotropic", "dipole": "Dipole", "patch": "Patch", "table": "Table", "variable": "A variable"}, "none", "any but the paper's selects the exact geometry, which Wiener wobble cannot have"),
    Field("antenna", "Antenna id", "raw", "None", "a UAV Antenna variable, which can have a polarisation, a mount and a file's pattern", "pattern == 'variable'", on_canvas=True),
    *_if(
        "pattern not in ('none', 'variable')",
        *(_derived(key, declared(Antenna)[key]) for key in ("position_m", "axis", "exponent")),
        Field("pattern_table", "Pattern (deg from axis, dB)", "raw", "[(0, 0), (60, -6), (180, -30)]", when="pattern == 'table'"),
    ),
]
_K = [
    Field("k_unit", "Rician K given", {"linear": "Linear", "db": "In dB"}, "linear", "K is line-of-sight power over scattered power. The paper's 11.5 is linear, and is 10.6 dB. A 3GPP profile brings its own", "profile == 'none'", on_canvas=False),
    _derived("k_factor", declared(Scenario)["k_factor"]),
    _derived("k_factor_db", K_FACTOR_DB),
]
_CARRIER = [
    _derived("carrier_hz", declared(Scenario)["carrier_hz"]),
    _warning("warning", "low; 2.4 GHz = 2.4e9", f"isinstance(carrier_hz, (int, float)) and carrier_hz < {LOWEST_USUAL_CARRIER_HZ:g}"),
]
#: A swarm's may be a list.
_DRIFTS = "True in (drift if isinstance(drift, (list, tuple)) else [drift])"
_DRIFT = [
    Field("drift", "Drift", "raw", repr(AUTO), "the slow wander of a real hover. True takes the fields below. Auto adds the usual one to Gaussian wobble with a Ground or a Track"),
    *(field._replace(label=field.label.replace("; north, east, down", "; NED"), when=_DRIFTS) for field in _all_of(Drift, "drift_").values()),
]
_LEAN = _all_of(Airframe, "airframe_")
_LEVEL_OR_KINDS = {"none": "Stays level", **(declared(Airframe)["kind"].choices or {})}
_AIRFRAME = [
    _LEAN["kind"]._replace(id="airframe", kind={**_AUTO, **_LEVEL_OR_KINDS}, default=AUTO, help="leans the aircraft as its course demands. Auto leans one that has a Track"),
    _LEAN["drag_per_s"]._replace(when="airframe == 'multirotor'"),
    _LEAN["wind_mps"]._replace(label="Wind NED (m/s)", when="airframe not in ('none', 'auto')"),
]
#: The path loss comes with the ground station's variable, and replayed paths with a file.
_SEVERAL = {"carrier_hz": _CARRIER, "wobble": _WOBBLE, "antenna": _ANTENNA, "k_factor": _K, "drift": _DRIFT, "airframe": _AIRFRAME, "path_loss": [], "replay": []}
SCENARIO = [
    field
    for key, declaration in declared(Scenario).items()
    if key != "terrain"  # the station has it
    for field in _if(
        "source == 'fields'",
        *(_SEVERAL[key] if key in _SEVERAL else [_derived(key, declaration)]),
    )
]

_BY_ID = {field.id: field._replace(when="") for field in (*_WOBBLE, *_ANTENNA)}
_ROUTE = _all_of(Circle) | _all_of(Waypoints)
_UNUSED = _warning("warning_unused", "no channel uses it")
TRACK = [
    Field("shape", "Shape", {"waypoints": "Waypoints", "circle": "Circle", "mission": "Mission file", "log": "Flight log", "samples": "Samples"}, "waypoints", on_canvas=True),
    *_if("shape == 'waypoints'", _ROUTE["points_m"]),
    *_if("shape == 'circle'", _ROUTE["centre_m"], _ROUTE["radius_m"], _ROUTE["clockwise"]),
    *_if("shape in ('waypoints', 'circle')", _ROUTE["speed_mps"]),
    *_if("shape == 'waypoints'", _ROUTE["acceleration_mps2"]),
    *_if("shape in ('mission', 'log')", _BY_ID["path"]._replace(label="File", help="a .plan, a .waypoints or a flight log. Its track starts at (0, 0, 0)")),
    *_if("shape == 'mission'", Field("mission_speed_mps", "Default speed (m/s)", "raw", "None", "wherever the mission sets none; None takes the planner's estimate")),
    *_if(
        "shape == 'log'",
        _BY_ID["start_s"],
        _BY_ID["end_s"],
        _BY_ID["remove_mean"]._replace(label="Remove mean heading", help="set it as for the wobble from the same log"),
        _BY_ID["log_options"],
    ),
    *_if(
        "shape == 'samples'",
        Field("time_s", "Times (s)", "raw", "[0, 10, 20]", "they must rise", on_canvas=False),
        Field("position_m", "Positions (m; north, east, down)", "raw", "[(-100, 0, -50), (0, 30, -50), (100, 0, -50)]", "one for each time"),
    ),
    *_if("shape != 'circle'", _ROUTE["at_end"]),
    _ROUTE["face"],
    _UNUSED,
]
_GROUND, _LOSS = _all_of(Ground), _all_of(PathLoss)
_STATION_WOBBLE = [
    Field("wobble", "Wobble", {"none": "None", **{k: WOBBLES[k] for k in ("gaussian", "sinusoidal", "log")}}, "none", "it moves an antenna that is off the centre, and turns a pattern"),
    *(field for field in _WOBBLE[2:] if "wiener" not in field.when),
]
#: A station may be a mast or a car, so it leans and drifts only if it is told to.
_STATION_MOTION = [
    _LEAN["kind"]._replace(id="airframe", kind=_LEVEL_OR_KINDS, default="none"),
    *_AIRFRAME[1:],
    Field("drift", "Drift", "bool", "False", "True adds the slow wander of a real hover"),
    *_DRIFT[1:],
]
STATION = [
    _GROUND["position_m"]._replace(label="At NED (m)", help="north, east, down; " + _GROUND["position_m"].help, on_canvas=True),
    _LOSS["model"]._replace(kind={"none": "None", **(declared(PathLoss)["model"].choices or {})}, default="none", on_canvas=True),
    Field("terrain", "Terrain", "file_open", "", "an SRTM .hgt, a GeoTIFF or a folder of tiles; none is a smooth Earth. The word level flies a mission's heights over terrain as heights over home"),
    *_if("model not in ('none', 'earth', 'free_space')", *(field for key, field in _LOSS.items() if key not in ("model", "site_error_db"))),
    _GROUND["reflection"],
    *_if("reflection != 'none'", _GROUND["polarisation"]),
    *(field for key, field in _GROUND.items() if key not in ("position_m", "antenna", "reflection", "polarisation", "wobble", "drift", "airframe")),
    *_STATION_MOTION,
    *(field._replace(on_canvas=None) for field in _STATION_WOBBLE),
    Field("pattern", "Antenna", {**(declared(Antenna)["pattern"].choices or {}), "table": "Table", "variable": "A variable"}, "isotropic", "Sector is 3GPP's element, with 8 dBi"),
    *_if("pattern == 'variable'", _BY_ID["antenna"]),
    *_if("pattern not in ('isotropic', 'variable')", _BY_ID["axis"]._replace(label="Axis (north, east, down)", help="the boresight, such as (1, 0, 0) for north, or a dipole's wire. None stands a dipole upright")),
    *_if("pattern == 'patch'", _BY_ID["exponent"]),
    *_if("pattern == 'table'", _BY_ID["pattern_table"]),
    *_if("pattern in ('patch', 'sector', 'table')", _all_of(Antenna)["tracking"]),
    _UNUSED,
]
_OWN = _all_of(Antenna)
ANTENNA = [
    Field("pattern", "Pattern", {**(declared(Antenna)["pattern"].choices or {}), "table": "Table", "file": "A file"}, "dipole", "Sector is 3GPP's element, with 8 dBi", on_canvas=True),
    *_if(
        "pattern == 'file'",
        Field("path", "File", "file_open", "", "MSI/Planet, NEC output, HFSS .ffd, or a table with a header. Its z points up, and its x forward", on_canvas=True),
        Field("frequency_hz", "Frequency (Hz)", "raw", "None", "picks the nearest of several in the file"),
    ),
    *_if("pattern == 'table'", _BY_ID["pattern_table"]),
    _OWN["exponent"],
    _OWN["axis"]._replace(when="pattern != 'file'"),
    _OWN["polarisation"]._replace(kind={**_AUTO, "none": "None, or the file's", **(declared(Antenna)["polarisation"].choices or {})}),
    _OWN["gain_dbi"],
    _OWN["null_floor_db"],
    _OWN["cross_polar_db"],
    _OWN["mount_deg"]._replace(label="Mount RPY (deg)", help="roll, pitch, yaw; " + _OWN["mount_deg"].help),
    _OWN["position_m"]._replace(help="from the centre of rotation, or from the station. None is the end of the antenna arm, or the station's own place"),
]

SAMP_RATE = Field("samp_rate", "Sample rate (Hz)", "real", "samp_rate", on_canvas=True)
SEED = Field("seed", "Seed", "int", "0", "names the flight and the rays")
UAV = Field("uav", "UAV number", "int", "0", "different numbers are independent. It also picks from a swarm's file")
FIRST_UAV = Field("first_uav", "First UAV number", "int", "0", "where this block plays one part of a larger swarm")
FLIGHT = [
    Field("flight", "Flight", {"continuous": "Continuous", "epochs": "Epochs"}, "continuous", "a receiver wants one continuous flight. Epochs draw everything afresh, which the paper's statistics need", on_canvas=False),
    Field("epoch_s", "Epoch (s)", "real", "0.06", when="flight == 'epochs'", on_canvas=True),
    Field("enabled", "Enabled", "bool", "True", "False ramps to an exact bypass"),
    Field("snr_db", "SNR (dB)", "raw", "None", "adds white noise, this far below the signal times the mean gain at the start. None adds none"),
    Field("signal_dbfs", "Signal (dBFS)", "real", "0", "the input's power while it is on air, where 0 is that of a signal of magnitude 1", when="str(snr_db) != 'None'"),
    Field("noise_dbfs", "Noise (dBFS)", "raw", "None", "in place of an SNR: the power of white noise on each output. None adds none", when="snr_db is None or noise_dbfs is not None"),
    Field("latency_samples", "Latency (samples)", "raw", "None", "9 is the least that keeps a wideband channel exact. The default, None, is 0 while it is flat, and else 9"),
    _warning("warning_place", "UAV is on the ground"),
]
BUFFER = Field("buffer_samples", "Buffer (samples)", "raw", "None", "more is faster, but queues more. None is 4 to 8 ms; 0 keeps GNU Radio's size")
BURSTS = [
    Field("length_tag_key", "Length tag", "string", "packet_len", "the key of the tag that starts a burst. tx_sob and tx_eob frame one too"),
    Field("wall_clock", "Bursts keep", {"False": "Sample time", "True": "Wall-clock time"}, "False", "how far the UAV flies between bursts that have no tx_time or rx_time tag"),
]
POSE_DELAY = Field("pose_delay_s", "Pose delay (s)", "real", "0.3", "how far behind their sender's clock live poses are played; more than the time between two, plus their jitter")

TRUTH = Field("truth", "True values", {"none": "None", "gain": "Gain", "pitch": "Gain and pitch", "attitude": "Gain, pitch, roll and yaw"}, "none", "adds outputs", on_canvas=False)
TRUE_GAINS = Field("truth_outputs", "True gains", {"False": "No", "True": "Yes"}, "False", "adds an output for each link", on_canvas=False)
TOPOLOGY = Field("topology", "Topology", {"parallel": "Parallel (M to M)", "sum": "Sum (M to 1)", "fanout": "Fan-out (1 to M)"}, "parallel", on_canvas=True)
NUM_UAVS = Field("num_uavs", "UAVs", "int", "4", "1 to 256", on_canvas=True)
ELEMENTS = Field("positions_m", "Elements (m; forward, right, down)", "raw", "[(0.4, 0, 0), (0.4, 0.025, 0)]", "each is a position, with the pattern of Element, or the id of a UAV Antenna variable")
MIMO = [
    Field("direction", "Direction", {"down": "UAV to ground", "up": "Ground to UAV"}, "down", on_canvas=True),
    Field("uav_antennas_m", "On the UAV (m; forward, right, down)", "raw", "[(0.2, 0, 0), (-0.2, 0, 0)]", "each is a position, with the pattern of Element, or the id of a UAV Antenna variable"),
    Field("ground_antennas_m", "At the station (m; north, east, down)", "raw", "[(0.5, 0, 0), (-0.5, 0, 0)]", "each is a position from the station, with the pattern of its antenna, or the id of a UAV Antenna variable"),
]
PLACEMENT = [
    Field("placement", "Angles and gains from", {"scenario": "The scenario", "positions": "Positions"}, "scenario"),
    *_if(
        "placement == 'positions'",
        Field("uav_positions_m", "UAVs (m; north, east, down)", "raw", "[(30, 0, -100), (0, 30, -100), (-30, 0, -100), (0, -30, -100)]", "100 m up is -100"),
        Field("user_position_m", "User (m)", "raw", "(0, 0, 0)"),
        Field("scatterer_positions_m", "Shared scatterers (m)", "raw", "None", "a list of positions; None draws them around the user"),
        Field("scatter_radius_m", "Scatter radius (m)", "real", "50", "of drawn scatterers"),
        Field("wideband", "Delays from the geometry", "bool", "False"),
    ),
]

NUM_STREAMS = Field("num_streams", "Streams", "int", "4", "1 to 256", on_canvas=True)
CURVE = [
    Field("max_lag_s", "Longest lag (s)", "real", "0.05", "coherence times down to a thousandth of it are resolved", on_canvas=True),
    Field("threshold", "Threshold", "real", "0.5", "the coherence time is where |ACF| falls to it"),
    Field("average", "Average over", {"time": "Time", "epochs": "Epochs"}, "time", "epochs need a channel whose Flight is Epochs, each longer than anchor plus longest lag", on_canvas=True),
    Field("anchor_s", "Anchor t (s)", "real", "0", "the instant within each epoch", "average == 'epochs'"),
    Field("num_points", "ACF points", "int", "256", "the length of an ACF vector, from lag 0 to the longest"),
]
MEMORY = [
    Field("memory", "Memory", {"all": "All so far", "window": "Running window"}, "all", on_canvas=False),
    Field("window_s", "Window (s)", "real", "2", when="memory == 'window'", on_canvas=True),
    Field("update_s", "Update every (s)", "real", "0.1", "stream time between outputs and messages"),
]
REFERENCE = [
    Field("reference", "Reference input", {"False": "No", "True": "Yes"}, "False", "a modulated signal needs what was sent", on_canvas=False),
    Field("delay_samples", "Delay (samples)", "int", "0", "how far the input lags the reference", "reference == 'True'"),
]
DETREND = Field("detrend", "Detrend", "bool", "False", "removes an oscillator's steady drift, which an accelerating UAV would also show", "average == 'time'")
STREAM_ACFS = Field("acf_outputs", "ACF outputs", {"False": "No", "True": "Yes"}, "False", "adds one for each stream", on_canvas=False)
PACED = Field("paced", "Pace input", {"False": "No", "True": "Yes"}, "False", "takes an estimator's ACF and answers each curve with one, so that one sink can show both", on_canvas=False)
GUI_HINT = Field("gui_hint", "GUI Hint", "gui_hint", "", "row, column, rows, columns, as for a stock sink. Empty puts it below the others", on_canvas=False)
COHERENCE_VIEW = [
    Field("scenario", "Scenario", "raw", "None", "for theory: the id of the channel's UAV Scenario variable, or for a swarm a list of ids. None shows no theory", on_canvas=True),
    SEED._replace(help="the channel's. Theory over time is that of this one flight"),
    UAV._replace(help="the channel's, or a swarm's first"),
    Field("title", "Title", "string", "Coherence time", on_canvas=False),
]
FLIGHT_VIEW = [
    Field("title", "Title", "string", "Flight", on_canvas=False),
    Field("span_s", "Time axis (s)", "raw", "None", "how much of the flight the plots show. None fits the route, or else is 30 s"),
]
MAVLINK = [
    Field("address", "Address", "string", "udp:127.0.0.1:14551", "udp:HOST:PORT listens there, and tcp:HOST:PORT connects there", on_canvas=True),
    Field("system", "System id", "raw", "None", "None takes the first aircraft that is heard. A list, such as [1, 2, 3], feeds a swarm in that order"),
    Field("origin_deg", "Origin (lat, lon)", "raw", "None", "from where metres count; None takes the origin of the first aircraft"),
]
# fmt: on
