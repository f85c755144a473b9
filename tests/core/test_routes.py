"""Waypoints that lie close together."""

import sys

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from hypothesis import given
from hypothesis import strategies as st


def level(places):
    return np.c_[places.real, places.imag, np.full(len(places), -50)]


def speeds(track, times):
    return np.linalg.norm(track.position_at(times + 1e-3) - track.position_at(times), axis=1) / 1e-3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("at_end", ["hold", "repeat"])
@pytest.mark.parametrize("rounding_m", [1e-9, 0.02])
def test_points_along_the_legs_change_nothing(at_end, rounding_m):
    way = np.r_[np.arange(400), 400 + 1j * np.arange(301)] * np.exp(0.3j)
    points = np.round(level(way) / rounding_m) * rounding_m
    close, few = (uw.Track.waypoints(p, 20, at_end=at_end) for p in (points, points[[0, 400, -1]]))
    times = np.linspace(0, 90, 500)
    assert close.position_at(times) == pytest.approx(few.position_at(times), abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_gentle_curve_is_flown_at_full_speed_until_it_brakes():
    track = uw.Track.waypoints(level(200 * np.exp(1j * np.arange(1001) / 200)), 20)
    assert speeds(track, np.linspace(0, 45, 500)) == pytest.approx(20, rel=1e-4)
    assert track.duration_s == pytest.approx(1000 / 20 + 20 / (2 * 5), abs=0.6)


def test_a_tight_curve_is_flown_as_fast_as_the_acceleration_allows():
    points = level(20 * np.exp(2j * np.pi * np.arange(200) / 200))
    with pytest.warns(UserWarning, match="too short"):
        track = uw.Track.waypoints(points, 20, at_end="repeat")
    assert speeds(track, np.linspace(0, 30, 99)) == pytest.approx(np.sqrt(5 * 20), rel=0.01)


def test_a_short_leg_between_long_ones_keeps_one_low_speed():
    with pytest.warns(UserWarning, match="leg 2 .* flown at 3.17 m/s"):
        track = uw.Track.waypoints(level(np.array([0, 200, 200 + 10j, 10j])), 15)
    assert track.duration_s == pytest.approx(400 / 15 + 10 / (15 * 0.97**51) + 15 / (2 * 5))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("zigzag", [0, 1j])
def test_the_work_grows_linearly(zigzag):
    def calls(count):
        made = []
        sys.setprofile(lambda *_: made.append(None))
        try:
            uw.Track.waypoints(level(np.arange(count) + np.arange(count) % 2 * zigzag), 20)
        finally:
            sys.setprofile(None)
        return len(made)

    assert calls(2000) < 4.2 * calls(500)


steps = st.tuples(st.sampled_from([0.01, 1, 8, 200]), st.floats(-3.2, 3.2), st.integers(1, 30))


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(steps, min_size=1, max_size=6), st.floats(1, 50), st.booleans())
def test_any_route_keeps_within_its_speed_and_acceleration(runs, speed, looped):
    turns = np.concatenate([[angle] + [angle / 50] * (n - 1) for _, angle, n in runs])
    lengths = np.concatenate([[length] * n for length, _, n in runs])
    points = level(np.r_[0, np.cumsum(lengths * np.exp(1j * np.cumsum(turns)))])
    track = uw.Track.waypoints(points, speed, 5, "repeat" if looped else "hold")
    times = np.linspace(0, 1.2 * track.duration_s, 20_000)
    velocity = np.diff(track.position_at(times), axis=0) / times[1]
    assert np.linalg.norm(velocity, axis=1).max() < speed * 1.001
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() / times[1] < 5.3
    assert looped or track.position_at(track.duration_s) == pytest.approx(points[-1], abs=1e-6)
