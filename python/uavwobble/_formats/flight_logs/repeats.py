"""Rows that only repeat what was known before.

A script that polls faster than its source, or a ground station whose link is down, writes the
last values again under a new time. Those rows are no samples.
"""

from __future__ import annotations

import numpy as np
import scipy.ndimage

from ..._base.checks import Array

#: A slower sensor's value is repeated in a faster table for up to this long.
HELD_S = 1.1


def fresh_attitudes(time: Array, angles: Array, notes: list[str]) -> tuple[Array, Array]:
    """The rows that are samples, and their times. `angles` has one column a row."""
    runs = _Runs(time, angles)
    frozen = runs.long & runs.leaps & np.r_[False, runs.leaps[:-1]]
    return runs.fresh(frozen, "attitude", notes)


def fresh_positions(
    time: Array, position: Array, velocity: Array, notes: list[str]
) -> tuple[Array, Array]:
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
