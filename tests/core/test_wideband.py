import math

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp import settings
from reference import C, error_db, in_pieces, noise, ones, paper_rays

RATE = 20e6


@pytest.mark.parametrize("delay", [0.01, 0.25, 0.5, 1, 7.5, 19.99, 1000.5])
def test_fractional_delay_over_the_middle_of_the_band(delay):
    ray = uw.Scatterer(30, delay_s=delay / RATE)
    channel = uw.Channel(uw.Scenario(wobble=uw.Still(), k_factor=0, scatterers=[ray]), RATE)
    response = np.fft.fft(channel.process(np.eye(1, 2048)[0]))
    f = np.fft.fftfreq(2048)
    wanted = np.exp(1j * channel.rays().phase_rad[1] - 2j * np.pi * f * (delay + channel.latency))
    assert 20 * np.log10(np.abs(response - wanted)[np.abs(f) <= 0.4].max()) < -50


@pytest.mark.parametrize(
    ("latency", "worst_db"), [(0, -13), (2, -28), (4, -40), (6, -50), (8, -51), (9, -59), (30, -59)]
)
def test_the_stated_error_at_each_latency(latency, worst_db):
    f = np.fft.fftfreq(256)
    for delay in np.arange(0, 2, 0.05):
        rays = [uw.Scatterer(30, delay_s=delay / RATE)]
        scenario = uw.Scenario(wobble=uw.Still(), k_factor=0, scatterers=rays)
        channel = uw.Channel(scenario, RATE, latency_samples=latency)
        response = np.fft.fft(channel.process(np.eye(1, 256)[0]))
        wanted = np.exp(1j * channel.rays().phase_rad[1] - 2j * np.pi * f * (delay + latency))
        assert np.abs(response - wanted)[np.abs(f) <= 0.4].max() < 10 ** (worst_db / 20)
        assert np.abs(response).max() < (1.002 if latency >= 9 else 2)


@pytest.mark.parametrize(("latency", "delay_spread_s"), [(None, 2e-7), (9, 2e-8), (9, 2e-6)])
@pytest.mark.parametrize("wobble", [uw.Sinusoidal(amplitude_deg=5, freq_hz=25), uw.Wiener()])
def test_each_ray_keeps_its_own_wobble(wobble, latency, delay_spread_s):
    scenario = uw.Scenario(wobble=wobble, k_factor=1, delay_spread_s=delay_spread_s)
    channel, count = uw.Channel(scenario, RATE, 2, latency_samples=latency), 1 << 16
    f = np.fft.fftfreq(count)
    spectrum = np.fft.fft(noise(count)) * (np.abs(f) < 0.4)
    truth, rays = channel.process_with_truth(np.fft.ifft(spectrum)), channel.rays()
    shifts = np.exp(-2j * np.pi * np.outer(rays.delay_s * RATE + channel.latency, f))
    wanted = (paper_rays(scenario, rays, truth.pitch_rad) * np.fft.ifft(spectrum * shifts)).sum(0)
    assert error_db(truth.signal[900:], wanted[900:]) < -58


@pytest.mark.parametrize("latency", [None, 0, 9])
def test_taps_are_the_true_ones(latency):
    scenario, x = uw.Scenario(30e9, k_factor=0, delay_spread_s=1e-7), noise(9001)
    channel = uw.Channel(scenario, RATE, latency_samples=latency)
    channel.process(x[:-1])
    taps = channel.taps()
    assert channel.process(x[-1:])[0] == pytest.approx(taps @ x[::-1][: len(taps)], abs=1e-5)


def test_drawn_delays_have_the_asked_spread():
    scenario = uw.Scenario(delay_spread_s=1e-7, num_scatterers=500)
    draws = [uw.Channel(scenario, RATE, seed).rays() for seed in range(100)]
    power, delay = np.hstack([(rays.power / 100, rays.delay_s) for rays in draws])
    # The second moment of 50,000 exponential draws has a relative error of sqrt(5 / 50,000).
    assert math.sqrt(power @ delay**2 - (power @ delay) ** 2) == pytest.approx(1e-7, rel=0.02)


def test_latency():
    assert uw.Channel(uw.Scenario(), RATE).latency == 0
    assert uw.Channel(uw.Scenario(scatterers=[uw.Scatterer(40)]), RATE).latency == 0
    channel = uw.Channel(uw.Scenario(k_factor=1e6, delay_spread_s=1e-10), RATE)
    assert np.abs(channel.process(np.eye(1, 300)[0])).argmax() == channel.latency == 9
    channel.set_scenario(uw.Scenario())
    assert channel.latency == 9


def test_becoming_wideband_is_warned_of():
    channel = uw.Channel(uw.Scenario(), RATE)
    channel.process(ones(10))
    with pytest.warns(UserWarning, match="latency steps"):
        channel.set_scenario(uw.Scenario(delay_spread_s=1e-7))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("latency", [0, 3, 9, 72, settings.MAX_LATENCY])
def test_a_chosen_latency_holds_through_every_change(latency):
    flat = uw.Scenario(wobble=uw.Still(), k_factor=1e8)
    channel = uw.Channel(flat, 1e5, latency_samples=latency)
    for change in ({}, {"delay_spread_s": 1e-9}, {"enabled": False}, {"enabled": True}):
        channel.update(**change)
        channel.process(np.zeros(2000))
        found = np.abs(channel.process(np.eye(1, 9000)[0]))
        assert found.argmax() == np.abs(channel.taps()).argmax() == channel.latency == latency
        assert found.max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("latency", [0, 9, 40])
