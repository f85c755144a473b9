"""One path from a log's position and velocity, neither of which is the truth.

An autopilot's position steps when it takes in a fix, and its velocity has a bias. So the path is
the integrated velocity, plus the slow part of what the position differs from that by.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.ndimage

from ..._base.checks import Array
from ..._base.maths import Spline
from ..._model.pose.geodesy import FARTHEST_M, Location, origin_of
from ..._model.pose.wobble.recorded import GAP_FACTOR
from .columns import NED, hint
from .series import NoPositionError, Positions, from_degrees
from .stamps import HELD_S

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
    eased = (before - steady) * leaving + (after - steady) * arriving
    values[inside] = places[at] + steady * since + eased
    return values


CROSSOVER_HZ = 0.1
#: The blend looks this far beyond the window, so that its ends are as good as its middle.
_MARGIN_S = 30.0
#: A position that leaves its course by this much in one sample was reset.
_JUMP_M = 0.25
_FASTEST_MPS = 400.0

_Path = Callable[[Array], Array]


@dataclass
class Flown:
    time_s: Array  #: from 0
    position_m: Array  #: (samples, 3), from (0, 0, 0)
    #: Where the log has both: the velocity's mean excess over the position's rate on each axis,
    #: and the RMS distance that is then left between them.
    bias_mps: list[float] | None
    scatter_m: list[float] | None
    notes: list[str]
    start_m: Array  #: where (0, 0, 0) is in the log's own metres
    origin_deg: Location | None  #: and on the Earth


class _Series(NamedTuple):
    time: Array
    value: Array
    reset: Array  #: for each interval

    @property
    def usual_s(self) -> float:
        return float(np.median(np.diff(self.time)))

    def at(self, times: Array) -> Array:
        """A spline, which goes straight on for two samples beyond its ends and then stays."""
        spline = Spline(self.time, self.value)
        inside, reach = times.clip(self.time[0], self.time[-1]), 2 * self.usual_s
        return spline(inside) + spline(inside, 1) * (times - inside).clip(-reach, reach)


def blend(motion: Positions, start_s: float, end_s: float) -> Flown:
    notes = [*motion.notes]
    velocity = _trusted_velocity(motion, notes)
    near = _near(motion.time_s, start_s, end_s)
    rows, position = motion.time_s[near], motion.position_m[:, near]
    resets = np.zeros((2, 3, len(rows))) if motion.resets is None else motion.resets[:, :, near]
    usual = float(np.median(np.diff(motion.time_s)))
    inside = (rows > start_s + 0.3 * usual) & (rows < end_s - 0.3 * usual)
    times = filled(np.r_[start_s, rows[inside], end_s], usual)
    path, misfits, jumps, absent = np.zeros((len(times), 3)), [], set(), []
    for axis, name in enumerate(NED):
        place = _series(rows, position[axis], resets[0, axis], times, held=True)
        speed = _series(rows, velocity[axis, near], resets[1, axis], times)
        if not (known := speed or place):
            absent.append(name)
            continue
        if len(absent) == axis:
            notes += _coverage(known, start_s, end_s)
        if place:
            place = _without_resets(place, speed)
            jumps |= {t for t in place.time[1:][place.reset] if start_s < t <= end_s}
        if place and speed:
            course, misfit = _both(place, speed, times)
            misfits.append(misfit)
        elif place:
            course = _position_alone(place, notes)
        else:
            course = _travel(known, smooth=True).at
            notes.append("velocity without position is integrated, and its bias with it")
        seen = np.union1d(known.time, (place or known).time)
        path[:, axis] = bridged(course, seen, times)
    if absent and absent != ["down"] and absent != ["north", "east"]:
        fault = "the log has no valid position in this window"
        raise NoPositionError("; ".join([fault, *motion.notes]))
    notes += ["the log has no height, so the track is level"] * (absent == ["down"])
    path -= path[0]
    _check(times, path, notes)
    if jumps:
        notes.append(f"{len(jumps)} reset(s) of the position are left out, from {min(jumps):.6g} s")
    bias, scatter = np.transpose(misfits).tolist() if len(misfits) == 3 else (None, None)
    used = (rows >= start_s - usual) & (rows <= end_s + usual)
    flown = np.array([np.interp(rows[used], times, axis) for axis in path.T])
    offsets = [axis[np.isfinite(axis)] for axis in position[:, used] - flown]
    start = np.array([np.median(axis) if len(axis) else 0.0 for axis in offsets])
    origin = None if motion.fixes is None else _origin(motion.fixes[:, near][:, used], flown)
    return Flown(times - start_s, path, bias, scatter, notes, start, origin)


def _near(time: Array, start_s: float, end_s: float) -> Array:
    """The rows around the window, and the far side of a gap that reaches into it."""
    near = (time > start_s - _MARGIN_S) & (time < end_s + _MARGIN_S)
    for at in np.flatnonzero(gaps_in(time) & (time[1:] > start_s) & (time[:-1] < end_s)):
        near[max(at - 1, 0) : at + 3] = True
    return near


def _origin(fixes: Array, path: Array) -> Location | None:
    """By a typical fix, since the first may be poor, and the path has no resets."""
    known = np.isfinite(fixes).all(axis=0)
    if not known.any():
        return None
    latitude, longitude = fixes[:2, known]
    places = fixes[2:, known] + path[:2, known]
    starts = from_degrees(latitude, longitude, 0 * latitude)[:2] - places
    at = np.abs(starts - np.median(starts, axis=1, keepdims=True)).sum(axis=0).argmin()
    if np.abs(places[:, at]).max() > FARTHEST_M / 2:
        return None
    return origin_of((latitude[at], longitude[at]), [*places[:, at], 0])


def _trusted_velocity(motion: Positions, notes: list[str]) -> Array:
    """Reversed on an axis where it opposes the position, and NaN where it is in another unit."""
    velocity = motion.velocity_mps.copy()
    for axis, name in enumerate(NED):
        ratio = _ratio(motion.time_s, motion.position_m[axis], velocity[axis])
        if -1.6 < ratio < -0.6:
            velocity[axis] *= -1
            notes.append(f"the velocity {name} opposes the position, so its sign is reversed")
        elif motion.velocity_names and not 0.7 < ratio < 1.4:
            velocity[axis] = np.nan
            notes.append(
                f"{motion.velocity_names[axis]!r} is {ratio:.2g} times the position's rate {name}, "
                "so it is left out. Check the units in the headers, or name another column, as "
                f"in {hint({f'v_{name}': 'HEADER'})}"
            )
    return velocity


def _ratio(time: Array, place: Array, speed: Array) -> float:
    """Of the velocity to the position's rate, where that is fastest. It is 1 unless it is clear."""
    known = np.isfinite(place) & np.isfinite(speed)
    time, place, speed = time[known], place[known], speed[known]
    if len(time) < 10:
        return 1.0
    # Over spans of 2 s, so that the position's noise matters little.
    edges = np.unique(np.floor((time - time[0]) / 2), return_index=True)[1]
    spans = np.diff(time[edges])
    travel = _travel(_Series(time, speed, time)).value
    moved, told = ((np.diff(way[edges]) / spans)[spans < 6] for way in (place, travel))
    if len(moved) < 4:
        return 1.0
    # A bias looks like a ratio too, unless the UAV is fast. Changes of speed are free of it.
    for least, rest in ((1.0, (0, 0)), (0.005, (np.median(moved), np.median(told)))):
        fastest = np.argsort(np.abs(moved - rest[0]))[-max(len(moved) // 3, 4) :]
        rates, stated = moved[fastest] - rest[0], told[fastest] - rest[1]
        if np.abs(rates).min() > least:
            low, ratio, high = np.quantile(stated / rates, [0.25, 0.5, 0.75])
            if high - low < 0.7 * abs(ratio) or np.abs(rates).min() > 2:
                return float(ratio)
    return 1.0


def _series(
    time: Array, value: Array, counter: Array, window: Array, held: bool = False
) -> _Series | None:
    known = np.isfinite(value)
    time, value, counter = time[known], value[known], counter[known]
    if len(time) < 2 or np.diff(np.searchsorted(time, [window[0] - 1, window[-1] + 1])) < 1:
        return None
    if held:
        fresh = np.r_[True, np.diff(value) != 0]
        starts = time[fresh]
        lasting = np.diff(np.r_[starts, time[-1]]) > HELD_S
        keep = fresh | lasting[np.cumsum(fresh) - 1] | (len(starts) < 2)
        time, value, counter = time[keep], value[keep], counter[keep]
    return _Series(time, value, counter[1:] != counter[:-1])


def _coverage(known: _Series, start_s: float, end_s: float) -> list[str]:
    notes, time, usual = [], known.time, known.usual_s
    if max(time[0] - start_s, end_s - time[-1]) > max(2 * usual, HELD_S):
        notes.append(
            f"position is known only from {max(time[0], start_s):.6g} to "
            f"{min(time[-1], end_s):.6g} s, and the track stands still outside that"
        )
    steps = np.diff(time) * (gaps_in(time) & (time[1:] > start_s) & (time[:-1] < end_s))
    if steps.any():
        notes.append(
            f"gaps in the position are bridged; the longest is {steps.max():.3g} s, at "
            f"{time[steps.argmax()]:.6g} s"
        )
    if usual > 0.4:
        notes.append(
            f"position at {1 / usual:.2g} Hz misses motion faster than {0.5 / usual:.2g} Hz"
        )
    return notes


def _ranked(values: Array, rank: int, size: int) -> Array:
    """A running order statistic. It is taken of a row: in 1-D, SciPy 1.15.2 corrupts memory."""
    return scipy.ndimage.rank_filter(values[None], rank, (1, size), mode="mirror")[0]


def _excess(steps: Array, time: Array) -> Array:
    """How far each step leaves the course of its neighbours."""
    intervals = np.diff(time)
    return steps - intervals * _ranked(steps / intervals, 2, 5)


def _travel(speed: _Series, smooth: bool = False) -> _Series:
    """The integral. If `smooth`, without the steps at which the velocity was reset."""
    value = speed.value
    if smooth and speed.reset.any():
        value = value - np.r_[0, np.cumsum(_excess(np.diff(value), speed.time) * speed.reset)]
    steps = np.diff(speed.time) * (value[1:] + value[:-1]) / 2
    return speed._replace(value=np.r_[0, np.cumsum(steps)])


def _without_resets(place: _Series, speed: _Series | None) -> _Series:
    """Takes out the steps that the log marks, and those that no aircraft could have flown."""
    intervals, steps = np.diff(place.time), np.diff(place.value)
    unexplained = steps - np.diff(_travel(speed).at(place.time)) if speed else steps
    excess = _excess(unexplained, place.time)
    noise = _ranked(np.abs(excess), 10, 21)
    moves = np.abs(steps[np.abs(steps) > 1e-12])
    rounding = moves.min() if len(moves) > 2 else 0.0
    rounded = rounding > 0 and np.allclose(steps / rounding, np.rint(steps / rounding), atol=0.05)
    limit = max(_JUMP_M, 2.5 * rounding * rounded) + 10 * noise + 2 * intervals**2
    # A position may be older than its time says, by a sample or two.
    rates = _ranked(np.abs(steps) / intervals, -3, 9)
    limit += intervals.clip(place.usual_s, 2 * place.usual_s) * rates
    reset = place.reset | (np.abs(excess) > limit)
    return _Series(place.time, place.value - np.r_[0, np.cumsum(excess * reset)], reset)


def _both(place: _Series, speed: _Series, times: Array) -> tuple[_Path, tuple[float, float]]:
    travel = _travel(speed, smooth=True)
    offset = place.value - travel.at(place.time)
    # Where the velocity is missing, the position stands in for it.
    middles, reach = (place.time[1:] + place.time[:-1]) / 2, 2 * speed.usual_s
    edges = np.r_[-np.inf, speed.time[0] - reach, speed.time, speed.time[-1] + reach, np.inf]
    missing = np.diff(edges)[np.searchsorted(edges, middles) - 1] > GAP_FACTOR * speed.usual_s
    stand_in = np.r_[0, np.cumsum(np.diff(offset) * missing)]
    offset -= stand_in
    slow = _low_pass(place.time, offset, CROSSOVER_HZ)
    # The bias is that of the velocity as it was logged, with its resets.
    steps = np.diff(place.value - _travel(speed).at(place.time)) * ~missing
    seen = np.interp(times, place.time, np.r_[0, np.cumsum(steps)])
    line = np.polynomial.Polynomial.fit(times, seen, 1)
    misfit = -float(line.deriv()(0.0)), float(np.std(seen - line(times)))
    return lambda t: travel.at(t) + np.interp(t, place.time, stand_in) + slow(t), misfit


def _position_alone(place: _Series, notes: list[str]) -> _Path:
    notes.append(
        "position without velocity takes an estimator's corrections for motion, so the real "
        "coherence time may be longer"
    )
    speeds = np.diff(place.value) / np.diff(place.time)
    # White noise in the position gives its speed a third difference of 35 times the power.
    if len(speeds) > 8 and np.diff(speeds, 3).std() / np.sqrt(35) > max(0.3 * speeds.std(), 2e-3):
        notes.append(
            "the position is noisy or coarsely rounded, so its fastest changes are smoothed"
        )
        return _low_pass(place.time, place.value, min(1.0, 1 / (8 * place.usual_s)))
    return place.at


def _low_pass(time: Array, value: Array, corner_hz: float) -> _Path:
    """Gain 1 / (1 + (f / corner)^4), with no delay. A steady slope passes, up to the ends."""
    from scipy.interpolate import make_interp_spline  # slow to import

    count = int(np.clip((time[-1] - time[0]) * corner_hz * 20, 4, 1 << 20))
    edges, step = np.linspace(time[0], time[-1], count + 1, retstep=True)
    area = make_interp_spline(time, value - value[0], 1).antiderivative()(edges)
    # Least squares, with a penalty on second differences.
    stiffness, ones = min((2 * np.pi * corner_hz * step) ** -4, 1e8), np.ones(count - 2)
    diagonals = [0, 0, 1], [0, -2, -2], [1, 4, 1]
    bands = stiffness * np.array([np.convolve(ones, k) for k in diagonals])
    bands[2] += 1
    smooth = scipy.linalg.solveh_banded(bands, np.diff(area) / step) + value[0]
    return _Series(edges[1:] - step / 2, smooth, ones).at


def _check(times: Array, path: Array, notes: list[str]) -> None:
    if not np.ptp(path, axis=0).max() > 1e-9:
        fault = "the log's position never changes, as when there is no fix"
        raise NoPositionError("; ".join([fault, *(n for n in notes if "unreadable" in n)]))
    if not np.ptp(path[:, :2], axis=0).max() > 1e-9:
        notes.append(
            "north and east never change, as when there is no fix, so the real coherence time is "
            "probably much shorter"
        )
    if not np.abs(path).max() < 1e6:
        raise ValueError("the position moves by more than 1,000 km: check its unit and the time's")
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=1) / np.diff(times)
    if not (np.quantile(speeds, 0.9) < _FASTEST_MPS and speeds.max() < 5 * _FASTEST_MPS):
        raise ValueError(
            f"the position moves at {speeds.max():.3g} m/s at {times[speeds.argmax()]:.6g} s: "
            "check its unit and the time's"
        )
