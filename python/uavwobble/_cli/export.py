"""Write each path's gain and delay against time, for MATLAB, Sionna or NumPy.

OUT is .npz or .mat. It holds times_s; gains and delays_s, each times x paths; carrier_hz, seed and
uav; and scenario, which is the text of a JSON scenario file.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from .._formats.path_file import export_paths
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT")
    options.add_quantity(parser, "duration_s", "how much of the flight (1)", 1.0)
    options.add_quantity(parser, "step_s", "between two times (short enough for every path)")
    options.add_quantity(parser, "start_s", "the first time (0)", 0.0)
    options.add_quantity(parser, "seed", "names the flight and the rays (0)", 0, metavar="N")
    text = "with Wiener wobble, the rate of the stream to match (1e6 with --step)"
    options.add_quantity(parser, "samp_rate", text, metavar="HZ")
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    asked = args.duration_s, args.step_s, args.start_s, args.seed, args.uav or 0, args.samp_rate
    times, width = export_paths(options.scenario_from(args), args.output, *asked)
    print(f"wrote {args.output}: {times:,} times of {width} paths", file=sys.stderr)
    return 0
