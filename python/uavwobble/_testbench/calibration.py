"""From a log of received power to a scenario that predicts it.

The channel is flown along the log with each K and radius, and read at the log's own times. The best
pair has the log's mean change of power, in dB, at lags from one reading to some seconds. Shadowing
and errors of the patterns add a slow part, whose square grows with the lag. It is fitted too, so
that it does not pass for fades.

It is Gaussian process regression in dB (kriging with an unknown level):

    excess = level + f(direction at the UAV) + g(direction at the station) + shadowing + noise

Shadowing is correlated along the way, so a hover counts as one place, however long it lasts.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special
from scipy.ndimage import uniform_filter1d
from scipy.spatial.distance import cdist

from .._base import checks
from .._base.checks import Array, Limit
from .._base.maths import decibels, smoothstep
from .._base.seeds import Seeds
from .._base.wording import named
from .._formats.flight_logs.log import Log
from .._formats.flight_logs.series import Options
from .._model import traits
from .._model.antenna.patterns import shaped
from .._model.build import heed
from .._model.ground import scatter_radius_m
from .._model.pose.instants import Instants
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario, scattered_power, surface_of
from .._model.sources.geometric import StationFrame
from .._model.terrain import floor_m
from ..theory._mean_rays import mean_source
from .received import drawn_source, is_steady, logged_flight, with_loss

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
        return _kept(scenario, "the power jumps beyond any fade, as when a receiver drops out")
    radii = np.union1d(_RADII_M, scatter_radius_m(scenario.ground))
    grounds = [replace(scenario.ground, scatter_radius_m=float(radius)) for radius in radii]
    found, root = np.zeros((len(radii), len(_K), len(lags))), np.sqrt(_K, dtype=np.float32)[:, None]
    for row, ground in zip(found, grounds):
        even = replace(scenario, k_factor=1.0, ground=ground)
        for seed in range(_DRAWS):
            source = drawn_source(even, Seeds(seed))
            gains, steady = source.at(Instants(times[used])).gains, is_steady(even, source.paths)
            total = root * gains[:, steady].sum(axis=1) + gains[:, ~steady].sum(axis=1)
            row += changes(decibels(np.square(np.abs(total)))) / _DRAWS
    slow = measured[-1] * np.sqrt(np.outer(_SLOW_SHARES, lags / lags[-1]))
    found = np.hypot(found[:, :, None], slow)
    misfit = np.sqrt(np.square(np.log(found / measured)).mean(axis=3)) + _DOUBT * _SLOW_SHARES
    if misfit.min() > _WORST:
        return _kept(scenario, "no scatterers give fades like the log's along this flight")
    # Of radii that fit equally well, the one that is nearest to the given one.
    ties = np.flatnonzero(misfit.min(axis=(1, 2)) <= misfit.min() + _TIE)
    at = ties[np.abs(np.log(radii[ties] / scatter_radius_m(scenario.ground))).argmin()]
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


#: Each pattern's standard deviation, and the chord between directions that are unrelated (90 deg).
_PATTERN_DB, _SUPPORT = 4.0, 2**0.5
#: About those of TR 36.777's aerial cells.
_SHADOW_DB, _SHADOW_M = 3.0, 35.0
_NOISE_DB = 2.0
#: Readings are averaged into this many groups.
_GROUPS = 500
#: A pattern holds up to the first angle from a flown direction, and is 0 dB beyond the second.
FLOWN_DEG, PLAIN_DEG = 20.0, 45.0


class Lobes(NamedTuple):
    """One end's fitted gain: a weight for each flown unit vector, (count, 3)."""

    flown: Array
    weights: Array

    def away_deg(self, unit: Array) -> Array:
        """From the nearest flown direction."""
        return np.degrees(2 * np.arcsin(np.minimum(cdist(unit, self.flown).min(axis=1) / 2, 1)))

    def gain_db(self, unit: Array) -> Array:
        x = np.clip((PLAIN_DEG - self.away_deg(unit)) / (PLAIN_DEG - FLOWN_DEG), 0, 1)
        return _covariance(unit, self.flown) @ self.weights * smoothstep(x)


