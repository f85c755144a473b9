"""Lets a change or a status take its time without holding the radios up.

Python runs one thread at a time. The exchange lets go of the GIL at every socket call and kernel,
and a busy thread that takes it then keeps it for 5 ms, many times a round. So work beside the
exchange runs in short slices, one for each round of the radios.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from .._base.offload import offloading
from .exchange import Exchange

_SLICE_S = 1.5e-3
#: Each look at the exchange costs it the GIL, so a rest looks ever more rarely. It then ends, or
#: slow rounds would leave no time for a record's rows.
_NAPS_S = 0.001, 0.005, 0.01, 0.015
_UNTIL_NAPS_S = *_NAPS_S, *[0.02] * 10
#: Radios that have not been served for this long are not waiting for us.
_STILL_S = 1.0


class Pacer:
    """For one job on one thread, which must not hold the exchange's lock when it gives way."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._until = time.perf_counter() + _SLICE_S

    def _needed(self) -> bool:
        last = max(self._exchange.served.values(), default=None)
        return last is not None and self._exchange.is_alive() and time.monotonic() - last < _STILL_S

    def give_way(self, *_: object) -> None:
        """Rest, if the slice is used up."""
        if time.perf_counter() >= self._until:
            self.rest()

    def rest(self, until: int = 0) -> None:
        """Until the receiver that was served last is served again, and reaches this sample.

        It ends sooner if the exchange has nothing to do.
        """
        exchange, alarm = self._exchange, threading.Event()
        if self._needed():
            served, steps = exchange.served.copy(), exchange.steps
            outlet = max(served, key=served.__getitem__)
            exchange.alarms[alarm] = outlet, max(outlet.position + 1, until)
            for nap_s in _UNTIL_NAPS_S if until else _NAPS_S:
                if alarm.wait(nap_s) or (exchange.steps == steps and not exchange.lock.locked()):
                    break
                steps = exchange.steps
            exchange.alarms.pop(alarm, None)
        self._until = time.perf_counter() + _SLICE_S

    @contextmanager
    def throughout(self) -> Iterator[None]:
        """Give way at any call within this block, and read large files in a helper process.

        It uses this thread's profiling hook, unless a profiler has that.
        """
        hooked = sys.getprofile() is None and self._needed()
        with offloading() if self._exchange.is_alive() else nullcontext():
            try:
                if hooked:
                    sys.setprofile(self.give_way)
                yield
            finally:
                if hooked:
                    sys.setprofile(None)
