"""Where the antenna is on the airframe, and how it radiates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base import checks, parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.lazy import once
from ..._base.parameters import Declared, parameter

PATTERNS = {"isotropic": "Isotropic", "dipole": "Dipole", "patch": "Patch", "sector": "Sector"}
_MAX_TABLE_ROWS = 4096


@dataclass(frozen=True)
class Antenna(Declared):
    """An antenna on the airframe, where it selects the exact geometry, or at a ground station.

    The named patterns peak at 0 dB, but for "sector": that is the element of 3GPP TR 38.901, with
    8 dBi and beams of 65 degrees, and only a station can have it. `pattern` may also be rows of
    (angle from `axis` in degrees, gain in dB), which are interpolated in dB.
    """

    # fmt: off
    position_m: Vector | None = parameter(
        None, "Position", "from the centre of rotation; None is the end of the antenna arm",
        Limit(-100, 100, "m"), parts="forward, right, down",
        flags=("--antenna-position", "--position-m"))
    pattern: str | tuple[tuple[float, float], ...] = parameter(
        "isotropic", "Pattern", "the dipole is a half-wave one; the sector is for a station",
        choices=PATTERNS)
    axis: Vector = parameter(
        (0.0, 0.0, 1.0), "Axis", "the direction of a dipole's wire, or of the boresight",
        Limit(-1e6, 1e6), parts="forward, right, down")
    exponent: float = parameter(
        2.0, "Patch exponent", "a patch's power gain is cos(angle) to this power, and 0 behind it",
        Limit(0.1, 1e4))
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self, "pattern")
        if math.hypot(*self.axis) < 1e-9:
            raise ValueError("axis must be a (forward, right, down) direction, not zero")
        if isinstance(self.pattern, str):
            checks.choice("pattern", self.pattern, PATTERNS)
        else:
            checks.store(self, pattern=_table(self.pattern))

    @once
    def _columns(self) -> Array:
        """A table's angles in radians and gains in nepers."""
        return np.array(self.pattern).T * [[math.pi / 180], [math.log(10) / 20]]

    @once
    def _pattern(self) -> Pattern | None:
        return None if self.pattern == "isotropic" else Pattern(self)

    def amplitude(self, cosine: Array) -> Array:
        """The amplitude gain, given the cosine of the angle from `axis`."""
        cosine = np.clip(cosine, -1.0, 1.0)
        if self.pattern == "isotropic":
            return np.ones_like(cosine)
        if self.pattern == "dipole":
            off = 1 - np.abs(cosine)  # cos(pi/2 cos) / sin, in a form that is exact near the null
            sine = np.sqrt(np.maximum(off * (2 - off), 1e-30))
            return np.sin((math.pi / 2 * off).astype(np.float32)) / sine
        if self.pattern == "sector":
            raise ValueError("a sector's gain depends on more than the angle from its axis")
        if self.pattern == "patch":
            return np.maximum(cosine, 0.0) ** (self.exponent / 2)
        return np.exp(np.interp(np.arccos(cosine), *self._columns))

    @property
    def _sharpness(self) -> float:
        """How fast the pattern changes with angle, as if it were a phase in rad/rad."""
        if self.pattern == "isotropic":
            return 0.0
        if isinstance(self.pattern, str):
            return 20 + (self.exponent / 2 if self.pattern == "patch" else 0)
        angle, nepers = self._columns
        return 20 + min(2 * float(np.abs(np.diff(nepers) / np.diff(angle)).max()), 1e3)


class Pattern:
    """An antenna as it is mounted.

    Directions and fields are in the platform's frame: forward, right and down, or north, east and
    down at a fixed station.
    """

    def __init__(self, antenna: Antenna) -> None:
        self._antenna = antenna
        #: Whether it has a `field`.
        self.polarised = False
        #: How fast it changes with angle, as if it were a phase in rad/rad.
        self.sharpness = antenna._sharpness

    def amplitude(self, unit: Array) -> Array:
        """The root of the gain over isotropic, towards unit vectors: (3, ...) to (...)."""
        gain = aimed_gain(self._antenna, unit.reshape(1, 3, -1))
        return gain.reshape(unit.shape[1:]).astype(unit.dtype)

    def field(self, unit: Array) -> Array:
        """The complex field F, with |F|^2 the gain: (3, ...) to complex64 (3, ...)."""
        raise ValueError("an unpolarised antenna has no field")


def pattern_of(antenna: Antenna | None) -> Pattern | None:
    """The antenna's pattern, or None where it is unpolarised, isotropic and of 0 dB."""
    return antenna._pattern if antenna else None


def aimed_gain(antenna: Antenna | None, unit: Array) -> Array:
    """A station's amplitude gain towards world directions: (rays, 3, times) to (rays, times)."""
    if antenna is None or antenna.pattern == "isotropic":
        return np.ones((len(unit), unit.shape[2]))
    ahead = np.divide(antenna.axis, math.hypot(*antenna.axis))
    if antenna.pattern != "sector":
        return antenna.amplitude(np.einsum("c,rct->rt", ahead, unit))
    right = np.cross((0, 0, 1), ahead) if math.hypot(*ahead[:2]) > 1e-9 else np.array([0, 1.0, 0])
    right /= np.linalg.norm(right)
    x, y, z = np.einsum("ac,rct->art", [ahead, right, np.cross(ahead, right)], unit)
    off = np.arctan2(y, x) ** 2 + np.arcsin(np.clip(z, -1, 1)) ** 2
    return 10 ** ((8 - np.minimum(12 * off / math.radians(65) ** 2, 30)) / 20)


def _table(pattern: object) -> tuple[tuple[float, float], ...]:
    what = f"one of {', '.join(PATTERNS)}, or 2 to {_MAX_TABLE_ROWS} rows of (angle_deg, gain_db)"
    rows = [
        checks.sequence("pattern", row, what) for row in checks.sequence("pattern", pattern, what)
    ]
    if not 2 <= len(rows) <= _MAX_TABLE_ROWS or any(len(row) != 2 for row in rows):
        raise ValueError(f"pattern must be {what}")
    table = tuple(
        (
            checks.number("a pattern's angle_deg", angle, Limit(0, 180, "deg")),
            checks.number("a pattern's gain_db", gain, Limit(-300, 100, "dB")),
        )
        for angle, gain in rows
    )
    if any(a[0] >= b[0] for a, b in zip(table, table[1:])):  # noqa: RUF007
        raise ValueError("a pattern's angle_deg must increase from row to row")
    return table
