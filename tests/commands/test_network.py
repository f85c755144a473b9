"""Networks on real loopback sockets. A bypass is exact, so every sample can be accounted for."""

import contextlib
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import data, source, wait_for
from gnuradio import blocks, gr, zeromq
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp import jobs
from radios import Radio, device, free_addresses, radios, receive, requester, run_to, transmitter
from reference import error_db, noise, ones

RATE = 1e6


def cell_with(ends, **more):
    links = [{"ground": "cell", "uav": name} for name in ends if name != "cell"]
    return uw.Bridge(network={"samp_rate": RATE, "radios": ends, "links": links, **more})


def numbered(axis, count=1_000_000):
    """Samples that tell their own number, from 1."""
    return (np.arange(1, count + 1) * axis).astype(np.complex64)


def radio(bridge, name):
    return bridge.status()["radios"][name]


def placed(x, first, length):
    return np.concatenate([np.zeros(first, x.dtype), x, np.zeros(length, x.dtype)])[:length]


def assert_simultaneous(cell, uav, axis, last=0):
    """The cell hears the UAV's sample n when it sends what the UAV gets as its sample n."""
    ups = (cell.heard / axis).real
    when = np.flatnonzero(ups)[-last:]
    number = ups[when].astype(int) - 1
    when, number = when[number < uav.received], number[number < uav.received]
    assert len(when) > 1000
    assert np.array_equal(uav.heard[number].real, when + 1)


def test_late_joiners_with_uneven_sizes_are_faded_on_one_clock():
    ends, xs = radios("cell", "one", "two"), noise(900_000).reshape(3, -1)
    scenario = uw.Scenario(delay_spread_s=1e-6)
    links = [
        {"ground": "cell", "uav": "one", "scenario": scenario, "reverse_carrier_hz": "5 GHz"},
        {"ground": "cell", "uav": "two"},
    ]
    with contextlib.ExitStack() as stack:
        bridge = stack.enter_context(cell_with(ends, links=links, seed=3, timeout_s="off"))
        all_ = [stack.enter_context(Radio(ends["cell"], xs[0], ahead=4000, until=0))]
        run_to(20_000, all_[0])  # alone
        for name, x, sizes in ("one", xs[1], [777, 1, 5000]), ("two", xs[2], [1920]):
            all_.append(stack.enter_context(Radio(ends[name], x, sizes)))
            wait_for(lambda name=name: radio(bridge, name)["state"] == "running")
            run_to(all_[0].until + 60_000, all_[0])
        firsts = [radio(bridge, name)["first_sample"] for name in ("one", "two")]
    assert 20_000 <= firsts[0] < 80_000 <= firsts[1]

    def through(x, scenario, uav):
        return uw.Channel(scenario, RATE, 3, uav=uav, latency_samples=9).process(x)

    cell, *uavs = (each.heard for each in all_)
    forward = scenario, uw.Scenario()
    for number, (heard, first) in enumerate(zip(uavs, firsts)):
        expected = through(xs[0], forward[number], number)[first : first + len(heard)]
        assert len(heard) > 50_000
        assert error_db(heard[100:], expected[100:]) < -100  # its filter starts empty
    reverse = replace(scenario, carrier_hz=5e9), uw.Scenario()
    total = sum(through(placed(xs[n + 1], firsts[n], len(cell)), reverse[n], n) for n in (0, 1))
    assert error_db(cell, total) < -100


