"""A flight's paths at any times, for users."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array
from .._base.seeds import Seeds
from . import traits
from .build import build_source, movers_of
from .ground import material_caution
from .pose.instants import Instants
from .replay import Replay
from .scenario import Scenario, as_scenario
from .sources.base import PathFrame
from .sources.geometric import StationFrame


def heed(scenario: Scenario, frame: PathFrame) -> None:
    """Outside a stream, refuse a UAV that is where it cannot be, and warn of other faults."""
    if isinstance(frame, StationFrame) and scenario.ground:
        if fault := frame.fault():
            raise ValueError(fault)
        cautions = [text for kind, text in frame.cautions(slice(None)).items() if kind != "ended"]
        for text in filter(
            None, [material_caution(scenario.ground, scenario.carrier_hz), *cautions]
        ):
            warnings.warn(text, stacklevel=1)


class PathArrays(NamedTuple):
    gains: Array
    delays_s: Array


def paths(
    scenario: Scenario | Replay,
    times_s: npt.ArrayLike,
    seed: int = 0,
    uav: int = 0,
    *,
    samp_rate: float = 1e6,
) -> PathArrays:
    """(gains, delays_s) of each path at these times: complex and real arrays, times x paths.

    They are those of the continuous flight of `Channel(scenario, samp_rate, seed, uav=uav)`, whose
    output is the sum of gain x input(t - delay). Path 0 is the line of sight, and the ground's
    mirror ray is last. Each tap of a profile is one path.

    Args:
        times_s: from the start of the flight, in any order.
        samp_rate: matters only to `Wiener` wobble, whose flight is drawn sample by sample.
    """
    scenario = as_scenario(scenario)
    times = checks.times("times_s", times_s)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    rate = checks.number("samp_rate", samp_rate)
    step = traits.knot_step(traits.spacing_s(scenario), rate)
    order = np.argsort(times, kind="stable")  # flights are drawn page by page
    source = build_source(scenario, seeds, movers_of(scenario, seeds, rate))
    heed(scenario, frame := source.at(Instants(times[order], step)))
    gains, delays = np.empty_like(frame.gains), np.empty(frame.gains.shape)
    gains[order], delays[order] = frame.gains * 10 ** (scenario.gain_db / 20), frame.delays_s
    return PathArrays(gains, delays)
