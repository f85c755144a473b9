"""Measures a whole recording or array: finds the delay, and chooses the longest lag."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._dsp.estimation import Estimate, Estimator, EstimatorSettings
from .._dsp.estimation.alignment import find_delay, is_tone
from .._formats.recording import CHUNK, Recording, open_with_rate
from .._model import checks
from .._model.checks import Array
from .._model.wording import named

_SEARCH = 1 << 20
_PROBE = 1 << 19


@dataclass(frozen=True, eq=False)
class Measurement(Estimate):
    """An `Estimate`, with the settings that gave it and the files that were read."""

    threshold: float
    max_lag_s: float
    average: str
    samp_rate: float
    delay_samples: int | None
    files: tuple[Path, ...]


def measure_recording(
    path: str | os.PathLike[str],
    reference: str | os.PathLike[str] | None = None,
    max_lag_s: float | None = None,
    threshold: float = 0.5,
    *,
    samp_rate: float | None = None,
    format: str | None = None,
    delay_samples: int | None = None,
    epoch_s: float | None = None,
    anchor_s: float = 0.0,
    progress: Callable[[float], object] | None = None,
) -> Measurement:
    """What `uavwobble measure` does. `progress` is called with the share done, 0 to 1."""
    received, rate = open_with_rate(Path(path), format, samp_rate, None)
    sent = None
    if reference is not None:
        sent, sent_rate = open_with_rate(Path(reference), format, samp_rate, rate)
        if not math.isclose(sent_rate, rate, rel_tol=1e-9):
            raise ValueError(f"{path} has {rate:g} samples a second, but {reference} {sent_rate:g}")
    passes = _Passes(received, sent, rate, delay_samples, epoch_s, progress)
    return passes.best(max_lag_s, threshold, anchor_s)


def estimate_acf(
    samples: Any,
    samp_rate: float,
    reference: Any = None,
    max_lag_s: float | None = None,
    threshold: float = 0.5,
) -> Measurement:
    """As `measure_recording`, for one-dimensional arrays of complex samples."""
    sent = None if reference is None else _Samples("reference", reference)
    passes = _Passes(_Samples("samples", samples), sent, checks.number("samp_rate", samp_rate))
    return passes.best(max_lag_s, threshold, 0.0)


class _Samples:
    """An array that reads like a `Recording`."""

    def __init__(self, name: str, values: Any) -> None:
        self._values = np.asarray(values)
        if self._values.ndim != 1 or self._values.dtype.kind not in "iufc" or not len(values):
            raise ValueError(f"{name} must be a one-dimensional array of complex samples")
        self.count = len(self._values)
        self.files: list[Path] = []

    def stated(self, key: str) -> None:
        return None

    def chunks(self, first: int = 0, count: int | None = None) -> Iterator[Array]:
        part = self._values[first:][:count]
        return (part[i : i + CHUNK].astype(np.complex64) for i in range(0, len(part), CHUNK))


def _read(recording: Recording | _Samples, first: int, count: int) -> Array:
    return np.concatenate([np.zeros(0, np.complex64), *recording.chunks(first, count)])


def _delay(received: Recording | _Samples, sent: Recording | _Samples) -> int:
    loud = (i * CHUNK + int(c.nonzero()[0][0]) for i, c in enumerate(sent.chunks()) if c.any())
    start = next(loud, None)
    if start is None:
        raise ValueError("the reference is silent")
    probe = _read(sent, start, 2 * _PROBE + _SEARCH)
    if is_tone(probe[:_PROBE]):
        return 0
    first = max(start - _SEARCH, 0)
    heard = _read(received, first, start - first + _PROBE + _SEARCH)
    for length in (_PROBE, len(probe)):  # the longer one serves where the input was started late
        if (delay := find_delay(heard, probe[:length], first - start)) is not None:
            return delay
    raise ValueError(
        "the input does not follow the reference at any delay; if it should, set "
        + named("delay_samples")
    )


class _Passes:
    """Runs the estimator over the recording, again with shorter lags if the channel is fast."""

    def __init__(
        self,
        received: Recording | _Samples,
        sent: Recording | _Samples | None,
        samp_rate: float,
        delay: int | None = None,
        epoch_s: float | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        if sent:
            delay = _delay(received, sent) if delay is None else delay
            limit = checks.Limit(1 - sent.count, received.count - 1)
            delay = checks.whole("delay_samples", delay, limit)
        elif delay is not None:
            raise ValueError(f"{named('delay_samples')} needs a {named('reference')}")
        self._received, self._sent, self._rate = received, sent, samp_rate
        self._delay, self._progress = delay, progress
        self._firsts = max(delay or 0, 0), max(-(delay or 0), 0)
        self._count = received.count - self._firsts[0]
        if sent:
            self._count = min(self._count, sent.count - self._firsts[1])
        epoch_s = received.stated("uavwobble:epoch_s") if epoch_s is None else epoch_s
        self._epoch = 0
        if epoch_s is not None:
            self._epoch = max(round(checks.number("epoch_s", epoch_s) * samp_rate), 2)
        self._lead = self._firsts[0] + int(received.stated("uavwobble:removed_latency") or 0)

    def best(self, max_lag_s: float | None, threshold: float, anchor_s: float) -> Measurement:
        rate = self._rate
        longest = min(self._count / 8 / rate, 10.0, 2**30 / rate)
        if self._epoch:
            longest = 0.99 * (self._epoch - 2) / rate - checks.number("anchor_s", anchor_s)
        settings = EstimatorSettings(
            rate,
            max(longest, 4 / rate) if max_lag_s is None else max_lag_s,
            threshold,
            "epochs" if self._epoch else "time",
            reference=self._sent is not None,
            anchor_s=anchor_s,
        )
        while True:
            estimator = self._run(settings)
            (found,) = estimator.estimates()
            if max_lag_s is not None or settings.lag_samples <= 8192:
                break
            if found.status == "unresolved":
                shorter = settings.max_lag_s / 300
            elif found.coherence_time_s < settings.max_lag_s / 500:
                shorter = 50 * found.coherence_time_s
            else:
                break
            settings = replace(settings, max_lag_s=max(shorter, 8000 / rate))
        if caution := estimator.caution():
            warnings.warn(caution, stacklevel=3)
        used = {k: getattr(settings, k) for k in ("threshold", "max_lag_s", "average", "samp_rate")}
        files = *self._received.files, *(self._sent.files if self._sent else ())
        return Measurement(**vars(found), **used, delay_samples=self._delay, files=files)

    def _run(self, settings: EstimatorSettings) -> Estimator:
        estimator = Estimator(settings)
        heard = self._received.chunks(self._firsts[0], self._count)
        sent = self._sent.chunks(self._firsts[1], self._count) if self._sent else iter(())
        position, epoch = self._lead, self._epoch
        for chunk, reference in itertools.zip_longest(heard, sent):
            starts = range(-position % epoch, len(chunk), epoch) if epoch else ()
            estimator.push([chunk], reference, starts)
            position += len(chunk)
            if self._progress:
                self._progress((position - self._lead) / self._count)
        return estimator
