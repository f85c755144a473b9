"""The Coherence View's panel: the answer in words, the ACF, and a swarm's times and matrix."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Array
from .._estimator import Estimate
from .._estimator.readout import NEVER_FALLS, OK, WAITING
from .._model.scenario import is_papers
from ..theory._prediction import Forecaster, Prediction
from .panel import (
    CENTRED,
    COLOURS,
    GREY,
    INK,
    RICH,
    Panel,
    QtCore,
    QtWidgets,
    Values,
    band,
    band_path,
    curve,
    label,
    pen,
    pg,
    plot,
    round_up,
)

#: What the dialogs call the arguments that an estimator's warnings name.
_FIELDS = {
    "max_lag_s": "Longest lag",
    "samp_rate": "Sample rate",
    "delay_samples": "Delay",
    "anchor_s": "Anchor t",
    "epoch_s": "Epoch",
    "detrend": "Detrend",
    "as reference": "to the Reference input",
}


def time_unit(seconds: float) -> tuple[float, str]:
    """The factor from seconds to the unit that suits this time, and that unit."""
    return (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")


def duration(seconds: float) -> str:
    """To three digits."""
    rounded = float(f"{seconds:.3g}")
    scale, unit = time_unit(rounded)
    return f"{rounded * scale:g} {unit}"


def answer(found: Estimate) -> str:
    """As in "651 µs ± 9 µs". The time has the digits that its standard error leaves sure."""
    if found.status == NEVER_FALLS:
        return f"over {duration(found.longest_lag_s)}: raise Longest lag"
    if found.status != OK:
        return "waiting" if found.status == WAITING else "not resolved"
    scale, unit = time_unit(found.coherence_time_s)
    time, error = found.coherence_time_s * scale, found.error_s * scale
    if not math.isfinite(error):
        return duration(found.coherence_time_s)
    # The error has one digit, or two if it starts with 1 or 2. The time has four at most.
    decimals = min(-math.floor(math.log10(max(error, 1e-9) / 3)), 3 - math.floor(math.log10(time)))
    decimals = max(decimals, 0)
    return f"{time:.{decimals}f} {unit} ± {max(error, 10**-decimals):.{decimals}f} {unit}"


def with_field_names(warning: str) -> str:
    return re.sub(rf"\b({'|'.join(_FIELDS)})\b", lambda key: _FIELDS[key[0]], warning)


_POINTS = 400
_SWARM_SIZE = 1040, 580
_NEEDED = "status", "lags_s", "acf", "acf_error", "threshold", "average", "anchor_s", "warnings"


class CoherencePanel(Panel):
    """Draws the `results` of either estimator.

    Args:
        predict: for the results and the longest lag on the axis, what theory is asked for each
            stream; or nothing. It may raise a ValueError that says why there is no theory.
        restart: is called by the button "Start afresh".
    """

    def __init__(
        self,
        newest: Callable[[], Values | None],
        predict: Callable[[Values, float], list[Prediction]],
        restart: Callable[[], None],
    ) -> None:
        super().__init__(newest)
        self._predict, self._forecaster = predict, Forecaster()
        self._span_s = self._zoom_s = math.inf
        self._drawn: tuple[Any, ...] = (None,)
        self.all_lags = QtWidgets.QCheckBox("All lags", toolTip="Do not zoom in on the fall")
        self.restart = QtWidgets.QPushButton("Start afresh", toolTip="Forget all samples so far")
        self.restart.clicked.connect(lambda: restart())
        tools = self.all_lags, self.restart
        self.add_head("No results have come from an estimator yet.", tools, 1)

        self.plot = plot("Lag", "|ACF|")
        self.plot.setRange(xRange=(0, 1), yRange=(-0.03, 1.05), padding=0)
        self.plot.getAxis("left").setTicks([[(k / 5, f"{k / 5:g}") for k in range(6)]])
        self.threshold = pg.InfiniteLine(0.5, 0, pen(GREY, 1, dashed=True))
        self.plot.addItem(self.threshold)
        self.key = label("caption", textFormat=RICH, alignment=CENTRED, minimumWidth=1)
        self.traces: list[_Trace] = []
        self.table, self.heat_map = _Times(), _HeatMap()
        plots = QtWidgets.QGridLayout()
        plots.addWidget(self.plot, 0, 0, 2, 1)
        plots.addWidget(self.table, 0, 1)
        plots.addWidget(self.heat_map, 1, 1)
        plots.addWidget(self.key, 2, 0, 1, 2)
        plots.setHorizontalSpacing(16)
        plots.setColumnStretch(0, 1)
        plots.setRowStretch(1, 1)
        self.table.hide()
        self.body.addLayout(plots, 1)

    def draw(self, values: Values) -> list[str]:
        found = _estimates(values)
        warnings = [with_field_names(text) for text in values["warnings"]]
        self._span_s = self._span(found)
        try:
            asked = self._forecaster.ask(self._predict(values, self._span_s))
        except ValueError as error:
            asked = []
            warnings.append(f"no theory: {error}")
        warnings += [f"no theory: {text}" for text in {p.failure for p in asked} if text]
        # Each stream's curve is drawn, or else those of the rows that are in sight in the table.
        top = self.table.rowAt(self.table.rowHeight(0) // 2)
        first = max(min(top, len(found) - len(COLOURS)), 0)
        state = values, self._span_s, first, [(id(p), p.settled) for p in asked]
        if state[0] is not self._drawn[0] or state[1:] != self._drawn[1:]:
            self._draw_words(values, found, asked)
            self._draw_curves(values["threshold"], found, asked, first)
            self._drawn = state
        return warnings

    def _span(self, found: list[Estimate]) -> float:
        """The lag at the end of the axis. It closes in on an early fall, and then holds still."""
        longest = float(found[0].lags_s[-1])
        times = [one.coherence_time_s for one in found if not math.isnan(one.coherence_time_s)]
        if times and not 2 < min(self._zoom_s, longest) / max(times) < 16:
            self._zoom_s = round_up(min(4 * max(times), longest))
        return longest if self.all_lags.isChecked() else min(self._zoom_s, longest)

    def _draw_words(self, values: Values, found: list[Estimate], asked: list[Prediction]) -> None:
        theory = [_theory_text(prediction) for prediction in asked]
        swarm = len(found) > 1
        self.table.setVisible(swarm)
        self.heat_map.setVisible(swarm)
        notes = [f"Theory: {theory[0]}."] if theory and not swarm else []
        if swarm:
            self.grow(*_SWARM_SIZE)
            self.headline.setText(_range_text(found))
            self.table.fill([answer(one) for one in found], theory)
            self.heat_map.fill(np.abs(values["matrix"]).reshape(len(found), -1))
            if math.isfinite(cross := values["max_off_diagonal"]):
                notes.append(f"Largest |R| between UAVs, at any lag: {cross:.2f}.")
        else:
            self.headline.setText(answer(found[0]))
        notes += ["It is the paper's model."] * any(is_papers(p.scenario) for p in asked)
        over = "epochs" if values["average"] == "epochs" else "time"
        seconds = min(values["elapsed_s"], values["window_s"] or math.inf)
        notes.append(f"Mean over {over}, from {duration(seconds) if seconds else '0 s'} of signal.")
        self.detail.setText("  ".join(notes))

    def _draw_curves(
        self, threshold: float, found: list[Estimate], asked: list[Prediction], first: int
    ) -> None:
        scale, unit = time_unit(self._span_s / 2)
        self.plot.getAxis("bottom").setLabel(f"Lag ({unit})", color=INK)
        self.plot.setXRange(0, self._span_s * scale, padding=0.025)
        self.threshold.setValue(threshold)
        count = min(len(found), len(COLOURS))
        self.traces += [_Trace(self.plot, colour) for colour in COLOURS[len(self.traces) : count]]
        for trace in self.traces:
            trace.clear()
        for i in range(first, first + count):
            trace = self.traces[i % len(COLOURS)]
            trace.measure(found[i], threshold, self._span_s, scale)
            if asked and asked[i].answered:
                trace.theory.setData(asked[i].lags_s * scale, np.abs(asked[i].answer[0]))
        colour = COLOURS[0] if count == 1 else GREY
        key = [(colour, "━", "Measured"), (f"#50{colour[1:]}", "█", "± 2 standard errors")]
        key += [(INK, "╍", "Theory")] * bool(asked) + [(GREY, "┄", f"Threshold {threshold:g}")]
        marks = (f'<span style="color: {ink}">{mark}</span> {text}' for ink, mark, text in key)
        self.key.setText(" &nbsp; ".join(marks))


class _Trace:
    """One stream in the plot: |ACF|, its error band, a dot at the coherence time, and theory."""

    def __init__(self, canvas: Any, colour: str) -> None:
        self.band = band(canvas)
        self.band.setBrush(pg.mkBrush(f"{colour}40"))
        self.measured = curve(canvas, pen(colour, 3))
        self.theory = curve(canvas, pen(INK, 1.5, dashed=True))
        self.dot = pg.ScatterPlotItem(size=10, pen=pen("w", 1), brush=colour)
        canvas.addItem(self.dot)

    def clear(self) -> None:
        self.band.setPath(pg.QtGui.QPainterPath())
        for item in (self.measured, self.theory, self.dot):
            item.setData([], [])

    def measure(self, found: Estimate, threshold: float, span_s: float, scale: float) -> None:
        count = min(int(np.searchsorted(found.lags_s, span_s)) + 1, len(found.lags_s))
        # The lags crowd near 0, where many would fall on one pixel.
        even = np.searchsorted(found.lags_s[: count - 1], np.linspace(0, span_s, _POINTS))
        used = np.unique(even)
        lags, size = found.lags_s[used] * scale, np.abs(found.acf[used])
        self.measured.setData(lags, size)
        spread = 2 * found.acf_error[used]
        self.band.setPath(band_path(lags, size - spread, size + spread))
        if found.status == OK:
            self.dot.setData([found.coherence_time_s * scale], [threshold])


class _Times(QtWidgets.QTableWidget):
    """A row for each UAV, in the colour of its curve."""

    def __init__(self) -> None:
        super().__init__(0, 3, showGrid=False, wordWrap=False, editTriggers=self.NoEditTriggers)
        self.setHorizontalHeaderLabels(["UAV", "Measured", "Theory"])
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setDefaultAlignment(QtCore.Qt.AlignLeft)
        self.horizontalHeader().setStretchLastSection(True)
        self.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarAlwaysOff)

    def fill(self, measured: list[str], theory: list[str]) -> None:
        if self.rowCount() != len(measured):
            self.setRowCount(len(measured))
            for row in range(len(measured)):
                for column, text in enumerate((f"● {row}", "", "")):
                    self.setItem(row, column, QtWidgets.QTableWidgetItem(text))
                self.item(row, 0).setForeground(pg.mkColor(COLOURS[row % len(COLOURS)]))
            rows = min(len(measured), len(COLOURS))
            self.setFixedHeight(self.horizontalHeader().height() + rows * self.rowHeight(0) + 2)
            widths = [self.fontMetrics().width("0" * digits) for digits in (6, 18, 11)]
            self.setFixedWidth(max(sum(widths), 360))
            for column, width in enumerate(widths[:2]):
                self.setColumnWidth(column, width)
        self.setColumnHidden(2, not theory)
        for column, texts in ((1, measured), (2, theory)):
            for row, text in enumerate(texts):
                self.item(row, column).setText(text.partition(":")[0])


class _HeatMap(QtWidgets.QWidget):
    """|R| at lag 0, from white at 0 to blue at 1. The cells of a small matrix show their values."""

    def __init__(self) -> None:
        super().__init__(minimumHeight=200, visible=False)
        self._map, self.image = plot("UAV", "UAV", grid=False), pg.ImageItem(axisOrder="row-major")
        self._map.addItem(self.image)
        self._map.invertY()
        self._numbers: list[Any] = []
        bar = pg.ColorBarItem((0, 1), 12, pg.ColorMap(None, ["w", "#084594"]), interactive=False)
        bar.setImageItem(self.image, self._map.getPlotItem())
        bar.axis.setTextPen(INK)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addWidget(label("caption", "Correlation |R| at lag 0"))
        layout.addWidget(self._map)
        self.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)

    def fill(self, sizes: Array) -> None:
        count = len(sizes)
        resized = self.image.width() != count
        self.image.setImage(np.nan_to_num(sizes), levels=(0, 1))
        if resized:
            self._map.setRange(xRange=(0, count), yRange=(0, count), padding=0.05 * (count > 8))
            ticks = [(i + 0.5, str(i)) for i in range(0, count, count // 4 if count > 8 else 1)]
            for side in ("left", "bottom"):
                self._map.getAxis(side).setTicks([ticks])
            for number in self._numbers:
                self._map.removeItem(number)
            self._numbers = [pg.TextItem(anchor=(0.5, 0.5)) for _ in range(count**2 * (count < 6))]
            for cell, number in enumerate(self._numbers):
                number.setPos(cell % count + 0.5, cell // count + 0.5)
                self._map.addItem(number)
        for number, size in zip(self._numbers, sizes.flat):
            number.setText(f"{size:.2f}" if size >= 0 else "", "w" if size > 0.55 else INK)


def _estimates(values: Values) -> list[Estimate]:
    """Each stream's part of the results."""
    if missing := [key for key in _NEEDED if key not in values]:
        raise ValueError(f"it takes an estimator's results, but this message has no {missing[0]}")
    status = np.atleast_1d(values["status"])
    times = (np.atleast_1d(values[key]) for key in ("coherence_time_s", "error_s"))
    curves = (np.reshape(values[key], (len(status), -1)) for key in ("acf", "acf_error"))
    return [
        Estimate(str(state), float(time), float(error), values["lags_s"], acf, acf_error)
        for state, time, error, acf, acf_error in zip(status, *times, *curves)
    ]


def _theory_text(prediction: Prediction) -> str:
    if not prediction.answered:
        return "none" if prediction.failure else "waiting"
    seconds = prediction.answer[1]
    return duration(seconds) if math.isfinite(seconds) else "never falls"


def _range_text(found: list[Estimate]) -> str:
    """From the swarm's shortest coherence time to its longest."""
    if not (known := [one for one in found if one.coherence_time_s > 0]):
        return answer(found[0])
    ends = (end(known, key=lambda one: one.coherence_time_s) for end in (min, max))
    low, high = (duration(e.coherence_time_s) if e.status == OK else answer(e) for e in ends)
    text = low if low == high else f"{low} to {high}"
    return text if len(known) == len(found) else f"{text} ({len(known)} of {len(found)} UAVs)"
