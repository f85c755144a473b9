"""A signal's level on air."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from .._base.checks import Array

_SETTLE_S = 0.02
#: Once settled, it looks at so many messages in that time, and at about so many samples of each.
_LOOKS, _SAMPLES = 6, 2048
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
        #: For each look, how many samples on air it stands for and their energy; and the sums.
        self._looks: deque[tuple[float, float]] = deque(maxlen=1 if samp_rate == math.inf else None)
        self._count = self._energy = self._looked_at = 0.0

    def measure(self, samples: Array) -> bool:
        """Returns whether it did. A look stands for all the samples since the last one."""
        self.seen += len(samples)
        if self.settled and self.seen - self._looked_at < self._enough / _LOOKS:
            return False
        since, self._looked_at = self.seen - self._looked_at, self.seen
        if not samples.view(np.uint64).any():
            return False
        samples = samples[:: len(samples) // _SAMPLES | 1] if self.settled else samples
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
            self.settled, self._count, self._energy = False, 0.0, 0.0
            self._looks.clear()
        count = len(on_air) * (1 if self.restarted else since / len(samples))
        self._looks.append((count, count * power))
        self._count, self._energy = self._count + count, self._energy + count * power
        while self._count - self._looks[0][0] >= self._enough:
            self._count -= self._looks.popleft()[0]
        if self._count >= self._enough:
            self._energy = sum(energy for _, energy in self._looks)
            self.settled, self.settled_at = True, self.settled_at if self.settled else self.seen
        self.power = self._energy / self._count
        return True
