"""What all views share: the timer that draws, the size, the colours and the style of a plot."""

from __future__ import annotations

import atexit
import html
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from weakref import WeakSet

from .._base.pace import Pace
from .._optional import require_qt

require_qt("a view")

import pyqtgraph as pg  # noqa: E402
from PyQt5 import QtCore, QtWidgets, sip  # noqa: E402

Values = Mapping[str, Any]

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
        super().__init__()
        _PANELS.add(self)
        self._newest, self._size = newest, QtCore.QSize()
        self.setObjectName("panel")
        self.setAttribute(QtCore.Qt.WA_StyledBackground)
        self.setStyleSheet(_STYLE)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.body = QtWidgets.QVBoxLayout()
        self.warnings = label("warnings")
        self.warnings.setWordWrap(True)
        self.warnings.setTextFormat(QtCore.Qt.RichText)
        self.warnings.hide()
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(self.body, 1)
        layout.addWidget(self.warnings)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._pace, self._cost_s = Pace(0.015, 0.25), 0.0
        self.grow(760, 460)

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


def label(style: str = "", text: str = "") -> Any:
    """A label whose text can be copied. `style` is "caption", "value", "headline" or ""."""
    made = QtWidgets.QLabel(text, objectName=style)
    made.setTextFormat(QtCore.Qt.PlainText)
    made.setTextInteractionFlags(QtCore.Qt.TextSelectableByMouse)
    return made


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
    made = pg.PlotCurveItem(pen=line, antialias=True, connect="finite")
    canvas.addItem(made)
    return made
