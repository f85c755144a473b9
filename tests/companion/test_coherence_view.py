"""The Coherence View in real flowgraphs, read from what its widgets show."""

import gc
import math
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from claims import milliseconds, until
from companion_tools import compile_file, graph
from flowgraphs import source
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._blocks import estimators
from gnuradio.uavwobble._estimator import Estimate
from gnuradio.uavwobble._views.coherence import answer
from PyQt5 import Qt
from reference import ROOT, ones, phase_noise, qpsk

RATE, WIENER = 32e3, uw.Scenario(wobble=uw.Wiener())
pytestmark = pytest.mark.usefixtures("application")


def joined(estimator, reset=True, **more):
    top, view = gr.top_block(), uw.coherence_view(**more)
    top.msg_connect(estimator, "results", view, "results")
    if reset:
        top.msg_connect(view, "reset", estimator, "reset")
    view.qwidget().show()
    return top, view


def shown(streams, max_lag_s=0.005, threshold=0.5, **more):
    """The panel, once these samples have passed and theory is done."""
    estimator = uw.acf_estimator(RATE, max_lag_s, threshold)
    if len(streams) > 1:
        estimator = uw.correlation_estimator(len(streams), RATE, max_lag_s, threshold)
    top, view = joined(estimator, **more)
    for port, x in enumerate(streams):
        top.connect(source(x), (estimator, port))
    top.run()  # it ends by itself, although the messages go in a circle
    panel = view.qwidget()
    panel.refresh()
    until(lambda: all(prediction.settled for prediction in panel._forecaster._asked))
    panel.refresh()
    return panel


@pytest.mark.parametrize(
    ("status", "seconds", "error", "text"),
    [
        ("ok", 651.2e-6, 9.1e-6, "651 µs ± 9 µs"),
        ("ok", 5.1654e-3, 0.021e-3, "5.165 ms ± 0.021 ms"),
        ("ok", 5.1654e-3, 0, "5.165 ms ± 0.001 ms"),
        ("ok", 1.234, 0.4, "1.2 s ± 0.4 s"),
        ("ok", 20e-3, math.nan, "20 ms"),
        ("never_falls", math.inf, math.nan, "over 5 ms: raise Longest lag"),
        ("waiting", math.nan, math.nan, "waiting"),
    ],
)
def test_the_answer_in_words(status, seconds, error, text):
    lags = np.array([0, 0.005])
    assert answer(Estimate(status, seconds, error, lags, lags, lags)) == text


def test_the_plot_is_the_closed_form():
    """A lone ray under Wiener wobble has |R| = exp(-rate * lag)."""
    lone = uw.Scenario(wobble=uw.Wiener(), num_scatterers=0)
    rate = (2 * np.pi * 0.4 * np.cos(np.radians(20)) / lone.wavelength_m) ** 2 / 2e3  # per ms
    panel = shown([uw.Channel(lone, RATE).process(ones(2e5))], 0.05, 0.3, scenario=lone)
    (trace,), fall = panel.traces, -np.log(0.3) / rate
    assert panel.plot.getAxis("bottom").labelText == "Lag (ms)" and panel.threshold.value() == 0.3
    for line, tolerance in ((trace.measured, 0.04), (trace.theory, 1e-3)):
        lags, size = line.getData()
        assert lags[-1] == pytest.approx(5, rel=0.02)
        assert size == pytest.approx(np.exp(-rate * lags), abs=tolerance)
    assert milliseconds(panel.headline.text()) == pytest.approx(fall, rel=0.05)
    assert milliseconds(panel.detail.text()) == pytest.approx(fall, rel=0.006)
    assert np.ravel(trace.dot.getData()) == pytest.approx([fall, 0.3], rel=0.05)
    lag, size = (values[30] for values in trace.measured.getData())
    inside = [trace.band.path().contains(Qt.QPointF(lag, size + off)) for off in (-0.1, 1e-3, 0.1)]
    assert inside == [False, True, False] and panel.warnings.isHidden()
    panel.all_lags.click()
    panel.refresh()
    assert trace.measured.getData()[0][-1] == pytest.approx(50)


