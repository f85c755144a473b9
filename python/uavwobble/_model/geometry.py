"""From the UAV's attitude to each ray's phase and pattern gain."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array
from . import traits
from .pose.rotation import rotate
from .pose.wobble import Attitude
from .scenario import Scenario


def pose(scenario: Scenario, attitude: Attitude) -> tuple[Array, Array | None]:
    """The antenna's displacement in wavelengths and, if it has a pattern, its axis: (3, times).

    The paper's linearised geometry lifts the antenna by arm x pitch, and does nothing else.
    """
    forward, right, down = (x / scenario.wavelength_m for x in traits.arm_m(scenario))
    if not traits.is_exact(scenario):
        place = np.zeros((3, len(attitude[1])))
        place[2] = -forward * attitude[1]
        return place, None
    if scenario.antenna is None or not traits.is_directive(scenario):
        return rotate(attitude, (forward, right, down))[0], None
    place, axis = rotate(attitude, (forward, right, down), scenario.antenna.axis)
    return place, axis / math.hypot(*scenario.antenna.axis)


def phasors(turns: Array) -> tuple[Array, Array]:
    """cos and sin of float64 `turns`. Whole turns go first, so fast float32 loses nothing."""
    angle = (turns - np.rint(turns)).astype(np.float32)
    angle *= np.float32(math.tau)
    return np.cos(angle), np.sin(angle)


def ray_terms(
    scenario: Scenario, unit: Array, start_turns: Array | float, place: Array, axis: Array | None
) -> tuple[Array, Array]:
    """Real and imaginary part of G exp(j 2 pi (start + u . place)), as (rays, times).

    `unit` is (rays, 3), or (rays, 3, times) where the rays differ from time to time.
    """
    dot = "rc,ct->rt" if unit.ndim == 2 else "rct,ct->rt"
    turns = np.einsum(dot, unit, place)  # not BLAS: its threads fight the scheduler's
    turns += start_turns
    real, imag = phasors(turns)
    if axis is not None and scenario.antenna is not None:
        gain = scenario.antenna.amplitude(np.einsum(dot, unit, axis)).astype(np.float32)
        real *= gain
        imag *= gain
    return real, imag
