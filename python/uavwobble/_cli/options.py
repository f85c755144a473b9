"""What several commands share: flags, and the progress bar."""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import sys
from collections.abc import Callable, Collection
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._base.parameters import Parameter
from .._base.wording import value_text
from .._formats.files import check_output, unused_name
from .._formats.flight_logs.columns import ANGLE_UNITS, TIME_UNITS
from .._formats.flight_logs.series import Options
from .._formats.scenarios.fields import (
    changed,
    typed_parameters,
    typed_value,
    wobble_keys,
    wobble_types,
)
from .._formats.scenarios.file import one_of, read_swarm, states_carrier
from .._formats.units import quantity
from .._model.scenario import Scenario
from .._testbench.received import logged_flight

#: The flags that `--help` shows first, in this order.
_USUAL = (
    *("carrier_hz", "wobble", "k_factor_db", "delay_spread_s", "flight", "track_path"),
    *("uav_position_m", "ground_position_m", "ground_location_deg", "terrain"),
    "path_loss_model",
)
#: The other flags' headings, by how their keys begin. The first that fits counts.
_GROUPS = {
    "a station that moves": tuple(
        f"ground_{part}" for part in ("track", "wobble", "drift", "velocity", "airframe", "flight")
    ),
    "ground station": ("ground", "path_loss"),
    "motion": ("velocity", "drift", "track", "airframe"),
    "wobble, antenna and rays": ("",),
}
LOG_FLAGS = ("start_s", "end_s", "system", "angle_unit", "time_unit", "columns")
WOBBLE_KEYS = ("wobble", *(key for kind in wobble_types() for key in wobble_keys(kind)))


def flag_names(key: str) -> list[str]:
    short = re.sub(r"_(rad2_per_s|per_s|hz|deg|rad|dbfs|dbm|db|s|m|mps2?)$", "", key)
    return ["--" + name.replace("_", "-") for name in dict.fromkeys([short, key])]


