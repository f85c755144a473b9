"""Position and velocity as a log holds them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..._base.checks import Array
from .clock import LogClock, read_clock

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84


class NoPositionError(ValueError):
    """The log is sound, but does not say where the UAV was."""


@dataclass
class Positions:
    """North, east and down, as (3, samples). What is not known is NaN."""

    time_s: Array
    position_m: Array
    velocity_mps: Array
    #: Counters that change at a reset of position, and of velocity: (2, 3, samples).
    resets: Array | None = None
    notes: list[str] = field(default_factory=list)
    #: Why it cannot be used. That is no reason to refuse the log's attitude.
    fault: str = ""
    order: Array | None = None  #: each sample's place in the file

    @classmethod
    def refused(cls, fault: str) -> Positions:
        return cls(np.zeros(0), np.zeros((3, 0)), np.zeros((3, 0)), fault=fault)

    def on(self, clock: LogClock) -> Positions:
        """The usable samples, at rising times on the attitude's clock."""
        if self.fault:
            raise ValueError(self.fault)
        position = np.where(np.abs(self.position_m) < 1e8, self.position_m, np.nan)
        velocity = np.where(np.abs(self.velocity_mps) < 1e4, self.velocity_mps, np.nan)
        usable = (np.isfinite(position) | np.isfinite(velocity)).any(axis=0)
        if usable.sum() < 2:
            raise NoPositionError("; ".join(["the log has no valid position", *self.notes]))
        rows, time_s, _ = read_clock(self.time_s, self.order, usable, [], clock)
        resets = None if self.resets is None else self.resets[:, :, rows]
        return Positions(time_s, position[:, rows], velocity[:, rows], resets, self.notes)


def from_degrees(latitude: Array, longitude: Array, height_m: Array) -> Array:
    """Metres north, east and down on a flat map about the middle of the flight."""
    fixed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    fixed &= (latitude != 0) | (longitude != 0)  # as receivers say that they have no fix
    position = np.array([*np.full((2, len(fixed)), np.nan), -height_m])
    if fixed.any():
        north, east = np.radians(latitude[fixed]), np.unwrap(np.radians(longitude[fixed]))
        middle = np.median(north)
        squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
        across = _EQUATOR_M / np.sqrt(squeeze)
        position[0, fixed] = (north - middle) * across * (1 - _ECCENTRICITY_SQUARED) / squeeze
        position[1, fixed] = (east - np.median(east)) * across * np.cos(north)
    return position
