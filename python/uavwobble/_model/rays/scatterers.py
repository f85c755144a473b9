"""Fixed scatterers around a station. Each ray runs from the UAV to one of them, and on from it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..._base.maths import SPEED_OF_LIGHT
from .. import traits
from ..ground import is_apart, is_mobile, scatter_radius_m
from ..pose.rotation import directions
from ..scenario import Scenario, is_jakes, los_states, scattered_power, surface_of
from ..terminal import AntennaPose
from ..terrain import floor_m
from . import profiles
from .base import DirectRay, MirrorRay, RayGeometry, RaySet, phasors, split
from .draws import drawn_delays_s, given_rays, spread_in_taps
from .profiles import AERIAL

#: How many uniform numbers a ray takes: five for its phase and place, three for its polarisation.
PLACE_DRAWS, POLARISATION_DRAWS = 5, 3
#: The ring of scatterers of the Jakes spectrum is so wide that no flight changes their directions.
_HORIZON_M = 1e7
#: The way from a mast to a typical scatterer of its disc.
_USUAL_LEG_M = 30.0
_DOWN = np.array([[0.0], [0.0], [1.0]])


class Anchor(NamedTuple):
    """The two centres, each (3,), for which the scatterers were placed."""

    uav_m: Array
    station_m: Array
    #: Their disc lies at a mast's height, and on the ground below a vehicle.
    grounded: bool


def anchor_of(scenario: Scenario) -> Anchor:
    assert scenario.ground is not None
    uav_m, station_m = (c.position_m(np.zeros(1))[:, 0] for c in traits.courses_of(scenario))
    return Anchor(uav_m, station_m, is_mobile(scenario.ground))


class PointScatterers(RaySet):
    """`points_m` is (3, rays), `u` has each ray's uniform numbers, and the rest is by path."""

    #: The co-polar over the cross-polar power: the median of TR 38.901's UMa with a line of sight.
    cross_polar_db = 8.0
    #: They weaken where the station is higher than this. None keeps their power.
    top_m: float | None = None

    def __init__(self, points_m: Array, power: Array, delay_s: Array, u: Array) -> None:
        each = len(u) // len(delay_s)
        by_ray = np.repeat(power / each, each, axis=1), u[:, 0], np.repeat(delay_s, each)
        super().__init__(*by_ray, np.arange(0, len(u), each))
        self.points_m, self._u = np.ascontiguousarray(points_m), u

    def legs(self, station: AntennaPose) -> tuple[Array, Array]:
        """From the station's antenna to the scatterers: unit vectors and lengths."""
        return split(self.points_m[:, :, None] - station.place_m[:, None])

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        unit, length_m = split(self.points_m[:, :, None] - uav.place_m[:, None])
        return unit, length_m + self.legs(station)[1]

    def leaving(self, rays: RayGeometry) -> Array:
        return self.legs(rays.station)[0]

    def factor(self, rays: RayGeometry) -> Array | float:
        """The radar equation: the amplitude falls with each leg of the detour down to `top_m`.

        It is 1 for a station among the scatterers, for which K holds.
        """
        if self.top_m is None:
            return 1.0
        sight = rays.station.place_m - rays.uav.place_m
        drop_m = np.maximum(-rays.station.place_m[2] - self.top_m, 0)
        direct_m, leg_m = (np.linalg.norm(sight + x * _DOWN, axis=0) + 1e-9 for x in (0, drop_m))
        size = np.minimum(direct_m / leg_m * _USUAL_LEG_M / np.hypot(_USUAL_LEG_M, drop_m), 1)
        return np.broadcast_to(size.astype(np.float32), (len(self.delay_s), len(size)))

    def matrix(self, rays: RayGeometry) -> Array:
        return self._coupling * self.factor(rays)

    @once
    def _coupling(self) -> Array:
        """The matrix of random phases of TR 38.901, 7.5, steps 9 to 11."""
        leak = np.float32(10 ** (-self.cross_polar_db / 20))
        vh, hv, hh = phasors(self._u[:, PLACE_DRAWS:].T)
        return np.array([[np.ones_like(hh), leak * vh], [leak * hv, hh]])[..., None]


