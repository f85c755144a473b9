"""The Flight View's panel."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

from . import link_charts as charts
from .link_charts import LinkHistory, RouteMap
from .panel import COLOURS, Panel, QtCore, QtWidgets, Range, Values, label, pg, round_up, with_unit

_STEPS, _SHORTEST_S = 1000, 50.0


class Transport(QtWidgets.QWidget):
    """Sends the keys `paused` and `flight_time_s`, and shows what the channel then reports."""

    def __init__(self, send: Callable[[Values], None]) -> None:
        super().__init__(enabled=False)
        self._send, self._paused = send, False
        #: What the slider spans.
        self._length_s = _SHORTEST_S
        self.pause, self.restart = QtWidgets.QPushButton("Pause"), QtWidgets.QPushButton("Restart")
        self.pause.setToolTip("Hold the flight. The signal goes on, through a frozen channel")
        self.restart.setToolTip("Go back to the start of the flight")
        self.pause.clicked.connect(lambda: send({"paused": not self._paused}))
        self.restart.clicked.connect(lambda: send({"flight_time_s": 0.0}))
        self.slider = _Slider(QtCore.Qt.Horizontal, maximum=_STEPS, toolTip="Drag to seek")
        self.slider.setSingleStep(_STEPS // 100)
        self.slider.setPageStep(_STEPS // 10)
        self.slider.valueChanged.connect(self._moved)
        self.slider.sliderReleased.connect(self._seek)
        self._wanted: int | None = None
        self.clock = label(alignment=QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
        self.note = label("caption", visible=False)
        self.clock.setMinimumWidth(self.fontMetrics().width("000.0 s of 000.0 s"))
        self.note.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        for widget in (self.pause, self.restart, self.slider, self.note, self.clock):
            layout.addWidget(widget, widget in (self.slider, self.note))

    def _moved(self, value: int) -> None:
        self._wanted = value
        if not self.slider.isSliderDown():
            self._seek()

    def _seek(self) -> None:
        """While the slider is held, once a frame."""
        if self._wanted is not None:
            self._send({"flight_time_s": self._wanted / _STEPS * self._length_s})
        self._wanted = None

    def draw(self, state: Values, connected: bool) -> None:
        self._seek()
        self._paused, now_s = state["paused"], state["flight_time_s"]
        note = "A live flight cannot be wound back or forward." * state["live"]
        if not connected:
            note = "To pause and seek, connect this view's control port to the channel's."
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.slider.setVisible(not note)
        self.setEnabled(True)
        self.pause.setEnabled(connected)
        self.restart.setEnabled(not note)
        self.pause.setText("Resume" if self._paused else "Pause")
        clock = f"{now_s:.1f} s"
        if state["duration_s"]:
            self._length_s, now_s = state["duration_s"], state["reached_s"]
            clock = f"{now_s:.1f} s of {self._length_s:.1f} s"
        elif now_s > self._length_s and not self.slider.isSliderDown():
            self._length_s = round_up(now_s)
        self.clock.setText(clock)
        if not self.slider.isSliderDown():
            with QtCore.QSignalBlocker(self.slider):
                self.slider.setValue(round(_STEPS * now_s / self._length_s))


class _Slider(QtWidgets.QSlider):
    """A click goes to the place of the pointer, as in a media player."""

    def mousePressEvent(self, event: Any) -> None:
        if event.button() == QtCore.Qt.LeftButton:
            self.setSliderDown(True)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.isSliderDown():
            knob = self.style().pixelMetric(QtWidgets.QStyle.PM_SliderLength, None, self)
            self.setValue(round(_STEPS * (event.x() - knob / 2) / max(self.width() - knob, 1)))

    def mouseReleaseEvent(self, event: Any) -> None:
        self.setSliderDown(False)


_SIZE, _ANSWER_MS = (1080, 560), 250
_SPAN_S, _SHORTEST_SPAN_S = 30.0, 10.0
_FLIGHT, _CLOSE_UP = range(2)


class FlightPanel(Panel):
    """Draws the states of links. It also takes them while it is hidden, so its plots have no gap.

    Args:
        newest: gives a dict of "states", which have come since its last call, and of "connected",
            which is whether `send` reaches a channel. It may add "warnings".
        send: takes a control message.
    """

    frame_ms = 80

    def __init__(self, newest: Callable[[], Values | None], send: Callable[[Values], None]) -> None:
        super().__init__(newest)
        #: The length of the time axis. None fits the route.
        self.span_s: float | None = None
        self._send = send
        self.links: dict[Hashable, LinkHistory] = {}
        self._listed: list[tuple[Any, ...]] = []
        self._times: Range = 0.0, _SPAN_S
        #: The first route's duration. The axis keeps to it when the UAV is steered.
        self._route_s = 0.0
        #: The page that the view has opened by itself. None once the user has chosen one.
        self._own_page: int | None = _FLIGHT
        self.link = QtWidgets.QComboBox(toolTip="The link that the words and figures describe")
        self.link.setSizeAdjustPolicy(self.link.AdjustToContents)
        self.link.hide()
        self.tabs = QtWidgets.QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        for name in ("Route and link", "Wobble and fading"):
            self.tabs.addTab(name)
        self.add_head("No state has come from a channel yet.", (self.link, self.tabs), 2)
        self._pages, self.transport = self._make_pages(), Transport(self._order)
        self.tabs.currentChanged.connect(self._pages.setCurrentIndex)
        self.tabs.currentChanged.connect(lambda: self._timer.start(0))
        self.link.activated.connect(lambda: self.refresh())
        self.body.addWidget(self._pages, 1)
        self.body.addWidget(self.transport)
        self._pages.setVisible(False)
        self.grow(*_SIZE)
        self._timer.start(self.frame_ms)

    def _make_pages(self) -> Any:
        self.map, self.attitude = RouteMap(), charts.AttitudeChart()
        self.paths, self.close_paths = charts.PathsChart(), charts.PathsChart()
        self.wobble, self.fading = charts.WobbleChart(), charts.FadingChart()
        self.phasor = charts.PhasorChart()
        hint = "The line is the mean gain, with patterns and losses. The band is the fading"
        self.gain = charts.TimeChart("Gain", hint, "dB", charts.GAIN, 6, charts.FADED)
        hint = "Of the direct ray. Wobble and drift add to it"
        self.doppler = charts.TimeChart("Doppler shift", hint, "Hz", charts.DOPPLER, 10)
        hint = "The input's level times the mean gain, over the noise in the whole sample rate"
        self.snr = charts.TimeChart("SNR", hint, "dB", charts.SNR, 6)
        self.altitude = charts.HeightChart()
        flight = [[self.map], [self.paths, self.altitude, self.attitude]]
        flight.append([self.gain, self.doppler, self.snr])
        close_up = [[self.wobble, self.fading], [self.phasor, self.close_paths]]
        pages = QtWidgets.QStackedWidget()
        policy = pages.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        pages.setSizePolicy(policy)
        for stacks, widths in ((flight, (5, 4, 4)), (close_up, (9, 4))):
            pages.addWidget(page := QtWidgets.QWidget())
            layout = QtWidgets.QHBoxLayout(page)
            layout.setContentsMargins(0, 6, 0, 0)
            for stack, width in zip(stacks, widths):
                if len(stack) == 1:  # a layout would keep its room while it is hidden
                    layout.addWidget(stack[0], width)
                    continue
                layout.addLayout(column := QtWidgets.QVBoxLayout(), width)
                for chart in stack:
                    column.addWidget(chart, 1)
        return pages

    def _order(self, values: Values) -> None:
        """The answer is drawn soon, also where frames are rare."""
        self._send(values)
        if self._timer.remainingTime() > _ANSWER_MS:
            self._timer.start(_ANSWER_MS)

    def hideEvent(self, event: Any) -> None:
        """The timer goes on."""

    def draw(self, values: Values) -> list[str]:
        for state in values["states"]:
            self._take(state)
        if not self.links:
            return list(values.get("warnings", ()))
        links = self._list_links()
        first = self.link.currentIndex()
        chosen, page = links[first], self.tabs.currentIndex()
        if page == self._own_page:
            self._own_page = page = _FLIGHT if chosen.travels else _CLOSE_UP
            self.tabs.setCurrentIndex(page)
        else:
            self._own_page = None
        if self.isVisible():
            self._pages.setVisible(True)
            for chart in (self.altitude, self.attitude, self.wobble):  # a replay has no aircraft
                chart.setVisible(chosen.state["position_m"] is not None)
            self.headline.setText(_headline(chosen.state))
            self.detail.setText("  ".join(_facts(chosen.state, page == _CLOSE_UP)))
            self.transport.draw(chosen.state, values["connected"])
            (self._draw_flight if page == _FLIGHT else self._draw_close_up)(links, first)
        told = (text for history in links for text in history.state.get("warnings", ()))
        return [*values.get("warnings", ()), *dict.fromkeys(told)]

    def lacks_route(self, state: Values) -> bool:
        """Whether this state's `route_m` is needed."""
        history = self.links.get(_key(state))
        return state.get("route_id") != (history and history.route_id)

    def _take(self, state: Values) -> None:
        history = self.links.get(_key(state)) or LinkHistory()
        history.add(state, self._times[1] - self._times[0])
        self.links[_key(state)] = history

    def _list_links(self) -> list[LinkHistory]:
        links = [self.links[key] for key in sorted(self.links, key=_order)]
        if (listed := [(h.state["uav"], h.state.get("name")) for h in links]) != self._listed:
            self._listed, index = listed, max(self.link.currentIndex(), 0)
            counts, seen = Counter(uav for uav, _ in listed), Counter[Any]()
            self.link.clear()
            for number, (uav, name) in enumerate(listed):
                swatch = pg.QtGui.QPixmap(10, 10)
                swatch.fill(pg.mkColor(_colour(number)))
                name = name or f"UAV {uav}" + f", link {seen[uav]}" * (counts[uav] > 1)
                self.link.addItem(pg.QtGui.QIcon(swatch), name)
                seen[uav] += 1
            self.link.setCurrentIndex(min(index, len(links) - 1))
            self.link.setVisible(len(links) > 1)
        return links

    def _draw_flight(self, links: list[LinkHistory], number: int) -> None:
        chosen, others = links[number], _beside(number, len(links))
        drawn = [(_colour(n), links[n]) for n in (*others[::-1], number)]
        times, state = self._time_axis(chosen), chosen.state
        uavs: dict[Any, tuple[str, LinkHistory]] = {}
        for n in (number, *others, *range(len(links))):
            if links[n].state["position_m"] is not None:
                uavs.setdefault(links[n].state["uav"], (_colour(n), links[n]))
        self.map.setVisible(bool(uavs))
        if uavs:
            self.map.draw(list(uavs.values()), links, chosen)
        self.paths.draw(_colour(number), state)
        self.attitude.draw(chosen, times)
        heights = {history.state["uav"]: (colour, history) for colour, history in drawn}
        heights[state["uav"]] = heights.pop(state["uav"])
        self.altitude.draw(list(heights.values()), times)
        self.gain.draw(drawn, times)
        self.doppler.draw(drawn, times)
        self.snr.draw(drawn, times, _no_snr(state))

    def _draw_close_up(self, links: list[LinkHistory], number: int) -> None:
        chosen, colour = links[number], _colour(number)
        self.wobble.draw(chosen)
        uav = chosen.state["uav"]  # its other antennas fade beside it
        drawn = [n for n in _beside(number, len(links)) if links[n].state["uav"] == uav][-3:]
        self.fading.draw([(_colour(n), links[n]) for n in (*drawn, number)])
        self.phasor.draw(colour, chosen)
        self.close_paths.draw(colour, chosen.state)

    def _time_axis(self, history: LinkHistory) -> Range:
        """It moves on by a quarter at a time. A stream far above real time gets a longer one."""
        state, (start, end) = history.state, self._times
        now_s, span_s = state["flight_time_s"], self.span_s
        if span_s is None:
            self._route_s = self._route_s or state["duration_s"] or 0.0
            span_s = 1.02 * self._route_s or _SPAN_S
            span_s = max(span_s, _SHORTEST_SPAN_S, round_up(10 * history.step_s + 1))
        if not (start <= now_s <= end and math.isclose(end - start, span_s)):
            start = max(math.ceil(4 * now_s / span_s) / 4 - 1, 0) * span_s
            self._times = start, start + span_s
        return self._times


