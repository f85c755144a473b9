"""The passage from one link to another after a live change."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array
from .._model.geometry import phasors
from .._model.pose.rotation import wrap
from .link import Link

RAMP_S = 0.01
_MIN_SAMPLES = 32


class Ramp:
    """Fades from `old` to `new` while it turns the phase of one into that of the other.

    A plain cross-fade would pass through zero where the two are in antiphase.
    """

    def __init__(self, old: Link, new: Link) -> None:
        self.old = old
        self._new = new
        self._length = max(round(RAMP_S * new.settings.samp_rate), _MIN_SAMPLES)
        self.left = self._length
        between = np.angle(complex(new.gain(1)[0]) * complex(old.gain(1)[0]).conjugate())
        self._offset = between - self._lead(1)[0]

    def _lead(self, count: int) -> Array:
        return self._new.lead_phase(count) - self.old.lead_phase(count)

    def _share(self, count: int) -> Array:
        x = (np.arange(count) + (self._length - self.left + 1)) / self._length
        return x * x * (3 - 2 * x)

    def weights(self, count: int) -> tuple[Array, Array]:
        """The factors of the old and the new output for the next samples."""
        share = self._share(count)
        turns = (self._lead(count) + self._offset) / math.tau
        return _polar(1 - share, share * turns), _polar(share, (share - 1) * turns)

    def angle(self, axis: int, count: int) -> Array:
        old, new = self.old.angle(axis, count), self._new.angle(axis, count)
        way = new - old if axis == 1 else wrap(new - old)
        return old + way * self._share(count)

    def advance(self, count: int) -> None:
        self.left -= count
        self.old.advance(count)


def _polar(magnitude: Array, turns: Array) -> Array:
    value = np.empty(len(turns), np.complex64)
    real, imag = phasors(turns)
    value.real, value.imag = real * magnitude, imag * magnitude
    return value
