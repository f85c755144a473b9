import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import error_db, in_pieces, noise, ones

RATE = 1e6
RAMP = 10_000
FIXED = uw.Scenario(wobble=uw.Sinusoidal(amplitude_deg=5, freq_hz=12), k_factor=math.inf)


@pytest.mark.parametrize(
    "change",
    [
        lambda c: c.set_scenario(replace(FIXED, carrier_hz=28e9)),
        lambda c: c.set_scenario(replace(FIXED, wobble=uw.Gaussian())),
        lambda c: c.set_scenario(replace(FIXED, wobble=uw.Still(), velocity_mps=(0, 0, 9))),
        lambda c: c.set_scenario(replace(FIXED, los_aod_deg=70, antenna_offset_m=1)),
        lambda c: c.set_seed(1),
        lambda c: c.set_samp_rate(2e6),
        lambda c: c.set_enabled(False),
    ],
)
@pytest.mark.parametrize("moment", [7_001, 31_000, 55_555])
def test_a_change_neither_jumps_nor_dips(change, moment):
    channel, steady = uw.Channel(FIXED, RATE), uw.Channel(FIXED, RATE).process(ones(moment + 3e4))
    before = channel.process(ones(moment))
    change(channel)
    gain = np.concatenate([before, channel.process(ones(3e4))])
    assert np.abs(np.diff(gain)).max() < 0.005
    assert np.abs(np.abs(gain) - 1).max() < 0.01
    assert np.abs(gain - steady).max() > 0.1


def test_the_flight_carries_on():
    channel = uw.Channel(uw.Scenario(wobble=uw.Wiener()), RATE, 4)
    channel.process(ones(12_345))
    wanted = uw.Scenario(3e9, uw.Wiener(), k_factor=2)
    channel.set_scenario(wanted)
    after = channel.process(ones(5e4))
    fresh = uw.Channel(wanted, RATE, 4).process(ones(62_345))
    assert np.array_equal(after[RAMP:], fresh[12_345 + RAMP :])


def test_a_new_frequency_keeps_the_pitch_continuous():
    channel = uw.Channel(FIXED, RATE)
    channel.process(ones(1_030_000))
    channel.set_scenario(replace(FIXED, wobble=uw.Sinusoidal(amplitude_deg=5, freq_hz=20)))
    pitch = channel.process_with_truth(ones(1e5)).pitch_rad
    wanted = np.radians(5) * np.sin(2 * np.pi * (12 * 1.03 + 20 * np.arange(100_000) / RATE))
    assert error_db(pitch[RAMP:], wanted[RAMP:]) < -60


@pytest.mark.parametrize("delay_spread_s", [0, 1e-6])
def test_bypass_is_exact_and_keeps_the_latency(delay_spread_s):
    scenario = uw.Scenario(delay_spread_s=delay_spread_s)
    channel, x = uw.Channel(scenario, RATE), noise(90_000)
    latency = channel.latency
    channel.process(x[:30_000])
    channel.set_enabled(False)
    bypassed = channel.process(x[30_000:60_000])
    assert channel.latency == latency
    assert np.array_equal(bypassed[RAMP:], x[30_000 + RAMP - latency : 60_000 - latency])
    channel.set_enabled(True)
    back = channel.process(x[60_000:])
    assert np.array_equal(back[RAMP:], uw.Channel(scenario, RATE).process(x)[60_000 + RAMP :])


def test_a_ramp_does_not_depend_on_the_cuts():
    outputs = []
    for sizes in ([40_000], [1, 777, 5000]):
        channel = uw.Channel(uw.Scenario(), RATE)
        channel.process(ones(100))
        channel.set_scenario(uw.Scenario(28e9))
        outputs.append(in_pieces(channel.process, noise(40_000), sizes))
    assert error_db(*outputs) < -120


def test_a_refused_change_changes_nothing():
    channel = uw.Channel(FIXED, RATE)
    with pytest.raises(ValueError, match="samp_rate"):
        channel.set_samp_rate(math.nan)
    assert np.array_equal(channel.process(ones(999)), uw.Channel(FIXED, RATE).process(ones(999)))


def test_a_bypass_that_was_never_played_delays_no_other_change():
    switched, plain = (uw.Channel(uw.Scenario(), 1e5) for _ in range(2))
    for channel in (switched, plain):
        channel.process(np.ones(100))
    switched.update(enabled=False)
    switched.update(enabled=True)
    for channel in (switched, plain):
        channel.process(np.ones(10))
        channel.update(gain_db=-40)
    assert np.array_equal(switched.process(np.ones(3000)), plain.process(np.ones(3000)))
