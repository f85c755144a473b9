"""What theory starts from: rays that stand for all draws, and what wobble does to them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.seeds import Seeds
from .._model import traits
from .._model.build import heed, movers_of, station_source, uav_terminal
from .._model.pose.course import FlightPlan
from .._model.pose.instants import Instants
from .._model.pose.mover import Mover, Pose
from .._model.pose.wobble import Attitude, Recorded, Still
from .._model.rays.base import PlaneWaves, RayGeometry, RaySet, received
from .._model.rays.draws import Rays, given_rays, laplacian_weight, with_los
from .._model.rays.profiles import AERIAL, TDL
from .._model.scenario import Scenario, is_jakes
from .._model.sources.geometric import NO_STATION, StationSource
from .._model.terminal import AntennaPose

POINTS = 4093  # a prime
_MULTIPLIER = 1567  # the best for this size, by the weighted P2 criterion


@cache
def uniform_points() -> Array:
    """Nine rows on (0, 1): a shifted Korobov lattice. Each row alone is an even grid."""
    generator = np.array([pow(_MULTIPLIER, power, POINTS) for power in range(9)])[:, None]
    shift = np.random.default_rng(0).integers(POINTS, size=(9, 1))
    return ((generator * np.arange(POINTS) + shift) % POINTS + 0.5) / POINTS


def quadrature_rays(scenario: Scenario, azimuths: int = 1) -> Rays:
    """Rays whose powers are quadrature weights for the mean over drawn scatterers."""
    if scenario.scatterers is not None:
        return given_rays(scenario)
    if is_jakes(scenario):
        even = (np.arange(count := 64 * azimuths) + 0.5) / count
        zero = np.zeros(count)
        return with_los(scenario, zero + 1 / count, zero + math.pi / 2, math.tau * even, zero)
    peak = min(math.radians(scenario.los_aod_deg), math.pi / 2)
    reach = 20 * scenario.angular_scale_rad
    sides = np.array([[-min(peak, reach)], [min(math.pi / 2 - peak, reach)]])
    nodes, weights = _legendre()
    aod = (peak + sides * (nodes + 1) / 2).ravel()
    share = (np.abs(sides) * weights).ravel() * laplacian_weight(scenario, aod)
    aod, share = aod[share > 0], share[share > 0] / share.sum() / azimuths
    # Each angle's ring of azimuths is turned by the golden ratio, so that their errors cancel.
    turn = np.arange(len(aod))[:, None] * 0.6180339887 + np.arange(azimuths)
    aod, share = np.repeat(aod, azimuths), np.repeat(share, azimuths)
    return with_los(scenario, share, aod, turn.ravel() * math.tau / azimuths, np.zeros(len(aod)))


@cache
def _legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(32)


NO_THEORY = "replayed paths have no theory: stream them into the estimator"
_RAYS = 512
#: Multiples of these fill eight dimensions evenly.
_STRIDES = np.sqrt([7.0, 2.0, 5.0, 3.0, 11.0, 13.0, 17.0, 19.0]) % 1
#: A pattern is averaged over so many attitudes towards a few rays, and towards each of many.
#: Many are parted into groups, and each group takes other attitudes.
_FEW_RAYS, _ATTITUDES_OF_FEW, _ATTITUDES_OF_MANY, _GROUPS = 16, 256, 16, 8


class MeanRays(NamedTuple):
    """The rays at one instant, the direct one first. Vectors are (3, rays)."""

    #: Without the UAV's own pattern.
    power: Array
    #: Directions from the UAV: in the world's frame, and in the airframe's before it wobbles.
    unit: Array
    in_body: Array
    #: Where both antennas are polarised, the arriving fields of size 1, in the airframe's frame.
    field: Array | None
    delay_s: Array
    #: For lags, the phase in turns that each ray gains as the ends travel: (rays, lags).
    advance: Callable[[Array], Array]
    #: Directions from a station: in the world's frame, and in its own before it wobbles.
    leaving: tuple[Array, Array] | None = None


def mean_rays(scenario: Scenario, t: float, azimuths: int = 32) -> MeanRays:
    """Without a station, `azimuths` is the quadrature's number of azimuths at each elevation."""
    if scenario.replay:
        raise ValueError(NO_THEORY)
    if scenario.ground is None:
        return plane_rays(scenario, quadrature_rays(scenario, azimuths), t)
    source = mean_source(scenario)
    heed(scenario, now := source.at(Instants(np.array([t]))))
    sets, direct_m = now.geometry, now.geometry[0].length_m
    unit, length_m = np.hstack([k.unit for k in sets]), np.vstack([k.length_m for k in sets])
    power = np.vstack([k.rays.power.T @ now.weights * wave_power(k) for k in sets])
    pose, field = source.uav.mover.pose(Instants(np.array([t]))), None
    if sets[0].polarised:
        fields = np.hstack([k.wave / np.sqrt(wave_power(k) + 1e-30) for k in sets])
        field = _in_body(pose, fields[:, :, 0])

    def advance(lags: Array) -> Array:
        later = source.at(Instants(t + lags)).geometry
        return (length_m - np.vstack([k.length_m for k in later])) / scenario.wavelength_m

    delay_s, unit = np.vstack([k.delays_s(direct_m) for k in sets])[:, 0], unit[:, :, 0]
    leaving = np.hstack([k.leaving + 0 * k.unit for k in sets])[:, :, 0]
    at_station = leaving, _in_body(source.station.mover.pose(pose.when), leaving)
    return MeanRays(power[:, 0], unit, _in_body(pose, unit), field, delay_s, advance, at_station)


