"""ZeroMQ peers on loopback that behave as srsRAN's radio does."""

import contextlib
import itertools
import math
import socket
import threading

import numpy as np
import zmq
from flowgraphs import wait_for


def free_addresses(count):
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"tcp://127.0.0.1:{server.getsockname()[1]}" for server in held]


@contextlib.contextmanager
def transmitter(address, x, sizes):
    """Answers each request with the next piece of `x`. Yields the requests that it has had."""
    requests, done = [], threading.Event()

    def serve(rep):
        first, size = 0, itertools.cycle(sizes)
        while not done.is_set():
            if first < len(x) and rep.poll(20):
                requests.append(rep.recv())
                piece = x[first : first + next(size)]
                rep.send(piece.tobytes())
                first += len(piece)
            elif first >= len(x):
                done.wait()

    with zmq.Context() as context, context.socket(zmq.REP) as rep:
        rep.linger = 0
        rep.bind(address)
        thread = threading.Thread(target=serve, args=[rep])
        thread.start()
        try:
            yield requests
        finally:
            done.set()
            thread.join()


@contextlib.contextmanager
def requester(address):
    with zmq.Context() as context, context.socket(zmq.REQ) as req:
        req.linger, req.rcvtimeo = 0, 60_000
        req.connect(address)
        yield req


def receive(req, count):
    """Replies until there are `count` samples."""
    replies = []
    while sum(map(len, replies)) < count:
        req.send(b"\xff")
        replies.append(np.frombuffer(req.recv(), np.complex64))
    return replies


def radios(*names):
    """The radios of a network, each on two free ports."""
    free = iter(free_addresses(2 * len(names)))
    return {name: {"from": next(free), "to": next(free)} for name in names}


class Radio:
    """Runs in lock step on a thread, as srsRAN does. `x` is what it sends, and then zeros.

    It asks from the moment that it opens. Before it waits for a block, it has sent up to that
    block's end, and `ahead` samples more. It rests once it has come to sample `until`. With lists
    of addresses, `x` and `heard` have a row a port. With `sixteen_bits` it receives as
    OpenAirInterface does: it rounds and clips, and zeroes a reply beyond 300,000 samples.
    """

    def __init__(self, addresses, x, sizes=(1000,), ahead=0, until=math.inf, sixteen_bits=False):
        self.x, self.until, self.sent = x, until, 0
        self._sizes, self._ahead, self._addresses = itertools.cycle(sizes), ahead, addresses
        self._replies = [[np.zeros(0, np.complex64)] for _ in np.atleast_1d(addresses["to"])]
        self._counts, self._sixteen_bits = [0] * len(self._replies), sixteen_bits
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    @property
    def heard(self):
        count = self.received
        rows = np.array([np.concatenate(replies)[:count] for replies in self._replies])
        return rows[0] if isinstance(self._addresses["to"], str) else rows

    @property
    def received(self):
        return min(self._counts)

    def _wait(self, socket):
        while not socket.poll(20):
            if self._done.is_set():
                raise EOFError
        return socket.recv()

    def _run(self):
        context = zmq.Context()
        try:
            txs = [context.socket(zmq.REP) for _ in np.atleast_2d(self.x)]
            rxs = [context.socket(zmq.REQ) for _ in self._replies]
            for tx, address in zip(txs, np.atleast_1d(self._addresses["from"]).tolist()):
                tx.bind(address)
            for rx, address in zip(rxs, np.atleast_1d(self._addresses["to"]).tolist()):
                rx.connect(address)
                rx.send(b"\xff")
            with contextlib.suppress(EOFError):
                self._step(txs, rxs)
        finally:
            context.destroy(0)

    def _step(self, txs, rxs):
        now = 0
        while not self._done.is_set():
            if now >= self.until:
                self._done.wait(0.005)
                continue
            now += (size := next(self._sizes))
            while self.sent < now + self._ahead:
                for tx, piece in zip(txs, np.atleast_2d(self.x)[:, self.sent : self.sent + size]):
                    self._wait(tx)
                    tx.send(np.pad(piece, (0, size - len(piece))).astype(np.complex64))
                self.sent += size
            for port, rx in enumerate(rxs):
                while self._counts[port] < now:
                    reply = np.frombuffer(self._wait(rx), np.complex64)
                    self._replies[port].append(rounded(reply) if self._sixteen_bits else reply)
                    self._counts[port] += len(reply)
                    rx.send(b"\xff")


def rounded(reply):
    steps = np.clip(np.rint(reply.view(np.float32) * 32767), -32768, 32767).view(np.complex64)
    steps[300_000:] = 0
    return steps / np.float32(32767)


def device(*ends):
    """The addresses of several radios, as the ports of one."""
    return {key: [each[key] for each in ends] for key in ("from", "to")}


def run_to(sample, *some):
    for each in some:
        each.until = sample
    wait_for(lambda: all(each.received >= sample for each in some))
