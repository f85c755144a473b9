"""Poses from an autopilot, as messages."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import pmt
from gnuradio import gr

from .._formats.mavlink.listener import Listener, read_address
from .._formats.mavlink.poses import Pose, read_systems
from .._model.pose.geodesy import Location, location
from .base import Block, subscribers
from .links import have_ended

_POSE, _SYSTEM, _DONE = map(pmt.intern, ("pose", "system", "done"))
_WATCH_S = 0.05


class mavlink_source(Block, gr.basic_block):
    """Hears ArduPilot or PX4, and gives each pose from the message port `pose`. It sends nothing.

    A pose is a dict of position_m and velocity_mps (north, east, down), attitude_deg (roll, pitch,
    yaw) and time_s, which is the autopilot's clock. Heights count from the aircraft's first home,
    and metres from its origin_deg, by which a channel finds a station that has a location.
    The block ends when the channels that it feeds have ended.

    Args:
        address: "udp:127.0.0.1:14551" listens there; "tcp:127.0.0.1:5762" connects there.
        system: the aircraft's MAVLink id. None takes the first aircraft that is heard. With a
            list, each pose also has `uav`, the place of its system in the list.
        origin_deg: the (latitude, longitude) from which metres count. None takes the origin of the
            first system's estimator, or else its first fix.
    """

    def __init__(
        self,
        address: str,
        system: int | Sequence[int] | None = None,
        origin_deg: Sequence[float] | None = None,
    ) -> None:
        place, systems = read_address(address), read_systems(system)
        origin = None if origin_deg is None else location("origin_deg", origin_deg)
        self._swarm = hasattr(system, "__len__")
        self._listener = Listener(place, systems, origin, self._publish, self._warn)
        self._listener.check()
        self._stopping = threading.Event()
        gr.basic_block.__init__(self, name="mavlink_source", in_sig=None, out_sig=None)
        self.message_port_register_out(_POSE)

    def origin_deg(self) -> Location | None:
        """The (latitude, longitude) from which metres count, once it is known."""
        return self._listener.reader.origin_deg

    def start(self) -> bool:
        self._set_done(False)  # one may be left from before a lock()
        self._stopping = threading.Event()
        threading.Thread(target=self._watch, args=[self._stopping], daemon=True).start()
        try:
            self._listener.start()
        except OSError as error:
            self._log("error", f"no pose will come: {error}")
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._listener.stop()
        return True

    def _watch(self, stopping: threading.Event) -> None:
        """GNU Radio tells a source of messages nothing of its subscribers' end.

        lock() stops them too, but has stopped this block by the second look.
        """
        looks = 0
        while looks < 2 and not stopping.wait(_WATCH_S):
            looks = looks + 1 if have_ended(subscribers(self, _POSE)) else 0
        if not stopping.is_set():
            self._set_done(True)

    def _set_done(self, done: bool) -> None:
        self.gateway._post(_SYSTEM, pmt.cons(_DONE, pmt.from_long(done)))

    def _warn(self, text: str) -> None:
        self._log("warn", text)

    def _publish(self, index: int, pose: Pose) -> None:
        self.message_port_pub(_POSE, pmt.to_pmt(pose | {"uav": index} if self._swarm else pose))
