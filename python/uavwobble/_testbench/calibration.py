"""From a log of received power to a scenario that predicts it."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy.special

from .._base import checks
from .._base.checks import Array, Limit
from .._base.maths import decibels
from .._base.wording import named
from .._formats.flight_logs.log import Log
from .._formats.flight_logs.options import Options
from .._model import traits
from .._model.antenna.shaped import shaped
from .._model.loss.formulas import PathLoss
from .._model.paths import heed
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario, scattered_power
from .._model.sources.geometric import StationFrame
from ..theory._mean_rays import mean_source
from .fade_fit import Fades, fit_fades
from .pattern_fit import Lobes, fit_lobes
from .received import is_steady, logged_flight, with_loss

#: Nearer to the station or the ground, a position's error decides, or the receiver saturates.
_NEAREST_M, _LOWEST_M = 10.0, 1.0
_FEWEST, _MOST = 100, 4000
_STRETCHES, _RAYS = 10, 16
#: Patterns are kept if they leave at most this share of the error without them.
_BETTER = 0.9


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. Errors are RMS, over ten stretches that were each left out in turn.

    Attributes:
        scenario: with the log's flight, patterns, `gain_db`, K and `scatter_radius_m`.
        held_out_db: its error.
        free_space_db: that of free space between isotropic antennas, with a fitted level.
        plain_db, patterns_db: that of the given scenario with a fitted level, and with patterns.
        lobes: by "station" and "UAV", the patterns that were kept. `gain_db(unit)` is what one adds
            towards unit vectors, (count, 3), and `away_deg(unit)` how far those are from any flown.
        fades: `lags_s`, and the mean change of power over each, `measured_db` and `fitted_db`. It
            is None if K and the radius could not be fitted.
        times_s, measured_db: the readings that were used, and at most 4,000 of them.
        predicted_db, free_space_predicted_db: for each, by the fit that left it out.
    """

    scenario: Scenario
    held_out_db: float
    free_space_db: float
    plain_db: float
    patterns_db: float
    lobes: dict[str, Lobes]
    fades: Fades | None
    times_s: Array
    measured_db: Array
    predicted_db: Array
    free_space_predicted_db: Array


def calibrate(
    path: str | os.PathLike[str],
    scenario: Scenario,
    power: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    tx_power_dbm: float = 0.0,
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    system: int | None = None,
) -> Calibration:
    """Fits the level, a pattern at each end, K and the speed of the fades to a log's power.

    The patterns multiply those of the scenario's antennas, which hold in directions that were never
    flown. Where they predict no better, a warning says so, and they are left out.

    Args:
        path: a CSV file, EdgeTX's among them, or a .tlog.
        scenario: the carrier, the station, and the flight of the same window of this log. Without a
            track, the flight is read from the log. Without a path loss, free space is taken.
        power: for CSV, the column's header, if its name does not tell. For a .tlog, "rssi" is the
            ground radio and "remrssi" the aircraft's.
        tx_power_dbm: what was sent. The log's power is this plus the calibrated channel's gain.
        start_s, end_s, angle_unit, time_unit, columns, system: as for `read_flight_track`.
    """
    if not isinstance(power, str | None):
        raise TypeError(f"power must be the name of a column, not {power!r:.80}")
    sent_dbm = checks.number("tx_power_dbm", tx_power_dbm, Limit(-300, 300, "dBm"))
    plain, options = _plain(scenario), Options(angle_unit, time_unit, columns, system, motion=True)
    if plain.track is None:
        plain = replace(
            plain, **logged_flight(path, options, start_s, end_s, any(plain.uav_position_m))
        )
    log = Log(path, options._replace(angles=False, power=power or ""))
    every_s, every_db = _readings(plain, log, start_s, end_s)
    step = math.ceil(len(every_s) / _MOST)
    times, measured = every_s[::step], every_db[::step]

    def faded(fit: Scenario) -> tuple[Scenario, Fades | None, str | None]:
        return fit_fades(fit, every_s, every_db, np.interp(every_s, times, _mean_db(fit, times)))

    # What scatterers put into the station's nulls depends on K, so the errors are found with it.
    lobes = _lobes(plain, times, measured)
    fit, fades, caution = faded(_patterned(plain, plain, lobes))
    free = -20 * np.log10(_frame(plain, times).geometry[0].length_m[0])
    fixed, guesses = [free, _mean_db(plain, times)], np.empty((3, len(times)))
    stretch = np.arange(len(times)) * _STRETCHES // len(times)
    for out in stretch == np.arange(_STRETCHES)[:, None]:
        trial = _patterned(fit, plain, _lobes(plain, times[~out], measured[~out]))
        means = np.array([*fixed, _mean_db(trial, times)])
        guesses[:, out] = means[:, out] + (measured - means)[:, ~out].mean(axis=1, keepdims=True)
    errors = np.sqrt(np.square(guesses - measured).mean(axis=1)).tolist()
    free_db, plain_db, patterns_db = errors
    better = patterns_db < _BETTER * min(free_db, plain_db)
    if not better:
        (fit, fades, caution), lobes = faded(plain), {}
        warnings.warn(
            f"patterns predict this log no better ({patterns_db:.1f} dB RMS, against {free_db:.1f} "
            "for free space), so the plain model is kept, with a fitted level",
            stacklevel=2,
        )
    if free_db < _BETTER * plain_db:
        warnings.warn(
            f"the given antennas, ground and path loss leave {plain_db:.1f} dB RMS, and free space "
            f"{free_db:.1f}: try without them",
            stacklevel=2,
        )
    if caution:
        warnings.warn(caution, stacklevel=2)
    level_db = float(np.mean(measured - _mean_db(fit, times))) - sent_dbm
    fit, kept = replace(fit, gain_db=round(level_db, 2)), 2 if better else 1
    figures = errors[kept], free_db, plain_db, patterns_db
    return Calibration(fit, *figures, lobes, fades, times, measured, guesses[kept], guesses[0])


