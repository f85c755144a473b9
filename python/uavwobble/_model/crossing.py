"""Warnings for a link whose polarisation plainly matters, but is not modelled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .antenna.patterns import Antenna, Pattern, pattern_of
from .clearance import passing_s
from .ground import Ground, station_plan
from .pose.course import FlightPlan
from .pose.instants import Instants
from .pose.mover import Mover
from .terminal import Terminal

#: A polarisation is crossed if less of the power matches than this, for a quarter of the flight.
_MATCHED, _QUARTER = 0.4, 0.25
#: A weaker field than this share of the peak is in a null, and has no direction to speak of.
_NULL = 0.1


def crossing_caution(antenna: Antenna | None, plan: FlightPlan, ground: Ground) -> str | None:
    """A dipole shows its polarisation even if it has been given none."""
    antennas = antenna, ground.antenna
    if all(pattern and pattern.polarised for pattern in map(pattern_of, antennas)):
        return None
    patterns = [_shown(each) for each in antennas]
    if not (all(patterns) or (any(patterns) and ground.reflection)):
        return None
    when = Instants(passing_s(plan, ground))
    movers = Mover(plan), Mover(station_plan(ground, plan.track))
    uav, station = (Terminal(m, (0, 0, 0), p).at(m.pose(when)) for m, p in zip(movers, patterns))
    sight = (station.place_m - uav.place_m + np.zeros(when.count))[:, None]
    sight /= np.maximum(np.linalg.norm(sight, axis=0), 1e-9)
    fields = [
        _direction(end.field(side * sight)[:, 0], end.pattern)
        for end, side in ((uav, 1), (station, -1))
        if end.pattern
    ]
    if len(fields) == 2 and _is_crossed(np.abs((fields[0] * fields[1]).sum(axis=0)) ** 2):
        return (
            "the two antennas are crossed, but that costs nothing here: polarisation counts only "
            "where both have one. Give each a polarisation, such as linear"
        )
    north, east, _ = sight[:, 0]
    for x, y, _ in fields if ground.reflection else ():
        level = np.hypot(north, east)
        share = np.abs(north * y - east * x) ** 2 / np.where(level > _NULL, level**2, np.nan)
        if _is_crossed(share if ground.polarisation == "horizontal" else 1 - share):
            return (
                f"the ground reflects as for {ground.polarisation} polarisation, which an antenna "
                "does not have. Give both antennas a polarisation, or change ground_polarisation"
            )
    return None


def _shown(antenna: Antenna | None) -> Pattern | None:
    if antenna and antenna.pattern == "dipole" and not antenna.polarisation:
        antenna = replace(antenna, polarisation="linear")
    pattern = pattern_of(antenna)
    return pattern if pattern and pattern.polarised else None


def _direction(field: Array, pattern: Pattern) -> Array:
    """Of the size 1, or NaN in a null."""
    size = np.linalg.norm(field, axis=0)
    return field * (1 / np.where(size > _NULL * pattern.peak, size, np.nan))


def _is_crossed(matched: Array) -> bool:
    return bool(np.mean(matched < _MATCHED) >= _QUARTER)
