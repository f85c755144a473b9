"""The passage from one link to another after a live change."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._base.lazy import once
from .._base.maths import smoothstep
from .._model.pose.rotation import wrap
from .._model.rays.base import phasors
from .._model.traits import LONGEST_STEP, power_of_two_below
from .knots import quietly
from .link import Link, fade
from .wideband import Past
from .workers import Crew

RAMP_S = 0.01
_MIN_SAMPLES = 32


class LevelRamp:
    """Between links that differ only in level. The new one is played, and scaled."""

    def __init__(self, old: Link, new: Link, first: int) -> None:
        self._new, self._first = new, first
        self._step, self._knots = _level_knots(_length(new), old.level / new.level)
        #: The sample from which the new link plays alone.
        self.end = first + (len(self._knots) - 1) * self._step

    def room(self, sample: int) -> int:
        return self.end - sample

    def angle(self, axis: int, sample: int, count: int) -> Array:
        return self._new.angle(axis, sample, count)

    def blend(
        self, sample: int, x: Array, past: Past | None, outputs: Sequence[Array], crew: Crew
    ) -> None:
        """`outputs` hold the new link's signal, and perhaps its gain."""
        for out in outputs:
            crew.then(self._scale, sample, out)

    def _scale(self, sample: int, out: Array) -> None:
        fade(out.copy(), self._knots, self._step, sample - self._first, out, self._new.kernels)


@functools.lru_cache(maxsize=256)
def _level_knots(length: int, start: float) -> tuple[int, Array]:
    """Their spacing, and gains from `start` to 1. All links of a network may ask at once."""
    step = power_of_two_below(length / 64, LONGEST_STEP)
    share = smoothstep(np.arange(length // step + 1) / (length // step))
    return step, (share + (1 - share) * start).astype(np.complex64)


class CrossFade:
    """Fades from `old` to `new` while it turns the phase of one into that of the other.

    A plain cross-fade would pass through zero where the two are in antiphase.
    """

    def __init__(self, old: Link, new: Link, first: int) -> None:
        self._old, self._new, self._first, self.end = old, new, first, first + _length(new)

    @once
    def _offset(self) -> float:
        """A link that rests through the ramp never needs it, and so computes no frame."""
        new, old = (complex(link.gain(self._first, 1)[0]) for link in (self._new, self._old))
        return np.angle(new * old.conjugate()) - self._lead(self._first, 1)[0]

    def _lead(self, sample: int, count: int) -> Array:
        return self._new.lead_phase(sample, count) - self._old.lead_phase(sample, count)

    def _share(self, sample: int, count: int) -> Array:
        done = np.arange(count, dtype=np.float32) + np.float32(sample - self._first + 1)
        return smoothstep(done / np.float32(self.end - self._first))

    def room(self, sample: int) -> int:
        return min(self.end - sample, self._old.room(sample))

    def angle(self, axis: int, sample: int, count: int) -> Array:
        old, new = (link.angle(axis, sample, count) for link in (self._old, self._new))
        return old + (new - old if axis == 1 else wrap(new - old)) * self._share(sample, count)

    def blend(
        self, sample: int, x: Array, past: Past | None, outputs: Sequence[Array], crew: Crew
    ) -> None:
        share = self._share(sample, len(x))
        turns = (self._offset + self._lead(sample, len(x))) / math.tau
        old_weight, new_weight = phasors(share * turns), phasors((share - 1) * turns)
        old_weight *= 1 - share
        new_weight *= share
        olds = [np.empty_like(x), *(self._old.gain(sample, len(x)) for _ in outputs[1:])]
        self._old.apply(sample, x, past, olds[0], crew)
        for out, old in zip(outputs, olds):
            crew.then(_mix, out, new_weight, old, old_weight)


def _mix(new: Array, new_weight: Array, old: Array, old_weight: Array) -> None:
    with quietly():
        np.add(np.multiply(new, new_weight), np.multiply(old, old_weight), out=new)


def ramp_between(old: Link, new: Link, first: int) -> LevelRamp | CrossFade | None:
    """What a change at the sample `first` needs. None if it cannot be heard."""
    same_paths = old.frames.identity is new.frames.identity
    if not same_paths or old.settings.enabled != new.settings.enabled:
        return CrossFade(old, new, first)
    return LevelRamp(old, new, first) if new.settings.enabled and old.level != new.level else None


def _length(link: Link) -> int:
    return max(round(RAMP_S * link.settings.samp_rate), _MIN_SAMPLES)
