"""What all views share: the timer that draws, the size, the colours, and small plots."""

from __future__ import annotations

import atexit
import html
import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from weakref import WeakSet

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets, sip

from .._base.checks import Array
from .._base.pace import Pace

Values = Mapping[str, Any]

PLAIN, RICH, CENTRED = QtCore.Qt.PlainText, QtCore.Qt.RichText, QtCore.Qt.AlignCenter
INK, GREY = "#1c2430", "#667085"
#: One for each UAV, in turn.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#8c6d31"
_LONGEST_FRAME_S, _FITTED = 1.0, "uavwobble_fitted_size"
_PANELS: WeakSet[Panel] = WeakSet()
_STYLE = f"""
    QWidget#panel, QTableWidget, QHeaderView::section {{ background: white; border: none; }}
    QLabel, QCheckBox, QTableWidget {{ color: {INK}; }}
    QLabel#caption, QHeaderView::section {{ color: {GREY}; }}
    QTabBar::tab {{ color: {GREY}; padding: 5px 10px; border-bottom: 2px solid #e4e7ec; }}
    QTabBar::tab:selected {{ color: {INK}; border-color: {COLOURS[0]}; }}
    QLabel#value {{ font-weight: bold; }}
    QLabel#headline {{ font-size: 20pt; font-weight: bold; }}
    QLabel#warnings {{ background: #fff4d6; color: #6b4500; padding: 6px; border-radius: 4px; }}
"""


@atexit.register
def _delete_panels() -> None:
    """Before PyQt's own handler, which deletes widgets while it walks a table of their wrappers.

    The many wrappers of a plot are freed under that walk, and the process may then crash.
    """
    if isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
        for panel in [*_PANELS]:
            if not sip.isdeleted(panel):
                sip.delete(panel)


class Panel(QtWidgets.QWidget):
    """A widget that draws the newest values every `frame_ms`, while it can be seen.

    It draws less often where that would slow a busy stream. A subclass adds its widgets to `body`,
    and gives `draw`. Warnings stand below the body.

    Args:
        newest: gives the newest values, or None while there are none. It must not wait. It is
            called in Qt's thread, and what it or `draw` raises is shown as a warning.
    """

    frame_ms = 250

    def __init__(self, newest: Callable[[], Values | None]) -> None:
        if not isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
            raise RuntimeError(  # Qt would abort the process
                "a view needs a QApplication: make one first, or in GNU Radio Companion set "
                "Generate Options to QT GUI"
            )
        super().__init__(objectName="panel", styleSheet=_STYLE)
        _PANELS.add(self)
        self._newest, self._size = newest, QtCore.QSize()
        self.setAttribute(QtCore.Qt.WA_StyledBackground)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.body = QtWidgets.QVBoxLayout()
        self.warnings = label("warnings", wordWrap=True, textFormat=RICH, visible=False)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(self.body, 1)
        layout.addWidget(self.warnings)
        self._timer = QtCore.QTimer(self, timeout=self._tick)
        self._pace, self._cost_s = Pace(0.015, 0.25), 0.0
        self.grow(760, 460)

    def add_head(self, detail: str, tools: Iterable[Any], tool_rows: int) -> None:
        """Rows of title, headline and detail. The tools stand beside the first `tool_rows`."""
        self.title, self.headline = label("caption"), label("headline", "waiting")
        self.detail = label("", detail)
        head, beside = QtWidgets.QGridLayout(), QtWidgets.QHBoxLayout(spacing=12)
        for row, text in enumerate((self.title, self.headline, self.detail)):
            text.setMinimumWidth(1)  # a long text must not widen the window
            head.addWidget(text, row, 0, 1, 1 if row < tool_rows else 2)
        for tool in tools:
            beside.addWidget(tool)
        head.addLayout(beside, 0, 1, tool_rows, 1)
        head.setColumnStretch(0, 1)
        head.setVerticalSpacing(0)
        self.body.addLayout(head)

    def draw(self, values: Values) -> Iterable[str]:
        """Show these values, which may be those of the last call. Returns the warnings."""
        raise NotImplementedError

    def _tick(self) -> None:
        """Qt paints after this call, so a frame's cost has the painting of the one before."""
        start_s = time.thread_time()
        self.refresh()
        cost_s = time.thread_time() - start_s
        for canvas in self.findChildren(_Canvas):
            cost_s, canvas.painted_s = cost_s + canvas.painted_s, 0.0
        # The least of two, since a first frame or a new axis costs more than the next will.
        period_s, self._cost_s = self._pace.period_s(min(cost_s, self._cost_s)), cost_s
        period_s = min(period_s, _LONGEST_FRAME_S) if self.isVisible() else _LONGEST_FRAME_S
        self._timer.setInterval(max(round(1e3 * period_s), self.frame_ms))

    def refresh(self) -> None:
        try:
            values = self._newest()
            warnings = [] if values is None else list(self.draw(values))
        except Exception as error:  # PyQt would abort the process
            warnings = [f"this view cannot be drawn: {error}"]
        lines = (html.escape(f"{text[:1].upper()}{text[1:]}.", False) for text in warnings)
        self.warnings.setText("<br>".join(lines))
        self.warnings.setVisible(bool(warnings))

    def grow(self, width: int, height: int) -> None:
        """Ask for at least this many pixels. The window follows, unless the user has sized it."""
        if (size := self._size.expandedTo(QtCore.QSize(width, height))) != self._size:
            self._size = size
            self.updateGeometry()
            QtCore.QTimer.singleShot(0, self._fit_window)

    def sizeHint(self) -> Any:
        return self._size

    def hasHeightForWidth(self) -> bool:
        return False  # or wrapped warnings would set the height, in place of `grow`

    def showEvent(self, event: Any) -> None:
        self._timer.start(self.frame_ms)
        QtCore.QTimer.singleShot(0, self._fit_window)

    def hideEvent(self, event: Any) -> None:
        self._timer.stop()

    def _fit_window(self) -> None:
        """Companion's window starts small, whatever its scroll area holds."""
        window = self.window()
        # Qt marks a restored size as chosen. So the size that a view gave is noted: for all views,
        # and beside the size that a program of Companion's saves for its next run.
        saved = getattr(window, "settings", None)
        saved = saved if isinstance(saved, QtCore.QSettings) else None
        fitted = window.property(_FITTED) or (saved and saved.value(_FITTED))
        chosen = window.testAttribute(QtCore.Qt.WA_Resized) and fitted != window.size()
        if chosen or not self.isVisible():
            return
        wanted, area = window.sizeHint(), window.findChild(QtWidgets.QScrollArea)
        if area and area.isAncestorOf(self):
            wanted = area.widget().sizeHint() + window.size() - area.size()
        screen, before = QtWidgets.QApplication.desktop().availableGeometry(window), window.size()
        window.resize(wanted.boundedTo(screen.size() * 0.95).expandedTo(before))
        if window.size() != before:  # or it would grow over the screen's edge
            window.move(window.pos() + screen.center() - window.frameGeometry().center())
        window.setProperty(_FITTED, window.size())
        if saved:
            saved.setValue(_FITTED, window.size())


