import math

import numpy as np
import pmt
import pytest
from flowgraphs import constant, post, run, tag, wait_for
from gnuradio import blocks, channels, gr
from gnuradio import uavwobble as uw
from reference import brute_coherence_time, noise, ones, phase_noise, qpsk
from scipy import signal


def measure(inputs, *args, tags=(), **more):
    estimator = uw.acf_estimator(*args, **more)
    run(estimator, inputs, tags=tags)
    return estimator.estimate()


def smooth_fading(count, fall_samples, seed=0):
    f = np.fft.fftfreq(count)
    shape = np.exp(-((np.pi * f * fall_samples) ** 2) / (2 * np.log(2)))
    return np.fft.ifft(noise(count, seed) * shape).astype(np.complex64)


@pytest.mark.parametrize("make", [phase_noise, smooth_fading])
@pytest.mark.parametrize("fall", [20, 61, 700, 5000, 16_000])
def test_three_decades_against_brute_force(make, fall):
    x = make(1 << 21, fall)
    wanted = brute_coherence_time(x, 1e6, 0.02)
    found = measure([x], 1e6, 0.02)
    assert found.status == "ok"
    assert found.coherence_time_s == pytest.approx(wanted, rel=0.03)


def test_stock_fader():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    fader, estimator = channels.fading_model(8, 2e-3, False, 0, 1), uw.acf_estimator(1e5, 0.01)
    top.connect(*constant(5e5), fader, estimator)
    top.connect(fader, sink)
    top.run()
    found = estimator.coherence_time()
    assert found == pytest.approx(brute_coherence_time(np.array(sink.data()), 1e5, 0.01), rel=0.01)


@pytest.mark.parametrize(("snr_db", "offset"), [(0, 0), (30, 0.11), (3, -0.27), (-5, 0.003)])
def test_noise_and_carrier_offset_do_not_shorten_it(snr_db, offset):
    clean = phase_noise(2e6, 2000)
    x = clean * np.exp(2j * np.pi * offset * np.arange(len(clean)))
    found = measure([x + noise(len(x), 1) * 10 ** (-snr_db / 20)], 1e6, 0.1)
    assert found.coherence_time_s == pytest.approx(brute_coherence_time(clean, 1e6, 0.1), rel=0.03)


def test_error_bar_matches_the_scatter():
    found = [measure([phase_noise(60_000, 100, seed)], 1e5, 0.01) for seed in range(40)]
    scores = [(e.coherence_time_s - 1e-3) / e.error_s for e in found]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=3.5 / math.sqrt(80))


def test_statuses():
    assert uw.acf_estimator(1e5, 0.01).estimate().status == "waiting"
    early, late = (measure([ones(count)], 1e5, 0.01) for count in (500, 50_000))
    assert early.status == "waiting" and math.isnan(early.coherence_time_s)
    assert (late.status, late.coherence_time_s) == ("never_falls", math.inf)
    assert measure([np.zeros(50_000)], 1e5, 0.01).status == "waiting"


@pytest.mark.parametrize("spoil", [0, np.nan, np.inf])
def test_zeros_and_nans_do_not_spoil_later_estimates(spoil):
    x = phase_noise(5e5, 100)
    wanted = brute_coherence_time(x[60_000:], 1e5, 0.01)
    x[:50_000] = x[55_555] = spoil
    assert measure([x], 1e5, 0.01).coherence_time_s == pytest.approx(wanted, rel=0.02)


def test_window_forgets():
    x = np.concatenate([100 * phase_noise(3e5, 20), phase_noise(3e5, 100)])
    found = measure([x], 1e5, 0.01, window_s=2)
    assert found.coherence_time_s == pytest.approx(1e-3, abs=4 * found.error_s)


