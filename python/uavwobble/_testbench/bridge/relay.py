"""One direction of the bridge: requests samples upstream, fades them, and serves them downstream.

Every sample is passed on, so peers that run in lock step never wait for each other. One request is
kept waiting upstream, which halves the delay; its samples are faded when the receiver asks.
"""

from __future__ import annotations

import sys
import threading
from typing import Any

import numpy as np

from ..._dsp.link import Settings
from ..._dsp.noise import Noise
from ..._dsp.player import Player
from ..._optional import require

zmq = require("zmq", "pyzmq", "The bridge")

#: The most that srsRAN takes in one reply.
MAX_REPLY_SAMPLES = 3_072_000
POLL_MS = 100
_REQUEST = b"\xff"


def attach(socket: Any, method: str, address: str) -> None:
    """Bind or connect, or say why not."""
    try:
        getattr(socket, method)(address.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        socket.close()
        hint = "" if error.errno == zmq.EADDRINUSE else ". Write it like tcp://127.0.0.1:2000"
        raise OSError(f"cannot {method} to {address}: {zmq.strerror(error.errno)}{hint}") from None


class Relay(threading.Thread):
    def __init__(self, source: str, sink: str, settings: Settings, direction: int) -> None:
        super().__init__(daemon=True)
        self.player = Player(settings, print)
        self.noise_power = 0.0
        self.samples = 0
        self.state = "waiting for the receiver"
        self.failure: BaseException | None = None
        self.stopping = threading.Event()
        self._source, self._sink = source, sink
        self._noise = Noise(settings.seed, settings.uav, direction)
        self._ready = np.zeros(0, np.complex64)
        self._asked = self._warned = False

    def open(self, context: Any) -> None:
        self._context = context
        # A ROUTER, unlike a REP, tells when the peer that asked has gone.
        self._down = context.socket(zmq.ROUTER)
        self._down.router_mandatory = 1
        self._down.maxmsgsize = 1 << 16
        attach(self._down, "bind", self._sink)
        self._connect()

    def _connect(self) -> None:
        self._up = self._context.socket(zmq.REQ)
        self._up.tcp_keepalive, self._up.tcp_keepalive_idle, self._up.tcp_keepalive_intvl = 1, 5, 1
        self._hangups = self._up.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        attach(self._up, "connect", self._source)
        self._poller = zmq.Poller()
        for socket in (self._up, self._hangups):
            self._poller.register(socket, zmq.POLLIN)

    def _reconnect(self) -> None:
        """A REQ socket would wait for ever for the answer of a transmitter that has gone."""
        self._up.disable_monitor()
        self._hangups.close()
        self._up.close()
        self._connect()

    def run(self) -> None:
        try:
            while not self.stopping.is_set():
                if self._down.poll(POLL_MS):
                    self._serve(self._down.recv_multipart())
                else:
                    self.state = "waiting for the receiver"
        except Exception as error:
            self.failure = error

    def _serve(self, request: list[bytes]) -> None:
        if not len(self._ready):
            data = self._fetch()
            if data is None:
                return
            self._ready = self._fade(data)
        # GNU Radio's REQ source asks for a number of samples, in four bytes.
        asked = int.from_bytes(request[-1], "little") if len(request[-1]) == 4 else 0
        reply = self._ready[: min(asked or MAX_REPLY_SAMPLES, MAX_REPLY_SAMPLES)]
        try:
            self._down.send_multipart([*request[:-1], reply], zmq.DONTWAIT, copy=False)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
        else:  # otherwise the next receiver gets them
            self._ready = self._ready[len(reply) :]
            self.samples += len(reply)
            self.state = "running"

    def _ask(self) -> None:
        if self._hangups.poll(0):
            self._reconnect()
        self._up.send(_REQUEST)
        self._asked = True

    def _fetch(self) -> memoryview | None:
        if not self._asked:
            self._ask()
        while not self.stopping.is_set():
            events = dict(self._poller.poll(POLL_MS))
            if self._up in events or (events and self._up.poll(POLL_MS)):
                reply = self._up.recv_multipart(copy=False)[-1]
                self._ask()
                return memoryview(reply.buffer)
            self.state = "waiting for the transmitter"
            if events:
                self._ask()
        return None

    def _fade(self, data: memoryview) -> Any:
        if len(data) % 8 and not self._warned:
            self._warned = True
            print(
                f"uavwobble: warning: {self._source} sent {len(data)} bytes, which are no whole "
                "complex64 samples; the odd bytes are dropped",
                file=sys.stderr,
            )
        samples = np.frombuffer(data, np.complex64, len(data) // 8)
        faded = np.empty_like(samples)
        self.player.play(np.require(samples, requirements="A"), [faded])
        if self.noise_power and self.player.wanted.enabled:
            self._noise.add(faded, self.noise_power)
        return faded
