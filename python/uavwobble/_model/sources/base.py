"""The seam between physics and samples: at these times, each path's complex gain and delay."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from ..._base.lazy import once
from ..pose.instants import When
from ..pose.wobble import Attitude
from ..rays.draws import Rays

Gains = npt.NDArray[np.complex64]
Reals = npt.NDArray[np.float64]


class PathFrame(ABC):
    """The paths at some instants. Each array is computed when it is first read, and never written.

    Gains leave out the scenario's `gain_db`, which the engine applies.
    """

    @property
    @abstractmethod
    def gains(self) -> Gains:
        """(times, paths)."""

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
    def lead_phase(self) -> Reals:
        """The leading path's phase in radians, (times,), not wrapped and less a constant."""

    @property
    @abstractmethod
    def attitude(self) -> Attitude:
        """The UAV's roll, pitch and yaw in radians."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The keys of `Channel.state` that it knows, at its first instant."""

    def stages(self) -> list[Callable[[], object]]:
        """Parts of its work, of about equal size, that can be done one by one before it is read."""
        return []

    def cautions(self, part: slice) -> dict[str, str]:
        """What the user should be told of these instants: one text for each kind of fault."""
        return {}


class PathSource(ABC):
    """One draw of a channel: an epoch, or an endless flight. Any thread may ask it for any time."""

    #: About how many phasors a knot takes. It bounds the knots that are computed at once.
    work: int
    #: How many paths a frame has.
    paths: int
    #: Whether `total` is read from a table, and so costs far less than `gains`.
    tabulated: bool = False
    #: Whether the UAV's roll or yaw may differ from 0.
    three_axis: bool = False

    @property
    def known_until_s(self) -> float:
        """The time up to which its frames are final."""
        return math.inf

    @abstractmethod
    def at(self, when: When) -> PathFrame: ...

    @abstractmethod
    def rays(self) -> Rays:
        """As they are at the start."""
