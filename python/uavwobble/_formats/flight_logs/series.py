"""Attitude, motion and received power as a log holds them, and what a reader is told."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._model.pose.geodesy import to_metres
from ..._model.pose.rotation import euler_angles, inverse, product, quaternions
from ..._model.pose.wobble.recorded import GAP_FACTOR
from .columns import Chosen, Column, Values, by_name, plain
from .stamps import LogClock, fresh_attitudes, fresh_positions, read_clock


class Options(NamedTuple):
    angle_unit: str | None
    time_unit: str | None
    columns: Mapping[str, str] | None
    system: int | None
    #: Without angles, only the attitude's times are needed.
    angles: bool = True
    motion: bool = False
    #: The name of the received power to read, or "" for the usual one.
    power: str | None = None


_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
#: A distance on an autopilot's sphere is wrong by less than this share.
_SPHERE_ERROR, PX4_RADIUS_M = 0.008, 6_371_000.0


class NoPositionError(ValueError):
    """The log is sound, but does not say where the UAV was."""


@dataclass
class Positions:
    """North, east and down, as (3, samples). What is not known is NaN."""

    time_s: Array
    position_m: Array
    velocity_mps: Array
    #: Counters that change at a reset of position, and of velocity: (2, 3, samples).
    resets: Array | None = None
    notes: list[str] = field(default_factory=list)
    #: Why it cannot be used. That is no reason to refuse the log's attitude.
    fault: str = ""
    order: Array | None = None  #: each sample's place in the file
    #: A latitude and longitude, and how far north and east of the UAV they lie: (4, samples).
    fixes: Array | None = None
    #: The headers of the velocity, if the user can choose others.
    velocity_names: list[str] | None = None

    @classmethod
    def global_(
        cls, time_s: Array, latitude: Array, longitude: Array, height_m: Array, order: Any = None
    ) -> Positions:
        position, fixes = from_degrees(latitude, longitude, height_m), fixes_of(latitude, longitude)
        return cls(time_s, position, np.full_like(position, np.nan), order=order, fixes=fixes)

    def locate(self, order: Array, time_s: Array, latitude: Array, longitude: Array) -> None:
        """Takes the fixes of another message, by their times or else their places in the file.

        Autopilots count their metres on a sphere. So fixes that have times also move the positions
        onto WGS 84, but by no more than any sphere explains.
        """
        fixed = np.isfinite(fixes_of(latitude, longitude)[0])
        if not fixed.any() or self.order is None:
            return
        at = (np.searchsorted(self.order, order) - 1).clip(0)
        since_s, rows = time_s - self.time_s[at], np.arange(len(self.order))
        timed, step_s = np.abs(since_s) < 1, max(np.median(np.diff(self.time_s, prepend=0)), 1e-3)
        order = np.where(timed, np.interp(at + since_s / step_s, rows, self.order), order)
        known = latitude[fixed], np.unwrap(longitude[fixed], period=360)
        north, east = (np.interp(self.order, order[fixed], k, np.nan, np.nan) for k in known)
        self.fixes = fixes_of(north, east)
        with np.errstate(all="ignore"), contextlib.suppress(ImportError, ValueError, IndexError):
            own = self.position_m[:2, at] + self.velocity_mps[:2, at] * since_s
            used = np.flatnonzero(fixed & timed & np.isfinite(own).all(axis=0))
            first, own = (latitude[used[0]], longitude[used[0]]), own[:, used] - own[:, used[:1]]
            misses = to_metres(latitude[used], longitude[used], 0, first).T[:2] - own
            most = _SPHERE_ERROR * np.hypot(*own)
            for axis, miss in zip(self.position_m, misses.clip(-most, most)):
                axis += np.interp(self.order, order[used], miss)

    @classmethod
    def refused(cls, fault: str) -> Positions:
        return cls(np.zeros(0), np.zeros((3, 0)), np.zeros((3, 0)), fault=fault)

    def on(self, clock: LogClock) -> Positions:
        """The usable samples, at rising times on the attitude's clock."""
        if self.fault:
            raise ValueError(self.fault)
        position = np.where(np.abs(self.position_m) < 1e8, self.position_m, np.nan)
        velocity = np.where(np.abs(self.velocity_mps) < 1e4, self.velocity_mps, np.nan)
        usable = (np.isfinite(position) | np.isfinite(velocity)).any(axis=0)
        if usable.sum() < 2:
            raise NoPositionError("; ".join(["the log has no valid position", *self.notes]))
        rows, time_s, _ = read_clock(self.time_s, self.order, usable, [], clock)
        notes = [*self.notes]
        fresh, time_s = fresh_positions(time_s, position[:, rows], velocity[:, rows], notes)
        rows = rows[fresh]
        resets, fixes = (x if x is None else x[..., rows] for x in (self.resets, self.fixes))
        motion = time_s, position[:, rows], velocity[:, rows], resets, notes
        return Positions(*motion, fixes=fixes, velocity_names=self.velocity_names)


