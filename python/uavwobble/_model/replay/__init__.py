"""Paths from another tool: gains and delays against time."""

from __future__ import annotations

import hashlib
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import CARRIER, Array
from ..._base.lazy import once
from .curves import PathCurves

_MOST_PATHS = 4098


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """Snapshots of a channel's paths. It stands for a `Scenario`, and starts at the first snapshot.

    The output is the sum over the paths of gain x input(t - delay). A path is absent where its gain
    is 0 or its delay is negative. Paths may come and go, and change their order.

    Args:
        times_s: N rising times, which may be unevenly spaced.
        gains: complex baseband gains, N x paths, with the carrier's phase in them.
        delays_s: N x paths, or one row for all times.
        carrier_hz: with it, phases follow the delays between snapshots, however far they turn.
    """

    times_s: Array
    gains: Array
    delays_s: Array
    carrier_hz: float | None = None

    def __post_init__(self) -> None:
        times = _array("times_s", self.times_s, float, 1e12)
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(f"times_s must list at least 2 times, not have shape {times.shape}")
        if len(stalls := np.flatnonzero(np.diff(times) < 1e-12)):
            at = stalls[0] + 1
            raise ValueError(f"times_s must rise, but item {at} is {times[at]:g} s")
        gains = _array("gains", self.gains, np.complex64, 1e15)
        if gains.ndim != 2 or len(gains) != len(times) or not 1 <= gains.shape[1] <= _MOST_PATHS:
            raise ValueError(
                f"gains must be {len(times)} times x 1 to {_MOST_PATHS} paths, not {gains.shape}"
            )
        delays = _array("delays_s", self.delays_s, float, 1.0)
        if delays.shape not in (gains.shape, gains.shape[1:], (1, gains.shape[1])):
            raise ValueError(
                f"delays_s must have the shape of gains, {gains.shape}, or be one such row; "
                f"not {delays.shape}"
            )
        checks.store(
            self, times_s=times, gains=gains, delays_s=np.broadcast_to(delays, gains.shape)
        )
        if self.carrier_hz is not None:
            checks.store(self, carrier_hz=checks.number("carrier_hz", self.carrier_hz, CARRIER))
        for caution in curves_of(self).cautions:
            warnings.warn(caution, stacklevel=3)

    @property
    def duration_s(self) -> float:
        """From the first snapshot to the last."""
        return float(self.times_s[-1] - self.times_s[0])

    def __repr__(self) -> str:
        times, paths = self.gains.shape
        return f"Replay({times} snapshots of {paths} paths over {self.duration_s:.4g} s)"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Replay) and self._key == other._key)

    def __hash__(self) -> int:
        return hash((self.gains.shape, self.duration_s))

    @once
    def _key(self) -> tuple[object, ...]:
        tables = self.times_s, self.gains, self.delays_s
        return self.carrier_hz, *(hashlib.sha256(t.tobytes()).digest() for t in tables)

    @once
    def _path_curves(self) -> PathCurves:
        return PathCurves(
            self.times_s - self.times_s[0], self.gains, self.delays_s, self.carrier_hz
        )


def curves_of(replay: Replay) -> PathCurves:
    return replay._path_curves


def _array(name: str, values: Any, kind: Any, largest: float) -> Array:
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if given.dtype.kind not in ("iuf" if kind is float else "iufc"):
        what = "real numbers" if kind is float else "numbers"
        raise TypeError(f"{name} must be an array of {what}, with rows of equal length")
    if not (good := np.abs(given) <= largest).all():
        at = tuple(np.argwhere(~good)[0].tolist())
        unit = f" and within ±{largest:g} s" * (kind is float and math.isfinite(given[at]))
        raise ValueError(f"{name} must be finite{unit}, but item {list(at)} is {given[at]}")
    table = np.array(given, kind)
    table.flags.writeable = False
    return table
