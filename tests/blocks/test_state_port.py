"""The channel blocks' message port `state`, in real flowgraphs."""

import threading
import time

import numpy as np
import pmt
import pytest
from flowgraphs import data, source, wait_for
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Seek, Settings
from pytest import approx
from reference import ones

RATE = 20_000
CIRCLE = uw.Track.circle((0, 100, -40), 50, 10)
FLIGHT = uw.Scenario(
    1e9,
    uw.Gaussian(),
    track=CIRCLE,
    ground=uw.Ground((0, 0, -10)),
    path_loss=uw.PathLoss(),
    drift=None,
)


def listened(block):
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(block, "state", store, "store")
    return top, store


def stored(store, port="store"):
    """With those that came after the store had ended."""
    late = [
        store.delete_head_nowait(pmt.intern(port)) for _ in range(store.nmsgs(pmt.intern(port)))
    ]
    return [*map(store.get_message, range(store.num_messages())), *late]


def states(block, inputs, outputs="c", speed=2):
    top, store = listened(block)
    sinks = [blocks.vector_sink_c() if kind == "c" else blocks.vector_sink_f() for kind in outputs]
    for port, x in enumerate(inputs):
        top.connect(source(x), blocks.throttle(8, speed * RATE), (block, port))
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run(1000)
    return [pmt.to_python(message) for message in stored(store)], [data(sink) for sink in sinks]


@pytest.mark.parametrize("wobble", [uw.Wiener(), uw.Sinusoidal()])
@pytest.mark.parametrize("epoch_s", [None, 0.3])
def test_the_trace_is_what_was_played(wobble, epoch_s):
    scenario = uw.Scenario(wobble=wobble, gain_db=-7)
    block = uw.channel_cc(scenario, RATE, epoch_s=epoch_s, truth_outputs=True)
    sent, (out, _, pitch) = states(block, [ones(RATE)], "ccf")
    times, gains, angles = (
        np.concatenate([state[f"trace_{key}"] for state in sent])
        for key in ("times_s", "gains", "attitude_deg")
    )
    samples = np.rint(times * RATE).astype(int)
    assert samples[0] == 0 and np.diff(samples).min() > 0 and samples[-1] > RATE - 50
    assert 500 <= len(samples) <= 1000
    assert gains == approx(out[samples], abs=5e-4)
    assert np.exp(1j * np.radians(angles[1::3])) == approx(np.exp(1j * pitch[samples]), abs=1e-5)
    assert np.array_equal(out, uw.Channel(scenario, RATE, epoch_s=epoch_s).process(ones(RATE)))
    assert sent[-1]["flight_time_s"] == approx(1)


def test_a_flight_against_its_geometry_and_its_noise():
    start = time.monotonic()
    block = uw.channel_cc(FLIGHT, RATE, uav=5, noise_dbfs=-100)
    sent, _ = states(block, [0.1 * ones(2 * RATE)])
    assert 3 < len(sent) <= 2 + 20 * (time.monotonic() - start)
    for state in sent[2:]:
        angle = state["sample"] / RATE / 5
        place = np.array([50 * np.cos(angle), 100 + 50 * np.sin(angle), -40])
        loss_db = 20 * np.log10(4 * np.pi * np.linalg.norm(place - (0, 0, -10)) / 0.299792458)
        assert state["position_m"] == approx(place, abs=0.01) and state["uav"] == 5
        if state["sample"]:
            assert state["snr_db"] == approx(-20 - loss_db + 100, abs=0.05)
        assert (state["duration_s"], state["reached_s"]) == approx((10 * np.pi, 5 * angle))
        route = state["route_m"].reshape(-1, 3) - (0, 100, -40)
        assert np.linalg.norm(route, axis=1) == approx(50, abs=0.01) and len(route) <= 600
    assert np.sum(np.abs(sent[-1]["path_gains"]) ** 2) == approx(10 ** (-loss_db / 10), rel=0.01)


