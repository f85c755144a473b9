import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Settings
from reference import in_pieces, noise
from scipy import stats

RATE = 1e6
WIDE = uw.Scenario(wobble=uw.Wiener(), delay_spread_s=2e-6)


def play(mixer, inputs, count, outputs=1):
    out = np.full((outputs, count), np.nan, np.complex64)
    mixer.play(inputs, list(out))
    return out


def test_noise_is_white_circular_gaussian_at_its_level():
    count = 400_000
    found = uw.Channel(uw.Scenario(gain_db=-30), RATE, noise_dbfs=-20).process(np.zeros(count)) * 10
    error = 4 / math.sqrt(count)
    assert np.mean(np.abs(found) ** 2) == pytest.approx(1, abs=error)
    assert np.mean(np.abs(found) ** 4) == pytest.approx(2, abs=error * math.sqrt(20))
    assert abs(np.mean(found**2)) < 2 * error
    assert abs(np.mean(found[1:] * found[:-1].conj())) < error
    assert stats.kstest(found.real * math.sqrt(2), "norm").pvalue > 1e-3
    assert stats.kstest(np.angle(found), "uniform", (-math.pi, math.tau)).pvalue > 1e-3
    assert abs(np.corrcoef(np.abs(found[1:]), np.abs(found[:-1]))[0, 1]) < error
    assert np.sum(np.abs(found) ** 2 > 8) == pytest.approx(count * math.exp(-8), abs=4 * 11.6)


def test_noise_is_seeded_and_the_same_however_cut():
    x = noise(20_000)
    whole, cut, other = (uw.Channel(WIDE, RATE, seed, noise_dbfs=0) for seed in (1, 1, 2))
    assert whole.process(x).tobytes() == in_pieces(cut.process, x, [1, 0, 777]).tobytes()
    quiet = np.zeros(40_000)
    assert abs(np.vdot(whole.process(quiet), other.process(quiet))) / 40_000 < 0.02


def test_noise_changes_live_and_is_off_in_bypass():
    x, clean = noise(20_000), uw.Channel(uw.Scenario(), RATE)
    channel = uw.Channel(uw.Scenario(), RATE, noise_dbfs=-10)
    for level, power in ((-10, 0.1), ("-30 dBFS", 0.001), (None, 0), (0, 1)):
        channel.update(noise_dbfs=level)
        added = channel.process(x) - clean.process(x)
        assert np.mean(np.abs(added) ** 2) == pytest.approx(power, rel=0.03, abs=0)
    channel.set_enabled(False)
    assert np.array_equal(channel.process(x)[10_000:], x[10_000:])


def test_each_output_is_the_sum_of_its_links_and_has_its_own_noise():
    routes, inputs = [(0, 1), (1, 1), (1, 0), (0, 1)], [noise(20_000, i) for i in range(2)]
    links = [Settings(WIDE, RATE, 3, latency_samples=9, noise_dbfs=-20)] * 4
    links = [replace(link, uav=uav) for link, uav in zip(links, (0, 1, 0, 2))]
    added = play(Mixer(links, routes), inputs, 20_000, 3)
    for link, (source, output) in zip(links, routes):
        added[output] -= uw.Channel(WIDE, RATE, 3, None, link.uav, 9).process(inputs[source])
    assert np.abs(added @ added.conj().T / 200 - np.diag([1, 1, 0])).max() < 0.03


@pytest.mark.parametrize("epoch_s", [None, 0.003])
@pytest.mark.parametrize("scenario", [uw.Scenario(), WIDE])
def test_an_absent_input_and_a_skip_are_silence(scenario, epoch_s):
    link, x = Settings(scenario, RATE, 3, epoch_s, latency_samples=9), noise(500)
    resting, skipping, plain = (Mixer([link]) for _ in range(3))
    for gap in (3, 40, 3000, 40_000):
        for mixer in (resting, skipping, plain):
            mixer.request([replace(link, seed=gap)])
        wanted = play(plain, [x], 500)
        assert np.array_equal(play(resting, [x], 500), wanted)
        assert np.array_equal(play(skipping, [x], 500), wanted)
        for _ in range(3):
            zeros = np.zeros(gap, np.complex64)
            assert np.array_equal(play(resting, [None], gap), play(plain, [zeros], gap))
        skipping.skip(3 * gap)


def test_links_can_share_a_flight_and_keep_their_own_rays():
    links = [Settings(uw.Scenario(), RATE, uav=1), Settings(uw.Scenario(), RATE, uav=2, flight=1)]
    gains, pitches = np.empty((2, 999), np.complex64), np.empty((2, 999))
    Mixer(links, [(0, 0)] * 2).play([noise(999)], [noise(999)], list(zip(gains, pitches)))
    assert np.array_equal(*pitches) and np.abs(gains[0] - gains[1]).min() > 0.1


def test_the_latency_cannot_be_changed():
    link = Settings(WIDE, RATE, latency_samples=9)
    with pytest.raises(ValueError, match="latency"):
        Mixer([link]).request([replace(link, latency_samples=72)])


def test_all_links_of_a_block_have_one_latency():
    flat, x = uw.Scenario(wobble=uw.Still(), k_factor=math.inf), noise(300)
    for other, latency in (flat, 0), (WIDE, 9):
        mixer = Mixer([Settings(flat, RATE), Settings(other, RATE, uav=1)], [(0, 0), (0, 1)])
        found = play(mixer, [x], 300, 2)[0]
        assert mixer.latency == latency and not found[:latency].any()
        assert np.abs(found[latency:]) == pytest.approx(np.abs(x[: 300 - latency]), rel=1e-5)
