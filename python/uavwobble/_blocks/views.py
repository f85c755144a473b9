"""The two windows: an estimator's answer, and a channel's flight."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pmt

from .._base import checks
from .._model.scenario import Scenario
from .._optional import check_qt
from ..theory._prediction import Prediction
from .reporter import ROUTE
from .view import ViewBlock

_THEORY_POINTS = 200
_MIXED = (
    "the scenario has changed, but the mean still holds samples of the old one. "
    "Connect this view's reset port to the estimator's"
)


class _Subject(NamedTuple):
    """Whose theory is shown. No scenarios is none."""

    scenarios: tuple[Scenario, ...]
    seed: int
    uav: int


def _subject(scenario: Any, seed: int, uav: int) -> _Subject:
    given = scenario if isinstance(scenario, list | tuple) else [scenario] * (scenario is not None)
    for one in given:
        if not isinstance(one, Scenario):
            raise TypeError(
                f"scenario must be None, a UAV Scenario or a list of them, not {one!r:.80}"
            )
    return _Subject(tuple(given), checks.whole("seed", seed), checks.whole("uav", uav))


class coherence_view(ViewBlock):
    """A Qt view of an estimator's results: the coherence time in words, the ACF, and any warning.

    Connect the "results" port of `acf_estimator` or `correlation_estimator` to the port of that
    name. A swarm also gets each UAV's time, and its matrix as a heat map. The port "reset" sends a
    message when the scenario, seed or UAV number changes, or "Start afresh" is pressed: connect it
    to the estimator's. The view needs PyQt5, pyqtgraph and a `QApplication`.

    Args:
        scenario: the channel's, to show theory. For a swarm, one for all or a list.
        seed: the channel's. Theory over time is that of this one flight.
        uav: the channel's `uav`, or a swarm's `first_uav`.
        title: stands above the answer.
    """

    def __init__(
        self,
        scenario: Scenario | Sequence[Scenario] | None = None,
        seed: int = 0,
        uav: int = 0,
        title: str = "Coherence time",
    ) -> None:
        from .._views.coherence import CoherencePanel

        self._wanted = self._shown = _subject(scenario, seed, uav)
        self._title = str(title)
        #: The estimator's elapsed time at the last change that it was not told of.
        self._changed_s = math.nan
        super().__init__("uavwobble_coherence_view", "results", "reset")
        self._panel = CoherencePanel(self._frame, self._predictions, self._restart)
        self._panel.title.setText(self._title)

    def set_scenario(self, scenario: Scenario | Sequence[Scenario] | None) -> None:
        with self._refusing():
            self._wanted = _subject(scenario, *self._wanted[1:])

    def set_seed(self, seed: int) -> None:
        with self._refusing():
            self._wanted = self._wanted._replace(seed=checks.whole("seed", seed))

    def set_uav(self, uav: int) -> None:
        with self._refusing():
            self._wanted = self._wanted._replace(uav=checks.whole("uav", uav))

    def set_title(self, title: str) -> None:
        self._title = str(title)

    @staticmethod
    def _check_dialog(fields: Mapping[str, Any]) -> None:
        _subject(fields["scenario"], fields["seed"], fields["uav"])
        check_qt("this view")

    def _restart(self) -> None:
        self._send({"reset": True})

    def _frame(self) -> Mapping[str, Any] | None:
        """Setters may run in any thread, so what they change reaches Qt only here."""
        self._panel.title.setText(self._title)
        self._panel.restart.setVisible(self._is_heard())
        values, wanted = self._newest(), self._wanted
        elapsed_s = values.get("elapsed_s", 0) if values else 0
        if wanted != self._shown:
            self._restart()
            self._changed_s = elapsed_s if elapsed_s and not self._is_heard() else math.nan
        self._shown = wanted
        if values and 0 <= elapsed_s - self._changed_s < (values.get("window_s") or math.inf):
            return {**values, "warnings": [*values["warnings"], _MIXED]}
        self._changed_s = math.nan
        return values

    def _predictions(self, values: Mapping[str, Any], span_s: float) -> list[Prediction]:
        scenarios, seed, uav = self._shown
        streams = 1 if isinstance(values["status"], str) else len(values["status"])
        if len(scenarios) == 1:
            scenarios *= streams
        elif streams == 1 and uav < len(scenarios):  # as a channel picks from a swarm
            scenarios = (scenarios[uav],)
        elif scenarios and len(scenarios) != streams:
            asked = f"UAV number is {uav}" if streams == 1 else f"estimator has {streams} streams"
            raise ValueError(f"the scenario describes {len(scenarios)} UAVs, but the {asked}")
        curve = span_s, values["threshold"], values["average"], values["anchor_s"]
        return [
            Prediction(scenario, *curve, seed, uav + i, _THEORY_POINTS)
            for i, scenario in enumerate(scenarios)
        ]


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
