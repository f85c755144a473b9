"""The compiled player: `play` plays a table of jobs. `fast.load` imports this.

Time has three scales:

- Nodes are `grid` samples apart, and hold each ray's phase and amplitude. A cell is the time from
  one node to the next. Within it, each value follows the quintic through the six nearest nodes.
- Knots are `step` samples apart, and each cell has its own step. There the rays are summed.
- Between two knots, each path's gain is a straight line.

All are powers of two, and counted from the frame's start. No kernel keeps anything from one call to
the next, so a sample's bits do not depend on which other samples are computed with it.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import carray, types

from .._base.checks import Array
from .._base.fast import kernel
from .._base.simd import (
    LANES,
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
)
from .filters import (
    add_noise,
    copy_into,
    cos_sin,
    fade,
    pointer,
    polynomial,
    samples_at,
    spread,
    turn,
)
from .jobs import COPY, FLAT, JOB, NOISE, SPREAD, SPREAD_COST

_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_f = np.float32

#: So many samples, and gains at knots, stay in a core's cache.
_PIECE, _MOST_GAINS = 8192, 8192
#: Where knots are at most this far apart, many rays are summed only at every eighth.
_DENSE_STEP, _MANY_RAYS, _THINNED = 256, 64, 8
#: The quintic through six nodes, as the share that it has taken of each of their five rises, since
#: the start of a cell. The axes are that cell, the power of the place within it, and the rise.
_RISES = np.zeros((5, 6, LANES), _f)
for _cell in range(5):
    _RISES[_cell, 1:, :5] = np.linalg.solve(
        np.vander(np.arange(6.0) - _cell, increasing=True), np.tri(6, 5, -1)
    )[1:]


@kernel(types.intp(types.Array(types.complex64, 1, "C", readonly=True)))
def address(samples: Array) -> int:
    """It is four times quicker than `samples.ctypes.data`, and refuses a wrong type."""
    return samples.ctypes.data


@inlined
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


@compiled
def _sum_rays(job: Any, cell: int, knot: int, step: int, lead: float, gains: Array) -> None:
    """The paths' gains (knots, paths) from this knot of the cell on, less `lead` turns a cell."""
    slots, walks = job.slots, job.pitch != 0
    stride, near = slots * (8 if walks else 6), min(max(cell - 2, 0), job.cells - 5)
    nodes = carray(pointer(job.nodes), job.cells * stride, np.float32)
    firsts = carray(pointer(job.firsts), job.paths + 1, np.intp)
    pitch = carray(
        pointer(job.pitch + 8 * (cell * job.grid // step + knot)), len(gains), np.float64
    )
    work = np.empty(2 * slots + LANES, _f)
    real, imag, shares = work[:slots], work[slots : 2 * slots], work[2 * slots :]
    paths, level = gains.shape[1], _f(job.level)
    for k in range(len(gains)):
        place = (knot + k) * step / job.grid
        store(
            shares,
            0,
            polynomial(
                _RISES, (cell - near) * 6 * LANES, LANES, fill(place + job.shift / job.grid)
            ),
        )
        back = fill(lead * place - np.rint(lead * place))
        for slot in range(0, slots, LANES):
            own, low = cell * stride + slot, near * stride + slot
            turns = subtract(_along(nodes, own, low, stride, slots, shares), back)
            if walks:
                lever = _along(nodes, own + 6 * slots, low + 6 * slots, stride, slots, shares)
                turns = plus(turns, lever, fill(pitch[k]))
            cosine, sine = cos_sin(turns)
            a = _along(nodes, own + 2 * slots, low + 2 * slots, stride, slots, shares)
            b = _along(nodes, own + 4 * slots, low + 4 * slots, stride, slots, shares)
            store(real, slot, minus(multiply(a, cosine), b, sine))
            store(imag, slot, plus(multiply(a, sine), b, cosine))
        for path in range(paths):
            first, end = firsts[path], firsts[path + 1] if paths > 1 else slots
            total = (
                _sum(real, imag, first, end)
                if end - first > 1
                else complex(real[first], imag[first])
            )
            gains[k, path] = complex(total.real * level, total.imag * level)


@compiled
def _sum_thinned(job: Any, cell: int, knot: int, step: int, lead: float, gains: Array) -> None:
    """`_sum_rays` at every eighth knot. The others lie on quintics through those sums."""
    first, last = knot // _THINNED, (knot + len(gains) - 1) // _THINNED
    sums = np.empty((last - first + 6, gains.shape[1]), np.complex64)
    _sum_rays(job, cell, first - 2, step * _THINNED, lead, sums)
    values, shares, out = sums.view(np.float32), np.empty(LANES, _f), gains.view(np.float32)
    rises = values[1:] - values[:-1]
    for k in range(len(gains)):
        near, place = divmod(knot + k - first * _THINNED, _THINNED)
        store(shares, 0, polynomial(_RISES, 2 * 6 * LANES, LANES, fill(place / _THINNED)))
        for part in range(out.shape[1]):
            value = values[near + 2, part]
            for rise in range(5):
                value += rises[near + rise, part] * shares[rise]
            out[k, part] = value


@compiled
def _delays(job: Any, cell: int, place: int) -> Array:
    """Each path's, in samples, in the middle of the `hold` samples that this place is among."""
    rows = carray(pointer(job.delays), (job.cells + 1, job.paths), np.float64)
    delays, share = np.empty(job.paths), (place // job.hold + 0.5) * job.hold / job.grid
    for path in range(job.paths):
        delays[path] = rows[cell, path] + (rows[cell + 1, path] - rows[cell, path]) * share
    return delays


@compiled
def _render(job: Any, begin: int, out: Array, scratch: Array) -> Array:
    """The link's samples from `begin` on, as many as `out` holds or fewer. They may lie in it."""
    count, late = len(out), begin - job.latency
    if job.kind != SPREAD and late < 0:
        count = min(count, -late)
    x = samples_at(job.past if late < 0 else job.x, late, count)
    if job.kind == COPY:
        return x
    cell, place = divmod(job.start + begin - job.offset, job.grid)
    step, lead, held = carray(pointer(job.spans), (job.cells, 3), np.float64)[cell]
    step, paths = int(step), job.paths if job.kind == SPREAD else 1
    knot, start = divmod(place, step)
    count = min(count, job.hold - place % job.hold, max(_MOST_GAINS // paths, 8) * step - start)
    gains = np.empty(((start + count - 1) // step + 2, paths), np.complex64)
    if job.knots:
        given, scaled = (
            samples_at(job.knots, knot, len(gains)).view(np.float32),
            gains.view(np.float32),
        )
        np.multiply(given, _f(job.level), scaled.reshape(-1))
    elif step <= min(_DENSE_STEP, job.grid // 128) and job.slots >= _MANY_RAYS and not job.pitch:
        _sum_thinned(job, cell, knot, step, lead, gains)
    else:
        _sum_rays(job, cell, knot, step, lead, gains)
    y = (scratch if job.kind == SPREAD or lead or job.adds or job.weights else out)[:count]
    if job.kind == FLAT:
        fade(x, gains.reshape(-1), step, start, y)
    else:
        delays, span = _delays(job, cell, place), (step, start, int(held))
        spread(job, begin, count, gains, delays, span, scratch.view(np.float32))
    if lead:
        turn(scratch.view(np.float32), count, lead / job.grid, place)
    return y


@compiled
def _play_job(job: Any, begin: int, end: int) -> None:
    """The call's samples from `begin` to before `end`."""
    if job.kind == NOISE:
        parts = carray(pointer(job.out + 8 * begin), 2 * (end - begin), np.float32)
        add_noise(parts, job.x, job.start + begin - job.offset, _f(job.level))
        return
    piece = min(max(_PIECE, 4 * (job.far - job.first)), end - begin)  # each reads its past again
    scratch, weighed = np.empty(piece + LANES, np.complex64), np.empty(piece, np.complex64)
    while begin < end:
        out = samples_at(job.out, begin, min(piece, end - begin))
        y = _render(job, begin, out, scratch)
        if job.weights:
            knot, start = divmod(job.weight_start + begin - job.offset, job.weight_step)
            fade(
                y,
                samples_at(job.weights, knot, len(y) + 2),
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
            copy_into(y, len(y), out)
        begin += len(y)


@inlined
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


# The helpers' digest, for Numba's cache: c178952d
