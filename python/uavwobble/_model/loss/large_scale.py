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
from ..pose.mover import Pose
from ..scenario import Scenario
from ..terminal import AntennaPose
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


class LargeScale:
    """Without `seeds`, nothing is drawn: each state counts by its chance, and there is no shadow.

    An axis of times has the length 1 where nothing changes.
    """

    def __init__(self, scenario: Scenario, seeds: Seeds | None) -> None:
        self._loss = loss = scenario.path_loss
        self._key = seeds, loss, scenario.carrier_hz
        self._ghz, self._waves = scenario.carrier_hz / 1e9, None
        if seeds and loss and loss.model in ENVIRONMENTS and (loss.shadowing or loss.los is None):
            self._waves = _draw_waves(seeds, ENVIRONMENTS[loss.model].memory_m)

    def _where(self, uav_m: Array, station_m: Array) -> tuple[float, Array, Array, Array]:
        """The formulas' f, hb, h and d."""
        north, east, _ = uav_m - station_m
        return (
            self._ghz,
            -station_m[2],
            np.broadcast_to(-uav_m[2], north.shape),
            np.hypot(north, east),
        )

    def cautions(self, uav_m: Array, station_m: Array) -> Iterator[str]:
        """Each way in which these places, (3, times), leave the model's range."""
        return out_of_range(self._loss, *self._where(uav_m, station_m)) if self._loss else iter(())

    def state(self, uav: Pose, station: AntennaPose, smooth: bool = True) -> LossState:
        """`smooth` cross-fades where the formulas jump."""
        loss, none = self._loss, np.zeros((2, 1))
        if loss is None:
            return LossState(np.ones(1), none, none, np.ones(1), none)
        rows = formulas(loss.model, *self._where(uav.position_m, station.place_m), smooth)
        chance, fields = rows[0], uav.shared(self._key, lambda: self._drawn(uav))
        los = chance if loss.los is None else np.full(len(chance), float(loss.los))
        if fields is not None and loss.los is None:
            los = smoothstep((fields[0] + scipy.special.ndtri(chance.clip(0, 1))) / _EDGE)
        shadow = rows[3:] * fields[1:] if fields is not None and loss.shadowing else none
        return LossState(chance, rows[1:3], rows[3:], los, shadow)

    def weights(self, uav: Pose, station: AntennaPose, distance_m: Array) -> Array:
        """The power gains with and without a line of sight, each times its share: (2, times).

        Free space takes `distance_m`, from antenna to antenna. The other models take the centre.
        """
        loss = self._loss
        if loss is None:
            return np.array([[1.0], [0.0]])
        if loss.model == "free_space":
            gain = free_space_gain(self._ghz, np.maximum(distance_m, 0.1))
            return np.outer([loss.los is not False, loss.los is False], gain)
        if station.place_m.shape[1] > 1:
            return self._weights(uav, station)
        return uav.shared(
            (self._key, station.place_m.tobytes()), lambda: self._weights(uav, station)
        )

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
