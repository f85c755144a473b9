"""What the code that GNU Radio Companion generates calls. `fields` are a dialog's values, by id."""

from __future__ import annotations

import copy
import logging
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._blocks import editor
from ._estimator import Estimate
from ._formats.mavlink.listener import read_address
from ._formats.mavlink.poses import read_systems
from ._formats.scenarios import dialog
from ._formats.scenarios.dialog_words import POSITIONS, FieldError, Misplaced, Note
from ._model.antenna.patterns import Antenna
from ._model.pose.geodesy import location
from ._model.pose.track import Track
from ._model.scenario import Scenario
from ._model.terrain import LEVEL

__all__ = ["array", "drain", "fits", "is_valid", "live", "mimo", "preview", "retune", "scenario"]
__all__ += ["antenna", "station", "time_text", "track"]


def scenario(fields: Mapping[str, Any]) -> Scenario | list[Scenario]:
    """The dialog's scenario, or the list of them for a swarm."""
    return dialog.build(_located(fields))


def array(fields: Mapping[str, Any]) -> tuple[Scenario, list[Antenna | None]]:
    """The scenario and the elements of an array's dialog."""
    elements = dialog.links(_located(fields))
    return elements[0], [element.antenna for element in elements]


def mimo(fields: Mapping[str, Any]) -> tuple[Scenario, list[Antenna], list[Antenna]]:
    """The scenario of a MIMO dialog, and its antennas on the UAV and at the ground station."""
    return dialog.mimo(_located(fields))


def track(fields: Mapping[str, Any]) -> Track:
    """The value of a UAV Track variable."""
    return dialog.track(_located(fields))


def station(fields: Mapping[str, Any]) -> dialog.Station:
    """The value of a UAV Ground Station variable, with a `ground`, `path_loss` and `terrain`."""
    return dialog.station(_located(fields))


def antenna(fields: Mapping[str, Any]) -> Antenna:
    """The value of a UAV Antenna variable."""
    return dialog.antenna(_located(fields))


def drain(flowgraph: Any, block: Any, ports: Iterable[int]) -> None:
    """Give outputs a null sink. GNU Radio refuses an open output below a connected one."""
    from gnuradio import blocks

    for port in ports:
        size = block.output_signature().sizeof_stream_item(port)
        flowgraph.connect((block, port), blocks.null_sink(size))


def live(current: Any, fields: Mapping[str, Any], make: Callable[..., Any] = scenario) -> Any:
    """`make(fields)` while the flowgraph runs: a bad value is logged, and `current` is kept."""
    try:
        return make(fields)
    except Exception as error:  # raising would abort a Qt program
        logging.getLogger("uavwobble").error("uavwobble: change refused: %s", error)
        return current


def retune(block: Any, fields: Mapping[str, Any]) -> None:
    """Give a running channel block what has changed in its dialog."""
    block._retune(lambda: _links(fields))


def fits(fields: Mapping[str, Any], key: str) -> bool:
    """Whether a field is one value, or a list with one for each UAV."""
    return dialog.fits(fields, key)


def is_valid(fields: Mapping[str, Any], make: Callable[..., Any] | None = None) -> bool:
    """GRC's check of a dialog. A refusal goes to its field; False means that it could not."""
    if "address" in fields:
        make = _check_mavlink
    if make:
        return editor.report(lambda: _check(fields, make))
    return editor.report(lambda: dialog.check(fields, _links, editor.is_connected("pose")))


def _check(fields: Mapping[str, Any], make: Callable[..., Any]) -> None:
    """A track or a station must also be in use, and a track must suit the links that fly it."""
    value = make(fields)
    if make in (track, station) and editor.is_unused():
        field = "Track" if make is track else "Ground"
        text = f"no channel uses it. Type its id as the {field} of a scenario or a channel"
        warnings.warn(Note("warning_unused", text), stacklevel=2)
    if make is track and fields["shape"] in POSITIONS:
        for name, theirs in editor.dialogs_that_take("track"):
            try:
                with warnings.catch_warnings(record=True):
                    scenario(theirs | {"track": value})
            except Exception as error:  # any other is shown in their own dialog
                if isinstance(error, Misplaced) and error.field == "track":
                    text = f"with the station of {name}, {error.fault}"
                    raise FieldError(POSITIONS[fields["shape"]], text) from None


def preview(fields: Mapping[str, Any], make: Callable[..., Any]) -> Any:
    """A variable's value while it is edited. On the canvas, it reads as the variable's id."""
    name = str(fields.get("id"))
    try:
        with warnings.catch_warnings(record=True):
            value = copy.copy(make(fields))
    except Exception:  # `is_valid` gives the reason; GRC would print a traceback
        return _Refused(name)
    if not isinstance(value, list):
        kind = type(value)
        named = type(kind.__name__, (kind,), {"__str__": lambda _: name})
        object.__setattr__(value, "__class__", named)
    return value


class _Refused:
    def __init__(self, name: str) -> None:
        self._name = name

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        return f"the variable {self._name}, which has an error of its own"


def time_text(time: Estimate | float) -> str:
    """An estimate, or a coherence time in seconds, for a label. Times are always in ms."""
    if isinstance(time, Estimate):
        if time.status == "ok":
            return f"{_ms(time.coherence_time_s, 3)} +- {_ms(time.error_s, 2)} ms"
        return f"over {_ms(time.lags_s[-1], 3)} ms" if time.status == "never_falls" else str(time)
    if math.isinf(time):
        return "never decorrelates"
    return f"{_ms(time, 3)} ms" if time > 0 else "not known yet"


def _check_mavlink(fields: Mapping[str, Any]) -> None:
    read_address(fields["address"])
    read_systems(fields["system"])
    if fields["origin_deg"] is not None:
        location("origin_deg", fields["origin_deg"])


def _ms(seconds: float, digits: int) -> str:
    return np.format_float_positional(seconds * 1e3, digits, fractional=False, trim="-")


def _links(fields: Mapping[str, Any]) -> list[Scenario]:
    if "direction" not in fields:
        return dialog.links(_located(fields))
    from ._blocks.channels import pair_scenarios

    return pair_scenarios(*mimo(fields), fields["direction"])


def _located(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """A file's name counts from the flowgraph's folder, where GRC will run it.

    A program that has been moved away from its files also looks in the working folder.
    """
    found = dict(fields)
    for key in ("path", "scenario_file", "terrain"):
        name = fields.get(key)
        if name and isinstance(name, str) and name != LEVEL:
            edited = editor.edited_file()
            beside = Path(edited or sys.argv[0]).parent / Path(name).expanduser()
            if edited or beside.exists():
                found[key] = str(beside)
    return found
