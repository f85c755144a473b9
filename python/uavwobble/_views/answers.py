"""An estimator's results in words."""

from __future__ import annotations

import math
import re

from .._estimator import Estimate
from .._estimator.readout import NEVER_FALLS, OK, WAITING

#: What the dialogs call the arguments that an estimator's warnings name.
_FIELDS = {
    "max_lag_s": "Longest lag",
    "samp_rate": "Sample rate",
    "delay_samples": "Delay",
    "anchor_s": "Anchor t",
    "epoch_s": "Epoch",
    "detrend": "Detrend",
    "as reference": "to the Reference input",
}


def time_unit(seconds: float) -> tuple[float, str]:
    """The factor from seconds to the unit that suits this time, and that unit."""
    return (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")


def duration(seconds: float) -> str:
    """To three digits."""
    rounded = float(f"{seconds:.3g}")
    scale, unit = time_unit(rounded)
    return f"{rounded * scale:g} {unit}"


def answer(found: Estimate) -> str:
    """As in "651 µs ± 9 µs". The time has the digits that its standard error leaves sure."""
    if found.status == NEVER_FALLS:
        return f"over {duration(found.longest_lag_s)}: raise Longest lag"
    if found.status != OK:
        return "waiting" if found.status == WAITING else "not resolved"
    scale, unit = time_unit(found.coherence_time_s)
    time, error = found.coherence_time_s * scale, found.error_s * scale
    if not math.isfinite(error):
        return duration(found.coherence_time_s)
    # The error has one digit, or two if it starts with 1 or 2. The time has four at most.
    decimals = min(-math.floor(math.log10(max(error, 1e-9) / 3)), 3 - math.floor(math.log10(time)))
    decimals = max(decimals, 0)
    return f"{time:.{decimals}f} {unit} ± {max(error, 10**-decimals):.{decimals}f} {unit}"


def with_field_names(warning: str) -> str:
    return re.sub(rf"\b({'|'.join(_FIELDS)})\b", lambda key: _FIELDS[key[0]], warning)
