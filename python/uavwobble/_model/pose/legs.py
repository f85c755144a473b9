"""When an aircraft is where on straight legs with rounded corners, at a bounded acceleration.

A corner of angle θ is a parabola, entered and left at one speed c. At the acceleration a it takes
2 k c seconds, and k c² metres of each leg, where k = sin(θ/2) / a. The speed changes on what is
left of a leg. One pass backwards and one forwards find each c, as in any trapezoidal planner.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

#: A point that lies this near a straight run is no corner. Degrees are often rounded to 1 cm.
_STRAIGHT_M = 0.05
#: Nodes that are closer would turn rounding errors into acceleration.
_SHORTEST_S = 1e-4


class Corners(NamedTuple):
    """N points, each with what holds there. On a loop the last is the first again."""

    place_m: Array  #: (N, 3); neighbours differ
    speed_mps: Array  #: on the leg that leads to it
    top_mps: Array  #: the most in its turn; 0 stops there
    turn_mps2: Array  #: the acceleration in its turn
    wait_s: Array  #: how long it stands there, if it stops

    def only(self, kept: Array) -> Corners:
        return Corners(*(column[kept] for column in self))


class Timed(NamedTuple):
    """Nodes between which the acceleration is constant, and the speeds at the corners."""

    time_s: Array
    place_m: Array
    velocity_mps: Array
    corner_mps: Array
    #: What each corner alone would allow, before braking for others.
    allowed_mps: Array


def timed(
    corners: Corners, acceleration_mps2: float, looped: bool, cut_m: Array | float = np.inf
) -> Timed:
    """The quickest flight. It passes each point within `cut_m`, and a loop starts after a turn."""
    a, places = acceleration_mps2, corners.place_m
    lengths = np.linalg.norm(np.diff(places, axis=0), axis=1)
    ways, speeds = np.diff(places, axis=0) / lengths[:, None], corners.speed_mps[1:]

    def beside(legs: Array) -> Array:
        """Of the legs before and after each corner."""
        return np.concatenate(
            [legs[-1:], legs, legs[:1]] if looped else [legs[:1], legs, legs[-1:]]
        )

    sines = np.linalg.norm(np.diff(beside(ways), axis=0), axis=1) / 2
    k = sines / corners.turn_mps2 * (corners.top_mps > 0)
    room = beside(np.minimum(speeds**2, lengths / np.maximum(k[:-1] + k[1:], 1e-100)))
    near = 2 * cut_m / np.maximum(k * sines, 1e-100)
    allowed = np.minimum.reduce([room[:-1], room[1:], near, corners.top_mps**2])
    squares = _reachable(allowed[::-1], 2 * a * k[::-1], 2 * a * lengths[::-1], looped)[::-1]
    squares = _reachable(squares, 2 * a * k, 2 * a * lengths, looped)

    corner, taken = np.sqrt(squares), k * squares
    straight = np.maximum(lengths - taken[:-1] - taken[1:], 0)
    peak = np.sqrt(np.minimum(speeds**2, (squares[:-1] + squares[1:]) / 2 + a * straight))
    gaining, braking = (peak**2 - squares[:-1]) / (2 * a), (peak**2 - squares[1:]) / (2 * a)
    # A leg has four nodes: after a turn, at its peak speed, where it brakes, and before a turn.
    along = [taken[:-1], taken[:-1] + gaining, lengths - taken[1:] - braking, lengths - taken[1:]]
    place = places[:-1, None] + np.transpose(along)[..., None] * ways[:, None]
    velocity = np.transpose([corner[:-1], peak, peak, corner[1:]])[..., None] * ways[:, None]
    spans = [(peak - corner[:-1]) / a, (straight - gaining - braking) / peak]
    spans += [(peak - corner[1:]) / a, (2 * k * corner + corners.wait_s)[1:]]
    steps = np.r_[0, corners.wait_s[0], np.maximum(np.transpose(spans), 0).ravel()]
    nodes = np.r_[0, np.arange(4 * len(lengths)), 0 if looped else -1]
    kept = np.r_[0, np.flatnonzero(steps[:-1] > _SHORTEST_S), len(steps) - 1]
    if steps[-1] <= _SHORTEST_S and len(kept) > 2:
        kept = np.delete(kept, -2)
    place, velocity = (rows.reshape(-1, 3)[nodes[kept]] for rows in (place, velocity))
    return Timed(np.cumsum(steps)[kept], place, velocity, corner, np.sqrt(allowed))


def _reachable(squares: Array, bends: Array, gains: Array, looped: bool) -> Array:
    """Lowers each c² to what can be gained on the straight part of the leg before it."""
    w, bend = squares.tolist(), bends.tolist()
    for _ in range(1 + looped):
        for i, gain in enumerate(gains.tolist()):
            w[i + 1] = min(w[i + 1], max((w[i] * (1 - bend[i]) + gain) / (1 + bend[i + 1]), w[i]))
        if looped:
            w[0] = w[-1]
    return np.array(w)


def true_corners(places: Array) -> Array:
    """Which points are left when those on straight runs are dropped, in one pass.

    From a run's start, a cone holds the directions that pass near all of the run's points so far.
    The run ends before the first point that lies outside that cone, or leads back.
    """
    kept, points = np.zeros(len(places), bool), places.tolist()
    start, axis, width, reach = points[0], [0.0] * 3, math.inf, 0.0
    for i in range(1, len(points)):
        while True:
            apart = math.dist(points[i], start)
            way = [(x - x0) / (apart or 1) for x, x0 in zip(points[i], start)]
            off = math.dist(way, axis)
            if off <= width and apart > reach:
                break
            kept[i - 1], start, width, reach = True, points[i - 1], math.inf, 0.0
        low, high = max(-width, off - _STRAIGHT_M / apart), min(width, off + _STRAIGHT_M / apart)
        share = (low + high) / 2 / off if off else 0.0
        axis = [old + share * (new - old) for old, new in zip(axis, way)]
        width, reach = (high - low) / 2, apart
    kept[[0, -1]] = True
    return kept
