"""`estimate_acf` on what real radios give, and its numbers beside the coherence time."""

import json
import math

import numpy as np
import pytest
from faults import COUNT, RATE, TIMES, clipped, faded, hiss, slipped, traffic, turning
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._estimator.receiver import DcSpike
from reference import noise, ones, phase_noise, qpsk
from scipy import special

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def check(found, true, *said):
    """Right, with an error bar that suits a thousand coherence times, and just these warnings."""
    assert found.coherence_time_s == pytest.approx(true, rel=0.03)
    assert 0.02 * true < found.error_s < 0.08 * true
    assert len(found.warnings) == len(said), found.warnings
    assert all(word in text for word, text in zip(said, found.warnings))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("hz", "spike"), [(2e4, 1), (300, 3j), (-7e4, -30), (2e3, 0.3), (1e5, 2)])
def test_a_dc_spike_beside_a_tone_is_left_out(seed, hz, spike):
    gain, true = faded(seed)
    found = uw.estimate_acf(gain * turning(hz) + spike + hiss(10), RATE)
    check(found, true, "DC spike")
    assert found.snr_db == pytest.approx(10 + 10 * np.log10(np.mean(abs(gain) ** 2)), abs=0.6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("hz", "spike"), [(0, 1), (0, 10j), (0, -0.4), (40, 1)])
@pytest.mark.parametrize("snr_db", [10, 300])
def test_a_spike_on_top_says_to_tune_off_centre(seed, hz, spike, snr_db):
    with pytest.warns(UserWarning, match="tune off centre"):
        uw.estimate_acf(faded(seed)[0] * turning(hz) + spike + hiss(snr_db), RATE)


@pytest.mark.parametrize(
    ("seed", "ppm", "samples_a_symbol"), [(0, 2, 2), (1, -50, 2), (2, 50, 1), (0, -2, 1), (1, 9, 8)]
)
def test_clock_slip_is_tracked(seed, ppm, samples_a_symbol):
    (gain, true), sent = faded(seed), traffic(COUNT, samples_a_symbol)
    heard = slipped(sent, ppm, 100) * gain * turning(700) + hiss(5)
    found = uw.estimate_acf(heard, RATE, sent, delay_samples=None if ppm == -50 else 100)
    check(found, true)
    assert found.slip_ppm == pytest.approx(ppm, abs=0.1) and found.delay_samples == 100


def test_a_still_channel_stays_still_under_slip():
    sent = traffic(8000)
    found = uw.estimate_acf(slipped(sent, 20) + hiss(20), RATE, sent, delay_samples=0)
    assert found.coherence_time_s == math.inf and found.lowest_acf > 0.99


@pytest.mark.parametrize(("seed", "length"), [(0, 62), (1, 512), (2, 100_000)])
def test_a_looped_frame_is_repeated(seed, length):
    (gain, true), frame = faded(seed), traffic(length)
    found = uw.estimate_acf(slipped(frame, 0, 37) * gain + hiss(5), RATE, frame)
    check(found, true)
    assert found.looped and found.delay_samples % length == 37 and found.slip_ppm == 0


@pytest.mark.parametrize("period", [3000, COUNT])
def test_a_frame_that_is_not_looped_is_not_repeated(period):
    frame = traffic(2000)
    heard = np.resize(np.pad(frame, (0, period - 2000)), COUNT) * faded(0)[0] + hiss(20)
    found = uw.estimate_acf(heard[:200_000], RATE, frame)
    assert not found.looped and "covers only 1 %" in "".join(found.warnings)


@pytest.mark.parametrize(("seed", "hz_per_s"), [(0, 20), (1, -20), (2, 10), (0, 500)])
def test_drift_is_told_and_removed_on_request(seed, hz_per_s):
    gain, true = faded(seed)
    heard = gain * turning(3e3, hz_per_s) + hiss(10)
    plain = uw.estimate_acf(heard, RATE)
    assert plain.coherence_time_s < 0.97 * true and "detrend removes it" in plain.warnings[0]
    assert plain.drift_hz_per_s == pytest.approx(hz_per_s, abs=2, rel=0.02)
    check(uw.estimate_acf(heard, RATE, detrend=True), true)


