"""The channel's compiled loops. Import this through `fast.load` alone.

Gains move in straight lines between knots that are `step` samples apart, a power of two. The first
sample lies `start` samples after knot 0. No kernel keeps anything from one call to the next.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import types

from .._base.checks import Array
from .._base.fast import kernel
from . import farrow
from .farrow import LOOK_AHEAD, TAPS, TERMS
from .knots import HOLD
from .simd import LANES, add, fill, load, minus, multiply, pick, plus, store, subtract

_CHUNK = 2048  # samples whose shared streams stay in a core's cache
_ROW = 4 * LANES  # a path's taps, with a vector of zeros before them and more than one after

_POLYNOMIALS = np.pad(farrow.polynomials(), [(0, 0), (0, 0), (0, 2 * LANES - TAPS)]).ravel()
_FIXED = farrow.shared_filters()[0].T.ravel()
_SHARES = np.pad(farrow.shared_filters()[1], [(0, 0), (0, LANES - TERMS)]).ravel()
_COUNTING = np.arange(LANES, dtype=np.float32)

_IN, _OUT = types.Array(types.complex64, 1, "C", readonly=True), types.complex64[::1]
_GAINS = types.Array(types.complex64, 2, "C", readonly=True)
_DELAYS = types.Array(types.float64, 2, "C", readonly=True)
_INT = types.intp
_part = numba.njit(inline="always")
_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise


@_part
def _fade_one(x: Any, level: Any, rise: Any, share: Any) -> Any:
    real, imag = level.real + rise.real * share, level.imag + rise.imag * share
    return complex(x.real * real - x.imag * imag, x.real * imag + x.imag * real)


@_part
def _fade_spans(x: Array, knots: Array, step: int, out: Array) -> None:
    """Whole spans. Where `step` is a constant, the inner loop unrolls and the outer vectorises."""
    for knot in range(len(out) // step):
        level = knots[_u(knot)]
        rise = knots[_u(knot + 1)] - level
        for place in range(step):
            i = _u(knot * step + place)
            out[i] = _fade_one(x[i], level, rise, np.float32(place / step))


@kernel(types.void(_IN, _IN, _INT, _INT, _OUT))
def fade(x: Array, knots: Array, step: int, start: int, out: Array) -> None:
    """A flat channel."""
    per_sample = np.float32(1 / step)
    knot, place = divmod(start, step)
    done = 0
    while done < len(out):
        spans = (len(out) - done) // step if step < LANES and not place else 0
        if spans:
            some, ends, made = x[done:], knots[knot:], out[done:]
            if step == 1:
                _fade_spans(some, ends, 1, made)
            elif step == 2:
                _fade_spans(some, ends, 2, made)
            elif step == 4:
                _fade_spans(some, ends, 4, made)
            else:
                _fade_spans(some, ends, 8, made)
            knot, done = knot + spans, done + spans * step
            continue
        count = min(step - place, len(out) - done)
        level, rise = knots[knot], knots[knot + 1] - knots[knot]
        for i in range(count):
            share = np.float32(np.int32(place + i)) * per_sample
            out[_u(done + i)] = _fade_one(x[_u(done + i)], level, rise, share)
        knot, place, done = knot + 1, 0, done + count


@_part
def _polynomial(table: Array, first: int, stride: int, fraction: Any) -> Any:
    value = load(table, first + (TERMS - 1) * stride)
    for power in range(TERMS - 2, -1, -1):
        value = plus(load(table, first + power * stride), value, fraction)
    return value


@_part
def _shape_paths(delays: Array, row: int, dense: int, shapes: Array, places: Array) -> None:
    """A dense path's taps and the first one's place; a sparse one's shares and whole delay."""
    for path in range(len(places)):
        whole = int(delays[row, path])
        fraction, at = fill(delays[row, path] - whole), path * _ROW
        if path < dense:
            ahead = min(whole, LOOK_AHEAD)
            places[path] = whole - ahead
            for half in (0, LANES):
                taps = _polynomial(
                    _POLYNOMIALS, ahead * TERMS * 2 * LANES + half, 2 * LANES, fraction
                )
                store(shapes, at + LANES + half, taps)
        else:
            places[path] = whole
            store(shapes, at, _polynomial(_SHARES, 0, LANES, fraction))


