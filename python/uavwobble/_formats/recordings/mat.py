"""MATLAB's level 5 files (save -v6 and -v7), compressed or not.

SciPy reads a variable only as a whole, so the few tags that lead to its numbers are read here.
"""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..._base.checks import Array
from .base import (
    Opener,
    Plane,
    Recording,
    SampleType,
    Stream,
    interleaving,
    opening,
    read_exactly,
    stated_carriers,
    stated_rate,
)

#: Text, then the version and the byte order.
MAGIC = re.compile(rb"[ -~]{16}.{108}(\x00\x01IM|\x01\x00MI)", re.S)
_MATRIX, _COMPRESSED, _COMPLEX = 14, 15, 0x800
#: A variable has a class, but MATLAB may store whole numbers in a smaller type.
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_STORED = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], 1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}
#: Names of scalars, in lower case and without underscores.
_RATES = ("fs", "samprate", "samplerate", "samplingrate")
_CARRIERS = ("fc", "carrierhz", "centerfreq", "centerfrequency", "inputcenter")
_BLOCK = 1 << 16


@dataclass
class _Variable:
    shape: tuple[int, ...]
    part: np.dtype
    is_complex: bool
    real: Plane
    #: Where the tag of its imaginary part would be.
    after_real: int
    order: str

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return self.size == max(self.shape) > 1

    def imaginary(self) -> Plane:
        with self.real.open() as stream:
            return _numbers(self.real.open, stream, self.after_real, self.order, self.size)[0]

    def values(self) -> Array:
        """All of it, in its shape."""
        parts = []
        for plane in [self.real, self.imaginary()] if self.is_complex else [self.real]:
            with plane.open() as stream:
                stream.seek(plane.offset)
                data = read_exactly(stream, self.size * plane.dtype.itemsize)
            parts.append(np.frombuffer(data, plane.dtype).reshape(self.shape, order="F"))
        return parts[0] + 1j * parts[1] if self.is_complex else parts[0]


def read(path: Path, name: str | None = None) -> Recording:
    variables = dict(_variables(path))
    name = name or _the_samples(path, variables)
    chosen = variables.get(name)
    if chosen is None:
        raise ValueError(f"{path} has no numeric variable {name}; it has {_listed(variables)}")
    if chosen.is_complex and chosen.is_vector:
        count, imaginary = chosen.size, chosen.imaginary()
    elif not chosen.is_complex and chosen.shape[1:] == (2,) and chosen.size:
        count = chosen.shape[0]
        second = chosen.real.offset + count * chosen.real.dtype.itemsize
        imaginary = replace(chosen.real, offset=second)
    else:
        raise ValueError(f"{path}: {name} is neither a complex vector nor two real columns")
    sample_type = SampleType.of_part(chosen.part)
    if sample_type is None:
        raise ValueError(f"{path}: {name} is of {chosen.part.name}; save it as single or double")
    rates = set(_scalars(variables, _RATES))
    rates = rates or {1 / step for step in _scalars(variables, ("xdelta",)) if step}
    rate = stated_rate(rates.pop()) if len(rates) == 1 else None
    opener = interleaving(chosen.real, imaginary, chosen.part)
    carriers = stated_carriers(_scalars(variables, _CARRIERS))
    return Recording([path], sample_type, count, opener, rate, carriers)


def whole_arrays(path: Path, names: Collection[str], most: int) -> dict[str, Array]:
    """Those of these numeric variables that it has. SciPy's reader can crash on a damaged file."""
    variables = {name: v for name, v in _variables(path) if name in names}
    for name in (name for name, variable in variables.items() if variable.size > most):
        raise ValueError(f"{name} is too large: it may have {most:,} values")
    return {name: variable.values() for name, variable in variables.items()}


def _the_samples(path: Path, variables: dict[str, _Variable]) -> str:
    found = {name: v for name, v in variables.items() if v.is_complex and v.is_vector}
    if len(found) == 1:
        return next(iter(found))
    if found:
        raise ValueError(
            f"{path} holds {len(found)} complex vectors, {_listed(found)}: "
            f"choose one as in {path}:{next(iter(found))}"
        )
    raise ValueError(
        f"{path} is a MATLAB file with no complex vector outside a struct or cell; its numeric "
        f"variables are {_listed(variables)}. For I and Q in two columns, say {path}:NAME"
    )


