"""PX4's ULog, through pyulog."""

from __future__ import annotations

import io
import struct
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..._optional import require
from .series import CUT_OFF, PX4_RADIUS_M, Attitudes, Options, Positions, fixes_of, parsing, radii_m

_ATTITUDE, _POSITION = "vehicle_attitude", "vehicle_local_position"


def read(file: Path, options: Options) -> Attitudes:
    pyulog = require("pyulog", "pyulog", "Reading a PX4 log")
    data = file.read_bytes()
    with parsing("ULog"), np.errstate(invalid="ignore"):
        log = pyulog.ULog(_Finite(data), [_ATTITUDE, _POSITION] if options.motion else [_ATTITUDE])
        topics = {
            topic.name: {name: values.astype(float) for name, values in topic.data.items()}
            for topic in sorted(log.data_list, key=lambda topic: -topic.multi_id)
            if "timestamp" in topic.data
        }
    fields = topics.get(_ATTITUDE, {})
    if "q[3]" not in fields:
        raise ValueError(f"the log has no {_ATTITUDE} quaternions")
    wxyz = _rows(fields, [f"q[{i}]" for i in range(4)], np.nan).T
    delta = _rows(fields, [f"delta_q_reset[{i}]" for i in range(4)], np.nan).T
    (counter,) = _rows(fields, ["quat_reset_counter"], 0)
    track = Attitudes.across_resets(fields["timestamp"] * 1e-6, wxyz, counter, delta)
    if _POSITION in topics:
        track.motion = local_position(topics[_POSITION]["timestamp"] * 1e-6, topics[_POSITION])
    if log.file_corruption:
        track.notes.append("parts of the log are damaged, and are skipped")
    elif not log.has_data_appended and not _ends_whole(data):
        track.notes.append(CUT_OFF)
    return track


def _rows(fields: Mapping[str, Array], names: list[str], default: float) -> Array:
    absent = np.full(len(next(iter(fields.values()))), default, float)
    return np.array([fields.get(name, absent) for name in names])


def local_position(time_s: Array, fields: Mapping[str, Array]) -> Positions:
    """From the fields of vehicle_local_position."""

    def flags(pattern: str, default: float) -> Array:
        return _rows(fields, [pattern.format(axes) for axes in ("xy", "xy", "z")], default)

    position = np.where(flags("{}_valid", 1), _rows(fields, ["x", "y", "z"], np.nan), np.nan)
    velocity = np.where(flags("v_{}_valid", 1), _rows(fields, ["vx", "vy", "vz"], np.nan), np.nan)
    fixes = fixes_of(*_rows(fields, ["ref_lat", "ref_lon"], np.nan))
    if (placed := np.isfinite(fixes[0])).any():  # from PX4's sphere onto WGS 84
        for values in position, velocity:
            values[:2] *= radii_m(np.median(fixes[0, placed]))[:, None] / PX4_RADIUS_M
    fixes[2:] = np.where(_rows(fields, ["xy_global"], 1), -position[:2], np.nan)
    resets = np.array([flags("{}_reset_counter", 0), flags("v{}_reset_counter", 0)])
    return Positions(time_s, position, velocity, resets, fixes=fixes)


class _Finite(io.BytesIO):
    """pyulog steps back for ever from a damaged message that reaches past the end of the file."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._short_reads: Counter[int] = Counter()

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size and len(data) < size:
            self._short_reads[len(data)] += 1
            # One place again and again is a loop. The very end may be met once for each bad byte.
            if self._short_reads[len(data)] > (16 if data else 1 << 17):
                raise EOFError("its definitions cannot be read")
        return data


def _ends_whole(data: bytes) -> bool:
    """pyulog stops at half a message without a word. Each starts with its size and its type."""
    size_at = struct.Struct("<H").unpack_from
    place, last = 16, len(data) - 3
    while place <= last:
        place += 3 + size_at(data, place)[0]
    return place == len(data)
