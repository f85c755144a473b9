"""PyQt's handler at exit crashed one run in forty, while it deleted a view's plots."""

import subprocess
import sys

PROGRAM = """
import atexit
from PyQt5 import QtWidgets, sip

atexit.register(lambda: print(sip.isdeleted(panel)))  # it runs between ours and PyQt's
from gnuradio import uavwobble as uw

application = QtWidgets.QApplication([])
view = uw.coherence_view()
panel = view.qwidget()
panel.show()
"""


def test_a_view_is_deleted_before_pyqt_cleans_up():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM]).split() == [b"True"]
