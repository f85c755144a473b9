import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import C, brute_acf, error_db, exact_gain, ones
from scipy import signal, stats

AXIS = np.array([1, 2, 2]) / 3
TABLE = [(0, 3), (40, 0), (100, -20), (180, -30)]
PATTERNS = {
    "isotropic": None,
    "dipole": lambda u: np.cos(np.pi / 2 * u @ AXIS) / np.sqrt(1 - (u @ AXIS) ** 2),
    "patch": lambda u: np.maximum(u @ AXIS, 0) ** 1.5,
    "table": lambda u: 10 ** (np.interp(np.degrees(np.arccos(u @ AXIS)), *zip(*TABLE)) / 20),
}


def swinging(t):
    return np.array([20 * np.sin(9 * t), 15 * np.cos(13 * t), 170 + 30 * np.sin(5 * t)])


@pytest.mark.parametrize("pattern", PATTERNS)
def test_moving_two_element_array_against_scipy(pattern):
    logged = np.cumsum(np.random.default_rng(0).uniform(1e-3, 3e-3, 600))
    logged -= logged[0]
    roll, pitch, yaw = swinging(logged)
    wobble = uw.Recorded(logged, roll, pitch, (yaw + 180) % 360 - 180)
    times, rays = np.arange(0, 500_000, 101) / 1e6, None
    for position in [(0.3, -0.1, 0.2), (0.3, -0.075, 0.2)]:
        antenna = uw.Antenna(position, TABLE if pattern == "table" else pattern, (1, 2, 2), 3)
        if pattern in ("dipole", "patch"):
            antenna = replace(antenna, gain_dbi=0, null_floor_db=None)
        scenario = uw.Scenario(
            wobble=wobble, k_factor=1, antenna=antenna, los_azimuth_deg=50, velocity_mps=(8, -3, 1)
        )
        channel = uw.Channel(scenario, 1e6, seed=5, uav=2)
        truth = channel.process_with_truth(ones(500_000))
        rays = rays or channel.rays()
        attitude = np.radians(swinging(times))
        wanted = exact_gain(scenario, rays, attitude, times, PATTERNS[pattern])
        assert error_db(truth.gain[::101], wanted) < -60
        told = np.array([truth.roll_rad, truth.pitch_rad, truth.yaw_rad])[:, ::101]
        assert np.abs(np.exp(1j * told) - np.exp(1j * attitude)).max() < 1e-5


def test_gaussian_wobble_uses_the_forward_arm():
    scenario = uw.Scenario(28e9, uw.Gaussian((3, 3, 2), (1, 25)), k_factor=0)
    channel = uw.Channel(scenario, 2e6)
    truth = channel.process_with_truth(ones(6e5))
    attitude = np.array([truth.roll_rad, truth.pitch_rad, truth.yaw_rad])[:, ::97]
    wanted = exact_gain(scenario, channel.rays(), attitude, np.zeros(attitude.shape[1]))
    assert error_db(truth.gain[::97], wanted) < -60


def test_small_pitch_agrees_with_the_papers_formula():
    paper = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=0.3, freq_hz=10), k_factor=math.inf)
    linear = uw.Channel(paper, 1e5).process(ones(1e4))
    exact = uw.Channel(replace(paper, antenna=uw.Antenna()), 1e5).process(ones(1e4))
    assert np.ptp(np.angle(linear / linear[0])) > 0.4
    assert error_db(exact / exact[0], linear / linear[0]) < -65


@pytest.mark.parametrize("aod_deg", [10, 45, 80])
def test_a_hanging_antenna_follows_the_sine(aod_deg):
    wobble = uw.Sinusoidal(amplitude_deg=0.5, freq_hz=10)
    scenario = uw.Scenario(
        wobble=wobble, k_factor=math.inf, los_aod_deg=aod_deg, antenna=uw.Antenna((0, 0, 0.4))
    )
    gain = uw.Channel(scenario, 1e5).process(ones(1e4))
    swing = 2 * (2 * np.pi * 6e9 / C) * 0.4 * np.sin(np.radians(aod_deg)) * np.radians(0.5)
    assert np.ptp(np.unwrap(np.angle(gain))) == pytest.approx(swing, rel=0.002)


