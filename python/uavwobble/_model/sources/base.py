"""The seam between physics and samples: at these times, each path's complex gain and delay."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ..._base.checks import Array
from ..._base.lazy import once
from ..pose.instants import Instants
from ..pose.wobble import Attitude
from ..rays.base import phasors
from ..rays.draws import Rays

Gains = npt.NDArray[np.complex64]
Reals = npt.NDArray[np.float64]
ALL = slice(None)
_TERMS_AT_ONCE = 1 << 15  # their temporaries stay in a core's cache


class RayTerms(NamedTuple):
    """Each ray's gain is amplitude x exp(j 2 pi turns). Both are (rays, times), and smooth."""

    turns: Reals
    amplitude: Gains


class PathFrame(ABC):
    """The paths at some instants. Each array is computed when it is first read, and never written.

    Gains leave out the scenario's `gain_db`, which the engine applies.
    """

    def __init__(self, source: PathSource, count: int) -> None:
        self.firsts, self.rays, self._count = source.firsts, source.work, count

    @abstractmethod
    def terms(self, part: slice = ALL) -> RayTerms:
        """New arrays, for these of its instants."""

    @once
    def gains(self) -> Gains:
        """(times, paths). A path is the sum of its rays."""
        gains = np.empty((self._count, len(self.firsts)), np.complex64)
        width = max(_TERMS_AT_ONCE // self.rays, 16)
        for first in range(0, self._count, width):
            part = ALL if width >= self._count else slice(first, first + width)
            gains[part] = self.summed(self.terms(part))
        return gains

    def summed(self, terms: RayTerms) -> Gains:
        """Its paths' gains from these rays, (times, paths)."""
        rays = terms.amplitude * phasors(terms.turns)
        return (np.add.reduceat(rays, self.firsts) if self.rays > len(self.firsts) else rays).T

    @once
    def total(self) -> Gains:
        """The sum of `gains` over the paths, (times,): a flat channel's gain."""
        return self.gains.sum(axis=1)

    @property
    @abstractmethod
    def delays_s(self) -> Reals:
        """(times, paths), or (1, paths) if they do not change."""

    @property
    @abstractmethod
    def attitude(self) -> Attitude:
        """The UAV's roll, pitch and yaw in radians."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The keys of `Channel.state` that it knows, at its first instant."""

    def cautions(self, part: slice) -> dict[str, str]:
        """What the user should be told of these instants: one text for each kind of fault."""
        return {}


class PathSource(ABC):
    """One draw of a channel: an epoch, or an endless flight. Any thread may ask it for any time."""

    #: How many rays it has, and the first ray of each path.
    work: int
    firsts: Array

    @property
    def paths(self) -> int:
        return len(self.firsts)

    @property
    def known_until_s(self) -> float:
        """The time up to which its frames are final."""
        return math.inf

    @abstractmethod
    def at(self, when: Instants) -> PathFrame: ...

    @abstractmethod
    def rays(self) -> Rays:
        """As they are at the start."""
