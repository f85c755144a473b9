"""An antenna's pattern from plain values: a name, rows, a file, or a grid's own arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.wording import naming
from ..._model.antenna.grid import PatternGrid
from ..patterns import read_pattern
from ..units import quantity
from .records import from_log
from .values import check_keys, names

_AT_FREQUENCY = re.compile(r"(.+?) *@ *([\d.]+(?:e\+?\d+)? *(?:[kmg]?hz)?) *", re.I)


def pattern_from(given: Any, folder: Path) -> Any:
    """A file's name has a dot or a slash, counts from `folder`, and may end as in @2.4GHz."""
    if isinstance(given, Path) or (isinstance(given, str) and re.search(r"[./\\]", given)):
        tuned = _AT_FREQUENCY.fullmatch(str(given)[:4096])
        with naming({"frequency_hz": "@ after the name, as in horn.ffd@2.4GHz"}):
            return from_file(tuned[1] if tuned else given, tuned and tuned[2], folder)
    if isinstance(given, Mapping):
        values = check_keys(given, names(PatternGrid), "a pattern")
        if missing := {"theta_deg", "phi_deg"} - values.keys():
            raise ValueError(f"a pattern's grid needs {min(missing)}")
        return PatternGrid(**{key: _complex(key, value) for key, value in values.items()})
    return [_row(row) for row in given] if isinstance(given, list) else given


def from_file(path: Any, frequency_hz: Any, folder: Path) -> PatternGrid:
    if not path:
        raise ValueError("path names no pattern file")
    values = {"path": path, "frequency_hz": quantity("frequency_hz", frequency_hz)}
    return from_log(read_pattern, values, folder)


def _row(row: Any) -> Any:
    if isinstance(row, list | tuple) and len(row) == 2:
        return quantity("angle_deg", row[0]), quantity("gain_db", row[1])
    return row


def _complex(key: str, value: Any) -> Any:
    """A complex array is saved as its two parts."""
    if not isinstance(value, Mapping):
        return value
    parts = check_keys(value, ("real", "imag"), key)
    try:
        real, imag = np.array([parts["real"], parts["imag"]], float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"{key} needs real and imag, as arrays of one shape") from None
    return real + 1j * imag
