"""Values as text for people."""

import math


def seconds_text(seconds: float, digits: int = 4) -> str:
    if math.isnan(seconds):
        return "none"
    if math.isinf(seconds):
        return "inf"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{float(f'{seconds * scale:.{digits}g}'):g} {unit}"


def value_text(value: object) -> str:
    """A parameter's value as one would type it."""
    if isinstance(value, tuple):
        return f"{', '.join(map(value_text, value))}"
    return (
        f"{value:g}".replace("e+0", "e").replace("e+", "e")
        if isinstance(value, float)
        else str(value)
    )
