"""What an estimator is asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .._base import checks
from .._base.wording import named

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
        checks.store(
            self,
            reference=checks.flag("reference", self.reference),
            delay_samples=checks.whole("delay_samples", self.delay_samples),
            detrend=checks.flag("detrend", self.detrend),
        )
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
