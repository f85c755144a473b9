"""The curve that a live flight plays: cubic Hermite pieces between nodes."""

from __future__ import annotations

from operator import mul

import numpy as np

from ...._base.checks import Array
from .kalman import Floats

#: A node is a row: the time, then position and quaternion, then the rates of those two.
TIME, VALUES, RATES = 0, slice(1, 8), slice(8, 15)
POSITION, QUATERNION, VELOCITY, TURNING = slice(1, 4), slice(4, 8), slice(8, 11), slice(11, 15)
#: After the last pose the UAV stops turning, coasts, and then brakes to a hold.
SETTLE_S, COAST_S, BRAKE_S = 0.25, 1.0, 1.0
STILL = (0.0,) * 7


def interpolate(nodes: Array, times: Array) -> Array:
    """A node for each of these times. Outside the nodes, the first or the last holds."""
    index = np.searchsorted(nodes[1:-1, TIME], times, side="right")
    first, last = nodes[index], nodes[index + 1]
    width = last[:, :1] - first[:, :1]
    since = np.minimum(np.maximum(times[:, None] - first[:, :1], 0.0), width)
    u, slope = since / width, (last[:, VALUES] - first[:, VALUES]) / width
    cubic = (first[:, RATES] + last[:, RATES] - 2 * slope) * u
    square = 3 * slope - 2 * first[:, RATES] - last[:, RATES]
    values = first[:, VALUES] + since * (first[:, RATES] + u * (square + cubic))
    rates = first[:, RATES] + u * (2 * square + 3 * cubic)
    return np.concatenate([times[:, None], values, rates], axis=1)


def columns_at(nodes: Array, times: Array, columns: slice, rates: bool = False) -> Array:
    """Some of `interpolate`'s values, or their rates, at many times in order: (columns, times)."""
    nodes = _around(nodes, times[0], times[-1])
    edges, powers = np.searchsorted(times, nodes[:, TIME]), _polynomials(nodes, columns)
    edges[0], edges[-1] = 0, len(times)
    counts = edges[1:] - edges[:-1]
    since = np.minimum(np.maximum(times, nodes[0, TIME]), nodes[-1, TIME])
    since -= nodes[:-1, TIME].repeat(counts)
    if rates:
        powers = powers[:3] * np.array([3.0, 2.0, 1.0])[:, None, None]
    values = powers[0].repeat(counts, axis=1)
    for coefficient in powers[1:]:
        values *= since
        values += coefficient.repeat(counts, axis=1)
    return values


def _around(nodes: Array, start_s: float, end_s: float) -> Array:
    low, high = nodes[1:-1, TIME].searchsorted((start_s, end_s), side="right")
    return nodes[low : high + 2]


def _polynomials(nodes: Array, columns: slice) -> Array:
    """Coefficients in the time since each piece's start, highest first: (4, columns, pieces)."""
    shift, widths = RATES.start - VALUES.start, nodes[1:, TIME] - nodes[:-1, TIME]
    values, rates = nodes[:, columns].T, nodes[:, columns.start + shift : columns.stop + shift].T
    slope = (values[:, 1:] - values[:, :-1]) / widths
    bend = rates[:, :-1] + rates[:, 1:] - 2 * slope
    square = (slope - rates[:, :-1] - bend) / widths
    return np.array([bend / widths**2, square, rates[:, :-1], values[:, :-1]])


def peak_rates(nodes: Array, start_s: float, end_s: float) -> tuple[float, ...]:
    """Bounds on speed, acceleration, angular rate and angular acceleration between these times."""
    nodes = _around(nodes, start_s, end_s)
    widths = nodes[1:, TIME] - nodes[:-1, TIME]
    cubic, square, rate, _ = _polynomials(nodes, VALUES)
    # A parabola lies within the hull of its Bezier points, and a line between its ends.
    middle, last = rate + square * widths, square + 3 * cubic * widths
    points = np.square([rate, middle, middle + last * widths, 2 * square, 2 * last])
    moving, turning = (
        np.sqrt(part.sum(axis=1).max(axis=1)).tolist() for part in (points[:, :3], points[:, 3:])
    )
    return max(moving[:3]), max(moving[3:]), 2 * max(turning[:3]), 2 * max(turning[3:])


def tail(node: Floats, acceleration: Floats, at_rest: Floats | None) -> list[list[float]]:
    """The three nodes that follow `node` if no pose does. `at_rest` is the hold's quaternion.

    The acceleration fades out while the UAV coasts, so that a turn goes on through a short gap.
    """
    (x, y, z), (u, v, w), (a, b, c) = node[POSITION], node[VELOCITY], acceleration
    settled = [q + rate * (SETTLE_S / 2) for q, rate in zip(node[QUATERNION], node[TURNING])]
    nodes = []
    for t in (SETTLE_S, COAST_S):
        gained, bent = t - t * t / (2 * COAST_S), t * t / 2 - t**3 / (6 * COAST_S)
        position = x + u * t + a * bent, y + v * t + b * bent, z + w * t + c * bent
        velocity = u + a * gained, v + b * gained, w + c * gained
        nodes.append([node[TIME] + t, *position, *settled, *velocity, *STILL[:4]])
    held = [place + speed * (BRAKE_S / 2) for place, speed in zip(position, velocity)]
    turned = settled if at_rest is None else beside(at_rest, settled)
    return [*nodes, [node[TIME] + COAST_S + BRAKE_S, *held, *turned, *STILL]]


def beside(quaternion: Floats, other: Floats) -> Floats:
    """q and -q are one rotation. This is the one from which the way to `other` is short."""
    return quaternion if sum(map(mul, quaternion, other)) >= 0 else [-q for q in quaternion]
