"""What an estimator is asked for, and its warnings where the signal does not suit that."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.wording import named
from .readout import UNRESOLVED, WAITING, Estimate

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
            raise ValueError("delay_samples is counted from the reference: it needs reference=True")
        if self.detrend and self.average == "epochs":
            raise ValueError(f"{named('detrend')} needs an average over time, not over epochs")

    @property
    def lag_samples(self) -> int:
        return math.ceil(self.max_lag_s * self.samp_rate - 1e-6)


#: Oversampled OFDM cannot be told from fast Rayleigh fading, so a fall below both is warned of.
_DOUBTFUL_S, _DOUBTFUL_SAMPLES = 1e-4, 64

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


_STEADIER = "Measure a shorter stretch, in which the UAV flies steadily"
#: The other warnings, by their kind. `caution` fills them in.
_TEXTS = {
    "spike": "a DC spike ({0:+.0f} dB against the signal) was found and left out",
    "image": "the receiver's IQ image ({0:.0f} dB against the signal) was found and left out",
    "centre": "{0:.0%} of the power is a steady line at 0 Hz. A receiver's DC spike there cannot "
    "be told from the LoS, and makes the coherence time too long: tune off centre",
    "clipping": "{0:.3g} % of the samples are clipped, which distorts the fading: lower the "
    "receiver's gain",
    "keyed": "the signal seems to be switched on and off, and that would pass for fading: give "
    "the sent bursts as {reference}",
    "jumps": "the phase is steady most of the time and then jumps, as with FSK, hops or samples "
    "lost without a mark, and that would pass for fading. If the input is modulated, give the sent "
    "signal as {reference}",
    "level": "the level changes by {0:.0f} dB, too much for one number to describe: the strongest "
    "part outweighs the rest, and K reads too low. " + _STEADIER,
    "wander": "the frequency changes too much for one number to describe: the coherence time and "
    "the Doppler spread show that change, not the fading. " + _STEADIER,
    "hops": "the clocks slip while several paths fade in turn, so the slip is uncertain and the "
    "result mixes neighbouring paths. Lock both radios to one clock",
    "gaps": "{0:,} samples were dropped in {1:,} gap{2}; pairs across one keep their lag",
    "following": "the input follows the reference in only {0:.0%} of the checks. If samples were "
    "dropped without a mark, or the transmitter paused, the result is wrong",
    "drift": "the frequency drifts by {0:.3g} Hz a second, which shortens the coherence time. If "
    "that is an oscillator and not an accelerating UAV, {detrend} removes it",
}


def caution(kind: str, *values: object) -> tuple[str, str]:
    return kind, _TEXTS[kind].format(*values, **{k: named(k) for k in ("reference", "detrend")})
