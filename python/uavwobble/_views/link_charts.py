"""The Flight View's plots of links: against time and delay, close up, and from above."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .panel import (
    COLOURS,
    GREY,
    INK,
    Chart,
    QtCore,
    QtWidgets,
    Range,
    Values,
    curve,
    fitted,
    pen,
    pg,
    with_unit,
)

#: The columns of `LinkHistory.rows`. The last three are each followed by one for the highest value.
TIME, NORTH, EAST, HEIGHT, GAIN, DOPPLER, SNR, TERRAIN, SIGHT = range(9)
FADED, ROLL, PITCH = 9, 11, 13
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
    values += [state["flight_doppler_hz"] * on, state["snr_db"], state["terrain_m"], state["los"]]
    for series in decibels(faded), angles[:, 0], angles[:, 1]:
        values += [series.min(), series.max()]
    return np.array(values, float)


#: Links, each with its colour. The chosen one comes last, and so lies on top.
Drawn = Sequence[tuple[str, LinkHistory]]
_AXES = ("Roll", COLOURS[1]), ("Pitch", COLOURS[0]), ("Yaw", COLOURS[2])
_PATHS_DB = 40.0
_BLOCKED = "#d92d20"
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
        self.set_range("bottom", times, seconds)
        self.fit([r[:, self._column] for _, r in shown] + self.more(colour, rows), self._least)

    def more(self, colour: str, rows: Array) -> list[Array]:
        """Draws what the chosen link has beside its line, and gives the values that must show."""
        if self._band is None:
            return []
        low, high = rows[:, self._band], rows[:, self._band + 1]
        low = np.maximum(low, rows[:, self._column] - 20)  # deep fades would squeeze the rest
        self.draw_bands([(colour, rows[:, TIME], low, high)])
        return [low, high]


class HeightChart(TimeChart):
    """With the terrain under the chosen link's UAV, which is red where it blocks the link."""

    def __init__(self) -> None:
        hint = "Above the origin. Hills are brown, and red where they block the link"
        super().__init__("Height", hint, "m", HEIGHT, 10)

    def more(self, colour: str, rows: Array) -> list[Array]:
        times, ground = rows[:, TIME], rows[:, TERRAIN]
        floor = np.full(len(rows), np.nanmin(ground, initial=0) - 1e4)
        blocked = np.where(rows[:, SIGHT] == 0, ground, np.nan)
        self.draw_bands([("#8a6d3b", times, floor, ground), (_BLOCKED, times, floor, blocked)])
        return [ground]


class AttitudeChart(Chart):
    """Roll and pitch, as bands as wide as the wobble."""

    def __init__(self) -> None:
        super().__init__("Attitude", "Each band is as wide as the wobble", "°")
        self.value.setTextFormat(QtCore.Qt.RichText)

    def draw(self, history: LinkHistory, times: Range) -> None:
        rows, angles = history.since(times[0]), history.state["attitude_deg"]
        self.value.setText(_key([with_unit(a, "°", 0) for a in angles[:2]]) if angles else "")
        columns = (_AXES[0][1], ROLL), (_AXES[1][1], PITCH)
        bands = [(colour, rows[:, TIME], rows[:, k], rows[:, k + 1]) for colour, k in columns]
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
    parts = [(colour, f"{name} {text}") for (name, colour), text in zip(_AXES, texts) if text]
    return " &nbsp;".join(f'<span style="color: {colour}">{text}</span>' for colour, text in parts)


def _delay(nanoseconds: float) -> str:
    return f"{nanoseconds / 1e3:g} µs" if nanoseconds >= 1e3 else f"{nanoseconds:g} ns"


_ROUTE = "#b8c0cc"
_LEAST_M, _MOST_NAMED, _MOST_TRAILS = 20.0, 16, 8


