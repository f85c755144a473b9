"""WAV files with I in channel 0 and Q in channel 1: RIFF, RIFX, RF64 and KiwiSDR's.

soundfile interprets the format and decodes the samples. Where those lie is found here, since it
knows neither KiwiSDR's many data chunks nor the lengths that a recorder has left wrong.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._base.checks import Array
from .base import (
    LONGEST_GAP_S,
    Capture,
    Pieces,
    Recording,
    SampleType,
    read_exactly,
    stated_carrier,
    stated_rate,
    warn_of_set_clock,
)

MAGIC = re.compile(rb"(RIFF|RIFX|RF64|BW64)....WAVE", re.S)
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
#: soundfile's names for the types that hold IQ.
_TYPES = {"PCM_U8": "u8", "PCM_16": "i16", "PCM_24": "i24", "PCM_32": "i32"}
_TYPES |= {"FLOAT": "f32", "DOUBLE": "f64"}
_LARGEST = 2**32 - 1
#: What writers leave as the size of the data when they write to a pipe, or are killed.
_OPEN_ENDED = (0, int.from_bytes(b"----", "big"), 0x7FFFF000, 0x7FFFFFFF, 0x80000000, _LARGEST)
_WEEK_S = 604_800


def read(path: Path) -> Recording:
    pieces, clock, captures, kind = Pieces(path), _KiwiClock(), [], None
    with path.open("rb") as file:
        order = ">" if file.read(4) == b"RIFX" else "<"
        for name, offset, size in _chunks(path, file, order):
            if name == b"fmt " and kind is None:
                kind = _WavType(path, file.read(min(size, 1024)), order)
            elif name == b"data":
                pieces.add(offset, size)
            elif name == b"kiwi" and size == 10 and kind:
                clock.stamp(read_exactly(file, size), pieces.size // kind.size, kind.rate)
            elif name == b"auxi" and size >= 36:
                # Two dates of 16 bytes, then the carrier. Some programs put XML here instead.
                year, carrier = struct.unpack("<H30xI", read_exactly(file, 36))
                captures = [Capture(0, stated_carrier(carrier))] if 1990 <= year <= 2200 else []
    if kind is None:
        raise EOFError("it has no fmt chunk")
    if clock.was_set:
        warn_of_set_clock(path)
    gaps = [gap for gap in clock.gaps if gap[0] * kind.size < pieces.size]
    stated = stated_rate(kind.rate), captures, gaps
    return pieces.recording([path], kind, *stated, carrier_wraps_hz=2.0**32)


def _chunks(path: Path, file: IO[bytes], order: str) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, offset and size, with `file` at that offset."""
    end, offset, long_size, frame = path.stat().st_size, 12, None, 1

    def chunk_at(place: int) -> tuple[bytes, int] | None:
        file.seek(place)
        head = file.read(8)
        named = len(head) == 8 and _CHUNK_NAME.match(head)
        return struct.unpack(order + "4sI", head) if named else None

    while chunk := chunk_at(offset):
        (name, size), offset = chunk, offset + 8
        left = end - offset
        if name == b"ds64":
            long_size = struct.unpack("<8xQ", read_exactly(file, 16))[0]
        elif name == b"fmt ":
            frame = struct.unpack(order + "12xH", read_exactly(file, 14))[0] or 1
        elif name == b"data":
            size = long_size if size == _LARGEST and long_size is not None else size
            after = chunk_at(offset + size) if size <= left else None
            ends_well = size == left or (after and after[1] <= left - size - 8)
            if size in _OPEN_ENDED and not ends_well:
                warnings.warn(f"{path} states no length, so it is read to its end")
                yield name, offset, left - left % frame
                return
            if size > left:
                raise EOFError(f"it has {left:,} of {size:,} bytes of samples")
            if not ends_well:  # past 4 GB, a plain WAV's size wraps round
                size += (left - size) // 2**32 * 2**32
        if size > left:
            offset -= 8
            break
        file.seek(offset)
        yield name, offset, size
        offset += size + size % 2
    if offset < end:
        warnings.warn(
            f"the last {end - offset:,} bytes of {path} are no WAV chunk, and are left out"
        )


