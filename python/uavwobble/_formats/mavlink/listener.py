"""Where MAVLink is heard or played, and a thread that hears it. It never writes to its socket.

pymavlink's own `mavlink_connection` is not used, since it runs some addresses as programs.
"""

from __future__ import annotations

import re
import socket
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..._base.wording import named
from ..._model.pose.geodesy import Location
from ..._optional import require
from .poses import Pose, PoseReader

_FORM = re.compile(r"(udp|udpin|tcp):(?://)?(\[[\da-f:.]+\]|[\w.-]{1,253}):(\d{1,5})", re.I | re.A)


class Address(NamedTuple):
    """The listener binds a UDP address and connects to a TCP one. The player does the reverse."""

    protocol: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.protocol}:{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def opened(self) -> tuple[socket.socket, Any]:
        """A new socket, and this address as it takes it."""
        kind = socket.SOCK_DGRAM if self.protocol == "udp" else socket.SOCK_STREAM
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            place = socket.getaddrinfo(self.host, self.port, family, kind)[0][4]
        except (OSError, UnicodeError) as error:
            raise OSError(f"the host of {self} is unknown: {error}") from None
        return socket.socket(family, kind), place

    def bound(self) -> socket.socket:
        """A UDP port is never shared, which would take packets from a ground station."""
        made, place = self.opened()
        try:
            if self.protocol == "tcp":
                made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            made.bind(place)
        except OSError as error:
            made.close()
            raise OSError(
                f"cannot listen on {self}: {error.strerror}. It must be a free port of this "
                "machine. If a ground station holds it, let that forward a copy to another"
            ) from None
        return made


def read_address(text: Any, name: str = "address") -> Address:
    found = _FORM.fullmatch(text.strip()) if isinstance(text, str) else None
    if not found or not 0 < int(found[3]) < 65536:
        why = ""
        if str(text).lower().startswith(("udpout", "udpbcast", "/dev/", "com", "serial")):
            why = ". Nothing is sent to an aircraft, so let a ground station forward its telemetry"
        raise ValueError(
            f"{named(name)} must be like udp:127.0.0.1:14551 or tcp:127.0.0.1:5762, "
            f"not {text!r:.80}{why}"
        )
    return Address(found[1][:3].lower(), found[2].strip("[]"), int(found[3]))


PATIENCE_S = 5.0  # without a pose, before the reason is told
_POLL_S, _RETRY_S, _CONNECT_S = 0.05, 0.5, 1.5
#: A TCP peer that has lost its power or its route never says so.
_SILENT_S = 10.0
_MOST_PEERS, _NO_POSE = 512, "no pose has come: "


def dialect() -> Any:
    """pymavlink's common messages, in both versions of the protocol."""
    require("pymap3d", "pymap3d", "Live MAVLink")
    return require("pymavlink.dialects.v20.common", "pymavlink", "Live MAVLink")


class Listener:
    """Binds a UDP address, or connects to a TCP one again and again, until it is stopped.

    Its arguments are those of `PoseReader`. `deliver` and `warn` are called in its thread.
    """

    def __init__(
        self,
        address: Address,
        systems: Sequence[int],
        origin_deg: Location | None,
        deliver: Callable[[int, Pose], None],
        warn: Callable[[str], None],
    ) -> None:
        self.reader = PoseReader(systems, origin_deg, deliver, self._tell)
        self._address, self._warn, self._dialect = address, warn, dialect()
        self._told: set[str] = set()
        self._parsers: dict[Any, Any] = {}
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._heard, self._fault = False, ""

    def check(self) -> None:
        """Raise what `start` would."""
        udp = self._address.protocol == "udp"
        (self._address.bound() if udp else self._address.opened()[0]).close()

    def start(self) -> None:
        """Raises OSError if the UDP port is taken."""
        if self._thread is None:
            bound = self._address.bound() if self._address.protocol == "udp" else None
            self._stopping = threading.Event()
            arguments = bound, self._stopping
            self._thread = threading.Thread(target=self._run, args=arguments, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        thread, self._thread = self._thread, None
        if thread:
            thread.join(2.0)  # longer only while a host's name is looked up

    def _tell(self, text: str) -> None:
        """Once for each kind, which the first words tell."""
        if (topic := text.removeprefix(_NO_POSE)[:24]) not in self._told:
            self._told.add(topic)
            self._warn(f"{self._address}: {text}")

    def _run(self, bound: socket.socket | None, stopping: threading.Event) -> None:
        self._due_s = time.monotonic() + PATIENCE_S
        try:
            while not stopping.is_set():
                try:
                    with bound or socket.create_connection(self._address[1:], _CONNECT_S) as opened:
                        self._hear(opened, stopping)
                except OSError as error:
                    if bound:
                        raise
                    self._fault = error.strerror or str(error)
                    self._explain()
                    stopping.wait(_RETRY_S)
        except Exception:
            self._tell(f"stopped by an unexpected error:\n{traceback.format_exc()}")

    def _hear(self, opened: socket.socket, stopping: threading.Event) -> None:
        tcp, heard_s = self._address.protocol == "tcp", time.monotonic()
        opened.settimeout(_POLL_S)
        self._parsers.clear()
        while not stopping.is_set():
            self._explain()
            if tcp and time.monotonic() > heard_s + _SILENT_S:
                raise OSError("it is silent")
            with suppress(TimeoutError):
                data, peer = opened.recvfrom(1 << 16)
                if tcp and not data:
                    raise OSError("it closed the connection")
                heard_s, self._heard = time.monotonic(), True
                self.take(data, peer)

    def take(self, data: bytes, peer: Any = None) -> None:
        """A frame may span two packets, so each peer has its own parser."""
        if peer not in self._parsers:
            if len(self._parsers) >= _MOST_PEERS:
                del self._parsers[next(iter(self._parsers))]
            self._parsers[peer] = self._dialect.MAVLink(None)
            self._parsers[peer].robust_parsing = True
        parser = self._parsers[peer]
        for message in parser.parse_buffer(data) or ():
            self.reader.take(message)
        # pymavlink frees what it has read only when no part of a frame is left.
        del parser.buf[: parser.buf_index]
        parser.buf_index = 0

    def _explain(self) -> None:
        """Say why no pose comes: once for each reason."""
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + PATIENCE_S
        if self._heard:
            reasons = self.reader.missing()
        elif self._address.protocol == "tcp":
            reasons = [f"{self._fault or 'nothing arrives'}. Start the simulator; this tries on"]
        else:
            reasons = [
                "nothing arrives. Let the simulator or ground station send here (MAVProxy: `output "
                "add HOST:PORT`; QGroundControl: MAVLink forwarding), or try `uavwobble play`"
            ]
        for reason in reasons:
            self._tell(_NO_POSE + reason)
