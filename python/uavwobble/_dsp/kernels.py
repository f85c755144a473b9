"""The compiled half of the engine. `fast.load` imports this.

`fit` prepares a frame for the planner, and `play` plays a table of jobs. Time has three scales:

- Nodes are `grid` samples apart, and hold each ray's phase and amplitude. A cell is the time from
  one node to the next. Within it, each value follows the quintic through the six nearest nodes.
- Knots are `step` samples apart, and each cell has its own step. There the rays are summed.
- Between two knots, each path's gain is a straight line.

All are powers of two, and counted from the frame's start. No kernel keeps anything from one call to
the next, so a sample's bits do not depend on which other samples are computed with it.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from .._base.checks import Array
from .._base.fast import kernel
from .._base.simd import (
    LANES,
    add,
    fill,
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
from .jobs import COPY, FLAT, JOB, NOISE, SPREAD, SPREAD_COST

_part = numba.njit(inline="always")
_step = numba.njit(error_model="numpy")
_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_f = np.float32

#: The RMS errors that chords between knots, and held taps, may each add: -69 dB.
_CHORD_ERROR, _HOLD_ERROR = 3.5e-4, 3.5e-4
_LONGEST_STEP = 1 << 14
#: So many samples, and gains at knots, stay in a core's cache.
_PIECE, _CHUNK, _MOST_GAINS = 8192, 2048, 8192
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
#: Where knots are at most this far apart, many rays are summed only at every eighth.
_DENSE_STEP, _MANY_RAYS, _THINNED = 256, 64, 8
#: The quintic through six nodes, as the share that it has taken of each of their five rises, since
#: the start of a cell. The axes are that cell, the power of the place within it, and the rise.
_RISES = np.zeros((5, 6, LANES), _f)
for _cell in range(5):
    _RISES[_cell, 1:, :5] = np.linalg.solve(
        np.vander(np.arange(6.0) - _cell, increasing=True), np.tri(6, 5, -1)
    )[1:]
#: sin(2 pi x) / x and cos(2 pi x) as polynomials in x^2, within 1e-6 for |x| up to a half.
_ROOTS = np.cos((np.arange(7) + 0.5) * math.pi / 14) / 2
_SINE = tuple(np.polyfit(_ROOTS**2, np.sin(math.tau * _ROOTS) / _ROOTS, 6).astype(_f))
_COSINE = tuple(np.polyfit(_ROOTS**2, np.cos(math.tau * _ROOTS), 6).astype(_f))
#: 2 atanh(x) / x likewise, for |x| up to 0.18.
_ATANH = tuple(_f(2 / n) for n in (7, 5, 3, 1))
_ROOT_HALF = int(_f(math.sqrt(0.5)).view(np.int32))


@kernel(types.intp(types.Array(types.complex64, 1, "C", readonly=True)))
def address(samples: Array) -> int:
    """It is four times quicker than `samples.ctypes.data`, and refuses a wrong type."""
    return samples.ctypes.data


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), generate


@_part
def _samples(address: int, first: int, count: int) -> Array:
    return carray(_pointer(address + 8 * first), count, np.complex64)


# The planner's part


@_part
def _step_for(curvature: float, grid: int) -> int:
    """A chord over the share s of a cell misses a gain by curvature s^2 / sqrt(120), RMS."""
    step = min(grid, _LONGEST_STEP)
    while step > 1 and curvature * (step / grid) ** 2 > _CHORD_ERROR * math.sqrt(120):
        step //= 2
    return step


@_part
def _sixth(row: Array, n: Any) -> Any:
    """The sixth difference."""
    outer, inner = row[n] + row[n + _u(6)], row[n + _u(1)] + row[n + _u(5)]
    return (
        outer - _f(6) * inner + _f(15) * (row[n + _u(2)] + row[n + _u(4)]) - _f(20) * row[n + _u(3)]
    )


@kernel("f8(f8[:,::1], c8[:,::1], intp[::1], intp, intp, f4[:,:,::1], f8[:,::1])")
def fit(
    turns: Array, amplitude: Array, order: Array, grid: int, least: int, nodes: Array, spans: Array
) -> float:
    """Fill a frame's `nodes` and `spans` from its rays, (rays, nodes), which are taken in `order`.

    Rays share most of their Doppler shift. Where that brings knots closer than `least` samples,
    it is taken out of the rays, and the player turns their sum by it.

    Returns the quintics' likely error over the RMS gain: its RMS, or else a sixth of its peak.
    """
    cells = len(spans)
    real, imag, power = np.empty(cells + 1, _f), np.empty(cells + 1, _f), np.empty(cells + 1, _f)
    # Sums over the rays: power x (turns a cell)^0 to 4, and the other causes of curvature.
    m0, m1, m2, m3, m4, bends, slopes, errors = np.zeros((8, cells))
    for slot in range(len(order)):
        phase, size = turns[order[slot]], amplitude[order[slot]]
        for n in range(cells + 1):
            real[n], imag[n] = size[n].real, size[n].imag
            power[n] = real[n] ** 2 + imag[n] ** 2
        for n in range(cells):
            node, later = nodes[n], _u(n + 1)
            node[0, slot], node[1, slot] = phase[n] - np.rint(phase[n]), phase[later] - phase[n]
            node[2, slot], node[3, slot] = real[n], real[later] - real[n]
            node[4, slot], node[5, slot] = imag[n], imag[later] - imag[n]
        for n in range(cells):
            p, d = np.float64(max(power[n], power[_u(n + 1)])), phase[_u(n + 1)] - phase[n]
            m0[n] += p
            m1[n] += p * d
            m2[n] += p * d**2
            m3[n] += p * d**3
            m4[n] += p * d**4
            slopes[n] += (real[_u(n + 1)] - real[n]) ** 2 + (imag[_u(n + 1)] - imag[n]) ** 2
        for n in range(cells - 1):
            one, two = _u(n + 1), _u(n + 2)
            bends[n] += power[one] * (math.tau * (phase[n] - 2 * phase[one] + phase[two])) ** 2
            bends[n] += (real[n] + real[two] - _f(2) * real[one]) ** 2
            bends[n] += (imag[n] + imag[two] - _f(2) * imag[one]) ** 2
        for n in range(cells - 5):
            errors[n] += power[_u(n + 3)] * (math.tau * _sixth(phase, _u(n))) ** 2
            errors[n] += _sixth(real, _u(n)) ** 2 + _sixth(imag, _u(n)) ** 2
    for n in range(cells):
        total = m0[n] + 1e-300
        mean, bend = m1[n] / total, math.sqrt(max(bends[max(n - 1, 0)], bends[n]) / total)
        second = m2[n] / total - mean**2
        fourth = (m4[n] - 4 * mean * m3[n] + 6 * mean**2 * m2[n]) / total - 3 * mean**4
        swell = math.sqrt(slopes[n] / total) + bend / 2
        plain = _step_for((math.tau * (m4[n] / total) ** 0.25 + swell) ** 2 + bend, grid)
        turned = _step_for((math.tau * max(fourth, 0.0) ** 0.25 + swell) ** 2 + bend, grid)
        turns_it = plain < least and turned > plain
        speed = math.tau * math.sqrt(max(second, 0.0) if turns_it else m2[n] / total) + swell
        step = turned if turns_it else plain
        held = min(step // 2, 4 * LANES)  # a stair misses a line by one step's rise over sqrt(12)
        while held and (held < LANES or speed * held / grid > _HOLD_ERROR * math.sqrt(12)):
            held //= 2
        spans[n, 0], spans[n, 1], spans[n, 2] = step, mean if turns_it else 0.0, held
    # A quintic misses by 0.006 of the sixth difference, and by five times that in an outer cell.
    errors[0], errors[cells - 6] = 25 * errors[0], 25 * errors[cells - 6]
    return 0.006 * math.sqrt(max(errors.mean(), errors.max() / 32) / (m0.mean() + 1e-300))


# From nodes to knots


@_part
def _series(terms: Any, square: Any) -> Any:
    value = fill(terms[0])
    for term in terms[1:]:
        value = plus(fill(term), value, square)
    return value


@_part
def _phasors(turns: Any) -> Any:
    """The cosines and sines of a vector. Adding 1.5 x 2^23 rounds a float to a whole number."""
    rest = subtract(turns, subtract(add(turns, fill(3 << 22)), fill(3 << 22)))
    square = multiply(rest, rest)
    return _series(_COSINE, square), multiply(rest, _series(_SINE, square))


@_part
def _along(nodes: Array, own: int, low: int, stride: int, slots: int, shares: Array) -> Any:
    """A vector of values within a cell: those at the node `own`, and shares of five rises."""
    value = load(nodes, own)
    for rise in range(5):
        value = plus(value, load(nodes, low + slots + rise * stride), pick(shares, rise))
    return value


@numba.njit(fastmath={"reassoc"})
def _sum(real: Array, imag: Array, first: int, end: int) -> Any:
    a = b = _f(0)
    for slot in range(first, end):
        a, b = a + real[_u(slot)], b + imag[_u(slot)]
    return complex(a, b)


@_step
def _sum_rays(job: Any, cell: int, knot: int, step: int, lead: float, gains: Array) -> None:
    """The paths' gains (knots, paths) from this knot of the cell on, less `lead` turns a cell."""
    slots, walks = job.slots, job.pitch != 0
    stride, near = slots * (8 if walks else 6), min(max(cell - 2, 0), job.cells - 5)
    nodes = carray(_pointer(job.nodes), job.cells * stride, np.float32)
    firsts = carray(_pointer(job.firsts), job.paths + 1, np.intp)
    pitch = carray(
        _pointer(job.pitch + 8 * (cell * job.grid // step + knot)), len(gains), np.float64
    )
    work = np.empty(2 * slots + LANES, _f)
    real, imag, shares = work[:slots], work[slots : 2 * slots], work[2 * slots :]
    paths, level = gains.shape[1], _f(job.level)
    for k in range(len(gains)):
        place = (knot + k) * step / job.grid
        store(shares, 0, _polynomial(_RISES, (cell - near) * 6 * LANES, LANES, fill(place)))
        back = fill(lead * place - np.rint(lead * place))
        for slot in range(0, slots, LANES):
            own, low = cell * stride + slot, near * stride + slot
            turns = subtract(_along(nodes, own, low, stride, slots, shares), back)
            if walks:
                lever = _along(nodes, own + 6 * slots, low + 6 * slots, stride, slots, shares)
                turns = plus(turns, lever, fill(pitch[k]))
            cosine, sine = _phasors(turns)
            a = _along(nodes, own + 2 * slots, low + 2 * slots, stride, slots, shares)
            b = _along(nodes, own + 4 * slots, low + 4 * slots, stride, slots, shares)
            store(real, slot, minus(multiply(a, cosine), b, sine))
            store(imag, slot, plus(multiply(a, sine), b, cosine))
        for path in range(paths):
            total = _sum(real, imag, firsts[path], firsts[path + 1] if paths > 1 else slots)
            gains[k, path] = complex(total.real * level, total.imag * level)


@_step
def _sum_thinned(job: Any, cell: int, knot: int, step: int, lead: float, gains: Array) -> None:
    """`_sum_rays` at every eighth knot. The others lie on quintics through those sums."""
    first, last = knot // _THINNED, (knot + len(gains) - 1) // _THINNED
    sums = np.empty((last - first + 6, gains.shape[1]), np.complex64)
    _sum_rays(job, cell, first - 2, step * _THINNED, lead, sums)
    values, shares, out = sums.view(np.float32), np.empty(LANES, _f), gains.view(np.float32)
    rises = values[1:] - values[:-1]
    for k in range(len(gains)):
        near, place = divmod(knot + k - first * _THINNED, _THINNED)
        store(shares, 0, _polynomial(_RISES, 2 * 6 * LANES, LANES, fill(place / _THINNED)))
        for part in range(out.shape[1]):
            value = values[near + 2, part]
            for rise in range(5):
                value += rises[near + rise, part] * shares[rise]
            out[k, part] = value


# From knots to samples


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


@_step
def _fade(x: Array, knots: Array, step: int, start: int, out: Array) -> None:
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


@_part
def _polynomial(table: Array, first: int, stride: int, fraction: Any) -> Any:
    value = load(table, first + (TERMS - 1) * stride)
    for power in range(TERMS - 2, -1, -1):
        value = plus(load(table, first + power * stride), value, fraction)
    return value


@_part
def _shape_paths(delays: Array, dense: int, shapes: Array, places: Array) -> None:
    """A dense path's taps and the first one's place; a sparse one's shares and whole delay."""
    for path in range(len(places)):
        whole = int(delays[path])
        fraction, at = fill(delays[path] - whole), path * _ROW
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
    """The dense paths as one filter. Its rows are the two parts of its level, and of its rise."""
    width = len(head) // 4
    for tap in range(0, size, LANES):
        a = b = c = d = fill(0)
        for path in range(dense):
            inside = first + tap - places[_u(path)]
            if -LANES < inside < TAPS:
                taps = load(shapes, path * _ROW + LANES + inside)
                a = plus(a, taps, pick(lines, 4 * path))
                b = plus(b, taps, pick(lines, 4 * path + 1))
                c = plus(c, taps, pick(lines, 4 * path + 2))
                d = plus(d, taps, pick(lines, 4 * path + 3))
        for row, value in ((0, a), (1, b), (2, c), (3, d)):
            store(head, row * width + tap, value)


@_part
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


@_part
def _joined(real: Any, imag: Any) -> Any:
    """Samples times a complex number, from their products with its two parts."""
    return plus(real, swapped(imag), load(_SIGNS, 0))


@_part
def _through_held(rows: Array, at: int, now: Array, size: int) -> Any:
    """Two vectors of samples through the taps of one instant."""
    width = len(now) // 2
    a = b = c = d = fill(0)
    for tap in range(size):
        real, imag = pick(now, tap), pick(now, width + tap)
        x, y = load(rows, at - 2 * tap), load(rows, at + LANES - 2 * tap)
        a, b, c, d = plus(a, real, x), plus(b, imag, x), plus(c, real, y), plus(d, imag, y)
    return _joined(a, b), _joined(c, d)


@_part
def _through_lines(rows: Array, at: int, head: Array, size: int, share: Any) -> Any:
    """One vector through taps that have made this share of their rise."""
    width = len(head) // 4
    a = b = c = d = fill(0)
    for tap in range(size):
        x = load(rows, at - 2 * tap)
        a, b = plus(a, pick(head, tap), x), plus(b, pick(head, width + tap), x)
        c, d = plus(c, pick(head, 2 * width + tap), x), plus(d, pick(head, 3 * width + tap), x)
    return _joined(plus(a, c, share), plus(b, d, share))


@_part
def _delayed(rows: Array, at: int, width: int, shapes: Array, row: int) -> Any:
    value = multiply(load(rows, at), pick(shapes, row))
    value = plus(value, load(rows, at - 2), pick(shapes, row + 1))
    for stream in range(1, TERMS - 1):
        value = plus(value, load(rows, at + stream * width), pick(shapes, row + 1 + stream))
    return value


@_part
def _copy(x: Array, count: int, out: Array) -> None:
    for i in range(count):
        out[_u(i)] = x[_u(i)]


@_step
def _spread(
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
    chunk = min(max(_CHUNK, 4 * (oldest - newest)), count)
    width = ((chunk + oldest - newest) // _EIGHT + 4 | 1) * LANES  # odd, to spread over the cache
    rows = np.zeros(width * (TERMS - 1 if dense < paths else 1), _f)
    head = np.empty(4 * LANES * -(-size // LANES), _f)
    now, lines = np.empty(len(head) // 2, _f), np.empty(4 * paths, _f)
    shapes, places = np.zeros(paths * _ROW, _f), np.empty(paths, np.intp)
    _shape_paths(delays, dense, shapes, places)
    per_sample, (knot, place), summed = fill(1 / step), divmod(start, step), -1
    stair = fill(0)
    for first in range(0, count, chunk):
        end, past = min(first + chunk, count), begin + first - oldest
        wanted, samples = end - first + oldest - newest, rows.view(np.complex64)
        older = min(max(-past, 0), wanted)
        _copy(_samples(job.past, past, older), older, samples)
        _copy(_samples(job.x, past + older, wanted), wanted - older, samples[older:])
        if dense < paths:
            _share_streams(rows, width, oldest - job.far, oldest - job.near + end - first)
        done = first
        while done < end:  # two vectors at a time. Lanes that overrun are thrown away
            if knot != summed:
                for path in range(paths):
                    level = gains[_u(knot), _u(path)]
                    rise = gains[_u(knot + 1), _u(path)] - level
                    lines[_u(4 * path)], lines[_u(4 * path + 1)] = level.real, level.imag
                    lines[_u(4 * path + 2)], lines[_u(4 * path + 3)] = rise.real, rise.imag
                _sum_head(lines, shapes, places, dense, job.first, size, head)
                summed = knot
            some, at = min(LANES - place % LANES, step - place, end - done), oldest + done - first
            if held and (place & (held - 1) == 0 or not done):
                stair = multiply(fill((place & -held) + (held - 1) / 2), per_sample)
                for tap in range(0, len(now), LANES):
                    store(now, tap, plus(load(head, tap), load(head, len(now) + tap), stair))
            if held:
                early, late = _through_held(rows, 2 * (at - job.first), now, size)
                store(out, 2 * done, early)
                store(out, 2 * done + LANES, late)
            for i in range(0, 0 if held and dense == paths else some, _EIGHT):
                share = (
                    stair
                    if held
                    else multiply(add(load(_COUNTING, 0), fill(place + i)), per_sample)
                )
                if held:
                    real = load(out, 2 * (done + i))
                else:
                    real = _through_lines(rows, 2 * (at + i - job.first), head, size, share)
                imag = fill(0)
                for path in range(dense, paths):
                    x = _delayed(rows, 2 * (at + i - places[_u(path)]), width, shapes, path * _ROW)
                    real = plus(
                        real, x, plus(pick(lines, 4 * path), pick(lines, 4 * path + 2), share)
                    )
                    imag = plus(
                        imag, x, plus(pick(lines, 4 * path + 1), pick(lines, 4 * path + 3), share)
                    )
                store(out, 2 * (done + i), _joined(real, imag))
            place, done = place + some, done + some
            if place == step:
                knot, place = knot + 1, 0


@_step
def _turn(y: Array, count: int, rate: float, start: int) -> None:
    """Turn sample n of a cell by n x rate turns: its block's phasor, times that within a block.

    `y` has the parts of `count` samples from n = `start` on, and room for 8 more.
    """
    block = 256
    within = np.empty((2, 2 * block + LANES), _f)
    for first in range(0, block, _EIGHT):
        cosine, sine = _phasors(plus(fill(first * rate % 1), load(_COUNTING, 0), fill(rate)))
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


@_part
def _horner(terms: Any, square: Any) -> Any:
    value = terms[0]
    for term in terms[1:]:
        value = value * square + term
    return value


@_step
def _add_noise(parts: Array, key: int, first: int, rms: Any) -> None:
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


# The player


@_step
def _delays(job: Any, cell: int, place: int) -> Array:
    """Each path's, in samples, in the middle of the `hold` samples that this place is among."""
    rows = carray(_pointer(job.delays), (job.cells + 1, job.paths), np.float64)
    delays, share = np.empty(job.paths), (place // job.hold + 0.5) * job.hold / job.grid
    for path in range(job.paths):
        delays[path] = rows[cell, path] + (rows[cell + 1, path] - rows[cell, path]) * share
    return delays


@_step
def _render(job: Any, begin: int, out: Array, scratch: Array) -> Array:
    """The link's samples from `begin` on, as many as `out` holds or fewer. They may lie in it."""
    count, late = len(out), begin - job.latency
    if job.kind != SPREAD and late < 0:
        count = min(count, -late)
    x = _samples(job.past if late < 0 else job.x, late, count)
    if job.kind == COPY:
        return x
    cell, place = divmod(job.start + begin - job.offset, job.grid)
    step, lead, held = carray(_pointer(job.spans), (job.cells, 3), np.float64)[cell]
    step, paths = int(step), job.paths if job.kind == SPREAD else 1
    knot, start = divmod(place, step)
    count = min(count, job.hold - place % job.hold, max(_MOST_GAINS // paths, 8) * step - start)
    gains = np.empty(((start + count - 1) // step + 2, paths), np.complex64)
    if job.knots:
        given, scaled = (
            _samples(job.knots, knot, len(gains)).view(np.float32),
            gains.view(np.float32),
        )
        np.multiply(given, _f(job.level), scaled.reshape(-1))
    elif step <= min(_DENSE_STEP, job.grid // 128) and job.slots >= _MANY_RAYS and not job.pitch:
        _sum_thinned(job, cell, knot, step, lead, gains)
    else:
        _sum_rays(job, cell, knot, step, lead, gains)
    y = (scratch if job.kind == SPREAD or lead or job.adds or job.weights else out)[:count]
    if job.kind == FLAT:
        _fade(x, gains.reshape(-1), step, start, y)
    else:
        delays, span = _delays(job, cell, place), (step, start, int(held))
        _spread(job, begin, count, gains, delays, span, scratch.view(np.float32))
    if lead:
        _turn(scratch.view(np.float32), count, lead / job.grid, place)
    return y


@_step
def _play_job(job: Any, begin: int, end: int) -> None:
    """The call's samples from `begin` to before `end`."""
    if job.kind == NOISE:
        parts = carray(_pointer(job.out + 8 * begin), 2 * (end - begin), np.float32)
        _add_noise(parts, job.x, job.start + begin - job.offset, _f(job.level))
        return
    piece = min(max(_PIECE, 4 * (job.far - job.first)), end - begin)  # each reads its past again
    scratch, weighed = np.empty(piece + LANES, np.complex64), np.empty(piece, np.complex64)
    while begin < end:
        out = _samples(job.out, begin, min(piece, end - begin))
        y = _render(job, begin, out, scratch)
        if job.weights:
            knot, start = divmod(job.weight_start + begin - job.offset, job.weight_step)
            _fade(
                y,
                _samples(job.weights, knot, len(y) + 2),
                job.weight_step,
                start,
                weighed[: len(y)],
            )
            y = weighed[: len(y)]
        if job.adds:
            total, term = out.view(np.float32), y.view(np.float32)
            for i in range(len(term)):
                total[i] += term[i]
        elif y.ctypes.data != out.ctypes.data:
            _copy(y, len(y), out)
        begin += len(y)


@_part
def _cost(job: Any) -> int:
    return job.count * (SPREAD_COST if job.kind == SPREAD else 1)


@kernel(
    types.void(types.Array(numba.from_dtype(JOB), 1, "C", readonly=True), types.intp, types.intp)
)
def play(jobs: Array, part: int, parts: int) -> None:
    """Play one of so many equal parts of the work.

    The outputs lie end to end, each as long as its jobs take, and the parts cut that line. So all
    that is summed in one sample is computed by one thread, in the table's order.
    """
    total = first = done = 0
    for job in jobs:
        total += _cost(job)
    while first < len(jobs):
        last, cost, low, high = first, 0, jobs[first].offset, 0
        while last < len(jobs) and jobs[last].out == jobs[first].out:
            job, last = jobs[last], last + 1
            cost, low, high = (
                cost + _cost(job),
                min(low, job.offset),
                max(high, job.offset + job.count),
            )
        shares = total * part // parts - done, total * (part + 1) // parts - done
        begin = low + int(shares[0] / max(cost, 1) * (high - low))
        end = low + int(shares[1] / max(cost, 1) * (high - low))
        for job in jobs[first:last]:
            if max(begin, job.offset) < min(end, job.offset + job.count):
                _play_job(job, max(begin, job.offset), min(end, job.offset + job.count))
        first, done = last, done + cost


# The helpers' digest, for Numba's cache: e823929d
