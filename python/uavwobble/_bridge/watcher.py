"""Asks a running bridge for its links' states, as `uavwobble view` does."""

from __future__ import annotations

import json
import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from .sockets import attach, zmq

_SHORTEST_S, _PATIENCE_S, _POLL_MS, _ERROR_S = 0.08, 3.0, 50, 10.0
#: It rests this many times as long as an answer has taken, so that the bridge is not kept busy.
_REST = 4
_MOST_WAITING = 2048


class Watcher:
    """A thread that asks, within a `with` block. It outlasts a bridge that is started again."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._socket = self._connect()
        self._states: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING)
        self._orders: deque[str] = deque(maxlen=16)
        self._since = 0
        self._routes: dict[int, Any] = {}
        #: What is wrong, and the monotonic time until which that is shown.
        self._fault = "", 0.0
        self._wake, self._stopping = threading.Event(), False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Watcher:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._wake.set()
        self._thread.join()
        self._socket.close()

    def send(self, values: Mapping[str, Any]) -> None:
        """A change. It is dropped if the bridge does not answer."""
        self._orders.append(json.dumps(values))
        self._wake.set()

    def newest(self) -> dict[str, Any]:
        """As a `FlightPanel` takes it."""
        states = [self._states.popleft() for _ in range(len(self._states))]
        warnings = [fault for fault, until in [self._fault] if time.monotonic() < until]
        return {"states": states, "connected": True, "warnings": warnings}

    def _connect(self) -> Any:
        socket = zmq.Context.instance().socket(zmq.REQ)
        socket.linger = 0
        attach(socket, "connect", self._address)
        return socket

    def _run(self) -> None:
        while not self._stopping:
            start = time.monotonic()
            try:
                self._round()
            except TimeoutError:
                text = f"no bridge answers at {self._address}. Give a bridge that as --control"
                self._fault = text, time.monotonic() + 2 * _PATIENCE_S
                self._orders.clear()
                self._socket.close()
                self._socket = self._connect()
                continue
            except (ValueError, TypeError, KeyError):  # asking on might take a radio's samples
                text = f"what answers at {self._address} is not a bridge's --control socket"
                self._fault = text, np.inf
                return
            self._wake.wait(max(_SHORTEST_S, min(_REST * (time.monotonic() - start), 2)))
            self._wake.clear()

    def _round(self) -> None:
        while self._orders:
            if (answer := self._ask(self._orders.popleft())) != "ok":
                self._fault = answer.removeprefix("error: ")[:300], time.monotonic() + _ERROR_S
        states = json.loads(self._ask(" ".join(map(str, ["view", self._since, *self._routes]))))
        routes = self._routes | {s["route_id"]: s["route_m"] for s in states if "route_m" in s}
        self._routes = {s["route_id"]: routes[s["route_id"]] for s in states if s["route_id"]}
        for state in states:
            self._since, state["route_m"] = state["sample"], self._routes.get(state["route_id"])
            for key in ("path_gains", "trace_gains"):
                state[key] = np.reshape(state[key], (-1, 2)) @ [1, 1j]
            self._states.append(state)
        if self._fault[0].startswith("no bridge"):
            self._fault = "", 0.0

    def _ask(self, line: str) -> str:
        self._socket.send_string(line)
        latest = time.monotonic() + _PATIENCE_S
        while not self._socket.poll(_POLL_MS):
            if self._stopping or time.monotonic() > latest:
                raise TimeoutError
        return str(self._socket.recv_multipart()[-1].decode())
