"""What the headers of a CSV log mean: by the logger that wrote them, or else by their words."""

from __future__ import annotations

import difflib
import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named

#: The role, the unit, and the factor that brings the values to that unit and to our frame.
Meaning = tuple[str, str | None, float]

NED, VELOCITY = ("north", "east", "down"), ("v_north", "v_east", "v_down")
EULER = ("roll", "pitch", "yaw")
QUATERNION = ("qw", "qx", "qy", "qz")


def _axes(
    pattern: str, marks: str, roles: Iterable[str], unit: str | None, scales: Any = 1
) -> dict[str, Meaning]:
    """The columns whose names are `pattern` with each of `marks`. One scale serves all."""
    each = zip(marks, roles, np.broadcast_to(scales, len(marks)).tolist())
    return {pattern.format(mark): (role, unit, scale) for mark, role, scale in each}


#: INAV: tenths of a degree with the nose down positive; centimetres north, east and up.
_BLACKBOX = _axes("attitude[{}]", "012", EULER, "deg", (0.1, -0.1, 0.1))
_BLACKBOX["time"] = "time", "us", 1
_BLACKBOX |= _axes("navpos[{}]", "012", NED, "m", (0.01, 0.01, -0.01))
_BLACKBOX |= _axes("navvel[{}]", "012", VELOCITY, "m/s", (0.01, 0.01, -0.01))
#: With z up, x is taken for north, so y is west.
_Z_UP = np.array([1, -1, -1])
#: As 16-bit integers. The scalar part is positive, and left out.
_BETAFLIGHT = _axes("imuquaternion[{}]", "012", QUATERNION[1:], None, _Z_UP / 32767)
_QGROUNDCONTROL: dict[str, Meaning] = {
    "timestamp": ("time", None, 1),
    "roll": ("roll", "deg", 1),
    "pitch": ("pitch", "deg", 1),
    "heading": ("yaw", "deg", 1),
    "gps.lat": ("latitude", "deg", 1),
    "gps.lon": ("longitude", "deg", 1),
    "altituderelative": ("height", "m", 1),
}
_MAVLINK_ANGLES: dict[str, Meaning] = {f"attitude.{role}": (role, "rad", 1) for role in EULER}
_MAVLINK_ANGLES["attitude.time_boot_ms"] = "time", "ms", 1
_MAVLINK_QUATERNION = _axes("attitude_quaternion.q{}", "1234", QUATERNION, None)
_MAVLINK_QUATERNION["attitude_quaternion.time_boot_ms"] = "time", "ms", 1
_MAVLINK_LOCAL = _axes("local_position_ned.{}", "xyz", NED, "m")
_MAVLINK_LOCAL |= _axes("local_position_ned.v{}", "xyz", VELOCITY, "m/s")
_MAVLINK_GLOBAL = _axes("global_position_int.v{}", "xyz", VELOCITY, "m/s", 0.01)
_MAVLINK_GLOBAL["global_position_int.lat"] = "latitude", "deg", 1e-7
_MAVLINK_GLOBAL["global_position_int.lon"] = "longitude", "deg", 1e-7
_MAVLINK_GLOBAL["global_position_int.alt"] = "height", "m", 1e-3
#: INAV and Betaflight send a pitch that is positive with the nose down.
_EDGETX: dict[str, Meaning] = {
    "ptch(rad)": ("pitch", "rad", -1),
    **dict.fromkeys(("ptch(°)", "ptch(@)", "ptch(deg)"), ("pitch", "deg", -1)),
    **{f"{role}(@)": (role, "deg", 1) for role in ("roll", "yaw")},
}
_TUM = _axes("t{}", "xyz", NED, None, _Z_UP) | _axes("q{}", "xyz", QUATERNION[1:], None, _Z_UP)
_EUROC = _axes("p_rs_r_{}[m]", "xyz", NED, None, _Z_UP)
_EUROC |= _axes("v_rs_r_{}[ms^-1]", "xyz", VELOCITY, None, _Z_UP)
_EUROC |= _axes("q_rs_{}[]", "xyz", QUATERNION[1:], None, _Z_UP)
_TUM["timestamp"], _EUROC["timestamp"] = ("time", "s", 1), ("time", "ns", 1)


def plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold()


def _among(names: set[str], meanings: dict[str, Meaning]) -> dict[str, Meaning]:
    """Those of `names` that have a meaning, whatever brackets and underscores they have."""
    marks = re.compile(r"[][()_.^-]")
    bare = {marks.sub("", name): meaning for name, meaning in meanings.items()}
    return {name: bare[key] for name in names if (key := marks.sub("", name)) in bare}


def known_columns(header: list[str]) -> dict[str, Meaning]:
    """The meanings of `plain` names, by the logger that wrote this header."""
    names = set(map(plain, header))
    known = dict(_BETAFLIGHT)
    if names & {"loopiteration", "time(us)"}:
        known |= _BLACKBOX
    if names >= {"timestamp", "roll", "heading", "rollrate", "altituderelative"}:
        known |= _QGROUNDCONTROL
    known |= _MAVLINK_ANGLES if "attitude.time_boot_ms" in names else _MAVLINK_QUATERNION
    known |= _MAVLINK_LOCAL if "local_position_ned.x" in names else _MAVLINK_GLOBAL
    if {"timestamp", "xy_valid"} <= names:  # PX4's vehicle_local_position
        known["timestamp"] = ("time", "us", 1)
    if names >= {"date", "time"}:
        known |= _among(names, _EDGETX)
    if names >= {"tx", "ty", "tz", "qx", "qy", "qz", "qw"}:
        known |= _TUM
    if len(euroc := _among(names, _EUROC)) > 3:
        known |= euroc
    return known


FRACTION = "fraction"
ROLES = ("time", *EULER, *QUATERNION)
ANGLE_UNITS = {"deg": 1.0, "rad": 57.29577951308232, "cdeg": 0.01, "mrad": 0.05729577951308232}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


class NoAttitudeError(ValueError):
    """The log may be sound, but does not say how the UAV was turned."""


