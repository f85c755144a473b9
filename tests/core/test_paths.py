"""`paths` against the stream, and against plain sums."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import error_db, ones, paper_rays

RATE = 2e5


@pytest.mark.parametrize(
    "wobble", [uw.Sinusoidal(), uw.Gaussian(), uw.Still(), uw.Recorded([0, 1], 0, [0, 9], 0)]
)
def test_paths_add_up_to_the_stream(wobble):
    scenario = uw.Scenario(wobble=wobble, velocity_mps=(3, 1, 0))
    stream = uw.Channel(scenario, RATE, 5, uav=2).process(ones(100_000))
    samples = np.random.default_rng(0).integers(len(stream), size=300)
    gains, delays_s = uw.paths(scenario, samples / RATE, 5, 2)
    assert gains.shape == delays_s.shape == (300, 21) and not delays_s.any()
    assert error_db(gains.sum(axis=1), stream[samples]) < -60


def test_each_path_of_a_wiener_flight():
    scenario = uw.Scenario(wobble=uw.Wiener(), delay_spread_s=1e-6)
    channel = uw.Channel(scenario, RATE, 3)
    pitch = channel.process_with_truth(ones(200_000)).pitch_rad
    samples = np.array([150_000, 7, 65_536, 65_535, 0])
    gains, delays_s = uw.paths(scenario, samples / RATE, 3, samp_rate=RATE)
    assert error_db(gains.T, paper_rays(scenario, channel.rays(), pitch[samples])) < -100
    assert np.array_equal(delays_s[2], channel.rays().delay_s)


@pytest.mark.parametrize("times", [[], [-1], [np.nan], [[0, 1]], "soon"])
def test_bad_times(times):
    with pytest.raises((TypeError, ValueError), match="times_s"):
        uw.paths(uw.Scenario(), times)


def test_update_takes_the_keys_of_a_file():
    channel = uw.Channel(uw.Scenario(), RATE)
    channel.update(carrier_hz="2.4 GHz", max_pitch_deg=7, enabled=False)
    assert channel.scenario == uw.Scenario(2.4e9, uw.Sinusoidal(7)) and not channel.enabled
    with pytest.raises(ValueError, match="carrier_hz"):
        channel.update(gain_db=-3, carier_hz=1e9)
    assert channel.scenario.gain_db == 0
