"""An open recording: its samples' type, and the ways in which they lie in a file."""

from __future__ import annotations

import bisect
import hashlib
import lzma
import math
import re
import struct
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from ..._base.checks import Array
from ..files import count_as_read

_OTHER_NAMES = {"cfile": "cf32", "fc32": "cf32", "complex64": "cf32"}
_OTHER_NAMES |= {"cs16": "ci16", "sc16": "ci16", "cs8": "ci8", "sc8": "ci8"}
_OTHER_NAMES |= {"c64": "cf32", "c128": "cf64", "fc64": "cf64", "complex128": "cf64"}
_OTHER_NAMES |= {"cs32": "ci32", "sc32": "ci32"}
_NAME = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


class SampleType:
    """Integers span -1 to 1, as in the sigmf library. Without _be, they are little-endian."""

    def __init__(self, name: object) -> None:
        text = str(name).strip().lower()
        match = _NAME.fullmatch(_OTHER_NAMES.get(text, text))
        if not match:
            raise ValueError(
                f"the data type {name!r:.40} is not one like cf32, ci16_be, ci8 or cu8"
            )
        if match[1] == "r":
            raise ValueError(f"the data type {text} is real-valued, but a channel needs complex IQ")
        self._become(match[2][0], int(match[2][1:]), ">" if match[3] == "b" else "<")

    def _become(self, kind: str, bits: int, order: str, used_bits: int = 0) -> None:
        self.name = f"c{kind}{bits}" + ("" if bits == 8 else "_be" if order == ">" else "_le")
        self.size = bits // 4
        #: NumPy's name for the type of I and of Q.
        self.part = f"{order}{kind}{bits // 8}"
        self._scale = 1 if kind == "f" else 2 ** (bits - 1)
        self._zero = self._scale if kind == "u" else 0
        #: The highest value of an integer part; one of this magnitude or more may be clipped.
        self.full_scale = None if kind == "f" else 1 - 2.0 ** (1 - (used_bits or bits))

    @classmethod
    def of(cls, kind: str, bits: int, order: str, used_bits: int = 0) -> SampleType:
        """A container's type, which SigMF may lack. Only the highest `used_bits` may be in use."""
        made = cls.__new__(cls)
        made._become(kind, bits, order, used_bits)
        return made

    @classmethod
    def of_part(cls, part: np.dtype) -> SampleType | None:
        if part.kind not in "fiu" or part.itemsize > (8 if part.kind == "f" else 4):
            return None
        return cls.of(part.kind, 8 * part.itemsize, ">" if part.str[0] == ">" else "<")

    @classmethod
    def from_suffix(cls, path: Path) -> SampleType | None:
        with suppress(ValueError):
            return cls(path.suffix[1:])
        return None

    def decode(self, data: bytes) -> Array:
        if self.part[1:] == "i3":  # as the high bytes of 32 bits
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            high = wide[:, 1:] if self.part[0] == "<" else wide[:, :3]
            high[:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return SampleType.of("i", 32, self.part[0]).decode(wide.tobytes())
        with np.errstate(all="ignore"):
            parts = np.frombuffer(data, self.part).astype(np.float32)
        if self._scale != 1:
            parts -= self._zero
            parts /= self._scale
        return parts.view(np.complex64)

    def encode(self, samples: Array) -> tuple[bytes, int]:
        """The bytes, and how many samples were clipped."""
        parts = samples.view(np.float32)
        if self._scale == 1:
            return parts.astype(self.part, copy=False).tobytes(), 0
        levels = np.rint(np.nan_to_num(parts).astype(float) * self._scale)
        kept = levels.clip(-self._scale, self._scale - 1)
        clipped = np.count_nonzero((kept != levels).reshape(-1, 2).any(axis=1))
        return (kept + self._zero).astype(self.part).tobytes(), int(clipped)


#: A time stamp that jumps further than this tells of a clock that was set, not of lost samples.
LONGEST_GAP_S = 86_400
CHUNK = 1 << 18
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, struct.error)


class Stream(Protocol):
    def seek(self, position: int, /) -> object: ...
    def read(self, size: int, /) -> bytes: ...


Opener = Callable[[], AbstractContextManager[Stream]]