def _each(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


def _set(words: str) -> set[str]:
    return set(words.split())


_UNITS = _each(
    deg="deg degs degree degrees",
    rad="rad rads radian radians",
    cdeg="cdeg cd centideg centidegree centidegrees",
    mrad="mrad millirad milliradian milliradians",
    s="s sec secs second seconds",
    ms="ms msec msecs millis millisec millisecond milliseconds",
    us="us usec usecs micros microsec microsecond microseconds",
    ns="ns nsec nsecs nanos nanosecs nanosec nanosecond nanoseconds",
)
_ROLES = _each(
    time="time t timestamp stamp datetime elapsed flytime timems timeus",
    roll="roll phi bank",
    pitch="pitch ptch theta",
    yaw="yaw psi heading hdg",
)
_FRACTIONS = {"nsec", "nsecs", "nanosec", "nanosecs"}
#: Words that make a column less likely than one without them.
_SECOND_CHOICE = {"phi", "theta", "psi", "bank", "heading", "hdg", "datetime"}
#: Words that say "of the airframe", and so do not count against a column.
_NEUTRAL = _set(
    "osd att attitude stabilizer compass aircraft drone uav euler angle body vehicle ahrs state "
    "estimate fly flight boot q quat quaternion orientation pose field in"
)
#: Words that make a column something else than the airframe's attitude.
_FOREIGN = _set(
    "gimbal gimbals camera cam mount rate speed vel velocity dot acc accel gyro des desired "
    "setpoint sp target cmd command controller rc stick input err error home wind delta reset trim "
    "limit max min covariance battery remaining d"
)


class Column(NamedTuple):
    place: int
    name: str
    role: str | None
    unit: str | None
    doubt: int
    words: list[str]
    scale: float = 1.0  #: what its values are multiplied by to be in `unit`
    half: int | None = None  #: which of the two numbers in its cells is meant


#: The columns that are read, and their numbers, by role.
Chosen = dict[str, Column]
Values = Mapping[str, Array]


def words_of(name: str) -> list[str]:
    name = name.replace("°", " deg ").replace("º", " deg ").replace("µ", "u").replace("μ", "u")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    words = re.findall(r"[a-z]+|\d+", name.lower())
    joined = r"(q|quat)([wxyz])|(time|roll|pitch|yaw)(ms|us|ns|deg|rad)|(des)(roll|pitch|yaw)"
    return parted(words, joined)


def parted(words: list[str], joined: str) -> list[str]:
    """Splits those that match into the groups, as qw and timeus in a header of one letter case."""
    matches = [(re.fullmatch(joined, word), word) for word in words]
    return [part for m, word in matches for part in (m.groups() if m else [word]) if part]


def is_unit(cell: str) -> bool:
    words = words_of(cell)
    return len(words) == 1 and words[0] in _UNITS


def _describe(place: int, name: str) -> Column:
    words = words_of(name)
    units = [_UNITS[word] for word in words if word in _UNITS]
    rest = [word for word in words if word not in _UNITS]
    roles = {_ROLES[word] for word in rest if word in _ROLES}
    role = roles.pop() if len(roles) == 1 else None
    extra = [word for word in rest if word not in _ROLES and word not in _NEUTRAL]
    if not rest and len(units) == 1 and units[0] in TIME_UNITS:
        role = "time"
    quaternion = {"q", "quat", "quaternion", "orientation"} & set(rest)
    if role is None and extra and (quaternion or len(rest) == 1):
        parts = dict(zip("wxyz0123" if quaternion else "wxyz", QUATERNION * 2))
        role = parts.get(extra.pop())
    is_rate = role in EULER and any(unit in TIME_UNITS for unit in units)
    if is_rate or _FOREIGN & set(rest):
        role = None
    doubt = 2 * len(extra) + bool(_SECOND_CHOICE & set(rest))
    if role == "time" and not units:
        doubt += 100
    if role in QUATERNION and not quaternion:
        doubt += 100
    return Column(place, name.strip(), role, units[-1] if units else None, doubt, words)


def describe(header: list[str]) -> list[Column]:
    """Each column by its words, unless the header is that of a logger that we know."""
    known = known_columns(header)
    columns = [_describe(place, name[:200]) for place, name in enumerate(header)]
    for place, column in enumerate(columns):
        if meaning := known.get(plain(column.name)):
            role, unit, scale = meaning
            columns[place] = column._replace(role=role, unit=unit, doubt=-1, scale=scale)
    return columns


def looks_like_header(cells: list[str], given: Mapping[str, str]) -> set[str | None]:
    """The wanted quantities that these cells name."""
    names = {cell.strip().casefold() for cell in cells}
    roles = {column.role for column in describe(cells)} - {None}
    return roles | {role for role, name in given.items() if name.lstrip(" -").casefold() in names}


def choose_clock(columns: list[Column], given: Mapping[str, str]) -> dict[str, Column]:
    """The time, with its fraction of a second where that has a column of its own, as in ROS."""
    if "time" in given:
        time = by_name(columns, "time", given["time"])
    else:
        free = others(columns, [by_name(columns, role, name) for role, name in given.items()])
        if not any(column.role == "time" for column in free):
            raise ValueError(_missing(["time"], columns))
        time = _best(free, "time")
    twins = [c for c in columns if c.unit in TIME_UNITS and c.words[:-1] == time.words[:-1]]
    whole, parts = [c for c in twins if c.unit == "s"], [c for c in twins if c.unit != "s"]
    if time in twins and whole and parts and (time in whole or time.words[-1] in _FRACTIONS):
        return {"time": whole[0], FRACTION: parts[0]}
    return {"time": time}


def choose_attitude(columns: list[Column], given: Mapping[str, str]) -> dict[str, Column]:
    """Either Euler angles or a quaternion. Betaflight's has no qw."""
    picked = {role: by_name(columns, role, name) for role, name in given.items()}
    free = others(columns, picked.values())
    found = {column.role for column in free} | picked.keys()

    def pick(role: str) -> Column:
        return picked.get(role) or _best(free, role)

    angles = [role for role in EULER if role in found]
    stated = any(column.unit for column in free if column.role in EULER) and len(angles) == 3
    use_euler = picked.keys() & set(EULER) or (stated and not picked.keys() & set(QUATERNION))
    if not use_euler and found >= set(QUATERNION):
        return {role: pick(role) for role in QUATERNION}
    if not use_euler and found >= set(QUATERNION[1:]) and abs(pick("qx").scale) != 1:
        return {role: pick(role) for role in QUATERNION[1:]}
    if angles and (angles != ["yaw"] or "yaw" in picked):
        return {role: pick(role) for role in angles}
    if found & set(QUATERNION[1:]) and any("q" in column.words for column in columns):
        raise ValueError(
            "it is ambiguous which part of the quaternion is the scalar: name qw, qx, qy and qz "
            f"with {named('columns')}"
        )
    raise NoAttitudeError(_missing(list(EULER), free))


def has_odd_unit(column: Column) -> bool:
    """Whether the header states a unit that is not known, such as (0.1 deg) or [grad]."""
    scaled = r"(0[.,]\d|1e|\b10+\b).*(deg|rad|°)|(deg|rad|°)\w* *[*x/eE] *\d"
    odd = [w for w in column.words if w not in _UNITS and re.search("(deg|rad)(ree|ian)?s?$", w)]
    return bool(re.search(scaled, column.name) or odd)


def hint(headers: Mapping[str, str]) -> str:
    """How the caller would name these columns."""
    option = named("columns")
    if not option.startswith("--"):
        return f"{option}={dict(headers)}"
    return f"{option} {shlex.quote(','.join(f'{role}={name}' for role, name in headers.items()))}"


def _missing(roles: list[str], columns: list[Column]) -> str:
    units = TIME_UNITS if "time" in roles else ANGLE_UNITS
    likely = sorted((c for c in columns if c.role is None), key=lambda c: c.unit not in units)
    example = dict(zip(roles, [*(column.name[:40] for column in likely), *["HEADER"] * 3]))
    listed = ", ".join(column.name for column in columns)
    what = "time" if "time" in roles else "roll or pitch"
    return f"no {what} column among {listed!r:.200}: name the right ones, as in {hint(example)}"


def by_name(columns: list[Column], role: str, name: str, option: str = "columns") -> Column:
    """A minus before the name reverses the column's sign."""
    for wanted, sign in ((name.strip(), 1), (name.strip().removeprefix("-"), -1)):
        exact = [column for column in columns if column.name == wanted]
        close = [column for column in columns if column.name.casefold() == wanted.casefold()]
        if close:
            column = (exact or close)[0]
            return column._replace(scale=sign * column.scale)
    nearest = difflib.get_close_matches(name, [column.name for column in columns], 1, 0)
    raise ValueError(f"{named(option)} names {name!r:.80} for {role}. Did you mean {nearest[0]!r}?")


def others(columns: list[Column], taken: Iterable[Column]) -> list[Column]:
    places = {column.place for column in taken}
    return [column for column in columns if column.place not in places]


def _best(columns: list[Column], role: str) -> Column:
    ranked = sorted((c for c in columns if c.role == role), key=lambda column: column.doubt)
    tied = [column for column in ranked if column.doubt == ranked[0].doubt]
    # The same name in two units is one quantity.
    names = {tuple(word for word in column.words if word not in _UNITS) for column in tied}
    if len(names) > 1 or len({column.unit for column in tied}) < len(tied):
        raise ValueError(
            f"the {role} column is ambiguous ({', '.join(repr(c.name) for c in tied[:4])}): "
            f"choose one, as in {hint({role: tied[0].name})}"
        )
    return tied[0]


def customary_units(chosen: Mapping[str, Column]) -> tuple[str | None, str | None]:
    """The units of angle and time of loggers that state none."""
    time = plain(chosen["time"].name)
    names = [plain(column.name) for role, column in chosen.items() if role in ROLES[1:]]

    def all_start(*starts: str) -> bool:
        return bool(names) and all(name.startswith(starts) for name in names)

    if all_start("stabilizer.", "stateestimate."):  # Crazyflie
        return "deg", "ms" if time == "timestamp" else None
    # DJI and ArduPilot. In lower case, att.roll could be anyone's.
    ardupilot = all(c.name.startswith("ATT.") for r, c in chosen.items() if r in ROLES[1:])
    if all_start("osd.") or (names and ardupilot) or time in ("timeus", "timems"):
        return "deg", None
    if time == "timestamp" and "q[0]" in names:  # PX4
        return None, "us"
    return None, None
