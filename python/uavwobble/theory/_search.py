"""Curves of correlation against lag, and where they first fall to a threshold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .._base.checks import Array

_LAGS_AT_ONCE = 64
_GROWTH = 4.0


class Curve(NamedTuple):
    """A normalised correlation, and what a search must know of it."""

    values: Callable[[Array], Array]
    #: A lag at which it has hardly begun to fall.
    start: float
    #: A lag beyond which it reaches no new low.
    horizon: float
    #: How many probes it can afford each time the lag grows fourfold.
    probes: int = 128

    def at(self, lags: npt.ArrayLike, name: str = "lags_s") -> Array:
        try:
            given = np.asarray(lags, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"{name} must be numbers, not {lags!r:.80}") from None
        if not np.all((given >= 0) & (given <= 1e15)):
            raise ValueError(f"{name} must be finite and not negative")
        return self._in_parts(given.ravel()).reshape(given.shape)[()]

    def _in_parts(self, lags: Array) -> Array:
        result = np.empty(len(lags), complex)
        for first in range(0, len(lags), _LAGS_AT_ONCE):
            part = slice(first, first + _LAGS_AT_ONCE)
            result[part] = self.values(lags[part])
        return result

    def _stretches(self) -> Iterator[Array]:
        """Probes from 0 to the horizon, further apart as the lag grows."""
        low, high = 0.0, min(self.start, self.horizon)
        while low < self.horizon and math.isfinite(self.start):
            yield np.linspace(low, high, self.probes if low else 8)
            low, high = high, min(high * _GROWTH, self.horizon)

    def first_fall(self, threshold: float) -> float:
        falls = (self._refine(lags, threshold, rounds=3) for lags in self._stretches())
        return next((fall for fall in falls if fall is not None), math.inf)

    def lowest(self) -> tuple[float, float]:
        """The lowest magnitude, and the lag up to which it was sought: inf if nothing changes."""
        stretches = list(self._stretches())
        if not stretches:
            return 1.0, math.inf
        lags, least = np.unique(np.concatenate(stretches)), 1.0
        for _ in range(2):
            size = np.abs(self._in_parts(lags))
            at, least = int(size.argmin()), min(least, float(size.min()))
            lags = np.linspace(lags[max(at - 1, 0)], lags[min(at + 1, len(lags) - 1)], 17)
        return least, float(self.horizon)

    def _refine(self, lags: Array, threshold: float, rounds: int) -> float | None:
        """The first fall after lags[0], where the curve is still above the threshold."""
        excess = np.abs(self.values(lags)) - threshold
        below = np.flatnonzero(excess[1:] <= 0) + 1
        end = below[0] if len(below) else len(lags) - 1
        if rounds:
            # A dip may reach the threshold between two probes, if its sides are steep enough.
            left, middle, right = excess[: end - 1], excess[1:end], excess[2 : end + 1]
            dips = (middle < left) & (middle <= right) & (2 * middle < np.maximum(left, right))
            for dip in np.flatnonzero(dips)[:4]:
                fall = self._refine(np.linspace(lags[dip], lags[dip + 2], 9), threshold, rounds - 1)
                if fall is not None:
                    return fall
        if not len(below):
            return None
        chord = max(excess[end - 1], 0) / max(excess[end - 1] - excess[end], 1e-300)
        guess = float(lags[end - 1] + (lags[end] - lags[end - 1]) * chord)
        if not rounds:
            return guess
        return (
            self._refine(np.linspace(lags[end - 1], lags[end], 7), threshold, rounds - 1) or guess
        )
