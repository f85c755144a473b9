"""A frame: some tenths of a second of one link, in the form that the player reads."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.lazy import once
from .._model.sources.base import ALL, PathFrame, RayTerms
from .._model.traits import power_of_two_below
from .farrow import LOOK_AHEAD, TAPS
from .jobs import FRAME_FIELDS, pack_frame

_LANES = 16
#: What the filter pays for a sparse path, for the streams that they share, and for a held tap.
_PATH_COST, _STREAMS_COST, _HELD_TAP_COST = 3.5, 15, 0.6
#: A path's delay is held while it moves by at most this many samples.
_DELAY_STEP = 5e-4
#: A wideband link is turned by its shared Doppler shift, unless it could hold its taps without.
_HELD_STEP = 2048


class Layout:
    """Where the paths lie. They are sorted by delay, and those with equal delays are joined.

    Args:
        firsts: the first of each path's rays, of which there are `rays` in all.
        given: the delays in samples, with the latency: (1 or nodes, paths).
        flat: whether the link needs no filter.

    Attributes:
        order: the rays, path by path.
        firsts: where each joined path begins in `order`, and where the last ends.
        delays: (1 or nodes, joined paths).
    """

    def __init__(self, firsts: Array, rays: int, given: Array, flat: bool) -> None:
        self.given, self.flat = given, flat
        paths = given.min(axis=0).argsort(kind="stable")
        counts, delays = (np.append(firsts[1:], rays) - firsts)[paths], given[:, paths]
        starts, differs = np.append(0, counts.cumsum()), np.ones(len(paths) + 1, bool)
        self.order = (firsts[paths] - starts[:-1]).repeat(counts) + np.arange(rays)
        differs[1:-1] = (delays[:, 1:] != delays[:, :-1]).any(axis=0)
        self.firsts, self.delays = starts[differs], delays[:, differs[:-1]]
        self._splits: dict[bool, dict[str, int]] = {}

    def split(self, held: bool) -> dict[str, int]:
        """The cheapest split into one dense filter and sparse paths, as the kernel takes it."""
        if held not in self._splits:
            least, most = self.delays.min(axis=0), self.delays.max(axis=0)
            lows, highs = (np.maximum(d.astype(int) - LOOK_AHEAD, 0) for d in (least, most))
            one_tap = (least == most) & (least % 1 == 0)
            firsts = np.minimum.accumulate(np.where(one_tap, least, lows))
            ends = np.maximum.accumulate(np.where(one_tap, least + 1, highs + TAPS))
            sparse = np.arange(len(least))[::-1]
            costs = (ends - firsts) * (_HELD_TAP_COST if held else 1.0)
            costs += _PATH_COST * sparse + _STREAMS_COST * (sparse > 0)
            costs[:-1][least[1:] < LOOK_AHEAD] = np.inf
            last = int(costs.argmin())
            values = (
                last + 1,
                firsts[last],
                ends[last],
                least[last + (last < sparse[0])],
                most.max(),
            )
            self._splits[held] = dict(
                zip(("dense", "first", "end", "near", "far"), map(int, values))
            )
        return self._splits[held]


class Frame:
    """The stream's samples from `first` to before `end`. Node 0 is at `first`.

    Its keyword arguments are those of `FRAME_FIELDS` that it has:

    - `grid`, `cells`: the samples from one node to the next, and how many such cells there are.
    - `nodes`: (cells, 6, `slots`). Each ray's turns and the two parts of its amplitude, each
      followed by its rise over the cell. A walk adds two rows: the turns per radian of pitch.
    - `spans`: (cells, 3). The knots' step, the turns that rays share, and how long taps are held.
    - `paths`, `firsts`, `delays`: as in `Layout`. The delays are renewed every `hold` samples.
    - `dense` to `far`: `Layout.split`.
    - `pitch`: a walk's pitch at every knot.
    - `knots`: a flat gain at every knot, in place of the rays.

    Attributes:
        attitude: gives a spacing in samples, and roll, pitch and yaw at each multiple of it.
        starts_epoch: the number of the epoch that starts with it, if one does.
        final: False if a live pose that is yet to come may change it.
        faults: the kinds of fault somewhere in it that the user has not been told of.
    """

    attitude: Callable[[], tuple[int, Array]]
    first = end = 0
    starts_epoch: int | None = None
    final, error = True, 0.0

    def __init__(self, spacing: int, **fields: int | Array) -> None:
        arrays = {
            k: np.ascontiguousarray(v) for k, v in fields.items() if isinstance(v, np.ndarray)
        }
        self._spacing, self._arrays = spacing, arrays
        self.size = sum(array.nbytes for array in arrays.values())
        values = fields | {name: array.ctypes.data for name, array in arrays.items()}
        self.packed = pack_frame(*(values.get(name, 0) for name in FRAME_FIELDS))
        #: How many taps its filter has, with the latency.
        self.taps = max(fields.get("end", 0), fields.get("far", -TAPS) + LOOK_AHEAD + 2)

    def heed(self, paths: PathFrame) -> None:
        """Look for faults in the paths at its nodes."""
        self.faults = set(paths.cautions(ALL))
        self._paths = paths if self.faults else None

    def cautions(self, sample: int, count: int) -> dict[str, str]:
        """What is wrong at the nodes among these samples."""
        first, end = (-((self.first - n) // self._spacing) for n in (sample, sample + count))
        found = self._paths.cautions(slice(first, end)) if self._paths and end > first else {}
        self.faults -= found.keys()
        return found

    @once
    def _attitude(self) -> tuple[int, Array]:
        return self.attitude()

    def angle(self, axis: int, sample: int, count: int) -> Array:
        """Not wrapped."""
        spacing, angles = self._attitude
        places = (sample - self.first + np.arange(count)) / spacing
        knots = np.arange(int(places[0]), min(int(places[-1]) + 2, angles.shape[1]))
        return np.interp(places, knots, angles[axis, knots])


def table_frame(gains: Array, step: int) -> Frame:
    """Of a flat link whose gains at the knots are known. It is one cell."""
    spans, whole = np.array([[step, 0.0, 0.0]]), 1 << 40
    return Frame(step, grid=whole, hold=whole, cells=1, spans=spans, knots=gains)


def ray_frame(
    terms: RayTerms, layout: Layout, grid: int, walk: tuple[Array, Array, Array, int] | None = None
) -> Frame:
    """From the rays at nodes that are `grid` samples apart. Its `error` says how well they do.

    `walk` has each ray's turns per radian at the nodes, the pitch there, the pitch at the knots,
    and the knots' step.
    """
    (turns, amplitude), (rays, count) = terms, terms.turns.shape
    slots, flat = -(-rays // _LANES) * _LANES, layout.flat
    nodes = np.zeros((count - 1, 8 if walk else 6, slots), np.float32)
    spans = np.empty((count - 1, 3))
    more: dict[str, int | Array] = {"grid": grid, "hold": grid, "cells": count - 1, "slots": slots}
    if walk:  # what the walk has added since the frame's start is left to the player
        lever, at_nodes, at_knots, step = walk
        turns -= lever * (at_nodes - at_knots[0])
        lever, more["pitch"] = lever[layout.order].T, at_knots - at_knots[0]
        nodes[:, 6, :rays], nodes[:, 7, :rays] = lever[:-1], np.diff(lever, axis=0)
    least = 4 * slots if flat else _HELD_STEP
    error = fast.load("_dsp.fit").fit(turns, amplitude, layout.order, grid, least, nodes, spans)
    if walk:
        spans[:] = step, 0, 0
    if not flat:
        more |= layout.split(np.count_nonzero(spans[:, 2]) > count / 2)
        more["delays"] = layout.delays.repeat(count // len(layout.delays), axis=0)
        if moves := np.abs(np.diff(layout.delays, axis=0)).max(initial=0):
            more["hold"] = power_of_two_below(_DELAY_STEP / moves * grid, grid)
    paths = len(layout.firsts) - 1
    frame = Frame(grid, nodes=nodes, spans=spans, paths=paths, firsts=layout.firsts, **more)
    frame.error = error
    return frame
