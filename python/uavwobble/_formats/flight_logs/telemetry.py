"""MAVLink telemetry (.tlog): frames, each after 8 bytes of the ground station's clock."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._optional import require
from .series import CUT_OFF, Attitudes, Options, Positions, Readings

_START = re.compile(rb"\xfe.{7}|\xfd.{9}", re.S)  # of a MAVLink 1 or a MAVLink 2 frame
_ATTITUDE, _QUATERNION, _LOCAL, _GLOBAL, _RADIO = 30, 31, 32, 33, 109
_SIK = ord("3"), ord("D")  # the system and component that a SiK radio sends as
_FIELDS = {
    _ATTITUDE: ("roll", "pitch", "yaw"),
    _QUATERNION: ("q1", "q2", "q3", "q4"),
    _LOCAL: ("x", "y", "z", "vx", "vy", "vz"),
    _GLOBAL: ("lat", "lon", "alt", "vx", "vy", "vz"),
    _RADIO: ("rssi", "remrssi"),
}
#: For each system and component, and each kind of message: the place, the time and the fields.
Senders = dict[tuple[int, int], dict[int, Array]]


def recognises(head: bytes, suffix: str) -> bool:
    return suffix == ".tlog" or (head[:1] == b"\0" and head[8:9] in (b"\xfe", b"\xfd"))


def read(file: Path, options: Options) -> Attitudes:
    notes: list[str] = []
    kinds = {_ATTITUDE, _QUATERNION, *[_LOCAL, _GLOBAL] * options.motion}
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
    attitudes.motion = _motion(tables)
    if options.power is not None:
        attitudes.levels = _levels(data, senders, tables[kind], options.power.lower() or "rssi")
    return attitudes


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
        motion.locate(tables[_GLOBAL][0], *tables[_GLOBAL][2:4] * 1e-7)
    return motion


def _levels(data: bytes, senders: Senders, attitudes: Array, name: str) -> Readings:
    """RADIO_STATUS has no time, so it takes that of the attitude before it, and the wait since."""
    if name not in _FIELDS[_RADIO]:
        raise ValueError(f"for a .tlog, {named('power')} must be rssi or remrssi, not {name!r:.80}")
    radio = max(senders, key=lambda key: _count(senders[key], _RADIO))
    if _RADIO not in senders[radio]:
        raise ValueError("the log has no RADIO_STATUS messages, so it holds no received power")
    order, _, *values = senders[radio][_RADIO]
    value = values[_FIELDS[_RADIO].index(name)]
    before = (np.searchsorted(attitudes[0], order) - 1).clip(0)
    wait = np.array([logged_s(data, at) for at in order.astype(int)])
    wait -= [logged_s(data, at) for at in attitudes[0, before].astype(int)]
    known = (value > 0) & (value < 255) & (np.abs(wait) < 2)
    notes = ["the radio is no SiK, whose scale is assumed: dBm = value / 1.9 - 127"] * (
        radio != _SIK
    )
    power_db = np.where(known, value / 1.9 - 127, np.nan)
    return Readings(attitudes[1, before] + wait, power_db, notes, order)


def _count(tables: dict[int, Array], kind: int) -> int:
    return tables[kind].shape[1] if kind in tables else 0


def _faster(tables: dict[int, Array], usual: int, other: int) -> int:
    return other if _count(tables, other) > 1.5 * _count(tables, usual) else usual


def _vehicle(senders: Senders, system: int | None, notes: list[str]) -> dict[int, Array]:
    counts = {key: max(_count(t, _ATTITUDE), _count(t, _QUATERNION)) for key, t in senders.items()}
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
    system: int


def frames(data: bytes) -> Iterator[LoggedFrame]:
    """The last may end beyond the data."""
    place = 0
    while found := _START.search(data, place + 8):
        start, head = found.start(), found[0]
        if head[0] == 0xFE:
            size, kind, system = head[1] + 8, head[5], head[3]
        else:
            size, system = head[1] + 12 + 13 * (head[2] & 1), head[5]
            kind = int.from_bytes(head[7:], "little")
        yield LoggedFrame(start, place := start + size, kind, system)


def logged_s(data: bytes, start: int) -> float:
    """The ground station's time of the frame that starts there."""
    return int.from_bytes(data[start - 8 : start], "big") / 1e6


def _decode(data: bytes, kinds: set[int], notes: list[str]) -> Senders:
    mavlink = require("pymavlink.dialects.v20.common", "pymavlink", "Reading a .tlog")
    decoder = mavlink.MAVLink(None)
    rows: dict[tuple[int, int, int], array[float]] = defaultdict(lambda: array("d"))
    place = damaged = 0
    for start, place, kind, _ in frames(data):
        if kind in kinds and place <= len(data):
            try:
                m = decoder.decode(bytearray(data[start:place]))
            except mavlink.MAVError:
                damaged += 1
            else:
                time_s = getattr(m, "time_boot_ms", 0) * 1e-3
                row = start, time_s, *(getattr(m, name) for name in _FIELDS[kind])
                rows[m.get_srcSystem(), m.get_srcComponent(), kind].extend(row)
    if damaged:
        notes.append(f"{damaged} damaged message(s) are skipped")
    if place != len(data):
        notes.append(CUT_OFF)
    senders: Senders = defaultdict(dict)
    for (system, component, kind), values in rows.items():
        senders[system, component][kind] = np.array(values).reshape(-1, 2 + len(_FIELDS[kind])).T
    return senders
