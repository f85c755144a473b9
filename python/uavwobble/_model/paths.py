"""The seam between physics and samples: at these times, each path's complex gain and delay.

`traits.spacing_s` says how far apart the times may be, and `rays.longest_delay_s` bounds the
delays.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .._base import checks, fast
from .._base.checks import Array
from .._base.lazy import once
from .._base.seeds import RAYS, Seeds
from . import traits
from .field import Field
from .knots import FarKnots, Knots, SiteKnots
from .loss.large_scale import Levels
from .motion import Motion
from .pose.wobble import Attitude, Recorded
from .pose.wobble.base import times_s
from .rays.draws import Rays, draw_rays
from .rays.scatterers import Site
from .scenario import Scenario


class Paths:
    """One draw of a scenario: an epoch of `length` samples, or an endless flight.

    `flight` is the number of the UAV whose flight it takes, if that is not `seeds.uav`. A stream's
    draw uses compiled kernels, and only warns of a UAV that flies where it cannot.
    """

    def __init__(
        self,
        scenario: Scenario,
        seeds: Seeds,
        samp_rate: float,
        length: int | None = None,
        flight: int | None = None,
        streaming: bool = True,
    ) -> None:
        self._scenario, self._samp_rate, self._length = scenario, samp_rate, length
        self._seeds = seeds
        self._flown = seeds if flight is None else seeds._replace(uav=flight)
        self._flight = scenario.wobble.fly(self._flown, samp_rate, length)
        track_start_s = self._flight.start_s if traits.replays_a_log(scenario) else 0.0
        self.motion = Motion(scenario, self._flown, samp_rate, track_start_s)
        self._knots: Callable[..., Knots]
        count, self._site = traits.scattered_rays(scenario), None
        if scenario.ground is None:
            field = Field(scenario, self.rays)
            self._knots = partial(FarKnots, field, self.rays.delay_s[None, field.firsts])
        else:
            self._site = Site(scenario, seeds.rng(RAYS).random((1 + count, 5)))
            levels = Levels(scenario, self.motion, seeds, strict=not streaming)
            kernels = fast.load("_model.rays.kernels") if streaming else None
            self._knots = partial(SiteKnots, self._site, levels, kernels)
        #: How many values a knot takes; the rays within a path are summed as they come.
        self.width = 1 + count // min(traits.rays_a_path(scenario), 4)

    @once
    def lapse(self) -> tuple[float, str]:
        """The sample from which the user should be told something, and what."""
        wobble, track = self._scenario.wobble, self._scenario.track
        repeats = isinstance(wobble, Recorded) and wobble.at_end == "repeat"
        replayed = traits.replays_a_log(self._scenario)
        if not (repeats and track and track.at_end == "hold" and replayed):
            return math.inf, ""
        return (track.duration_s - self._flight.start_s) * self._samp_rate + 1, (
            f"the track has ended after {track.duration_s:.4g} s. The UAV now stands still while "
            "its attitude repeats, so the channel fades more slowly than in the log. Set the "
            "track's at_end to repeat, or use the log's fit"
        )

    @once
    def rays(self) -> Rays:
        return self._site.rays() if self._site else draw_rays(self._scenario, self._seeds)

    def at(self, first: int, step: int, count: int) -> Knots:
        """At samples first, first + step, ...; `step` is a power of two that divides `first`."""
        times = partial(times_s, first, step, count, self._samp_rate)
        wobble = partial(self._flight.attitude, first, step, count)
        return self._knots(self._scenario, self.motion, times, wobble, self.motion.drift_m)

    def at_times(self, times: Array) -> Knots:
        return self.posed(times, self._flight.at(times), self.motion.drift_m(times))

    def posed(self, times: Array, wobble: Attitude, drift_m: Array | float) -> Knots:
        """With this wobble and drift in place of the flight's own."""
        pose = lambda: times, lambda: wobble, lambda _: drift_m
        return self._knots(self._scenario, self.motion, *pose)

    def follow(self, previous: Paths, previous_sample: int, sample: int) -> None:
        """After a live change, carry on at `sample` from where `previous` is."""
        self.motion.follow(previous.motion, previous_sample, sample)
        if self._flown != previous._flown:
            return
        same_clock = (self._samp_rate, self._length) == (previous._samp_rate, previous._length)
        if same_clock and self._scenario.wobble == previous._scenario.wobble:
            self._flight = previous._flight
        else:
            self._flight.follow(previous._flight, previous_sample, sample)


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
    output is the sum of gain x input(t - delay). Path 0 is the line of sight, and the ground's
    mirror ray is last. Each tap of a profile is one path.

    Args:
        times_s: from the start of the flight, in any order.
        samp_rate: matters only to `Wiener` wobble, whose flight is drawn sample by sample.
    """
    checks.instance("scenario", scenario, Scenario)
    times = checks.times("times_s", times_s)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    draw = Paths(scenario, seeds, checks.number("samp_rate", samp_rate), streaming=False)
    order = np.argsort(times, kind="stable")  # flights are drawn page by page
    knots = draw.at_times(times[order])
    gains, delays = np.empty_like(knots.gains), np.empty(knots.gains.shape)
    gains[order], delays[order] = knots.gains, knots.delays_s
    return PathArrays(gains, delays)
