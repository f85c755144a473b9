"""Where the UAV is, and how much power arrives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array, Limit
from .._base.seeds import Seeds
from .._model import traits
from .._model.geometry import pose
from .._model.ground import antenna_place_m
from .._model.look import antenna_places_m, mean_site
from .._model.loss.large_scale import Levels
from .._model.motion import Motion
from .._model.pose.rotation import directions
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario
from ._curves import mean_look, pattern_power

_THERMAL_DBM_PER_HZ = -173.975  # at 290 K
_LEVEL = Limit(-300, 300, "dB")
_TIMES_AT_ONCE = 32
_ATTITUDES = 96
_STRIDES = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])


@dataclass(frozen=True)
class LinkBudget:
    """Each value is a number, or an array like `t`. Drift is left out.

    Attributes:
        distance_m: from the UAV's centre to the station's antenna; NaN without a station.
        elevation_deg: of the UAV, above the station's horizon.
        doppler_hz: of the direct ray; positive while the UAV comes nearer.
        path_loss_db: the model's formula, with or without a line of sight as `los` says.
        los_probability: the model's chance of a line of sight.
        shadow_sd_db: the model's standard deviation of shadowing.
        los: whether there is a line of sight, forced or as the seed draws it.
        gain_db: the stream's power gain, averaged over scatterers, wobble and the mirror ray's
            fringes. It has `Scenario.gain_db`, both patterns, the drawn shadowing and the
            cross-fades in it.
        snr_db: within the bandwidth; NaN unless a transmit power and a bandwidth are given.
        noise_dbfs: the channel's `noise_dbfs` that gives that SNR; NaN likewise.
    """

    distance_m: Any
    elevation_deg: Any
    doppler_hz: Any
    path_loss_db: Any
    los_probability: Any
    shadow_sd_db: Any
    los: Any
    gain_db: Any
    snr_db: Any
    noise_dbfs: Any


def link_budget(
    scenario: Scenario,
    t: npt.ArrayLike = 0.0,
    tx_power_dbm: float | None = None,
    bandwidth_hz: float | None = None,
    noise_figure_db: float = 0.0,
    *,
    signal_dbfs: float = 0.0,
    samp_rate: float | None = None,
    seed: int = 0,
    uav: int = 0,
) -> LinkBudget:
    """Distance, elevation, Doppler shift, loss and SNR at one time or many, in seconds.

    Args:
        tx_power_dbm, bandwidth_hz, noise_figure_db: give the SNR, against thermal noise at 290 K.
        signal_dbfs: the power of the channel's input that stands for `tx_power_dbm`.
        samp_rate: the stream's, over which its noise is spread. None takes it to be the bandwidth.
        seed, uav: name the draw of the line of sight and of shadowing, as for `Channel`.
    """
    checks.instance("scenario", scenario, Scenario)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    below_db = noise_dbfs = math.nan
    if (tx_power_dbm is None) != (bandwidth_hz is None):
        raise ValueError("an SNR needs both the transmit power and the bandwidth")
    if tx_power_dbm is not None:
        band = checks.number("bandwidth_hz", bandwidth_hz, checks.LIMITS["samp_rate"])
        rate = band if samp_rate is None else checks.number("samp_rate", samp_rate)
        figure = checks.number("noise_figure_db", noise_figure_db, Limit(0, 100, "dB"))
        below_db = checks.number("tx_power_dbm", tx_power_dbm, _LEVEL._replace(unit="dBm"))
        below_db -= _THERMAL_DBM_PER_HZ + 10 * math.log10(band) + figure
        noise_dbfs = checks.number("signal_dbfs", signal_dbfs, _LEVEL) - below_db
        noise_dbfs += 10 * math.log10(rate / band)
    found = budget_of(scenario, Motion(scenario), seeds, t, strict=True)
    return replace(found, snr_db=found.gain_db + below_db, noise_dbfs=noise_dbfs)


def budget_of(
    scenario: Scenario, motion: Motion, seeds: Seeds, t: npt.ArrayLike, strict: bool
) -> LinkBudget:
    """Without an SNR. Unless `strict`, a UAV that is where it cannot be is no error."""
    times = checks.times("t", t)
    of_loss: list[Any]
    if scenario.ground is None:
        sight = directions(*np.radians([scenario.los_aod_deg, scenario.los_azimuth_deg]))[:, None]
        gain = _far_gain(scenario, motion, times) * 10 ** (scenario.gain_db / 10)
        distance, of_loss = math.nan, [0.0, 1.0, 0.0, True]
    else:
        levels, centre = Levels(scenario, motion, seeds, strict), motion.planned_m(times)
        if strict:
            levels.watch(times, centre)
        sight = antenna_place_m(scenario.ground)[:, None] - centre
        distance = np.linalg.norm(sight, axis=0)
        sight = sight / np.maximum(distance, 1e-9)
        state = levels.state(times, centre, smooth=False)
        los = state.los >= 0.5
        of_loss = [np.where(los, *state.loss_db), state.chance, np.where(los, *state.sd_db), los]
        gain = _site_gain(scenario, motion, times, levels.weights(times, centre, distance))
    doppler = (sight * motion.planned_mps(times)).sum(axis=0) / scenario.wavelength_m
    gain_db = 10 * np.log10(np.maximum(gain, 1e-100))
    elevation = np.degrees(np.arcsin(sight[2].clip(-1, 1)))
    values = distance, elevation, doppler, *of_loss, gain_db, math.nan
    shaped = (np.broadcast_to(value, times.shape) for value in values)
    return LinkBudget(*(v.copy() if np.ndim(t) else v.item() for v in shaped), math.nan)  # type: ignore[call-arg]


def _far_gain(scenario: Scenario, motion: Motion, times: Array) -> Array:
    if not (traits.is_directive(scenario) and scenario.track and scenario.track.face == "travel"):
        look = mean_look(scenario, 0.0)
        return look.power @ pattern_power(scenario, look.unit)
    look = mean_look(scenario, 0.0, 8)

    def gain(part: Array) -> Array:
        unit = np.broadcast_to(look.unit[:, :, None], (*look.unit.shape, len(part)))
        return look.power @ _pattern_power(scenario, motion, part, unit)

    return np.concatenate([gain(times[part]) for part in _parts(times)] or [times])


def _site_gain(scenario: Scenario, motion: Motion, times: Array, weights: Array) -> Array:
    site, gain = mean_site(scenario), np.empty(len(times))
    for part in _parts(times):
        ways = site.ways(antenna_places_m(scenario, motion, times[part]))
        power = site.ray_power() @ weights[:, part] * np.abs(ways.factor) ** 2
        if traits.is_directive(scenario):
            power *= _pattern_power(scenario, motion, times[part], ways.unit)
        gain[part] = power.sum(axis=0)
    return gain


def _parts(times: Array) -> list[slice]:
    return [slice(first, first + _TIMES_AT_ONCE) for first in range(0, len(times), _TIMES_AT_ONCE)]


def _pattern_power(scenario: Scenario, motion: Motion, times: Array, unit: Array) -> Array:
    """Of the UAV's antenna towards `unit` (rays, 3, times): as logged, or its mean over wobble."""
    assert scenario.antenna is not None
    if isinstance(scenario.wobble, Recorded):
        attitudes = np.array(scenario.wobble.attitude_at(times))[:, :, None]
    else:
        strata = (np.outer(_STRIDES, np.arange(_ATTITUDES) + 0.5)) % 1
        attitudes = np.array(scenario.wobble.pairs(strata, None, 0.0)[0])[:, None]
    roll, pitch, yaw = np.broadcast_to(attitudes, (3, len(times), attitudes.shape[2]))
    yaw = yaw + motion.heading_rad(times)[:, None]
    _, axis = pose(scenario, (roll.ravel(), pitch.ravel(), yaw.ravel()))
    assert axis is not None
    cosines = unit.transpose(2, 0, 1) @ axis.reshape(3, *yaw.shape).transpose(1, 0, 2)
    return np.mean(scenario.antenna.amplitude(cosines) ** 2, axis=2).T
