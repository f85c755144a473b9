"""What a channel plays of live poses, measured on its samples."""

import itertools
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp import frame, planner
from gnuradio.uavwobble._model.pose.live import course
from live_feeds import (
    HZ_PER_MPS,
    STATION_M,
    circling,
    clean_feed,
    doppler_hz,
    played,
    rough_feed,
    shift_hz,
)
from scipy.spatial.transform import Rotation

RATE = 8000
GROUND = uw.Ground(STATION_M)
#: One ray, and an antenna at the centre.
BARE = uw.Scenario(3.5e9, uw.Still(), 0.0, np.inf, los_aod_deg=60)
AT_STATION = replace(BARE, ground=GROUND, uav_position_m=(0, 0, -50))
RICH = uw.Scenario(
    3.5e9,
    uw.Gaussian(),
    antenna=uw.Antenna((0.3, 0, 0.1), "dipole"),
    ground=uw.Ground((100, 0, -25), reflection="concrete"),
    path_loss=uw.PathLoss("uma_av", shadowing=True),
    uav_position_m=(0, 0, -50),
    drift=uw.Drift(),
)


def true_hz(scenario, times):
    position, velocity, _ = circling(times)
    if scenario.ground:
        return doppler_hz(position, velocity)
    return HZ_PER_MPS * velocity[:, 0] * np.sin(np.radians(60))


def error_db(x, reference):
    return 10 * np.log10(np.sum(np.abs(x - reference) ** 2) / np.sum(np.abs(reference) ** 2))


@pytest.mark.parametrize("scenario", [BARE, AT_STATION], ids=["plane wave", "station"])
@pytest.mark.parametrize(("velocity", "rms_hz", "worst_hz"), [(True, 1, 5), (False, 4, 15)])
def test_the_doppler_shift_of_a_rough_feed(scenario, velocity, rms_hz, worst_hz):
    times, found = shift_hz(played(uw.Channel(scenario, RATE), rough_feed(0, 20, velocity)), RATE)
    errors = [(found - true_hz(scenario, times - lag))[times > 2] for lag in np.r_[0.3:0.5:0.004]]
    error = min(errors, key=np.std)  # the feed's own latency is unknown
    assert np.sqrt(np.mean(error**2)) < rms_hz and np.abs(error).max() < worst_hz


@pytest.mark.parametrize("delay_s", [0.15, 0.3, 1.0])
def test_the_phase_is_that_of_the_antenna_s_true_distance(delay_s):
    scenario = replace(AT_STATION, antenna_offset_m=0.4)
    channel, found = uw.Channel(scenario, RATE, pose_delay_s=delay_s), []
    for _, pose in clean_feed(0, 3, 50):
        channel.set_pose(**pose)
        state, truth = channel.state(), channel.process_with_truth(np.ones(160))
        turned = Rotation.from_euler("ZYX", state["attitude_deg"][::-1], degrees=True)
        metres = np.linalg.norm(state["position_m"] + turned.apply([0.4, 0, 0]) - STATION_M)
        found.append(truth.signal[0] * np.exp(2j * np.pi * metres * HZ_PER_MPS))
    position, velocity, angles = circling(2.98 - delay_s)
    assert np.abs(np.angle(np.array(found) / found[0])).max() < 2e-3
    assert state["position_m"] == pytest.approx(position, abs=0.005)
    assert state["velocity_mps"] == pytest.approx(velocity, abs=0.01)
    assert state["doppler_hz"] == pytest.approx(doppler_hz(position, velocity), abs=0.5)
    true_angles = np.degrees([truth.roll_rad[0], truth.pitch_rad[0], truth.yaw_rad[0]])
    assert state["attitude_deg"] == pytest.approx(angles, abs=0.01) == true_angles


def troubled_feed():
    """It starts late, jumps twice within a second, has a gap, restarts, and stops."""
    rough = [(t + 0.2, pose) for t, pose in rough_feed(1, 1.5)]
    return [
        *(pair for pair in rough if pair[0] < 1.7),
        *clean_feed(1.7, 2, boot_s=-999.7, shift_m=(9, 0, 0)),
        *clean_feed(2, 2.5, boot_s=-999.7, shift_m=(0, 40, 0)),
        *clean_feed(3.2, 4, boot_s=3),
    ]


@pytest.mark.parametrize(
    ("scenario", "epoch_s"),
    [(uw.Scenario(3.5e9), None), (RICH, None), (replace(RICH, delay_spread_s=1e-6), 0.7)],
)
def test_the_same_poses_give_the_same_bits_however_the_stream_is_cut(scenario, epoch_s):
    def bits(most, prying):
        channel = uw.Channel(scenario, 2e4, 3, epoch_s)

        def pry():
            channel.taps(), channel.state(), channel._mixer.release()

        return played(channel, troubled_feed(), 4.4, most, pry if prying else None)

    whole = bits(None, False)
    assert np.isfinite(whole).all()
    assert np.array_equal(whole, bits(1301, False)) and np.array_equal(whole, bits(9001, True))


