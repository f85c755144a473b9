"""Poses from an autopilot's bytes."""

import numpy as np
import pytest
from gnuradio.uavwobble._formats.mavlink.listener import Listener, read_address
from gnuradio.uavwobble._formats.mavlink.player import packets
from gnuradio.uavwobble._model.pose.live.told import told_pose
from hypothesis import given
from hypothesis import strategies as st
from live_feeds import circling
from mavlink_feeds import HOME, autopilot, in_order, second
from reference import public_file

USUAL = {"attitude": 10, "global_position_int": 10, "local_position_ned": 10}


class Heard:
    def __init__(self, frames, systems=(), origin_deg=None):
        self.poses, self.warnings = {}, []
        address = read_address("udp:127.0.0.1:14551")  # never opened
        self.listener = Listener(address, systems, origin_deg, self.keep, self.warnings.append)
        for _, frame in frames:
            self.listener.take(frame)

    def keep(self, index, pose):
        self.poses.setdefault(index, []).append(pose)

    def column(self, key, index=0):
        return np.array([pose[key] for pose in self.poses[index] if key in pose])

    def errors(self, index=0, shift_m=(0, 0, 0)):
        """The largest, in m, m/s and degrees. The first pose may come before any attitude."""
        place, velocity, angles = circling(self.column("time_s", index))
        turned = self.column("attitude_deg", index)[2 - len(angles) :] - angles[2:]
        return (
            np.abs(self.column("position_m", index) - place - shift_m).max(),
            np.abs(self.column("velocity_mps", index) - velocity).max(),
            np.abs((turned + 180) % 360 - 180).max(),
        )


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("rates", "rate_hz", "velocity_mps"),
    [
        (USUAL, 10, 1e-5),
        (dict(reversed(USUAL.items())), 10, 1e-5),
        ({"attitude": (10, 0.04), "local_position_ned": 10}, 10, 1e-5),
        ({"attitude_quaternion": (15, 0.01), "local_position_ned": 30}, 30, 1e-5),
        ({"attitude": 50, "global_position_int": (4, 0.01), "local_position_ned": 25}, 25, 1e-5),
        ({"attitude": 15, "global_position_int": 5, "local_position_ned": (1, 0.1)}, 6, 0.006),
    ],
)
def test_poses_are_those_of_the_flight(rates, rate_hz, velocity_mps, version):
    heard = Heard(autopilot(9, version=version, **rates))  # the yaw passes ±180°
    assert np.less(heard.errors(), (0.03, velocity_mps, 0.1)).all(), heard.errors()
    assert len(heard.poses[0]) == pytest.approx(9 * rate_hz, abs=2)
    assert (np.diff(heard.column("time_s")) > 0).all() and not heard.warnings
    if "global_position_int" in rates:
        assert heard.listener.reader.origin_deg == pytest.approx(HOME, abs=3e-7)


def test_global_positions_count_from_the_origin_or_the_first_fix():
    frames = autopilot(4, attitude=10, global_position_int=10)
    given = Heard(frames, origin_deg=HOME)
    assert np.less(given.errors(), (0.01, 0.006, 1e-4)).all() and not given.warnings
    found = Heard(frames)
    assert found.column("position_m")[0] == pytest.approx((0, 0, -50), abs=1e-6)
    assert len(found.warnings) == 1 and "Give origin_deg" in found.warnings[0]


def test_a_swarm_shares_one_frame_and_a_gimbal_is_no_aircraft():
    def level(t):
        return np.zeros((3, 3))

    frames = in_order(
        autopilot(3, 7, component=154, flight=level, attitude=30),
        autopilot(3, 3, (200, -70, 0), **USUAL),
        autopilot(3, 7, **USUAL),
        autopilot(3, 9, **USUAL),
    )
    heard = Heard(frames, [7, 3])
    assert set(heard.poses) == {0, 1} and not heard.warnings
    for index, shift_m in enumerate([(0, 0, 0), (200, -70, 0)]):
        assert np.less(heard.errors(index, shift_m), (0.03, 1e-5, 1e-4)).all()
    alone = Heard(frames)
    assert alone.errors()[0] < 0.03 and "but 3 is followed" in alone.warnings[0]


