"""A small plot under a caption. Its axes hold still, since redrawing them costs the most."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._base.checks import Array
from .panel import GREY, QtCore, QtWidgets, curve, label, pen, pg, plot

Range = tuple[float, float]


class Chart(QtWidgets.QWidget):
    """The caption is its name and the present value. The units stand at the ticks."""

    def __init__(self, name: str, hint: str, y_unit: str) -> None:
        super().__init__(toolTip=hint)
        self._y_unit = y_unit
        self.plot = plot("", "")
        self.plot.setMinimumSize(150, 70)
        self.plot.disableAutoRange()
        font = self.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.showLabel(False)
            axis.setTextPen(GREY)
            axis.setStyle(tickFont=font)
        self.plot.getAxis("left").setWidth(self.fontMetrics().width("−000 Hz") + 2)
        self.plot.getPlotItem().layout.setContentsMargins(0, 7, 20, 0)
        self.name, self.value = label("caption", name), label("value")
        self.value.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.note = label("caption")
        self.note.setAlignment(QtCore.Qt.AlignCenter)
        self.note.setWordWrap(True)
        layout = QtWidgets.QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(0)
        layout.addWidget(self.name, 0, 0)
        layout.addWidget(self.value, 0, 1)
        for filling in (self.plot, self.note):
            filling.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
            layout.addWidget(filling, 1, 0, 1, 2)
        layout.setColumnStretch(1, 1)
        layout.setRowStretch(1, 1)
        self.lines: list[Any] = []
        self.bands: list[Any] = []
        self.ranges: dict[str, Range] = {}
        self._ticks: dict[str, Any] = {}
        self.say("")

    def say(self, note: str) -> None:
        """Show why there is nothing to plot, in the plot's place. With "", show the plot."""
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.plot.setVisible(not note)

    def set_range(self, side: str, span: Range, text: Callable[[float], str]) -> None:
        """`text` names a tick."""
        room = self.plot.width() / 60 if side == "bottom" else self.plot.height() / 22
        if (span, count := min(max(int(room), 4), 10)) == self._ticks.get(side):
            return
        self.ranges[side], self._ticks[side] = span, (span, count)
        step = round_up((span[1] - span[0]) / count)
        marks = range(math.ceil(span[0] / step - 1e-6), math.floor(span[1] / step + 1e-6) + 1)
        self.plot.getAxis(side).setTicks([[(k * step, text(k * step)) for k in marks]])
        self.plot.setRange(**{"xRange" if side == "bottom" else "yRange": span}, padding=0)

    def fit(self, values: Iterable[Any], least: float) -> None:
        """Make room for these values, and for a range of `least`."""
        known = np.concatenate([np.ravel(some) for some in values])
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        span = fitted(self.ranges.get("left"), low, high, least)
        self.set_range("left", span, lambda tick: with_unit(tick, self._y_unit))

    def draw_lines(self, lines: list[tuple[str, Array, Array]], width: float = 2) -> None:
        """Each is a colour, x and y."""
        self.lines += [curve(self.plot, pen(GREY)) for _ in lines[len(self.lines) :]]
        for number, item in enumerate(self.lines):
            colour, x, y = lines[number] if number < len(lines) else (GREY, (), ())
            if getattr(item, "colour", None) != colour:
                item.colour = colour
                item.setPen(pen(colour, width))
            if len(x) or len(item.getData()[0]):
                item.setData(np.array(x), np.array(y))

    def draw_bands(self, bands: list[tuple[str, Array, Array, Array]]) -> None:
        """Each is a colour, x, and the lower and upper edges. They lie behind the lines."""
        for _ in bands[len(self.bands) :]:
            self.bands.append(QtWidgets.QGraphicsPathItem())
            self.bands[-1].setPen(pg.mkPen(None))
            self.bands[-1].setZValue(-1)
            self.plot.addItem(self.bands[-1])
        for item, (colour, *edges) in zip(self.bands, bands):
            item.setBrush(pg.mkBrush(f"{colour}45"))
            item.setPath(band_path(*edges))


def band_path(x: Array, low: Array, high: Array) -> Any:
    """The area between two curves. It has gaps where they are NaN."""
    known, path = np.flatnonzero(np.isfinite(x + low + high)), pg.QtGui.QPainterPath()
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) > 1:
            back = run[::-1]
            path.addPath(pg.arrayToQPath(np.r_[x[run], x[back]], np.r_[high[run], low[back]]))
    return path


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(k * decade for k in (1, 2, 5, 10) if k * decade >= value * (1 - 1e-9))


def fitted(old: Range | None, low: float, high: float, least: float) -> Range:
    """`old`, while it holds these values and they fill a third of it. Else a round range."""
    size = max(high - low, least)
    if old and (held := old[1] - old[0]) <= 3 * size:
        margin = held / 50
        if old[0] + margin <= low and high <= old[1] - margin:
            return old
    step, middle = round_up(size / 8), (low + high) / 2
    reach = 0.56 * size
    return step * math.floor((middle - reach) / step), step * math.ceil((middle + reach) / step)


def with_unit(value: float, unit: str, decimals: int | None = None) -> str:
    """With a true minus sign. Without `decimals`, thousands of metres and hertz take a k."""
    if decimals is None and abs(value) >= 1000 and unit in ("m", "Hz") and not value % 100:
        value, unit = value / 1000, f"k{unit}"
    number = (
        f"{value + 0.0:g}" if decimals is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
    )
    return f"{number.replace('-', '−')}{'' if unit in '°' else ' '}{unit}"
