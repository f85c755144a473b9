"""Complex samples as bytes, by their SigMF type names."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..._base.checks import Array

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
        try:
            return cls(path.suffix[1:])
        except ValueError:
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
