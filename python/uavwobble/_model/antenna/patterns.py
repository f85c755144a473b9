"""Where an antenna is, how it is turned, and how it radiates."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base import checks, fast, parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.lazy import once
from ..._base.parameters import Declared, is_auto, parameter
from ..._base.wording import named
from ..pose.rotation import directions, matrices
from .grid import NULL_DB, PatternGrid, _basis, mean_gain

PATTERNS = {"isotropic": "Isotropic", "dipole": "Dipole", "patch": "Patch", "sector": "Sector"}
POLARISATIONS = {"linear": "Linear", "rhcp": "Right-hand circular", "lhcp": "Left-hand circular"}
#: No passive antenna averages over 0 dBi. This leaves room for a measurement's errors.
MOST_MEAN_GAIN_DB = 3.0
_MAX_TABLE_ROWS = 4096
_DIPOLE_GAIN, _SECTOR_DBI = 1.641, 8
#: A measured omni is 9 to 14 dB down at its poles. The leak is that of a good antenna.
_NULL_FLOOR_DB, _CROSS_POLAR_DB = -15.0, -30.0
#: A higher floor all round a narrow beam would radiate far more than the antenna is fed.
_MOST_FLOOR_DBI = -7.0
_DOWN = 0.0, 0.0, 1.0
_NEPERS = math.log(10) / 20
#: Half a turn about x. A mirror would swap the hands of circular polarisation.
_Z_UP = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Antenna(Declared):
    """An antenna on the airframe, where it selects the exact geometry, or at a ground station.

    `pattern` is a name, a `PatternGrid` such as `read_pattern` gives, or rows of (angle from `axis`
    in degrees, gain in dBi), which are interpolated in dB. "sector" is the element of 3GPP TR
    38.901, with 8 dBi and beams of 65 degrees. The dipole has 2.15 dBi, and the patch
    2 (exponent + 1), which is 7.8 dBi. Both are linear, and their nulls end 15 dB under the peak.
    Polarisation counts only where both ends of a link have one.
    """

    # fmt: off
    position_m: Vector | None = parameter(
        None, "Position", "from the centre of rotation; None is the end of the antenna arm",
        Limit(-100, 100, "m"), parts="forward, right, down",
        flags=("--antenna-position", "--position-m"))
    pattern: str | tuple[tuple[float, float], ...] | PatternGrid = parameter(
        "isotropic", "Pattern", "a pattern's file, or a name", choices=PATTERNS)
    axis: Vector | None = parameter(
        None, "Axis", "a dipole's wire, or the boresight; None is down, or not aimed",
        Limit(-1e6, 1e6), parts="forward, right, down")
    exponent: float = parameter(
        2.0, "Patch exponent", "a patch's power gain is cos(angle) to this power, and 0 behind it",
        Limit(0.1, 1e4))
    polarisation: str | None = parameter(
        None, "Polarisation", "auto is linear for a dipole or a patch; a file may have its own",
        choices=POLARISATIONS, auto=True)
    gain_dbi: float | None = parameter(
        None, "Peak gain", "scales the pattern to this peak; None keeps its own",
        Limit(-100, 100, "dBi"))
    mount_deg: Vector = parameter(
        (0.0, 0.0, 0.0), "Mount", "turns the antenna with its axis, as it would an aircraft",
        Limit(-360, 360, "deg"), parts="roll, pitch, yaw")
    null_floor_db: float | None = parameter(
        None, "Null floor",
        "how far under the peak nulls end; auto is -15 for a dipole or a patch, and None is ideal",
        Limit(-200, -3, "dB"), auto=True)
    cross_polar_db: float | None = parameter(
        None, "Cross-polar leak",
        "of the opposite polarisation; auto is -30, or none where the null floor is None",
        Limit(-200, -3, "dB"), auto=True)
    tracking: bool = parameter(False, "Tracking", "keeps a station's boresight on the UAV")
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self, "pattern")
        if math.hypot(*self.axis or _DOWN) < 1e-9:
            raise ValueError("axis must be a (forward, right, down) direction, not zero")
        if self.tracking and self.pattern in ("isotropic", "dipole"):
            raise ValueError(
                f"{named('tracking')} needs a {named('pattern')} with a beam, such as patch"
            )
        if isinstance(self.pattern, str):
            checks.choice("pattern", self.pattern, PATTERNS)
        elif not isinstance(self.pattern, PatternGrid):
            checks.store(self, pattern=_table(self.pattern))
            self._check_level()
        elif self.axis not in (None, _DOWN):
            raise ValueError(
                f"{named('axis')} does not apply to a pattern in three dimensions: turn it with "
                f"{named('mount_deg')}"
            )
        elif polarisation_of(self) and self.pattern.gain_dbi is None:
            raise ValueError(
                f"leave {named('polarisation')} out: this pattern holds a field, which has its own"
            )

    def _check_level(self) -> None:
        angles = np.linspace(0, 180, 1801)
        gain = 10 ** (np.interp(angles, *np.array(self.pattern).T) / 10)
        mean_db = 10 * math.log10(mean_gain(angles, np.zeros(1), gain[:, None]))
        if mean_db > MOST_MEAN_GAIN_DB and self.gain_dbi is None:
            warnings.warn(too_much_gain(mean_db), stacklevel=4)

    @once
    def _pattern(self) -> Pattern | None:
        plain = self.pattern == "isotropic" and not polarisation_of(self) and not self.gain_dbi
        return None if plain else Pattern(self)


class Pattern:
    """An antenna as it is mounted.

    Directions and fields are in the platform's frame: forward, right and down, or north, east and
    down at a fixed station.
    """

    def __init__(self, antenna: Antenna) -> None:
        shape = antenna.pattern
        self._name, self._exponent = shape if isinstance(shape, str) else "", antenna.exponent
        self._tables = shape._tables if isinstance(shape, PatternGrid) else None
        self._frame = _frame(antenna)
        # The shape's own peak, the angle of that from z, and its true peak gain.
        peak, peak_deg, true_gain, slope = 1.0, 90.0, None, 0.0
        if self._tables:
            peak, peak_deg = self._tables.peak, self._tables.peak_theta_deg
            slope = min(2 * self._tables.slope, 1e3)
        elif isinstance(shape, tuple):
            self._columns = angle, nepers = np.array(shape).T * [[math.pi / 180], [_NEPERS]]
            peak, peak_deg = math.exp(nepers.max()), shape[nepers.argmax()][0]
            slope = min(2 * float(np.abs(np.diff(nepers) / np.diff(angle)).max()), 1e3)
        elif shape == "patch":
            peak_deg, true_gain, slope = 0, 2 * (antenna.exponent + 1), antenna.exponent / 2
        elif shape == "dipole":
            true_gain = _DIPOLE_GAIN
        elif shape == "sector":
            peak = math.exp(_SECTOR_DBI * _NEPERS)
        #: The root of the peak gain.
        self.peak = math.sqrt(true_gain) if true_gain else peak
        if antenna.gain_dbi is not None:
            self.peak = math.exp(antenna.gain_dbi * _NEPERS)
        filled_db = true_gain and min(_NULL_FLOOR_DB, _MOST_FLOOR_DBI - 10 * math.log10(true_gain))
        floor = _amplitude(antenna.null_floor_db, filled_db)
        leak = _amplitude(antenna.cross_polar_db, antenna.null_floor_db and _CROSS_POLAR_DB)
        self._scale, self._floor = self.peak / peak, self.peak * floor
        self._ellipse = _ellipse(way, leak) if (way := polarisation_of(antenna)) else None
        #: Whether it peaks near its axis, and not around it.
        self.beam = abs(peak_deg - 90) > 45
        self._facing = _Z_UP @ self._frame if self.beam and peak_deg > 90 else self._frame
        #: Whether it has a `field`.
        self.polarised = bool(self._ellipse or (self._tables and self._tables.field is not None))
        #: How fast it changes with angle, as if it were a phase in rad/rad.
        self.sharpness = 0.0 if shape == "isotropic" and not self.polarised else 20 + slope
        #: What it keeps on the other end: its axis, or a grid's peak. None if it does not track.
        self.boresight = self._frame[0 if shape == "sector" else 2] if antenna.tracking else None
        if antenna.tracking and self._tables:
            unit = directions(*np.radians(np.mgrid[:181, :360].reshape(2, -1))).T
            self.boresight = unit[:, self.amplitude(unit).argmax()]

    def amplitude(self, unit: Array) -> Array:
        """The root of the gain over isotropic, towards unit vectors: (3, ...) to (...)."""
        flat = unit.reshape(3, -1)
        if self._tables:
            size = self._looked_up(flat, self._tables.amplitude)[0]
        elif self._name == "sector":
            size = _sector(*_along(self._frame, flat))
        else:
            size = self._about_axis(_along(self._frame[2:], flat)[0])
        if self._scale != 1:
            size *= self._scale
        if self._floor:
            np.maximum(size, self._floor, out=size)
        return size.reshape(unit.shape[1:]).astype(unit.dtype, copy=False)

    def field(self, unit: Array) -> Array:
        """The complex field F, with |F|^2 the gain: (3, ...) to complex64 (3, ...)."""
        flat = unit.reshape(3, -1)
        if self._ellipse:
            given = map(_single, (flat, self._facing, self.amplitude(flat)))
            parts = fast.load("_model.kernels").polarised(*given, *self._ellipse, self.beam)
            field = parts.view(np.complex64)
        elif self._tables and self._tables.field is not None:
            parts = self._looked_up(flat, self._tables.field)
            if self._floor:
                size = np.sqrt(np.einsum("cn,cn->n", parts, parts) + np.float32(1e-36))
                parts *= np.maximum(self._floor / self._scale / size, 1)
            field = np.empty(flat.shape, np.complex64)
            axes = self._scale * self._frame.T
            field.real, field.imag = _along(axes, parts[0::2]), _along(axes, parts[1::2])
        else:
            raise ValueError("an unpolarised antenna has no field")
        return field.reshape(unit.shape)

    def _looked_up(self, unit: Array, table: Array) -> Array:
        return fast.load("_model.kernels").looked_up(_single(unit), _single(self._frame), table)

    def _about_axis(self, cosine: Array) -> Array:
        if self._name == "isotropic":
            return np.ones_like(cosine)
        if self._name == "dipole":  # cos(pi/2 cos) / sin, in a form that is exact near the null
            off = np.maximum(1 - np.abs(cosine), 0)
            sine = np.sqrt(off * (2 - off) + 1e-30)
            return np.sin((math.pi / 2 * off).astype(np.float32, copy=False)) / sine
        if self._name == "patch":
            return np.clip(cosine, 0, 1) ** (self._exponent / 2)
        return np.exp(np.interp(np.arccos(np.clip(cosine, -1, 1)), *self._columns))


def pattern_of(antenna: Antenna | None) -> Pattern | None:
    """The antenna's pattern, or None where it is unpolarised, isotropic and of 0 dB."""
    return antenna._pattern if antenna else None


