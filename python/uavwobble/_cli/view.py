"""Show a running bridge's flight in a window, with pause, restart and seek.

Start the bridge with --control tcp://127.0.0.1:2200, and give this command the same address.
Closing the window leaves the bridge running.
"""

from __future__ import annotations

import argparse
import os
import signal
import sys

from .._bridge.watcher import Watcher


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("address", metavar="ADDRESS", help="that of the bridge's --control")


def run(args: argparse.Namespace) -> int:
    from .._views.flight import FlightPanel, QtWidgets

    screens = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):  # Qt would abort
        raise OSError("there is no display for the window. Run this on a desktop, or under ssh -X")
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["uavwobble"])
    with Watcher(args.address) as watcher:
        panel = FlightPanel(watcher.newest, watcher.send)
        panel.setWindowTitle(f"uavwobble view {args.address}")
        panel.title.setText(f"The bridge at {args.address}")
        panel.detail.setText("The bridge has not answered yet.")
        panel.show()
        # Python runs a handler at the panel's next frame. An exception there would abort Qt.
        numbers = signal.SIGINT, signal.SIGTERM
        before = {n: signal.signal(n, lambda n, _: application.exit(128 + n)) for n in numbers}
        try:
            return int(application.exec())
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
