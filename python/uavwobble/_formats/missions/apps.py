"""INAV's, Litchi's and DJI's missions, each as the MAVLink items that fly the same way."""

from __future__ import annotations

import csv
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .. import text
from ..files import check_regular, count_as_read
from . import files
from .files import (
    CHANGE_SPEED,
    JUMP,
    LAND,
    LOITER,
    LOITER_TIME,
    RETURN,
    WAYPOINT,
    Mission,
    MissionItem,
)

_SEA, _HOME, _TERRAIN = files.ABOVE_SEA[0], files.ABOVE_HOME[0], files.ABOVE_TERRAIN[0]
#: As a speed, this goes back to the aircraft's own.
_OWN_SPEED = -2
_LITCHI_HEADER = re.compile(r"^(?=.*latitude)(?=.*curvesize).*?([,;\t])", re.I | re.M)
_FOOT_M, _HERE = 0.3048, (0.0, 0.0, 0.0)


def is_mission(file: Path) -> bool:
    """By its ending, or else by how it starts."""
    if file.suffix.lower() in (".plan", ".waypoints", ".mission", ".kmz"):
        return True
    check_regular(file)
    with file.open("rb") as stream:
        head = text.decode(stream.read(2048))
    marks = files.HEADER, _LITCHI_HEADER, r'"fileType"\s*:\s*"Plan"|(?i:<missionitem\b)'
    return any(re.search(mark, head) for mark in marks)


def read(file: Path) -> Mission:
    """A mission of any kind."""
    if file.suffix.lower() == ".kmz":
        return _dji(file)
    content = text.read(file, "a mission").strip(" \t\r\n\0\x1a\ufeff")
    if not content:
        raise ValueError("the file is empty")
    if content.startswith("{"):
        return files.plan(text.parse(content, json_only=True))
    if content.startswith("<"):
        return _inav(_xml(content))
    header = _LITCHI_HEADER.search(content[:4096])
    return _litchi(content[header.start() :], header[1]) if header else files.waypoints(content)


def _item(n: int, command: int, *params: float, at: Any = _HERE, frame: int = _HOME) -> MissionItem:
    return MissionItem(n, command, frame, (*params, *[0.0] * (4 - len(params)), *at))


def _needed(value: Any, what: str) -> float:
    if math.isnan(number := files.as_number(value, what)):
        raise ValueError(f"{what} is missing")
    return number


