"""Path loss, the line of sight and shadowing along a flight."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from ..._base import fast
from ..._base.checks import Array
from ..._base.seeds import SHADOWS, Seeds
from .. import traits
from ..ground import station_offset_m
from ..pose.mover import Pose
from ..scenario import Scenario, surface_of
from ..terminal import AntennaPose
from ..terrain import floor_m
from .earth import Earth, earth_at, gases_db_per_km
from .formulas import ENVIRONMENTS, formulas, free_space_gain, out_of_range, smoothstep

_WAVES = 256
#: A field's shortest waves are this many times finer than its correlation distance.
_FINEST = 40.0
#: The direct ray fades in or out while the state's field crosses this many SDs to either side.
_EDGE = 0.1


class LossState(NamedTuple):
    """Values against time. Pairs of rows are with and without a line of sight (LoS)."""

    #: The model's probability of a LoS, its loss, and its standard deviation of shadowing.
    chance: Array
    loss_db: Array
    sd_db: Array
    #: What was drawn: how much of a LoS there is, from 0 to 1, and the loss that shadowing adds.
    los: Array
    shadow_db: Array
    #: The part of `loss_db` that the ground takes.
    diffraction_db: Array = np.zeros(1)


def earth_of(scenario: Scenario) -> Earth | None:
    """None unless that is its path loss."""
    if not (scenario.ground and scenario.path_loss and scenario.path_loss.model == "earth"):
        return None
    start_m = traits.courses_of(scenario)[1].position_m(np.zeros(1))[:, 0]
    antenna_m = tuple(start_m + station_offset_m(scenario.ground))
    return earth_at(scenario.carrier_hz / 1e9, surface_of(scenario), antenna_m)


class LargeScale:
    """Without `seeds`, nothing is drawn: each state counts by its chance, and there is no shadow.

    An axis of times has the length 1 where nothing changes.
    """

    def __init__(self, scenario: Scenario, seeds: Seeds | None) -> None:
        self._loss = loss = scenario.path_loss
        self._key = seeds, loss, scenario.carrier_hz
        self._ghz, self._waves = scenario.carrier_hz / 1e9, None
        self._surface, self._earth = surface_of(scenario), earth_of(scenario)
        if seeds and loss and loss.model in ENVIRONMENTS and (loss.shadowing or loss.los is None):
            self._waves = _draw_waves(seeds, ENVIRONMENTS[loss.model].memory_m)

    def _where(self, uav_m: Array, station_m: Array) -> tuple[float, Array, Array, Array]:
        """The formulas' f, hb, h and d. 3GPP's heights count from the ground below each end."""
        north, east, _ = uav_m - station_m
        surface = self._surface if self._loss and self._loss.model in ENVIRONMENTS else None
        hb, h = (-place[2] - floor_m(surface, place) for place in (station_m, uav_m))
        return self._ghz, hb, h + 0 * north, np.hypot(north, east)

    def _diffraction(self, earth: Earth, uav: Pose, station: AntennaPose) -> Array:
        key = earth, station.place_m.tobytes()
        return uav.shared(key, lambda: earth.diffraction(uav.planned_m, station.place_m))

    def gap(self, uav: Pose, station: AntennaPose, part: slice) -> str | None:
        """Which height the terrain lacks between the two ends at these instants, if any."""
        if not (self._earth and self._surface):
            return None
        guessed = self._diffraction(self._earth, uav, station)[2]
        return self._earth.gap if np.broadcast_to(guessed, uav.when.count)[part].any() else None

    def cautions(self, uav_m: Array, station_m: Array) -> Iterator[str]:
        """Each way in which these places, (3, times), leave the model's range."""
        return out_of_range(self._loss, *self._where(uav_m, station_m)) if self._loss else iter(())

    def state(self, uav: Pose, station: AntennaPose, smooth: bool = True) -> LossState:
        """`smooth` cross-fades where the formulas jump."""
        loss, none = self._loss, np.zeros((2, 1))
        if loss is None:
            return LossState(np.ones(1), none, none, np.ones(1), none)
        rows = formulas(loss.model, *self._where(uav.position_m, station.place_m), smooth)
        if self._earth:
            ground_db, nu, _ = self._diffraction(self._earth, uav, station)
            clear = (nu < 0) * float(loss.los is not False)
            return LossState(clear, rows[1:3] + ground_db, none, clear, none, ground_db)
        chance, fields = rows[0], uav.shared(self._key, lambda: self._drawn(uav))
        los = chance if loss.los is None else np.full(len(chance), float(loss.los))
        if fields is not None and loss.los is None:
            los = smoothstep((fields[0] + scipy.special.ndtri(chance.clip(0, 1))) / _EDGE)
        shadow = rows[3:] * fields[1:] if fields is not None and loss.shadowing else none
        return LossState(chance, rows[1:3], rows[3:], los, shadow)

    def weights(self, uav: Pose, station: AntennaPose, distance_m: Array) -> Array:
        """The power gains with and without a line of sight, each times its share: (2, times).

        Free space takes `distance_m`, from antenna to antenna. 3GPP's models take the centre. The
        ground weakens all paths alike, so the direct ray stays where it is bent over a hill.
        """
        loss = self._loss
        if loss is None:
            return np.array([[1.0], [0.0]])
        if loss.model not in ENVIRONMENTS:
            gain = free_space_gain(self._ghz, np.maximum(distance_m, 0.1))
            if self._earth:
                more_db = self._diffraction(self._earth, uav, station)[0]
                air_db = gases_db_per_km(self._ghz) * distance_m / 1e3
                gain = gain * 10 ** (-(more_db + air_db) / 10)
            return np.outer([loss.los is not False, loss.los is False], gain)
        if station.place_m.shape[1] > 1:
            return self._weights(uav, station)
        key = self._key, station.place_m.tobytes()
        return uav.shared(key, lambda: self._weights(uav, station))

    def _weights(self, uav: Pose, station: AntennaPose) -> Array:
        state = self.state(uav, station)
        level = np.exp((state.loss_db + state.shadow_db) * (-math.log(10) / 10))
        return level * [state.los, 1 - state.los]

    def _drawn(self, uav: Pose) -> Array | None:
        """Three unit Gaussian fields over space, where the UAV is planned to be: (3, times)."""
        if self._waves is None:
            return None
        cosines, place_m = fast.load("_model.kernels").cosines, uav.planned_m
        parts = (place_m[:, first : first + 256] for first in range(0, place_m.shape[1], 256))
        sums = [cosines(self._waves, part).sum(axis=2, dtype=float) for part in parts]
        return np.hstack(sums) * math.sqrt(2 / _WAVES)


def _draw_waves(seeds: Seeds, memory_m: tuple[float, ...]) -> Array:
    """(4, fields, waves): turns a metre on each axis, and turns at the origin.

    Wave vectors with Cauchy's law give the correlation exp(-distance / memory), in any direction.
    """
    rng, shape = seeds.rng(SHADOWS), (len(memory_m), _WAVES, 1)
    strata = (np.arange(_WAVES)[:, None] + rng.random(shape)) / _WAVES
    divisor = np.maximum(scipy.special.ndtri(0.5 + strata / 2), 1 / _FINEST)
    vectors = rng.standard_normal((*shape[:2], 3)) / divisor / math.tau
    waves = np.concatenate([vectors / np.reshape(memory_m, (-1, 1, 1)), rng.random(shape)], axis=2)
    return np.ascontiguousarray(waves.transpose(2, 0, 1))
