"""ArduPilot's on-board logs (.bin, .log) and MAVLink telemetry (.tlog), through pymavlink.

`mavutil.mavlink_connection` is avoided: given the right name, it opens a socket or runs a program.
"""

from __future__ import annotations

import contextlib
import re
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._optional import require
from .attitudes import CUT_OFF, Attitudes, parsing

_TELEMETRY_STARTS = (b"\xfe", b"\xfd")  # of a MAVLink 1 and a MAVLink 2 frame
_ATTITUDE_ID = 30


def reader_for(head: bytes, suffix: str) -> Callable[[Path], Attitudes] | None:
    if head.startswith(b"\xa3\x95"):
        return _read_binary
    if re.search(rb"^(\xef\xbb\xbf)?FMT, ?\d+, ?\d+,", head, re.MULTILINE):
        return _read_text
    if suffix == ".tlog" or (head[:1] == b"\0" and head[8:9] in _TELEMETRY_STARTS):
        return _read_telemetry
    return None


def _pymavlink(module: str) -> Any:
    return require(f"pymavlink.{module}", "pymavlink", "Reading an ArduPilot log")


def _track(rows: array[float], message: str) -> Attitudes:
    if not rows:
        raise ValueError(f"the log has no {message} messages")
    table = np.array(rows).reshape(-1, 4).T
    return Attitudes(table[0], table[1:])


def _attitudes(log: Any) -> array[float]:
    rows = array("d")
    while (att := log.recv_match(type="ATT")) is not None:
        time_s = att.TimeUS * 1e-6 if hasattr(att, "TimeUS") else att.TimeMS * 1e-3
        rows.extend((time_s, att.Roll, att.Pitch, att.Yaw))
    return rows


def _read_binary(file: Path) -> Attitudes:
    reader = _pymavlink("DFReader").DFReader_binary
    with parsing("ArduPilot log"), contextlib.closing(reader(str(file))) as log:
        rows = _attitudes(log)
        ends = [at[-1] + log.formats[kind].len for kind, at in enumerate(log.offsets) if len(at)]
        whole = max(ends, default=0) == log.data_len
    track = _track(rows, "ATT")
    if not whole:
        track.notes.append(CUT_OFF)
    return track


def _read_text(file: Path) -> Attitudes:
    """pymavlink fails at odd lines of any kind, so it is given the whole ATT lines alone."""
    reader = _pymavlink("DFReader").DFReader_text
    with tempfile.TemporaryDirectory() as folder:
        extract = Path(folder, "attitude.log")
        kept, damaged, whole = _extract(file, extract)
        rows = array("d")
        if kept:
            with parsing("ArduPilot log"), contextlib.closing(reader(str(extract))) as log:
                rows = _attitudes(log)
    track = _track(rows, "ATT")
    if damaged:
        track.notes.append(f"{damaged} damaged ATT line(s) are skipped")
    if not whole:
        track.notes.append(CUT_OFF)
    return track


def _extract(file: Path, extract: Path) -> tuple[int, int, bool]:
    kept = damaged = width = 0
    line = ""
    with file.open(encoding="utf-8-sig", errors="replace") as lines, extract.open("w") as out:
        out.write("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n")
        for line in lines:
            if not line.startswith(("FMT,", "ATT,")) or not line.endswith("\n"):
                continue
            cells = [cell.strip() for cell in line.split(",")]
            if cells[0] == "FMT" and cells[3:4] == ["ATT"] and not width:
                width = len(cells) - 4
                out.write(f"{', '.join(cells[:5])}, {','.join(cells[5:])}\n")
            elif cells[0] == "ATT" and len(cells) == width and _numeric(cells[1:]):
                kept += 1
                out.write(", ".join(cells) + "\n")
            else:
                damaged += cells[0] == "ATT"
    return kept, damaged, line.endswith("\n")


def _numeric(cells: list[str]) -> bool:
    try:
        return bool([float(cell) for cell in cells])
    except ValueError:
        return False


def _read_telemetry(file: Path) -> Attitudes:
    """A .tlog is frames, each after 8 bytes of the ground station's clock."""
    mavlink = _pymavlink("dialects.v20.common")
    decoder = mavlink.MAVLink(None)
    data = file.read_bytes()
    senders: dict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))
    place = damaged = 0
    while place + 18 <= len(data):
        frame = data[place + 8 : place + 18]
        if frame[:1] not in _TELEMETRY_STARTS:
            place += 1
            continue
        if frame[0] == 0xFE:
            size, kind = frame[1] + 8, frame[5]
        else:
            size, kind = frame[1] + 12 + 13 * (frame[2] & 1), int.from_bytes(frame[7:], "little")
        start, place = place + 8, place + 8 + size
        if kind == _ATTITUDE_ID and place <= len(data):
            try:
                m = decoder.decode(bytearray(data[start:place]))
            except mavlink.MAVError:
                damaged += 1
            else:
                row = m.time_boot_ms * 1e-3, m.roll, m.pitch, m.yaw
                senders[m.get_srcSystem(), m.get_srcComponent()].extend(row)
    # Component 1 is an autopilot; a gimbal has another number.
    best = max(senders, key=lambda key: (key[1] == 1, len(senders[key])), default=(0, 0))
    track = _track(senders[best], "ATTITUDE")
    track.angles_deg = np.degrees(track.angles_deg)
    if len(senders) > 1:
        track.notes.append(f"{len(senders)} devices report an attitude; system {best[0]}'s is used")
    if damaged:
        track.notes.append(f"{damaged} damaged ATTITUDE message(s) are skipped")
    if place != len(data) and not _is_short_frame(data[place:]):
        track.notes.append(CUT_OFF)
    return track


def _is_short_frame(tail: bytes) -> bool:
    return len(tail) >= 16 and tail[8] == 0xFE and tail[9] + 16 == len(tail)
