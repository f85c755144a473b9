"""Poses from decoded MAVLink messages, for several aircraft in one frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.checks import Array, Limit
from ..._base.wording import named
from ..._model.pose import geodesy
from ..._model.pose.live.told import told_pose
from ..._model.pose.rotation import euler_angles, quaternions
from ..flight_logs.series import PX4_RADIUS_M, radii_m
from ..flight_logs.telemetry import STATIONS, boot_s

HEARTBEAT, ATTITUDE, QUATERNION, LOCAL, GLOBAL = 0, 30, 31, 32, 33
SYSTEM = Limit(1, 255)
_AUTOPILOT = 1  # a component id
_NO_AUTOPILOT, _PX4 = 8, 12  # values of MAV_AUTOPILOT
#: The system and the component by which ground stations go, unless they are set otherwise.
_STATION_SYSTEM, _STATION_COMPONENT = 255, 190
#: Stamps this close are one instant, and those further apart than the second are not paired.
_SAME_S, _PAIRED_S = 0.005, 1.2
_HOLD_S = 0.15  # a position waits this long for its attitude, or else for the next position
_WAIT_S = 3.0  # for what places an aircraft in the common frame

ASKING = (
    "Ask for positions and attitudes at 10 Hz or more, since this listener sends nothing. "
    "MAVProxy: `set streamrate 10`. ArduPilot: the parameters SRn_POSITION and SRn_EXTRA1 (or "
    "MAVn_...). PX4: `mavlink stream -r 20 -s LOCAL_POSITION_NED -u PORT`, and ATTITUDE likewise"
)

#: The arguments of `set_pose`.
Pose = dict[str, Any]


class _Place(NamedTuple):
    time_s: float
    position_m: Array
    velocity_mps: Array

    def at(self, other: _Place) -> Array:
        """The position at the time of the other, whose velocity counts too."""
        mean_mps = (self.velocity_mps + other.velocity_mps) / 2
        return self.position_m + mean_mps * (other.time_s - self.time_s)


@dataclass
class _Sender:
    """The latest of one autopilot."""

    component: int
    local: _Place | None = None
    fix: _Place | None = None  #: in the common frame
    local_step_s: float = math.inf
    offset_m: Array | None = None  #: from its local frame to the common one
    attitude: tuple[float, Array] | None = None
    waiting: list[_Place] = field(default_factory=list)  #: for the attitude that follows them
    since_s: float | None = None  #: the stamp of its first position
    sent_s: float = math.inf
    agreeing_s: float = 0.0  #: for how long vz has had the sign of the climb, less the opposite
    no_fix: bool = False
    kind: int | None = None  #: its MAV_AUTOPILOT, once a heartbeat has come
    ground_m: float | None = None  #: the height over the sea of its first home


def read_systems(system: Any) -> list[int]:
    """None, an id or a list of ids, as a list. An empty one means the first that is heard."""
    if system is None:
        return []
    many = isinstance(system, list | tuple | range | np.ndarray)
    given = checks.sequence("system", system, "an id or a list of ids") if many else [system]
    systems = [checks.whole("system", item, SYSTEM) for item in given]
    if not systems or len(set(systems)) < len(systems):
        raise ValueError(f"{named('system')} must list each id once, not {system!r:.80}")
    return systems


class PoseReader:
    """Makes a pose of each position, with the attitude interpolated to its stamp.

    LOCAL_POSITION_NED has the finer velocity, so GLOBAL_POSITION_INT makes poses only where it
    comes faster. Otherwise it ties each aircraft's local frame to the common one, whose height
    counts from each aircraft's first home.

    Args:
        systems: the ids to follow. If it is empty, the first that tells its position.
        origin_deg: of the common frame. None takes that of the first system's estimator.
        deliver: takes a system's index in `systems`, and its pose.
        tell: takes a warning. Those of one kind and system start alike.
    """

    def __init__(
        self,
        systems: Sequence[int],
        origin_deg: geodesy.Location | None,
        deliver: Callable[[int, Pose], None],
        tell: Callable[[str], None],
    ) -> None:
        self.systems, self.origin_deg = [*systems], origin_deg
        self._chosen, self._alone = bool(systems), origin_deg is None and len(systems) < 2
        self._deliver, self._tell = deliver, tell
        self._senders: dict[int, _Sender] = {}
        self._given_origin, self._stations = origin_deg, set[tuple[int, int]]()

    def take(self, message: Any) -> None:
        kind, system = message.get_msgId(), message.get_srcSystem()
        component = message.get_srcComponent()
        if not (kind == HEARTBEAT or ATTITUDE <= kind <= GLOBAL) or self._is_station(message):
            return
        if kind == HEARTBEAT and message.autopilot == _NO_AUTOPILOT:
            return
        sender = self._senders.get(system)
        if sender is None or (component == _AUTOPILOT != sender.component):  # not its gimbal
            sender = self._senders[system] = _Sender(component)
        if kind == HEARTBEAT and component == sender.component:
            sender.kind = message.autopilot
        if kind == HEARTBEAT or component != sender.component:
            return
        if kind in (LOCAL, GLOBAL) and not self.systems:
            self.systems.append(system)
        if self.systems and system not in self.systems:
            if not self._chosen:
                followed = f"{self.systems[0]} is followed; {named('system')} chooses"
                self._tell(f"another aircraft is heard too, system {system}, but {followed}")
            return
        try:
            act = {LOCAL: self._local, GLOBAL: self._global}.get(kind, self._attitude)
            act(system, sender, message, message.time_boot_ms / 1e3)
        except ValueError as error:
            self._tell(f"a message of system {system} is dropped: {error}")

    def _is_station(self, m: Any) -> bool:
        """A ground station or a tracker is followed only if chosen, or until it is known as one."""
        system, component = key = m.get_srcSystem(), m.get_srcComponent()
        if m.get_msgId() == HEARTBEAT and m.type in STATIONS and not self._chosen:
            self._stations.add(key)
            if system in self._senders and self._senders[system].component == component:
                del self._senders[system]
                if self.systems == [system]:
                    self.systems, self.origin_deg = [], self._given_origin
        usual = system == _STATION_SYSTEM or component == _STATION_COMPONENT
        return key in self._stations or (usual and not self._chosen)

    def _attitude(self, system: int, sender: _Sender, m: Any, time_s: float) -> None:
        values = (m.roll, m.pitch, m.yaw) if m.get_msgId() == ATTITUDE else (m.q1, m.q2, m.q3, m.q4)
        if not math.hypot(*values) < 20 or values == (0, 0, 0, 0):
            raise ValueError(f"its attitude is {values}")
        turned = quaternions(*np.array(values)) if len(values) == 3 else np.array(values)
        before, sender.attitude = sender.attitude, (time_s, turned)
        while sender.waiting and time_s > sender.waiting[0].time_s - _SAME_S:
            place, between = sender.waiting.pop(0), turned
            if before and before[0] < place.time_s < time_s:
                share = (time_s - place.time_s) / (time_s - before[0])
                between = turned + share * (np.copysign(1, before[1] @ turned) * before[1] - turned)
            self._send(system, place, between)

    def _local(self, system: int, sender: _Sender, m: Any, time_s: float) -> None:
        told = told_pose((m.x, m.y, m.z), (m.vx, m.vy, m.vz))
        local = _Place(time_s, np.array(told.position_m), np.array(told.velocity_mps))
        if sender.kind == _PX4 and self.origin_deg:  # the fixes put its position right
            local.velocity_mps[:2] *= radii_m(self.origin_deg[0]) / PX4_RADIUS_M
        sender.local_step_s = abs(time_s - sender.local.time_s) if sender.local else math.inf
        sender.local = local
        if sender.fix and abs(time_s - sender.fix.time_s) < _PAIRED_S:
            sender.offset_m = sender.fix.at(local) - local.position_m
        waited_s = _waited_s(sender, time_s)
        if sender.offset_m is not None:
            local = local._replace(position_m=local.position_m + sender.offset_m)
        elif not self._alone:
            if waited_s < _WAIT_S:
                return
            self._tell(
                f"system {system} sends no GLOBAL_POSITION_INT with a fix, so its metres count "
                "from its own origin, wherever that is",
            )
        self._offer(system, sender, local)

    def _global(self, system: int, sender: _Sender, m: Any, time_s: float) -> None:
        sender.no_fix = m.lat == m.lon == 0
        if sender.no_fix:
            return
        time_s = float(boot_s(time_s, sender.attitude[0])) if sender.attitude else time_s
        degrees = geodesy.location("its position", (m.lat / 1e7, m.lon / 1e7))
        fix = _Place(time_s, np.zeros(3), np.array([m.vx, m.vy, m.vz]) / 100)
        local = sender.local
        if local and abs(time_s - local.time_s) > _PAIRED_S:
            local = None
        waited_s, height_m = _waited_s(sender, time_s), _height_m(sender, m, fix, local)
        if self.origin_deg is None:
            if waited_s < (_WAIT_S if system != self.systems[0] else 0 if local else _PAIRED_S):
                return
            self.origin_deg = geodesy.origin_of(degrees, local.at(fix)) if local else degrees
            if not local and height_m > 5:
                self._tell(
                    f"system {system} is in the air and sends no LOCAL_POSITION_NED, so metres "
                    f"count from where it was first heard, ({degrees[0]:.7f}, {degrees[1]:.7f}). "
                    f"Give {named('origin_deg')}",
                )
        assert self.origin_deg
        fix.position_m[:] = geodesy.to_metres(*degrees, height_m, self.origin_deg)
        step_s = abs(time_s - sender.fix.time_s) if sender.fix else math.inf
        self._mend_climb(system, sender, fix, step_s)
        sender.fix = fix
        if local:
            sender.offset_m = fix.position_m - local.at(fix)
        if not local or max(sender.local_step_s, time_s - local.time_s) > 1.5 * step_s:
            self._offer(system, sender, fix)

    def _mend_climb(self, system: int, sender: _Sender, fix: _Place, step_s: float) -> None:
        """Until 2018, ArduPilot sent this message's vz positive up."""
        if sender.fix and 0 < step_s < _PAIRED_S and abs(vz := fix.velocity_mps[2]) > 0.3:
            ratio = (fix.position_m[2] - sender.fix.position_m[2]) / (vz * step_s)
            if 0.3 < abs(ratio) < 3:
                vote_s = math.copysign(step_s, ratio)
                sender.agreeing_s = min(max(sender.agreeing_s + vote_s, -20), 20)
        if sender.agreeing_s < -2:
            fix.velocity_mps[2] *= -1
            self._tell(f"the vz of system {system} opposes its height, so its sign is reversed")

    def _offer(self, system: int, sender: _Sender, place: _Place) -> None:
        if abs(place.time_s - sender.sent_s) < _SAME_S:
            return
        attitude, waiting, sender.sent_s = sender.attitude, sender.waiting, place.time_s
        waiting.append(place)
        hold = attitude and _SAME_S < place.time_s - attitude[0] < _PAIRED_S
        while waiting and not (
            hold and len(waiting) < 64 and 0 <= place.time_s - waiting[0].time_s < _HOLD_S
        ):
            self._send(system, waiting.pop(0), attitude[1] if attitude else None)
        if not attitude and _waited_s(sender, place.time_s) > _WAIT_S:
            self._tell(f"system {system} sends no ATTITUDE. {ASKING}")

    def _send(self, system: int, place: _Place, turned: Array | None) -> None:
        pose: Pose = {key: tuple(x.tolist()) for key, x in zip(place._fields[1:], place[1:])}
        pose["time_s"] = place.time_s
        told_pose(**pose)
        if turned is not None:
            pose["attitude_deg"] = tuple(map(math.degrees, euler_angles(turned)))
        if self.origin_deg:
            pose["origin_deg"] = self.origin_deg
        self._deliver(self.systems.index(system), pose)

    def missing(self) -> list[str]:
        """For each system that has given no pose, the reason."""
        if not self._senders:
            return ["no autopilot is heard"]
        reasons = []
        for system in self.systems or [min(self._senders)]:
            if (sender := self._senders.get(system)) is None:
                heard = ", ".join(map(str, sorted(self._senders)))
                reasons.append(f"system {system} is not heard, but {heard}: set {named('system')}")
            elif sender.no_fix and sender.sent_s == math.inf:
                reasons.append(f"system {system} has no position fix yet")
            elif sender.sent_s == math.inf:
                reasons.append(f"system {system} sends no position, or has no fix yet. {ASKING}")
        return reasons


def _height_m(sender: _Sender, m: Any, fix: _Place, local: _Place | None) -> float:
    """Over its first home since it started. Home moves at each arming, and `relative_alt` with it.

    Until it has a home, PX4 gives its height over the sea there. It then cannot have taken off.
    """
    if sender.fix and fix.time_s < sender.fix.time_s - _WAIT_S:
        sender.ground_m = None
    if sender.ground_m is None and m.alt and m.relative_alt != m.alt:
        sender.ground_m = (m.alt - m.relative_alt) / 1e3
    if sender.ground_m is not None:
        return float(m.alt / 1e3 - sender.ground_m)
    if m.alt and local:
        return -float(local.at(fix)[2])
    unmoved = math.hypot(*fix.velocity_mps) < 0.5 and not (sender.fix and sender.fix.position_m[2])
    standing = sender.kind == _PX4 or (sender.kind is None and unmoved)
    return 0.0 if m.alt and standing else float(m.relative_alt / 1e3)


def _waited_s(sender: _Sender, time_s: float) -> float:
    """Since its first position, by its own clock."""
    if sender.since_s is None:
        sender.since_s = time_s
    return abs(time_s - sender.since_s)
