"""What the engine and the theory ask of a wobble process, and the one that stands still."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...._base.checks import Array
from ...._base.parameters import Declared
from ...._base.seeds import Seeds
from ..instants import Instants

#: Roll, pitch and yaw in radians, of equal length.
Attitude = tuple[Array, Array, Array]

PROCESSES: dict[str, type[Wobble]] = {}


class AttitudeDraw(ABC):
    """One draw of a process, at one sample rate. Several threads may read it at once."""

    samp_rate: float
    #: Where in its log it starts.
    start_s: float = 0.0

    @abstractmethod
    def at(self, times: Array) -> Attitude:
        """The attitude at these times in seconds; the same whenever it is asked for."""

    def as_played(self, when: Instants) -> Attitude:
        """Only a random walk needs more of `when` than its times."""
        return self.at(when.times)

    def follow(self, previous: AttitudeDraw, previous_sample: int, sample: int) -> None:  # noqa: B027
        """After a live change, carry on at `sample` from where `previous` is."""


class Wobble(Declared, ABC):
    """A random or recorded attitude. `kappa` is carrier phase per angle, in rad/rad."""

    #: Its name in settings and files.
    name: ClassVar[str]
    #: Whether it needs the exact geometry even without an Antenna.
    three_axis: ClassVar[bool] = False
    #: An unbounded angle makes sense only in the paper's linearised geometry.
    bounded: ClassVar[bool] = True

    #: How many of its `step_s` a quintic spans as well. A swing of A radians at w rad/s is missed
    #: by A (w step)^6 / 200. A band may span more, since little of its power is at its top.
    grid_steps: ClassVar[float] = 10.5

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        PROCESSES.setdefault(cls.name, cls)

    @abstractmethod
    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        """Draw a flight: one epoch of `length` samples, or an endless one."""

    @abstractmethod
    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        """The longest step over which the gain is a straight line to within -63 dB."""

    @abstractmethod
    def horizon_s(self, kappa: float) -> float:
        """The lag beyond which the ACF of rays at least this sensitive reaches no new low."""

    def has_characteristic(self, kappa: float) -> bool:
        """Whether `characteristic` also holds in the exact geometry: the angles are small."""
        return False

    def characteristic(self, kappa: Array, t: float, lags: Array) -> Array:
        """E[exp(j kappa . (angles(t + lag) - angles(t)))]: (rays, 3) in, (rays, lags) out."""
        raise NotImplementedError(f"{self.name} wobble has no characteristic function")

    def pairs(self, u: Array, t: float | None, lag: float) -> tuple[Attitude, Attitude]:
        """Attitudes at t and t + lag, one pair for each column of the six uniform rows `u`.

        With t = None, t is random too. Theory averages over these where no formula holds.
        """
        raise NotImplementedError(f"{self.name} wobble has no attitude pairs")

    def instants_s(self) -> Array:
        """Evenly spaced times t among which the ACF falls fastest."""
        return np.zeros(1)

    def drawn(self, seeds: Seeds) -> Wobble:
        """The process with whatever is drawn once a flight fixed as `fly` draws it."""
        return self


def pitch_only(pitch: Array) -> Attitude:
    level = np.broadcast_to(0.0, pitch.shape)
    return level, pitch, level


def smooth_step_s(phase_rate: float, phase_acceleration: float) -> float:
    """`step_s` for a smooth phase: a chord misses exp(j phase) by step^2 |h''| / 8 at most."""
    curvature = phase_rate**2 + phase_acceleration
    return math.sqrt(0.003 / curvature) if curvature > 0 else math.inf


def oscillation_step_s(peak_phase: float, freq_hz: float, doppler_rad_s: float) -> float:
    """`step_s` for a swing of this size and frequency. It also resolves the angle itself."""
    omega = math.tau * freq_hz
    return smooth_step_s((peak_phase + 1) * omega + doppler_rad_s, peak_phase * omega**2)


def band_horizon_s(low_hz: float, high_hz: float) -> float:
    """`horizon_s` for a band of frequencies.

    The deepest dip comes within the first cycle. Later ones average the same values over a wider
    spread of phases, so a few cycles are enough.
    """
    return 8 / (low_hz + high_hz) if high_hz > 0 else 0.0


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
