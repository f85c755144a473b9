"""From a scenario and its seeds to a source of paths, and to those paths at any times."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .._base import checks
from .._base.checks import Array
from .._base.seeds import RAYS, Seeds
from . import traits
from .antenna.patterns import pattern_of
from .ground import material_caution, station_offset_m, station_plan
from .loss.large_scale import LargeScale
from .pose.mover import Mover
from .pose.wobble import Recorded
from .rays.draws import draw_rays
from .rays.scatterers import PLACE_DRAWS, POLARISATION_DRAWS, Anchor, anchor_of, station_rays
from .replay import Replay, curves_of
from .scenario import Scenario, as_scenario, flight_plan, is_exact
from .sources.base import PathFrame
from .sources.geometric import PlaneWaveSource, StationFrame, StationSource
from .sources.paper import PaperSource
from .sources.replay import ReplaySource
from .terminal import Terminal

#: A station's wobble and drift are drawn as those of the UAV with this number, which none has.
STATION_NUMBER = 2**32


def movers_of(
    scenario: Scenario, seeds: Seeds | None = None, samp_rate: float = 1.0
) -> list[Mover]:
    """The UAV, and the station if there is one.

    Without `seeds`, neither wobbles or drifts, but a station keeps the attitude of its log.
    """
    movers = [Mover(flight_plan(scenario), seeds, samp_rate)]
    if scenario.ground:
        plan = station_plan(scenario.ground, movers[0].course.plan)
        if seeds is None and isinstance(plan.wobble, Recorded):
            plan, seeds = plan._replace(drift=None), Seeds(0)
        movers.append(Mover(plan, seeds and seeds._replace(uav=STATION_NUMBER), samp_rate))
    return movers


def uav_terminal(scenario: Scenario, mover: Mover) -> Terminal:
    arm_m = traits.arm_m(scenario)
    if is_exact(scenario) or mover.course.turns or mover.course.plan.wobble.three_axis:
        return Terminal(mover, arm_m, pattern_of(scenario.antenna))
    return Terminal(mover, arm_m if scenario.ground else (0.0, 0.0, 0.0), lever_m=arm_m[0])


def build_source(
    scenario: Scenario,
    seeds: Seeds,
    movers: list[Mover],
    anchor: Anchor | None = None,
) -> PlaneWaveSource | StationSource | ReplaySource:
    """`seeds` draw the rays and the shadowing, and `movers` are as `movers_of` gives them.

    The scatterers are placed for `anchor`, or else for the scenario's start.
    """
    if scenario.replay:
        return ReplaySource(curves_of(scenario.replay))
    if scenario.ground is None:
        uav, rays = uav_terminal(scenario, movers[0]), draw_rays(scenario, seeds)
        resting = not (uav.mover.moves or scenario.drift or any(scenario.uav_position_m))
        paper = resting and uav.lever_m is not None and not any(uav.mover.course.shift_m)
        kind = PaperSource if paper else PlaneWaveSource
        return kind(scenario, uav, rays, traits.rays_a_path(scenario))
    count = 1 + traits.scattered_rays(scenario)
    u = seeds.rng(RAYS).random((count, PLACE_DRAWS + POLARISATION_DRAWS))
    return station_source(scenario, u, movers, seeds, anchor)


def station_source(
    scenario: Scenario,
    u: Array,
    movers: list[Mover],
    seeds: Seeds | None,
    anchor: Anchor | None = None,
) -> StationSource:
    """`u` is as `station_rays` takes it, and `seeds` as `LargeScale` does."""
    assert scenario.ground is not None
    ground, anchor = scenario.ground, anchor or anchor_of(scenario)
    station = Terminal(movers[1], station_offset_m(ground), pattern_of(ground.antenna))
    ends, sets = (uav_terminal(scenario, movers[0]), station), station_rays(scenario, u, anchor)
    return StationSource(scenario, ends, sets, anchor, LargeScale(scenario, seeds))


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
        samp_rate: matters only to `Wiener` wobble, whose finest detail a stream smooths.
    """
    scenario = as_scenario(scenario)
    times = checks.times("times_s", times_s)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    rate = checks.number("samp_rate", samp_rate)
    order = np.argsort(times, kind="stable")  # flights are drawn page by page
    source = build_source(scenario, seeds, movers_of(scenario, seeds, rate))
    heed(scenario, frame := source.at(traits.as_streamed(scenario, times[order], rate)))
    gains, delays = np.empty_like(frame.gains), np.empty(frame.gains.shape)
    gains[order], delays[order] = frame.gains * 10 ** (scenario.gain_db / 20), frame.delays_s
    return PathArrays(gains, delays)
