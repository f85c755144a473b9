"""The formats with a fixed layout: the output of NEC-2 and NEC-4, HFSS's .ffd, and MSI (Planet)."""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from ..._base.checks import Array
from ..._model.antenna.grid import PatternGrid, mean_gain, phi_steps
from ..flight_logs.cells import number
from .samples import MAX_LINES, PatternFile, gridded, numbers, unreadable, with_gain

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


_CUT = re.compile(r"^[ \t]*(HORIZONTAL|VERTICAL)[ \t,;]*(\d{0,9})[ \t,;]*$", re.I | re.M)
_GAIN = re.compile(r"\s*GAIN\b(.*)", re.I)
_DIPOLE_DBI = 2.15
#: Two cuts say little of the rest, and makers round up.
_MOST_MEAN_GAIN_DB = 6.0


def is_msi(head: str) -> bool:
    return bool(_CUT.search(head))


def read_msi(source: PatternFile) -> PatternGrid:
    """A peak gain, and the loss below it along a horizontal and a vertical cut."""
    cuts: dict[str, list[list[float]]] = {}
    promised, name, peak_dbi = {"HORIZONTAL": 0, "VERTICAL": 0}, "", None
    for count, line in source.lines():
        if cut := _CUT.match(line):
            name = cut[1].upper()
            if name in cuts:
                raise ValueError(
                    f"line {count} starts a second {name} cut: keep one pattern a file"
                )
            cuts[name], promised[name] = [], int(cut[2] or 0)
        elif gain := _GAIN.match(line):
            peak_dbi = _peak_dbi(count, line, gain[1].lower())
        elif name and re.match(r"\s*[-+.\d]", line):
            if len(row := numbers(line)) != 2 or not all(abs(value) < 1e4 for value in row):
                raise unreadable(count, line, "an angle and a loss")
            cuts[name].append(row)
    level, upright = (_cut(name, cuts.get(name, []), promised[name]) for name in promised)
    theta, phi = _angles(180, upright), _angles(360, level)
    # The file's azimuth runs clockwise from above, and its vertical angle down from the horizon.
    loss = _between_cuts(level, upright, theta[:, None] - 90, -phi)
    mean_db = 10 * np.log10(mean_gain(theta, phi, 10 ** (-loss / 10)))
    if loss.min() > 3:
        source.notes.append(f"its least loss is {loss.min():.1f} dB, so it never reaches its GAIN")
    if peak_dbi is None:
        peak_dbi = -mean_db
        source.notes.append(f"it has no GAIN, so its directivity of {peak_dbi:.1f} dBi is used")
    elif peak_dbi + mean_db > _MOST_MEAN_GAIN_DB:
        source.notes.append(
            f"its GAIN is {peak_dbi:.1f} dBi, but its cuts allow only about {-mean_db:.1f} dBi"
        )
    return PatternGrid(theta, phi, peak_dbi - loss)


def _peak_dbi(count: int, line: str, text: str) -> float:
    value = number(re.sub(r"db[di]?|[\s()\[\]:=;]", "", text).strip(","))
    if not abs(value) <= 100:
        raise unreadable(count, line, "the gain in dBd or dBi")
    return value if "dbi" in text else value + _DIPOLE_DBI


def _cut(name: str, rows: list[list[float]], promised: int) -> Array:
    """Its angles and its losses: (2, count)."""
    if len(rows) < max(promised, 4):
        raise ValueError(
            f"its {name} cut has {len(rows)} of {max(promised, 4) if promised else 360} rows: is "
            "the file cut short?"
        )
    angles, loss = np.transpose(rows)
    angles, first = np.unique(angles.round(3) % 360, return_index=True)
    if phi_steps(angles).max() > 90:
        raise ValueError(f"its {name} cut does not go all round")
    if loss.min() < -0.5:
        raise ValueError(
            f"its {name} cut goes down to {loss.min():g}, but MSI holds losses below the peak, "
            "which are not negative"
        )
    return np.array([angles, loss[first]])


def _angles(span: int, cut: Array) -> Array:
    """Steps of a degree, or down to a quarter where the cut has them."""
    return np.linspace(0, span, span * math.ceil(1 / max(phi_steps(cut[0]).min(), 0.25) - 1e-6) + 1)


def _between_cuts(level: Array, upright: Array, down: Array, azimuth: Array) -> Array:
    """The loss anywhere. It keeps both cuts, and has one value at each pole.

    The vertical cut's front half fades into its back half as (1 - cos azimuth) / 2, in dB. What the
    horizontal cut has beyond that fade is added, times the cosine of the elevation.
    """

    def at(cut: Array, angle: Array | float) -> Array:
        return np.interp(angle, cut[0], cut[1], period=360)

    # A vertical cut is through the peak, and some files do not have that at an azimuth of 0.
    ahead = level[0, level[1].argmin()] if at(level, 0) > at(upright, 0) + 3 else 0.0
    back = (1 - np.cos(np.radians(azimuth - ahead))) / 2
    beyond = at(level, azimuth) - (1 - back) * at(level, ahead) - back * at(level, ahead + 180)
    loss = (1 - back) * at(upright, down) + back * at(upright, 180 - down)
    return np.maximum(loss + beyond * np.cos(np.radians(down)), 0)
