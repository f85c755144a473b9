"""The estimator blocks behind a real radio, and under a signal handler."""

import math
import subprocess
import sys

import numpy as np
import pmt
import pytest
from faults import COUNT, RATE, clipped, faded, hiss, losses, slipped, traffic, turning
from flowgraphs import run, source, tag
from gnuradio import gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._estimator.averaging import Groups
from reference import phase_noise


def time_tags(starts, first_s=1_700_000_000):
    tags = []
    for offset, index in starts:
        whole, part = divmod(index / RATE + 0.7, 1)
        value = pmt.make_tuple(pmt.from_uint64(first_s + int(whole)), pmt.from_double(part))
        tags.append(gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F)))
    return tags


def measure(heard, sent=None, tags=(), sent_tags=(), **more):
    estimator = uw.acf_estimator(RATE, 0.1, reference=sent is not None, **more)
    top = gr.top_block()
    top.connect(source(heard, tags), estimator)
    if sent is not None:
        top.connect(source(sent, sent_tags), (estimator, 1))
    top.run()
    return estimator.estimate()


@pytest.mark.parametrize(("seed", "hz", "spike"), [(0, 2e4, 1), (1, -500, 10j), (2, 7e4, 3)])
def test_a_dc_spike_is_left_out_and_told_once(seed, hz, spike, capfd):
    gain, true = faded(seed)
    found = measure(gain * turning(hz) + spike + hiss(10))
    assert found.coherence_time_s == pytest.approx(true, rel=0.03)
    assert "".join(capfd.readouterr()).count("left out") == 1


def test_clipping_a_spike_on_top_and_a_wrong_rate_are_told(capfd):
    measure(clipped(faded(0)[0] + 1, 1.8), tags=[tag(0, "rx_rate", 2 * RATE)])
    said = "".join(capfd.readouterr())
    assert all(said.count(words) == 1 for words in ("clipped", "off centre", "rx_rate"))


@pytest.mark.parametrize("wobble", [uw.Wiener(), uw.Sinusoidal(), uw.Gaussian(), uw.Still()])
@pytest.mark.parametrize("window_s", [None, 1])
@pytest.mark.parametrize("seed", range(2))
def test_a_simulated_channel_gets_no_warning(wobble, window_s, seed, capfd):
    gain = uw.Channel(uw.Scenario(wobble=wobble), RATE, seed).process(np.ones(COUNT // 2))
    measure(gain + hiss(20)[: len(gain)], window_s=window_s, tags=[tag(0, "rx_rate", RATE)])
    assert "".join(capfd.readouterr()) == ""


@pytest.mark.parametrize(("seed", "ppm"), [(0, 2), (1, -50), (2, 50), (1, 0)])
def test_clock_slip_is_tracked(seed, ppm):
    (gain, true), frame = faded(seed), traffic(20_000)
    heard = slipped(frame, ppm, 20) * gain * turning(700) + hiss(10) + 1
    found = measure(heard, np.resize(frame, COUNT + 999), delay_samples=20)
    assert found.coherence_time_s == pytest.approx(true, rel=0.05)
    assert found.slip_ppm == pytest.approx(ppm, abs=0.2)


def test_a_slip_of_more_than_any_buffer_holds():
    (gain, true), frame = faded(0), traffic(20_000)
    found = measure(slipped(frame, -600) * gain, np.resize(frame, COUNT + 999))
    assert found.coherence_time_s == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize(("seed", "hz_per_s"), [(0, 20), (1, -200)])
def test_drift(seed, hz_per_s, capfd):
    gain, true = faded(seed)
    heard = gain * turning(3e3, hz_per_s)
    assert measure(heard).drift_hz_per_s == pytest.approx(hz_per_s, abs=2, rel=0.02)
    assert "detrend removes it" in "".join(capfd.readouterr())
    found = measure(heard, detrend=True)
    assert found.coherence_time_s == pytest.approx(true, abs=2 * found.error_s)
    assert found.error_s < 0.12 * true and found.warnings == ()


@pytest.mark.parametrize("inputs", ["tone", "reference", "both from the radio"])
@pytest.mark.parametrize(("runs", "gaps"), [((300, 900), (1, 900)), ((9000, 30_000), (1, 40_000))])
def test_dropped_samples_are_gaps(inputs, runs, gaps):
    gain = phase_noise(COUNT, 200) * turning(9e3)
    kept, starts = losses(1, runs, gaps)
    tags, sent = time_tags(starts), traffic()
    if inputs == "tone":
        found = measure(gain[kept], None, tags)
    elif inputs == "reference":
        found = measure((gain * sent)[kept], np.pad(sent, (0, 999)), tags)
    else:
        found = measure((gain * sent)[kept], sent[kept], tags, tags)
    assert found.coherence_time_s == pytest.approx(1e-3, abs=3 * found.error_s)
    assert found.error_s < 5e-5
    assert (found.gaps, found.lost_samples) == (len(starts) - 1, starts[-1][1] - starts[-1][0])


def test_setting_the_radios_clock_and_odd_tags_lose_nothing():
    (gain, true), sent = faded(0), traffic()
    tags = time_tags([(0, 0)]) + time_tags([(200_000, 0)], 0) + time_tags([(400_000, 0)], 2**40)
    tags += [tag(500_000, "rx_time", "soon"), tag(600_000, "rx_time", (1, math.nan))]
    found = measure(gain * sent, sent, tags)
    assert found.coherence_time_s == pytest.approx(true, rel=0.03) and found.gaps == 0


def test_the_matrix_is_built_once_an_update(monkeypatch):
    built, cross = [], Groups.cross
    monkeypatch.setattr(Groups, "cross", lambda self: built.append(1) or cross(self))
    estimator = uw.correlation_estimator(2, RATE, 0.01, update_s=1)
    run(estimator, [faded(0)[0][:200_000]] * 2, [4])
    estimator.matrix()[:] = 0
    assert estimator.max_off_diagonal() == pytest.approx(1, abs=0.02) and len(built) == 1


INTERRUPTED = """
import sys
from gnuradio import blocks, gr, uavwobble as uw

acf, matrix = uw.acf_estimator(1e5, 0.01), uw.correlation_estimator(1, 1e5, 0.01)
top, source = gr.top_block(), blocks.vector_source_c([1] * 999, True)
top.connect(source, acf)
top.connect(source, matrix)
stops = 0

def handler(frame, event, _):
    '''What a signal handler does, at every line of the blocks that the main thread runs.'''
    global stops
    if "_blocks" not in frame.f_code.co_filename:
        return None
    if event == "line":
        top.start()
        top.stop()
        top.wait()
        stops += 1
    return handler

sys.settrace(handler)
acf.estimate(), acf.reset(), acf.set_threshold(0.4), acf.set_max_lag_s(0.02), matrix.matrix()
sys.settrace(None)
print(stops)
"""


def test_a_signal_handler_may_stop_the_flowgraph_within_any_getter_or_setter():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, timeout=100)
    assert int(done.stdout.split()[-1]) > 20
