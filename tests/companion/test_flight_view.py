"""The Flight View in real flowgraphs and on a bridge, read from what its widgets show."""

import contextlib
import gc
import signal
import subprocess
import sys

import numpy as np
import pmt
import pytest
import yaml
import zmq
from claims import number, until
from companion_tools import graph
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._bridge.watcher import Watcher
from gnuradio.uavwobble._cli.main import main
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Settings
from gnuradio.uavwobble._views.flight import FlightPanel
from mission_files import HOME
from PyQt5 import Qt
from PyQt5.QtTest import QTest
from pytest import approx
from radios import Radio, free_addresses, radios
from reference import ones
from terrain_files import ridge, write_tif

pytestmark = pytest.mark.usefixtures("application")
RATE, WAVELENGTH_M = 10_000, 0.299792458
#: It circles 100 m east of a mast, 30 m above its top.
FLIGHT = uw.Scenario(
    1e9,
    uw.Gaussian(band_hz=(0.5, 10)),
    track=uw.Track.circle((0, 100, -40), 50, 10),
    airframe=None,
    ground=uw.Ground((0, 0, -10), reflection="wet", scatter_radius_m=50),
    path_loss=uw.PathLoss(),
    drift=None,
)


def geometry(times):
    """North, east, the free-space gain in dB, and the Doppler shift."""
    north, east = 50 * np.cos(times / 5), 100 + 50 * np.sin(times / 5)
    distance = np.sqrt(north**2 + east**2 + 30**2)
    shift = -1000 * np.cos(times / 5) / distance / WAVELENGTH_M
    return north, east, 20 * np.log10(WAVELENGTH_M / (4 * np.pi * distance)), shift


@contextlib.contextmanager
def watched(*channels, speed=4, control=True):
    top, view = gr.top_block(), uw.flight_view()
    for channel in channels:
        throttle = blocks.throttle(8, speed * RATE)
        top.connect(blocks.vector_source_c([1], True), throttle, channel, blocks.null_sink(8))
        for port in range(1, channel.input_signature().min_streams()):
            top.connect(throttle, (channel, port))
        top.msg_connect(channel, "state", view, "state")
        if control:
            top.msg_connect(view, "control", channel, "control")
    panel = view.qwidget()
    panel.show()
    top.start(500)
    try:
        until(lambda: clock(panel) > 0)
        yield panel
        assert "cannot be drawn" not in panel.warnings.text()
    finally:
        top.stop()
        top.wait()


def clock(panel):
    return float(panel.transport.clock.text().partition(" ")[0] or "nan")


