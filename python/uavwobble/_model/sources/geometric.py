"""Paths from geometry: rays between two terminals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..._base.maths import SPEED_OF_LIGHT
from ..clearance import HEIGHT_ERROR_M, NEAREST_M, underground
from ..loss.large_scale import LargeScale
from ..pose.instants import KnotGrid, When
from ..pose.mover import Pose
from ..pose.rotation import wrap
from ..pose.wobble import Attitude, Recorded
from ..rays.base import PlaneWaves, RayGeometry, RaySet
from ..rays.draws import Rays
from ..rays.scatterers import Anchor, angles_of
from ..rays.sums import sum_paths
from ..scenario import Scenario, los_states
from ..terminal import AntennaPose, Terminal
from .base import Gains, PathFrame, PathSource, Reals

#: The far end of plane waves.
NO_STATION = AntennaPose(np.zeros((3, 1)))


class PlaneWaveSource(PathSource):
    """A UAV without a station. `kernels` are the model's compiled ones, or None for NumPy."""

    def __init__(
        self, scenario: Scenario, uav: Terminal, rays: Rays, each: int, kernels: Any
    ) -> None:
        self.uav, self.wavelength_m, self.kernels = uav, scenario.wavelength_m, kernels
        self.waves, self._rays = PlaneWaves(rays, each), rays
        self.amplitudes = np.sqrt(rays.power[self.waves.firsts, None]).astype(np.float32)
        self.paths, self.work = len(self.amplitudes), len(rays.power)
        self.three_axis = _is_three_axis(uav)

    @property
    def known_until_s(self) -> float:
        return self.uav.mover.course.known_until_s

    def at(self, when: When) -> PathFrame:
        return self.posed(self.uav.mover.pose(when))

    def posed(self, pose: Pose) -> PlaneWaveFrame:
        return PlaneWaveFrame(self, pose)

    def rays(self) -> Rays:
        return self._rays

    def sum(self, antenna: AntennaPose, count: int, even: bool) -> Gains:
        """Each path's gain at `count` poses of the antenna, (paths, count)."""
        gains = np.empty((self.paths, count), np.complex64)
        rays = RayGeometry(self.waves, antenna, NO_STATION)
        sum_paths(rays, self.wavelength_m, gains, self.kernels, even)
        gains.view(np.float32)[:] *= self.amplitudes
        return gains


class StationSource(PathSource):
    """A UAV and its station. `sets` begins with the direct ray, and was placed for `anchor`."""

    def __init__(
        self,
        scenario: Scenario,
        ends: tuple[Terminal, Terminal],
        sets: Sequence[RaySet],
        anchor: Anchor,
        large_scale: LargeScale,
        kernels: Any,
    ) -> None:
        self.scenario, (self.uav, self.station), self.sets = scenario, ends, sets
        self.anchor, self.large_scale, self.kernels = anchor, large_scale, kernels
        #: The power of one ray of each path, with and without a line of sight: (2, paths).
        self.power = np.hstack([rays.power[:, rays.firsts] for rays in sets])
        self.paths, self.three_axis = self.power.shape[1], _is_three_axis(self.uav)
        self.work = sum(len(rays.delay_s) for rays in sets)

    @property
    def known_until_s(self) -> float:
        return min(end.mover.course.known_until_s for end in (self.uav, self.station))

    def at(self, when: When) -> StationFrame:
        return self.posed(self.uav.mover.pose(when))

    def posed(self, pose: Pose, station: Pose | None = None) -> StationFrame:
        return StationFrame(self, pose, station or self.station.mover.pose(pose.when))

    def rays(self) -> Rays:
        """Seen from the UAV's centre. The mirror ray's power has the ground's reflection in it."""
        uav = AntennaPose(self.anchor.uav_m[:, None])
        station = AntennaPose(np.add(self.anchor.station_m, self.station.offset_m)[:, None])
        state, columns = int(not los_states(self.scenario)[0]), []
        direct_m = RayGeometry(self.sets[0], uav, station).length_m
        for kind in self.sets:
            rays = RayGeometry(kind, uav, station)
            power = kind.power[state, :, None] * np.abs(rays.response) ** 2
            row = power, math.tau * kind.start_turns, *angles_of(rays.unit), rays.delays_s(direct_m)
            columns.append([np.ravel(values) for values in row])
        return Rays(*np.hstack(columns))


