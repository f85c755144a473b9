"""The bridge's two kinds of socket: one for each transmit antenna, one for each receive antenna."""

from __future__ import annotations

import bisect
import math
from typing import Any

import numpy as np

from .._base.checks import Array
from .levels import SampleDecoder
from .sockets import accepts, attach, close, events, log, zmq

#: OpenAirInterface zeroes what a reply holds beyond this.
MAX_REPLY_SAMPLES = 300_000
#: A request for this many items is not for long vectors, and the usual short ones divide the other.
_MANY_ITEMS, _SHORT_VECTORS = 1024, 230_400
_REQUEST = b"\xff"
_NO_REQ = (
    "no REQ socket: use GNU Radio's ZMQ REQ Source, or take rx_type out of srsRAN's device_args"
)
_REFUSALS, _RETRY_S = 3, 0.5
_RIVAL_S = 0.5
_NOW, _MORE = int(zmq.DONTWAIT), int(zmq.SNDMORE | zmq.DONTWAIT)
#: To lend a buffer wakes a thread of pyzmq's, which costs more than a short copy.
_COPY_BYTES = 1 << 20


class Port:
    socket: Any
    monitor: Any

    def __init__(self, radio: str, number: int, address: str) -> None:
        self.radio, self.number, self.address = radio, number, address
        self.connected = False
        #: Whether it runs on the clock, so that others wait for it.
        self.present = False
        #: The clock's number of its next sample, and the peer's own number of it.
        self.position = self.count = 0
        #: All that have passed, of every peer.
        self.samples = 0
        #: Set when its peer has gone, until the clock has dealt with that.
        self.hung_up = False

    @property
    def ready(self) -> bool:
        """Whether its peer has shown that it runs."""
        raise NotImplementedError

    def _attach(self, method: str, watched: int, poller: Any) -> None:
        socket = self.socket
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 5, 1
        self.monitor = socket.get_monitor_socket(watched)
        attach(socket, method, self.address)
        #: Rings when the monitor may have news. To poll the monitor itself costs system calls.
        self.bell = self.monitor.getsockopt(zmq.FD)
        for each in (self.socket, self.bell):
            poller.register(each, zmq.POLLIN)


