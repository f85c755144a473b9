"""What follows from a scenario's fields, without any draw."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._base.checks import Array, Vector
from .antenna.patterns import pattern_of
from .ground import station_offset_m, station_plan
from .pose.course import Course
from .pose.drift import fastest_hz
from .pose.instants import Instants
from .rays import profiles
from .rays.profiles import AERIAL
from .replay import curves_of
from .scenario import Scenario, flight_plan, los_states, scattered_power

LONGEST_STEP = 4096
_LONGEST_GRID_S = 0.016


def rays_a_path(scenario: Scenario) -> int:
    """A profile's tap is one path of several rays."""
    if scenario.profile in AERIAL:
        return profiles.CLUSTER_RAYS
    return scenario.num_scatterers if scenario.profile else 1


def scattered_rays(scenario: Scenario) -> int:
    if scenario.profile:
        sets = len(los_states(scenario)) if scenario.profile in AERIAL else 1
        taps = profiles.taps(scenario.profile, scenario.delay_spread_s)
        return sets * (len(taps.power) - 1) * rays_a_path(scenario)
    count = scenario.num_scatterers if scenario.scatterers is None else len(scenario.scatterers)
    return count if scattered_power(scenario) else 0


def mean_excess_delay_s(scenario: Scenario) -> float:
    """With a share p of the power at exponential delays of mean m, spread^2 = m^2 p (2 - p)."""
    share, spread = scattered_power(scenario), scenario.delay_spread_s
    share = share if los_states(scenario)[0] else 1.0
    return spread / math.sqrt(share * (2 - share)) if spread else 0.0


def courses_of(scenario: Scenario) -> list[Course]:
    """The UAV's, and the station's if there is one."""
    uav = flight_plan(scenario)
    return [Course(uav), *([Course(station_plan(scenario.ground, uav))] if scenario.ground else [])]


def travels(scenario: Scenario) -> bool:
    """Whether either end moves other than by drift."""
    return any(course.travels for course in courses_of(scenario))


def replays_a_log(scenario: Scenario) -> bool:
    """Whether attitude and track are both samples. Theory and epochs then pick times in both."""
    return flight_plan(scenario).replays_a_log


def is_directive(scenario: Scenario) -> bool:
    return pattern_of(scenario.antenna) is not None


def arm_m(scenario: Scenario) -> Vector:
    """Where the antenna is on the airframe."""
    if scenario.antenna is None or scenario.antenna.position_m is None:
        return scenario.antenna_offset_m, 0.0, 0.0
    return scenario.antenna.position_m


def kappa(scenario: Scenario) -> float:
    """The most carrier phase that an angle can cause, in rad/rad."""
    return math.tau * math.hypot(*arm_m(scenario)) / scenario.wavelength_m


def spacing_s(scenario: Scenario, courses: Sequence[Course] = ()) -> float:
    """How far apart knots may be: over this time, each gain is as good as a straight line.

    `courses` stand for `courses_of(scenario)`.
    """
    if scenario.replay:
        return curves_of(scenario.replay).spacing_s
    courses = courses or courses_of(scenario)
    ground, wavenumber = scenario.ground, math.tau / scenario.wavelength_m
    patterns = pattern_of(scenario.antenna), pattern_of(ground.antenna if ground else None)
    sharpness = [pattern.sharpness if pattern else 0.0 for pattern in patterns]
    arms_m = arm_m(scenario), station_offset_m(ground) if ground else ()
    per_rad = [wavenumber * math.hypot(*arm) + sharp for arm, sharp in zip(arms_m, sharpness)]
    speed, acceleration = map(sum, zip(*(course.peak_motion for course in courses)))
    # Bounds on the first and second derivatives of a ray's phase, wobble aside.
    rate, bending = wavenumber * speed, wavenumber * acceleration
    for course, each in zip(courses, per_rad):
        turning, swerving = course.peak_turning
        rate, bending = rate + (each + 1) * turning, bending + (each + 1) * swerving
    if ground:  # a metre from the station, directions turn at `speed` rad/s
        rate += speed * (2 + sum(sharpness) / 10)
        bending += wavenumber * speed**2
        rate += math.sqrt(0.003) / courses[1].plan.wobble.step_s(per_rad[1], 0.0)
    return scenario.wobble.step_s(per_rad[0], math.sqrt(rate**2 + bending) if bending else rate)


def grid_s(scenario: Scenario, courses: Sequence[Course] = ()) -> float:
    """A first guess at how far apart nodes may be, for quintics to follow each ray between them."""
    if scenario.replay:
        return min(4 * curves_of(scenario.replay).spacing_s, _LONGEST_GRID_S)
    steps_s, wavenumber = [_LONGEST_GRID_S], math.tau / scenario.wavelength_m
    for course in courses or courses_of(scenario):
        plan = course.plan
        if plan.wobble.bounded and (angle_s := plan.wobble.step_s(0.0, 0.0)) < math.inf:
            phase_s = plan.wobble.step_s(kappa(scenario), 0.0)
            steps_s.append(plan.wobble.grid_steps * angle_s * (phase_s / angle_s) ** (1 / 6))
        if plan.drift:
            steps_s.append(0.05 / fastest_hz(plan.drift))
        if acceleration := course.peak_motion[1]:  # it steps where a turn begins
            steps_s.append(math.sqrt(0.12 / (wavenumber * acceleration)))
    return min(steps_s)


def power_of_two_below(value: float, most: int) -> int:
    """The largest power of two from 1 to `most` that does not exceed `value`."""
    return 1 << (int(min(max(value, 1), most)).bit_length() - 1)


def knot_step(spacing_s: float, samp_rate: float) -> int:
    """The samples between knots that may lie this far apart."""
    return power_of_two_below(spacing_s * samp_rate, LONGEST_STEP)


def walk_detail_s(scenario: Scenario) -> float:
    """The `detail_s` of `Instants` that a link of this scenario needs."""
    return 2 * scenario.wobble.step_s(kappa(scenario), 0.0)


def as_streamed(scenario: Scenario, times: Array, samp_rate: float) -> Instants:
    """These times, at which a random walk is then as a stream of that rate plays it."""
    if scenario.wobble.bounded:
        return Instants(times)
    knot_s = knot_step(spacing_s(scenario), samp_rate) / samp_rate
    return Instants(times, walk_detail_s(scenario), knot_s)