def _lobes(plain: Scenario, times: Array, power_db: Array) -> dict[str, Lobes]:
    """At the station, and at the UAV if it is known how that was turned."""
    rays = _frame(plain, times).geometry[0]
    ends = {"station": rays.station.in_body(rays.leaving)}
    if isinstance(plain.wobble, Recorded) or traits.courses_of(plain)[0].turns:
        ends["UAV"] = rays.uav.in_body(rays.unit)
    excess_db, units = power_db - _mean_db(plain, times), [u[:, 0].T for u in ends.values()]
    return dict(zip(ends, fit_lobes(excess_db, rays.uav.place_m.T, units)))


def _patterned(scenario: Scenario, plain: Scenario, lobes: dict[str, Lobes]) -> Scenario:
    """`scenario`, with the antennas of `plain` and these gains added to them."""
    assert scenario.ground is not None and plain.ground is not None
    at_station = shaped(plain.ground.antenna, lobes["station"].gain_db)
    at_uav = shaped(plain.antenna, lobes["UAV"].gain_db) if "UAV" in lobes else plain.antenna
    return replace(scenario, antenna=at_uav, ground=replace(scenario.ground, antenna=at_station))


def _plain(scenario: Scenario) -> Scenario:
    """With nothing drawn on the large scale, and with scatterers that K and a radius describe."""
    scenario = with_loss(scenario)
    assert scenario.path_loss is not None
    loss = PathLoss(scenario.path_loss.model)
    if scenario.profile or scenario.scatterers is not None or scenario.delay_spread_s:
        warnings.warn(
            "the profile, the listed scatterers or the delay spread are left out: power does not "
            "show delays, and the fit has a K and scatterers of its own",
            stacklevel=3,
        )
    flat = replace(scenario, path_loss=loss, profile=None, scatterers=None, delay_spread_s=0.0)
    if scattered_power(flat):
        return flat
    return replace(flat, k_factor=Scenario.k_factor, num_scatterers=Scenario.num_scatterers)


def _readings(scenario: Scenario, log: Log, start_s: float | None, end_s: float | None) -> Array:
    """Times and powers, where the UAV is in the air and clear of the station."""
    assert scenario.track is not None
    readings, logged_s = np.array(log.power(start_s, end_s)), log.span_s(start_s, end_s)
    if abs(scenario.track.duration_s - logged_s) > 1.0:
        raise ValueError(
            f"the scenario's track lasts {scenario.track.duration_s:.1f} s and the log "
            f"{logged_s:.1f} s, so it is not this flight. Give its window as {named('start_s')} "
            f"and {named('end_s')}, or leave the track out"
        )
    heed(scenario, frame := _frame(scenario, readings[0]))
    rays = frame.geometry[0]
    clear = (rays.length_m[0] >= _NEAREST_M) & (-rays.uav.place_m[2] >= _LOWEST_M)
    if clear.sum() < _FEWEST:
        raise ValueError(
            f"calibration needs {_FEWEST} readings from over {_LOWEST_M:g} m up and {_NEAREST_M:g} "
            f"m from the station, and this flight has {clear.sum()}"
        )
    if not np.ptp(readings[1, clear]):
        raise ValueError(f"the received power never changes: name its column with {named('power')}")
    return readings[:, clear]


def _frame(scenario: Scenario, times: Array) -> StationFrame:
    """With a log's attitude, but without any wobble or drift that is drawn."""
    source, wobble = mean_source(scenario, _RAYS), scenario.wobble
    logged = wobble.attitude_at(times) if isinstance(wobble, Recorded) else (0 * times,) * 3
    return source.posed(source.uav.mover.posed(times, logged))


def _mean_db(scenario: Scenario, times: Array) -> Array:
    """The mean of the gain in dB, less `gain_db`. For Rice's law, E[ln P] = ln S + E1(S / N)."""
    gains = _frame(scenario, times).gains.astype(complex)
    steady = is_steady(scenario, gains.shape[1])
    direct = np.square(np.abs(gains[:, steady].sum(axis=1))) + 1e-30
    scattered = np.square(np.abs(gains[:, ~steady])).sum(axis=1) + 1e-30
    return decibels(direct * np.exp(scipy.special.exp1(direct / scattered)))
