"""The slow wander of a UAV that tries to stay where it is."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._base import parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.parameters import Declared, parameter
from ..._base.seeds import DRIFT, Seeds
from ..._base.wording import named
from .wobble.gaussian import BandNoise

_SLOWEST_HZ, _FASTEST_HZ = 2e-6, 1e4


@dataclass(frozen=True)
class Drift(Declared):
    """A smooth, stationary, Gaussian wander about the UAV's place, independent on each axis.

    On an axis with the RMS distance s and the RMS speed v, its spectrum is flat from 0 to
    B = sqrt(3) v / (2 pi s). The defaults are those of a small quadrotor that hovers by GNSS.

    A real hover may have two time scales. Then `fast_rms_m` and `fast_speed_rms_mps` set a share of
    the distance and the speed apart, in a flat spectrum of its own. The parts add in their squares.
    """

    # fmt: off
    rms_m: Vector = parameter(
        (0.15, 0.15, 0.05), "Drift, RMS distance", "how far the UAV wanders", Limit(0, 100, "m"),
        parts="north, east, down")
    speed_rms_mps: Vector = parameter(
        (0.08, 0.08, 0.03), "Drift, RMS speed", "how fast it wanders", Limit(0, 100, "m/s"),
        parts="north, east, down")
    fast_rms_m: Vector = parameter(
        (0.0, 0.0, 0.0), "Fast part, distance", "the part of the RMS distance that is fast",
        Limit(0, 100, "m"), parts="north, east, down")
    fast_speed_rms_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Fast part, speed", "that part's RMS speed", Limit(0, 100, "m/s"),
        parts="north, east, down")
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        for key in ("rms_m", "speed_rms_mps"):
            whole, fast = getattr(self, key), getattr(self, f"fast_{key}")
            if np.any(np.greater(fast, whole)):
                raise ValueError(
                    f"{named(f'fast_{key}')} {fast} is a part of {named(key)} {whole}, and cannot "
                    "be larger"
                )
        if np.any(np.greater(self.fast_rms_m, 0) != np.greater(self.fast_speed_rms_mps, 0)):
            raise ValueError(
                f"give {named('fast_rms_m')} and {named('fast_speed_rms_mps')} on the same axes"
            )
        for part, bands in zip(("", "fast_"), _parts(self)[1]):
            if bands.max() > _FASTEST_HZ:
                speed, size = f"{part}speed_rms_mps", f"{part}rms_m"
                raise ValueError(
                    f"{speed} {getattr(self, speed)} is too fast for {size} {getattr(self, size)}: "
                    f"the drift would shake at more than {_FASTEST_HZ:g} Hz"
                )


@functools.lru_cache(256)
def _parts(drift: Drift) -> tuple[Array, Array]:
    """The RMS in m and the band in Hz of the slow part, and of any fast one: (parts, 3)."""
    whole = np.array([drift.rms_m, drift.speed_rms_mps])
    fast = np.array([drift.fast_rms_m, drift.fast_speed_rms_mps])
    sizes, speeds = np.stack([np.sqrt(whole**2 - fast**2), fast] if fast.any() else [whole], 1)
    # An axis with no distance does not move.
    bands = math.sqrt(3) / math.tau * speeds / np.where(sizes > 1e-12, sizes, np.inf)
    return sizes, np.maximum(bands, _SLOWEST_HZ)


def correlation(drift: Drift, lags: Array | float) -> Array:
    """Of each axis with itself, (3, lags)."""
    sizes, bands = _parts(drift)
    powers = sizes**2 + 1e-300
    each = np.sinc(2 * bands[:, :, None] * np.ravel(lags))
    return np.einsum("pa,pal->al", powers / powers.sum(axis=0), each)


def horizon_s(drift: Drift) -> float:
    """The lag by which every axis has passed its lowest correlation."""
    bands = _parts(drift)[1]
    return float(1 / bands[bands > _SLOWEST_HZ].min(initial=math.inf))


def fastest_hz(drift: Drift) -> float:
    """The top of its spectrum."""
    return float(_parts(drift)[1].max())


def peak_motion(drift: Drift) -> tuple[float, float]:
    """A speed and an acceleration that it rarely passes."""
    sizes, bands = _parts(drift)
    omega = math.tau * bands.ravel()
    speeds = omega * sizes.ravel() / math.sqrt(3)
    return 2 * math.hypot(*speeds), 2 * math.hypot(*(speeds * omega))


class Wander:
    """One draw: a band of noise for each axis of each part."""

    def __init__(self, drift: Drift, seeds: Seeds) -> None:
        sizes, bands = (values.reshape(-1, 1) for values in _parts(drift))
        self._noises = [
            BandNoise(size, (0, *band), seeds, (DRIFT, number))
            for number, (size, band) in enumerate(zip(sizes, bands))
        ]

    def at(self, times: Array) -> Array:
        """In metres, (3, times)."""
        parts = [noise.at(times) for noise in self._noises]
        return np.reshape(parts, (len(parts) // 3, 3, len(times))).sum(axis=0)

    def follow(self, previous: Wander, was_s: float, now_s: float) -> None:
        for noise, earlier in zip(self._noises, previous._noises):
            noise.follow(earlier, was_s, now_s)
