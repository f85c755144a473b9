"""The window that shows a channel's flight."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any

import pmt

from .._base import checks
from .._optional import check_qt
from .reporter import ROUTE
from .view import ViewBlock

_MOST_WAITING = 2048
_SPAN = checks.Limit(0.1, 1e6, "s")


def _span(span_s: float | None) -> float | None:
    return None if span_s is None else checks.number("span_s", span_s, _SPAN)


class flight_view(ViewBlock):
    """A Qt view of a channel: the route from above, height and attitude, the paths, and gain,
    Doppler shift and SNR against time. Of a hover it shows the wobble and the fading.

    Connect the "state" port of one channel block, or of several, to the port of that name. The port
    "control" sends pause, restart and seek: connect it to the channel's. The view needs PyQt5,
    pyqtgraph and a `QApplication`.

    Args:
        title: stands above the plots.
        span_s: the length of the time axis. None fits the route, or else is 30 s.
    """

    def __init__(self, title: str = "Flight", span_s: float | None = None) -> None:
        from .._views.flight import FlightPanel

        self._title, self._span_s = str(title), _span(span_s)
        self._waiting: deque[Any] = deque(maxlen=_MOST_WAITING)
        super().__init__("uavwobble_flight_view", "state", "control")
        self._panel = FlightPanel(self._frame, self._send)
        self._panel.title.setText(self._title)

    def set_title(self, title: str) -> None:
        self._title = str(title)

    def set_span_s(self, span_s: float | None) -> None:
        with self._refusing():
            self._span_s = _span(span_s)

    @staticmethod
    def _check_dialog(fields: Mapping[str, Any]) -> None:
        _span(fields["span_s"])
        check_qt("this view")

    def _on_message(self, message: Any) -> None:
        self._waiting.append(message)

    def _frame(self) -> Mapping[str, Any]:
        """Setters may run in any thread, so what they change reaches Qt only here."""
        self._panel.title.setText(self._title)
        self._panel.span_s = self._span_s
        self._take_last()
        states = (self._unpack(self._waiting.popleft()) for _ in range(len(self._waiting)))
        return {"states": states, "connected": self._is_heard()}

    def _unpack(self, message: Any) -> dict[str, Any]:
        """A route is long, and is unpacked only if the panel lacks it."""
        state, route = {}, pmt.PMT_NIL
        try:
            while not pmt.is_null(message):
                item, message = pmt.car(message), pmt.cdr(message)
                if pmt.eq(key := pmt.car(item), ROUTE):
                    route = pmt.cdr(item)
                else:
                    state[pmt.symbol_to_string(key)] = pmt.to_python(pmt.cdr(item))
        except (TypeError, ValueError, RuntimeError):
            raise ValueError("its messages must be dicts") from None
        if self._panel.lacks_route(state):
            state["route_m"] = pmt.to_python(route)
        return state
