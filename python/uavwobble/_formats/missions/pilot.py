"""Carries out a mission's commands, as MAVLink defines them and autopilots fly them."""

from __future__ import annotations

import cmath
import math
from collections import Counter

import numpy as np

from ..._base.checks import LIMITS
from ..._base.wording import named, within
from ..._model.pose import geodesy, routes
from ..._model.pose.routes import PLACE, SPEED
from ..._model.terrain import LEVEL, STEP_M, Surface, Terrain, surface_at
from .files import (
    ABOVE_HOME,
    ABOVE_ITS_GROUND,
    ABOVE_SEA,
    ABOVE_TERRAIN,
    AT_HOME,
    CHANGE_SPEED,
    DELAY,
    JUMP,
    JUMP_TO_TAG,
    LAND,
    LOITER,
    LOITER_TIME,
    LOITER_TO_HEIGHT,
    RETURN,
    SPLINE,
    TAG,
    TAKE_OFF,
    TRANSITION,
    TURNS,
    VTOL_LAND,
    VTOL_TAKE_OFF,
    WAYPOINT,
    Mission,
    MissionItem,
)

MOST_CORNERS = 100_000
#: In a hover, and on the wing, where this is a bank of 45 degrees.
_ACCELERATION_MPS2 = {False: 5.0, True: 9.81}
#: A multirotor passes each waypoint within this.
_CUT_M = 1.5
_CHORDS = 72  # of a circle, which they miss by 0.1 % of its radius
_SAME_M = 1e-3