def test_a_radio_leaves_and_restarts():
    ends = radios("cell", "one")
    with (
        cell_with(ends, enabled=False) as bridge,
        Radio(ends["cell"], numbered(1), ahead=4000, until=5000) as cell,
    ):
        wait_for(lambda: cell.received >= 5000)
        expected = np.zeros(1_000_000)
        for _ in range(3):
            before = radio(bridge, "one")["samples_sent"]
            with Radio(ends["one"], numbered(1j), [700]) as one:
                wait_for(lambda: radio(bridge, "one")["state"] == "running")
                run_to(cell.until + 20_000, cell)
            wait_for(lambda: radio(bridge, "one")["state"] == "absent")
            run_to(cell.until + 20_000, cell)
            first, sent = (radio(bridge, "one")[key] for key in ("first_sample", "samples_sent"))
            expected[first : first + sent - before] = numbered(1, sent - before).real
            assert np.array_equal(one.heard, numbered(1)[first : first + one.received])
    assert np.array_equal(cell.heard.imag, expected[: cell.received])


def test_two_radios_by_their_addresses_are_aligned_after_a_restart():
    ends = radios("cell", "one")
    back = {"reverse_source": ends["one"]["from"], "reverse_sink": ends["cell"]["to"]}
    with (
        uw.Bridge(ends["cell"]["from"], ends["one"]["to"], RATE, enabled=False, **back),
        Radio(ends["cell"], numbered(1), ahead=4000, until=0) as cell,
    ):
        for _ in range(3):
            with Radio(ends["one"], numbered(1j), [700]) as one:
                run_to(cell.until + 30_000, cell)
            assert_simultaneous(cell, one, 1j, 5000)
            time.sleep(0.2)


def test_only_the_radio_that_freezes_is_dropped_and_it_joins_again(caplog):
    ends = radios("cell", "one", "two")
    with (
        cell_with(ends, enabled=False, timeout_s=0.5) as bridge,
        Radio(ends["one"], numbered(1j), until=0) as one,
        Radio(ends["two"], ones(0), until=0) as two,
        Radio(ends["cell"], numbered(1), ahead=4000) as cell,
    ):
        wait_for(lambda: cell.received)
        one.until, two.until = 10_000, np.inf
        wait_for(lambda: radio(bridge, "one")["state"] == "dropped")
        assert one.sent == 10_000
        run_to(cell.received + 20_000, cell)
        one.until = np.inf
        wait_for(lambda: radio(bridge, "one")["state"] == "running")
        run_to(cell.received + 30_000, cell)
    assert [text.split()[0] for text in caplog.messages if "dropped" in text] == ["one"]
    ups = cell.heard.imag[cell.heard.imag > 0]
    assert len(ups) > 25_000 and np.array_equal(ups, numbered(1, len(ups)).real)
    assert_simultaneous(cell, one, 1j, 10_000)
    assert np.all(np.diff(two.heard.real[two.heard.real > 0]) == 1)


def test_without_a_timeout_all_wait():
    ends = radios("cell", "one")
    with cell_with(ends, timeout_s=0) as bridge, Radio(ends["one"], ones(0), until=5000) as one:
        wait_for(lambda: one.received >= 5000)
        with Radio(ends["cell"], ones(0)) as cell:
            time.sleep(2.5)
            assert cell.received == 0 and radio(bridge, "one")["state"] == "running"
            one.until = np.inf
            wait_for(lambda: cell.received > 10_000)


def test_a_radio_that_opens_long_before_it_starts_holds_nobody_up():
    ends = radios("cell", "one")
    with (
        cell_with(ends, enabled=False, timeout_s="off") as bridge,
        Radio(ends["one"], numbered(1j), until=0) as one,
        Radio(ends["cell"], numbered(1), until=20_000) as cell,
    ):
        time.sleep(2.3)
        run_to(400_000, cell)
        assert radio(bridge, "one")["state"] == "starting"
        one.until = np.inf
        wait_for(lambda: radio(bridge, "one")["state"] == "running")
        run_to(420_000, cell)
    assert_simultaneous(cell, one, 1j)


KILLED = """
import sys, time, zmq
context = zmq.Context()
tx, rx = context.socket(zmq.REP), context.socket(zmq.REQ)
tx.bind(sys.argv[1]); rx.connect(sys.argv[2]); rx.send(b"x")
tx.recv(); tx.send(b"\\0\\0\\0\\0\\0\\0\\x80\\x3f" * 3000)
tx.recv(); print(flush=True); time.sleep(60)
"""


