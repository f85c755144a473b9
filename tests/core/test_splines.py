"""Splines, and what is worked out along a long track."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.maths import Spline
from gnuradio.uavwobble._model.clearance import survey
from gnuradio.uavwobble._model.pose.course import Course, FlightPlan
from scipy.interpolate import CubicSpline


@pytest.mark.parametrize("shape", [(), (0,), (5,), (9000,), (5000, 2)])
def test_values_keep_the_shape_of_the_times(shape):
    rng = np.random.default_rng(0)
    times, values, at = np.arange(9000.0), rng.random((9000, 3)), rng.uniform(-1, 9001, shape)
    ours, whole = Spline(times, values), CubicSpline(times, values)
    for derivative in range(3):
        np.testing.assert_allclose(ours(at, derivative), whole(at, derivative), atol=1e-9)
        assert ours(at, derivative).shape == (*shape, 3)


def test_a_long_list_with_a_short_row_is_refused():
    rows = [[0.1 * n, 0, -50] for n in range(4096)] + [[409.6, 0]]
    with pytest.raises(TypeError, match="position_m must be an array of numbers"):
        uw.Track(list(range(4097)), rows)


@pytest.mark.parametrize("at", [0, 4096, 8192])
def test_the_peaks_are_found_anywhere(at):
    times, values = np.arange(8193.0), np.zeros((8193, 2))
    values[at] = 3, 4
    whole, probes = CubicSpline(times, values), np.arange(0, 8192.1, 0.5)
    for derivative in (1, 2):
        peak = np.linalg.norm(whole(probes, derivative), axis=1).max()
        assert Spline(times, values).peaks()[derivative - 1] == pytest.approx(peak)


def test_a_lean_turns_with_a_long_circle():
    """The attitude is steady but for the heading, so q moves on a circle at half that rate."""
    times = np.linspace(0, 400 * np.pi, 12_001)
    places = 100 * np.c_[np.cos(times / 10), np.sin(times / 10), 0 * times]
    track = uw.Track(times, places, "repeat", "travel")
    course = Course(FlightPlan((0, 0, -50), track=track, airframe=uw.Airframe()))
    assert course.peak_turning == pytest.approx((0.1, 0.1**2 / 2), rel=0.01)


@pytest.mark.parametrize("at_s", [0, 4095.7, 4096.2, 9000.4, 9999])
def test_the_survey_of_a_long_straight_track(at_s):
    times = np.arange(10_000.0)
    plan = FlightPlan((0, 0, -50), track=uw.Track(times, np.outer(times, (2, 0, 0))))
    fault, nearest_s, farthest_m = survey(plan, uw.Ground((2 * at_s, 0, -10)))
    assert fault is None and nearest_s == pytest.approx(at_s, abs=0.01)
    assert farthest_m == pytest.approx(np.hypot(2 * max(at_s, 9999 - at_s), 40))


def test_the_first_time_below_the_ground_is_named():
    times = np.arange(10_000.0)
    track = uw.Track(times, np.outer(times, (2, 0, 0.01)))
    with pytest.raises(ValueError, match="below the ground at t = 6001 s"):
        uw.Scenario(track=track, uav_position_m=(0, 0, -30.0025), ground=uw.Ground())
