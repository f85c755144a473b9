"""Times a channel and an estimator at full speed, with both views open and without."""

from __future__ import annotations

import gc
import os
import statistics
import time

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from cases import RATE
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from PyQt5 import Qt

SECONDS, PAIRS, LEAST = 3, 5, 0.85
CASES = {
    "a hover": uw.Scenario(wobble=uw.Wiener()),
    "a flight": uw.Scenario(
        wobble=uw.Gaussian(), track=uw.Track.circle((0, 50, -40), 80, 15), ground=uw.Ground()
    ),
}


def run_for(seconds: float) -> None:
    Qt.QTimer.singleShot(int(1000 * seconds), application.quit)
    application.exec()


def speed(scenario: uw.Scenario, with_views: bool) -> float:
    """In samples a second, while Qt's loop runs as it does in a generated program.

    The clock starts once the Coherence View has worked out its theory.
    """
    top = gr.top_block()
    channel, estimator = uw.channel_cc(scenario, RATE), uw.acf_estimator(RATE, 0.05)
    top.connect(blocks.vector_source_c([1] * 4096, True), channel, estimator)
    if with_views:
        views = uw.coherence_view(scenario), uw.flight_view()
        top.msg_connect(estimator, "results", views[0], "results")
        top.msg_connect(channel, "state", views[1], "state")
        for view in views:
            view.qwidget().show()
    top.start()
    run_for(1)
    while with_views and "Theory: waiting" in views[0].qwidget().detail.text():
        run_for(0.25)
    marks = []
    for seconds in (0.5, SECONDS):
        run_for(seconds)
        marks.append((channel.nitems_written(0), time.perf_counter()))
    top.stop()
    top.wait()
    application.closeAllWindows()
    gc.collect()  # widgets must end in this thread
    (first, start), (last, end) = marks
    return (last - first) / (end - start)


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)  # the estimator would warn of the flight
    application = Qt.QApplication([])
    for name, case in CASES.items():
        ratios = [speed(case, True) / speed(case, False) for _ in range(PAIRS)]
        ratio = statistics.median(ratios)
        print(
            f"With both views open, {name} keeps {ratio:.0%} of its speed ({min(ratios):.0%} to "
            f"{max(ratios):.0%}). Needed: {LEAST:.0%}{' SHORT' * (ratio < LEAST)}"
        )
