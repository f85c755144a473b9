"""Fade a live link between two ZeroMQ radios, such as srsRAN's or GNU Radio's REQ and REP blocks.

It requests complex64 samples from the transmitter's REP socket (--from), and serves them to the
receiver on its own (--to). While it runs, type a command, or send it to --control:

  on | off                        switch the channel and the noise in, or to an exact bypass
  carrier_hz=2.4GHz gain_db=-10   any keys of a scenario file, noise_dbfs or reverse_carrier_hz
  {"wobble": "wiener"}            the same as JSON
  status | quit
"""

from __future__ import annotations

import argparse
import os
import re
import sys
import time
from contextlib import suppress
from typing import Any

from .._formats import text
from .._formats.fields import typed_value
from .._testbench.bridge import Bridge
from .._testbench.bridge.relay import POLL_MS, attach, zmq
from . import options

_DIRECTIONS = ("forward", "reverse")
_STATUS_S = {True: 0.5, False: 10.0}  # on a terminal, and in a log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, name, required, meaning in (
        ("--from", "source", True, "the transmitter's address, as in tcp://127.0.0.1:2000"),
        ("--to", "sink", True, "the address to bind for the receiver"),
        ("--reverse-from", "reverse_source", False, "the other direction's transmitter"),
        ("--reverse-to", "reverse_sink", False, "the address to bind for its receiver"),
        ("--control", "control", False, "bind a REP socket that takes commands from anyone"),
    ):
        parser.add_argument(flag, dest=name, required=required, metavar="ADDRESS", help=meaning)
    options.add_quantity(parser, "samp_rate", "the radios' rate", metavar="HZ", required=True)
    options.add_quantity(parser, "reverse_carrier_hz", "the other direction's carrier (the same)")
    options.add_quantity(parser, "noise_dbfs", "add noise of this power; amplitude 1 is 0 dBFS")
    parser.add_argument("--bypass", action="store_true", help="start with the channel off")
    parser.add_argument("--quiet", action="store_true", help="show no status line")
    options.add_draw_flags(parser)
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    ends = args.source, args.sink, args.reverse_source, args.reverse_sink
    draw = args.seed or 0, args.epoch_s, args.uav or 0, not args.bypass
    more = args.noise_dbfs, *ends[2:], args.reverse_carrier_hz
    bridge = Bridge(
        args.source, args.sink, args.samp_rate, options.scenario_from(args), *draw, *more
    )
    with suppress(KeyboardInterrupt), bridge, zmq.Context() as own, own.socket(zmq.REP) as control:
        control.maxmsgsize, control.linger = text.MAX_BYTES, POLL_MS
        if args.control:
            attach(control, "bind", args.control)
        for source, sink in filter(all, (ends[:2], ends[2:])):
            print(f"bridging {source} to {sink}", file=sys.stderr, flush=True)
        _attend(Desk(bridge), control, args.quiet)
    counts = " and ".join(f"{way['samples']:,}" for way in bridge.status())
    print(f"\nstopped after {counts} samples", file=sys.stderr)
    return 0


class Desk:
    """Carries out commands, and tells the state."""

    def __init__(self, bridge: Bridge) -> None:
        self.bridge, self.done = bridge, False
        self._mark = time.monotonic(), [0, 0]

    def command(self, line: str) -> str:
        """Answers "ok", the status, or "error: ..." if it has changed nothing."""
        word = line.strip().lower()
        if word in ("", "status"):
            return self.status()
        if word == "quit":
            self.done = True
            return "ok"
        try:
            switch = word in ("on", "off")
            self.bridge.update(**{"enabled": word == "on"} if switch else _values(line))
        except Exception as error:
            return f"error: {error}"
        return "ok"

    def status(self) -> str:
        (then, before), ways = self._mark, self.bridge.status()
        now, counts = time.monotonic(), [way["samples"] for way in ways]
        if now - then > 0.4:
            self._mark = now, counts
        first = ways[0]["settings"]
        parts = [f"on, {first.scenario.wobble.name}" if first.enabled else "bypass"]
        for name, way, count, earlier in zip(_DIRECTIONS, ways, counts, before):
            link = way["settings"]
            speed = (count - earlier) / max(now - then, 1e-6) / link.samp_rate
            state = f"{speed:.2f}x real time" if way["state"] == "running" else way["state"]
            carrier, seconds = link.scenario.carrier_hz / 1e9, count / link.samp_rate
            parts.append(f"{name} {carrier:g} GHz: {seconds:.1f} s, {state}")
        return " | ".join(parts)


def _values(line: str) -> dict[str, Any]:
    if line.lstrip().startswith("{"):
        return dict(text.parse(line, json_only=True))
    before, *pairs = re.split(r"(?:^|\s)(\w+)\s*=", line.strip())
    if before or not pairs:
        raise ValueError(f"{line.strip()!r:.60} is none of on, off, status, quit and key=value")
    words = {"none": None, "true": True, "false": False}
    return {
        key: words.get(value.lower(), typed_value(key, value))
        for key, value in zip(pairs[::2], map(str.strip, pairs[1::2]))
    }


def _may_read_input() -> bool:
    """A job in the background is stopped if it reads the terminal."""
    try:
        return not os.isatty(0) or os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False


def _attend(desk: Desk, control: Any, quiet: bool) -> None:
    live = sys.stderr.isatty()
    if live and not quiet:
        print(file=sys.stderr)  # room for the status line
    listening, typed, due = sys.stdin is not None, b"", time.monotonic() + 0.5
    while not desk.done:
        poller = zmq.Poller()
        poller.register(control, zmq.POLLIN)
        if listening and _may_read_input():
            poller.register(0, zmq.POLLIN)
        events = dict(poller.poll(POLL_MS))
        if control in events:
            control.send_string(desk.command(text.decode(control.recv_multipart()[-1])))
        if 0 in events:
            try:
                data = os.read(0, 1 << 16)
            except OSError:  # as under nohup
                data = b""
            listening = bool(data)
            *lines, typed = (typed + (data or b"\n" * bool(typed))).split(b"\n")
            for line in lines:
                print(desk.command(text.decode(line)), end="\n\n" if live else "\n", flush=True)
        desk.bridge.status()  # raises if it has failed
        if not quiet and time.monotonic() >= due:
            due = time.monotonic() + _STATUS_S[live]
            _show(desk.status(), live)


def _show(status: str, live: bool) -> None:
    if not live:
        print(status, file=sys.stderr, flush=True)
    elif _may_read_input():
        # On the line above the cursor, so that what is being typed stays.
        width = os.get_terminal_size(2).columns or 80
        print(f"\0337\033[A\r{status[: width - 1]}\033[K\0338", end="", file=sys.stderr, flush=True)
