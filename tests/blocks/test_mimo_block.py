import math
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import data, offsets, run, tag
from gnuradio import uavwobble as uw
from reference import C, error_db, noise

RATE = 1e6
ALOFT = [uw.Antenna((0.1, right, 0.05)) for right in (-0.2, 0.2)]
BELOW = [uw.Antenna((0, east, 0)) for east in (-1, 0, 1.3)]
SCENE = uw.Scenario(wobble=uw.Gaussian(), uav_position_m=(40, 10, -30), ground=uw.Ground())


def pair(scenario, a, g):
    return replace(scenario, antenna=a, ground=replace(scenario.ground, antenna=g))


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("direction", ["down", "up"])
def test_each_output_is_the_sum_of_its_pairs(direction, delayed):
    scenario = replace(SCENE, ground=uw.Ground(propagation_delay=delayed))
    matrix = np.array([[pair(scenario, a, g) for a in ALOFT] for g in BELOW])
    matrix = matrix if direction == "down" else matrix.T
    inputs = [noise(9000, i) for i in range(matrix.shape[1])]
    block = uw.mimo_channel_cc(scenario, ALOFT, BELOW, RATE, 4, direction, 0.005, latency_samples=9)
    sinks = run(block, inputs, "c" * len(matrix), [tag(5, "mine")])
    for sink, row in zip(sinks, matrix):
        wanted = sum(uw.Channel(s, RATE, 4, 0.005, 0, 9).process(x) for s, x in zip(row, inputs))
        assert error_db(data(sink), wanted) < -120
        assert offsets(sink, "mine") == [14] * len(inputs)
        assert offsets(sink, "wobble_epoch") == [0, 5000]
    assert (block.uav_antennas(), block.ground_antennas()) == (ALOFT, BELOW)


def test_the_true_gains_have_the_phases_of_the_distances():
    scenario = replace(SCENE, wobble=uw.Still(), k_factor=math.inf)
    block = uw.mimo_channel_cc(scenario, ALOFT, BELOW, RATE, truth_outputs=True)
    sinks = run(block, [noise(10)] * 2, "c" * 9)
    found = np.array([data(sink)[0] for sink in sinks[3:]])
    ends = [
        (np.add((40, 10, -30), a.position_m), np.add((0, 0, -1.5), g.position_m))
        for g in BELOW
        for a in ALOFT
    ]
    wanted = np.exp(-2j * np.pi * 6e9 / C * np.array([math.dist(*both) for both in ends]))
    assert found / found[0] == pytest.approx(wanted / wanted[0], abs=1e-3)


def test_noise_comes_once_an_output():
    block = uw.mimo_channel_cc(SCENE, ALOFT, BELOW, RATE, noise_dbfs=0)
    found = np.array([data(sink) for sink in run(block, [np.zeros(40_000)] * 2, "ccc")])
    assert np.abs(found @ found.conj().T / 40_000 - np.eye(3)).max() < 0.02


@pytest.mark.parametrize("direction", ["down", "up"])
def test_changes_keep_the_antennas_apart(direction, monkeypatch):
    block, logged = uw.mimo_channel_cc(SCENE, ALOFT, BELOW, RATE, 0, direction), []
    monkeypatch.setattr(block, "_log", lambda level, text: logged.append(text))
    block.set_scenario(replace(SCENE, ground=uw.Ground((5, 0, -20))))
    block.update(carrier_hz=2e9)
    block.set_uav_antennas(ALOFT[::-1])
    block.set_ground_antennas(BELOW[::-1])
    assert not logged
    block.update(position_m=(0, 0, 1))
    block.update(ground=None)
    block.set_scenario(uw.Scenario())
    block.set_uav_antennas(BELOW)
    assert len(logged) == 4
    assert (block.uav_antennas(), block.ground_antennas()) == (ALOFT[::-1], BELOW[::-1])
    assert (block.scenario().carrier_hz, block.scenario().ground.position_m) == (2e9, (5, 0, -20))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenario": uw.Scenario()}, "needs a scenario with a ground"),
        ({"uav_antennas": []}, "0 x 3"),
        ({"ground_antennas": BELOW * 43}, "256 pairs"),
        ({"ground_antennas": [(0, 0, 1)]}, "ground_antennas"),
        ({"direction": "sideways"}, "direction"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, words):
    given = {"scenario": SCENE, "uav_antennas": ALOFT, "ground_antennas": BELOW, "samp_rate": RATE}
    with pytest.raises((TypeError, ValueError), match=words):
        uw.mimo_channel_cc(**given | change)
