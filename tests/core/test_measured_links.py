"""The default channel against links that were measured over the air, with nothing fitted."""

import runpy

import numpy as np
import pytest
from reference import ROOT, brute_coherence_time, public_file


def test_coherence_time_and_doppler_spread_are_near_those_of_eleven_indoor_links():
    links = [public_file(f"measured/wsr/link{number:02}.csv") for number in range(1, 12)]
    compare = runpy.run_path(str(ROOT / "tools/compare_links.py"))["compare"]
    measured, ours = np.stack([compare(link) for link in links], axis=1)
    gains = [np.loadtxt(link, delimiter=",", skiprows=1)[:, 5:] @ [1, 1j] for link in links]
    brute_ms = [1e3 * brute_coherence_time(gain, 200, 0.4) for gain in gains]
    assert measured[:, 0] == pytest.approx(brute_ms, rel=0.03)
    times, spreads = (ours / measured).T
    assert times == pytest.approx(1, abs=0.4)
    assert spreads == pytest.approx(1, abs=0.25)
    assert np.median([times, spreads], axis=1) == pytest.approx(1, abs=0.15)
