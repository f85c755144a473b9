"""Path loss, the line of sight and shadowing along a flight."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
import scipy.special

from ..._base.checks import Array
from ..._base.seeds import SHADOWS, Seeds
from .. import traits
from ..ground import antenna_place_m, material_caution
from ..motion import Motion, trespass
from ..scenario import Scenario
from .formulas import ENVIRONMENTS, formulas, left_out, out_of_range, smoothstep

_WAVES = 256
#: A field's shortest waves are this many times finer than its correlation distance.
_FINEST = 40.0
#: Fields are computed this far apart along the way, and joined by straight lines.
_NODES_M = 0.05
#: The direct ray fades in or out while the state's field crosses this many SDs to either side.
_EDGE = 0.1


class State(NamedTuple):
    """`formulas`, and what was drawn. Pairs of rows are with and without a line of sight."""

    chance: Array
    loss_db: Array
    sd_db: Array
    #: How much of a line of sight there is, from 0 to 1.
    los: Array
    shadow_db: Array


class Levels:
    """Without `seeds`, nothing is drawn: each state counts by its chance, and there is no shadow.

    A UAV that is where it cannot be raises an error if `strict`, and else warns.
    """

    def __init__(
        self, scenario: Scenario, motion: Motion, seeds: Seeds | None, strict: bool = False
    ) -> None:
        assert scenario.ground is not None
        self._scenario, self._motion, self._strict = scenario, motion, strict
        self._station = antenna_place_m(scenario.ground)[:, None]
        self._said: set[str] = set()
        self._waves = None
        loss = scenario.path_loss
        if seeds and loss and (loss.shadowing or loss.los is None):
            self._waves = _draw_waves(seeds, ENVIRONMENTS[loss.model].memory_m)
        if caution := material_caution(scenario.ground, scenario.carrier_hz):
            self._say(caution, caution)

    def _say(self, kind: str, text: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            warnings.warn(text, stacklevel=1)

    def watch(self, times: Array, planned_m: Array) -> None:
        if fault := trespass(self._scenario, times, planned_m):
            if self._strict:
                raise ValueError(fault)
            self._say(fault[:16], f"from here on the channel is not valid: {fault}")

    def state(self, times: Array, centre_m: Array, smooth: bool = True) -> State:
        loss, ghz = self._scenario.path_loss, self._scenario.carrier_hz / 1e9
        none = np.zeros((2, len(times)))
        if loss is None:
            return State(np.ones(len(times)), none, none, np.ones(len(times)), none)
        north, east, _ = centre_m - self._station
        where = ghz, -self._station[2, 0], -centre_m[2], np.hypot(north, east)
        for text in out_of_range(loss, *where):
            self._say(text, text)
        rows = formulas(loss.model, *where, smooth)
        chance, fields = rows[0], self._drawn(times)
        los = chance if loss.los is None else np.full(len(times), float(loss.los))
        if fields is not None and loss.los is None:
            los = smoothstep((fields[0] + scipy.special.ndtri(chance.clip(0, 1))) / _EDGE)
        shadow = rows[3:] * fields[1:] if fields is not None and loss.shadowing else none
        return State(chance, rows[1:3], rows[3:], los, shadow)

    def weights(self, times: Array, centre_m: Array, distance_m: Array) -> Array:
        """The power gains with and without a line of sight, each times its share: (2, times)."""
        loss, gain = self._scenario.path_loss, 10 ** (self._scenario.gain_db / 10)
        if loss and loss.model != "free_space":
            state = self.state(times, centre_m)
            level = np.exp((state.loss_db + state.shadow_db) * (-math.log(10) / 10))
            return gain * level * [state.los, 1 - state.los]
        for text in left_out(self._scenario.carrier_hz / 1e9, distance_m) if loss else ():
            self._say(text, text)
        weights = np.zeros((2, len(times)))
        spread = self._scenario.wavelength_m / (4 * math.pi * np.maximum(distance_m, 0.1))
        weights[int(loss is not None and not loss.los)] = gain * spread**2 if loss else gain
        return weights

    def _drawn(self, times: Array) -> Array | None:
        """Three unit Gaussian fields over space, where the UAV is planned to be: (3, times)."""
        if self._waves is None:
            return None
        step_s = _NODES_M / max(traits.peak_motion(self._scenario)[0], 1e-3)
        before = np.unique(np.floor(times / step_s))
        nodes = np.union1d(before, before + 1) * step_s
        places = np.vstack([self._motion.planned_m(nodes), np.ones(len(nodes))])
        values = np.empty((3, len(nodes)))
        for first in range(0, len(nodes), 256):
            part = slice(first, first + 256)
            turns = np.einsum("fwc,ct->ftw", self._waves, places[:, part])
            angles = (math.tau * (turns - np.rint(turns))).astype(np.float32)
            values[:, part] = np.cos(angles).sum(axis=2) * math.sqrt(2 / _WAVES)
        return np.array([np.interp(times, nodes, row) for row in values])


def _draw_waves(seeds: Seeds, memory_m: tuple[float, ...]) -> Array:
    """(fields, waves, 4): turns a metre on each axis, and turns at the origin.

    Wave vectors with Cauchy's law give the correlation exp(-distance / memory), in any direction.
    """
    rng, shape = seeds.rng(SHADOWS), (len(memory_m), _WAVES, 1)
    strata = (np.arange(_WAVES)[:, None] + rng.random(shape)) / _WAVES
    divisor = np.maximum(scipy.special.ndtri(0.5 + strata / 2), 1 / _FINEST)
    vectors = rng.standard_normal((*shape[:2], 3)) / divisor / math.tau
    return np.concatenate([vectors / np.reshape(memory_m, (-1, 1, 1)), rng.random(shape)], axis=2)
