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
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..files import count_as_read

_OTHER_NAMES = {"cfile": "cf32", "fc32": "cf32", "complex64": "cf32"}
_OTHER_NAMES |= {"cs16": "ci16", "sc16": "ci16", "cs8": "ci8", "sc8": "ci8"}
_OTHER_NAMES |= {"c64": "cf32", "c128": "cf64", "fc64": "cf64", "complex128": "cf64"}
_OTHER_NAMES |= {"cs32": "ci32", "sc32": "ci32"}
_NAME = re.compile(r"([cr])(f16|f32|f64|i24|[iu](?:8|16|32))(?:_([lb])e)?")


class SampleType:
    """Integers span -1 to 1, as in the sigmf library. Without _be, they are little-endian.

    A container says how many of the highest bits are in use, and may have types that SigMF lacks.
    """

    def __init__(self, name: object, used_bits: int = 0) -> None:
        text = str(name).strip().lower()
        match = _NAME.fullmatch(_OTHER_NAMES.get(text, text))
        if not match or (match[2] in ("f16", "i24") and not used_bits):
            raise ValueError(
                f"the data type {name!r:.40} is not one like cf32, ci16_be, ci8 or cu8"
            )
        if match[1] == "r":
            raise ValueError(f"the data type {text} is real-valued, but a channel needs complex IQ")
        kind, bits, order = match[2][0], int(match[2][1:]), ">" if match[3] == "b" else "<"
        self.name = f"c{kind}{bits}" + ("" if bits == 8 else "_be" if order == ">" else "_le")
        self.size = bits // 4
        #: NumPy's name for the type of I and of Q.
        self.part = f"{order}{kind}{bits // 8}"
        self._scale = 1 if kind == "f" else 2 ** (bits - 1)
        self._zero = self._scale if kind == "u" else 0
        #: The highest value of an integer part; one of this magnitude or more may be clipped.
        self.full_scale = None if kind == "f" else 1 - 2.0 ** (1 - (used_bits or bits))

    @classmethod
    def from_suffix(cls, path: Path) -> SampleType | None:
        with suppress(ValueError):
            return cls(path.suffix[1:])
        return None

    def decode(self, data: bytes) -> Array:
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


Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class Capture(NamedTuple):
    """A stretch of a recording with one tuning. It lasts until the next one starts."""

    #: The index in the file of its first sample.
    start: int
    frequency_hz: float | None
    #: Of its first sample, after the earliest one's. Only where dates show what `gaps` do not.
    time_s: float | None = None


@dataclass
class Recording:
    #: Every file that it is read from; the first names it.
    files: list[Path]
    sample_type: SampleType
    count: int
    #: Gives the bytes of each of these ranges of samples, as I, Q, I, Q and so on.
    read: Callable[[Iterable[range]], Iterator[bytes]]
    samp_rate: float | None = None
    #: In order. There may be none.
    captures: list[Capture] = field(default_factory=list)
    #: (index in the file, samples lost just before it), in order. No index is 0 or `count`.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: SigMF metadata; None for every other kind.
    metadata: dict[str, Any] | None = None
    _: KW_ONLY
    #: The SHA-512 of all its bytes, and the header that this covers too.
    checksum: str | None = None
    header: bytes = b""
    #: Its header holds only the carrier's remainder after division by this.
    carrier_wraps_hz: float = math.inf
    #: The sample rate at which its times would show no gaps, if there is one.
    unbroken_rate: float | None = None

    def __post_init__(self) -> None:
        for file in self.files:
            count_as_read(file)

    @property
    def carriers_hz(self) -> list[float]:
        """Those of its captures, without repeats."""
        return list(dict.fromkeys(c.frequency_hz for c in self.captures if c.frequency_hz))

    @property
    def full_scale(self) -> float | None:
        """An I or Q of this magnitude or more may be clipped. None for floats."""
        return self.sample_type.full_scale

    def stated(self, key: str) -> Any:
        return self.metadata["global"].get(key) if self.metadata else None

    def chunks(self, first: int = 0, count: int | None = None) -> Iterator[Array]:
        """`CHUNK` samples at a time. Reading all of it also checks its checksum."""
        wanted = range(self.count)[first:][:count]
        checked, digest = self.checksum and len(wanted) == self.count, hashlib.sha512(self.header)
        for data in self.read(wanted[at : at + CHUNK] for at in range(0, len(wanted), CHUNK)):
            if checked:
                digest.update(data)
            yield self.sample_type.decode(data)
        if checked and digest.hexdigest() != self.checksum:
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


def read_exactly(stream: IO[bytes], size: int) -> bytes:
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


def stated_carrier(value: float) -> float | None:
    return float(value) if 0 < value <= 1e13 else None


class Pieces:
    """The stretches of a file that hold samples. `opener` opens it, if it is in an archive."""

    def __init__(self, path: Path, opener: Opener | None = None) -> None:
        self._path, self._open, self.size = path, opener or (lambda: path.open("rb")), 0
        #: Evenly spaced pieces of one size are one run, so that they take no memory each. A run is
        #: its start among the samples' bytes, its offset in the file, that size, and the spacing.
        self._runs = [[-1, 0, 1, 0]]

    def add(self, offset: int, size: int) -> Pieces:
        start, first, length, _ = run = self._runs[-1]
        if (repeats := (self.size - start) // length) == 1:
            run[3] = offset - first
        if size and (start < 0 or (offset, size) != (first + repeats * run[3], length)):
            self._runs.append([self.size, offset, size, 0])
        self.size += size
        return self

    def recording(self, files: list[Path], kind: SampleType, *more: Any, **rest: Any) -> Recording:
        """The other arguments are those of `Recording`, from `samp_rate` on."""
        count = whole_count(self._path, self.size, kind)
        return Recording(files, kind, count, partial(self._read, kind.size), *more, **rest)

    def _read(self, size: int, ranges: Iterable[range]) -> Iterator[bytes]:
        with damage(self._path), self._open() as file:
            for at, end in ((some.start * size, some.stop * size) for some in ranges):
                parts = []
                while at < end:
                    start, first, length, step = self._runs[bisect.bisect(self._runs, [at + 1]) - 1]
                    piece, within = divmod(at - start, length)
                    file.seek(first + piece * step + within)
                    parts.append(read_exactly(file, min(length - within, end - at)))
                    at += len(parts[-1])
                yield b"".join(parts)
