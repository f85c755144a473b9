import gc
import math
import sys
import weakref

import numpy as np
import pmt
import pytest
from flowgraphs import constant, data, offsets, post, run, tag, wait_for
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from reference import noise

RATE = 2e6


@pytest.mark.parametrize("most", [777, 10_000_000])
@pytest.mark.parametrize(
    "scenario",
    [uw.Scenario(), uw.Scenario(wobble=uw.Wiener()), uw.Scenario(delay_spread_s=1e-6)],
)
def test_block_is_the_channel_with_its_tags(scenario, most):
    x, places = noise(100_003), [0, 4095, 4096, 99_900]
    block = uw.channel_cc(scenario, RATE, seed=3, epoch_s=0.01, uav=2)
    (sink,) = run(block, [x], "c", [tag(place, "mine") for place in places], most)
    assert np.array_equal(data(sink), uw.Channel(scenario, RATE, 3, 0.01, 2).process(x))
    assert offsets(sink, "mine") == [place + block.latency() for place in places]
    assert offsets(sink, "wobble_epoch") == list(range(0, len(x), 20_000))


@pytest.mark.parametrize("outputs", ["c", "ccf", "ccfff"])
def test_truth_outputs(outputs):
    scenario, x = uw.Scenario(wobble=uw.Gaussian()), noise(50_000)
    sinks = run(uw.channel_cc(scenario, RATE, truth_outputs=True), [x], outputs)
    for sink, wanted in zip(sinks, uw.Channel(scenario, RATE).process_with_truth(x)):
        assert data(sink) == pytest.approx(wanted, abs=1e-7)
    assert not sinks[0].tags()


@pytest.mark.parametrize("delay_spread_s", [0, 1e-7])
def test_no_sample_is_held_back(delay_spread_s):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    feed = blocks.vector_source_c([1] * 7, True)
    gate = blocks.copy(8)
    sent = blocks.vector_sink_c()
    channel = uw.channel_cc(uw.Scenario(delay_spread_s=delay_spread_s), 20e6)
    top.connect(feed, blocks.throttle(8, 1e4), gate, channel, sink)
    top.connect(gate, sent)
    top.start(7)
    wait_for(lambda: len(sink.data()) > 20)
    gate.set_enabled(False)
    wait_for(lambda: len(sink.data()) == len(sent.data()))
    top.stop()
    top.wait()
    assert len(sink.data()) < 30_000


@pytest.fixture
def live():
    block, probe = uw.channel_cc(uw.Scenario(wobble=uw.Still()), 1e5), blocks.probe_signal_c()
    top = gr.top_block()
    top.connect(constant(0)[0], blocks.throttle(8, 1e6), block, probe)
    top.start()
    wait_for(probe.level)
    yield top, block, probe
    top.stop()
    top.wait()


def test_messages_and_setters_change_a_running_block(live):
    _, block, probe = live
    first = probe.level()
    post(block, "control", {"gain_db": -20.0, "carrier_hz": "2.4 GHz"})
    wait_for(lambda: abs(probe.level() - first / 10) < 1e-6)
    assert block.scenario().carrier_hz == 2.4e9
    post(block, "control", pmt.cons(pmt.intern("enabled"), pmt.PMT_F))
    wait_for(lambda: probe.level() == 1)
    block.set_scenario(uw.Scenario(wobble=uw.Still()))
    block.set_enabled(True)
    wait_for(lambda: probe.level() == first)


def test_bad_changes_are_logged_and_change_nothing(live, monkeypatch):
    _, block, probe = live
    before, first, logged = block.scenario(), probe.level(), []
    monkeypatch.setattr(block, "_log", lambda level, text: logged.append(text))
    bad = [{"gain_db": -3.0, "carrier_hz": math.nan}, {"carier_hz": 1e9}, "text", 5, pmt.PMT_EOF]
    for message in bad:
        post(block, "control", message)
    wait_for(lambda: len(logged) == len(bad))
    block.set_samp_rate(-1)
    block.set_scenario(None)
    assert "carrier_hz" in logged[0] and "Did you mean 'carrier_hz'" in logged[1]
    assert len(logged) == len(bad) + 2
    assert (block.scenario(), probe.level()) == (before, first)
    block.update(gain_db=-20)
    wait_for(lambda: abs(probe.level() - first / 10) < 1e-6)


