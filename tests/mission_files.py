"""Mission files, from places in metres. The degrees come from WGS 84's two radii of curvature."""

import json
import math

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
