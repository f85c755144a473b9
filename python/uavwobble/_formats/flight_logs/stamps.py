"""A log's times, made to rise from 0, and its rows that only repeat what was known before.

A script that polls faster than its source, or a ground station whose link is down, writes the
last values again under a new time. Those rows are no samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.ndimage

from ..._base.checks import Array
from ..._base.wording import named
from ..._model.pose.wobble.recorded import GAP_FACTOR

#: A clock that steps back further than this has restarted. Less is samples out of order.
_RESTART_S = 2.0
#: Each row's place in the file, where the reader knows it.
Order = Array | None


class LogClock(NamedTuple):
    """The parts of a log between the restarts of its clock."""

    shifts_s: Array  #: what is added to each part's times
    starts: Array | None  #: where in the file each part starts


def read_clock(
    time_s: Array, order: Order, usable: Array, notes: list[str], clock: LogClock | None = None
) -> tuple[Array, Array, LogClock]:
    """The rows to keep, in order, their times, and the clock. Other messages can share that."""
    rows = np.arange(len(time_s))

    def drop(bad: Array, why: str) -> Array:
        if bad.any():
            notes.append(f"{bad.sum():,} of {len(bad):,} samples are left out: {why}")
        if (left := np.count_nonzero(~bad)) < 2:
            fault = f"the log has {left} usable samples, and 2 are needed"
            raise ValueError("; ".join([fault, *notes]))
        return rows[~bad]

    rows = drop(~(usable & (np.abs(time_s) < 1e12)), "a value is missing or is no usable number")
    rows = drop(_unset(time_s[rows]), "their time is 0")
    if np.median(np.sign(np.diff(time_s[rows]))) < 0:  # newest first
        rows = rows[::-1]
    rows = drop(_stray(time_s[rows]), "their time is far from their neighbours'")
    steps = np.diff(time_s[rows])
    restarts = steps < -max(_RESTART_S, GAP_FACTOR * np.median(steps))
    parts = np.r_[0, np.cumsum(restarts)]
    firsts = np.r_[0, np.flatnonzero(restarts) + 1]
    if clock is None:
        shifts = np.r_[0, np.cumsum(1 - steps[restarts])]
        shifts -= (time_s[rows] + shifts[parts]).min()
        clock = LogClock(shifts, None if order is None else order[rows[firsts]])
        if restarts.any():
            notes.append(f"the clock restarts {restarts.sum()} time(s); parts follow 1 s apart")
    elif len(clock.shifts_s) != len(firsts):
        if order is None or clock.starts is None:
            raise ValueError("the clock restarts, and position cannot be matched with attitude")
        parts = np.searchsorted(clock.starts[1:], order[rows])
    times = time_s[rows] + clock.shifts_s[parts]
    rising = np.argsort(times, kind="stable")
    rows, times = rows[rising], times[rising]
    repeated = np.r_[False, np.diff(times) < 1e-6]
    why = f"they repeat the time before (for CSV, {named('columns')} can name a finer one)"
    return drop(repeated, why), times[~repeated], clock


def _unset(time: Array) -> Array:
    """Times of 0 that do not belong: the rest are far from 0."""
    zero, rest = time == 0, time[time != 0]
    steps = np.abs(np.diff(rest))
    if not zero.any() or not steps.any():
        return np.zeros(len(time), bool)
    return zero & (np.abs(rest).min() > max(GAP_FACTOR * np.median(steps[steps > 0]), _RESTART_S))


def _stray(time: Array) -> Array:
    outside = np.maximum(time[1:-1] - time[2:], time[:-2] - time[1:-1])
    return np.r_[False, (outside > _RESTART_S) & (time[2:] >= time[:-2]), False]


#: A slower sensor's value is repeated in a faster table for up to this long.
HELD_S = 1.1
#: The rows that are samples, and their times.
Fresh = tuple[Array, Array]


def fresh_attitudes(time: Array, angles: Array, notes: list[str]) -> Fresh:
    """`angles` has one column a row."""
    runs = _Runs(time, angles)
    frozen = runs.long & runs.leaps & np.r_[False, runs.leaps[:-1]]
    return runs.fresh(frozen, "attitude", notes)


def fresh_positions(time: Array, position: Array, velocity: Array, notes: list[str]) -> Fresh:
    """The same for (3, rows) of each. A UAV may stand still, but it does not catch up then."""
    runs = _Runs(time, np.nan_to_num([*position, *velocity]))
    steps = np.r_[np.linalg.norm(np.nan_to_num(np.diff(position[:, runs.starts])), axis=0), 0]
    following = np.max([np.r_[steps, 0, 0, 0][k : k + len(steps)] for k in (1, 2, 3)], axis=0)
    catches_up = (steps > 2 * following) & (following > 0) & (steps < 150 * runs.lengths_s)
    stated = np.linalg.norm(np.nan_to_num(velocity[:, runs.starts]), axis=0)
    placed = np.isfinite(position[:, runs.starts]).any(axis=0)
    frozen = runs.long & ((catches_up & runs.leaps) | (placed & (stated > 0.5)))
    frozen[0] = False  # the first fix is no catching up
    return runs.fresh(frozen, "position", notes)


class _Runs:
    """The stretches of equal rows."""

    def __init__(self, time: Array, values: Array) -> None:
        self._time = time
        self.starts = np.r_[0, np.flatnonzero(np.diff(values).any(axis=0)) + 1]
        self._counts = np.diff(np.r_[self.starts, len(time)])
        self.lengths_s = time[self.starts + self._counts - 1] - time[self.starts]
        self.long = self.lengths_s > max(HELD_S, 4 * np.median(self.lengths_s))
        steps = np.abs(np.diff(values[:, self.starts]))
        rounding = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
        #: Whether each ends in a larger step than a slow change of rounded values makes.
        self.leaps = np.r_[(steps > 2.5 * rounding[:, None]).any(axis=0), False]

    def fresh(self, frozen: Array, what: str, notes: list[str]) -> tuple[Array, Array]:
        if frozen.any():
            longest = (self.lengths_s * frozen).argmax()
            notes.append(
                f"the {what} is frozen {frozen.sum()} time(s), as when the link is down; the "
                f"longest is {self.lengths_s[longest]:.3g} s, and counts as a gap"
            )
        held = (self._counts > 1) & ~self.long
        polled = held.mean() > 0.1 and self.leaps[held].mean() > 0.5
        keep = np.repeat(~(frozen | (held & polled)), self._counts)
        keep[self.starts] = True
        rows = np.flatnonzero(keep)
        if polled and len(rows) == len(self.starts) > 8 and np.median(self._counts) >= 3:
            return _retimed(self._time, rows)
        return rows, self._time[rows]


def _retimed(time: Array, rows: Array) -> tuple[Array, Array]:
    """A value is seen late, by up to the time since the row before, but its source is regular."""
    waits = np.diff(time, prepend=-np.inf)
    prompt = waits[rows] < 2.5 * np.median(waits)
    if prompt.mean() < 0.5:
        return rows, time[rows]
    seen = time[rows[prompt]]
    steps = np.diff(seen)
    period = steps[np.abs(steps / np.sort(steps)[len(steps) // 2] - 1) < 0.5].mean()
    beats = np.r_[0, np.cumsum(np.maximum(np.rint(steps / period), 1))]
    delays = scipy.ndimage.uniform_filter1d(seen - period * beats, 9, mode="nearest")
    if np.abs(seen - period * beats - delays).max() > 0.45 * period:
        return rows, time[rows]
    # After a stall, the value is that of the latest beat. Just at a beat, it could be either.
    delays = np.interp(time[rows], seen, delays)
    latest, since = np.divmod((time[rows] + np.median(waits) / 2 - delays) / period + 0.15, 1)
    latest[prompt] = beats
    times = period * latest + delays
    keep = prompt | (since > 0.25) | (rows == 0)
    rows, times = rows[keep], times[keep]
    rising = np.r_[True, np.diff(np.maximum.accumulate(times)) > period / 2]
    return rows[rising], times[rising]
