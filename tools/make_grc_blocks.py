"""Writes grc/*.block.yml. Six dialogs share the scenario's fields, so they come from one table."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import grc_fields as f
from grc_fields import Field
from grc_yaml import as_text, block, count, port, values

CONTROL = {"domain": "message", "id": "control", "optional": True}
CONTROL_HELP = (
    "control: a dict of changes, such as {'carrier_hz': 2.4e9}, or one (key . value) pair"
)
POSE = {"domain": "message", "id": "pose", "optional": True}
POSE_HELP = "pose: from a MAVLink Source. A dict of position_m, velocity_mps, attitude_deg, time_s"
STATE = {"domain": "message", "id": "state", "optional": True}
STATE_HELP = "state: for a Flight View. A dict of position_m, gain_db, the paths and more"
RESET = {"domain": "message", "id": "reset", "optional": True}
RESULTS = {"domain": "message", "id": "results", "optional": True}
EPOCH = "${epoch_s if flight == 'epochs' else None}"
WINDOW = "${window_s if memory == 'window' else None}"
ANCHOR = "${anchor_s if average == 'epochs' else 0}"
STREAM = f"${{samp_rate}}, ${{seed}}, {EPOCH}"
SWITCHES = ", ".join(
    f"{key}=${{{key}}}"
    for key in (
        "enabled",
        "buffer_samples",
        "latency_samples",
        "noise_dbfs",
        "pose_delay_s",
        "snr_db",
        "signal_dbfs",
        "length_tag_key",
        "wall_clock",
    )
)


def channel_callbacks(dialog: str, number: str = "uav") -> list[str]:
    return [
        f"set_{number}(${{{number}}})",
        "set_samp_rate(${samp_rate})",
        "set_seed(${seed})",
        f"set_epoch_s({EPOCH})",
        "set_enabled(${enabled})",
        # Companion puts "self." before a keyword that is named as one of the variables is.
        "update(**{'noise_dbfs': ${noise_dbfs}, 'snr_db': ${snr_db}, "
        "'signal_dbfs': ${signal_dbfs}})",
        f"uavwobble.grc.retune(self.${{id}}, {dialog})",
    ]


def drain(ports: str) -> str:
    return f"\nuavwobble.grc.drain(self, self.${{id}}, {ports})"


def link_ports(links: str) -> dict[str, Any]:
    return {
        "inputs": [
            port("in", multiplicity=f"1 if topology == 'fanout' else {links}"),
            CONTROL,
            POSE,
        ],
        "outputs": [
            port("out", multiplicity=f"1 if topology == 'sum' else {links}"),
            port("gain", multiplicity=links, hide="truth_outputs != 'True'"),
            STATE,
        ],
    }


def variable(name: str, call: str, label: str, about: str, fields: list[Field]) -> dict[str, Any]:
    make, dialog = f"uavwobble.grc.{call}", values(fields)
    templates = {
        "var_make": f"self.${{id}} = ${{id}} = {make}({dialog})",
        # Written as self.id, the variable would depend on itself, and its setter would recurse.
        "callbacks": [
            f"self.set_${{id}}(uavwobble.grc.live(vars(self)['${{id}}'], {dialog}, {make}))"
        ],
    }
    more = {
        "value": f"${{ uavwobble.grc.preview(locals(), {make}) }}",
        "asserts": [f"${{ uavwobble.grc.is_valid(locals(), {make}) }}"],
    }
    return block(name, label, about, fields, templates, {}, name == "scenario", **more)


def track() -> dict[str, Any]:
    about = """A variable that says where a UAV flies. Give its id as the Track of a scenario,
        or of a channel (More settings: Flight). NED is north, east and down, so 100 m up
        is -100."""
    return variable("track", "track", "UAV Track", about, f.TRACK)


def ground() -> dict[str, Any]:
    about = """A variable for the ground station and its path loss. Give its id as the Ground of
        a scenario, or of a channel (More settings: Flight), and give that a Track or a place. Every
        path then has its true length at every instant. NED is north, east and down. With a
        Track or a velocity it is a car, or another UAV."""
    return variable("ground", "station", "UAV Ground Station", about, f.STATION)


def antenna() -> dict[str, Any]:
    about = """A variable for an antenna at either end. In a channel, a scenario or a ground
        station, set Antenna to "A variable" and give this id. At a station, forward and right are
        north and east. Polarisation counts where both ends have one."""
    return variable("antenna", "antenna", "UAV Antenna", about, f.ANTENNA)


def scenario() -> dict[str, Any]:
    fields = [f.SOURCE[0]._replace(kind={"fields": "This dialog", "file": "A file"}, help="")]
    fields += [f.SOURCE[2], *f.SCENARIO]
    about = """A variable that describes one UAV's link, or a swarm's from a file. Channels and
        theory curves share it: set their "Scenario from" to "A variable", and give this id."""
    return variable("scenario", "scenario", "UAV Scenario", about, fields)


def channel() -> dict[str, Any]:
    dialog = values([*f.SOURCE, *f.SCENARIO, f.UAV])
    fields = [
        f.SAMP_RATE,
        *f.SOURCE,
        *f.SCENARIO,
        f.TRUTH,
        f.UAV,
        *f.FLIGHT,
        f.SEED,
        f.BUFFER,
        *f.BURSTS,
        f.POSE_DELAY,
    ]
    about = """Puts the channel of a wobbling UAV on a stream. Every value can change while it
        runs: the flight carries on, and the output ramps over 10 ms. One sinusoidal flight is
        periodic, and has a coherence time of its own; the paper's is a mean over epochs."""
    make = (
        f"uavwobble.channel_cc(uavwobble.grc.scenario({dialog}), {STREAM}, ${{uav}}, "
        f"${{truth != 'none'}}, {SWITCHES})"
    ) + drain("range(1, ${dict(pitch=2, attitude=4).get(str(truth), 0)})")
    helps = {
        "Input": ["in: complex baseband", CONTROL_HELP, POSE_HELP],
        "Output": [
            "out: the faded signal. Each epoch's first sample is tagged wobble_epoch",
            "gain: the true complex gain",
            "pitch, roll, yaw: the true attitude in radians",
            STATE_HELP,
        ],
    }
    outputs = [
        port("out"),
        port("gain", optional=True, hide="truth == 'none'"),
        port("pitch", "float", optional=True, hide="truth in ('none', 'gain')"),
        *(port(x, "float", optional=True, hide="truth != 'attitude'") for x in ("roll", "yaw")),
        STATE,
    ]
    templates = {"make": make, "callbacks": channel_callbacks(dialog)}
    ports = {"inputs": [port("in"), CONTROL, POSE], "outputs": outputs}
    return block("channel_cc", "UAV Wobble Channel", about, fields, templates, helps, **ports)


