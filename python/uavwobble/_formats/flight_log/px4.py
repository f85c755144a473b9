"""PX4's ULog, through pyulog."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..._optional import require
from .attitudes import CUT_OFF, Attitudes, parsing

_TOPIC = "vehicle_attitude"


def reader_for(head: bytes) -> Callable[[Path], Attitudes] | None:
    return _read if head.startswith(b"ULog\x01\x12\x35") else None


def _read(file: Path) -> Attitudes:
    pyulog = require("pyulog", "pyulog", "Reading a PX4 log")
    data = file.read_bytes()
    with parsing("ULog"):
        log = pyulog.ULog(_Finite(data), [_TOPIC])
    found = sorted(log.data_list, key=lambda topic: topic.multi_id)
    names = [f"q[{i}]" for i in range(4)]
    if not found or not {"timestamp", *names} <= found[0].data.keys():
        raise ValueError(f"the log has no {_TOPIC} quaternions")
    fields = found[0].data
    with np.errstate(invalid="ignore"):
        wxyz = np.stack([fields[name] for name in names], axis=1).astype(float)
    track = Attitudes.from_quaternions(fields["timestamp"] * 1e-6, wxyz)
    if log.file_corruption:
        track.notes.append("parts of the log are damaged, and are skipped")
    elif not log.has_data_appended and not _ends_whole(data):
        track.notes.append(CUT_OFF)
    return track


class _Finite(io.BytesIO):
    """pyulog steps back for ever from a damaged message that reaches past the end of the file."""

    _short_reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size and len(data) < size:
            self._short_reads += 1
            if self._short_reads > 1 << 17:  # twice the longest message
                raise EOFError("its definitions cannot be read")
        return data


def _ends_whole(data: bytes) -> bool:
    """pyulog stops at half a message without a word. Each starts with its size and its type."""
    size_at = struct.Struct("<H").unpack_from
    place, last = 16, len(data) - 3
    while place <= last:
        place += 3 + size_at(data, place)[0]
    return place == len(data)
