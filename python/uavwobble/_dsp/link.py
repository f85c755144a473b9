"""One unchanging set of settings, played sample by sample.

The rays are evaluated at knots that are fixed in the flight's own samples, a frame of knots at a
time. Nothing depends on how the stream is cut.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import checks, fast
from .._base.checks import Array, Limit
from .._base.lazy import once
from .._base.seeds import Seeds
from .._model import traits
from .._model.paths import Paths
from .._model.pose.rotation import wrap
from .._model.rays.draws import longest_delay_s
from .._model.scenario import Scenario
from . import wideband
from .knots import interpolate, power_of_two_below

LATENCY_LIMIT = Limit(0, wideband.MAX_LATENCY, "samples")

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
    #: None is 0 while the link has only been flat, and then `wideband.LATENCY`.
    latency_samples: int | None = None
    noise_dbfs: float | None = None
    #: The number of the UAV whose flight this link takes. None is `uav`.
    flight: int | None = None

    def __post_init__(self) -> None:
        checks.instance("scenario", self.scenario, Scenario)
        checks.store_numbers(self, "samp_rate")
        checks.store(
            self,
            seed=checks.whole("seed", self.seed),
            uav=checks.whole("uav", self.uav),
            enabled=checks.flag("enabled", self.enabled),
        )
        if self.latency_samples is not None:
            latency = checks.whole("latency_samples", self.latency_samples, LATENCY_LIMIT)
            checks.store(self, latency_samples=latency)
        if self.noise_dbfs is not None:
            checks.store_numbers(self, "noise_dbfs")
        if self.flight is not None:
            checks.store(self, flight=checks.whole("flight", self.flight, checks.LIMITS["uav"]))
        if self.epoch_s is not None:
            checks.store_numbers(self, "epoch_s")
            if self.epoch_s * self.samp_rate < 1.5:
                shortest = 2 / self.samp_rate
                raise ValueError(
                    f"epoch_s must be at least two samples ({shortest:g} s), not {self.epoch_s:g}"
                )
        if self.longest_delay > wideband.MAX_DELAY_SAMPLES:
            name = "delay_s" if self.scenario.scatterers else "delay_spread_s (with this k_factor)"
            if self.scenario.ground:
                name = "the distance to the ground station, with the scatterers' detours,"
            raise ValueError(
                f"{name} gives delays of up to {self.longest_delay / self.samp_rate:g} s, which is "
                f"{self.longest_delay:.0f} samples; the limit is {wideband.MAX_DELAY_SAMPLES}"
            )

    @property
    def epoch_samples(self) -> int | None:
        return None if self.epoch_s is None else round(self.epoch_s * self.samp_rate)

    @once
    def longest_delay(self) -> float:
        return longest_delay_s(self.scenario) * self.samp_rate


def quietly() -> np.errstate:
    """Input may hold infinities and NaNs. They pass through without a warning."""
    return np.errstate(invalid="ignore", over="ignore")


def cautions(settings: Settings) -> list[str]:
    """What the user should be told of these settings."""
    # At this step the largest Doppler shift is near half the sample rate, or a Wiener phase moves
    # by half a radian a sample.
    least_rate = 0.018 / traits.spacing_s(settings.scenario)
    if settings.samp_rate >= least_rate:
        return []
    return [
        f"samp_rate {settings.samp_rate:g} Hz is too low for this wobble: the gain jumps from one "
        f"sample to the next. Use at least {least_rate:.3g} Hz"
    ]


class Link:
    """`warn` takes what the user should be told while it plays."""

    def __init__(
        self, settings: Settings, warn: Callable[[str], None], previous: Link | None = None
    ) -> None:
        self.settings = settings
        self.wideband = settings.longest_delay > 0
        #: The latency of samples that come through a delay line.
        self.latency = (
            wideband.LATENCY if settings.latency_samples is None else settings.latency_samples
        )
        self._warn = warn
        self._kernels = fast.load("_dsp.kernels")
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
        self.paths = Paths(
            settings.scenario, seeds, settings.samp_rate, self._length, settings.flight
        )
        width = self.paths.width * (8 if self.wideband else 1)
        fewest, most = _FRAME_KNOTS
        knots = min(max(_FRAME_SAMPLES // self.step, fewest), most)
        knots = min(knots, max(math.ceil(_FRAME_S * settings.samp_rate / self.step), 16))
        knots = min(knots, _FRAME_VALUES // width)
        self._frame_samples = self.step * power_of_two_below(knots, most)
        self._frame: _Frame | None = None
        self._steady: tuple[Array, wideband.Layout] | None = None

    def _take_over(self, previous: Link) -> None:
        new, old = self.settings, previous.settings
        self.epoch = previous.epoch
        self.position = round(previous.position * (new.samp_rate / old.samp_rate))
        if self._length is not None and self.position >= self._length:
            self.epoch, self.position = self.epoch + 1, 0
            self._draw()
            return
        self._draw()
        self.paths.follow(previous.paths, previous.position, self.position)

    @property
    def starts_epoch(self) -> bool:
        return self._length is not None and self.position == 0

    def room(self) -> int:
        """How many samples can be asked for at once."""
        frame, start = self._here()
        return frame.samples - start

    def advance(self, count: int) -> None:
        self.position += count
        if self.position > self.paths.lapse[0]:
            self._warn(self.paths.lapse[1])
        if self._length is not None and self.position >= self._length:
            passed, self.position = divmod(self.position, self._length)
            self.epoch += passed
            self._draw()

    def release(self) -> None:
        self._frame = None

    def _here(self) -> tuple[_Frame, int]:
        start = self.position % self._frame_samples
        first = self.position - start
        if self._frame is None or self._frame.first != first:
            left = math.inf if self._length is None else self._length - first
            self._frame = _Frame(self, first, int(min(self._frame_samples, left)))
        return self._frame, start

    def _filter(self, frame: _Frame) -> wideband.Filter:
        if frame.filter is None:
            layout = self._layout(frame.knots.delays_s)
            frame.filter = wideband.Filter(layout, frame.knots.gains, self.step)
        return frame.filter

    def _layout(self, delays_s: Array) -> wideband.Layout:
        if self._steady is not None and np.array_equal(self._steady[0], delays_s):
            return self._steady[1]
        delays, most = delays_s * self.settings.samp_rate, wideband.MAX_DELAY_SAMPLES
        if delays.max() > most:
            self._warn(f"a path's delay has passed the limit of {most} samples, and is held there")
        layout = wideband.Layout(np.clip(delays, 0, most) + self.latency)
        self._steady = (delays_s, layout) if len(delays_s) == 1 else None
        return layout

    def apply(self, x: Array, past: Array | None, out: Array) -> None:
        """Fade the next samples. `past` is what a delay line gave for them, if there is one."""
        if past is not None:
            x = past[len(past) - len(x) - self.latency : len(past) - self.latency]
        if not self.settings.enabled:
            out[:] = x
            return
        frame, start = self._here()
        if self.wideband:
            assert past is not None
            with quietly():
                self._filter(frame).apply(past, start, out)
        elif self._kernels:
            self._kernels.fade(x, frame.knots.total, self.step, start, out)
        else:
            with quietly():
                np.multiply(x, self.gain(len(x)), out=out)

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
        if not traits.is_three_axis(self.settings.scenario):
            return interpolate(frame.knots.attitude[1], self.step, start, count) * (axis == 1)
        return wrap(interpolate(frame.unwrapped[axis], self.step, start, count))

    def taps(self, latency: int) -> Array:
        """The impulse response at the next sample. A flat link is given its `latency`."""
        if not (self.wideband and self.settings.enabled):
            return np.concatenate([np.zeros(latency, np.complex64), self.gain(1)])
        frame, start = self._here()
        return self._filter(frame).taps(start)


class _Frame:
    """The knots of a stretch of samples. Each kind is computed when it is first needed."""

    def __init__(self, link: Link, first: int, samples: int) -> None:
        self.first = first
        self.samples = samples
        self.knots = link.paths.at(first, link.step, -(-samples // link.step) + 1)
        self.filter: wideband.Filter | None = None

    @once
    def unwrapped(self) -> Array:
        return np.unwrap(self.knots.attitude)