@_part
def _sum_head(
    lines: Array, shapes: Array, places: Array, dense: int, first: int, size: int, head: Array
) -> None:
    """The dense paths as one filter. Level and rise each have rows re, im - re, im + re and im."""
    width = len(head) // 8
    for tap in range(0, size, LANES):
        a = b = c = d = fill(0)
        for path in range(dense):
            inside = first + tap - places[_u(path)]
            if -LANES < inside < TAPS:
                taps = load(shapes, path * _ROW + LANES + inside)
                a, b = (
                    plus(a, taps, pick(lines, 4 * path)),
                    plus(b, taps, pick(lines, 4 * path + 1)),
                )
                c = plus(c, taps, pick(lines, 4 * path + 2))
                d = plus(d, taps, pick(lines, 4 * path + 3))
        for row, real, imag in ((0, a, b), (4, c, d)):
            store(head, row * width + tap, real)
            store(head, (row + 1) * width + tap, subtract(imag, real))
            store(head, (row + 2) * width + tap, add(imag, real))
            store(head, (row + 3) * width + tap, imag)


@_part
def _share_streams(planes: Array, raw: int, width: int, first: int, end: int) -> None:
    """Put the plane at `raw` through the four fixed filters, into the four planes after it."""
    for at in range(raw + first, raw + end, LANES):
        a = b = c = d = fill(0)
        for tap in range(TAPS // 2):
            new, old = load(planes, at + LOOK_AHEAD - tap), load(planes, at - TAPS // 2 + tap)
            even, odd = add(new, old), subtract(new, old)
            a, b = plus(a, even, pick(_FIXED, 4 * tap)), plus(b, odd, pick(_FIXED, 4 * tap + 1))
            c, d = plus(c, even, pick(_FIXED, 4 * tap + 2)), plus(d, odd, pick(_FIXED, 4 * tap + 3))
        store(planes, at + width, a)
        store(planes, at + 2 * width, b)
        store(planes, at + 3 * width, c)
        store(planes, at + 4 * width, d)


@_part
def _through_row(planes: Array, at: int, head: Array, row: int, size: int, shares: Any) -> Any:
    """Two vectors of one plane through one real row of the head."""
    width = len(head) // 8
    level_0 = level_1 = rise_0 = rise_1 = fill(0)
    for tap in range(size):
        x_0, x_1 = load(planes, at - tap), load(planes, at + LANES - tap)
        level, rise = pick(head, row * width + tap), pick(head, (row + 4) * width + tap)
        level_0, level_1 = plus(level_0, level, x_0), plus(level_1, level, x_1)
        rise_0, rise_1 = plus(rise_0, rise, x_0), plus(rise_1, rise, x_1)
    return plus(level_0, rise_0, shares[0]), plus(level_1, rise_1, shares[1])


@_part
def _through_lines(planes: Array, at: int, imag: int, head: Array, size: int, shares: Any) -> Any:
    """Two real and two imaginary vectors, by Gauss's three real products for a complex one."""
    a_0, a_1 = _through_row(planes, 2 * imag + at, head, 0, size, shares)
    b_0, b_1 = _through_row(planes, at, head, 1, size, shares)
    c_0, c_1 = _through_row(planes, imag + at, head, 2, size, shares)
    return subtract(a_0, c_0), subtract(a_1, c_1), add(a_0, b_0), add(a_1, b_1)


@_part
def _through_held(
    planes: Array, at: int, imag: int, head: Array, size: int, share: Any, now: Array
) -> Any:
    """The same through the taps of one instant, which go into `now`."""
    width = len(head) // 8
    for tap in range(0, size, LANES):
        store(now, tap, plus(load(head, tap), load(head, 4 * width + tap), share))
        level, rise = load(head, 3 * width + tap), load(head, 7 * width + tap)
        store(now, width + tap, plus(level, rise, share))
    re_0 = re_1 = im_0 = im_1 = fill(0)
    for tap in range(size):
        a, b = pick(now, tap), pick(now, width + tap)
        x, y = load(planes, at - tap), load(planes, imag + at - tap)
        re_0, im_0 = minus(plus(re_0, a, x), b, y), plus(plus(im_0, a, y), b, x)
        x, y = load(planes, at + LANES - tap), load(planes, imag + at + LANES - tap)
        re_1, im_1 = minus(plus(re_1, a, x), b, y), plus(plus(im_1, a, y), b, x)
    return re_0, re_1, im_0, im_1


@_part
def _shares(place: int, held: bool, per_sample: Any) -> Any:
    """How far each lane is from its knot to the next."""
    if held:
        return multiply(fill(place // HOLD * HOLD + (HOLD - 1) / 2), per_sample)
    return multiply(add(load(_COUNTING, 0), fill(place)), per_sample)


@_part
def _delayed(planes: Array, at: int, width: int, shapes: Array, row: int) -> Any:
    value = multiply(load(planes, at), pick(shapes, row))
    value = plus(value, load(planes, at - 1), pick(shapes, row + 1))
    for stream in range(1, TERMS - 1):
        value = plus(value, load(planes, at + stream * width), pick(shapes, row + 1 + stream))
    return value


@_part
def _split(x: Array, count: int, planes: Array, at: int, imag: int) -> None:
    """The first samples of `x` into three planes: real, imaginary, and their sum."""
    for i in range(count):
        sample = x[_u(i)]
        planes[_u(at + i)], planes[_u(imag + at + i)] = sample.real, sample.imag
        planes[_u(2 * imag + at + i)] = sample.real + sample.imag


SPREAD_TYPES = _IN, _IN, _GAINS, _DELAYS, types.UniTuple(_INT, 5), types.boolean, _INT, _INT, _OUT


@kernel(types.void(*SPREAD_TYPES))
def spread(
    before: Array,
    x: Array,
    gains: Array,
    delays: Array,
    plan: Any,
    held: bool,
    step: int,
    start: int,
    out: Array,
) -> None:
    """A wideband channel. `x` follows on from `before`, and ends with the samples to be filtered.

    `gains` is (knots, paths), and `delays` is (1 or spans, paths). The first `dense` paths form
    one filter, with taps from `first` to before `end`. Each other path, whose whole delay is from
    `near` to `far`, is mixed from streams that they share. Lanes that overrun are thrown away.
    If `held`, the gains are a stair.
    """
    dense, first, end, near, far = plan
    paths, size = gains.shape[1], end - first
    newest, oldest = first, end - 1
    if dense < paths:
        newest, oldest = min(newest, near - LOOK_AHEAD), max(oldest, far + TAPS // 2)
    chunk = min(max(_CHUNK, 4 * (oldest - newest)), len(out))
    width = ((chunk + oldest - newest) // LANES + 3 | 1) * LANES  # odd, to spread over the cache
    imag = width * (TERMS - 1 if dense < paths else 1)
    planes = np.zeros(2 * imag + width, np.float32)
    made = np.empty(2 * width, np.float32)
    head = np.empty(8 * (size + LANES), np.float32)
    now = np.empty(2 * (size + LANES), np.float32)
    shapes = np.zeros(paths * _ROW, np.float32)
    places = np.empty(paths, np.intp)
    lines = np.empty(4 * paths, np.float32)
    per_sample, shaped = fill(1 / step), -1
    for begin in range(0, len(out), max(chunk, 1)):
        count = min(chunk, len(out) - begin)
        past = len(x) - len(out) + begin - oldest
        wanted = count + oldest - newest
        older = min(max(-past, 0), wanted)
        _split(before[len(before) + past :], older, planes, 0, imag)
        _split(x[max(past, 0) :], wanted - older, planes, older, imag)
        if dense < paths:
            for raw in (0, imag):
                _share_streams(planes, raw, width, oldest - far, oldest - near + count)
        knot, place = divmod(start + begin, step)
        done = 0
        while done < count:
            row = min(knot, len(delays) - 1)
            if row != shaped:
                _shape_paths(delays, row, dense, shapes, places)
                shaped = row
            for path in range(paths):
                level = gains[_u(knot), _u(path)]
                rise = gains[_u(knot + 1), _u(path)] - level
                lines[_u(4 * path)], lines[_u(4 * path + 1)] = level.real, level.imag
                lines[_u(4 * path + 2)], lines[_u(4 * path + 3)] = rise.real, rise.imag
            _sum_head(lines, shapes, places, dense, first, size, head)
            while place < step and done < count:  # two vectors at a time, up to a step of the stair
                some = min(HOLD - place % HOLD, step - place, count - done)
                at, share = oldest + done - first, _shares(place, held, per_sample)
                shares = share, share if held else _shares(place + LANES, held, per_sample)
                if held:
                    sums = _through_held(planes, at, imag, head, size, share, now)
                else:
                    sums = _through_lines(planes, at, imag, head, size, shares)
                store(made, done, sums[0])
                store(made, done + LANES, sums[1])
                store(made, width + done, sums[2])
                store(made, width + done + LANES, sums[3])
                for at in range(done, done + some if dense < paths else 0, LANES):
                    share = shares[0] if at == done else shares[1]
                    y_re, y_im = load(made, at), load(made, width + at)
                    for path in range(dense, paths):
                        source = oldest + at - places[_u(path)]
                        x_re = _delayed(planes, source, width, shapes, path * _ROW)
                        x_im = _delayed(planes, imag + source, width, shapes, path * _ROW)
                        a = plus(pick(lines, 4 * path), pick(lines, 4 * path + 2), share)
                        b = plus(pick(lines, 4 * path + 1), pick(lines, 4 * path + 3), share)
                        y_re = minus(plus(y_re, a, x_re), b, x_im)
                        y_im = plus(plus(y_im, a, x_im), b, x_re)
                    store(made, at, y_re)
                    store(made, width + at, y_im)
                place, done = place + some, done + some
            knot, place = knot + 1, 0
        for i in range(count):
            out[_u(begin + i)] = complex(made[_u(i)], made[_u(width + i)])