def test_a_pose_makes_no_link_and_no_frame_is_planned_twice(monkeypatch):
    channel, made = uw.Channel(RICH, 1e5), []
    init = frame.Frame.__init__
    monkeypatch.setattr(planner.Planner, "__init__", None)
    monkeypatch.setattr(
        frame.Frame, "__init__", lambda f, *a, **k: (init(f, *a, **k), made.append(f))[0]
    )
    played(channel, clean_feed(0, 2, 50))
    assert len(made) < 30 and all(a.end == b.first for a, b in itertools.pairwise(made))


def test_late_poses_make_no_step():
    feed = [pair for n, pair in enumerate(clean_feed(0, 4)) if n % 10 < 4]
    found = shift_hz(played(uw.Channel(AT_STATION, RATE, pose_delay_s=0.12), feed), RATE, 1)[1]
    assert np.abs(np.diff(found)).max() < 1


@pytest.mark.parametrize("scenario", [BARE, AT_STATION], ids=["plane wave", "station"])
@pytest.mark.parametrize("shift_m", [(0.55, 0, 0), (7, 3, -1), (300, -20, -100)])
@pytest.mark.parametrize("boot_s", [0, 1.5], ids=["jump", "restart"])
def test_a_jump_makes_no_false_doppler_shift(scenario, shift_m, boot_s):
    feed = clean_feed(0, 2) + clean_feed(2, 4, boot_s=boot_s, shift_m=shift_m)
    times, found = shift_hz(played(uw.Channel(scenario, RATE), feed), RATE, 1)
    position, velocity, _ = circling(times - 0.3)
    after = doppler_hz(position + shift_m, velocity) if scenario.ground else np.inf
    errors = found - true_hz(scenario, times - 0.3), found - after
    wrong = np.abs(errors).min(axis=0)[times > 0.6]
    # One knot's span may pass from the old shift to the new. A new sender's turn is not known yet.
    assert np.sort(wrong)[-3] < (4 if boot_s else 0.7)
    assert np.abs(found).max() < 12 * HZ_PER_MPS + 1


def test_each_path_goes_on_through_a_jump_and_is_true_a_second_later():
    scenario = replace(RICH, wobble=uw.Still(), drift=None)
    jumping, there = (uw.Channel(scenario, 1e5) for _ in range(2))
    x, reference = np.empty((2, 15, 10_000), np.complex64)
    for n in range(15):
        jumping.set_pose((0, 0, -50) if n < 3 else (400, 0, -90), (0, 0, 0))
        there.set_pose((0, 0, -50) if n < 1 else (400, 0, -90), (0, 0, 0))
        x[n], reference[n] = (channel.process(np.ones(10_000)) for channel in (jumping, there))
    assert np.abs(np.diff(x.ravel()[100:])).max() < 2e-3 * np.abs(x).max()
    assert np.array_equal(x[14], reference[14]) and error_db(x[2], x[14]) > 0


def test_the_first_pose_takes_over_from_the_plan_without_a_step():
    channel = uw.Channel(uw.Scenario(3.5e9), 1e5)
    x = played(channel, clean_feed(0.5, 1))
    assert np.array_equal(x[:50_000], uw.Channel(uw.Scenario(3.5e9), 1e5).process(np.ones(50_000)))
    assert np.abs(np.diff(x)).max() < 0.02


def test_when_poses_stop_it_holds_with_one_warning():
    channel = uw.Channel(AT_STATION, RATE)
    with pytest.warns(UserWarning, match="the poses stopped at 1.2 s") as told:
        x = played(channel, clean_feed(0, 1), 6, 500)
    assert len(told) == 1 and np.ptp(x[-2 * RATE :]) == 0
    assert channel.state()["velocity_mps"] == pytest.approx((0, 0, 0), abs=1e-9)


def test_a_slow_stream_is_told_its_ratio():
    feed = [(t / 4, pose) for t, pose in clean_feed(0, 20)]
    with pytest.warns(UserWarning, match=r"runs at 0.25 times.*SIM_SPEEDUP"):
        played(uw.Channel(AT_STATION, RATE), feed)


def test_a_bad_pose_changes_nothing():
    clean, troubled = (uw.Channel(RICH, RATE) for _ in range(2))

    def trouble():
        with pytest.raises(ValueError, match="velocity_mps"):
            troubled.set_pose((1, 2, -3), (np.nan, 0, 0))

    feed = clean_feed(0, 1)
    assert np.array_equal(played(clean, feed), played(troubled, feed, each=trouble))
    with pytest.raises(ValueError, match="pose_delay_s must be a number from 0 to 10 s"):
        uw.Channel(RICH, RATE, pose_delay_s=-1)
    with pytest.raises(ValueError, match="no effect on replayed paths"):
        uw.Channel(uw.Replay([0, 1], [[1], [1]], [0]), RATE).set_pose((1, 2, -3))