class Clusters(PointScatterers):
    """An aerial preset of TR 36.777. At both ends, its rays keep their angles from the direct one.

    The UAV sees each ray come from a fixed point, as far from its start as the station is.
    """

    cross_polar_db = 11.0  # CDL-D's

    def __init__(self, scenario: Scenario, u: Array, anchor: Anchor) -> None:
        name, states = str(scenario.profile), los_states(scenario)
        powers, delays, angles = [], [], []
        for los, rows in zip(states, np.split(u, len(states))):
            power, delay = profiles.taps(name, scenario.delay_spread_s, los)
            powers.append(np.outer([los, not los], power[1:]))
            delays.append(delay[1:])
            offsets = profiles.cluster_angles(name, los, rows[:, 1:PLACE_DRAWS].T)
            angles.append(np.vstack([offsets, np.full(len(rows), los)]))
        turn, azimuth_at_uav, tilt, zenith_at_uav, bounces = np.hstack(angles)
        sight = anchor.station_m - anchor.uav_m
        aod, azimuth = angles_of(sight)
        unit = directions(aod - zenith_at_uav, azimuth + azimuth_at_uav)
        points_m = anchor.uav_m + np.linalg.norm(sight) * unit
        super().__init__(points_m.T, np.hstack(powers), np.concatenate(delays), u)
        self._departures = np.array([turn, tilt, bounces], np.float32)[:, :, None]
        self._centre_m, self._wavelength_m = anchor.station_m[:, None], scenario.wavelength_m
        self._roofs_m = profiles.BOUNCE_HEIGHT_M[name]

    def legs(self, station: AntennaPose) -> tuple[Array, Array]:
        """The station sees plane waves, whose phase at its antenna is in `factor`."""
        return np.zeros((3, 1, 1)), np.zeros((1, 1))

    def leaving(self, rays: RayGeometry) -> Array:
        """With a line of sight, the rays are tilted down towards a bounce on the roofs."""
        turn, tilt, bounces = self._departures
        sight = rays.uav.place_m - self._centre_m
        aod, azimuth = angles_of(sight)
        heights_m = -self._centre_m[2] - rays.uav.place_m[2] - 2 * self._roofs_m
        bounce = np.arctan2(heights_m, np.hypot(*sight[:2])) + aod - math.pi / 2
        aod, bounce, azimuth = (angle.astype(np.float32) for angle in (aod, bounce, azimuth))
        aod, azimuth = np.clip(aod - tilt - bounces * bounce, 0, math.pi), azimuth + turn
        level = np.sin(aod)
        return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(aod)])

    def factor(self, rays: RayGeometry) -> Array | float:
        offset = (rays.station.place_m - self._centre_m) / self._wavelength_m
        return phasors(np.einsum("crt,ct->rt", rays.leaving, offset)) if offset.any() else 1.0


def station_rays(scenario: Scenario, u: Array, anchor: Anchor) -> list[RaySet]:
    """The direct ray, the scattered ones if any, and the mirror ray if any.

    `u` has a row of uniform numbers for the direct ray, and one for each scattered ray.
    """
    assert scenario.ground is not None
    direct_power = np.array([1 - scattered_power(scenario), 0.0])
    if scenario.profile:
        taps = [profiles.taps(scenario.profile, 1.0, los) for los in (True, False)]
        direct_power = np.array([each.power[0] for each in taps])
    direct = DirectRay(direct_power[:, None], u[:1, 0], np.zeros(1))
    sets: list[RaySet] = [direct]
    if len(u) > 1:
        kind = Clusters if scenario.profile in AERIAL else _placed
        sets.append(rays := kind(scenario, u[1:], anchor))
        if scenario.profile:  # over the carrier, phases turn by the stated delays, not the detours
            ends = AntennaPose(anchor.uav_m[:, None]), AntennaPose(anchor.station_m[:, None])
            detour_m = (rays.trace(*ends)[1] - direct.trace(*ends)[1])[:, 0]
            excess = (detour_m - SPEED_OF_LIGHT * rays.delay_s) / scenario.wavelength_m
            rays.start_turns = (rays.start_turns + excess) % 1
    if scenario.ground.reflection:
        sets.append(MirrorRay(direct, scenario, scenario.ground))
    return sets


