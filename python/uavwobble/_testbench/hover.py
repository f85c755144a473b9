"""From a flight log to its hover, that hover's coherence time, and a scenario that fits it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from .. import theory
from .._formats.flight_log import Log
from .._formats.flight_log.table import Options
from .._model.scenario import Scenario
from .._model.wobble import Recorded
from .._model.wording import named
from .hover_fit import evenly_spaced, find_hovers, fit_gaussian


@dataclass(frozen=True)
class Hover:
    """What `fit_hover` found. Times count from the log's first attitude sample."""

    log: Recorded  #: the whole log's attitude
    hovers_s: list[tuple[float, float]]  #: the start and end of each hover
    window_s: tuple[float, float]  #: the part that was used
    rms_deg: list[float]  #: of roll, pitch and yaw about the mean attitude
    replay: Scenario  #: the window as it was flown
    coherence_time_s: float  #: of `replay`
    fit: Scenario  #: a random process like it
    fit_coherence_time_s: float  #: of `fit`


def fit_hover(
    path: str | os.PathLike[str],
    scenario: Scenario | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    *,
    threshold: float = 0.5,
    angle_unit: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Hover:
    """Finds the hover in a flight log and fits a scenario to it, as `uavwobble flight` does.

    Args:
        path, angle_unit, time_unit, columns: as for `read_flight_log`.
        scenario: the carrier, antenna and rays. Its wobble is replaced.
        start_s, end_s: the window. Without either, it is the longest hover.
        threshold: the level that |ACF| falls to.
    """
    base = Scenario() if scenario is None else scenario
    log = Log(path, Options(angle_unit, time_unit, columns))
    hovers = find_hovers(log.whole)
    window = start_s or 0.0, log.whole.time_s[-1] if end_s is None else end_s
    if start_s is None and end_s is None:
        window = max(hovers, key=lambda hover: hover[1] - hover[0], default=window)
        if not hovers:
            note = f"no hover found, so the whole log is used; see {named('start_s')}"
            warnings.warn(note, stacklevel=2)
    hover = log.attitude(*window, remove_mean=True)
    replay, fit = replace(base, wobble=hover), replace(base, wobble=fit_gaussian(hover))
    logged, modelled = (theory.coherence_time(each, threshold) for each in (replay, fit))
    if max(logged, modelled) > 2 * min(logged, modelled):
        note = "Gaussian wobble fits this window badly: replay the log instead"
        warnings.warn(note, stacklevel=2)
    rms = evenly_spaced(hover)[1].std(axis=1).tolist()
    return Hover(log.whole, hovers, window, rms, replay, logged, fit, modelled)
