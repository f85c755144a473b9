"""The estimator's inner loops against plain float64 sums."""

import numpy as np
import pytest
from gnuradio.uavwobble._estimator.bins import Binner, lag_sums
from gnuradio.uavwobble._estimator.slip import _Tape
from reference import noise


@pytest.mark.parametrize("longest", [4, 256, 257, 1000, 5000, 16_383])
@pytest.mark.parametrize(("old", "new"), [(0, 1), (0, 700), (3, 40_001), (16_383, 20_000)])
def test_lag_sums(longest, old, new):
    old = min(old, longest)
    x = ((noise(old + new, longest) + 0.5j) * 1e20).astype(np.complex64)
    lags = np.unique(np.geomspace(1, longest + 1, 30).round().astype(int)) - 1
    past = np.pad(x.astype(complex), (longest, 0))
    wanted = [np.vdot(past[-new:], past[len(past) - new - lag :][:new]) for lag in lags]
    assert lag_sums(x, new, lags) == pytest.approx(wanted, abs=3e-6 * abs(wanted[0]))


@pytest.mark.parametrize("size", [1, 3, 122])
@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize("cycles", [0, 0.25])
def test_bins_however_the_stream_is_cut(size, reference, cycles):
    count = 400 * 122 * 3
    sent = (noise(count, 1) if reference else np.ones(count)).astype(np.complex64)
    x = (sent * np.exp(2j * np.pi * cycles * np.arange(count)) + noise(count) / 9).astype(
        sent.dtype
    )
    x[9000], x[20_000:21_000] = np.nan, 0
    binner, edges = Binner(1, size), [0, 8192, 8193, 8200, 9000, 13_001, 100_000, count - 5, count]
    parts = [slice(*pair) for pair in zip(edges, edges[1:])]  # noqa: RUF007
    made = [binner.push([x[part]], sent[part] if reference else None) for part in parts]
    made += filter(None, [binner.finish()])
    values, weights = (np.hstack(part)[0] for part in zip(*made))
    turning = np.exp(-2j * np.pi * cycles * (np.arange(size) - (size - 1) / 2))
    wanted = np.nan_to_num((x * sent.conj()).reshape(-1, size) @ turning / size)
    power = (abs(sent) ** 2 * (reference | (x != 0))).reshape(-1, size).mean(axis=1) * (wanted != 0)
    np.testing.assert_allclose(values, wanted, atol=1e-5)
    np.testing.assert_allclose(weights, power, rtol=1e-5)


@pytest.mark.parametrize("first", [100, 100.3, 99.99])
def test_the_reference_between_its_samples(first):
    tape = _Tape(500)
    tape.append(np.exp(2j * np.arange(400)).astype(np.complex64))
    wanted = np.exp(2j * (first + np.arange(77)))
    np.testing.assert_allclose(tape.between(first, 77), wanted, atol=0.01)
    np.testing.assert_allclose(tape.between(first, 77, slope=True), 2j * wanted, atol=0.03)
