"""A flying UAV is steered, paused and sought, and `state` tells what is played."""

import gc
import json
import math
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp.frame import Frame
from reference import error_db, in_pieces, noise, ones

RATE, RAMP = 20_000, 200
MAST = uw.Ground((0, 0, -25))
FLYING = uw.Scenario(
    1e9,
    uw.Sinusoidal(),
    ground=MAST,
    uav_position_m=(-300, 40, -60),
    velocity_mps=(15, 0, 0),
    k_factor=1,
)
DIRECT = {"wobble": uw.Still(), "k_factor": math.inf, "antenna_offset_m": 0, "ground": MAST}


def fly(channel, seconds):
    return channel.process(ones(round(seconds * RATE)))


@pytest.mark.parametrize(
    "more",
    [{"delay_spread_s": 3e-7}, {"profile": "uma_av"}, {"scatterers": [uw.Scatterer(60, 10, 1e-6)]}],
)
def test_its_own_position_changes_nothing(more):
    scenario = replace(FLYING, **more, **({"k_factor": 11.5} if "profile" in more else {}))
    steered, steady, x = uw.Channel(scenario, RATE), uw.Channel(scenario, RATE), noise(RATE)
    for _ in range(4):
        assert error_db(steered.process(x), steady.process(x)) < -50
        steered.update(uav_position_m=steered.state()["position_m"])
        steered.update(gain_db=0)


def tracks(speed):
    corner = [(-300, 20, -60), (100, 20, -60), (100, 500, -60)]
    line = np.linspace((-300, 20, -60), (300, 20, -60), 50)
    return {
        "line": uw.Track.waypoints([(-300, 20, -60), (300, 20, -60)], speed),
        "corner": uw.Track.waypoints(corner, speed),
        "circle": uw.Track.circle((0, 0, -60), 100, speed),
        "samples": uw.Track(np.linspace(0, 600 / speed, 50), line),
    }


@pytest.mark.parametrize("kind", tracks(10))
@pytest.mark.parametrize("when", [20, 39])
def test_a_new_speed_goes_on_from_where_it_is(kind, when):
    slow, fast = (uw.Scenario(1e8, track=tracks(v)[kind], **DIRECT) for v in (10, 25))
    channel = uw.Channel(slow, RATE)
    channel.update(flight_time_s=when - 1)
    fly(channel, 1)
    here = channel.state()["position_m"]
    channel.set_scenario(fast)
    assert channel.state()["position_m"] == pytest.approx(here, abs=1e-6)
    gain = fly(channel, 0.5)
    now = channel.state()
    way_m = 12.5 / math.sqrt(2) if (kind, when) == ("corner", 39) else 12.5  # in the turn
    assert math.dist(now["position_m"], here) == pytest.approx(way_m, abs=0.3)
    closer_m = math.dist(here, MAST.position_m) - now["distance_m"]
    phase = np.unwrap(np.angle(gain))
    assert (phase[-1] - phase[0]) / math.tau * 2.998 == pytest.approx(closer_m, abs=0.1)
    fly(channel, 30)
    on_track = fast.track.position_at(np.linspace(0, 60, 60_000))
    assert np.linalg.norm(on_track - channel.state()["position_m"], axis=1).min() < 0.05


def test_the_start_can_be_sent_again_but_a_slider_moves_nothing():
    channel = uw.Channel(FLYING, RATE)
    fly(channel, 2)
    channel.set_scenario(replace(FLYING, gain_db=-3))
    assert channel.state()["position_m"] == pytest.approx((-270, 40, -60))
    for _ in range(2):
        channel.update(uav_position_m=FLYING.uav_position_m)
        fly(channel, 1)
        assert channel.state()["position_m"] == pytest.approx((-285, 40, -60))


def test_only_what_is_played_is_warned_of():
    low = uw.Scenario(1e9, uav_position_m=(50, 0, -0.2), **DIRECT)
    channel = uw.Channel(low, RATE)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fly(channel, 1)
        for down in (-3, 3):  # it stops 0.2 m above the ground again
            channel.update(velocity_mps=(0, 0, down))
            fly(channel, 0.5)
    with pytest.warns(UserWarning, match=r"below the ground at t = 2\.0[67]"):
        fly(channel, 0.1)


@pytest.mark.parametrize("wobble", [uw.Gaussian(), uw.Wiener(0.01)])
def test_a_pause_holds_the_channel_and_the_flight_goes_on_after_it(wobble):
    scenario = replace(FLYING, wobble=wobble, drift=uw.Drift())
    steady, channel = fly(uw.Channel(scenario, RATE), 2), uw.Channel(scenario, RATE)
    fly(channel, 1)
    channel.update(paused=True)
    assert error_db(fly(channel, 5)[RAMP:], steady[RATE] * ones(5 * RATE - RAMP)) < -54
    assert [channel.state()[key] for key in ("time_s", "paused", "doppler_hz")] == [1, True, 0]
    channel.update(paused=False)
    assert np.array_equal(fly(channel, 1)[RAMP:], steady[RATE + RAMP :])


