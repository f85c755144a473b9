"""Attitude, position and velocity from CSV, as people export them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..text import opened
from . import columns, px4, series
from .cells import Layout, cells_of, number, read_rows
from .columns import (
    ANGLE_UNITS,
    EULER,
    FRACTION,
    NED,
    QUATERNION,
    ROLES,
    TIME_UNITS,
    VELOCITY,
    Chosen,
    Column,
    Values,
    by_name,
    describe,
    hint,
    others,
    parted,
    plain,
)
from .series import Attitudes, Options, Positions, fixes_of

_GLOBAL = ("latitude", "longitude", "height")
_PLACE_ROLES = (*NED, *_GLOBAL, *VELOCITY)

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
_JOINED = r"(p|pos|position|v|vel|velocity)([nedxyz]|north|east|down)|([xyz])(speed)"
_PX4_FLAG = re.compile(r"v?_?(xy|z)_(valid|reset_counter|global)|ref_l(at|on)")


def _words(column: Column) -> list[str]:
    return parted(column.words, _JOINED)


def _scaled(column: Column, role: str) -> Column:
    """With the factor to metres, metres a second or degrees, and downward for an axis."""
    words = _words(column)
    scale = float(np.prod([_UNITS[word] for word in words if word in _UNITS]))
    upward = role.endswith("down") and {"u", "up", *_HEIGHT} & set(words)
    return column._replace(role=role, scale=np.sign(column.scale) * (-scale if upward else scale))


def _read(column: Column) -> Column | None:
    """The column with its role, if each of its words fits one."""
    if column.role in _PLACE_ROLES:  # a logger that we know
        return column
    words = set(_words(column))
    rest = words - _UNITS.keys() - _NEUTRAL - _SECOND_CHOICE - _PLACE - _SPEED
    if len(rest) != 1:
        return None
    word, moving = rest.pop(), words & (_SPEED | _PER.keys() | _METRES_A_SECOND.keys())
    if word in _AXES and (word not in "nedu" or words & (_PLACE | _SPEED | _METRES.keys())):
        if moving and words & _ANGLES.keys():  # a rate of turn
            return None
        role = (VELOCITY if moving else NED)[_AXES[word]]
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
    named = {role: by_name(columns, role, given[role]) for role in given if role in _PLACE_ROLES}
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

    local = has >= set(NED[:2]) and not named.keys() & set(_GLOBAL[:2])
    roles = list(NED[:2] if local else _GLOBAL[:2] if has >= set(_GLOBAL[:2]) else ())
    if roles:
        heights = ["down", "height"] if local and "height" not in named else ["height", "down"]
        roles += [role for role in heights if role in has][:1]
    chosen = {role: pick(role) for role in roles}
    if has >= set(VELOCITY[:2]):
        speeds = {role: pick(role) for role in VELOCITY if role in has}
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


def own_clock(columns: list[Column], chosen: Chosen) -> Chosen:
    """In a table of MAVLink messages, each has a time of its own."""
    name = plain(next(iter(chosen.values())).name).rpartition(".")[0] + ".time_boot_ms"
    return next(({"time": column} for column in columns if plain(column.name) == name), {})


def motion(time_s: Array, values: Values, chosen: Chosen, notes: list[str]) -> Positions:
    v = dict.fromkeys(_PLACE_ROLES, np.full(len(time_s), np.nan))
    v |= {role: values[role] * column.scale for role, column in chosen.items()}
    down = v["down"] if "down" in chosen else -v["height"]
    velocity = np.array([v[role] for role in VELOCITY])
    if "latitude" in chosen:
        degrees = _as_degrees(np.array([v["latitude"], v["longitude"]]))
        if (np.abs(degrees) > [[90], [360]]).any(axis=0).sum() > 0.1 * len(time_s):
            example = hint({"north": chosen["latitude"].name, "east": chosen["longitude"].name})
            fault = f"the latitude or longitude is no angle. For metres, use {example}"
            return Positions.refused(fault)
        found = Positions.global_(time_s, degrees[0], degrees[1], -down)
        found.velocity_mps = velocity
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
            found.fixes = fixes_of(*_as_degrees(np.array([v["fix_latitude"], v["fix_longitude"]])))
    if _is_lettered(next(iter(chosen.values()))):
        notes.append("x, y and z are read as north, east and down")
    found.notes = notes
    found.velocity_names = [chosen[role].name if role in chosen else "" for role in VELOCITY]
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


_HEADER_WITHIN = 300  # lines; Blackbox Explorer lists its settings first
_LONGEST_LINE = 1 << 16
#: No logger of attitude has intervals outside this range.
_PLAUSIBLE_STEP_S = (4e-4, 2.0)
_COMPASS = {"heading", "hdg", "compass"}
_RESET = ("quat_reset_counter", *(f"delta_q_reset[{i}]" for i in range(4)))


def read(file: Path, options: Options) -> Attitudes:
    given = {} if options.columns is None else options.columns
    roles = (*ROLES, *_PLACE_ROLES)
    if not isinstance(given, Mapping) or not all(
        role in roles and isinstance(name, str) for role, name in given.items()
    ):
        raise ValueError(f"{named('columns')} must map some of {', '.join(roles)} to headers")
    table = _Table(file, given, options.time_unit)
    clock = columns.choose_clock(table.columns, given)
    try:
        chosen = columns.choose_attitude(table.columns, given)
    except ValueError:
        if options.angles:
            raise
        chosen = {}
    attitudes = _attitudes(table, clock, chosen, options) if chosen else None
    pitch = chosen.get("pitch") if options.angles and "pitch" not in given else None
    if attitudes and pitch and pitch.scale < 0 and "ptch" in pitch.words:
        attitudes.notes.append(  # a transmitter's log does not say which autopilot sent it
            f"{pitch.name!r} is read as positive with the nose down, as INAV and Betaflight send "
            f"it. For ArduPilot, use {hint({'pitch': '-' + pitch.name})}"
        )
    if options.motion:
        free = columns.others(table.columns, (clock | chosen).values())
        try:
            placed = choose(free, given)
        except ValueError as error:
            if attitudes is None:
                raise
            attitudes.motion, placed, free = Positions.refused(str(error)), {}, []
        if placed:
            notes: list[str] = []
            time_s, values = table.read(own_clock(free, placed) or clock, placed, notes, True)
            attitudes = attitudes or Attitudes(time_s, np.zeros((3, len(time_s))))
            attitudes.motion = motion(time_s, values, placed, notes)
        elif attitudes and len(free) > 1:
            attitudes.advice = f" that is known by its name (if it has one, {advice()})"
    if attitudes is None:
        raise ValueError(f"no position in metres, or latitude and longitude: {advice()}")
    if options.power is not None:
        wanted, notes = series.choose(table.columns, options.power), []
        attitudes.levels = series.of_table(*table.read(clock, wanted, notes, True), wanted, notes)
    return attitudes


class _Table:
    def __init__(self, file: Path, given: Mapping[str, str], time_unit: str | None) -> None:
        self._file, self._time_unit = file, time_unit
        self._guessed: dict[int, str] = {}
        self._layout = _find_header(self._lines(), given)
        self.columns = columns.describe(self._layout[0])

    def _lines(self) -> Iterator[str]:
        with opened(self._file) as stream:
            yield from iter(lambda: stream.readline(_LONGEST_LINE).replace("\0", ""), "")

    def read(
        self, clock: Chosen, chosen: Chosen, notes: list[str], sparse: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        """Seconds, and these columns. If `sparse`, they may be blank in some rows."""
        chosen, time = clock | chosen, clock["time"]
        rows, is_clock = read_rows(self._lines(), self._layout, chosen, notes, sparse)
        if len(rows) < 2 and not sparse:
            raise ValueError(f"the file has {len(rows)} rows of numbers, and 2 are needed")
        values = dict(zip(chosen, rows.clip(-1e30, 1e30).T))
        unit = self._time_unit or time.unit or self._guessed.get(time.place)
        unit = "s" if is_clock or len(rows) < 2 else unit or columns.customary_units(chosen)[1]
        if unit not in TIME_UNITS:
            unit = _guess_time_unit(values["time"], time.name, notes)
        self._guessed[time.place] = unit
        time_s = values["time"] * TIME_UNITS[unit]
        if FRACTION in clock:
            fraction = values[FRACTION] * TIME_UNITS[str(clock[FRACTION].unit)]
            if not (time_s > np.floor(time_s)).any():  # or else they are one time in two units
                time_s = fraction if np.mean(fraction >= 1) > 0.1 else time_s + fraction
        return time_s, values


def _attitudes(table: _Table, clock: Chosen, chosen: Chosen, options: Options) -> Attitudes:
    resets = {plain(c.name): c for c in table.columns if plain(c.name) in _RESET and "qw" in chosen}
    notes: list[str] = []
    time_s, values = table.read(clock, chosen | resets, notes)
    if not options.angles:  # the rows with an attitude still set the clock
        attitudes = Attitudes(time_s, np.zeros((3, 1)) * sum(values[role] for role in chosen))
    elif "qx" not in chosen:
        attitudes = Attitudes(time_s, _degrees(values, clock | chosen, options.angle_unit, notes))
    else:
        xyz = np.array([values[role] * chosen[role].scale for role in QUATERNION[1:]])
        w = np.sqrt(np.maximum(1 - (xyz**2).sum(axis=0), 0))
        if "qw" in chosen:
            w = values["qw"] * chosen["qw"].scale
        elif np.mean(w < 0.02) > 0.01:
            notes.append("Betaflight's attitude is coarse, by up to 0.5 deg, when facing south")
        counter, *delta = (values.get(name, np.zeros(len(w))) for name in _RESET)
        attitudes = Attitudes.across_resets(time_s, np.c_[w, xyz.T], counter, np.transpose(delta))
    attitudes.notes += notes
    attitudes.cells = np.array([values[role] for role in chosen])
    return attitudes


def _find_header(lines: Iterator[str], given: Mapping[str, str]) -> Layout:
    top = list(itertools.islice(lines, _HEADER_WITHIN))
    scores = [
        # A title has words between spaces too, so that delimiter comes last.
        (min(score, 2) + 2 * (score > 1 and delimiter != " "), score, at, delimiter)
        for at, line in enumerate(top)
        if re.search("[A-Za-z]", line)
        for delimiter in ",;\t| "
        if len(cells := cells_of(line, delimiter)[:1000]) > 1
        and (score := len(columns.looks_like_header(cells, given) | roles_in(cells)))
    ]
    if max(scores, default=[0])[0] < 2 and (bare := _bare_tum(top)):
        return bare
    if not scores:
        raise ValueError(
            "this is no PX4, ArduPilot or GPX log, and no CSV with a header that names time and "
            f"attitude. If it is CSV, name its headers with {named('columns')}"
        )
    *_, at, delimiter = max(scores, key=lambda score: (*score[:2], -score[2]))
    line, rest = top[at].lstrip("#% "), top[at + 1 :]
    if delimiter == " ":  # a unit in brackets stays with its name
        line = re.sub(r"\s+(?=[(\[])", "", line)
    header = cells_of(line, delimiter)
    units = cells_of(rest[0], delimiter) if rest else []
    if sum(map(columns.is_unit, units)) >= 2:  # a row of units under the names
        pairs = itertools.zip_longest(header, units, fillvalue="")
        header = [f"{name.strip()} ({u.strip()})" if u.strip() else name for name, u in pairs]
        at += 1
    return header, delimiter, at + 1


def _bare_tum(top: list[str]) -> Layout | None:
    """TUM's format needs no header: its rows are a time, a place and a unit quaternion."""
    for delimiter in ",;\t| ":
        rows = {n: [*map(number, cells_of(x.strip(), delimiter))] for n, x in enumerate(top)}
        rows = {n: row for n, row in rows.items() if len(row) == 8 and math.isfinite(sum(row))}
        if rows and np.median([abs(math.hypot(*row[4:]) - 1) for row in rows.values()]) < 0.01:
            time = "time (ns)" if rows[min(rows)][0] > 1e17 else "timestamp"
            return [time, "tx", "ty", "tz", "qx", "qy", "qz", "qw"], delimiter, min(rows)
    return None


