"""Changes and large inputs cost the radios nothing, and a bridge leaves its process as it was."""

import ctypes
import gc
import json
import sys
import time
import warnings
import weakref
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.console import BridgeCommands
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._formats.flight_logs import log
from gnuradio.uavwobble._formats.scenarios.fields import plain
from log_files import table
from radios import Radio, radios, run_to
from reference import error_db, noise, ones

RATE = 10_000
FLYING = uw.Scenario(1e8, ground=uw.Ground(), track=uw.Track.circle((0, 0, -50), 100, 10))
HEADER = "time (s),north (m),east (m),down (m),roll (deg),pitch (deg),yaw (deg)"


def network(*uavs, timeout_s=0, **more):
    ends, links = radios("cell", *uavs), [{"ground": "cell", "uav": name} for name in uavs]
    stated = {"samp_rate": RATE, "radios": ends, "links": links, "scenario": FLYING}
    return uw.Bridge(network=stated, timeout_s=timeout_s, **more), ends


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


@pytest.mark.filterwarnings("ignore:flight.csv")
@pytest.mark.parametrize("slow", [(log, "_read"), (Mixer, "adopt")])
def test_a_slow_change_costs_no_sample_and_drops_no_radio(slow, tmp_path, monkeypatch, caplog):
    (file := tmp_path / "flight.csv").write_text(table(circling(200), HEADER))
    (bridge, ends), x = network("uav", timeout_s=1, enabled=False), noise(50 * RATE)
    work = getattr(*slow)

    def slowly(*args):
        ctypes.PyDLL(None).usleep(2_000_000)  # it keeps the GIL, as a parser does
        return work(*args)

    monkeypatch.setattr(*slow, slowly)
    with bridge, Radio(ends["cell"], x, [100]) as ground, Radio(ends["uav"], x, [100]) as uav:
        run_to(1000, uav)  # it holds the others up, for a moment before the pause and one after
        time.sleep(0.1)
        bridge.update(flight=file, uav_position_m=(0, 0, -50))
        time.sleep(0.1)
        run_to(uav.received + 1000, ground, uav)
        states = bridge.status()["radios"]
    assert "dropped" not in caplog.text
    assert [(s["state"], s["first_sample"]) for s in states.values()] == [("running", 0)] * 2
    for heard in (uav.heard[: len(x)], ground.heard[: len(x)]):
        np.testing.assert_allclose(heard, x[: len(heard)], atol=1e-6)


def test_a_bridge_changes_nothing_in_its_process(monkeypatch):
    def state():
        hooks = sys.getprofile(), sys.gettrace(), sys.getswitchinterval(), [*gc.callbacks]
        return hooks, gc.isenabled(), gc.get_threshold(), gc.get_freeze_count() > 0

    for hook in ("addaudithook", "setprofile"):
        monkeypatch.setattr(sys, hook, None)
    for frozen in (gc.freeze, gc.unfreeze):
        frozen()
        before, (bridge, ends) = state(), network("uav")
        with bridge, Radio(ends["cell"], ones(RATE), [100], until=0) as ground:
            run_to(500, ground)
            bridge.update(carrier_hz=2e8)
            during = state()
        assert before == during == state()


def test_changes_do_not_pile_up_for_a_radio_that_joins_late():
    (bridge, ends), x, links = network("uav"), ones(2 * RATE), weakref.WeakSet()
    air = bridge._exchange.air
    with bridge, Radio(ends["cell"], x, [100], until=0) as ground:
        for n in range(1, 21):
            run_to(500 * n, ground)
            bridge.update(uav_position_m=(n, 0, 0))
            bridge.update(gain_db=-n)
            links.add(air.mixer.cues[0].planner)
        assert len(links) <= 8  # the latest 16 changes wait
        run_to(11_000, ground)
        with Radio(ends["uav"], x, [100]) as uav:
            wait_for(lambda: bridge.status()["radios"]["uav"]["state"] == "running")
            run_to(15_000, ground)
            first = bridge.status()["radios"]["uav"]["first_sample"]
    last = uw.Channel(replace(FLYING, uav_position_m=(20, 0, 0), gain_db=-20), RATE).process(x)
    assert uav.received > 1000 and error_db(uav.heard, last[first:][: uav.received]) < -55


