"""The curve that poses give, against the flight that they were taken from."""

import re
import warnings

import numpy as np
import pytest
from gnuradio.uavwobble._model.pose.live import history
from gnuradio.uavwobble._model.pose.live.course import POSITION, QUATERNION, VELOCITY, interpolate
from gnuradio.uavwobble._model.pose.live.flight import PoseSmoother
from gnuradio.uavwobble._model.pose.live.told import Kalman, told_pose
from hypothesis import given
from hypothesis import strategies as st
from live_feeds import HZ_PER_MPS, circling, clean_feed, doppler_hz, rough_feed
from scipy.spatial.transform import Rotation

STEP_S = 0.01


class Played:
    """What a stream plays of a feed, which is at each instant what is known by then."""

    def __init__(self, feed, end_s=None, delay_s=0.3, lean=None):
        self.warnings, self.jumps_s, parts = [], [], []
        self.flight = flight = PoseSmoother(self.warnings.append)
        grid = np.arange(STEP_S / 2, end_s or feed[-1][0], STEP_S)
        for (now_s, pose), (next_s, _) in zip(feed, [*feed[1:], (np.inf, None)]):
            if flight.add(now_s, told_pose(**pose), delay_s, lean):
                self.jumps_s.append(now_s)
            times = grid[slice(*np.searchsorted(grid, [now_s, next_s]))]
            parts.append(interpolate(flight.nodes, times))
            for t in times[::10]:
                flight.watch(t)
        nodes = np.concatenate(parts)
        self.times, self.position, self.velocity = (
            nodes[:, 0],
            nodes[:, POSITION],
            nodes[:, VELOCITY],
        )
        self.rotation = Rotation.from_quat(np.roll(nodes[:, QUATERNION], -1, axis=1))

    def errors(self, start_s, end_s=np.inf, lag_s=0.3):
        """The largest of position, velocity and attitude, in m, Hz and degrees."""
        part = (self.times > start_s) & (self.times < end_s)
        position, velocity, angles = circling(self.times[part] - lag_s)
        true = Rotation.from_euler("ZYX", angles[:, ::-1], degrees=True)
        return (
            np.linalg.norm(self.position[part] - position, axis=1).max(),
            np.linalg.norm(self.velocity[part] - velocity, axis=1).max() * HZ_PER_MPS,
            np.degrees((self.rotation[part] * true.inv()).magnitude().max()),
        )

    def assert_smooth(self):
        """Between jumps the position is the velocity's integral, and the velocity never steps."""
        moved = np.diff(self.position, axis=0) / STEP_S
        steady = np.diff(np.searchsorted(self.jumps_s, self.times)) == 0
        assert np.abs(moved - (self.velocity[1:] + self.velocity[:-1]) / 2)[steady].max() < 0.06
        assert np.abs(np.diff(self.velocity, axis=0)).max() < 70 * STEP_S


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("velocity", "rms_hz", "worst_hz"), [(True, 1, 5), (False, 4, 15)])
def test_the_doppler_shift_of_a_rough_feed(seed, velocity, rms_hz, worst_hz):
    played = Played(rough_feed(seed, 40, velocity))
    lag_s = min(np.arange(0.3, 0.5, 0.004), key=lambda lag: played.errors(38, lag_s=lag)[0])
    error = doppler_hz(played.position, played.velocity)
    error = (error - doppler_hz(*circling(played.times - lag_s)[:2]))[played.times > 2]
    assert np.sqrt(np.mean(error**2)) < rms_hz and np.abs(error).max() < worst_hz
    assert not played.warnings and max(played.jumps_s) < 1
    played.assert_smooth()


@pytest.mark.parametrize(("rate_hz", "delay_s"), [(4, 0.3), (10, 0.3), (50, 0.05)])
def test_poses_are_played_their_delay_late(rate_hz, delay_s):
    played = Played(clean_feed(0, 20, rate_hz), delay_s=delay_s)  # the yaw passes ±180°
    assert np.less(played.errors(2, lag_s=delay_s), (0.01, 0.1, 0.1)).all()
    assert not played.warnings


def test_poses_without_a_time_are_due_as_they_come():
    feed = [(t, pose | {"time_s": None}) for t, pose in clean_feed(0, 5)]
    assert np.less(Played(feed).errors(1), (0.01, 0.1, 0.1)).all()


def test_the_filter_is_the_textbook_one():
    rng, dt = np.random.default_rng(0), 0.1
    step = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
    t = (np.arange(2000) + 0.5) * dt / 2000
    response = np.array([t**2 / 2, t, t**0])
    noise = 12 * response @ response.T * dt / 2000
    state, covariance = np.zeros((3, 3)), np.diag([0.02, 100, 5]) ** 2
    kalman = Kalman((0, 0, 0), None, (0, 0, 0))
    for place in rng.normal(0, 0.01, (20, 3)):
        state, covariance = step @ state, step @ covariance @ step.T + noise
        gain = covariance[:, :1] / (covariance[0, 0] + kalman.noise_m**2)
        state, covariance = state + gain * (place - state[0]), covariance - gain * covariance[0]
        kalman.update(dt, place.tolist(), None)
    assert np.array(kalman.ahead(0)) == pytest.approx(state, rel=1e-4)


