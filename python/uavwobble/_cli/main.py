"""The radio channel of a wobbling UAV: theory, recordings, flight logs and live links."""

from __future__ import annotations

import argparse
import functools
import importlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._base.wording import naming
from .._formats.files import guarding_inputs
from .._version import __version__

#: Each is a module with a docstring, add_arguments(parser) and run(args).
COMMANDS = {
    "demo": "run the paper's two channels through flowgraphs and measure them",
    "theory": "print a scenario's coherence time and link budget",
    "paper": "reproduce the paper's figures from streamed samples",
    "apply": "fade a recording",
    "measure": "measure a recording's coherence time",
    "bridge": "fade a live link between two ZeroMQ radios",
    "view": "show a running bridge's flight in a window",
    "flight": "find the hover in a flight log, and its coherence time",
    "link": "find where a link drops along a mission or a log",
    "calibrate": "fit a scenario to the received power in a flight log",
    "play": "play a log as live MAVLink, in place of an aircraft",
    "pattern": "plot an antenna's pattern as it is mounted",
    "export": "write each path's gain and delay against time, as .npz or .mat",
    "install-grc": "make a pip install visible to GNU Radio Companion",
    "doctor": "check the installation, or whether a scenario runs in real time",
}
_MOST_IN_USAGE = 20


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="uavwobble", description=__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"uavwobble {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == wanted:
            module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
            command.description = module.__doc__
            command.formatter_class = argparse.RawDescriptionHelpFormatter
            # So that -10dB, -1e-3 and -1,0,0 are values, not flags.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            module.add_arguments(command)
            _shorten_usage(command)
            command.set_defaults(run=module.run, flags=_flags(command))
    return parser


def _shorten_usage(command: argparse.ArgumentParser) -> None:
    """A usage that lists a hundred flags would hide the help, and any error's cause."""
    if len(command._actions) > _MOST_IN_USAGE:
        short = argparse.HelpFormatter(command.prog)
        needed = [a for a in command._actions if a.required or not a.option_strings]
        short.add_usage(None, needed, [], prefix="")
        command.usage = f"{short.format_help().strip()} [flags]"


def _flags(command: argparse.ArgumentParser) -> dict[str, str]:
    """By the argument that each sets, which is its `dest`."""
    flagged = (action for action in command._actions if action.option_strings)
    return {action.dest.removeprefix("scenario_"): action.option_strings[0] for action in flagged}


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Each text once: a log's track and its attitude may have the same fault."""
    if str(message) not in shown:
        shown.add(str(message))
        print(f"uavwobble: warning: {message}", file=sys.stderr)


def _terminate(number: int, _: object) -> None:
    sys.exit(128 + number)  # unwinds, so that half-written files are removed


@guarding_inputs()
def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")  # GNU Radio would log amid our results
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        parser = _parser(words[0] if words else None)
        args = parser.parse_args(words)
        if args.command is None:
            parser.print_help()
            return 0
        with warnings.catch_warnings(), naming(args.flags):
            warnings.showwarning = functools.partial(_show_warning, set())
            status = int(args.run(args))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, ImportError) as error:
        named = isinstance(error, OSError) and error.filename
        text = f"{error.filename}: {error.strerror}" if named else error  # type: ignore[union-attr]
        print(f"uavwobble: error: {text}", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
