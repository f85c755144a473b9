"""The block behind both estimators."""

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
        self._gaps = self._lost = 0
        #: The clock was set before the next sample, so nobody knows how long ago the last was.
        self.broken = False
        self._last: tuple[int, int, float] | None = None

    @property
    def tagged(self) -> bool:
        return self._last is not None

    def take(self) -> tuple[int, int]:
        """The gaps, and the samples lost in them, since the last call."""
        new, self._gaps, self._lost = (self._gaps, self._lost), 0, 0
        return new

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
            if time is None or (self._last and tag.offset <= self._last[0]):
                continue
            lost = 0
            if self._last:
                offset, whole, part = self._last
                seconds = time[0] - whole + (time[1] - part)
                lost = round(seconds * samp_rate - (tag.offset - offset))
            if (lost > 0 or lost < -2) and tag.offset > first:
                return int(tag.offset - first)
            self._last = tag.offset, *time
            if 0 < lost <= _LONGEST_S * samp_rate:
                self.owed, self._gaps, self._lost = lost, self._gaps + 1, self._lost + lost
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

    def _outputs(self) -> list[Any]:
        raise NotImplementedError

    def _results(self) -> dict[str, Any]:
        raise NotImplementedError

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
        gaps, lost = heard.take()
        core.gaps, core.lost_samples = core.gaps + gaps, core.lost_samples + lost
        core.from_radio = heard.tagged
        if heard.broken or gaps:
            pause = 2 * core.settings.lag_samples * heard.broken
            core.skip(pause, pause)
            heard.broken = False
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
