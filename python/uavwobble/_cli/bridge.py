"""Fade live links between ZeroMQ radios, such as srsRAN's or GNU Radio's REQ and REP blocks.

It requests complex64 samples from a transmitter's REP socket (--from), and serves them to the
receiver on its own (--to). --network joins any radios by any links instead. While it runs, type a
command, or send it to --control:

  on | off                        switch the channel and the noise in, or to an exact bypass
  paused=false | paused=true      start the flight, or hold it where it is
  flight_time_s=20                go to that time of the flight; 0 starts it again
  carrier_hz=2.4GHz gain_db=-10   any keys of a scenario, seed or reverse_carrier_hz
  snr_db=20 rx_gain_db=auto       any keys of the levels below
  link=1 gain_db=-10              the same for one link; radio=NAME for one radio and its links
  pose position_m=50,0,-30        a live pose; also velocity_mps, attitude_deg, time_s and radio
  {"wobble": "wiener"}            the same as JSON
  status | status json | status json paths | quit
"""

from __future__ import annotations

import argparse
import inspect
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._bridge import Bridge
from .._bridge.sockets import attach, zmq
from .._formats import text
from .._formats.scenarios.values import word
from . import options
from .console import BridgeCommands, Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, name, meaning in (
        ("--from", "source", "the transmitter's address, as in tcp://127.0.0.1:2000"),
        ("--to", "sink", "the address to bind for the receiver"),
        ("--reverse-from", "reverse_source", "the other direction's transmitter"),
        ("--reverse-to", "reverse_sink", "the address to bind for its receiver"),
        ("--control", "control", "bind a REP socket that takes commands from anyone"),
        ("--mavlink", "mavlink", "follow the autopilot heard there, as in udp:127.0.0.1:14551"),
    ):
        parser.add_argument(flag, dest=name, metavar="ADDRESS", help=meaning)
    parser.add_argument("--network", type=Path, metavar="FILE", help="radios and links, in YAML")
    options.add_quantity(parser, "samp_rate", "the radios' rate", metavar="HZ")
    options.add_quantity(parser, "reverse_carrier_hz", "the other direction's carrier (the same)")
    options.add_quantity(parser, "latency_samples", "of every link (0 flat, 9 wideband)")
    meaning = "drop a network's radio that holds the others up for this long (2), or off"
    parser.add_argument("--timeout", "--timeout-s", dest="timeout_s", metavar="S", help=meaning)
    parser.add_argument("--bypass", action="store_true", help="start with the channel off")
    meaning = "hold the flight at its start until you type paused=false"
    switch: dict[str, Any] = {"nargs": "?", "const": "on", "metavar": "on|off", "type": str.lower}
    parser.add_argument("--paused", choices=("on", "off", "true", "false"), help=meaning, **switch)
    meaning = "write the links' states, as .csv or .jsonl; numbered if that exists"
    parser.add_argument("--record", type=Path, metavar="FILE", help=meaning)
    options.add_quantity(parser, "record_every_s", "the air time between its rows (0.1)")
    options.add_quantity(parser, "pose_delay_s", "how late live poses are played (0.3)")
    options.add_quantity(parser, "threads", "how many share the links (one a core)", metavar="N")
    parser.add_argument("--quiet", action="store_true", help="show no status line")
    options.add_draw_flags(parser)
    _add_levels(parser.add_argument_group("levels", "An amplitude of 1 is 0 dBFS."))
    options.add_scenario_flags(parser)


def _add_levels(group: Any) -> None:
    options.add_quantity(group, "snr_db", "add noise this far below what each receiver hears")
    options.add_quantity(group, "noise_dbfs", "or add noise of this power")
    levels = {
        "noise_figure_db": "or add thermal noise with this noise figure; it needs --tx-power",
        "tx_power_dbm": "each transmitter's power",
        "tx_level_dbfs": "the level of its samples for that power (0), and for --snr (measured)",
        "rx_gain_db": "each receiver's gain, or auto to undo the loss (auto with a path loss)",
    }
    levels |= {f"reverse_{key}": "that of the other direction (the same)" for key in levels}
    for key, meaning in levels.items():
        if key.endswith("rx_gain_db"):
            group.add_argument(*options.flag_names(key), dest=key, metavar="DB", help=meaning)
        else:
            options.add_quantity(group, key, meaning)


def _bridge(args: argparse.Namespace) -> Bridge:
    if args.network and (args.scenario or options.scenario_changes(args)):
        raise ValueError("scenario flags cannot go with --network: put them under scenario in it")
    scenario = None if args.network else options.scenario_from(args)
    values: dict[str, Any] = {**vars(args), "scenario": scenario}
    values["enabled"] = False if args.bypass else None
    values["paused"] = word(args.paused)
    return Bridge(**{key: values[key] for key in inspect.signature(Bridge).parameters})


def run(args: argparse.Namespace) -> int:
    bridge = _bridge(args)
    commands, console = BridgeCommands(bridge, named=bool(args.network)), Console(args.quiet)
    with suppress(KeyboardInterrupt), zmq.Context() as own, own.socket(zmq.REP) as control:
        control.maxmsgsize, control.linger = text.MAX_BYTES, 100
        if args.control:
            if args.control in bridge.addresses:
                raise ValueError(f"{args.control} is used twice: give --control a different one")
            attach(control, "bind", args.control)
        with console.showing_the_log(), bridge:
            ends = (args.source, args.sink), (args.reverse_source, args.reverse_sink)
            what = [f"{source} to {sink}" for source, sink in ends if source]
            for each in what or [", ".join(commands.radios)]:
                print(f"bridging {each}", file=sys.stderr, flush=True)
            if commands.paused:
                print("the flight is paused: type paused=false", file=sys.stderr, flush=True)
            console.attend(commands, control)
    print(f"\nstopped after {commands.totals()} samples", file=sys.stderr)
    return 0