def test_without_an_answer_it_says_why():
    assert uw.coherence_view().qwidget().headline.text() == "waiting"
    assert shown([ones(40)]).headline.text() == "waiting"
    assert shown([ones(2e4)]).headline.text() == "over 5 ms: raise Longest lag"
    panel = shown([qpsk(2e4)])
    assert panel.headline.text() == "not resolved" and panel.warnings.isVisible()
    assert "Reference input" in panel.warnings.text() and "Longest lag" in panel.warnings.text()


def test_a_swarm_has_each_time_and_the_matrix():
    a, b = phase_noise(1e5, 16), phase_noise(1e5, 48, seed=1)
    swarm = [uw.Scenario(hz, uw.Wiener(), num_scatterers=0) for hz in (6e9, 3e9, 12e9)]
    panel = shown([a, b, 2j * a], scenario=swarm)
    measured, theory = (
        [milliseconds(panel.table.item(i, k).text()) for i in range(3)] for k in (1, 2)
    )
    assert measured == pytest.approx([0.5, 1.5, 0.5], rel=0.1)
    assert theory == pytest.approx(0.621 * np.array([1, 4, 1 / 4]), rel=0.005)
    wanted = [[1, 0, 1], [0, 1, 0], [1, 0, 1]]
    assert panel.heat_map.image.image == pytest.approx(np.array(wanted), abs=0.1)
    panel = shown([a, b], scenario=swarm)
    assert "describes 3 UAVs, but the estimator has 2 streams" in panel.warnings.text()


def test_a_large_swarm_draws_the_rows_in_sight():
    panel = shown([phase_noise(2e4, 8 + 4 * i, i) for i in range(12)])
    until(lambda: panel.table.verticalScrollBar().maximum())
    for rows in (range(8), range(4, 12)):
        panel.table.verticalScrollBar().setValue(rows[0])
        panel.refresh()
        dots = [panel.traces[row % 8].dot.getData()[0][0] for row in rows]
        listed = [milliseconds(panel.table.item(row, 1).text()) for row in rows]
        assert dots == pytest.approx(listed, rel=0.05)


@pytest.fixture
def running(request):
    """A channel, an estimator and a view at 20 times real time. The parameter wires the reset."""
    channel, estimator = uw.channel_cc(WIENER, RATE), uw.acf_estimator(RATE, 0.005, update_s=1)
    top, view = joined(estimator, getattr(request, "param", True), scenario=WIENER)
    top.connect(
        blocks.vector_source_c([1], True), blocks.throttle(8, 20 * RATE), channel, estimator
    )
    top.start()
    until(lambda: "±" in view.qwidget().headline.text())
    yield channel, estimator, view
    top.stop()
    top.wait()


@pytest.mark.parametrize("running", [True, False], indirect=True)
def test_two_scenarios_are_not_mixed_in_silence(running):
    channel, _, view = running
    panel, faster = view.qwidget(), uw.Scenario(12e9, uw.Wiener())
    channel.set_scenario(faster)
    view.set_scenario(faster)
    until(lambda: milliseconds(panel.detail.text()) == pytest.approx(0.16, rel=0.02))
    if panel.restart.isVisible():
        until(lambda: milliseconds(panel.headline.text()) == pytest.approx(0.16, rel=0.05))
    assert ("still holds samples" in panel.warnings.text()) != panel.restart.isVisible()


def test_the_button_starts_afresh_and_a_bad_setting_changes_nothing(running):
    _, estimator, view = running
    view.set_scenario("link")
    view.set_seed(-1)
    assert view._wanted == ((WIENER,), 0, 0)
    before = estimator._core
    view.qwidget().restart.click()
    until(lambda: estimator._core is not before)


def test_neither_a_stuck_window_nor_slow_theory_holds_anything_up(running, monkeypatch):
    channel, _, view = running
    panel, released = view.qwidget(), threading.Event()
    monkeypatch.setattr(uw.theory, "flight_acf", lambda *given: released.wait() and 1 / 0)
    view.set_seed(1)
    until(lambda: "Theory: waiting" in panel.detail.text())
    goal = channel.nitems_written(0) + 5 * RATE
    while channel.nitems_written(0) < goal:  # Qt's thread is stuck here
        time.sleep(0.01)
    released.set()
    until(lambda: "No theory: division by zero" in panel.warnings.text())