def test_detrending_a_still_channel_leaves_it_still():
    found = uw.estimate_acf(turning(1e3, -20) + hiss(10), RATE, detrend=True)
    assert found.coherence_time_s == math.inf and found.lowest_acf > 0.98


@pytest.mark.parametrize("seed", range(2))
def test_all_faults_at_once(seed):
    (gain, true), frame = faded(seed), traffic(512, seed=seed)
    heard = slipped(frame, 30, 37) * gain * turning(900, 20) + hiss(10) + 2
    heard[300_000:305_000] = np.nan
    found = uw.estimate_acf(heard, RATE, frame, detrend=True)
    check(found, true, "DC spike")
    assert found.slip_ppm == pytest.approx(30, abs=0.2) and found.looped


def test_a_loss_without_a_mark_is_warned_of():
    sent = traffic()
    heard = np.delete(sent * faded(0)[0], np.s_[200_000:203_000])
    assert (
        "dropped without a mark" in uw.estimate_acf(heard, RATE, sent, delay_samples=0).warnings[0]
    )


@pytest.mark.parametrize("level", [0.3, 1.0, 1.2])
@pytest.mark.parametrize("steps", [None, 100])
def test_clipping(level, steps):
    x = faded(0)[0] * turning(3e3) + hiss(20)
    share = np.mean(np.maximum(abs(x.real), abs(x.imag)) > level)
    x = clipped(x if steps is None else np.round(x * steps) / steps, level)
    (text,) = uw.estimate_acf(x, RATE).warnings
    assert "clipped" in text and float(text.split()[0]) == pytest.approx(100 * share, rel=0.25)


CLEAN = {
    "paper": uw.Scenario(),
    "slow": uw.Scenario(2.4e9),
    "fast": uw.Scenario(30e9, uw.Sinusoidal(amplitude_deg=5)),
    "Wiener": uw.Scenario(2.4e9, uw.Wiener()),
    "Gaussian": uw.Scenario(28e9, uw.Gaussian()),
    "still": uw.Scenario(wobble=uw.Still()),
    "flying": uw.Scenario(wobble=uw.Still(), k_factor=0, velocity_mps=(10, 0, 0)),
}


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("seed", range(3))
def test_a_clean_tone_gets_no_warning(name, seed):
    gain = uw.Channel(CLEAN[name], 5e4, seed).process(ones(150_000))
    off_centre = gain * turning(9e3)[:150_000] + hiss(15, seed)[:150_000]
    for x in (gain, off_centre, np.round(off_centre * 8)):
        assert uw.estimate_acf(x, 5e4).warnings == ()


@pytest.mark.parametrize(("seed", "samples_a_symbol"), [(0, 1), (0, 4), (1, 4), (2, 1)])
def test_fading_paths_are_no_slip(seed, samples_a_symbol):
    scenario = uw.Scenario(6e9, k_factor=3 * seed, delay_spread_s=2 / 5e5)
    channel, sent = uw.Channel(scenario, 5e5, seed), traffic(400_000, samples_a_symbol)
    found = uw.estimate_acf(channel.process(sent), 5e5, sent, delay_samples=channel.latency)
    assert found.slip_ppm == 0 and found.warnings == ()


def test_an_infinite_result_says_how_low_and_how_far():
    # The ACF of this phase is J0(sin(10 pi lag)).
    found = uw.estimate_acf(np.exp(0.5j * np.sin(20 * np.pi * TIMES)), RATE, max_lag_s=0.2)
    assert found.lowest_acf == pytest.approx(special.j0(1), abs=0.005)
    assert str(found) == "inf (|ACF| falls only to 0.77 within 200 ms)"


