"""Mission files, from places in metres. The degrees come from WGS 84's two radii of curvature."""

import io
import json
import math
import zipfile

HOME = (47.3975, 8.5455, 488.0)
KEYS = ("command", "frame", "params")


def degrees(north, east):
    squeeze = 1 - 6.69437999014e-3 * math.sin(math.radians(HOME[0])) ** 2
    along, across = 6335439.327 / squeeze**1.5, 6378137 / squeeze**0.5
    across *= math.cos(math.radians(HOME[0]))
    return HOME[0] + math.degrees(north / along), HOME[1] + math.degrees(east / across)


def item(command, *params, at=None, up=0, frame=3):
    place = degrees(*at) if at else (0, 0)
    return command, frame, [*params, *[0] * (4 - len(params)), *place, up]


def waypoints_text(items, home=True):
    rows = [(16, 0, [0, 0, 0, 0, *HOME])] * home + list(items)
    lines = ["\t".join(map(str, [n, 0, f, c, *p, 1])) for n, (c, f, p) in enumerate(rows)]
    return "\n".join(["QGC WPL 110", *lines, ""])


def simple(items, first=1):
    """A dict stands for itself."""
    return [
        entry
        if isinstance(entry, dict)
        else {"type": "SimpleItem", "doJumpId": n} | dict(zip(KEYS, entry))
        for n, entry in enumerate(items, first)
    ]


def plan_text(items, **more):
    mission = {"items": simple(items), "plannedHomePosition": HOME, "vehicleType": 2}
    mission |= {"hoverSpeed": 5, "cruiseSpeed": 18, "firmwareType": 12}
    return json.dumps({"fileType": "Plan", "mission": mission | more})


def inav_text(steps, home=True):
    """Each step is an action, (north, east) or None, the height, and up to three parameters."""
    lines = [f'<mwp home-x="{HOME[1]}" home-y="{HOME[0]}"/>'] * home
    for number, (action, at, up, *params) in enumerate(steps, 1):
        latitude, longitude = degrees(*at) if at else (0, 0)
        more = " ".join(f'parameter{n}="{value}"' for n, value in enumerate(params, 1))
        place = f'lat="{latitude}" lon="{longitude}" alt="{up}"'
        lines.append(f'<missionitem no="{number}" action="{action}" {place} {more}/>')
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', "<mission>", *lines, "</mission>"])


def litchi_text(points, unit="m", mode=0):
    """Each point is north, east, the height, the speed from there on, and a wait in seconds."""
    header = f"latitude,longitude,altitude({unit}),heading(deg),curvesize({unit}),actiontype1,"
    rows = [
        [*degrees(north, east), up, 0, 0.2, 0 if wait_s else -1, 1000 * wait_s, mode, speed]
        for north, east, up, speed, wait_s in points
    ]
    lines = [",".join(map(str, row)) for row in rows]
    return "\n".join([header + "actionparam1,altitudemode,speed(m/s)", *lines, ""])


def wpml_text(points, mode="relativeToStartPoint", finish="noAction"):
    """Points as for Litchi."""
    marks = [
        "<Placemark><Point><coordinates>\n{1},{0}\n</coordinates></Point>".format(*degrees(*at))
        + f"<w:executeHeight>{up}</w:executeHeight><w:waypointSpeed>{speed}</w:waypointSpeed>"
        + f"<w:action><w:hoverTime>{wait_s}</w:hoverTime></w:action></Placemark>"
        for *at, up, speed, wait_s in points
    ]
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:w="http://www.dji.com/wpmz/1.0.2">'
        f"<Document><w:missionConfig><w:finishAction>{finish}</w:finishAction></w:missionConfig>"
        f"<Folder><w:executeHeightMode>{mode}</w:executeHeightMode>{''.join(marks)}</Folder>"
        "</Document></kml>"
    )


def kmz_bytes(waylines, home=None):
    with zipfile.ZipFile(held := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        start = "<takeOffRefPoint>{},{},{}</takeOffRefPoint>".format(*home) if home else ""
        archive.writestr("wpmz/template.kml", f"<kml>{start}</kml>")
        if waylines:
            archive.writestr("wpmz/waylines.wpml", waylines)
    return held.getvalue()
