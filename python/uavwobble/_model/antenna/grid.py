"""A pattern that is given at the nodes of a grid in theta and phi."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.lazy import once

#: The whole sphere in steps of a quarter of a degree. The look-up table may have twice as many.
MAX_POINTS = 721 * 1441
#: What stands for no radiation at all.
NULL_DB = -300.0
_TABLE_STEP_DEG = 1.0
_WIDEST_PHI_STEP_DEG, _BRIDGED_DEG = 90.001, 30.001


@dataclass(frozen=True, eq=False, repr=False)
class PatternGrid:
    """An antenna's pattern in three dimensions: either its gain, or its complex field.

    Its z points up and its x forward (north, at a station), until `Antenna.mount_deg` turns it.
    Between the nodes it is cubic: in the field, or in the root of the gain. Rows that end within 30
    degrees of a pole are continued to it. Beyond rows that end sooner, nothing is radiated.

    Args:
        theta_deg: from +z, rising within 0 to 180.
        phi_deg: from +x towards +y, rising within one turn, and nowhere more than 90 apart. A gain
            with a single phi is the same all round.
        gain_dbi: (theta, phi). The antenna is then unpolarised, unless it has a `polarisation`.
        e_theta, e_phi: (theta, phi), complex, for exp(+j w t). Their squared sizes add up to the
            gain over isotropic.
    """

    theta_deg: Array
    phi_deg: Array
    gain_dbi: Array | None = None
    e_theta: Array | None = None
    e_phi: Array | None = None

    def __post_init__(self) -> None:
        theta, phi = _angles("theta_deg", self.theta_deg), _angles("phi_deg", self.phi_deg)
        given = [key for key in ("gain_dbi", "e_theta", "e_phi") if getattr(self, key) is not None]
        if given not in (["gain_dbi"], ["e_theta", "e_phi"]):
            raise ValueError("a pattern needs either gain_dbi, or both e_theta and e_phi")
        check_cover(theta, phi, has_field=self.gain_dbi is None)
        values = {key: _values(key, getattr(self, key), (len(theta), len(phi))) for key in given}
        if phi[-1] - phi[0] > 360 - 1e-6:  # the first column again
            phi, values = phi[:-1], {key: value[:, :-1] for key, value in values.items()}
        for key, value in (values | {"theta_deg": theta, "phi_deg": phi}).items():
            value.flags.writeable = False
            checks.store(self, **{key: value})
        if math.prod(_table_shape(theta, phi)) > 2 * MAX_POINTS:
            raise ValueError(
                "the pattern's finest steps in theta and phi would give the whole sphere over "
                f"{2 * MAX_POINTS:,} points: export it with coarser ones"
            )
        if amplitudes(self).max() < 1e-6:
            raise ValueError("the pattern radiates nothing: its gain is everywhere under -120 dBi")
        if max(theta[0], 180 - theta[-1]) > _BRIDGED_DEG:
            warnings.warn(
                f"the pattern covers theta from {theta[0]:g} to {theta[-1]:g} deg, and radiates "
                "nothing beyond. An antenna's null_floor_db fills that",
                stacklevel=3,
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PatternGrid):
            return False
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return self is other or all(np.array_equal(*pair) for pair in pairs)

    def __hash__(self) -> int:
        return hash((len(self.theta_deg), len(self.phi_deg)))

    def __repr__(self) -> str:
        kind = "fields" if self.gain_dbi is None else "gains"
        return f"PatternGrid({len(self.theta_deg)} x {len(self.phi_deg)} {kind})"

    @once
    def _tables(self) -> Tables:
        return Tables(self)


class Tables:
    """A grid in even steps of at most a degree, between which straight lines do.

    Theta runs from 0 to 180 degrees, and phi from -180 to 180. The last axis is the root of the
    gain in `amplitude`, and the real and imaginary parts of x, y and z in `field`.
    """

    def __init__(self, grid: PatternGrid) -> None:
        rows, columns = _table_shape(grid.theta_deg, grid.phi_deg)
        theta, phi = np.linspace(0, 180, rows), np.linspace(-180, 180, columns)
        self.field: Array | None = None
        if grid.gain_dbi is None:
            parts = [_resampled(grid, part, theta, phi) for part in vectors(grid)]
            values = np.stack(parts, axis=-1)
            size = np.linalg.norm(values, axis=-1)
            # A null keeps a direction, which a floor can then fill.
            least = 1e-7 * size.max()
            row, column = np.nonzero(size < least)
            values[row, column] = least * _basis(theta[row], phi[column])[0].T
            self.field = values.view(np.float32)
        else:
            size = _resampled(grid, amplitudes(grid), theta, phi)
            values = size[..., None]
        self.amplitude = np.ascontiguousarray(size[..., None], np.float32)
        self.peak = float(size.max())
        self.peak_theta_deg = float(theta[size.max(axis=1).argmax()])
        #: The fastest change of the field, relative to its size there or to -20 dB, in 1/rad.
        self.slope = 0.0
        scale = np.maximum(size, 0.1 * self.peak)
        along = np.radians(phi[1] - phi[0]) * np.maximum(np.sin(np.radians(theta)), 0.1)[:, None]
        for axis, step in enumerate((scale[1:] * np.radians(theta[1]), scale[:, 1:] * along)):
            change = np.linalg.norm(np.diff(values, axis=axis), axis=-1)
            self.slope = max(self.slope, float((change / step).max()))


def amplitudes(grid: PatternGrid) -> Array:
    """The root of the gain at the nodes."""
    if grid.gain_dbi is not None:
        return 10 ** (grid.gain_dbi / 20)
    assert grid.e_theta is not None and grid.e_phi is not None
    return np.hypot(np.abs(grid.e_theta), np.abs(grid.e_phi))


def vectors(grid: PatternGrid) -> Array:
    """The field's x, y and z at the nodes: (3, theta, phi). Unlike its two parts, they are smooth
    across the poles."""
    down, round_ = _basis(*np.meshgrid(grid.theta_deg, grid.phi_deg, indexing="ij"))
    return down * grid.e_theta + round_ * grid.e_phi


def mean_gain(theta_deg: Array, phi_deg: Array, gain: Array) -> float:
    """Of a linear `gain`, (theta, phi), over the sphere. A lossless antenna has 1."""
    first, last = theta_deg[0], theta_deg[-1]
    ends = 0 if first <= _BRIDGED_DEG else first, 180 if 180 - last <= _BRIDGED_DEG else last
    edges = np.r_[ends[0], (theta_deg[1:] + theta_deg[:-1]) / 2, ends[1]]
    steps = phi_steps(phi_deg)
    rings = (gain * (steps + np.roll(steps, 1))).sum(axis=1) / 720
    return float((rings * -np.diff(np.cos(np.radians(edges)))).sum() / 2)


def phi_steps(phi_deg: Array) -> Array:
    """From each column to the next, and from the last round to the first."""
    return np.diff(phi_deg, append=phi_deg[0] + 360)


def _basis(theta_deg: Array, phi_deg: Array) -> tuple[Array, Array]:
    """The unit vectors of rising theta and of rising phi, each (3, ...)."""
    angles = np.radians([theta_deg, phi_deg])
    (st, sp), (ct, cp) = np.sin(angles), np.cos(angles)
    return np.array([ct * cp, ct * sp, -st]), np.array([-sp, cp, 0 * sp])


def _table_shape(theta_deg: Array, phi_deg: Array) -> tuple[int, int]:
    """Its steps divide the grid's finest ones, so that it keeps an even grid's nodes."""

    def count(span: float, steps: Array) -> int:
        finest = float(steps.min())
        return round(span / finest * math.ceil(0.999 * finest / _TABLE_STEP_DEG)) + 1

    return count(180, np.diff(theta_deg)), count(360, phi_steps(phi_deg))


def _resampled(grid: PatternGrid, values: Array, theta: Array, phi: Array) -> Array:
    """A field's part by splines. An amplitude has corners at its nulls, so it takes the cubic that
    never overshoots."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    is_field = np.iscomplexobj(values)
    cubic = CubicSpline if is_field else PchipInterpolator
    rows, columns = grid.theta_deg, grid.phi_deg
    if 0 < rows[0] <= _BRIDGED_DEG:
        rows, values = np.r_[0, rows], np.r_[0 * values[:1] + values[0].mean(), values]
    if 0 < 180 - rows[-1] <= _BRIDGED_DEG:
        rows, values = np.r_[rows, 180], np.r_[values, 0 * values[:1] + values[-1].mean()]
    turns, wrapped = np.divmod(np.arange(-4, len(columns) + 5), len(columns))
    within = (phi - columns[0]) % 360 + columns[0]
    values = cubic(columns[wrapped] + 360 * turns, values[:, wrapped], axis=1)(within)
    values = cubic(rows, values, axis=0)(theta)
    values[(theta < rows[0] - 1e-6) | (theta > rows[-1] + 1e-6)] = 0
    return values.astype(np.complex64) if is_field else np.maximum(values, 0)


