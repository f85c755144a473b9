"""Qt panels that draw a dict of values. They need PyQt5 and pyqtgraph, but no GNU Radio."""
