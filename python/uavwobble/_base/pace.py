"""How often a watcher may work, so that the stream does not feel it."""

from __future__ import annotations

import time

import numpy as np

#: The process is idle or busy if its other threads use this much of a core, over this time.
#: On a machine that has other work, a stream at full speed gets less than a whole core.
_IDLE, _BUSY, _SPAN_S = 0.2, 0.65, 0.5


class Pace:
    """For a thread that works and rests in turn, and shares the GIL with a stream.

    Its work gets `busy_share` of the wall clock while the process's other threads are busy, and
    `idle_share` while they are not, as behind a throttle.
    """

    def __init__(self, busy_share: float, idle_share: float) -> None:
        self._shares, self._share = (idle_share, busy_share), idle_share
        self._mark = _clocks()

    def period_s(self, cost_s: float) -> float:
        """How long work of this much CPU time should take, with the rest after it."""
        now_s, others_s = _clocks()
        if (span_s := now_s - self._mark[0]) >= _SPAN_S:
            load, self._mark = (others_s - self._mark[1]) / span_s, (now_s, others_s)
            self._share = float(np.exp(np.interp(load, (_IDLE, _BUSY), np.log(self._shares))))
        return cost_s / self._share


def _clocks() -> tuple[float, float]:
    """The wall clock, and the CPU time of the other threads."""
    return time.monotonic(), time.process_time() - time.thread_time()
