"""Wrong peers, and networks that are refused before any socket opens."""

import contextlib
import re
import socket
import time

import numpy as np
import pytest
import zmq
from flowgraphs import source, wait_for
from gnuradio import blocks, gr, zeromq
from gnuradio import uavwobble as uw
from radios import free_addresses, receive, requester, transmitter
from reference import noise, ones


def stops(bridge, words):
    with pytest.raises(ValueError, match=words):
        wait_for(bridge.check)


@pytest.mark.parametrize("amplitude", [30, 3000, 30_000])
@pytest.mark.parametrize("turn", [0.01, np.pi])
def test_sc16(amplitude, turn):
    up, down = free_addresses(2)
    tone = (amplitude * np.exp(1j * turn * np.arange(1920))).view(float).astype(np.int16)
    with uw.Bridge(up, down, 1e6) as bridge, transmitter(up, tone, [len(tone)]):
        stops(bridge, "sc16.*tx_format")


@pytest.mark.parametrize("x", [noise(500), noise(500) / np.array([3e-4]), np.full(500, 0.7)])
def test_complex128(x):
    up, down = free_addresses(2)
    with uw.Bridge(up, down, 1e6) as bridge, transmitter(up, x.astype(complex), [500]):
        stops(bridge, "complex128.*astype")


@pytest.mark.parametrize("length", [3, 64, 1000])
@pytest.mark.parametrize("in_network", [False, True])
def test_a_receiver_of_vectors_is_no_wrong_peer(length, in_network):
    (up, down), top, x = free_addresses(2), gr.top_block(), noise(96_000)
    ends = {"a": {"from": up}, "b": {"to": down}}
    described = {"samp_rate": 1e6, "radios": ends, "links": [{"ground": "a", "uav": "b"}]}
    given = {"network": described} if in_network else {}
    top.connect(blocks.vector_source_c(x, False, length), zeromq.rep_sink(8, length, up))
    top.connect(zeromq.req_source(8, length, down), sink := blocks.vector_sink_c(length))
    with uw.Bridge(*(() if in_network else (up, down, 1e6)), enabled=False, **given):
        top.start()
        try:
            wait_for(lambda: len(sink.data()) >= len(x))
        finally:
            top.stop()
            top.wait()
    assert np.array_equal(sink.data()[: len(x)], x)


@pytest.mark.parametrize("scale", [1e-12, 1e6, np.nan])
def test_odd_floats_are_no_sc16(scale, tmp_path):
    up, down, x = f"ipc://{tmp_path}/a", f"ipc://{tmp_path}/b", noise(1000) * np.float32(scale)
    with uw.Bridge(up, down, 1e6, enabled=False), transmitter(up, x, [1000]), requester(down) as r:
        assert np.array_equal(receive(r, 1000)[0], x, equal_nan=True)


@pytest.mark.parametrize(
    ("kind", "words"), [(zmq.PUB, "PUB.*REP"), (zmq.PUSH, "PUSH.*REP"), (zmq.SUB, "no REQ")]
)
def test_a_socket_of_another_kind(kind, words, caplog):
    up, down = free_addresses(2)
    with uw.Bridge(up, down, 1e6) as bridge, zmq.Context() as context, context.socket(kind) as peer:
        peer.linger = 0
        peer.connect(down) if kind == zmq.SUB else peer.bind(up)
        with contextlib.suppress(ValueError):  # a SUB socket that hangs up first is only warned of
            wait_for(lambda: bridge.check() or re.search(words, caplog.text))
        if kind != zmq.SUB:
            stops(bridge, words)
    assert re.search(words, caplog.text)


def test_pass_tags():
    (up, down), top = free_addresses(2), gr.top_block()
    top.connect(source(ones(5000)), zeromq.rep_sink(8, 1, up, 100, True))
    with uw.Bridge(up, down, 1e6) as bridge:
        top.start()
        stops(bridge, "Pass Tags")
        top.stop()
        top.wait()


def test_two_receivers_on_one_address():
    up, down = free_addresses(2)
    with uw.Bridge(up, down, 1e6) as bridge, requester(down) as one, requester(down) as two:
        one.send(b"\xff")
        two.send(b"\xff")
        stops(bridge, "two receivers")


def test_a_receiver_takes_over_from_an_idle_one_and_a_port_check_does_no_harm():
    (up, down), x = free_addresses(2), noise(3000)
    with (
        uw.Bridge(up, down, 1e6, enabled=False) as bridge,
        transmitter(up, x, [1000]),
        requester(down) as one,
        requester(down) as two,
    ):
        heard = receive(one, 1000)
        socket.create_connection(("127.0.0.1", int(down.rpartition(":")[2]))).close()
        time.sleep(0.1)
        assert np.array_equal(np.concatenate(heard + receive(two, 2000)), x)
        one.send(b"\xff")
        stops(bridge, "two receivers")


