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
from .._base.simd import LANES, add, fill, load, minus, multiply, pick, plus, store, subtract
from . import farrow
from .farrow import LOOK_AHEAD, TAPS, TERMS
from .jobs import COPY, FLAT, JOB, NOISE, SPREAD, SPREAD_COST

_part = numba.njit(inline="always")
_step = numba.njit(error_model="numpy")
_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_f = np.float32

#: Where that costs no accuracy to speak of, a filter's taps are held for so many samples.
HOLD = 32
#: The RMS errors that chords between knots, and held taps, may add: -69 and -66 dB.
_CHORD_ERROR, _HOLD_ERROR = 3.5e-4, 5e-4
_LONGEST_STEP = 1 << 14
#: So many samples, and gains at knots, stay in a core's cache.
_PIECE, _CHUNK, _MOST_GAINS = 8192, 2048, 8192
_ROW = 4 * LANES  # a path's taps, with a vector of zeros before them and more than one after

_POLYNOMIALS = np.pad(farrow.polynomials(), [(0, 0), (0, 0), (0, 2 * LANES - TAPS)]).ravel()
_FIXED = farrow.shared_filters()[0].T.ravel()
_SHARES = np.pad(farrow.shared_filters()[1], [(0, 0), (0, LANES - TERMS)]).ravel()
_COUNTING = np.arange(LANES, dtype=_f)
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
        held = step > HOLD and speed * HOLD / grid <= _HOLD_ERROR * math.sqrt(12)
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


@_step
def _spread(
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

    `gains` is (knots, paths), and `delays` is (paths,). The first `dense` paths form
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
    per_sample = fill(1 / step)
    _shape_paths(delays, dense, shapes, places)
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


@_step
def _turn(y: Array, rate: float, start: int) -> None:
    """Turn sample n of a cell by n x rate turns: its block's phasor, times that within a block."""
    block = 16 * LANES
    within = np.empty(2 * block, _f)
    for first in range(0, block, LANES):
        cosine, sine = _phasors(plus(fill(first * rate % 1), load(_COUNTING, 0), fill(rate)))
        store(within, first, cosine)
        store(within, block + first, sine)
    for first in range(-(start % block), len(y), block):
        angle = (start + first) * rate % 1 * math.tau
        cosine, sine = _f(math.cos(angle)), _f(math.sin(angle))
        for i in range(max(-first, 0), min(block, len(y) - first)):
            a, b, x = within[_u(i)], within[_u(block + i)], y[_u(first + i)]
            a, b = a * cosine - b * sine, a * sine + b * cosine
            y[_u(first + i)] = complex(x.real * a - x.imag * b, x.real * b + x.imag * a)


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
def _render(job: Any, begin: int, y: Array) -> int:
    """The link's output from the call's sample `begin` on. Returns how much of `y` it filled."""
    count, late = len(y), begin - job.latency
    if job.kind != SPREAD and late < 0:
        count = min(count, -late)
    x = _samples(job.past if late < 0 else job.x, late, count)
    if job.kind == COPY:
        for i in range(count):
            y[i] = x[i]
        return count
    cell, place = divmod(job.start + begin - job.offset, job.grid)
    step, lead, held = carray(_pointer(job.spans), (job.cells, 3), np.float64)[cell]
    step, paths = int(step), job.paths if job.kind == SPREAD else 1
    knot, start = divmod(place, step)
    count = min(count, job.hold - place % job.hold, max(_MOST_GAINS // paths, 8) * step - start)
    knots = (start + count - 1) // step + 2
    gains = np.empty((knots, paths), np.complex64)
    if job.knots:
        given, level, scaled = _samples(job.knots, knot, knots), _f(job.level), gains.ravel()
        for k in range(knots):
            scaled[k] = complex(given[k].real * level, given[k].imag * level)
    else:
        _sum_rays(job, cell, knot, step, lead, gains)
    if job.kind == FLAT:
        _fade(x, gains.ravel(), step, start, y[:count])
    else:
        plan, reach = (
            (job.dense, job.first, job.end, job.near, job.far),
            max(job.end, job.far + TAPS),
        )
        before, x = _samples(job.past, -reach, reach), _samples(job.x, 0, begin + count)
        _spread(before, x, gains, _delays(job, cell, place), plan, held > 0, step, start, y[:count])
    if lead:
        _turn(y[:count], lead / job.grid, place)
    return count


@_step
def _play_job(job: Any, begin: int, end: int) -> None:
    """The call's samples from `begin` to before `end`."""
    if job.kind == NOISE:
        parts = carray(_pointer(job.out + 8 * begin), 2 * (end - begin), np.float32)
        _add_noise(parts, job.x, job.start + begin - job.offset, _f(job.level))
        return
    piece = min(max(_PIECE, 4 * (job.far - job.first)), end - begin)  # each reads its past again
    scratch = np.empty(2 * piece if job.adds or job.weights else 0, np.complex64)
    while begin < end:
        out = _samples(job.out, begin, min(piece, end - begin))
        y = scratch[: len(out)] if len(scratch) else out
        count = _render(job, begin, y)
        if job.weights:
            knot, start = divmod(job.weight_start + begin - job.offset, job.weight_step)
            weighed = scratch[piece : piece + count] if job.adds else out[:count]
            _fade(y, _samples(job.weights, knot, count + 2), job.weight_step, start, weighed)
            y = weighed
        if job.adds:
            total, term = out.view(np.float32), y.view(np.float32)
            for i in range(2 * count):
                total[i] += term[i]
        begin += count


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


# The helpers' digest, for Numba's cache: c8430407