class _WavType(SampleType):
    """What a fmt chunk describes."""

    def __init__(self, path: Path, body: bytes, order: str) -> None:
        tag, frame, bits, used, inner = struct.unpack_from(order + "H10xHH2xH4xI", body + bytes(28))
        if tag == _EXTENSIBLE:  # soundfile takes it in one byte order only
            body = struct.pack(order + "H", inner & 0xFFFF) + body[2:16]
        self._body, self._order = body + bytes(len(body) % 2), order
        with self._opened(bytes(4096)) as sound:
            self.rate, kind, channels = sound.samplerate, _TYPES.get(sound.subtype), sound.channels
        if kind is None:
            raise ValueError(f"{path} is a WAV file in {sound.subtype_info}: convert it to PCM")
        if channels != 2:
            held = "one channel, which is real-valued" if channels == 1 else f"{channels} channels"
            raise ValueError(f"{path} is a WAV file with {held}; IQ needs two")
        super().__init__(f"c{kind}", used if tag == _EXTENSIBLE and 1 < used < bits else bits)
        if frame != self.size:
            raise EOFError(f"its frames of {frame} bytes do not fit {self.name}")

    def _opened(self, data: bytes) -> Any:
        """These samples, as a file of their own."""
        import soundfile  # `doctor` must start without it

        chunks = _chunk(b"fmt ", self._body, self._order) + _chunk(b"data", data, self._order)
        whole = _chunk(b"RIFX" if self._order == ">" else b"RIFF", b"WAVE" + chunks, self._order)
        try:
            return soundfile.SoundFile(io.BytesIO(whole))
        except RuntimeError as error:
            raise EOFError(str(error).partition(">: ")[2] or "its fmt chunk is not valid") from None

    def decode(self, data: bytes) -> Array:
        with self._opened(data) as sound:
            return sound.read(dtype="float32").view(np.complex64)[:, 0]


class _KiwiClock:
    """Finds lost blocks from the GPS time before each. A KiwiSDR loses only whole blocks.

    The first two stamps may be left over from an earlier connection, and even follow each other.
    So no jump counts until a later stamp has been one block after the one before it. After that,
    one stamp that steps back is passed over, and two in a row mean that the clock was set.
    """

    def __init__(self) -> None:
        self.gaps: list[tuple[int, int]] = []
        self._seen = self._index = 0
        self._running = self._doubting = self.was_set = False
        self._last = (0, 0.0, False)

    def stamp(self, body: bytes, index: int, rate: int) -> None:
        fix_age, seconds, nanoseconds = struct.unpack("<BxII", body)
        time, fixed = seconds + 1e-9 * nanoseconds, fix_age < 255
        last_index, last_time, last_fixed = self._last
        block, passed = index - self._index, (time - last_time) % _WEEK_S
        self._seen, self._index = self._seen + 1, index
        if self._seen > 2 and block and time and last_time and fixed == last_fixed:
            lost = round((passed * rate - (index - last_index)) / block)
            if not self._running:
                self._running = lost == 0
            elif 0 < passed < LONGEST_GAP_S:
                if lost > 0:
                    self.gaps.append((index, lost * block))
            elif self._doubting:
                self.was_set = True
            else:
                self._doubting = True
                return  # the next is compared with the last good one
        self._last, self._doubting = (index, time, fixed), False


def header(sample_type: SampleType, count: int, samp_rate: float) -> bytes:
    """What stands before the samples. From 4 GB on, the file is RF64."""
    if sample_type.name not in ("cu8", "ci16_le", "ci32_le", "cf32_le", "cf64_le"):
        raise ValueError(f"WAV holds cf32, cf64, ci16, ci32 or cu8, not {sample_type.name}")
    rate, frame = round(samp_rate), sample_type.size
    if rate > _LARGEST:
        raise ValueError(f"WAV cannot state a sample rate of {samp_rate:g} Hz")
    if rate != samp_rate:
        warnings.warn(f"WAV states whole rates, so it says {rate:,} Hz")
    size, tag = count * frame, _PCM if sample_type.full_scale else _FLOAT
    body = struct.pack("<HHIIHH", tag, 2, rate, min(rate * frame, _LARGEST), frame, 4 * frame)
    chunks = _chunk(b"fmt ", body + bytes(2 * (tag == _FLOAT)))
    chunks += _chunk(b"fact", struct.pack("<I", min(count, _LARGEST))) * (tag == _FLOAT)
    form, total = b"RIFF", 4 + len(chunks) + 8 + size
    if total >= _LARGEST:
        chunks = _chunk(b"ds64", struct.pack("<QQQI", total + 36, size, count, 0)) + chunks
        form, total, size = b"RF64", _LARGEST, _LARGEST
    return _chunk(form, b"WAVE" + chunks + _chunk(b"data", b"", size=size), size=total)


def _chunk(name: bytes, body: bytes, order: str = "<", size: int | None = None) -> bytes:
    return name + struct.pack(order + "I", len(body) if size is None else size) + body
