"""The paper's two processes: a sinusoidal pitch, and a Wiener pitch."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...._base import fast
from ...._base.checks import Array, Limit
from ...._base.parameters import parameter
from ...._base.seeds import WOBBLE, Seeds
from ..instants import Instants
from .base import (
    Attitude,
    AttitudeDraw,
    Wobble,
    band_horizon_s,
    oscillation_step_s,
    pitch_only,
    smooth_step_s,
)

_MAX_FREQUENCY_NODES = 8192


@dataclass(frozen=True)
class Sinusoidal(Wobble):
    """Pitch A sin(2 pi F t), with A and F drawn once a flight."""

    name = "sinusoidal"

    # fmt: off
    max_pitch_deg: float = parameter(
        5.0, "Largest pitch", "A is drawn evenly between plus and minus this", Limit(0, 90, "deg"))
    freq_hz: float | tuple[float, float] = parameter(
        (5.0, 25.0), "Wobble frequency", "F is drawn evenly from this range; one number fixes it",
        Limit(0, 1e4, "Hz"), parts="low, high", or_one=True)
    amplitude_deg: float | None = parameter(
        None, "Pitch amplitude", "fixes A, in place of the largest pitch", Limit(0, 90, "deg"))
    # fmt: on

    @property
    def _band(self) -> tuple[float, float]:
        return self.freq_hz if isinstance(self.freq_hz, tuple) else (self.freq_hz, self.freq_hz)

    @property
    def _peak(self) -> float:
        largest_deg = self.max_pitch_deg if self.amplitude_deg is None else self.amplitude_deg
        return math.radians(largest_deg)

    def _amplitude_and_frequency(self, u: Array) -> tuple[Array, Array]:
        low, high = self._band
        share = 2 * u[0] - 1 if self.amplitude_deg is None else np.ones_like(u[0])
        return self._peak * share, low + (high - low) * u[1]

    def _draw(self, seeds: Seeds) -> tuple[float, float]:
        amplitude, freq_hz = self._amplitude_and_frequency(seeds.rng(WOBBLE).random(2))
        return float(amplitude), float(freq_hz)

    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        return _Swing(*self._draw(seeds), samp_rate)

    def drawn(self, seeds: Seeds) -> Wobble:
        amplitude, freq_hz = self._draw(seeds)  # its sign is half a period's shift
        return Sinusoidal(amplitude_deg=math.degrees(abs(amplitude)), freq_hz=freq_hz)

    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        return oscillation_step_s(kappa * self._peak, self._band[1], doppler_rad_s)

    def horizon_s(self, kappa: float) -> float:
        return band_horizon_s(*self._band)

    def instants_s(self) -> Array:
        low, high = self._band
        return np.linspace(0, self.horizon_s(0) / (8 if low == high else 3), 41)

    def characteristic(self, kappa: Array, t: float, lags: Array) -> Array:
        """Equation (11): the mean over F of A's characteristic function at kappa x swing.

        Swings are binned first, so that the cost is not rays x lags x frequencies.
        """
        peak_phase = kappa[:, 1] * self._peak
        largest = float(np.abs(peak_phase).max())
        freq_hz = self._frequency_nodes(largest, t, float(lags.max()))[:, None]
        swing = 2 * np.cos(math.tau * freq_hz * (t + lags / 2)) * np.sin(math.pi * freq_hz * lags)
        if len(freq_hz) == 1:
            return self._amplitude_characteristic(np.outer(peak_phase, swing[0]))
        reach = float(np.abs(swing).max()) or 1.0
        half = int(np.clip(largest * reach / 0.03, 64, 2048))
        place = (swing / reach + 1) * half
        below = place.astype(np.intp)
        bins = 2 * half + 2
        index = (below + bins * np.arange(len(lags))).ravel()
        above = (place - below).ravel()
        size = bins * len(lags)
        counts = np.bincount(index, 1 - above, size) + np.bincount(index + 1, above, size)
        grid = (np.arange(bins) / half - 1) * reach
        values = self._amplitude_characteristic(np.outer(peak_phase, grid))
        return values @ counts.reshape(-1, bins).T / len(freq_hz)

    def _amplitude_characteristic(self, phase: Array) -> Array:
        return np.sinc(phase / math.pi) if self.amplitude_deg is None else np.exp(1j * phase)

    def _frequency_nodes(self, peak_phase: float, t: float, lag: float) -> Array:
        low, high = self._band
        if low == high:
            return np.array([low])
        cycles = (high - low) * (t + lag)
        needed = 128 + cycles * (16 + 16 * peak_phase * min(1.0, math.pi * high * lag))
        count = int(min(needed, _MAX_FREQUENCY_NODES))
        # Too few even nodes would alias with the oscillation in F; jittered ones average it out.
        offset = 0.5 if needed <= count + 1 else np.random.default_rng(0).random(count)
        return low + (high - low) * (np.arange(count) + offset) / count

    def pairs(self, u: Array, t: float | None, lag: float) -> tuple[Attitude, Attitude]:
        amplitude, freq_hz = self._amplitude_and_frequency(u[1:])
        turns = u[0] * (freq_hz > 0) if t is None else freq_hz * t
        before, after = (amplitude * np.sin(math.tau * (turns + freq_hz * s)) for s in (0, lag))
        return pitch_only(before), pitch_only(after)


@dataclass
class _Swing(AttitudeDraw):
    amplitude: float
    freq_hz: float
    samp_rate: float
    start_turns: float = 0.0

    def _turns(self, times: Array | float) -> Array | float:
        return self.start_turns + self.freq_hz * times

    def at(self, times: Array) -> Attitude:
        return pitch_only(self.amplitude * np.sin(math.tau * np.asarray(self._turns(times))))

    def follow(self, previous: AttitudeDraw, previous_sample: int, sample: int) -> None:
        if isinstance(previous, _Swing):
            was = previous._turns(previous_sample / previous.samp_rate)
            self.start_turns = float(was - self._turns(sample / self.samp_rate))


# The variance of a ray's phase from knot to knot. Chords then miss the gain by 0.08 times this
# (RMS, -64 dB). The walk is straight over one or two such steps, which misses the ACF by 0.004.
_STEP_VARIANCE = 0.008


@dataclass(frozen=True)
class Wiener(Wobble):
    """Pitch that starts at 0 and diffuses: its variance after t seconds is b t."""

    name = "wiener"
    bounded = False

    diffusion_rad2_per_s: float = parameter(
        1.0, "Diffusion", "b: how fast the pitch's variance grows", Limit(0, 1e4, "rad^2/s")
    )

    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        return _Walk(seeds.key(WOBBLE), math.sqrt(self.diffusion_rad2_per_s), samp_rate)

    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        rate = kappa**2 * self.diffusion_rad2_per_s
        steady = smooth_step_s(doppler_rad_s, 0.0)
        return min(_STEP_VARIANCE / rate, steady / 2) if rate > 0 else steady

    def horizon_s(self, kappa: float) -> float:
        rate = kappa**2 * self.diffusion_rad2_per_s
        return min(40 / rate, 1e300) if rate > 0 else 0.0

    def characteristic(self, kappa: Array, t: float, lags: Array) -> Array:
        """Equation (10)."""
        return np.exp(-0.5 * self.diffusion_rad2_per_s * np.outer(kappa[:, 1] ** 2, lags))


@dataclass
class _Walk(AttitudeDraw):
    """It is drawn in time, coarse to fine. So all sample rates and carriers see the same flight."""

    key: int
    scale: float
    samp_rate: float
    start: float = 0.0

    def at(self, times: Array) -> Attitude:
        return self.as_played(Instants(times))

    def as_played(self, when: Instants) -> Attitude:
        if not when.knot_s:
            return pitch_only(self._pitch(when.times, when.detail_s))
        knots, share = np.divmod(when.times / when.knot_s, 1)
        before, after = (self._pitch((knots + n) * when.knot_s, when.detail_s) for n in (0, 1))
        return pitch_only(before + (after - before) * share)

    def _pitch(self, times: Array, detail_s: float) -> Array:
        octaves = math.ceil(-math.log2(min(max(detail_s, 2**-32), 2**-10)))
        times = np.ascontiguousarray(times, float)
        return fast.load("_model.kernels").walk(self.key, times, octaves, self.scale, self.start)

    def follow(self, previous: AttitudeDraw, previous_sample: int, sample: int) -> None:
        was = previous.at(np.array([previous_sample / previous.samp_rate]))
        self.start = float(was[1][0] - self.at(np.array([sample / self.samp_rate]))[1][0])
