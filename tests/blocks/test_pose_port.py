"""Live poses into the channel blocks."""

import threading
from dataclasses import replace

import numpy as np
import pmt
import pytest
from companion_tools import build, graph
from flowgraphs import wait_for
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import main
from live_feeds import circling, clean_feed, played
from mavlink_feeds import HOME, autopilot, free_address, in_order, tlog
from pymap3d import ned2geodetic

RATE = 2e4
SCENARIO = uw.Scenario(
    3.5e9, uw.Gaussian(), ground=uw.Ground((100, 0, -9)), uav_position_m=(0, 0, -9), drift=None
)
PAIR = [uw.Antenna((0.2, 0, 0)), uw.Antenna((0.2, 0.04, 0))]


def flown(block, feed, outputs=1):
    """Each pose is posted before a run of 0.1 s. Returns each output's samples."""
    top, source = gr.top_block(), blocks.vector_source_c([1] * round(RATE / 10))
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    top.connect(source, block)
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    for poses in feed:
        for pose in poses:
            block.to_basic_block()._post(pmt.intern("pose"), pmt.to_pmt(pose))
        source.rewind()
        top.run()
    return [np.array(sink.data(), np.complex64) for sink in sinks]


def alone(scenario, feed, uav=0):
    return played(uw.Channel(scenario, RATE, uav=uav, pose_delay_s=0.2), feed, 0.6)


def test_a_block_plays_the_bits_of_a_channel():
    feed, block = clean_feed(0, 0.6), uw.channel_cc(SCENARIO, RATE, pose_delay_s=0.2)
    assert np.array_equal(flown(block, [[pose] for _, pose in feed])[0], alone(SCENARIO, feed))
    assert block.state()["position_m"] == pytest.approx(circling(0.4)[0], abs=0.1)
    assert block.live_scenario().track.duration_s == pytest.approx(0.6)


def test_a_swarm_s_pose_moves_the_uav_that_it_names():
    block = uw.swarm_channel_cc(
        [SCENARIO] * 2, RATE, topology="fanout", first_uav=4, pose_delay_s=0.2
    )
    feed = clean_feed(0, 0.6)
    still, moved = flown(block, [[pose | {"uav": 5}] for _, pose in feed], 2)
    assert np.array_equal(still, alone(SCENARIO, [], 4))
    assert np.array_equal(moved, alone(SCENARIO, feed, 5))


@pytest.mark.parametrize("kind", ["array", "mimo"])
def test_all_antennas_follow_one_pose(kind):
    if kind == "array":
        block = uw.array_channel_cc(SCENARIO, PAIR, RATE, topology="fanout", pose_delay_s=0.2)
    else:
        block = uw.mimo_channel_cc(
            SCENARIO, PAIR, [uw.Antenna((0, 0, 0))], RATE, 0, "up", pose_delay_s=0.2
        )
    feed = clean_feed(0, 0.6)
    for antenna, x in zip(PAIR, flown(block, [[pose] for _, pose in feed], 2)):
        assert x == pytest.approx(alone(replace(SCENARIO, antenna=antenna), feed), abs=1e-5)


@pytest.mark.parametrize(
    ("pose", "text"),
    [
        ({"position_m": (1.0, np.nan, 0.0), "uav": 0}, "position_m must be"),
        ({"position_m": (1, 2, -3)}, "needs the key uav, from 0 to 1"),
        ({"position_m": (1, 2, -3), "uav": 2}, "uav must be"),
        ({"velocity_mps": (1, 2, 3)}, "needs position_m"),
        ({"positon_m": (1, 2, 3)}, "position_m"),
        ("text", "a pose"),
    ],
)
def test_a_bad_pose_is_logged_once_and_changes_nothing(pose, text):
    block, told = uw.swarm_channel_cc([SCENARIO] * 2, RATE, topology="fanout"), []
    block._log = lambda level, text: told.append(text)
    assert np.array_equal(flown(block, [[pose] * 3] * 6, 2)[0], alone(SCENARIO, []))
    assert len(told) == 1 and text in told[0]


def test_set_pose_holds_at_once():
    block = uw.swarm_channel_cc([SCENARIO] * 2, RATE)
    block.set_pose(np.array([5, 6, -70]), attitude_deg=(0, 0, 90), uav=1)
    assert [block.state(n)["position_m"] for n in (0, 1)] == [(0, 0, -9), (5, 6, -70)]