def test_a_restarted_autopilot_stays_in_the_frame():
    heard = Heard(autopilot(2, **USUAL) + autopilot(2, start_m=(500, 0, 0), **USUAL))
    assert heard.poses[0][-1]["position_m"] == pytest.approx(
        circling(1.9)[0] + (500, 0, 0), abs=0.03
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_climb_rate_that_is_positive_up_is_reversed(sign):
    def climbing(t):
        return np.array([[0, 0, -2 * t], [0, 0, -2 * sign], [0, 0, 0]], float)

    heard = Heard(autopilot(5, flight=climbing, attitude=4, global_position_int=4), [], HOME)
    assert heard.poses[0][-1]["velocity_mps"] == (0, 0, -2)
    assert ["sign is reversed" in text for text in heard.warnings] == [True] * (sign < 0)


@pytest.mark.parametrize(
    ("rates", "systems", "text"),
    [
        ({"local_position_ned": 5}, [], "sends no ATTITUDE"),
        ({"attitude": 5, "local_position_ned": 5}, [1, 2], "from its own origin"),
    ],
)
def test_a_message_that_is_missed_is_told(rates, systems, text):
    heard = Heard(autopilot(5, **rates), systems)
    assert heard.poses and len(heard.warnings) == 1 and text in heard.warnings[0]


def packed(kind, *values):
    link = second.MAVLink(None, 1, 1)
    return 0, getattr(link, f"{kind}_encode")(*values).pack(link)


@pytest.mark.parametrize(
    ("frames", "systems", "text"),
    [
        ([(0, b"hello"), packed("heartbeat", 6, 8, 0, 0, 0)], [], "no autopilot is heard"),
        ([packed("heartbeat", 2, 3, 0, 0, 0)], [], "SRn_POSITION"),
        ([packed("heartbeat", 2, 3, 0, 0, 0)], [4], "system 4 is not heard, but 1"),
        ([packed("global_position_int", *[0] * 9)], [], "no position fix yet"),
    ],
)
def test_why_no_pose_comes(frames, systems, text):
    heard = Heard(frames, systems)
    assert not heard.poses and text in heard.listener.reader.missing()[0]


@pytest.mark.parametrize(
    "bad",
    [
        packed("local_position_ned", 950, np.nan, 0, 0, 0, 0, 0),
        packed("local_position_ned", 950, 0, 0, 0, 1e30, 0, 0),
        packed("attitude", 950, 0, np.inf, 0, 0, 0, 0),
        packed("attitude_quaternion", 950, *[0] * 7),
        packed("global_position_int", 950, 2_000_000_000, *[1] * 7),
        packed("global_position_int", 950, *[1] * 8),
    ],
)
def test_nonsense_is_dropped_with_one_warning(bad):
    frames = autopilot(2, **USUAL)
    heard = Heard([*frames[:30], bad, bad, *frames[30:]])
    assert heard.poses == Heard(frames).poses
    assert len(heard.warnings) == 1 and "is dropped" in heard.warnings[0]


STREAM = b"".join(frame for _, frame in autopilot(1, **USUAL))


@given(st.integers(1, 300), st.lists(st.tuples(st.integers(0, len(STREAM)), st.binary(max_size=9))))
def test_a_stream_may_be_cut_anywhere_and_damaged(size, damage):
    data = bytearray(STREAM)
    for place, junk in damage:
        data[place : place + 2] = junk
    heard = Heard([(0, bytes(data[i : i + size])) for i in range(0, len(data), size)])
    assert heard.poses == Heard([(0, bytes(data))]).poses
    assert damage or len(heard.poses[0]) == 10
    assert len(heard.listener._parsers[None].buf) < 300


def whole(bits):
    return st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) | st.integers(-3, 3)


STAMP, REAL = st.integers(0, 2**32 - 1) | st.integers(0, 5000), st.floats(width=32)
NEAR = st.floats(-9, 9, width=32)
MESSAGES = st.one_of(
    st.tuples(st.sampled_from(["attitude", "local_position_ned"]), STAMP, *[REAL] * 6),
    st.tuples(st.sampled_from(["attitude", "local_position_ned"]), STAMP, *[NEAR] * 6),
    st.tuples(st.just("attitude_quaternion"), STAMP, *[REAL | NEAR] * 7),
    st.tuples(
        st.just("global_position_int"), STAMP, *[whole(32)] * 4, *[whole(16)] * 3, st.just(0)
    ),
)


@given(st.lists(MESSAGES, max_size=30), st.sampled_from([[], [1], [2, 1]]))
def test_any_messages_give_only_good_poses(messages, systems):
    heard = Heard([packed(*message) for message in messages], systems)
    assert len(heard.warnings) < 6
    for poses in heard.poses.values():
        assert all(np.isfinite(told_pose(**pose).position_m).all() for pose in poses)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("udpin://0.0.0.0:14540", "udp:0.0.0.0:14540"),
        (" TCP:localhost:5760\n", "tcp:localhost:5760"),
        ("udp:[::1]:9", "udp:[::1]:9"),
    ],
)
def test_addresses(text, read):
    assert str(read_address(text)) == read


@pytest.mark.parametrize(
    "text", ["", None, 14550, "udp:14550", "udp::1", "tcp:a:0", "tcp:a:65536", "/bin/true", "a:1"]
)
def test_bad_addresses(text):
    with pytest.raises(ValueError, match="address must be like"):
        read_address(text)
    with pytest.raises(ValueError, match="Nothing is sent to an aircraft"):
        read_address("udpout:127.0.0.1:14550")


def test_a_real_log():
    heard = Heard(packets(public_file("measured/sik_copter.tlog"), 440, 620))
    times, places, speeds = map(heard.column, ("time_s", "position_m", "velocity_mps"))
    assert len(times) == pytest.approx(180 * 2.7, rel=0.05) and np.abs(places).max() < 45
    moved = np.gradient(places, times, axis=0)
    assert min(np.corrcoef(moved[100:, i], speeds[100:, i])[0, 1] for i in range(3)) > 0.8
    assert len(heard.warnings) == 1 and "sign is reversed" in heard.warnings[0]
