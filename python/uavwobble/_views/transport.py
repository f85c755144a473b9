"""Pause, restart and seek."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .chart import round_up
from .panel import QtCore, QtWidgets, Values, label

_STEPS, _SHORTEST_S = 1000, 50.0


class Transport(QtWidgets.QWidget):
    """Sends the keys `paused` and `flight_time_s`, and shows what the channel then reports."""

    def __init__(self, send: Callable[[Values], None]) -> None:
        super().__init__()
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
        self.clock, self.note = label(), label("caption")
        self.clock.setAlignment(QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
        self.clock.setMinimumWidth(self.fontMetrics().width("000.0 s of 000.0 s"))
        self.note.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        for widget in (self.pause, self.restart, self.slider, self.note, self.clock):
            layout.addWidget(widget, widget in (self.slider, self.note))
        self.note.hide()
        self.setEnabled(False)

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