def _guess_time_unit(time: Array, name: str, notes: list[str]) -> str:
    steps = np.abs(np.diff(time[np.abs(time) < 1e30]))
    if not steps.any():
        raise ValueError("; ".join([f"the column {name!r} holds no times that advance", *notes]))
    step = float(np.median(steps[steps > 0]))
    low, high = _PLAUSIBLE_STEP_S
    fitting = [unit for unit, scale in TIME_UNITS.items() if low <= step * scale <= high]
    if len(fitting) != 1:
        raise ValueError(
            f"the unit of {name!r}, which advances by {step:g} a row, is ambiguous: set "
            f"{named('time_unit')} to {' or '.join(fitting or TIME_UNITS)}"
        )
    if fitting != ["s"]:
        notes.append(
            f"{name!r} states no unit and is read as {fitting[0]}; {named('time_unit')} settles it"
        )
    return fitting[0]


def _degrees(table: Values, chosen: Chosen, forced: str | None, notes: list[str]) -> Array:
    present = [role for role in EULER if role in chosen]
    told = {role: _angle_unit(role, chosen[role], table[role]) for role in present if not forced}
    # One logger has one unit. A compass heading, or a yaw that alone states one, may be another's.
    alike = [r for r in told if r != "yaw" or not (chosen[r].unit or _COMPASS & {*chosen[r].words})]
    known = {told[role] for role in alike} - {None}
    fallback = known.pop() if len(known) == 1 else columns.customary_units(chosen)[0]
    angles = np.zeros((3, len(table["time"])))
    for axis, role in enumerate(EULER):
        if role not in chosen:
            notes.append(f"there is no {role} column, so {role} is 0")
        elif unit := forced or told[role] or fallback:
            scale = chosen[role].scale
            angles[axis] = table[role] * ANGLE_UNITS[unit] * (np.sign(scale) if forced else scale)
        else:
            raise ValueError(
                f"the unit of {chosen[role].name!r} is ambiguous, since its values fit both "
                f"degrees and radians: set {named('angle_unit')} to deg or rad"
            )
    return angles


def _angle_unit(role: str, column: Column, values: Array) -> str | None:
    """The unit that a column's header or its values show."""
    # An unwrapped yaw in radians may pass a whole turn.
    half_turns = {"roll": 2, "pitch": 1, "yaw": 10}[role]
    beyond_radians = np.count_nonzero(np.abs(values) > half_turns * math.pi + 0.01) > 2
    beyond_degrees = np.count_nonzero(np.abs(values) > half_turns * 180 + 0.01) > 2
    if columns.has_odd_unit(column) or (beyond_degrees and column.unit not in ANGLE_UNITS):
        raise ValueError(
            f"the unit of {column.name!r} is not known: set {named('angle_unit')} to one of "
            f"{', '.join(ANGLE_UNITS)}, or rescale the column"
        )
    return column.unit if column.unit in ANGLE_UNITS else "deg" if beyond_radians else None