def test_what_is_known_stays_and_the_same_poses_give_the_same_bits():
    flights = PoseSmoother(print), PoseSmoother(print)
    for now_s, pose in rough_feed(1, 20):
        nodes, times = flights[0].nodes, np.linspace(now_s, min(flights[0].known_until_s, 99), 5)
        jumped, _ = (flight.add(now_s, told_pose(**pose), 0.3) for flight in flights)
        if not jumped and now_s < times[-1]:
            assert interpolate(flights[0].nodes, times) == pytest.approx(interpolate(nodes, times))
        assert np.array_equal(flights[0].nodes, flights[1].nodes)


def test_when_poses_stop_it_coasts_and_holds_with_one_warning():
    played = Played(clean_feed(0, 5) + clean_feed(20, 25))
    assert played.errors(1, 5.5)[1] < 4  # the turn goes on
    held = (played.times > 7.3) & (played.times < 20)
    assert not played.velocity[held].any() and not np.ptp(played.position[held], axis=0).any()
    assert len(played.warnings) == 1 and "stopped at 5.2 s" in played.warnings[0]
    assert np.linalg.norm(played.velocity, axis=1).max() < 12.5
    assert np.less(played.errors(21.5), (0.2, 1.5, 0.1)).all()
    played.assert_smooth()


@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("shift_m", [1, 30, 5000])
def test_a_jump_makes_no_doppler_shift(shift_m, velocity):
    later = clean_feed(5, 10, shift_m=(shift_m, 0, 0), velocity=velocity)
    played = Played(clean_feed(0, 5, velocity=velocity) + later)
    assert played.errors(2)[1] < (0.2 if velocity else 5)
    assert played.errors(5.01)[0] == pytest.approx(shift_m, abs=0.1)
    assert [t for t in played.jumps_s if t > 1] == [5] and not played.warnings
    played.assert_smooth()


@pytest.mark.parametrize("shift_m", [0.05, 0.15, 0.19, 0.22, 0.3])
def test_nor_does_a_small_step(shift_m):
    played = Played(clean_feed(0, 5) + clean_feed(5, 10, shift_m=(shift_m, 0, 0)))
    assert played.errors(2)[1] < 1.7


def test_nor_does_a_reset_of_the_heading():
    feed = clean_feed(0, 10, 50)
    for _, pose in feed[250:]:
        pose["attitude_deg"] = pose["attitude_deg"] + (0, 0, 90)
    played = Played(feed)
    turns = (played.rotation[1:] * played.rotation[:-1].inv()).magnitude() / STEP_S
    assert played.jumps_s == [0, 5] and np.sort(turns)[-2] < 0.6  # it circles at 0.4 rad/s


@pytest.mark.parametrize("boot_s", [5.0, 0.6, -1e9])
def test_nor_does_a_restarted_sender(boot_s):
    played = Played(clean_feed(0, 5) + clean_feed(5, 12, boot_s=boot_s))
    assert played.errors(1)[1] < 5 and np.less(played.errors(9), (0.1, 1, 0.1)).all()
    assert not played.warnings
    played.assert_smooth()


def test_poses_out_of_order_or_twice_are_dropped():
    feed = clean_feed(0, 6)
    muddled = [*feed[:30], (2.95, feed[27][1]), (2.96, feed[29][1]), (2.97, feed[3][1]), *feed[30:]]
    assert np.array_equal(Played(muddled).position, Played(feed).position)


def test_a_biased_velocity_is_taken_out():
    pose = {"position_m": (3, 4, -5), "velocity_mps": (0.4, 0, 0)}
    played = Played([(t, pose | {"time_s": t}) for t in np.arange(400) / 10])
    assert np.abs(played.position - (3, 4, -5)).max() < 1 and played.jumps_s == [0]
    assert np.abs(played.velocity[-1]).max() < 0.01


def test_the_noise_of_a_poor_receiver_is_learned():
    rng, feed = np.random.default_rng(0), clean_feed(0, 40)
    for _, pose in feed:
        pose["position_m"] = pose["position_m"] + rng.normal(0, 1, 3)
    played = Played(feed)
    assert max(played.jumps_s) < 10 and np.less(played.errors(20), (1, 5, 0.1)).all()


@pytest.mark.parametrize("ratio", [0.02, 0.3, 0.9, 1.1, 2, 10])
def test_a_stream_of_another_speed_is_told_with_its_ratio(ratio):
    played = Played([(t * ratio, pose) for t, pose in clean_feed(0, 45)])
    (text,) = (text for text in played.warnings if "times the speed" in text)
    assert float(re.search(r"at ([\d.]+) times", text)[1]) == pytest.approx(ratio, rel=0.02)
    assert ("Slow the sender" if ratio < 1 else "Throttle") in text
    assert len(played.warnings) == 1, played.warnings
    assert np.linalg.norm(played.velocity, axis=1).max() < 14