def polarisation_of(antenna: Antenna) -> str | None:
    if is_auto(antenna.polarisation):
        return "linear" if antenna.pattern in ("dipole", "patch") else None
    return antenna.polarisation


def _amplitude(level_db: float | None, auto_db: float | None) -> float:
    level_db = auto_db if is_auto(level_db) else level_db
    return 0.0 if level_db is None else math.exp(level_db * _NEPERS)


def is_unaimed(antenna: Antenna) -> bool:
    """Whether it has a boresight to which neither its axis nor its mount gives a direction."""
    beam = isinstance(antenna.pattern, tuple) and Pattern(antenna).beam
    directive = beam or antenna.pattern in ("patch", "sector")
    return directive and not (antenna.axis or any(antenna.mount_deg[:2]) or antenna.tracking)


def too_much_gain(mean_db: float) -> str:
    return (
        f"the pattern averages {mean_db:+.1f} dBi over the sphere, and no passive antenna exceeds "
        "0 dBi. If these are losses below the peak, as in an MSI file, subtract them from the peak"
    )


def _along(axes: Array, unit: Array) -> Array:
    """The parts of (3, count) along each row of `axes`. BLAS's threads fight the scheduler's."""
    return np.einsum("ac,cn->an", axes.astype(unit.dtype), unit)