def address(port):
    return f"tcp://127.0.0.1:{port}"


RADIOS = {name: {"from": address(n), "to": address(n + 1)} for name, n in zip("abc", (10, 20, 30))}
LINKS = [{"ground": "a", "uav": "c"}, {"ground": "b", "uav": "c"}]


def network(a=(), link=(), **more):
    ends, links = RADIOS | {"a": RADIOS["a"] | dict(a)}, [LINKS[0], LINKS[1] | dict(link)]
    return {"samp_rate": 1e6, "radios": ends, "links": links} | more


@pytest.mark.parametrize(
    ("described", "words"),
    [
        (network(link={"senario": {}}), "link 1: unknown key 'senario'.*'scenario'"),
        (network(a={"snr": 3}), "radio a: .*'snr_db'"),
        (network(rate=1), "unknown key 'rate'"),
        (network(version=3), "version 3"),
        (network(samp_rate=None), "needs samp_rate"),
        (network(a={"to": "tcp://localhost:20"}), "used twice"),
        (network(a={"to": 2000}), "like tcp://"),
        (network(a={"to": address(70_000)}), "from 1 to 65535"),
        (network(link={"uav": "d"}), "no radio 'd'"),
        (network(link={"uav": "b"}), "to itself"),
        (network(link={"ground": "a"}), "joined already"),
        (network(links=LINKS[:1]), "b has no link"),
        (network(radios={n: {"to": address(n)} for n in range(65)}), "2 to 64 radios"),
        (network(a={"snr_db": 3, "noise_dbfs": 0}), "not both"),
        (network(a={"to": [address(1), address(2)]}), "one entry a port"),
        (network(a={"antennas": [{}]}), "needs a ground"),
        (network(link={"scenario": {"wobble": "wiener"}}), "one flight"),
        (network(link={"reverse_carrier_hz": 1}), "reverse_carrier_hz"),
        (network(timeout_s=-1), "timeout_s must be off, or"),
        (network(a={"snr_db": 3, "noise_figure_db": 7}), "not both"),
        (network(noise_figure_db=7), "c needs tx_power_dbm"),
        (network(a={"tx_power_dbm": 30}), "c hears a, .* b needs one too"),
        (network(a={"tx_level_dbfs": 30}), "a needs tx_power_dbm"),
        (network(a={"from": None, "tx_power_dbm": 30}), "transmitter, .* no from"),
        (network(a={"to": None, "rx_gain_db": 30}), "receiver, .* no to"),
        (network(a={"rx_gain_db": "agc"}), "radio a: rx_gain_db must be auto, or a number"),
        (network(a={"rx_gain_db": True}), "auto, or a number"),
        (network(tx_power_dbm="2 V"), "tx_power_dbm must be .* dBm"),
        (network(a={"clock": True}), "clock must be a name"),
        (network(threads=0), "threads must be"),
    ],
)
def test_a_bad_network(described, words):
    with pytest.raises(ValueError, match=words):
        uw.Bridge(network=described)


def test_the_links_may_complete_the_shared_scenario():
    shared = {"path_loss": "free_space", "uav_position_m": [0, 0, -50], "drift": None}
    grounds = [{"ground": {"position_m": [north, 0, -10]}} for north in (30, 0)]
    links = [link | {"scenario": own} for link, own in zip(LINKS, grounds)]
    found = uw.Bridge(network=network(scenario=shared, links=links)).status()["links"]
    assert [link["distance_m"] for link in found] == pytest.approx([50, 40])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"link": 2}, "link must be"),
        ({"link": 0, "radio": "a"}, "not both"),
        ({"link": 0, "snr_db": 3}, "radio=NAME"),
        ({"radio": "a", "seed": 3}, "same for all"),
        ({"link": 0, "tx_power_dbm": 3}, "transmitter: address one"),
        ({"gain_db": -3, "noise_figure_db": 7}, "needs tx_power_dbm"),
        ({"threads": 1}, "fixed"),
        ({"flight_time_s": -1}, "flight_time_s"),
        ({"noise_dbfs": 0, "carrier_hz": 0}, "carrier_hz"),
    ],
)
def test_a_bad_change_changes_nothing(change, words):
    bridge = uw.Bridge(network=network())
    before = bridge.status()
    with pytest.raises(ValueError, match=words):
        bridge.update(**change)
    assert bridge.status() == before
