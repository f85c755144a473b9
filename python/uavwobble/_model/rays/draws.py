"""A scenario's rays: ray 0 is the line of sight, the others are scattered."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.maths import SPEED_OF_LIGHT
from ..._base.seeds import RAYS, Seeds
from .. import traits
from ..clearance import survey
from ..ground import is_apart, station_offset_m
from ..replay import curves_of
from ..scenario import Scenario, flight_plan, is_jakes, los_states, scattered_power
from . import profiles

#: Drawn delays end at this many times their mean, which 6 in a million would pass.
DELAY_CUTOFF = 12.0


class Rays(NamedTuple):
    """One value a ray, the line of sight first. `power` leaves out the scenario's `gain_db`."""

    power: Array
    phase_rad: Array
    aod_rad: Array
    azimuth_rad: Array
    delay_s: Array


def laplacian_weight(scenario: Scenario, aod_rad: Array) -> Array:
    """w(phi) / E[w], for phi uniform on [0, 90] degrees."""
    # A peak beyond 90 degrees only scales w, and would underflow.
    peak = min(math.radians(scenario.los_aod_deg), math.pi / 2)
    scale = scenario.angular_scale_rad
    area = -scale * (math.expm1(-peak / scale) + math.expm1((peak - math.pi / 2) / scale))
    return np.exp(-np.abs(aod_rad - peak) / scale) * (math.pi / 2 / area)


def aod_quantile(scenario: Scenario, u: Array) -> Array:
    """The angle below which a share `u` of the scattered power leaves."""
    if is_jakes(scenario):
        return np.full_like(u, math.pi / 2)
    peak = min(math.radians(scenario.los_aod_deg), math.pi / 2)
    scale = scenario.angular_scale_rad
    below, above = -math.expm1(-peak / scale), -math.expm1((peak - math.pi / 2) / scale)
    signed = u * (below + above) - below
    return peak - np.sign(signed) * scale * np.log1p(-np.abs(signed))


def drawn_delays_s(scenario: Scenario, u: Array) -> Array:
    return np.minimum(-np.log1p(-u), DELAY_CUTOFF) * traits.mean_excess_delay_s(scenario)


def with_los(scenario: Scenario, share: Array, aod: Array, azimuth: Array, delay: Array) -> Rays:
    """The line of sight and scatterers that have these shares of the scattered power."""
    scattered = scattered_power(scenario)
    table = np.zeros((5, 1 + len(share) if scattered else 1))
    los = np.radians([scenario.los_aod_deg, scenario.los_azimuth_deg])
    table[:, 0] = 1 - scattered, 0, *los, 0
    if scattered:
        table[[0, 2, 3, 4], 1:] = share * scattered, aod, azimuth, delay
    return Rays(*table)


def given_rays(scenario: Scenario) -> Rays:
    """The rays of a scenario that lists its scatterers, without phases."""
    rows = [(s.power_db, s.aod_deg, s.azimuth_deg, s.delay_s) for s in scenario.scatterers or ()]
    power_db, aod, azimuth, delay = np.reshape(rows, (-1, 4)).T
    power = 10 ** (power_db / 10)
    return with_los(scenario, power / power.sum(), np.radians(aod), np.radians(azimuth), delay)


def spread_in_taps(u: Array, each: int) -> Array:
    """Uniform numbers, stratified: ray k of a tap's `each` gets one from k / each up."""
    return (np.arange(len(u)) % each + u) / each


def draw_rays(scenario: Scenario, seeds: Seeds) -> Rays:
    """Each ray has its own row of draws, so adding scatterers leaves the others where they were."""
    count, each = traits.scattered_rays(scenario), traits.rays_a_path(scenario)
    phase, aod, azimuth, delay = seeds.rng(RAYS).random((1 + count, 4)).T
    if scenario.profile:
        # A tap's rays are equally strong. Their angles are spread over the law of the power.
        taps = profiles.taps(scenario.profile, scenario.delay_spread_s)
        power, delay = (np.repeat(column[1:], each) for column in taps)
        aod = aod_quantile(scenario, spread_in_taps(aod[1:], each))
        if is_jakes(scenario):
            azimuth[1:] = spread_in_taps(azimuth[1:], each)
        rays = with_los(scenario, power / power.sum(), aod, math.tau * azimuth[1:], delay)
    elif scenario.scatterers is None:
        aod, delay = aod[1:] * (math.pi / 2), drawn_delays_s(scenario, delay[1:])
        share = laplacian_weight(scenario, aod) / max(count, 1)
        rays = with_los(scenario, share, aod, math.tau * azimuth[1:], delay)
    else:
        rays = given_rays(scenario)
    # With the delay's phase in it, another carrier sees the same response at its own frequency.
    turns = phase[: len(rays.power)] - scenario.carrier_hz * rays.delay_s
    return rays._replace(phase_rad=math.tau * (turns % 1))


def longest_delay_s(scenario: Scenario) -> float:
    """0 for a flat channel. No draw has a longer one, unless a steady velocity leads it away."""
    if scenario.replay:
        return curves_of(scenario.replay).longest_delay_s
    if scenario.profile:
        name, spread_s = scenario.profile, scenario.delay_spread_s
        longest = max(profiles.taps(name, spread_s, k).delay_s.max() for k in los_states(scenario))
    elif scenario.scatterers is None:
        longest = DELAY_CUTOFF * traits.mean_excess_delay_s(scenario)
    else:
        longest = float(given_rays(scenario).delay_s.max())
    ground = scenario.ground
    if ground is None:
        return longest
    if longest and not scenario.profile and traits.travels(scenario):
        # A detour is at most twice as long as the scatterer's way to the station.
        uav_m, station_m = (c.position_m(np.zeros(1)) for c in traits.courses_of(scenario))
        longest += 2 * float(np.linalg.norm(uav_m - station_m)) / SPEED_OF_LIGHT
    if longest and not scenario.profile and is_apart(ground):  # its scatterers stay behind
        way_m = ground.track.position_m if ground.track else np.zeros((1, 3))
        height_m = abs(way_m[0, 2] + ground.position_m[2])
        longest += 2 * (math.hypot(*np.ptp(way_m, axis=0)) + height_m) / SPEED_OF_LIGHT
    if ground.reflection:
        top_m = -ground.position_m[2] - station_offset_m(ground)[2]
        top_m -= ground.track.position_m[:, 2].min() if ground.track else 0.0
        longest = max(longest, 2 * max(top_m, 0.01) / SPEED_OF_LIGHT)
    if ground.propagation_delay:
        longest += survey(flight_plan(scenario), ground).farthest_m / SPEED_OF_LIGHT
    return float(longest)
