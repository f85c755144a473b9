"""Noise through each part of the model at radio rates, against samples saved from release 1.1.0.

Unlike a constant, noise shows each path's delay, and the steps between knots.
"""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from reference import ROOT, error_db, noise

FROZEN = ROOT / "tests/frozen"
SWARM = uw.load_swarm(FROZEN / "noise_input.yaml")
TOLERANCE_DB = -54
X, KEPT = noise(300_000), slice(500, None, 1499)


def streams(uav):
    for rate in (1.92e6, 23.04e6):
        yield uw.Channel(SWARM[uav], rate, 7, uav=uav, latency_samples=9).process(X)[KEPT]
    yield uw.Channel(SWARM[uav], 5e6, 7, epoch_s=0.025, uav=uav).process(X)[KEPT]


def theory(uav):
    scenario, lags = SWARM[uav], [1e-4, 1e-3, 1e-2]
    budget = uw.theory.link_budget(scenario, 0.05, seed=7, uav=uav)
    correlations = [
        *uw.theory.acf(scenario, lags, 0.05),
        *uw.theory.frequency_correlation(scenario, [1e5, 1e6], 0.05),
    ]
    if scenario.track or not (scenario.ground and any(scenario.velocity_mps)):
        correlations += [*uw.theory.flight_acf(scenario, lags, 7, uav)]
    return np.array([budget.gain_db, budget.doppler_hz, *correlations])


def noises(folder):
    """Of the stream's generator, and of that of recordings."""
    yield uw.Channel(uw.Scenario(), 2e6, 7, noise_dbfs=-3).process(X)[KEPT]
    X.tofile(folder / "in.cf32")
    uw.fade_recording(folder / "in.cf32", folder / "out.cf32", SWARM[1], 2e6, seed=7, snr_db=3)
    yield np.fromfile(folder / "out.cf32", np.complex64)[KEPT]


@pytest.fixture(scope="module")
def saved():
    return np.load(FROZEN / "noise_input.npz")


@pytest.mark.parametrize("uav", range(len(SWARM)))
def test_noise_is_faded_as_it_was(uav, saved):
    errors = [error_db(*pair) for pair in zip(streams(uav), saved[f"uav{uav}"], strict=True)]
    assert max(errors) < TOLERANCE_DB, errors


@pytest.mark.parametrize("uav", range(len(SWARM)))
def test_theory_gives_what_it_gave(uav, saved):
    found, wanted = theory(uav), saved[f"theory{uav}"]
    assert found[:2] == pytest.approx(wanted[:2], abs=0.1)  # dB and Hz
    assert found[2:] == pytest.approx(wanted[2:], abs=0.01)


def test_both_noise_generators_draw_what_they_drew(saved, tmp_path):
    errors = [error_db(*pair) for pair in zip(noises(tmp_path), saved["noise"], strict=True)]
    assert max(errors) < TOLERANCE_DB, errors
