"""From a scenario and its seeds to a source of paths."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.seeds import RAYS, Seeds
from . import traits
from .antenna.patterns import pattern_of
from .ground import station_offset_m, station_plan
from .loss.large_scale import LargeScale
from .pose.mover import Mover
from .pose.wobble import Recorded
from .rays.draws import draw_rays
from .rays.scatterers import PLACE_DRAWS, POLARISATION_DRAWS, Anchor, anchor_of, station_rays
from .replay import curves_of
from .scenario import Scenario, flight_plan, is_exact
from .sources.geometric import PlaneWaveSource, StationSource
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
        plan = station_plan(scenario.ground, scenario.track)
        if seeds is None and isinstance(plan.wobble, Recorded):
            plan, seeds = plan._replace(drift=None), Seeds(0)
        movers.append(Mover(plan, seeds and seeds._replace(uav=STATION_NUMBER), samp_rate))
    return movers


def uav_terminal(scenario: Scenario, mover: Mover) -> Terminal:
    arm_m = traits.arm_m(scenario)
    if is_exact(scenario) or mover.course.turns:
        return Terminal(mover, arm_m, pattern_of(scenario.antenna))
    return Terminal(mover, arm_m if scenario.ground else (0.0, 0.0, 0.0), lever_m=arm_m[0])


def build_source(
    scenario: Scenario,
    seeds: Seeds,
    movers: list[Mover],
    kernels: Any = None,
    anchor: Anchor | None = None,
) -> PlaneWaveSource | StationSource | ReplaySource:
    """`seeds` draw the rays and the shadowing, and `movers` are as `movers_of` gives them.

    `kernels` are the model's compiled ones, or None. The scatterers are placed for `anchor`, or
    else for the scenario's start.
    """
    if scenario.replay:
        return ReplaySource(curves_of(scenario.replay))
    if scenario.ground is None:
        uav, rays = uav_terminal(scenario, movers[0]), draw_rays(scenario, seeds)
        resting = not (uav.mover.moves or scenario.drift or any(scenario.uav_position_m))
        paper = resting and uav.lever_m is not None and not any(uav.mover.course.shift_m)
        kind = PaperSource if paper else PlaneWaveSource
        return kind(scenario, uav, rays, traits.rays_a_path(scenario), kernels)
    count = 1 + traits.scattered_rays(scenario)
    u = seeds.rng(RAYS).random((count, PLACE_DRAWS))
    u = np.hstack([u, seeds.rng(RAYS, 1).random((count, POLARISATION_DRAWS))])
    return station_source(scenario, u, movers, seeds, kernels, anchor)


def station_source(
    scenario: Scenario,
    u: Array,
    movers: list[Mover],
    seeds: Seeds | None,
    kernels: Any = None,
    anchor: Anchor | None = None,
) -> StationSource:
    """`u` is as `station_rays` takes it, and `seeds` as `LargeScale` does."""
    assert scenario.ground is not None
    ground, anchor = scenario.ground, anchor or anchor_of(scenario)
    station = Terminal(movers[1], station_offset_m(ground), pattern_of(ground.antenna))
    ends, sets = (uav_terminal(scenario, movers[0]), station), station_rays(scenario, u, anchor)
    return StationSource(scenario, ends, sets, anchor, LargeScale(scenario, seeds), kernels)
