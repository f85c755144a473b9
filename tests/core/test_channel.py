import copy
import math
import tracemalloc

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.seeds import Seeds
from reference import C, brute_acf, error_db, in_pieces, noise, ones, paper_rays
from scipy import stats

FIXED = uw.Sinusoidal(amplitude_deg=5, freq_hz=25)


@pytest.mark.parametrize("samp_rate", [3e5, 20e6])
@pytest.mark.parametrize("carrier_hz", [2.4e9, 6e9, 30e9])
@pytest.mark.parametrize("wobble", [FIXED, uw.Sinusoidal(10), uw.Wiener()], ids=repr)
def test_gain_is_the_sum_over_rays(wobble, carrier_hz, samp_rate):
    scenario = uw.Scenario(carrier_hz, wobble, k_factor=1, gain_db=-6)
    channel = uw.Channel(scenario, samp_rate, seed=3)
    x = noise(400_000)
    truth = channel.process_with_truth(x)
    wanted = paper_rays(scenario, channel.rays(), truth.pitch_rad[::17]).sum(axis=0)
    assert error_db(truth.gain[::17], wanted) < -60
    assert error_db(truth.signal, truth.gain * x) < -120


def test_fixed_sinusoid_is_the_stated_pitch():
    truth = uw.Channel(uw.Scenario(wobble=FIXED), 1e6).process_with_truth(ones(1e5))
    wanted = math.radians(5) * np.sin(2 * np.pi * 25 * np.arange(100_000) / 1e6)
    assert error_db(truth.pitch_rad, wanted) < -70
    assert not truth.roll_rad.any() and not truth.yaw_rad.any()


def test_wiener_acf_at_every_lag():
    # 100 s holds 1e5 coherence times, so the sampling error is about 0.002 at the longest lags.
    scenario = uw.Scenario(wobble=uw.Wiener(), k_factor=math.inf)
    kappa = 2 * np.pi * 6e9 / C * 0.4 * np.cos(np.radians(20))
    gain = uw.Channel(scenario, 4e4, seed=1).process(ones(4e6))
    wanted = np.exp(-(kappa**2) / 2 * np.arange(100) / 4e4)
    assert np.abs(brute_acf(gain, 99).real - wanted).max() < 0.005


def test_wiener_acf_between_knots():
    scenario = uw.Scenario(wobble=uw.Wiener(), k_factor=math.inf)
    kappa = 2 * np.pi * 6e9 / C * 0.4 * np.cos(np.radians(20))
    gain = uw.Channel(scenario, 20e6).process(ones(2e6))
    wanted = np.exp(-(kappa**2) / 2 * np.arange(400) / 20e6)
    assert np.abs(np.abs(brute_acf(gain, 399)) - wanted).max() < 0.002


@pytest.mark.filterwarnings("ignore:samp_rate")
@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(k_factor=0.5, num_scatterers=3),
        uw.Scenario(wobble=uw.Wiener(0.1), k_factor=0, angular_scale_rad=0.3),
        uw.Scenario(k_factor=1, velocity_mps=(3, 1, -1)),
        uw.Scenario(wobble=uw.Gaussian((8, 8, 8)), antenna=uw.Antenna((0, 0, 0.2), "dipole")),
    ],
)
def test_ensemble_acf_over_epochs(scenario):
    epochs = 3000
    gain = uw.Channel(scenario, 1e3, 5, epoch_s=0.03).process(ones(30 * epochs)).reshape(-1, 30)
    products = gain[:, 4:5] * gain[:, 4:].conj()
    power = products[:, 0].real.mean()
    wanted = uw.theory.acf(scenario, np.arange(26) / 1e3, t=0.004)
    error = np.std(products - products[:, :1] * wanted, axis=0) / power / math.sqrt(epochs)
    assert np.all(np.abs(products.mean(axis=0) / power - wanted) < 4 * error + 0.005)


@pytest.mark.parametrize(("k", "count"), [(0, 1), (0, 20), (1, 2), (11.5, 20), (3, 0), (np.inf, 5)])
def test_mean_power_is_one(k, count):
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=k, num_scatterers=count)
    power = np.abs(uw.Channel(scenario, 1e3, epoch_s=0.002).process(ones(3000))[::2]) ** 2
    assert abs(power.mean() - 1) < 4 * power.std() / math.sqrt(len(power)) + 1e-5


def test_neighbouring_seeds_and_uavs_are_independent():
    def draws(seed, uav):
        return uw.Channel(uw.Scenario(wobble=uw.Still()), 1e3, seed, 0.002, uav).process(ones(2002))

    rows = [draws(*names)[::2] for names in [(0, 0), (1, 0), (0, 1), (2, 0)]]
    rows = np.array([row[:-1] for row in rows] + [rows[0][1:]])
    products = rows @ rows.conj().T / 1000
    assert np.abs(products[~np.eye(5, dtype=bool)]).max() < 4 / math.sqrt(1000)


@pytest.mark.parametrize("epoch_s", [None, 0.0031])
@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(),
        uw.Scenario(wobble=uw.Wiener()),
        uw.Scenario(30e9, uw.Wiener()),
        uw.Scenario(delay_spread_s=2e-7),
        uw.Scenario(wobble=uw.Wiener(), delay_spread_s=2e-7),
        uw.Scenario(
            wobble=uw.Gaussian(), antenna=uw.Antenna(None, "dipole"), velocity_mps=(9, 0, 0)
        ),
    ],
)
def test_same_bits_however_the_stream_is_cut(scenario, epoch_s):
    x = noise(200_000)
    whole = uw.Channel(scenario, 5e6, 7, epoch_s).process(x)
    cut = in_pieces(uw.Channel(scenario, 5e6, 7, epoch_s).process, x, [1, 0, 63, 4097, 3, 33_333])
    assert whole.tobytes() == cut.tobytes()


