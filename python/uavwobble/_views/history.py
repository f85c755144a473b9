"""What a Flight View remembers of one link's states. Its size is bounded."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.checks import Array

#: The columns of `LinkHistory.rows`. The last three are each followed by one for the highest value.
TIME, NORTH, EAST, HEIGHT, GAIN, DOPPLER, SNR, FADED, ROLL, PITCH = *range(8), 9, 11
_LOWS, _HIGHS, _COLUMNS = slice(FADED, None, 2), slice(FADED + 1, None, 2), PITCH + 2
_ROWS_A_SPAN, _MOST_ROWS = 200, 800
#: How much of the trace is kept.
CLOSE_UP_S = 1.0
_FLOOR_DB = -300.0
_NEEDED = "flight_time_s", "sample", "samp_rate", "uav", "trace_times_s", "path_gains", "snr_db"


class LinkHistory:
    """A link's past.

    Attributes:
        state: the newest.
        rows: oldest first. Each holds the last values of its stretch of time, and the extremes of
            the trace within it. A row of NaN stands where the flight has jumped.
        trace: rows of time, the gain's real and imaginary parts, and roll, pitch and yaw.
        route_m: (points, 3), or None.
        step_s: about how far the flight moves on from one state to the next.
    """

    def __init__(self) -> None:
        self.state: Mapping[str, Any] = {}
        self.rows, self.trace = np.empty((0, _COLUMNS)), np.empty((0, 6))
        self.route_m: Array | None = None
        self.route_id: int | None = None
        self.step_s = 0.0

    def add(self, state: Mapping[str, Any], span_s: float) -> None:
        """`span_s` is the length of the time axis. A state need not repeat a known route."""
        if missing := [key for key in _NEEDED if key not in state]:
            raise ValueError(f"a message has no {missing[0]}: connect a channel's state port")
        before, now_s = self.state or state, state["flight_time_s"]
        flown_s = now_s - before["flight_time_s"]
        played_s = (state["sample"] - before["sample"]) / state["samp_rate"]
        rows = self.rows[: len(self.rows) * (state["live"] == before["live"])]
        if not -1e-9 <= flown_s <= played_s + 1e-3:
            earlier = np.flatnonzero(rows[:, TIME] < now_s)
            rows = np.vstack([rows[: earlier.max(initial=-1) + 1], np.full(_COLUMNS, np.nan)])
            self.trace = self.trace[:0]
        elif flown_s > 0:
            self.step_s += (flown_s - self.step_s) / 4
        trace = _trace_of(state)
        row, stretch_s = _row_of(state, trace), span_s / _ROWS_A_SPAN
        # The row before the last has ended its stretch. The last one grows until it has, too.
        if len(rows) > 1 and (rows[-1, TIME] - rows[-2, TIME] < stretch_s or not flown_s):
            row[_LOWS] = np.fmin(row[_LOWS], rows[-1, _LOWS])
            row[_HIGHS] = np.fmax(row[_HIGHS], rows[-1, _HIGHS])
            rows = rows[:-1]
        self.rows, self.state = np.vstack([rows[1 - _MOST_ROWS :], row]), state
        if not state["enabled"]:
            self.trace = self.trace[:0]
        self.trace = np.vstack([self.trace[self.trace[:, 0] > now_s - CLOSE_UP_S], trace])
        if state["route_id"] is None or state.get("route_m") is not None:
            self.route_id = state["route_id"]
            self.route_m = None if self.route_id is None else np.reshape(state["route_m"], (-1, 3))

    def since(self, time_s: float) -> Array:
        """The rows from the last one before that time on."""
        return self.rows[np.flatnonzero(self.rows[:, TIME] < time_s).max(initial=0) :]

    @property
    def travels(self) -> bool:
        """Whether there is more to see than a hover."""
        state = self.state
        placed = state["station_position_m"] is not None or state["position_m"] is None
        return placed or state["live"] or bool(state["duration_s"]) or any(state["velocity_mps"])


def decibels(gains: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(gains).astype(float), 10 ** (_FLOOR_DB / 20)))


def _trace_of(state: Mapping[str, Any]) -> Array:
    gains, angles = np.asarray(state["trace_gains"]), state["trace_attitude_deg"]
    columns = state["trace_times_s"], gains.real, gains.imag, np.reshape(angles, (-1, 3))
    return np.column_stack(columns)


def _row_of(state: Mapping[str, Any], trace: Array) -> Array:
    """A bypass has the gain 1, and no Doppler shift."""
    on, unknown = state["enabled"], (math.nan,) * 3
    north, east, down = state["position_m"] or unknown
    faded = np.append(trace[:, 1] + 1j * trace[:, 2], np.sum(state["path_gains"]) if on else 1)
    angles = np.vstack([trace[:, 3:], state["attitude_deg"] or unknown])
    if state["attitude_deg"] is None or not on:  # without a trace, the wobble would alias
        angles[:] = math.nan
    values = [state["flight_time_s"], north, east, -down, max(state["gain_db"], _FLOOR_DB) * on]
    values += [state["flight_doppler_hz"] * on, state["snr_db"]]
    for series in decibels(faded), angles[:, 0], angles[:, 1]:
        values += [series.min(), series.max()]
    return np.array(values, float)
