"""Attitude and position from flight logs."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ..._model.pose.track import Track
from ..._model.pose.wobble import Recorded
from .log import Log
from .series import Options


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
    system: int | None = None,
) -> Recorded:
    """The attitude in a PX4 ULog, an ArduPilot .bin, .log or .tlog, or a CSV file.

    Gaps, a low rate, resets, dropped rows and a file that was cut off are reported as warnings.

    Args:
        path: the log.
        start_s, end_s: the window to keep, counted from the first attitude sample. The result's
            `time_s` starts at 0.
        remove_mean: take out the mean rotation, so that the UAV wobbles about level and north.
        at_end: "repeat" swings smoothly back to the first sample, "hold" keeps the last.
        angle_unit: for CSV, "deg", "rad", "cdeg" or "mrad". It overrides the header.
        time_unit: for CSV, "s", "ms", "us" or "ns". It overrides the header.
        columns: for CSV, the header of any of time, roll, pitch, yaw, qw, qx, qy and qz. A
            minus before a header reverses its sign.
        system: for a .tlog of several vehicles, the MAVLink system id of the one to read.
    """
    log = Log(path, Options(angle_unit, time_unit, columns, system))
    return log.attitude(start_s, end_s, remove_mean, at_end)


def read_flight_track(
    path: str | os.PathLike[str],
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    remove_mean: bool = False,
    at_end: str = "hold",
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    system: int | None = None,
) -> Track:
    """The path flown in a log, in metres north, east and down from where the window starts.

    Motion faster than 0.1 Hz comes from the logged velocity, and slower motion from the logged
    position. The resets of the autopilot's own estimate are left out, and gaps are
    crossed in a straight line. It also reads GPX. If the log has latitude and longitude, the
    track's `origin_deg` says where it starts.

    Args:
        path, start_s, end_s, angle_unit, time_unit, system: as for `read_flight_log`, whose clock
            the track shares. A CSV file needs no attitude; its first row is then at 0 s.
        remove_mean: turn the track by the mean heading that `read_flight_log` then removes. It
            then has no `origin_deg`.
        at_end: as for `Track`.
        columns: for CSV, also the header of any of north, east, down, height, latitude, longitude,
            v_north, v_east and v_down.
    """
    options = Options(angle_unit, time_unit, columns, system, angles=bool(remove_mean), motion=True)
    log = Log(path, options)
    flown = log.flown(start_s, end_s, remove_mean)
    log.warn(flown.notes)
    return Track(flown.time_s, flown.position_m, at_end, origin_deg=flown.origin_deg)
