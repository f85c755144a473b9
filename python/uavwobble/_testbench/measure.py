"""Measures a whole recording or array, in as many passes as it takes.

It is read by time, lost samples included, and its reference is laid along it.
"""

from __future__ import annotations

import bisect
import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.wording import named, warn_each
from .._estimator import Estimate, Estimator, EstimatorSettings
from .._estimator.delay_profile import DelayProfile
from .._estimator.slip import Follower, find_delay, has_other_period, is_tone
from .._formats.recordings.base import CHUNK, Recording, SampleType
from .._formats.recordings.reader import open_with_rate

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
        if any(capture.time_s for capture in received.captures):
            warnings.warn(
                "by core:datetime the recording pauses, but it is measured as unbroken: "
                "state core:global_index to have the lost samples counted"
            )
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
    warn_each(found.warnings, stacklevel=3)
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
        lag_s = max(longest, 4 / rate) if max_lag_s is None else max_lag_s
        average, paired = "epochs" if self._epoch else "time", self._pairing.sent is not None
        settings = EstimatorSettings(
            rate,
            lag_s,
            threshold,
            average,
            reference=paired,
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
                if self._received.retunes or (sent and sent.retunes):
                    turns = self._received.turns(position, count, self._rate)
                    turns -= sent.turns(position - delay, count, self._rate) if sent else 0
                    estimator.turning = np.exp(1j * math.tau * turns).astype(np.complex64)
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
        if any(abs(hertz) >= self._rate for _, hertz in self._received.retunes):
            said.append(
                "the captures hop by more than their bandwidth, so the result mixes the channels "
                "of several carriers. Measure those of one carrier"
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


def of_samples(name: str, values: Any) -> Recording:
    """An array as a recording."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of complex samples, not {values!r:.60}")
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be one row of complex samples, not of shape {array.shape}")

    def read(ranges: Iterable[range]) -> Iterator[bytes]:
        return (array[some.start : some.stop].astype("<c8").tobytes() for some in ranges)

    return Recording([], SampleType("cf32"), len(array), read)


class Timeline:
    """Indices count the samples that were lost too. Those read as NaN, as do any past the ends."""

    def __init__(self, source: Recording, looped: bool = False) -> None:
        self.source, self.looped = source, looped
        edges = [0, *(index for index, _ in source.gaps), source.count]
        lost = itertools.accumulate((count for _, count in source.gaps), initial=0)
        #: Each unbroken run's first index here, its first index in the source, and its length.
        self._runs = [(a + k, a, b - a) for a, b, k in zip(edges, edges[1:], lost) if b > a]
        self._starts = [start for start, _, _ in self._runs]
        self.count = self._starts[-1] + self._runs[-1][2]
        #: Each index at which the receiver retunes, and by how many hertz it is then off its start.
        self.retunes: list[tuple[int, float]] = []
        tuned = [(c.start, c.frequency_hz) for c in source.captures if c.frequency_hz]
        for (_, old), (place, new) in itertools.pairwise(tuned):
            run = self._runs[bisect.bisect(self._runs, place, key=lambda run: run[1]) - 1]
            self.retunes += [(place + run[0] - run[1], new - tuned[0][1])] * (place and new != old)
        self._chunks: Iterator[Array] = iter(())
        self._held: Array = np.zeros(0, np.complex64)
        self._place = -1  # of the first held sample, in the source
        self._frame: Array | None = None
        if looped and self.count <= 4 * CHUNK:
            self._frame = self._once(0, self.count)

    def turns(self, first: int, count: int, samp_rate: float) -> Array:
        """The phase that retuning has taken from these samples, in turns.

        A receiver that leaves its band has followed a transmitter that hops, so that takes none.
        """
        at = np.arange(first, first + count)
        starts, hertz = np.array([(0, 0), *self.retunes]).T
        hertz = hertz / samp_rate * (np.abs(hertz).max() < samp_rate)
        last = np.searchsorted(starts[1:], at, "right")
        before = np.r_[0, np.cumsum(np.diff(starts) * hertz[:-1])]
        return before[last] + hertz[last] * (at - starts[last])

    def missing(self, first: int) -> int:
        """How many samples in a row were lost from this index on."""
        run = bisect.bisect_right(self._starts, first) - 1
        if run + 1 == len(self._runs) or first < self._starts[run] + self._runs[run][2]:
            return 0
        return self._starts[run + 1] - first

    def read(self, first: int, count: int) -> Array:
        """It is quickest where the last read ended."""
        if not self.looped or not count:
            return self._once(first, count)
        first %= self.count
        if self._frame is not None:
            return self._frame.take(np.arange(first, first + count) % self.count)
        head = min(count, self.count - first)
        return np.concatenate([self._once(first, head), self.read(0, count - head)])

    def _once(self, first: int, count: int) -> Array:
        out = np.full(count, np.nan, np.complex64)
        begin = max(bisect.bisect_right(self._starts, first) - 1, 0)
        for start, place, length in self._runs[begin : bisect.bisect(self._starts, first + count)]:
            low, high = max(start, first), min(start + length, first + count)
            if low < high:
                self._fill(out[low - first : high - first], place + low - start)
        return out

    def _fill(self, out: Array, place: int) -> None:
        if place != self._place:
            self._chunks, self._held = self.source.chunks(place), self._held[:0]
        self._place = place + len(out)
        while len(out):
            if not len(self._held):
                self._held = next(self._chunks)
            count = min(len(out), len(self._held))
            out[:count] = self._held[:count]
            out, self._held = out[count:], self._held[count:]
        if self._place == self.source.count:
            next(self._chunks, None)  # lets the source compare its checksum


_SEARCH = 1 << 20
_PROBE = 1 << 19


class Pairing(NamedTuple):
    #: None if the recording is better measured without it.
    sent: Timeline | None
    delay: int
    #: The part of the recording that the reference covers.
    first: int
    last: int


def pair(received: Timeline, sent: Timeline, delay: int | None) -> Pairing:
    start = _first_sound(sent)
    short = received.count > 1.1 * sent.count
    if delay is not None:
        limit = checks.Limit(1 - sent.count, received.count - 1)
        delay = checks.whole("delay_samples", delay, limit)
    if is_tone(sent.read(start, min(_PROBE, sent.count - start))):
        if short:  # repeating it could break its phase, and a tone needs no reference
            return Pairing(None, delay or 0, 0, received.count)
        delay = delay or 0
    looped = Timeline(sent.source, looped=True)
    if delay is None and short and sent.count < _PROBE // 8:
        # Many repeats stand out of noise in which one would be lost.
        found = _delay(received, looped, 0, [_PROBE // 4])
        if found is not None and _repeats(received, looped, found % sent.count):
            return Pairing(looped, found % sent.count, 0, received.count)
    if delay is None:
        # The longer probe serves where the recording was started late.
        lengths = {min(k, sent.count - start) for k in (_PROBE, 2 * _PROBE + _SEARCH)}
        delay = _delay(received, sent, start, sorted(lengths))
    if delay is None:
        raise ValueError(
            "the input does not follow the reference at any delay; if it should, set "
            + named("delay_samples")
        )
    first, last = max(delay, 0), min(delay + sent.count, received.count)
    if last - first < 0.9 * received.count and _repeats(received, looped, delay):
        return Pairing(looped, delay, 0, received.count)
    return Pairing(sent, delay, first, last)


def _first_sound(sent: Timeline) -> int:
    first = 0
    while first < sent.count:
        loud = np.abs(sent.read(first, CHUNK)) > 0
        if loud.any():
            return first + int(loud.argmax())
        first += CHUNK + sent.missing(first + CHUNK)
    raise ValueError("the reference is silent")


def _delay(received: Timeline, sent: Timeline, start: int, lengths: list[int]) -> int | None:
    first = max(start - _SEARCH, 0)
    count = min(start + _PROBE + _SEARCH, received.count) - first
    heard = received.read(first, max(count, 0))
    for length in lengths:
        if (delay := find_delay(heard, sent.read(start, length), first - start)) is not None:
            return delay
    return None


def _repeats(received: Timeline, looped: Timeline, delay: int) -> bool:
    """Whether the frame comes again straight after the one at `delay`, or straight before it."""
    most = min(max(2 * looped.count, 1 << 17), _PROBE)
    end = delay + looped.count
    for first, last in ((end, min(end + most, received.count)), (max(delay - most, 0), delay)):
        if last - first > 256:
            heard = received.read(first, last - first)
            off = find_delay(heard, looped.read(first - delay, last - first))
            if off is not None and not has_other_period(heard, looped.count):
                off = min(off % looped.count, -off % looped.count)
                if off <= 2 + 1e-4 * (looped.count + most):  # the clocks may slip meanwhile
                    return True
    return False
