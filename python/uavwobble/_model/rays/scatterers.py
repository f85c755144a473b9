"""The scatterers around a ground station, and each ray's way from the UAV to that station.

Ray 0 is the direct one. The scattered rays follow, and the ground's mirror ray is last.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from .. import traits
from ..antenna.patterns import aimed_gain
from ..ground import antenna_place_m, reflection
from ..motion import Motion
from ..pose.rotation import directions
from ..scenario import SPEED_OF_LIGHT, Scenario
from . import profiles
from .draws import Rays, drawn_delays_s, given_rays
from .tables import AERIAL


class Ways(NamedTuple):
    """Some rays at some times."""

    #: From the UAV's antenna, (rays, 3, times).
    unit: Array
    #: (rays, times).
    length_m: Array
    #: What the station's pattern and the ground do to the amplitude; it may be complex.
    factor: Array


class Site:
    """One draw, from a row of five uniform numbers `u` for each ray but the mirror's."""

    def __init__(self, scenario: Scenario, u: Array) -> None:
        assert scenario.ground is not None
        self._scenario, self._ground = scenario, scenario.ground
        self._station = np.array(self._ground.position_m)
        self._antenna = antenna_place_m(self._ground)
        self._start = Motion(scenario).planned_m(np.zeros(1))[:, 0]
        self.mirrored = self._ground.reflection is not None
        self.start_turns = u[:, 0]
        self.rays_a_path = traits.rays_a_path(scenario)
        #: For an aerial preset: each ray's azimuth and zenith at the station, from the direct one.
        self.departures: Array | None = None
        #: Of each path but the mirror's: its power with and without a line of sight, and its delay
        #: at the start. Where `true_delays` says so, that delay follows the path's length.
        self.power: Array
        self.delay_s: Array
        if scenario.profile in AERIAL:
            self._place_clusters(u[1:, 1:])
        elif scenario.profile:
            power, self.delay_s = profiles.taps(scenario)
            self.power, self.points = np.array([power, power]), self._on_disc(u[1:])
        else:
            self._place_scatterers(u[1:])
        self.true_delays = (self.delay_s > 0) & (scenario.profile is None)
        #: The first ray of each path.
        self.firsts = np.r_[0, 1 : len(u) : self.rays_a_path, len(u) : len(u) + self.mirrored]
        #: From each scatterer to the station's antenna: the length, and that antenna's amplitude.
        self.leg_m, self.leg_gain = np.zeros(len(self.points)), np.ones(len(self.points))
        if self.departures is None:
            unit, legs = _split((self.points - self._antenna)[:, :, None])
            self.leg_m, self.leg_gain = legs[:, 0], aimed_gain(self._ground.antenna, unit)[:, 0]

    def _on_disc(self, u: Array) -> Array:
        radius = self._ground.scatter_radius_m * np.sqrt(u[:, 1])
        return self._station + radius[:, None] * _level(u[:, 2])

    def _place_scatterers(self, u: Array) -> None:
        scenario, sight = self._scenario, self._station - self._start
        if scenario.scatterers is not None:
            given = given_rays(scenario)
            unit, delay = directions(given.aod_rad, given.azimuth_rad)[1:], given.delay_s[1:]
            share = given.power[1:] / max(given.power[1:].sum(), 1e-300)
            # With no delay, it lies where its ray comes down to the station's height.
            distance = np.linalg.norm(sight)
            drop = sight[2] / np.where(unit[:, 2] == 0, 1e-300, unit[:, 2])
            reach = np.where((drop > 0) & (drop < 100 * distance), drop, distance)
            reach = np.where(delay > 0, _reach_m(sight, unit, delay), reach)
            self.points = self._start + reach[:, None] * unit
        else:
            share, delay = np.full(len(u), 1 / max(len(u), 1)), drawn_delays_s(scenario, u[:, 3])
            self.points = self._on_disc(u)
            if scenario.delay_spread_s:
                unit = _level(u[:, 2])
                self.points = self._station + _reach_m(-sight, unit, delay)[:, None] * unit
        scattered = traits.scattered_power(scenario)
        self.power = np.array([np.r_[1 - scattered, scattered * share], np.r_[0, share]])
        self.delay_s = np.r_[0, delay]

    def _place_clusters(self, u: Array) -> None:
        """A ray seems to come from a point beside the station, at the preset's angle from it."""
        states = traits.los_states(self._scenario)
        powers, delays, angles = np.zeros((2, 1)), [np.zeros(1)], []
        for los, rows in zip(states, np.split(u, len(states))):
            power, delay = profiles.taps(self._scenario, los)
            powers[int(not los), 0] = power[0]
            powers = np.hstack([powers, np.outer([los, not los], power[1:])])
            delays.append(delay[1:])
            offsets = profiles.cluster_angles(self._scenario, los, rows.T)
            angles.append(np.vstack([offsets, np.full(len(rows), los)]))
        self.power, self.delay_s = powers, np.concatenate(delays)
        all_angles, sight = np.hstack(angles), self._station - self._start
        self.departures = all_angles[[0, 2, 4], :, None]
        aod, azimuth = _angles(sight)
        unit = directions(aod - all_angles[3], azimuth + all_angles[1])
        self.points = self._start + np.linalg.norm(sight) * unit

    def direct(self, place: Array) -> Ways:
        """`place` is that of the UAV's antenna, (3, times)."""
        unit, length = _split((self._antenna[:, None] - place)[None])
        return Ways(unit, length, aimed_gain(self._ground.antenna, -unit))

    def mirror(self, place: Array, direct_m: Array) -> Ways:
        flip = np.array([[1], [1], [-1]])
        unit, length = _split((flip * self._antenna[:, None] - place)[None])
        loss = reflection(self._ground, self._scenario.carrier_hz, np.abs(unit[:, 2]))
        gain = aimed_gain(self._ground.antenna, -flip * unit)
        return Ways(unit, length, loss * gain * (direct_m / length))

    @property
    def has_fixed_legs(self) -> bool:
        """Whether `leg_m` and `leg_gain` are all that the station's antenna does."""
        return self.departures is None or self._ground.antenna is None

    def scattered(self, place: Array) -> Ways:
        unit, length = _split(self.points[:, :, None] - place)
        if self.departures is None or self.has_fixed_legs:
            return Ways(unit, length + self.leg_m[:, None], self.leg_gain[:, None])
        # A preset's rays leave the station about the direct one. With a LoS, they are tilted down.
        turn, tilt, bounces = self.departures
        sight = place - self._station[:, None]
        aod, azimuth = _angles(sight)
        level, roofs = np.hypot(*sight[:2]), profiles.BOUNCE_HEIGHT_M[str(self._scenario.profile)]
        bounce = np.arctan2(-self._station[2] - place[2] - 2 * roofs, level) + aod - math.pi / 2
        aod = np.clip(aod - tilt - bounces * bounce, 0, math.pi)
        leaving = directions(aod, azimuth + turn).transpose(0, 2, 1)
        length -= np.einsum("rct,c->rt", leaving, self._antenna - self._station)
        return Ways(unit, length, aimed_gain(self._ground.antenna, leaving))

    def ways(self, place: Array) -> Ways:
        """Of all rays."""
        parts = [self.direct(place), self.scattered(place)]
        if self.mirrored:
            parts.append(self.mirror(place, parts[0].length_m))
        whole = (w._replace(factor=np.broadcast_to(w.factor, w.length_m.shape)) for w in parts)
        return Ways(*map(np.concatenate, zip(*whole)))

    def by_ray(self, of_paths: Array) -> Array:
        """From a value for each path but the mirror's, to one for each ray."""
        scattered = np.repeat(of_paths[1:], self.rays_a_path, axis=0)
        return np.concatenate([of_paths[:1], scattered, of_paths[: int(self.mirrored)]])

    def ray_power(self) -> Array:
        """(rays, 2), with and without a line of sight, before `Ways.factor`."""
        power = self.power.T.copy()
        power[1:] /= self.rays_a_path
        power = self.by_ray(power)
        if self.mirrored:  # what blocks the line of sight blocks its mirror image too
            power[-1, 1] = 0
        return power

    def rays(self) -> Rays:
        """As they are at the start, seen from the UAV's centre."""
        ways = self.ways(self._start[:, None])
        aod, azimuth = _angles(ways.unit[:, :, 0].T)
        power = self.ray_power()[:, int(not traits.los_states(self._scenario)[0])]
        delay = self.by_ray(self.delay_s)
        turns = np.append(self.start_turns, self.start_turns[: int(self.mirrored)])
        if self.mirrored:
            power[-1] *= abs(ways.factor[-1, 0]) ** 2
            delay[-1] = (ways.length_m[-1, 0] - ways.length_m[0, 0]) / SPEED_OF_LIGHT
        return Rays(power, math.tau * turns, aod, azimuth, delay)


def _split(vectors: Array) -> tuple[Array, Array]:
    """(rays, 3, times) into directions and lengths."""
    length = np.sqrt(np.einsum("rct,rct->rt", vectors, vectors) + 1e-30)
    return vectors / length[:, None], length


def _angles(vectors: Array) -> tuple[Array, Array]:
    """From straight down, and from north."""
    north, east, down = vectors
    return np.arctan2(np.hypot(north, east), down), np.arctan2(east, north)


def _level(turns: Array) -> Array:
    return directions(np.full(len(turns), math.pi / 2), math.tau * turns)


def _reach_m(sight: Array, unit: Array, delay_s: Array) -> Array:
    """How far along `unit` a point lies whose way to the end of `sight` takes this much longer."""
    distance, detour = np.linalg.norm(sight), delay_s * SPEED_OF_LIGHT
    slack = np.maximum(distance - unit @ sight, 0) + detour
    return detour * (distance + detour / 2) / np.maximum(slack, 1e-300)