def _numbers(name: str, given: Any, kind: type) -> Array:
    try:
        if kind is float and np.iscomplexobj(given):
            raise TypeError
        return np.array(given, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must be an array of numbers, not {given!r:.80}") from None


def _angles(name: str, given: Any) -> Array:
    angles = _numbers(name, given, float)
    if angles.ndim != 1 or not len(angles) or not np.all(np.abs(angles) <= 720):
        raise ValueError(f"{name} must be a list of angles in degrees")
    angles = angles.round(6)
    if np.any(np.diff(angles) <= 0):
        raise ValueError(f"{name} must rise from each angle to the next")
    return angles


def check_cover(theta: Array, phi: Array, has_field: bool) -> None:
    if len(theta) * len(phi) > MAX_POINTS:
        raise ValueError(
            f"a pattern may have {MAX_POINTS:,} points, not {len(theta)} x {len(phi)}: "
            "export it with coarser steps"
        )
    if theta[0] < 0 or theta[-1] > 180 or phi[-1] - phi[0] > 360 + 1e-6:
        raise ValueError("theta_deg must lie within 0 to 180, and phi_deg within one turn")
    if len(theta) < 2:
        raise ValueError(
            f"this is one cut, at theta = {theta[0]:g} deg, and a pattern needs the whole sphere"
        )
    steps = phi_steps(phi)
    if (len(phi) > 1 or has_field) and steps.max() > _WIDEST_PHI_STEP_DEG:
        start = phi[steps.argmax()]
        raise ValueError(
            f"{'this is one cut: ' * (len(phi) < 3)}there is nothing between phi = {start:g} and "
            f"{start + steps.max():g} deg, and a pattern needs the whole sphere"
        )


def _values(name: str, given: Any, shape: tuple[int, int]) -> Array:
    """Rounded far below anything that shows, so that a scenario file holds them in few digits."""
    values = _numbers(name, given, float if name == "gain_dbi" else complex)
    if values.shape != shape:
        raise ValueError(f"{name} must have the shape (theta, phi) = {shape}, not {values.shape}")
    if name == "gain_dbi":
        if not np.all(values <= 100):
            raise ValueError("each of gain_dbi must be a number of at most 100 dBi")
        return np.maximum(values, NULL_DB).round(4)
    if not np.all(np.abs(values) <= 1e5):
        raise ValueError(f"each of {name} must be a number of a size of at most 1e5")
    return values.round(7)
