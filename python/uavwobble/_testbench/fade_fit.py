"""Rician K and the radius of the scatterers, from how fast and how far measured power changes.

The channel is flown along the log with each K and radius, and read at the log's own times. The best
pair has the log's mean change of power, in dB, at lags from one reading to some seconds. Shadowing
and errors of the patterns add a slow part, whose square grows with the lag. It is fitted too, so
that it does not pass for fades.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.maths import decibels
from .._base.seeds import Seeds
from .._model.pose.instants import Instants
from .._model.scenario import Scenario
from .received import drawn_source, is_steady

_K = 10 ** (np.arange(-10, 35.1) / 10)
_RADII_M = 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0
_LONGEST_LAG_S, _PAIRS, _DRAWS = 3.0, 1500, 4
#: Misfits are RMS errors of the change's logarithm. These are a tie, and no fit at all.
_TIE, _WORST = 0.01, 0.4
#: The slow part's share of the squared change at the longest lag, and what each share costs.
_SLOW_SHARES, _DOUBT = np.arange(0, 0.75, 0.05), 0.05
#: Independent Rayleigh fades differ by 6 dB on average, and no others by more.
_DEEPEST_DB = 7.0
#: With a greater share of repeated readings, the receiver has averaged the fades away.
_MOST_REPEATS = 1 / 3


class Fades(NamedTuple):
    """The mean size of the change of power over each lag, less that of its mean."""

    lags_s: Array
    measured_db: Array
    fitted_db: Array


def fit_fades(
    scenario: Scenario, times: Array, power_db: Array, mean_db: Array
) -> tuple[Scenario, Fades | None, str | None]:
    """The scenario, changed if there is a fit, and any caution. `mean_db` is its prediction."""
    assert scenario.ground is not None
    if np.mean(np.diff(power_db) == 0) > _MOST_REPEATS:
        return _kept(scenario, "the readings repeat, as those of an averaged RSSI do")
    step_s = float(np.median(np.diff(times)))
    longest = np.clip(_LONGEST_LAG_S / step_s, 4, len(times) // 4)
    lags = np.unique(np.geomspace(1, longest, 6).round().astype(int))
    spans_s = times[lags[-1] :] - times[: -lags[-1]]
    starts = np.flatnonzero(spans_s <= max(2 * lags[-1] * step_s, spans_s.min()))  # not over gaps
    starts = starts[:: math.ceil(len(starts) / _PAIRS)]
    used, index = np.unique(np.r_[0, lags][:, None] + starts, return_inverse=True)
    index = index.reshape(-1, len(starts))

    def changes(level_db: Array) -> Array:
        rest = (level_db - mean_db[used]).astype(np.float32)[..., index]
        return np.abs(rest[..., 1:, :] - rest[..., :1, :]).mean(axis=-1) + 1e-3

    if (measured := changes(power_db[used])).max() > _DEEPEST_DB:
        return _kept(
            scenario, "the power jumps further than any fade, as when a receiver drops out"
        )
    radii = np.union1d(_RADII_M, scenario.ground.scatter_radius_m)
    grounds = [replace(scenario.ground, scatter_radius_m=float(radius)) for radius in radii]
    found, root = np.zeros((len(radii), len(_K), len(lags))), np.sqrt(_K, dtype=np.float32)[:, None]
    for row, ground in zip(found, grounds):
        even = replace(scenario, k_factor=1.0, ground=ground)
        for seed in range(_DRAWS):
            source = drawn_source(even, Seeds(seed))
            gains, steady = (
                source.at(Instants(times[used])).gains,
                is_steady(source.scenario, source.paths),
            )
            total = root * gains[:, steady].sum(axis=1) + gains[:, ~steady].sum(axis=1)
            row += changes(decibels(np.square(np.abs(total)))) / _DRAWS
    slow = measured[-1] * np.sqrt(np.outer(_SLOW_SHARES, lags / lags[-1]))
    found = np.hypot(found[:, :, None], slow)
    misfit = np.sqrt(np.square(np.log(found / measured)).mean(axis=3)) + _DOUBT * _SLOW_SHARES
    if misfit.min() > _WORST:
        return _kept(scenario, "no scatterers give fades like the log's along this flight")
    # Of radii that fit equally well, the one that is nearest to the given one.
    ties = np.flatnonzero(misfit.min(axis=(1, 2)) <= misfit.min() + _TIE)
    at = ties[np.abs(np.log(radii[ties] / scenario.ground.scatter_radius_m)).argmin()]
    caution = None
    if radii[ties[-1]] >= _RADII_M[-2]:
        caution = (
            f"readings {step_s:.2g} s apart cannot show how fast these fades are: any "
            f"scatter_radius_m from {radii[ties[0]]:g} m up fits"
        )
    k, share = np.unravel_index(misfit[at].argmin(), misfit.shape[1:])
    fitted = replace(scenario, k_factor=float(f"{_K[k]:.3g}"), ground=grounds[at])
    return fitted, Fades(lags * step_s, measured, found[at, k, share]), caution


def _kept(scenario: Scenario, reason: str) -> tuple[Scenario, None, str]:
    return scenario, None, f"K and the speed of the fades are not fitted: {reason}"
