"""Turns the times that a log states into times that rise from 0."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._model.pose.wobble.recorded import GAP_FACTOR

#: A clock that steps back further than this has restarted. Less is samples out of order.
_RESTART_S = 2.0


class LogClock(NamedTuple):
    """The parts of a log between the restarts of its clock."""

    shifts_s: Array  #: what is added to each part's times
    starts: Array | None  #: where in the file each part starts


def read_clock(
    time_s: Array,
    order: Array | None,
    usable: Array,
    notes: list[str],
    clock: LogClock | None = None,
) -> tuple[Array, Array, LogClock]:
    """The rows to keep, in order, their times, and the clock. Other messages can share that.

    `order` is each row's place in the file, where the reader knows it.
    """
    rows = np.arange(len(time_s))

    def drop(bad: Array, why: str) -> Array:
        if bad.any():
            notes.append(f"{bad.sum():,} of {len(bad):,} samples are left out: {why}")
        if (left := np.count_nonzero(~bad)) < 2:
            raise ValueError(
                "; ".join([f"the log has {left} usable samples, and 2 are needed", *notes])
            )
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
