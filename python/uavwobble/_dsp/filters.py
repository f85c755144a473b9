"""The compiled loops over samples: a flat fade, a tapped delay line, a steady turn, and noise.

Gains move in straight lines between knots that are `step` samples apart, a power of two. Only
`kernels` imports this.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from .._base.checks import Array
from .._base.simd import (
    LANES,
    add,
    compiled,
    fill,
    inlined,
    load,
    minus,
    multiply,
    pick,
    plus,
    store,
    subtract,
    swapped,
)
from . import farrow
from .farrow import LOOK_AHEAD, TAPS, TERMS

_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_f = np.float32

#: So many samples stay in a core's cache.
_CHUNK = 2048
_ROW = 4 * LANES  # a path's taps, with a vector of zeros before them and more than one after

_POLYNOMIALS = np.pad(farrow.polynomials(), [(0, 0), (0, 0), (0, 2 * LANES - TAPS)]).ravel()
_FIXED = farrow.shared_filters()[0].T.ravel()
_SHARES = np.pad(farrow.shared_filters()[1], [(0, 0), (0, LANES - TERMS)]).ravel()
#: A vector of samples holds eight, as real and imaginary parts. These are their numbers, and the
#: signs that make a swap of the parts a product with j.
_EIGHT = LANES // 2
_COUNTING, _SIGNS = (
    np.repeat(np.arange(_EIGHT, dtype=_f), 2),
    np.tile(np.array([-1, 1], _f), _EIGHT),
)
#: sin(2 pi x) / x and cos(2 pi x) as polynomials in x^2, within 1e-6 for |x| up to a half.
_ROOTS = np.cos((np.arange(7) + 0.5) * math.pi / 14) / 2
_SINE = tuple(np.polyfit(_ROOTS**2, np.sin(math.tau * _ROOTS) / _ROOTS, 6).astype(_f))
_COSINE = tuple(np.polyfit(_ROOTS**2, np.cos(math.tau * _ROOTS), 6).astype(_f))
#: 2 atanh(x) / x likewise, for |x| up to 0.18.
_ATANH = tuple(_f(2 / n) for n in (7, 5, 3, 1))
_ROOT_HALF = int(_f(math.sqrt(0.5)).view(np.int32))


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), generate


@inlined
def samples_at(address: int, first: int, count: int) -> Array:
    return carray(pointer(address + 8 * first), count, np.complex64)


@inlined
def _series(terms: Any, square: Any) -> Any:
    value = fill(terms[0])
    for term in terms[1:]:
        value = plus(fill(term), value, square)
    return value


@inlined
def cos_sin(turns: Any) -> Any:
    """The cosines and sines of a vector. Adding 1.5 x 2^23 rounds a float to a whole number."""
    rest = subtract(turns, subtract(add(turns, fill(3 << 22)), fill(3 << 22)))
    square = multiply(rest, rest)
    return _series(_COSINE, square), multiply(rest, _series(_SINE, square))


@inlined
def _fade_one(x: Any, level: Any, rise: Any, share: Any) -> Any:
    real, imag = level.real + rise.real * share, level.imag + rise.imag * share
    return complex(x.real * real - x.imag * imag, x.real * imag + x.imag * real)


@inlined
def _fade_spans(x: Array, knots: Array, step: int, out: Array) -> None:
    """Whole spans. Where `step` is a constant, the inner loop unrolls and the outer vectorises."""
    for knot in range(len(out) // step):
        level = knots[_u(knot)]
        rise = knots[_u(knot + 1)] - level
        for place in range(step):
            i = _u(knot * step + place)
            out[i] = _fade_one(x[i], level, rise, np.float32(place / step))


@compiled
def fade(x: Array, knots: Array, step: int, start: int, out: Array) -> None:
    """Multiply by straight lines between `knots`, from `start` samples after knot 0 on."""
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


@inlined
def polynomial(table: Array, first: int, stride: int, fraction: Any) -> Any:
    value = load(table, first + (TERMS - 1) * stride)
    for power in range(TERMS - 2, -1, -1):
        value = plus(load(table, first + power * stride), value, fraction)
    return value


@inlined
def _shape_paths(delays: Array, dense: int, shapes: Array, places: Array) -> None:
    """A dense path's taps and the first one's place; a sparse one's shares and whole delay."""
    for path in range(len(places)):
        whole = int(delays[path])
        fraction, at = fill(delays[path] - whole), path * _ROW
        if path < dense:
            ahead = min(whole, LOOK_AHEAD)
            places[path] = whole - ahead
            for half in (0, LANES):
                taps = polynomial(
                    _POLYNOMIALS, ahead * TERMS * 2 * LANES + half, 2 * LANES, fraction
                )
                store(shapes, at + LANES + half, taps)
        else:
            places[path] = whole
            store(shapes, at, polynomial(_SHARES, 0, LANES, fraction))


