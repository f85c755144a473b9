"""Where a link drops: the SNR of many draws of one flight."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from .._base import checks
from .._base.checks import Array, Limit
from .._base.maths import decibels
from .._base.seeds import SHADOWS, Seeds
from .._model import traits
from .._model.antenna.patterns import Antenna
from .._model.build import heed
from .._model.ground import origin_deg
from .._model.pose.geodesy import to_degrees
from .._model.pose.instants import Instants
from .._model.pose.track import items_around
from .._model.scenario import Scenario, array_scenarios, surface_of
from .._model.sources.geometric import StationSource
from .._model.terrain import floor_m
from ..theory._budget import snr_less_gain_db
from ..theory._ensemble import lasting_curve, worst_coherence
from ..theory._mean_rays import mean_source
from .received import drawn_source, is_steady, with_loss

_UNTRACKED_S = 60.0
#: By default, all draws together take this many instants, or fewer if each has many rays.
_SAMPLES, _RAY_SAMPLES, _MOST_SAMPLES = 300_000, 25_000_000, 50_000_000
_RAYS_AT_ONCE, _MOST_DELAYED = 1 << 18, 256
#: Outages are counted over this time, and joined across gaps of this time.
_WINDOW_S, _GAP_S = 1.0, 5.0
#: A stretch in which fewer draws drop is taken for chance.
_FEWEST_DRAWS = 3
#: How much higher an outage is flown to see whether that clears it, and at how many instants.
_CLIMBS_M = 10, 20, 30, 40, 50, 60, 80, 100, 120, 150, 200, 250, 300, 400, 500, 700, 1000
_CLIMB_INSTANTS, _CLIMB_RAYS, _MOST_PAIRS = 100, 16, 16


@dataclass(frozen=True)
class FlightPart:
    """A part of a flight, and the point in it at which the mean SNR is lowest.

    Attributes:
        start_s, end_s: the part.
        outage: the share of its time, over all draws, in which the SNR is under the required one.
        snr_db, time_s, distance_m, north_m, east_m, height_m: at that point.
        latitude_deg, longitude_deg: the same; NaN unless the flight is placed on Earth.
        terrain_m: the ground's height under that point. It counts from the origin, as `height_m`.
        from_waypoint, to_waypoint: the mission's items before and after the part. Home is 0.
        climb_m: how much higher an outage must be flown for its mean SNR to keep the fade margin
            over the required one. It is NaN for the whole flight, and if 1,000 m do not do it.
    """

    start_s: float
    end_s: float
    outage: float
    snr_db: float
    time_s: float
    distance_m: float
    north_m: float
    east_m: float
    height_m: float
    latitude_deg: float
    longitude_deg: float
    terrain_m: float
    from_waypoint: int | None
    to_waypoint: int | None
    climb_m: float


@dataclass(frozen=True)
class LinkReport:
    """What `link_report` found.

    Attributes:
        flight: the whole flight as a `FlightPart`, and so its worst point.
        outages: each `FlightPart` in which the link is less available than was asked.
        fade_margin_db: the depth under the mean SNR that fades and the site's error together stay
            within, for that availability.
        available_snr_db: the SNR that is reached for the share `availability` of the flight.
        min_coherence_time_s: as from `theory.min_coherence_time`, but infinite where it would
            outlast the UAV's course.
        times_s, position_m: the instants, and the UAV's (north, east, down) at each.
        snr_db: draws x times, as the streams of those seeds have it.
        mean_snr_db: the mean power over the draws at each time. It keeps the mirror ray's nulls.
        site_snr_db: `snr_db` with draws of the site's error, which all figures above hold.
        terrain_m: the ground's height under the UAV at each time, over the origin's.
    """

    flight: FlightPart
    outages: list[FlightPart]
    fade_margin_db: float
    available_snr_db: float
    min_coherence_time_s: float
    times_s: Array = field(repr=False)
    position_m: Array = field(repr=False)
    snr_db: Array = field(repr=False)
    mean_snr_db: Array = field(repr=False)
    site_snr_db: Array = field(repr=False)
    terrain_m: Array = field(repr=False)


def link_report(
    scenario: Scenario,
    tx_power_dbm: float,
    bandwidth_hz: float,
    noise_figure_db: float = 0.0,
    *,
    required_snr_db: float = 10.0,
    availability: float = 0.99,
    duration_s: float | None = None,
    step_s: float | None = None,
    draws: int | None = None,
    seed: int = 0,
    uav: int = 0,
    progress: Callable[[float], object] | None = None,
    antennas: Sequence[Antenna] | None = None,
    ground_antennas: Sequence[Antenna] | None = None,
    interference_dbm: float | None = None,
) -> LinkReport:
    """The SNR along a flight, its outages and its fade margin, as `uavwobble link` gives them.

    The signal fills the bandwidth evenly, so its power is the mean of |H(f)|^2 over that band.
    Outages and margins also hold the path loss's `site_error_db`, as a log-normal error on top of
    the fades. Shadowing that is drawn counts towards it.

    Args:
        scenario: it needs a `ground`. Without a `path_loss`, the default one is taken.
        tx_power_dbm, bandwidth_hz, noise_figure_db: give the SNR, against thermal noise at 290 K.
        required_snr_db: under this, the link is down.
        availability: the share of the time for which it should be up.
        duration_s: None is one round of the track, or 60 s without one.
        step_s: between two instants. None gives up to 3,000 of them.
        draws: how many flights, with the seeds from `seed` on. None is 100, or 1,000 for a hover.
        progress: called with the share of the work that is done.
        antennas, ground_antennas: several at that end, in place of the scenario's one. At each
            instant the strongest pair counts, which is selection diversity.
        interference_dbm: the power of other signals in the band, at the receiver's input.
    """
    scenario = with_loss(scenario)
    level_db = snr_less_gain_db(tx_power_dbm, bandwidth_hz, noise_figure_db, interference_dbm)
    level_db, pairs = level_db + scenario.gain_db, _pairs(scenario, antennas, ground_antennas)
    required = checks.number("required_snr_db", required_snr_db, checks.LIMITS["snr_db"])
    allowed = 1 - checks.number("availability", availability, Limit(0.5, 0.9999))
    draws = (100 if traits.travels(scenario) else 1000) if draws is None else draws
    draws = checks.whole("draws", draws, Limit(1, 100_000))
    first = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    source = drawn_source(scenario, first)
    times = _times(source, duration_s, step_s, draws)
    heed(scenario, frame := source.at(Instants(times)))
    place_m = source.uav.mover.course.position_m(times).T
    distance_m = np.linalg.norm(place_m - frame.geometry[0].station.place_m.T, axis=1)

    snr, mean = np.empty((draws, len(times)), np.float32), np.zeros(len(times))
    for draw in range(draws):
        seeds = first._replace(seed=(first.seed + draw) % 2**64)
        faded, smooth = _best([drawn_source(pair, seeds) for pair in pairs], times, bandwidth_hz)
        snr[draw], mean = decibels(faded) + level_db, mean + smooth / draws
        if progress:
            progress(0.8 * (draw + 1) / draws)
    mean, sd_db = decibels(mean) + level_db, _site_error_db(source, times)
    down = ndtr((required - snr) / np.maximum(sd_db, 1e-9))
    at_site = snr + sd_db * first.rng(SHADOWS, 1).standard_normal(snr.shape, np.float32)

    margin_db = float(np.quantile(mean - at_site, 1 - allowed))
    terrain_m = floor_m(surface_of(scenario), place_m.T) + np.zeros(len(times))
    outages = _outages(down, float(times[1]), allowed)
    climbs_m = _climbs_m(pairs, times, required + margin_db - mean, outages, bandwidth_hz)

    def stretch(part: slice, climb_m: float) -> FlightPart:
        at = part.start + int(mean[part].argmin())
        origin = origin_deg(scenario.ground, scenario.track)
        degrees = to_degrees(place_m[at], origin)[:2] if origin else (math.nan, math.nan)
        point = mean[at], times[at], distance_m[at], *place_m[at] * [1, 1, -1] + 0.0, *degrees
        span_s = times[part][[0, -1]]
        values: Any = map(float, (*span_s, down[:, part].mean(), *point, terrain_m[at]))
        return FlightPart(*values, *items_around(scenario.track, *span_s), climb_m)  # type: ignore[call-arg]

    coherence_s = worst_coherence(scenario, 0.5, lasting_curve)
    if progress:
        progress(1.0)
    parts = stretch(slice(0, None), math.nan), [*map(stretch, outages, climbs_m)]
    figures = margin_db, float(np.quantile(at_site, allowed)), coherence_s
    return LinkReport(*parts, *figures, times, place_m, snr, mean, at_site, terrain_m)


def _pairs(scenario: Scenario, at_uav: Any, at_station: Any) -> list[Scenario]:
    """A link for each pair of antennas. With one seed, they have the same scatterers."""
    assert scenario.ground is not None
    links = [scenario] if at_uav is None else array_scenarios(scenario, at_uav)
    given = [scenario.ground.antenna] if at_station is None else at_station
    antennas = checks.sequence("ground_antennas", given, "a list of uavwobble.Antenna")
    grounds = [replace(scenario.ground, antenna=one) for one in antennas]
    if not 1 <= (count := len(links) * len(grounds)) <= _MOST_PAIRS:
        raise ValueError(f"a report takes 1 to {_MOST_PAIRS} pairs of antennas, not {count}")
    return [replace(link, ground=ground) for link, ground in itertools.product(links, grounds)]


def _best(sources: list[StationSource], times: Array, band_hz: float) -> Array:
    return np.max([_powers(source, times, band_hz) for source in sources], axis=0)


def _climbs_m(
    pairs: list[Scenario], times: Array, lacking_db: Array, outages: list[slice], band_hz: float
) -> list[float]:
    """For each outage, the least of `_CLIMBS_M` that adds what the mean SNR lacks, all along it."""
    sources = [mean_source(pair, _CLIMB_RAYS) for pair in pairs]
    mover = sources[0].uav.mover

    def gain_db(climb_m: float, at: Array) -> Array:
        higher = mover.on(replace(mover.course, shift_m=(0.0, 0.0, -climb_m)))
        for source in sources:
            source.uav = source.uav._replace(mover=higher)
        return decibels(_best(sources, times[at], band_hz)[1])

    def least_m(part: slice) -> float:
        every = np.arange(len(times))[part]
        worst = every[[lacking_db[part].argmax()]]
        spread = np.union1d(worst, every[:: math.ceil(len(every) / _CLIMB_INSTANTS)])
        # Most heights fail at the worst instant, which is quick to try.
        needs = [(at, gain_db(0, at) + lacking_db[at]) for at in (worst, spread)]
        clearing = (m for m in _CLIMBS_M if all((gain_db(m, at) >= db).all() for at, db in needs))
        return float(next(clearing, math.nan))

    return [*map(least_m, outages)]


def _site_error_db(source: StationSource, times: Array) -> Array:
    """At each time, the SD that `site_error_db` has beyond any shadowing."""
    loss, when = source.scenario.path_loss, Instants(times)
    assert loss is not None
    station = source.at(when).geometry[0].station
    state = source.large_scale.state(source.uav.mover.pose(when), station)
    variance = np.maximum(loss.site_error_db**2 - loss.shadowing * state.sd_db[0] ** 2, 0)
    return np.sqrt(variance, dtype=np.float32)


def _times(
    source: StationSource, duration_s: float | None, step_s: float | None, draws: int
) -> Array:
    if duration_s is None:
        tracks = (course.plan.track for course in traits.courses_of(source.scenario))
        duration_s = max((track.duration_s for track in tracks if track), default=_UNTRACKED_S)
    span = checks.number("duration_s", duration_s, Limit(1e-6, 1e6, "s"))
    if step_s is None:
        work = source.work + source.paths**2 / 4 * bool(source.scenario.delay_spread_s)
        count = int(np.clip(min(_SAMPLES, _RAY_SAMPLES / work) / max(draws, 100), 300, None))
    else:
        count = round(span / checks.number("step_s", step_s, Limit(1e-9, span, "s")))
    if count * draws > _MOST_SAMPLES:
        raise ValueError(
            f"{draws:,} draws of {count:,} instants are over {_MOST_SAMPLES:,} values: "
            "take fewer draws, or a longer step"
        )
    return np.linspace(0, span, count + 1)


def _powers(source: StationSource, times: Array, band_hz: float) -> Array:
    """The power gain in the band, and its mean over the scatterers' phases: (2, times)."""
    steady, found = is_steady(source.scenario, source.paths), []
    for part in np.array_split(times, math.ceil(len(times) * source.work / _RAYS_AT_ONCE)):
        frame = source.at(Instants(part))
        gains, cycles = frame.gains.astype(complex), frame.delays_s * band_hz
        scattered = np.square(np.abs(gains[:, ~steady])).sum(axis=1)
        smooth = _in_band(gains[:, steady], cycles[:, steady]) + scattered
        found.append([_in_band(gains, cycles), smooth])
    return np.hstack(found)


