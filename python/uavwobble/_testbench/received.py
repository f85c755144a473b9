"""Received power along a flight: as a log holds it, and as the channel's paths give it."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.parameters import AUTO
from .._base.seeds import Seeds
from .._formats.flight_logs.columns import NoAttitudeError
from .._formats.flight_logs.log import Log
from .._formats.flight_logs.series import Options
from .._model.build import build_source, movers_of
from .._model.pose.track import Track
from .._model.scenario import Scenario
from .._model.sources.geometric import StationSource
from ..theory._budget import with_path_loss

#: The rate at which a Wiener pitch is drawn. Its law is the same at any rate.
_RATE_HZ = 1e3


def logged_flight(
    path: str | os.PathLike[str],
    options: Options,
    start_s: float | None,
    end_s: float | None,
    placed: bool,
) -> dict[str, Any]:
    """The fields of a scenario that flies this window of a log, with its attitude if it has one.

    The whole log starts at (0, 0, 0). One in local metres keeps those, unless it is `placed`.
    """
    try:
        log = Log(path, options)
        wobble = log.attitude(start_s, end_s, False, "hold")
    except NoAttitudeError:
        log, wobble = Log(path, options._replace(angles=False)), AUTO
    flown = log.flown(start_s, end_s, False, alone=wobble is AUTO)
    whole = log.flown(None, None, False) if start_s else flown
    log.warn(flown.notes)
    zero_m = whole.start_m * bool(whole.origin_deg or placed)
    places_m: Array = flown.position_m + flown.start_m - zero_m
    track = Track(flown.time_s, places_m, origin_deg=whole.origin_deg)
    return {"wobble": wobble, "track": track, "drift": AUTO, "velocity_mps": (0, 0, 0)}


def with_loss(scenario: Scenario) -> Scenario:
    """A scenario with a station, and with the default path loss if it has none."""
    if checks.instance("scenario", scenario, Scenario).replay:
        raise ValueError("replayed paths hold no flight or station, which received power needs")
    if scenario.ground is None:
        raise ValueError(
            "received power needs a ground station: give the scenario a ground, as with "
            "--ground-position 0,20,-2"
        )
    return with_path_loss(scenario)


def drawn_source(scenario: Scenario, seeds: Seeds) -> StationSource:
    source = build_source(scenario, seeds, movers_of(scenario, seeds, _RATE_HZ))
    assert isinstance(source, StationSource)
    return source


def is_steady(scenario: Scenario, paths: int) -> Array:
    """For each path, whether it is the direct ray or its mirror image, and not scattered."""
    steady, ground = np.zeros(paths, bool), scenario.ground
    steady[[0, -1 if ground and ground.reflection else 0]] = True
    return steady
