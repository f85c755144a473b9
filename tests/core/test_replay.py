"""Snapshots of paths are played as the channel that they were taken from."""

import contextlib
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.special
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.path_file import export_paths
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import error_db, in_pieces, noise, ones

C, CARRIER, RATE = 299_792_458, 3.5e9, 50_000
SNAPSHOTS = np.arange(201) / 100


def traced(times):
    """A fly-by at 17 m/s in float64: the direct ray, the ground's, and one off a near wall."""
    uav = np.array([-40 + 17 * times, 10 + 0 * times, 12 + 0 * times]).T[:, None]
    images = np.array([(0, 0, 3), (0, 0, -3), (-25, 30, 3)])
    length = np.linalg.norm(uav - images, axis=2) + np.array([0, 0, 39])
    return [1, -0.6, 0.4j] / length * np.exp(-1j * math.tau * CARRIER * length / C), length / C


def played(replay, seconds=2):
    return uw.Channel(replay, RATE).process_with_truth(ones(seconds * RATE)).gain


TRUE = traced(np.arange(2 * RATE) / RATE)[0]


def test_phases_follow_the_delays_through_whole_turns():
    replay = uw.Replay(SNAPSHOTS + 5, *traced(SNAPSHOTS), CARRIER)
    assert error_db(played(replay), TRUE.sum(axis=1)) < -60


def test_a_tone_sees_each_delay():
    gains, delays = traced(SNAPSHOTS)
    channel, n = (
        uw.Channel(uw.Replay(SNAPSHOTS, gains, delays, CARRIER), 2e7, latency_samples=9),
        np.arange(99_000),
    )
    gains, delays = traced(n / 2e7)
    wanted = (gains * np.exp(1j * math.tau * 0.2 * (n[:, None] - 9 - delays * 2e7))).sum(axis=1)
    found = in_pieces(channel.process, np.exp(1j * math.tau * 0.2 * n), [7, 30_000])
    assert error_db(found[50:], wanted[50:]) < -54


def test_without_a_carrier_far_snapshots_are_warned_of():
    with pytest.warns(UserWarning, match="too far apart.*carrier_hz"):
        uw.Replay(SNAPSHOTS, *traced(SNAPSHOTS))
    with pytest.warns(UserWarning, match="too far apart"):
        uw.Replay(SNAPSHOTS, traced(SNAPSHOTS * 1.2)[0], np.zeros(3))
    times = np.arange(8001) / 4000
    assert error_db(played(uw.Replay(times, *traced(times))), TRUE.sum(axis=1)) < -55


def test_paths_may_come_and_go_and_change_their_order():
    gains, delays = traced(SNAPSHOTS)
    gone = (SNAPSHOTS < 0.495) | ((SNAPSHOTS > 1.005) & (SNAPSHOTS < 1.495))
    gains[gone, 2], delays[gone, 2] = 7, -1
    order = np.random.default_rng(0).random(gains.shape).argsort(axis=1)
    gains, delays = (np.take_along_axis(x, order, 1) for x in (gains, delays.astype(np.float32)))
    found, t = played(uw.Replay(SNAPSHOTS, gains, delays, CARRIER)), np.arange(2 * RATE) / RATE
    there = np.interp(t, SNAPSHOTS, ~gone)
    share = (found - TRUE[:, :2].sum(axis=1)) / TRUE[:, 2]
    assert np.abs(share - there)[there % 1 == 0].max() < 0.02
    assert np.abs(share - there).max() < 0.13  # it fades in and out, with its own phase


FLY_BY = uw.Scenario(3.5e9, uw.Gaussian(), uav_position_m=(-90, 20, -40), velocity_mps=(17, 0, 0))
MAST = uw.Ground((0, 0, -20), reflection="wet", propagation_delay=True)


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        (uw.Scenario(), "a.npz"),
        (uw.Scenario(28e9, delay_spread_s=1e-6, gain_db=-20), "a.mat"),
        (replace(FLY_BY, velocity_mps=(0, 0, 11.5)), "a.npz"),
        (replace(FLY_BY, ground=MAST, delay_spread_s=3e-7, path_loss=uw.PathLoss()), "a.mat"),
        (replace(FLY_BY, ground=MAST, delay_spread_s=1e-7, profile="tdl_c"), "a.npz"),
    ],
)
def test_an_export_replays_as_the_first_stream(scenario, name, tmp_path):
    export_paths(scenario, tmp_path / name, 0.1, seed=4)
    x = np.convolve(noise(200_000), np.hanning(6), "same")
    found, wanted = (
        uw.Channel(each, 2e6, 4).process(x) for each in (uw.read_paths(tmp_path / name), scenario)
    )
    assert error_db(found, wanted) < -50


