"""The paper's hover, whose flat gain is a function of the pitch alone, and is read from a table."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..pose.mover import Pose
from ..terminal import AntennaPose
from .base import Gains
from .geometric import PlaneWaveFrame, PlaneWaveSource

_STEP_RAD = 0.03  # of the fastest ray's phase; chords then miss by -79 dB at most
_PAGE, _PAGES_KEPT = 256, 64


class PaperSource(PlaneWaveSource):
    """A UAV that stays at the origin, in the linearised geometry."""

    tabulated = True

    @once
    def _pages(self) -> dict[int, Array]:
        return {}

    def posed(self, pose: Pose) -> PlaneWaveFrame:
        return PaperFrame(self, pose)

    def total_at(self, pitch: Array) -> Gains:
        lever_m = self.uav.lever_m or 0.0

        def exactly(angles: Array) -> Gains:
            antenna = AntennaPose(np.zeros((3, 1)), dip_m=-lever_m * angles)
            return self.sum(antenna, len(angles), False).sum(axis=0)

        kappa = math.tau * lever_m / self.wavelength_m
        return _look_up(pitch, kappa, exactly, self._pages, self.kernels)


class PaperFrame(PlaneWaveFrame):
    _source: PaperSource

    @once
    def total(self) -> Gains:
        return self._source.total_at(self.attitude[1])


def _look_up(
    pitch: Array,
    kappa: float,
    gain_at: Callable[[Array], Gains],
    pages: dict[int, Array],
    kernels: Any,
) -> Gains:
    """`gain_at(pitch)`, through a table where that pays. `kappa` is phase over pitch at the most.

    `pages` keeps parts of the table for the next call with this `gain_at`, and changes no result.
    """
    per_rad = kappa / _STEP_RAD
    low, high = float(pitch.min()) * per_rad, float(pitch.max()) * per_rad
    if len(pitch) < max(2 * (high - low), _PAGE) or per_rad < 1:
        return gain_at(pitch)
    numbers = range(int(low // _PAGE), int((high + 1) // _PAGE) + 1)
    for number in numbers:
        kept = pages.pop(number, None)
        nodes = np.arange(number * _PAGE, (number + 1) * _PAGE, dtype=float)
        pages[number] = gain_at(nodes / per_rad) if kept is None else kept
    table = np.concatenate([pages[number] for number in numbers])
    for oldest in list(pages)[:-_PAGES_KEPT]:
        del pages[oldest]
    first = float(numbers[0] * _PAGE)
    if kernels:
        gain = np.empty(len(pitch), np.complex64)
        kernels.look_up(np.ascontiguousarray(pitch, float), per_rad, first, table, gain)
        return gain
    place = pitch * per_rad
    place -= first
    whole = np.floor(place)
    place -= whole
    index = whole.astype(np.intp)
    gain = np.diff(table).take(index, mode="clip")
    gain *= place.astype(np.complex64)
    gain += table.take(index, mode="clip")
    return gain
