"""The thread that moves every sample: from the inlets, through the air, to the outlets."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .._formats.networks.network import Network
from .air import Air, Reply
from .clock import Clock, TwoRadioClock
from .ports import Inlet, Outlet
from .sockets import log, zmq

_TICK_S = 0.02
#: The rest of a longer item is not waited for, since transmitters may not run that far ahead.
_LONGEST_ITEM = 1 << 17


class _FairLock:
    """Whoever waits gets it next. A plain lock may go back to its last holder again and again."""

    def __init__(self) -> None:
        self._queue, self._lock = threading.Lock(), threading.Lock()

    def __enter__(self) -> None:
        with self._queue:
            self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


class Exchange(threading.Thread):
    def __init__(self, network: Network) -> None:
        super().__init__(daemon=True, name="uavwobble bridge")
        self.air = Air(network)
        self.clock = (TwoRadioClock if network.two_radios else Clock)(network)
        #: Held while samples move, so that a change falls between two messages.
        self.lock = _FairLock()
        #: Called after each step that may have moved the clock, with the lock held.
        self.after_serving: Callable[[], None] | None = None
        self.stopping = threading.Event()
        self.failure: Exception | None = None
        #: When each receiver was last answered.
        self.served: dict[Outlet, float] = {}
        self._ports: list[Inlet | Outlet] = [*self.clock.inlets, *self.clock.outlets]
        self._due = 0.0

    def open(self, then: Callable[[], None] | None = None) -> None:
        """Open the sockets, call `then`, and start."""
        self._context, self._poller = zmq.Context(), zmq.Poller()
        self._context.linger = 0
        try:
            for port in reversed(self._ports):  # what cannot be bound stops it before it connects
                port.open(self._context, self._poller)
            if then:
                then()
        except BaseException:
            self._context.destroy()
            raise
        self.start()

    def run(self) -> None:
        now = wall = time.monotonic()
        try:
            while not self.stopping.is_set():
                # `now` stands still through a pause of our own, so that no peer is blamed for it.
                before, wall = wall, time.monotonic()
                now += min(wall - before, 2 * _TICK_S)
                events = dict(self._poller.poll(_TICK_S * 1e3))
                with self.lock:
                    self._step(events, now)
        except Exception as error:
            self.failure = error
            log.error(f"the bridge has stopped: {error}")
        finally:
            self._context.destroy()

    def _step(self, events: dict[object, int], now: float) -> None:
        clock, ticks = self.clock, now >= self._due
        changed = set()
        for port in self._ports:
            if ticks or port.bell in events:
                changed.add(port.radio)
                self._take(port, port.watch(now), now)
        for name in changed:  # those who have gone, before those who come
            clock.attend(clock.stations[name], now)
        for port in self._ports:
            if ticks:
                port.tick(now)
            if port.socket in events:
                if isinstance(port, Inlet):
                    self._take(port, port.receive(), now)
                else:
                    port.receive(now)
                if port.hung_up or not port.present:
                    clock.attend(clock.stations[port.radio], now)
        clock.fetch()
        if self._serve(now):
            clock.fetch()
            if self.after_serving:
                self.after_serving()
        if ticks:
            self._due = now + _TICK_S
            clock.drop_the_silent(now)

    def _take(self, port: Inlet | Outlet, samples: Array | None, now: float) -> None:
        if isinstance(port, Inlet) and samples is not None:
            self.air.levels.measure(port.radio, port.number, samples)
            if port.present:
                port.place()

    def _serve(self, now: float) -> bool:
        asking = [o for o in self.clock.outlets if o.wanted and o.present and not o.hung_up]
        horizon = self.clock.horizon(now) if asking else None
        replies = []
        for outlet in asking:
            if outlet.unsent is not None:
                self._send(outlet, outlet.unsent)
            elif reply := self._next(outlet, horizon):
                replies.append(reply)
        if replies:
            self.air.play(replies)
        for (name, port), _, _, heard in replies:
            self._send(self.clock.outlets_of[name][port], heard)
        return bool(asking)

    def _send(self, outlet: Outlet, samples: Array) -> None:
        outlet.send(samples)
        self.served[outlet] = time.monotonic()

    def _next(self, outlet: Outlet, horizon: int | None) -> Reply | None:
        start, heard = outlet.position, self.clock.heard[outlet]
        outlet.match([inlet for inlet in heard if inlet.item] or self.clock.inlets)
        stop = min(self.clock.reach(outlet), start + outlet.most)
        stop = stop if horizon is None else min(stop, horizon)
        # One message a reply, so that a change is heard at once, and sizes pass through.
        end = max((inlet.next_end(start) for inlet in heard), default=0) or stop
        stop = min(stop, max(end, start + outlet.item))
        if outlet.item <= _LONGEST_ITEM:
            stop -= (stop - start) % outlet.item
        if stop <= start:
            return None
        outlet.position = stop
        inputs = [inlet.read(start, stop) for inlet in heard]
        out = np.empty(stop - start, np.complex64)
        return Reply((outlet.radio, outlet.number), start, inputs, out)
