"""Which field puts the UAV where it cannot be, or where it is hardly meant to be."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

from ..._model import traits
from ..._model.scenario import Scenario
from .dialog_words import FieldError, Note
from .fields import changed

#: The field of a UAV Track that holds its positions. Those of other shapes come from a file.
POSITIONS = {"waypoints": "points_m", "circle": "centre_m", "samples": "position_m"}
_TRESPASS = re.compile(r"the (UAV|station) is below the ground at t = \S+ s")
_UP = "Positions are (north, east, down), so 50 m up is -50"


class Misplaced(FieldError):
    """The UAV is below the ground. `fault` says so without naming a field."""

    def __init__(self, field: str, fault: str, advice: str) -> None:
        super().__init__(field, f"{fault}. {advice}")
        self.fault = fault


def placed(values: Mapping[str, Any]) -> Scenario:
    """The scenario of these values. A forbidden place is blamed on the part that causes it."""
    try:
        return changed(Scenario(), dict(values))
    except ValueError as error:
        if not (found := _TRESPASS.match(str(error))):
            raise
    fault = f"{found[0]}. {_UP}"
    if found[1] == "station":
        raise FieldError("ground", fault)
    if values.get("track") is not None:
        for key in ("velocity_mps", "uav_position_m"):
            if _is_allowed({**values, key: (0, 0, 0)}):
                raise Misplaced(key, fault, f"Change {key}, which adds to the track")
        raise Misplaced("track", fault, "Change the track, or uav_position_m, which adds to it")
    raise Misplaced("uav_position_m", fault, "Change uav_position_m")


def _is_allowed(values: dict[str, Any]) -> bool:
    try:
        changed(Scenario(), values)
    except ValueError:
        return False
    return True


def warn_if_grounded(scenario: Scenario) -> None:
    """The default places of the UAV and the station are allowed, but make no link."""
    if scenario.ground is None or traits.travels(scenario):
        return
    *over, down = scenario.uav_position_m
    if down >= 0 and math.dist(over, scenario.ground.position_m[:2]) < 1:
        text = (
            "the UAV sits on the ground under the station. On the scenario's Motion tab, give "
            "it a Track, or a UAV NED such as (40, 0, -30)"
        )
        warnings.warn(Note("warning_place", text), stacklevel=2)