class FlownFrame(PathFrame):
    """What the frames of both sources share."""

    def __init__(self, uav: Terminal, pose: Pose) -> None:
        self._uav, self._pose, self._count = uav, pose, pose.when.count
        self._even = isinstance(pose.when, KnotGrid)

    @once
    def _antenna(self) -> AntennaPose:
        uav = self._uav
        return self._pose.shared(uav[1:], lambda: uav.at(self._pose))

    @once
    def _by_path(self) -> Gains:
        return self._sum()

    def _sum(self) -> Gains:
        """(paths, times)."""
        raise NotImplementedError

    @once
    def gains(self) -> Gains:
        return np.ascontiguousarray(self._by_path.T)

    @once
    def total(self) -> Gains:
        return self._by_path.sum(axis=0)

    @property
    def attitude(self) -> Attitude:
        return self._pose.attitude

    def stages(self) -> list[Callable[[], object]]:
        return [lambda: self._pose.position_m, lambda: self._antenna]

    def _state(self, sight: Array, closing_mps: Array, wavelength_m: float) -> dict[str, Any]:
        """`sight` is the direct ray's direction from the UAV."""
        pose = self._pose
        return {
            "position_m": tuple(pose.position_m[:, 0].tolist()),
            "velocity_mps": tuple(pose.velocity_mps[:, 0].tolist()),
            "attitude_deg": tuple(np.degrees(wrap(np.array(pose.attitude)[:, 0])).tolist()),
            "elevation_deg": math.degrees(math.asin(min(max(sight[2], -1), 1))),
            "doppler_hz": float(sight @ closing_mps[:, 0]) / wavelength_m,
        }

    def cautions(self, part: slice) -> dict[str, str]:
        course = self._pose.course
        track, wobble = course.plan.track, course.plan.wobble
        if not (track and track.at_end == "hold" and course.plan.replays_a_log):
            return {}
        ended = self._pose.when.times[part] + course.track_offset_s > track.duration_s
        if not (isinstance(wobble, Recorded) and wobble.at_end == "repeat" and ended.any()):
            return {}
        return {
            "ended": f"the track has ended after {track.duration_s:.4g} s. The UAV now stands "
            "still while its attitude repeats, so the channel fades more slowly than in the log. "
            "Set the track's at_end to repeat, or use the log's fit"
        }


class PlaneWaveFrame(FlownFrame):
    def __init__(self, source: PlaneWaveSource, pose: Pose) -> None:
        super().__init__(source.uav, pose)
        self._source = source

    def _sum(self) -> Gains:
        return self._source.sum(self._antenna, self._count, self._even)

    @property
    def delays_s(self) -> Reals:
        return self._source.waves.delay_s[None, self._source.waves.firsts]

    @once
    def lead_phase(self) -> Reals:
        waves, antenna = self._source.waves, self._antenna
        unit = waves.unit[:, waves.power[0].argmax()]
        ahead_m = np.einsum("c,ct->t", unit, antenna.place_m) + np.zeros(self._count)
        ahead_m += 0.0 if antenna.dip_m is None else unit[2] * antenna.dip_m
        return math.tau / self._source.wavelength_m * ahead_m

    def state(self) -> dict[str, Any]:
        waves = self._source.waves
        response = RayGeometry(waves, self._antenna.part(slice(1)), NO_STATION).response
        gain = (waves.power[0, :, None] * np.abs(response) ** 2).sum() / waves.power[0].sum()
        found = self._state(waves.unit[:, 0], self._pose.velocity_mps, self._source.wavelength_m)
        return found | {"gain_db": _decibels(gain)}


