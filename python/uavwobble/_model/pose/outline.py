"""A planned route in a few hundred points, for a map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from .mover import Mover
from .track import Track

_PROBES, _MOST_POINTS = 1 << 14, 600


class Outline(NamedTuple):
    """Times are those that a seek takes.

    Attributes:
        points_m: (points, 3), north, east and down. None if the track is carried along by a
            velocity, so that no round is like another.
        duration_s: to the track's end, or of one round.
        reached_s: how much of that has been flown. After steering it differs from the clock.
    """

    points_m: Array | None
    duration_s: float
    reached_s: float


def outline_of(mover: Mover, time_s: float) -> Outline | None:
    """None without a track."""
    course, plan = mover.course, mover.course.plan
    if (track := plan.track) is None:
        return None
    start_s = mover.wobble.start_s * plan.replays_a_log
    end_s, reached_s = float(track._spline.times[-1]), time_s + course.track_offset_s - start_s
    if track.at_end == "repeat":
        reached_s %= end_s
    else:
        end_s = max(end_s - start_s, 0.0)
    points_m = _corners(track) + np.add(plan.position_m, course.shift_m)
    return Outline(None if any(plan.velocity_mps) else points_m, end_s, min(reached_s, end_s))


def _corners(track: Track) -> Array:
    """Points that crowd as the root of the acceleration, which makes all chords miss equally."""
    if (kept := vars(track).get("_corners")) is None:
        probes = track._spline(np.linspace(0, track._spline.times[-1], _PROBES))
        bend = np.linalg.norm(np.diff(probes, 2, axis=0), axis=1) ** 0.5
        share = np.r_[0, bend + 0.05 * bend.mean() + 1e-12, 0].cumsum()
        picked = np.searchsorted(share, np.linspace(0, share[-1], _MOST_POINTS - 1))
        kept = vars(track)["_corners"] = probes[np.unique(np.r_[picked, _PROBES - 1])]
    return kept  # type: ignore[no-any-return]
