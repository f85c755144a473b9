"""Attitude from CSV, as people export it."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..text import encoding_of
from . import columns, levels, places
from .attitudes import Attitudes
from .cells import cells_of, read_rows
from .columns import ANGLE_UNITS, EULER, FRACTION, QUATERNION, ROLES, TIME_UNITS, Column
from .loggers import plain
from .motion import Positions
from .options import Options

_HEADER_WITHIN = 300  # lines; Blackbox Explorer lists its settings first
_LONGEST_LINE = 1 << 16
#: No logger of attitude has intervals outside this range.
_PLAUSIBLE_STEP_S = (4e-4, 2.0)
_COMPASS = {"heading", "hdg", "compass"}
_RESET = ("quat_reset_counter", *(f"delta_q_reset[{i}]" for i in range(4)))


def read(file: Path, head: bytes, options: Options) -> Attitudes:
    given = {} if options.columns is None else options.columns
    roles = (*ROLES, *places.ROLES)
    if not isinstance(given, Mapping) or not all(
        role in roles and isinstance(name, str) for role, name in given.items()
    ):
        raise ValueError(f"{named('columns')} must map some of {', '.join(roles)} to headers")
    table = _Table(file, encoding_of(head), given, options.time_unit)
    clock = columns.choose_clock(table.columns, given)
    try:
        chosen = columns.choose_attitude(table.columns, given)
    except ValueError:
        if options.angles:
            raise
        chosen = {}
    attitudes = _flight(table, clock, chosen, given, options)
    if options.power is not None:
        notes: list[str] = []
        wanted = levels.choose(table.columns, options.power)
        attitudes.levels = levels.of_table(*table.read(clock, wanted, notes, True), wanted, notes)
    return attitudes


def _flight(
    table: _Table,
    clock: dict[str, Column],
    chosen: dict[str, Column],
    given: Mapping[str, str],
    options: Options,
) -> Attitudes:
    attitudes = _attitudes(table, clock, chosen, options) if chosen else None
    if attitudes and options.angles and "pitch" not in given and "pitch" in chosen:
        attitudes.notes += _pitch_notes(chosen["pitch"])
    if options.motion:
        free = columns.others(table.columns, (clock | chosen).values())
        try:
            placed = places.choose(free, given)
        except ValueError as error:
            if attitudes is None:
                raise
            return replace(attitudes, motion=Positions.refused(str(error)))
        if placed:
            notes: list[str] = []
            time_s, values = table.read(
                places.own_clock(free, placed) or clock, placed, notes, True
            )
            attitudes = attitudes or Attitudes(time_s, np.zeros((3, len(time_s))))
            attitudes.motion = places.motion(time_s, values, placed, notes)
        elif attitudes and len(free) > 1:
            attitudes.advice = f" that is known by its name (if it has one, {places.advice()})"
    if attitudes is None:
        raise ValueError(f"no position in metres, or latitude and longitude: {places.advice()}")
    return attitudes


def _pitch_notes(pitch: Column) -> list[str]:
    """A transmitter's log does not say which autopilot sent the pitch."""
    note = (
        f"{pitch.name!r} is read as positive with the nose down, as INAV and Betaflight send it. "
        f"For ArduPilot, use {columns.hint({'pitch': '-' + pitch.name})}"
    )
    return [note] * (pitch.scale < 0 and "ptch" in pitch.words)


class _Table:
    def __init__(
        self, file: Path, encoding: str, given: Mapping[str, str], time_unit: str | None
    ) -> None:
        self._file, self._encoding, self._time_unit = file, encoding, time_unit
        self._guessed: dict[int, str] = {}
        with contextlib.closing(self._lines()) as lines:
            header, self._delimiter, self._first = _find_header(lines, given)
        self.columns = columns.describe(header)

    def _lines(self) -> Generator[str, None, None]:
        with self._file.open(encoding=self._encoding, errors="replace") as stream:
            yield from iter(lambda: stream.readline(_LONGEST_LINE).replace("\0", ""), "")

    def read(
        self,
        clock: dict[str, Column],
        chosen: dict[str, Column],
        notes: list[str],
        sparse: bool = False,
    ) -> tuple[Array, dict[str, Array]]:
        """Seconds, and these columns. If `sparse`, they may be blank in some rows."""
        chosen, time = clock | chosen, clock["time"]
        with contextlib.closing(self._lines()) as lines:
            body = itertools.islice(lines, self._first, None)
            rows, is_clock = read_rows(
                body, self._delimiter, len(self.columns), chosen, notes, sparse
            )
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