class RouteMap(Chart):
    """Planned routes in grey, each UAV with its nose and its trail, and the stations."""

    def __init__(self) -> None:
        hint = "Grey is the planned route. The UAV's tip is its nose. The dashed line is the link, "
        hint += "and is red without a line of sight"
        super().__init__("From above, with north up", hint, "m")
        self.routes, self.sight = curve(self.plot, pen(_ROUTE, 1)), curve(self.plot, pen(GREY))
        self.plot.setAntialiasing(True)
        self.uavs: list[_Marker] = []
        self.stations: list[_Marker] = []
        self._route_ids: list[int | None] = []
        #: The corners of the area of all routes, and then of the one in sight, as (north, east).
        self._planned = np.empty((0, 2))
        self._box = np.zeros((2, 2))

    def draw(self, uavs: Drawn, links: Sequence[LinkHistory], chosen: LinkHistory) -> None:
        """`uavs` has a colour and a link for each. `chosen` is the link that is drawn."""
        self._draw_routes([history for _, history in uavs])
        trails = [(colour, *_trail(h)) for colour, h in uavs[:_MOST_TRAILS]]
        self.draw_lines(trails)
        named = 1 < len(uavs) <= _MOST_NAMED
        for marker, (colour, history) in zip(self._markers(self.uavs, len(uavs), _uav), uavs):
            state = history.state
            marker.put(state["position_m"], colour, str(state["uav"]) * named)
            marker.shape.setScale(1 if len(uavs) <= 2 * _MOST_NAMED else 0.55)
            marker.shape.setRotation(state["attitude_deg"][2])
        stations = {
            tuple(np.round(place[:2])): (place, history.state.get("station", "Station"))
            for history in links
            if (place := history.state["station_position_m"])
        }
        markers = self._markers(self.stations, len(stations), _station)
        for marker, (place, name) in zip(markers, stations.values()):
            marker.put(place, INK, name * (len(stations) <= _MOST_NAMED))
        state = chosen.state
        ends = [state["position_m"], state["station_position_m"]]
        north, east, _ = np.transpose(ends) if all(ends) else np.empty((3, 0))
        self.sight.setData(east, north, pen=pen(GREY if state["los"] else _BLOCKED, 1, dashed=True))
        places = [self._planned, *(np.c_[y, x] for _, x, y in trails)]
        places += [[history.state["position_m"][:2]] for _, history in uavs]
        self._frame(np.vstack([*places, *([place[:2]] for place, _ in stations.values())]))

    def _draw_routes(self, uavs: list[LinkHistory]) -> None:
        if (ids := [history.route_id for history in uavs]) == self._route_ids:
            return
        self._route_ids = ids
        routes = {h.route_id: h.route_m[:, :2] for h in uavs if h.route_m is not None}
        thin = 1 + len(routes) // 16
        parts = [np.vstack([r[::thin], r[-1], (np.nan, np.nan)]) for r in routes.values()]
        points = np.vstack([self._planned[:0], *parts])
        self.routes.setData(points[:, 1], points[:, 0])
        self._planned = _corners(points) if routes else points

    def _markers(self, markers: list[_Marker], count: int, shape: Any) -> list[_Marker]:
        markers += [_Marker(self.plot, shape()) for _ in range(count - len(markers))]
        while len(markers) > count:
            self.plot.removeItem(markers.pop())
        return markers

    def _frame(self, places: Array) -> None:
        """A metre is as long to the east as to the north."""
        low, high = _corners(places)
        size = np.maximum(high - low, _LEAST_M)
        margin = 0.03 * (held := self._box[1] - self._box[0])
        inside = (self._box[0] + margin <= low).all() and (high <= self._box[1] - margin).all()
        if not (inside and 0 < held.max() <= 2.5 * size.max()):
            room = 0.58 if len(self._planned) else 0.75
            reach = np.maximum(size * room, 0.1 * size.max())
            self._box = (low + high) / 2 + np.array([-reach, reach])
        view = self.plot.getViewBox()
        pixels = np.maximum([view.height(), view.width()], 1)
        reach = pixels * ((self._box[1] - self._box[0]) / pixels).max() / 2
        for side, middle, half in zip(("left", "bottom"), self._box.mean(axis=0), reach):
            self.set_range(side, (middle - half, middle + half), lambda m: with_unit(m, "m"))


class _Marker(QtWidgets.QGraphicsItemGroup):
    """A shape and a name, whose sizes are in pixels."""

    def __init__(self, canvas: Any, outline: Any) -> None:
        super().__init__()
        self.setFlag(self.ItemIgnoresTransformations)
        self.setZValue(10)
        self.shape = QtWidgets.QGraphicsPathItem(outline, self)
        self.shape.setPen(pen("w", 1.5))
        self.name = QtWidgets.QGraphicsSimpleTextItem(self)
        self.name.setBrush(pg.mkBrush(INK))
        self.name.setPos(9, 3)
        canvas.addItem(self, ignoreBounds=True)

    def put(self, place_m: Sequence[float], colour: str, name: str) -> None:
        self.setPos(place_m[1], place_m[0])
        self.shape.setBrush(pg.mkBrush(colour))
        self.name.setText(name)


def _trail(history: LinkHistory) -> tuple[Array, Array]:
    """East and north. On a route that repeats, it is the present round."""
    rows, state = history.rows, history.state
    if state["duration_s"] and state["reached_s"] < state["duration_s"]:
        rows = history.since(state["flight_time_s"] - state["reached_s"])
    return rows[:, EAST], rows[:, NORTH]


def _uav() -> Any:
    """A drop whose tip points up."""
    path = pg.QtGui.QPainterPath(QtCore.QPointF(0, -14))
    path.arcTo(QtCore.QRectF(-8, -8, 16, 16), 145, 250)
    path.closeSubpath()
    return path


def _station() -> Any:
    return pg.arrayToQPath(np.array([0.0, 8, -8, 0]), np.array([-10.0, 6, 6, -10]))


def _corners(places: Array) -> Array:
    return np.array([np.nanmin(places, axis=0), np.nanmax(places, axis=0)])
