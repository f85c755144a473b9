"""`estimate_acf` on awkward sent signals: short frames, bursts, and delays between samples."""

import numpy as np
import pytest
from faults import COUNT, RATE, faded, hiss, slipped, traffic, turning
from gnuradio import uavwobble as uw
from reference import ones

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("length", "seed", "spike"), [(62, 0, 1), (62, 1, 10), (128, 0, 10j), (512, 0, 10), (512, 1, 1)]
)
def test_a_dc_spike_is_told_from_a_short_frames_own_mean(length, seed, spike):
    (gain, true), frame = faded(0), traffic(length, 2, seed)
    heard = slipped(frame, 0, 5) * gain * turning(900 * seed) + spike + hiss(15)
    found = uw.estimate_acf(heard, RATE, frame)
    assert found.coherence_time_s == pytest.approx(true, rel=0.03) and found.slip_ppm == 0
    assert found.snr_db == pytest.approx(15 + 10 * np.log10(np.mean(abs(gain) ** 2)), abs=0.6)
    assert ["DC spike" in text for text in found.warnings] == [True]


def test_a_frames_own_mean_is_no_spike():
    frame = traffic(62) + 0.3
    found = uw.estimate_acf(slipped(frame, 0, 5) + hiss(15), RATE, frame, max_lag_s=0.01)
    assert found.warnings == () and found.lowest_acf > 0.99


@pytest.mark.parametrize(("delay", "samples_a_symbol"), [(10.25, 2), (10.5, 2), (9.6, 4)])
def test_a_delay_between_samples_is_no_noise(delay, samples_a_symbol):
    (gain, true), sent = faded(0), traffic(COUNT, samples_a_symbol)
    found = uw.estimate_acf(slipped(sent, 0, delay) * gain + hiss(18), RATE, sent)
    assert found.coherence_time_s == pytest.approx(true, rel=0.01)
    assert found.snr_db == pytest.approx(18 + 10 * np.log10(np.mean(abs(gain) ** 2)), abs=0.6)


def test_a_slip_among_fading_paths_is_warned_of():
    scenario = uw.Scenario(2.4e9, uw.Wiener(), k_factor=0, delay_spread_s=3 / RATE)
    heard = uw.Channel(scenario, RATE, latency_samples=9).process(slipped(traffic(), 50))
    found = uw.estimate_acf(heard, RATE, traffic())
    assert found.slip_ppm == pytest.approx(50, rel=0.1) and "one clock" in "".join(found.warnings)


@pytest.mark.parametrize(("on", "period"), [(333, 777), (700, 900), (2000, 10_000)])
def test_bursts_of_a_tone(on, period):
    key = np.arange(COUNT) % period < on
    heard = faded(0)[0] * key * turning(3e3)
    # The same samples, marked as gaps and correlated one by one.
    lags = np.arange(1500)
    products, pairs = (np.fft.ifft(abs(np.fft.fft(x, 2 * COUNT)) ** 2)[lags] for x in (heard, key))
    size = abs(products) / abs(pairs).clip(1) / (abs(products[0]) / key.sum())
    wanted = lags[(size < 0.5) & (abs(pairs) > 1000)][0] / RATE
    found = uw.estimate_acf(heard, RATE)
    assert found.coherence_time_s == pytest.approx(wanted, rel=0.03) and not found.warnings
    assert "switched on and off" in uw.estimate_acf(heard + hiss(20), RATE).warnings[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "more",
    [
        {"scatterers": [uw.Scatterer(80)], "k_factor": 1, "velocity_mps": (10, 0, 0)},
        {"antenna": uw.Antenna(pattern="dipole"), "los_aod_deg": 0, "k_factor": np.inf},
        {"uav_position_m": (-40, 3, -4), "velocity_mps": (20, 0, 0), "k_factor": 0}
        | {"ground": uw.Ground(), "path_loss": uw.PathLoss()},
    ],
    ids=["two rays", "a pattern's null", "a close pass"],
)
def test_deep_fades_are_no_bursts(more, seed):
    gain = uw.Channel(uw.Scenario(**more), 5e4, seed).process(ones(200_000))
    assert "switched" not in "".join(uw.estimate_acf(gain, 5e4).warnings)