def _attitudes(
    table: _Table, clock: dict[str, Column], chosen: dict[str, Column], options: Options
) -> Attitudes:
    resets = {plain(c.name): c for c in table.columns if plain(c.name) in _RESET and "qw" in chosen}
    notes: list[str] = []
    time_s, values = table.read(clock, chosen | resets, notes)
    if not options.angles:  # the rows with an attitude still set the clock
        attitudes = Attitudes(time_s, np.zeros((3, 1)) * sum(values[role] for role in chosen))
    elif "qx" not in chosen:
        usual = columns.customary_units(clock | chosen)[0]
        attitudes = Attitudes(time_s, _degrees(values, chosen, options.angle_unit, usual, notes))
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


def _find_header(lines: Iterator[str], given: Mapping[str, str]) -> tuple[list[str], str, int]:
    """The names, the delimiter, and the line at which the rows start."""
    top = list(itertools.islice(lines, _HEADER_WITHIN))
    scores = [
        # A title has words between spaces too, so that delimiter comes last.
        (min(score, 2) + 2 * (score > 1 and delimiter != " "), score, number, delimiter)
        for number, line in enumerate(top)
        if re.search("[A-Za-z]", line)
        for delimiter in ",;\t| "
        if len(cells := cells_of(line, delimiter)[:1000]) > 1
        and (score := len(columns.looks_like_header(cells, given) | places.roles_in(cells)))
    ]
    if not scores:
        raise ValueError(
            "this is no PX4, ArduPilot or GPX log, and no CSV with a header that names time and "
            f"attitude. If it is CSV, name its headers with {named('columns')}"
        )
    *_, number, delimiter = max(scores, key=lambda score: (*score[:2], -score[2]))
    line, rest = top[number].lstrip("#% "), top[number + 1 :]
    if delimiter == " ":  # a unit in brackets stays with its name
        line = re.sub(r"\s+(?=[(\[])", "", line)
    header = cells_of(line, delimiter)
    units = cells_of(rest[0], delimiter) if rest else []
    if sum(map(columns.is_unit, units)) >= 2:  # a row of units under the names
        pairs = itertools.zip_longest(header, units, fillvalue="")
        header = [
            f"{name.strip()} ({unit.strip()})" if unit.strip() else name for name, unit in pairs
        ]
        number += 1
    return header, delimiter, number + 1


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


def _degrees(
    table: Mapping[str, Array],
    chosen: Mapping[str, Column],
    forced: str | None,
    customary: str | None,
    notes: list[str],
) -> Array:
    present = [role for role in EULER if role in chosen]
    told = {role: _angle_unit(role, chosen[role], table[role]) for role in present if not forced}
    # One logger has one unit. A compass heading, or a yaw that alone states one, may be another's.
    alike = [r for r in told if r != "yaw" or not (chosen[r].unit or _COMPASS & {*chosen[r].words})]
    known = {told[role] for role in alike} - {None}
    fallback = known.pop() if len(known) == 1 else customary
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
    beyond_radians, beyond_degrees = (
        np.count_nonzero(np.abs(values) > half_turns * half + 0.01) > 2 for half in (math.pi, 180)
    )
    if columns.has_odd_unit(column) or (beyond_degrees and column.unit not in ANGLE_UNITS):
        raise ValueError(
            f"the unit of {column.name!r} is not known: set {named('angle_unit')} to one of "
            f"{', '.join(ANGLE_UNITS)}, or rescale the column"
        )
    return column.unit if column.unit in ANGLE_UNITS else "deg" if beyond_radians else None