def plane_rays(scenario: Scenario, rays: Rays, t: float) -> MeanRays:
    """Of a scenario without a station."""
    unit, uav = PlaneWaves(rays).unit, uav_terminal(scenario, movers_of(scenario)[0])

    def advance(lags: Array) -> Array:
        place_m = uav.at(uav.mover.pose(Instants(np.r_[t, t + lags]))).place_m
        moved_m = (place_m - place_m[:, :1] + np.zeros(len(lags) + 1))[:, 1:]
        return np.einsum("cr,cl->rl", unit, moved_m) / scenario.wavelength_m

    in_body = _in_body(uav.mover.pose(Instants(np.array([t]))), unit)
    return MeanRays(rays.power, unit, in_body, None, rays.delay_s, advance)


def mean_source(scenario: Scenario, rays: int = _RAYS, seeds: Seeds | None = None) -> StationSource:
    """So many scatterers, so evenly spread, that they stand for all draws.

    Neither end wobbles or drifts. `seeds` draw the line of sight and the shadowing.
    """
    drawn = scenario.scatterers is None and scenario.profile not in AERIAL
    if drawn and traits.scattered_rays(scenario):
        scenario = replace(scenario, num_scatterers=rays // 16 if scenario.profile in TDL else rays)
    u = (np.outer(np.arange(1 + traits.scattered_rays(scenario)), _STRIDES) + 0.5) % 1
    return station_source(scenario, u, movers_of(scenario), seeds)


def wave_power(rays: RayGeometry) -> Array:
    """The power gain of the station's antenna and the way, (rays, times)."""
    power = np.abs(rays.wave) ** 2
    return (power.sum(axis=0) if rays.polarised else power) + np.zeros(rays.length_m.shape)


def _in_body(pose: Pose, vectors: Array) -> Array:
    return vectors if pose.rotation is None else pose.rotation[:, :, 0].T @ vectors


def wobbling_antenna(scenario: Scenario) -> Callable[[Attitude], AntennaPose]:
    """For attitudes, the UAV's antenna in the frame that the airframe has before it wobbles."""
    mover = Mover(FlightPlan((0.0, 0.0, 0.0), wobble=scenario.wobble))
    terminal = uav_terminal(scenario, mover)
    return lambda attitude: terminal.at(mover.posed(np.zeros(len(attitude[1])), attitude))


class Arrivals(RaySet):
    """Plane waves that may differ from one time to the next. Vectors are (3, rays, times)."""

    def __init__(self, unit: Array, field: Array | None = None) -> None:
        self._unit, self._field = unit, field

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        return self._unit, -np.einsum("crt,ct->rt", self._unit, uav.place_m)

    def gains(self, antenna: AntennaPose, wavelength_m: float, turns: Array | float) -> Array:
        """At a power of 1, with the phases `turns` at the origin: (rays, times)."""
        rays = RayGeometry(self, antenna, NO_STATION)
        if self._field is not None:
            vars(rays).update(polarised=True, wave=self._field)
        return rays.gains(wavelength_m, turns)


def pattern_power(
    scenario: Scenario, unit: Array, field: Array | None, times: Array | None = None
) -> Array:
    """The power gain of the UAV's antenna, averaged over its wobble: (rays, times).

    `unit` and `field` are (3, rays, times), as in `MeanRays`. With `times` they are in the world's
    frame, and a log's attitude counts as it is then.
    """
    if not traits.is_directive(scenario):
        return np.ones(unit.shape[1:])
    rays, count, wobble = unit.shape[1], unit.shape[2], scenario.wobble
    parts = [(slice(None), _ATTITUDES_OF_FEW)]
    if rays > _FEW_RAYS:
        groups = [(slice(1 + k, None, _GROUPS), _ATTITUDES_OF_MANY) for k in range(_GROUPS)]
        parts = [(slice(1), _ATTITUDES_OF_FEW), *groups]
    power, uav = np.empty((rays, count)), uav_terminal(scenario, movers_of(scenario)[0])
    for group, (part, each) in enumerate(parts):
        if times is not None and isinstance(wobble, Recorded):
            attitudes, each = np.array(wobble.attitude_at(times)), 1
        else:
            each = 1 if isinstance(wobble, Still) else each
            numbers = np.arange(each) + group * each + 0.5
            strata = np.outer(_STRIDES[[1, 3, 2, 0, 4, 5]], numbers) % 1
            attitudes = np.tile(wobble.pairs(strata, None, 0.0)[0], count)
        roll, pitch, yaw = attitudes
        if times is None:
            antenna = wobbling_antenna(scenario)((roll, pitch, yaw))
        else:
            antenna = uav.at(uav.mover.posed(np.repeat(times, each), (roll, pitch, yaw)))
        wave = 1.0 if field is None else np.repeat(field[:, part], each, axis=2)
        found = received(antenna, np.repeat(unit[:, part], each, axis=2), wave, field is not None)
        power[part] = (np.abs(found) ** 2).reshape(-1, count, each).mean(axis=2)
    return power


def check_matched(scenario: Scenario, rays: MeanRays) -> None:
    """In an ideal null of polarisation only rounding errors are left, which fade at random."""
    if rays.field is not None and received_power(scenario, rays).sum() < 1e-12 * rays.power.sum():
        raise ValueError(
            "no power reaches the antenna (see its polarisation and null_floor_db): there is no ACF"
        )


def received_power(scenario: Scenario, rays: MeanRays) -> Array:
    """Each ray's, with the UAV's pattern."""
    field = None if rays.field is None else rays.field[:, :, None]
    return rays.power * pattern_power(scenario, rays.in_body[:, :, None], field)[:, 0]