class StationFrame(FlownFrame):
    def __init__(self, source: StationSource, pose: Pose, station: Pose) -> None:
        super().__init__(source.uav, pose)
        self._source, self._station = source, station
        self._sums: dict[int, Gains] = {}

    @once
    def geometry(self) -> list[RayGeometry]:
        """Of each set of rays."""
        station = self._source.station.at(self._station)
        return [RayGeometry(rays, self._antenna, station) for rays in self._source.sets]

    @once
    def weights(self) -> Array:
        """The power gains with and without a line of sight, each times its share: (2, times)."""
        direct = self.geometry[0]
        return self._source.large_scale.weights(self._pose, direct.station, direct.length_m[0])

    def stages(self) -> list[Callable[[], object]]:
        sums = [partial(self._of_set, number) for number in range(len(self._source.sets))]
        return [*super().stages(), *sums, lambda: self.weights]

    def _of_set(self, number: int) -> Gains:
        """The paths of one set of rays at the power 1, (paths, times)."""
        if number not in self._sums:
            source, rays = self._source, self.geometry[number]
            out = np.empty((len(rays.rays.firsts), self._count), np.complex64)
            sum_paths(rays, source.scenario.wavelength_m, out, source.kernels, self._even)
            self._sums[number] = out
        return self._sums[number]

    def _sum(self) -> Gains:
        source = self._source
        gains = np.concatenate([self._of_set(number) for number in range(len(source.sets))])
        self._sums.clear()
        states = np.flatnonzero(self.weights.any(axis=1))
        if len(states) == 1:  # the roots of the two factors are cheaper than that of the product
            root = np.sqrt(source.power[states].T).astype(np.float32)
            gains *= root * np.sqrt(self.weights[states]).astype(np.float32)
        else:
            gains *= np.sqrt(np.einsum("sp,st->pt", source.power, self.weights)).astype(np.float32)
        return gains

    @once
    def delays_s(self) -> Reals:
        direct_m, ground = self.geometry[0].length_m, self._source.scenario.ground
        parts = [rays.delays_s(direct_m)[rays.rays.firsts] for rays in self.geometry]
        lead = (
            direct_m / SPEED_OF_LIGHT if ground and ground.propagation_delay else np.zeros((1, 1))
        )
        count = max(part.shape[1] for part in (*parts, lead))
        return np.hstack([(part + lead + np.zeros(count)).T for part in parts])

    @once
    def lead_phase(self) -> Reals:
        turns = self.geometry[0].turns(self._source.scenario.wavelength_m)[0]
        return math.tau * turns + np.zeros(self._count)

    def state(self) -> dict[str, Any]:
        source, direct = self._source, self.geometry[0]
        closing_mps = self._pose.velocity_mps - self._station.velocity_mps
        gain = sum(
            (rays.rays.power.T @ self.weights * np.abs(rays.response) ** 2)[:, 0].sum()
            for rays in self.geometry
        )
        loss = source.large_scale.state(self._pose, direct.station)
        shares = np.array([loss.los[0], 1 - loss.los[0]])
        centre_m = self._pose.position_m[:, 0]
        return self._state(direct.unit[:, 0, 0], closing_mps, source.scenario.wavelength_m) | {
            "station_position_m": tuple(self._station.position_m[:, 0].tolist()),
            "distance_m": float(np.linalg.norm(direct.station.place_m[:, 0] - centre_m)),
            "path_loss_db": float(shares @ loss.loss_db[:, 0]),
            "shadowing_db": float(shares @ loss.shadow_db[:, 0]),
            "los": bool(shares[0] >= 0.5),
            "gain_db": _decibels(gain),
            "delay_s": float(direct.length_m[0, 0]) / SPEED_OF_LIGHT,
        }

    def fault(self, part: slice = slice(None)) -> str | None:
        """When an end first is below the ground, if it ever is."""
        poses, spare_m = (self._pose, self._station), -self._source.station.offset_m[2]
        places = [self._over(pose.planned_m, part) for pose in poses]
        courses = self._pose.course, self._station.course
        return underground(courses, self._pose.when.times[part], places, spare_m)

    def cautions(self, part: slice) -> dict[str, str]:
        s = self._source.scenario
        if part == slice(None) and s.ground:
            key = (
                "cautions",
                self._station.course,
                self._source.station.offset_m,
                s.ground.reflection,
                s.path_loss,
                s.carrier_hz,
            )
            found = dict(self._pose.shared(key, lambda: self._of_centres(part)))
        else:
            found = self._of_centres(part)
        if np.any(np.broadcast_to(self.geometry[0].length_m[0], self._count)[part] < NEAREST_M):
            found["touch"] = (
                f"the two antennas come within {NEAREST_M:g} m of each other, where the model does "
                "not hold: move the station aside"
            )
        return found

    def _of_centres(self, part: slice) -> dict[str, str]:
        """The cautions that do not depend on the UAV's antenna."""
        found = super().cautions(part)
        if fault := self.fault(part):
            found[fault[:16]] = f"from here on the channel is not valid: {fault}"
        ground, places = (
            self._source.scenario.ground,
            (self._pose.position_m, self.geometry[0].station.place_m),
        )
        uav_m, station_m = (self._over(place, part) for place in places)
        if ground and ground.reflection and np.any(np.r_[uav_m[2], station_m[2]] > HEIGHT_ERROR_M):
            found["valley"] = (
                f"the flight goes over {HEIGHT_ERROR_M:g} m below the level ground, where the "
                "mirror ray does not hold: leave the reflection out, or lift both ends"
            )
        texts = self._source.large_scale.cautions(uav_m, station_m)
        return found | {text: text for text in texts}

    def _over(self, place_m: Array, part: slice) -> Array:
        return np.broadcast_to(place_m, (3, self._count))[:, part]


def _is_three_axis(uav: Terminal) -> bool:
    return uav.mover.course.turns or uav.mover.course.plan.wobble.three_axis


def _decibels(gain: Any) -> float:
    return 10 * math.log10(max(float(gain), 1e-100))
