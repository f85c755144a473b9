"""Plays one link, through live changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._model.paths import Paths
from .._model.rays.draws import Rays
from . import wideband
from .farrow import TAPS
from .link import Link, Settings, cautions, quietly
from .ramp import Ramp

_BATCH = 1 << 15  # its temporaries stay in a core's cache
#: The axis behind each true angle, in the order of the outputs: pitch, roll, yaw.
_AXES = (1, 0, 2)


class Player:
    """Plays the wanted settings, and ramps from one set to the next."""

    def __init__(self, settings: Settings, warn: Callable[[str], None]) -> None:
        self.wanted = settings
        #: The latency of the samples played last.
        self.delay = settings.latency_samples or 0
        self._warn = warn
        self._link = Link(settings, warn)
        self._ramp: Ramp | None = None
        self._line = wideband.DelayLine() if self.delay else None
        self._started = False
        self._rested = 0  # samples since the input was last there

    def request(self, settings: Settings) -> list[str]:
        """Want other settings, from any thread. Returns what the user should now be told."""
        news = [text for text in cautions(settings) if not cautions(self.wanted)]
        latency, self.wanted = self.latency, settings
        if self._started and self.latency > latency:
            news.append(
                f"a flat channel was made wideband, so its latency steps once, to "
                f"{wideband.LATENCY} samples. Set latency_samples to avoid the step"
            )
        return news

    @property
    def latency(self) -> int:
        wanted = self.wanted
        steps = wanted.latency_samples is None and wanted.longest_delay > 0
        return wideband.LATENCY if steps else self.delay

    def _current(self) -> Link:
        """Take up the wanted settings. A change waits until the ramp before it has ended."""
        wanted, old = self.wanted, self._link
        if self._ramp is None and wanted is not old.settings:
            if wanted == replace(old.settings, noise_dbfs=wanted.noise_dbfs):
                old.settings = wanted
            elif self._started:
                self._link = Link(wanted, self._warn, old)
                self._ramp = Ramp(old, self._link)
            else:
                self._link = Link(wanted, self._warn)
        return self._link

    def _begin(self) -> Link:
        link = self._current()
        self._started = True
        if link.wideband and self._line is None:
            self._line, self.delay = wideband.DelayLine(), link.latency
        return link

    def play(self, x: Array | None, outputs: Sequence[Array]) -> list[tuple[int, int]]:
        """Fill the first of: signal, gain, pitch, roll, yaw. Returns (index, number) of epochs.

        `x` is None for silence.
        """
        epochs = []
        done, total = 0, len(outputs[0])
        self._rested = self._rested + total if x is None else 0
        if x is None:
            x = np.zeros(total, np.complex64)
        while done < total:
            link = self._begin()
            count = min(total - done, _BATCH, link.room())
            if self._ramp is not None:
                count = min(count, self._ramp.left, self._ramp.old.room())
            if link.starts_epoch:
                epochs.append((done, link.epoch))
            if count == total:
                self._play_part(link, x, outputs)
            else:
                part = slice(done, done + count)
                self._play_part(link, x[part], [out[part] for out in outputs])
            done += count
        return epochs

    @property
    def at_rest(self) -> bool:
        """Whether more silence would give only zeros."""
        if self._line is None:
            return True
        playing = (
            self.wanted,
            self._link.settings,
            (self._ramp.old if self._ramp else self._link).settings,
        )
        return self._rested > self.latency + max(s.longest_delay for s in playing) + TAPS

    def skip(self, count: int) -> None:
        """Move on as through silence, and compute nothing."""
        if self._line is not None:
            self._line.rest(count, self._rested)
        self._rested += count
        while count:
            link = self._begin()
            some = count if self._ramp is None else min(count, self._ramp.left)
            self._advance(link, some)
            count -= some

    def _play_part(self, link: Link, x: Array, outputs: Sequence[Array]) -> None:
        count, ramp = len(x), self._ramp
        past = None if self._line is None else self._line.push(x)
        link.apply(x, past, outputs[0])
        if len(outputs) > 1:
            outputs[1][:] = link.gain(count)
            for out, axis in zip(outputs[2:], _AXES):
                out[:] = (ramp or link).angle(axis, count)
        if ramp is not None:
            old_weight, new_weight = ramp.weights(count)
            olds = [np.empty_like(x)] + ([ramp.old.gain(count)] if len(outputs) > 1 else [])
            ramp.old.apply(x, past, olds[0])
            with quietly():
                for out, old in zip(outputs, olds):
                    np.add(np.multiply(out, new_weight), np.multiply(old, old_weight), out=out)
        self._advance(link, count)

    def _advance(self, link: Link, count: int) -> None:
        if self._ramp is not None:
            self._ramp.advance(count)
            if not self._ramp.left:
                self._ramp = None
        link.advance(count)

    def _peek(self) -> Link:
        return self._link if self._started else self._current()

    def paths(self) -> Paths:
        """Those of the wanted settings, as they will go on from the last sample."""
        link = self._peek()
        return (
            link.paths
            if link.settings is self.wanted
            else Link(self.wanted, self._warn, link).paths
        )

    def taps(self) -> Array:
        return self._peek().taps(self.latency)

    def rays(self) -> Rays:
        return self._peek().paths.rays

    def release(self) -> None:
        """Drop what can be computed again."""
        self._link.release()
        if self._ramp is not None:
            self._ramp.old.release()
