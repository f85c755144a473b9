"""Qt panels that draw a dict of values. They need PyQt5 and pyqtgraph, but no GNU Radio."""

from .._optional import require_qt

require_qt("a view")
