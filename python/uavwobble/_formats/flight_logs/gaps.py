"""A path across the stretches in which a log says nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base.checks import Array
from ..._model.pose.wobble.recorded import GAP_FACTOR
from .repeats import HELD_S

#: In a gap, the UAV takes this long to reach the steady velocity that gets it to the other side.
_EASE_S = 1.5


def gaps_in(time: Array) -> Array:
    """Whether each interval is a gap."""
    steps = np.diff(time)
    return steps > max(GAP_FACTOR * np.median(steps), HELD_S)


def filled(times: Array, usual_s: float) -> Array:
    """With times inside each gap, ever closer towards its ends, so that no spline swings there."""
    inward = usual_s * np.cumsum(1.2 ** np.arange(150))
    parts = [times]
    for at in np.flatnonzero(np.diff(times) > GAP_FACTOR * usual_s):
        first, last = times[at : at + 2]
        offsets = inward[inward < 0.45 * (last - first)]
        parts += [first + offsets, last - offsets]
    return np.unique(np.concatenate(parts))


def bridged(path: Callable[[Array], Array], known: Array, times: Array) -> Array:
    """`path` at `times`, but straight across the gaps between the `known` times."""
    values, gaps = path(times), gaps_in(known)
    at = (np.searchsorted(known, times) - 1).clip(0, len(gaps) - 1)
    inside = gaps[at] & (times > known[0]) & (times < known[-1])
    at, places = at[inside], path(known)
    slopes = np.pad(np.diff(places) / np.diff(known), 1, "edge")
    before, mean, after = slopes[at], slopes[at + 1], slopes[at + 2]
    since, length = times[inside] - known[at], known[at + 1] - known[at]
    ease = np.minimum(_EASE_S, length / 2)

    def coasted(time: Array) -> Array:
        """The integral of a ramp from 1 to 0."""
        return ease / 2 * (1 - np.maximum(1 - time / ease, 0) ** 2)

    steady = (mean * length - (before + after) * ease / 2) / (length - ease)
    leaving, arriving = coasted(since), ease / 2 - coasted(length - since)
    values[inside] = (
        places[at] + steady * since + (before - steady) * leaving + (after - steady) * arriving
    )
    return values
