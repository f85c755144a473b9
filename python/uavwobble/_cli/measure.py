"""Measure a recording's coherence time, Doppler spectrum, K and SNR, and plot them.

A steady carrier needs no more. For a modulated signal, give what was sent as --reference; the delay
between the two is found, up to a million samples either way. It may be one frame that the
transmitter loops.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base.maths import decibels
from .._base.wording import seconds_text
from .._formats.files import check_output
from .._testbench.measure import Measurement, measure_recording
from . import options, plots
from .options import Progress

_ARGUMENTS = "max_lag_s threshold samp_rate format delay_samples epoch_s anchor_s detrend"
_JSON = (
    "status coherence_time_s error_s threshold max_lag_s average samp_rate delay_samples "
    "lowest_acf longest_lag_s doppler_shift_hz doppler_spread_hz k_factor snr_db delay_spread_s "
    "several_paths slip_ppm drift_hz_per_s looped gaps lost_samples warnings k_factor_error"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the received signal")
    parser.add_argument("--reference", type=Path, metavar="TX", help="the sent signal")
    options.add_recording_flags(parser)
    options.add_quantity(parser, "delay_samples", "how far IN lags TX (found)", metavar="N")
    options.add_quantity(parser, "max_lag_s", "the longest lag (chosen to suit the channel)")
    options.add_quantity(parser, "threshold", "the level that |ACF| falls to (0.5)", 0.5)
    options.add_quantity(parser, "epoch_s", "average over epochs of this length (as in metadata)")
    options.add_quantity(parser, "anchor_s", "by epochs, the instant within each (0)", 0.0)
    parser.add_argument("--detrend", action="store_true", help="remove an oscillator's drift")
    parser.add_argument("--json", action="store_true", help="print JSON")
    plots.add_plot_flags(parser, "NAME-acf.png")


def run(args: argparse.Namespace) -> int:
    given = {key: getattr(args, key) for key in _ARGUMENTS.split()}
    with Progress("measuring", quiet=args.quiet) as progress:
        found = measure_recording(args.input, args.reference, progress=progress.show, **given)
    if args.plot:
        check_output(args.plot)
    if args.json:
        print(options.json_text({key: getattr(found, key) for key in _JSON.split()}))
    else:
        print(*_lines(found, args.detrend), sep="\n")
    name = args.input.name
    plots.save_plot(args, f"{name.split('.')[0]}-acf", lambda: _figure(found, name))
    return 0 if found.status in ("ok", "never_falls") else 1


def _lines(found: Measurement, detrend: bool) -> Iterator[str]:
    if found.delay_samples is not None:
        yield f"delay: {found.delay_samples} samples" + ", reference repeated" * found.looped
    if found.slip_ppm:
        yield f"clock slip: {found.slip_ppm:+.3g} ppm, tracked"
    if detrend:
        drift = found.drift_hz_per_s
        yield f"drift: {drift:.3g} Hz/s, removed" if drift else "drift: no steady one was found"
    yield f"coherence time: {found}"
    if len(found.doppler_hz):
        yield f"Doppler spread: {found.doppler_spread_hz:.3g} Hz RMS, around {_shift(found)}"
        yield f"Rician K: {_k_text(found)}"
        yield f"SNR: {_snr_text(found)}"
        if len(found.delays_s):
            yield f"delay spread: {found.delay_spread_s * 1e9:,.0f} ns RMS"


def _shift(found: Measurement) -> str:
    return f"{round(found.doppler_shift_hz, 1) + 0:,g} Hz"


def _k_text(found: Measurement) -> str:
    if not math.isfinite(k := found.k_factor):
        return "inf" if k > 0 else "too uncertain to tell"
    text = f"{k:.3g} +- {float(f'{found.k_factor_error:.2g}'):g}"
    return f"{text} ({10 * math.log10(k):.1f} dB)" if k else text


def _snr_text(found: Measurement) -> str:
    if not math.isfinite(found.snr_db):
        return f"too {'high' if found.snr_db > 0 else 'low'} to tell"
    return "at least " * found.several_paths + f"{found.snr_db:.1f} dB"


def _figure(found: Measurement, name: str) -> object:
    panels = [_acf]
    if len(found.doppler_hz):
        panels += [_doppler, _delays] if len(found.delays_s) else [_doppler]
    figure, axes = plots.new_figure(1, len(panels), (1.6 + 4 * len(panels), 4.2))
    for panel, axis in zip(panels, np.ravel(axes)):
        panel(axis, found)
    title = name.replace("$", r"\$")
    if len(panels) > 1:
        title += f":  K {_k_text(found)},  SNR {_snr_text(found)}"
    figure.suptitle(title)
    return figure


def _acf(axis: Any, found: Measurement) -> None:
    lags, size = found.lags_s * 1e3, np.abs(found.acf)
    axis.plot(lags, size)
    axis.fill_between(lags, size - found.acf_error, size + found.acf_error, alpha=0.3)
    span, title = found.max_lag_s, "no coherence time"
    if found.status == "ok":
        span = min(span, 6 * found.coherence_time_s)
        title = f"coherence time {seconds_text(found.coherence_time_s)}"
        axis.plot(found.coherence_time_s * 1e3, found.threshold, "o")
    elif found.status == "never_falls":
        title = f"the ACF falls only to {found.lowest_acf:.2f}"
    plots.acf_axes(axis, title, span, found.threshold)


def _doppler(axis: Any, found: Measurement) -> None:
    axis.plot(found.doppler_hz - found.doppler_shift_hz, _decibels(found.doppler_spectrum))
    title = f"Doppler spread {found.doppler_spread_hz:.3g} Hz"
    axis.set(title=title, xlabel=f"Hz from {_shift(found)}", ylabel="power (dB)", ylim=(-40, 2))


def _delays(axis: Any, found: Measurement) -> None:
    axis.plot(found.delays_s * 1e6, _decibels(found.delay_profile))
    title = f"delay spread {found.delay_spread_s * 1e9:,.0f} ns"
    axis.set(title=title, xlabel="delay (µs)", ylabel="power (dB)", ylim=(-40, 2))


def _decibels(power: Any) -> Any:
    return decibels(power / power.max(), 1e-6)
