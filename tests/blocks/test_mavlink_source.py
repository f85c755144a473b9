"""`play` into the block, on loopback."""

import contextlib
import socket

import numpy as np
import pmt
import pytest
from companion_tools import build, graph
from flowgraphs import wait_for
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from gnuradio.uavwobble._formats.mavlink import listener
from live_feeds import circling
from log_files import table
from mavlink_feeds import HOME, autopilot, free_address, in_order, second, tlog
from reference import public_file

RATES = {"attitude": 10, "global_position_int": 10, "local_position_ned": 10}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(listener, "_RETRY_S", 0.02)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "a.tlog").write_bytes(tlog(autopilot(2, **RATES)))
    return str(tmp_path / "a.tlog")


def stored(sink, count):
    wait_for(lambda: sink.num_messages() >= count)
    return [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]


@contextlib.contextmanager
def running(source):
    top, sink = gr.top_block(), blocks.message_debug()
    top.msg_connect(source, "pose", sink, "store")
    top.start()
    try:
        yield top, sink
    finally:
        top.stop()
        top.wait()


def port_of(address):
    return "127.0.0.1", int(address.rpartition(":")[2])


@pytest.mark.parametrize("protocol", ["udp", "tcp"])
def test_a_log_arrives_again_after_either_end_restarts(protocol, log):
    address = free_address(protocol)
    source = uw.mavlink_source(address)
    with running(source) as (top, sink):
        for turn in (1, 2, 3):
            assert main(["play", log, address, "--speed", "40"]) == 0
            poses = stored(sink, 20 * turn)
            if turn == 2:
                top.lock()
                top.unlock()
    place, velocity, angles = circling(1.9)
    assert len(poses) == 60 and source.origin_deg() == pytest.approx(HOME, abs=3e-7)
    assert poses[-1] == {
        "position_m": pytest.approx(place, abs=0.02),
        "velocity_mps": pytest.approx(velocity),
        "attitude_deg": pytest.approx(angles),
        "time_s": 1.9,
        "origin_deg": source.origin_deg(),
    }
    uw.mavlink_source(address)  # the port is free again


def test_a_swarm_in_grc(tmp_path):
    frames = in_order(autopilot(1, 4, **RATES), autopilot(1, 2, (100, 0, 0), **RATES))
    (tmp_path / "two.tlog").write_bytes(tlog(frames))
    values = {"address": free_address(), "system": "[4, 2]", "origin_deg": str(HOME)}
    parts = {"it": ("uavwobble_mavlink_source", values), "sink": ("blocks_message_debug", {})}
    top = build(graph(parts, [("it", "pose", "sink", "store")]), tmp_path)
    top.start()
    assert main(["play", str(tmp_path / "two.tlog"), values["address"], "--speed=40"]) == 0
    last = {pose["uav"]: pose["position_m"] for pose in stored(top.sink, 20)}
    top.stop()
    top.wait()
    assert np.subtract(last[1], last[0]) == pytest.approx((100, 0, 0), abs=0.03)


@pytest.mark.parametrize(
    ("key", "value"), [("address", "COM3"), ("system", "[1, 1]"), ("origin_deg", "(95, 0)")]
)
def test_grc_shows_a_bad_value_at_its_field(key, value):
    block = graph({"it": ("uavwobble_mavlink_source", {key: value})}).get_block("it")
    assert [name for name, field in block.params.items() if not field.is_valid()] == [key]


def test_a_real_log(capfd):
    address, path = free_address(), str(public_file("measured/sik_copter.tlog"))
    with running(uw.mavlink_source(address)) as (_, sink):
        assert main(["play", path, address, "--start=450", "--end=490", "--speed=100"]) == 0
        poses = stored(sink, 100)
    assert "played 39.9 s" in capfd.readouterr().err
    assert 3 < -min(pose["position_m"][2] for pose in poses) < 12  # it takes off


def test_a_table_is_sampled(tmp_path):
    times = np.arange(400) / 50
    place, _, angles = circling(times)
    header = "time (s),north (m),east (m),down (m),roll (deg),pitch (deg),yaw (deg)"
    (tmp_path / "a.csv").write_text(table(np.c_[times, place, angles], header))
    address, flags = (
        free_address(),
        ["--start=2", "--end=4", "--rate=5", "--system=8", "--speed=40"],
    )
    with running(uw.mavlink_source(address, 8)) as (_, sink):
        assert main(["play", str(tmp_path / "a.csv"), address, *flags]) == 0
        pose = stored(sink, 11)[-1]
    assert pose["time_s"] == 4 and pose["attitude_deg"] == pytest.approx(angles[200], abs=1e-3)
    assert pose["position_m"][:2] == pytest.approx((place[200] - place[0])[:2], abs=0.02)
    assert pose["velocity_mps"] == pytest.approx(circling(4)[1], abs=0.02)


