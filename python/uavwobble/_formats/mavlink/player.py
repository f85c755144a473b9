"""Sends a log's poses as an autopilot would. It sends no other message, and no command."""

from __future__ import annotations

import contextlib
import itertools
import math
import socket
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Limit
from ..._base.wording import named
from ..._model.pose.geodesy import to_degrees
from ..._model.pose.track import Track
from ..._model.pose.wobble import Recorded
from .. import flight_logs, missions
from ..flight_logs import telemetry
from .listener import Address, dialect
from .poses import GLOBAL, LOCAL, SYSTEM

_TIME, _RATE = Limit(0, 1e9, "s"), Limit(0.1, 1000, "Hz")
SPEED = Limit(1e-3, 1000)
_LONGEST_PAUSE_S = 60.0  # in a .tlog, a longer one is a step of the clock or a damaged stamp
_BATCH = 256

#: When to send, in seconds from the start, and what.
Packet = tuple[float, bytes]


def packets(
    file: Path,
    start_s: float = 0.0,
    end_s: float | None = None,
    rate_hz: float | None = None,
    system: int | None = None,
    terrain: Any = None,
) -> Iterator[Packet]:
    """A .tlog gives its own frames, as they arrived; any other log or mission is sampled."""
    start_s = checks.number("start_s", start_s, _TIME)
    end_s = math.inf if end_s is None else checks.number("end_s", end_s, _TIME)
    system = None if system is None else checks.whole("system", system, SYSTEM)
    with file.open("rb") as stream:
        logged = telemetry.recognises(stream.read(16), file.suffix.lower())
    if logged and rate_hz is not None:
        raise ValueError(f"a .tlog is played as it was logged, so it takes no {named('rate_hz')}")
    if logged:
        every = _logged(file, system)
    else:
        rate_hz = checks.number("rate_hz", 20 if rate_hz is None else rate_hz, _RATE)
        every = _sampled(*_flight(file, terrain), start_s, rate_hz, system or 1)
    every = itertools.takewhile(lambda packet: packet[0] <= end_s, every)
    within = ((time_s - start_s, data) for time_s, data in every if time_s >= start_s)
    if (first := next(within, None)) is None:
        raise ValueError(f"{file} has no pose between {named('start_s')} and {named('end_s')}")
    return itertools.chain([first], within)


def _logged(file: Path, system: int | None) -> Iterator[Packet]:
    data, time_s, last_s = file.read_bytes(), 0.0, math.nan
    kept = telemetry.aircraft_frames(data, system)
    if not any(frame.kind in (LOCAL, GLOBAL) for frame in kept):
        raise ValueError(f"{file} has no position" + f" of system {system}" * bool(system))
    for start, end, *_ in kept:
        stamp_s = telemetry.logged_s(data, start)
        time_s += stamp_s - last_s if 0 < stamp_s - last_s < _LONGEST_PAUSE_S else 0.0
        last_s = stamp_s
        yield time_s, data[start:end]


def _flight(file: Path, terrain: Any) -> tuple[Track, Recorded | None]:
    if missions.is_mission(file):
        return missions.read_mission(file, terrain=terrain), None
    track = flight_logs.read_flight_track(file)
    try:
        return track, flight_logs.read_flight_log(file, at_end="hold")
    except ValueError as error:
        warnings.warn(f"no attitude is sent: {error}", stacklevel=2)
        return track, None


def _sampled(
    track: Track, attitude: Recorded | None, start_s: float, rate_hz: float, system: int
) -> Iterator[Packet]:
    link = dialect().MAVLink(None, system, 1)
    numbers = range(math.ceil(start_s * rate_hz), math.floor(track.duration_s * rate_hz) + 1)
    for first in range(0, len(numbers), _BATCH):
        stamps_ms = np.rint(np.array(numbers[first : first + _BATCH]) * 1e3 / rate_hz).astype(int)
        times = stamps_ms / 1e3
        places, velocities = track.position_at(times), track.velocity_at(times)
        angles = np.transpose(attitude.attitude_at(times)) if attitude else None
        fixes = to_degrees(places, track.origin_deg) if track.origin_deg else None
        for i, ms in enumerate(stamps_ms.tolist()):
            messages = [] if angles is None else [link.attitude_encode(ms, *angles[i], 0, 0, 0)]
            messages.append(link.local_position_ned_encode(ms, *places[i], *velocities[i]))
            if fixes is not None:
                fix = np.rint(fixes[i, [0, 1, 2, 2]] * [1e7, 1e7, 1e3, 1e3]).astype(int)
                speeds = np.rint(velocities[i] * 100).clip(-32767, 32767).astype(int)
                messages.append(link.global_position_int_encode(ms, *fix, *speeds, 0xFFFF))
            data = b""
            for message in messages:
                data, link.seq = data + message.pack(link), (link.seq + 1) % 256
            yield ms / 1e3, data


def play(
    every: Iterable[Packet],
    address: Address,
    speed: float = 1.0,
    say: Callable[[str], None] = lambda text: None,
) -> float:
    """Send to a UDP address, or serve a TCP one from its first client on. Gives the log's time."""
    speed, time_s = checks.number("speed", speed, SPEED), 0.0
    with (_sending if address.protocol == "udp" else _serving)(address, say) as send:
        say(f"playing to {address}")
        began_s = time.monotonic()
        for time_s, data in every:
            time.sleep(max(began_s + time_s / speed - time.monotonic(), 0.0))
            send(data)
    return time_s


@contextlib.contextmanager
def _sending(address: Address, _: Callable[[str], None]) -> Iterator[Callable[[bytes], object]]:
    made, place = address.opened()
    with made:
        yield lambda data: made.sendto(data, place)


@contextlib.contextmanager
def _serving(address: Address, say: Callable[[str], None]) -> Iterator[Callable[[bytes], object]]:
    """A client that has left, or does not read, is dropped. Others may come at any time."""
    clients: list[socket.socket] = []

    def send(data: bytes) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            clients.append(server.accept()[0])
        for client in [*clients]:
            try:
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.sendall(data)
            except OSError:
                clients.remove(client)
                client.close()

    with address.bound() as server:
        server.listen()
        say(f"waiting for a listener to connect to {address}")
        clients.append(server.accept()[0])
        server.setblocking(False)
        try:
            yield send
        finally:
            for client in clients:
                client.close()
