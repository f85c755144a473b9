"""Warns of samples that a 16-bit receiver would lose or clip. Its 32,767 stands for 1."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .samples import Meter
from .sockets import log

#: With peaks below 8 steps, rounding leaves an SNR of under about 15 dB.
_LEAST_PEAK = 8 / 32767
#: It looks this often on the clock, which is out of step with frames of 10 ms.
_LOOK_S = 0.0073


class Headroom:
    """Watches what one radio receives from these `senders`, one meter a link's input."""

    def __init__(self, name: str, senders: Sequence[Meter], samp_rate: float) -> None:
        self._name, self._senders = name, senders
        self._every = max(_LOOK_S * samp_rate, 1000)
        self._due: dict[int, float] = {}
        self._told_weak = self._told_strong = False

    def is_due(self, port: int, start: int) -> bool:
        return start >= self._due.get(port, 0)

    def look(self, port: int, start: int, inputs: Sequence[Array | None], heard: Array) -> None:
        """Each fault is told once."""
        self._due[port], peak = start + self._every, _peak(heard)
        if peak < _LEAST_PEAK and not self._told_weak and self._on_air(inputs):
            self._told_weak = True
            peak_dbfs = 20 * math.log10(max(peak, 1e-45))
            log.warning(
                f"{self._name} receives peaks of only {peak_dbfs:.0f} dBFS. A 16-bit receiver, "
                "such as OpenAirInterface's, loses them: raise its rx_gain_db, or set that to auto"
            )
        elif 1 < peak < math.inf and not self._told_strong and self._within_one(inputs):
            self._told_strong = True
            log.warning(
                f"{self._name} receives peaks of {peak:.3g}, though what is sent stays within 1. A "
                "16-bit receiver, such as OpenAirInterface's, clips them: lower its rx_gain_db"
            )

    def _on_air(self, inputs: Sequence[Array | None]) -> bool:
        """Whether a sender did more than idle, early enough to have come through any delay."""
        return any(
            x is not None and len(x) >= 64 and _peak(x[: len(x) // 2]) ** 2 > 0.1 * meter.power > 0
            for x, meter in zip(inputs, self._senders)
        )

    def _within_one(self, inputs: Sequence[Array | None]) -> bool:
        """Senders far beyond 1, as srsRAN_4G's are, have receivers that take floats."""
        if not 0 < max(meter.power for meter in self._senders) <= 2:
            return False
        return all(x is None or _peak(x) <= 1 for x in inputs)


def _peak(samples: Array) -> float:
    """The largest I or Q."""
    return float(np.abs(samples.view(np.float32)).max())
