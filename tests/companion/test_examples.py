import os
import pty
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest
import yaml
from companion_tools import compile_file
from gnuradio import uavwobble as uw
from mavlink_feeds import free_address
from radios import free_addresses, requester, transmitter
from reference import ROOT, noise, ones

EXAMPLES = ROOT / "examples"
#: The examples with a window. What each claims is in claims.py.
SHOWS = ["basics/dashboard", "aircraft/log_replay", "testbench/hopping_link"]
SHOWS += ["swarm/beamforming", "swarm/correlation", "testbench/ofdm_link"]
SHOWS += ["basics/first_flowgraph", "aircraft/fly_by", "aircraft/mimo_link", "aircraft/mission"]
OTHERS = ["basics/headless", "swarm/split_main", "swarm/split_worker"]
OTHERS += ["testbench/zeromq_bridge", "aircraft/live_flight"]


def python(*words, cwd, **more):
    done = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stderr
    return done


def compiled(name, folder):
    return compile_file(EXAMPLES / f"{name}.grc", folder)


def drive(program):
    driver = ROOT / "tests/companion/drive_gui.py"
    done = python(driver, program, cwd=program.parent, timeout=200)
    assert "ran" in done.stdout
    assert not re.search("Traceback|refused|:error", done.stdout + done.stderr)


def test_no_example_is_left_out():
    found = {str(path.relative_to(EXAMPLES).with_suffix("")) for path in EXAMPLES.rglob("*.grc")}
    assert found == {*SHOWS, *OTHERS} and len(found) <= 15


def test_no_example_has_a_throttle_that_some_release_lacks_or_deprecates():
    assert [file for file in EXAMPLES.rglob("*.grc") if "blocks_throttle" in file.read_text()] == []


def test_each_canvas_fits_a_screen_with_nothing_on_top_of_anything(tmp_path):
    piled = yaml.safe_load((EXAMPLES / "basics/first_flowgraph.grc").read_text())
    places = {"samp_rate": [1590, 12], "link": [8, 12], "carrier_ghz": [620, 190]}
    for block in piled["blocks"]:
        block["states"]["coordinate"] = places.get(block["name"], block["states"]["coordinate"])
    (tmp_path / "piled.grc").write_text(yaml.safe_dump(piled))
    script, files = ROOT / "tests/companion/canvas.py", EXAMPLES.rglob("*.grc")
    faults = python(script, "piled.grc", *files, cwd=tmp_path).stdout
    assert [line for line in faults.splitlines() if not line.startswith("piled")] == []
    for fault in ("samp_rate is outside", "lies on link", "estimator crosses carrier_ghz"):
        assert fault in faults


@pytest.mark.skipif(
    not find_spec("gnuradio.grc.gui_qt"), reason="this GNU Radio has no Qt Companion"
)
def test_each_example_opens_tidily_in_the_qt_companion(tmp_path):
    script, files = ROOT / "tests/companion/canvas_qt.py", EXAMPLES.rglob("*.grc")
    faults = python(script, ROOT / "tests/frozen/fly_by-1.2.grc", *files, cwd=tmp_path).stdout
    assert [line for line in faults.splitlines() if "-1.2" not in line] == []
    assert "route lies on mast" in faults and "blank" not in faults


@pytest.mark.parametrize("name", SHOWS)
def test_example_with_a_window(name, tmp_path):
    for file in ("synthetic_hover.csv", "survey.waypoints"):
        shutil.copy(EXAMPLES / "aircraft" / file, tmp_path)
    drive(compiled(name, tmp_path))


def test_the_live_flight(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "aircraft/survey.waypoints", tmp_path)
    program, address = compiled("aircraft/live_flight", tmp_path), free_address()
    program.write_text(program.read_text().replace("udp:127.0.0.1:14551", address))
    monkeypatch.setenv("MAVLINK_ADDRESS", address)
    drive(program)


def test_headless(tmp_path):
    printed = python(compiled("basics/headless", tmp_path), cwd=tmp_path).stdout
    measured, theory = map(int, re.findall(r"(\d+) us", printed))
    assert theory == 641 and measured == pytest.approx(641, rel=0.05)


