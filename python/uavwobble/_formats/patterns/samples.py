"""From a pattern's file to its grid: lines, numbers, and directions in any order and convention."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._model.antenna.grid import MAX_POINTS, PatternGrid, check_cover, mean_gain, phi_steps
from ..._model.antenna.patterns import MOST_MEAN_GAIN_DB, too_much_gain
from ..flight_logs.cells import number
from ..text import opened

MAX_BYTES, MAX_LINES = 256 << 20, 2_500_000
_HEAD_CHARACTERS, _LONGEST_LINE = 1 << 18, 1 << 17


class PatternFile:
    def __init__(self, path: Path, frequency_hz: float | None) -> None:
        self.path, self._frequency_hz = path, frequency_hz
        #: What the user is warned of, if the file is read.
        self.notes: list[str] = []
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"too large for a pattern (over {MAX_BYTES >> 20} MB)")
        if not path.is_file():
            raise ValueError("this is not a regular file")
        with opened(path) as stream:
            #: The start of the text.
            self.head = stream.read(_HEAD_CHARACTERS)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, each with its number."""
        with opened(self.path) as stream:
            for count, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
                if count > MAX_LINES:
                    raise ValueError(f"too large for a pattern (over {MAX_LINES:,} lines)")
                if len(line) == _LONGEST_LINE:
                    raise ValueError(f"line {count} has over {_LONGEST_LINE:,} characters")
                if text := line.rstrip().rstrip("\0\x1a"):
                    yield count, text

    def frequency(self, held_hz: Iterable[float]) -> float:
        """Which of the file's frequencies to read. 0 stands for one that it does not state."""
        held, wanted = sorted(set(held_hz)), self._frequency_hz
        if not all(map(math.isfinite, held)):
            raise ValueError("a frequency in the file is not a number")
        if wanted is None and len(held) > 1:
            raise ValueError(
                f"it holds {len(held)} frequencies, from {held[0] / 1e6:g} to {held[-1] / 1e6:g} "
                f"MHz: choose one with {named('frequency_hz')}"
            )
        nearest = min(held, key=lambda hz: abs(hz - (wanted or 0)))
        if wanted and nearest and abs(nearest / wanted - 1) > 0.05:
            self.notes.append(
                f"its nearest frequency to {wanted / 1e6:g} MHz is {nearest / 1e6:g} MHz"
            )
        return nearest


def numbers(line: str) -> list[float]:
    """Of a line whose cells are parted by spaces, tabs or semicolons, or else by commas."""
    cells = line.replace(";", " ").replace(", ", " ").split()
    return [number(cell) for cell in (cells if len(cells) > 1 else line.strip(",; ").split(","))]


def unreadable(count: int, line: str, wanted: str) -> ValueError:
    return ValueError(f"line {count} should hold {wanted}, not {line.strip()!r:.80}")


#: A chamber measures some directions twice, and may differ by this share of the peak's amplitude.
_REPEATS_WITHIN = 0.25


def gridded(
    theta: Array, phi: Array, values: Array, notes: list[str], absolute: bool = True
) -> PatternGrid:
    """`values` is (count, 1) of amplitudes, or (count, 2) of complex E theta and E phi.

    If they are not `absolute`, they are scaled so that the gain is the directivity.
    """
    if not np.all(np.abs([theta, phi]) <= 720):
        raise ValueError("theta and phi must be angles in degrees, within two turns")
    if not np.all(np.abs(values) < 1e30):
        raise ValueError("some of its levels are not numbers, or are too large")
    theta = (theta.round(3) + 180) % 360 - 180
    behind = (theta < 0) & (theta > -180)
    theta, phi = np.abs(theta).round(3), ((phi + 180 * behind).round(3) % 360).round(3)
    rows, columns, nodes = _nodes(theta, phi, values)
    if values.shape[1] == 2:
        # At a negative theta both unit vectors point the other way. A file that has allowed for
        # that already would get a seam from the change of sign.
        if behind.any():
            negated = _nodes(theta, phi, np.where(behind[:, None], -values, values))[2]
            nodes = nodes if _roughness(nodes) < 0.5 * _roughness(negated) else negated
        _align_poles(rows, nodes)
    gain = (np.abs(nodes) ** 2).sum(axis=2)
    mean = mean_gain(rows, columns, gain)
    if not mean > 0:
        raise ValueError("the pattern radiates nothing")
    if not absolute:
        nodes, gain = nodes / math.sqrt(mean), gain / mean
    elif 10 * math.log10(mean) > MOST_MEAN_GAIN_DB:
        raise ValueError(too_much_gain(10 * math.log10(mean)))
    notes += [*_gaps("theta", rows, np.diff(rows)), *_gaps("phi", columns, phi_steps(columns))]
    if nodes.shape[2] == 1:
        return PatternGrid(rows, columns, 10 * np.log10(gain))
    if _phase_jumps(nodes, gain):
        notes.append(
            "its phase jumps by over 90 deg between neighbouring directions, so the field between "
            "them is not known. Use finer steps, or put the antenna at the origin"
        )
    return PatternGrid(rows, columns, None, nodes[..., 0], nodes[..., 1])


