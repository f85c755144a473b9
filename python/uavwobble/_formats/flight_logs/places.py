"""The columns of a CSV log that hold position and velocity."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..._base.checks import Array
from . import px4
from .columns import Column, by_name, describe, hint, others
from .loggers import plain
from .motion import Positions, fixes_of

_LOCAL, _GLOBAL = ("north", "east", "down"), ("latitude", "longitude", "height")
_VELOCITY = ("v_north", "v_east", "v_down")
ROLES = (*_LOCAL, *_GLOBAL, *_VELOCITY)

_AXES = {"n": 0, "north": 0, "northing": 0, "x": 0, "e": 1, "east": 1, "easting": 1, "y": 1}
_AXES |= {"d": 2, "down": 2, "z": 2, "u": 2, "up": 2}
_DEGREES = {"lat": 0, "latitude": 0, "lon": 1, "lng": 1, "long": 1, "longitude": 1}
_HEIGHT = {"height", "alt", "altitude"}
_PLACE, _SPEED = {"p", "pos", "position"}, {"v", "vel", "velocity", "speed"}
_NEUTRAL = {"local", "ned", "pose", "field", "state", "estimate", "osd", "uav", "drone", "in"}
_NEUTRAL |= {"aircraft", "vehicle", "global", "xkf", "nkf", "ekf", "1"}
#: These may be there too, but a column without them comes first.
_SECOND_CHOICE = {"gps", "gnss", "rel", "relative", "above", "takeoff", "msl", "amsl"}
_SECOND_CHOICE |= {"baro", "barometric", "barometer"}
_METRES = {"mm": 1e-3, "cm": 0.01, "km": 1e3, "ft": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_METRES_A_SECOND = {"mps": 1.0, "ms": 1.0, "cms": 0.01, "mph": 0.44704, "kmh": 1 / 3.6}
_METRES_A_SECOND |= {"kph": 1 / 3.6, "fps": 0.3048, "knots": 0.514444, "kt": 0.514444}
_PER = {"s": 1.0, "sec": 1.0, "h": 1 / 3600}
_ANGLES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": float(np.degrees(1))}
_UNITS = _METRES | _METRES_A_SECOND | _PER | _ANGLES
#: What a header in one letter case leaves joined.
_JOINED = re.compile(r"(p|pos|position|v|vel|velocity)([nedxyz]|north|east|down)|([xyz])(speed)")
_PX4_FLAG = re.compile(r"v?_?(xy|z)_(valid|reset_counter|global)|ref_l(at|on)")


def _words(column: Column) -> list[str]:
    matches = [(_JOINED.fullmatch(word), word) for word in column.words]
    return [part for m, word in matches for part in (m.groups() if m else [word]) if part]


def _scaled(column: Column, role: str) -> Column:
    """With the factor to metres, metres a second or degrees, and downward for an axis."""
    words = _words(column)
    scale = float(np.prod([_UNITS[word] for word in words if word in _UNITS]))
    upward = role.endswith("down") and {"u", "up", *_HEIGHT} & set(words)
    return column._replace(role=role, scale=np.sign(column.scale) * (-scale if upward else scale))


def _read(column: Column) -> Column | None:
    """The column with its role, if each of its words fits one."""
    if column.role in ROLES:  # a logger that we know
        return column
    words = set(_words(column))
    rest = words - _UNITS.keys() - _NEUTRAL - _SECOND_CHOICE - _PLACE - _SPEED
    if len(rest) != 1:
        return None
    word, moving = rest.pop(), words & (_SPEED | _PER.keys() | _METRES_A_SECOND.keys())
    if word in _AXES and (word not in "nedu" or words & (_PLACE | _SPEED | _METRES.keys())):
        if moving and words & _ANGLES.keys():  # a rate of turn
            return None
        role = (_VELOCITY if moving else _LOCAL)[_AXES[word]]
    elif not moving and (word in _DEGREES or word in _HEIGHT):
        role = _GLOBAL[_DEGREES.get(word, 2)]
    else:
        return None
    doubt = 2 * len(words & _SECOND_CHOICE) + (word in "xyz") + (word in ("alt", "altitude"))
    return _scaled(column, role)._replace(doubt=doubt)


def _found(columns: list[Column]) -> list[Column]:
    """EdgeTX's GPS holds latitude and longitude in one cell."""
    pairs = [column for column in columns if column.words == ["gps"]]
    halves = [c._replace(role=_GLOBAL[k], half=k, doubt=9) for c in pairs for k in (0, 1)]
    return [column for column in map(_read, columns) if column] + halves


def roles_in(cells: list[str]) -> set[str | None]:
    return {column.role for column in _found(describe(cells))}


def advice() -> str:
    return f"name the columns, as in {hint({'north': 'A', 'east': 'B', 'down': 'C'})}"


