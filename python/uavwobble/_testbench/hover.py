"""From a flight log to its hover, that hover's coherence time, and a scenario that fits it."""

from __future__ import annotations

import functools
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from .. import theory
from .._base import checks
from .._base.wording import named
from .._formats.flight_logs.blend import Flown
from .._formats.flight_logs.log import Log
from .._formats.flight_logs.series import NoPositionError, Options
from .._model.pose.track import Track
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario
from .hover_fit import evenly_spaced, find_hovers, fit_drift, fit_gaussian, is_long_enough


@dataclass(frozen=True)
class Hover:
    """What `fit_hover` found. Times count from the log's first attitude sample.

    Attributes:
        log: the whole log's attitude.
        hovers_s, window_s: the start and end of each hover, and of the part that was used.
        rms_deg: of roll, pitch and yaw about the mean attitude.
        replay: the window as it was flown, facing north. It has a `track` if position was used.
        fit: a scenario with `Gaussian` wobble fitted to `replay`, and a `Drift` if position
            was used.
        coherence_time_s, fit_coherence_time_s: of `replay` and of `fit`.
        attitude_coherence_time_s, attitude_fit_coherence_time_s: the same without position.
        velocity_bias_mps: how much more the logged velocity is than the position's rate, north,
            east and down. It is None unless both were used.
        position_scatter_m: the RMS distance between the two that this bias does not explain.
        never_falls: a dict with an entry for each of the four times that is infinite, by its name.
            The entry holds the "lowest" |ACF| that was found, and "up_to_lag_s", the longest lag.
    """

    log: Recorded
    hovers_s: list[tuple[float, float]]
    window_s: tuple[float, float]
    rms_deg: list[float]
    replay: Scenario
    fit: Scenario
    coherence_time_s: float
    fit_coherence_time_s: float
    attitude_coherence_time_s: float
    attitude_fit_coherence_time_s: float
    velocity_bias_mps: list[float] | None
    position_scatter_m: list[float] | None
    never_falls: dict[str, dict[str, float]]


def fit_hover(
    path: str | os.PathLike[str],
    scenario: Scenario | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    threshold: float = 0.5,
    attitude_only: bool = False,
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    system: int | None = None,
) -> Hover:
    """Finds the hover in a flight log and fits a scenario to it, as `uavwobble flight` does.

    Args:
        path, angle_unit, time_unit, columns, system: as for `read_flight_track`.
        scenario: the carrier, antenna and rays. The log replaces its wobble, and its drift and
            track if position is used.
        start_s, end_s: the window. Without either, it is the longest hover.
        threshold: the level that |ACF| falls to.
        attitude_only: leave the position out. Speed still tells a hover from a cruise.
    """
    base = Scenario() if scenario is None else checks.instance("scenario", scenario, Scenario)
    checks.number("threshold", threshold)
    checks.flag("attitude_only", attitude_only)
    log = Log(path, Options(angle_unit, time_unit, columns, system, motion=True))
    whole = log.whole()
    hovers, window = _windows(log, whole, start_s, end_s)
    hover = log.attitude(*window, remove_mean=True)
    flown = None if attitude_only else _flown(log, window)
    replay = replace(base, wobble=hover)
    fit = replace(base, wobble=fit_gaussian(replay, threshold), drift=replay.drift)
    still = replay, fit
    times = alone = theory.coherence_time(replay, threshold), theory.coherence_time(fit, threshold)
    if flown:
        replay = replace(replay, drift=None, track=Track(flown.time_s, flown.position_m))
        fit = fit_drift(replay, fit, threshold)
        times = theory.coherence_time(replay, threshold), theory.coherence_time(fit, threshold)
    if max(times) > (1.25 if is_long_enough(hover, times[0]) else 2) * min(times):
        note = (
            "a Gaussian process fits this window badly: replay the log instead, by giving it as a "
            "scenario's wobble and track"
        )
        warnings.warn(note, stacklevel=2)
    keys = [f"{a}{b}coherence_time_s" for a in ("", "attitude_") for b in ("", "fit_")]
    lowest = functools.cache(theory.lowest_acf)
    never_falls = {
        key: dict(zip(("lowest", "up_to_lag_s"), lowest(each)))
        for key, each, fall in zip(keys, (replay, fit, *still), times + alone)
        if math.isinf(fall)
    }
    rms_deg = evenly_spaced(hover)[1].std(axis=1).tolist()
    misfit = (flown.bias_mps, flown.scatter_m) if flown else (None, None)
    return Hover(whole, hovers, window, rms_deg, replay, fit, *times, *alone, *misfit, never_falls)


def _windows(
    log: Log, whole: Recorded, start_s: float | None, end_s: float | None
) -> tuple[list[tuple[float, float]], tuple[float, float]]:
    try:
        flown = log.flown(None, None, remove_mean=False)
    except ValueError:  # if that matters, the window says it again
        flown = None
    hovers = find_hovers(whole, flown)
    window = start_s or 0.0, float(whole.time_s[-1]) if end_s is None else end_s
    if start_s is None and end_s is None:
        window = max(hovers, key=lambda hover: hover[1] - hover[0], default=window)
        if not hovers:
            note = f"no hover found, so the whole log is used; see {named('start_s')}"
            warnings.warn(note, stacklevel=3)
    return hovers, window


def _flown(log: Log, window: tuple[float, float]) -> Flown | None:
    try:
        flown = log.flown(*window, remove_mean=True, alone=False)
    except NoPositionError as error:
        warnings.warn(f"{error}, so the real coherence time is probably much shorter", stacklevel=3)
        return None
    except ValueError as error:
        raise ValueError(f"{error}. Or leave position out with {named('attitude_only')}") from None
    log.warn(flown.notes)
    return flown
