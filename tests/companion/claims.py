"""What each example with a window claims. Arguments after `top` name the blocks to listen to."""

import re
import time

import numpy as np
from gnuradio import blocks
from gnuradio import uavwobble as uw
from PyQt5 import Qt
from pytest import approx


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "the example did not get there"
        Qt.QApplication.processEvents()
        time.sleep(0.02)


class Tap:
    """Listens to a block's stream of floats."""

    def __init__(self, top, name):
        self.sink = blocks.vector_sink_f()
        top.connect(getattr(top, name), self.sink)

    def take(self, count, skip=0):
        start = len(self.sink.data()) + skip
        until(lambda: len(self.sink.data()) >= start + count)
        return np.array(self.sink.data()[start : start + count])


def milliseconds(text):
    """The first time in a text, or NaN."""
    found = re.search(r"([\d.]+) (µs|ms)", text)
    return float(found[1]) / (1e3 if found[2] == "µs" else 1) if found else np.nan


def agrees(top, rel=0.05):
    """Waits until the view shows the present scenario's time twice, and gives it in ms."""
    view = top.view.qwidget()
    wanted = 1e3 * uw.theory.flight_coherence_time(top.channel.scenario())
    until(
        lambda: (
            "±" in view.answer.text()
            and milliseconds(view.answer.text()) == approx(wanted, rel=rel)
            and milliseconds(view.detail.text()) == approx(wanted, rel=0.006)
        )
    )
    return wanted


def dashboard(top):
    view, before = top.view.qwidget(), agrees(top)
    top.set_carrier_ghz(18)
    assert agrees(top) < before / 2
    top.set_wobble("wiener")
    slow = agrees(top)
    top.set_wobble_hz(24)
    assert agrees(top) == approx(slow / 2, rel=0.01)
    top.set_wobble("sinusoidal")
    top.set_pitch_deg(0)
    until(lambda: "Theory: never falls" in view.detail.text())
    top.set_carrier_ghz(40)
    top.set_drifting(True)
    until(lambda: re.match(r"Theory: [\d.]+ ms", view.detail.text()))


def first_flowgraph(top):
    assert agrees(top) == approx(0.641, rel=0.01)


def log_replay(top):
    before = agrees(top)
    top.set_carrier_ghz(56)
    changed = top.channel.nitems_written(0)
    assert agrees(top, 0.15) == approx(before / 2, rel=0.1)
    # The mean holds no more than has come since the change.
    assert top.estimator._core.elapsed_s < (top.channel.nitems_written(0) - changed + 8192) / 50e3


def array_beam(top, db):
    assert db.take(1000).min() < -3
    top.set_rms_deg(0)
    assert db.take(50, skip=200) == approx(0, abs=1)


def fly_by(top, dbm):
    """Against the geometry: the UAV starts 70 m south of the mast, where its first turn ends."""
    until(lambda: len(dbm.sink.data()) > 140)
    north = -70 + 20 * (np.arange(140) + 0.5) / 20
    distance = np.sqrt(north**2 + 20**2 + 20**2)
    free_space = 20 - 20 * np.log10(4 * np.pi * distance * 5.8e9 / 299_792_458)
    excess = np.array(dbm.sink.data()[:140]) - free_space
    assert excess.reshape(7, 20).mean(axis=1) == approx(0, abs=1)  # the mirror ray evens out
    assert "Doppler -" in top.where and top.waterfall.nitems_read(0) > 0


def mimo_link(top, sinr_db):
    assert np.median(sinr_db.take(1000)) < 22
    top.set_age_ms(0)
    assert np.median(sinr_db.take(500, skip=400)) == approx(30, abs=1.5)
    top.set_age_ms(5)
    top.set_wobble_deg(0)
    assert np.median(sinr_db.take(500, skip=400)) == approx(30, abs=1.5)


def beamforming(top, slow, theory):
    # Wiener wobble of a lone ray: |R|^2 = exp(-(2 pi arm cos(angle) / wavelength)^2 age).
    rate = (2 * np.pi * 0.4 * np.cos(np.radians(20)) * 6e9 / 299_792_458) ** 2
    for age_ms in (0, 0.3, 3):
        top.set_age_ms(age_ms)
        gain = 4 + 12 * np.exp(-rate * age_ms / 1e3)
        assert theory.take(1, skip=60) == approx(gain, rel=0.01)
        assert slow.take(50, skip=110).mean() == approx(gain, abs=0.8)


def correlation(top):
    view = top.view.qwidget()

    def column(number):
        rows = range(view.table.rowCount())
        return [milliseconds(view.table.item(row, number).text()) for row in rows]

    until(lambda: column(1) and column(1) == approx(column(2), rel=0.05))
    assert column(2)[0] == 5.17  # the paper's hover
    assert np.all(np.diff(column(1)) < 0)  # more pitch, a shorter time
    until(lambda: top.estimator.max_off_diagonal() < 0.15)
    until(lambda: view.heat_map.image.image == approx(np.eye(4), abs=0.15))


def ofdm_link(top):
    def lost(packets):
        count = top.loss
        settled = count.received + count.lost + 20
        until(lambda: count.received + count.lost > settled)
        before = count.lost, count.received + count.lost
        until(lambda: count.received + count.lost > before[1] + packets)
        return (count.lost - before[0]) / (count.received + count.lost - before[1])

    assert lost(100) < 0.05
    assert agrees(top) > 4 * 0.8  # symbols
    top.set_carrier_ghz(28)
    assert lost(60) > 0.6
    top.set_enabled(False)
    assert lost(200) == 0


def zeromq_bridge(top):
    until(lambda: top.channel.nitems_written(0) > 1e5)
