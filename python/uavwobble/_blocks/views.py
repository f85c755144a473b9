"""The two windows, an estimator's answer and a channel's flight, and the block behind each."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakSet

import pmt
from gnuradio import gr

from .._base import checks
from .._model.scenario import Scenario
from .._optional import check_qt
from ..theory._prediction import Prediction
from .base import Block, message_values
from .reporter import ROUTE

_VIEWS: WeakSet[ViewBlock] = WeakSet()


def all_views(aliases: list[str]) -> bool:
    return set(aliases) <= {view.alias() for view in list(_VIEWS)}


class ViewBlock(Block, gr.basic_block):
    """Keeps the newest messages of one port for a panel, and has one port for the panel's requests.

    The handler only stores the message. It is unpacked in Qt's thread, when a frame is drawn. There
    is no lock, so neither a slow window nor a signal handler in mid-frame can hold up the stream.
    A subclass sets `_panel`, and imports its module only then, so that Qt is needed no sooner.
    """

    _panel: Any
    #: How many of the newest messages wait for the next frame.
    _kept = 1

    def __init__(self, name: str, takes: str, sends: str, title: str) -> None:
        gr.basic_block.__init__(self, name, None, None)
        self._waiting: deque[Any] = deque(maxlen=self._kept)
        self._title, self._stopped = str(title), False
        self._takes, self._sends = pmt.intern(takes), pmt.intern(sends)
        self.message_port_register_out(self._sends)
        self.message_port_register_in(self._takes)
        self.set_msg_handler(self._takes, self._on_message)
        _VIEWS.add(self)

    def qwidget(self) -> Any:
        """The PyQt5 widget. Show it, or add it to a layout."""
        return self._panel

    def set_title(self, title: str) -> None:
        self._title = str(title)

    def start(self) -> bool:
        self._stopped = False
        return True

    def stop(self) -> bool:
        self._stopped = True
        return True

    def _on_message(self, message: Any) -> None:
        self._waiting.append(message)

    def _arrived(self) -> list[Any]:
        """The messages since the last frame. Only then does a setter's new title reach Qt, too."""
        self._panel.title.setText(self._title)
        # A block's last message is sent as it stops, when no thread is left to deliver it.
        while self._stopped and self.nmsgs(self._takes):
            self._on_message(self.delete_head_nowait(self._takes))
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def _is_heard(self) -> bool:
        """Whether the output port is connected."""
        return not pmt.is_null(self.message_subscribers(self._sends))

    def _send(self, values: Mapping[str, Any]) -> None:
        self.message_port_pub(self._sends, pmt.to_pmt(dict(values)))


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
    for one in (one for one in given if not isinstance(one, Scenario)):
        raise TypeError(f"scenario must be None, a UAV Scenario or a list of them, not {one!r:.80}")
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

    _values: dict[str, Any] | None

    def __init__(
        self,
        scenario: Scenario | Sequence[Scenario] | None = None,
        seed: int = 0,
        uav: int = 0,
        title: str = "Coherence time",
    ) -> None:
        from .._views.coherence import CoherencePanel

        self._wanted = self._shown = _subject(scenario, seed, uav)
        #: The newest message, and its values once they are unpacked.
        self._message, self._values = None, None
        #: The estimator's elapsed time at the last change that it was not told of.
        self._changed_s = math.nan
        super().__init__("uavwobble_coherence_view", "results", "reset", title)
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

    @staticmethod
    def _check_dialog(fields: Mapping[str, Any]) -> None:
        _subject(fields["scenario"], fields["seed"], fields["uav"])
        check_qt("this view")

    def _restart(self) -> None:
        self._send({"reset": True})

    def _frame(self) -> Mapping[str, Any] | None:
        """Setters may run in any thread, so what they change reaches Qt only here."""
        self._panel.restart.setVisible(self._is_heard())
        for message in self._arrived():
            self._message, self._values = message, None
        if self._values is None and self._message is not None:
            try:
                self._values = dict(message_values(self._message))
            except (TypeError, ValueError):
                raise ValueError("its messages must be dicts") from None
        values, wanted = self._values, self._wanted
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
        swarm = enumerate(scenarios, uav)
        return [Prediction(one, *curve, seed, number, _THEORY_POINTS) for number, one in swarm]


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

    _kept = 2048

    def __init__(self, title: str = "Flight", span_s: float | None = None) -> None:
        from .._views.flight import FlightPanel

        self._span_s = _span(span_s)
        super().__init__("uavwobble_flight_view", "state", "control", title)
        self._panel = FlightPanel(self._frame, self._send)
        self._panel.title.setText(self._title)

    def set_span_s(self, span_s: float | None) -> None:
        with self._refusing():
            self._span_s = _span(span_s)

    @staticmethod
    def _check_dialog(fields: Mapping[str, Any]) -> None:
        _span(fields["span_s"])
        check_qt("this view")

    def _frame(self) -> Mapping[str, Any]:
        """Setters may run in any thread, so what they change reaches Qt only here."""
        self._panel.span_s = self._span_s
        return {"states": map(self._unpack, self._arrived()), "connected": self._is_heard()}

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
