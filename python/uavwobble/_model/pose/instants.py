"""The times at which a flight is evaluated."""

from __future__ import annotations

from typing import NamedTuple

from ..._base.checks import Array


class Instants(NamedTuple):
    """Any times, in seconds of flight. A random walk has detail at every scale, and needs more.

    Attributes:
        detail_s: a walk is straight over steps of at most this length. 0 is all its detail.
        knot_s: it is also straight between multiples of this, as a stream plays it.
        even: whether the times are evenly spaced. Links that ask for the same then share a pose.
    """

    times: Array
    detail_s: float = 0.0
    knot_s: float = 0.0
    even: bool = False

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.times)