class Inlet(Port):
    """Requests a transmitter's samples, and holds them until every receiver has passed them."""

    def __init__(self, radio: str, number: int, address: str) -> None:
        super().__init__(radio, number, address)
        #: Messages that have no time on the clock yet, and their length.
        self.waiting: list[Array] = []
        self.unplaced = 0
        self.asked = False
        #: The greatest common divisor of its peer's messages' lengths; 0 before the first.
        self.item = 0
        self._pieces: list[Array] = []
        self._ends: list[int] = []
        self._retry: float | None = None
        self._refusals = 0

    @property
    def ready(self) -> bool:
        return bool(self.waiting)

    @property
    def messages(self) -> int:
        return len(self._pieces) + len(self.waiting)

    def open(self, context: Any, poller: Any) -> None:
        self._context, self._poller = context, poller
        self._reader, self._fresh = SampleDecoder(self.address), True
        self.socket = context.socket(zmq.REQ)
        self.socket.reconnect_ivl = 50
        self._attach("connect", zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED, poller)

    def _reopen(self) -> None:
        """A REQ socket would wait for ever for the answer of a transmitter that has gone."""
        for each in (self.socket, self.bell):
            self._poller.unregister(each)
        close(self.socket, self.monitor)
        self.connected, self.asked, self._retry = False, False, None
        self.open(self._context, self._poller)

    def watch(self, now: float) -> Array | None:
        """Follow the connection. Returns the last samples of a peer that has gone."""
        for event, _ in events(self.monitor):
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connected, self._retry, self._refusals = True, None, 0
            elif self.connected:
                last = self.receive() if self.asked and self.socket.poll(0) else None
                self.hung_up = True
                self._reopen()
                return last
            elif self._retry is None:
                # A process that is being killed refuses too, but not for long.
                self._refusals += 1
                self._retry = now + (0.05 if self._refusals < _REFUSALS else _RETRY_S)
                if self._refusals >= _REFUSALS:
                    self._explain_refusal()
        return None

    def _explain_refusal(self) -> None:
        for kind, name in ((zmq.SUB, "PUB"), (zmq.PULL, "PUSH")):
            if accepts(self._context, self.address, kind):
                raise ValueError(
                    f"{self.address} is a {name} socket, but the bridge needs a REP socket: use "
                    "GNU Radio's ZMQ REP Sink, or take tx_type out of srsRAN's device_args"
                )
        if self._refusals == _REFUSALS:
            log.warning(f"{self.address} does not answer as a REP socket; the bridge keeps trying")

    def tick(self, now: float) -> None:
        if self._retry is not None and now > self._retry:
            self._reopen()

    def ask(self) -> None:
        try:
            self.socket.send(_REQUEST, _NOW)
        except zmq.Again:  # it has just gone
            return
        self.asked = True

    def receive(self) -> Array:
        frame = self.socket.recv(copy=False)
        self.asked = False
        if frame.more:  # a key may come first
            frame = self.socket.recv_multipart(copy=False)[-1]
        samples = self._reader.read(frame.buffer)
        if len(samples):
            self.item, self._fresh = math.gcd(0 if self._fresh else self.item, len(samples)), False
            self.waiting.append(samples)
            self.unplaced += len(samples)
            self.samples += len(samples)
        return samples

    def place(self) -> None:
        """Put the waiting messages on the clock."""
        for piece in self.waiting:
            self.position += len(piece)
            self._pieces.append(piece)
            self._ends.append(self.position)
        self.count += self.unplaced
        self.waiting, self.unplaced = [], 0

    def next_end(self, start: int) -> int:
        """Where the first message after `start` ends; 0 if there is none."""
        index = bisect.bisect_right(self._ends, start)
        return self._ends[index] if index < len(self._ends) else 0

    def read(self, start: int, stop: int) -> Array | None:
        """The samples of this time, or None if it sent none."""
        joined = None
        for index in range(bisect.bisect_right(self._ends, start), len(self._ends)):
            piece, end = self._pieces[index], self._ends[index]
            first = end - len(piece)
            if first >= stop:
                break
            if first <= start and stop <= end:
                return piece[start - first : stop - first]
            if joined is None:
                joined = np.zeros(stop - start, np.complex64)
            low, high = max(start, first), min(stop, end)
            joined[low - start : high - start] = piece[low - first : high - first]
        return joined

    def forget(self, before: int) -> None:
        if passed := bisect.bisect_right(self._ends, before):
            del self._pieces[:passed], self._ends[:passed]