@pytest.mark.parametrize("epoch_s", [None, 0.7])
def test_seeking_gives_the_flight_of_that_time(epoch_s):
    steady = fly(uw.Channel(FLYING, RATE, epoch_s=epoch_s), 3)
    channel = uw.Channel(FLYING, RATE, epoch_s=epoch_s)
    for seconds in (2, 0, 0, 1.5):
        channel.update(flight_time_s=seconds)
        first = round(seconds * RATE)
        assert np.array_equal(fly(channel, 1)[RAMP:], steady[first + RAMP : first + RATE])


@pytest.mark.parametrize("values", [{"flight_time_s": -1}, {"paused": "soon"}])
def test_a_bad_order_is_refused_by_name(values):
    with pytest.raises((TypeError, ValueError), match=next(iter(values))):
        uw.Channel(FLYING, RATE).update(**values)


def test_state_tells_what_is_played():
    loss = uw.PathLoss("uma_av", los=True)
    more = {"antenna": uw.Antenna((0, 0, 0), "dipole"), "wobble": uw.Gaussian((9, 9, 9))}
    scenario = replace(FLYING, k_factor=math.inf, path_loss=loss, gain_db=7, **more)
    channel, levels = uw.Channel(scenario, RATE, 5, 0.25), []
    for step in range(1, 12):
        fly(channel, 0.1 - (step > 1) / RATE)
        now, truth = channel.state(), channel.process_with_truth(ones(1))
        assert (now["epoch"], now["time_s"]) == pytest.approx(
            divmod(step, 2.5) * np.array([1, 0.1])
        )
        assert now["gain_db"] == pytest.approx(20 * np.log10(abs(truth.gain[0])), abs=0.01)
        angles = [truth.roll_rad[0], truth.pitch_rad[0], truth.yaw_rad[0]]
        assert now["attitude_deg"] == pytest.approx(np.degrees(angles), abs=0.02)
        sight = np.subtract(MAST.position_m, now["position_m"])
        assert now["doppler_hz"] == pytest.approx(
            15 * sight[0] / np.linalg.norm(sight) / 0.2998, 1e-3
        )
        levels.append(now["shadowing_db"])
    assert np.ptp(levels) > 2
    assert json.loads(json.dumps(now)).keys() == uw.Channel(uw.Scenario(), RATE).state().keys()


def test_another_thread_may_read_the_state_and_changes_no_bit():
    scenario = replace(FLYING, wobble=uw.Gaussian(band_hz=(1, 200)), drift=uw.Drift())
    channel, done, times = uw.Channel(scenario, RATE), threading.Event(), []

    def watch():
        while not done.is_set():
            times.append(channel.state()["time_s"])

    (watcher := threading.Thread(target=watch)).start()
    found = in_pieces(channel.process, ones(3 * RATE), [3000])
    done.set()
    watcher.join()
    assert np.array_equal(found, fly(uw.Channel(scenario, RATE), 3))
    assert times == sorted(times) and times[-1] > 0


def test_a_new_gain_ramps_and_then_gives_that_scenario():
    scenario, x = replace(FLYING, delay_spread_s=1e-6), noise(3000)
    channel, louder = (uw.Channel(replace(scenario, gain_db=g), RATE) for g in (0, 20))
    channel.process(x), louder.process(x)
    channel.update(gain_db=20)
    found, wanted = channel.process(x), louder.process(x)
    ratio = (found / wanted).real[:RAMP]
    assert (
        ratio[0] == pytest.approx(0.1)
        and -1e-6 < np.diff(ratio).min() < np.diff(ratio).max() < 0.01
    )
    assert np.array_equal(found[RAMP:], wanted[RAMP:])


def test_paths_add_up_to_a_wiener_stream():
    scenario = uw.Scenario(wobble=uw.Wiener())
    stream = uw.Channel(scenario, 20e6, 3).process(ones(200_000))
    samples = np.arange(0, 200_000, 37)
    gains, _ = uw.paths(scenario, samples / 20e6, 3, samp_rate=20e6)
    assert error_db(gains.sum(axis=1), stream[samples]) < -58


@pytest.mark.parametrize("live", [False, True])
def test_what_a_change_replaces_is_freed_at_once(live):
    """Python's collector runs seldom, and megabytes in cycles would pile up until then."""
    channel = uw.Channel(replace(FLYING, delay_spread_s=1e-7), 1e6)
    gc.collect()
    gc.disable()
    before = sum(issubclass(type(item), Frame) for item in gc.get_objects())
    try:
        for step in range(12):
            channel.update(seed=step)
            for _ in range(6):
                channel.process(ones(3000))
            if live:
                channel.set_pose((step / 4 - 300, 40, -60), time_s=0.018 * step)
        assert sum(issubclass(type(item), Frame) for item in gc.get_objects()) <= before + 1
    finally:
        gc.enable()
