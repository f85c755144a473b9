"""Where the UAV's centre is: uav_position_m + velocity_mps t + track(t) + drift(t)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array
from .._base.seeds import Seeds
from . import traits
from .ground import antenna_place_m
from .pose.drift import Wander

if TYPE_CHECKING:
    from .scenario import Scenario

#: The UAV keeps this far from the station.
NEAREST_M = 1.0
_INSTANTS = 17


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
        """A new velocity goes on from where the old one has led, and a new position holds now.

        A track keeps the clock.
        """
        was = previous._steady_m(previous_sample / previous._samp_rate)
        if self._scenario.uav_position_m != previous._scenario.uav_position_m:
            was = 0 * was
        self._origin_m = was - self._steady_m(sample / self._samp_rate)
        if self._wander and previous._wander and self._seeds == previous._seeds:
            self._wander.follow(previous._wander, previous_sample, sample)


def trespass(scenario: Scenario, times: Array, places: Array) -> str | None:
    """Where the UAV first is below the ground, or too near the station. `places` is (3, times)."""
    below, near = _below_or_near(scenario, places)
    if below.any():
        return (
            f"the UAV is below the ground at t = {times[below].min():.4g} s. Positions are "
            "(north, east, down) in metres, so uav_position_m = (0, 0, -100) is 100 m up"
        )
    if near.any():
        return (
            f"the UAV is within {NEAREST_M:g} m of the ground station at t = "
            f"{times[near].min():.4g} s: move its uav_position_m or its track"
        )
    return None


def _below_or_near(scenario: Scenario, places: Array) -> tuple[Array, Array]:
    return places[2] > 1e-6, _apart_m(scenario, places) < NEAREST_M


def _apart_m(scenario: Scenario, places: Array) -> Array:
    """From the station or its antenna, whichever is nearer."""
    assert scenario.ground is not None
    ends = np.array([scenario.ground.position_m, antenna_place_m(scenario.ground)])
    return np.linalg.norm(places - ends[:, :, None], axis=1).min(axis=0)


def while_valid(scenario: Scenario, times: Array) -> Array:
    """These rising times, until a steady velocity takes the UAV where it cannot be."""
    if scenario.ground is None:
        return times
    wrong = np.logical_or(*_below_or_near(scenario, Motion(scenario).planned_m(times)))
    return times[: wrong.argmax()] if wrong.any() else times


def passing_s(scenario: Scenario) -> Array:
    """Even times over one round of the track, or until a steady velocity is past the station.

    The time at which the station is nearest is among them.
    """
    if scenario.track:
        span = scenario.track.duration_s
        if scenario.ground is None:
            return np.linspace(0, span, _INSTANTS)
        times, places = course(scenario)
        nearest = times[_apart_m(scenario, places).argmin()]
        return while_valid(scenario, np.union1d(np.linspace(0, span, _INSTANTS), nearest))
    velocity = np.array(scenario.velocity_mps)
    if scenario.ground is None or not velocity.any():
        return np.zeros(1)
    sight, speed = antenna_place_m(scenario.ground) - scenario.uav_position_m, math.hypot(*velocity)
    span = 2 * max(sight @ velocity / speed, scenario.ground.scatter_radius_m) / speed
    fine = while_valid(scenario, np.linspace(0, span, 200 * (_INSTANTS - 1) + 1))
    return np.union1d(fine[::200], fine[-1])


def course(scenario: Scenario) -> tuple[Array, Array]:
    """Times and planned places over one round of the track, finest where the station is near."""
    if scenario.track is None:
        return np.zeros(1), Motion(scenario).planned_m(np.zeros(1))
    motion, speed = Motion(scenario), max(traits.peak_motion(scenario)[0], 1e-9)
    end = scenario.track._spline.x[-1]
    times = np.union1d(scenario.track._spline.x, np.linspace(0, end, 2001))
    places = motion.planned_m(times)
    for _ in range(3):
        reach = speed * np.diff(times)
        room = _apart_m(scenario, places)[:-1] - NEAREST_M
        doubtful = np.flatnonzero((room < reach) & (reach > 0.05))[:10_000]
        if not len(doubtful):
            break
        times = np.union1d(times, np.linspace(times[doubtful], times[doubtful + 1], 17))
        places = motion.planned_m(times)
    return times, places