def test_a_long_route_keeps_its_corners_and_is_converted_once():
    corners = [(1000 * ((n + 1) // 2 % 2), 30 * (n // 2), -50) for n in range(40)]
    track = uw.Track.waypoints(corners, 5)
    block = uw.channel_cc(uw.Scenario(track=track), RATE)
    top, store = listened(block)
    top.connect(source(ones(100)), block, blocks.null_sink(8))
    top.run()
    routes = [pmt.dict_ref(m, pmt.intern("route_m"), pmt.PMT_F) for m in stored(store)]
    assert pmt.eq(routes[0], routes[-1]) and track.duration_s > 4000
    points = pmt.to_python(routes[0]).reshape(-1, 3)
    start, leg = points[:-1], np.diff(points, axis=0)
    for place in track.position_at(np.linspace(0, track.duration_s, 2000)):
        along = np.clip(((place - start) * leg).sum(axis=1) / (leg**2).sum(axis=1), 0, 1)
        assert np.linalg.norm(start + along[:, None] * leg - place, axis=1).min() < 0.5


def test_the_place_on_the_route_is_what_a_seek_takes():
    """A faster circle goes on from the same point, which it would have reached sooner."""
    faster = uw.Scenario(track=uw.Track.circle((0, 100, -40), 50, 20))
    mixer = Mixer([Settings(uw.Scenario(track=CIRCLE), 100)])
    mixer.skip(4000)
    mixer.request([Settings(faster, 100)])
    before = mixer.report(0, 0)
    assert before["reached_s"] == approx((40 - 10 * np.pi) / 2, abs=0.01)
    mixer.request([Settings(faster, 100, seek=Seek(before["reached_s"]))])
    assert mixer.report(0, 0)["position_m"] == approx(before["position_m"], abs=0.2)


PAIR = [uw.Antenna((0, right, 0)) for right in (-0.2, 0.2)]
SUM = {"topology": "sum"}


@pytest.mark.parametrize(
    ("make", "outputs", "uavs"),
    [
        (lambda: uw.swarm_channel_cc([FLIGHT] * 2, RATE, first_uav=3, **SUM), "c", [3, 4]),
        (lambda: uw.array_channel_cc(FLIGHT, PAIR, RATE, uav=2, **SUM), "c", [2, 2]),
        (lambda: uw.mimo_channel_cc(FLIGHT, PAIR, PAIR, RATE), "cc", [0] * 4),
    ],
)
def test_each_link_has_its_uav_and_the_level_of_its_input(make, outputs, uavs):
    sent, _ = states(make(), [ones(2000), 0.1 * ones(2000)], outputs, 100)
    last = sent[-len(uavs) :]
    assert [(state["link"], state["uav"]) for state in last] == list(enumerate(uavs))
    assert [state["input_dbfs"] for state in last] == approx([0, -20] * len(outputs), abs=1e-3)
    assert all(state["sample"] == 2000 and state["snr_db"] is None for state in last)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_an_input_without_a_level_has_no_snr(value):
    block = uw.channel_cc(uw.Scenario(), RATE, noise_dbfs=0)
    sent, _ = states(block, [np.full(500, value)], speed=100)
    assert sent[-1]["sample"] == 500 and sent[-1]["snr_db"] is None


@pytest.mark.parametrize("connected", [False, True])
def test_the_stream_never_waits_for_it_and_unconnected_it_does_nothing(connected, monkeypatch):
    asked, released, report = threading.Event(), threading.Event(), Mixer.report
    monkeypatch.setattr(Mixer, "report", lambda *a: asked.set() or (released.wait() and report(*a)))
    block = uw.channel_cc(uw.Scenario(), RATE)
    top = listened(block)[0] if connected else gr.top_block()
    top.connect(blocks.vector_source_c([1], True), block, blocks.null_sink(8))
    top.start()
    try:
        wait_for(lambda: asked.is_set() == connected and block.nitems_written(0) > 20 * RATE)
    finally:
        released.set()
        top.stop()
        top.wait()
    assert "uavwobble state" not in [thread.name for thread in threading.enumerate()]
