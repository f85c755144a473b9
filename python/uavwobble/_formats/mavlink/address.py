"""Where MAVLink is heard or played.

pymavlink's own `mavlink_connection` is not used, since it runs some addresses as programs.
"""

from __future__ import annotations

import re
import socket
from typing import Any, NamedTuple

from ..._base.wording import named

_FORM = re.compile(r"(udp|udpin|tcp):(?://)?(\[[\da-f:.]+\]|[\w.-]{1,253}):(\d{1,5})", re.I | re.A)


class Address(NamedTuple):
    """The listener binds a UDP address and connects to a TCP one. The player does the reverse."""

    protocol: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.protocol}:{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def opened(self) -> tuple[socket.socket, Any]:
        """A new socket that never blocks, and this address as it takes it."""
        kind = socket.SOCK_DGRAM if self.protocol == "udp" else socket.SOCK_STREAM
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            place = socket.getaddrinfo(self.host, self.port, family, kind)[0][4]
        except (OSError, UnicodeError) as error:
            raise OSError(f"the host of {self} is unknown: {error}") from None
        made = socket.socket(family, kind)
        made.setblocking(False)
        return made, place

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
            f"{named(name)} must be like udp:127.0.0.1:14551 or tcp:127.0.0.1:5760, "
            f"not {text!r:.80}{why}"
        )
    return Address(found[1][:3].lower(), found[2].strip("[]"), int(found[3]))
