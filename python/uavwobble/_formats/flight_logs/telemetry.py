"""MAVLink telemetry (.tlog): frames, each after 8 bytes of the ground station's clock."""

from __future__ import annotations

from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._optional import require
from .attitudes import CUT_OFF, Attitudes
from .motion import Positions, from_degrees
from .options import Options

_STARTS = (b"\xfe", b"\xfd")  # of a MAVLink 1 and a MAVLink 2 frame
_ATTITUDE, _QUATERNION, _LOCAL, _GLOBAL = 30, 31, 32, 33
_FIELDS = {
    _ATTITUDE: ("roll", "pitch", "yaw"),
    _QUATERNION: ("q1", "q2", "q3", "q4"),
    _LOCAL: ("x", "y", "z", "vx", "vy", "vz"),
    _GLOBAL: ("lat", "lon", "alt", "vx", "vy", "vz"),
}
#: For each system and component, and each kind of message: the place, the time and the fields.
Senders = dict[tuple[int, int], dict[int, Array]]


def recognises(head: bytes, suffix: str) -> bool:
    return suffix == ".tlog" or (head[:1] == b"\0" and head[8:9] in _STARTS)


def read(file: Path, options: Options) -> Attitudes:
    notes: list[str] = []
    kinds = set(_FIELDS) if options.motion else {_ATTITUDE, _QUATERNION}
    tables = _vehicle(_decode(file.read_bytes(), kinds, notes), options.system, notes)
    kind = _faster(tables, _ATTITUDE, _QUATERNION)
    time_s, values = tables[kind][1], tables[kind][2:]
    if kind == _ATTITUDE:
        attitudes = Attitudes(time_s, np.degrees(values))
    else:
        attitudes = Attitudes.from_quaternions(time_s, values.T)
    attitudes.notes, attitudes.order = notes, tables[kind][0]
    if (kind := _faster(tables, _LOCAL, _GLOBAL)) in tables:
        time_s, position, velocity = tables[kind][1], tables[kind][2:5], tables[kind][5:]
        if kind == _GLOBAL:
            position = from_degrees(*position * [[1e-7], [1e-7], [1e-3]])
            velocity = np.where(np.isnan(position), np.nan, velocity / 100)
        attitudes.motion = Positions(time_s, position, velocity, order=tables[kind][0])
    return attitudes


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


def _decode(data: bytes, kinds: set[int], notes: list[str]) -> Senders:
    mavlink = require("pymavlink.dialects.v20.common", "pymavlink", "Reading a .tlog")
    decoder = mavlink.MAVLink(None)
    rows: dict[tuple[int, int, int], array[float]] = defaultdict(lambda: array("d"))
    place = damaged = 0
    while place + 18 <= len(data):
        frame = data[place + 8 : place + 18]
        if frame[:1] not in _STARTS:
            place += 1
            continue
        if frame[0] == 0xFE:
            size, kind = frame[1] + 8, frame[5]
        else:
            size, kind = frame[1] + 12 + 13 * (frame[2] & 1), int.from_bytes(frame[7:], "little")
        start, place = place + 8, place + 8 + size
        if kind in kinds and place <= len(data):
            try:
                m = decoder.decode(bytearray(data[start:place]))
            except mavlink.MAVError:
                damaged += 1
            else:
                row = start, m.time_boot_ms * 1e-3, *(getattr(m, name) for name in _FIELDS[kind])
                rows[m.get_srcSystem(), m.get_srcComponent(), kind].extend(row)
    if damaged:
        notes.append(f"{damaged} damaged message(s) are skipped")
    if place != len(data) and not _is_short_frame(data[place:]):
        notes.append(CUT_OFF)
    senders: Senders = defaultdict(dict)
    for (system, component, kind), values in rows.items():
        senders[system, component][kind] = np.array(values).reshape(-1, 2 + len(_FIELDS[kind])).T
    return senders


def _is_short_frame(tail: bytes) -> bool:
    return len(tail) >= 16 and tail[8] == 0xFE and tail[9] + 16 == len(tail)
