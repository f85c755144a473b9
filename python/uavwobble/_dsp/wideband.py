"""A tapped delay line whose taps move in straight lines between knots.

It never waits for input, and its bits do not depend on how the stream is cut. Between two knots,
each path keeps the delay that it has halfway. Where the gains move slowly, the taps are renewed
only every 32 samples, which halves the work.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.lazy import once
from . import convolve
from .farrow import LOOK_AHEAD, TAPS, first_tap, tap_values
from .knots import HOLD, quietly, stair
from .workers import ALONE, Crew

#: The least latency that keeps the full accuracy, and the latency where none is asked for.
EXACT_LATENCY, LATENCY = LOOK_AHEAD, 72
MAX_LATENCY = 8192
MAX_DELAY_SAMPLES = 16384
_HISTORY = 2 * MAX_DELAY_SAMPLES

# What the compiled kernel pays for a sparse path, and for the streams that they share, in taps.
_PATH_COST, _STREAMS_COST, _HELD_TAP_COST = 3.5, 15, 0.6
_HOLD_ERROR = 1e-7  # the most power that holding the taps may add, over that of the paths

Plan = tuple[int, int, int, int, int]


class Past(NamedTuple):
    """The input up to some sample: `x`, and `before` that enough for any filter."""

    before: Array
    x: Array

    def last(self, count: int) -> Array:
        missing = count - len(self.x)
        return np.concatenate([self.before[-missing:], self.x]) if missing > 0 else self.x[-count:]


class DelayLine:
    """Enough of the input's past for any filter."""

    def __init__(self) -> None:
        self._samples = np.zeros(3 * _HISTORY, np.complex64)
        self._end = _HISTORY

    @property
    def history(self) -> Array:
        """It stays as it is through the next push."""
        return self._samples[self._end - _HISTORY : self._end]

    def rest(self, count: int, rested: int) -> None:
        """Push `count` zeros after `rested` others, as far as any filter could tell."""
        if rested < _HISTORY:
            self.push(np.zeros(min(count, _HISTORY), np.complex64))

    def push(self, x: Array) -> None:
        x = x[-_HISTORY:]
        if self._end + len(x) > len(self._samples):
            kept = self.history[len(x) :]
            self._samples[: len(kept)], self._end = kept, len(kept)
        self._end += len(x)
        self._samples[self._end - len(x) : self._end] = x


class Layout:
    """Where the paths of one frame lie. They are sorted, and those with equal delays are joined.

    `delays` is (1 or knots, paths), in samples, with the latency.
    """

    def __init__(self, delays: Array) -> None:
        if len(delays) > 1:
            delays = (delays[:-1] + delays[1:]) / 2
        self._order = np.argsort(delays.min(axis=0), kind="stable")
        delays = delays.take(self._order, axis=1)
        differs = (delays[:, 1:] != delays[:, :-1]).any(axis=0)
        self._groups = np.flatnonzero(np.concatenate([[True], differs]))
        #: (1 or spans, joined paths).
        self.delays = delays.take(self._groups, axis=1)
        self._least, self._most = self.delays.min(axis=0), self.delays.max(axis=0)
        self._plans: dict[bool, Plan] = {}
        #: No path has a tap before `first`, or from `end` on.
        self.first = int(first_tap(self._least[0]))
        self.end = int(first_tap(self._most.max())) + TAPS

    def joined(self, gains: Array) -> Array:
        """(knots, paths) to (knots, joined paths)."""
        gains = gains.take(self._order, axis=1)
        if len(self._groups) < len(self._order):
            gains = np.add.reduceat(gains, self._groups, axis=1)
        return np.ascontiguousarray(gains, np.complex64)

    def plan(self, held: bool) -> Plan:
        """The cheapest split into dense and sparse paths, as `kernels.spread` takes it."""
        if held not in self._plans:
            self._plans[held] = self._split(_HELD_TAP_COST if held else 1.0)
        return self._plans[held]

    def _split(self, tap_cost: float) -> Plan:
        least, most = self._least, self._most
        one_tap = (least == most) & (least % 1 == 0)
        firsts = np.minimum.accumulate(np.where(one_tap, least, first_tap(least)))
        ends = np.maximum.accumulate(np.where(one_tap, least + 1, first_tap(most) + TAPS))
        sparse = np.arange(len(least))[::-1]
        costs = tap_cost * (ends - firsts) + _PATH_COST * sparse + _STREAMS_COST * (sparse > 0)
        costs[:-1][least[1:] < LOOK_AHEAD] = np.inf
        last = int(costs.argmin())
        near = least[min(last + 1, len(least) - 1)]
        return last + 1, int(firsts[last]), int(ends[last]), int(near), int(most.max())

    @once
    def _steady_values(self) -> Array:
        return tap_values(self.delays)

    def shapes(self, spans: slice) -> tuple[Array, Array]:
        """Each path's first tap, counted from `first`, and its 20 values: (1 or spans, paths)."""
        if len(self.delays) == 1:
            return first_tap(self.delays) - self.first, self._steady_values
        return first_tap(self.delays[spans]) - self.first, tap_values(self.delays[spans])


