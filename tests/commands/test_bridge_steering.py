"""A UAV behind the bridge has one place, whichever radios run."""

import math

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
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
            up, down, RATE, LEAVING, reverse_source=back_up, reverse_sink=back_down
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
    with uw.Bridge(network=network) as bridge, Radio(ends["cell"], x, until=0) as cell:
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
    scenario = uw.Scenario(
        k_factor=math.inf, path_loss=uw.PathLoss("uma_av", shadowing=True), **place
    )
    told, played = [], []
    with (
        uw.Bridge(up, down, RATE, scenario, epoch_s=0.1) as bridge,
        transmitter(up, ones(RATE), [700]),
        requester(down) as req,
    ):
        for _ in range(12):
            told.append(bridge.status()["links"][0]["forward"]["gain_db"])
            played.append(20 * np.log10(abs(receive(req, 1)[0][0])))
    assert told == pytest.approx(played, abs=0.02) and np.ptp(told) > 3
