"""What follows from a scenario's fields. With `paths`, this is all that other layers ask of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .._base.checks import Vector
from .pose import drift
from .pose.track import route_of
from .rays import profiles
from .rays.tables import AERIAL

if TYPE_CHECKING:
    from .scenario import Scenario


def scattered_power(scenario: Scenario) -> float:
    """The scatterers' share of the mean power."""
    if scenario.profile:
        return float(1 - profiles.taps(scenario, los_states(scenario)[0]).power[0])
    count = scenario.num_scatterers if scenario.scatterers is None else len(scenario.scatterers)
    return 1 / (scenario.k_factor + 1) if count else 0.0


def los_states(scenario: Scenario) -> tuple[bool, ...]:
    """Whether there is a line of sight: one answer, or both if it is drawn."""
    los = scenario.path_loss.los if scenario.path_loss else True
    return (True, False) if los is None else (los,)


def rays_a_path(scenario: Scenario) -> int:
    """A profile's tap is one path of several rays."""
    if scenario.profile in AERIAL:
        return profiles.CLUSTER_RAYS
    return scenario.num_scatterers if scenario.profile else 1


def scattered_rays(scenario: Scenario) -> int:
    if scenario.profile:
        sets = len(los_states(scenario)) if scenario.profile in AERIAL else 1
        return sets * (len(profiles.taps(scenario).power) - 1) * rays_a_path(scenario)
    count = scenario.num_scatterers if scenario.scatterers is None else len(scenario.scatterers)
    return count if scattered_power(scenario) else 0


def mean_excess_delay_s(scenario: Scenario) -> float:
    """With a share p of the power at exponential delays of mean m, spread^2 = m^2 p (2 - p)."""
    share, spread = scattered_power(scenario), scenario.delay_spread_s
    share = share if los_states(scenario)[0] else 1.0
    return spread / math.sqrt(share * (2 - share)) if spread else 0.0


def is_exact(scenario: Scenario) -> bool:
    """Whether the geometry is the exact one, and not the paper's linearised one."""
    placed = scenario.ground is not None and scenario.wobble.bounded
    return scenario.antenna is not None or is_three_axis(scenario) or placed


def is_three_axis(scenario: Scenario) -> bool:
    """Whether roll or yaw may differ from 0."""
    return scenario.wobble.three_axis or bool(scenario.track and scenario.track.face == "travel")


def travels(scenario: Scenario) -> bool:
    """Whether the UAV moves other than by drift."""
    return scenario.track is not None or any(scenario.velocity_mps)


def replays_a_log(scenario: Scenario) -> bool:
    """Whether attitude and track are both samples. Theory and epochs then pick times in both."""
    track = scenario.track
    return track is not None and route_of(track) is None and scenario.wobble.name == "recorded"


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


def peak_motion(scenario: Scenario) -> tuple[float, float]:
    """Bounds on the speed and the acceleration of the UAV's centre."""
    speed, acceleration = math.hypot(*scenario.velocity_mps), 0.0
    parts = [scenario.track._peak_motion] if scenario.track else []
    parts += [drift.peak_motion(scenario.drift)] if scenario.drift else []
    return speed + sum(v for v, _ in parts), acceleration + sum(a for _, a in parts)


def doppler_rad_s(scenario: Scenario) -> float:
    """The largest Doppler shift that the UAV's own motion can cause."""
    return math.tau * peak_motion(scenario)[0] / scenario.wavelength_m


def spacing_s(scenario: Scenario) -> float:
    """How far apart knots may be: over this time, each gain is as good as a straight line."""
    per_rad = kappa(scenario) + (scenario.antenna._sharpness if scenario.antenna else 0.0)
    speed, acceleration = peak_motion(scenario)
    wavenumber = math.tau / scenario.wavelength_m
    rate, bending = doppler_rad_s(scenario), wavenumber * acceleration
    if scenario.track:
        turning, swerving = scenario.track._peak_turning
        rate, bending = rate + (per_rad + 1) * turning, bending + (per_rad + 1) * swerving
    if scenario.ground:  # a metre from the station, directions turn at `speed` rad/s
        antennas = [a for a in (scenario.antenna, scenario.ground.antenna) if a]
        rate += speed * (2 + sum(antenna._sharpness for antenna in antennas) / 10)
        bending += wavenumber * speed**2
    return scenario.wobble.step_s(per_rad, math.sqrt(rate**2 + bending) if bending else rate)
