"""The slow wander of a UAV that tries to stay where it is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base import parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.parameters import Declared, parameter
from ..._base.seeds import DRIFT, Seeds
from .wobble import Gaussian

_SLOWEST_HZ, _FASTEST_HZ = 2e-6, 1e4


@dataclass(frozen=True)
class Drift(Declared):
    """A smooth, stationary, Gaussian wander about the UAV's place, independent on each axis.

    On an axis with the RMS distance s and the RMS speed v, its spectrum is flat from 0 to
    B = sqrt(3) v / (2 pi s). The defaults are those of a small quadrotor that hovers by GNSS.
    """

    # fmt: off
    rms_m: Vector = parameter(
        (0.15, 0.15, 0.05), "Drift, RMS distance", "how far the UAV wanders", Limit(0, 100, "m"),
        parts="north, east, down")
    speed_rms_mps: Vector = parameter(
        (0.08, 0.08, 0.03), "Drift, RMS speed", "how fast it wanders", Limit(0, 100, "m/s"),
        parts="north, east, down")
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        if bands_hz(self).max() > _FASTEST_HZ:
            raise ValueError(
                f"speed_rms_mps {self.speed_rms_mps} is too fast for rms_m {self.rms_m}: "
                f"the drift would shake at more than {_FASTEST_HZ:g} Hz"
            )


def bands_hz(drift: Drift) -> Array:
    """B on each axis. One with no distance does not move."""
    size, speed = np.array([drift.rms_m, drift.speed_rms_mps])
    bands = math.sqrt(3) / math.tau * speed / np.where(size > 1e-12, size, np.inf)
    return np.maximum(bands, _SLOWEST_HZ)


def correlation(drift: Drift, lags: Array | float) -> Array:
    """Of each axis with itself, (3, lags)."""
    return np.sinc(2 * np.outer(bands_hz(drift), lags))


def horizon_s(drift: Drift) -> float:
    """The lag by which every axis has passed its lowest correlation."""
    bands = bands_hz(drift)
    return float(1 / bands[bands > _SLOWEST_HZ].min(initial=math.inf))


def peak_motion(drift: Drift) -> tuple[float, float]:
    """A speed and an acceleration that it rarely passes."""
    omega = math.tau * bands_hz(drift)
    speeds = omega * drift.rms_m / math.sqrt(3)
    return 2 * math.hypot(*speeds), 2 * math.hypot(*(speeds * omega))


class _OwnSeeds(Seeds):
    def rng(self, *purpose: int) -> np.random.Generator:
        return super().rng(DRIFT, *purpose)


class Wander:
    """One draw. Each axis is one angle of a Gaussian wobble of 1 degree, scaled to metres."""

    def __init__(self, drift: Drift, seeds: Seeds, samp_rate: float) -> None:
        self._scales = np.array(drift.rms_m) / math.radians(1)
        self._flights = [
            Gaussian((1, 1, 1), (0, band)).fly(_OwnSeeds(*seeds), samp_rate, None)
            for band in bands_hz(drift)
        ]

    def at(self, times: Array) -> Array:
        """In metres, (3, times)."""
        return np.array([f.at(times)[i] * self._scales[i] for i, f in enumerate(self._flights)])

    def follow(self, previous: Wander, previous_sample: int, sample: int) -> None:
        for flight, earlier in zip(self._flights, previous._flights):
            flight.follow(earlier, previous_sample, sample)
