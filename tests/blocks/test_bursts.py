"""Bursts, time stamps, hops and SNR: with stock tagged-stream blocks, and on arrays."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from flowgraphs import data, offsets, post, run, source, tag, wait_for
from gnuradio import blocks, gr, pdu
from gnuradio import uavwobble as uw
from hypothesis import given
from hypothesis import strategies as st
from reference import error_db, noise, ones

RATE, LENGTH = 2e6, 400
HOVER = uw.Scenario(2.44e9, uw.Gaussian(), profile="tdl_c", delay_spread_s=300e-9)
FLY_BY = replace(
    HOVER, track=uw.Track.waypoints([(-200, 90, -80), (200, 90, -80)], 21), ground=uw.Ground()
)
FLAT = replace(FLY_BY, profile=None, delay_spread_s=0.0)
TONES = np.array([-0.3, -0.07, 0.11, 0.26]) * RATE
PAIR = [uw.Antenna((0.1, right, 0.05)) for right in (-0.2, 0.2)]
#: Each block's maker, and how many inputs it has. All have two outputs at most.
BLOCKS = {
    "one": (lambda **more: uw.channel_cc(FLY_BY, RATE, **more), 1),
    "swarm": (lambda **more: uw.swarm_channel_cc([FLY_BY] * 2, RATE, topology="sum", **more), 2),
    "array": (lambda **more: uw.array_channel_cc(FLY_BY, PAIR, RATE, topology="sum", **more), 2),
    "mimo": (lambda **more: uw.mimo_channel_cc(FLY_BY, PAIR, [uw.Antenna()], RATE, **more), 2),
}


def tones(times_s):
    return np.exp(2j * np.pi * times_s[..., None] * TONES).sum(axis=-1)


BURST = tones(np.arange(LENGTH) / RATE).astype(np.complex64)
#: The samples of a burst that its edges do not reach.
INNER = slice(24, -12)


def by_paths(scenario, time_s, offset_hz=0.0, **draw):
    """`BURST` through the paths of that time and carrier, summed in float64."""
    own = np.arange(LENGTH) / RATE
    tuned = replace(scenario, carrier_hz=scenario.carrier_hz + offset_hz)
    gains, delays = uw.paths(tuned, time_s + own, samp_rate=RATE, **draw)
    return (gains * tones(own[:, None] - delays)).sum(axis=1)


def stamp(offset, time_s, key="tx_time"):
    made = tag(offset, key)
    made.value = pmt.make_tuple(pmt.from_uint64(int(time_s)), pmt.from_double(time_s % 1))
    return made


def lengths(sizes, key="packet_len"):
    return [tag(int(at), key, size) for at, size in zip(np.cumsum([0, *sizes]), sizes)]


def packets(block, inputs, tags, key="packet_len"):
    """What a stock tagged-stream sink gets behind the block."""
    top, sink = gr.top_block(), blocks.tsb_vector_sink_c(1, key)
    for port, x in enumerate(inputs):
        top.connect(source(x, tags), (block, port))
    top.connect(block, sink)
    top.run()
    return [np.array(packet, np.complex64) for packet in sink.data()]


@pytest.mark.parametrize("key", ["packet_len", "frame"])
@pytest.mark.parametrize("kind", BLOCKS)
def test_a_stock_block_gets_each_packet_whole_and_nothing_of_its_neighbours(kind, key):
    (make, ports), sizes = BLOCKS[kind], [300, 1, 4000, 5, 700]
    x, more = noise(sum(sizes)), {"length_tag_key": key} if key == "frame" else {}
    x[301:4301] = 0
    got = packets(make(**more), [x] * ports, lengths(sizes, key), key)
    assert [len(packet) for packet in got] == sizes
    assert not got[2].any()
    assert all(got[n].all() for n in (0, 1, 3, 4))


@pytest.mark.parametrize("kind", BLOCKS)
def test_the_tags_of_a_usrps_bursts_stay_in_place(kind):
    make, ports = BLOCKS[kind]
    places = {"tx_sob": [0, 500], "tx_eob": [499, 799], "mine": [3, 795]}
    tags = [tag(at, key, True) for key, own in places.items() for at in own]
    (sink,) = run(make(), [noise(800)] * ports, "c", tags)
    assert len(data(sink)) == 800
    assert {key: sorted(set(offsets(sink, key))) for key in places} == places


def test_a_packet_comes_out_before_the_next_one_is_sent():
    top, sink = gr.top_block(), blocks.tsb_vector_sink_c(1, "packet_len")
    sender = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    top.connect(sender, block := uw.channel_cc(FLY_BY, RATE), sink)
    top.start()
    for count in (1, 2, 3):
        post(sender, "pdus", pmt.cons(pmt.make_dict(), pmt.to_pmt(BURST)))
        wait_for(lambda count=count: sink.nitems_read(0) == count * LENGTH)
    top.stop()
    top.wait()
    assert block.latency() == 9
    assert error_db(np.array(sink.data()[0])[INNER], by_paths(FLY_BY, 0)[INNER]) < -50


@pytest.mark.parametrize("scenario", [HOVER, FLY_BY, FLAT], ids=["hover", "fly-by", "flat"])
def test_timed_hopping_bursts_meet_the_paths_of_their_time_and_carrier(scenario):
    rng = np.random.default_rng(1)
    times, hops = (
        np.r_[0, np.sort(rng.uniform(0, 17, 11))],
        np.r_[0, rng.integers(-40, 40, 11)] * 1e6,
    )
    tags = lengths([LENGTH] * 12)
    for n, (time_s, hop) in enumerate(zip(times, hops)):
        tags += [stamp(n * LENGTH, 1000.25 + time_s), tag(n * LENGTH, "tx_freq", 915e6 + hop)]
    got = packets(uw.channel_cc(scenario, RATE, 5), [np.tile(BURST, 12)], tags)
    channel = uw.Channel(scenario, RATE, 5)
    for n in rng.permutation(12):  # on arrays, in any order
        wanted = by_paths(scenario, times[n], hops[n], seed=5)[INNER]
        assert error_db(got[n][INNER], wanted) < -50
        alone = channel.process_burst(BURST, times[n], scenario.carrier_hz + hops[n])
        assert error_db(alone[INNER], wanted) < -50


@pytest.mark.parametrize(
    "scenario",
    [HOVER, FLY_BY, replace(HOVER, profile=None), replace(FLY_BY, profile=None)],
    ids=["taps", "taps at a station", "scatterers", "scatterers at a station"],
)
def test_a_hop_sees_what_a_wide_signal_sees_at_that_frequency(scenario):
    gains, delays = uw.paths(scenario, [0.0], 2)
    channel = uw.Channel(scenario, 1e5, 2)
    channel.update(paused=True)
    hops = np.linspace(-3e6, 3e6, 7)
    got = [channel.process_burst(ones(60), 0, scenario.carrier_hz + hop)[40] for hop in hops]
    wanted = (gains * np.exp(-2j * np.pi * hops[:, None] * delays)).sum(axis=1)
    assert np.ptp(np.abs(wanted)) > 0.1
    assert error_db(np.abs(got), np.abs(wanted)) < -30


def test_an_overflow_does_not_slow_the_flight_and_a_clock_set_back_does_not_reverse_it():
    tags = [
        stamp(at, time_s, "rx_time") for at, time_s in [(0, 50), (1000, 52.5), (2000, 3), (3000, 4)]
    ]
    (sink,) = run(uw.channel_cc(FLAT, RATE), [ones(4000)], "c", tags)
    starts_s = np.array([0, 2.5, 2.5 + 1000 / RATE, 3.5 + 1000 / RATE])
    times = (starts_s[:, None] + np.arange(1000) / RATE).ravel()
    assert error_db(data(sink), uw.paths(FLAT, times, samp_rate=RATE).gains.sum(axis=1)) < -50


def test_a_stream_is_retuned_at_the_sample_that_carries_the_tag():
    tags = [tag(0, "rx_freq", 1e9), tag(LENGTH, "rx_freq", 1.02e9)]
    (sink,) = run(uw.channel_cc(FLAT, RATE, latency_samples=9), [ones(2 * LENGTH)], "c", tags)
    assert offsets(sink, "rx_freq") == [9, LENGTH + 9]
    for part, carrier_hz in (np.s_[9 : LENGTH + 9], 2.44e9), (np.s_[LENGTH + 9 :], 2.46e9):
        times = np.arange(2 * LENGTH)[part] / RATE
        gains = uw.paths(replace(FLAT, carrier_hz=carrier_hz), times, samp_rate=RATE).gains
        assert error_db(data(sink)[part], gains.sum(axis=1)) < -50


def test_each_uav_of_a_swarm_hops_on_its_own():
    top, block = gr.top_block(), uw.swarm_channel_cc([FLY_BY] * 2, RATE)
    sinks = [blocks.tsb_vector_sink_c(1, "packet_len") for _ in range(2)]
    for uav, sink in enumerate(sinks):
        tags = [*lengths([LENGTH] * 2), tag(0, "tx_freq", 0.0), tag(LENGTH, "tx_freq", uav * 7e6)]
        top.connect(source(np.tile(BURST, 2), tags), (block, uav), sink)
    top.run()
    for uav, sink in enumerate(sinks):
        wanted = by_paths(FLY_BY, LENGTH / RATE, uav * 7e6, uav=uav)
        assert error_db(np.array(sink.data()[1])[INNER], wanted[INNER]) < -50


@pytest.fixture
def clock(monkeypatch):
    """The wall clock's reading, as a list of one."""
    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def test_bursts_can_follow_the_wall_clock(clock):
    channel = uw.Channel(FLY_BY, RATE, wall_clock=True)
    for n in range(4):
        assert error_db(channel.process_burst(BURST)[INNER], by_paths(FLY_BY, 2 * n)[INNER]) < -50
        clock[0] += 2