def test_descending_towards_the_user_raises_the_frequency():
    scenario = uw.Scenario(
        wobble=uw.Still(), num_scatterers=0, los_aod_deg=0, velocity_mps=(0, 0, 5)
    )
    phase = np.unwrap(np.angle(uw.Channel(scenario, 1e5).process(ones(100_001))))
    assert (phase[-1] - phase[0]) / (2 * np.pi) == pytest.approx(5 * 6e9 / C, rel=1e-5)


@pytest.mark.filterwarnings("ignore:samp_rate")
def test_gaussian_process_statistics():
    wobble = uw.Gaussian((1, 2, 0.5), (2, 12))
    truth = uw.Channel(uw.Scenario(1e8, wobble), 200).process_with_truth(ones(2e5))
    angles = np.degrees([truth.roll_rad, truth.pitch_rad, truth.yaw_rad])
    # 1,000 s of a 10 Hz band are 20,000 independent values.
    assert angles.std(axis=1) == pytest.approx((1, 2, 0.5), rel=4 / math.sqrt(40_000))
    assert np.abs(np.corrcoef(angles) - np.eye(3)).max() < 4 / math.sqrt(20_000)
    assert abs(stats.kurtosis(angles[1])) < 4 * math.sqrt(24 / 20_000)
    f, density = signal.welch(angles[1], 200, nperseg=2000)
    assert density[(f < 1.7) | (f > 12.3)].sum() < 1e-4 * density.sum()


@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=6), k_factor=1),
        uw.Scenario(wobble=uw.Gaussian((2, 2, 1), (5, 25))),
        uw.Scenario(
            wobble=uw.Gaussian((9, 9, 9), (5, 25)), antenna=uw.Antenna((0, 0, 0), "dipole")
        ),
    ],
)
def test_time_average_of_a_flight(scenario):
    # 100 s hold 4,000 independent attitudes; a product's deviation is under 1.
    gain = uw.Channel(scenario, 1e4, seed=8).process(ones(1e6))
    wanted = uw.theory.flight_acf(scenario, np.arange(0, 501, 20) / 1e4, seed=8)
    assert np.abs(brute_acf(gain, 500)[::20] - wanted).max() < 2.5 / math.sqrt(4000)


@pytest.mark.parametrize("at_end", ["hold", "repeat"])
def test_a_replay_ends_without_a_jump(at_end):
    t = np.linspace(0, 1, 51)
    wobble = uw.Recorded(t, 0, 5 * t, 90 * t, at_end)
    truth = uw.Channel(uw.Scenario(wobble=wobble), 1e5).process_with_truth(ones(6e5))
    assert np.abs(np.diff(truth.gain)).max() < 0.01
    assert (np.ptp(truth.pitch_rad[300_000:]) < 1e-9) == (at_end == "hold")


def test_the_time_average_of_a_log_includes_its_way_back():
    t = np.linspace(0, 4, 401)
    scenario = uw.Scenario(28e9, uw.Recorded(t, 0, 3 * np.sin(9 * t), 20 * t))
    found = brute_acf(uw.Channel(scenario, 1e4).process(ones(2e6)), 300)[::30]
    assert np.abs(found - uw.theory.flight_acf(scenario, np.arange(11) * 0.003)).max() < 0.02


def test_swarm_from_positions():
    uavs = [(0, 0, -100), (0, -200, -200)]
    near, far = uw.swarm_from_positions(uavs, scatterer_positions_m=[(100, 0, 0)], wideband=True)
    assert (near.los_aod_deg, near.gain_db) == (0, 0)
    assert (far.los_aod_deg, far.los_azimuth_deg) == pytest.approx((45, 90))
    assert far.gain_db == pytest.approx(-10 * math.log10(8))
    assert near.scatterers[0].aod_deg == pytest.approx(45)
    assert near.scatterers[0].delay_s == pytest.approx(100 * math.sqrt(2) / C)
    assert far.scatterers[0].delay_s == pytest.approx((400 - 200 * math.sqrt(2)) / C)
    twins = uw.swarm_from_positions([uavs[0]] * 2, seed=3)
    assert twins[0] == twins[1] and len(twins[0].scatterers) == 20
    with pytest.raises(ValueError, match="below the user"):
        uw.swarm_from_positions([(0, 0, 100)])
