"""ZeroMQ's sockets and their events."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import Any

from .._optional import require

zmq = require("zmq", "pyzmq", "The bridge")
_monitor = require("zmq.utils.monitor", "pyzmq", "The bridge")

log = logging.getLogger("uavwobble.bridge")


def attach(socket: Any, method: str, address: str) -> None:
    """Bind or connect, or say why not."""
    try:
        getattr(socket, method)(address.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        socket.close()
        hint = "" if error.errno == zmq.EADDRINUSE else ". Write it like tcp://127.0.0.1:2000"
        raise OSError(f"cannot {method} to {address}: {zmq.strerror(error.errno)}{hint}") from None


def events(monitor: Any) -> Iterator[tuple[int, int]]:
    """The events that wait, each with its value."""
    while monitor.getsockopt(zmq.EVENTS) & zmq.POLLIN:
        message = _monitor.recv_monitor_message(monitor)
        yield int(message["event"]), int(message["value"])


def close(socket: Any, monitor: Any) -> None:
    socket.disable_monitor()
    monitor.close()
    socket.close()


def accepts(context: Any, address: str, kind: int) -> bool:
    """Whether the peer at `address` talks to a socket of this kind."""
    socket = context.socket(kind)
    monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
    attach(socket, "connect", address)
    found = monitor.poll(200) and next(events(monitor))[0] == zmq.EVENT_HANDSHAKE_SUCCEEDED
    close(socket, monitor)
    return bool(found)
