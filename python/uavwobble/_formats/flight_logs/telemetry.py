"""MAVLink telemetry (.tlog): frames, each after 8 bytes of the ground station's clock."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._optional import require
from .series import CUT_OFF, Attitudes, Options, Positions, Readings, heard

_START = re.compile(rb"\xfe.{7}|\xfd.{9}", re.S)  # of a MAVLink 1 or a MAVLink 2 frame
_HEARTBEAT, _ATTITUDE, _QUATERNION, _LOCAL, _GLOBAL, _RADIO = 0, 30, 31, 32, 33, 109
#: The types of an antenna tracker and of a ground station. Both may tell a pose of their own.
STATIONS = 5, 6
#: The system and component that SiK and mLRS send as, and the system of wfb-ng.
_SIK, _WFB = (ord("3"), ord("D")), 3
_WRAP_S = 2**32 / 1e6
_FIELDS = {
    _HEARTBEAT: ("type",),
    _ATTITUDE: ("roll", "pitch", "yaw"),
    _QUATERNION: ("q1", "q2", "q3", "q4"),
    _LOCAL: ("x", "y", "z", "vx", "vy", "vz"),
    _GLOBAL: ("lat", "lon", "alt", "vx", "vy", "vz"),
    _RADIO: ("rssi", "remrssi", "remnoise"),
}
#: For each system and component, and each kind of message: the place, the time and the fields.
Senders = dict[tuple[int, int], dict[int, Array]]


def recognises(head: bytes, suffix: str) -> bool:
    return suffix == ".tlog" or (head[:1] == b"\0" and head[8:9] in (b"\xfe", b"\xfd"))


def read(file: Path, options: Options) -> Attitudes:
    notes: list[str] = []
    kinds = {_HEARTBEAT, _ATTITUDE, _QUATERNION, *[_LOCAL, _GLOBAL] * options.motion}
    data = file.read_bytes()
    senders = _decode(data, kinds if options.power is None else kinds | {_RADIO}, notes)
    tables = _vehicle(senders, options.system, notes)
    kind = _faster(tables, _ATTITUDE, _QUATERNION)
    time_s, values = tables[kind][1], tables[kind][2:]
    if kind == _ATTITUDE:
        attitudes = Attitudes(time_s, np.degrees(values))
    else:
        attitudes = Attitudes.from_quaternions(time_s, values.T)
    attitudes.notes, attitudes.order = notes, tables[kind][0]
    if (fixes := tables.get(_GLOBAL)) is not None:
        fixes[1] = boot_s(fixes[1], np.interp(fixes[0], attitudes.order, time_s))
    attitudes.motion = _motion(tables)
    if options.power is not None:
        attitudes.levels = _levels(data, senders, tables[kind], options.power.lower() or "rssi")
    return attitudes


def boot_s(stamp_s: Any, attitude_s: Any) -> Any:
    """The time of a GLOBAL_POSITION_INT, given that of an attitude beside it.

    Betaflight stamps the first in microseconds, which wrap after 72 minutes, and the second in ms.
    """
    after_s = (stamp_s / 1e3 - attitude_s + _WRAP_S / 2) % _WRAP_S - _WRAP_S / 2
    micro = (abs(after_s) < np.minimum(attitude_s / 2, 2)) & (abs(stamp_s - attitude_s) > 2)
    return np.where(micro, attitude_s + after_s, stamp_s)


def _motion(tables: dict[int, Array]) -> Positions | None:
    if (kind := _faster(tables, _LOCAL, _GLOBAL)) not in tables:
        return None
    order, time_s, x, y, z, *velocity = tables[kind]
    if kind == _GLOBAL:
        motion = Positions.global_(time_s, x * 1e-7, y * 1e-7, z * 1e-3, order)
        known = np.where(np.isnan(motion.position_m), np.nan, velocity)
        return replace(motion, velocity_mps=known / 100)
    motion = Positions(time_s, np.array([x, y, z]), np.array(velocity), order=order)
    if _GLOBAL in tables:
        motion.locate(*tables[_GLOBAL][:4] * np.c_[[1, 1, 1e-7, 1e-7]])
    return motion


def _levels(data: bytes, senders: Senders, attitudes: Array, name: str) -> Readings:
    """RADIO_STATUS has no time, so it takes that of the attitude before it, and the wait since."""
    if name not in _FIELDS[_RADIO][:2]:
        raise ValueError(f"for a .tlog, {named('power')} must be rssi or remrssi, not {name!r:.80}")
    radio = max(senders, key=lambda key: _count(senders[key], _RADIO))
    if _RADIO not in senders[radio]:
        raise ValueError("the log has no RADIO_STATUS messages, so it holds no received power")
    order, _, *values = senders[radio][_RADIO]
    value = values[_FIELDS[_RADIO].index(name)]
    before = (np.searchsorted(attitudes[0], order) - 1).clip(0)
    wait = np.array([logged_s(data, at) for at in order.astype(int)])
    wait -= [logged_s(data, at) for at in attitudes[0, before].astype(int)]
    notes, marks = [], [0, 255]
    if radio != _SIK:  # a signed byte
        level, marks = (value + 128) % 256 - 128, [0, 128, 255]
        notes += ["the radio is not known, so its RSSI is read as signed dBm"] * (radio[0] != _WFB)
    elif (values[2] == 255).all():  # mLRS tells no remote noise, and 254 is anything stronger
        level, marks = value * 70 / 254 - 120, [0, 254, 255]
    else:
        level = value / 1.9 - 127
    level = heard(level, np.isin(value, marks), f"the radio's {name}", notes)
    power_db = np.where(np.abs(wait) < 2, level, np.nan)
    return Readings(attitudes[1, before] + wait, power_db, notes, order)


def _count(tables: dict[int, Array], kind: int) -> int:
    return tables[kind].shape[1] if kind in tables else 0


def _faster(tables: dict[int, Array], usual: int, other: int) -> int:
    return other if _count(tables, other) > 1.5 * _count(tables, usual) else usual


def _stations(senders: Senders) -> list[tuple[int, int]]:
    return [k for k, t in senders.items() if _HEARTBEAT in t and t[_HEARTBEAT][2, 0] in STATIONS]


def aircraft_frames(data: bytes, system: int | None) -> list[LoggedFrame]:
    """The whole frames of poses: of that system, or else of all but stations."""
    left_out = [] if system else _stations(_decode(data, {_HEARTBEAT}, []))
    poses = (f for f in frames(data) if _ATTITUDE <= f.kind <= _GLOBAL and f.end <= len(data))
    return [f for f in poses if system in (None, f.sender[0]) and f.sender not in left_out]


def _vehicle(senders: Senders, system: int | None, notes: list[str]) -> dict[int, Array]:
    counts = {key: max(_count(t, _ATTITUDE), _count(t, _QUATERNION)) for key, t in senders.items()}
    if system is None:
        counts |= dict.fromkeys(_stations(senders), 0)
    systems = sorted({key[0] for key, count in counts.items() if count})
    if not systems:
        raise ValueError("the log has no ATTITUDE or ATTITUDE_QUATERNION messages")
    listed = ", ".join(map(str, systems))
    if system not in (None, *systems):
        raise ValueError(f"{named('system')} must be one of the log's ({listed}), not {system}")
    fitting = [key for key, count in counts.items() if count and system in (None, key[0])]
    # Component 1 is an autopilot; a gimbal has another number.
    best = max(fitting, key=lambda key: (key[1] == 1, counts[key]))
    if system is None and len(systems) > 1:
        notes.append(
            f"systems {listed} report an attitude, and {best[0]} is used; {named('system')} chooses"
        )
    elif len(fitting) > 1:
        notes.append(f"{len(fitting)} devices report an attitude; component {best[1]}'s is used")
    return senders[best]


class LoggedFrame(NamedTuple):
    start: int
    end: int
    kind: int
    #: The system and the component.
    sender: tuple[int, int]


def frames(data: bytes) -> Iterator[LoggedFrame]:
    """The last may end beyond the data."""
    place = 0
    while found := _START.search(data, place + 8):
        start, head = found.start(), found[0]
        if head[0] == 0xFE:
            size, kind, sender = head[1] + 8, head[5], (head[3], head[4])
        else:
            size, sender = head[1] + 12 + 13 * (head[2] & 1), (head[5], head[6])
            kind = int.from_bytes(head[7:], "little")
        yield LoggedFrame(start, place := start + size, kind, sender)


def logged_s(data: bytes, start: int) -> float:
    """The ground station's time of the frame that starts there."""
    return int.from_bytes(data[start - 8 : start], "big") / 1e6


def _decode(data: bytes, kinds: set[int], notes: list[str]) -> Senders:
    mavlink = require("pymavlink.dialects.v20.common", "pymavlink", "Reading a .tlog")
    decoder = mavlink.MAVLink(None)
    rows: dict[tuple[tuple[int, int], int], array[float]] = defaultdict(lambda: array("d"))
    place = damaged = 0
    for start, place, kind, sender in frames(data):
        if kind in kinds and place <= len(data):
            try:
                m = decoder.decode(bytearray(data[start:place]))
            except mavlink.MAVError:
                damaged += 1
            else:
                time_s = getattr(m, "time_boot_ms", 0) * 1e-3
                row = start, time_s, *(getattr(m, name) for name in _FIELDS[kind])
                rows[sender, kind].extend(row)
    if damaged:
        notes.append(f"{damaged} damaged message(s) are skipped")
    if place != len(data):
        notes.append(CUT_OFF)
    senders: Senders = defaultdict(dict)
    for (sender, kind), values in rows.items():
        senders[sender][kind] = np.array(values).reshape(-1, 2 + len(_FIELDS[kind])).T
    return senders