def fit_lobes(excess_db: Array, place_m: Array, directions: list[Array]) -> list[Lobes]:
    """Readings are in the order of time. `place_m` and each end's directions are (readings, 3)."""
    count = min(len(excess_db), _GROUPS)
    firsts = np.arange(count) * len(excess_db) // count
    sizes = np.diff(firsts, append=len(excess_db))
    middles = firsts + sizes // 2
    flown, places = [unit[middles] for unit in directions], place_m[middles]
    covariance = sum(_covariance(unit, unit) for unit in flown) + _NOISE_DB**2 * np.eye(count)
    covariance += _SHADOW_DB**2 * np.exp(-cdist(places, places) / _SHADOW_M)
    sides = np.c_[np.add.reduceat(excess_db, firsts) / sizes, np.ones(count)]
    of_data, of_level = scipy.linalg.solve(covariance, sides, assume_a="pos").T
    weights = of_data - of_level * of_data.sum() / of_level.sum()
    return [Lobes(unit, weights) for unit in flown]


def _covariance(first: Array, second: Array) -> Array:
    """Wendland's function of the chord. It halves at 26 degrees."""
    r = np.minimum(cdist(first, second) / _SUPPORT, 1)
    return _PATTERN_DB**2 * np.square(np.square(1 - r)) * (4 * r + 1)


#: Nearer to the station or the ground, a position's error decides, or the receiver saturates.
_NEAREST_M, _LOWEST_M = 10.0, 1.0
_FEWEST, _MOST = 100, 4000
_STRETCHES, _RAYS = 10, 16
#: What two antennas may add, and how much may have been sent where that is not stated.
_MOST_GAIN_DB, _USUAL_DBM = 60.0, 30.0
#: The local mean is taken over this time, and over at least so many readings.
_LOCAL_S, _LOCAL_READINGS = 3.0, 15
#: Patterns are kept if they leave at most this share of its error without them.
_BETTER = 0.9


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. Errors are RMS, over ten stretches that were each left out in turn.

    Attributes:
        scenario: with the log's flight, patterns, `gain_db`, K and `scatter_radius_m`. Its path
            loss's `site_error_db` is what the held-out error has beyond the fades.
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
            track, the flight is read from the log. Without a path loss, the default is taken.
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
        flight = logged_flight(path, options, start_s, end_s, any(plain.uav_position_m))
        plain = replace(plain, **flight)
    log = Log(path, options._replace(angles=False, power=power or ""))
    every_s, every_db = _readings(plain, log, start_s, end_s)
    step = math.ceil(len(every_s) / _MOST)
    times, measured = every_s[::step], every_db[::step]
    excess_db = float(np.median(measured - _mean_db(plain, times))) - sent_dbm
    if np.median(measured) > sent_dbm or excess_db > _MOST_GAIN_DB + _USUAL_DBM * (not sent_dbm):
        raise ValueError(
            f"no link has such a level: the log's power is {excess_db:.0f} dB over what this "
            f"flight gets of {sent_dbm:g} dBm. Check that it is in dBm, with its sign, and give "
            f"{named('tx_power_dbm')}. For a relative level, raise that by the log's offset"
        )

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
    # No pattern predicts the fast fades, so the models are judged on the local mean.
    width = max(round(_LOCAL_S / np.median(np.diff(times))), _LOCAL_READINGS)
    local = uniform_filter1d(guesses - measured, min(width, len(times) // _STRETCHES), axis=1)
    of_free, of_plain, of_patterns = np.sqrt(np.square(local).mean(axis=1))
    better = of_patterns < _BETTER * min(of_free, of_plain)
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
    mean_db, kept = _mean_db(fit, times), 2 if better else 1
    # Readings whose fades could not be fitted are taken to hold none.
    variance = errors[kept] ** 2 - (_fade_variance(fit, times, mean_db) if fades else 0)
    assert fit.path_loss is not None
    loss = replace(fit.path_loss, site_error_db=round(math.sqrt(max(variance, 0)), 2))
    fit = replace(fit, gain_db=round(np.mean(measured - mean_db) - sent_dbm, 2), path_loss=loss)
    figures = errors[kept], free_db, plain_db, patterns_db
    return Calibration(fit, *figures, lobes, fades, times, measured, guesses[kept], guesses[0])


def _fade_variance(scenario: Scenario, times: Array, mean_db: Array) -> float:
    """Of the power in dB about its mean, in dB^2."""
    drawn = [drawn_source(scenario, Seeds(n)).at(Instants(times)).gains for n in range(_DRAWS)]
    return float(np.var(decibels(np.square(np.abs(np.sum(drawn, axis=2)))) - mean_db))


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
    loss = replace(scenario.path_loss, los=True, shadowing=False)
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
    height_m = -rays.uav.place_m[2] - floor_m(surface_of(scenario), rays.uav.place_m)
    clear = (rays.length_m[0] >= _NEAREST_M) & (height_m >= _LOWEST_M)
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
