"""A scenario's long parts from plain values or files: logs, antenna patterns and tracks."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import T
from ..._base.parameters import AUTO, Parameter, declared
from ..._base.wording import naming
from ..._model.antenna.grid import PatternGrid
from ..._model.pose.routes import ROUTES
from ..._model.pose.track import Track, flown, relabelled, route_of
from .. import flight_logs, missions
from ..files import ContentError, check_regular, count_as_read
from ..patterns import read_pattern
from ..terrain import terrain_from
from ..units import quantity
from .values import LOG, check_keys, lowered, names, read_values

#: What `made` has made, with the values that keep its key's ids in use.
_made: ContextVar[dict[object, tuple[Any, object]]] = ContextVar("made")


def from_log(read: Callable[..., Any], values: dict[str, Any], folder: Path) -> Any:
    """`read(path, **options)`, where the path counts from `folder`."""
    name = values.pop("path", None)
    if not isinstance(name, str | Path) or not str(name):
        raise ValueError("the type log needs the path of a flight log")
    if "system" in values:
        values["system"] = quantity("system", values["system"])
    path = (folder / Path(name).expanduser()).absolute()
    check_regular(path)
    state = path.stat()
    count_as_read(path)  # the reader may not be asked again
    return _read_log(read, path, (state.st_mtime_ns, state.st_size), _Options(values))


class _Options(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


@lru_cache(maxsize=4)
def _read_log(
    read: Callable[..., Any], path: Path, version: tuple[int, int], options: _Options
) -> Any:
    """GRC asks again at every edit and every move of a slider."""
    try:
        return read(path, **options)
    except (TypeError, ValueError) as error:
        raise ContentError(str(error)) from None


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block, `made` gives the same object again for the same arrays."""
    token = _made.set({})
    try:
        yield
    finally:
        _made.reset(token)


def made(kind: Callable[..., T], values: dict[str, Any], what: str) -> T:
    """`kind(**values)`. `what` names it, if an argument is missing."""
    try:
        inspect.signature(kind).bind(**values)
    except TypeError as error:
        raise ValueError(f"{what} is {error}") from None
    known = _made.get({})
    key = kind, *((name, x if isinstance(x, str) else id(x)) for name, x in values.items())
    if key not in known:
        known[key] = kind(**values), dict(values)
    return known[key][0]  # type: ignore[no-any-return]


_AT_FREQUENCY = re.compile(r"(.+?) *@ *([\d.]+(?:e\+?\d+)? *(?:[kmg]?hz)?) *", re.I)


def pattern_from(given: Any, folder: Path) -> Any:
    """A file's name has a dot or a slash, counts from `folder`, and may end as in @2.4GHz."""
    if isinstance(given, Path) or (isinstance(given, str) and re.search(r"[./\\]", given)):
        tuned = _AT_FREQUENCY.fullmatch(str(given)[:4096])
        with naming({"frequency_hz": "@ after the name, as in horn.ffd@2.4GHz"}):
            return from_file(tuned[1] if tuned else given, tuned and tuned[2], folder)
    if isinstance(given, Mapping):
        values = check_keys(given, names(PatternGrid), "a pattern")
        if missing := {"theta_deg", "phi_deg"} - values.keys():
            raise ValueError(f"a pattern's grid needs {min(missing)}")
        return PatternGrid(**{key: _complex(key, value) for key, value in values.items()})
    return [_row(row) for row in given] if isinstance(given, list) else given


def from_file(path: Any, frequency_hz: Any, folder: Path) -> PatternGrid:
    if not path:
        raise ValueError("path names no pattern file")
    values = {"path": path, "frequency_hz": quantity("frequency_hz", frequency_hz)}
    return from_log(read_pattern, values, folder)


def _row(row: Any) -> Any:
    if isinstance(row, list | tuple) and len(row) == 2:
        return quantity("angle_deg", row[0]), quantity("gain_db", row[1])
    return row


