"""The Flight View's plots of links: against the flight's time, against delay, and close up."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .panel import COLOURS, INK, Chart, QtCore, QtWidgets, Range, Values, fitted, pen, pg, with_unit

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


#: Links, each with its colour. The chosen one comes last, and so lies on top.
Drawn = Sequence[tuple[str, LinkHistory]]
_AXES = ("Roll", COLOURS[1]), ("Pitch", COLOURS[0]), ("Yaw", COLOURS[2])
_PATHS_DB = 40.0
_BYPASS = "A bypass passes the signal unchanged."


def seconds(value: float) -> str:
    return with_unit(value, "s")


class TimeChart(Chart):
    """One column of the links' histories, and perhaps the chosen link's extremes as a band."""

    def __init__(
        self, name: str, hint: str, unit: str, column: int, least: float, band: int | None = None
    ) -> None:
        super().__init__(name, hint, unit)
        self._unit, self._column, self._least, self._band = unit, column, least, band
        #: A dot at the present value. Its size is in pixels.
        self.now = QtWidgets.QGraphicsEllipseItem(-4, -4, 8, 8)
        self.now.setFlag(self.now.ItemIgnoresTransformations)
        self.now.setPen(pen("w", 1))
        self.now.setZValue(10)
        self.plot.addItem(self.now)
        self.plot.setAntialiasing(True)

    def draw(self, drawn: Drawn, times: Range, unknown: str = "") -> None:
        """`unknown` is why the chosen link has no value, if it has none."""
        shown = [(colour, history.since(times[0])) for colour, history in drawn]
        (colour, rows), now = shown[-1], drawn[-1][1].rows[-1, self._column]
        self.value.setText("" if math.isnan(now) else with_unit(now, self._unit, 1))
        self.say(unknown if np.isnan(rows[:, self._column]).all() else "")
        self.draw_lines([(c, r[:, TIME], r[:, self._column]) for c, r in shown])
        self.now.setVisible(not math.isnan(now))
        self.now.setPos(rows[-1, TIME], np.nan_to_num(now))
        self.now.setBrush(pg.mkBrush(colour))
        values = [r[:, self._column] for _, r in shown]
        if self._band is not None:
            low, high = rows[:, self._band], rows[:, self._band + 1]
            low = np.maximum(low, rows[:, self._column] - 20)  # deep fades would squeeze the rest
            self.draw_bands([(colour, rows[:, TIME], low, high)])
            values += [low, high]
        self.set_range("bottom", times, seconds)
        self.fit(values, self._least)


class AttitudeChart(Chart):
    """Roll and pitch, as bands as wide as the wobble."""

    def __init__(self) -> None:
        super().__init__("Attitude", "Each band is as wide as the wobble", "°")
        self.value.setTextFormat(QtCore.Qt.RichText)

    def draw(self, history: LinkHistory, times: Range) -> None:
        rows, angles = history.since(times[0]), history.state["attitude_deg"]
        self.value.setText(_key([with_unit(a, "°", 0) for a in angles[:2]]) if angles else "")
        bands = [
            (colour, rows[:, TIME], rows[:, column], rows[:, column + 1])
            for (_, colour), column in zip(_AXES, (ROLL, PITCH))
        ]
        self.draw_bands(bands)
        self.draw_lines([(colour, x, (low + high) / 2) for colour, x, low, high in bands], 1)
        self.set_range("bottom", times, seconds)
        self.fit([rows[:, ROLL:]], 4)


class PathsChart(Chart):
    """Each path's power, against its delay after the first."""

    def __init__(self) -> None:
        super().__init__("Paths", "Each path's power now, against its delay after the first", "dB")
        self.dots = pg.ScatterPlotItem(size=6, pen=None)
        self.plot.addItem(self.dots)

    def draw(self, colour: str, state: Values) -> None:
        gains, delays = np.asarray(state["path_gains"]), np.asarray(state["path_delays_s"])
        if not state["enabled"]:
            gains, delays = np.ones(1), np.zeros(1)
        if gains.any():
            gains, delays = gains[gains != 0], delays[gains != 0]
        power, delays = decibels(gains), 1e9 * (delays - delays.min())
        weights = 10 ** ((power - power.max()) / 10)
        spread = math.sqrt(np.cov(delays, aweights=weights, ddof=0))
        text = f"{_delay(float(f'{spread:.2g}'))} RMS spread" if spread >= 0.1 else "flat"
        self.value.setText(f"{len(gains)}, {text}")
        self.fit([[power.max() + 3, max(power.min() - 6, power.max() - _PATHS_DB)]], 25)
        floor = self.ranges["left"][0]
        longest = max(delays.max(), 10.0)
        if not longest < (end := self.ranges.get("bottom", (0, 0))[1]) < 3 * longest:
            end = fitted(None, 0, longest, 0)[1]
        self.set_range("bottom", (-0.04 * end, end), _delay)
        delays, power = delays[power > floor], power[power > floor]
        stems = np.c_[np.full(len(power), floor), power, np.full(len(power), np.nan)]
        self.draw_lines([(colour, np.repeat(delays, 3), stems.ravel())], 1)
        self.dots.setData(delays, power, brush=colour)


