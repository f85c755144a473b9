"""The streaming estimator: samples to bins, bins to lag products, products to a coherence time.

`acf_estimator`, `correlation_estimator` and `uavwobble measure` share it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.checks import Array
from . import readout
from .averaging import OF_A_STREAM, EpochAverage, Sums, TimeAverage, lag_indices
from .readout import NEVER_FALLS, OK, WAITING, Estimate, Reader
from .receiver import Clipping, DcSpike
from .settings import Cautions, EstimatorSettings, caution, of_result
from .slip import Follower

__all__ = ["Estimate", "Estimator", "EstimatorSettings"]

#: max_lag_s is cut into about this many bins or more, so a thousandth of it is still eight of them.
_BINS = 8192
#: The raw samples of more streams than this are not examined for DC, clipping and noise.
_MOST_WATCHED = 16
#: From this share of the samples on, clipping is warned of.
_CLIPPED = 1e-3
_NOTHING = np.full(1 << 15, np.nan, np.complex64)


#: An estimate, the noise-free power by which its ACF was divided, and its sums with a row a group.
_Reading = tuple[Estimate, float, Sums]


def _filled(count: Array) -> Array:
    """Which groups have enough data to be compared."""
    return count > 0.5 * np.median(count[count > 0])


class Estimator:
    """Raw samples lose their DC spike, meet the reference, and are binned and correlated.

    When it finds a spike, an image or a slip, the sums so far did not allow for that. It drops
    them, and starts afresh.
    """

    def __init__(
        self, settings: EstimatorSettings, streams: int = 1, full_scale: float | None = None
    ) -> None:
        self.settings = settings
        self._streams = streams
        self._bin = max(settings.lag_samples // _BINS, 1)
        if self._bin >= 16:  # a few lags fewer halve the size of the FFTs
            self._bin = -(-settings.lag_samples // _BINS)
        self._lags = lag_indices(-(-settings.lag_samples // self._bin), streams)
        self._window = round(settings.window_s * settings.samp_rate) if settings.window_s else None
        watched = range(streams if streams <= _MOST_WATCHED else 0)
        self._spikes = [DcSpike() for _ in watched]
        self._clipping = [Clipping(full_scale) for _ in watched]
        self.follower = Follower(settings.delay_samples, settings.samp_rate)
        #: Whether the samples come from a radio. None takes noise as the sign of one.
        self.from_radio: bool | None = False
        #: Is given the first stream and the reference, once they are clean and in step.
        self.listener: Callable[[Array, Array], None] | None = None
        #: Turns the first stream's next samples once they are clean, to undo a retuning.
        self.turning: Array | None = None
        #: The drift that is being taken out.
        self.detrend_hz_per_s = 0.0
        self.gaps = self.lost_samples = 0
        self.detrend(0.0)

    def detrend(self, hz_per_s: float) -> None:
        """Start afresh, and take out this drift."""
        settings, self.detrend_hz_per_s = self.settings, hz_per_s
        layout = self._streams, self._bin, self._lags, self._window
        self._average: TimeAverage | EpochAverage
        if settings.average == "time":
            self._average = TimeAverage(*layout)
            self._average.detrend = self.detrend_hz_per_s * (self._bin / settings.samp_rate) ** 2
        else:
            self._average = EpochAverage(*layout, round(settings.anchor_s * settings.samp_rate))
        self._meters = [readout.NoiseMeter(self._window) for _ in self._spikes]
        self._samples = self._epochs = 0
        self._read: tuple[float, list[_Reading]] | None = None
        self._matrix: Array | None = None
        self._full: list[tuple[Estimate, dict[str, str]]] = []
        self._drift_matters = False

    def restarted(self, settings: EstimatorSettings) -> Estimator:
        """A fresh estimator for the rest of the same streams."""
        fresh = Estimator(settings, self._streams)
        fresh.from_radio = self.from_radio
        if settings.delay_samples == self.settings.delay_samples:
            fresh.follower = self.follower
            self.follower.forget_checks()
        else:
            fresh.follower.skip(0, self.follower.ahead)
        return fresh

    def follow_drift(self) -> None:
        """For a stream, which cannot be read twice: start afresh if there is drift left."""
        found = self.estimates()[0]
        if self._drift_matters:
            self.detrend(found.drift_hz_per_s)

    @property
    def elapsed_s(self) -> float:
        """Since it last started afresh."""
        return self._samples / self.settings.samp_rate

    @property
    def lags_s(self) -> Array:
        return self._lags * (self._bin / self.settings.samp_rate)

    def push(
        self, streams: Sequence[Array], sent: Array | None = None, epoch_starts: Sequence[int] = ()
    ) -> None:
        """Take equally long complex64 samples of each stream, with NaN for any that were lost.

        To allow for a slip, `sent` should have `follower.lead()` samples more than they.
        """
        before = self._corrections()
        with np.errstate(all="ignore"):
            if sent is not None:
                sent = self.follower.push(streams[0], sent)
            if not len(streams[0]):
                return
            for clipping, x in zip(self._clipping, streams):
                clipping.push(x)
            if self._spikes:
                streams = [spike.push(x, sent) for spike, x in zip(self._spikes, streams)]
            if self.turning is not None:
                streams = [streams[0] * self.turning, *streams[1:]]
            if self._corrections() != before:
                self.detrend(self.detrend_hz_per_s)
            if self.listener and sent is not None:
                self.listener(streams[0], sent)
            for meter, x in zip(self._meters, streams):
                meter.push(x, sent)
            if self._meters and self._meters[0].waiting > 2048:
                self._take_noise()
            self._average.push(streams, sent, epoch_starts)
        self._read = None
        self._samples += len(streams[0])
        self._epochs += len(epoch_starts)

    def skip(self, count: int, of_reference: int = 0) -> None:
        """Let time pass without samples. However long it is, it costs no more than max_lag_s."""
        self._read = None
        self.follower.skip(count, of_reference)
        with np.errstate(all="ignore"):
            if isinstance(self._average, EpochAverage):
                self._average.interrupt()
                return
            paired = min(count, max(self.settings.lag_samples + 32 * self._bin, self._window or 0))
            for done in range(0, paired, len(_NOTHING)):
                nothing = _NOTHING[: paired - done]
                sent = nothing if self.settings.reference else None
                self._average.push([nothing] * self._streams, sent, ())
            if count > paired:
                self._average.flush()
                self._average.clock += (count - paired) / self._bin

    def _corrections(self) -> list[object]:
        return [self.follower.slipping, *((s.ratio is None, not s.image) for s in self._spikes)]

    def _take_noise(self) -> None:
        for i, meter in enumerate(self._meters):
            self._average.groups.all[-1]["noise"][i] += meter.take()

    def _readings(self) -> list[_Reading]:
        settings = self.settings  # its threshold alone may have been replaced
        if self._read is not None and self._read[0] == settings.threshold:
            return self._read[1]
        patience = min(1.9 * self._lags[-1], 0.9 * (self._window or math.inf) / self._bin)
        by_epochs = settings.average == "epochs"
        bin_s = self._bin / settings.samp_rate
        reader = Reader(self._lags, bin_s, self._bin == 1, by_epochs, settings.threshold, patience)
        readings = []
        with np.errstate(all="ignore"):
            self._average.flush()
            self._take_noise()
            groups, history = self._average.groups.all, self._average.history
            columns = {name: np.array([g[name] for g in groups]) for name in OF_A_STREAM}
            for i in range(self._streams):
                sums = {name: column[:, i] for name, column in columns.items()}
                modulated = partial(history.looks_modulated, i, settings.reference)
                readings.append((*reader.read(sums, modulated), sums))
        self._read, self._matrix, self._full = (settings.threshold, readings), None, []
        return readings

    def _described(self, stream: int, found: Estimate, power: float, sums: Sums) -> Estimate:
        rate, slip_ppm = self.settings.samp_rate, float(self.follower.slip_ppm)
        self._drift_matters = False
        found = replace(found, gaps=self.gaps, lost_samples=self.lost_samples, slip_ppm=slip_ppm)
        found = replace(found, drift_hz_per_s=self.detrend_hz_per_s)
        if found.status not in (OK, NEVER_FALLS):
            return found
        left, falls = 0.0, sums["count"].sum()
        if self.settings.average == "time":
            used, falls = _filled(sums["count"]), falls * found.lags_s[1] / found.coherence_time_s
            times = sums["when"][used] / sums["count"][used] * (self._bin / rate)
            left = readout.drift(sums["products"][used], times, found.lags_s, found.acf)
            # The RMS phase that the drift adds at the coherence time; this much takes 1 % off.
            blur = math.tau * abs(left) * float(times.std()) * found.coherence_time_s
            self._drift_matters = found.status == OK and blur > 0.15
        tuning = self._average.binner.tuning(stream) * rate
        return replace(
            found,
            **readout.doppler(found.lags_s, found.acf, tuning),
            **readout.k_factor(sums["envelope"], power, abs(found.acf[1]), falls),
            snr_db=readout.snr_db(sums["noise"].sum(axis=0)),
            drift_hz_per_s=self.detrend_hz_per_s + left,
        )

    def _cautions(self, stream: int, found: Estimate) -> Cautions:
        settings = self.settings
        yield from of_result(found, settings, self._samples, self._epochs)
        if self._drift_matters and not settings.detrend:
            yield caution("drift", found.drift_hz_per_s)
        answered = found.status in (OK, NEVER_FALLS)
        if answered and self.follower.slipping and self.follower.wanders:
            yield caution("hops")
        if self.gaps:
            yield caution("gaps", self.lost_samples, self.gaps, "s" * (self.gaps > 1))
        if answered and self.follower.following < 0.7:
            yield caution("following", self.follower.following)
        # A spike or a changing level can hold the ACF so near the threshold that no answer comes.
        stuck = found.status == WAITING and self._samples > 4 * settings.lag_samples
        judged = (answered or stuck) and settings.average == "time"
        if judged and math.isfinite(found.lowest_acf):
            yield from self._unsteadiness(stream, found)
        if not self._spikes:
            return
        if (spike := self._spikes[stream]).ratio is not None:
            yield caution("spike", 10 * math.log10(spike.ratio))
        if spike.image:
            yield caution("image", 20 * math.log10(abs(spike.image)))
        radio = found.snr_db < 50 if self.from_radio is None else self.from_radio
        spans = found.coherence_time_s * settings.samp_rate, settings.lag_samples
        if judged and (share := spike.share_on_top(*spans, self._window or math.inf, radio)):
            yield caution("centre", share)
        if (clipped := self._clipping[stream].share) >= _CLIPPED:
            yield caution("clipping", 100 * clipped)

    def _unsteadiness(self, stream: int, found: Estimate) -> list[tuple[str, str]]:
        """What other than fading changes along the stream."""
        fall = found.coherence_time_s / self.lags_s[1] if found.status == OK else math.inf
        history, blind = self._average.history, found.status == OK and not self.settings.reference
        if blind and history.looks_keyed(stream, fall):
            return [caution("keyed")]
        sums = self._readings()[stream][2]
        used = _filled(sums["count"])
        products, weights, count = (sums[name][used] for name in ("products", "weights", "count"))
        level_db = readout.level_change_db(products, weights, count, fall)
        if blind and not level_db and history.jumps(stream, fall):
            return [caution("jumps")]
        # A frequency that comes back often, as in a long hover, leaves the answer well defined.
        unsure = found.error_s > 0.1 * found.coherence_time_s and not self._drift_matters
        wanders = unsure and readout.wanders(products, weights, count, fall, self._lags)
        return [caution("level", level_db)] * bool(level_db) + [caution("wander")] * wanders

    def _examined(self) -> list[tuple[Estimate, dict[str, str]]]:
        readings = self._readings()
        with np.errstate(all="ignore"):
            for i in range(len(self._full), self._streams):
                found = self._described(i, *readings[i])
                said = dict(self._cautions(i, found))
                self._full.append((replace(found, warnings=tuple(said.values())), said))
        return self._full

    def acfs(self) -> list[Estimate]:
        """As `estimates`, but quicker: with the ACF and the coherence time alone."""
        return [estimate for estimate, _, _ in self._readings()]

    def estimates(self) -> list[Estimate]:
        return [estimate for estimate, _ in self._examined()]

    def cautions(self) -> dict[str, str]:
        """The warnings of all streams, one of each kind."""
        return {kind: text for _, said in self._examined() for kind, text in said.items()}

    def matrix(self) -> Array:
        """R_ik over the square root of both powers: (streams, streams, lags)."""
        readings = self._readings()
        if self._matrix is not None:
            return self._matrix
        with np.errstate(all="ignore"):
            matrix = self._average.groups.cross()
            root = np.sqrt([power for _, power, _ in readings]).astype(np.float32)
            matrix /= np.outer(root, root)[:, :, None]
        for i, (estimate, _, _) in enumerate(readings):
            matrix[i, i] = estimate.acf
        self._matrix = matrix
        return matrix