def _complex(key: str, value: Any) -> Any:
    """A complex array is saved as its two parts."""
    if not isinstance(value, Mapping):
        return value
    parts = check_keys(value, ("real", "imag"), key)
    try:
        real, imag = np.array([parts["real"], parts["imag"]], float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"{key} needs real and imag, as arrays of one shape") from None
    return real + 1j * imag


SAMPLES, MISSION = "samples", "mission"
#: Each type, by the key that only it has.
_TYPES = {"points_m": "waypoints", "centre_m": "circle", "time_s": SAMPLES, "path": LOG}
_KINDS = [*_TYPES.values(), MISSION]
_PATH = Parameter("", "File", "fly this mission, flight log or CSV file", flags=("--track",))


def _keys_of(kind: str) -> list[str]:
    if kind == LOG:  # it has the options of a log's attitude
        return [*inspect.signature(flight_logs.read_flight_log).parameters, "face"]
    if kind == MISSION:
        return [*inspect.signature(missions.read_mission).parameters]
    return names(ROUTES.get(kind, Track))


def track_keys() -> list[str]:
    return ["type", *dict.fromkeys(key for kind in _KINDS for key in _keys_of(kind))]


def track_parameters() -> dict[str, Parameter]:
    return {k: p for route in ROUTES.values() for k, p in declared(route).items()} | {"path": _PATH}


def changed_track(current: Track | None, values: dict[str, Any], folder: Path) -> Track:
    """Values of the type that the track has already change it; others make a new one."""
    route = current and route_of(current)
    now = route.name if route else SAMPLES if current else None
    told = next((kind for key, kind in _TYPES.items() if key in values), now)
    kind = lowered(values.pop("type", told))
    if kind is None:
        raise ValueError(f"a track needs one of {', '.join(_TYPES)}")
    checks.choice("a track's type", kind, _KINDS)
    if kind in (LOG, MISSION):  # the file says which it is
        file = values.get("path")
        if not isinstance(file, str | Path) or not str(file):
            raise ValueError(f"the type {kind} needs the path of a mission or a flight log")
        if missions.is_mission(folder / Path(file).expanduser()):
            kind = MISSION
        elif values.get("speed_mps") is None:
            kind = LOG
        # A dialog also gives the fields that are not set.
        values = {key: x for key, x in values.items() if x is not None and x is not False}
    if kind == SAMPLES and "speed_mps" in values:
        raise ValueError(
            "this track has its own times, so it takes no speed_mps: to fly a mission at another "
            "speed, give its file again with the speed"
        )
    if foreign := [key for key in values if key not in (*_keys_of(kind), "origin_deg")]:
        raise ValueError(
            f"a track of the type {kind} has no {foreign[0]}, but {', '.join(_keys_of(kind))}"
        )
    values = read_values(ROUTES.get(kind), values)
    values |= {key: lowered(values[key]) for key in ("at_end", "face") if key in values}
    if kind in (LOG, MISSION):
        face, origin = values.pop("face", AUTO), values.pop("origin_deg", None)
        read: Any = flight_logs.read_flight_track if kind == LOG else missions.planned_mission
        if "terrain" in values:
            values["terrain"] = terrain_from(values["terrain"], folder)
        track = from_log(read, values, folder)
        return relabelled(track, face, track.origin_deg if origin is None else origin)
    if current and kind == now:
        values.setdefault("origin_deg", current.origin_deg)
        if values.keys() <= ({"origin_deg"} if route else {"origin_deg", "face"}):
            return relabelled(current, values.get("face", current.face), values["origin_deg"])
        if "position_m" in values:  # the old velocities are not theirs
            values.setdefault("velocity_mps", None)
        values = {key: getattr(route or current, key) for key in _keys_of(kind)} | values
    origin = values.pop("origin_deg", None)
    new = made(ROUTES.get(kind, Track), values, f"a track of the type {kind}")
    track = new if isinstance(new, Track) else flown(new)
    return relabelled(track, track.face, origin)
