"""Measure a recording's coherence time, and plot its ACF.

A steady carrier needs no more. For a modulated signal, give what was sent as --reference; the delay
between the two is found, up to a million samples either way.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .._formats.files import refuse_to_replace
from .._model.display import seconds_text
from .._testbench.measure import Measurement, measure_recording
from . import options, plots
from .progress import Progress

_ARGUMENTS = "max_lag_s threshold samp_rate format delay_samples epoch_s anchor_s"
_JSON = "status coherence_time_s error_s threshold max_lag_s average samp_rate delay_samples"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the received signal")
    parser.add_argument("--reference", type=Path, metavar="TX", help="the sent signal")
    options.add_recording_flags(parser)
    options.add_quantity(parser, "delay_samples", "how far IN lags TX (found)", metavar="N")
    options.add_quantity(parser, "max_lag_s", "the longest lag (chosen to suit the channel)")
    options.add_quantity(parser, "threshold", "the level that |ACF| falls to (0.5)", 0.5)
    options.add_quantity(parser, "epoch_s", "average over epochs of this length (as in metadata)")
    options.add_quantity(parser, "anchor_s", "by epochs, the instant within each (0)", 0.0)
    parser.add_argument("--json", action="store_true", help="print JSON")
    plots.add_plot_flags(parser, "NAME-acf.png")


def run(args: argparse.Namespace) -> int:
    given = {key: getattr(args, key) for key in _ARGUMENTS.split()}
    with Progress("measuring", quiet=args.quiet) as progress:
        found = measure_recording(args.input, args.reference, progress=progress.show, **given)
    plot = plots.plot_path(args, f"{args.input.name.split('.')[0]}-acf.png")
    if plot:
        refuse_to_replace(plot, *found.files)
    if args.json:
        print(options.json_text({key: getattr(found, key) for key in _JSON.split()}))
    else:
        if found.delay_samples is not None:
            print(f"delay: {found.delay_samples} samples")
        print(f"coherence time: {found}")
    if plot:
        plots.save_or_warn(lambda: _figure(found, args.input.name), plot)
    return 0 if found.status in ("ok", "never_falls") else 1


def _figure(found: Measurement, name: str) -> object:
    figure, axis = plots.new_figure()
    lags, size = found.lags_s * 1e3, np.abs(found.acf)
    axis.plot(lags, size)
    axis.fill_between(lags, size - found.acf_error, size + found.acf_error, alpha=0.3)
    span = found.max_lag_s
    if found.status == "ok":
        span = min(span, 6 * found.coherence_time_s)
        label = f"coherence time {seconds_text(found.coherence_time_s)}"
        axis.plot(found.coherence_time_s * 1e3, found.threshold, "o", label=label)
        axis.legend()
    plots.acf_axes(axis, name.replace("$", r"\$"), span, found.threshold)
    return figure
