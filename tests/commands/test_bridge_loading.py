"""A running bridge reads large inputs in a helper process, and nothing shows it but the timing."""

import contextlib
import gc
import json
import os
import pickle
import signal
import subprocess
import sys
import warnings
import weakref
from functools import partial

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base import offload
from gnuradio.uavwobble._base.offload import LARGE_BYTES, offloaded, offloading
from gnuradio.uavwobble._base.wording import named, naming
from gnuradio.uavwobble._cli.console import BridgeCommands
from gnuradio.uavwobble._formats.flight_logs import log
from gnuradio.uavwobble._formats.scenarios.fields import plain
from log_files import table
from radios import radios
from reference import ones

HEADER = "time (s),north (m),east (m),down (m),roll (deg),pitch (deg),yaw (deg)"


@pytest.fixture
def helpers(monkeypatch):
    """The processes that have been started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    return started


def cell():
    links = [{"ground": "cell", "uav": name} for name in "abc"]
    scenario = uw.Scenario(1e8, ground=uw.Ground((200, 0, -10)), uav_position_m=(0, 0, -5))
    ends = radios("cell", *"abc")
    return uw.Bridge(
        network={"samp_rate": 1e4, "radios": ends, "links": links, "scenario": scenario}
    )


def scenarios(bridge):
    return [link.settings.scenario for link in bridge._exchange.air.network.links]


def circling(count):
    t = np.arange(count) / 20
    way = 100 * np.cos(t / 10), 100 * np.sin(t / 10), -t / 100
    return np.transpose([t, *way, 3 * np.sin(t), np.cos(2 * t), np.degrees(t / 10) % 360]).round(4)


def test_only_a_large_input_within_the_block_goes_to_a_helper(helpers):
    assert offloaded(os.getpid, large=True) == os.getpid()
    with offloading():
        assert offloaded(os.getpid, large=False) == os.getpid()
        assert offloaded(os.getpid, large=True) == helpers[0].pid != os.getpid()
    assert len(helpers) == 1 and helpers[0].returncode is not None


@pytest.mark.filterwarnings("error")
def test_arrays_of_any_size_and_order_come_back_as_they_went():
    table = np.arange(60_000.0).reshape(-1, 3)
    given = [table, table.T, table[::2], table[:5], table[:0], table.astype(np.complex64)]
    given[-1].flags.writeable = False
    with offloading():
        found = offloaded(partial(list, given), large=True)
    for ours, theirs in zip(found, given, strict=True):
        assert np.array_equal(ours, theirs) and ours.dtype == theirs.dtype
        assert ours.flags.writeable == theirs.flags.writeable


@pytest.mark.filterwarnings("error")
def test_what_a_reader_prints_does_not_spoil_its_answer():
    with offloading():
        assert offloaded(partial(os.write, 1, b"bad header\n"), large=True) == 11


@pytest.mark.parametrize("fault", [(sys, "executable", "/missing"), (offload, "_START", "exit(1)")])
def test_without_a_helper_it_warns_and_reads_here(fault, monkeypatch):
    monkeypatch.setattr(*fault)
    with offloading(), pytest.warns(UserWarning, match="streams may stall"):
        assert offloaded(os.getpid, large=True) == os.getpid()


def test_the_helper_names_arguments_as_its_caller_does():
    with offloading(), naming({"start_s": "--start"}):
        assert offloaded(partial(named, "start_s"), large=True) == "--start"


@pytest.mark.filterwarnings("ignore")
def test_a_file_that_only_this_process_can_name_is_read_here(tmp_path):
    (file := tmp_path / "long.csv").write_text(table(circling(5000), HEADER))
    with open(file) as opened, cell() as bridge:
        bridge.update(track_path=f"/dev/fd/{opened.fileno()}")
    assert scenarios(bridge)[0].track == uw.read_flight_track(file)


def test_a_refused_input_is_freed_at_once():
    given = np.ones(5)
    freed = weakref.ref(given)
    gc.disable()
    with offloading(), contextlib.suppress(ValueError):
        offloaded(partial(np.reshape, given, 4), large=True)
    del given
    left = freed()
    gc.enable()
    assert left is None


@pytest.mark.filterwarnings("error")
def test_the_helper_outlives_a_ctrl_c_that_its_caller_handles():
    with offloading():
        assert offloaded(partial(signal.raise_signal, signal.SIGINT), large=True) is None


def test_ctrl_c_ends_the_helper(helpers, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(pickle, "load", interrupted)
    with offloading(), pytest.raises(KeyboardInterrupt):
        offloaded(partial(exec, "while True: pass"), large=True)
    assert helpers[0].returncode < 0


def test_a_large_log_gives_the_same_channel_and_the_same_warnings(tmp_path, monkeypatch, helpers):
    file = tmp_path / "long.csv"
    file.write_text(table(np.delete(circling(5000), range(2000, 2200), axis=0), HEADER))
    with warnings.catch_warnings(record=True) as direct:
        warnings.simplefilter("always")
        parts = uw.read_flight_track(file), uw.read_flight_log(file, at_end="hold")
    monkeypatch.setattr(log, "_read", None)
    with cell() as bridge, warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        bridge.update(flight=file)
    assert [str(w.message) for w in told] == [str(w.message) for w in direct]
    assert any("gap" in str(w.message) for w in told)
    ours = scenarios(bridge)[2]
    theirs = uw.Scenario(
        1e8, parts[1], ground=ours.ground, uav_position_m=(0, 0, -5), track=parts[0]
    )
    assert ours == theirs and len(helpers) == 2 and not ours.track.position_m.flags.writeable
    assert np.array_equal(*(uw.Channel(s, 1e3).process(ones(9000)) for s in (ours, theirs)))


def test_a_large_bad_log_is_refused_in_the_same_words(tmp_path, helpers):
    file = tmp_path / "long.csv"
    file.write_text(table(circling(5000), "a,b,c,d,e,f,g"))
    with pytest.raises(ValueError) as direct:
        uw.read_flight_track(file)
    with cell() as bridge, pytest.raises(ValueError) as told:
        bridge.update(flight=file)
    assert str(told.value) == str(direct.value) and helpers and not scenarios(bridge)[0].track


def test_long_samples_in_a_line_are_made_once_for_all_links(helpers):
    rows = circling(40_000)
    track = {"time_s": rows[:, 0].tolist(), "position_m": rows[:, 1:4].tolist()}
    angles = dict(
        zip(("time_s", "roll_deg", "pitch_deg", "yaw_deg"), rows.T[[0, 4, 5, 6]].tolist())
    )
    line = json.dumps({"track": track, "wobble": {"type": "recorded", **angles}})
    with cell() as bridge:
        console = BridgeCommands(bridge, named=True)
        assert console.answer(memoryview(line.encode("utf-16"))) == "ok"
        assert len(helpers) == 3  # the line, the track and the wobble
        assert console.answer(b"at_end=hold") == "ok" and len(helpers) == 4
    a, b, c = scenarios(bridge)
    assert a.track is b.track is c.track and a.wobble is b.wobble is c.wobble
    assert a.track == uw.Track(**track) and a.wobble == uw.Recorded(**angles, at_end="hold")


def test_other_long_tables_in_a_line_arrive_whole():
    theta, phi = np.linspace(0, 180, 61), np.arange(0, 360, 3)
    field = np.outer(np.sin(np.radians(theta)), np.exp(1j * np.radians(phi)))
    legs = [(n % 2 * 300, 10 * n, -50) for n in range(1400)]
    bridge, times = cell(), np.arange(3000) / 100
    console = BridgeCommands(bridge, named=True)
    for key, part in (
        ("antenna", uw.Antenna(pattern=uw.PatternGrid(theta, phi, None, field, 0.1j * field))),
        ("antenna", uw.Antenna(pattern=uw.PatternGrid(theta, phi, np.abs(field)))),
        ("track", uw.Track.waypoints(legs, 1)),
    ):
        assert console.command(json.dumps({key: plain(part)})) == "ok"
        assert getattr(scenarios(bridge)[0], key) == part
    replay = uw.Replay(times, np.exp(1j * np.outer(times, (1, 2))), [0, 0])
    bridge = uw.Bridge("tcp://127.0.0.1:1", "tcp://127.0.0.1:2", 1e4)  # never opened
    assert (
        BridgeCommands(bridge, named=False).command(json.dumps({"replay": plain(replay)})) == "ok"
    )
    assert scenarios(bridge)[0].replay == replay


@pytest.mark.parametrize(
    "last, cause",
    [([1, 2], "array of numbers"), ([1, 2, None], "item 9000"), ([1, 2, "x"], "not 'x'")],
)
def test_a_long_line_with_a_bad_row_names_the_cause(last, cause):
    rows = circling(9001)
    track = {"time_s": rows[:, 0].tolist(), "position_m": [*rows[:-1, 1:4].tolist(), last]}
    line = json.dumps({"track": track}).encode()
    with cell() as bridge:
        answer = BridgeCommands(bridge, named=True).answer(line)
    assert len(line) > LARGE_BYTES and answer.startswith("error: position_m") and cause in answer


@pytest.mark.parametrize(
    "values, cause",
    [
        (
            {"track": {"speed_mps": 5, "points_m": [[9, 0, -50]] * 2000 + [[0, 0, True]]}},
            "not True",
        ),
        ({"track": {"time_s": [0.5] * 5000 + ["1_0"]}}, "not '1_0'"),
        ({"ground_wobble": [0.5] * 6000}, "wobble must be one of"),
        ({"uav_position_m": [[0.5] * 3] * 2000}, "must be 3 numbers"),
    ],
)
def test_a_long_table_is_checked_as_a_short_one_is(values, cause):
    answer = BridgeCommands(cell(), named=True).command(json.dumps(values))
    assert cause in answer and "\n" not in answer
