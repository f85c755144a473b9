"""Attitude from flight logs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..._model import checks
from ..._model.wobble import Recorded
from . import ardupilot, px4, table
from .attitudes import Attitudes
from .columns import ANGLE_UNITS, TIME_UNITS

_TIME = checks.Limit(0, 1e9, "s")


def read_flight_log(
    path: str | os.PathLike[str],
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    remove_mean: bool = False,
    at_end: str = "repeat",
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Recorded:
    """The attitude in a PX4 ULog, an ArduPilot .bin, .log or .tlog, or a CSV file.

    Gaps, a low rate, dropped rows and a file that was cut off are reported as warnings.

    Args:
        path: the log.
        start_s, end_s: the window to keep, counted from the first attitude sample. The result's
            `time_s` starts at 0.
        remove_mean: subtract each angle's mean, so that the UAV wobbles about level and north.
        at_end: "repeat" swings smoothly back to the first sample, "hold" keeps the last.
        angle_unit: for CSV, "deg", "rad", "cdeg" or "mrad". It overrides the header.
        time_unit: for CSV, "s", "ms", "us" or "ns". It overrides the header.
        columns: for CSV, the header of any of time, roll, pitch, yaw, qw, qx, qy and qz.
    """
    log = Log(path, table.Options(angle_unit, time_unit, columns))
    return log.attitude(start_s, end_s, remove_mean, at_end)


class Log:
    """A log, parsed once, from which windows are taken."""

    def __init__(self, path: str | os.PathLike[str], options: table.Options) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be the name of a flight log, not {path!r:.80}")
        if options.angle_unit is not None:
            checks.choice("angle_unit", options.angle_unit, ANGLE_UNITS)
        if options.time_unit is not None:
            checks.choice("time_unit", options.time_unit, TIME_UNITS)
        self.file = Path(path).expanduser()
        try:
            self._attitudes = _read(self.file, options)
            self._attitudes.tidy()
        except ValueError as error:
            raise ValueError(f"{self.file}: {error}") from None
        roll, pitch, yaw = self._attitudes.angles_deg
        self.whole = Recorded(self._attitudes.time_s, roll, pitch, yaw)

    def attitude(
        self, start_s: float | None, end_s: float | None, remove_mean: bool, at_end: str = "repeat"
    ) -> Recorded:
        start = 0.0 if start_s is None else checks.number("start_s", start_s, _TIME)
        end = None if end_s is None else checks.number("end_s", end_s, _TIME)
        if end is not None and end <= start:
            raise ValueError(f"end_s must be after start_s ({start:g} s), not {end:g} s")
        part = replace(self._attitudes, notes=[*self._attitudes.notes])
        try:
            part.keep(start, end)
        except ValueError as error:
            raise ValueError(f"{self.file}: {error}") from None
        if checks.flag("remove_mean", remove_mean):
            part.remove_mean()
        part.note_sampling()
        for note in part.notes:
            warnings.warn(f"{self.file.name}: {note}", stacklevel=3)
        roll, pitch, yaw = part.angles_deg
        return Recorded(part.time_s - part.time_s[0], roll, pitch, yaw, at_end)


def _read(file: Path, options: table.Options) -> Attitudes:
    with file.open("rb") as stream:
        head = stream.read(1 << 16)
    if not head:
        raise ValueError("the file is empty")
    reader = px4.reader_for(head) or ardupilot.reader_for(head, file.suffix.lower())
    if reader is None:
        return table.read(file, head, options)
    if any(options):
        raise ValueError("angle_unit, time_unit and columns are for CSV files only")
    return reader(file)
