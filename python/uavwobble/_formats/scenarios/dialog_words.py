"""Errors and warnings in a dialog's own terms: its labels, and the field that is to blame."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..._model import traits
from ..._model.scenario import Scenario
from ..units import quantity
from .fields import changed

_SCALED = re.compile(r"([-+]?[\d.]+) ?([EPTGMkmunpfa])")
_POWERS = dict(zip("EPTGMk munpfa", range(18, -19, -3)))
#: Python's way to say a thing, and a dialog's.
_PHRASES = {
    r"an? uavwobble\.Scenario": "the id of a UAV Scenario variable",
    r"a list of uavwobble\.Scenario": "a list of ids of UAV Scenario variables",
    r"pattern must be one of .*, or (.* rows) of \(.*?\)": r"pattern_table must be \1 of 2 numbers",
    r"(unknown key '\w+') in log wobble.*": r"\1 in log_options",
    r"\bcolumns=(\{.*\})": r"{'columns': \1} as log_options",
    r"\b(set|with) (columns|time_unit|angle_unit)\b": r"\1 '\2' in log_options",
}


class FieldError(ValueError):
    """A refusal that says which field is at fault. Any other goes to the first that it names."""

    def __init__(self, field: str, text: str) -> None:
        super().__init__(text)
        self.field = field


class Note(UserWarning):
    """A warning that also brings `field` into sight, in the dialog and on the canvas."""

    def __init__(self, field: str, text: str) -> None:
        super().__init__(text)
        self.field = field


def _word(pattern: str) -> str:
    """It is no part of a longer name, of a file's path or of a quoted value."""
    return rf"""(?<![\w./'"-])(?:{pattern})(?![\w/'"]|\.\w)"""


def reworded(text: str, labels: Mapping[str, str]) -> tuple[str | None, str]:
    """The first field that a message names, and the message with labels in place of ids."""
    for python, typed in _PHRASES.items():
        text = re.sub(python, typed, text)
    places = {
        found.start(): key
        for key, label in labels.items()
        if (found := re.search(_word(f"{key}|{re.escape(label)}"), text))
    }
    first = places[min(places)] if places else None
    if first:  # a limit's refusal gives the label or the id, and then the argument's name
        named = rf"(?:{first}|{re.escape(labels[first])}): \w+(?= must)"
        text = re.sub(named, first, text, count=1)
    # An id without an underscore is also a plain word, as in "below the ground".
    ids = "|".join(key if "_" in key else f"{key}(?= must| lists)" for key in labels)
    return first, re.sub(_word(ids), lambda key: labels[key[0]], text) if labels else text


def why_unreadable(key: str, typed: str, default: str) -> str | None:
    """What to type in place of a text that is no Python, such as 2.4 GHz."""
    if not typed:
        return f"This field cannot be empty. The default is {default}"
    try:
        compile(typed, "", "eval")
    except (SyntaxError, ValueError):
        pass
    else:
        return None
    readings = [typed]
    if scaled := _SCALED.fullmatch(typed):  # the canvas shows 2.4e9 as 2.4G, and 0.05 as 50m
        readings.append(f"{scaled[1]}e{_POWERS[scaled[2]]}")
    for reading in readings:
        with suppress(ValueError):
            return f"In place of {typed}, write {_literal(quantity(key, reading))}"
    return f"{typed} is neither a number nor an expression. The default is {default}"


def _literal(value: float) -> str:
    """With an exponent that is a multiple of 3, if it needs one."""
    power = int(f"{value:e}".partition("e")[2] or 0) // 3 * 3
    return f"{value:.12g}" if -3 <= power <= 3 else f"{value / 10.0**power:.12g}e{power}"


#: The field of a UAV Track that holds its positions. Those of other shapes come from a file.
POSITIONS = {"waypoints": "points_m", "circle": "centre_m", "samples": "position_m"}
_TRESPASS = re.compile(r"the (UAV|station) is below the ground at t = \S+ s(?=\.)")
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
            "the UAV sits on the ground under the station. Under More settings: Flight, give "
            "it a Track, or a UAV NED such as (40, 0, -30)"
        )
        warnings.warn(Note("warning_place", text), stacklevel=2)