def swarm() -> dict[str, Any]:
    each = [x._replace(kind="raw") if x.kind in ("real", "bool") else x for x in f.SCENARIO]
    dialog = values([f.NUM_UAVS, *f.SOURCE, *each, *f.PLACEMENT, f.SEED])
    fields = [f.SAMP_RATE, f.NUM_UAVS, f.TOPOLOGY, *f.SOURCE, *each, *f.PLACEMENT]
    fields += [f.TRUE_GAINS, f.FIRST_UAV, *f.FLIGHT, f.SEED, f.BUFFER, *f.BURSTS, f.POSE_DELAY]
    about = """A channel for each of M UAVs, which wobble independently. A scenario's field takes
        one value for all, or a list in square brackets with one for each UAV, as in [10, 20, 30,
        40]. A wobble frequency in round brackets is a range."""
    make = (
        f"uavwobble.swarm_channel_cc(uavwobble.grc.scenario({dialog}), {STREAM}, '${{topology}}', "
        f"${{truth_outputs}}, first_uav=${{first_uav}}, {SWITCHES})"
    )
    helps = {
        "Input": [
            "in: complex baseband",
            CONTROL_HELP + ". The key uav addresses one UAV",
            POSE_HELP + ", and uav",
        ],
        "Output": [
            "out: each link's signal, or their sum",
            "gain: each link's true gain",
            STATE_HELP,
        ],
    }
    templates = {"make": make, "callbacks": channel_callbacks(dialog, "first_uav")}
    ports = link_ports(count("num_uavs"))
    label = "UAV Swarm Channel"
    return block("swarm_channel_cc", label, about, fields, templates, helps, **ports)


def shared_by_elements() -> list[Field]:
    shared = [x for x in f.SCENARIO if x.id not in ("position_m", "antenna_offset_m")]
    patterns = {"isotropic": "Isotropic", "dipole": "Dipole", "patch": "Patch", "table": "Table"}
    patterns["variable"] = "A variable"
    element = Field("pattern", "Element", patterns, "isotropic", when="source == 'fields'")
    return [element if x.id == "pattern" else x for x in shared]


