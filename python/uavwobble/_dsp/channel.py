"""Plays one link, through live changes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from .._model import traits
from .._model.checks import Array
from .._model.rays import Rays
from . import wideband
from .link import Link, Settings
from .ramp import Ramp

_BATCH = 1 << 15  # its temporaries stay in a core's cache
#: The axis behind each true angle, in the order of the outputs: pitch, roll, yaw.
_AXES = (1, 0, 2)


class Player:
    """Plays the wanted settings, and ramps from one set to the next."""

    def __init__(self, settings: Settings) -> None:
        self.wanted = settings
        self._link = Link(settings)
        self._ramp: Ramp | None = None
        self._line: wideband.DelayLine | None = None
        self._started = False

    def request(self, settings: Settings) -> list[str]:
        """Want other settings, from any thread. Returns what the user should now be told."""
        news = [text for text in cautions(settings) if not cautions(self.wanted)]
        if self._started and settings.longest_delay > 0 and not self.latency:
            news.append(
                f"a flat channel was made wideband, so its latency steps once, to "
                f"{wideband.LATENCY} samples. Start with a delay spread above 0 to avoid the step"
            )
        self.wanted = settings
        return news

    @property
    def latency(self) -> int:
        return wideband.LATENCY if self.wanted.longest_delay > 0 else self.delay

    @property
    def delay(self) -> int:
        """The latency of the samples played last."""
        return 0 if self._line is None else wideband.LATENCY

    def _current(self) -> Link:
        """Take up the wanted settings. A change waits until the ramp before it has ended."""
        wanted = self.wanted
        if self._ramp is None and wanted is not self._link.settings:
            old = self._link
            if wanted == old.settings:
                old.settings = wanted
            elif self._started:
                self._link = Link(wanted, old)
                self._ramp = Ramp(old, self._link)
            else:
                self._link = Link(wanted)
        return self._link

    def play(self, x: Array, outputs: Sequence[Array]) -> list[tuple[int, int]]:
        """Fill the first of: signal, gain, pitch, roll, yaw. Returns (index, number) of epochs."""
        epochs = []
        done = 0
        with np.errstate(invalid="ignore", over="ignore"):
            while done < len(x):
                link = self._current()
                self._started = True
                count = min(len(x) - done, _BATCH, link.room())
                if self._ramp is not None:
                    count = min(count, self._ramp.left, self._ramp.old.room())
                if link.starts_epoch:
                    epochs.append((done, link.epoch))
                part = slice(done, done + count)
                self._play_part(link, x[part], [out[part] for out in outputs])
                done += count
        return epochs

    def _play_part(self, link: Link, x: Array, outputs: list[Array]) -> None:
        count, ramp = len(x), self._ramp
        if self._line is None and link.filter is not None:
            self._line = wideband.DelayLine()
        if self._line is not None:
            self._line.push(x)
        link.apply(x, self._line, outputs[0])
        if len(outputs) > 1:
            outputs[1][:] = link.gain(count)
        for out, axis in zip(outputs[2:], _AXES):
            out[:] = (ramp or link).angle(axis, count)
        if ramp is not None:
            old_weight, new_weight = ramp.weights(count)
            faded = np.empty_like(x)
            ramp.old.apply(x, self._line, faded)
            for out, old in zip(outputs, (faded, ramp.old.gain(count))):
                np.add(np.multiply(out, new_weight), np.multiply(old, old_weight), out=out)
            ramp.advance(count)
            if not ramp.left:
                self._ramp = None
        link.advance(count)

    def _peek(self) -> Link:
        return self._link if self._started else self._current()

    def taps(self) -> Array:
        link = self._peek()
        taps = link.taps()
        wait = self.latency if len(taps) == 1 else wideband.WAIT
        return np.concatenate([np.zeros(wait, np.complex64), taps])

    def rays(self) -> Rays:
        return self._peek().paths.rays

    def release(self) -> None:
        """Drop what can be computed again."""
        self._link.release()
        if self._ramp is not None:
            self._ramp.old.release()


def cautions(settings: Settings) -> list[str]:
    # At this step the largest Doppler shift is near half the sample rate, or a Wiener phase moves
    # by half a radian a sample.
    least_rate = 0.018 / traits.spacing_s(settings.scenario)
    if settings.samp_rate >= least_rate:
        return []
    return [
        f"samp_rate {settings.samp_rate:g} Hz is too low for this wobble: the gain jumps from one "
        f"sample to the next. Use at least {least_rate:.3g} Hz"
    ]


def as_samples(x: npt.ArrayLike, name: str = "x") -> Array:
    given = np.asarray(x)
    if given.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold complex samples, not {given.dtype}")
    if given.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {given.shape}")
    return np.ascontiguousarray(given, np.complex64)
