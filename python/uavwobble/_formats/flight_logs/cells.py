"""The rows of a CSV log as numbers, however they are spelled."""

from __future__ import annotations

import csv
import math
import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import islice

import numpy as np

from ..._base.checks import Array
from .columns import FRACTION, Chosen, Column
from .series import CUT_OFF

_DAY_S = 86400
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+|\d\d?[-/.]\d\d?[-/.]\d{2,4},? +)?"
    r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)"
    r" *([AP]M)? *(?:Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"\s*[-+]?[1-9]\d{0,2}([,.\s'])\d{3}(?:\1\d{3})*\s*")
_DECIMAL = re.compile(r"\s*[-+]?\d*([,.])\d+\s*")
#: A space or an apostrophe that groups digits, as in 1 000,5.
_SPACER = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_MINUTES = re.compile(r"(\d+)m +(\d+(?:[.,]\d*)?)s")


def cells_of(line: str, delimiter: str) -> list[str]:
    if '"' in line:  # line by line, so that a stray quote spoils one row only
        line = line.strip() if delimiter == " " else line.rstrip("\n")
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split() if delimiter == " " else line.split(delimiter)


def number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = _SPACER.sub("", cell.strip().strip("\"'").rstrip("°").replace("−", "-"))
    if cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1:
        cell = cell.replace(".", "").replace(",", ".")
    try:
        return float(cell.replace(",", ""))
    except ValueError:
        return math.nan


def _ungrouped(cells: list[str]) -> list[str]:
    """2,154 is a thousand times larger if the rest of the row shows that commas group digits."""
    groups = [_GROUPED.fullmatch(cell) for cell in cells]
    if not any(groups):
        return cells
    marks = {m[1] for m in groups if m and (m[1] not in ",." or m[0].count(m[1]) > 1)}
    points = {m[1] for c, g in zip(cells, groups) if not g and (m := _DECIMAL.fullmatch(c))}
    if "." not in marks and not points and any(m and m[1] == "." for m in groups):
        points = {"."}  # 1.234 beside 1,234
    marks = (marks | {"," if point == "." else "." for point in points}) - points
    return [c.replace(m[1], "") if m and m[1] in marks else c for c, m in zip(cells, groups)]


def clock_s(cell: str) -> float:
    """Seconds from a time of day, or "1m 2.3s". A date counts if its year comes first."""
    if match := _MINUTES.fullmatch(cell.strip()):
        return 60 * float(match[1]) + number(match[2])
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
    return ((days * 24 + hours) * 60 + float(minute)) * 60 + number(second)


#: A table's names, its delimiter, and the line at which its rows start.
Layout = tuple[list[str], str, int]


def read_rows(
    lines: Iterable[str], layout: Layout, chosen: Chosen, notes: list[str], sparse: bool
) -> tuple[Array, bool]:
    """The chosen columns, time first, and whether that was a time of day."""
    width, delimiter = len(layout[0]), layout[1]
    wanted, times = [column.place for column in chosen.values()], 1 + (FRACTION in chosen)
    halves = [(at, c.half) for at, c in enumerate(chosen.values()) if c.half is not None]
    values = array("d")
    clocks = misfits = 0
    unread: list[tuple[str, Column]] = []
    for line in islice(lines, layout[2], None):
        cells = cells_of(line, delimiter)
        if len(cells) < width and not line.endswith("\n") and line.strip():
            notes.append(CUT_OFF)
            continue
        picked = [cells[place] if place < len(cells) else "" for place in wanted]
        for at, half in halves:
            picked[at] = (*picked[at].split(), "", "")[half].rstrip(",;")
        if not "".join(picked[times:]).strip():  # blank, or a row of other quantities
            continue
        misfits += bool("".join(cells[width:]).strip()) or (delimiter == " " and len(cells) < width)
        try:
            row = [float(cell) for cell in picked]
        except ValueError:
            row = [number(cell) for cell in _ungrouped(picked)]
        if math.isnan(row[0]):
            row[0] = clock_s(picked[0])
            clocks += not math.isnan(row[0])
        if not unread and math.isnan(sum(row)):
            found = zip(map(str.strip, picked), row, chosen.values())
            unread = [(cell, c) for cell, x, c in found if math.isnan(x) and (cell or not sparse)]
        values.extend(row)
    table = np.asarray(values).reshape(-1, len(wanted))
    if misfits > len(table) / 2:
        raise ValueError(
            "the rows and the header differ in their number of cells. With decimal commas, or "
            "spaces in the names, export the file with semicolons between the cells"
        )
    notes += [f"the first unreadable value is {x!r:.40}, under {c.name!r}" for x, c in unread[:1]]
    if is_clock := clocks > len(table) / 2:  # with no date, it falls back by a day at midnight
        steps = np.diff(table[:, 0], prepend=0)
        table[:, 0] += _DAY_S * np.cumsum((steps < 3600 - _DAY_S) & (steps > -_DAY_S))
    return table, is_clock
