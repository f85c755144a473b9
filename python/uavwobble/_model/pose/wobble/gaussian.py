"""Stationary, band-limited Gaussian wobble in three axes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import scipy.special

from ...._base import fast
from ...._base.checks import Array, Limit, Vector
from ...._base.lazy import once
from ...._base.parameters import parameter
from ...._base.seeds import WOBBLE, Seeds
from .base import Attitude, AttitudeDraw, Wobble, band_horizon_s, oscillation_step_s, smooth_step_s

_LINES = 256
_NODES = 8 * _LINES
_MOST_STEPS = 32


@dataclass(frozen=True)
class Gaussian(Wobble):
    """Independent Gaussian roll, pitch and yaw, with a flat or a shaped spectrum over one band.

    It is smooth and stationary, and its time averages converge. The defaults are those of a small
    quadrotor's hover.

    Each row of `spectrum` is a frequency in Hz, and the power densities of roll, pitch and yaw from
    there up to the next row. Only their ratios along an axis count: `rms_deg` still sets the size,
    and `band_hz` the edges. Below the first row there is no power.
    """

    name = "gaussian"
    grid_steps = 18.0
    three_axis = True

    # fmt: off
    rms_deg: Vector = parameter(
        (1.0, 1.0, 0.5), "RMS angles", "the size of the wobble", Limit(0, 90, "deg"),
        parts="roll, pitch, yaw")
    band_hz: tuple[float, float] = parameter(
        (0.1, 2.0), "Wobble band", "the edges of its spectrum", Limit(0, 1e4, "Hz"),
        parts="low, high")
    spectrum: tuple[tuple[float, ...], ...] | None = parameter(
        None, "Spectrum",
        "rows of a frequency in Hz and the relative densities from there up; None is flat",
        Limit(0, 1e12), parts="from, roll, pitch, yaw", rows=True)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.band_hz
        if high - low < 1e-6:
            raise ValueError(
                f"band_hz must be (low, high) in Hz with low < high, not {(low, high)}"
            )
        if self.spectrum is not None:
            starts = [row[0] for row in self.spectrum]
            if not 1 <= len(starts) <= _MOST_STEPS or np.any(np.diff(starts) < 1e-6):
                raise ValueError(
                    f"spectrum must have 1 to {_MOST_STEPS} rows, at rising frequencies"
                )
            if np.any((self._bands[1].sum(axis=0) == 0) & (np.array(self.rms_deg) > 0)):
                raise ValueError(
                    f"spectrum leaves an axis no power within band_hz ({low:g} to {high:g} Hz)"
                )

    @once
    def _bands(self) -> tuple[Array, Array]:
        """Each flat part's edges, (bands, 2), and its share of each axis's power, (bands, 3)."""
        if self.spectrum is None:
            return np.array([self.band_hz]), np.ones((1, 3))
        rows = np.array(self.spectrum)
        edges = np.c_[rows[:, 0], np.r_[rows[1:, 0], np.inf]].clip(*self.band_hz)
        power = rows[:, 1:] * np.diff(edges)
        used = power.any(axis=1) if power.any() else np.diff(edges)[:, 0] >= 0
        return edges[used], power[used] / np.maximum(power.sum(axis=0), 1e-300)

    def _correlation(self, lags: Array) -> Array:
        """(3, lags)."""
        edges, shares = self._bands
        low, high = edges.T[:, :, None]
        return shares.T @ (np.sinc((high - low) * lags) * np.cos(math.pi * (high + low) * lags))

    @property
    def _total_rms(self) -> float:
        return math.radians(math.hypot(*self.rms_deg))

    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        edges, shares = self._bands
        sizes = np.radians(self.rms_deg) * np.sqrt(shares)
        bands = range(len(edges))
        return _Sum([BandNoise(sizes[k], edges[k], seeds, (WOBBLE, k)) for k in bands], samp_rate)

    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        if self.spectrum is None:
            return oscillation_step_s(2 * kappa * self._total_rms, self.band_hz[1], doppler_rad_s)
        edges, shares = self._bands
        omega, power = math.tau * edges[:, 1], shares @ np.radians(self.rms_deg) ** 2
        rate, acceleration = (2 * kappa * math.sqrt(power @ omega**n) for n in (2, 4))
        return smooth_step_s(rate + float(omega[-1]) + doppler_rad_s, acceleration)

    def horizon_s(self, kappa: float) -> float:
        return band_horizon_s(*self._bands[0][0].tolist())

    def has_characteristic(self, kappa: float) -> bool:
        # What linearising drops is of the order angle^2 and (kappa angle^2)^2: under 0.003 here.
        return self._total_rms < 0.05 and kappa * self._total_rms**2 < 0.05

    def characteristic(self, kappa: Array, t: float, lags: Array) -> Array:
        variance = (kappa * np.radians(self.rms_deg)) ** 2
        return np.exp(-variance @ (1 - self._correlation(lags)))

    def pairs(self, u: Array, t: float | None, lag: float) -> tuple[Attitude, Attitude]:
        normal = scipy.special.ndtri(u) * np.tile(np.radians(self.rms_deg), 2)[:, None]
        rho = self._correlation(np.array([lag]))
        before = normal[3:]
        after = rho * before + np.sqrt(np.maximum(1 - rho**2, 0.0)) * normal[:3]
        return (before[0], before[1], before[2]), (after[0], after[1], after[2])


@dataclass
class _Sum(AttitudeDraw):
    """Independent flat bands, side by side."""

    parts: list[BandNoise]
    samp_rate: float

    def follow(self, previous: AttitudeDraw, previous_sample: int, sample: int) -> None:
        if isinstance(previous, _Sum):
            for part, before in zip(self.parts, previous.parts):
                part.follow(before, previous_sample / previous.samp_rate, sample / self.samp_rate)

    def at(self, times: Array) -> Attitude:
        roll, pitch, yaw = np.add.reduce([part.at(times) for part in self.parts])
        return roll, pitch, yaw


class BandNoise:
    """Gaussian noise in one band, with each `rms` on an axis: a complex envelope on a carrier.

    The envelope is a chain of independent pages, each a sum of 256 spectral lines with Gaussian
    weights. Pages overlap by half, under windows whose squares add up to 1, so the variance is
    constant and any instant is reached in constant time. A cubic B-spline joins their nodes.
    """

    def __init__(self, rms: Array, band_hz: Any, seeds: Seeds, purpose: tuple[int, ...]) -> None:
        (low, high), self._seeds, self._purpose = band_hz, seeds, purpose
        self._rms = rms[:, None]
        self._rates = np.array([[(high - low) * _NODES / _LINES], [(high + low) / 2]])
        self._start = np.array([[1.0], [0.0]])
        self._last_half: tuple[int, Array] | None = None

    def _clocks(self, times: Array | float) -> Array:
        """The place in the envelope, in nodes, and the centre frequency's phase, in turns."""
        return self._start + self._rates * times

    def follow(self, previous: BandNoise, was_s: float, now_s: float) -> None:
        """Carry on at `now_s` from where `previous` is at `was_s`."""
        self._start += previous._clocks(was_s) - self._clocks(now_s)

    def at(self, times: Array) -> Array:
        """(axes, times)."""
        (place, turns), count = self._clocks(times), len(times)
        place = np.maximum(place, 1.0)  # a frame may begin before a live change
        halves = (place.astype(np.int64) - 1) // (_NODES // 2)
        values = np.empty((len(self._rms), count))
        edges = [0, *((halves[1:] != halves[:-1]).nonzero()[0] + 1).tolist(), count]
        for part in map(slice, edges, edges[1:]) if count else ():
            half = int(halves[part.start])
            within = place[part] - (half * (_NODES // 2) + 1)
            modulated = fast.load("_model.kernels").modulated
            values[:, part] = modulated(self._half(half), within, turns[part])
        return self._rms / 6 * values

    def _half(self, index: int) -> Array:
        """Half a page of spline coefficients, and the three that follow."""
        if not (last := self._last_half) or last[0] != index:
            rngs, half = (self._seeds.rng(*self._purpose, index + i) for i in (0, 1)), _NODES // 2
            shape = len(self._rms), 2 * _LINES
            lines = np.array([rng.standard_normal(shape) for rng in rngs], np.float32)
            spectra = lines.view(np.complex64)[..., None] * _TWIDDLES
            pages = scipy.fft.ifft(spectra, axis=2, norm="forward", overwrite_x=True)
            a, b = pages.reshape(2, -1, _NODES)
            nodes = b[:, : half + 3] * _WINDOW[: half + 3]
            nodes[:, :half] += a[:, half:] * _WINDOW[half:]
            self._last_half = last = index, nodes
        return last[1]


# Lines lie symmetrically about 0 Hz, and are raised by what the B-spline will take from them.
_CYCLES_PER_NODE = (np.arange(_LINES) - (_LINES - 1) / 2) / _NODES
_LINE_GAIN = 1 / (np.sinc(_CYCLES_PER_NODE) ** 4 * math.sqrt(_LINES))
# Eight short transforms give the interleaved nodes of one that is padded with zeros, and faster.
_TWIDDLES = np.exp(1j * math.tau / _NODES * np.outer(range(_LINES), range(_NODES // _LINES)))
_TWIDDLES = (_LINE_GAIN[:, None] * _TWIDDLES).astype(np.complex64)
_WINDOW = np.sin(math.pi / 2 * np.sin(math.pi * np.arange(_NODES) / _NODES) ** 2) * np.exp(
    1j * math.tau * _CYCLES_PER_NODE[0] * np.arange(_NODES)
)
_WINDOW = _WINDOW.astype(np.complex64)
_WINDOW[:3] = 0  # they are next to nothing, and half a page would need a third page for them
