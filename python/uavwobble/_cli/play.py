"""Play a log's poses as live MAVLink, at their own pace, in place of an aircraft.

Give it the address of the listener. It sends to udp:HOST:PORT, and serves tcp:HOST:PORT. A .tlog's
attitudes and positions go out as they were logged. Any other log, or a mission, is sampled.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from .._formats.mavlink.listener import read_address
from .._formats.mavlink.player import packets, play
from .._formats.terrain import terrain_from
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="a flight log or a mission")
    parser.add_argument("address", metavar="ADDRESS", help="as in udp:127.0.0.1:14551")
    parser.add_argument("--speed", type=float, default=1.0, help="0.5 plays at half the pace (1)")
    options.add_quantity(parser, "start_s", "where to start, from the log's first pose (0)", 0.0)
    options.add_quantity(parser, "end_s", "where to end")
    options.add_quantity(parser, "rate_hz", "poses a second, but for a .tlog (20)")
    text = "for a mission: elevation files, or level"
    parser.add_argument("--terrain", metavar="FILE", help=text)
    text = "the system id to send as (1), or the one to play of a .tlog (all)"
    parser.add_argument("--system", type=int, metavar="ID", help=text)


def run(args: argparse.Namespace) -> int:
    address = read_address(args.address, "ADDRESS")
    asked = args.start_s, args.end_s, args.rate_hz, args.system, terrain_from(args.terrain, Path())
    every = packets(args.log.expanduser(), *asked)
    played_s = play(every, address, args.speed, lambda text: print(text, file=sys.stderr))
    print(f"played {played_s:.1f} s of {args.log}", file=sys.stderr)
    return 0
