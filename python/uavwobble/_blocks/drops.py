"""Finds the samples that a radio dropped, from the `rx_time` tag that it sends after each loss."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pmt

TIME_TAG = pmt.intern("rx_time")
#: A longer step, or one backwards, is the radio's clock being set.
_LONGEST_S = 60.0


class Drops:
    """Of one input."""

    def __init__(self) -> None:
        #: How many lost samples come before the next one in the buffer.
        self.owed = 0
        self._gaps = self._lost = 0
        #: The clock was set before the next sample, so nobody knows how long ago the last was.
        self.broken = False
        self._last: tuple[int, int, float] | None = None

    @property
    def tagged(self) -> bool:
        return self._last is not None

    def take(self) -> tuple[int, int]:
        """The gaps, and the samples lost in them, since the last call."""
        new, self._gaps, self._lost = (self._gaps, self._lost), 0, 0
        return new

    def spend(self, count: int) -> int:
        """So many samples were used. Returns how many of them came from the buffer."""
        if not self.owed:
            return count
        self.owed -= count
        return 0

    def unbroken(self, tags: Sequence[Any], first: int, count: int, samp_rate: float) -> int:
        """How many of the `count` samples from index `first` on come before the next loss."""
        for tag in sorted(tags, key=lambda tag: tag.offset):
            time = _time(tag.value)
            if time is None or (self._last and tag.offset <= self._last[0]):
                continue
            lost = 0
            if self._last:
                offset, whole, part = self._last
                seconds = time[0] - whole + (time[1] - part)
                lost = round(seconds * samp_rate - (tag.offset - offset))
            if (lost > 0 or lost < -2) and tag.offset > first:
                return int(tag.offset - first)
            self._last = tag.offset, *time
            if 0 < lost <= _LONGEST_S * samp_rate:
                self.owed, self._gaps, self._lost = lost, self._gaps + 1, self._lost + lost
            elif lost > 0 or lost < -2:
                self.broken = True
        return count


def _time(value: Any) -> tuple[int, float] | None:
    """Whole seconds and their fraction, kept apart: one float would not resolve a sample."""
    try:
        whole, part = pmt.to_python(value)
        return (int(whole), float(part)) if abs(part) < 1e9 else None
    except Exception:
        return None