class Outlet(Port):
    """Answers one receiver's requests."""

    def __init__(self, radio: str, number: int, address: str) -> None:
        super().__init__(radio, number, address)
        #: How many items the open request may get; 0 if there is none.
        self.wanted = 0
        #: How many samples are taken for one item.
        self.item = 1
        #: Whether the receiver names a number, as GNU Radio's does and srsRAN's does not.
        self.counts = False
        #: Faded samples that a receiver went away from.
        self.unsent: Array | None = None
        self._envelope: list[bytes] = []
        self._peer: tuple[bytes, int] | None = None  # its identity and its file descriptor
        self._rival: tuple[list[Any], float] | None = None
        self._replaced: set[bytes] = set()
        #: Whether each connection has asked yet, and how many handshakes have not ended.
        self._open: dict[int, bool] = {}
        self._greetings = 0
        self._doubted = False

    @property
    def ready(self) -> bool:
        return self.wanted > 0

    def open(self, context: Any, poller: Any) -> None:
        # A ROUTER, unlike a REP, tells who asks, and when that peer has gone.
        self.socket = socket = context.socket(zmq.ROUTER)
        socket.router_mandatory, socket.maxmsgsize, socket.sndhwm = 1, 1 << 16, 16
        self._attach("bind", zmq.EVENT_ALL, poller)

    def watch(self, now: float) -> None:
        for event, descriptor in events(self.monitor):
            if event == zmq.EVENT_ACCEPTED:
                self._open[descriptor] = False
                self._greetings += 1
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._greetings -= 1
            elif event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
                self._greetings -= 1
                self._doubt()
            elif event == zmq.EVENT_DISCONNECTED:
                self._lose(descriptor)
        self.connected = len(self._open) > self._greetings

    def _doubt(self) -> None:
        """A socket of another kind that hangs up first looks like a check of the port."""
        if not self._doubted:
            self._doubted = True
            log.warning(f"something at {self.address} went without a greeting. If it was {_NO_REQ}")

    def _lose(self, descriptor: int) -> None:
        self._open.pop(descriptor, None)
        if self._greetings > list(self._open.values()).count(False):  # ZeroMQ has refused it
            raise ValueError(f"what connects to {self.address} is {_NO_REQ}")
        if self._rival and self._rival[0][-1].get(zmq.SRCFD) == descriptor:
            self._rival = None
        if self._peer and self._peer[1] == descriptor:
            self._hang_up()

    def _hang_up(self) -> None:
        self._peer, self.wanted, self.hung_up = None, 0, True

    def tick(self, now: float) -> None:
        """A second receiver takes over from one that has gone, or that asks no more."""
        if self._rival is None or (self._peer and now < self._rival[1]):
            return
        if self._peer:
            if self.wanted:
                raise self._two_receivers()
            self._replaced = {self._peer[0]}
            self._hang_up()
        (request, _), self._rival = self._rival, None
        self._accept(request)

    def _two_receivers(self) -> ValueError:
        return ValueError(
            f"two receivers ask at {self.address}, and each would get half the samples: "
            "give each a radio with its own address in a network file"
        )

    def receive(self, now: float) -> None:
        request = [self.socket.recv(copy=False)]
        while request[-1].more:
            request.append(self.socket.recv(copy=False))
        identity = request[0].bytes
        if self._peer and identity == self._peer[0]:
            if self._rival and now > self._rival[1]:
                raise self._two_receivers()
            self._accept(request)
            return
        self.watch(now)
        descriptor = request[-1].get(zmq.SRCFD)
        if descriptor not in self._open:
            return  # it has gone already
        self._open[descriptor] = True
        if identity in self._replaced or (self._peer and self._rival):
            raise self._two_receivers()
        if self._peer:
            self._rival = request, now + _RIVAL_S
        else:
            self._accept(request)

    def _accept(self, request: list[Any]) -> None:
        *self._envelope, body = [frame.bytes for frame in request]
        self._peer = self._peer or (self._envelope[0], request[-1].get(zmq.SRCFD))
        self.counts = len(body) == 4
        asked = int.from_bytes(body, "little") if self.counts else 0
        self.wanted = min(asked or MAX_REPLY_SAMPLES, MAX_REPLY_SAMPLES)

    def match(self, inlets: list[Inlet]) -> None:
        """GNU Radio's source counts vectors of a length that it never states, and dies of a part
        of one. It keeps what it gets beyond its request, so any multiple of that length will do.
        """
        self.item = (math.gcd(*(inlet.item for inlet in inlets)) or 1) if self.counts else 1
        if self.item > MAX_REPLY_SAMPLES and self.wanted >= _MANY_ITEMS:
            self.item = math.gcd(self.item, _SHORT_VECTORS)

    @property
    def most(self) -> int:
        """How many samples the open request may get."""
        return min(self.wanted, max(MAX_REPLY_SAMPLES // self.item, 1)) * self.item

    def send(self, samples: Array) -> None:
        reply = samples[: self.most]
        try:
            for frame in self._envelope:
                self.socket.send(frame, _MORE)
            self.socket.send(reply, _NOW, copy=reply.nbytes < _COPY_BYTES)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            self._hang_up()
            self.unsent = samples
            return
        self.unsent = samples[len(reply) :] if len(reply) < len(samples) else None
        self.wanted = 0
        self.count += len(reply)
        self.samples += len(reply)