def click(slider, share):
    place = Qt.QPoint(round(share * slider.width()), slider.height() // 2)
    QTest.mouseClick(slider, Qt.Qt.LeftButton, pos=place)


def pause(panel):
    panel.transport.pause.click()
    until(lambda: "paused" in panel.headline.text())


def test_a_flight_is_drawn_as_its_geometry_says():
    lone = uw.Scenario(**vars(FLIGHT) | {"ground": uw.Ground((0, 0, -10)), "k_factor": np.inf})
    with watched(uw.channel_cc(lone, RATE, noise_dbfs=-90), speed=8) as panel:
        until(lambda: clock(panel) > 4)
        pause(panel)
    times, gain = panel.gain.lines[0].getData()
    north, east, free_space, shift = geometry(times)
    assert len(times) > 3 and gain == approx(free_space, abs=0.05)
    assert panel.doppler.lines[0].getData()[1] == approx(
        shift, abs=0.2
    )  # the antenna is off centre
    assert panel.snr.lines[0].getData()[1][2:] == approx(free_space[2:] + 90, abs=0.05)
    assert panel.altitude.lines[0].getData()[1] == approx(40)
    assert np.array(panel.map.lines[0].getData()) == approx(np.array([east, north]), abs=0.01)
    (uav,), (station,) = panel.map.uavs, panel.map.stations
    assert (uav.x(), uav.y(), station.x(), station.y()) == approx((east[-1], north[-1], 0, 0), 1e-3)
    assert uav.shape.rotation() % 360 == approx(90 + np.degrees(times[-1] / 5), abs=5)
    x, y = (values[:-1] for values in panel.map.routes.getData())
    assert np.hypot(x - 100, y) == approx(50, abs=0.01) and np.ptp(y) == approx(100, abs=0.1)
    across, up = panel.map.plot.getViewBox().viewPixelSize()
    assert across == approx(up, rel=0.01) and panel.map.ranges["bottom"][0] < 0
    assert number(panel.headline) == approx(np.hypot(np.hypot(north, east), 30)[-1], abs=0.6)
    assert number(panel.gain.value) == approx(free_space[-1], abs=0.1)
    assert panel.transport.clock.text().endswith("of 31.4 s") and panel.warnings.isHidden()


def test_hills_are_drawn_and_said_to_block(tmp_path):
    hills = uw.read_terrain(write_tif(tmp_path / "hills.tif"))
    track = uw.Track.waypoints([(1900, 0, -100), (3000, 0, -100)], 100, 50)
    ground = uw.Ground(location_deg=HOME[:2])
    scenario = uw.Scenario(1e8, track=track, ground=ground, terrain=hills)
    with watched(uw.channel_cc(scenario, RATE), speed=8) as panel:
        until(lambda: clock(panel) > 9)
        pause(panel)
    assert "Behind hills" in panel.headline.text() and "ground takes" in panel.detail.text()
    land, blocked = (band.path().boundingRect() for band in panel.altitude.bands)
    assert land.left() < blocked.left() and blocked.bottom() < ridge(2000, 0) - HOME[2]


def test_pause_restart_and_seek_reach_the_channel():
    channel = uw.channel_cc(FLIGHT, RATE)
    with watched(channel) as panel:
        pause(panel)
        held, written = channel.state()["time_s"], channel.nitems_written(0)
        until(lambda: channel.nitems_written(0) > written + RATE / 2)
        assert channel.state()["time_s"] == held == approx(clock(panel), abs=0.06)
        click(panel.transport.slider, 0.5)
        until(lambda: clock(panel) == approx(5 * np.pi, abs=0.2))
        assert channel.state()["position_m"] == approx((-50, 100, -40), abs=2)
        assert np.isnan(panel.gain.lines[0].getData()[1][-2])  # no line joins the two times
        # The mirror ray comes from the mast's image, 20 m below its top.
        detour_ns = (np.hypot(111.8, 50) - np.hypot(111.8, 30)) / 0.2998
        assert panel.paths.dots.getData()[0].max() == approx(detour_ns, abs=0.7)
        assert "no noise" in panel.snr.note.text()
        panel.transport.restart.click()
        until(lambda: clock(panel) == 0)
        assert np.nanmax(panel.gain.lines[0].getData()[0]) == 0
        assert panel.transport.pause.text() == "Resume"
        panel.transport.pause.click()
        until(lambda: clock(panel) > 0)


def test_the_papers_hover_shows_its_wobble_and_fading():
    hover = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=4, freq_hz=12))
    with watched(uw.channel_cc(hover, RATE), control=False) as panel:
        until(lambda: clock(panel) > 1.5)
    assert panel.headline.text() == "Hovering" and panel.wobble.isVisible()
    assert not panel.transport.pause.isEnabled() and "control port" in panel.transport.note.text()
    ago, pitch = panel.wobble.lines[0].getData()
    (history,) = panel.links.values()
    samples = np.rint((history.state["flight_time_s"] + ago) * RATE).astype(int)
    played = uw.Channel(hover, RATE).process(ones(samples[-1] + 1))[samples]
    assert np.ptp(ago) == approx(1, abs=0.05) and "Pitch ±4.0°" in panel.wobble.value.text()
    assert np.count_nonzero(np.diff(pitch > 0)) == approx(24, abs=1)
    assert panel.fading.lines[0].getData()[1] == approx(20 * np.log10(np.abs(played)), abs=1e-3)
    assert np.array([1, 1j]) @ panel.phasor.dots.getData() == approx(played, abs=5e-4)
    QTest.mouseClick(panel.tabs, Qt.Qt.LeftButton, pos=panel.tabs.tabRect(0).center())
    panel.refresh()
    assert panel.map.isVisible() and panel.attitude.bands[1].boundingRect().height() == approx(
        8, 0.02
    )


def test_a_swarm_and_a_second_channel_share_a_view():
    places = [(40 * n, 0, -20 - n) for n in range(1, 12)]
    swarm = [
        uw.Scenario(1e8, uav_position_m=place, ground=uw.Ground(), drift=None) for place in places
    ]
    many = uw.swarm_channel_cc(swarm[:10], RATE, topology="sum")
    with watched(many, uw.channel_cc(swarm[10], RATE, uav=10), speed=1) as panel:
        until(lambda: len(panel.map.uavs) == 11)
        assert {marker.name.text(): marker.y() for marker in panel.map.uavs} == {
            str(n): place[0] for n, place in enumerate(places)
        }
        panel.link.setCurrentText("UAV 9")
        until(lambda: number(panel.altitude.value) == 30)
        assert sum(len(line.getData()[0]) > 0 for line in panel.gain.lines) == 3  # 8, 9 and 10


