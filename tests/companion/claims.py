"""What each example with a window claims. Arguments after `top` name the blocks to listen to."""

import os
import re
import subprocess
import sys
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
            "±" in view.headline.text()
            and milliseconds(view.headline.text()) == approx(wanted, rel=rel)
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
    top.set_carrier_ghz(3)
    assert agrees(top, 0.15) == approx(4 * 0.641, rel=0.02)


def log_replay(top):
    before = agrees(top)
    top.set_carrier_ghz(56)
    changed = top.channel.nitems_written(0)
    assert agrees(top, 0.15) == approx(before / 2, rel=0.1)
    # The mean holds no more than has come since the change.
    assert top.estimator._core.elapsed_s < (top.channel.nitems_written(0) - changed + 8192) / 50e3


def hopping_link(top, waited):
    """About as many packets are lost either way, but without hops they are lost in long runs."""
    hopping_ms = waited.take(1000)
    assert 0.05 < 1 - 4 / hopping_ms.mean() < 0.25 and hopping_ms.max() < 25
    top.set_hopping(False)
    until(lambda: waited.take(100).max() > 50)
    top.set_hopping(True)
    top.set_snr_db(30)
    until(lambda: waited.take(100) == approx(4, abs=1e-3))


def number(label):
    return float(re.search(r"-?[\d.]+", label.text().replace("−", "-"))[0])


def seek(top, time_s):
    """Pauses there, and gives the view."""
    view = top.view.qwidget()
    top.channel.update(paused=True, flight_time_s=time_s)
    until(lambda: view.transport.clock.text().startswith(f"{time_s:.1f} s"))
    return view


def fly_by(top):
    """It is nearest after three quarters of its circle, 20 m west of the mast and 20 m above it."""
    view = seek(top, 1.5 * np.pi * 80 / 15)
    free_space = 20 * np.log10(299_792_458 / 6e9 / (4 * np.pi * np.hypot(20, 20)))
    assert view.headline.text() == "28 m from the station (paused)"
    assert number(view.gain.value) == approx(free_space, abs=0.8)  # the mirror ray adds to it
    until(view.snr.value.text)  # a state may come before the first samples, which give the level
    assert number(view.snr.value) == approx(number(view.gain.value) + 110, abs=0.15)
    assert number(seek(top, 21).doppler.value) == approx(210, abs=5)
    assert number(seek(top, 29.3).doppler.value) == approx(-210, abs=5)
    roll = top.channel.state()["attitude_deg"][0]
    top.set_speed_mps(25)
    until(lambda: number(view.doppler.value) == approx(-350, abs=10))
    assert top.channel.state()["attitude_deg"][0] > roll + 15
    top.set_height_m(100)
    until(lambda: number(view.altitude.value) == 100)
    view.transport.pause.click()
    until(lambda: "paused" not in view.headline.text())


def mission(top):
    """The spectrum of what is received is the frequency response of the paths in the view."""
    view = seek(top, 30)
    assert number(view.altitude.value) == 50 and view.paths.value.text().startswith("14,")
    assert np.nanmax(view.map.routes.getData()[1]) == approx(278, abs=1)  # 0.0025 deg north
    assert (view.map.stations[0].x(), view.map.stations[0].y()) == approx((-38, 189), abs=1)
    probe = blocks.probe_signal_vc(256)
    top.lock()
    top.connect(top.channel, blocks.stream_to_vector(8, 256), probe)
    top.unlock()
    until(lambda: probe.nitems_read(0) > 400)
    ((_, history),) = view.links.items()
    turns = np.outer(np.fft.fftfreq(256, 1 / 1.92e6), history.state["path_delays_s"])
    wanted = np.abs(np.exp(-2j * np.pi * turns) @ history.state["path_gains"])
    found, inner = np.abs(np.fft.fft(probe.level())) / 16, np.r_[:100, 156:256]
    assert found[inner] == approx(wanted[inner], abs=0.06 * wanted.mean())
    assert np.ptp(wanted) > 0.3 * wanted.mean()
    longest = view.paths.dots.getData()[0].max()
    top.set_spread_ns(30)
    until(lambda: view.paths.dots.getData()[0].max() < longest / 5)


def live_flight(top):
    """The command in the flowgraph's comment, from the middle of the mission's first long leg."""
    view, address = top.view.qwidget(), os.environ["MAVLINK_ADDRESS"]
    until(lambda: view.headline.text() == "156 m from the station")
    command = [sys.executable, "-m", "gnuradio.uavwobble", "play", "survey.waypoints", address]
    with subprocess.Popen([*command, "--start=26", "--end=34"]) as playing:
        try:
            until(lambda: "(live)" in view.headline.text() and "15.0 m/s" in view.detail.text())
        finally:
            playing.kill()
    assert view.map.uavs[0].x() == approx(53, abs=1) and number(view.altitude.value) == 50


def mimo_link(top, sinr_db):
    assert np.median(sinr_db.take(1000)) < 22
    top.set_age_ms(0)
    until(lambda: np.median(sinr_db.take(500, skip=400)) == approx(30, abs=1.5))
    top.set_age_ms(5)
    top.set_wobble_deg(0)
    until(lambda: np.median(sinr_db.take(500, skip=400)) == approx(30, abs=1.5))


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
