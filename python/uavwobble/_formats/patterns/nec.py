"""The output of NEC-2 and NEC-4: the rows under RADIATION PATTERNS."""

from __future__ import annotations

import re
from array import array

import numpy as np

from ..._model.antenna.grid import PatternGrid
from .samples import PatternFile, gridded, number, unreadable, with_gain

#: Fortran's columns may touch, as in -999.99-999.99.
_NUMBER = re.compile(r"-?\d{0,9}\.\d+(?:[eE][-+]?\d+)?")
_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\S+) +MHZ", re.I)
_GROUND = re.compile(r"\s*(FINITE|PERFECT) GROUND")


def recognises(head: str) -> bool:
    return bool(re.search("NUMERICAL ELECTROMAGNETICS CODE|- RADIATION PATTERNS -", head))


def read(source: PatternFile) -> PatternGrid:
    """A row is theta, phi, three gains, axial ratio, tilt, a sense that may be blank, and then the
    size and phase of each component."""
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
        if stated := _FREQUENCY.search(line):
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