@pytest.mark.parametrize("wobble", [FIXED, uw.Wiener(), uw.Gaussian()], ids=repr)
def test_as_exact_after_2_to_the_40_samples(wobble):
    scenario = uw.Scenario(wobble=wobble)
    channel = uw.Channel(scenario, 20e6)
    start = channel._mixer._players[0].position = 2**40 - 50_000
    truth = channel.process_with_truth(ones(400_000))
    assert np.abs(np.diff(truth.gain)).max() < 0.01
    if wobble is FIXED:
        turns = (25 * (start + np.arange(400_000)) % 20_000_000) / 20e6
        assert error_db(truth.pitch_rad, math.radians(5) * np.sin(2 * np.pi * turns)) < -70
    if not wobble.three_axis:
        wanted = paper_rays(scenario, channel.rays(), truth.pitch_rad[::9]).sum(axis=0)
        assert error_db(truth.gain[::9], wanted) < -60


def test_memory_is_constant():
    channel, x = uw.Channel(uw.Scenario(wobble=uw.Wiener()), 20e6), ones(1 << 18)
    tracemalloc.start()
    held = []
    for _ in range(60):
        channel.process(x)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[5] < 100_000


def test_a_seed_gives_one_wiener_flight_at_any_carrier_and_sample_rate():
    def pitch(carrier_hz, samp_rate):
        channel = uw.Channel(uw.Scenario(carrier_hz, uw.Wiener()), samp_rate, 5)
        return channel.process_with_truth(ones(samp_rate / 20)).pitch_rad[:: round(samp_rate / 1e4)]

    # They differ only in detail of up to 0.1 ms, over which the pitch moves by 0.01 rad.
    wanted = pitch(30e9, 20e6)
    for other in (2.4e9, 20e6), (6e9, 23.04e6), (6e9, 1.92e6), (6e9, 1e5), (30e9, 5e6):
        assert np.abs(pitch(*other) - wanted).max() < 0.012 < np.ptp(wanted) / 10


def test_a_walk_has_independent_gaussian_steps_at_every_scale():
    for step_s in (1e-6, 1e-3, 1.0, 100.0):
        draw = uw.Wiener(4).fly(Seeds(3), 1.0, None)
        steps = np.diff(draw.at(np.arange(10_001) * step_s)[1]) / math.sqrt(4 * step_s)
        assert stats.kstest(steps, "norm").pvalue > 1e-3
        assert abs(steps.var() - 1) < 0.05 and abs(np.mean(steps[1:] * steps[:-1])) < 0.04


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: uw.Scenario(carrier_hz=math.nan), "carrier_hz"),
        (lambda: uw.Scenario(carrier_hz=6), "carrier_hz"),
        (lambda: uw.Scenario(k_factor=-1), "k_factor"),
        (lambda: uw.Scenario(num_scatterers=4097), "num_scatterers"),
        (lambda: uw.Scenario(num_scatterers=2.5), "num_scatterers"),
        (lambda: uw.Scenario(wobble="wiener"), "wobble"),
        (lambda: uw.Scenario(velocity_mps=(1, 2)), "velocity_mps"),
        (lambda: uw.Scenario(wobble=uw.Wiener(), antenna=uw.Antenna()), "without bound"),
        (lambda: uw.Scenario(k_factor=math.inf, delay_spread_s=1e-7), "delay_spread_s"),
        (lambda: uw.Sinusoidal(freq_hz=(25, 5)), "freq_hz"),
        (lambda: uw.Wiener(-1), "diffusion_rad2_per_s"),
        (lambda: uw.Gaussian(band_hz=(3, 3)), "band_hz"),
        (lambda: uw.Recorded([0, 0], 0, 0, 0), "time_s"),
        (lambda: uw.Antenna(pattern="horn"), "pattern"),
        (lambda: uw.Channel(uw.Scenario(), 0), "samp_rate"),
        (lambda: uw.Channel(uw.Scenario(), 1e6, seed=-1), "seed"),
        (lambda: uw.Channel(uw.Scenario(), 1e6, epoch_s=1e-7), "epoch_s"),
        (lambda: uw.Channel(uw.Scenario(delay_spread_s=1e-3), 20e6), "delay_spread_s"),
        (lambda: uw.Channel(uw.Scenario(), 1e6).process(np.ones((2, 2))), "one-dimensional"),
        (lambda: uw.theory.coherence_time(uw.Scenario(), 1), "threshold"),
    ],
)
def test_bad_values_are_refused_by_name(make, name):
    with pytest.raises((ValueError, TypeError), match=name):
        make()


def test_a_low_sample_rate_is_warned_of():
    with pytest.warns(UserWarning, match="too low"):
        uw.Channel(uw.Scenario(wobble=FIXED), 100)


def test_a_channel_is_not_copied_and_a_long_value_is_not_cut():
    channel = uw.Channel(uw.Scenario(), 1e4)
    for copier in (copy.copy, copy.deepcopy):
        with pytest.raises(TypeError, match="cannot be copied"):
            copier(channel)
    with pytest.raises(ValueError, match="205 characters"):
        channel.update(gain_db="0" * 200 + "-3 dB")
    channel.update(gain_db=" " * 200 + "-3 dB")
    assert channel.scenario.gain_db == -3
