"""Find the hover in a flight log, print its coherence time, and fit wobble and drift to it.

It takes the longest hover, or the window of --start and --end. The mean attitude is removed, so the
UAV faces north and --los-azimuth counts from its nose. Position is used if the log has it.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import theory
from .._base.wording import seconds_text
from .._formats.scenarios.fields import typed_parameters
from .._formats.scenarios.file import save_scenario
from .._model import traits
from .._model.pose.drift import Drift
from .._model.pose.wobble import Gaussian, Recorded
from .._model.scenario import Scenario
from .._testbench.hover import Hover, fit_hover
from .._testbench.hover_fit import evenly_spaced
from . import options, plots
from .sweep import result_text

_AXES = ("roll", "pitch", "yaw")
_DIRECTIONS = ("forward", "right", "down")
#: The fields of a `Hover` that are too large for its JSON.
_NO_RESULTS = "log", "replay", "fit"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help=".ulg, .bin, .log, .tlog or CSV")
    options.add_log_flags(parser)
    options.add_quantity(parser, "threshold", "the level that |ACF| falls to (0.5)", 0.5)
    parser.add_argument("--attitude-only", action="store_true", help="leave the position out")
    text = "the fitted scenario (NAME-hover.yaml, numbered if that exists)"
    parser.add_argument("--output", type=Path, help=text)
    parser.add_argument("--json", action="store_true", help="print JSON")
    plots.add_plot_flags(parser, "NAME-hover.png")
    logged = [key for key in typed_parameters() if key.startswith(("drift", "track", "flight"))]
    options.add_scenario_flags(parser, without=[*options.WOBBLE_KEYS, *logged])


def run(args: argparse.Namespace) -> int:
    base = options.scenario_from(args)
    options.require_carrier(args)
    asked = {"threshold": args.threshold, "attitude_only": args.attitude_only}
    hover = fit_hover(args.log, base, **asked, **options.log_arguments(args))
    output = options.fit_path(args, f"{args.log.stem}-hover.yaml")
    save_scenario(hover.fit, output)
    print(options.json_text(_results(hover)) if args.json else _report(hover, output))
    stem = f"{args.log.stem}-hover" if args.output else output.stem
    plots.save_plot(args, stem, lambda: _figure(hover, args.threshold))
    return 0


def _parts(hover: Hover) -> tuple[Gaussian, Drift | None]:
    """What was fitted to the log."""
    assert isinstance(hover.fit.wobble, Gaussian)
    return hover.fit.wobble, hover.fit.drift if _has_position(hover) else None


def _has_position(hover: Hover) -> bool:
    return hover.replay.track is not None and hover.fit.track is None


def _results(hover: Hover) -> dict[str, Any]:
    wobble, drift = _parts(hover)
    fitted = {"fit": asdict(wobble), "drift": drift and asdict(drift)}
    return {key: x for key, x in vars(hover).items() if key not in _NO_RESULTS} | fitted


def _report(hover: Hover, output: Path) -> str:
    def span(window: tuple[float, float]) -> str:
        return f"{window[0]:.1f} to {window[1]:.1f} s"

    def angles(values: Sequence[float]) -> str:
        return ", ".join(f"{name} {value:.2f}" for name, value in zip(_AXES, values)) + " deg RMS"

    def centi(values: Sequence[float]) -> str:
        return ", ".join(f"{round(100 * value, 1) + 0:.1f}" for value in values)

    def sizes(rms_m: Sequence[float], rms_mps: Sequence[float]) -> str:
        return f"{centi(rms_m)} cm and {centi(rms_mps)} cm/s RMS"

    wobble, drift = _parts(hover)
    low, high = wobble.band_hz

    def seconds(key: str) -> str:
        time = getattr(hover, key)
        return result_text(vars(hover), key) if key in hover.never_falls else seconds_text(time, 3)

    def both(key: str) -> str:
        return f" with position, {seconds('attitude_' + key)} from attitude alone" if drift else ""

    at = f" at {hover.fit.carrier_hz / 1e9:g} GHz"
    logged = seconds("coherence_time_s") + at + both("coherence_time_s")
    fitted = seconds("fit_coherence_time_s") + both("fit_coherence_time_s")
    lines = {
        "hovering": ", ".join(map(span, hover.hovers_s)) or "not found",
        "window": f"{span(hover.window_s)}: {angles(hover.rms_deg)}",
        "antenna": _antenna_text(hover.fit),
        "coherence time": logged,
        "Gaussian fit": f"{angles(wobble.rms_deg)}, {low:g} to {high:g} Hz",
    }
    if drift:
        lines["drift fit"] = f"{sizes(drift.rms_m, drift.speed_rms_mps)} ({', '.join(_DIRECTIONS)})"
        if any(drift.fast_rms_m):
            lines["its fast part"] = sizes(drift.fast_rms_m, drift.fast_speed_rms_mps)
    lines["the fit gives"] = fitted
    if hover.velocity_bias_mps and hover.position_scatter_m:
        lines["disagreement"] = (
            f"velocity against position, {centi(hover.velocity_bias_mps)} cm/s and "
            f"{centi(hover.position_scatter_m)} cm RMS (north, east, down)"
        )
    lines["scenario"] = str(output)
    text = [f"{name + ':':17}{value}" for name, value in lines.items()]
    if drift:
        text.append("A receiver that tracks frequency suffers less from drift than this suggests.")
    return "\n".join(text)


def _antenna_text(scenario: Scenario) -> str:
    place = ", ".join(f"{metres:g}" for metres in traits.arm_m(scenario))
    sight = "" if scenario.ground else f", line of sight {scenario.los_aod_deg:g} deg from down"
    return f"at {place} m ({', '.join(_DIRECTIONS)}){sight}"


def _figure(hover: Hover, threshold: float) -> Any:
    track = hover.replay.track if _has_position(hover) else None
    figure, panels = plots.new_figure(2, 3 if track else 2, (14 if track else 11, 7))
    (flight, window, *place), (spectrum, curves, *speed) = panels
    log = hover.log
    flight.plot(log.time_s, np.transpose([log.roll_deg, log.pitch_deg]), linewidth=0.7)
    for span in hover.hovers_s:
        flight.axvspan(*span, color="tab:green", alpha=0.2)
    flight.set(title="The whole log; hovering is green", xlabel="time (s)", ylabel="angle (deg)")
    _draw_wobble(hover, window, spectrum)
    shown = {"log": hover.replay, "fit": hover.fit}
    if track:
        shown["log, attitude alone"] = replace(hover.replay, track=None)
        times, places = hover.window_s[0] + track.time_s, 100 * track.position_m
        place[0].plot(times, places, linewidth=0.9)
        place[0].set(title="Position", xlabel="time (s)", ylabel="distance (cm)")
        place[0].legend(_DIRECTIONS)
        speed[0].plot(times, np.gradient(places, times, axis=0), linewidth=0.9)
        speed[0].set(title="Velocity", xlabel="time (s)", ylabel="speed (cm/s)")
    assert isinstance(hover.replay.wobble, Recorded)
    longest = min(5 * hover.coherence_time_s, hover.replay.wobble.time_s[-1] / 4)
    lags = np.linspace(0, longest, 100)
    for label, scenario in shown.items():
        curves.plot(lags * 1e3, np.abs(theory.acf(scenario, lags)), label=label)
    plots.acf_axes(curves, f"Channel at {hover.fit.carrier_hz / 1e9:g} GHz", longest, threshold)
    curves.legend()
    return figure


def _draw_wobble(hover: Hover, window: Any, spectrum: Any) -> None:
    from scipy.signal import welch  # slow to import

    assert isinstance(hover.replay.wobble, Recorded)
    step, angles = evenly_spaced(hover.replay.wobble)
    times = hover.window_s[0] + step * np.arange(angles.shape[1])
    hertz, densities = welch(angles, 1 / step, nperseg=max(angles.shape[1] // 3, 16))
    fit, _ = _parts(hover)
    starts, *levels = np.transpose(fit.spectrum or ())
    edges = np.r_[starts, fit.band_hz[1]].clip(min=hertz[1])
    for name, angle, density, level in zip(_AXES, angles, densities, levels):
        (line,) = window.plot(times, angle, linewidth=0.9, label=name)
        spectrum.loglog(hertz[1:], np.maximum(density[1:], 1e-12), linewidth=0.6, alpha=0.6)
        spectrum.step(edges, np.r_[level, level[-1]].clip(1e-12), where="post", c=line.get_color())
    window.set(title="The window, less its mean", xlabel="time (s)", ylabel="angle (deg)")
    window.legend()
    spectrum.set_xlim(10 ** np.floor(np.log10(hertz[1])), 10 ** np.ceil(np.log10(hertz[-1])))
    title = "Spectrum; the steps are the fit"
    spectrum.set(title=title, xlabel="frequency (Hz)", ylabel="density (deg²/Hz)")
