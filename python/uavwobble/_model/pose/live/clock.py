"""The sender's clock against the stream's."""

from __future__ import annotations

import math
from collections.abc import Callable

#: A pose may come this much earlier or later than is usual, before the clocks are set anew.
_EARLIEST_S, _LATEST_S = 2.0, 1.0
#: Over a window, the clocks may slip this far. Less is taken out at `_SLEW` seconds a second.
_WINDOW_S, _SLIP_S, _SLEW = 1.0, 0.2, 1e-3
_STUCK = 20  # poses
#: A telemetry radio's queue delays the poses by less than this, and for less long.
_SURE_SLIP_S, _SURE_SPAN_S = 3.0, 30.0


class SenderClock:
    """Says when each pose is due, which is its stamp plus an offset that follows the arrivals.

    A pose that comes with the usual latency is due as it comes. `tell` takes a topic and a warning.
    """

    def __init__(self, tell: Callable[[str, str], None]) -> None:
        self._tell = tell
        self._stamp_s = -math.inf
        self._offset_s = 0.0
        self._stale_s, self._rising, self._dropped = math.inf, 0, 0
        self._slips, self._slow, self._slipped = 0, False, (0.0, 0.0)  # a run's count, way, start
        self._last_slip_s = -math.inf
        self._open_window(0.0, 0.0)

    @property
    def slipping(self) -> bool:
        """Whether the clocks were set anew of late, which then explains late poses and jumps."""
        return self._window[0] < self._last_slip_s + 10 * _WINDOW_S

    def _open_window(self, now_s: float, stamp_s: float) -> None:
        self._window = now_s, stamp_s
        self._least_s, self._most_s = math.inf, -math.inf

    def take(self, now_s: float, stamp_s: float | None) -> tuple[float, float] | None:
        """When this pose is due, and the sender's time since the last; None if it is out of order.

        That time is infinite for a sender that has just started.
        """
        if stamp_s is None:
            stamp_s = now_s - self._offset_s
            if self._stamp_s - _EARLIEST_S < stamp_s < self._stamp_s + 2e-3:
                stamp_s = self._stamp_s + 2e-3  # several poses between the same two samples
        step_s = stamp_s - self._stamp_s
        if step_s < 1e-6:
            if not self._has_restarted(stamp_s):
                return None
            step_s = math.inf
        self._stamp_s, self._stale_s, self._rising, self._dropped = stamp_s, math.inf, 0, 0
        if step_s == math.inf:
            self._offset_s, self._slips = now_s - stamp_s, 0
            self._open_window(now_s, stamp_s)
        else:
            self._follow(now_s, stamp_s)
        return stamp_s + self._offset_s, step_s

    def _has_restarted(self, stamp_s: float) -> bool:
        """One old stamp is a straggler. Several in a row that rise are a new clock."""
        self._rising = self._rising + 1 if stamp_s > self._stale_s else 1
        self._stale_s, self._dropped = stamp_s, self._dropped + 1
        if self._dropped == _STUCK:
            self._tell("stuck", f"time_s does not rise, so {_STUCK} poses in a row were dropped")
        return self._rising >= (2 if stamp_s < self._stamp_s - _LATEST_S else 5)

    def _follow(self, now_s: float, stamp_s: float) -> None:
        early_s = stamp_s + self._offset_s - now_s
        self._least_s, self._most_s = min(self._least_s, early_s), max(self._most_s, early_s)
        span_s = min(now_s - self._window[0], stamp_s - self._window[1])
        if not -_LATEST_S <= early_s <= _EARLIEST_S:
            slip_s = early_s
        elif span_s >= _WINDOW_S:  # what all of the window's poses have in common
            slip_s = max(self._least_s, 0.0) + min(self._most_s, 0.0)
        else:
            return
        if abs(slip_s) > _SLIP_S:
            self._offset_s -= early_s
            self._note_slip(now_s, stamp_s, slip_s > 0)
        else:
            self._offset_s -= math.copysign(min(abs(slip_s), _SLEW * span_s), slip_s)
        self._open_window(now_s, stamp_s)

    def _note_slip(self, now_s: float, stamp_s: float, slow: bool) -> None:
        """Many slips the same way are no accident. A stream that stands still has no ratio."""
        if not self._slips or slow != self._slow or now_s == self._slipped[0]:
            self._slips, self._slow, self._slipped = 0, slow, (now_s, stamp_s)
        self._slips, self._last_slip_s = self._slips + 1, now_s
        stream_s, sender_s = now_s - self._slipped[0], stamp_s - self._slipped[1]
        if self._slips < 3 or (abs(stream_s - sender_s) < _SURE_SLIP_S and stream_s < _SURE_SPAN_S):
            return
        cure = (
            "skips ahead again and again. Slow the sender to that speed (SIM_SPEEDUP, "
            "PX4_SIM_SPEED_FACTOR, or --speed of `uavwobble play`), lower the sample rate"
            if slow
            else "coasts between poses, and is then put back. Pace the stream with a radio or a "
            "Throttle block, check its sample rate"
        )
        self._tell(
            "ratio",
            f"the stream runs at {stream_s / sender_s:.3g} times the speed of the poses' clock "
            f"(time_s, in seconds), so the UAV {cure}, or fly a log as a track",
        )
