"""Fade a recording.

IN is SigMF, WAV, .npy, .mat, GNU Radio's File Meta or raw IQ. OUT is a SigMF pair, or what its
ending says: .sigmf, .wav, .npy, or raw IQ such as .cf32. It is as long as the input and lines up
with it. Its metadata holds the scenario, seed and noise: `uavwobble apply IN AGAIN --scenario
OUT.sigmf-meta` makes it again.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from .._testbench.fade import fade_recording
from . import options
from .options import Progress

_PASSED_ON = "samp_rate format output_format seed epoch_s uav snr_db tx_level_dbfs"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN")
    parser.add_argument("output", type=Path, metavar="OUT")
    options.add_recording_flags(parser)
    parser.add_argument("--output-format", metavar="TYPE", help="OUT's sample type (cf32)")
    options.add_quantity(parser, "snr_db", "add noise this far below IN's level plus the mean gain")
    options.add_quantity(parser, "tx_level_dbfs", "that level (IN's mean power while on air)")
    options.add_draw_flags(parser)
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    given = {key: getattr(args, key) for key in _PASSED_ON.split()} | options.scenario_changes(args)
    with Progress("fading", quiet=args.quiet) as bar:
        faded = fade_recording(args.input, args.output, args.scenario, progress=bar.show, **given)
    if not args.quiet:
        what = f"{faded.scenario.carrier_hz / 1e9:g} GHz, {faded.scenario.wobble.name} wobble"
        what = "replayed paths" if faded.scenario.replay else what
        print(f"wrote {' and '.join(map(str, faded.files))} ({what})", file=sys.stderr)
    return 0
