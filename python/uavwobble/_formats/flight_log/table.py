"""Attitude from CSV, as people export it."""

from __future__ import annotations

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._model.checks import Array
from ..text import encoding_of
from . import columns
from .attitudes import CUT_OFF, Attitudes
from .columns import ANGLE_UNITS, EULER, QUATERNION, ROLES, TIME_UNITS, Column

_HEADER_WITHIN = 100  # lines
_LONGEST_LINE = 1 << 16
#: No logger of attitude has intervals outside this range.
_PLAUSIBLE_STEP_S = (4e-4, 2.0)
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+|\d\d?[-/.]\d\d?[-/.]\d{2,4},? +)?"
    r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)"
    r" *([AP]M)? *(?:Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
#: Beside a decimal point, a comma can only group thousands.
_POINTED = re.compile(r"\s*[-+]?\d*\.\d+\s*")
_GROUPED = re.compile(r"\s*[1-9]\d{0,2}(,\d{3})+\s*")
_COMPASS = {"heading", "hdg", "compass"}
_MINUTES = re.compile(r"(\d+)m +(\d+(?:[.,]\d*)?)s")


class Options(NamedTuple):
    angle_unit: str | None
    time_unit: str | None
    columns: Mapping[str, str] | None


def read(file: Path, head: bytes, options: Options) -> Attitudes:
    given = {} if options.columns is None else options.columns
    if not isinstance(given, Mapping) or not all(
        role in ROLES and isinstance(name, str) for role, name in given.items()
    ):
        raise ValueError(f"columns must map some of {', '.join(ROLES)} to headers")
    with file.open(encoding=encoding_of(head), errors="replace") as stream:
        lines = iter(lambda: stream.readline(_LONGEST_LINE).replace("\0", ""), "")
        header, delimiter, body = _find_header(lines, given)
        chosen = columns.choose(header, given)
        values, is_clock, notes = _values(body, delimiter, len(header), chosen)
    if len(values) < 2:
        raise ValueError(f"the file has {len(values)} rows of numbers, and 2 are needed")
    table = dict(zip(chosen, values.T))
    usual_angle, usual_time = columns.customary_units(chosen)
    unit = "s" if is_clock else options.time_unit or chosen["time"].unit or usual_time
    if unit not in TIME_UNITS:
        unit = _guess_time_unit(table["time"], chosen["time"].name, notes)
    time_s = table["time"] * TIME_UNITS[unit]
    time_s = time_s + 1e-9 * table.get(columns.NANOSECONDS, 0.0)
    if "qw" in chosen:
        track = Attitudes.from_quaternions(time_s, np.stack([table[k] for k in QUATERNION], axis=1))
    else:
        track = Attitudes(time_s, _degrees(table, chosen, options.angle_unit, usual_angle, notes))
    track.notes += notes
    return track


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:  # line by line, so that a stray quote spoils one row only
        return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    return line.split() if delimiter == " " else line.split(delimiter)


def _find_header(
    lines: Iterator[str], given: Mapping[str, str]
) -> tuple[list[str], str, Iterable[str]]:
    top = list(itertools.islice(lines, _HEADER_WITHIN))
    scores = [
        # A title has words between spaces too, so that delimiter comes last.
        (min(score, 2) + 2 * (score > 1 and delimiter != " "), score, number, delimiter)
        for number, line in enumerate(top)
        if re.search("[A-Za-z]", line)
        for delimiter in ",;\t| "
        if len(cells := _cells(line, delimiter)[:1000]) > 1
        and (score := columns.looks_like_header(cells, given))
    ]
    if not scores:
        raise ValueError(
            "this is no PX4 or ArduPilot log, and no CSV with a header that names time and "
            "attitude. If it is CSV, name its headers with the columns option"
        )
    *_, number, delimiter = max(scores, key=lambda score: (*score[:2], -score[2]))
    line, rest = top[number].lstrip("#% "), top[number + 1 :]
    if delimiter == " ":  # a unit in brackets stays with its name
        line = re.sub(r"\s+(?=[(\[])", "", line)
    header = _cells(line, delimiter)
    units = _cells(rest[0], delimiter) if rest else []
    if sum(map(columns.is_unit, units)) >= 2:  # a row of units under the names
        pairs = itertools.zip_longest(header, units, fillvalue="")
        header = [
            f"{name.strip()} ({unit.strip()})" if unit.strip() else name for name, unit in pairs
        ]
        rest = rest[1:]
    return header, delimiter, itertools.chain(rest, lines)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip().rstrip("°").replace("−", "-")
    if cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1:
        cell = cell.replace(".", "").replace(",", ".")
    try:
        return float(cell.replace(",", ""))
    except ValueError:
        return math.nan


