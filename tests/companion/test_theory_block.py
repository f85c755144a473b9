import math
import threading
import time

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._estimator import Estimate


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_stream_flows_while_theory_is_worked_out(monkeypatch):
    block = uw.theory_curve(uw.Scenario(wobble=uw.Wiener()), 0.005, average="epochs", paced=True)
    top, probe = gr.top_block(), blocks.probe_signal_f()
    top.connect(
        blocks.null_source(1024), blocks.throttle(1024, 1000), block, blocks.null_sink(1024)
    )
    top.connect((block, 1), probe)
    released, acf = threading.Event(), uw.theory.acf
    top.start()
    try:
        until(lambda: probe.level() == pytest.approx(641e-6, rel=0.01))
        monkeypatch.setattr(uw.theory, "acf", lambda *given: released.wait() and acf(*given))
        block.set_scenario(uw.Scenario(12e9, uw.Wiener()))
        until(lambda: math.isnan(probe.level()))
        passed = block.nitems_read(0)
        until(lambda: block.nitems_read(0) > passed + 200)
        released.set()
        until(lambda: probe.level() == pytest.approx(641e-6 / 4, rel=0.01))
    finally:
        released.set()
        top.stop()
        top.wait()


def test_labels_are_in_milliseconds():
    times = 641e-6, 12.0, math.inf, math.nan
    texts = ["0.641 ms", "12000 ms", "never decorrelates", "not known yet"]
    assert [uw.grc.time_text(seconds) for seconds in times] == texts
    lags = np.array([0, 0.02])
    found = Estimate("ok", 1.5e-3, 12e-6, lags, lags, lags)
    assert uw.grc.time_text(found) == "1.5 +- 0.012 ms"
    assert uw.grc.time_text(Estimate("never_falls", math.inf, 0, lags, lags, lags)) == "over 20 ms"