def test_headless_keeps_its_terminal_open(tmp_path):
    ours, its = pty.openpty()
    command = [sys.executable, compiled("basics/headless", tmp_path)]
    with subprocess.Popen(command, stdin=its, stdout=its) as process, open(ours, "rb", 0) as screen:
        os.close(its)
        try:
            assert b"measured" in screen.readline() and b"Press Enter" in screen.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            os.write(ours, b"\n")
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_a_swarm_split_over_two_processes(tmp_path):
    flags = "--address", *free_addresses(1)
    main, worker = (compiled(f"swarm/split_{name}", tmp_path) for name in ("main", "worker"))
    with subprocess.Popen([sys.executable, worker, *flags]) as working:
        try:
            python(main, *flags, cwd=tmp_path, timeout=100)
            assert working.wait(30) == 0
        finally:
            working.kill()
    links = [uw.Channel(uw.Scenario(los_aod_deg=10 * (i + 1)), 1e6, 1, uav=i) for i in range(4)]
    wanted = sum(link.process(ones(2e6)) for link in links)
    assert np.abs(np.fromfile(tmp_path / "swarm.cf32", np.complex64) - wanted).max() < 1e-6


def test_the_bridge_flowgraph(tmp_path):
    source, sink = free_addresses(2)
    program = compiled("testbench/zeromq_bridge", tmp_path)
    text = program.read_text().replace("tcp://127.0.0.1:2000", source)
    program.write_text(text.replace("tcp://127.0.0.1:2100", sink))
    x, heard, done = noise(11_520 * 1000), [], threading.Event()

    def listen():
        with requester(sink) as req:
            req.send(b"\xff")
            while not done.is_set():
                if req.poll(50):
                    heard.append(np.frombuffer(req.recv(), np.complex64))
                    req.send(b"\xff")

    with transmitter(source, x, [11_520]), ThreadPoolExecutor() as pool:
        pool.submit(listen)
        try:
            drive(program)
        finally:
            done.set()
    scenario = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=5, freq_hz=12))
    wanted = uw.Channel(scenario, 11.52e6, latency_samples=9).process(x[:100_000])
    assert np.array_equal(np.concatenate(heard)[:100_000], wanted)


def test_the_bridge_flowgraph_compiles_for_hardware(tmp_path):
    saved = yaml.safe_load((EXAMPLES / "testbench/zeromq_bridge.grc").read_text())
    for block in saved["blocks"]:
        block["states"]["state"] = "disabled" if "zeromq" in block["id"] else "enabled"
    (tmp_path / "radio.grc").write_text(yaml.safe_dump(saved))
    program = compile_file(tmp_path / "radio.grc", tmp_path)
    assert compile(program.read_text(), program, "exec").co_names.count("soapy") == 1


def test_pilot_spacing(tmp_path):
    printed = python(
        EXAMPLES / "testbench/pilot_spacing.py", "--flights", "30", cwd=tmp_path
    ).stdout
    low, middle, high = (np.array(line.split()[2:], float) for line in printed.splitlines()[1:])
    assert low[5] < 0.01 < middle[5] < 0.2 < high[5]
    assert (tmp_path / "pilot_spacing.png").stat().st_size > 10_000


def test_packet_errors(tmp_path):
    printed = python(EXAMPLES / "testbench/packet_errors.py", "--draws", "6", cwd=tmp_path).stdout
    hover, fly_by = (np.array(line.split()[1:], float) for line in printed.splitlines()[2:4])
    assert hover[0] > 0.9 and hover[-1] < 0.1 > fly_by[-1]
    # The fly-by comes nearer than the hover, and then goes farther.
    assert fly_by[1] < hover[1] and fly_by[2] > hover[2]
    assert (tmp_path / "uavwobble-packet-errors.png").stat().st_size > 10_000


def test_the_synthetic_log_is_what_its_script_writes(tmp_path):
    python(EXAMPLES / "aircraft/make_synthetic_hover.py", cwd=tmp_path)
    made, shipped = (
        uw.read_flight_log(f / "synthetic_hover.csv") for f in (tmp_path, EXAMPLES / "aircraft")
    )
    assert made.pitch_deg == pytest.approx(shipped.pitch_deg, abs=2e-3)