def array() -> dict[str, Any]:
    shared = [
        x._replace(default="gaussian") if x.id == "wobble" else x for x in shared_by_elements()
    ]
    dialog = values([f.ELEMENTS, *f.SOURCE, *shared, f.UAV])
    fields = [f.SAMP_RATE, f.ELEMENTS, f.TOPOLOGY, *f.SOURCE, *shared]
    fields += [f.TRUE_GAINS, f.UAV, *f.FLIGHT, f.SEED, f.BUFFER, *f.BURSTS, f.POSE_DELAY]
    about = """The channels of several antennas on one UAV: one flight, the same rays, and the
        right phases between the elements. Sum transmits from the array; fan-out receives."""
    make = (
        f"uavwobble.array_channel_cc(*uavwobble.grc.array({dialog}), {STREAM}, ${{uav}}, "
        f"'${{topology}}', ${{truth_outputs}}, {SWITCHES})"
    )
    helps = {
        "Input": ["in: complex baseband", CONTROL_HELP, POSE_HELP],
        "Output": [
            "out: each element's signal, or their sum",
            "gain: each element's true gain",
            STATE_HELP,
        ],
    }
    templates = {"make": make, "callbacks": channel_callbacks(dialog)}
    ports = link_ports(count("len(positions_m)"))
    return block("array_channel_cc", "UAV Array Channel", about, fields, templates, helps, **ports)


def mimo() -> dict[str, Any]:
    shared = shared_by_elements()
    dialog = values([*f.MIMO, *f.SOURCE, *shared, f.UAV])
    fields = [f.SAMP_RATE, *f.MIMO, *f.SOURCE, *shared]
    fields += [f.TRUE_GAINS, f.UAV, *f.FLIGHT, f.SEED, f.BUFFER, *f.BURSTS, f.POSE_DELAY]
    about = """Joins each antenna on one UAV to each at the ground station, through one flight and
        one set of scatterers, with true phases at both ends. The scenario needs a Ground."""
    make = (
        f"uavwobble.mimo_channel_cc(*uavwobble.grc.mimo({dialog}), ${{samp_rate}}, ${{seed}}, "
        f"'${{direction}}', {EPOCH}, ${{uav}}, ${{truth_outputs}}, {SWITCHES})"
    )
    helps = {
        "Input": ["in: what each antenna sends", CONTROL_HELP, POSE_HELP],
        "Output": [
            "out: what each antenna at the other end receives",
            "gain: the true matrix, row by row. A row is an output, and a column an input",
            STATE_HELP,
        ],
    }
    air, land = count("len(uav_antennas_m)"), count("len(ground_antennas_m)")
    ports = {
        "inputs": [
            port("in", multiplicity=f"{air} if direction == 'down' else {land}"),
            CONTROL,
            POSE,
        ],
        "outputs": [
            port("out", multiplicity=f"{land} if direction == 'down' else {air}"),
            port("gain", multiplicity=count(f"{air} * {land}"), hide="truth_outputs != 'True'"),
            STATE,
        ],
    }
    templates = {"make": make, "callbacks": channel_callbacks(dialog)}
    return block("mimo_channel_cc", "UAV MIMO Channel", about, fields, templates, helps, **ports)


def mavlink_source() -> dict[str, Any]:
    about = """Hears ArduPilot or PX4 and gives the aircraft's poses, for a channel's pose input. It
        sends nothing to the aircraft. `uavwobble play LOG ADDRESS` stands in for one."""
    make = "uavwobble.mavlink_source(${address}, ${system}, ${origin_deg})"
    helps = {"Output": ["pose: a dict of position_m, velocity_mps, attitude_deg and time_s"]}
    more = {"cite": False, "outputs": [{"domain": "message", "id": "pose"}]}
    return block(
        "mavlink_source", "MAVLink Source", about, f.MAVLINK, {"make": make}, helps, **more
    )


CURVE = "${max_lag_s}, ${threshold}, '${average}'"
CURVE_CALLBACKS = [
    "set_max_lag_s(${max_lag_s})",
    "set_threshold(${threshold})",
    f"set_anchor_s({ANCHOR})",
]
ESTIMATOR_CALLBACKS = [
    "set_update_s(${update_s})",
    "set_samp_rate(${samp_rate})",
    f"set_window_s({WINDOW})",
    *CURVE_CALLBACKS,
]
REPORTS = (
    f"anchor_s={ANCHOR}, num_points=${{num_points}}, update_s=${{update_s}}, "
    "buffer_samples=${buffer_samples}"
)
ACF_HELP = "acf: |ACF| at even lags. A vector sink's x step is longest lag / (points - 1)"


