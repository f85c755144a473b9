"""Live poses for the bridge's radios."""

import math
import socket

import numpy as np
import pytest
from flowgraphs import wait_for
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.console import BridgeCommands
from gnuradio.uavwobble._cli.main import main
from live_feeds import STATION_M, circling, clean_feed, doppler_hz, shift_hz
from mavlink_feeds import HOME, autopilot, free_address, in_order, tlog
from radios import Radio, free_addresses, radios, receive, requester, run_to, transmitter
from reference import ones

RATE = 10_000
BARE = {"carrier_hz": 3.5e9, "wobble": "still", "antenna_offset_m": 0, "k_factor": math.inf}
BARE |= {"uav_position_m": (0, 0, -50)}
AT_STATION = BARE | {"ground": {"position_m": STATION_M.tolist()}}


def network(ends, *links, scenario=AT_STATION, **more):
    pairs = [{"ground": ground, "uav": uav, "scenario": scenario} for ground, uav in links]
    return {"samp_rate": RATE, "radios": ends, "links": pairs, "timeout_s": 0, **more}


def typed(key, value):
    return f"{key}={','.join(map(str, np.atleast_1d(value)))}"


def test_pose_lines_give_both_directions_the_true_doppler_shift():
    ends = radios("cell", "uav")
    with (
        uw.Bridge(network=network(ends, ("cell", "uav"), pose_delay_s="200 ms")) as bridge,
        Radio(ends["cell"], ones(2 * RATE), until=0) as cell,
        Radio(ends["uav"], ones(2 * RATE), until=0) as uav,
    ):
        commands = BridgeCommands(bridge, named=True)
        run_to(RATE // 10, cell, uav)
        for t, pose in clean_feed(0.1, 1.5):
            assert commands.command(" ".join(["pose", *map(typed, pose, pose.values())])) == "ok"
            run_to(round((t + 0.1) * RATE), cell, uav)
        assert bridge.live_scenario().track.duration_s == pytest.approx(1.4, abs=0.11)
    for radio in cell, uav:
        times, found = shift_hz(radio.heard[: 15 * RATE // 10], RATE)
        error = found - doppler_hz(*circling(times - 0.2)[:2])
        assert np.abs(error[times > 0.6]).max() < 0.5


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("pose radio=b position_m=(3 m, 4, -0.05km) time_s=5ms", "ok"),
        ('pose {"radio": "b", "position_m": [3, 4, -50]}', "ok"),
        ('{"radio": "b", "pose": {"position_m": [3, 4, -50]}}', "ok"),
        ("pose position_m=3,4,-50", "needs its radio: one of a, b"),
        ("pose radio=c position_m=3,4,-50", "radio must be one of"),
        ("pose radio=b position_m=3,4,nan", "position_m must be"),
        ("pose radio=b position_m=3,4,-50 gain_db=3", "gain_db"),
        ("pose radio=b", "needs position_m"),
        ("pose radio=cell position_m=3,4,-50", "give its scenario a ground"),
        ("pose_delay_s=1", "pose_delay_s is fixed"),
    ],
)
def test_a_pose_line_moves_its_radio_or_says_why_not(line, answer):
    described = network(radios("cell", "a", "b"), ("cell", "a"), ("cell", "b"), scenario=BARE)
    bridge = uw.Bridge(network=described)
    assert answer in BridgeCommands(bridge, named=True).command(line)
    places = [link["forward"]["position_m"] for link in bridge.status()["links"]]
    assert places == [[0, 0, -50], [3, 4, -50] if answer == "ok" else [0, 0, -50]]


def test_a_live_radio_is_at_one_place_in_all_its_links():
    bridge = uw.Bridge(network=network(radios("car", "a", "b"), ("car", "a"), ("car", "b")))
    bridge.set_pose((0, 0, -0.5), (0, 0, 5), radio="car")  # it is played from 0.3 s before that
    bridge.set_pose((0, 0, -105), (0, 0, -10), radio="a")
    found = [(k["distance_m"], k["doppler_hz"]) for k in bridge.status()["links"]]
    assert np.array(found) == pytest.approx(np.array([(100, -175.1), (48, -58.4)]), abs=0.1)
    with pytest.warns(UserWarning, match="follows its live poses"):
        bridge.update(radio="a", velocity_mps=(1, 0, 0))
    with pytest.raises(ValueError, match="station follows poses too"):
        bridge.live_scenario()


def test_a_direction_that_starts_late_finds_the_uav_where_it_is():
    up, down, back_up, back_down = free_addresses(4)
    scenario = uw.Scenario(
        1e8, uw.Still(), 0, math.inf, ground=uw.Ground(), path_loss=uw.PathLoss("free_space")
    )
    reverse = {"reverse_source": back_up, "reverse_sink": back_down}
    with (
        uw.Bridge(up, down, RATE, scenario, rx_gain_db=0, **reverse) as it,
        transmitter(up, ones(9 * RATE), [RATE]),
        requester(down) as req,
    ):
        for north in (50, 200, 200, 200):
            receive(req, RATE)
            it.set_pose((north, 0, -1.5), (0, 0, 0))
        with transmitter(back_up, ones(100), [100]), requester(back_down) as back:
            gain = receive(back, 100)[0][0]
    assert scenario.wavelength_m / (4 * math.pi * abs(gain)) == pytest.approx(200, abs=0.01)


def test_one_socket_serves_a_swarm_in_the_frame_of_its_station(tmp_path):
    rates = {"global_position_int": 10}
    frames = in_order(autopilot(0.1, 4, **rates), autopilot(0.1, 2, (500, 0, 0), **rates))
    (tmp_path / "two.tlog").write_bytes(tlog(frames))
    address, ends = free_address(), radios("cell", "a", "b")
    ends["a"]["mavlink"], ends["b"]["mavlink"] = ({"address": address, "system": n} for n in (2, 4))
    scenario = BARE | {"ground": {"location_deg": HOME}}

    def north_m():
        return [link["forward"]["position_m"][0] for link in bridge.status()["links"]]

    described = network(ends, ("cell", "a"), ("cell", "b"), scenario=scenario)
    with uw.Bridge(network=described) as bridge:
        assert main(["play", str(tmp_path / "two.tlog"), address]) == 0
        wait_for(lambda: all(north_m()))
        assert north_m() == pytest.approx([530, 30], abs=0.05)
        with pytest.raises(ValueError, match=f"a takes its poses from {address}"):
            bridge.set_pose((0, 0, -9), radio="a")
    uw.mavlink_source(address)  # the port is free again


@pytest.mark.parametrize(
    ("first", "second", "text"),
    [
        ("/dev/ttyUSB0", None, "radio a: mavlink must be like udp:"),
        ({"address": "udp:127.0.0.1:14551", "system": 0}, None, "system must be"),
        ({"adress": "udp:127.0.0.1:14551"}, None, "address"),
        ("udp:127.0.0.1:14551", "udp:127.0.0.1:14551", "each needs its system"),
    ],
)
def test_a_bad_mavlink_key_is_refused_before_any_socket_opens(first, second, text):
    ends = radios("cell", "a", "b")
    ends["a"]["mavlink"], ends["b"]["mavlink"] = first, second
    with pytest.raises(ValueError, match=text):
        uw.Bridge(network=network(ends, ("cell", "a"), ("cell", "b")))


def test_a_port_that_is_taken_stops_the_command(capsys):
    up, down = free_addresses(2)
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        taken = f"--mavlink=udp:127.0.0.1:{station.getsockname()[1]}"
        assert main(["bridge", f"--from={up}", f"--to={down}", "--samp-rate=1e4", taken]) == 1
    assert "forward a copy" in capsys.readouterr().err
