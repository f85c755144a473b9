"""Errors and warnings in a dialog's own terms: its labels, and what can be typed in its fields."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress

from ..units import quantity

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