def test_lock_and_restart_do_not_reset_the_channel():
    scenario = uw.Scenario(wobble=uw.Wiener())
    top, block, sink = gr.top_block(), uw.channel_cc(scenario, RATE), blocks.vector_sink_c()
    top.connect(constant(0)[0], blocks.throttle(8, 1e6), block, sink)
    top.start()
    wait_for(lambda: block.nitems_written(0) > 50_000)
    top.lock()  # GNU Radio itself drops or repeats a few samples here, as it realigns its buffers
    before = len(sink.data())
    top.unlock()
    wait_for(lambda: len(sink.data()) > before + 50_000)
    top.stop()
    top.wait()
    played = len(sink.data())
    top.disconnect_all()
    top.connect(*constant(1000), block, sink)
    top.run()
    tail = data(sink)[-1000:]
    wanted = uw.Channel(scenario, RATE).process(np.ones(played + 100_000))
    assert wanted.tobytes().find(tail.tobytes()) / 8 > played - 100


def test_a_dropped_reference_does_not_crash():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*constant(1e5), uw.channel_cc(uw.Scenario(), RATE), sink)
    top.connect(*constant(1e5), uw.acf_estimator(RATE, 0.01))
    gc.collect()
    top.run()
    assert len(sink.data()) == 100_000


def test_a_block_in_a_dropped_hierarchical_block_does_not_crash():
    top, sink, port = gr.top_block(), blocks.vector_sink_c(), gr.io_signature(1, 1, 8)
    inner = gr.hier_block2("inner", port, port)
    inner.connect(inner, uw.channel_cc(uw.Scenario(), RATE), inner)
    top.connect(*constant(1e5), inner, sink)
    del inner
    top.connect(*constant(1e5), uw.acf_estimator(RATE, 0.01))
    gc.collect()
    top.run()
    assert len(sink.data()) == 100_000


def test_a_sweep_does_not_hoard_its_blocks_and_their_buffers():
    made = []
    for _ in range(5):
        top = gr.top_block()
        pair = uw.channel_cc(uw.Scenario(), RATE), uw.acf_estimator(RATE, 0.01)
        top.connect(*constant(1e3), *pair)
        top.run()
        made.append([weakref.ref(block) for block in pair])
    gc.collect()
    assert not any(block() for pair in made[:-2] for block in pair)


def test_an_unexpected_error_ends_the_flowgraph(monkeypatch):
    block, logged = uw.channel_cc(uw.Scenario(), RATE), []
    monkeypatch.setattr(block, "_log", lambda level, text: logged.append(text))
    monkeypatch.setattr(block, "_work", lambda *_: 1 / 0)
    (sink,) = run(block, [noise(1000)], "c")
    assert not sink.data() and "ZeroDivisionError" in logged[0]


def test_a_low_sample_rate_is_logged(capfd):
    uw.channel_cc(uw.Scenario(), 100)
    assert "too low" in "".join(capfd.readouterr())


@pytest.mark.parametrize("delay_spread_s", [0, 1e-6])
def test_latency_and_noise(delay_spread_s):
    scenario, x = uw.Scenario(delay_spread_s=delay_spread_s), noise(30_000)
    extra = {"latency_samples": 9, "noise_dbfs": -20}
    block = uw.channel_cc(scenario, RATE, **extra)
    (sink,) = run(block, [x], "c", [tag(place, "mine") for place in (0, 770, 20_000)], 777)
    assert np.array_equal(data(sink), uw.Channel(scenario, RATE, **extra).process(x))
    assert (block.latency(), offsets(sink, "mine")) == (9, [9, 779, 20_009])


@pytest.mark.parametrize(("rate", "warnings"), [(RATE + 0.01, 0), (1e6, 1), (10**6, 1), ("?", 0)])
def test_another_rx_rate_is_warned_of_once(rate, warnings, monkeypatch):
    block, logged = uw.channel_cc(uw.Scenario(), RATE), []
    monkeypatch.setattr(block, "_log", lambda level, text: logged.append(text))
    (sink,) = run(block, [noise(9000)], "c", [tag(n, "rx_rate", rate) for n in (0, 5000)], 777)
    assert len(sink.data()) == 9000 and len(logged) == warnings
    assert all("1000000 Hz" in text and "2000000 Hz" in text for text in logged)


@pytest.mark.parametrize(
    "call", [lambda b: b.taps(), lambda b: b.latency(), lambda b: b.update(gain_db=-1)]
)
def test_the_flowgraph_can_stop_in_the_middle_of_any_call(live, call):
    """As a signal handler would stop it, before each line of ours that this thread runs."""
    top, block, _ = live
    lines = []

    def interrupt(frame, event, _):
        if "uavwobble" in frame.f_globals["__name__"]:
            lines.append(frame.f_lineno)
            post(block, "control", {"seed": len(lines)})
            top.stop()
            top.wait()
            top.start()
            return interrupt

    sys.settrace(interrupt)
    try:
        call(block)
    finally:
        sys.settrace(None)
    assert len(lines) > 5