class CloseUp(Chart):
    """The last second of the flight."""

    def show_traces(self, lines: list[tuple[str, Array, Array]], least: float) -> None:
        self.draw_lines(lines, 1)
        self.set_range("bottom", (-CLOSE_UP_S, 0), lambda s: seconds(s) if s else "now")
        self.fit([values for *_, values in lines], least)


class WobbleChart(CloseUp):
    def __init__(self) -> None:
        hint = "The attitude over the last second, and its swing there. Yaw is about the heading"
        super().__init__("Wobble", hint, "°")
        self.value.setTextFormat(QtCore.Qt.RichText)

    def draw(self, history: LinkHistory) -> None:
        self.say("" if history.state["enabled"] else _BYPASS)
        angles = np.unwrap(history.trace[:, 3:], period=360, axis=0).T
        if angles.size and np.abs(angles[2]).max() > 10:  # the heading would dwarf the wobble
            angles[2] -= angles[2].mean()
        swings = [f"±{np.ptp(a) / 2:.1f}°" if a.any() else "" for a in angles]
        self.value.setText(_key(swings) or "none" * history.state["enabled"])
        shown = [axis for axis, swing in enumerate(swings) if swing] or [1]
        ago = history.trace[:, 0] - history.state["flight_time_s"]
        self.show_traces([(_AXES[axis][1], ago, angles[axis]) for axis in shown], 1)


class FadingChart(CloseUp):
    def __init__(self) -> None:
        super().__init__("Fading", "The gain over the last second, and its range there", "dB")

    def draw(self, drawn: Drawn) -> None:
        state, lines = drawn[-1][1].state, []
        for colour, history in drawn:
            times, real, imaginary = history.trace[:, :3].T
            level = decibels(real + 1j * imaginary)
            floor = level.max(initial=-300) - 40
            lines.append((colour, times - state["flight_time_s"], np.maximum(level, floor)))
        ends = [with_unit(end(level), "dB", 1) for end in (np.min, np.max) if len(level)]
        self.value.setText(" to ".join(ends))
        self.say("" if state["enabled"] else _BYPASS)
        self.show_traces(lines, 2)


class PhasorChart(Chart):
    """The trace in the complex plane, which shows how far the phase swings. 1 is the mean gain."""

    def __init__(self) -> None:
        hint = "The gain over the last second, as I and Q. The circle is the mean gain"
        super().__init__("Gain in the complex plane", hint, "")
        self.dots = pg.ScatterPlotItem(size=3, pen=None)
        self.plot.addItem(self.dots)
        turn = np.linspace(0, math.tau, 65)
        self.draw_lines([(f"{INK}60", np.cos(turn), np.sin(turn))], 1)

    def draw(self, colour: str, history: LinkHistory) -> None:
        points = history.trace[:, 1:3] / 10 ** (history.rows[-1, GAIN] / 20)
        self.dots.setData(*points.T, brush=colour)
        view = self.plot.getViewBox()
        pixels = np.maximum([view.height(), view.width()], 1)
        reach = 1.6 if np.abs(points).max(initial=0) < 1.6 else 2.8
        for side, half in zip(("left", "bottom"), reach * pixels / pixels.min()):
            self.set_range(side, (-half, half), lambda tick: with_unit(tick, ""))


def _key(texts: list[str]) -> str:
    """Each axis with its text, in the colour of its curve."""
    parts = (
        f'<span style="color: {colour}">{name} {text}</span>'
        for (name, colour), text in zip(_AXES, texts)
        if text
    )
    return " &nbsp;".join(parts)


def _delay(nanoseconds: float) -> str:
    return f"{nanoseconds / 1e3:g} µs" if nanoseconds >= 1e3 else f"{nanoseconds:g} ns"