def acf_estimator() -> dict[str, Any]:
    fields = [f.SAMP_RATE, *f.CURVE, *f.MEMORY, *f.REFERENCE, f.DETREND, f.BUFFER]
    about = """Measures the running autocorrelation (ACF) and the coherence time of any complex
        stream. White noise and a carrier offset do not shorten the answer."""
    delay = "${delay_samples if reference == 'True' else 0}"
    detrend = "${detrend if average == 'time' else False}"
    make = (
        f"uavwobble.acf_estimator(${{samp_rate}}, {CURVE}, {WINDOW}, ${{reference}}, "
        f"delay_samples={delay}, detrend={detrend}, {REPORTS})"
    ) + drain("[0]")
    helps = {
        "Input": ["in: the received signal", "sent: the reference", "reset: any message"],
        "Output": [
            ACF_HELP,
            "time: the coherence time in seconds; inf if it never falls, NaN if not known yet. "
            "A Qt number sink shows both as 0",
            "results: for a Coherence View. A dict of status, coherence_time_s, error_s and more",
        ],
    }
    ports = {
        "inputs": [port("in"), port("sent", hide="reference != 'True'"), RESET],
        "outputs": [
            port("acf", "float", vlen="num_points", optional=True),
            port("time", "float", optional=True),
            RESULTS,
        ],
    }
    callbacks = [*ESTIMATOR_CALLBACKS, f"set_delay_samples({delay})", f"set_detrend({detrend})"]
    templates = {"make": make, "callbacks": callbacks}
    return block("acf_estimator", "ACF Estimator", about, fields, templates, helps, **ports)


def correlation_estimator() -> dict[str, Any]:
    fields = [f.SAMP_RATE, f.NUM_STREAMS, *f.CURVE, *f.MEMORY, f.STREAM_ACFS, f.BUFFER]
    about = """Measures the correlation matrix of M streams, and each one's coherence time. UAVs
        are uncorrelated over epochs; over the time of one hover they need not be."""
    make = (
        f"uavwobble.correlation_estimator(${{num_streams}}, ${{samp_rate}}, {CURVE}, {WINDOW}, "
        f"{REPORTS})"
    ) + drain("""range(${f"2 + ({num_streams})" if acf_outputs == 'True' else 2})""")
    helps = {
        "Input": ["in: the streams. Epochs come from the tags of the first", "reset: any message"],
        "Output": [
            "matrix: |R| at lag 0, row by row",
            "times: each stream's coherence time in seconds",
            "cross: the largest off-diagonal magnitude, over all lags",
            ACF_HELP + ". One for each stream, if ACF outputs is on",
            "results: for a Coherence View. A dict of status, coherence_time_s, matrix and more",
        ],
    }
    streams = count("num_streams")
    each = {"vlen": "num_points", "multiplicity": streams, "hide": "acf_outputs != 'True'"}
    ports = {
        "inputs": [port("in", multiplicity=streams), RESET],
        "outputs": [
            port("matrix", "float", vlen=f"{streams} ** 2", optional=True),
            port("times", "float", vlen=streams, optional=True),
            port("cross", "float", optional=True),
            port("acf", "float", optional=True, **each),
            RESULTS,
        ],
    }
    templates = {"make": make, "callbacks": ESTIMATOR_CALLBACKS}
    label = "Correlation Estimator"
    return block("correlation_estimator", label, about, fields, templates, helps, **ports)


def theory_curve() -> dict[str, Any]:
    dialog = values([*f.SOURCE, *f.SCENARIO, f.UAV])
    curve = [x._replace(help="") if x.id in ("max_lag_s", "average") else x for x in f.CURVE]
    fields = [*curve, f.PACED, *f.SOURCE, *f.SCENARIO, f.SEED, f.UAV]
    about = """What the ACF Estimator should see. Over time, that is the ACF of the one flight of
        this seed and UAV number, so give it the channel's. Over epochs it is the paper's ACF."""
    make = (
        f"uavwobble.theory_curve(uavwobble.grc.scenario({dialog}), {CURVE}, anchor_s={ANCHOR}, "
        "seed=${seed}, uav=${uav}, num_points=${num_points}, paced=${paced})"
    ) + drain("[0]")
    retune = f"self.${{id}}.set_scenario(uavwobble.grc.live(self.${{id}}.scenario(), {dialog}))"
    helps = {
        "Input": ["pace: an estimator's ACF. Without it, ten curves a second are sent"],
        "Output": [ACF_HELP, "time: the coherence time in seconds, or inf"],
    }
    ports = {
        "inputs": [port("pace", "float", vlen="num_points", hide="paced != 'True'")],
        "outputs": [
            port("acf", "float", vlen="num_points", optional=True),
            port("time", "float", optional=True),
        ],
    }
    templates = {
        "make": make,
        "callbacks": [*CURVE_CALLBACKS, "set_seed(${seed})", "set_uav(${uav})", retune],
    }
    return block("theory_curve", "ACF Theory", about, fields, templates, helps, **ports)


