"""Find the hover in a flight log, print its coherence time, and fit Gaussian wobble to it.

It takes the longest hover, or the window of --start and --end. The mean attitude is removed, so the
UAV faces north and --los-azimuth counts from its nose.
"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from .. import theory
from .._formats.files import refuse_to_replace
from .._formats.flight_log.columns import ANGLE_UNITS, TIME_UNITS
from .._formats.scenario_file import save_scenario
from .._model.display import seconds_text
from .._model.scenario import Scenario
from .._model.wobble import Recorded
from .._testbench.hover import fit_hover
from .._testbench.hover_fit import evenly_spaced
from . import options, plots

_AXES = ("roll", "pitch", "yaw")
_RESULTS = ("hovers_s", "window_s", "rms_deg", "coherence_time_s", "fit_coherence_time_s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help=".ulg, .bin, .log, .tlog or CSV")
    options.add_quantity(parser, "start_s", "start of the window, from the first attitude sample")
    options.add_quantity(parser, "end_s", "end of the window")
    options.add_quantity(parser, "threshold", "the level that |ACF| falls to (0.5)", 0.5)
    parser.add_argument("--angle-unit", choices=ANGLE_UNITS, help="for CSV")
    parser.add_argument("--time-unit", choices=TIME_UNITS, help="for CSV")
    parser.add_argument("--columns", metavar="ROLE=HEADER,...", help="for CSV, as in pitch=imu2.p")
    parser.add_argument(
        "--output", type=Path, help="the fitted scenario (NAME-hover.yaml, numbered if that exists)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    plots.add_plot_flags(parser, "NAME-hover.png")
    options.add_scenario_flags(parser, without=options.WOBBLE_KEYS)


def run(args: argparse.Namespace) -> int:
    base = options.scenario_from(args)
    names = (f"{args.log.stem}-hover{f'-{n}' * (n > 1)}.yaml" for n in itertools.count(1))
    output = args.output or next(path for path in map(Path, names) if not path.exists())
    plot = plots.plot_path(args, f"{args.log.stem}-hover.png")
    for path in filter(None, (output, plot)):
        refuse_to_replace(path, args.log, args.scenario)
    hover = fit_hover(
        args.log,
        base,
        args.start_s,
        args.end_s,
        threshold=args.threshold,
        angle_unit=args.angle_unit,
        time_unit=args.time_unit,
        columns=_columns(args),
    )
    results = {key: getattr(hover, key) for key in _RESULTS} | {"fit": vars(hover.fit.wobble)}
    save_scenario(hover.fit, output)
    print(options.json_text(results) if args.json else _report(results, base, output))
    if plot:
        plots.save_or_warn(lambda: _figure(hover.log, results, hover.replay, hover.fit, args), plot)
    return 0


def _columns(args: argparse.Namespace) -> dict[str, str] | None:
    if args.columns is None:
        return None
    pairs = [item.partition("=") for item in args.columns.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError(f"--columns must be like time=t,pitch=imu2.p, not {args.columns!r:.80}")
    return {role.strip(): name for role, _, name in pairs}


def _report(results: dict[str, Any], scenario: Scenario, output: Path) -> str:
    def span(window: tuple[float, float]) -> str:
        return f"{window[0]:.1f} to {window[1]:.1f} s"

    def angles(values: list[float]) -> str:
        return ", ".join(f"{name} {value:.2f}" for name, value in zip(_AXES, values)) + " deg RMS"

    low, high = results["fit"]["band_hz"]
    at = f"at {scenario.carrier_hz / 1e9:g} GHz"
    lines = {
        "hovering": ", ".join(map(span, results["hovers_s"])) or "not found",
        "window": f"{span(results['window_s'])}: {angles(results['rms_deg'])}",
        "coherence time": f"{seconds_text(results['coherence_time_s'], 3)} {at}",
        "Gaussian fit": f"{angles(results['fit']['rms_deg'])}, {low:g} to {high:g} Hz",
        "that of the fit": seconds_text(results["fit_coherence_time_s"], 3),
        "scenario": str(output),
    }
    return "\n".join(f"{name + ':':17}{value}" for name, value in lines.items())


def _figure(
    whole: Recorded,
    results: dict[str, Any],
    replayed: Scenario,
    fitted: Scenario,
    args: argparse.Namespace,
) -> Any:
    from scipy.signal import welch  # slow to import

    figure, ((flight, window), (spectrum, curves)) = plots.new_figure(2, 2, (11, 7))
    flight.plot(whole.time_s, np.transpose([whole.roll_deg, whole.pitch_deg]), linewidth=0.7)
    for hover in results["hovers_s"]:
        flight.axvspan(*hover, color="tab:green", alpha=0.2)
    flight.set(title="The whole log; hovering is green", xlabel="time (s)", ylabel="angle (deg)")
    assert isinstance(replayed.wobble, Recorded)
    step, angles = evenly_spaced(replayed.wobble)
    times = results["window_s"][0] + step * np.arange(angles.shape[1])
    hertz, densities = welch(angles, 1 / step, nperseg=max(angles.shape[1] // 3, 16))
    for name, angle, density in zip(_AXES, angles, densities):
        window.plot(times, angle, linewidth=0.9, label=name)
        spectrum.loglog(hertz[1:], np.maximum(density[1:], 1e-12), linewidth=0.9)
    window.set(title="The window, less its mean", xlabel="time (s)", ylabel="angle (deg)")
    window.legend()
    low, high = results["fit"]["band_hz"]
    spectrum.axvspan(max(low, hertz[1]), max(high, hertz[1]), color="gray", alpha=0.2)
    title = "Spectrum; the fitted band is grey"
    spectrum.set(title=title, xlabel="frequency (Hz)", ylabel="density (deg²/Hz)")
    span = min(5 * results["coherence_time_s"], (times[-1] - times[0]) / 4)
    lags = np.linspace(0, span, 100)
    for label, scenario in (("log", replayed), ("Gaussian fit", fitted)):
        curves.plot(lags * 1e3, np.abs(theory.acf(scenario, lags)), label=label)
    plots.acf_axes(curves, f"Channel at {fitted.carrier_hz / 1e9:g} GHz", span, args.threshold)
    curves.legend()
    return figure
