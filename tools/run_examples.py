"""Compiles an install's examples with the stock grcc, and runs each until its channel has played.

Usage: run_examples.py FOLDER, by the Python of grcc. The programs go to the working folder.
"""

import importlib.util
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from gnuradio import uavwobble  # noqa: F401  (it puts the extras of a linked venv on the path)
from PyQt5 import Qt

#: These wait for another program, so they are only compiled. The tests run them with one.
WITH_A_PEER = {"live_flight", "split_main", "split_worker", "zeromq_bridge"}


def play(name: str) -> object:
    module = importlib.import_module(name)
    top = getattr(module, name)()
    getattr(module, "snippets_main_after_init", id)(top)
    channel = next(block for block in vars(top).values() if hasattr(block, "set_epoch_s"))
    top.start()
    try:
        deadline = time.monotonic() + 100
        while not channel.nitems_written(0):
            assert time.monotonic() < deadline, f"{name} plays nothing"
            Qt.QApplication.processEvents()
            time.sleep(0.02)
    finally:
        top.stop()
        top.wait()
    return top


application = Qt.QApplication([])
examples, built = Path(sys.argv[1]).absolute(), Path.cwd()
files = sorted(examples.glob("*/*.grc"))
if not importlib.util.find_spec("pymap3d"):
    mission = files.pop(files.index(examples / "aircraft/mission.grc"))
    refused = subprocess.run(["grcc", "-o", built, mission], capture_output=True, text=True)
    assert "pip install pymap3d" in refused.stdout + refused.stderr, refused.stdout
said = subprocess.run(["grcc", "-o", built, *files], capture_output=True, text=True)
assert not said.returncode and "deprecated" not in said.stdout, said.stdout + said.stderr
sys.path.insert(0, str(built))
tops = []  # a window must not be collected in another flowgraph's thread
for file in files:
    os.chdir(file.parent)
    if file.stem not in WITH_A_PEER:
        tops.append(play(file.stem))
print(f"{len(files)} examples compile, and the {len(tops)} that need no peer run")
