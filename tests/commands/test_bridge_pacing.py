"""A change or a status gives way to the radios. These count work; `benchmarks/` times it."""

import json
import threading
import time
import weakref
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._bridge import pacer
from gnuradio.uavwobble._cli.console import BridgeCommands
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Settings
from gnuradio.uavwobble._model.sources import geometric
from radios import Radio, free_addresses, radios, receive, requester, run_to, transmitter
from reference import error_db, ones

RATE = 10_000
FLYING = uw.Scenario(1e8, ground=uw.Ground(), track=uw.Track.circle((0, 0, -50), 100, 10))


def cell(*uavs):
    ends, links = radios("cell", *uavs), [{"ground": "cell", "uav": name} for name in uavs]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "scenario": FLYING}
    return uw.Bridge(network=network, timeout_s=0), ends


def test_a_rest_lasts_until_the_radios_have_had_their_samples(monkeypatch):
    monkeypatch.setattr(pacer, "_UNTIL_NAPS_S", [60])
    monkeypatch.setattr(pacer, "_STILL_S", 60)
    bridge, ends = cell("uav")
    with bridge, Radio(ends["cell"], ones(RATE), [100], until=100) as radio:
        wait_for(lambda: radio.received == 100)
        exchange = bridge._exchange
        resting = threading.Thread(target=pacer.Pacer(exchange).rest, args=[300], daemon=True)
        resting.start()
        wait_for(lambda: exchange.alarms)
        radio.until = 200
        wait_for(lambda: radio.received == 200)
        assert resting.is_alive()
        radio.until = 300
        resting.join(30)
        assert not resting.is_alive() and not exchange.alarms


def test_a_rest_ends_with_the_direction_that_runs_though_the_other_is_ahead(monkeypatch):
    monkeypatch.setattr(pacer, "_NAPS_S", [60])
    monkeypatch.setattr(pacer, "_STILL_S", 60)
    up, down, back_up, back_down = free_addresses(4)
    with (
        uw.Bridge(up, down, RATE, reverse_source=back_up, reverse_sink=back_down) as bridge,
        transmitter(up, ones(RATE), [RATE]),
        transmitter(back_up, ones(RATE), [100]),
        requester(down) as forward,
        requester(back_down) as back,
    ):
        receive(forward, RATE)
        receive(back, 100)
        wait_for(lambda: len(bridge._exchange.served) == 2)
        resting = threading.Thread(target=pacer.Pacer(bridge._exchange).rest, daemon=True)
        resting.start()
        wait_for(lambda: bridge._exchange.alarms)
        receive(back, 300)
        resting.join(30)
        assert not resting.is_alive()


def test_a_change_does_not_wait_for_radios_that_have_stopped(monkeypatch):
    monkeypatch.setattr(pacer, "_STILL_S", 600)
    bridge, ends = cell("uav")
    with bridge, Radio(ends["cell"], ones(RATE), [100], until=100) as radio:
        wait_for(lambda: radio.received == 100)
        time.sleep(0.05)
        bridge.update(carrier_hz=2e8)
        assert bridge.status()["links"][0]["forward"]["carrier_hz"] == 2e8
        assert not bridge._exchange.alarms


@pytest.mark.parametrize(
    "before, change",
    [
        ({}, {"carrier_hz": 2e8}),
        ({}, {"flight_time_s": 50}),
        ({"enabled": False}, {"enabled": True}),
    ],
)
def test_a_change_computes_its_first_paths_on_its_own_thread(before, change, monkeypatch):
    (bridge, ends), x, threads = cell("uav"), ones(20 * RATE), set()
    bridge.update(**before)
    sum_paths, end = geometric.sum_paths, 13 * RATE
    with (
        bridge,
        Radio(ends["cell"], x, [1000], until=0) as ground,
        Radio(ends["uav"], x, [1000], until=0) as uav,
    ):
        run_to(end, ground, uav)
        monkeypatch.setattr(
            geometric, "sum_paths", lambda *a: threads.add(threading.get_ident()) or sum_paths(*a)
        )
        bridge.update(**change)
        assert threads == {threading.get_ident()}


def test_changes_do_not_pile_up_for_a_radio_that_joins_late():
    (bridge, ends), x, links = cell("uav"), ones(2 * RATE), weakref.WeakSet()
    air = bridge._exchange.air
    with bridge, Radio(ends["cell"], x, [100], until=0) as ground:
        for n in range(1, 21):
            run_to(500 * n, ground)
            bridge.update(uav_position_m=(n, 0, 0))
            bridge.update(gain_db=-n)
            links.add(air.mixers["uav", 0].link(0))
        assert len(links) <= 2
        run_to(11_000, ground)
        with Radio(ends["uav"], x, [100]) as uav:
            wait_for(lambda: bridge.status()["radios"]["uav"]["state"] == "running")
            run_to(15_000, ground)
            first = bridge.status()["radios"]["uav"]["first_sample"]
    last = uw.Channel(replace(FLYING, uav_position_m=(20, 0, 0), gain_db=-20), RATE).process(x)
    assert uav.received > 1000 and error_db(uav.heard, last[first:][: uav.received]) < -55


def test_a_line_with_a_long_track_makes_one_track_for_all_links():
    bridge, _ = cell("a", "b", "c")
    times = np.arange(5000) / 10
    track = {"time_s": times.tolist(), "position_m": np.outer(times, (1, 0, 0)).tolist()}
    line = json.dumps({"track": track, "uav_position_m": [0, 9, -70]})
    assert BridgeCommands(bridge, named=True).command(line) == "ok"
    a, b, c = (link.settings.scenario.track for link in bridge._exchange.air.network.links)
    assert a is b is c and a.position_at(123.45) == pytest.approx([123.45, 0, 0])


def test_links_with_tracks_of_their_own_keep_them():
    bridge, _ = cell("a", "b", "c")
    bridge.update(link=1, track_radius_m=30)
    bridge.update(track_speed_mps=4)
    tracks = [link.settings.scenario.track for link in bridge._exchange.air.network.links]
    assert [track.position_at(0)[0] for track in tracks] == pytest.approx([100, 30, 100])
    assert [np.linalg.norm(t.velocity_at(1)) for t in tracks] == pytest.approx([4] * 3, 1e-3)


def test_the_status_line_is_the_status_as_json():
    bridge, _ = cell("a", "b")
    line = BridgeCommands(bridge, named=True).command("status json paths")
    assert line == json.dumps(bridge.status(paths=True))


def test_many_uavs_do_not_work_ahead_in_the_same_calls(monkeypatch):
    """Their frames end at only 16 different samples, so four of 64 would share every stage."""
    scenario = uw.Scenario(2.68e9, ground=uw.Ground(), track=FLYING.track, path_loss=uw.PathLoss())
    links = [Settings(scenario, 1.92e6, uav=n) for n in range(64)]
    mixer, sums, sum_paths = Mixer(links, [(0, 0)] * 64), Counter(), geometric.sum_paths
    monkeypatch.setattr(
        geometric, "sum_paths", lambda *a: sums.update([mixer._position]) or sum_paths(*a)
    )
    mixer.skip(1 << 20)
    x, out = ones(1920), ones(1920)
    for _ in range(450):
        mixer.play([x], [out])
    steady = [sums[(1 << 20) + 1920 * call] for call in range(300, 450)]
    assert sum(steady) >= 64 and max(steady) <= 4