def with_gain(fields: Array, gain_db: Array) -> Array:
    """Fields in any unit, (count, 2), scaled by one factor to the gain that the file states."""
    power, gain = (np.abs(fields) ** 2).sum(axis=1), 10 ** (gain_db / 10)
    if not 0 < gain.max() < math.inf:
        raise ValueError("some of its gains are not numbers, or it radiates nothing")
    strong = gain >= 0.01 * gain.max()
    ratios = gain[strong] / power[strong]
    if not ratios.max() < 1.3 * ratios.min():
        raise ValueError("its two components do not add up to its total gain")
    return fields * math.sqrt(gain[strong].sum() / power[strong].sum())


def _nodes(theta: Array, phi: Array, values: Array) -> tuple[Array, Array, Array]:
    """The thetas, the phis, and the values as (theta, phi, parts)."""
    rows, row = np.unique(theta, return_inverse=True)
    columns, column = np.unique(phi, return_inverse=True)
    if len(rows) * len(columns) > max(MAX_POINTS, 2 * len(theta)):
        raise ValueError("its directions are no grid: each theta needs the same values of phi")
    check_cover(rows, columns, has_field=values.shape[1] == 2)
    places, first = np.unique(row * len(columns) + column, return_index=True)
    nodes = np.full((len(rows), len(columns), values.shape[1]), np.nan, values.dtype)
    nodes.reshape(-1, values.shape[1])[places] = values[first]
    size = np.linalg.norm(values, axis=1)
    apart = np.abs(size - np.linalg.norm(nodes[row, column], axis=1))
    if apart.max() > _REPEATS_WITHIN * size.max():
        worst = apart.argmax()
        raise ValueError(
            f"it has different values for theta = {theta[worst]:g}, phi = {phi[worst]:g} deg. "
            "Export one pattern, of one port and one frequency"
        )
    for pole in np.flatnonzero(rows % 180 == 0):
        _fill_pole(nodes[pole], columns * (1 if rows[pole] == 0 else -1))
    missing = np.argwhere(np.isnan(nodes[..., 0]))
    if len(missing):
        raise ValueError(
            f"it has no value for theta = {rows[missing[0, 0]]:g}, phi = "
            f"{columns[missing[0, 1]]:g} deg, and lacks {len(missing):,} in all. Each theta needs "
            "the same values of phi: is the file cut short?"
        )
    return rows, columns, nodes


def _fill_pole(ring: Array, turn_deg: Array) -> None:
    """A pole is one direction, so one value gives all. Its unit vectors turn with phi."""
    missing = np.isnan(ring[:, 0])
    known = missing.argmin()
    if ring.shape[1] == 1:
        ring[missing] = ring[known]
    else:
        turn, (a, b) = np.radians(turn_deg[missing] - turn_deg[known]), ring[known]
        ring[missing] = np.outer(np.cos(turn), [a, b]) + np.outer(np.sin(turn), [b, -a])


def _roughness(nodes: Array) -> float:
    """The largest jump from one phi to the next, summed over theta without its ends."""
    jumps = np.abs(nodes - np.roll(nodes, 1, axis=1))[1:-1] ** 2
    return float(jumps.sum(axis=(0, 2)).max())


def _align_poles(rows: Array, nodes: Array) -> None:
    """Solvers differ in the sign of a field at a pole. The next row settles it."""
    for pole, beside in ((0, 1), (-1, -2)):
        if rows[pole] % 180 == 0 and abs(rows[pole] - rows[beside]) <= 15:
            same, opposed = np.linalg.norm(nodes[pole] + [-nodes[beside], nodes[beside]], axis=2)
            nodes[pole, opposed < 0.3 * same] *= -1


def _gaps(name: str, starts: Array, steps: Array) -> Iterator[str]:
    """A step that is far wider than all others is what a lost part of a file leaves."""
    if len(steps) > 2 and steps.max() > 1.5 * np.sort(steps)[-2]:
        start, end = starts[steps.argmax()] + [0, steps.max()]
        yield f"it has nothing between {name} = {start:g} and {end:g} deg, so that is interpolated"


def _phase_jumps(nodes: Array, gain: Array) -> bool:
    """Between strong neighbours in theta. Across a null, one of them is weak."""
    strong = np.minimum(gain[1:], gain[:-1]) > 0.1 * gain.max()
    opposed = (nodes[1:] * nodes[:-1].conj()).sum(axis=2).real < 0
    return bool((opposed & strong).sum() > 0.1 * strong.sum())
