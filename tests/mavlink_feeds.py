"""An autopilot's messages for a known flight."""

import socket
import struct

import numpy as np
from live_feeds import circling
from pymap3d import ned2geodetic
from pymavlink.dialects.v10 import common as first
from pymavlink.dialects.v20 import common as second
from scipy.spatial.transform import Rotation

HOME = (47.3975, 8.5455)


def free_address(protocol="udp"):
    kind = socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"{protocol}:127.0.0.1:{probe.getsockname()[1]}"


def autopilot(end_s, system=1, start_m=(0, 0, 0), component=1, version=2, flight=circling, **rates):
    """(time, frame) pairs. `rates` has each message's Hz, or (Hz, its first time).

    The estimator's origin is `start_m` from HOME, and the flight counts from there.
    """
    link, frames = (first, second)[version - 1].MAVLink(None, system, component), []
    for kind, rate in rates.items():
        rate_hz, first_s = rate if isinstance(rate, tuple) else (rate, 0)
        for t in np.arange(first_s, end_s, 1 / rate_hz).round(3):
            place, velocity, angles = flight(t)
            if kind == "local_position_ned":
                values = *place, *velocity
            elif kind == "global_position_int":
                north, east, _ = place + start_m
                degrees = np.array(ned2geodetic(north, east, 0, *HOME, 0)[:2])
                whole = *degrees * 1e7, (488 - place[2]) * 1e3, -place[2] * 1e3, *velocity * 100, 0
                values = map(round, whole)
            elif kind == "attitude":
                values = *np.radians(angles), 0, 0, 0
            else:
                turn = Rotation.from_euler("ZYX", angles[::-1], degrees=True).as_quat()
                values = *np.roll(turn, 1) * (-1) ** len(frames), 0, 0, 0
            message = getattr(link, f"{kind}_encode")(round(t * 1e3), *values)
            frames.append((t, message.pack(link)))
    return in_order(frames)


def in_order(*feeds):
    return sorted((pair for feed in feeds for pair in feed), key=lambda pair: pair[0])


def tlog(frames):
    return b"".join(struct.pack(">Q", round((1.7e9 + t) * 1e6)) + frame for t, frame in frames)