@inlined
def _sum_head(
    shapes: Array, places: Array, dense: int, first: int, taps_end: int, head: Array
) -> None:
    """The dense paths as one filter, into the columns before `taps_end`."""
    width = len(head) // 4
    for tap in range(0, taps_end, LANES):
        a = b = c = d = fill(0)
        for path in range(dense):
            inside, own = first + tap - places[_u(path)], taps_end + path
            if -LANES < inside < TAPS:
                taps = load(shapes, path * _ROW + LANES + inside)
                a = plus(a, taps, pick(head, own))
                b = plus(b, taps, pick(head, width + own))
                c = plus(c, taps, pick(head, 2 * width + own))
                d = plus(d, taps, pick(head, 3 * width + own))
        for row, value in ((0, a), (1, b), (2, c), (3, d)):
            store(head, row * width + tap, value)


@inlined
def _share_streams(rows: Array, width: int, first: int, end: int) -> None:
    """Put the first row through the four fixed filters, into the four rows after it."""
    for at in range(2 * first, 2 * end, LANES):
        a = b = c = d = fill(0)
        for tap in range(TAPS // 2):
            new, old = load(rows, at + 2 * (LOOK_AHEAD - tap)), load(rows, at - TAPS + 2 * tap)
            even, odd = add(new, old), subtract(new, old)
            a, b = plus(a, even, pick(_FIXED, 4 * tap)), plus(b, odd, pick(_FIXED, 4 * tap + 1))
            c, d = plus(c, even, pick(_FIXED, 4 * tap + 2)), plus(d, odd, pick(_FIXED, 4 * tap + 3))
        for row, value in ((1, a), (2, b), (3, c), (4, d)):
            store(rows, at + row * width, value)


@inlined
def _joined(real: Any, imag: Any) -> Any:
    """Samples times a complex number, from their products with its two parts."""
    return plus(real, swapped(imag), load(_SIGNS, 0))


@inlined
def _through_held(rows: Array, at: int, now: Array, size: int) -> Any:
    """Two vectors of samples through the taps of one instant."""
    width = len(now) // 2
    a = b = c = d = fill(0)
    for tap in range(size):
        real, imag = pick(now, tap), pick(now, width + tap)
        x, y = load(rows, at - 2 * tap), load(rows, at + LANES - 2 * tap)
        a, b, c, d = plus(a, real, x), plus(b, imag, x), plus(c, real, y), plus(d, imag, y)
    return _joined(a, b), _joined(c, d)


@inlined
def _through_lines(rows: Array, at: int, head: Array, size: int, share: Any) -> Any:
    """One vector through taps that have made this share of their rise."""
    width = len(head) // 4
    a = b = c = d = fill(0)
    for tap in range(size):
        x = load(rows, at - 2 * tap)
        a, b = plus(a, pick(head, tap), x), plus(b, pick(head, width + tap), x)
        c, d = plus(c, pick(head, 2 * width + tap), x), plus(d, pick(head, 3 * width + tap), x)
    return _joined(plus(a, c, share), plus(b, d, share))


@inlined
def _delayed(rows: Array, at: int, width: int, shapes: Array, row: int) -> Any:
    """Two vectors of samples, as a sparse path delays them."""
    x = y = fill(0)
    for term in range(TERMS):
        own, share = at + (max(term - 1, 0) * width - 2 * (term == 1)), pick(shapes, row + term)
        x, y = plus(x, load(rows, own), share), plus(y, load(rows, own + LANES), share)
    return x, y


@inlined
def _shares(place: int, step: int) -> Any:
    """How much of the way from knot to knot a vector of samples has made, from this place on."""
    return multiply(add(load(_COUNTING, 0), fill(place)), fill(1 / step))


@inlined
def _gains(head: Array, now: Array, own: int, held: int, place: int, step: int) -> Any:
    """One part of a path's gain, for two vectors of samples."""
    if held:
        return pick(now, own), pick(now, own)
    level, rise = pick(head, own), pick(head, len(now) + own)
    return plus(level, rise, _shares(place, step)), plus(level, rise, _shares(place + _EIGHT, step))


@inlined
def copy_into(x: Array, count: int, out: Array) -> None:
    for i in range(count):
        out[_u(i)] = x[_u(i)]


@compiled
def spread(
    job: Any, begin: int, count: int, gains: Array, delays: Array, span: Any, out: Array
) -> None:
    """A wideband channel, for `count` samples from `begin` on. `out` has room for 16 more.

    `gains` is (knots, paths), and `span` has their step, the first sample's place after knot 0, and
    for how many samples they are held, or 0. The first `dense` paths form one filter, with taps
    from `first` to before `end`. Each other path, whose whole delay is from `near` to `far`, is
    mixed from streams that they share.
    """
    (step, start, held), dense, paths, size = span, job.dense, gains.shape[1], job.end - job.first
    newest, oldest = job.first, job.end - 1
    if dense < paths:
        newest, oldest = min(newest, job.near - LOOK_AHEAD), max(oldest, job.far + TAPS // 2)
    chunk = min(max(_CHUNK, 8 * (oldest - newest)), count)
    width = ((chunk + oldest - newest) // _EIGHT + 4 | 1) * LANES  # odd, to spread over the cache
    rows = np.zeros(width * (TERMS - 1 if dense < paths else 1), _f)
    # The rows of `head` are the two parts of a level, and of its rise to the next knot. Its columns
    # are the dense filter's taps, and then the paths' gains. `now` holds them at one instant.
    taps_end = LANES * -(-size // LANES)
    columns = taps_end + LANES * -(-paths // LANES)
    head, now = np.zeros(4 * columns, _f), np.empty(2 * columns, _f)
    shapes, places = np.zeros(paths * _ROW, _f), np.empty(paths, np.intp)
    _shape_paths(delays, dense, shapes, places)
    (knot, place), summed = divmod(start, step), -1
    for first in range(0, count, chunk):
        end, past = min(first + chunk, count), begin + first - oldest
        wanted, samples = end - first + oldest - newest, rows.view(np.complex64)
        older = min(max(-past, 0), wanted)
        copy_into(samples_at(job.past, past, older), older, samples)
        copy_into(samples_at(job.x, past + older, wanted), wanted - older, samples[older:])
        if dense < paths:
            _share_streams(rows, width, oldest - job.far, oldest - job.near + end - first)
        done = first
        while done < end:  # up to the next knot or stair. Lanes that overrun are thrown away
            if knot != summed:
                for path in range(paths):
                    gain = gains[_u(knot), _u(path)]
                    change = gains[_u(knot + 1), _u(path)] - gain
                    own = taps_end + path
                    head[_u(own)], head[_u(columns + own)] = gain.real, gain.imag
                    head[_u(2 * columns + own)], head[_u(3 * columns + own)] = (
                        change.real,
                        change.imag,
                    )
                _sum_head(shapes, places, dense, job.first, taps_end, head)
                summed = knot
            run, at = held or step, oldest + done - first
            some, into, newest_at = (
                min(run - (place & run - 1), end - done),
                2 * done,
                2 * (at - job.first),
            )
            if held:
                stair = fill(((place & -held) + (held - 1) / 2) / step)
                for column in range(0, columns if dense < paths else taps_end, LANES):
                    for own in (column, columns + column):
                        store(now, own, plus(load(head, own), load(head, len(now) + own), stair))
                for i in range(0, 2 * some, 2 * LANES):
                    early, late = _through_held(rows, newest_at + i, now, size)
                    store(out, into + i, early)
                    store(out, into + i + LANES, late)
            else:
                for i in range(0, some, _EIGHT):
                    share = _shares(place + i, step)
                    store(
                        out,
                        into + 2 * i,
                        _through_lines(rows, newest_at + 2 * i, head, size, share),
                    )
            for i in range(0, some if dense < paths else 0, LANES):
                early, late = load(out, into + 2 * i), load(out, into + 2 * i + LANES)
                early_imag = late_imag = fill(0)
                for path in range(dense, paths):
                    x, y = _delayed(
                        rows, 2 * (at + i - places[_u(path)]), width, shapes, path * _ROW
                    )
                    a, c = _gains(head, now, taps_end + path, held, place + i, step)
                    early, late = plus(early, x, a), plus(late, y, c)
                    b, d = _gains(head, now, columns + taps_end + path, held, place + i, step)
                    early_imag, late_imag = plus(early_imag, x, b), plus(late_imag, y, d)
                store(out, into + 2 * i, _joined(early, early_imag))
                store(out, into + 2 * i + LANES, _joined(late, late_imag))
            place, done = place + some, done + some
            if place == step:
                knot, place = knot + 1, 0


@compiled
def turn(y: Array, count: int, rate: float, start: int) -> None:
    """Turn sample n of a cell by n x rate turns: its block's phasor, times that within a block.

    `y` has the parts of `count` samples from n = `start` on, and room for 8 more.
    """
    block = 256
    within = np.empty((2, 2 * block + LANES), _f)
    for first in range(0, block, _EIGHT):
        cosine, sine = cos_sin(plus(fill(first * rate % 1), load(_COUNTING, 0), fill(rate)))
        store(within[0], 2 * first, cosine)
        store(within[1], 2 * first, sine)
    for first in range(-(start % block), count, block):
        angle, end = (start + first) * rate % 1 * math.tau, min(first + block, count)
        cosine, sine, next_block = fill(math.cos(angle)), fill(math.sin(angle)), load(y, 2 * end)
        for i in range(max(first, 0), end, _EIGHT):
            a, b = load(within, 2 * (i - first)), load(within, 2 * (block + i - first) + LANES)
            a, b = minus(multiply(a, cosine), b, sine), plus(multiply(a, sine), b, cosine)
            x = load(y, 2 * i)
            store(y, 2 * i, _joined(multiply(x, a), multiply(x, b)))
        store(y, 2 * end, next_block)


@inlined
def _horner(terms: Any, square: Any) -> Any:
    value = terms[0]
    for term in terms[1:]:
        value = value * square + term
    return value


@compiled
def add_noise(parts: Array, key: int, first: int, rms: Any) -> None:
    """Each sample is a function of its number: SplitMix64's hash, and Box and Muller's method.

    `parts` are real and imaginary ones. Series vectorise, unlike log and sin.
    """
    stride = _u(0x9E3779B97F4A7C15)
    state, high, low = (
        _u(key) + _u(first) * stride,
        np.empty(_CHUNK, np.int32),
        np.empty(_CHUNK, np.int32),
    )
    for begin in range(0, len(parts), 2 * _CHUNK):
        count = min(_CHUNK, (len(parts) - begin) // 2)
        for i in range(count):
            word, state = state, state + stride
            word = (word ^ (word >> _u(30))) * _u(0xBF58476D1CE4E5B9)
            word = (word ^ (word >> _u(27))) * _u(0x94D049BB133111EB)
            word ^= word >> _u(31)
            high[i], low[i] = word >> _u(33), word
        for i in range(count):
            chance = _f(high[i]) + (_f(np.int32(low[i] & 255)) + _f(0.5)) * _f(1 / 256)
            bits = _f(chance).view(np.int32)
            octave = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
            near_one = np.int32(bits - (octave << 23)).view(np.float32)
            x = (near_one - _f(1)) / (near_one + _f(1))
            power = _f(np.int32(31 - octave)) * _f(math.log(2)) - x * _horner(_ATANH, x * x)
            radius = rms * np.sqrt(power)
            turns = _f(np.int32(low[i] >> 8)) * _f(2.0**-24)
            parts[_u(begin + 2 * i)] += radius * _horner(_COSINE, turns * turns)
            parts[_u(begin + 2 * i + 1)] += radius * turns * _horner(_SINE, turns * turns)