def _xml(content: str) -> ElementTree.Element:
    """Tags are in lower case, and without their namespace."""
    try:
        root = ElementTree.fromstring(content.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def _inav(root: ElementTree.Element) -> Mission:
    """Of several missions in one file, the first. Each ends with the flag 165."""
    marked = next((e.attrib for e in root.iter() if "home-x" in e.attrib), {})
    home = tuple(files.as_number(marked.get(key), key) for key in ("home-y", "home-x", "no height"))
    every = [element.attrib for element in root.iter("missionitem")]
    count = next((n for n, given in enumerate(every, 1) if given.get("flag") == "165"), len(every))
    items = (item for n, given in enumerate(every[:count], 1) for item in _inav_items(n, given))
    notes = ("it holds several missions, and the first is flown",) * (count < len(every))
    return Mission(files.listed(items), home, None, "inav", notes=notes)


def _inav_items(number: int, given: dict[str, str]) -> Iterator[MissionItem]:
    """A speed is in cm/s, and holds on the leg that leads to its item."""
    action = given.get("action", "").strip().upper()
    keys = "parameter1", "parameter2", "parameter3"
    first, second, bits = (_needed(given.get(key, 0), f"{key} of item {number}") for key in keys)
    if action in ("WAYPOINT", "POSHOLD_TIME", "POSHOLD_UNLIM", "LAND"):
        at = [_needed(given.get(key), f"{key} of item {number}") for key in ("lat", "lon", "alt")]
        if given.get("flag") == "72" or not any(at[:2]):
            at[:2] = files.AT_HOME
        wait_s, speed = (first, second) if action == "POSHOLD_TIME" else (0, first)
        command = LOITER if action == "POSHOLD_UNLIM" else LOITER_TIME if wait_s else WAYPOINT
        yield _item(number, CHANGE_SPEED, 1, speed / 100 or _OWN_SPEED)
        yield _item(number, command, wait_s, at=at, frame=_SEA if bits % 2 else _HOME)
        yield from [_item(number, LAND)] * (action == "LAND")
    elif action in ("RTH", "JUMP", "SET_POI", "SET_HEAD"):
        command = {"RTH": RETURN, "JUMP": JUMP, "SET_POI": 195, "SET_HEAD": 115}[action]
        yield _item(number, command, first, second)
    else:
        raise ValueError(f"item {number} has the action {action!r:.40}, which INAV does not know")


def _litchi(content: str, delimiter: str) -> Mission:
    try:
        rows = csv.reader(content.splitlines(), delimiter=delimiter, skipinitialspace=True)
        names = [re.sub(r"\s", "", name).lower() for name in next(rows)]
        filled = (row for row in rows if "".join(row).strip() and not row[0].startswith("# "))
        items = (item for n, row in enumerate(filled, 1) for item in _litchi_items(n, names, row))
        return Mission(files.listed(items), files.NOWHERE, "multirotor", "litchi")
    except csv.Error as error:
        raise ValueError(f"not valid CSV: {error}") from None


def _litchi_items(number: int, names: list[str], row: list[str]) -> Iterator[MissionItem]:
    """A speed holds from its waypoint on. The action 0 waits, in whole ms, so 6.000 is 6 s."""
    row = [cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-") for cell in row]
    cells = {name: cell for name, cell in zip(names, row) if cell}

    def value(name: str, default: float | None = None) -> float:
        return _needed(cells.get(name, default), f"{name} of waypoint {number}")

    if any(row[len(names) :]):
        raise ValueError(f"waypoint {number} has more fields than the header")
    height_m = value("altitude(ft)") * _FOOT_M if "altitude(ft)" in names else value("altitude(m)")
    waits = [f"actionparam{n}" for n in range(1, 16) if not value(f"actiontype{n}", -1)]
    cells |= {key: re.sub(r"(?<=\d)[.\s](?=\d{3}$)", "", cells.get(key, "0")) for key in waits}
    at = value("latitude"), value("longitude"), height_m
    frame = files.ABOVE_ITS_GROUND if value("altitudemode", 0) else _HOME
    yield _item(number, WAYPOINT, sum(map(value, waits)) / 1e3, at=at, frame=frame)
    yield _item(number, CHANGE_SPEED, 1, value("speed(m/s)", 0) or _OWN_SPEED)


def _dji(file: Path) -> Mission:
    """waylines.wpml is what the aircraft flies. Either file may hold the place of the take-off."""
    check_regular(file)
    count_as_read(file)
    try:
        with zipfile.ZipFile(file) as archive:
            members = {member.filename.rpartition("/")[2]: member for member in archive.infolist()}
            if "waylines.wpml" not in members:
                raise ValueError("it has no wpmz/waylines.wpml: export it from DJI's planner again")
            found = [members[name] for name in ("waylines.wpml", "template.kml") if name in members]
            if max(member.file_size for member in found) > text.MAX_BYTES:
                raise ValueError(f"too large for a mission (over {text.MAX_BYTES >> 20} MB)")
            roots = [_xml(text.decode(archive.open(m).read(text.MAX_BYTES))) for m in found]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"not a valid .kmz: {error}") from None
    start = next(filter(None, (root.findtext(".//takeoffrefpoint") for root in roots)), "")
    home = [files.as_number(x or None, "takeOffRefPoint") for x in f"{start.strip()},,".split(",")]
    items = files.listed(_dji_items(roots[0], home[2]))
    return Mission(items, (*home[:2], math.nan), "multirotor", "dji")


def _dji_items(root: ElementTree.Element, home_m: float) -> Iterator[MissionItem]:
    """A speed holds from its waypoint on. `home_m` is the take-off's height over the ellipsoid."""
    marks = [(line, mark) for line in root.findall("*/folder") for mark in line.iter("placemark")]
    speed, points = root.findtext(".//globaltransitionalspeed"), list[MissionItem]()
    for number, (line, mark) in enumerate(marks, 1):
        mode = line.findtext("executeheightmode", "").strip()
        if math.isnan(datum_m := home_m if mode in ("WGS84", "EGM96") else 0.0):
            raise ValueError(
                f"its heights are over {mode}, and the take-off's is not in the file. Set a "
                "reference take-off point in the planner, or heights relative to the take-off"
            )
        east, north, *_ = *mark.findtext("point/coordinates", "").split(","), None
        given = north, east, mark.findtext("executeheight")
        at = [_needed(x, f"a coordinate or the height of waypoint {number}") for x in given]
        at[2] -= datum_m
        wait_s = sum(_needed(wait.text, "hoverTime") for wait in mark.iter("hovertime"))
        stops = wait_s or "AndStop" in mark.findtext(".//waypointturnmode", "")
        frame = _TERRAIN if mode in ("realTimeFollowSurface", "aboveGroundLevel") else _HOME
        points.append(_item(number, LOITER_TIME if stops else WAYPOINT, wait_s, at=at, frame=frame))
        yield _item(number, CHANGE_SPEED, 1, files.as_number(speed, "a speed"))
        yield points[-1]
        speed = mark.findtext("waypointspeed") or line.findtext("autoflightspeed")
    finish = root.findtext(".//finishaction", "").strip()
    if finish in ("goHome", "autoLand"):
        yield _item(len(points) + 1, RETURN if finish == "goHome" else LAND)
    yield from points[: finish == "gotoFirstWaypoint"]
