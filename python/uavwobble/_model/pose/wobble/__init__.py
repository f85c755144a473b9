"""Wobble processes, one a file. Importing one here makes its name known to settings and files."""

from .base import PROCESSES, Attitude, AttitudeDraw, Still, Wobble
from .gaussian import Gaussian
from .paper import Sinusoidal, Wiener
from .recorded import Recorded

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
