"""What a transmitter sends: whether it is samples at all, and how strong they are."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array
from .sockets import log

#: GNU Radio's header for tags starts with a magic number and a version, then two 64-bit counts.
_TAG_MARK, _TAG_HEADER_BYTES = b"\xf0\x5f\x01", 19
_SC16 = "sc16", "in srsRAN, take tx_format and rx_format out of device_args"
_COMPLEX128 = "complex128", "in NumPy, with astype(np.complex64)"
_SETTLE_S = 0.02
_REST_S = 0.05
#: Samples 60 dB below the highest power of their message count as silence.
_SILENCE = 1e-6
#: So does a message 40 dB below the level on air. A message 40 dB above that level shows that the
#: radio was only idling, and its level starts afresh.
_IDLE = 1e-4


class SampleDecoder:
    """Turns one connection's messages into samples, and refuses what is something else."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._trusted = self._warned = False

    def read(self, data: memoryview) -> Array:
        if not self._trusted:
            self._check(data)
        if len(data) % 8 and not self._warned:
            self._warned = True
            log.warning(
                f"{self._address} sent {len(data)} bytes, which are no whole complex64 samples; "
                "the odd bytes are dropped"
            )
        samples = np.frombuffer(data, np.complex64, len(data) // 8)
        return samples if samples.flags.aligned else samples.copy()

    def _check(self, data: memoryview) -> None:
        head = bytes(data[:_TAG_HEADER_BYTES])
        if head.startswith(_TAG_MARK) and head[10:11] + head[15:] == bytes(5):
            raise ValueError(
                f"{self._address} sends tags before its samples: "
                "set Pass Tags to No in GNU Radio's ZMQ blocks, at both ends"
            )
        words = np.frombuffer(data, np.uint32, len(data) // 4) & 0x7FFFFFFF
        sizes = words[(words != 0) & (words != 0x7F800000) & (words != 0x7FC00000)]  # inf and NaN
        if len(sizes) < 16:
            return
        huge, tiny = np.array([1e10, 1e-25], np.float32).view(np.uint32)
        # Read as a float, a pair of 16-bit integers has its Q for an exponent, and the lower half
        # of a double has some of its digits for one.
        if np.mean(sizes > huge) > 0.1 or np.all(sizes < tiny):
            doubles = np.frombuffer(data, float, len(data) // 8)
            doubles = np.abs(doubles[np.isfinite(doubles) & (doubles != 0)])
            wide = len(doubles) and np.mean((doubles > 1e-25) & (doubles < 1e10)) > 0.9
            kind, cure = _COMPLEX128 if wide else _SC16
            raise ValueError(
                f"{self._address} sends what looks like {kind}, not complex64 samples: "
                f"send 32-bit floats ({cure})"
            )
        self._trusted = True


class Meter:
    """A transmitter's mean power over its last 20 ms or so on air."""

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


def is_settled(meters: list[Meter]) -> bool:
    """Whether each antenna of a radio has settled, or has been silent while the others did."""
    needed = max(meter.settled_at for meter in meters)
    return all(meter.settled or (not meter.power and meter.seen >= needed) for meter in meters)


def decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None
