"""Each path's gain and delay between the snapshots.

A gain is g(t) = a(t) exp(-j 2 pi f tau(t)). The amplitude a and the delay tau are each a cubic
spline. A path fades in over the interval before its first snapshot, and out after its last.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._base.checks import Array
from ..._base.maths import SPEED_OF_LIGHT, smoothstep
from ..._base.splines import node_slopes
from .tracking import columns_of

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
        columns = columns_of(
            times_s, delays_s * SPEED_OF_LIGHT, np.abs(gains) * present, bool(carrier_hz)
        )
        gains, delays_s = gains * present, delays_s * present
        if columns is not None:
            gains, delays_s = (_sorted(values, columns) for values in (gains, delays_s))
        present = gains != 0
        lasts = present[1:] & present[:-1]
        moves_s = np.abs(np.diff(delays_s, axis=0)) * lasts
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
            delays[end:, path][: 1 + np.append(present[end + 1 :, path], True).argmax()] = delays[
                end - 1, path
            ]
            if not present[:first, path].any():
                delays[:first, path] = delays[first, path]
            for beside, edge in (first - 1, first), (end, end - 1):
                if 0 <= beside < len(times):
                    rates[beside, path] = rate = rates[edge, path]
                    delays[beside, path] = delays[edge, path] + rate * (times[beside] - times[edge])

    def _spacing_s(self) -> float:
        """The step at which a chord misses the gains by 0.003 / 8 of their size."""
        steps_s, size, slopes = (
            np.diff(self._times)[:, None],
            np.abs(self._amplitudes),
            self._slopes,
        )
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
            return (
                start
                + rise * (values[left + 1] - start)
                + early * slopes[left]
                + late * slopes[left + 1]
            )

        delays_s = self._delays[:1] if self.steady else hermite(self._delays, self._delay_slopes)
        return hermite(self._amplitudes, self._slopes), delays_s.clip(0), -self._hz * delays_s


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
