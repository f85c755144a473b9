from dataclasses import replace

import numpy as np
import pmt
import pytest
from flowgraphs import constant, data, offsets, run, tag
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw
from reference import brute_coherence_time, noise, phase_noise

RATE = 1e6
SWARM = [
    uw.Scenario(),
    uw.Scenario(wobble=uw.Wiener(0.2), los_aod_deg=40, gain_db=-6),
    uw.Scenario(wobble=uw.Sinusoidal(10), k_factor=3),
]


def links(inputs, scenarios=SWARM, first=0):
    pairs = enumerate(zip(scenarios, inputs), first)
    return [uw.Channel(scenario, RATE, 9, uav=i).process(x) for i, (scenario, x) in pairs]


def test_parallel_links_are_single_channels():
    inputs = [noise(30_000, i) for i in range(3)]
    sinks = run(uw.swarm_channel_cc(SWARM, RATE, 9, truth_outputs=True), inputs, "c" * 6)
    for sink, wanted in zip(sinks, links(inputs) + links([np.ones(30_000)] * 3)):
        assert np.array_equal(data(sink), wanted)


def test_sum():
    inputs = [noise(30_000, i) for i in range(3)]
    (sink,) = run(uw.swarm_channel_cc(SWARM, RATE, 9, topology="sum"), inputs, "c")
    assert data(sink) == pytest.approx(sum(links(inputs)), abs=1e-6)


def test_fanout_from_a_later_uav():
    x = noise(30_000)
    block = uw.swarm_channel_cc(SWARM, RATE, 9, topology="fanout", first_uav=5)
    for sink, wanted in zip(run(block, [x], "ccc", [tag(9, "mine")]), links([x] * 3, first=5)):
        assert np.array_equal(data(sink), wanted)
        assert offsets(sink, "mine") == [9]


def test_256_uavs():
    block = uw.swarm_channel_cc([uw.Scenario()] * 256, RATE, 9, topology="fanout")
    sinks = run(block, [noise(3000)], "c" * 256)
    assert np.array_equal(data(sinks[255]), links([noise(3000)], first=255)[0])
    with pytest.raises(ValueError, match="256"):
        uw.swarm_channel_cc([uw.Scenario()] * 257, RATE)


def test_changes_address_one_uav_or_all():
    block = uw.swarm_channel_cc(SWARM, RATE)
    block.update(uav=1, carrier_hz=2e9)
    block.update(gain_db=-1)
    block.update(uav=3, carrier_hz=3e9)
    block.set_scenario(uw.Scenario(9e9), uav=2)
    found = [(s.carrier_hz, s.gain_db) for s in block.scenarios()]
    assert found == [(6e9, -1), (2e9, -1), (9e9, 0)]


def test_array_elements_share_one_flight():
    scenario = uw.Scenario(wobble=uw.Gaussian())
    antennas, x = [uw.Antenna((0.3, y, 0), "patch") for y in (0, 0.025)], noise(20_000)
    block = uw.array_channel_cc(scenario, antennas, RATE, 9, uav=4, topology="fanout")
    for sink, antenna in zip(run(block, [x], "cc"), antennas):
        assert np.array_equal(data(sink), links([x], [replace(scenario, antenna=antenna)], 4)[0])


def test_a_message_cannot_put_all_elements_in_one_place():
    antennas = [uw.Antenna((0.3, y, 0)) for y in (0, 0.025)]
    block = uw.array_channel_cc(uw.Scenario(), antennas, RATE)
    block.update(antenna=None)
    block.update(position_m=(0, 0, 1))
    assert block.antennas() == antennas


def test_uavs_are_uncorrelated_over_3000_epochs():
    rate, top = 2e4, gr.top_block()
    swarm = uw.swarm_channel_cc(SWARM, rate, 0, epoch_s=0.011, topology="fanout")
    estimator = uw.correlation_estimator(3, rate, 0.01, average="epochs", update_s=100)
    top.connect(*constant(3000 * 220), swarm)
    for i in range(3):
        top.connect((swarm, i), (estimator, i))
    top.run()
    assert estimator.matrix().shape == (3, 3, len(estimator.lags_s()))
    assert 0.005 < estimator.max_off_diagonal() < 0.07
    wanted = [uw.theory.coherence_time(scenario) for scenario in SWARM]
    assert estimator.coherence_times() == pytest.approx(wanted, rel=0.07)


def test_matrix_by_time_against_plain_sums():
    a, b = phase_noise(400_040, 100, 1), phase_noise(400_000, 300, 2)
    streams = [a[40:], 3j * a[:-40], b]
    estimator, debug = uw.correlation_estimator(3, 1e5, 0.01, num_points=8), blocks.message_debug()
    top, sinks = gr.top_block(), [blocks.vector_sink_f(n) for n in (9, 3, 1, 8)]
    for i, x in enumerate(streams):
        top.connect(blocks.vector_source_c(x), (estimator, i))
    for i, sink in enumerate(sinks):
        top.connect((estimator, i), sink)
    top.msg_connect(estimator, "results", debug, "store")
    top.run()
    matrix, lags = estimator.matrix(), np.rint(estimator.lags_s() * 1e5).astype(int)
    for k in (0, 40, 100):
        early, late = (
            np.array(streams)[:, part] for part in (slice(-lags[k] or None), slice(lags[k], None))
        )
        wanted = early @ late.conj().T / early.shape[1] / np.outer([1, 3, 1], [1, 3, 1])
        assert np.abs(matrix[:, :, k] - wanted).max() < 0.01
    assert estimator.max_off_diagonal() == pytest.approx(1, abs=0.01)
    wanted = [brute_coherence_time(x, 1e5, 0.01) for x in streams]
    assert sinks[1].data()[-3:] == pytest.approx(wanted, rel=0.03)
    assert sinks[0].data()[-9:] == pytest.approx(np.abs(matrix[:, :, 0]).ravel(), abs=1e-3)
    assert pmt.to_python(debug.get_message(debug.num_messages() - 1))["status"] == ["ok"] * 3


@pytest.mark.parametrize(("topology", "inputs", "outputs"), [("sum", 3, 1), ("fanout", 1, 3)])
def test_noise_comes_once_an_output(topology, inputs, outputs):
    antennas = [uw.Antenna((0.3, y, 0)) for y in (0, 0.025, 0.05)]
    for block in (
        uw.swarm_channel_cc(SWARM, RATE, topology=topology, noise_dbfs=0),
        uw.array_channel_cc(uw.Scenario(), antennas, RATE, topology=topology, noise_dbfs=0),
    ):
        sinks = run(block, [np.zeros(40_000)] * inputs, "c" * outputs)
        found = np.array([data(sink) for sink in sinks])
        assert np.abs(found @ found.conj().T / 40_000 - np.eye(outputs)).max() < 0.02


def test_the_noise_of_a_sum_belongs_to_no_one_uav(capfd):
    block = uw.swarm_channel_cc(SWARM, RATE, topology="sum")
    block.update(uav=0, noise_dbfs=-3)
    assert block.noise_dbfs() is None and "leave uav out" in "".join(capfd.readouterr())


def test_flat_and_wideband_links_have_one_latency():
    mixture = [uw.Scenario(), uw.Scenario(delay_spread_s=1e-6)]
    block = uw.swarm_channel_cc(mixture, RATE, topology="sum")
    assert [block.latency(0), block.latency(1)] == [9, 9]