def test_a_block_follows_the_wall_clock_between_its_packets():
    top, sink = gr.top_block(), blocks.tsb_vector_sink_c(1, "packet_len")
    sender = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    top.connect(sender, block := uw.channel_cc(FLY_BY, RATE, wall_clock=True), sink)
    top.start()
    start = time.monotonic()
    for count in (1, 2):
        time.sleep(0.3 * (count - 1))
        post(sender, "pdus", pmt.cons(pmt.make_dict(), pmt.to_pmt(BURST)))
        wait_for(lambda count=count: sink.nitems_read(0) == count * LENGTH)
    assert 0.3 <= block.state()["time_s"] <= time.monotonic() - start + LENGTH / RATE
    top.stop()
    top.wait()


@pytest.mark.parametrize("stamped", [False, True])
def test_live_poses_move_the_uav_between_bursts(clock, stamped):
    scenario = uw.Scenario(wobble=uw.Still(), ground=uw.Ground(), uav_position_m=(0, 50, -40))
    channel = uw.Channel(scenario, RATE, wall_clock=not stamped)
    for step in range(31):
        channel.set_pose((step, 50, -40), (10, 0, 0), time_s=step / 10)
        if step % 5 == 0:
            channel.process_burst(BURST, step / 10 if stamped else None)
        clock[0] += 0.1
    assert channel.state()["position_m"][0] == pytest.approx(30 - 10 * 0.3, abs=0.2)