def test_a_mission_is_played_with_its_place(tmp_path):
    rows = "0 1 0 16 0 0 0 0 47.3975 8.5455 488 1", "1 0 3 16 0 0 0 0 47.3976 8.5455 9 1"
    (tmp_path / "a.waypoints").write_text("\n".join(["QGC WPL 110", *rows]))
    address = free_address()
    with running(uw.mavlink_source(address, 1, (47.3976, 8.5455))) as (_, sink):
        assert not main(["play", str(tmp_path / "a.waypoints"), address, "--end=1", "--speed=40"])
        assert stored(sink, 20)[0]["position_m"] == pytest.approx((-11.12, 0, 0), abs=0.05)


@pytest.mark.parametrize("protocol", ["udp", "tcp"])
def test_it_sends_nothing(protocol):
    address, link = free_address(protocol), second.MAVLink(None, 1, 1)
    asking = link.heartbeat_encode(2, 3, 0, 0, 0), link.timesync_encode(0, 5)
    data = b"".join([*(m.pack(link) for m in asking), *(f for _, f in autopilot(1, **RATES))])
    with contextlib.ExitStack() as stack:
        with running(uw.mavlink_source(address)) as (_, sink):
            if protocol == "tcp":
                aircraft = stack.enter_context(socket.create_server(port_of(address))).accept()[0]
            else:
                aircraft = socket.socket(type=socket.SOCK_DGRAM)
                aircraft.connect(port_of(address))
            stack.enter_context(aircraft).send(data)
            stored(sink, 10)
        aircraft.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            assert aircraft.recv(99) == b""


def test_play_keeps_its_pace_and_sends_only_poses(tmp_path, monkeypatch):
    link = second.MAVLink(None, 255, 0)
    arm = link.command_long_encode(1, 1, 400, 0, 1, 0, 0, 0, 0, 0, 0).pack(link)
    frames = autopilot(2, local_position_ned=2)
    others = [(0.2, arm), (0.3, link.heartbeat_encode(6, 8, 0, 0, 0).pack(link))]
    (tmp_path / "a.tlog").write_bytes(tlog(in_order(frames, others))[:-3])
    waits = []
    monkeypatch.setattr("time.monotonic", lambda: sum(waits))
    monkeypatch.setattr("time.sleep", waits.append)
    with socket.socket(type=socket.SOCK_DGRAM) as heard:
        heard.bind(("127.0.0.1", 0))
        address = f"udp:127.0.0.1:{heard.getsockname()[1]}"
        assert main(["play", str(tmp_path / "a.tlog"), address, "--speed=0.5"]) == 0
        assert [heard.recv(999) for _ in range(3)] == [frame for _, frame in frames[:3]]
    assert waits == pytest.approx([0, 1, 1])


@pytest.mark.parametrize(("protocol", "text"), [("udp", "output add"), ("tcp", "refused")])
def test_silence_is_explained_once(protocol, text, monkeypatch):
    monkeypatch.setattr(listener, "PATIENCE_S", 0.01)
    source, told, looks = uw.mavlink_source(free_address(protocol)), [], []
    explain = source._listener._explain
    source._log = lambda level, text: told.append(text)
    source._listener._explain = lambda: looks.append(explain())
    with running(source):
        wait_for(lambda: len(looks) > 5)
    assert len(told) == 1 and "no pose has come" in told[0] and text in told[0]


def test_a_port_that_is_taken_is_refused():
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        station.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match="forward a copy"):
            uw.mavlink_source(f"udp:127.0.0.1:{station.getsockname()[1]}")


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("--speed=0", "speed must be"),
        ("--start=9", "no pose between --start and --end"),
        ("--rate=5", "takes no --rate"),
        ("--system=2", "no position of system 2"),
    ],
)
def test_play_refuses(flag, text, log, capsys):
    assert main(["play", log, free_address(), flag]) == 1
    assert text in capsys.readouterr().err
