"""Paths from another tool: snapshots of gains and delays, and the curves between them.

A gain is g(t) = a(t) exp(-j 2 pi f tau(t)). The amplitude a and the delay tau are each a cubic
spline. A path fades in over the interval before its first snapshot, and out after its last.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import CARRIER, Array
from .._base.lazy import once
from .._base.maths import SPEED_OF_LIGHT, node_slopes, smoothstep
from .._base.wording import warn_each

#: A path's length changes no faster than this, and strays no further from a steady change.
_FASTEST_MPS, _SHARPEST_MPS2, _SLACK_M = 2000.0, 200.0, 0.02
_REFUSED = 1e12


def columns_of(times_s: Array, length_m: Array, size: Array, strict: bool) -> Array | None:
    """For each entry, a column in which its path alone lies; -1 where `size` is 0.

    A column is empty for two snapshots between two paths, so that one can fade out and the next in.
    None means that the given columns are such already. If `strict`, a path must also keep its pace.
    """
    steps_s = np.diff(times_s)
    reach_m = _FASTEST_MPS * steps_s + _SLACK_M
    stray_m = _SHARPEST_MPS2 * steps_s**2 + _SLACK_M if strict else 2 * reach_m
    pace = np.diff(length_m, axis=0) / steps_s[:, None]
    smooth = (np.abs(pace) * steps_s[:, None] <= reach_m[:, None]).all()
    smooth &= (np.abs(np.diff(pace, axis=0)) * steps_s[1:, None] <= stray_m[1:, None]).all()
    if smooth and (size.all(axis=0) == size.any(axis=0)).all():
        return None
    from scipy.optimize import linear_sum_assignment  # slow to import

    columns = np.full(size.shape, -1)
    last_used: list[int] = []
    before, speeds = np.zeros(0, int), np.zeros(0)  # the last snapshot's paths; NaN is a new one's
    for k, row in enumerate(size):
        now = np.flatnonzero(row)
        found = np.full(len(now), np.nan)
        if len(before) and len(now):
            moved_m = length_m[k, now] - length_m[k - 1, before, None]
            miss_m = np.abs(moved_m - np.nan_to_num(speeds)[:, None] * steps_s[k - 1])
            gate_m = np.where(np.isnan(speeds), reach_m[k - 1], stray_m[k - 1])[:, None]
            moved = before[:, None] != now
            unlike = np.log(size[k - 1, before, None] / row[now]) ** 2 + 1e-3 * moved
            cost = np.where(miss_m <= gate_m, (miss_m / _SLACK_M) ** 2 + unlike, _REFUSED)
            old, new = linear_sum_assignment(cost)
            old, new = (side[cost[old, new] < _REFUSED] for side in (old, new))
            columns[k, now[new]] = columns[k - 1, before[old]]
            found[new] = moved_m[old, new] / steps_s[k - 1]
            for column in columns[k, now[new]].tolist():
                last_used[column] = k
        born = now[np.isnan(found)].tolist()
        free = [column for column, used in enumerate(last_used) if used < k - 2] if born else []
        free += range(len(last_used), len(last_used) + len(born) - len(free))
        for path, column in zip(born, free):
            last_used += [k] * (column == len(last_used))
            columns[k, path], last_used[column] = column, k
        before, speeds = now, found
    return columns


#: Amplitudes that move further than this share of their size in a step are not well interpolated.
_ROUGH = 1.2
#: Without a carrier, the delays are checked against this one.
_USUAL_CARRIER_HZ = 6e9


class PathCurves:
    """Arrays are (snapshots, paths), and `times_s` starts at 0."""

    def __init__(
        self, times_s: Array, gains: Array, delays_s: Array, carrier_hz: float | None
    ) -> None:
        self._times, present = times_s, (gains != 0) & (delays_s >= 0)
        lengths_m = delays_s * SPEED_OF_LIGHT
        columns = columns_of(times_s, lengths_m, np.abs(gains) * present, bool(carrier_hz))
        gains, delays_s = gains * present, delays_s * present
        if columns is not None:
            gains, delays_s = (_sorted(values, columns) for values in (gains, delays_s))
        present = gains != 0
        lasts = present[1:] & present[:-1]
        moves_s = np.abs(np.diff(delays_s, axis=0)) * lasts
        self._lacks_phase = _lacks_phase(gains, delays_s, lasts, carrier_hz or _USUAL_CARRIER_HZ)
        if self._lacks_phase and carrier_hz:
            gains = gains * _turned(-carrier_hz * delays_s)
        self._hz = np.full(gains.shape[1], carrier_hz or 0.0)
        # Where the snapshots follow the phase itself, the gain may be the smoother of the two.
        followed = self._hz * moves_s.max(axis=0) < 0.4
        bends = [_bend(gains * _turned(hz * delays_s)) for hz in (0, self._hz)]
        self._hz[followed & (bends[0] <= bends[1])] = 0
        self._delays, self._amplitudes = delays_s, gains * _turned(self._hz * delays_s)
        self._delay_slopes, self._slopes = np.zeros(gains.shape), np.zeros_like(gains)
        self._fit(present)
        self.paths, self.longest_delay_s = gains.shape[1], float(delays_s.max())
        self.steady = not np.ptp(delays_s, axis=0).any()
        #: The last interval is continued for its own length, and the paths then hold.
        self.end_s = float(2 * times_s[-1] - times_s[-2])
        self.spacing_s = self._spacing_s()
        self.cautions = list(self._doubts(present, lasts, moves_s, carrier_hz))

    def _fit(self, present: Array) -> None:
        times, delays, rates = self._times, self._delays, self._delay_slopes
        edges = np.diff(present.T, axis=1, prepend=False, append=False)
        for (path, first), (_, end) in np.argwhere(edges).reshape(-1, 2, 2).tolist():
            run = slice(first, end)
            for values, slopes in (self._amplitudes, self._slopes), (delays, rates):
                if end - first > 1 and (values[run, path] != values[first, path]).any():
                    slopes[run, path] = node_slopes(times[run], values[run, path])
            # While it is absent it keeps its delay, and on either side its pace.
            absent = 1 + np.append(present[end + 1 :, path], True).argmax()
            delays[end : end + absent, path] = delays[end - 1, path]
            if not present[:first, path].any():
                delays[:first, path] = delays[first, path]
            for beside, edge in (first - 1, first), (end, end - 1):
                if 0 <= beside < len(times):
                    rates[beside, path] = rate = rates[edge, path]
                    delays[beside, path] = delays[edge, path] + rate * (times[beside] - times[edge])

    def _spacing_s(self) -> float:
        """The step at which a chord misses the gains by 0.003 / 8 of their size."""
        steps_s = np.diff(self._times)[:, None]
        size, slopes = np.abs(self._amplitudes), self._slopes
        size = np.maximum(size[1:], size[:-1])
        rise = np.diff(self._amplitudes, axis=0) / steps_s
        bend = (2 * np.abs(rise - slopes[:-1]) + 4 * np.abs(rise - slopes[1:])) / steps_s
        omega = math.tau * self._hz * self._delay_slopes
        swerve, omega = np.abs(np.diff(omega, axis=0)) / steps_s, np.abs(omega[1:])
        bend += 2 * np.abs(rise) * omega + size * (omega**2 + swerve)
        power = np.square(size, dtype=float).sum(axis=1)
        curvature = math.sqrt((np.square(bend).sum(axis=1) / np.maximum(power, 1e-300)).max())
        return min(math.sqrt(0.003 / curvature) if curvature else math.inf, self.end_s)

    def _doubts(
        self, present: Array, lasts: Array, moves_s: Array, carrier_hz: float | None
    ) -> Iterator[str]:
        power = np.square(np.abs(self._amplitudes), dtype=float)
        moved = (np.square(np.abs(np.diff(self._amplitudes, axis=0)), dtype=float) * lasts).sum()
        lasting = (power[1:] * lasts).sum()
        if not present.any():
            yield "every path is absent: each gain is 0, or its delay is negative"
        elif lasting < 0.7 * power[1:].sum():
            yield (
                "the delays jump so much that few paths can be followed from one snapshot to the "
                "next, so they are cross-faded and their Doppler shifts are lost. Take snapshots "
                "closer together" + ", or leave the carrier out" * bool(carrier_hz)
            )
        elif self._lacks_phase:
            cure = "it is put in" if carrier_hz else "there is no Doppler shift. Give carrier_hz"
            yield f"the delays move, but the gains lack the carrier's phase, so {cure}"
        elif not carrier_hz and (move_s := moves_s.max()) * _USUAL_CARRIER_HZ > 0.5:
            yield (
                f"the snapshots are too far apart for a carrier above {0.5e-9 / move_s:.3g} GHz: a "
                f"path's length changes by {move_s * SPEED_OF_LIGHT:.3g} m between two. "
                "Give carrier_hz"
            )
        elif moved > _ROUGH**2 * lasting:
            cure = "the gains must hold the carrier's phase" if carrier_hz else "give carrier_hz"
            yield (
                "the snapshots are too far apart: the gains turn too much from one to the next to "
                f"be interpolated. Take them closer together; or, if the delays are exact, {cure}"
            )

    def at(self, times_s: Array) -> tuple[Array, Array, Array]:
        """Amplitudes, delays, and the phases in turns that the delays add: each (times, paths)."""
        times_s = np.clip(times_s, 0, self.end_s)
        left = (np.searchsorted(self._times, times_s, "right") - 1).clip(0, len(self._times) - 2)
        step_s = (self._times[left + 1] - self._times[left])[:, None]
        x = (times_s - self._times[left])[:, None] / step_s
        weights = np.array([smoothstep(x), step_s * x * (1 - x) ** 2, step_s * x * x * (x - 1)])

        def hermite(values: Array, slopes: Array) -> Array:
            rise, early, late = weights.astype(values.real.dtype)
            start = values[left]
            level = start + rise * (values[left + 1] - start)
            return level + early * slopes[left] + late * slopes[left + 1]

        delays_s = self._delays[:1] if self.steady else hermite(self._delays, self._delay_slopes)
        return hermite(self._amplitudes, self._slopes), delays_s.clip(0), -self._hz * delays_s


def _lacks_phase(gains: Array, delays_s: Array, lasts: Array, carrier_hz: float) -> bool:
    """Whether the phases stand still while the delays move steadily, as in Sionna's `Paths.a`."""
    weights, steps = np.abs(gains[1:]) * lasts, np.diff(delays_s, axis=0) * lasts * carrier_hz
    seen = np.abs(np.angle(gains[1:].astype(complex) * gains[:-1].conj())) / math.tau
    still = np.sum(weights * seen) < 0.1 * np.sum(weights * np.abs(steps - np.rint(steps)))
    moved, jitter = np.sum(weights * np.abs(steps)), np.abs(np.diff(steps, axis=0)) * weights[1:]
    return bool(still and moved > max(jitter.sum(), 0.1 * weights.sum() / len(weights)))


