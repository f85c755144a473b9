"""No wobble."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._base.checks import Array
from ...._base.seeds import Seeds
from .base import Attitude, AttitudeDraw, Wobble, pitch_only, smooth_step_s


@dataclass(frozen=True)
class Still(Wobble):
    """A perfectly steady, level UAV."""

    name = "still"

    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        return _Level(samp_rate)

    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        return smooth_step_s(doppler_rad_s, 0.0)

    def horizon_s(self, kappa: float) -> float:
        return 0.0

    def has_characteristic(self, kappa: float) -> bool:
        return True

    def characteristic(self, kappa: Array, t: float, lags: Array) -> Array:
        return np.ones((len(kappa), len(lags)))

    def pairs(self, u: Array, t: float | None, lag: float) -> tuple[Attitude, Attitude]:
        level = pitch_only(np.zeros(u.shape[1]))
        return level, level


@dataclass
class _Level(AttitudeDraw):
    samp_rate: float

    def at(self, times: Array) -> Attitude:
        return pitch_only(np.zeros(len(times)))
