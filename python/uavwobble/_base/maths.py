"""Constants and small formulas that several layers use."""

from __future__ import annotations

from typing import Any

import numpy as np

from .checks import Array

SPEED_OF_LIGHT = 299_792_458.0


def decibels(power: Any, floor: float = 1e-30) -> Array:
    """A power under `floor` counts as that."""
    return 10 * np.log10(np.maximum(power, floor))


def smoothstep(x: Array) -> Array:
    """From 0 at x = 0 to 1 at x = 1, and level at both."""
    return x * x * (3 - 2 * x)