@pytest.mark.parametrize(
    ("carrier_hz", "rate"), [(9e8, 1e6), (6e9, 1e6), (6e9, 23.04e6), (28e9, 1e6)]
)
def test_a_random_walk_replays_or_is_refused(tmp_path, carrier_hz, rate):
    scenario, file = uw.Scenario(carrier_hz, uw.Wiener()), tmp_path / "a.npz"
    with pytest.raises(ValueError, match="step_s must be at most"):
        export_paths(scenario, file, 0.01, 1e-4, samp_rate=rate)
    with pytest.raises(ValueError, match="samp_rate: give it"):
        export_paths(scenario, file, 0.01)
    export_paths(scenario, file, 0.01, samp_rate=rate)
    found, wanted = (
        uw.Channel(k, rate).process(ones(0.009 * rate)) for k in (uw.read_paths(file), scenario)
    )
    assert error_db(found, wanted) < -50


def test_it_is_steered_saved_and_ends_with_a_warning(tmp_path):
    replay = uw.Replay(SNAPSHOTS, *traced(SNAPSHOTS), CARRIER)
    for file in (tmp_path / "a.json", tmp_path / "a.yaml"):
        uw.save_scenario(replay, file)
        assert uw.load_scenario(file) == uw.Scenario(replay=replay)
    channel = uw.Channel(replay, RATE)
    channel.update(gain_db=20, flight_time_s=1)
    now = channel.state()
    assert now["gain_db"] == pytest.approx(20 + 10 * np.log10(sum(abs(TRUE[RATE]) ** 2)), abs=0.01)
    assert now["doppler_hz"] == pytest.approx(17 * 23 / math.hypot(23, 10, 9) * CARRIER / C, 1e-3)
    with pytest.raises(ValueError, match="k_factor has no effect"):
        channel.update(k_factor=3)
    with pytest.raises(ValueError, match="no theory"):
        uw.theory.coherence_time(channel.scenario)
    with pytest.warns(UserWarning, match=r"ended after 2\.01 s"):
        gain = channel.process_with_truth(ones(2 * RATE)).gain
    assert error_db(gain[:RATE], 10 * TRUE[RATE:].sum(axis=1)) < -60 and gain[-1] == gain[-999]


@pytest.mark.parametrize(
    ("times", "gains", "delays", "text"),
    [
        ([0], [[1]], [0], "times_s must list"),
        ([0, 1, 1], [[1]] * 3, [0], "times_s must rise, but item 2"),
        ([0, math.nan], [[1]] * 2, [0], "times_s must be finite"),
        ([0, 1], [1, 1], [0], "gains must be 2 times"),
        ([0, 1, 2], np.ones((2, 3)), [0, 0], "gains must be 3 times"),
        ([0, 1], [[1], [math.nan]], [0], r"gains must be finite, but item \[1, 0\]"),
        ([0, 1], [[1], [1, 2]], [0], "gains must"),
        ([0, 1], [[1], [1]], [0, 0], "delays_s must have the shape"),
        ([0, 1], [[1], [1]], [1j], "delays_s must be an array of real"),
        ([0, 1], [[1], [1]], [250], "delays_s must be finite and within ±1 s"),
    ],
)
def test_bad_arrays_are_refused_by_name(times, gains, delays, text):
    with pytest.raises((TypeError, ValueError), match=text):
        uw.Replay(times, gains, delays)


