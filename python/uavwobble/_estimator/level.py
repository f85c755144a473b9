"""A signal's level on air."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array

_SETTLE_S = 0.02
_REST_S = 0.05
#: Samples 60 dB below the highest power of their message count as silence.
_SILENCE = 1e-6
#: So does a message 40 dB below the level on air. A message 40 dB above that level shows that the
#: radio was only idling, and its level starts afresh.
_IDLE = 1e-4


class Meter:
    """The mean power of the last 20 ms or so on air. At an infinite rate, that is all of it."""

    def __init__(self, samp_rate: float) -> None:
        self.power = 0.0
        #: Whether it has seen that much.
        self.settled = False
        #: Whether the message measured last was so strong that all before it was only idling.
        self.restarted = False
        #: How many samples have come, and how many had when it settled.
        self.seen = self.settled_at = 0
        self._enough = max(_SETTLE_S * samp_rate, 1000)
        self._count = self._due = 0.0

    def measure(self, samples: Array, now: float) -> bool:
        """Returns whether it did. Once settled, it looks at a message only now and then."""
        self.seen += len(samples)
        if now < self._due or not samples.view(np.uint64).any():
            return False
        with np.errstate(invalid="ignore", over="ignore"):
            powers = np.square(samples.real) + np.square(samples.imag)
        if not math.isfinite(peak := powers.max()):
            powers = powers[np.isfinite(powers)]
            peak = powers.max(initial=0)
        on_air = powers[powers > peak * _SILENCE]
        if not len(on_air) or (power := float(on_air.mean(dtype=float))) < _IDLE * self.power:
            return False
        self.restarted = self.power < _IDLE * power
        if self.restarted:
            self.settled, self._count = False, 0.0
        self._count += len(on_air)
        self.power += (power - self.power) * len(on_air) / self._count
        if self._count >= self._enough:
            self.settled_at = self.settled_at if self.settled else self.seen
            self.settled, self._count, self._due = True, self._enough, now + _REST_S
        return True
