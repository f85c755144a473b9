"""The two estimator blocks: the running ACF of one stream, and the matrix of several."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._base import checks
from .._base.checks import Array, T
from .._estimator import Estimate, Estimator, EstimatorSettings
from .base import EPOCH_TAG, RATE_TAG, Block, aside, call_size, send, subscribers
from .views import all_views

TIME_TAG = pmt.intern("rx_time")
#: A longer step, or one backwards, is the radio's clock being set.
_LONGEST_S = 60.0


class Drops:
    """Of one input."""

    def __init__(self) -> None:
        #: How many lost samples come before the next one in the buffer.
        self.owed = 0
        #: The gaps, and the samples lost in them, that the estimator has not been told of.
        self.gaps = self.lost = 0
        #: The clock was set before the next sample, so nobody knows how long ago the last was.
        self.broken = False
        #: The newest tag: its offset, whole seconds and fraction.
        self.last: tuple[int, int, float] | None = None

    def spend(self, count: int) -> int:
        """So many samples were used. Returns how many of them came from the buffer."""
        if not self.owed:
            return count
        self.owed -= count
        return 0

    def unbroken(self, tags: Sequence[Any], first: int, count: int, samp_rate: float) -> int:
        """How many of the `count` samples from index `first` on come before the next loss."""
        for tag in sorted(tags, key=lambda tag: tag.offset):
            time = _time(tag.value)
            if time is None or (self.last and tag.offset <= self.last[0]):
                continue
            lost = 0
            if self.last:
                offset, whole, part = self.last
                seconds = time[0] - whole + (time[1] - part)
                lost = round(seconds * samp_rate - (tag.offset - offset))
            if (lost > 0 or lost < -2) and tag.offset > first:
                return int(tag.offset - first)
            self.last = tag.offset, *time
            if 0 < lost <= _LONGEST_S * samp_rate:
                self.owed, self.gaps, self.lost = lost, self.gaps + 1, self.lost + lost
            elif lost > 0 or lost < -2:
                self.broken = True
        return count


def _time(value: Any) -> tuple[int, float] | None:
    """Whole seconds and their fraction, kept apart: one float would not resolve a sample."""
    try:
        whole, part = pmt.to_python(value)
        return (int(whole), float(part)) if abs(part) < 1e9 else None
    except Exception:
        return None


_RESET, _RESULTS = pmt.intern("reset"), pmt.intern("results")
#: The settings that go with the results.
_TOLD = "threshold", "average", "anchor_s", "window_s"
_LOST = np.full(1 << 16, np.nan, np.complex64)


class EstimatingBlock(Block, gr.basic_block):
    """Feeds an `Estimator`, and reports once every `update_s` of stream time.

    Args:
        given: the subclass's own arguments, by name.
        lengths: of each output's vectors. "acf" stands for `num_points`.
    """

    #: A subclass gives the values of its outputs, and those of its message.
    _outputs: Callable[[], list[Any]]
    _results: Callable[[], dict[str, Any]]

    def __init__(
        self, name: str, given: Mapping[str, Any], streams: int, lengths: list[int | str]
    ) -> None:
        keys = given.keys() & {field.name for field in fields(EstimatorSettings)}
        settings = EstimatorSettings(**{key: given[key] for key in keys})
        self._points = checks.whole("num_points", given["num_points"])
        self._update_s = checks.number("update_s", given["update_s"])
        self._call_size = call_size(given["buffer_samples"], settings.samp_rate, streams)
        self._streams = streams
        self._core = Estimator(settings, streams)
        self._lock = threading.Lock()
        self._since_update = 0
        self._said: set[str] = set()
        self._warnings: list[str] = []
        self._warned_s = self._view_due = 0.0
        self._drops = Drops(), Drops()
        types = [(np.float32, (self._points if n == "acf" else n,)) for n in lengths]
        inputs = [np.complex64] * (streams + settings.reference)
        gr.basic_block.__init__(self, name, inputs, gr.py_io_signature(0, len(types), types))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(1, self._call_size)
        self.message_port_register_out(_RESULTS)
        self.message_port_register_in(_RESET)
        self.set_msg_handler(_RESET, self._on_reset)

    # Input buffers are sized from the relative rate, before start(). Left set, it holds samples.
    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        self._drops = Drops(), Drops()

        return True

    def stop(self) -> bool:
        self.set_relative_rate(1, self._call_size)
        try:
            with self._lock:
                self._warn()
                self._report(last=True)
        except Exception:
            self._failed()
        return True

    def reset(self) -> None:
        """Forget all samples so far."""
        self._locked(lambda: self._replace(self._core.settings))

    def _replace(self, settings: EstimatorSettings) -> None:
        self._core, self._said, self._warnings = self._core.restarted(settings), set(), []
        self._view_due = 0.0

    def _locked(self, action: Callable[[], T]) -> T:
        """The only way in which a getter or setter may reach the estimator."""

        def run() -> T:
            with self._lock:
                return action()

        return aside(run)

    def _on_reset(self, message: Any) -> None:
        with self._refusing():
            self.reset()

    def threshold(self) -> float:
        return self._core.settings.threshold

    def set_threshold(self, threshold: float) -> None:
        """It applies to the samples so far. A new rate, lag, window or anchor starts afresh."""
        self._change(threshold=threshold)

    def set_update_s(self, update_s: float) -> None:
        with self._refusing():
            self._update_s = checks.number("update_s", update_s)

    def set_samp_rate(self, samp_rate: float) -> None:
        self._change(samp_rate=samp_rate)

    def set_max_lag_s(self, max_lag_s: float) -> None:
        self._change(max_lag_s=max_lag_s)

    def set_window_s(self, window_s: float | None) -> None:
        self._change(window_s=window_s)

    def set_anchor_s(self, anchor_s: float) -> None:
        self._change(anchor_s=anchor_s)

    def _change(self, **changes: Any) -> None:
        def change() -> None:
            settings = replace(self._core.settings, **changes)
            if "threshold" in changes:
                self._core.settings = settings
            elif settings != self._core.settings:
                self._replace(settings)

        with self._refusing():
            self._locked(change)

    def lags_s(self) -> Array:
        """The lags of the results. They are closest together near 0."""
        return self._core.lags_s

    def _even_acf(self, estimate: Estimate) -> Array:
        """|ACF| at evenly spaced lags, as a vector sink wants it."""
        known = np.isfinite(estimate.acf)
        if not known.any():
            return np.zeros(self._points)
        lags = np.linspace(0, self._core.settings.max_lag_s, self._points)
        return np.interp(lags, estimate.lags_s[known], np.abs(estimate.acf[known]), right=0.0)

    def _warn(self) -> None:
        self._warned_s = self._core.elapsed_s
        cautions = self._core.cautions()
        self._warnings = list(cautions.values())
        for kind, text in cautions.items():
            if kind not in self._said:
                self._said.add(kind)
                self._log("warn", text)

    def _report(self, last: bool = False) -> None:
        """Views draw only the newest message, so for them alone most are never worked out."""
        listeners, start = subscribers(self, _RESULTS), time.monotonic()
        if not listeners or (start < self._view_due and not last and all_views(listeners)):
            return
        results = self._results() | {key: getattr(self._core.settings, key) for key in _TOLD}
        results |= {"elapsed_s": self._core.elapsed_s, "warnings": self._warnings}
        self.message_port_pub(_RESULTS, pmt.to_pmt(results))
        # They get 4 % of the time, in messages that are 0.2 to 2 s apart.
        self._view_due = start + min(max(25 * (time.monotonic() - start), 0.2), 2)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            with self._lock:
                return self._work(input_items, output_items)
        except Exception:
            return self._failed()

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        settings = self._core.settings
        interval = max(round(self._update_s * settings.samp_rate), 1)
        self._since_update = min(self._since_update, interval - 1)
        count = min(map(len, inputs[: self._streams]))
        if outputs:
            count = min(count, len(outputs[0]) * interval - self._since_update)
        count = self._feed(inputs, count)
        # Updates that fall due within one call share one result.
        due, self._since_update = divmod(self._since_update + count, interval)
        if not due:
            return 0
        # Faults are looked for ever less often, down to once every two seconds.
        elapsed_s = self._core.elapsed_s
        if not 0 <= elapsed_s - self._warned_s < min(elapsed_s / 2, 2):
            self._warn()
        self._report()
        if outputs:
            send(outputs, self._outputs(), due)
        if settings.detrend:
            self._core.follow_drift()
        return due if outputs else 0

    def _feed(self, inputs: list[Array], most: int) -> int:
        """Give the estimator up to so many samples, with the lost ones in their places."""
        core, (heard, told) = self._core, self._drops
        count = self._unbroken(0, most, heard)
        core.from_radio = heard.last is not None
        if heard.broken or heard.gaps:
            core.gaps, core.lost_samples = core.gaps + heard.gaps, core.lost_samples + heard.lost
            pause = 2 * core.settings.lag_samples * heard.broken
            core.skip(pause, pause)
            heard.broken, heard.gaps, heard.lost = False, 0, 0
        sent = None
        if core.settings.reference:
            # The reference went on meanwhile, so the two inputs are not read in step.
            count = min(heard.owed, most, len(_LOST)) or count
            length = self._unbroken(1, len(inputs[1]), told)
            sent = _LOST[: told.owed] if told.owed else inputs[1][:length]
            lead = core.follower.lead(count)
            count = max(min(count, len(sent) - lead), 0)
            sent = sent[: max(count + lead, 0)]
        elif heard.owed:
            core.skip(heard.owed)
            heard.owed = 0
        if heard.owed:
            core.push([_LOST[:count]], sent)
        else:
            rows = [stream[:count] for stream in inputs[: self._streams]]
            core.push(rows, sent, self._epoch_starts(count))
        if sent is None:
            self.consume_each(count)
        else:
            self.consume(0, heard.spend(count))
            self.consume(1, told.spend(len(sent)))
        return count

    def _unbroken(self, port: int, count: int, drops: Drops) -> int:
        rate = self._core.settings.samp_rate
        self._check_rate(self.get_tags_in_window(port, 0, count, RATE_TAG), rate)
        tags = self.get_tags_in_window(port, 0, count, TIME_TAG)
        return drops.unbroken(tags, self.nitems_read(port), count, rate) if tags else count

    def _epoch_starts(self, count: int) -> list[int]:
        if self._core.settings.average != "epochs":
            return []
        tags = self.get_tags_in_window(0, 0, count, EPOCH_TAG)
        return sorted({tag.offset - self.nitems_read(0) for tag in tags})


_SENT = "status", "coherence_time_s", "error_s", "lags_s", "acf", "acf_error"


class acf_estimator(EstimatingBlock):
    """Measures the ACF and coherence time of any complex stream.

    Input 0 is the received signal; `reference` adds input 1, the sent one. Outputs are optional:
    0 is |ACF| at `num_points` even lags from 0 to `max_lag_s`, and 1 the coherence time in seconds.
    The message port "results" sends a dict, and any message to "reset" starts afresh.

    Args:
        max_lag_s: the longest lag. Coherence times down to a thousandth of it are resolved.
        threshold: the level that |ACF| falls to.
        average: "time", or "epochs" to average over the stream's "wobble_epoch" tags.
        window_s: average over this much of the latest stream. None is all so far.
        anchor_s: by epochs, the instant t after each tag.
        delay_samples: how far the received signal lags the reference.
        update_s: stream time between outputs and messages.
        buffer_samples: as for `channel_cc`.
        detrend: remove a steady drift of the frequency. Finding one starts the average afresh.
    """

    def __init__(
        self,
        samp_rate: float,
        max_lag_s: float,
        threshold: float = 0.5,
        average: str = "time",
        window_s: float | None = None,
        reference: bool = False,
        *,
        anchor_s: float = 0.0,
        delay_samples: int = 0,
        num_points: int = 256,
        update_s: float = 0.1,
        buffer_samples: int | None = None,
        detrend: bool = False,
    ) -> None:
        super().__init__("uavwobble_acf_estimator", locals(), 1, ["acf", 1])

    def estimate(self) -> Estimate:
        """The coherence time, ACF, Doppler spectrum, K, SNR and warnings, all of one moment."""
        return self._locked(lambda: self._core.estimates())[0]

    def coherence_time(self) -> float:
        """In seconds. inf if |ACF| never falls to the threshold; NaN if it is not known yet."""
        return self.estimate().coherence_time_s

    def acf(self) -> Array:
        """The normalised, complex ACF at `lags_s()`."""
        return self.estimate().acf

    def set_delay_samples(self, delay_samples: int) -> None:
        self._change(delay_samples=delay_samples)

    def set_detrend(self, detrend: bool) -> None:
        self._change(detrend=detrend)

    def _outputs(self) -> list[Any]:
        (estimate,) = self._core.acfs()
        return [self._even_acf(estimate), estimate.coherence_time_s]

    def _results(self) -> dict[str, Any]:
        return _sent(*self._core.acfs())


class correlation_estimator(EstimatingBlock):
    """Measures R_ik(t, t + lag) between M complex streams, and each one's coherence time.

    Outputs are optional: 0 is |R_ik| at lag 0, row by row; 1 the M coherence times in seconds;
    2 the largest off-diagonal magnitude; then each stream's |ACF| at `num_points` even lags.
    By time, entries between streams are averaged over a regular subset of the instants, which
    thins out as M grows. Epochs are taken from the tags of input 0. The rest is as for
    `acf_estimator`.
    """

    def __init__(
        self,
        num_streams: int,
        samp_rate: float,
        max_lag_s: float,
        threshold: float = 0.5,
        average: str = "time",
        window_s: float | None = None,
        *,
        anchor_s: float = 0.0,
        num_points: int = 256,
        update_s: float = 0.1,
        buffer_samples: int | None = None,
    ) -> None:
        count = checks.whole("num_streams", num_streams)
        lengths: list[int | str] = [count**2, count, 1, *["acf"] * count]
        super().__init__("uavwobble_correlation_estimator", locals(), count, lengths)

    def matrix(self) -> Array:
        """Complex, M x M x lags: E[x_i(t) x_k*(t + lag)] over the root of both powers."""
        return self._locked(lambda: self._core.matrix().copy())

    def estimates(self) -> list[Estimate]:
        """Each stream's own estimate, as from `acf_estimator.estimate()`."""
        return self._locked(lambda: self._core.estimates())

    def coherence_times(self) -> Array:
        """Each stream's, in seconds: inf if it never falls, NaN if it is not known yet."""
        return _times(self.estimates())

    def max_off_diagonal(self) -> float:
        """The largest |R_ik| with i != k, over all lags. NaN before there is data."""
        return _largest(self.matrix())

    def _outputs(self) -> list[Any]:
        estimates, matrix = self._core.acfs(), self._core.matrix()
        sizes = np.nan_to_num(np.abs(matrix[:, :, 0])).ravel()
        return [sizes, _times(estimates), _largest(matrix), *map(self._even_acf, estimates)]

    def _results(self) -> dict[str, Any]:
        estimates, matrix = self._core.acfs(), self._core.matrix()
        results: dict[str, Any] = {k: np.array([_sent(one)[k] for one in estimates]) for k in _SENT}
        results |= {"status": results["status"].tolist(), "lags_s": estimates[0].lags_s}
        return results | {"matrix": matrix[:, :, 0].ravel(), "max_off_diagonal": _largest(matrix)}


def _sent(estimate: Estimate) -> dict[str, Any]:
    return {k: getattr(estimate, k) for k in _SENT} | {"acf": estimate.acf.astype(np.complex64)}


def _times(estimates: list[Estimate]) -> Array:
    return np.array([estimate.coherence_time_s for estimate in estimates])


def _largest(matrix: Array) -> float:
    """Off the diagonal."""
    if len(matrix) == 1:
        return 0.0
    largest = np.fmax.reduce(np.abs(matrix), axis=2)
    return float(np.fmax.reduce(largest[~np.eye(len(matrix), dtype=bool)]))