def _in_band(gains: Array, cycles: Array) -> Array:
    """The sum over paths p and q of g_p g_q* sinc(c_p - c_q), where c is delay x bandwidth."""
    late = (cycles != cycles[:, :1]).any(axis=0)
    if late.sum() > _MOST_DELAYED:
        raise ValueError(f"a report takes {_MOST_DELAYED} delayed paths, not {late.sum()}")
    gains = np.c_[gains[:, ~late].sum(axis=1), gains[:, late]]
    cycles = (np.c_[cycles[:, 0], cycles[:, late]] - cycles[:, :1]).astype(np.float32)
    power = np.square(np.abs(gains)).sum(axis=1)
    for p in range(1, gains.shape[1]):
        earlier = (gains[:, :p] * np.sinc(cycles[:, :p] - cycles[:, p, None])).sum(axis=1)
        power += 2 * (earlier * gains[:, p].conj()).real
    return power


def _outages(down: Array, step_s: float, allowed: float) -> list[slice]:
    """`down` is the chance of an outage, draws x times."""
    share = down.mean(axis=0)
    usual = uniform_filter1d(share, min(math.ceil(_WINDOW_S / step_s), len(share)))
    bad = np.flatnonzero((usual > allowed + 1e-9) & (share > allowed / 10))
    runs = np.split(bad, np.flatnonzero(np.diff(bad) > max(_GAP_S / step_s, 1)) + 1)
    parts = [slice(run[0], run[-1] + 1) for run in runs if len(run)]
    fewest = min(_FEWEST_DRAWS, len(down))
    return [part for part in parts if np.sum(down[:, part].max(axis=1) > allowed) >= fewest]