def test_a_burst_leaves_nothing_behind():
    channel = uw.Channel(FLY_BY, RATE)
    assert len(channel.process_burst([])) == 0
    channel.process_burst(BURST, 3.0, 2.4e9)
    assert not channel.process(np.zeros(100)).any()
    assert channel.scenario == FLY_BY
    assert channel.state()["time_s"] == pytest.approx(3 + 500 / RATE)


@pytest.mark.parametrize("bad", [{"time_s": -1}, {"time_s": "now"}, {"carrier_hz": 2440}])
def test_a_bad_time_or_carrier_is_named(bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        uw.Channel(FLAT, RATE).process_burst(BURST, **bad)


@pytest.mark.parametrize(
    "key, value", [("packet_len", -3), ("tx_time", "noon"), ("rx_freq", float("nan"))]
)
def test_a_bad_tag_is_logged_once_and_changes_no_sample(key, value, capfd):
    x = noise(3000)
    (sink,) = run(uw.channel_cc(FLY_BY, RATE), [x], "c", [tag(n, key, value) for n in (5, 900)])
    assert np.array_equal(data(sink), uw.Channel(FLY_BY, RATE).process(x))
    assert "".join(capfd.readouterr()).count(f"a {key} tag is ignored") == 1


#: A burst's length, the silence before it in samples of time, and its channel.
BURSTS = st.tuples(st.integers(1, 900), st.integers(0, 10**6), st.integers(-3, 3))


@given(st.lists(BURSTS, min_size=1, max_size=6), st.integers(1, 2000), st.booleans(), st.booleans())
def test_random_bursts_tags_and_cuts_give_the_same_bits(bursts, most, by_length, flat):
    scenario, sizes = FLAT if flat else FLY_BY, [size for size, _, _ in bursts]
    x, starts = noise(sum(sizes)), np.cumsum([0, *sizes]).tolist()
    tags = lengths(sizes) if by_length else []
    channel, now, wanted = uw.Channel(scenario, 2**21, noise_dbfs=-30), -bursts[0][1], []
    for at, (size, gap, hop) in zip(starts, bursts):
        time_s, now, hop_hz = (now + gap) / 2**21, now + gap + size, (hop - bursts[0][2]) * 1e6
        tags += [stamp(at, 7 + time_s), tag(at, "tx_freq", hop * 1e6)]
        tags += [] if by_length else [tag(at, "tx_sob", True), tag(at + size - 1, "tx_eob", True)]
        wanted.append(channel.process_burst(x[at : at + size], time_s, 2.44e9 + hop_hz))
    (sink,) = run(uw.channel_cc(scenario, 2**21, noise_dbfs=-30), [x], "c", tags, most)
    assert np.array_equal(data(sink), np.concatenate(wanted))


LOSSY = replace(FLAT, path_loss=uw.PathLoss("free_space"), gain_db=60)


def power_dbfs(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


def loss_db(scenario):
    distance_m = np.linalg.norm(np.subtract((-200, 90, -80), scenario.ground.position_m))
    return 20 * np.log10(4 * np.pi * distance_m / scenario.wavelength_m)


@pytest.mark.parametrize("kind", BLOCKS)
def test_each_block_adds_noise_by_its_snr(kind):
    make, ports = BLOCKS[kind]
    (sink,) = run(make(snr_db=15, signal_dbfs=-12), [np.zeros(50_000)] * ports, "c")
    assert power_dbfs(data(sink)) == pytest.approx(-27, abs=0.1)


def test_an_snr_counts_from_the_mean_gain_at_the_start_and_follows_no_change():
    channel = uw.Channel(LOSSY, RATE, snr_db=15, signal_dbfs=-12)
    wanted = -12 + 60 - loss_db(LOSSY) - 15
    assert power_dbfs(channel.process(np.zeros(50_000))) == pytest.approx(wanted, abs=0.1)
    channel.update(gain_db=50, flight_time_s=9)
    channel.set_snr_db(5)
    assert (
        channel.noise_dbfs == channel.state()["noise_dbfs"] == pytest.approx(wanted + 10, abs=0.05)
    )
    channel.update(noise_dbfs=-40)
    assert channel.noise_dbfs == -40
    channel.update(snr_db="20 dB")
    assert channel.noise_dbfs == pytest.approx(wanted - 5, abs=0.05)


def test_noise_is_given_in_one_way():
    with pytest.raises(ValueError, match="snr_db or noise_dbfs, not both"):
        uw.Channel(FLAT, RATE, noise_dbfs=-30, snr_db=10)