class _Canvas(pg.PlotWidget):
    #: The CPU time that its painting has taken.
    painted_s = 0.0

    def paintEvent(self, event: Any) -> None:
        start_s = time.thread_time()
        super().paintEvent(event)
        self.painted_s += time.thread_time() - start_s


class _Axis(pg.AxisItem):
    def boundingRect(self) -> Any:
        """pyqtgraph leaves out a tick's label that reaches beyond this, as one at an end does."""
        x, y = (24, 0) if self.orientation == "bottom" else (0, 8)
        return super().boundingRect().adjusted(-x, -y, x, y)


def label(style: str = "", text: str = "", **properties: Any) -> Any:
    """A label whose text can be copied. `style` is "caption", "value", "headline" or ""."""
    usual = {"textFormat": PLAIN, "textInteractionFlags": QtCore.Qt.TextSelectableByMouse}
    return QtWidgets.QLabel(text, objectName=style, **usual | properties)


def plot(x_label: str, y_label: str, grid: bool = True) -> Any:
    """A white `PlotWidget`, whose ranges the view sets. Units belong in the labels."""
    axes = {side: _Axis(side) for side in ("bottom", "left")}
    made = _Canvas(background="w", enableMenu=False, axisItems=axes)
    made.setMouseEnabled(False, False)
    made.hideButtons()
    made.setMinimumSize(200, 160)
    made.showGrid(grid, grid, 0.15)
    for side, text in (("bottom", x_label), ("left", y_label)):
        axis = made.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(GREY)
        axis.setTextPen(INK)
        axis.setLabel(text, color=INK)
    return made


def pen(colour: str, width: float = 2, dashed: bool = False) -> Any:
    return pg.mkPen(colour, width=width, style=QtCore.Qt.DashLine if dashed else None)


def curve(canvas: Any, line: Any) -> Any:
    """An empty curve in a plot, drawn with this pen. It has gaps where its values are NaN."""
    canvas.addItem(made := pg.PlotCurveItem(pen=line, antialias=True, connect="finite"))
    return made


def band(canvas: Any) -> Any:
    """An empty area in a plot, behind its curves."""
    canvas.addItem(made := QtWidgets.QGraphicsPathItem())
    made.setPen(pg.mkPen(None))
    made.setZValue(-1)
    return made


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
        self.note = label("caption", alignment=CENTRED, wordWrap=True)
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
        self.bands += [band(self.plot) for _ in bands[len(self.bands) :]]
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
    number = f"{value + 0:g}" if decimals is None else f"{round(value, decimals) + 0:.{decimals}f}"
    return f"{number.replace('-', '−')}{'' if unit in '°' else ' '}{unit}"
