"""Numbers as people type them: 6e9, "6 GHz", "10 dB", "50ns"."""

from __future__ import annotations

import math
import re
from typing import Any

_NUMBER = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\.?inf(?:inity)?))\s*(.*)", re.I)
_DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / math.pi}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12, "k": 1e3, "m": 1e6, "g": 1e9}

#: By the ending of a name: its units, in lower case, and what each is worth.
_UNITS: dict[str, dict[str, float]] = {
    "samp_rate": _HERTZ
    | {prefix + unit: _HERTZ[prefix + "hz"] for prefix in ("", *"kmg") for unit in ("s/s", "sps")},
    "drag_per_s": {"1/s": 1.0, "/s": 1.0},
    "_per_s": {"rad^2/s": 1.0, "rad2/s": 1.0, "rad²/s": 1.0},
    "_hz": _HERTZ,
    "_s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0},
    "_m": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3},
    "_mps": {"m/s": 1.0, "km/h": 1 / 3.6},
    "_mps2": {"m/s^2": 1.0, "m/s2": 1.0, "m/s²": 1.0, "g": 9.80665},
    "_deg": _DEGREES,
    "_rad": {unit: worth * math.pi / 180 for unit, worth in _DEGREES.items()},
    "_db": {"db": 1.0, "dbi": 1.0},
    "_dbi": {"dbi": 1.0, "db": 1.0, "dbic": 1.0},
    "_dbm": {"dbm": 1.0},
    "_dbfs": {"db": 1.0, "dbfs": 1.0},
    "availability": {"%": 0.01},
}
_LONGEST = 200
_WATTS_DBM = {"w": 30.0, "mw": 0.0}


def quantity(name: str, value: Any) -> Any:
    """`value` in the unit that `name` ends with. Lists are taken item by item.

    Anything but text passes unchanged, for the model to check.
    """
    if isinstance(value, list | tuple):
        return [quantity(name, item) for item in value]
    if not isinstance(value, str):
        return value
    if len(text := " ".join(value.replace("\N{MINUS SIGN}", "-").split())) > _LONGEST:
        raise ValueError(f"{name} must be a number, not {len(text):,} characters: {text!r:.40}")
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    units = next((table for ending, table in _UNITS.items() if name.endswith(ending)), {})
    match = _NUMBER.fullmatch(text)
    if match:
        number, unit = float(re.sub(r"\.(?=[iI])", "", match[1])), match[2].lower()
        if not unit:
            return number
        if name == "k_factor" and unit == "db":
            return 10 ** (number / 10) if number < 3000 else math.inf
        if name.endswith("_dbm") and unit in _WATTS_DBM and match[2] != "MW":
            if number <= 0:
                raise ValueError(f"{name} must be more than 0 W, not {value!r:.80}")
            return 10 * math.log10(number) + _WATTS_DBM[unit]
        if unit in units and match[2] != "mHz":
            return float(f"{number * units[unit]:.15g}")  # 2.4 x 1e9 is then exactly 2.4e9
    hint = " (write a decimal point, and no thousands separator)" if "," in text else ""
    if re.fullmatch(r"[\d.]+ ?(-|to|:) ?[\d.]+.*", text):
        hint = " (a range is two numbers, as in 5,25)"
    kind = {"k_factor": "a linear number, or one in dB"}.get(name, "a number")
    if name == "availability":
        kind = "a share, as in 0.99 or 99%"
    elif name.endswith("_dbm"):
        kind += ", in dBm, mW or W"
    elif units:
        unit = next(iter(units)).replace("hz", "Hz").replace("db", "dB")
        kind += f", in {unit} or with a unit"
    raise ValueError(f"{name} must be {kind}, not {value!r:.80}{hint}")
