"""HFSS's far field data: the ranges of theta and phi, then rows of fields with phi fastest."""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from ..._model.antenna.grid import PatternGrid
from .samples import MAX_LINES, PatternFile, gridded, number, numbers, unreadable

_FREQUENCY = re.compile(r"\s*frequenc(y|ies)\s+(\S+)", re.I)


def recognises(head: str) -> bool:
    top = [line for line in head.split("\n") if line.strip()][:3]
    if len(top) < 3 or not (_FREQUENCY.match(top[2]) or len(numbers(top[2])) == 4):
        return False
    return all(len(row) == 3 and math.isfinite(sum(row)) for row in map(numbers, top[:2]))


def read(source: PatternFile) -> PatternGrid:
    """It has no input power, so the gain is the directivity."""
    lines, ranges = source.lines(), []
    for _, (count, line) in zip(range(2), lines):
        row = numbers(line)
        if len(row) != 3 or not (1 <= row[2] <= MAX_LINES and row[2].is_integer()):
            raise unreadable(count, line, "an angle's start, stop and count")
        ranges.append(np.linspace(row[0], row[1], int(row[2])))
    found: dict[float, array[float]] = {}
    frequency_hz, promised = 0.0, 1.0
    for count, line in lines:
        if stated := _FREQUENCY.match(line):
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