def choose(columns: list[Column], given: Mapping[str, str]) -> dict[str, Column]:
    """One kind of position, and the velocity that goes with it. It is empty if there is neither."""
    named = {role: by_name(columns, role, name) for role, name in given.items() if role in ROLES}
    named = {role: c if c.role == role else _scaled(c, role) for role, c in named.items()}
    found = _found(others(columns, named.values()))
    has = {column.role for column in found} | named.keys()

    def pick(role: str) -> Column:
        if role in named:
            return named[role]
        first, *rest = sorted((c for c in found if c.role == role), key=lambda c: c.doubt)
        for other in rest:  # the same name in two units is one quantity
            differing = set(_words(other)) ^ set(_words(first))
            if other.doubt == first.doubt and differing - _UNITS.keys():
                raise ValueError(
                    f"the {role} column is ambiguous ({first.name!r}, {other.name!r}): choose "
                    f"one, as in {hint({role: first.name})}"
                )
        return first

    local = has >= set(_LOCAL[:2]) and not named.keys() & set(_GLOBAL[:2])
    roles = list(_LOCAL[:2] if local else _GLOBAL[:2] if has >= set(_GLOBAL[:2]) else ())
    if roles:
        heights = ["down", "height"] if local and "height" not in named else ["height", "down"]
        roles += [role for role in heights if role in has][:1]
    chosen = {role: pick(role) for role in roles}
    if has >= set(_VELOCITY[:2]):
        speeds = {role: pick(role) for role in _VELOCITY if role in has}
        # Beside a latitude, x and y could be the airframe's axes.
        if local or not roles or "v_north" in named or not _is_lettered(speeds["v_north"]):
            chosen |= speeds
    if unused := named.keys() - chosen.keys():
        raise ValueError(f"{', '.join(sorted(unused))} cannot be used without the other axes")
    if local and (fixes := {c.role: c for c in found[::-1] if c.role in _GLOBAL[:2]}):
        chosen |= {f"fix_{role}": column for role, column in fixes.items() if len(fixes) == 2}
    flags = {plain(c.name): c for c in columns if chosen and _PX4_FLAG.fullmatch(plain(c.name))}
    return chosen | flags


def _is_lettered(column: Column) -> bool:
    """Whether only an x tells the column's axis."""
    words = _words(column)
    return "x" in words and "ned" not in words and column.doubt >= 0


def own_clock(columns: list[Column], chosen: Mapping[str, Column]) -> dict[str, Column]:
    """In a table of MAVLink messages, each has a time of its own."""
    name = plain(next(iter(chosen.values())).name).rpartition(".")[0] + ".time_boot_ms"
    found = [column for column in columns if plain(column.name) == name]
    return {"time": found[0]} if found else {}


def motion(
    time_s: Array, values: Mapping[str, Array], chosen: Mapping[str, Column], notes: list[str]
) -> Positions:
    absent = np.full(len(time_s), np.nan)
    v = {role: values[role] * chosen[role].scale if role in chosen else absent for role in ROLES}
    down = v["down"] if "down" in chosen else -v["height"]
    velocity = np.array([v[role] for role in _VELOCITY])
    if "latitude" in chosen:
        degrees = _as_degrees(np.array([v["latitude"], v["longitude"]]))
        if (np.abs(degrees) > [[90], [360]]).any(axis=0).sum() > 0.1 * len(time_s):
            example = hint({"north": chosen["latitude"].name, "east": chosen["longitude"].name})
            return Positions.refused(
                f"the latitude or longitude is no angle. For metres, use {example}"
            )
        found = Positions.global_(time_s, degrees[0], degrees[1], -down, velocity)
    else:
        position = np.array([v["north"], v["east"], down])
        if "north" in chosen and _in_degrees(position, chosen["north"]):
            north, east = chosen["north"].name, chosen["east"].name
            return Positions.refused(
                f"{north!r} and {east!r} look like degrees, not metres. If they are, say which "
                f"is which, as in {hint({'latitude': north, 'longitude': east})}"
            )
        found = Positions(time_s, position, velocity)
        if "xy_valid" in chosen:
            state = dict(zip(("x", "y", "z", "vx", "vy", "vz"), (*position, *velocity)))
            return px4.local_position(time_s, {**values, **state})
        if "fix_latitude" in chosen:
            fixes = (values[f"fix_{role}"] * chosen[f"fix_{role}"].scale for role in _GLOBAL[:2])
            found.fixes = fixes_of(*_as_degrees(np.array([*fixes])))
    if _is_lettered(next(iter(chosen.values()))):
        notes.append("x, y and z are read as north, east and down")
    found.notes = notes
    found.velocity_names = [chosen[role].name if role in chosen else "" for role in _VELOCITY]
    return found


def _as_degrees(values: Array) -> Array:
    """Autopilots store them as whole numbers of 1e-7 degrees."""
    whole = (np.abs(values) > 1e5).any() and not (values > np.floor(values)).any()
    return values * 1e-7 if whole else values


def _in_degrees(position: Array, north: Column) -> bool:
    """By its name, or since it stays within millimetres, or far less than the height does."""
    if set(_words(north)) & (_DEGREES.keys() | _ANGLES.keys()):
        return True
    level = position[:2, np.isfinite(position[:2]).all(axis=0) & position[:2].any(axis=0)]
    if not level.size or not 1 < np.abs(level).max() <= 180:
        return False
    heights = position[2, np.isfinite(position[2])]
    span, climb = np.ptp(level, axis=1).max(), np.ptp(heights) if heights.size else 0.0
    return bool(0 < span < np.clip(climb / 200, 0.02, 0.2))