@pytest.mark.parametrize(("message", "said"), [(5, "must be dicts"), ({"a": 1}, "has no status")])
def test_a_wrong_message_is_named(message, said):
    top, view = gr.top_block(), uw.coherence_view()
    top.msg_connect(blocks.message_strobe(pmt.to_pmt(message), 10), "strobe", view, "results")
    view.qwidget().show()
    top.start()
    until(lambda: said in view.qwidget().warnings.text())
    top.stop()
    top.wait()
    assert view.qwidget().headline.text() == "waiting"


@pytest.mark.parametrize("recorded", [False, True])
def test_for_a_view_alone_a_fast_stream_skips_messages_but_not_the_last(recorded, monkeypatch):
    monkeypatch.setattr(estimators, "time", SimpleNamespace(monotonic=lambda: 1.0))
    estimator, made = uw.acf_estimator(RATE, 0.005, buffer_samples=1024), []
    results = estimator._results
    estimator._results = lambda: made.append(1) or results()
    top, view = joined(estimator)
    if recorded:
        top.msg_connect(estimator, "results", blocks.message_debug(), "store")
    top.connect(source(phase_noise(2 * RATE, 16)), estimator)
    top.run(1024)
    assert (len(made) > 5 if recorded else len(made) == 2) and view._frame()["elapsed_s"] == 2


def test_memory_stays_level():
    panel = shown([phase_noise(2e4, 16, seed) for seed in range(2)], scenario=WIENER)
    values, sizes, items = panel._newest(), [], len(panel.plot.scene().items())
    tracemalloc.start()
    for _ in range(4):  # a leak shows in every round, and a table that grows in one
        for _ in range(5):
            panel.draw(dict(values))
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert min(np.diff(sizes)) < 2000 and len(panel.plot.scene().items()) == items


#: Runs a generated program, and speaks up once the view has an answer and theory is at work.
ENDING = """
import runpy, sys
from PyQt5 import Qt
program = runpy.run_path("first_flowgraph.py")

class Watched(program["first_flowgraph"]):
    def show(self):
        super().show()
        self.watch = Qt.QTimer(timeout=self.look)
        self.watch.start(50)

    def look(self):
        if "±" in self.view.qwidget().headline.text():
            self.watch.stop()
            self.set_link(program["uavwobble"].Scenario(wobble=program["uavwobble"].Gaussian()))
            self.view.qwidget().refresh()
            print(self.view.qwidget().height(), flush=True)
            if sys.argv[1] == "close":
                self.close()

program["main"](Watched)
"""


@pytest.mark.parametrize("way", ["close", "interrupt"])
def test_closing_and_ctrl_c_end_it(way, tmp_path):
    compile_file(ROOT / "examples/basics/first_flowgraph.grc", tmp_path)
    command = [sys.executable, "-c", ENDING, way]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        try:
            assert int(process.stdout.readline()) >= 450  # the window has made room for the view
            if way == "interrupt":
                process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("before", "said"),
    [("sys.modules['PyQt5'] = None", "apt install python3-pyqt5"), ("", "needs a QApplication")],
)
def test_without_qt_it_says_what_is_missing(before, said):
    code = f"import sys\n{before}\nfrom gnuradio import uavwobble as uw\n"
    code += "print(uw.acf_estimator(1e3, 1).name())\nuw.coherence_view()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 1 and "acf_estimator" in done.stdout and said in done.stderr


def test_the_dialog_marks_what_is_wrong(monkeypatch):
    def errors(**values):
        block = graph({"it": ("uavwobble_coherence_view", values)}).get_block("it")
        found = ((at, text) for at, text in block.iter_error_messages() if not at.is_port)
        return " ".join(f"{at.key}: {text}" for at, text in found)

    assert "scenario: " in errors(scenario="5") and "seed: " in errors(seed="-1")
    assert "gui_hint" not in errors() and "Can't generate this block in mode" in errors()
    monkeypatch.setitem(sys.modules, "pyqtgraph", None)
    assert "apt install python3-pyqt5 python3-pyqtgraph" in errors()