def test_the_antennas_of_one_uav_fade_side_by_side():
    hover, pair = uw.Scenario(wobble=uw.Gaussian()), [uw.Antenna((0, y, 0)) for y in (-0.3, 0.3)]
    with watched(uw.array_channel_cc(hover, pair, RATE, topology="sum")) as panel:
        until(lambda: len(panel.fading.lines) == 2 and len(panel.fading.lines[0].getData()[0]))
    assert [panel.link.itemText(n) for n in (0, 1)] == ["UAV 0, link 0", "UAV 0, link 1"]
    for line, antenna in zip(panel.fading.lines, pair[::-1]):
        ago, level = line.getData()
        now_s = next(iter(panel.links.values())).state["flight_time_s"]
        gains, _ = uw.paths(
            uw.Scenario(wobble=uw.Gaussian(), antenna=antenna), (now_s + ago).clip(0)
        )
        assert level == approx(20 * np.log10(np.abs(gains.sum(axis=1))), abs=0.01)


def test_a_window_grows_unless_the_user_has_sized_it(tmp_path):
    """Companion's programs restore the last run's size, which may have been for a smaller view."""
    settings = Qt.QSettings(str(tmp_path / "a.ini"), Qt.QSettings.IniFormat)
    heights, size = [], Qt.QSize()
    for make, restored in ((uw.coherence_view, None), (uw.flight_view, 0), (uw.flight_view, -100)):
        window, view = Qt.QWidget(), make()
        window.settings = settings
        Qt.QVBoxLayout(window).addWidget(view.qwidget())
        if restored is not None:
            window.resize(size + Qt.QSize(0, restored))
        window.show()
        QTest.qWait(20)
        heights.append((size := window.size()).height())
    assert heights[0] < heights[1] == heights[2] + 100


def test_a_live_flight_drops_the_plan_and_the_slider():
    channel = uw.channel_cc(FLIGHT, RATE)
    with watched(channel) as panel:
        channel.set_pose((300, 400, -10), (0, 0, 0))
        until(lambda: panel.headline.text() == "500 m from the station (live)")
        assert not len(panel.map.routes.getData()[0]) and panel.transport.slider.isHidden()
        assert panel.map.lines[0].getData()[0] == approx(400)
        channel.update(k_factor=-1)
        until(lambda: "Change refused: k_factor" in panel.warnings.text())
        pause(panel)


def test_a_replay_has_paths_but_no_aircraft_and_a_bypass_has_no_channel():
    times = np.arange(0, 60, 0.01)
    gains = np.exp(2j * np.pi * np.outer(times, [5, -3])) * [1, 0.1]
    channel = uw.channel_cc(uw.Replay(times, gains, np.tile([1e-6, 3e-6], (len(times), 1))), RATE)
    with watched(channel) as panel:
        assert panel.headline.text() == "Replayed paths" and panel.map.isHidden()
        assert np.ravel(panel.paths.dots.getData()) == approx([0, 2000, 0, -20], abs=0.01)
        assert panel.paths.value.text() == "2, 200 ns RMS spread"
        assert number(panel.doppler.value) == 5
        assert panel.transport.clock.text().endswith("of 60.0 s")
        channel.set_enabled(False)
        until(lambda: "bypassed" in panel.headline.text())
        assert number(panel.doppler.value) == 0 and panel.paths.value.text() == "1, flat"
        panel.tabs.setCurrentIndex(1)
        until(lambda: "bypass" in panel.fading.note.text())


def test_a_hidden_view_misses_nothing():
    with watched(uw.channel_cc(FLIGHT, RATE)) as panel:
        panel.hide()
        (history,), shown = panel.links.values(), clock(panel)
        until(lambda: history.state["time_s"] > shown + 1)
        assert clock(panel) == shown and not np.isnan(history.rows[:, 0]).any()


@pytest.mark.parametrize(("message", "said"), [(5, "must be dicts"), ({"a": 1}, "state port")])
def test_a_wrong_message_is_named(message, said):
    top, view = gr.top_block(), uw.flight_view()
    top.msg_connect(blocks.message_strobe(pmt.to_pmt(message), 10), "strobe", view, "state")
    view.qwidget().show()
    top.start()
    until(lambda: said in view.qwidget().warnings.text())
    top.stop()
    top.wait()
    assert view.qwidget().headline.text() == "waiting"


