"""All the coherence times of a scenario, and what each infinite one rests on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._model.ground import is_mobile
from .._model.pose.wobble import Still, Wiener
from .._model.rays.draws import longest_delay_s
from .._model.scenario import Scenario, chosen
from ._curves import Curve, ensemble_curve
from ._ensemble import frequency_curve, instants_s, los_coherence_time, min_coherence_time
from ._flight import flight_curve


def _without(scenario: Scenario, **stilled: Any) -> Scenario:
    """With these fields at both ends. A mast stays a mast, and a vehicle a vehicle."""
    ground = scenario.ground
    if ground and is_mobile(ground):
        ground = replace(replace(ground, wobble=ground.wobble or Still()), **stilled)
    return chosen(scenario, ground=ground, **{"drift": scenario.drift} | stilled)


def summary(
    scenario: Scenario, threshold: float, t: float, seed: int | None, uav: int, brief: bool = False
) -> dict[str, Any]:
    """By name. "never_falls" has the lowest correlation of each infinite one, and how far it holds.

    `brief` gives only the coherence time at t, and that of the seed's flight.
    """
    level, t = checks.number("threshold", threshold), checks.number("t", t)
    results: dict[str, Any] = {}
    lows: dict[str, dict[str, float]] = {}

    def note(key: str, fall: float, lowest: Callable[[], tuple[float, float]]) -> None:
        results[key] = fall
        if math.isinf(fall):
            reach = "up_to_offset_hz" if key.endswith("_hz") else "up_to_lag_s"
            lows[key] = dict(zip(("lowest", reach), lowest()))

    def search(key: str, curve: Curve) -> None:
        note(key, curve.first_fall(level), curve.lowest)

    now = ensemble_curve(scenario, t)
    search("coherence_time_s", now)
    if not brief:
        if scenario.drift or (scenario.ground and scenario.ground.drift):
            search("wobble_coherence_time_s", ensemble_curve(_without(scenario, drift=None), t))
            search("drift_coherence_time_s", ensemble_curve(_without(scenario, wobble=Still()), t))
        instants = np.union1d(*instants_s(scenario))
        if len(instants) == 1:
            note("min_coherence_time_s", results["coherence_time_s"], now.lowest)
        else:
            coarse = (ensemble_curve(scenario, at)._replace(probes=16) for at in instants)
            shortest = min(min_coherence_time(scenario, level), results["coherence_time_s"])
            note("min_coherence_time_s", shortest, lambda: min(c.lowest() for c in coarse))
        if isinstance(scenario.wobble, Wiener):
            closed = los_coherence_time(scenario, level)
            note("los_coherence_time_s", closed, lambda: (1.0, math.inf))
        if longest_delay_s(scenario):
            search("coherence_bandwidth_hz", frequency_curve(scenario, t))
    if seed is not None:
        search("flight_coherence_time_s", flight_curve(scenario, seed, uav))
    return results | ({"never_falls": lows} if lows else {})