def _listed(variables: dict[str, _Variable]) -> str:
    shown = [f"{name} ({'x'.join(map(str, v.shape))})" for name, v in variables.items()]
    return ", ".join(shown[:8]) + (" and more" if shown[8:] else "") or "none"


def _scalars(variables: dict[str, _Variable], names: tuple[str, ...]) -> list[float]:
    return [
        float(variable.values().item())
        for name, variable in variables.items()
        if name.lower().replace("_", "") in names and variable.size == 1 and not variable.is_complex
    ]


def _variables(path: Path) -> Iterator[tuple[str, _Variable]]:
    """The full numeric arrays."""
    with path.open("rb") as file:
        if not MAGIC.match(head := file.read(128)):
            raise ValueError("it is no level 5 file. In MATLAB, save it with -v7")
        order, offset, end = "<" if head.endswith(b"IM") else ">", 128, path.stat().st_size
        while offset < end:
            kind, start, size, _ = _tag(file, offset, order)
            if start + size > end or kind not in (_MATRIX, _COMPRESSED):
                raise EOFError("a variable is cut off")
            packed = kind == _COMPRESSED
            opener: Opener = partial(_inflating, path, start) if packed else opening(path)
            if size and (found := _variable(opener, 0 if packed else offset, order)):
                yield found
            offset = start + size


def _variable(opener: Opener, offset: int, order: str) -> tuple[str, _Variable] | None:
    with opener() as stream:
        _, offset, length, _ = _tag(stream, offset, order)
        end, fields = offset + length, []
        for _ in ("flags", "shape", "name"):
            _, start, size, offset = _tag(stream, offset, order)
            stream.seek(start)
            fields.append(read_exactly(stream, min(size, 256)))
            flags = struct.unpack_from(order + "I", fields[0])[0]
            if flags & 0xFF not in _CLASSES:
                return None
        shape = struct.unpack(f"{order}{max(len(fields[1]) // 4, 2)}I", fields[1])
        real, after = _numbers(opener, stream, offset, order, math.prod(shape))
    if after > end + 7:
        raise EOFError("a variable is cut off")
    name = re.sub(r"\W", "?", fields[2].decode("ascii", "replace"))
    part = np.dtype(_CLASSES[flags & 0xFF])
    return name, _Variable(shape, part, bool(flags & _COMPLEX), real, after, order)


def _numbers(opener: Opener, stream: Stream, at: int, order: str, count: int) -> tuple[Plane, int]:
    kind, start, size, after = _tag(stream, at, order)
    if kind not in _STORED or size != count * int(_STORED[kind][1]):
        raise EOFError("a variable's numbers do not fit its shape")
    return Plane(opener, start, np.dtype(order + _STORED[kind])), after


def _tag(stream: Stream, offset: int, order: str) -> tuple[int, int, int, int]:
    """An element's type, where its data starts, its size, and where the next element starts."""
    stream.seek(offset)
    (kind,) = struct.unpack(order + "I", read_exactly(stream, 4))
    if kind >> 16:  # up to four bytes of data share the tag's eight
        return kind & 0xFFFF, offset + 4, kind >> 16, offset + 8
    (size,) = struct.unpack(order + "I", read_exactly(stream, 4))
    return kind, offset + 8, size, offset + 8 + size + -size % 8


@contextmanager
def _inflating(path: Path, offset: int) -> Iterator[Stream]:
    with path.open("rb") as file:
        file.seek(offset)
        stream = _Inflated(file)
        yield stream
        stream.read(8)  # if only padding is left, zlib reaches its checksum


class _Inflated:
    """A zlib stream. It seeks only forwards."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib, self._position = file, zlib.decompressobj(), 0

    def seek(self, position: int) -> None:
        while self._position < position:
            read_exactly(self, min(position - self._position, _BLOCK))

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(_BLOCK)
            part = self._zlib.decompress(packed, size - len(data))
            if not packed and not part:
                raise EOFError("it ends early")
            data += part
        self._position += len(data)
        return bytes(data)