@pytest.mark.parametrize(
    "change",
    [{"carrier_hz": 2e9}, {"samp_rate": 2 * RATE}, {"epoch_s": 0.4}, {"flight_time_s": 50}],
)
def test_the_poses_go_on_through_a_change(change):
    channel = uw.Channel(AT_STATION, RATE)
    for number, (_, pose) in enumerate(clean_feed(0, 3)):
        channel.set_pose(**pose)
        channel.process(np.ones(round(channel.samp_rate / 10)))
        if number == 12:
            channel.update(**change)
    assert channel.state()["position_m"] == pytest.approx(circling(2.7)[0], abs=0.005)


def test_a_pause_holds_the_uav_and_its_end_finds_the_poses_again():
    channel, places = uw.Channel(AT_STATION, RATE), []
    for number, (t, pose) in enumerate(clean_feed(0, 6, 50)):
        if number in (50, 100, 250):
            channel.update(paused=number < 250, k_factor=number)
        channel.set_pose(**pose)
        x = channel.process(np.ones(160))
        places.append(
            channel.state()["position_m"] - circling(0.7 if 50 <= number < 250 else t - 0.28)[0]
        )
        assert number != 249 or np.ptp(x) == 0
    assert np.abs(places[30:]).max() < 0.005


@pytest.mark.parametrize(
    ("scenario", "rate", "change", "text"),
    [
        (BARE, RATE, {"uav_position_m": (5, 0, 0)}, "follows its live poses"),
        (replace(BARE, wobble=uw.Wiener()), RATE, {}, "attitude is left out"),
        (BARE, 100, {}, "too low for this live flight"),
    ],
)
def test_what_cannot_be_played_is_told(scenario, rate, change, text):
    channel = uw.Channel(scenario, rate)
    with pytest.warns(UserWarning, match=text) as told:
        played(channel, clean_feed(0, 1))
        channel.update(**change)
    assert len(told) == 1


def test_an_airframe_leans_where_the_poses_have_no_attitude():
    channel = uw.Channel(replace(AT_STATION, airframe=uw.Airframe("fixed_wing")), RATE)
    played(channel, [(t, pose | {"attitude_deg": None}) for t, pose in clean_feed(0, 3)], 3)
    bank, heading = np.degrees(np.arctan(12**2 / 30 / 9.81)), circling(2.7)[2][2]
    assert channel.state()["attitude_deg"] == pytest.approx((bank, 0, heading), abs=1)


@pytest.mark.parametrize("attitude", [False, True])
def test_a_live_flight_is_saved_and_flown_again(attitude, tmp_path):
    feed = rough_feed(2, 4)
    feed = [(t - feed[0][0], p if attitude else p | {"attitude_deg": None}) for t, p in feed]
    channel = uw.Channel(RICH, 2e4, seed=5)
    with pytest.raises(ValueError, match="no pose has come"):
        channel.live_scenario()
    live = played(channel, feed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        uw.save_scenario(channel.live_scenario(), tmp_path / "flown.yaml")
    again = uw.Channel(uw.load_scenario(tmp_path / "flown.yaml"), 2e4, seed=5)
    assert error_db(again.process(np.ones(len(live))), live) < (-65 if attitude else -80)


@pytest.mark.parametrize("wobble", [uw.Sinusoidal(), uw.Still()])
def test_a_flight_that_was_planned_to_turn_is_flown_again_in_its_geometry(wobble):
    track = uw.Track([0, 5, 10], [[0, 0, 0], [0, 20, 0], [5, 40, 0]], face="travel")
    channel = uw.Channel(uw.Scenario(3.5e9, wobble, track=track), 2e4, seed=3)
    live = played(channel, [(t, pose | {"attitude_deg": None}) for t, pose in clean_feed(0, 2)])
    again = uw.Channel(channel.live_scenario(), 2e4, seed=3)
    assert error_db(again.process(np.ones(len(live))), live) < -60


def test_one_thread_tells_poses_while_another_plays():
    channel = uw.Channel(AT_STATION, RATE)
    channel._mixer._playing.acquire()  # as a call that is under way does
    teller = threading.Thread(target=channel.set_pose, args=[(7, 8, -9)])
    teller.start()
    teller.join()
    channel._mixer._playing.release()
    channel.process(np.ones(1))
    assert channel.state()["position_m"] == (7, 8, -9)


def test_the_quick_curve_is_the_plain_one_within_its_bounds():
    nodes = np.random.default_rng(0).normal(size=(9, 15))
    nodes[:, 0] = np.abs(nodes[:, 0]).cumsum()
    times = np.linspace(0, nodes[-1, 0] + 1, 20_001)
    plain = course.interpolate(nodes, times)
    assert (
        pytest.approx(plain[:, course.VALUES]) == course.columns_at(nodes, times, course.VALUES).T
    )
    rates = course.columns_at(nodes, times, course.VALUES, rates=True).T
    assert np.allclose(rates, plain[:, course.RATES])
    sizes = [
        np.linalg.norm(part, axis=1).max()
        for rate in (rates[:, :3], 2 * rates[:, 3:])
        for part in (rate, np.diff(rate, axis=0) / times[1])
    ]
    ratios = np.divide(course.peak_rates(nodes, 0, times[-1]), sizes)
    assert (ratios >= 1).all() and (ratios < 2.1).all()