def _sorted(values: Array, columns: Array) -> Array:
    rows, paths = np.nonzero(columns >= 0)
    table = np.zeros((len(values), max(columns.max() + 1, 1)), values.dtype)
    table[rows, columns[rows, paths]] = values[rows, paths]
    return table


def _turned(turns: Array) -> Array:
    return np.exp(1j * math.tau * turns).astype(np.complex64)


def _bend(values: Array) -> Array:
    """How far each column is from a straight line."""
    return np.square(np.abs(np.diff(values, 2, axis=0)), dtype=float).sum(axis=0)


_MOST_PATHS = 4098


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """Snapshots of a channel's paths. It stands for a `Scenario`, and starts at the first snapshot.

    The output is the sum over the paths of gain x input(t - delay). A path is absent where its gain
    is 0 or its delay is negative. Paths may come and go, and change their order.

    Args:
        times_s: N rising times, which may be unevenly spaced.
        gains: complex baseband gains, N x paths, with the carrier's phase in them.
        delays_s: N x paths, or one row for all times.
        carrier_hz: with it, phases follow the delays between snapshots, however far they turn.
    """

    times_s: Array
    gains: Array
    delays_s: Array
    carrier_hz: float | None = None

    def __post_init__(self) -> None:
        times = _array("times_s", self.times_s, float, 1e12)
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(f"times_s must list at least 2 times, not have shape {times.shape}")
        if len(stalls := np.flatnonzero(np.diff(times) < 1e-12)):
            at = stalls[0] + 1
            raise ValueError(f"times_s must rise, but item {at} is {times[at]:g} s")
        gains = _array("gains", self.gains, np.complex64, 1e15)
        if gains.ndim != 2 or len(gains) != len(times) or not 1 <= gains.shape[1] <= _MOST_PATHS:
            raise ValueError(
                f"gains must be {len(times)} times x 1 to {_MOST_PATHS} paths, not {gains.shape}"
            )
        delays = _array("delays_s", self.delays_s, float, 1.0)
        if delays.shape not in (gains.shape, gains.shape[1:], (1, gains.shape[1])):
            raise ValueError(
                f"delays_s must have the shape of gains, {gains.shape}, or be one such row; "
                f"not {delays.shape}"
            )
        each_s = np.broadcast_to(delays, gains.shape)
        checks.store(self, times_s=times, gains=gains, delays_s=each_s)
        if self.carrier_hz is not None:
            checks.store(self, carrier_hz=checks.number("carrier_hz", self.carrier_hz, CARRIER))
        warn_each(curves_of(self).cautions, stacklevel=3)

    @property
    def duration_s(self) -> float:
        """From the first snapshot to the last."""
        return float(self.times_s[-1] - self.times_s[0])

    def __repr__(self) -> str:
        times, paths = self.gains.shape
        return f"Replay({times} snapshots of {paths} paths over {self.duration_s:.4g} s)"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Replay) and self._key == other._key)

    def __hash__(self) -> int:
        return hash((self.gains.shape, self.duration_s))

    @once
    def _key(self) -> tuple[object, ...]:
        tables = self.times_s, self.gains, self.delays_s
        return self.carrier_hz, *(hashlib.sha256(t.tobytes()).digest() for t in tables)

    @once
    def _path_curves(self) -> PathCurves:
        since_s = self.times_s - self.times_s[0]
        return PathCurves(since_s, self.gains, self.delays_s, self.carrier_hz)


def curves_of(replay: Replay) -> PathCurves:
    return replay._path_curves


def _array(name: str, values: Any, kind: Any, largest: float) -> Array:
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if given.dtype.kind not in ("iuf" if kind is float else "iufc"):
        what = "real numbers" if kind is float else "numbers"
        raise TypeError(f"{name} must be an array of {what}, with rows of equal length")
    if not (good := np.abs(given) <= largest).all():
        at = tuple(np.argwhere(~good)[0].tolist())
        unit = f" and within ±{largest:g} s" * (kind is float and math.isfinite(given[at]))
        raise ValueError(f"{name} must be finite{unit}, but item {list(at)} is {given[at]}")
    table = np.array(given, kind)
    table.flags.writeable = False
    return table