def test_a_clock_that_is_off_by_its_crystal_is_followed():
    played = Played([(t * 1.0005, pose) for t, pose in clean_feed(0, 600, 5)])
    assert played.jumps_s == [0] and not played.warnings


@pytest.mark.parametrize(
    ("change", "rate_hz", "text"),
    [
        (lambda pose: {"time_s": 7}, 10, "time_s does not rise"),
        (lambda pose: {"velocity_mps": pose["velocity_mps"][[1, 0, 2]]}, 10, "do not lead"),
        (lambda pose: {"velocity_mps": pose["velocity_mps"][[1, 0, 2]]}, 50, "do not lead"),
        (lambda pose: {}, 2, "raise pose_delay_s to 0.7 s"),
    ],
)
def test_a_faulty_feed_is_told(change, rate_hz, text):
    played = Played([(t, pose | change(pose)) for t, pose in clean_feed(0, 20, rate_hz)])
    assert sum(text in warning for warning in played.warnings) == 1


def test_without_an_attitude_it_leans_as_it_is_told():
    def lean(velocity, acceleration):
        half = np.arctan(np.linalg.norm(acceleration) / 9.81) / 2
        return np.cos(half), np.sin(half), 0, 0

    feed = [(t, pose | {"attitude_deg": None}) for t, pose in clean_feed(0, 5)]
    angles = np.degrees(Played(feed, 9, lean=lean).rotation.magnitude())
    assert angles[[400, -1]] == pytest.approx([26.1, 0], abs=0.2)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e12, "1", None, True, 1j])
@pytest.mark.parametrize("key", ["position_m", "velocity_mps", "attitude_deg"])
def test_nonsense_is_refused_by_name(key, bad):
    for value in ([1.0, 2.0, bad], [1.0, 2.0], "abc", np.zeros((3, 3))):
        with pytest.raises((TypeError, ValueError), match=key):
            told_pose(**{"position_m": (0, 0, 0), key: value})
    with pytest.raises((TypeError, ValueError), match="time_s"):
        told_pose((0, 0, 0), time_s=[] if bad is None else bad)


def three(most):
    return st.tuples(*[st.floats(-most, most)] * 3)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-6, 1e-3, 0.1, 0.3, 1.2, 50]),
            three(1) | three(1e6),
            st.none() | three(1000),
            st.none() | three(720),
            st.none() | st.floats(0, 3) | st.floats(-1e11, 1e11),
        ),
        min_size=1,
        max_size=40,
    ),
    st.sampled_from([0, 0.3, 10]),
)
def test_any_feed_gives_a_finite_curve(steps, delay_s):
    flight, now_s = PoseSmoother(lambda text: None), 0.0
    for step_s, *pose in steps:
        now_s += step_s
        flight.add(now_s, told_pose(*pose), delay_s)
        assert (np.diff(flight.nodes[:, 0]) > 0).all()
        nodes = interpolate(flight.nodes, now_s + np.linspace(0, 13, 200))
        assert np.isfinite(nodes).all() and np.abs(nodes[:, VELOCITY]).max() < 3000
        assert np.linalg.norm(nodes[:, QUATERNION], axis=1).min() > 0.01


def test_it_is_flown_again_as_a_track_and_an_attitude():
    played = Played(rough_feed(0, 30), 35)
    start_m, track, recorded = played.flight.replay(35)
    since = played.times - track.time_s[0]
    assert start_m + track.position_at(since) == pytest.approx(played.position, abs=1e-9)
    again = Rotation.from_euler("ZYX", np.transpose(recorded.attitude_at(since)[::-1]))
    assert np.degrees((again * played.rotation.inv()).magnitude().max()) < 0.02


def test_a_track_flies_a_jump_and_says_so():
    played = Played(clean_feed(0, 5) + clean_feed(5, 10, shift_m=(30, 0, 0)))
    with pytest.warns(UserWarning, match=r"jumped 1 time\(s\), first at 5.0 s"):
        start_m, track, _ = played.flight.replay(10)
    away = (played.times < 3.8) | (played.times > 5)
    assert start_m + track.position_at(played.times[away]) == pytest.approx(
        played.position[away], abs=1e-9
    )
    with pytest.raises(ValueError, match="no pose has come"):
        PoseSmoother(print).replay(1)


@pytest.mark.parametrize("jumping", [False, True])
def test_memory_is_bounded(jumping, monkeypatch):
    monkeypatch.setattr(history, "_CHUNKS", 2)
    monkeypatch.setattr(history, "_JUMPS", 8)
    feed = clean_feed(0, 100)
    for number, (_, pose) in enumerate(feed):
        pose["position_m"][0] += jumping * 9 * (number // 7 % 2)
    flight = Played(feed).flight
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        track = flight.replay(100).track
    assert "kept only from" in str(told[0].message)
    assert len(flight.nodes) < 150 and len(track.time_s) < 450 and track.time_s[-1] >= 100
