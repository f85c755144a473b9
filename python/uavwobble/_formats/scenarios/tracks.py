"""A track from plain values: waypoints, a circle, samples, a mission or a flight log."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any

from ..._base import checks
from ..._base.parameters import Parameter, declared
from ..._model.pose.routes import ROUTES
from ..._model.pose.track import Track, flown, relabelled, route_of
from .. import flight_logs, missions
from .records import from_log, made
from .values import LOG, lowered, names, read_values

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


def keys() -> list[str]:
    return ["type", *dict.fromkeys(key for kind in _KINDS for key in _keys_of(kind))]


def typed_parameters() -> dict[str, Parameter]:
    return {k: p for route in ROUTES.values() for k, p in declared(route).items()} | {"path": _PATH}


def changed(current: Track | None, values: dict[str, Any], folder: Path) -> Track:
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
        face, origin = values.pop("face", "north"), values.pop("origin_deg", None)
        read: Any = flight_logs.read_flight_track if kind == LOG else missions.read_mission
        track = from_log(read, values, folder)
        return relabelled(track, face, track.origin_deg if origin is None else origin)
    if current and kind == now:
        values.setdefault("origin_deg", current.origin_deg)
        if values.keys() <= ({"origin_deg"} if route else {"origin_deg", "face"}):
            return relabelled(current, values.get("face", current.face), values["origin_deg"])
        if "position_m" in values:  # the old velocities are not theirs
            values.setdefault("velocity_mps", None)
        values = {key: getattr(route or current, key) for key in _keys_of(kind)} | values
    make, origin = ROUTES.get(kind, Track), values.pop("origin_deg", None)
    try:
        inspect.signature(make).bind(**values)
    except TypeError as error:
        raise ValueError(f"a track of the type {kind} is {error}") from None
    new = made(make, values)
    track = new if isinstance(new, Track) else flown(new)
    return relabelled(track, track.face, origin)
