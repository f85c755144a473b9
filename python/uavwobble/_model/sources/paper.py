"""The paper's hover, whose flat gain is a function of the pitch alone, and is read from a table."""

from __future__ import annotations

import math

import numpy as np

from ..._base import fast
from ..._base.checks import Array
from ..._base.lazy import once
from ..pose.mover import Pose
from ..pose.wobble.base import pitch_only
from .base import Gains
from .geometric import PlaneWaveFrame, PlaneWaveSource

_STEP_RAD = 0.03  # of the fastest ray's phase; chords then miss by -79 dB at most
_PAGE, _PAGES_KEPT = 256, 64


class PaperSource(PlaneWaveSource):
    """A UAV that stays at the origin, in the linearised geometry."""

    @once
    def _pages(self) -> dict[int, Array]:
        return {}

    def posed(self, pose: Pose) -> PlaneWaveFrame:
        return PaperFrame(self, pose)

    def total_at(self, pitch: Array) -> Gains:
        """The flat gain, through a table where that pays. Its pages are kept for the next call."""
        per_rad = math.tau * (self.uav.lever_m or 0.0) / self.wavelength_m / _STEP_RAD
        low, high = float(pitch.min()) * per_rad, float(pitch.max()) * per_rad
        if len(pitch) < max(2 * (high - low), _PAGE) or per_rad < 1:
            return self._summed(pitch)
        pages, numbers = self._pages, range(int(low // _PAGE), int((high + 1) // _PAGE) + 1)
        for number in numbers:
            kept, nodes = pages.pop(number, None), np.arange(_PAGE) + number * _PAGE
            pages[number] = self._summed(nodes / per_rad) if kept is None else kept
        table = np.concatenate([pages[number] for number in numbers])
        for oldest in list(pages)[:-_PAGES_KEPT]:
            del pages[oldest]
        pitch, first = np.ascontiguousarray(pitch, float), float(numbers[0] * _PAGE)
        return fast.load("_model.kernels").look_up(pitch, per_rad, first, table)

    def _summed(self, pitch: Array) -> Gains:
        pose = self.uav.mover.posed(np.zeros(len(pitch)), pitch_only(pitch))
        return PlaneWaveFrame(self, pose).total


class PaperFrame(PlaneWaveFrame):
    _source: PaperSource

    @once
    def total(self) -> Gains:
        return self._source.total_at(self.attitude[1])