def test_a_line_with_a_long_track_makes_one_track_for_all_links():
    bridge, _ = network("a", "b", "c")
    times = np.arange(5000) / 10
    track = {"time_s": times.tolist(), "position_m": np.outer(times, (1, 0, 0)).tolist()}
    line = json.dumps({"track": track, "uav_position_m": [0, 9, -70]})
    assert BridgeCommands(bridge, named=True).command(line) == "ok"
    a, b, c = (link.settings.scenario.track for link in bridge._exchange.air.network.links)
    assert a is b is c and a.position_at(123.45) == pytest.approx([123.45, 0, 0])


def test_links_with_tracks_of_their_own_keep_them():
    bridge, _ = network("a", "b", "c")
    bridge.update(link=1, track_radius_m=30)
    bridge.update(track_speed_mps=4)
    tracks = [link.settings.scenario.track for link in bridge._exchange.air.network.links]
    assert [track.position_at(0)[0] for track in tracks] == pytest.approx([100, 30, 100])
    assert [np.linalg.norm(t.velocity_at(1)) for t in tracks] == pytest.approx([4] * 3, 1e-3)


def test_the_status_line_is_the_status_as_json():
    bridge, _ = network("a", "b")
    line = BridgeCommands(bridge, named=True).command("status json paths")
    assert line == json.dumps(bridge.status(paths=True))


def test_a_large_log_gives_the_same_channel_and_the_same_warnings(tmp_path):
    file = tmp_path / "long.csv"
    file.write_text(table(np.delete(circling(5000), range(2000, 2200), axis=0), HEADER))
    with warnings.catch_warnings(record=True) as direct:
        warnings.simplefilter("always")
        parts = uw.read_flight_track(file), uw.read_flight_log(file, at_end="hold")
    with cell() as bridge, warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        bridge.update(flight=file)
    assert [str(w.message) for w in told] == [str(w.message) for w in direct]
    assert any("gap" in str(w.message) for w in told)
    ours = scenarios(bridge)[2]
    theirs = uw.Scenario(
        1e8, parts[1], ground=ours.ground, uav_position_m=(0, 0, -5), track=parts[0]
    )
    assert ours == theirs and not ours.track.position_m.flags.writeable
    assert np.array_equal(*(uw.Channel(s, 1e3).process(ones(9000)) for s in (ours, theirs)))


def test_a_large_bad_log_is_refused_in_the_same_words(tmp_path):
    file = tmp_path / "long.csv"
    file.write_text(table(circling(5000), "a,b,c,d,e,f,g"))
    with pytest.raises(ValueError) as direct:
        uw.read_flight_track(file)
    with cell() as bridge, pytest.raises(ValueError) as told:
        bridge.update(flight=file)
    assert str(told.value) == str(direct.value) and not scenarios(bridge)[0].track


def test_long_samples_in_a_line_are_made_once_for_all_links():
    rows = circling(40_000)
    track = {"time_s": rows[:, 0].tolist(), "position_m": rows[:, 1:4].tolist()}
    angles = dict(
        zip(("time_s", "roll_deg", "pitch_deg", "yaw_deg"), rows.T[[0, 4, 5, 6]].tolist())
    )
    line = json.dumps({"track": track, "wobble": {"type": "recorded", **angles}})
    with cell() as bridge:
        console = BridgeCommands(bridge, named=True)
        assert console.command(line) == console.command("at_end=hold") == "ok"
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
    line = json.dumps({"track": track})
    with cell() as bridge:
        answer = BridgeCommands(bridge, named=True).command(line)
    assert answer.startswith("error: position_m") and cause in answer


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