class Filter:
    """The filter of one frame. `gains` is (knots, paths); `start` counts samples from knot 0."""

    def __init__(self, layout: Layout, gains: Array, step: int) -> None:
        self._layout, self._gains, self._step = layout, layout.joined(gains), step
        self._held = _can_hold(self._gains, step)
        self._kernels = fast.load("_dsp.kernels")
        self._page: tuple[int, convolve.Page] | None = None

    def scaled(self, level: float) -> Filter:
        """A copy with so many times the amplitude."""
        other = copy.copy(self)
        other._gains = self._gains if level == 1 else self._gains * np.float32(level)
        return other

    def apply(self, past: Past, start: int, out: Array, crew: Crew = ALONE) -> None:
        """`past` ends with the samples to be filtered."""
        if self._kernels:
            layout, held = self._layout, self._held
            taps = self._gains, layout.delays, layout.plan(held), held, self._step
            crew.run(self._kernels.spread, *past, *taps, start, out)
        else:
            crew.run(self._convolve, past, start, out)

    def _convolve(self, past: Past, start: int, out: Array) -> None:
        layout, step, page = self._layout, self._step, self._page
        x = past.last(len(out) + convolve.reach(layout.first, layout.end))
        moving = self._gains.shape[1] * (len(layout.delays) > 1)
        most, done = convolve.page_spans(layout.end - layout.first, moving), 0
        while done < len(out):
            number, place = divmod(start + done, most * step)
            if page is None or page[0] != number:
                spans = min(most, len(self._gains) - 1 - number * most)
                ends = self._end_taps(number * most, spans)
                page = number, convolve.Page(ends, spans, layout.first, step, self._held)
                self._page = page
            part = out[done : done + most * step - place]
            with quietly():
                page[1].apply(x, len(x) - len(out) + done, place, part)
            done += len(part)

    def taps(self, start: int) -> Array:
        """The impulse response at that sample."""
        span, place = divmod(start, self._step)
        left, right = self._end_taps(span, 1)
        wait = np.zeros(self._layout.first, np.complex64)
        share = stair(place, self._step) if self._held else place / self._step
        return np.concatenate([wait, left + (right - left) * share])

    def _end_taps(self, span: int, spans: int) -> Array:
        layout = self._layout
        shapes = layout.shapes(slice(span, span + spans))
        gains = self._gains[span : span + spans + 1]
        return convolve.end_taps(gains, *shapes, layout.end - layout.first)


def _can_hold(gains: Array, step: int) -> bool:
    """Whether a stair is within `_HOLD_ERROR` of the straight lines, in every span."""
    if step < 4 * HOLD:
        return False
    parts = gains.view(np.float32)
    rises = np.diff(parts, axis=0)
    power, moved = (np.einsum("kp,kp->k", x, x, dtype=float) for x in (parts[1:], rises))
    return bool(np.all(moved * ((HOLD / step) ** 2 / 12) <= _HOLD_ERROR * power))
