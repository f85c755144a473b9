"""QGroundControl's .plan and the older .waypoints, as lists of MAVLink mission items."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

_MOST_ITEMS = 65_535  # as in MAVLink
HEADER = re.compile(r"""^\W*QGC\W+WPL\W+(\d+)""", re.I | re.M)
#: MAV_TYPE. All others fly as multirotors.
_VEHICLES = {1: "fixed_wing"} | dict.fromkeys(range(19, 26), "vtol")
_NOT_AIRCRAFT = {10: "rover", 11: "boat", 12: "submarine"}
_ARDUPILOT = 3  # MAV_AUTOPILOT
NOWHERE: tuple[float, ...] = (math.nan,) * 3
ABOVE_SEA, ABOVE_HOME, ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
#: No frame of MAVLink: above the terrain at the waypoint, with a straight leg that leads there.
ABOVE_ITS_GROUND = -1
#: A latitude and longitude that stand for home's.
AT_HOME = math.inf, math.inf
# MAV_CMD
WAYPOINT, LOITER, TURNS, LOITER_TIME, RETURN, LAND, TAKE_OFF = range(16, 23)
LOITER_TO_HEIGHT, SPLINE, VTOL_TAKE_OFF, VTOL_LAND, DELAY = 31, 82, 84, 85, 93
JUMP, CHANGE_SPEED, TAG, JUMP_TO_TAG, TRANSITION = 177, 178, 600, 601, 3000


class MissionItem(NamedTuple):
    #: What a jump aims at, and what messages call it.
    number: int
    command: int
    frame: int
    #: Four parameters, then latitude, longitude and height. What is not given is NaN.
    params: tuple[float, ...]


class Mission(NamedTuple):
    items: list[MissionItem]
    #: Latitude, longitude, and height above the sea. What is not known is NaN.
    home: tuple[float, ...]
    #: None if the file does not say.
    vehicle: str | None
    autopilot: str
    #: The planner's estimates, in hover and on the wing.
    speeds_mps: tuple[float, float] = (math.nan, math.nan)
    notes: tuple[str, ...] = ()


def listed(items: Iterator[MissionItem]) -> list[MissionItem]:
    found = [item for _, item in zip(range(_MOST_ITEMS + 1), items)]
    if not 0 < len(found) <= _MOST_ITEMS:
        amount = "more" if found else "none"
        raise ValueError(f"a mission has 1 to {_MOST_ITEMS:,} items, and this one has {amount}")
    return found


def as_number(value: Any, what: str) -> float:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.inf
    if math.isinf(number) or isinstance(value, bool):
        raise ValueError(f"{what} must be a number, not {value!r:.40}")
    return number


def _whole(value: Any, what: str) -> int:
    if not 0 <= (number := as_number(value, what)) < 1 << 32 or number % 1:
        raise ValueError(f"{what} must be a whole number from 0 up, not {value!r:.40}")
    return int(number)


def _item(where: str, number: Any, command: Any, frame: Any, params: list[Any]) -> MissionItem:
    if len(params) != 7:
        raise ValueError(f"{where} must have 7 params, not {len(params)}")
    given = {"index": number, "command": command, "frame": frame}
    number, command, frame = (_whole(x, f"the {name} of {where}") for name, x in given.items())
    values = (as_number(x, f"parameter {n} of {where}") for n, x in enumerate(params, 1))
    return MissionItem(number, command, frame, tuple(values))


def waypoints(content: str) -> Mission:
    header = HEADER.search(content)
    if not header:
        raise ValueError(
            "not a mission: a .plan is JSON, a .waypoints starts with QGC WPL 110, INAV's is XML, "
            "Litchi's CSV has a curvesize, and DJI's ends in .kmz"
        )
    if header[1] not in ("110", "120"):
        raise ValueError(f"QGC WPL {header[1]:.20} is not known; 110 and 120 are")
    first = len(content[: header.end()].splitlines())
    items = listed(_rows(content.splitlines()[first:], first + 1))
    start, home = items[0], NOWHERE
    # ArduPilot keeps home in row 0. A row there that is up in the air is a waypoint.
    has_home = header[1] == "110" and start.number == 0 and start.command in (0, 16)
    if has_home := has_home and (start.frame in ABOVE_SEA or not start.params[6]):
        home = (*start.params[4:6], start.params[6] if start.frame in ABOVE_SEA else math.nan)
    vtol = any(item.command in (VTOL_TAKE_OFF, VTOL_LAND, TRANSITION) for item in items)
    return Mission(items[has_home:], home, "vtol" if vtol else None, "ardupilot" * has_home)


def _rows(lines: list[str], first: int) -> Iterator[MissionItem]:
    for number, line in enumerate(lines, first):
        row = line.partition("#")[0].replace('"', "").replace("\N{MINUS SIGN}", "-")
        cells = re.findall(r"[^\s;,]+", row)
        if len(cells) > 12:  # then commas are decimal marks
            cells = re.findall(r"[^\s;]+", row.replace(",", "."))
        if len(cells) == 12:
            yield _item(f"line {number}", cells[0], cells[3], cells[2], cells[4:11])
        elif cells:
            raise ValueError(f"line {number} must have 12 fields: {line.strip()!r:.100}")


def _part(parent: Any, key: str, kind: type, where: str) -> Any:
    value = parent.get(key) if isinstance(parent, dict) else None
    if not isinstance(value, kind):
        raise ValueError(f"{where} has no {'list' if kind is list else 'object'} {key!r}")
    return value


def plan(document: Any) -> Mission:
    mission = _part(document, "mission", dict, "this is no QGroundControl plan: it")
    vehicle = _whole(mission.get("vehicleType", 2), "vehicleType")
    if vehicle in _NOT_AIRCRAFT:
        raise ValueError(f"the plan is for a {_NOT_AIRCRAFT[vehicle]}, and not for an aircraft")
    home = NOWHERE
    if mission.get("plannedHomePosition") is not None:
        home = tuple(_place(mission, "plannedHomePosition", "the mission"))
    hover, cruise = (as_number(mission.get(key), key) for key in ("hoverSpeed", "cruiseSpeed"))
    items = listed(_entries(_part(mission, "items", list, "the mission")))
    autopilot = "ardupilot" * (as_number(mission.get("firmwareType"), "firmwareType") == _ARDUPILOT)
    return Mission(items, home, _VEHICLES.get(vehicle, "multirotor"), autopilot, (hover, cruise))


def _place(parent: Any, key: str, where: str) -> list[float]:
    if len(place := _part(parent, key, list, where)) != 3:
        raise ValueError(f"{key} of {where} must be latitude, longitude and height")
    return [as_number(x, f"each of {key} of {where}") for x in place]


def _entries(entries: list[Any]) -> Iterator[MissionItem]:
    number = 0
    for entry in entries:
        for simple in _simple(entry, f"item {number + 1}"):
            where = f"item {number + 1}"
            params = _part(simple, "params", list, where)
            if "coordinate" in simple:  # as older plans have it
                params = params[:4] + _place(simple, "coordinate", where)
            given = simple.get("doJumpId", number + 1), simple.get("command"), simple.get("frame")
            item = _item(where, *given, params)
            number = item.number
            yield item


def _simple(entry: Any, where: str) -> list[Any]:
    """The items that QGroundControl would send for this entry."""
    if not isinstance(entry, dict) or "complexItemType" not in entry:
        return [entry]
    kind = str(entry["complexItemType"])[:40]
    if kind in ("fwLandingPattern", "vtolLandingPattern"):
        return _landing(entry, kind.startswith("vtol"), where)
    scan = entry.get("TransectStyleComplexItem")
    if not isinstance(scan, dict) or not scan.get("Items"):
        raise ValueError(
            f"{where} is a {kind}, whose waypoints are not in the file. Upload the plan to a "
            "vehicle or a simulator, download it again, and save that"
        )
    return list(_part(scan, "Items", list, where))


def _landing(entry: dict[str, Any], vtol: bool, where: str) -> list[Any]:
    key = "loiterCoordinate" if "loiterCoordinate" in entry else "landingApproachCoordinate"
    radius = as_number(entry.get("loiterRadius"), f"loiterRadius of {where}")
    radius *= 1 if entry.get("loiterClockwise", True) else -1
    approach = (31, [1, radius, 0, 1]) if entry.get("useLoiterToAlt", True) else (16, [0] * 4)
    speed = entry.get("finalApproachSpeed") if entry.get("useDoChangeSpeed") else -1
    steps = [
        (178, [0, speed, -1, 0, 0, 0, 0]),
        (approach[0], [*approach[1], *_place(entry, key, where)]),
        (85 if vtol else 21, [0, 0, 0, 0, *_place(entry, "landCoordinate", where)]),
    ]
    frame = 3 if entry.get("altitudesAreRelative", True) else 0
    return [{"command": command, "frame": frame, "params": params} for command, params in steps]
