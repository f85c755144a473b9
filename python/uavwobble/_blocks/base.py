"""What keeps a Python block from hanging or crashing its flowgraph.

The scheduler holds only the C++ half of a block, and crashes if the Python half is collected. But a
block that is kept for ever keeps its buffers, of which Linux allows a few thousand in all.
"""

from __future__ import annotations

import _thread
import contextvars
import ctypes
import math
import queue
import sys
import traceback
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._base import checks
from .._base.checks import Array, T
from .._model.traits import power_of_two_below

#: For each block, calls that give something true while one of its flowgraphs exists.
_owners: dict[object, list[Callable[[], object]]] = {}


def keep(block: object) -> None:
    """For `to_basic_block`, which is a block's only sign that it is being connected."""
    for other, owners in list(_owners.items()):
        if owners and not any(owner() for owner in owners):
            _owners.pop(other, None)
    graph = _connecting(sys._getframe(2))
    # A hierarchical block's C++ half can outlive its Python half, so its end cannot be seen.
    core = vars(graph).get("_impl") if isinstance(graph, gr.top_block) else None
    if core is not None:
        owner: Callable[[], object] = weakref.ref(core)
    elif graph is not None or block not in _owners:
        owner = object  # each call gives something true, for ever
    else:
        return
    if owner not in _owners.setdefault(block, []):
        _owners[block].append(owner)


def _connecting(frame: FrameType | None) -> Any:
    """The flowgraph whose `connect` or `msg_connect` runs in this frame or the one above."""
    for _ in range(2):
        if frame is None or frame.f_globals.get("__name__") != gr.hier_block2.__module__:
            break
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


EPOCH_TAG = pmt.intern("wobble_epoch")
RATE_TAG = pmt.intern("rx_rate")
WORK_DONE = -1  # gr.WORK_DONE cannot be returned from Python

_DEFAULT_BUFFER_S = 0.008
_MOST_BY_DEFAULT = 1 << 17
_MOST_FOR_ALL_PORTS = 1 << 21
_STOCK_BUFFER = 4096


class Block:
    """A mixin that goes before the GNU Radio base class."""

    gateway: Any
    _rates_told: tuple[float, float] | None = None

    def to_basic_block(self) -> Any:
        keep(self)
        return self.gateway.to_basic_block()

    def _log(self, level: str, text: str) -> None:
        """`level` is "warn" or "error"."""
        logger = getattr(self, "logger", None)  # from GNU Radio 3.10.5 on
        if logger is None:
            print(f"{self.gateway.name()} :{level}: {text}", file=sys.stderr)
        else:
            getattr(logger, level)(text.encode("utf-8", "replace").decode())

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """Log a bad live value. Raising would hang the flowgraph, or abort a Qt program."""
        try:
            yield
        except Exception as error:
            self._log("error", f"change refused: {error}")

    def _check_rate(self, tags: Iterable[Any], samp_rate: float) -> None:
        """Warn if an "rx_rate" tag among these says that the stream has another sample rate."""
        for tag in tags:
            if pmt.eq(tag.key, RATE_TAG) and pmt.is_number(tag.value):
                rate = pmt.to_python(tag.value).real
                # A radio's clock dividers miss the asked rate by a little.
                agree = math.isclose(rate, samp_rate, rel_tol=1e-4)
                if not agree and repr(self._rates_told) != repr((rate, samp_rate)):
                    self._rates_told = rate, samp_rate
                    self._log(
                        "warn",
                        f"the stream's rx_rate tag says {rate:.9g} Hz, but samp_rate is "
                        f"{samp_rate:.9g} Hz, so all times and frequencies are scaled wrongly",
                    )

    def _failed(self) -> int:
        self._log("error", f"stopped by an unexpected error:\n{traceback.format_exc()}")
        return WORK_DONE


class QuickCalls:
    """A mixin for a `gr.basic_block` with ports of scalars, and a `general_work`.

    GNU Radio's own way from a buffer to an array defines a class for each port in each call, which
    takes longer than fading a few thousand samples. Where a release does not call this method, its
    own way still leads to `general_work`.
    """

    _port_types: tuple[Sequence[Any], Sequence[Any]]
    general_work: Callable[[list[Array], list[Array]], int]
    _kept: tuple[int, int] | None = None

    def _keep_thread(self) -> None:
        """For start(). Python otherwise sets the scheduler's thread up anew for every call."""
        if self._kept is None:
            self._kept = _thread.get_ident(), _ensure_state()

    def _free_thread(self) -> None:
        """For stop(), which the scheduler calls in the same thread."""
        kept = self._kept
        if kept is not None and kept[0] == _thread.get_ident():
            _release_state(kept[1])
        self._kept = None

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        takes, gives = self._port_types
        return self.general_work(
            list(map(_array, inputs, takes, available)),
            [_array(buffer, kind, room) for buffer, kind in zip(outputs, gives)],
        )


_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_ensure_state = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_release_state = ctypes.PYFUNCTYPE(None, ctypes.c_int)(("PyGILState_Release", ctypes.pythonapi))
_Memory: Any = ctypes.c_char * (2**31 - 1)  # only a view: nothing of this size is allocated


def _array(capsule: Any, kind: Any, count: int) -> Array:
    return np.frombuffer(_Memory.from_address(_address(capsule, None)), kind, count)


def aside(action: Callable[[], T]) -> T:
    """`action()`, run in a thread of its own. Getters and setters take their locks only so.

    A signal handler may interrupt the main thread anywhere, and call stop() and wait(). A lock that
    this thread then held would keep the block's thread from ever ending.
    """
    outcome: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def run() -> None:
        try:
            outcome.put((action(), None))
        except BaseException as error:
            outcome.put((None, error))

    try:
        _thread.start_new_thread(contextvars.copy_context().run, (run,))
    except RuntimeError:  # Python is shutting down
        run()
    result, error = outcome.get()
    if error is not None:
        raise error
    return result  # type: ignore[no-any-return]


def subscribers(block: Any, port: Any) -> list[str]:
    """The aliases of the blocks that a message port leads to."""
    found = block.message_subscribers(port)
    return [str(pmt.car(pmt.nth(n, found))) for n in range(pmt.length(found))]


def call_size(buffer_samples: int | None, samp_rate: float, ports: int) -> int:
    """How many samples the buffers should offer a call; 1 keeps GNU Radio's own size."""
    if buffer_samples is None:
        most = min(_MOST_BY_DEFAULT, _MOST_FOR_ALL_PORTS // ports)
        size = power_of_two_below(_DEFAULT_BUFFER_S * samp_rate, most)
    else:
        size = checks.whole("buffer_samples", buffer_samples)
    return size if size > _STOCK_BUFFER else 1


def send(outputs: list[Array], values: Sequence[Any], count: int) -> None:
    """Fill `count` items of each output, and the one after them.

    The Qt vector sink draws the item after the one it is given, which would be many updates old.
    """
    for out, value in zip(outputs, values):
        out[: count + 1] = value


def message_values(message: Any) -> Any:
    """A dict message, or a (key . value) pair as Qt widgets send it, as a Python dict."""
    try:
        if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
            return {pmt.symbol_to_string(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
        values = pmt.to_python(message)
    except Exception:
        raise ValueError("a message must be a dict of plain values") from None
    return {} if values is None else values
