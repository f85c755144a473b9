"""A UAV behind the bridge has one place, whichever radios run."""

import contextlib
import math

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.console import BridgeCommands
from radios import Radio, free_addresses, radios, receive, requester, transmitter
from reference import ones

RATE = 10_000
LEAVING = uw.Scenario(
    1e8,
    uw.Still(),
    0,
    math.inf,
    ground=uw.Ground((0, 0, -30)),
    uav_position_m=(20, 0, -30),
    velocity_mps=(14, 0, 0),
    path_loss=uw.PathLoss(),
)


def distance_m(gain):
    """By Friis."""
    return LEAVING.wavelength_m / (4 * math.pi * np.abs(gain))


def test_two_radios_find_a_stopped_uav_at_one_place():
    up, down, back_up, back_down = free_addresses(4)
    with (
        uw.Bridge(
            up, down, RATE, LEAVING, reverse_source=back_up, reverse_sink=back_down, rx_gain_db=0
        ) as bridge,
        transmitter(up, ones(21 * RATE), [RATE]),
        requester(down) as req,
    ):
        receive(req, 20 * RATE)
        bridge.update(velocity_mps=(0, 0, 0))
        forward = receive(req, RATE)[0]
        with transmitter(back_up, ones(RATE), [RATE]), requester(back_down) as back:
            reverse = receive(back, RATE)[0]
        link = bridge.status()["links"][0]
    assert distance_m([forward[-1], reverse[0], reverse[-1]]) == pytest.approx([300] * 3, abs=0.1)
    assert [link[way]["distance_m"] for way in ("forward", "reverse")] == pytest.approx([300] * 2)


def test_a_network_starts_paused_and_a_late_radio_finds_the_steered_uav():
    ends = radios("cell", "uav")
    links = [{"ground": "cell", "uav": "uav", "scenario": LEAVING}]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "paused": True, "timeout_s": 0}
    x, places = ones(30 * RATE), []
    with (
        uw.Bridge(network=network, rx_gain_db=0) as bridge,
        Radio(ends["cell"], x, until=0) as cell,
    ):
        for change in ({}, {"paused": False}, {"velocity_mps": (0, 0, 0)}):
            bridge.update(**change)
            cell.until += 2 * RATE
            wait_for(
                lambda: bridge.status()["samples"] >= cell.until and cell.received >= cell.until
            )
            places.append(bridge.status()["links"][0]["position_m"][0])
        with Radio(ends["uav"], x) as uav:
            wait_for(lambda: bridge.status()["radios"]["uav"]["state"] == "running")
            cell.until += RATE
            wait_for(lambda: cell.received >= cell.until and uav.received >= RATE // 2)
            heard = [cell.heard[-1], uav.heard[RATE // 2 - 1]]
            bridge.update(flight_time_s=0)
            assert bridge.status()["links"][0]["flight_time_s"] < 0.5
    assert places == pytest.approx([20, 48, 48], abs=1.5)
    assert distance_m(heard) == pytest.approx([places[-1]] * 2, abs=0.01)


def test_the_status_has_each_epochs_shadowing():
    up, down = free_addresses(2)
    place = {"ground": uw.Ground((0, 0, -25)), "uav_position_m": (400, 0, -30)}
    scenario = uw.Scenario(k_factor=math.inf, path_loss=uw.PathLoss("uma_av", los=True), **place)
    told, played = [], []
    with (
        uw.Bridge(up, down, RATE, scenario, epoch_s=0.1, rx_gain_db=0) as bridge,
        transmitter(up, ones(RATE), [700]),
        requester(down) as req,
    ):
        for _ in range(12):
            told.append(bridge.status()["links"][0]["forward"]["gain_db"])
            played.append(20 * np.log10(abs(receive(req, 1)[0][0])))
    assert told == pytest.approx(played, abs=0.02) and np.ptp(told) > 3


def test_the_console_starts_pauses_and_seeks_the_flight():
    up, down = free_addresses(2)
    with (
        uw.Bridge(up, down, RATE, LEAVING, paused=True, rx_gain_db=0) as bridge,
        transmitter(up, ones(5 * RATE), [RATE]),
        requester(down) as req,
    ):
        console, places = BridgeCommands(bridge, named=False), []
        for line in ("on", "paused=off", "paused=yes", "flight_time_s=10 s", "paused=false"):
            assert console.command(line) == "ok"
            places.append(distance_m(receive(req, RATE)[0][-1]))
            assert ("paused at 10.0 s" in console.command("status")) == ("flight" in line)
    assert places == pytest.approx([20, 34, 34, 160, 174], abs=0.1)


def test_a_large_network_takes_a_change_and_keeps_one_flight_time():
    ends, x = radios("cell", "a", "b", "c"), ones(1000 * RATE)
    links = [{"ground": "cell", "uav": name} for name in "abc"]
    network = {"samp_rate": RATE, "radios": ends, "links": links, "scenario": LEAVING}
    with (
        uw.Bridge(network=network, paused=True, timeout_s=0, rx_gain_db=0) as bridge,
        contextlib.ExitStack() as stack,
    ):
        cell, *uavs = (stack.enter_context(Radio(end, x, [100])) for end in ends.values())
        wait_for(lambda: all(uav.received for uav in uavs))
        for paused in (False, True):
            bridge.update(paused=paused)
            goal = cell.received + RATE // 2
            wait_for(lambda goal=goal: cell.received > goal)
        status = bridge.status()
        goals = [uav.received + 500 for uav in uavs]
        wait_for(lambda: all(uav.received > goal for uav, goal in zip(uavs, goals)))
    (flown_s,) = {link["flight_time_s"] for link in status["links"]}
    found = distance_m([uav.heard[-1] for uav in uavs])
    assert flown_s > 0.4 and found == pytest.approx([20 + 14 * flown_s] * 3, abs=0.1)


def test_a_change_touches_only_its_links():
    ends = radios("west", "east", "one", "two")
    links = [{"ground": g, "uav": u} for g in ("west", "east") for u in ("one", "two")]
    bridge = uw.Bridge(
        network={"samp_rate": RATE, "radios": ends, "links": links, "scenario": LEAVING}
    )
    air = bridge._exchange.air
    for change, touched in (
        ({"link": 1, "gain_db": -3}, {1}),
        ({"link": 1, "velocity_mps": (1, 0, 0)}, {1, 3}),
        ({"snr_db": 10}, set()),
        ({"radio": "one", "rx_gain_db": 10}, {0, 2}),
    ):
        before = {feed: air.cue(feed) for feed in air.slots}
        bridge.update(**change)
        assert {feed.link for feed, link in before.items() if air.cue(feed) is not link} == touched