def test_memory_stays_level():
    mixer, panel = Mixer([Settings(FLIGHT, 1000)]), FlightPanel(lambda: None, print)
    panel.show()
    mixer.play([ones(200)], [ones(200)])
    first = mixer.report(0, 0) | {"snr_db": 3.0}

    def fly(start, count):
        for step in range(start, start + count, 50):
            moved = [{"sample": 200 * n, "flight_time_s": n / 5} for n in range(step, step + 50)]
            for each in moved:
                each["trace_times_s"] = first["trace_times_s"] + each["flight_time_s"] - 0.2
            panel.draw({"states": [first | each for each in moved], "connected": True})
            panel.grab()
        gc.collect()
        (history,) = panel.links.values()
        items = sum(len(view.scene().items()) for view in panel.findChildren(Qt.QGraphicsView))
        return len(gc.get_objects()), items, len(history.rows), len(history.trace)

    before, *_, after = (fly(*part) for part in ((0, 900), (900, 200), (1100, 200)))
    assert after[0] < before[0] + 50 and after[1:] == approx(before[1:], abs=1)
    assert panel.gain.ranges["bottom"][0] > 200


def test_the_dialog_marks_a_wrong_time_axis():
    block = graph({"it": ("uavwobble_flight_view", {"span_s": "-1"})}).get_block("it")
    assert "span_s" in [at.key for at, _ in block.iter_error_messages()]


@contextlib.contextmanager
def started(*words, **more):
    command = [sys.executable, *words]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **more) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_bridge_is_seen_and_steered(tmp_path):
    ends, (control,) = radios("cell", "drone"), free_addresses(1)
    uw.save_scenario(FLIGHT, tmp_path / "flight.yaml")
    ends["drone"] |= {"noise_dbfs": -90, "rx_gain_db": 40}
    links = [{"ground": "cell", "uav": "drone", "scenario": "flight.yaml"}]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "timeout_s": 0}
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(network))
    bridge = "-m", "gnuradio.uavwobble", "bridge", "--network=net.yaml", f"--control={control}"
    x = ones(3 * RATE)
    with (
        started(*bridge, cwd=tmp_path),
        Watcher(control) as watcher,
        Radio(ends["cell"], x, until=0) as cell,
        Radio(ends["drone"], x, until=0) as drone,
    ):
        panel = FlightPanel(watcher.newest, watcher.send)
        panel.show()
        until(lambda: panel.headline.text() == "116 m from cell")
        assert [panel.link.itemText(n) for n in (0, 1)] == ["cell to drone", "drone to cell"]
        cell.until = drone.until = 2 * RATE
        until(lambda: clock(panel) >= 2 and drone.received >= 2 * RATE)
        times, *gains = panel.links[0, 0].trace[-200:, :3].T
        assert len(times) == 200 and len(panel.map.routes.getData()[0]) > 100
        assert 10 * np.log10(np.square(gains).sum(axis=0).mean()) == approx(geometry(2)[2], abs=3)
        assert number(panel.snr.value) == approx(number(panel.gain.value) + 90, abs=0.2)
        pause(panel)
        click(panel.transport.slider, 0.5)
        until(lambda: panel.map.uavs[0].y() == approx(-50, abs=0.5))
        watcher.send({"flight_time_s": -1})
        until(lambda: "Flight_time_s must" in panel.warnings.text())


def test_it_says_when_no_bridge_answers_and_leaves_a_radio_alone(monkeypatch):
    monkeypatch.setattr("gnuradio.uavwobble._bridge.watcher._PATIENCE_S", 0.3)
    (address,) = free_addresses(1)
    with Watcher(address) as watcher, zmq.Context() as context, context.socket(zmq.REP) as radio:
        until(lambda: "no bridge answers" in str(watcher.newest()["warnings"]))
        radio.bind(address)
        while watcher._thread.is_alive():
            if radio.poll(20):
                radio.recv()
                radio.send(ones(10))
        assert "not a bridge's --control" in watcher.newest()["warnings"][0]


#: The command, which speaks up once its window is open.
COMMAND = """
import sys
from PyQt5 import Qt
from gnuradio.uavwobble._cli.main import main
application = Qt.QApplication([])
Qt.QTimer.singleShot(0, lambda: print("open", flush=True))
if sys.argv[2] == "close":
    Qt.QTimer.singleShot(50, application.closeAllWindows)
sys.exit(main(["view", sys.argv[1]]))
"""


@pytest.mark.parametrize(("way", "status"), [("close", 0), ("interrupt", 130)])
def test_closing_and_ctrl_c_end_the_command(way, status):
    with started("-c", COMMAND, *free_addresses(1), way, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == "open\n"
        if way == "interrupt":
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == status


def test_the_command_says_what_is_missing(monkeypatch, capsys):
    assert main(["view", "2200"]) == 1 and "like tcp://" in capsys.readouterr().err
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(["view", *free_addresses(1)]) == 1 and "no display" in capsys.readouterr().err
    code = "import sys; sys.modules['PyQt5'] = None\nimport gnuradio.uavwobble.__main__"
    done = subprocess.run(
        [sys.executable, "-c", code, "view", *free_addresses(1)], capture_output=True, text=True
    )
    assert done.returncode == 1 and "apt install python3-pyqt5" in done.stderr