def test_a_flowgraph_ends_with_its_stream_and_not_at_a_lock(tmp_path):
    address, top = free_address(), gr.top_block()
    (tmp_path / "a.tlog").write_bytes(tlog(autopilot(0.5, local_position_ned=10)))
    source, sink, heads = uw.mavlink_source(address), blocks.message_debug(), []
    top.msg_connect(source, "pose", sink, "store")
    for length in (100, 1 << 60):
        heads.append(head := blocks.head(8, length))
        channel, throttle = uw.channel_cc(SCENARIO, RATE), blocks.throttle(8, 50 * RATE)
        top.connect(blocks.null_source(8), throttle, head, channel, blocks.null_sink(8))
        top.msg_connect(source, "pose", channel, "pose")
    top.start()
    top.lock()
    top.unlock()
    assert main(["play", str(tmp_path / "a.tlog"), address, "--speed=2"]) == 0
    wait_for(lambda: sink.num_messages() == 5)
    heads[1].set_length(1)
    waiting = threading.Thread(target=top.wait, daemon=True)
    waiting.start()
    waiting.join(20)
    ended = not waiting.is_alive()
    top.stop()
    assert ended


def test_a_swarm_in_grc_follows_its_autopilots(tmp_path):
    rates = {"global_position_int": 10}
    frames = in_order(autopilot(0.3, 4, **rates), autopilot(0.3, 2, (500, 0, 0), **rates))
    (tmp_path / "two.tlog").write_bytes(tlog(frames))
    address = free_address()
    parts = {
        "poses": (
            "uavwobble_mavlink_source",
            {"address": address, "system": "[4, 2]", "origin_deg": str(HOME)},
        ),
        "zeros": ("blocks_null_source", {"num_outputs": "2"}),
        "swarm": (
            "uavwobble_swarm_channel_cc",
            {"num_uavs": "2", "topology": "sum", "pose_delay_s": "0.5"},
        ),
        "pace": ("blocks_throttle", {"samples_per_second": "1e5"}),
        "sink": ("blocks_null_sink", {}),
    }
    wires = [("zeros", n, "swarm", n) for n in "01"] + [("poses", "pose", "swarm", "pose")]
    top = build(
        graph(parts, [*wires, ("swarm", "0", "pace", "0"), ("pace", "0", "sink", "0")]), tmp_path
    )
    top.start()
    assert main(["play", str(tmp_path / "two.tlog"), address, "--speed=10"]) == 0
    wait_for(lambda: all(top.swarm.state(n)["position_m"][2] for n in (0, 1)))
    top.stop()
    top.wait()
    assert top.swarm._wanted[0].pose_delay_s == 0.5
    assert [top.swarm.state(n)["position_m"][0] for n in (0, 1)] == pytest.approx([30, 530], abs=20)


def test_a_station_with_a_location_is_found_from_the_poses_own_origin():
    there = ned2geodetic(300, -40, 0, *HOME, 0)[:2]
    scenario = replace(SCENARIO, ground=uw.Ground((0, 0, -9), location_deg=there))
    block, told = uw.channel_cc(scenario, RATE), []
    block._log = lambda level, text: told.append(text)
    flown(block, [[{"position_m": (300, 0, -39), "origin_deg": HOME}]] * 2)
    again = uw.Channel(block.live_scenario(), RATE)
    assert [it.state()["distance_m"] for it in (block, again)] == pytest.approx([50, 50], abs=0.02)
    flown(block, [[{"position_m": (300, 0, -39), "origin_deg": (-35.4, 149.2)}]])
    assert len(told) == 1 and "km from the origin" in told[0]


@pytest.mark.parametrize("live", [False, True])
def test_grc_asks_for_no_place_where_poses_give_one(live):
    parts = {"mast": ("uavwobble_ground", {}), "poses": ("uavwobble_mavlink_source", {})}
    parts["it"] = "uavwobble_channel_cc", {"ground": "mast"}
    block = graph(parts, [("poses", "pose", "it", "pose")] * live).get_block("it")
    assert (block.params["warning_place"].hide == "none") != live
