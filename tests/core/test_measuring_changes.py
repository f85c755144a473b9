"""What changes along a recording and is no fading: a flight's range and speed, and FSK."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import noise, ones

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 2e3
TIMES = np.arange(120_000) / RATE


def manoeuvring(seed):
    """A line of sight whose Doppler shift rests at 0, between dashes of up to 90 Hz."""
    rng = np.random.default_rng(seed)
    hz = rng.uniform(-90, 90, 21) * (rng.random(21) < 0.5)
    return np.exp(2j * np.pi * np.cumsum(np.interp(TIMES, np.arange(21) * 3, hz)) / RATE)


@pytest.mark.parametrize("seed", range(12))
def test_detrending_removes_what_it_says_and_never_shortens(seed):
    heard = manoeuvring(seed) / (3 + TIMES)
    plain, found = (uw.estimate_acf(heard, RATE, detrend=on) for on in (False, True))
    assert found.coherence_time_s >= 0.99 * plain.coherence_time_s
    assert bool(found.drift_hz_per_s) == bool(plain.drift_hz_per_s)
    by_hand = uw.estimate_acf(heard * np.exp(-1j * np.pi * found.drift_hz_per_s * TIMES**2), RATE)
    assert found.coherence_time_s == pytest.approx(by_hand.coherence_time_s, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_changing_frequency_is_named(seed):
    (said,) = uw.estimate_acf(manoeuvring(seed), RATE).warnings
    assert said.startswith("the frequency")


@pytest.mark.parametrize("turning", [manoeuvring(0), 1])
def test_a_changing_level_is_named(turning):
    found = uw.estimate_acf(turning * 10 ** (-TIMES / 30), RATE)  # 40 dB in all
    assert any(f"level changes by {db} dB" in "".join(found.warnings) for db in range(37, 41))


@pytest.mark.parametrize("k_factor", [0, 11.5, np.inf])
@pytest.mark.parametrize("seconds", [0.5, 20])
def test_a_steady_hover_gets_no_such_warning(k_factor, seconds):
    scenario = uw.Scenario(
        28e9, uw.Gaussian(band_hz=(0.5, 10)), k_factor=k_factor, drift=uw.Drift()
    )
    for seed in range(4):
        heard = uw.Channel(scenario, RATE, seed).process(ones(int(seconds * RATE)))
        said = "".join(uw.estimate_acf(heard, RATE).warnings)
        assert "changes" not in said and "jumps" not in said


@pytest.mark.parametrize("count", [100_000, 1_200_000])
@pytest.mark.parametrize(("share", "apart_hz", "snr_db"), [(0.25, 74e3, 12), (0.08, 23e3, 30)])
def test_fsk_with_long_runs_is_no_fading(count, share, apart_hz, snr_db):
    symbols = np.arange(count // 100)
    bits = np.random.default_rng(1).integers(2, size=len(symbols)) * (symbols % 150 < share * 150)
    sent = np.exp(2j * np.pi * np.cumsum(25e3 + apart_hz * np.repeat(bits, 100)) / 1e6)
    heard = sent + noise(count) * 10 ** (-snr_db / 20)
    assert "as reference" in "".join(uw.estimate_acf(heard, 1e6).warnings)
    assert uw.estimate_acf(heard, 1e6, sent, delay_samples=0).status == "never_falls"


@pytest.mark.parametrize("seed", range(16))
def test_no_fsk_gets_a_time_without_a_warning(seed):
    rng = np.random.default_rng(seed)
    width, frame = rng.choice([25, 100, 400]), rng.integers(40, 400)
    symbols = np.arange(100_000 // width)
    bits = rng.integers(2, size=len(symbols)) * (symbols % frame < rng.uniform(0.05, 0.5) * frame)
    apart = rng.choice([0.5, 1, rng.uniform(0.3, 7)]) / width
    heard = np.exp(2j * np.pi * np.cumsum(0.025 + apart * np.repeat(bits, width)))
    found = uw.estimate_acf(heard + 0.05 * noise(len(heard)), 1e6)
    assert found.status != "ok" or "as reference" in "".join(found.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_a_true_drift_is_warned_of_and_removed_as_the_same_number(seed):
    rng = np.random.default_rng(seed)
    drift = rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    gain = uw.Channel(uw.Scenario(2.4e9, uw.Wiener(diffusion_rad2_per_s=0.2)), RATE, seed).process(
        ones(len(TIMES))
    )
    heard = gain * np.exp(1j * np.pi * drift * TIMES**2)
    plain, found = (uw.estimate_acf(heard, RATE, detrend=on) for on in (False, True))
    assert f"drifts by {plain.drift_hz_per_s:.3g} Hz" in "".join(plain.warnings)
    assert [plain.drift_hz_per_s, found.drift_hz_per_s] == pytest.approx([drift] * 2, rel=0.1)
    wanted = uw.estimate_acf(gain, RATE).coherence_time_s
    assert found.coherence_time_s == pytest.approx(wanted, rel=0.03)
