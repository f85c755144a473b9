"""The core that `acf_estimator`, `correlation_estimator` and `uavwobble measure` share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._model import checks
from ..._model.checks import Array
from ..._model.wording import named
from .averaging import EpochAverage, TimeAverage
from .bins import Delay
from .readout import UNRESOLVED, WAITING, Estimate, Evidence, Reader
from .sums import lag_indices

#: max_lag_s is cut into at least this many bins, so a thousandth of it is still eight of them.
_BINS = 8192
_LAG_SAMPLES = 4, 2**31
#: Oversampled OFDM cannot be told from fast Rayleigh fading, so a fall below both is warned of.
_DOUBTFUL_S, _DOUBTFUL_SAMPLES = 1e-4, 64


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

    def __post_init__(self) -> None:
        checks.store_numbers(self, "samp_rate", "max_lag_s", "threshold", "anchor_s")
        checks.choice("average", self.average, ("time", "epochs"))
        checks.store(
            self,
            reference=checks.flag("reference", self.reference),
            delay_samples=checks.whole("delay_samples", self.delay_samples),
        )
        least, most = _LAG_SAMPLES
        if not least <= self.lag_samples <= most:
            raise ValueError(
                f"max_lag_s must be from {least / self.samp_rate:g} to {most / self.samp_rate:g} s "
                f"at this samp_rate ({least} to {most} samples), not {self.max_lag_s:g}"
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

    @property
    def lag_samples(self) -> int:
        return math.ceil(self.max_lag_s * self.samp_rate - 1e-6)


class Estimator:
    def __init__(self, settings: EstimatorSettings, streams: int = 1) -> None:
        self.settings = settings
        self._streams = streams
        self._bin = max(settings.lag_samples // _BINS, 1)
        self._lags = lag_indices(-(-settings.lag_samples // self._bin), streams)
        self._delay = Delay(settings.delay_samples)
        self._window = None
        if settings.window_s is not None:
            self._window = round(settings.window_s * settings.samp_rate)
        layout = streams, self._bin, self._lags, self._window
        self._average: TimeAverage | EpochAverage
        if settings.average == "time":
            self._average = TimeAverage(*layout)
        else:
            self._average = EpochAverage(*layout, round(settings.anchor_s * settings.samp_rate))
        self._samples = self._epochs = 0
        self._read: tuple[float, list[tuple[Estimate, float]]] | None = None

    def restarted(self, settings: EstimatorSettings) -> Estimator:
        """A fresh estimator for the rest of the same streams."""
        fresh = Estimator(settings, self._streams)
        if settings.delay_samples == self.settings.delay_samples:
            fresh._delay = self._delay
        return fresh

    @property
    def lags_s(self) -> Array:
        return self._lags * (self._bin / self.settings.samp_rate)

    def push(
        self, streams: Sequence[Array], sent: Array | None = None, epoch_starts: Sequence[int] = ()
    ) -> None:
        """Take equally long complex64 samples of each stream."""
        self._read = None
        self._samples += len(streams[0])
        self._epochs += len(epoch_starts)
        with np.errstate(all="ignore"):
            self._average.push(
                streams, None if sent is None else self._delay.push(sent), epoch_starts
            )

    def _readings(self) -> list[tuple[Estimate, float]]:
        settings = self.settings  # its threshold alone may have been replaced
        if self._read is not None and self._read[0] == settings.threshold:
            return self._read[1]
        patience = min(1.9 * self._lags[-1], 0.9 * (self._window or math.inf) / self._bin)
        by_epochs = settings.average == "epochs"
        bin_s = self._bin / settings.samp_rate
        reader = Reader(self._lags, bin_s, self._bin == 1, by_epochs, settings.threshold, patience)
        with np.errstate(all="ignore"):
            self._average.flush()
            groups, history = self._average.groups.all, self._average.history
            columns = [np.array([getattr(g, name) for g in groups]) for name in Evidence._fields]
            readings = [
                reader.read(
                    Evidence(*(column[:, i] for column in columns)),
                    partial(history.looks_modulated, i, settings.reference),
                )
                for i in range(self._streams)
            ]
        self._read = settings.threshold, readings
        return readings

    def estimates(self) -> list[Estimate]:
        return [estimate for estimate, _ in self._readings()]

    def matrix(self) -> Array:
        """R_ik over the square root of both powers: (streams, streams, lags)."""
        readings = self._readings()
        with np.errstate(all="ignore"):
            matrix = self._average.groups.cross()
            if matrix is None:
                matrix = np.full(
                    (self._streams, self._streams, len(self._lags)), np.nan, np.complex64
                )
            root = np.sqrt([power for _, power in readings]).astype(np.float32)
            matrix /= np.outer(root, root)[:, :, None]
        for i, (estimate, _) in enumerate(readings):
            matrix[i, i] = estimate.acf
        return matrix

    @staticmethod
    def _lacks_lags(estimates: list[Estimate]) -> bool:
        return any(np.isnan(e.acf).any() and abs(e.acf[1]) > 0.5 for e in estimates)

    def caution(self) -> str | None:
        """Why there is no coherence time that waiting would bring, or why to doubt it."""
        settings, estimates = self.settings, self.estimates()
        give = f"give the sent signal as {named('reference')}"
        lag, epoch = named("max_lag_s"), named("epoch_s")
        if any(estimate.status == UNRESOLVED for estimate in estimates):
            if settings.reference and self._lacks_lags(estimates):
                return (
                    "no coherence time: the bursts give no pairs of samples at the lags where the "
                    "ACF falls. Send longer bursts, or space them unevenly"
                )
            if settings.reference:
                cause = f"the input does not follow the reference (check {named('delay_samples')})"
            else:
                cause = f"the input looks modulated ({give})"
            return (
                f"no coherence time: {cause}, or it is noise alone, or the channel changes too "
                f"fast for this {lag} and {named('samp_rate')}"
            )
        doubtful = min(_DOUBTFUL_S, _DOUBTFUL_SAMPLES / settings.samp_rate)
        if not settings.reference and any(e.coherence_time_s < doubtful for e in estimates):
            return (
                "the ACF falls within a few samples. If the input is modulated, that is its "
                f"symbols and not the channel: {give}"
            )
        if settings.average == "epochs":
            if not self._epochs and self._samples > 20 * settings.lag_samples:
                return f"no wobble_epoch tag has come yet: set the channel's {epoch}"
            cut_short = any(e.status == WAITING and np.isnan(e.acf[-1]) for e in estimates)
            if self._epochs > 100 and cut_short:
                return f"epochs end before {named('anchor_s')} + {lag}: make {epoch} longer"
        return None