@dataclass
class Recording:
    #: Every file that it is read from; the first names it.
    files: list[Path]
    sample_type: SampleType
    count: int
    #: Opens the samples alone, as I, Q, I, Q and so on.
    open_data: Opener
    samp_rate: float | None = None
    #: The carriers of its captures, without repeats.
    carriers_hz: list[float] = field(default_factory=list)
    #: (index in the file, samples lost just before it), in order. No index is 0 or `count`.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: SigMF metadata; None for every other kind.
    metadata: dict[str, Any] | None = None
    header_bytes: int = 0
    _: KW_ONLY
    #: Its header holds only the carrier's remainder after division by this.
    carrier_wraps_hz: float = math.inf
    #: The sample rate at which its times would show no gaps, if there is one.
    unbroken_rate: float | None = None

    def __post_init__(self) -> None:
        for file in self.files:
            count_as_read(file)

    @property
    def full_scale(self) -> float | None:
        """An I or Q of this magnitude or more may be clipped. None for floats."""
        return self.sample_type.full_scale

    def stated(self, key: str) -> Any:
        return self.metadata["global"].get(key) if self.metadata else None

    def chunks(self, first: int = 0, count: int | None = None) -> Iterator[Array]:
        """`CHUNK` samples at a time. Reading all of it also checks its checksum."""
        size, last = self.sample_type.size, self.count
        if count is not None:
            last = min(first + count, last)
        wanted = self.stated("core:sha512") if (first, last) == (0, self.count) else None
        # Other writers differ on whether the checksum covers a header.
        foreign_header = self.header_bytes and not self.stated("uavwobble:version")
        if foreign_header or self.stated("core:trailing_bytes"):
            wanted = None
        digest = hashlib.sha512()
        with damage(self.files[0]), self.open_data() as stream:
            if wanted and self.header_bytes:
                digest.update(stream.read(self.header_bytes))
            stream.seek(self.header_bytes + first * size)
            for start in range(first, last, CHUNK):
                length = min(CHUNK, last - start) * size
                data = stream.read(length)
                if len(data) < length:
                    raise EOFError("the samples end early")
                if wanted:
                    digest.update(data)
                yield self.sample_type.decode(data)
        if wanted and digest.hexdigest() != str(wanted).lower():
            raise ValueError(
                f"{self.files[0]} is truncated or altered: its samples do not match core:sha512"
            )


@contextmanager
def damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({str(error).splitlines()[0]})") from None


def warn_of_set_clock(path: Path) -> None:
    text = f"the clock of {path} was set while it recorded; samples lost then are not known"
    warnings.warn(text)


def opening(path: Path) -> Opener:
    return lambda: path.open("rb")


def read_exactly(stream: Stream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError("it ends early")
    return data


def whole_count(path: Path, size: int, sample_type: SampleType) -> int:
    if size <= 0:
        raise ValueError(f"{path} holds no samples")
    if size % sample_type.size:
        raise ValueError(
            f"{path} is truncated: {size:,} bytes are no whole number of {sample_type.name} samples"
        )
    return size // sample_type.size


def stated_rate(value: float) -> float | None:
    """None for what cannot be a sample rate, so that the user is asked for it."""
    return float(value) if 1 <= value <= 1e11 else None


def stated_carriers(values: list[float]) -> list[float]:
    return list(dict.fromkeys(float(hz) for hz in values if 0 < hz <= 1e13))


@dataclass
class _Run:
    """Pieces of one size, evenly spaced in the file."""

    start: int
    offset: int
    size: int
    stride: int = 0
    repeats: int = 1


class Pieces:
    """The stretches of a file that hold samples. Regular ones take no memory each."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self.runs: list[_Run] = []

    def add(self, offset: int, size: int) -> None:
        last = self.runs[-1] if self.runs else None
        if last and last.repeats == 1:
            last.stride = offset - last.offset
        if last and (offset, size) == (last.offset + last.repeats * last.stride, last.size):
            last.repeats += 1
        elif size:
            self.runs.append(_Run(self.size, offset, size))
        self.size += size

    @contextmanager
    def open(self) -> Iterator[Stream]:
        with self.path.open("rb") as file:
            yield _Joined(file, self)


class _Joined:
    def __init__(self, file: IO[bytes], pieces: Pieces) -> None:
        self._file, self._pieces, self._position = file, pieces, 0

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, size: int) -> bytes:
        runs, parts = self._pieces.runs, []
        end = min(self._position + size, self._pieces.size)
        while self._position < end:
            run = runs[bisect.bisect(runs, self._position, key=lambda run: run.start) - 1]
            piece, within = divmod(self._position - run.start, run.size)
            self._file.seek(run.offset + piece * run.stride + within)
            parts.append(read_exactly(self._file, min(run.size - within, end - self._position)))
            self._position += len(parts[-1])
        return b"".join(parts)


@dataclass(frozen=True)
class Plane:
    """All of I, or all of Q."""

    open: Opener
    offset: int
    dtype: np.dtype


def interleaving(i: Plane, q: Plane, part: np.dtype) -> Opener:
    """Opens two planes as one stream of I, Q, I, Q, each of the type `part`."""

    @contextmanager
    def opened() -> Iterator[Stream]:
        with i.open() as first, q.open() as second:
            yield _Interleaved([(i, first), (q, second)], part)

    return opened


class _Interleaved:
    def __init__(self, planes: list[tuple[Plane, Stream]], part: np.dtype) -> None:
        self._planes, self._part = planes, part
        self.seek(0)

    def seek(self, position: int) -> None:
        index = position // (2 * self._part.itemsize)
        for plane, stream in self._planes:
            stream.seek(plane.offset + index * plane.dtype.itemsize)

    def read(self, size: int) -> bytes:
        pairs = np.empty((size // (2 * self._part.itemsize), 2), self._part)
        for column, (plane, stream) in zip(pairs.T, self._planes):
            data = read_exactly(stream, len(pairs) * plane.dtype.itemsize)
            with np.errstate(all="ignore"):
                column[:] = np.frombuffer(data, plane.dtype)
        return pairs.tobytes()