def test_a_peer_is_killed_in_mid_request():
    ends = radios("cell", "one")
    with (
        cell_with(ends, enabled=False, timeout_s="off") as bridge,
        Radio(ends["cell"], numbered(1), until=10_000) as cell,
    ):
        run_to(10_000, cell)
        command = [sys.executable, "-c", KILLED, *ends["one"].values()]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as peer:
            peer.stdout.readline()
            wait_for(lambda: radio(bridge, "one")["state"] == "running")
            run_to(13_000, cell)
            cell.until = 20_000
            peer.kill()
        run_to(20_000, cell)
        assert np.array_equal(cell.heard, placed(1j * ones(3000), 10_000, 20_000))
        with Radio(ends["one"], numbered(1j)) as one:
            wait_for(lambda: radio(bridge, "one")["state"] == "running")
            run_to(40_000, cell)
    assert_simultaneous(cell, one, 1j, 20_000)


def test_one_way_links_a_runaway_transmitter_and_a_receiver_that_stops_listening(caplog):
    up, a, b = free_addresses(3)
    ends, x = {"cell": {"from": up}, "a": {"to": a}, "b": {"to": b}}, numbered(1, 2_000_000)
    with (
        cell_with(ends, enabled=False, timeout_s=0.3) as bridge,
        transmitter(up, x, [10_000]) as requests,
        requester(a) as deaf,
        requester(b) as req,
    ):
        wait_for(lambda: len(requests) >= 27)
        time.sleep(0.2)
        assert len(requests) == 27  # 2**18 samples ahead, and no further
        assert np.array_equal(receive(deaf, 1)[0], x[:10_000])
        assert np.array_equal(np.concatenate(receive(req, 1_000_000)), x[10_000:1_010_000])
        assert radio(bridge, "a")["state"] == "dropped"
        assert receive(deaf, 1)[0][0] == x[1_010_000]
    assert "a has asked for nothing" in caplog.text


def test_a_radio_whose_receiver_never_comes_is_heard():
    ends, x = radios("cell", "one"), numbered(1, 400_000)
    with (
        cell_with(ends, enabled=False, timeout_s="off"),
        transmitter(ends["cell"]["from"], x, [9000]),
        requester(ends["one"]["to"]) as req,
    ):
        assert np.array_equal(np.concatenate(receive(req, len(x))), x)


def test_gnu_radio_flowgraphs_as_radios():
    ends, x, tops, sinks = radios("cell", "one"), numbered(1, 3_000_000), [], []
    for name in ends:
        tops.append(gr.top_block())
        sinks.append(blocks.vector_sink_c())
        tops[-1].connect(source(x), zeromq.rep_sink(8, 1, ends[name]["from"]))
        tops[-1].connect(zeromq.req_source(8, 1, ends[name]["to"]), sinks[-1])
    with cell_with(ends, enabled=False) as bridge:
        for top in tops:
            top.start()
        wait_for(lambda: all(sink.nitems_read(0) > 2_000_000 for sink in sinks))
        lag = radio(bridge, "one")["first_sample"] - radio(bridge, "cell")["first_sample"]
        for top in tops:
            top.stop()
            top.wait()
    for sink, shift in zip(sinks, (-lag, lag)):
        heard = data(sink)
        assert np.array_equal(heard, placed(x[max(shift, 0) :], max(-shift, 0), len(heard)))


