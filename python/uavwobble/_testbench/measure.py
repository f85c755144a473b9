"""Measures a whole recording or array, in as many passes as it takes."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.checks import Array
from .._base.wording import named
from .._estimator import Estimate, Estimator, EstimatorSettings
from .._estimator.delay_profile import DelayProfile
from .._estimator.slip import Follower
from .._formats.recordings.base import CHUNK
from .._formats.recordings.reader import Recording, open_with_rate
from .timeline import Pairing, Timeline, of_samples, pair

#: Noise gives a single path a delay spread of up to this many samples.
_ONE_PATH = 0.3


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Estimate):
    """An `Estimate` of a whole recording.

    Attributes:
        threshold, max_lag_s, average, samp_rate: the settings that gave it.
        delay_samples: how far the recording lags the reference at first; None without one.
        looped: whether the reference was repeated along the recording.
        delay_spread_s: the RMS delay spread; NaN without a reference that is wider than a tone.
        delays_s: the evenly spaced delays of the profile, counted from `delay_samples`.
        delay_profile: the power at those delays, linear, with a peak of 1.
        files: every file that was read.
    """

    threshold: float
    max_lag_s: float
    average: str
    samp_rate: float
    delay_samples: int | None
    looped: bool
    delay_spread_s: float
    delays_s: Array = field(repr=False)
    delay_profile: Array = field(repr=False)
    files: tuple[Path, ...]

    @property
    def several_paths(self) -> bool:
        """Whether the delay profile shows more than one. `snr_db` may then be too low."""
        return self.delay_spread_s * self.samp_rate > _ONE_PATH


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
    detrend: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Measurement:
    """The coherence time, Doppler spectrum, K and SNR of a recording, as `uavwobble measure`.

    Each of the result's `warnings` is also raised as a Python warning.

    Args:
        path: the received signal.
        reference: the sent signal, which a modulated one needs. It may be one looped frame.
        max_lag_s: the longest lag. None chooses one to suit the channel.
        threshold: the level that |ACF| falls to.
        samp_rate: in Hz, of raw IQ, or instead of the file's own.
        format: the sample type of raw IQ, such as "cf32" or "ci16".
        delay_samples: how far the recording lags the reference. None finds it.
        epoch_s: average over epochs of this length. None takes the metadata's, if it has one.
        anchor_s: by epochs, the instant within each.
        detrend: remove a steady drift of the frequency.
        progress: is called with the share of the present pass that is done, from 0 to 1.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        received, rate = open_with_rate(Path(path), format, samp_rate, None)
        sent, sent_rate = None, rate
        if reference is not None:
            sent, sent_rate = open_with_rate(Path(reference), format, samp_rate, rate)
    if not math.isclose(sent_rate, rate, rel_tol=1e-9):
        raise ValueError(f"{path} has {rate:g} samples a second, but {reference} {sent_rate:g}")
    passes = _Passes(received, sent, rate, delay_samples, epoch_s, progress)
    found = passes.best(max_lag_s, threshold, anchor_s, detrend)
    return _warned(found, [str(w.message) for w in caught if w.category is UserWarning])


def estimate_acf(
    samples: Any,
    samp_rate: float,
    reference: Any = None,
    max_lag_s: float | None = None,
    threshold: float = 0.5,
    *,
    delay_samples: int | None = None,
    detrend: bool = False,
) -> Measurement:
    """As `measure_recording`, for one-dimensional arrays of complex samples at `samp_rate` Hz.

    Put NaN in the place of each sample that was dropped.
    """
    received = of_samples("samples", samples)
    sent = None if reference is None else of_samples("reference", reference)
    passes = _Passes(received, sent, checks.number("samp_rate", samp_rate), delay_samples)
    return _warned(passes.best(max_lag_s, threshold, 0.0, detrend), [])


def _warned(found: Measurement, of_files: list[str]) -> Measurement:
    found = replace(found, warnings=(*dict.fromkeys(of_files), *found.warnings))
    for text in found.warnings:
        warnings.warn(text, stacklevel=3)
    return found


