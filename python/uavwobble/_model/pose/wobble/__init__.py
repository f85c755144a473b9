"""Wobble processes, one a file. Importing one here makes its name known to settings and files."""

from .base import PROCESSES, Attitude, AttitudeDraw, Wobble
from .gaussian import Gaussian
from .recorded import Recorded
from .sinusoidal import Sinusoidal
from .still import Still
from .wiener import Wiener

__all__ = [
    "PROCESSES",
    "Attitude",
    "AttitudeDraw",
    "Gaussian",
    "Recorded",
    "Sinusoidal",
    "Still",
    "Wiener",
    "Wobble",
]