class FlightPath:
    """It starts on the ground at home. Level places are complex: north + j east, in metres."""

    def __init__(self, winged: bool, surface: Surface | None) -> None:
        self.surface = surface
        #: Whether heights count from the ground below, and not from home.
        self.follows = False
        #: For each item that was reached, its row and its number.
        self.marks: list[tuple[int, int]] = []
        #: Whether it flies on the wing, and so cannot stop or climb straight up.
        self.winged = winged
        self.speed_mps, self.climb_mps, self.descent_mps = math.nan, math.nan, math.nan
        self.place, self.height_m = 0j, 0.0
        self.time_s = 0.0  #: without what turns and braking add
        self._rows = [[0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0]]  # routes.Corners, and `winged`
        self._circling: tuple[complex, float] | None = None

    def __len__(self) -> int:
        return len(self._rows)

    def ground_m(self, place: complex) -> float:
        """The terrain's height over home."""
        point = np.array([[place.real], [place.imag], [0.0]])
        return float(self.surface.height_m(point, strict=True)[0]) if self.surface else 0.0

    def follow(self, follows: bool) -> None:
        if follows != self.follows:
            self.height_m += self.ground_m(self.place) * (self.follows - follows)
        self.follows = follows

    def go(self, place: complex, height_m: float) -> None:
        """A straight leg. On the wing, a circle is first followed until it heads that way."""
        if self._circling and abs(place - self._circling[0]) > abs(self._circling[1]):
            centre, radius = self._circling
            angle = cmath.phase((place - centre) / (self.place - centre)) * math.copysign(1, radius)
            angle -= math.acos(abs(radius) / abs(place - centre))
            self._arc(centre, radius, angle % math.tau / math.tau, self.height_m)
        self._circling = None
        self._add(place, height_m, _ACCELERATION_MPS2[self.winged])

    def stop(self, wait_s: float = 0.0) -> None:
        self._circling = None
        self._rows[-1][4] = 0.0
        self._rows[-1][6] += wait_s
        self._spend(wait_s)

    def circle(self, centre: complex, height_m: float, radius_m: float, turns: float) -> None:
        """Joins it, on the wing along a tangent, and goes round: clockwise if radius > 0."""
        spoke, size = self.place - centre, abs(radius_m)
        angle = cmath.phase(spoke)
        if self.winged and abs(spoke) > size:
            angle += math.copysign(math.acos(size / abs(spoke)), radius_m)
        self.go(centre + cmath.rect(size, angle), height_m if turns else self.height_m)
        if not turns:  # it spirals to the height
            turns = self._climb_s(height_m - self.height_m) * self.speed_mps / (math.tau * size)
        self._arc(centre, radius_m, turns, height_m)
        self._circling = (centre, radius_m) if self.winged else None

    def _arc(self, centre: complex, radius_m: float, turns: float, height_m: float) -> None:
        self._make_room(turns * _CHORDS)
        count = round(turns * _CHORDS)
        spoke, start_m = self.place - centre, self.height_m
        # With just over v^2 / r, each turn fills its chords, so the acceleration is steady.
        usual = _ACCELERATION_MPS2[self.winged]
        turning = min(1.02 * self.speed_mps**2 / abs(radius_m), usual)
        for n in range(1, count + 1):
            angle = math.copysign(math.tau * turns * n / count, radius_m)
            place, rise_m = centre + spoke * cmath.rect(1, angle), (height_m - start_m) * n / count
            self._add(place, start_m + rise_m, turning if n < count else usual)

    def _climb_s(self, rise_m: float) -> float:
        return rise_m / self.climb_mps if rise_m > 0 else -rise_m / self.descent_mps

    def _add(self, place: complex, height_m: float, turning_mps2: float) -> None:
        points = [[place.real, place.imag, 0.0 - height_m]]
        if self.follows and self.surface:
            count = 1 + int(abs(place - self.place) / STEP_M)
            start = self.place.real, self.place.imag, -self.height_m
            along = np.linspace(start, points[0], count + 1)[1:]
            along[:, 2] -= self.surface.height_m(along.T, strict=True)
            points = along.tolist()
        self._make_room(len(points))
        for point in points:
            last = self._rows[-1][:3]
            if (length := math.dist(point, last)) < _SAME_M:
                continue
            span_s = length / self.speed_mps
            if not self.winged:
                travels = math.dist(point[:2], last[:2]) >= _SAME_M
                span_s = max(span_s * travels, self._climb_s(last[2] - point[2]))
            self._rows.append([*point, length / span_s, math.inf, turning_mps2, 0.0, self.winged])
            self.place, self.height_m = place, height_m
            self._spend(span_s)

    def _make_room(self, count: float) -> None:
        if len(self._rows) + count > MOST_CORNERS:
            raise ValueError(f"with its jumps and loiters it has over {MOST_CORNERS:,} points")

    def _spend(self, span_s: float) -> None:
        self.time_s += span_s
        if self.time_s > LIMITS["t"].high:
            raise ValueError(f"it would last over {LIMITS['t'].high:g} s")

    def timed(self) -> tuple[routes.Timed, list[tuple[float, int]], bool]:
        """The flight, which ends at rest; when each item is reached, and its number; and
        whether a turn slows it much on the wing."""
        if len(self._rows) < 2:
            raise ValueError("it has no waypoint, take-off or landing that moves the aircraft")
        self.stop()
        table = np.array(self._rows)
        speed, top, turning, _, winged = table[:, 3:].T
        kept = routes.true_corners(table[:, :3]) | (top == 0)
        kept[:-1] |= ~np.isclose(speed[:-1], speed[1:], rtol=1e-3)
        kept |= turning != np.where(winged, _ACCELERATION_MPS2[True], _ACCELERATION_MPS2[False])
        way_m = np.r_[0, np.linalg.norm(np.diff(table[:, :3], axis=0), axis=1).cumsum()]
        table = table[kept]
        corners, winged = routes.Corners(table[:, :3], *table[:, 3:7].T), table[:, 7] > 0
        cuts = np.where(winged, np.inf, _CUT_M)
        flight = routes.timed(corners, _ACCELERATION_MPS2[False], False, cuts)
        asked = np.minimum(corners.speed_mps[:-1], corners.speed_mps[1:])
        slow = (flight.allowed_mps[:-1] < 0.7 * asked) & (corners.top_mps[:-1] > 0)
        rows, numbers = np.transpose(self.marks)
        marks = [*zip(np.interp(way_m[rows], way_m[kept], flight.corner_s), numbers.tolist())]
        return flight, marks, bool(np.any(slow & winged[:-1] & winged[1:]))


