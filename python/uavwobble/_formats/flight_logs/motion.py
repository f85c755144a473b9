"""Position and velocity as a log holds them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..._base.checks import Array
from .clock import LogClock, read_clock
from .repeats import fresh_positions

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84


class NoAttitudeError(ValueError):
    """The log may be sound, but does not say how the UAV was turned."""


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
    #: A latitude and longitude, and how far north and east of the UAV they lie: (4, samples).
    fixes: Array | None = None
    #: The headers of the velocity, if the user can choose others.
    velocity_names: list[str] | None = None

    @classmethod
    def global_(
        cls,
        time_s: Array,
        latitude: Array,
        longitude: Array,
        height_m: Array,
        velocity_mps: Array | None = None,
    ) -> Positions:
        position = from_degrees(latitude, longitude, height_m)
        velocity = np.full_like(position, np.nan) if velocity_mps is None else velocity_mps
        return cls(time_s, position, velocity, fixes=fixes_of(latitude, longitude))

    def locate(self, order: Array, latitude: Array, longitude: Array) -> None:
        """Takes the fixes of another message, by their places in the file."""
        fixed = np.isfinite(fixes_of(latitude, longitude)[0])
        if fixed.any() and self.order is not None:
            known = latitude[fixed], np.unwrap(longitude[fixed], period=360)
            north, east = (np.interp(self.order, order[fixed], k, np.nan, np.nan) for k in known)
            self.fixes = fixes_of(north, east)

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
        notes = [*self.notes]
        fresh, time_s = fresh_positions(time_s, position[:, rows], velocity[:, rows], notes)
        rows = rows[fresh]
        return replace(
            self,
            time_s=time_s,
            position_m=position[:, rows],
            velocity_mps=velocity[:, rows],
            resets=None if self.resets is None else self.resets[:, :, rows],
            fixes=None if self.fixes is None else self.fixes[:, rows],
            notes=notes,
        )


def fixes_of(latitude: Array, longitude: Array) -> Array:
    """As `Positions.fixes`, for the UAV's own place. It is NaN where there is no fix."""
    fixed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    fixed &= (latitude != 0) | (longitude != 0)  # as receivers say that they have no fix
    return np.where(fixed, [latitude, longitude, *np.zeros((2, len(fixed)))], np.nan)


def from_degrees(latitude: Array, longitude: Array, height_m: Array) -> Array:
    """Metres north, east and down on a flat map about the middle of the flight.

    Unlike `geodesy`, it needs no extra, and a coordinate that repeats stays exactly the same.
    """
    fixed = np.isfinite(fixes_of(latitude, longitude)[0])
    position = np.array([*np.full((2, len(fixed)), np.nan), -height_m])
    if fixed.any():
        north, east = np.radians(latitude[fixed]), np.unwrap(np.radians(longitude[fixed]))
        middle = np.median(north)
        squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
        across = _EQUATOR_M / np.sqrt(squeeze)
        position[0, fixed] = (north - middle) * across * (1 - _ECCENTRICITY_SQUARED) / squeeze
        position[1, fixed] = (east - np.median(east)) * across * np.cos(north)
    return position
