"""Received power along a flight."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ..._base.checks import Array
from .log import Log
from .options import Options


def read_power(
    path: str | os.PathLike[str],
    power: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    system: int | None = None,
) -> tuple[Array, Array]:
    """Rising times in s, on the clock of the same window's track, and the power in dB or dBm.

    Readings in a gap of the position are left out, as are those that say "unknown".

    Args:
        power: for CSV, the column's header. Without it, the column is found by its name; in an
            EdgeTX log it is the aircraft's active antenna, at the most used transmit power. For a
            .tlog, "rssi" (the default) is the ground radio and "remrssi" the aircraft's.
        path, start_s, end_s, time_unit, columns, system: as for `read_flight_track`.
    """
    if not isinstance(power, str | None):
        raise TypeError(f"power must be the name of a column, not {power!r:.80}")
    options = Options(None, time_unit, columns, system, False, True, power or "")
    return Log(path, options).power(start_s, end_s)
