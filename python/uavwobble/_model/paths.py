"""The seam between physics and samples: at these times, each path's complex gain and delay.

`traits.spacing_s` says how far apart the times may be, and `rays.longest_delay_s` bounds the
delays.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np
import numpy.typing as npt

from . import checks
from .checks import Array, T
from .field import Field
from .rays import draw_rays
from .scenario import Scenario
from .seeds import Seeds
from .wobble import Attitude
from .wobble.base import times_s


class once(Generic[T]):
    """`functools.cached_property`, without the lock that all threads share before Python 3.12."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, owner: Any, kind: type | None = None) -> T:
        value = vars(owner)[self._compute.__name__] = self._compute(owner)
        return value


class Paths:
    """One draw of a scenario: an epoch of `length` samples, or an endless flight.

    `flight` is the number of the UAV whose flight it takes, if that is not `seeds.uav`.
    """

    def __init__(
        self,
        scenario: Scenario,
        seeds: Seeds,
        samp_rate: float,
        length: int | None = None,
        flight: int | None = None,
    ) -> None:
        self._scenario, self._samp_rate, self._length = scenario, samp_rate, length
        self._flown = seeds if flight is None else seeds._replace(uav=flight)
        self.rays = draw_rays(scenario, seeds)
        self._field = Field(scenario, self.rays)
        self._flight = scenario.wobble.fly(self._flown, samp_rate, length)
        self._origin_m = np.zeros(3)

    @property
    def width(self) -> int:
        """How many values a knot takes."""
        return len(self.rays.power)

    def at(self, first: int, step: int, count: int) -> Knots:
        """At samples first, first + step, ...; `step` is a power of two that divides `first`."""
        times = partial(times_s, first, step, count, self._samp_rate)
        return Knots(self, times, partial(self._flight.attitude, first, step, count))

    def at_times(self, times: Array) -> Knots:
        return Knots(self, lambda: times, partial(self._flight.at, times))

    def follow(self, previous: Paths, previous_sample: int, sample: int) -> None:
        """After a live change, carry on at `sample` from where `previous` is."""
        was = previous._travelled_m(np.array([previous_sample / previous._samp_rate]))
        self._origin_m = (was - self._travelled_m(np.array([sample / self._samp_rate])))[:, 0]
        if self._flown != previous._flown:
            return
        same_clock = (self._samp_rate, self._length) == (previous._samp_rate, previous._length)
        if same_clock and self._scenario.wobble == previous._scenario.wobble:
            self._flight = previous._flight
        else:
            self._flight.follow(previous._flight, previous_sample, sample)

    def _travelled_m(self, times: Array) -> Array:
        return self._origin_m[:, None] + np.outer(self._scenario.velocity_mps, times)


class Knots:
    """The paths at some times. Each quantity is computed when it is first asked for."""

    def __init__(
        self, draw: Paths, times: Callable[[], Array], attitude: Callable[[], Attitude]
    ) -> None:
        self._field, self._attitude, self._delays = draw._field, attitude, draw.rays.delay_s
        self._travel = None
        if any(draw._scenario.velocity_mps) or draw._origin_m.any():
            self._travel = draw._travelled_m(times()) / draw._scenario.wavelength_m

    @once
    def gains(self) -> Array:
        """complex64, (times, paths)."""
        return self._field.ray_gains(self.attitude, self._travel)

    @once
    def delays_s(self) -> Array:
        """(times, paths), or (1, paths) if they do not change."""
        return self._delays[None]

    @once
    def total(self) -> Array:
        """The sum of `gains` over the paths, by a shorter way."""
        return self._field.gain(self.attitude, self._travel)

    @once
    def lead_phase(self) -> Array:
        """The strongest path's phase in radians, not wrapped, and less a constant."""
        return self._field.lead_phase(self.attitude, self._travel)

    @once
    def attitude(self) -> Attitude:
        """Roll, pitch and yaw in radians, for the outputs that tell the truth."""
        return self._attitude()


class PathArrays(NamedTuple):
    gains: Array
    delays_s: Array


def paths(
    scenario: Scenario,
    times_s: npt.ArrayLike,
    seed: int = 0,
    uav: int = 0,
    *,
    samp_rate: float = 1e6,
) -> PathArrays:
    """(gains, delays_s) of each path at these times: complex and real arrays, times x paths.

    They are those of the continuous flight of `Channel(scenario, samp_rate, seed, uav=uav)`, whose
    output is the sum of gain x input(t - delay). Path 0 is the line of sight.

    Args:
        times_s: from the start of the flight, in any order.
        samp_rate: matters only to `Wiener` wobble, whose flight is drawn sample by sample.
    """
    checks.instance("scenario", scenario, Scenario)
    times = checks.times("times_s", times_s)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    knots = Paths(scenario, seeds, checks.number("samp_rate", samp_rate)).at_times(times)
    return PathArrays(knots.gains, np.broadcast_to(knots.delays_s, knots.gains.shape).copy())
