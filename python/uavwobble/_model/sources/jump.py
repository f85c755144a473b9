"""The paths just after a live flight has jumped.

Where the UAV is put elsewhere, each path's phase would step. A ramp as short as that of a live
change would turn the step into up to 75 Hz of false Doppler shift, and an offset that stayed would
spoil an array's phases. So each path starts at the gain that it had, and its phase closes on the
true one over a second, which is 0.5 Hz at the most.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..pose.wobble import Attitude
from ..rays.base import phasors
from .base import Gains, PathFrame, Reals

SETTLING_S = 1.0
#: Amplitudes are held until a knot has passed, since the jump falls between two. Then they ramp.
_HOLD_S, _RAMP_S = 0.008, 0.01


class Handover(NamedTuple):
    """At `time_s`, each path's amplitude before the jump, and its phase then less that after it."""

    time_s: float
    amplitude: Array
    lead_turns: Array

    @classmethod
    def between(cls, time_s: float, before: Gains, after: Gains) -> Handover:
        lead = np.angle(before.astype(complex) * after.conjugate())
        return cls(time_s, np.abs(before), lead / math.tau)


class SettlingFrame(PathFrame):
    """`paths` at `times`, on their way from the handover to their true gains."""

    def __init__(self, paths: PathFrame, times: Array, handover: Handover) -> None:
        self._paths, self._since_s, self._handover = paths, times - handover.time_s, handover

    @once
    def gains(self) -> Gains:
        _, amplitude, lead_turns = self._handover
        left = np.clip(1 - self._since_s / SETTLING_S, 0, 1)
        gains = np.multiply(self._paths.gains, phasors(np.outer(left, lead_turns)))
        if early := int(np.searchsorted(self._since_s, _HOLD_S + _RAMP_S)):
            share = np.maximum((self._since_s[:early, None] - _HOLD_S) / _RAMP_S, 0)
            size = amplitude + (np.abs(gains[:early]) - amplitude) * share
            gains[:early] = size * np.exp(1j * np.angle(gains[:early]))
        return gains

    @property
    def delays_s(self) -> Reals:
        return self._paths.delays_s

    @property
    def lead_phase(self) -> Reals:
        return self._paths.lead_phase

    @property
    def attitude(self) -> Attitude:
        return self._paths.attitude

    def state(self) -> dict[str, Any]:
        return self._paths.state()

    def stages(self) -> list[Callable[[], object]]:
        return self._paths.stages()

    def cautions(self, part: slice) -> dict[str, str]:
        return self._paths.cautions(part)
