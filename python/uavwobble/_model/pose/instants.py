"""The times at which a flight is evaluated."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once


class Instants:
    """Any times, in seconds of flight.

    `step` is the knot spacing, in samples, of the stream that the values should match. Only a
    random walk depends on it, since it has detail at every scale.
    """

    def __init__(self, times: Array, step: int = 1) -> None:
        self.times, self.step, self.count = times, step, len(times)


class KnotGrid:
    """The samples first, first + step, ...; `step` is a power of two that divides `first`."""

    def __init__(self, first: int, step: int, count: int, samp_rate: float) -> None:
        self.first, self.step, self.count, self.samp_rate = first, step, count, samp_rate

    @once
    def times(self) -> Array:
        return (self.first + self.step * np.arange(self.count, dtype=np.int64)) / self.samp_rate


When = Instants | KnotGrid