def fixes_of(latitude: Array, longitude: Array) -> Array:
    """As `Positions.fixes`, for the UAV's own place. It is NaN where there is no fix."""
    fixed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    fixed &= (latitude != 0) | (longitude != 0)  # as receivers say that they have no fix
    return np.where(fixed, [latitude, longitude, *np.zeros((2, len(fixed)))], np.nan)


def radii_m(latitude_deg: float) -> Array:
    """WGS 84's radii of curvature there, along the meridian and across it."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(latitude_deg)) ** 2
    return _EQUATOR_M / np.sqrt(squeeze) * np.array([(1 - _ECCENTRICITY_SQUARED) / squeeze, 1])


def from_degrees(latitude: Array, longitude: Array, height_m: Array) -> Array:
    """Metres north, east and down on a flat map about the middle of the flight.

    Unlike `geodesy`, it needs no extra, and a coordinate that repeats stays exactly the same.
    """
    fixed = np.isfinite(fixes_of(latitude, longitude)[0])
    position = np.array([*np.full((2, len(fixed)), np.nan), -height_m])
    if fixed.any():
        north, east = np.radians(latitude[fixed]), np.unwrap(np.radians(longitude[fixed]))
        along, across = radii_m(np.degrees(middle := np.median(north)))
        position[0, fixed] = (north - middle) * along
        position[1, fixed] = (east - np.median(east)) * across * np.cos(north)
    return position


_RECEIVED = {"rssi", "rss", "rsrp", "prx", "power", "pwr", "signal", "level"}
_OTHER = {"tx", "transmit", "transmitted", "noise", "battery", "motor"}
_DECIBELS = re.compile(r"db(m|fs)?(?![a-z])")
_LINEAR = re.compile(r"%|percent|[(\[_ ][mun]?w(atts?)?\b")
_EDGETX = {"1rss(db)": "first", "2rss(db)": "second", "ant": "active", "tpwr(mw)": "sent"}

#: EdgeTX's names. ExpressLRS gives these in dBm, and Crossfire without the minus.
_CROSSFIRE = re.compile(r"[12t]rss\(dbm?\)")
#: What loggers write for no signal: anything beyond the first, or these if no reading is near.
_BEYOND_DB, _MARKERS = 200, (0, -1, 99, 127, -127, -128)


class Readings(NamedTuple):
    time_s: Array
    power_db: Array  #: NaN where it is not known
    notes: list[str]
    order: Array | None = None  #: each sample's place in the file


def choose(columns: list[Column], name: str) -> dict[str, Column]:
    """The column that is named or looks like received power, or those of EdgeTX."""
    keys = {plain(column.name).replace("dbm", "db"): column for column in columns}
    found = {role: keys[key] for key, role in _EDGETX.items() if key in keys}
    if name:
        column = by_name(columns, "power", name, "power")
        if _LINEAR.search(column.name.lower()):
            raise ValueError(f"{column.name!r} is not in dB: convert it to dB or dBm first")
        return {"power": column}
    if "first" in found:
        return found
    likely = [c for c in columns if _RECEIVED & {*c.words} and not _OTHER & {*c.words}]
    likely = [c for c in likely if _DECIBELS.search(c.name.lower())]
    likely = [c for c in likely if len(c.words) == min(len(other.words) for other in likely)]
    if len(likely) != 1:
        listed = ", ".join(column.name for column in likely or columns)
        what = "several columns look" if likely else "no column looks"
        raise ValueError(
            f"{what} like received power in dB: name one of {listed!r:.200} with {named('power')}"
        )
    return {"power": likely[0]}


def heard(level: Array, marked: Array, in_dbm: str, notes: list[str]) -> Array:
    """With NaN where it is `marked` as no reading. `in_dbm` names it, if that is its unit."""
    if marked.any():
        notes.append(
            f"{marked.sum():,} of {len(level):,} readings are left out: they mark no signal, or "
            "one beyond the receiver's scale"
        )
    if in_dbm and np.sum(level[~marked] > 0) > np.sum(level[~marked] < 0):
        raise ValueError(
            f"{in_dbm} is mostly over 0, so it is no received power in dBm: convert it first. If a "
            f"CSV column only lacks its minus, give {named('power')} its name with one before it"
        )
    return np.where(marked, np.nan, level)


def of_table(time_s: Array, values: Values, chosen: Chosen, notes: list[str]) -> Readings:
    column = chosen[role := "power" if "power" in values else "first"]
    level = values[role] * np.sign(column.scale)
    if "second" in values and "active" in values:  # the idle antenna's value is an old one
        level = np.where(values["active"] == 1, values["second"], level)
    if _CROSSFIRE.fullmatch(name := plain(column.name)):
        level = -np.abs(level)
    absolute = bool(re.search("rss|dbm", name))
    marked = (np.abs(level) >= _BEYOND_DB) | ((level == 0) & absolute)
    rest = level[np.isfinite(level) & ~(marked | np.isin(level, _MARKERS))]
    marked |= np.isin(level, [x for x in _MARKERS if rest.size and np.abs(rest - x).min() >= 10])
    level = heard(level, marked, f"{column.name!r:.80}" * absolute, notes)
    if "sent" in values and (sending := values["sent"] > 0).any():
        sent, counts = np.unique(values["sent"][sending], return_counts=True)
        usual = sent[counts.argmax()]
        level = level - 10 * np.log10(np.where(sending, values["sent"], usual) / usual)
        if len(sent) > 1:
            notes.append(f"the transmit power changes, so the levels are given for {usual:g} mW")
    return Readings(time_s, level, notes)


CUT_OFF = "the log is cut off; everything before the cut is used"
#: The paper's wobble reaches 25 Hz, which needs this rate.
_FULL_RATE_HZ = 50.0
_FASTEST_HZ = 16e3
#: A turn within one sample that is this large, and ten times those around it, was not flown.
_JUMP_DEG = 3.0


@dataclass
class Attitudes:
    time_s: Array
    angles_deg: Array  #: roll, pitch and yaw, as (3, samples)
    notes: list[str] = field(default_factory=list)
    motion: Positions | None = None  #: what the same log says of position
    order: Array | None = None  #: each sample's place in the file
    levels: Readings | None = None  #: what it says of received power
    advice: str = ""  #: what may help where no position was found
    #: In a table, whose rows may repeat old samples: the cells that the angles came from.
    cells: Array | None = None

    @classmethod
    def from_quaternions(cls, time_s: Array, wxyz: Array) -> Attitudes:
        with np.errstate(all="ignore"):
            angles = np.degrees(euler_angles(wxyz))
            angles[:, ~_is_unit(wxyz)] = np.nan
        return cls(time_s, angles)

    @classmethod
    def across_resets(cls, time_s: Array, wxyz: Array, counter: Array, delta: Array) -> Attitudes:
        """PX4's quaternions without the estimator's resets, in the frame that lasted longest.

        `delta` is the latest reset. Where it is missing, or one was missed, the step stands in.
        """
        with np.errstate(all="ignore"):
            sound = np.flatnonzero(_is_unit(wxyz) & np.isfinite(counter))
        q = wxyz[sound] / np.linalg.norm(wxyz[sound], axis=1, keepdims=True)
        counts = np.diff(counter[sound]) % 256
        edges = np.r_[0, np.flatnonzero(counts) + 1, len(q)]
        undo = [np.array([1.0, 0, 0, 0])]
        for at in edges[1:-1]:
            turn = delta[sound[at]]
            if counts[at - 1] != 1 or not _is_unit(turn):
                turn = product(q[at], inverse(q[at - 1]))
            undo.append(product(undo[-1], inverse(turn / np.linalg.norm(turn))))
        lengths = np.diff(edges)
        turns = product(inverse(undo[lengths.argmax()]), np.array(undo))
        wxyz, notes = wxyz.copy(), []
        if len(undo) > 1:
            wxyz[sound] = product(np.repeat(turns, lengths, axis=0), q)
            notes.append(f"{len(undo) - 1} reset(s) of the attitude estimate are undone")
        return replace(cls.from_quaternions(time_s, wxyz), notes=notes)

    def tidy(self) -> LogClock:
        """Leave finite samples at increasing times that start at 0."""
        usable = (np.abs(self.angles_deg) <= 1e6).all(axis=0)
        rows, self.time_s, clock = read_clock(self.time_s, self.order, usable, self.notes)
        if self.cells is not None:
            fresh, time_s = fresh_attitudes(self.time_s, self.cells[:, rows], self.notes)
            rows, self.time_s = rows[fresh], time_s - time_s[0]
            clock = clock._replace(shifts_s=clock.shifts_s - time_s[0])
        self.angles_deg = self.angles_deg[:, rows]
        return clock

    def keep(self, start_s: float, end_s: float | None) -> None:
        length = self.time_s[-1]
        end = length if end_s is None else end_s
        kept = (self.time_s >= start_s - 1e-7) & (self.time_s <= end + 1e-7)
        self.time_s, self.angles_deg = self.time_s[kept], self.angles_deg[:, kept]
        if len(self.time_s) < 2:
            raise ValueError(
                f"{named('start_s')} = {start_s:g} and {named('end_s')} = {end:g} hold fewer than "
                f"2 samples; the log runs from 0 to {length:.6g} s"
            )
        if end > length + 1:
            self.notes.append(f"{named('end_s')} is {end:g} s, but the log ends at {length:.6g} s")

    def mean(self) -> Array:
        """The quaternion of the rotation that is nearest to all, over time."""
        q, steps = quaternions(*np.radians(self.angles_deg)), np.diff(self.time_s)
        weights = np.r_[steps, 0] + np.r_[0, steps]
        return np.linalg.eigh((q.T * weights) @ q)[1][:, -1]

    def remove_mean(self) -> None:
        about = product(inverse(self.mean()), quaternions(*np.radians(self.angles_deg)))
        self.angles_deg = np.degrees(np.unwrap(euler_angles(about)))

    def note_jumps(self) -> None:
        """Only PX4 marks its resets."""
        q, steps = quaternions(*np.radians(self.angles_deg)), np.diff(self.time_s)
        turns = np.degrees(2 * np.arccos(np.abs((q[1:] * q[:-1]).sum(axis=1)).clip(0, 1)))
        rates = np.pad(turns / steps, 3, "reflect" if len(turns) > 3 else "edge")
        around = np.max([rates[k : k + len(turns)] for k in (0, 1, 2, 4, 5, 6)], axis=0)
        sudden = (rates[3:-3] > 10 * around) & (steps <= GAP_FACTOR * np.median(steps))
        jumps = np.flatnonzero((turns > _JUMP_DEG) & sudden)
        if len(jumps):
            self.notes.append(
                f"the attitude jumps by {turns[jumps[0]]:.2g} deg at {self.time_s[jumps[0]]:.6g} "
                "s, as when its estimate is reset: choose a window without that"
            )

    def note_sampling(self) -> None:
        steps = np.diff(self.time_s)
        usual = float(np.median(steps))
        gaps = np.count_nonzero(steps > GAP_FACTOR * usual)
        if gaps:
            self.notes.append(
                f"{gaps} gap(s) in the attitude are bridged smoothly; the longest is "
                f"{steps.max():.3g} s, at {self.time_s[steps.argmax()]:.6g} s"
            )
        if 1 / usual > _FASTEST_HZ:
            self.notes.append(f"no logger runs at {1 / usual:.3g} Hz: check {named('time_unit')}")
        if 1 / usual < 0.95 * _FULL_RATE_HZ:
            self.notes.append(
                f"a {1 / usual:.2g} Hz log cannot hold wobble faster than {0.5 / usual:.2g} Hz, "
                "so the real coherence time may be shorter"
            )


def _is_unit(wxyz: Array) -> Array:
    return np.abs(np.linalg.norm(wxyz.clip(-9, 9), axis=-1) - 1) < 0.5


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around another library's parser, which prints about damage and may raise anything."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    except Exception as error:
        raise ValueError(f"this {kind} is damaged ({type(error).__name__}: {error})") from None