def _clock_s(cell: str) -> float:
    """Seconds from a time of day, or "1m 2.3s". A date counts if its year comes first."""
    if match := _MINUTES.fullmatch(cell.strip()):
        return 60 * float(match[1]) + _number(match[2])
    if not (match := _CLOCK.fullmatch(cell.strip())):
        return math.nan
    year, month, day, hour, minute, second, half = match.groups()
    try:
        days = date(int(year), int(month), int(day)).toordinal() - 730_000 if year else 0
    except ValueError:
        return math.nan
    hours = float(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half.upper() == "PM")
    return ((days * 24 + hours) * 60 + float(minute)) * 60 + _number(second)


def _values(
    lines: Iterable[str], delimiter: str, width: int, chosen: Mapping[str, Column]
) -> tuple[Array, bool, list[str]]:
    places = [column.place for column in chosen.values()]
    values, notes = array("d"), []
    clocks = misfits = 0
    unread = ""
    for line in lines:
        cells = _cells(line, delimiter)
        if len(cells) < width and not line.endswith("\n") and line.strip():
            notes.append(CUT_OFF)
            continue
        picked = [cells[place] if place < len(cells) else "" for place in places]
        if not "".join(picked[1:]).strip():  # blank, or a row of other quantities
            continue
        misfits += bool("".join(cells[width:]).strip()) or (delimiter == " " and len(cells) < width)
        if "," in "".join(picked) and any(map(_POINTED.fullmatch, picked)):
            picked = [c.replace(",", "") if _GROUPED.fullmatch(c) else c for c in picked]
        row = [_number(cell) for cell in picked]
        if math.isnan(row[0]):
            row[0] = _clock_s(picked[0])
            clocks += not math.isnan(row[0])
        if not unread and math.isnan(sum(row)):
            unread = next(
                (
                    f"the first unreadable value is {cell.strip()!r:.40}, under {column.name!r}"
                    for cell, value, column in zip(picked, row, chosen.values())
                    if math.isnan(value)
                ),
                "",
            )
        values.extend(row)
    table = np.array(values).reshape(-1, len(places))
    if misfits > len(table) / 2:
        raise ValueError(
            "the rows and the header differ in their number of cells. With decimal commas, or "
            "spaces in the names, export the file with semicolons between the cells"
        )
    return table, clocks > len(table) / 2, notes + [unread] * bool(unread)


def _guess_time_unit(time: Array, name: str, notes: list[str]) -> str:
    steps = np.abs(np.diff(time[np.abs(time) < 1e30]))
    if not steps.any():
        raise ValueError("; ".join([f"the column {name!r} holds no times that advance", *notes]))
    step = float(np.median(steps[steps > 0]))
    low, high = _PLAUSIBLE_STEP_S
    fitting = [unit for unit, scale in TIME_UNITS.items() if low <= step * scale <= high]
    if len(fitting) != 1:
        raise ValueError(
            f"the unit of {name!r}, which advances by {step:g} a row, is ambiguous: set time_unit "
            f"to {' or '.join(fitting or TIME_UNITS)}"
        )
    if fitting != ["s"]:
        notes.append(f"{name!r} states no unit and is read as {fitting[0]}; time_unit settles it")
    return fitting[0]


def _degrees(
    table: Mapping[str, Array],
    chosen: Mapping[str, Column],
    forced: str | None,
    customary: str | None,
    notes: list[str],
) -> Array:
    present = [role for role in EULER if role in chosen]
    told = {role: _angle_unit(role, chosen[role], table[role]) for role in present if not forced}
    # One logger has one unit. A compass heading, or a yaw that alone states one, may be another's.
    alike = [r for r in told if r != "yaw" or not (chosen[r].unit or _COMPASS & {*chosen[r].words})]
    known = {told[role] for role in alike} - {None}
    fallback = known.pop() if len(known) == 1 else customary
    angles = np.zeros((3, len(table["time"])))
    for axis, role in enumerate(EULER):
        if role not in chosen:
            notes.append(f"there is no {role} column, so {role} is 0")
        elif unit := forced or told[role] or fallback:
            angles[axis] = table[role].clip(-1e30, 1e30) * ANGLE_UNITS[unit]
        else:
            raise ValueError(
                f"the unit of {chosen[role].name!r} is ambiguous, since its values fit both "
                "degrees and radians: set angle_unit to deg or rad"
            )
    return angles


def _angle_unit(role: str, column: Column, values: Array) -> str | None:
    """The unit that a column's header or its values show."""
    # An unwrapped yaw in radians may pass a whole turn.
    half_turns = {"roll": 2, "pitch": 1, "yaw": 10}[role]
    beyond_radians, beyond_degrees = (
        np.count_nonzero(np.abs(values) > half_turns * half + 0.01) > 2 for half in (math.pi, 180)
    )
    if columns.has_odd_unit(column) or (beyond_degrees and column.unit not in ANGLE_UNITS):
        raise ValueError(
            f"the unit of {column.name!r} is not known: set angle_unit to one of "
            f"{', '.join(ANGLE_UNITS)}, or rescale the column"
        )
    return column.unit if column.unit in ANGLE_UNITS else "deg" if beyond_radians else None