_LOITERS = (LOITER, TURNS, LOITER_TIME, LOITER_TO_HEIGHT)
_PLACED = {WAYPOINT, SPLINE, *_LOITERS, LAND, VTOL_LAND, TAKE_OFF, VTOL_TAKE_OFF}
#: These move the aircraft in a way that the file does not hold. So do all others from 16 to 95.
# fmt: off
_REFUSED = {
    25: "follow", 30: "continue and change height", 34: "orbit", 92: "guided mode",
    94: "place a payload", 113: "change height", 176: "set the mode", 179: "set home",
    185: "end the flight", 186: "change height", 190: "land at a rally point", 192: "reposition",
    213: "set yaw and speed", 224: "set the current item", 42702: "script", 42703: "attitude"}
_SKIPPED = {
    "camera": (200, 202, 203, 206, 214, 530, 531, 532, 2000, 2001, 2500, 2501),
    "gimbal": (204, 205, 220, 1000, 1001), "point of interest": (80, 195, 196, 197, 198, 201),
    "yaw": (115,), "condition": (112, 114), "servo or relay": (181, 182, 183, 184, 187, 211),
    "landing marker": (188, 189), "fence": (207,), "command 87": (87,)}
# fmt: on
_NAMES = {command: name for name, commands in _SKIPPED.items() for command in commands}
_LOCAL_NED, _LOCAL_ENU = 1, 4  # MAV_FRAME
#: What autopilots hold as parameters, and no file does.
_HOVER_MPS, _CRUISE_MPS, _CLIMB_MPS, _DESCENT_MPS = 5.0, 15.0, 2.5, 1.5
_RETURN_HEIGHT_M, _RADIUS_M = 15.0, {False: 10.0, True: 80.0}
#: A wing climbs out at its take-off's pitch, or at this one.
_CLIMB_OUT_DEG = 15.0
_FRAMES = (*ABOVE_SEA, *ABOVE_HOME, *ABOVE_TERRAIN, ABOVE_ITS_GROUND)
#: What goes on for ever is flown this long.
_ENDLESS_S = 3600.0
_MOST_STEPS = 500_000
#: In place of a terrain that is yet to come. It takes any heights.
DRAFT = "draft"


