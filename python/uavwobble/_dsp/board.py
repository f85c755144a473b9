"""A queue of filter calls that threads take without the GIL. Import this through `fast.load` alone.

The calls are rows of whole numbers in `table`, with addresses in place of arrays. Only one thread
posts. It keeps those arrays alive, and posts at most `MOST_JOBS`, until its own `serve` returns.
It needs a POSIX system.
"""

from __future__ import annotations

from time import CLOCK_MONOTONIC
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from .._base.checks import Array
from .._base.fast import kernel
from .kernels import SPREAD_TYPES, spread

MOST_JOBS = 64
#: A call is cut into pieces, so that all threads end together.
_PIECE, _MOST_PIECES = 1 << 14, 16
_ROWS, _COLUMNS = MOST_JOBS * _MOST_PIECES, 19
#: Places in `counts`, each in a cache line of its own. The first three count pieces, and only rise.
_POSTED, _TAKEN, _DONE, _WORKERS, _FAILED = range(0, 80, 16)
#: A worker looks for more for this long before it sleeps, since waking it takes the GIL.
_IDLE_NS = 1_000_000
#: It also returns after this long, since Python cannot exit before it has.
_BUSY_NS = 200_000_000

_BOARD = types.int64[::1], types.int64[:, ::1]
_part = numba.njit(inline="always")
_yield = types.ExternalFunction("sched_yield", types.int32())
_clock = types.ExternalFunction("clock_gettime", types.int32(types.int32, types.voidptr))


def new_board() -> tuple[Array, Array]:
    """`counts` and `table`."""
    return np.zeros(_FAILED + 1, np.int64), np.empty((_ROWS, _COLUMNS), np.int64)


def _atomic(result: Any, operands: int, build: Any) -> Any:
    """Types an operation on counts[place] that all threads see in the same order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return build(builder, builder.gep(data, [args[1]]), *args[2:])

    return result(_BOARD[0], types.intp, *[types.int64] * operands), generate


@intrinsic
def _read(_: Any, counts: Any, place: Any) -> Any:
    return _atomic(types.int64, 0, lambda builder, at: builder.load_atomic(at, "seq_cst", 8))


@intrinsic
def _add(_: Any, counts: Any, place: Any, term: Any) -> Any:
    return _atomic(
        types.int64, 1, lambda builder, *args: builder.atomic_rmw("add", *args, "seq_cst")
    )


@intrinsic
def _swap(_: Any, counts: Any, place: Any, old: Any, new: Any) -> Any:
    """Compare and swap. Returns whether it held `old`."""

    def build(builder: Any, *args: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(*args, "seq_cst", "seq_cst"), 1)

    return _atomic(types.boolean, 2, build)


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), generate


@_part
def _now_ns(timespec: Array) -> Any:
    _clock(np.int32(CLOCK_MONOTONIC), _pointer(timespec.ctypes.data))
    return timespec[0] * 1_000_000_000 + timespec[1]


@_part
def _samples(row: Array, column: int) -> Any:
    return carray(_pointer(row[column]), row[column + 1], np.complex64)


@kernel(types.boolean(*_BOARD, types.intp, *SPREAD_TYPES), nogil=False)
def post(
    counts: Array,
    table: Array,
    most_workers: int,
    before: Array,
    x: Array,
    gains: Array,
    delays: Array,
    plan: Any,
    held: bool,
    step: int,
    start: int,
    out: Array,
) -> bool:
    """Queue a call of `spread`. Returns True if the caller is to `serve` on one more thread."""
    behind = _read(counts, _TAKEN) < counts[_POSTED]
    reach = max(plan[2], plan[4]) - plan[1]  # each piece reads this much of its past again
    piece = max(_PIECE, 8 * reach, len(out) // _MOST_PIECES + 1)
    for first in range(0, len(out), piece):
        part, row = out[first : first + piece], table[counts[_POSTED] % _ROWS]
        row[0], row[1] = before.ctypes.data, len(before)
        row[2], row[3] = x.ctypes.data, len(x) - len(out) + first + len(part)
        row[4], row[5] = part.ctypes.data, len(part)
        row[6], row[7], row[8] = gains.ctypes.data, len(gains), gains.shape[1]
        row[9], row[10] = delays.ctypes.data, len(delays)
        row[11], row[12], row[13], row[14], row[15] = plan
        row[16], row[17], row[18] = held, step, start + first
        _add(counts, _POSTED, 1)
    workers = _read(counts, _WORKERS)
    if workers < most_workers and (behind or not workers):
        _add(counts, _WORKERS, 1)
        return True
    return False


@_part
def _filter(row: Array) -> None:
    gains = carray(_pointer(row[6]), (row[7], row[8]), np.complex64)
    delays = carray(_pointer(row[9]), (row[10], row[8]), np.float64)
    plan = row[11], row[12], row[13], row[14], row[15]
    before, x, out = _samples(row, 0), _samples(row, 2), _samples(row, 4)
    spread(before, x, gains, delays, plan, row[16] != 0, row[17], row[18], out)


@kernel(types.boolean(*_BOARD, types.boolean))
def serve(counts: Array, table: Array, worker: bool) -> bool:
    """Filter pieces. A worker returns when its time is up, and the poster once all are done.

    Returns False if a piece has failed for want of memory since the poster last returned.
    """
    timespec = np.zeros(2, np.int64)
    begun = busy = _now_ns(timespec)
    while worker or _read(counts, _DONE) < counts[_POSTED]:
        if worker and _now_ns(timespec) > min(busy + _IDLE_NS, begun + _BUSY_NS):
            break
        taken = _read(counts, _TAKEN)
        if taken >= _read(counts, _POSTED):
            _yield()
        elif _swap(counts, _TAKEN, taken, taken + 1):
            try:
                _filter(table[taken % _ROWS])
            except Exception:
                counts[_FAILED] = 1
            _add(counts, _DONE, 1)
            busy = _now_ns(timespec)
    if worker:
        _add(counts, _WORKERS, -1)
    return worker or not _swap(counts, _FAILED, 1, 0)
