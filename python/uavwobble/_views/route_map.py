"""The flight from above."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .link_charts import EAST, NORTH, LinkHistory
from .panel import GREY, INK, Chart, QtCore, QtWidgets, curve, pen, pg, with_unit

_ROUTE, _BLOCKED = "#b8c0cc", "#d92d20"
_LEAST_M, _MOST_NAMED, _MOST_TRAILS = 20.0, 16, 8


class RouteMap(Chart):
    """Planned routes in grey, each UAV with its nose and its trail, and the stations."""

    def __init__(self) -> None:
        hint = "Grey is the planned route. The UAV's tip is its nose. The dashed line is the link, "
        super().__init__(
            "From above, with north up", f"{hint}and is red without a line of sight", "m"
        )
        self.routes, self.sight = curve(self.plot, pen(_ROUTE, 1)), curve(self.plot, pen(GREY))
        self.plot.setAntialiasing(True)
        self.uavs: list[_Marker] = []
        self.stations: list[_Marker] = []
        self._route_ids: list[int | None] = []
        #: The corners of the area of all routes, and then of the one in sight, as (north, east).
        self._planned = np.empty((0, 2))
        self._box = np.zeros((2, 2))

    def draw(
        self,
        uavs: Sequence[tuple[str, LinkHistory]],
        links: Sequence[LinkHistory],
        chosen: LinkHistory,
    ) -> None:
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
