"""What an estimator is asked for, and its warnings where the signal does not suit that."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.wording import named
from .readout import OK, UNRESOLVED, WAITING, Estimate

_LAG_SAMPLES = 4, 2**31


@dataclass(frozen=True)
class EstimatorSettings:
    samp_rate: float
    max_lag_s: float
    threshold: float = 0.5
    average: str = "time"
    window_s: float | None = None
    reference: bool = False
    anchor_s: float = 0.0
    delay_samples: int = 0
    detrend: bool = False

    def __post_init__(self) -> None:
        checks.store_numbers(self, "samp_rate", "max_lag_s", "threshold", "anchor_s")
        checks.choice("average", self.average, ("time", "epochs"))
        for key in ("reference", "detrend"):
            checks.store(self, **{key: checks.flag(key, getattr(self, key))})
        checks.store(self, delay_samples=checks.whole("delay_samples", self.delay_samples))
        least, most = _LAG_SAMPLES
        if not least <= self.lag_samples <= most:
            raise ValueError(
                f"{named('max_lag_s')} must be from {least / self.samp_rate:g} to "
                f"{most / self.samp_rate:g} s at this {named('samp_rate')} "
                f"({least} to {most} samples), not {self.max_lag_s:g}"
            )
        if self.window_s is not None:
            checks.store_numbers(self, "window_s")
            if self.window_s < self.max_lag_s:
                raise ValueError(
                    f"window_s must be at least max_lag_s ({self.max_lag_s:g} s), "
                    f"not {self.window_s:g}"
                )
        if self.delay_samples and not self.reference:
            raise ValueError(
                "delay_samples is the delay after the reference: it needs reference=True"
            )
        if self.detrend and self.average == "epochs":
            raise ValueError(f"{named('detrend')} needs an average over time, not over epochs")

    @property
    def lag_samples(self) -> int:
        return math.ceil(self.max_lag_s * self.samp_rate - 1e-6)


#: Oversampled OFDM cannot be told from fast Rayleigh fading, so a fall below both is warned of.
_DOUBTFUL_S, _DOUBTFUL_SAMPLES = 1e-4, 64
#: From this share of the samples on, clipping is warned of.
_CLIPPED = 1e-3

Cautions = Iterator[tuple[str, str]]


def of_result(found: Estimate, settings: EstimatorSettings, samples: int, epochs: int) -> Cautions:
    """Why there is no coherence time that waiting would bring, or why to doubt it."""
    give = f"give the sent signal as {named('reference')}"
    lag, epoch = named("max_lag_s"), named("epoch_s")
    doubtful = min(_DOUBTFUL_S, _DOUBTFUL_SAMPLES / settings.samp_rate)
    lacks_lags = np.isnan(found.acf).any() and abs(found.acf[1]) > 0.5
    if found.status == UNRESOLVED and settings.reference and lacks_lags:
        text = "no coherence time: the bursts give no pairs of samples at the lags where the ACF"
        yield "bursts", f"{text} falls. Send longer bursts, or space them unevenly"
    elif found.status == UNRESOLVED:
        cause = f"looks modulated ({give})"
        if settings.reference:
            cause = f"does not follow the reference (check {named('delay_samples')})"
        text = f"no coherence time: the input {cause}, or it is noise alone, or the channel"
        yield "unresolved", f"{text} changes too fast for this {lag} and {named('samp_rate')}"
    elif not settings.reference and found.coherence_time_s < doubtful:
        text = "the ACF falls within a few samples. If the input is modulated, that is its symbols"
        yield "fast", f"{text} and not the channel: {give}"
    elif settings.average == "epochs":
        if not epochs and samples > 20 * settings.lag_samples:
            yield "no epochs", f"no wobble_epoch tag has come yet: set the channel's {epoch}"
        if epochs > 100 and found.status == WAITING and np.isnan(found.acf[-1]):
            text = f"epochs end before {named('anchor_s')} + {lag}: make {epoch} longer"
            yield "short epochs", text


def of_receiver(spike: float | None, on_top: float, clipped: float) -> Cautions:
    if spike is not None:
        size = f"{10 * math.log10(spike):+.0f} dB against the signal"
        yield "spike", f"a DC spike ({size}) was found and left out"
    if on_top:
        text = (
            f"{on_top:.0%} of the power is a steady line at 0 Hz. A receiver's DC spike there "
            "cannot be told from the LoS, and makes the coherence time too long: tune off centre"
        )
        yield "centre", text
    if clipped >= _CLIPPED:
        text = f"{100 * clipped:.3g} % of the samples are clipped, which distorts the fading"
        yield "clipping", f"{text}: lower the receiver's gain"


def of_keying() -> Cautions:
    text = "the signal seems to be switched on and off, and that would pass for fading"
    yield "keyed", f"{text}: give the sent bursts as {named('reference')}"


def of_jumps() -> Cautions:
    text = (
        "the phase is steady most of the time and then jumps, as with FSK, hops or samples lost "
        "without a mark, and that would pass for fading. If the input is modulated, give the sent "
        f"signal as {named('reference')}"
    )
    yield "jumps", text


def of_change(level_db: float, wanders: bool) -> Cautions:
    cure = "Measure a shorter stretch, in which the UAV flies steadily"
    if level_db:
        text = (
            f"the level changes by {level_db:.0f} dB, too much for one number to describe: the "
            "strongest part outweighs the rest, and K reads too low"
        )
        yield "level", f"{text}. {cure}"
    if wanders:
        text = (
            "the frequency changes too much for one number to describe: the coherence time and the "
            "Doppler spread show that change, not the fading"
        )
        yield "wander", f"{text}. {cure}"


def of_clocks(gaps: int, lost: int, following: float, hops: bool) -> Cautions:
    if hops:
        text = (
            "the clocks slip while several paths fade in turn, so the slip is uncertain and the "
            "result mixes neighbouring paths. Lock both radios to one clock"
        )
        yield "hops", text
    if gaps:
        where = "1 gap" if gaps == 1 else f"{gaps:,} gaps"
        yield "gaps", f"{lost:,} samples were dropped in {where}; pairs across one keep their lag"
    if following < 0.7:
        text = (
            f"the input follows the reference in only {following:.0%} of the checks. If samples "
            "were dropped without a mark, or the transmitter paused, the result is wrong"
        )
        yield "following", text


def of_drift(found: Estimate, settings: EstimatorSettings, matters: bool) -> Cautions:
    if matters and found.status == OK and not settings.detrend:
        text = (
            f"the frequency drifts by {found.drift_hz_per_s:.3g} Hz a second, which shortens the "
            f"coherence time. If that is an oscillator and not an accelerating UAV, "
            f"{named('detrend')} removes it"
        )
        yield "drift", text
