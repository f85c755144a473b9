"""Imports of packages that only some features need."""

from __future__ import annotations

import importlib.util
import sys
from typing import Any

import numpy


def install_command(package: str) -> str:
    """It pins the NumPy that is there, since GNU Radio imports under no other."""
    return f"{sys.executable} -m pip install {package} numpy=={numpy.__version__}"


def require(module: str, package: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package} ({error}). Install it with: {install_command(package)}"
        ) from None


def require_gnuradio(purpose: str) -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs GNU Radio 3.10, which this Python cannot import ({error}). Install "
            "it (on Debian or Ubuntu: sudo apt install gnuradio) and use its Python, or a venv "
            "made from that with --system-site-packages. `uavwobble doctor` tells more"
        ) from None


def check_qt(purpose: str) -> None:
    """Raise if the views' packages are missing. It does not load Qt, so GTK programs may ask."""
    for module in ("PyQt5", "pyqtgraph"):
        if importlib.util.find_spec(module) is None:
            raise _no_qt(purpose, f"there is no {module}")


def require_qt(purpose: str) -> None:
    """PyQt5 goes first, since pyqtgraph takes the binding that is loaded."""
    try:
        for module in ("PyQt5.QtWidgets", "pyqtgraph"):
            importlib.import_module(module)
    except ImportError as error:
        raise _no_qt(purpose, str(error)) from None


def _no_qt(purpose: str, reason: str) -> ImportError:
    return ImportError(
        f"{purpose} needs PyQt5 and pyqtgraph ({reason}). On Debian or Ubuntu: sudo apt install "
        f"python3-pyqt5 python3-pyqtgraph. Elsewhere: {install_command('PyQt5 pyqtgraph')}"
    )