def listen(bridge, ends, name, sent, count):
    """What each antenna of a radio hears, once the transmitters have all sent `sent`."""
    with contextlib.ExitStack() as stack:
        for address, x in sent.items():
            requests = stack.enter_context(transmitter(address, x, [len(x)]))
            wait_for(lambda requests=requests: requests)
        time.sleep(0.2)
        reqs = [stack.enter_context(requester(a)) for a in np.atleast_1d(ends[name]["to"])]
        for req in reqs:
            req.send(b"\xff")
        firsts = [np.frombuffer(req.recv(), np.complex64) for req in reqs]
        return [np.concatenate([x, *receive(r, count - len(x))]) for x, r in zip(firsts, reqs)]


@pytest.mark.parametrize("enabled", [True, False])
def test_several_antennas(enabled):
    free, xs = free_addresses(4), noise(40_000).reshape(2, -1)
    masts = [uw.Antenna(position_m=(0, east, 0)) for east in (0, 0.3)]
    arms = [uw.Antenna(position_m=(forward, 0, 0)) for forward in (0.2, -0.2)]
    ends = {
        "cell": {"from": free[:2], "antennas": masts},
        "one": {"to": free[2:], "antennas": [{"position_m": a.position_m} for a in arms]},
    }
    scenario = uw.Scenario(ground=uw.Ground(), uav_position_m=(30, 10, -40))
    with cell_with(ends, scenario=scenario, enabled=enabled) as bridge:
        heard = listen(bridge, ends, "one", dict(zip(free, xs)), 20_000)
    for found, arm, straight in zip(heard, arms, xs):
        pairs = [replace(scenario, antenna=arm, ground=uw.Ground(antenna=mast)) for mast in masts]
        total = sum(uw.Channel(pair, RATE).process(x) for pair, x in zip(pairs, xs))
        assert error_db(found, total) < -100 if enabled else np.array_equal(found, straight)


def test_a_uav_with_two_cells_has_one_flight():
    a, b, down = free_addresses(3)
    ends = {"a": {"from": a}, "b": {"from": b}, "one": {"to": down}}
    first = {"wobble": "wiener", "num_scatterers": 0}
    links = [
        {"ground": "a", "uav": "one", "scenario": first},
        {"ground": "b", "uav": "one", "scenario": {"num_scatterers": 0}},
    ]
    sent = {a: np.resize([1, 0], 200_000), b: np.resize([0, 1], 200_000)}
    with cell_with(ends, links=links) as bridge:
        bridge.update(link=1, diffusion_rad2_per_s=0.1)
        sent = {address: x.astype(np.complex64) for address, x in sent.items()}
        (heard,) = listen(bridge, ends, "one", sent, 200_000)
    turns = [np.unwrap(np.angle(heard[n::2] / heard[n])) for n in (0, 1)]
    assert np.ptp(turns[0]) > 1 and np.abs(turns[0] - turns[1]).max() < 0.2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("spreads", "latency"), [((0, 1e-6), 0), ((1e-6, 0), 9)])
def test_the_latency_is_kept_through_changes(spreads, latency):
    (up, down), x = free_addresses(2), numbered(1, 90_000)
    with (
        uw.Bridge(up, down, RATE, uw.Scenario(delay_spread_s=spreads[0])) as bridge,
        transmitter(up, x, [30_000]),
        requester(down) as req,
    ):
        for change in ({"delay_spread_s": spreads[1]}, {"enabled": False}):
            receive(req, 1)
            bridge.update(**change)
        assert receive(req, 1)[0][-1] == x[-1 - latency]
        with pytest.raises(ValueError, match="fixed"):
            bridge.update(latency_samples=72)


def two_cells(**more):
    ends = radios("west", "east", "one")
    ends["west"]["clock"] = ends["east"]["clock"] = "enb"
    links = [{"ground": name, "uav": "one"} for name in ("west", "east")]
    bridge = cell_with(ends, links=links, enabled=False, **more)
    return bridge, device(ends["west"], ends["east"]), ends["one"]


def states(bridge):
    return [each["state"] for each in bridge.status()["radios"].values()]