def test_epochs_are_anchored():
    fast = phase_noise(1200 * 300, 30).reshape(-1, 300)
    fast[:, :100] = fast[:, 100:101]
    tags = [tag(300 * i, "wobble_epoch", i) for i in range(1200)]
    for anchor_s, wanted in [(0, 0.013), (0.01, 0.003)]:
        found = measure([fast.ravel()], 1e4, 0.015, 0.5, "epochs", anchor_s=anchor_s, tags=tags)
        assert found.coherence_time_s == pytest.approx(wanted, abs=4 * found.error_s)
        assert found.error_s < 2e-4


def ofdm(count):
    symbols = qpsk(count // 80 * 64).reshape(-1, 64) * (np.abs(np.fft.fftfreq(64)) < 0.4)
    bodies = np.fft.ifft(symbols) * 8 / math.sqrt(0.8)
    return np.hstack([bodies[:, -16:], bodies]).ravel()


def shaped_qpsk(count):
    return signal.resample_poly(qpsk(count // 4), 4, 1)


@pytest.mark.parametrize("modulate", [ofdm, shaped_qpsk])
@pytest.mark.parametrize("wobble", [uw.Wiener(), uw.Sinusoidal(amplitude_deg=5, freq_hz=15)])
def test_bursty_traffic_with_a_reference(modulate, wobble):
    count, delay = 3_000_000, 37  # 15 s, of which the bursts show 6: a sampling error of 1.5 %
    sent = modulate(count) * (np.arange(count) % 7000 < 2800)
    gain = uw.Channel(uw.Scenario(wobble=wobble), 2e5).process(ones(count))
    turning = np.exp(2j * np.pi * 3e3 / 2e5 * np.arange(count))
    received = np.roll(sent, delay) * gain * turning + noise(count, 5) * 10 ** (-3 / 20)
    found = measure([received, sent], 2e5, 0.02, reference=True, delay_samples=delay)
    assert found.coherence_time_s == pytest.approx(brute_coherence_time(gain, 2e5, 0.02), rel=0.05)


@pytest.mark.parametrize("max_lag_s", [0.001, 0.05])
@pytest.mark.parametrize("modulate", [qpsk, ofdm, shaped_qpsk, lambda n: qpsk(n // 40).repeat(40)])
def test_modulated_input_gets_a_warning(modulate, max_lag_s, capfd):
    x = uw.Channel(uw.Scenario(), 1e6).process(modulate(400_000))
    found = measure([x], 1e6, max_lag_s)
    assert found.status == "unresolved" and math.isnan(found.coherence_time_s)
    assert "looks modulated" in "".join(capfd.readouterr())


def test_oversampled_ofdm_gets_a_warning(capfd):
    measure([signal.resample_poly(ofdm(40_000), 10, 1)], 1e6, 0.001)
    assert "modulated" in "".join(capfd.readouterr())


def pulses(points, samples_a_symbol, roll_off=0.25, count=1 << 21):
    """PSK with root-raised-cosine pulses."""
    x = np.zeros(count, complex)
    places = x[::samples_a_symbol]
    places[:] = np.exp(
        2j * np.pi / points * np.random.default_rng(0).integers(points, size=len(places))
    )
    edge = (np.abs(np.fft.fftfreq(count)) * samples_a_symbol - 0.5) / roll_off + 0.5
    return np.fft.ifft(np.fft.fft(x) * np.cos(np.pi / 2 * edge.clip(0, 1)))


@pytest.mark.parametrize("max_lag_s", [0.008, 0.05])
@pytest.mark.parametrize(
    "modulate",
    [
        lambda: pulses(4, 200),
        lambda: pulses(8, 200),
        lambda: pulses(64, 30),
        lambda: signal.resample_poly(ofdm(20_000), 100, 1),
    ],
)
def test_slow_symbols_are_no_coherence_time(modulate, max_lag_s):
    x = uw.Channel(uw.Scenario(2.4e9), 1e6).process(modulate())
    assert measure([x], 1e6, max_lag_s).status == "unresolved"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "scenario",
    [
        uw.Scenario(30e9, uw.Sinusoidal(amplitude_deg=5), k_factor=0),
        uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=9), k_factor=0, velocity_mps=(3, 0, 0)),
        uw.Scenario(wobble=uw.Wiener(), k_factor=0, num_scatterers=3),
        uw.Scenario(wobble=uw.Still(), k_factor=0, num_scatterers=8, velocity_mps=(20, 0, 0)),
    ],
)
def test_fading_is_not_taken_for_modulation(scenario, seed):
    x = uw.Channel(scenario, 1e5, seed).process(ones(4e5))
    assert measure([x], 1e5, 0.02).status != "unresolved"


@pytest.mark.parametrize("period", [2000, 10_000])
def test_a_fall_between_bursts_is_not_made_up(period, capfd):
    sent = qpsk(1e6) * (np.arange(1e6) % period < 100)
    heard = sent * phase_noise(1e6, 500)
    assert measure([heard, sent], 1e5, 0.05, reference=True).status == "unresolved"
    assert "longer bursts" in "".join(capfd.readouterr())


def test_outputs_message_and_reset():
    top, debug = gr.top_block(), blocks.message_debug()
    estimator = uw.acf_estimator(1e5, 0.01, num_points=11)
    curve, seconds = blocks.vector_sink_f(11), blocks.vector_sink_f()
    gate = blocks.copy(8)
    top.connect(blocks.vector_source_c(phase_noise(1e6, 200), True), gate, estimator, curve)
    top.connect((estimator, 1), seconds)
    top.msg_connect(estimator, "results", debug, "store")
    top.start()
    wait_for(lambda: len(seconds.data()) > 100 and debug.num_messages())
    gate.set_enabled(False)
    results = pmt.to_python(debug.get_message(debug.num_messages() - 1))
    told = {"threshold": 0.5, "average": "time", "anchor_s": 0, "window_s": None, "warnings": []}
    found = {"status", "coherence_time_s", "error_s", "lags_s", "acf", "acf_error", "elapsed_s"}
    assert set(results) == found | set(told) and {key: results[key] for key in told} == told
    assert results["coherence_time_s"] == pytest.approx(2e-3, rel=0.1)
    assert seconds.data()[-1] == pytest.approx(2e-3, rel=0.1)
    assert curve.data()[-11:] == pytest.approx(0.5 ** (np.arange(11) / 2), abs=0.06)
    wait_for(lambda: post(estimator, "reset", True) or math.isnan(estimator.coherence_time()))
    top.stop()
    top.wait()


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"max_lag_s": 1e-7}, "max_lag_s"),
        ({"average": "mean"}, "average"),
        ({"window_s": 0.001}, "window_s"),
        ({"delay_samples": 3}, "reference"),
        ({"threshold": math.nan}, "threshold"),
    ],
)
def test_bad_arguments(arguments, name):
    with pytest.raises(ValueError, match=name):
        uw.acf_estimator(**{"samp_rate": 1e6, "max_lag_s": 0.01} | arguments)


@pytest.mark.parametrize("wobble", [uw.Wiener(), uw.Sinusoidal(10)])
def test_theory_curve_matches_what_the_estimator_sees(wobble):
    scenario, top = uw.Scenario(wobble=wobble), gr.top_block()
    estimator = uw.acf_estimator(1e5, 0.01, num_points=32, update_s=1)
    theory = uw.theory_curve(scenario, 0.01, seed=2, num_points=32, paced=True)
    measured, predicted = blocks.vector_sink_f(32), blocks.vector_sink_f(32)
    top.connect(*constant(2e6), uw.channel_cc(scenario, 1e5, seed=2), estimator, measured)
    top.connect(estimator, theory, predicted)
    top.run()
    assert len(measured.data()) == len(predicted.data()) == 20 * 32
    assert measured.data()[-32:] == pytest.approx(predicted.data()[-32:], abs=0.025)
    assert estimator.coherence_time() == pytest.approx(theory.coherence_time(), rel=0.03)
