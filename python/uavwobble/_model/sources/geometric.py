"""Paths from geometry: rays between two terminals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..._base.maths import SPEED_OF_LIGHT
from ..clearance import HEIGHT_ERROR_M, NEAREST_M, underground
from ..loss.large_scale import LargeScale
from ..pose.instants import Instants
from ..pose.mover import Pose
from ..pose.rotation import wrap
from ..pose.wobble import Attitude, Recorded
from ..rays.base import PlaneWaves, RayGeometry, RaySet
from ..rays.draws import Rays
from ..rays.scatterers import Anchor, angles_of
from ..scenario import Scenario, los_states
from ..terminal import AntennaPose, Terminal
from ..terrain import floor_m
from .base import ALL, PathFrame, PathSource, RayTerms, Reals

#: The far end of plane waves.
NO_STATION = AntennaPose(np.zeros((3, 1)))


class PlaneWaveSource(PathSource):
    """A UAV without a station. `each` rays are one path."""

    def __init__(self, scenario: Scenario, uav: Terminal, rays: Rays, each: int) -> None:
        self.uav, self.wavelength_m = uav, scenario.wavelength_m
        self.waves, self._rays = PlaneWaves(rays, each), rays
        self.firsts, self.work = self.waves.firsts, len(rays.power)

    @property
    def known_until_s(self) -> float:
        return self.uav.mover.course.known_until_s

    def at(self, when: Instants) -> PathFrame:
        return self.posed(self.uav.mover.pose(when))

    def posed(self, pose: Pose) -> PlaneWaveFrame:
        return PlaneWaveFrame(self, pose)

    def rays(self) -> Rays:
        return self._rays


class StationSource(PathSource):
    """A UAV and its station. `sets` begins with the direct ray, and was placed for `anchor`."""

    def __init__(
        self,
        scenario: Scenario,
        ends: tuple[Terminal, Terminal],
        sets: Sequence[RaySet],
        anchor: Anchor,
        large_scale: LargeScale,
    ) -> None:
        self.scenario, (self.uav, self.station), self.sets = scenario, ends, sets
        self.anchor, self.large_scale = anchor, large_scale
        self.wavelength_m = scenario.wavelength_m
        starts = np.cumsum([0, *(len(rays.delay_s) for rays in sets)])
        self.firsts = np.concatenate([rays.firsts + start for rays, start in zip(sets, starts)])
        self.work = int(starts[-1])

    @property
    def known_until_s(self) -> float:
        return min(end.mover.course.known_until_s for end in (self.uav, self.station))

    def at(self, when: Instants) -> StationFrame:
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

    #: Of each set of rays.
    geometry: list[RayGeometry]
    #: The power gains with and without a line of sight, each times its share: (2, times or 1).
    weights: Array

    def __init__(self, source: PlaneWaveSource | StationSource, pose: Pose) -> None:
        super().__init__(source, pose.when.count)
        self._uav, self._pose, self._wavelength_m = source.uav, pose, source.wavelength_m

    @once
    def _antenna(self) -> AntennaPose:
        uav = self._uav
        return self._pose.shared(uav[1:], lambda: uav.at(self._pose))

    def terms(self, part: slice = ALL) -> RayTerms:
        shape, first = (self.rays, len(range(self._count)[part])), 0
        turns, amplitude = np.empty(shape), np.empty(shape, np.complex64)
        weights = self.weights[:, part if self.weights.shape[1] > 1 else ALL]
        for whole in self.geometry:
            rays, kind = whole if part == ALL else whole.part(part), whole.rays
            own = slice(first, first := first + len(kind.delay_s))
            np.add(rays.turns(self._wavelength_m), kind.start_turns[:, None], out=turns[own])
            amplitude[own] = _root_of_product(kind.power, weights) * rays.response
        return RayTerms(turns, amplitude)

    def turns_per_pitch(self) -> Reals:
        """In the paper's geometry, what a radian of pitch adds to each ray's turns."""
        down = (rays.unit[2] + np.zeros(self._count) for rays in self.geometry)
        return np.vstack([*down]) * (-(self._uav.lever_m or 0.0) / self._wavelength_m)

    @property
    def attitude(self) -> Attitude:
        return self._pose.attitude

    def _state(self, sight: Array, closing_mps: Array) -> dict[str, Any]:
        """`sight` is the direct ray's direction from the UAV."""
        pose = self._pose
        return {
            "position_m": tuple(pose.position_m[:, 0].tolist()),
            "velocity_mps": tuple(pose.velocity_mps[:, 0].tolist()),
            "attitude_deg": tuple(np.degrees(wrap(np.array(pose.attitude)[:, 0])).tolist()),
            "elevation_deg": math.degrees(math.asin(min(max(sight[2], -1), 1))),
            "doppler_hz": float(sight @ closing_mps[:, 0]) / self._wavelength_m,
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
    weights = np.array([[1.0], [0.0]])

    def __init__(self, source: PlaneWaveSource, pose: Pose) -> None:
        super().__init__(source, pose)
        self._source = source

    @once
    def geometry(self) -> list[RayGeometry]:  # type: ignore[override]
        return [RayGeometry(self._source.waves, self._antenna, NO_STATION)]

    @property
    def delays_s(self) -> Reals:
        return self._source.waves.delay_s[None, self._source.waves.firsts]

    def state(self) -> dict[str, Any]:
        waves = self._source.waves
        response = self.geometry[0].part(slice(1)).response
        gain = (waves.power[0, :, None] * np.abs(response) ** 2).sum() / waves.power[0].sum()
        found = self._state(waves.unit[:, 0], self._pose.velocity_mps)
        return found | {"gain_db": _decibels(gain)}


class StationFrame(FlownFrame):
    def __init__(self, source: StationSource, pose: Pose, station: Pose) -> None:
        super().__init__(source, pose)
        self._source, self._station = source, station

    @once
    def geometry(self) -> list[RayGeometry]:  # type: ignore[override]
        station = self._source.station.at(self._station)
        return [RayGeometry(rays, self._antenna, station) for rays in self._source.sets]

    @once
    def weights(self) -> Array:  # type: ignore[override]
        direct = self.geometry[0]
        return self._source.large_scale.weights(self._pose, direct.station, direct.length_m[0])

    @once
    def delays_s(self) -> Reals:
        direct_m, ground = self.geometry[0].length_m, self._source.scenario.ground
        parts = [rays.delays_s(direct_m)[rays.rays.firsts] for rays in self.geometry]
        delayed = ground and ground.propagation_delay
        lead = direct_m / SPEED_OF_LIGHT if delayed else np.zeros((1, 1))
        count = max(part.shape[1] for part in (*parts, lead))
        return np.hstack([(part + lead + np.zeros(count)).T for part in parts])

    def state(self) -> dict[str, Any]:
        source, direct = self._source, self.geometry[0]
        closing_mps = self._pose.velocity_mps - self._station.velocity_mps
        powers = (k.rays.power.T @ self.weights * np.abs(k.response) ** 2 for k in self.geometry)
        gain = sum(power[:, 0].sum() for power in powers)
        loss = source.large_scale.state(self._pose, direct.station)
        shares = np.array([loss.los[0], 1 - loss.los[0]])
        centre_m, surface = self._pose.position_m[:, 0], self._pose.course.plan.surface
        return self._state(direct.unit[:, 0, 0], closing_mps) | {
            "station_position_m": tuple(self._station.position_m[:, 0].tolist()),
            "distance_m": float(np.linalg.norm(direct.station.place_m[:, 0] - centre_m)),
            "path_loss_db": float(shares @ loss.loss_db[:, 0]),
            "shadowing_db": float(shares @ loss.shadow_db[:, 0]),
            "diffraction_db": float(loss.diffraction_db[0]),
            "terrain_m": float(floor_m(surface, centre_m[:, None])[0]) if surface else None,
            "los": bool(shares[0] >= 0.5),
            "gain_db": _decibels(gain),
            "delay_s": float(direct.length_m[0, 0]) / SPEED_OF_LIGHT,
        }

    def fault(self, part: slice = slice(None)) -> str | None:
        """When an end first is below the ground, or where the terrain is not known."""
        poses, spare_m = (self._pose, self._station), -self._source.station.offset_m[2]
        places = [self._over(pose.planned_m, part) for pose in poses]
        courses = self._pose.course, self._station.course
        sunk = underground(courses, self._pose.when.times[part], places, spare_m)
        return sunk or self._source.large_scale.gap(self._pose, self.geometry[0].station, part)

    def cautions(self, part: slice) -> dict[str, str]:
        s = self._source.scenario
        if part == slice(None) and s.ground:
            station = self._station.course, self._source.station.offset_m
            key = "cautions", *station, s.ground.reflection, s.path_loss, s.carrier_hz
            found = dict(self._pose.shared(key, lambda: self._of_centres(part)))
        else:
            found = self._of_centres(part)
        if self._over(self.geometry[0].length_m, part).min() < NEAREST_M:
            found["touch"] = (
                f"the two antennas come within {NEAREST_M:g} m of each other, where the model does "
                "not hold: move the station aside"
            )
        return found

    def _of_centres(self, part: slice) -> dict[str, str]:
        """The cautions that do not depend on the UAV's antenna."""
        found = super().cautions(part)
        if fault := self.fault(part):
            found["below the ground"] = f"from here on the channel is not valid: {fault}"
        ground = self._source.scenario.ground
        places = self._pose.position_m, self.geometry[0].station.place_m
        uav_m, station_m = (self._over(place, part) for place in places)
        level = ground and ground.reflection and not self._pose.course.plan.surface
        if level and np.any(np.r_[uav_m[2], station_m[2]] > HEIGHT_ERROR_M):
            found["valley"] = (
                f"the flight goes over {HEIGHT_ERROR_M:g} m below the level ground, where the "
                "mirror ray does not hold: give a terrain, or leave the reflection out"
            )
        texts = self._source.large_scale.cautions(uav_m, station_m)
        return found | {text: text for text in texts}

    def _over(self, rows: Array, part: slice) -> Array:
        return (rows if rows.shape[1] > 1 else rows.repeat(self._count, axis=1))[:, part]


def _root_of_product(power: Array, weights: Array) -> Array:
    """sqrt(power.T @ weights) in float32. With one state in use, two roots are cheaper than one."""
    (states,) = weights.any(axis=1).nonzero()
    if len(states) != 1:
        return np.sqrt(np.einsum("sr,st->rt", power, weights)).astype(np.float32)
    return np.sqrt(power[states].T).astype(np.float32) * np.sqrt(weights[states]).astype(np.float32)


def _decibels(gain: Any) -> float:
    return 10 * math.log10(max(float(gain), 1e-100))