class _Passes:
    """Runs the estimator, and again for shorter lags, or a delay, slip or drift that it found."""

    def __init__(
        self,
        received: Recording,
        sent: Recording | None,
        samp_rate: float,
        delay: int | None = None,
        epoch_s: float | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        self._received, self._rate, self._progress = Timeline(received), samp_rate, progress
        self._files = *received.files, *(sent.files if sent else ())
        self._referenced = sent is not None
        if sent is None and delay is not None:
            raise ValueError(f"{named('delay_samples')} needs a {named('reference')}")
        self._pairing = Pairing(None, 0, 0, self._received.count)
        if sent is not None:
            self._pairing = pair(self._received, Timeline(sent), delay)
        epoch_s = received.stated("uavwobble:epoch_s") if epoch_s is None else epoch_s
        self._epoch = 0
        if epoch_s is not None:
            self._epoch = max(round(checks.number("epoch_s", epoch_s) * samp_rate), 2)
        self._lead = int(received.stated("uavwobble:removed_latency") or 0)
        self._count = min(self._pairing.last - self._pairing.first, received.count)
        self._follower: Follower | None = None
        self._profile = DelayProfile(self._count)

    def best(
        self, max_lag_s: float | None, threshold: float, anchor_s: float, detrend: bool
    ) -> Measurement:
        rate = self._rate
        longest = min(self._count / 8 / rate, 10.0, 2**30 / rate)
        if self._epoch:
            longest = 0.99 * (self._epoch - 2) / rate - checks.number("anchor_s", anchor_s)
        settings = EstimatorSettings(
            rate,
            max(longest, 4 / rate) if max_lag_s is None else max_lag_s,
            threshold,
            "epochs" if self._epoch else "time",
            reference=self._pairing.sent is not None,
            anchor_s=anchor_s,
            detrend=detrend,
        )
        found = self._fitting(settings, max_lag_s is None, 0.0)
        if not detrend:
            return found
        removed = 0.0
        for _ in range(3):  # with less drift, longer lags show what is left
            if found.drift_hz_per_s == removed:
                break
            without = self._fitting(settings, max_lag_s is None, found.drift_hz_per_s)
            if without.coherence_time_s < 0.99 * found.coherence_time_s:
                break  # taking out a true drift cannot shorten the time
            removed, found = found.drift_hz_per_s, without
        return replace(found, drift_hz_per_s=removed)

    def _fitting(self, settings: EstimatorSettings, choose_lag: bool, drift: float) -> Measurement:
        while True:
            estimator = self._run(settings, drift)
            if self._follower is None:
                self._follower = estimator.follower
                if estimator.follower.has_slipped or estimator.follower.fraction:
                    estimator = self._run(settings, drift)
            (found,) = estimator.estimates()
            if not choose_lag or settings.lag_samples <= 8192:
                break
            # With many gaps, no long bin may be whole.
            if found.status == "unresolved" or (found.status == "waiting" and found.gaps):
                shorter = settings.max_lag_s / 300
            elif found.coherence_time_s < settings.max_lag_s / 500:
                shorter = 50 * found.coherence_time_s
            else:
                break
            settings = replace(settings, max_lag_s=max(shorter, 8000 / self._rate))
        return self._measurement(found, settings, estimator.follower)

    def _run(self, settings: EstimatorSettings, drift: float) -> Estimator:
        source, (sent, delay, first, last) = self._received.source, self._pairing
        estimator = Estimator(settings, full_scale=source.full_scale)
        estimator.follower = follower = Follower(0, self._rate, self._follower)
        estimator.detrend(drift)
        estimator.gaps, estimator.lost_samples = len(source.gaps), sum(k for _, k in source.gaps)
        # What `apply` has faded holds no steady spike, even if it once came from a radio.
        estimator.from_radio = None if source.stated("uavwobble:scenario") is None else False
        self._profile = DelayProfile(self._count)
        estimator.listener = self._profile.push
        position, sent_position, epoch = first, first - delay, self._epoch
        while position < last:
            lost = self._received.missing(position)
            count = min(max(lost, CHUNK), last - position)
            taken = max(count + follower.lead(count), 0)
            if lost > CHUNK:
                estimator.skip(count, taken)
            else:
                starts = range(-(position + self._lead) % epoch, count, epoch) if epoch else ()
                reference = sent.read(sent_position, taken) if sent else None
                estimator.push([self._received.read(position, count)], reference, starts)
            position, sent_position = position + count, sent_position + taken
            if self._progress:
                self._progress((position - first) / (last - first))
        return estimator

    def _measurement(
        self, found: Estimate, settings: EstimatorSettings, follower: Follower
    ) -> Measurement:
        sent, delay, first, last = self._pairing
        if follower.slipping:
            delay += round(follower.opening.at(0))
        said = []
        if last - first < 0.5 * self._received.count:
            said.append(
                f"the reference covers only {100 * (last - first) / self._received.count:.2g} % of "
                "the input, and does not repeat back to back. If the transmitter pauses between "
                "frames, add the pause to the reference as zeros"
            )
        if found.status == "waiting" and not found.warnings:
            said.append("no coherence time: the input is silent, or too short to be sure of one")
        profile = self._profile.result(self._rate)
        if self._profile.chirp and profile.delay_spread_s * self._rate > _ONE_PATH:
            said.append(
                "the reference is a chirp, with which a Doppler shift looks like a delay, so the "
                "delay profile may show paths that are not there. A noise-like signal avoids that"
            )
        if len(profile.delays_s) and self._profile.snr_db() > found.snr_db + 0.3:
            found = replace(found, snr_db=self._profile.snr_db())
        return Measurement(
            **vars(replace(found, warnings=(*found.warnings, *said))),
            **{k: getattr(settings, k) for k in ("threshold", "max_lag_s", "average", "samp_rate")},
            **profile._asdict(),
            delay_samples=delay if self._referenced else None,
            looped=bool(sent and sent.looped),
            files=self._files,
        )
