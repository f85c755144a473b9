"""Runs a compiled Qt example, checks what it claims, then moves each of its sliders.

Usage: drive_gui.py PROGRAM
"""

import importlib
import sys
from pathlib import Path

import claims
from PyQt5 import Qt

program = Path(sys.argv[1])
sys.path.insert(0, str(program.parent))
module = importlib.import_module(program.stem)
application = Qt.QApplication([])
top = getattr(module, program.stem)()
claim = getattr(claims, program.stem)
taps = [
    claims.Tap(top, name) for name in claim.__code__.co_varnames[1 : claim.__code__.co_argcount]
]
getattr(module, "snippets_main_after_init", id)(top)
top.start()
getattr(module, "snippets_main_after_start", id)(top)
top.show()

try:
    claim(top, *taps)
    channel = next(b for b in vars(top).values() if hasattr(b, "set_epoch_s"))
    for box in top.findChildren(Qt.QDoubleSpinBox):
        box.stepBy(3 if box.value() < box.maximum() else -3)
    goal = channel.nitems_written(0) + top.samp_rate / 4
    claims.until(lambda: channel.nitems_written(0) > goal)
    for warnings in top.findChildren(Qt.QLabel, "warnings"):
        assert "cannot be drawn" not in warnings.text()
    print("ran")
finally:
    top.stop()
    top.wait()
