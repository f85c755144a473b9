"""ArduPilot's on-board logs (.bin and .log), through pymavlink.

`mavutil.mavlink_connection` is avoided: given the right name, it opens a socket or runs a program.
"""

from __future__ import annotations

import contextlib
import re
import tempfile
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._optional import require
from ..text import decode, encoding_of
from .attitudes import CUT_OFF, Attitudes, parsing
from .motion import Positions, from_degrees
from .options import Options

_ANGLES, _STATE = ("Roll", "Pitch", "Yaw"), ("PN", "PE", "PD", "VN", "VE", "VD")
_ATTITUDES = {"ATT": _ANGLES, "ANG": _ANGLES}
#: In order of preference: the three generations of the estimator, then position alone.
_MOTIONS = {"XKF1": _STATE, "NKF1": _STATE, "EKF1": _STATE, "POS": ("Lat", "Lng", "Alt")}
_FIELDS: dict[str, tuple[str, ...]] = {**_ATTITUDES, **_MOTIONS}


def reader_for(head: bytes) -> Callable[[Path, Options], Attitudes] | None:
    if head.startswith(b"\xa3\x95"):
        return _read_binary
    if re.search(r"^FMT, ?\d+, ?\d+,", decode(head), re.MULTILINE):
        return _read_text
    return None


def _readers() -> Any:
    return require("pymavlink.DFReader", "pymavlink", "Reading an ArduPilot log")


def _wanted(options: Options) -> list[str]:
    return list(_FIELDS if options.motion else _ATTITUDES)


def _tables(log: Any, kinds: list[str]) -> dict[str, Array]:
    """For each kind of message, rows of its place in the log, its time and its fields."""
    rows, place = {kind: array("d") for kind in kinds}, 0
    while (message := log.recv_match(type=kinds)) is not None:
        kind, place = message.get_type(), place + 1
        has = message.fmt.colhash
        if kind in _MOTIONS and "C" in has and message.C:  # another core of the estimator
            continue
        if all(name in has for name in _FIELDS[kind]):
            ms = message.TimeMS if "TimeMS" in has else np.nan
            time_s = message.TimeUS * 1e-6 if "TimeUS" in has else ms * 1e-3
            rows[kind].extend((place, time_s, *(getattr(message, n) for n in _FIELDS[kind])))
    return {k: np.array(v).reshape(-1, 2 + len(_FIELDS[k])) for k, v in rows.items() if v}


def _contents(tables: dict[str, Array]) -> Attitudes:
    found = [tables[kind] for kind in _ATTITUDES if kind in tables]
    if not found:
        raise ValueError("the log has no ATT or ANG messages")
    rows = _merged(*found) if len(found) == 2 else found[0]
    if np.isnan(rows[:, 1]).all():
        raise ValueError(
            "its ATT messages have no time, as in Copter 3.1 and older. The log is sound, but its "
            "attitude cannot be replayed"
        )
    attitudes = Attitudes(rows[:, 1], rows[:, 2:].T, order=rows[:, 0])
    if kind := next((kind for kind in _MOTIONS if kind in tables), None):
        time_s, values = tables[kind][:, 1], tables[kind][:, 2:].T
        if kind == "POS":
            values = np.vstack([from_degrees(*values), np.full_like(values, np.nan)])
        attitudes.motion = Positions(time_s, values[:3], values[3:], order=tables[kind][:, 0])
    return attitudes


def _merged(att: Array, ang: Array) -> Array:
    """ANG where it was logged faster than ATT, and ATT elsewhere."""
    if min(len(att), len(ang)) < 2:
        return max(att, ang, key=len)
    slow, fast = (np.median(np.diff(rows[:, 1])) for rows in (att, ang))
    if not fast < 0.7 * slow:
        return att
    after = np.searchsorted(ang[:, 0], att[:, 0]).clip(1, len(ang) - 1)
    apart = np.minimum(*(np.abs(ang[at, 1] - att[:, 1]) for at in (after - 1, after)))
    rows = np.vstack([ang, att[apart > 2 * fast]])
    return rows[np.argsort(rows[:, 0])]


def _read_binary(file: Path, options: Options) -> Attitudes:
    reader = _readers().DFReader_binary
    with parsing("ArduPilot log"), contextlib.closing(reader(str(file))) as log:
        tables = _tables(log, _wanted(options))
        ends = [at[-1] + log.formats[kind].len for kind, at in enumerate(log.offsets) if len(at)]
        whole = max(ends, default=0) == log.data_len
    track = _contents(tables)
    if not whole:
        track.notes.append(CUT_OFF)
    return track


def _read_text(file: Path, options: Options) -> Attitudes:
    """pymavlink fails at odd lines of any kind, so it is given only whole lines that we need."""
    reader = _readers().DFReader_text
    with tempfile.TemporaryDirectory() as folder:
        extract = Path(folder, "attitude.log")
        kept, damaged, whole = _extract(file, extract, _wanted(options))
        tables = {}
        if kept:
            with parsing("ArduPilot log"), contextlib.closing(reader(str(extract))) as log:
                tables = _tables(log, _wanted(options))
    track = _contents(tables)
    if damaged:
        track.notes.append(f"{damaged} damaged line(s) are skipped")
    if not whole:
        track.notes.append(CUT_OFF)
    return track


def _extract(file: Path, extract: Path, kinds: list[str]) -> tuple[int, int, bool]:
    kept = damaged = 0
    widths: dict[str, int] = {}
    line, starts = "", tuple(f"{kind}," for kind in ("FMT", *kinds))
    with file.open("rb") as stream:
        encoding = encoding_of(stream.read(1 << 16))
    with file.open(encoding=encoding, errors="replace") as lines, extract.open("w") as out:
        out.write("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n")
        for line in lines:
            if not line.startswith(starts) or not line.endswith("\n"):
                continue
            cells = [cell.strip() for cell in line.split(",")]
            if cells[0] == "FMT":
                if len(cells) > 5 and cells[3] in kinds and cells[3] not in widths:
                    widths[cells[3]] = len(cells) - 4
                    out.write(f"{', '.join(cells[:5])}, {','.join(cells[5:])}\n")
            elif len(cells) == widths.get(cells[0]) and _numeric(cells[1:]):
                kept += 1
                out.write(", ".join(cells) + "\n")
            else:
                damaged += 1
    return kept, damaged, line.endswith("\n")


def _numeric(cells: list[str]) -> bool:
    try:
        return bool([float(cell) for cell in cells])
    except ValueError:
        return False