def rician(k, spread_hz, seed):
    """A line, and scattering with a Gaussian spectrum around it."""
    shape = np.exp(-((np.fft.fftfreq(COUNT, 1 / RATE) / spread_hz) ** 2) / 4)
    scatter = np.fft.ifft(noise(COUNT, seed) * shape)
    return (math.sqrt(k) + scatter / scatter.std()) / math.sqrt(k + 1)


@pytest.mark.parametrize(("k", "snr_db"), [(0, 30), (1, 0), (4, 10), (11.5, 20), (50, 40)])
@pytest.mark.parametrize("reference", [False, True])
def test_k_snr_and_doppler(k, snr_db, reference):
    sent = traffic() if reference else 1
    heard = 3 * (rician(k, 200, 1) * sent * turning(-31e3) + hiss(snr_db))
    given = {"reference": sent, "delay_samples": 0} if reference else {}
    found = uw.estimate_acf(heard, RATE, max_lag_s=0.05, **given)
    assert found.k_factor == pytest.approx(k, rel=0.12, abs=0.35)
    assert found.snr_db == pytest.approx(snr_db, abs=0.5)
    assert found.doppler_shift_hz == pytest.approx(-31e3, abs=8)
    assert found.doppler_spread_hz == pytest.approx(200 / math.sqrt(k + 1), rel=0.1)
    step = found.doppler_hz[1] - found.doppler_hz[0]
    assert found.doppler_spectrum.sum() * step == pytest.approx(1, abs=0.03)


def test_the_doppler_spectrum_has_each_ray_in_its_place():
    found = uw.estimate_acf(turning(1000) + 0.5 * turning(1080) + hiss(10), RATE)
    step = found.doppler_hz[1] - found.doppler_hz[0]
    for hz, share in ((1000, 0.8), (1080, 0.2)):
        near = abs(found.doppler_hz - hz) < 30
        assert found.doppler_spectrum[near].sum() * step == pytest.approx(share, abs=0.01)
    assert found.doppler_shift_hz == pytest.approx(1016, abs=1)
    assert found.doppler_spread_hz == pytest.approx(32, rel=0.03)


def test_the_doppler_spread_of_a_sinusoidal_wobble():
    scenario = uw.Scenario(6e9, uw.Sinusoidal(amplitude_deg=5, freq_hz=15), k_factor=math.inf)
    gain = uw.Channel(scenario, RATE).process(ones(COUNT))
    hertz = np.angle(gain[1:] * gain[:-1].conj()) * RATE / math.tau
    found = uw.estimate_acf(gain, RATE)
    assert found.doppler_spread_hz == pytest.approx(hertz.std(), rel=0.03) and found.k_factor > 1e3


@pytest.mark.parametrize(
    ("delays", "powers"),
    [
        ([0], [1]),
        ([0, 1.5], [1, 0.3]),
        ([0, 7, 20.4], [1, 0.5, 0.1]),
        ([0, -9, 150], [1, 0.2, 0.02]),
    ],
)
@pytest.mark.parametrize(("period", "samples_a_symbol"), [(COUNT, 1), (COUNT, 2), (1000, 2)])
def test_delay_profile(delays, powers, period, samples_a_symbol):
    frame, powers = traffic(period, samples_a_symbol), np.array(powers) / sum(powers)
    spectrum, f = np.fft.fft(frame), np.fft.fftfreq(period)
    heard = hiss(15) + turning(1234) * sum(
        np.resize(np.fft.ifft(spectrum * np.exp(-2j * np.pi * f * delay)), COUNT)
        * (math.sqrt(power) * turning(-i))
        for i, (delay, power) in enumerate(zip(delays, powers))
    )
    found = uw.estimate_acf(heard, RATE, frame, delay_samples=0)
    spread = math.sqrt(np.cov(delays, aweights=powers, ddof=0))
    assert found.delay_spread_s * RATE == pytest.approx(spread, rel=0.05, abs=0.15)
    if max(delays) < 50:
        assert found.snr_db == pytest.approx(15, abs=1)
    if spread > 1:
        shown = np.interp(delays, found.delays_s * RATE, found.delay_profile)
        assert shown == pytest.approx(powers / powers[0], rel=0.15)