def _single(values: Array) -> Array:
    return np.require(values, np.float32, ["C", "W"])


def _frame(antenna: Antenna) -> Array:
    """The pattern's x, y and z as rows.

    A sector looks along x, and its y is level. Any other `axis` is z, and x is then as near to up
    as it can be, or else forward.
    """
    frame = _Z_UP
    if not isinstance(antenna.pattern, PatternGrid):
        ahead = np.divide(antenna.axis or _DOWN, math.hypot(*antenna.axis or _DOWN))
        upright = math.hypot(*ahead[:2]) <= 1e-9
        right = np.array([0, 1.0, 0]) if upright else np.cross((0, 0, 1), ahead)
        right /= np.linalg.norm(right)
        if antenna.pattern == "sector":
            frame = np.array([ahead, right, np.cross(ahead, right)])
        else:
            right *= ahead[2] if upright else 1
            frame = np.array([np.cross(right, ahead), right, ahead])
    roll, pitch, yaw = np.radians(antenna.mount_deg)
    return np.array(frame) @ matrices((roll, pitch, yaw)).T


def _ellipse(polarisation: str, leak: float) -> tuple[float, float]:
    """(a, b) of the unit field a e1 + j b e2, of which the opposite polarisation is `leak`.

    A linear one leaks in quadrature, so that no turn of a linear antenna finds a deeper null.
    """
    kept = math.sqrt(1 - leak**2)
    if polarisation == "linear":
        return kept, leak
    hand = -1 if polarisation == "rhcp" else 1
    return (kept + leak) / math.sqrt(2), hand * (kept - leak) / math.sqrt(2)


