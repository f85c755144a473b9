"""The far fields that solvers write: the output of NEC-2 and NEC-4, and HFSS's .ffd."""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from ..._model.antenna.grid import PatternGrid
from .samples import MAX_LINES, PatternFile, gridded, number, numbers, unreadable, with_gain

#: Fortran's columns may touch, as in -999.99-999.99.
_NUMBER = re.compile(r"-?\d{0,9}\.\d+(?:[eE][-+]?\d+)?")
_NEC_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\S+) +MHZ", re.I)
_GROUND = re.compile(r"\s*(FINITE|PERFECT) GROUND")


def is_nec(head: str) -> bool:
    return bool(re.search("NUMERICAL ELECTROMAGNETICS CODE|- RADIATION PATTERNS -", head))


def read_nec(source: PatternFile) -> PatternGrid:
    """The rows under RADIATION PATTERNS.

    A row is theta, phi, three gains, axial ratio, tilt, a sense that may be blank, and then the
    size and phase of each component.
    """
    found: dict[float, array[float]] = {}
    frequency_hz, heading, in_rows, grounded = 0.0, False, False, False
    ending: tuple[int, str] | None = None
    for count, line in source.lines():
        if (heading or in_rows) and _NUMBER.match(line.lstrip()):
            cells = _NUMBER.findall(line)
            if len(cells) != 11:
                raise unreadable(count, line, "the 11 numbers of a pattern's row")
            rows = found.setdefault(frequency_hz, array("d"))
            rows.extend(map(float, (*cells[:2], cells[4], *cells[-4:])))
            heading, in_rows = False, True
            continue
        if ending and _NUMBER.match(line.lstrip()) and len(_NUMBER.findall(line)) == 11:
            raise unreadable(*ending, "the 11 numbers of a pattern's row")  # the rows go on
        ending, in_rows = (count, line) if in_rows else None, False
        heading = (heading or "RADIATION PATTERNS" in line) and "CARD" not in line
        grounded = grounded or bool(_GROUND.match(line))
        if stated := _NEC_FREQUENCY.search(line):
            frequency_hz, heading = number(stated[1]) * 1e6, False
    if not found:
        raise ValueError("this output of NEC has no RADIATION PATTERNS: give the deck an RP card")
    table = np.array(found[source.frequency(found)]).reshape(-1, 7)
    if grounded:
        source.notes.append(
            "NEC modelled a ground, so the pattern holds the mirror ray already. Give the station "
            "no reflection, or run NEC in free space"
        )
    fields = table[:, 3::2] * np.exp(1j * np.radians(table[:, 4::2]))
    return gridded(table[:, 0], table[:, 1], with_gain(fields, table[:, 2]), source.notes)


_FFD_FREQUENCY = re.compile(r"\s*frequenc(y|ies)\s+(\S+)", re.I)


def is_ffd(head: str) -> bool:
    top = [line for line in head.split("\n") if line.strip()][:3]
    if len(top) < 3 or not (_FFD_FREQUENCY.match(top[2]) or len(numbers(top[2])) == 4):
        return False
    return all(len(row) == 3 and math.isfinite(sum(row)) for row in map(numbers, top[:2]))


def read_ffd(source: PatternFile) -> PatternGrid:
    """The ranges of theta and phi, then rows of fields with phi fastest.

    It has no input power, so the gain is the directivity.
    """
    lines, ranges = source.lines(), []
    for _, (count, line) in zip(range(2), lines):
        row = numbers(line)
        if len(row) != 3 or not (1 <= row[2] <= MAX_LINES and row[2].is_integer()):
            raise unreadable(count, line, "an angle's start, stop and count")
        ranges.append(np.linspace(row[0], row[1], int(row[2])))
    found: dict[float, array[float]] = {}
    frequency_hz, promised = 0.0, 1.0
    for count, line in lines:
        if stated := _FFD_FREQUENCY.match(line):
            if stated[1].lower() == "y":
                frequency_hz = number(stated[2])
            else:
                promised = number(stated[2])
        elif len(row := numbers(line)) == 4 and math.isfinite(sum(row)):
            found.setdefault(frequency_hz, array("d")).extend(row)
        else:
            raise unreadable(count, line, "the real and imaginary parts of E theta and E phi")
    if len(found) != promised or not found:
        raise ValueError(f"it holds {len(found)} of {promised:g} frequencies: is it cut short?")
    fields = np.array(found[source.frequency(found)]).view(complex).reshape(-1, 2)
    wanted = math.prod(map(len, ranges))
    if len(fields) != wanted:
        raise ValueError(f"its first lines promise {wanted:,} rows, but it has {len(fields):,}")
    theta, phi = np.meshgrid(*ranges, indexing="ij")
    return gridded(theta.ravel(), phi.ravel(), fields, source.notes, absolute=False)
