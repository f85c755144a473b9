"""What follows from a scenario's fields. With `paths`, this is all that other layers ask of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .checks import Vector

if TYPE_CHECKING:
    from .scenario import Scenario


def scattered_power(scenario: Scenario) -> float:
    """The scatterers' share of the mean power."""
    count = scenario.num_scatterers if scenario.scatterers is None else len(scenario.scatterers)
    return 1 / (scenario.k_factor + 1) if count else 0.0


def mean_excess_delay_s(scenario: Scenario) -> float:
    """With a share p of the power at exponential delays of mean m, spread^2 = m^2 p (2 - p)."""
    share, spread = scattered_power(scenario), scenario.delay_spread_s
    return spread / math.sqrt(share * (2 - share)) if spread else 0.0


def is_exact(scenario: Scenario) -> bool:
    """Whether the geometry is the exact one, and not the paper's linearised one."""
    return scenario.antenna is not None or scenario.wobble.three_axis


def is_directive(scenario: Scenario) -> bool:
    return scenario.antenna is not None and scenario.antenna.pattern != "isotropic"


def arm_m(scenario: Scenario) -> Vector:
    """Where the antenna is on the airframe."""
    if scenario.antenna is None or scenario.antenna.position_m is None:
        return scenario.antenna_offset_m, 0.0, 0.0
    return scenario.antenna.position_m


def kappa(scenario: Scenario) -> float:
    """The most carrier phase that an angle can cause, in rad/rad."""
    return math.tau * math.hypot(*arm_m(scenario)) / scenario.wavelength_m


def doppler_rad_s(scenario: Scenario) -> float:
    """The largest Doppler shift that the UAV's own motion can cause."""
    return math.tau * math.hypot(*scenario.velocity_mps) / scenario.wavelength_m


def spacing_s(scenario: Scenario) -> float:
    """How far apart knots may be: over this time, each gain is as good as a straight line."""
    sharpness = scenario.antenna._sharpness if scenario.antenna else 0.0
    return scenario.wobble.step_s(kappa(scenario) + sharpness, doppler_rad_s(scenario))