def _placed(scenario: Scenario, u: Array, anchor: Anchor) -> PointScatterers:
    assert scenario.ground is not None
    ground, sight, bearing = scenario.ground, anchor.station_m - anchor.uav_m, _level(u[:, 2])
    surface, centre_m = surface_of(scenario), anchor.station_m.copy()
    foot_m = floor_m(surface, centre_m[:, None])[0]
    centre_m[2] = max(centre_m[2], -foot_m - ground.scatter_height_m)
    centre_m[2] = -foot_m if anchor.grounded else centre_m[2]

    def standing(reach_m: Array) -> Array:
        """So far along their bearings, each as high over the terrain as the disc's centre is."""
        level_m = centre_m + reach_m[:, None] * bearing
        return level_m - (_DOWN * (floor_m(surface, level_m.T, foot_m) - foot_m)).T

    points_m = standing(scatter_radius_m(ground, anchor.grounded) * np.sqrt(u[:, 1]))
    if is_jakes(scenario):
        bearing = _level(spread_in_taps(u[:, 2], scenario.num_scatterers))
        points_m = anchor.uav_m + _HORIZON_M * bearing
    if scenario.profile:
        power, delay_s = profiles.taps(scenario.profile, scenario.delay_spread_s)
        return PointScatterers(points_m.T, np.array([power[1:]] * 2), delay_s[1:], u)
    if scenario.scatterers is None:
        share, delay_s = np.full(len(u), 1 / len(u)), drawn_delays_s(scenario, u[:, 3])
        if scenario.delay_spread_s and (anchor.grounded or is_apart(ground)):
            points_m = standing(_ground_reach_m(anchor, centre_m, bearing, delay_s))
        elif scenario.delay_spread_s:
            points_m = standing(_reach_m(-sight, bearing, delay_s))
    else:
        given = given_rays(scenario)
        unit, delay_s = directions(given.aod_rad, given.azimuth_rad)[1:], given.delay_s[1:]
        share = given.power[1:] / max(given.power[1:].sum(), 1e-300)
        # With no delay, a scatterer lies where its ray comes down to the disc's height.
        distance = np.linalg.norm(sight)
        drop = (centre_m - anchor.uav_m)[2] / np.where(unit[:, 2] == 0, 1e-300, unit[:, 2])
        reach = np.where((drop > 0) & (drop < 100 * distance), drop, distance)
        reach = np.where(delay_s > 0, _reach_m(sight, unit, delay_s), reach)
        points_m = anchor.uav_m + reach[:, None] * unit
    power = np.outer([scattered_power(scenario), 1], share)
    scatterers = PointScatterers(points_m.T, power, delay_s, u)
    scatterers.true_delays = delay_s > 0 if delay_s.any() else None
    if scenario.scatterers is None and is_apart(ground) and all(los_states(scenario)):
        scatterers.top_m = foot_m + ground.scatter_height_m
    return scatterers


def angles_of(vectors: Array) -> tuple[Array, Array]:
    """From straight down, and from north, of vectors that are (3, ...)."""
    north, east, down = vectors
    return np.arctan2(np.hypot(north, east), down), np.arctan2(east, north)


def _level(turns: Array) -> Array:
    return np.array([np.cos(math.tau * turns), np.sin(math.tau * turns), 0 * turns]).T


def _reach_m(sight: Array, unit: Array, delay_s: Array) -> Array:
    """How far along `unit` a point lies whose way to the end of `sight` takes this much longer."""
    distance, detour = np.linalg.norm(sight), delay_s * SPEED_OF_LIGHT
    slack = np.maximum(distance - unit @ sight, 0) + detour
    return detour * (distance + detour / 2) / np.maximum(slack, 1e-300)


def _ground_reach_m(anchor: Anchor, foot_m: Array, bearing: Array, delay_s: Array) -> Array:
    """How far from the station's foot a point on the ground lies whose detour takes this long.

    Every detour over the ground has a least length, and the delay counts from that of the foot.
    """
    height_m, uav_m = anchor.station_m[2] - foot_m[2], anchor.uav_m - foot_m
    way_m = abs(height_m) + np.linalg.norm(uav_m) + delay_s * SPEED_OF_LIGHT
    # hypot(r, height) + |uav - r bearing| = way, and so hypot(r, height) = c + m r.
    c = (way_m**2 + height_m**2 - uav_m @ uav_m) / (2 * way_m + 1e-300)
    m = bearing @ uav_m / (way_m + 1e-300)
    slack = np.maximum(1 - m * m, 1e-12)
    return (c * m + np.sqrt(np.maximum(c * c - slack * height_m**2, 0))) / slack