@pytest.mark.parametrize(("echo", "delay"), [(0.3, 10), (0.1, 25), (0, 1)])
@pytest.mark.parametrize("period", [256, 512, 5000, "square pulses"])
def test_the_delay_spread_of_a_steady_echo(period, echo, delay):
    square = period == "square pulses"
    frame = np.repeat(traffic(50_000, 1), 4) if square else traffic(period)
    sent = np.resize(frame, 200_000)
    heard = sent + echo * np.roll(sent, delay) + hiss(10 if square else 20)[: len(sent)]
    found = uw.estimate_acf(heard, RATE, frame, max_lag_s=0.004, delay_samples=0)
    spread = echo / (1 + echo**2) * delay
    assert found.delay_spread_s * RATE == pytest.approx(spread, rel=0.05, abs=0.2)


def test_the_delay_spread_of_a_scenario():
    rays = [uw.Scatterer(60 * i - 50, delay_s=d) for i, d in enumerate([1e-6, 2.2e-6, 5e-6], 1)]
    scenario = uw.Scenario(wobble=uw.Still(), k_factor=2, scatterers=rays, velocity_mps=(9, 0, 0))
    gains, delays = (x[0] for x in uw.paths(scenario, [0.0]))
    channel, sent = uw.Channel(scenario, 1e7), traffic()
    found = uw.estimate_acf(channel.process(sent), 1e7, sent, delay_samples=channel.latency)
    spread = math.sqrt(np.cov(delays, aweights=abs(gains) ** 2, ddof=0))
    assert found.delay_spread_s == pytest.approx(spread, rel=0.05)


def test_a_chirp_gives_the_coherence_time_but_a_doubtful_profile():
    (gain, true), n = faded(1), np.arange(839)
    frame = np.exp(-25j * np.pi * n * (n + 1) / 839)
    check(uw.estimate_acf(slipped(frame, 30, 100) * gain + hiss(15), RATE, frame), true, "chirp")


def test_error_bars_stay_honest_under_faults():
    scores, turns = [], turning(2e4, 300)[:150_000]
    for seed in range(24):
        heard = phase_noise(150_000, 200, seed) * turns + 2 + hiss(10, seed + 50)[:150_000]
        found = uw.estimate_acf(heard, RATE, max_lag_s=0.01, detrend=True)
        scores.append((found.coherence_time_s - 1e-3) / found.error_s)
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=3.5 / math.sqrt(48))


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_the_level_does_not_matter(scale):
    (gain, true), sent = faded(0), traffic()
    check(uw.estimate_acf(gain * sent * scale, RATE, sent, delay_samples=0), true)


@pytest.mark.parametrize("samples", [[], np.ones((2, 9)), "iq", None, 3])
def test_what_is_not_a_row_of_samples_is_refused(samples):
    with pytest.raises((TypeError, ValueError), match="samples must be"):
        uw.estimate_acf(samples, RATE)


@pytest.mark.parametrize("x", [[1j], np.zeros(9000), np.full(9000, np.nan), qpsk(50), noise(9000)])
def test_no_answer_comes_with_a_reason(x):
    found = uw.estimate_acf(x, RATE)
    assert math.isnan(found.coherence_time_s) and "no coherence time" in found.warnings[0]


@pytest.mark.parametrize(("amplitude_deg", "freq_hz"), [(1, 15), (2, 15), (5, 5)])
def test_a_periodic_wobbles_own_line_is_no_spike(amplitude_deg, freq_hz):
    """Its spectrum is a comb of lines, one of them at 0 Hz."""
    scenario = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=amplitude_deg, freq_hz=freq_hz))
    gain, spike = uw.Channel(scenario, 32e3).process(ones(64 * 8192)), DcSpike()
    for part in np.split(gain, 64):
        assert np.array_equal(spike.push(part, None), part)