@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(delay_spread_s=2e-8),
        uw.Scenario(wobble=uw.Wiener(), delay_spread_s=1e-6),
        uw.Scenario(30e9, uw.Wiener(), num_scatterers=3, delay_spread_s=2e-7),
    ],
)
def test_same_bits_at_any_latency(scenario, latency):
    x = noise(12_000)
    whole, cut = (uw.Channel(scenario, RATE, 7, 4e-4, latency_samples=latency) for _ in range(2))
    assert whole.process(x).tobytes() == in_pieces(cut.process, x, [1, 63, 2049, 17]).tobytes()


@pytest.mark.parametrize("pace", [6e-6, 1e-6, 1e-7])
@pytest.mark.parametrize(
    "starts", [[0.01, 0.01, 2.5, 11.99], [0, 31.2, 31.2, 124.98], [16_000.99, 16_003, 16_300.5]]
)
@pytest.mark.filterwarnings("ignore:the snapshots")
def test_moving_delays_against_a_plain_sum(starts, pace):
    """Tones can be delayed exactly. Each delay moves by `pace` samples a sample."""
    rate, times, snapshots = 1e9, np.arange(18_432), np.arange(0, 18_500, 64)
    turns = np.random.default_rng(0).uniform(-1, 1, (2, len(starts)))
    f, amplitude = np.linspace(-0.4, 0.4, 23), noise(23)

    def signal(t):
        return np.exp(2j * np.pi * t[..., None] * f) @ amplitude

    def paths(n):
        gains = np.exp(1j * (3 * turns[0] + 2e-3 * turns[1] * n[:, None]))
        return gains, np.array(starts) + pace * n[:, None]

    gains, delays = paths(snapshots)
    replay, x = uw.Replay(snapshots / rate, gains, delays / rate), signal(times)
    whole, cut = (uw.Channel(replay, rate).process for _ in range(2))
    found, (gains, delays) = whole(x), paths(times[-2048:])
    wanted = (gains * signal(times[-2048:, None] - 9 - delays)).sum(axis=1)
    assert error_db(found[-2048:], wanted) < -58
    assert found.tobytes() == in_pieces(cut, x, [1, 700, 33]).tobytes()


def test_a_delay_past_the_limit_is_held_with_a_warning(monkeypatch):
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=0, scatterers=[uw.Scatterer(30, delay_s=1)])
    monkeypatch.setattr(settings, "longest_delay_s", lambda _: 1e-6)  # a bound that a path outruns
    with pytest.warns(UserWarning, match="limit of 16384"):
        found = uw.Channel(scenario, RATE, latency_samples=9).process(np.eye(1, 17_000)[0])
    assert np.abs(found).argmax() == 16_384 + 9


@pytest.mark.parametrize("latency", [-1, 2.5, "9", settings.MAX_LATENCY + 1])
def test_a_bad_latency_is_refused(latency):
    with pytest.raises((TypeError, ValueError), match="latency_samples"):
        uw.Channel(uw.Scenario(), RATE, latency_samples=latency)


def test_a_fly_by_with_its_propagation_delay():
    """A tone follows the true distance while the delay crosses whole samples."""
    rate, f, count = 1e8, 0.3, 1 << 18
    ground, speed = uw.Ground((0, 0, -50), propagation_delay=True), 1000
    scenario = uw.Scenario(
        1e9,
        uw.Still(),
        k_factor=math.inf,
        antenna_offset_m=0,
        uav_position_m=(301, 0, -50),
        velocity_mps=(speed, 0, 0),
        ground=ground,
    )
    n = np.arange(count)
    x = np.exp(2j * np.pi * f * n)
    whole, cut = (uw.Channel(scenario, rate, latency_samples=9) for _ in range(2))
    found, delay_s = whole.process(x), (301 + speed * n / rate) / C
    wanted = np.exp(2j * np.pi * (f * (n - 9 - delay_s * rate) - 1e9 * delay_s))
    assert int(delay_s[0] * rate) < int(delay_s[-1] * rate)
    assert np.abs(found * np.exp(-1j * whole.rays().phase_rad[0]) - wanted)[200:].max() < 0.003
    assert found.tobytes() == in_pieces(cut.process, x, [50_001, 7]).tobytes()


@pytest.mark.parametrize("second", [3, 300])
@pytest.mark.parametrize("carrier_hz", [1e9, 6e9, 9e9, 30e9])
def test_whole_delays_follow_the_wobble_whether_the_taps_are_held_or_not(carrier_hz, second):
    rays = [uw.Scatterer(20 * i, delay_s=d / 2**24) for i, d in enumerate([1, second])]
    wobble = uw.Sinusoidal(amplitude_deg=5, freq_hz=25)
    scenario, x = uw.Scenario(carrier_hz, wobble, k_factor=1, scatterers=rays), noise(30_001)
    whole, cut = (uw.Channel(scenario, 2**24, latency_samples=0) for _ in range(2))
    truth, taps = whole.process_with_truth(x[:-1]), whole.taps()
    gains = paper_rays(scenario, whole.rays(), truth.pitch_rad)
    wanted = sum(g * np.roll(x[:-1], d) for g, d in zip(gains, (0, 1, second)))
    assert error_db(truth.signal[300:], wanted[300:]) < -62
    assert whole.process(x[-1:])[0] == pytest.approx(taps @ x[::-1][: len(taps)], abs=1e-5)
    assert truth.signal.tobytes() == in_pieces(cut.process, x[:-1], [5, 2050, 47]).tobytes()