def test_radios_of_one_clock_join_and_leave_together(caplog):
    bridge, cells, handset = two_cells(timeout_s="off")
    caplog.set_level("INFO", "uavwobble.bridge")
    x = numbered(1, 5_000_000)
    with bridge, Radio(handset, x) as one:
        for _ in range(3):
            start = one.received
            wait_for(lambda start=start: one.received > start + 5000)  # it runs on alone
            with Radio(cells, np.array([x, 1j * x]), until=20_000) as enb:
                run_to(20_000, enb)
                first, second = (radio(bridge, name)["first_sample"] for name in ("west", "east"))
                assert first == second > 0
                wait_for(lambda first=first: one.received >= first + 20_000)
                assert np.array_equal(one.heard[first : first + 20_000], x[:20_000] * (1 + 1j))
                assert np.array_equal(enb.heard[:, :20_000], [x[first : first + 20_000]] * 2)
            wait_for(lambda: states(bridge) == ["absent", "absent", "running"])
    told = [text.split(" has ")[1][:4] for text in caplog.messages if "enb (west, east)" in text]
    assert told == ["join", "left"] * 3


def test_a_cell_waits_for_the_other_of_its_clock_and_goes_with_it(caplog):
    bridge, cells, handset = two_cells(timeout_s="off")
    (west, east), x = ({key: cells[key][n] for key in cells} for n in (0, 1)), numbered(1)
    with bridge, Radio(handset, x, until=5000) as one:
        run_to(5000, one)
        with Radio(west, x) as early:
            wait_for(lambda: "joins when east has started too" in caplog.text)
            run_to(10_000, one)
            assert early.received == 0
            with Radio(east, 1j * x):
                wait_for(lambda: states(bridge) == ["running"] * 3)
                run_to(30_000, one)
            wait_for(lambda: states(bridge) == ["starting", "absent", "running"])
            run_to(50_000, one)
    first = radio(bridge, "west")["first_sample"]
    assert 10_000 <= first <= 11_000
    assert np.array_equal(one.heard[:30_000], placed(x * np.complex64(1 + 1j), first, 30_000))


def test_radios_of_one_clock_are_dropped_together(caplog):
    (bridge, cells, handset), x = two_cells(timeout_s=0.3), numbered(1, 5_000_000)
    with bridge, Radio(handset, x) as one, Radio(cells, np.array([x, 1j * x]), until=10_000) as enb:
        wait_for(lambda: states(bridge) == ["dropped", "dropped", "running"])
        start = one.received
        wait_for(lambda: one.received > start + 5000)
        run_to(30_000, enb)
    assert "enb (west, east) has sent nothing" in caplog.text
    assert np.array_equal(one.heard.real, one.heard.imag) and np.array_equal(*enb.heard)
    assert np.array_equal(one.heard.real[one.heard.real > 0][:29_000], x[:29_000].real)


def test_a_clock_that_one_radio_has_alone_is_doubted():
    ends = radios("cell", "one")
    with pytest.warns(UserWarning, match="only cell has the clock eNB"):
        cell_with(ends | {"cell": ends["cell"] | {"clock": "eNB"}})


def test_threads_change_no_bit(monkeypatch):
    xs, heard, played = noise(4 * 65_536).reshape(4, -1), [], set()
    pool = jobs._pool
    monkeypatch.setattr(jobs, "_pool", lambda process: played.add(process) or pool(process))
    for threads in (1, 8):
        ends = radios("cell", "a", "b", "c")
        for end in ends.values():  # so that all share sample 0
            end["clock"] = "all"
        bridge = cell_with(ends, scenario={"delay_spread_s": 2e-6}, noise_dbfs=-9, threads=threads)
        played.clear()
        with bridge, Radio(device(*ends.values()), xs, [16_384], until=65_536) as each:
            run_to(65_536, each)
        heard.append(each.heard)
        assert bool(played) == (threads > 1)
    assert heard[0].shape == xs.shape and np.array_equal(*heard)