class Pilot:
    """`origin_deg` moves home to another place on Earth."""

    def __init__(
        self,
        mission: Mission,
        speed_mps: float | None,
        terrain: Terrain | str | None,
        origin_deg: geodesy.Location | None,
    ) -> None:
        self.origin_deg: geodesy.Location | None = None
        #: What was assumed, each once.
        self.notes = dict.fromkeys(mission.notes)
        self._terrain, self._flying = terrain, False
        self._mission, self._given_mps = mission, speed_mps
        self._set_mps: dict[int, float] = {}  # by the speed's type: 1 level, 2 climb, 3 descent
        self._skipped: dict[str, set[int]] = {}
        items = [*enumerate(mission.items)][::-1]  # of two with one number or tag, the first counts
        self._targets = {(JUMP, float(item.number)): n for n, item in items}
        self._targets |= {(JUMP_TO_TAG, x.params[0]): n for n, x in items if x.command == TAG}
        self._places = self._located()
        self.origin_deg = origin_deg or self.origin_deg
        surface = surface_at(terrain, self.origin_deg)
        self.path = FlightPath(mission.vehicle == "fixed_wing", surface)

    def _located(self) -> dict[int, complex]:
        """The level places of the items that have degrees. Without a home, the first is home."""
        fixes = {
            at: geodesy.location(f"the place of item {item.number}", item.params[4:6])
            for at, item in enumerate(self._mission.items)
            if item.command in _PLACED and item.frame in _FRAMES and _is_fix(item.params[4:6])
        }
        home = self._mission.home[:2]
        first = next(iter(fixes.values()), None)
        self.origin_deg = geodesy.location("home", home) if _is_fix(home) else first
        if not fixes or not self.origin_deg:
            return {}
        if not _is_fix(home) and self._mission.autopilot:
            self._note("it has no home, so it takes off under its first waypoint")
        latitude, longitude = np.transpose(list(fixes.values()))
        north, east, _ = geodesy.to_metres(latitude, longitude, 0.0, self.origin_deg).T
        return dict(zip(fixes, (north + 1j * east).tolist()))

    def fly(self) -> None:
        items, at, jumps = self._mission.items, 0, Counter[int]()
        for _ in range(_MOST_STEPS):
            if at >= len(items):
                break
            item = items[at]
            with within(f"item {item.number}"):
                if item.command in (JUMP, JUMP_TO_TAG):
                    jumps[at] += 1
                    if self._mission.autopilot == "inav" and jumps[at] > item.params[1] + 1:
                        jumps[at] = 1  # it counts again each time that it comes back
                    at = self._after_jump(item, at, jumps[at])
                elif self._obey(item, at):
                    at += 1
                else:
                    if items[-1].number != item.number:
                        self._note(f"the items after item {item.number} are never reached")
                    break
        else:
            raise ValueError(f"its jumps do not end within {_MOST_STEPS:,} steps")
        if self._skipped:
            kinds = (f"{name} ({_items(numbers)})" for name, numbers in self._skipped.items())
            self._note(f"skipped: {'; '.join(kinds):.600}")

    def _note(self, note: str) -> None:
        self.notes[note] = None

    def _skip(self, name: str, item: MissionItem) -> None:
        self._skipped.setdefault(name, set()).add(item.number)

    def _after_jump(self, item: MissionItem, at: int, count: int) -> int:
        target, repeats = item.params[:2]
        if (item.command, target) not in self._targets:
            raise ValueError(f"it jumps to {target:g}, which the mission does not have")
        if repeats >= 0 or math.isnan(repeats):
            return self._targets[item.command, target] if count <= repeats else at + 1
        if self.path.time_s < _ENDLESS_S and len(self.path) < MOST_CORNERS / 2:
            return self._targets[item.command, target]
        self._note(f"item {item.number} repeats for ever; it is flown for {self.path.time_s:.0f} s")
        return len(self._mission.items)

    def _obey(self, item: MissionItem, at: int) -> bool:
        """Whether the mission goes on after it."""
        command, (first, second, *_), path = item.command, item.params, self.path
        if command in _PLACED:
            self._navigate(item, at)
        elif command == RETURN:
            if self._flying and not path.winged:
                self._go(path.place, max(path.height_m, _RETURN_HEIGHT_M))
            if self._mission.vehicle == "fixed_wing":
                self._loiter(item._replace(command=LOITER, params=(0,) * 7), 0j, path.height_m)
            else:
                self._land(0j, vertically=True)
        elif command == DELAY:
            if first < 0:
                raise ValueError("it waits for a time of day, which a track does not have")
            self._hold(item, first)
        elif command == CHANGE_SPEED:
            kind = int(first) if first in (2, 3) else 1
            if second == -2:
                self._set_mps.pop(kind, None)
            elif second > 0:
                self._set_mps[kind] = _speed(second)
        elif command == TRANSITION:
            path.winged = first == 4 if self._mission.vehicle == "vtol" else path.winged
        elif command in _REFUSED or (WAYPOINT <= command <= 95 and command not in _NAMES):
            name = f" ({_REFUSED[command]})" if command in _REFUSED else ""
            raise ValueError(f"command {command}{name} cannot be flown from the file alone")
        elif command != TAG:
            self._skip(_NAMES.get(command, f"command {command}"), item)
        if command in _PLACED or command == RETURN:
            path.marks.append((len(path) - 1, item.number))
        if command not in (LAND, VTOL_LAND):
            return command not in (RETURN, LOITER)
        # An autopilot disarms. What follows is another way to land, unless it is a take-off.
        later = (self._mission.items[n].command for n in range(at + 1, len(self._mission.items)))
        again = next((c for c in later if c in _PLACED), None) in (TAKE_OFF, VTOL_TAKE_OFF)
        if again:
            self._note(f"it takes off again after item {item.number}, if the autopilot is set to")
        return again

    def _target(self, item: MissionItem, at: int) -> tuple[complex, float]:
        """A place of (0, 0) means here, and a height of 0 the present one."""
        x, y, height = item.params[4:]
        place = 0j if (x, y) == AT_HOME else self._places.get(at, self.path.place)
        if item.frame in (_LOCAL_NED, _LOCAL_ENU):
            place = complex(x, y) if item.frame == _LOCAL_NED else complex(y, x)
            place = self.path.place if math.isnan(x + y) else place
            height *= -1 if item.frame == _LOCAL_NED else 1
        elif item.frame not in _FRAMES:
            raise ValueError(f"its frame {item.frame} gives no place from home")
        if math.isnan(height) or not height or item.command in (LAND, VTOL_LAND):
            height = self.path.height_m
        else:
            self.path.follow(item.frame in ABOVE_TERRAIN)
            height += self._datum_m(item.frame, place)
        if not max(abs(place.real), abs(place.imag), abs(height)) <= PLACE.high:
            raise ValueError(f"it is over {PLACE.high / 1e3:g} km from home")
        if height < 0 and not self.path.surface:
            self._note(f"it goes lower than home, so below level ground: give a {named('terrain')}")
        return place, height

    def _datum_m(self, frame: int, place: complex) -> float:
        """What takes a height in this frame to one of the path's."""
        surface, home = self.path.surface, self._mission.home
        if frame in (*ABOVE_TERRAIN, ABOVE_ITS_GROUND) and not self._terrain:
            raise ValueError(
                f"its height is over the terrain. Give the elevation files as {named('terrain')}, "
                f"or {LEVEL} in their place to fly such heights over home"
            )
        if frame not in ABOVE_SEA:
            return self.path.ground_m(place) if frame == ABOVE_ITS_GROUND else 0.0
        if surface:
            return -surface.datum_m
        if not math.isnan(home[2]) and (home[2] or _is_fix(home[:2])):
            return -home[2]
        lacking = "heights are above the sea, but home's is not in the file"
        if self._mission.autopilot == "inav" and self._terrain != DRAFT:  # its files never do
            raise ValueError(f"{lacking}. Give the elevation files as {named('terrain')}")
        self._note(f"{lacking}, so they are flown above home. Give a home, or a {named('terrain')}")
        return 0.0

    def _navigate(self, item: MissionItem, at: int) -> None:
        path, command, vehicle = self.path, item.command, self._mission.vehicle
        taking_off = command in (TAKE_OFF, VTOL_TAKE_OFF)
        ardupilot = self._mission.autopilot == "ardupilot"
        if taking_off and ardupilot and vehicle == "vtol":  # it climbs by the height, in any frame
            path.follow(False)
            command, place = VTOL_TAKE_OFF, path.place
            height_m = path.height_m + abs(np.nan_to_num(item.params[6]))
        else:
            place, height_m = self._target(item, at)
        vertical = command in (VTOL_TAKE_OFF, VTOL_LAND) or vehicle != "fixed_wing"
        if command in (LAND, VTOL_LAND):
            return self._land(place, vertical)
        if vertical and (not self._flying or (taking_off and not path.winged)):
            path.winged = False
            self._go(path.place, max(height_m, path.height_m))
            path.stop()
        path.winged |= vehicle == "fixed_wing" or (vehicle, command) == ("vtol", VTOL_TAKE_OFF)
        self._flying = True
        if taking_off:
            # ArduPilot does not use a take-off's place.
            if not ardupilot and abs(place - path.place) > (not vertical) * height_m:
                self._go(place, height_m)
            elif not vertical:
                self._climb_out(item, at, height_m)
        elif command in _LOITERS:
            self._loiter(item, place, height_m)
        else:
            self._go(place, height_m)
            if item.params[0] > 0:
                self._hold(item, item.params[0])
            if command == SPLINE:
                self._note("spline waypoints are joined by straight legs")
            if item.params[3] and not math.isnan(item.params[3]):
                self._skip("yaw", item)

    def _climb_out(self, item: MissionItem, at: int, height_m: float) -> None:
        """No file holds the runway's heading, so it is that of the next place."""
        ways = (place - self.path.place for n, place in self._places.items() if n > at)
        heading = cmath.phase(next((way for way in ways if abs(way) > 1), 1))
        pitch_deg = item.params[0] if 1 <= item.params[0] <= 60 else _CLIMB_OUT_DEG
        if (run_m := (height_m - self.path.height_m) / math.tan(math.radians(pitch_deg))) > 0:
            self._go(self.path.place + cmath.rect(run_m, heading), height_m)

    def _loiter(self, item: MissionItem, place: complex, height_m: float) -> None:
        """A multirotor hovers, unless it is told to fly turns."""
        path, command = self.path, item.command
        amount = item.params[0] if item.params[0] > 0 else 0.0
        if not path.winged and not (command == TURNS and amount):
            self._go(place, path.height_m if command == LOITER_TO_HEIGHT else height_m)
            self._go(place, height_m)
            return path.stop(amount if command == LOITER_TIME else 0.0)
        radius = item.params[1 if command == LOITER_TO_HEIGHT else 2]
        if not abs(radius) > 1:  # ArduPilot's 1 and -1 give the direction alone
            radius = _RADIUS_M[path.winged] * (-1 if radius < 0 else 1)
            self._note(f"loiters that have no radius are flown with {abs(radius):g} m")
        if abs(radius) > PLACE.high:
            raise ValueError(f"its radius is over {PLACE.high / 1e3:g} km")
        self._set_speeds(True)
        if command == LOITER:
            self._note(f"item {item.number} circles for ever; it is flown for {_ENDLESS_S:g} s")
        round_s = math.tau * abs(radius) / path.speed_mps
        turns = {TURNS: amount, LOITER_TIME: amount / round_s, LOITER: _ENDLESS_S / round_s}
        path.circle(place, height_m, radius, turns.get(command, 0.0))

    def _hold(self, item: MissionItem, wait_s: float) -> None:
        if self.path.winged and self._flying:
            self._skip("a hold on the wing", item)
        elif wait_s > 0:
            self.path.stop(wait_s)

    def _land(self, place: complex, vertically: bool) -> None:
        if vertically:
            self._go(place, self.path.height_m)
            self.path.stop()
            self.path.winged = False
        self.path.follow(False)
        self._go(place, self.path.ground_m(place))
        self.path.stop()
        self._flying = False

    def _go(self, place: complex, height_m: float) -> None:
        self._set_speeds(abs(place - self.path.place) > 1)
        self.path.go(place, height_m)

    def _set_speeds(self, travels: bool) -> None:
        path = self.path
        path.climb_mps = self._set_mps.get(2, _CLIMB_MPS)
        path.descent_mps = self._set_mps.get(3, _DESCENT_MPS)
        if speed := self._set_mps.get(1, self._given_mps):
            path.speed_mps = speed
            return
        planned = self._mission.speeds_mps[path.winged]
        path.speed_mps = _speed(planned) if planned > 0 else (_HOVER_MPS, _CRUISE_MPS)[path.winged]
        if travels:
            self._note(
                f"where no command sets the speed, it is {path.speed_mps:g} m/s"
                f"{', the estimate of the planner' * (planned > 0)}. "
                f"Give the aircraft's own as {named('speed_mps')}"
            )


def _is_fix(degrees: tuple[float, ...]) -> bool:
    return any(x and math.isfinite(x) for x in degrees)


def _speed(value: float) -> float:
    if not SPEED.low <= value <= SPEED.high:
        raise ValueError(f"a speed must be from {SPEED.low:g} to {SPEED.high:g} m/s, not {value:g}")
    return value


def _items(numbers: set[int]) -> str:
    listed = ", ".join(map(str, sorted(numbers)[:5]))
    more = f" and {len(numbers) - 5} more" * (len(numbers) > 5)
    return f"item{'s' * (len(numbers) > 1)} {listed}{more}"
