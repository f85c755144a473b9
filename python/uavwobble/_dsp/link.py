"""One unchanging set of settings, played sample by sample.

The rays are evaluated at knots that are fixed in the flight's own samples, a frame of knots at a
time. Nothing depends on how the stream is cut.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._model import checks, traits
from .._model.checks import Array
from .._model.paths import Paths
from .._model.rays import longest_delay_s
from .._model.rotation import wrap
from .._model.scenario import Scenario
from .._model.seeds import Seeds
from . import wideband
from .knots import interpolate, power_of_two_below

_MAX_STEP = 4096
_FRAME_SAMPLES = 1 << 18
_FRAME_S = 4.0
_FRAME_KNOTS = 1 << 10, 1 << 15
_FRAME_VALUES = 1 << 21  # bounds a frame's memory, and the pause while it is computed


@dataclass(frozen=True)
class Settings:
    scenario: Scenario
    samp_rate: float
    seed: int = 0
    epoch_s: float | None = None
    uav: int = 0
    enabled: bool = True

    def __post_init__(self) -> None:
        checks.instance("scenario", self.scenario, Scenario)
        checks.store_numbers(self, "samp_rate")
        checks.store(
            self,
            seed=checks.whole("seed", self.seed),
            uav=checks.whole("uav", self.uav),
            enabled=checks.flag("enabled", self.enabled),
        )
        if self.epoch_s is not None:
            checks.store_numbers(self, "epoch_s")
            if self.epoch_s * self.samp_rate < 1.5:
                shortest = 2 / self.samp_rate
                raise ValueError(
                    f"epoch_s must be at least two samples ({shortest:g} s), not {self.epoch_s:g}"
                )
        if self.longest_delay > wideband.MAX_DELAY_SAMPLES:
            name = "delay_s" if self.scenario.scatterers else "delay_spread_s (with this k_factor)"
            raise ValueError(
                f"{name} gives delays of up to {self.longest_delay / self.samp_rate:g} s, which is "
                f"{self.longest_delay:.0f} samples; the limit is {wideband.MAX_DELAY_SAMPLES}"
            )

    @property
    def epoch_samples(self) -> int | None:
        return None if self.epoch_s is None else round(self.epoch_s * self.samp_rate)

    @cached_property
    def longest_delay(self) -> float:
        return longest_delay_s(self.scenario) * self.samp_rate


class Link:
    def __init__(self, settings: Settings, previous: Link | None = None) -> None:
        self.settings = settings
        self._length = settings.epoch_samples
        self.step = power_of_two_below(
            traits.spacing_s(settings.scenario) * settings.samp_rate, _MAX_STEP
        )
        #: The epoch's number, and the next sample's within it.
        self.epoch: int = 0
        self.position: int = 0
        if previous is None:
            self._draw()
        else:
            self._take_over(previous)

    def _draw(self) -> None:
        settings = self.settings
        seeds = Seeds(settings.seed, settings.uav, self.epoch)
        self.paths = Paths(settings.scenario, seeds, settings.samp_rate, self._length)
        self.filter = None
        width = self.paths.width
        if settings.longest_delay > 0:
            (delays_s,) = self.paths.at(0, self.step, 1).delays_s
            self.filter = wideband.Filter(delays_s * settings.samp_rate, self.step)
            width = 8 * max(width, self.filter.size)
        fewest, most = _FRAME_KNOTS
        knots = min(max(_FRAME_SAMPLES // self.step, fewest), most)
        knots = min(knots, max(math.ceil(_FRAME_S * settings.samp_rate / self.step), 16))
        knots = min(knots, _FRAME_VALUES // width)
        self._frame_samples = self.step * power_of_two_below(knots, most)
        self._frame: _Frame | None = None

    def _take_over(self, previous: Link) -> None:
        new, old = self.settings, previous.settings
        self.epoch = previous.epoch
        self.position = round(previous.position * (new.samp_rate / old.samp_rate))
        if self._length is not None and self.position >= self._length:
            self._next_epoch()
            return
        self._draw()
        self.paths.follow(previous.paths, previous.position, self.position)

    def _next_epoch(self) -> None:
        self.epoch += 1
        self.position = 0
        self._draw()

    @property
    def starts_epoch(self) -> bool:
        return self._length is not None and self.position == 0

    def room(self) -> int:
        """How many samples can be asked for at once."""
        frame, start = self._here()
        return frame.samples - start

    def advance(self, count: int) -> None:
        self.position += count
        if self._length is not None and self.position >= self._length:
            self._next_epoch()

    def release(self) -> None:
        self._frame = None

    def _here(self) -> tuple[_Frame, int]:
        start = self.position % self._frame_samples
        first = self.position - start
        if self._frame is None or self._frame.first != first:
            left = math.inf if self._length is None else self._length - first
            self._frame = _Frame(self, first, int(min(self._frame_samples, left)))
        return self._frame, start

    def apply(self, x: Array, line: wideband.DelayLine | None, out: Array) -> None:
        """Fade the next samples. A `line` has had them pushed, and delays the output."""
        if line is not None:
            if self.filter is not None and self.settings.enabled:
                frame, start = self._here()
                self.filter.apply(line, frame.responses, start, out)
                return
            x = line.read(-wideband.LATENCY, len(x))
        if self.settings.enabled:
            np.multiply(x, self.gain(len(x)), out=out)
        else:
            out[:] = x

    def gain(self, count: int) -> Array:
        if not self.settings.enabled:
            return np.ones(count, np.complex64)
        frame, start = self._here()
        return interpolate(frame.knots.total, self.step, start, count)

    def lead_phase(self, count: int) -> Array:
        if not self.settings.enabled:
            return np.zeros(count)
        frame, start = self._here()
        return interpolate(frame.knots.lead_phase, self.step, start, count)

    def angle(self, axis: int, count: int) -> Array:
        frame, start = self._here()
        if not self.settings.scenario.wobble.three_axis:
            return interpolate(frame.knots.attitude[1], self.step, start, count) * (axis == 1)
        return wrap(interpolate(frame.unwrapped[axis], self.step, start, count))

    def taps(self) -> Array:
        """The impulse response at the next sample, after `wideband.WAIT` if there is a filter."""
        if self.filter is None or not self.settings.enabled:
            return self.gain(1)
        frame, start = self._here()
        knot, place = divmod(start, self.step)
        left, right = self.filter.taps(frame.knots.gains[knot : knot + 2])
        return left + (right - left) * (place / self.step)


class _Frame:
    """The knots of a stretch of samples. Each kind is computed when it is first needed."""

    def __init__(self, link: Link, first: int, samples: int) -> None:
        self.first = first
        self.samples = samples
        self.knots = link.paths.at(first, link.step, -(-samples // link.step) + 1)
        self._filter = link.filter

    @cached_property
    def unwrapped(self) -> Array:
        return np.unwrap(self.knots.attitude)

    @cached_property
    def responses(self) -> Array:
        assert self._filter is not None
        return self._filter.responses(self.knots.gains)