def test_memory_grows_linearly():
    peaks = []
    for count in (500, 500, 2000):
        times = np.arange(count) / 100
        gains, delays = traced(times)
        gains[::7, 2] = 0
        tracemalloc.start()
        uw.Replay(times, gains, delays, CARRIER)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 4.5 * peaks[1]


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(2, 9), st.integers(1, 4), st.integers(0, 999), st.sampled_from([None, 1e9]))
def test_any_snapshots_are_met_at_their_times(count, paths, seed, carrier):
    rng = np.random.default_rng(seed)
    times, shape = np.r_[0, rng.uniform(0.1, 1, count - 1).cumsum()], (count, paths)
    gains = np.exp(6j * rng.random(shape)) * (rng.random(shape) < 0.7)
    delays = rng.random(shape) * 10.0 ** -rng.integers(4, 12)
    found = uw.paths(uw.Replay(times, gains, delays, carrier), times)
    assert found.gains.sum(axis=1) == pytest.approx(gains.sum(axis=1), abs=1e-4)
    assert (found.gains * found.delays_s).sum(1) == pytest.approx(
        (gains * delays).sum(1), 1e-3, 1e-15
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_damaged_files_give_clear_errors(name, tmp_path):
    export_paths(uw.Scenario(num_scatterers=1), file := tmp_path / name, 0.001)
    whole, rng = file.read_bytes(), np.random.default_rng(0)
    for end in rng.integers(0, 600, 40):
        file.write_bytes(whole[:end])
        with pytest.raises(ValueError, match=name):
            uw.read_paths(file)
    for _ in range(200):
        changed = bytearray(whole)
        changed[rng.integers(1000)] = rng.integers(256)
        file.write_bytes(changed)
        with contextlib.suppress(ValueError):
            assert np.isfinite(uw.paths(uw.read_paths(file), 1e-4).gains).all()
    (np.savez if name == "a.npz" else lambda f, **k: scipy.io.savemat(f, k))(file, gains=[1])
    with pytest.raises(ValueError, match="no times_s and no delays_s"):
        uw.read_paths(file)


@pytest.mark.parametrize("ground", [None, uw.Ground((300, 0, -20))])
def test_jakes_taps_follow_j0(ground):
    more = {"profile": "tdl_c", "delay_spread_s": 1e-7, "doppler_spectrum": "jakes"}
    scenario = replace(FLY_BY, wobble=uw.Still(), velocity_mps=(12, 16, 0), ground=ground, **more)
    lags = np.linspace(0, 0.01, 21)
    wanted = scipy.special.j0(math.tau * 20 * CARRIER / C * lags)
    assert uw.theory.acf(scenario, lags) == pytest.approx(wanted, abs=0.02)
    gains = np.hstack([uw.paths(scenario, lags, seed).gains[:, 1:] for seed in range(100)])
    gains /= np.sqrt(np.tile((np.abs(gains.reshape(21, 100, -1)) ** 2).mean(axis=(0, 1)), 100))
    found = (gains[0] * gains.conj()).mean(axis=1)
    assert found == pytest.approx(wanted, abs=4 / math.sqrt(gains.shape[1]))
    with pytest.raises(ValueError, match="needs a profile"):
        uw.Scenario(doppler_spectrum="jakes")


@pytest.mark.parametrize(("speed_mps", "step_s"), [(15, 2e-3), (-4, 0.05), (0.3, 1e-3)])
def test_gains_without_the_carriers_phase_get_it(speed_mps, step_s):
    times = step_s * np.arange(500)
    delays = (120 + np.outer(times, [speed_mps, 0.9 * speed_mps]) + [0, 30]) / 299_792_458
    sizes = np.array([1, 0.1j]) * delays[0, 0] / delays
    with pytest.warns(UserWarning, match="lack the carrier's phase, so it is put in"):
        bare = uw.Replay(times, sizes, delays, 3.5e9)
    whole = uw.Replay(times, sizes * np.exp(-2j * np.pi * 3.5e9 * delays), delays, 3.5e9)
    got, wanted = (uw.Channel(paths, 1e4).process(np.ones(4000))[50:] for paths in (bare, whole))
    assert np.abs(got - wanted).max() < 1e-3
    hertz = np.angle(got[1:] @ got[:-1].conj()) / (2 * np.pi) * 1e4
    assert hertz == pytest.approx(-speed_mps * 3.5e9 / 299_792_458, rel=0.01)
    with pytest.warns(UserWarning, match="no Doppler shift. Give carrier_hz"):
        uw.Replay(times, sizes, delays)
