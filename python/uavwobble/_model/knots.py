"""The paths of one draw at some times. Each quantity is computed when it is first asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.lazy import once
from . import traits
from .field import Field
from .geometry import phasors, pose
from .loss.large_scale import Levels
from .motion import Motion
from .pose.wobble import Attitude
from .rays.scatterers import Site, Ways
from .scenario import SPEED_OF_LIGHT, Scenario

_CACHE_TERMS = 1 << 14


class Knots:
    """What the engine may ask. `wobble` and `drift_m` give those parts of the pose at `times`."""

    #: complex64, (times, paths).
    gains: Any
    #: (times, paths), or (1, paths) if they do not change.
    delays_s: Any
    #: The sum of `gains` over the paths, often by a shorter way.
    total: Any
    #: The strongest path's phase in radians, not wrapped, and less a constant.
    lead_phase: Any

    def __init__(
        self,
        scenario: Scenario,
        motion: Motion,
        times: Callable[[], Array],
        wobble: Callable[[], Attitude],
        drift_m: Callable[[Array], Array | float],
    ) -> None:
        self._scenario, self._motion = scenario, motion
        self._get_times, self._wobble, self._drift_m = times, wobble, drift_m

    @once
    def _times(self) -> Array:
        return self._get_times()

    @once
    def attitude(self) -> Attitude:
        """Roll, pitch and yaw in radians, for the outputs that tell the truth."""
        roll, pitch, yaw = self._wobble()
        if self._scenario.track and self._scenario.track.face == "travel":
            yaw = yaw + self._motion.heading_rad(self._times)
        return roll, pitch, yaw


class FarKnots(Knots):
    """Without a ground station, the rays keep their directions."""

    def __init__(self, field: Field, delays_s: Array, *pose: Any) -> None:
        super().__init__(*pose)
        self._field, self.delays_s = field, delays_s
        self._travel = None
        if not self._motion.stays_at_origin:
            place = self._motion.planned_m(self._times) + self._drift_m(self._times)
            self._travel = place / self._scenario.wavelength_m

    @once
    def gains(self) -> Array:
        return self._field.ray_gains(self.attitude, self._travel)

    @once
    def total(self) -> Array:
        return self._field.gain(self.attitude, self._travel)

    @once
    def lead_phase(self) -> Array:
        return self._field.lead_phase(self.attitude, self._travel)


class SiteKnots(Knots):
    """With a ground station, every path has its true length."""

    def __init__(self, site: Site, levels: Levels, kernels: Any, *poses: Any) -> None:
        super().__init__(*poses)
        scenario = self._scenario
        self._site, self._levels, self._kernels = site, levels, kernels
        planned = self._motion.planned_m(self._times)
        levels.watch(self._times, planned)
        self._centre = planned + self._drift_m(self._times)
        # The antenna's place, and the lift in wavelengths that the paper's geometry gives it.
        arm, self._axis = pose(scenario, self.attitude)
        if traits.is_exact(scenario):
            self._place, self._lift = self._centre + arm * scenario.wavelength_m, 0 * arm[2]
        else:
            self._place, self._lift = self._centre + np.c_[list(traits.arm_m(scenario))], arm[2]
        self._direct = site.direct(self._place)
        self._mirror = site.mirror(self._place, self._direct.length_m) if site.mirrored else None

    def _turns(self, ways: Ways, part: slice = slice(None)) -> Array:
        return ways.unit[:, 2] * self._lift[part] - ways.length_m / self._scenario.wavelength_m

    def _rays(self, ways: Ways, start_turns: Array, part: slice = slice(None)) -> Array:
        """Their gains at a power of 1, (rays, times)."""
        gains = np.empty(ways.length_m.shape, np.complex64)
        gains.real, gains.imag = phasors(self._turns(ways, part) + start_turns[:, None])
        gains *= ways.factor.astype(np.complex64)
        if self._axis is not None and self._scenario.antenna:
            cosine = np.einsum("rct,ct->rt", ways.unit, self._axis[:, part])
            gains *= self._scenario.antenna.amplitude(cosine).astype(np.float32)
        return gains

    def _parts(self) -> Iterator[slice]:
        width = max(_CACHE_TERMS // max(len(self._site.points), 1), 16)
        return (slice(first, first + width) for first in range(0, len(self._times), width))

    def _add_scattered(self, gains: Array) -> None:
        site, wavelength = self._site, self._scenario.wavelength_m
        each = site.rays_a_path
        if self._kernels and self._axis is None and site.has_fixed_legs:
            start = site.start_turns[1:] - site.leg_m / wavelength
            size = site.leg_gain.astype(np.float32)
            real, imag = np.zeros((2, *gains.shape), np.float32)
            places = (np.ascontiguousarray(x / wavelength) for x in (site.points, self._place))
            self._kernels.add_rays(
                next(places), start, size, next(places), self._lift.copy(), real, imag
            )
            gains.real, gains.imag = real, imag
            return
        for part in self._parts():
            rays = self._rays(site.scattered(self._place[:, part]), site.start_turns[1:], part)
            gains[:, part] = rays.reshape(len(gains), each, -1).sum(axis=1)

    @once
    def _by_path(self) -> Array:
        """(paths, times)."""
        site, count = self._site, len(self._site.delay_s)
        gains = np.empty((count + site.mirrored, len(self._times)), np.complex64)
        gains[:1] = self._rays(self._direct, site.start_turns[:1])
        if count > 1:
            self._add_scattered(gains[1:count])
        if self._mirror:
            gains[-1:] = self._rays(self._mirror, site.start_turns[:1])
        weights = self._levels.weights(self._times, self._centre, self._direct.length_m[0])
        power = site.ray_power()[site.firsts]
        states = [i for i in range(2) if weights[i].any()]
        if len(states) == 1:
            root = np.sqrt(power[:, states]).astype(np.float32)
            gains *= root * np.sqrt(weights[states]).astype(np.float32)
        else:
            gains *= np.sqrt(np.einsum("ps,st->pt", power, weights)).astype(np.float32)
        return gains

    @once
    def gains(self) -> Array:
        return np.ascontiguousarray(self._by_path.T)

    @once
    def total(self) -> Array:
        return self._by_path.sum(axis=0)

    @once
    def delays_s(self) -> Array:
        site, direct_m = self._site, self._direct.length_m
        assert self._scenario.ground is not None
        delayed = self._scenario.ground.propagation_delay
        if not (delayed or self._mirror or site.true_delays.any()):
            return site.delay_s[None]
        delays = np.repeat(site.delay_s[:, None], len(self._times), axis=1)
        for part in self._parts() if site.true_delays.any() else ():
            detour = site.scattered(self._place[:, part]).length_m - direct_m[:, part]
            delays[site.true_delays, part] = detour[site.true_delays[1:]] / SPEED_OF_LIGHT
        if self._mirror:
            delays = np.vstack([delays, (self._mirror.length_m - direct_m) / SPEED_OF_LIGHT])
        return np.ascontiguousarray((delays.clip(0) + delayed * direct_m / SPEED_OF_LIGHT).T)

    @once
    def lead_phase(self) -> Array:
        return math.tau * self._turns(self._direct)[0]
