"""Where the UAV is, and how much power arrives."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array, Limit
from .._base.maths import decibels
from .._base.seeds import Seeds
from .._base.wording import named
from .._model import traits
from .._model.build import heed, movers_of
from .._model.loss.formulas import PathLoss
from .._model.pose.instants import Instants
from .._model.replay import curves_of
from .._model.scenario import Scenario
from .._model.sources.geometric import StationSource
from ._mean_rays import mean_rays, mean_source, pattern_power, received_power, wave_power

THERMAL_DBM_PER_HZ = -173.975  # at 290 K
_LEVEL, _DBM = Limit(-300, 300, "dB"), Limit(-300, 300, "dBm")
_TIMES_AT_ONCE = 32
#: A `gain_db` under this is more than cables lose, and may have been meant as the path loss.
_CABLES_DB = -20.0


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
        los: whether there is a line of sight: forced, as the seed draws it, or over the ground.
        gain_db: the stream's power gain, averaged over scatterers and wobble. It has
            `Scenario.gain_db`, both patterns, the drawn shadowing, the cross-fades and the mirror
            ray's fringes at the carrier in it.
        snr_db: within the bandwidth; NaN unless a transmit power and a bandwidth are given.
        noise_dbfs: the channel's `noise_dbfs` that gives that SNR; NaN likewise. If the scenario
            has no path loss, and so nor has its channel, this noise makes up for the default one.
        diffraction_db: the part of `path_loss_db` that hills and the horizon take.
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
    diffraction_db: Any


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
            With them, a station without a `path_loss` gets the default one.
        signal_dbfs: the power of the channel's input that stands for `tx_power_dbm`.
        samp_rate: the stream's, over which its noise is spread. None takes it to be the bandwidth.
        seed, uav: name the draw of the line of sight and of shadowing, as for `Channel`.
    """
    checks.instance("scenario", scenario, Scenario)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    given, below_db, noise_dbfs = scenario, math.nan, math.nan
    if (tx_power_dbm is None) != (bandwidth_hz is None):
        raise ValueError("an SNR needs both the transmit power and the bandwidth")
    if tx_power_dbm is not None and bandwidth_hz is not None:
        below_db = snr_less_gain_db(tx_power_dbm, bandwidth_hz, noise_figure_db)
        scenario = with_path_loss(scenario)
        rate = bandwidth_hz if samp_rate is None else checks.number("samp_rate", samp_rate)
        noise_dbfs = checks.number("signal_dbfs", signal_dbfs, _LEVEL) - below_db
        noise_dbfs += 10 * math.log10(rate / bandwidth_hz)
    when = Instants(checks.times("t", t))
    of_loss: list[Any] = [0.0, 1.0, 0.0, True]
    diffraction_db = np.zeros(1)
    velocities = [mover.pose(when).velocity_mps for mover in movers_of(scenario)]
    if scenario.replay:  # only its gain is known
        sight, distance, closing_mps = np.full((3, 1), math.nan), math.nan, velocities[0]
        gain = np.square(np.abs(curves_of(scenario.replay).at(when.times)[0]), dtype=float).sum(1)
    elif scenario.ground is None:
        sight, distance = mean_rays(scenario, 0.0, 1).unit[:, :1], math.nan
        gain, closing_mps = _far_gain(scenario, when.times), velocities[0]
    else:
        source = mean_source(scenario, seeds=seeds)
        heed(scenario, frame := source.at(when))
        uav_pose, station = source.uav.mover.pose(when), frame.geometry[0].station
        sight, closing_mps = station.place_m - uav_pose.planned_m, velocities[0] - velocities[1]
        distance = np.linalg.norm(sight, axis=0)
        sight = sight / np.maximum(distance, 1e-9)
        state = source.large_scale.state(uav_pose, station, smooth=False)
        los, diffraction_db = state.los >= 0.5, state.diffraction_db
        of_loss = [np.where(los, *state.loss_db), state.chance, np.where(los, *state.sd_db), los]
        weights = source.large_scale.weights(uav_pose, station, distance) + np.zeros(when.count)
        gain = _station_gain(scenario, source, when.times, weights)
    doppler = (sight * closing_mps).sum(axis=0) / scenario.wavelength_m
    gain_db = decibels(gain, 1e-100) + scenario.gain_db
    if scenario is not given:  # its stream lacks the loss, so its noise must be that much stronger
        lost_db = link_budget(given, t, seed=seed, uav=uav).gain_db - gain_db
        noise_dbfs += lost_db if np.ndim(t) else lost_db.item()
    elevation = np.degrees(np.arcsin(sight[2].clip(-1, 1)))
    values = distance, elevation, doppler, *of_loss, gain_db, gain_db + below_db, diffraction_db
    shaped = (np.broadcast_to(value, when.count) for value in values)
    found = [value.copy() if np.ndim(t) else value.item() for value in shaped]
    return LinkBudget(*found[:-1], noise_dbfs, found[-1])  # type: ignore[call-arg]


