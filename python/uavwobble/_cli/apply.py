"""Fade a recording.

IN and OUT are SigMF (a pair's name, either of its files, or a .sigmf archive) or, with any other
ending, raw IQ. The output is as long as the input and lines up with it. Its metadata holds the
scenario, seed and noise: `uavwobble apply IN AGAIN --scenario OUT.sigmf-meta` makes it again.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from .._testbench.fade import fade_recording
from . import options
from .progress import Progress

_PASSED_ON = ("samp_rate", "format", "output_format", "seed", "epoch_s", "uav", "snr_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN")
    parser.add_argument("output", type=Path, metavar="OUT")
    options.add_recording_flags(parser)
    parser.add_argument("--output-format", metavar="TYPE", help="OUT's sample type (cf32)")
    options.add_quantity(parser, "snr_db", "add noise this far below the faded mean power")
    options.add_draw_flags(parser)
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    given = {key: getattr(args, key) for key in _PASSED_ON} | options.scenario_changes(args)
    with Progress("fading", 1, args.quiet) as bar:
        files, scenario = fade_recording(
            args.input,
            args.output,
            args.scenario,
            progress=lambda done: bar.advance(done - bar._done),
            **given,
        )
    if not args.quiet:
        what = f"{scenario.carrier_hz / 1e9:g} GHz, {scenario.wobble.name} wobble"
        print(f"wrote {' and '.join(map(str, files))} ({what})", file=sys.stderr)
    return 0
