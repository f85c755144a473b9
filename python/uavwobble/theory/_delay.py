"""The mean delay profile, and the coherence bandwidth that follows from it."""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array
from .._model import traits
from .._model.rays import profiles
from .._model.scenario import Scenario
from ._curves import Curve, total_power
from ._mean_rays import mean_rays, received_power


def _received(scenario: Scenario, t: float) -> tuple[Array, Array]:
    """The delays, and each one's share of the power after the antennas' patterns."""
    checks.instance("scenario", scenario, Scenario)
    rays = mean_rays(scenario, checks.number("t", t))
    received, delays = received_power(scenario, rays), rays.delay_s
    power: Array = received / total_power(received.sum())
    if scenario.profile and not scenario.ground:
        shares, delays = profiles.taps(scenario.profile, scenario.delay_spread_s)
        return delays, np.r_[power[0], shares[1:] / shares[1:].sum() * (1 - power[0])]
    if scenario.ground:
        delays, alike = np.unique(delays[1:], return_inverse=True)
        return np.r_[0, delays], np.r_[power[0], np.bincount(alike, power[1:])]
    return delays, power


def _is_exponential(scenario: Scenario) -> bool:
    return scenario.scatterers is None and not (scenario.profile or scenario.ground)


def delay_profile(scenario: Scenario, t: float = 0.0) -> tuple[Array, Array]:
    """(delays_s, powers) of the mean profile. The line of sight is first, and powers add up to 1.

    Drawn scatterers have an exponential profile, given as 1,000 even steps of delay. With a
    ground station it is the profile at the instant t, counted from the direct ray.
    """
    delays, power = _received(scenario, t)
    if not _is_exponential(scenario):
        return delays, power
    if not scenario.delay_spread_s:
        return np.zeros(1), np.ones(1)
    delays = (np.arange(1000) + 0.5) * 0.016
    shares = np.exp(-delays) / np.exp(-delays).sum()
    return (
        np.append(0.0, delays * traits.mean_excess_delay_s(scenario)),
        np.append(power[0], shares * (1 - power[0])),
    )


def frequency_curve(scenario: Scenario, t: float) -> Curve:
    delays, power = _received(scenario, t)
    if _is_exponential(scenario):
        mean = traits.mean_excess_delay_s(scenario)

        def exponential(offsets: Array) -> Array:
            return power[0] + (1 - power[0]) / (1 - 1j * math.tau * mean * offsets)

        return Curve(exponential, 0.01 / mean, 1e4 / mean) if mean else Curve(exponential, 0, 0)

    def discrete(offsets: Array) -> Array:
        return power @ np.exp(1j * math.tau * np.outer(delays, offsets))

    gaps = np.abs(delays - delays[power.argmax()])
    if not gaps.any():
        return Curve(discrete, 0, 0)
    # Rays beat against the strongest. Give the slowest beat a hundred turns.
    return Curve(discrete, 0.01 / gaps.max(), 100 / gaps[gaps > 1e-6 * gaps.max()].min(), 256)


def frequency_correlation(scenario: Scenario, offsets_hz: npt.ArrayLike, t: float = 0.0) -> Array:
    """The normalised, complex E[H(f) H*(f + offset)] at the instant t."""
    return frequency_curve(scenario, t).at(offsets_hz, "offsets_hz")


def coherence_bandwidth(scenario: Scenario, threshold: float = 0.5, t: float = 0.0) -> float:
    """The first offset, in Hz, at which |frequency_correlation| <= threshold, or `math.inf`.

    A strong line of sight keeps it above K / (K + 1), so a higher threshold may be needed.
    """
    return frequency_curve(scenario, t).first_fall(checks.number("threshold", threshold))
