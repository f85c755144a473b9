"""A log of any format, parsed once, from which windows are taken."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.wording import named
from ..._model.pose.rotation import euler_angles
from ..._model.pose.wobble import Recorded
from ..files import count_as_read
from . import ardupilot, gpx, px4, table, telemetry
from .blend import Flown, blend, gaps_in
from .columns import ANGLE_UNITS, TIME_UNITS, NoAttitudeError
from .series import Attitudes, NoPositionError, Options
from .stamps import read_clock

_TIME = checks.Limit(0, 1e9, "s")
_SYSTEM = checks.Limit(0, 255)
_KEPT_ERRORS = NoAttitudeError, NoPositionError


class Log:
    def __init__(self, path: str | os.PathLike[str], options: Options) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be the name of a flight log, not {path!r:.80}")
        if options.angle_unit is not None:
            checks.choice("angle_unit", options.angle_unit, ANGLE_UNITS)
        if options.time_unit is not None:
            checks.choice("time_unit", options.time_unit, TIME_UNITS)
        if options.system is not None:
            options = options._replace(system=checks.whole("system", options.system, _SYSTEM))
        self._file = Path(path).expanduser()
        with self._blamed():
            self._attitudes = _read(self._file, options)
            self._clock = self._attitudes.tidy()

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            kind = type(error) if isinstance(error, _KEPT_ERRORS) else ValueError
            raise kind(f"{self._file}: {error}") from None

    def warn(self, notes: Iterable[str]) -> None:
        for note in dict.fromkeys(notes):
            warnings.warn(f"{self._file.name}: {note}", stacklevel=3)

    def _window(self, start_s: float | None, end_s: float | None) -> Attitudes:
        start = 0.0 if start_s is None else checks.number("start_s", start_s, _TIME)
        end = None if end_s is None else checks.number("end_s", end_s, _TIME)
        if end is not None and end <= start:
            raise ValueError(
                f"{named('end_s')} must be after {named('start_s')} ({start:g} s), not {end:g} s"
            )
        part = replace(self._attitudes, notes=[*self._attitudes.notes])
        with self._blamed():
            part.keep(start, end)
        return part

    def span_s(self, start_s: float | None, end_s: float | None) -> float:
        return float(np.ptp(self._window(start_s, end_s).time_s))

    def whole(self) -> Recorded:
        """All of the attitude, without a warning: those that matter come with a window."""
        roll, pitch, yaw = self._attitudes.angles_deg
        return Recorded(self._attitudes.time_s, roll, pitch, yaw)

    def attitude(
        self, start_s: float | None, end_s: float | None, remove_mean: bool, at_end: str = "repeat"
    ) -> Recorded:
        part = self._window(start_s, end_s)
        if checks.flag("remove_mean", remove_mean):
            part.remove_mean()
        part.note_sampling()
        part.note_jumps()
        roll, pitch, yaw = part.angles_deg
        recorded = Recorded(part.time_s - part.time_s[0], roll, pitch, yaw, at_end)
        self.warn(part.notes)
        return recorded

    def flown(
        self, start_s: float | None, end_s: float | None, remove_mean: bool, alone: bool = True
    ) -> Flown:
        """The path in this window. `alone`, it carries the notes on the file as well."""
        part = self._window(start_s, end_s)
        with self._blamed():
            if part.motion is None:
                raise NoPositionError(f"the log has no position{part.advice}")
            flown = blend(part.motion.on(self._clock), part.time_s[0], part.time_s[-1])
        if checks.flag("remove_mean", remove_mean):
            heading = euler_angles(part.mean())[2]
            cos, sin = np.cos(heading), np.sin(heading)
            flown.origin_deg = None  # its north is no longer the map's
            flown.position_m = flown.position_m @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
        flown.notes = [note for note in part.notes + flown.notes if alone or note not in part.notes]
        return flown

    def power(self, start_s: float | None, end_s: float | None) -> tuple[Array, Array]:
        """Times from the window's start, and the received power in dB."""
        part = self._window(start_s, end_s)
        (start, end), levels = part.time_s[[0, -1]], part.levels
        with self._blamed():
            if levels is None:
                raise ValueError("received power is read from a CSV file or a .tlog only")
            usable = np.abs(levels.power_db) < 1e3
            if usable.sum() < 2:
                raise ValueError("; ".join(["the log has no valid received power", *levels.notes]))
            rows, times, _ = read_clock(levels.time_s, levels.order, usable, [], self._clock)
            # A reading counts if it is in the window, and the log says where the UAV was.
            known = self._placed_s()
            covered = np.r_[False, ~gaps_in(known), False]
            keep = covered[np.searchsorted(known, times + np.c_[[-1e-6, 1e-6]])].any(axis=0)
            keep &= (times > start - 1e-6) & (times < end + 1e-6)
            if keep.sum() < 2:
                raise ValueError("the log has no received power in this window")
        self.warn(levels.notes)
        return times[keep].clip(start, end) - start, levels.power_db[rows[keep]]

    def _placed_s(self) -> Array:
        """The times of the position, or else of the attitude."""
        with contextlib.suppress(NoPositionError):
            if self._attitudes.motion:
                motion = self._attitudes.motion.on(self._clock)
                if (placed := np.isfinite(motion.position_m[0])).sum() > 1:
                    return motion.time_s[placed]
        return self._attitudes.time_s


def _read(file: Path, options: Options) -> Attitudes:
    count_as_read(file)
    with file.open("rb") as stream:
        head = stream.read(1 << 16)
    if not head:
        raise ValueError("the file is empty")
    readers = {
        px4.read: head.startswith(b"ULog\x01\x12\x35"),
        ardupilot.read_binary: head.startswith(b"\xa3\x95"),
        ardupilot.read_text: ardupilot.is_text(head),
        gpx.read: gpx.recognises(head),
        telemetry.read: telemetry.recognises(head, file.suffix.lower()),
    }
    reader = next((reader for reader, fits in readers.items() if fits), table.read)
    if options.system is not None and reader is not telemetry.read:
        raise ValueError(f"{named('system')} is for .tlog files only")
    if reader is not table.read and (options.angle_unit or options.time_unit or options.columns):
        names = f"{named('angle_unit')}, {named('time_unit')} and {named('columns')}"
        raise ValueError(f"{names} are for CSV files only")
    return reader(file, options)
