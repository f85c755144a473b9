"""Where the UAV's centre is: uav_position_m + velocity_mps t + track(t) + drift(t)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from . import traits
from .checks import Array
from .drift import Wander
from .seeds import Seeds

if TYPE_CHECKING:
    from .scenario import Scenario

#: The UAV keeps this far from the station.
NEAREST_M = 1.0


class Motion:
    """All positions and velocities are (3, times). Without `seeds`, there is no drift."""

    def __init__(
        self,
        scenario: Scenario,
        seeds: Seeds | None = None,
        samp_rate: float = 1.0,
        track_start_s: float = 0.0,
    ) -> None:
        self._scenario, self._samp_rate, self._track_start_s = scenario, samp_rate, track_start_s
        self._origin_m = np.zeros((3, 1))
        drift, self._seeds = scenario.drift, seeds
        self._wander = Wander(drift, seeds, samp_rate) if drift and seeds else None

    @property
    def stays_at_origin(self) -> bool:
        s = self._scenario
        return not (s.track or s.drift or any(s.velocity_mps + s.uav_position_m) or self._shifted)

    @property
    def _shifted(self) -> bool:
        return bool(self._origin_m.any())

    def _steady_m(self, times: Array | float) -> Array:
        return self._origin_m + np.outer(self._scenario.velocity_mps, times)

    def planned_m(self, times: Array) -> Array:
        """Without the drift."""
        place = self._steady_m(times) + np.array(self._scenario.uav_position_m)[:, None]
        if self._scenario.track:
            place += self._scenario.track.position_at(times + self._track_start_s).T
        return place

    def planned_mps(self, times: Array) -> Array:
        velocity = np.outer(self._scenario.velocity_mps, np.ones(len(times)))
        if self._scenario.track:
            velocity += self._scenario.track.velocity_at(times + self._track_start_s).T
        return velocity

    def drift_m(self, times: Array) -> Array | float:
        return self._wander.at(times) if self._wander else 0.0

    def heading_rad(self, times: Array) -> Array:
        """Where the nose points, before wobble."""
        track = self._scenario.track
        if track and track.face == "travel":
            return track._heading_at(times + self._track_start_s)
        return np.zeros(len(times))

    def follow(self, previous: Motion, previous_sample: int, sample: int) -> None:
        """A new velocity goes on from where the old one has led. A track keeps the clock."""
        was = previous._steady_m(previous_sample / previous._samp_rate)
        self._origin_m = was - self._steady_m(sample / self._samp_rate)
        if self._wander and previous._wander and self._seeds == previous._seeds:
            self._wander.follow(previous._wander, previous_sample, sample)


def trespass(scenario: Scenario, times: Array, places: Array) -> str | None:
    """Where the UAV first is below the ground, or too near the station. `places` is (3, times)."""
    assert scenario.ground is not None
    apart = np.linalg.norm(places - np.array(scenario.ground.position_m)[:, None], axis=0)
    if (below := places[2] > 1e-6).any():
        return (
            f"the UAV is below the ground at t = {times[below].min():.4g} s. Positions are "
            "(north, east, down) in metres, so uav_position_m = (0, 0, -100) is 100 m up"
        )
    if (near := apart < NEAREST_M).any():
        return (
            f"the UAV is within {NEAREST_M:g} m of the ground station at t = "
            f"{times[near].min():.4g} s: move its uav_position_m or its track"
        )
    return None


def course(scenario: Scenario) -> tuple[Array, Array]:
    """Times and planned places over one round of the track, finest where the station is near."""
    if scenario.track is None:
        return np.zeros(1), Motion(scenario).planned_m(np.zeros(1))
    assert scenario.ground is not None
    motion, speed = Motion(scenario), max(traits.peak_motion(scenario)[0], 1e-9)
    end = scenario.track._spline.x[-1]
    times = np.union1d(scenario.track._spline.x, np.linspace(0, end, 2001))
    places = motion.planned_m(times)
    station = np.array(scenario.ground.position_m)[:, None]
    for _ in range(3):
        reach = speed * np.diff(times)
        room = np.linalg.norm(places - station, axis=0)[:-1] - NEAREST_M
        doubtful = np.flatnonzero((room < reach) & (reach > 0.05))[:10_000]
        if not len(doubtful):
            break
        times = np.union1d(times, np.linspace(times[doubtful], times[doubtful + 1], 17))
        places = motion.planned_m(times)
    return times, places