def _sector(x: Array, y: Array, z: Array) -> Array:
    off = np.arctan2(y, x) ** 2 + np.arcsin(np.clip(z, -1, 1)) ** 2
    return np.exp((_SECTOR_DBI - np.minimum(off * (12 / math.radians(65) ** 2), 30)) * _NEPERS)


def _table(pattern: object) -> tuple[tuple[float, float], ...]:
    what = (
        f"one of {', '.join(PATTERNS)}, what read_pattern gives, or 2 to {_MAX_TABLE_ROWS} rows of "
        "(angle_deg, gain_db)"
    )
    given = checks.sequence("pattern", pattern, what)
    rows = [checks.sequence("pattern", row, what) for row in given]
    if not 2 <= len(rows) <= _MAX_TABLE_ROWS or any(len(row) != 2 for row in rows):
        raise ValueError(f"pattern must be {what}")
    angle_of = partial(checks.number, "a pattern's angle_deg", limit=Limit(0, 180, "deg"))
    gain_of = partial(checks.number, "a pattern's gain_db", limit=Limit(-300, 100, "dB"))
    table = tuple((angle_of(angle), gain_of(gain)) for angle, gain in rows)
    if any(a[0] >= b[0] for a, b in zip(table, table[1:])):  # noqa: RUF007
        raise ValueError("a pattern's angle_deg must increase from row to row")
    return table


def shaped(antenna: Antenna | None, change_db: Callable[[Array], Array]) -> Antenna:
    """`change_db` takes unit vectors in the platform's frame, (count, 3), and must be smooth."""
    pattern = pattern_of(antenna)
    step = 2.5 if pattern else 5.0
    theta, phi = np.arange(0, 180.1, step), np.arange(0, 360, step)
    # A grid's y and z are the platform's left and up.
    basis = _basis(*np.meshgrid(theta, phi, indexing="ij"))
    down, round_ = (v * [[[1]], [[-1]], [[-1]]] for v in basis)
    unit = np.cross(down, round_, axis=0)
    gain_db = change_db(unit.reshape(3, -1).T).reshape(unit.shape[1:])
    if pattern and pattern.polarised:
        field = pattern.field(unit) * 10 ** (gain_db / 20)
        grid = PatternGrid(theta, phi, None, (field * down).sum(0), (field * round_).sum(0))
    else:
        if pattern:
            gain_db = gain_db + 20 * np.log10(pattern.amplitude(unit) + 10 ** (NULL_DB / 20))
        grid = PatternGrid(theta, phi, gain_db.round(2))
    mounted = antenna or Antenna()
    return Antenna(mounted.position_m, grid, tracking=mounted.tracking)