def quantity_type(key: str) -> Callable[[str], Any]:
    """An argparse type that reads a number with or without the unit that `key` ends with."""

    def convert(text: str) -> Any:
        try:
            return quantity(key, text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def add_quantity(parser: Any, key: str, help: str, default: Any = None, **more: Any) -> None:
    more.setdefault("metavar", key.rpartition("_")[2].upper())
    flags, read = flag_names(key), quantity_type(key)
    parser.add_argument(*flags, dest=key, type=read, default=default, help=help, **more)


def add_scenario_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group(
        "scenario",
        "Flags override the file. Numbers may carry a unit, as in 2.4GHz.\n"
        "Metres are north, east and down, so 100 m up is -100.",
    )
    text = "a YAML or JSON scenario, or paths to replay (.npz, .mat)"
    group.add_argument("--scenario", type=Path, metavar="FILE", help=text)
    groups = {title: parser.add_argument_group(title) for title in reversed(_GROUPS)}
    typed = typed_parameters()
    for key in dict.fromkeys([*_USUAL, *typed]):
        if key not in without:
            title = next(title for title, starts in _GROUPS.items() if key.startswith(starts))
            names, chosen = typed[key].flags or flag_names(key), groups[title]
            chosen = group if key in _USUAL else chosen
            chosen.add_argument(*names, dest=f"scenario_{key}", **_described(key, typed[key]))
    add_quantity(group, "uav", "which UAV of a swarm (0)", metavar="N")


def _described(key: str, declaration: Parameter) -> dict[str, Any]:
    owners = [f"{kind}: " for kind in wobble_types() if key in wobble_keys(kind)]
    text = "".join(owners[:1]) + declaration.help
    if declaration.choices:
        text += f"; one of {', '.join(declaration.choices)}"
    if declaration.switch:
        return {"nargs": "?", "const": "true", "metavar": "on|off", "help": text}
    if declaration.initial not in (None, "", MISSING):
        text += f" ({value_text(declaration.initial)})"
    unit = declaration.limit.unit.strip("()") or "n" if declaration.limit else "name"
    unit = "file" if key.endswith(("path", "flight", "terrain")) else unit
    parts = ",".join(part[0] for part in declaration.parts.split(", ") if part)
    parts = {"l,h": "low,high", "l,l": "lat,lon"}.get(parts, parts + ";..." * declaration.rows)
    return {"metavar": (parts or unit).upper(), "help": text}


def add_draw_flags(parser: argparse.ArgumentParser) -> None:
    add_quantity(parser, "seed", "names the flight and the rays (0)", metavar="N")
    add_quantity(parser, "epoch_s", "draw afresh this often, instead of one continuous flight")


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", metavar="TYPE", help="of raw IQ: cf32, ci16, ci16_be, ci8, cu8")
    add_quantity(parser, "samp_rate", "of raw IQ, or instead of the metadata's", metavar="HZ")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("flight log")
    add_quantity(group, "start_s", "start of the window, from the first attitude sample")
    add_quantity(group, "end_s", "end of the window")
    group.add_argument("--system", type=int, metavar="ID", help="for a .tlog of several vehicles")
    group.add_argument("--angle-unit", choices=ANGLE_UNITS, help="for CSV")
    group.add_argument("--time-unit", choices=TIME_UNITS, help="for CSV")
    group.add_argument("--columns", metavar="ROLE=HEADER,...", help="for CSV, as in pitch=imu2.p")


def log_options(args: argparse.Namespace) -> Options:
    columns = None
    if args.columns is not None:
        pairs = [item.partition("=") for item in args.columns.split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError(
                f"--columns must be like time=t,pitch=imu2.p, not {args.columns!r:.80}"
            )
        columns = {role.strip(): name for role, _, name in pairs}
    return Options(args.angle_unit, args.time_unit, columns, args.system, motion=True)


def log_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The log's flags, as `fit_hover` and `calibrate` take them."""
    return {key: getattr(args, key) for key in LOG_FLAGS} | {"columns": log_options(args).columns}


def logged_scenario(args: argparse.Namespace, log: Path) -> Scenario:
    """The scenario of the flags, flying this log. Flags of wobble and motion still count."""
    changes = scenario_changes(args)
    base = scenario_from(argparse.Namespace(scenario=args.scenario, uav=args.uav))
    placed = "uav_position_m" in changes or any(base.uav_position_m)
    flight = logged_flight(log, log_options(args), args.start_s, args.end_s, placed)
    return changed(base, flight | changes)


def fit_path(args: argparse.Namespace, default: str) -> Path:
    """Where a fitted scenario goes. It and a plot that the user names are checked."""
    output: Path = args.output or unused_name(Path(default))
    if args.plot and os.path.realpath(args.plot) == os.path.realpath(output):
        raise ValueError(f"the plot would replace the fitted scenario {output}: name them apart")
    for path in filter(None, (output, args.plot)):
        check_output(path)
    return output


def require_carrier(args: argparse.Namespace) -> None:
    """For a real flight, whose radio only the user knows."""
    if args.scenario_carrier_hz is None and not (args.scenario and states_carrier(args.scenario)):
        raise ValueError("give the radio's carrier, as in --carrier 2.4GHz")


def swarm_from(args: argparse.Namespace) -> list[Scenario]:
    """The file's scenarios, or the default one, with the flags applied."""
    changes = scenario_changes(args)
    base = changed(Scenario(), {"terrain": changes.get("terrain")})  # a file's mission may need it
    swarm = read_swarm(args.scenario, base) if args.scenario else [base]
    return [changed(scenario, changes) for scenario in swarm]


def scenario_changes(args: argparse.Namespace) -> dict[str, Any]:
    """The scenario flags that were given, by their keys."""
    given = {key: getattr(args, f"scenario_{key}", None) for key in typed_parameters()}
    return {key: typed_value(key, text) for key, text in given.items() if text is not None}


def scenario_from(args: argparse.Namespace) -> Scenario:
    return one_of(swarm_from(args), args.uav, args.scenario)


def json_text(value: Any) -> str:
    """Strict JSON: infinity becomes "inf", and NaN null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [strict(entry) for entry in item]
        if isinstance(item, float) and not math.isfinite(item):
            return None if math.isnan(item) else str(item)
        return item

    return json.dumps(strict(value), indent=2)


class Progress(tqdm):
    """A bar on standard error. In a log it moves by quarters. It appears with its first step."""

    def __init__(self, label: str, total: float = 1, quiet: bool = False) -> None:
        steps = {} if sys.stderr.isatty() else {"miniters": total / 4, "mininterval": 0}
        form = "{desc} [{bar:30}] {percentage:3.0f} %"
        super().__init__(None, label, total, disable=quiet, bar_format=form, delay=1e-6, **steps)

    def show(self, done: float) -> None:
        self.update(done - self.n)
