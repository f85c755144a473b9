"""The CSV headers of loggers whose names alone do not give a quantity's unit, sign or frame."""

from __future__ import annotations

import re
import unicodedata

#: The role, the unit, and the factor that brings the values to that unit and to our frame.
Meaning = tuple[str, str | None, float]

_BLACKBOX: dict[str, Meaning] = {
    "time": ("time", "us", 1),
    # INAV: tenths of a degree with the nose down positive; centimetres north, east and up.
    "attitude[0]": ("roll", "deg", 0.1),
    "attitude[1]": ("pitch", "deg", -0.1),
    "attitude[2]": ("yaw", "deg", 0.1),
    "navpos[0]": ("north", "m", 0.01),
    "navpos[1]": ("east", "m", 0.01),
    "navpos[2]": ("down", "m", -0.01),
    "navvel[0]": ("v_north", "m/s", 0.01),
    "navvel[1]": ("v_east", "m/s", 0.01),
    "navvel[2]": ("v_down", "m/s", -0.01),
}
#: North-west-up, as 16-bit integers. The scalar part is positive, and left out.
_BETAFLIGHT: dict[str, Meaning] = {
    "imuquaternion[0]": ("qx", None, 1 / 32767),
    "imuquaternion[1]": ("qy", None, -1 / 32767),
    "imuquaternion[2]": ("qz", None, -1 / 32767),
}
_QGROUNDCONTROL: dict[str, Meaning] = {
    "timestamp": ("time", None, 1),
    "roll": ("roll", "deg", 1),
    "pitch": ("pitch", "deg", 1),
    "heading": ("yaw", "deg", 1),
    "gps.lat": ("latitude", "deg", 1),
    "gps.lon": ("longitude", "deg", 1),
    "altituderelative": ("height", "m", 1),
}
_MAVLINK_ANGLES: dict[str, Meaning] = {
    "attitude.time_boot_ms": ("time", "ms", 1),
    **{f"attitude.{role}": (role, "rad", 1) for role in ("roll", "pitch", "yaw")},
}
_MAVLINK_QUATERNION: dict[str, Meaning] = {
    "attitude_quaternion.time_boot_ms": ("time", "ms", 1),
    **{f"attitude_quaternion.q{n}": (f"q{part}", None, 1) for n, part in enumerate("wxyz", 1)},
}
_AXES = {"x": "north", "y": "east", "z": "down"}
_MAVLINK_LOCAL: dict[str, Meaning] = {
    **{f"local_position_ned.{x}": (role, "m", 1) for x, role in _AXES.items()},
    **{f"local_position_ned.v{x}": (f"v_{role}", "m/s", 1) for x, role in _AXES.items()},
}
_MAVLINK_GLOBAL: dict[str, Meaning] = {
    "global_position_int.lat": ("latitude", "deg", 1e-7),
    "global_position_int.lon": ("longitude", "deg", 1e-7),
    "global_position_int.alt": ("height", "m", 1e-3),
    **{f"global_position_int.v{x}": (f"v_{role}", "m/s", 0.01) for x, role in _AXES.items()},
}
#: INAV and Betaflight send a pitch that is positive with the nose down.
_EDGETX: dict[str, Meaning] = {
    "ptch(rad)": ("pitch", "rad", -1),
    **dict.fromkeys(("ptch(°)", "ptch(@)", "ptch(deg)"), ("pitch", "deg", -1)),
    **{f"{role}(@)": (role, "deg", 1) for role in ("roll", "yaw")},
}


def _z_up(**patterns: str) -> dict[str, Meaning]:
    """x is taken for north, so y is west."""
    roles = {"place": [*_AXES.values()], "speed": [f"v_{role}" for role in _AXES.values()]}
    roles["turn"] = ["qx", "qy", "qz"]
    return {
        pattern.format(axis): (role, None, sign)
        for kind, pattern in patterns.items()
        for axis, role, sign in zip("xyz", roles[kind], (1, -1, -1))
    }


_TUM = _z_up(place="t{}", turn="q{}") | {"timestamp": ("time", "s", 1)}
_EUROC = _z_up(place="p_rs_r_{}[m]", speed="v_rs_r_{}[ms^-1]", turn="q_rs_{}[]")
_EUROC |= {"timestamp": ("time", "ns", 1)}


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
    if "attitude.time_boot_ms" in names:
        known |= _MAVLINK_ANGLES
    else:
        known |= _MAVLINK_QUATERNION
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