def jakes(count, fall, seed):
    """Rayleigh fading whose ACF halves in `fall` samples."""
    rng = np.random.default_rng(seed)
    hertz = 0.242 / fall * np.cos(rng.uniform(0, math.pi, (400, 1)))
    return np.exp(2j * np.pi * (hertz * np.arange(count) + rng.random((400, 1)))).sum(axis=0) / 20


@pytest.mark.parametrize(("fall", "snr_db"), [(5, 40), (12, 15), (100, 8)])
def test_k_of_a_short_record_is_that_of_its_moments_and_has_an_error(fall, snr_db):
    errors = []
    for seed in range(12):
        gain = jakes(60 * fall, fall, seed)
        found = uw.estimate_acf(gain + noise(len(gain), seed) * 10 ** (-snr_db / 20), 1e3)
        power = np.abs(gain) ** 2
        steady = math.sqrt(max(1 - power.var() / power.mean() ** 2, 0))
        assert found.k_factor == pytest.approx(steady / (1 - steady), abs=0.5)
        assert found.k_factor < 3 * found.k_factor_error
        errors.append(found.k_factor_error)
    assert np.median(errors) < 1.2


def test_a_k_that_noise_hides_has_no_value():
    found = uw.estimate_acf(phase_noise(6000, 100) + noise(6000), 1e3)
    assert found.status == "ok" and math.isnan(found.k_factor)


@pytest.mark.parametrize(
    ("hertz", "image_db", "snr_db", "spike"),
    [(2500, -28, 30, 0), (-900, -20, 20, 0.5), (4e3, -35, 35, 0)],
)
def test_an_iq_image_is_left_out(hertz, image_db, snr_db, spike):
    x = jakes(24_000, 140, 1) * np.exp(2j * np.pi * hertz / 12e3 * np.arange(24_000))
    x += noise(len(x)) * 10 ** (-snr_db / 20)
    plain = uw.estimate_acf(x, 12e3)
    found = uw.estimate_acf(x + 10 ** (image_db / 20) * np.exp(1j) * x.conj() + spike, 12e3)
    assert f"image ({image_db} dB" in found.warnings[-1] and not plain.warnings
    assert found.snr_db == pytest.approx(plain.snr_db, abs=1)
    assert found.doppler_spread_hz == pytest.approx(plain.doppler_spread_hz, rel=0.02)


@pytest.mark.parametrize("referenced", [False, True])
def test_a_retuning_between_captures_is_undone(referenced, tmp_path):
    starts, shifts, n = [0, 9000, 17_000], np.array([0, 300, -450]), np.arange(30_000)
    sent = qpsk(len(n)) if referenced else np.exp(2j * np.pi * 0.1 * n)
    x = jakes(len(n), 120, 2) * sent + 0.05 * noise(len(n))
    tuned = x * np.exp(-2j * np.pi * shifts[np.searchsorted(starts, n, "right") - 1] * n / 12e3)
    (tuned + 0.3).astype(np.complex64).tofile(tmp_path / "rx.sigmf-data")
    sent.astype(np.complex64).tofile(tmp_path / "tx.cf32")
    reference = tmp_path / "tx.cf32" if referenced else None

    def measured(shifts):
        tunings = zip(starts, (2.4e9 + shifts).tolist())
        captures = [{"core:sample_start": at, "core:frequency": hz} for at, hz in tunings]
        stated = {"core:datatype": "cf32_le", "core:sample_rate": 12e3}
        (tmp_path / "rx.sigmf-meta").write_text(
            json.dumps({"global": stated, "captures": captures})
        )
        return uw.measure_recording(tmp_path / "rx", reference)

    found, plain = measured(shifts), uw.estimate_acf(x, 12e3, sent if referenced else None)
    assert found.coherence_time_s == pytest.approx(plain.coherence_time_s, rel=0.03)
    assert found.doppler_shift_hz == pytest.approx(plain.doppler_shift_hz, abs=1)
    assert "captures hop" in measured(1e4 * shifts).warnings[-1]
