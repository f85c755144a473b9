"""A flight's paths as a NumPy or a MATLAB file."""

from __future__ import annotations

import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.wording import named
from .._model import traits
from .._model.build import paths
from .._model.scenario import Scenario
from .files import whole_file
from .path_reader import ENDINGS, MOST_VALUES
from .scenarios.file import to_document

_VALUES_AT_ONCE = 1 << 18
#: In knots' spacings. The fastest phase turns by 0.9 rad in the first, and by pi in the second.
_USUAL_STEP, _LONGEST_STEP = 16, 57


def export_paths(
    scenario: Scenario,
    file: Path,
    duration_s: float,
    step_s: float | None = None,
    start_s: float = 0.0,
    seed: int = 0,
    uav: int = 0,
    samp_rate: float = 1e6,
) -> tuple[int, int]:
    """Returns how many times and paths it has written."""
    kind = file.suffix.lower()
    if kind not in ENDINGS:
        raise ValueError(f"cannot write {file}: its name must end in .npz or .mat")
    span = checks.Limit(1e-9, checks.LIMITS["t"].high, "s")
    duration, spacing = checks.number("duration_s", duration_s, span), traits.spacing_s(scenario)
    if step_s is None:
        step = 10.0 ** math.floor(math.log10(min(_USUAL_STEP * spacing, duration / 10)))
    elif (step := checks.number("step_s", step_s, span)) > _LONGEST_STEP * spacing:
        warnings.warn(
            f"a path's phase may turn by more than half a turn in {step:g} s, so these gains "
            f"cannot be interpolated. That needs a {named('step_s')} under "
            f"{_LONGEST_STEP * spacing:.2g} s",
            stacklevel=2,
        )
    if not scenario.wobble.bounded and step * samp_rate > 1.001:
        warnings.warn(
            "a random walk has detail between any two times, so a replay of this file will not "
            f"give the stream again. That needs a {named('step_s')} of one sample",
            stacklevel=2,
        )
    count = max(math.ceil(duration / step - 1e-9), 1)
    width = paths(scenario, 0.0, seed, uav).gains.shape[1]
    if count * width > MOST_VALUES:
        raise ValueError(
            f"{count:,} times of {width} paths are too many for one file: shorten "
            f"{named('duration_s')}, or lengthen {named('step_s')}"
        )
    times = checks.number("start_s", start_s, checks.LIMITS["t"]) + step * np.arange(count)
    gains, delays = np.empty((count, width), np.complex64), np.empty((count, width))
    rows = max(_VALUES_AT_ONCE // width, 1)
    for part in (slice(first, first + rows) for first in range(0, count, rows)):
        gains[part], delays[part] = paths(scenario, times[part], seed, uav, samp_rate=samp_rate)
    content: dict[str, Any] = {"times_s": times, "gains": gains, "delays_s": delays}
    content |= {"carrier_hz": scenario.carrier_hz, "seed": np.uint64(seed), "uav": np.uint64(uav)}
    content["scenario"] = json.dumps(to_document([scenario]))
    with whole_file(file) as draft, draft.open("wb") as stream:
        if kind == ".npz":
            np.savez(stream, **content)
        else:
            from scipy.io import savemat  # slow to import

            savemat(stream, content, oned_as="column")
    return count, width