def with_path_loss(scenario: Scenario) -> Scenario:
    """The scenario as powers in dBm need it. The default path loss is `PathLoss()`.

    Without a station there is no distance, so `gain_db` or the replayed paths must hold the loss.
    """
    if not (scenario.ground or scenario.replay or scenario.gain_db):
        raise ValueError(
            f"a power in dBm needs a loss: place a station with {named('ground_position_m')} and "
            f"the UAV with {named('uav_position_m')}, or give the loss as {named('gain_db')}"
        )
    if scenario.path_loss or not scenario.ground:
        return scenario
    if scenario.gain_db < _CABLES_DB:
        text = f"the path loss is added to the scenario's gain_db of {scenario.gain_db:g} dB"
        warnings.warn(text, stacklevel=3)
    return replace(scenario, path_loss=PathLoss())


def snr_less_gain_db(
    tx_power_dbm: float,
    bandwidth_hz: float,
    noise_figure_db: float,
    interference_dbm: float | None = None,
) -> float:
    """The SNR that a channel without any loss would give. Interference adds to the noise."""
    band = checks.number("bandwidth_hz", bandwidth_hz, checks.LIMITS["samp_rate"])
    figure = checks.number("noise_figure_db", noise_figure_db, Limit(0, 100, "dB"))
    power = checks.number("tx_power_dbm", tx_power_dbm, _DBM)
    noise_mw = band * 10 ** ((THERMAL_DBM_PER_HZ + figure) / 10)
    if interference_dbm is not None:
        noise_mw += 10 ** (checks.number("interference_dbm", interference_dbm, _DBM) / 10)
    return power - 10 * math.log10(noise_mw)


def _far_gain(scenario: Scenario, times: Array) -> Array:
    if not (traits.is_directive(scenario) and traits.courses_of(scenario)[0].turns):
        return received_power(scenario, mean_rays(scenario, 0.0)).sum()
    rays, gain = mean_rays(scenario, 0.0, 8), np.empty(len(times))
    for part in _parts(times):
        unit = np.repeat(rays.unit[:, :, None], len(times[part]), axis=2)
        gain[part] = rays.power @ pattern_power(scenario, unit, None, times[part])
    return gain


def _station_gain(scenario: Scenario, source: StationSource, times: Array, weights: Array) -> Array:
    gain = np.zeros(len(times))
    for part in _parts(times):
        sets, sizes = source.at(Instants(times[part])).geometry, []
        for rays in sets:
            wide, size = np.zeros(len(times[part]), np.float32), wave_power(rays)
            field = rays.wave / np.sqrt(size + 1e-30) + wide if rays.polarised else None
            size = size * pattern_power(scenario, rays.unit + wide, field, times[part])
            gain[part] += (rays.rays.power.T @ weights[:, part] * size).sum(axis=0)
            sizes.append(rays.rays.power[0, 0] * weights[0, part] * size[0])
        if scenario.ground and scenario.ground.reflection:  # |a + b|^2 has 2 |a| |b| cos(angle) too
            a, b = (sets[k].gains(scenario.wavelength_m, 0.0)[0] for k in (0, -1))
            gain[part] += 2 * np.sqrt(sizes[0] * sizes[-1]) * np.cos(np.angle(a * b.conj()))
    return gain


def _parts(times: Array) -> list[slice]:
    return [slice(first, first + _TIMES_AT_ONCE) for first in range(0, len(times), _TIMES_AT_ONCE)]


def noise_for_snr(
    snr_db: float, signal_dbfs: float, scenario: Scenario, seed: int, uav: int
) -> float:
    """The noise's power in dBFS: the input's level on air, plus the mean gain, less the SNR.

    The gain is the link budget's at time 0, so the noise follows no fade and no pause.
    """
    gain_db: float = link_budget(scenario, seed=seed, uav=uav).gain_db
    return signal_dbfs + gain_db - checks.number("snr_db", snr_db)
