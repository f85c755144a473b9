"""The mean over draws of the rays at one instant: what theory starts from."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from . import traits
from .loss.large_scale import Levels
from .motion import Motion
from .pose.rotation import directions, rotate
from .rays.draws import Rays
from .rays.scatterers import Site
from .rays.tables import AERIAL, TDL
from .scenario import SPEED_OF_LIGHT, Scenario

_RAYS = 512
#: Multiples of these fill five dimensions evenly.
_STRIDES = np.sqrt([7.0, 2.0, 5.0, 3.0, 11.0]) % 1


class Look(NamedTuple):
    """One value a ray, the direct one first. `power` leaves out the UAV's own pattern."""

    power: Array
    #: Directions from the UAV, (rays, 3): in the world, and with north along the UAV's heading.
    unit: Array
    from_nose: Array
    delay_s: Array
    #: For lags, the phase in turns that each ray gains as the UAV travels: (rays, lags).
    advance: Callable[[Array], Array]


def far_look(scenario: Scenario, rays: Rays, t: float) -> Look:
    """Without a ground station."""
    unit, motion = directions(rays.aod_rad, rays.azimuth_rad), Motion(scenario)

    def advance(lags: Array) -> Array:
        places = antenna_places_m(scenario, motion, np.r_[t, t + lags]) / scenario.wavelength_m
        return np.einsum("rc,cl->rl", unit, places[:, 1:] - places[:, :1])

    return Look(rays.power, unit, _from_nose(unit, motion, t), rays.delay_s, advance)


def site_look(scenario: Scenario, t: float) -> Look:
    site, motion, now = mean_site(scenario), Motion(scenario), np.array([t])
    levels, centre = Levels(scenario, motion, None, strict=True), motion.planned_m(now)
    levels.watch(now, centre)
    ways = site.ways(antenna_places_m(scenario, motion, now))
    weights = levels.weights(now, centre, ways.length_m[0])
    power = (site.ray_power() @ weights * np.abs(ways.factor) ** 2)[:, 0]
    true_delays = site.by_ray(site.true_delays)
    true_delays[-1] |= site.mirrored
    detour_s = (ways.length_m - ways.length_m[0])[:, 0] / SPEED_OF_LIGHT

    def advance(lags: Array) -> Array:
        later = site.ways(antenna_places_m(scenario, motion, t + lags))
        return (ways.length_m - later.length_m) / scenario.wavelength_m

    unit, delays = ways.unit[:, :, 0], np.where(true_delays, detour_s, site.by_ray(site.delay_s))
    return Look(power, unit, _from_nose(unit, motion, t), delays, advance)


def mean_site(scenario: Scenario, rays: int = _RAYS) -> Site:
    """So many scatterers, so evenly spread, that they stand for all draws."""
    drawn = scenario.scatterers is None and scenario.profile not in AERIAL
    if drawn and traits.scattered_rays(scenario):
        scenario = replace(scenario, num_scatterers=rays // 16 if scenario.profile in TDL else rays)
    count = 1 + traits.scattered_rays(scenario)
    return Site(scenario, (np.outer(np.arange(count), _STRIDES) + 0.5) % 1)


def antenna_places_m(scenario: Scenario, motion: Motion, times: Array) -> Array:
    """Of a UAV that neither wobbles nor drifts, (3, times)."""
    level = np.zeros(len(times))
    (arm,) = rotate((level, level, motion.heading_rad(times)), traits.arm_m(scenario))
    return motion.planned_m(times) + arm


def _from_nose(unit: Array, motion: Motion, t: float) -> Array:
    heading = float(motion.heading_rad(np.array([t]))[0])
    cos, sin = math.cos(heading), math.sin(heading)
    return unit @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) if heading else unit
