"""MSI, or Planet: a peak gain, and the loss below it along a horizontal and a vertical cut."""

from __future__ import annotations

import math
import re

import numpy as np

from ..._base.checks import Array
from ..._model.antenna.grid import PatternGrid, mean_gain, phi_steps
from .samples import PatternFile, number, numbers, unreadable

_CUT = re.compile(r"^[ \t]*(HORIZONTAL|VERTICAL)[ \t,;]*(\d{0,9})[ \t,;]*$", re.I | re.M)
_GAIN = re.compile(r"\s*GAIN\b(.*)", re.I)
_DIPOLE_DBI = 2.15
#: Two cuts say little of the rest, and makers round up.
_MOST_MEAN_GAIN_DB = 6.0


def recognises(head: str) -> bool:
    return bool(_CUT.search(head))


def read(source: PatternFile) -> PatternGrid:
    cuts: dict[str, list[list[float]]] = {}
    promised, name, peak_dbi = {}, "", None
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
    level, upright = (
        _cut(name, cuts.get(name, []), promised.get(name, 0)) for name in ("HORIZONTAL", "VERTICAL")
    )
    theta, phi = (
        np.linspace(0, span, _count(span, cut)) for span, cut in ((180, upright), (360, level))
    )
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


def _count(span: int, cut: Array) -> int:
    """Steps of a degree, or down to a quarter where the cut has them."""
    return span * math.ceil(1 / max(phi_steps(cut[0]).min(), 0.25) - 1e-6) + 1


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