def view(
    name: str, label: str, about: str, fields: list[Field], arguments: str, **more: Any
) -> dict[str, Any]:
    """A Qt block. It is placed by a GUI Hint, and its class checks the dialog."""
    make = f"uavwobble.{name}({arguments})\n${{gui_hint() % ('self.' + str(id) + '.qwidget()')}}"
    templates = {"make": make, "callbacks": more.pop("callbacks")}
    more["asserts"] = [f"${{ uavwobble.grc.is_valid(locals(), uavwobble.{name}._check_dialog) }}"]
    more["flags"] = ["python", "need_qt_gui"]
    helps = more.pop("helps")
    return block(name, label, about, [*fields, f.GUI_HINT], templates, helps, False, **more)


def coherence_view() -> dict[str, Any]:
    about = """Shows an estimator's results: the coherence time in words, the ACF with its error
        band, and any warning. With a Scenario it adds theory. After a Correlation Estimator it
        shows each UAV's time, and the matrix as a heat map."""
    helps = {
        "Input": ["results: from an ACF Estimator or a Correlation Estimator"],
        "Output": [
            "reset: connect it to the estimator's reset. The mean then starts afresh when the "
            "scenario changes, and the view has a button for that"
        ],
    }
    keys = [field.id for field in f.COHERENCE_VIEW]
    return view(
        "coherence_view",
        "Coherence View",
        about,
        f.COHERENCE_VIEW,
        ", ".join(f"${{{key}}}" for key in keys),
        callbacks=[f"set_{key}(${{{key}}})" for key in keys],
        helps=helps,
        inputs=[{"domain": "message", "id": "results"}],
        outputs=[RESET],
    )


def flight_view() -> dict[str, Any]:
    about = """Shows a channel's flight: the route from above, height and attitude, the paths, and
        gain, Doppler shift and SNR against time. Of a hover it shows the wobble and the fading."""
    helps = {
        "Input": ["state: from one channel or several"],
        "Output": ["control: connect it to the channel's control, for pause, restart and seek"],
    }
    return view(
        "flight_view",
        "Flight View",
        about,
        f.FLIGHT_VIEW,
        "${title}, ${span_s}",
        callbacks=["set_title(${title})", "set_span_s(${span_s})"],
        helps=helps,
        inputs=[{"domain": "message", "id": "state"}],
        outputs=[CONTROL],
    )


def throttle() -> dict[str, Any]:
    """For the examples, and so in no category of the tree."""
    about = (
        "GNU Radio's own throttle, for flowgraphs that must open in any 3.10. Its early releases "
        "have only a Throttle block that the later ones deprecate."
    )
    sizes = {"complex": 8, "float": 4, "int": 4, "short": 2, "byte": 1}
    kind = {"options": list(sizes), "option_attributes": {"size": list(sizes.values())}}
    rate = {"id": "samples_per_second", "label": "Sample Rate", "dtype": "real"}
    return {
        "id": "uavwobble_throttle",
        "label": "Throttle",
        "flags": ["python", "throttle"],
        "parameters": [
            {"id": "type", "label": "Type", "dtype": "enum", **kind, "hide": "part"},
            rate | {"default": "samp_rate"},
        ],
        "inputs": [{"domain": "stream", "dtype": "${ type }"}],
        "outputs": [{"domain": "stream", "dtype": "${ type }", "optional": True}],
        "asserts": ["${ samples_per_second > 0 }"],
        "templates": {
            "imports": "from gnuradio import blocks",
            "make": "blocks.throttle(${type.size}, ${samples_per_second}, True)",
            "callbacks": ["set_sample_rate(${samples_per_second})"],
        },
        "documentation": about,
        "file_format": 1,
    }


def main(folder: Path) -> None:
    for make in (
        scenario,
        track,
        ground,
        antenna,
        channel,
        swarm,
        array,
        mimo,
        mavlink_source,
        acf_estimator,
        correlation_estimator,
        theory_curve,
        coherence_view,
        flight_view,
        throttle,
    ):
        entry = make()
        note = "# Written by tools/make_grc_blocks.py: make changes there.\n"
        (folder / f"{entry['id']}.block.yml").write_text(note + as_text(entry))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "grc")