def _key(state: Values) -> Hashable:
    return state.get("channel"), state.get("link")


def _order(key: Any) -> tuple[int, str, int]:
    """Blocks' names end in a count."""
    return len(str(key[0])), str(key[0]), key[1] or 0


def _beside(number: int, count: int) -> list[int]:
    """The links that are drawn with this one. Each has another colour."""
    first = number - number % len(COLOURS)
    return [n for n in range(count)[first : first + len(COLOURS)] if n != number]


def _colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def _headline(state: Values) -> str:
    if state["position_m"] is None:
        text = "Replayed paths"
    elif (distance_m := state["distance_m"]) is not None:
        far = f"{distance_m:.0f} m" if distance_m < 1e4 else f"{distance_m / 1e3:.1f} km"
        text = f"{far} from {state.get('station', 'the station')}"
        if state["diffraction_db"] and not state["los"]:
            hidden = "Below the horizon" if state["terrain_m"] is None else "Behind hills"
            text = f"{hidden}, {text}"
    else:
        text = "In flight" if math.hypot(*state["velocity_mps"]) >= 0.05 else "Hovering"
    modes = ["live"] * state["live"] + ["paused"] * state["paused"]
    modes += ["bypassed"] * (not state["enabled"])
    return f"{text} ({', '.join(modes)})" if modes else text


def _facts(state: Values, with_levels: bool) -> list[str]:
    facts = []
    if state["position_m"] is not None:
        if (speed := math.hypot(*state["velocity_mps"])) >= 0.05:
            heading = round(state["attitude_deg"][2]) % 360
            facts.append(f"Speed {speed:.1f} m/s, nose at {heading}°.")
        facts.append(f"Elevation {with_unit(state['elevation_deg'], '°', 0)}.")
    if state["path_loss_db"]:
        sight = "with" if state["los"] else "without"
        facts.append(f"Path loss {state['path_loss_db']:.1f} dB, {sight} a line of sight.")
    if state["diffraction_db"] >= 0.05:
        facts.append(f"The ground takes {state['diffraction_db']:.1f} dB.")
    if with_levels and state["enabled"]:
        facts.append(f"Mean gain {with_unit(state['gain_db'], 'dB', 1)}.")
        if state["snr_db"] is not None:
            facts.append(f"SNR {with_unit(state['snr_db'], 'dB', 1)}.")
    return facts


def _no_snr(state: Values) -> str:
    if not state["enabled"]:
        return "A bypass adds no noise."
    return "The channel adds no noise." if state["noise_dbfs"] is None else "The input is silent."
