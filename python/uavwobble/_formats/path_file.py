"""A flight's paths as a NumPy or a MATLAB file."""

from __future__ import annotations

import json
import math
import warnings
import zipfile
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
from .scenarios.file import in_metres

_VALUES_AT_ONCE = 1 << 18
#: In knots' spacings. The fastest phase turns by 0.45 rad in the first, and by pi in the second.
_USUAL_STEP, _LONGEST_STEP = 8, 57
#: A random walk's corners need this step for a replay to match the stream to -50 dB.
_WALK_STEP = 0.25


def export_paths(
    scenario: Scenario,
    file: Path,
    duration_s: float,
    step_s: float | None = None,
    start_s: float = 0.0,
    seed: int = 0,
    uav: int = 0,
    samp_rate: float | None = None,
) -> tuple[int, int]:
    """Returns how many times and paths it has written."""
    kind = file.suffix.lower()
    if kind not in ENDINGS:
        raise ValueError(f"cannot write {file}: its name must end in .npz or .mat")
    span = checks.Limit(1e-9, checks.LIMITS["t"].high, "s")
    duration, spacing = checks.number("duration_s", duration_s, span), traits.spacing_s(scenario)
    step = 10.0 ** math.floor(math.log10(min(_USUAL_STEP * spacing, duration / 10)))
    walk_s, rate = math.inf, checks.number("samp_rate", 1e6 if samp_rate is None else samp_rate)
    if not scenario.wobble.bounded:  # whole samples, since a replay is exact at its own times
        if samp_rate is None and step_s is None:
            raise ValueError(f"Wiener wobble needs the stream's {named('samp_rate')}: give it")
        walk_s = max(math.floor(_WALK_STEP * min(spacing, duration) * rate), 1) / rate
    step = min(step, walk_s) if step_s is None else checks.number("step_s", step_s, span)
    if step > 1.001 * walk_s:
        raise ValueError(
            "a random walk has detail between any two times, so a replay would not give the stream "
            f"again: {named('step_s')} must be at most {walk_s:.4g} s"
        )
    if step > _LONGEST_STEP * spacing:
        warnings.warn(
            f"a path's phase may turn by more than half a turn in {step:g} s, so these gains "
            f"cannot be interpolated. That needs a {named('step_s')} under "
            f"{_LONGEST_STEP * spacing:.2g} s",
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
        gains[part], delays[part] = paths(scenario, times[part], seed, uav, samp_rate=rate)
    content: dict[str, Any] = {"times_s": times, "gains": gains, "delays_s": delays}
    content |= {"carrier_hz": scenario.carrier_hz, "seed": np.uint64(seed), "uav": np.uint64(uav)}
    content["scenario"] = json.dumps(in_metres(scenario))
    with whole_file(file) as draft, draft.open("wb") as stream:
        if kind == ".npz":
            with zipfile.ZipFile(stream, "w") as archive:  # np.savez leaves it open after a failure
                for name, value in content.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, value)
        else:
            from scipy.io import savemat  # slow to import

            savemat(stream, content, oned_as="column")
    return count, width
