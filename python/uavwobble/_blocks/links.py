"""The block behind the single, swarm, array and MIMO channels."""

from __future__ import annotations

import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt
import pmt
from gnuradio import gr

from .._base import checks
from .._base.checks import Array, T
from .._dsp.bursts import END, FREQUENCY, START, TIME, Bursts
from .._dsp.mixer import Mixer
from .._dsp.player import Epochs
from .._dsp.settings import NOISE_KEYS, Settings
from .._formats.scenarios.control import POSE_KEYS, controlled, pose_of
from .._model.scenario import Scenario
from .base import EPOCH_TAG, Block, QuickCalls, aside, call_size, message_values
from .reporter import MOST_TOLD, STATE, Reporter

TOPOLOGIES = ("parallel", "sum", "fanout")
_CONTROL, _POSE = pmt.intern("control"), pmt.intern("pose")
_END_OF_BURST = pmt.intern("tx_eob")
_MOST_REFUSALS = 32  # kinds of bad pose or tag that are logged
_EPOCHS_A_CALL = 256  # keeps calls short, so that the flowgraph stops promptly


Routes = Sequence[tuple[int, int]]
Change = Callable[[Sequence[Settings]], Sequence[Settings]]


#: Each channel block that has run, by its alias.
_started: weakref.WeakValueDictionary[str, LinksBlock] = weakref.WeakValueDictionary()


def have_ended(aliases: Sequence[str]) -> bool:
    """Whether there are channel blocks among these, and all of them have stopped."""
    found = [block for block in map(_started.get, aliases) if block is not None]
    return bool(found) and all(block._ended for block in found)


def routes_of(topology: str, links: int) -> Routes:
    """Each link's input and output."""
    checks.choice("topology", topology, TOPOLOGIES)
    return [(i * (topology != "fanout"), i * (topology != "sum")) for i in range(links)]


class LinksBlock(Block, QuickCalls, gr.basic_block):
    """Plays M links. The signal outputs come first, then the true gains, and `angles` more."""

    _ended = False
    _reporter: Reporter | None = None

    def __init__(
        self,
        name: str,
        links: Sequence[Settings],
        routes: Routes,
        options: Mapping[str, Any],
        angles: int = 0,
    ) -> None:
        """`options` are the arguments of the block's own class."""
        inputs, self._signals = (max(ports) + 1 for ports in zip(*routes))
        self._call_size = call_size(options["buffer_samples"], links[0].samp_rate, len(links))
        self._wanted = self._handed = tuple(links)
        self._dialog = [link.scenario for link in links]
        self._mixer = Mixer(links, routes, threads=options.get("threads", 1))
        self._bursts = Bursts(self._mixer, checks.flag("wall_clock", options["wall_clock"]))
        if not isinstance(length_tag_key := options["length_tag_key"], str):
            raise TypeError(f"length_tag_key must be text, not {length_tag_key!r:.80}")
        #: How many samples that are yet to be consumed have had their tags read.
        self._length_key, self._scanned = length_tag_key, 0
        # A burst's filter looks ahead within the input's buffer.
        self._call_size = max(self._call_size, self._mixer.latency * (self._mixer.latency > 1024))
        # Only the block's own thread and `aside` take these.
        self._playing, self._changing = threading.Lock(), threading.Lock()
        truth = [np.complex64] * len(links) + [np.float32] * angles
        with_truth = checks.flag("truth_outputs", options["truth_outputs"])
        outputs = [np.complex64] * self._signals + truth * with_truth
        self._port_types = [np.complex64] * inputs, outputs
        signature = gr.py_io_signature(self._signals, len(outputs), outputs)
        gr.basic_block.__init__(self, name, self._port_types[0], signature)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_output_multiple(self._call_size)
        self.message_port_register_in(_CONTROL)
        self.set_msg_handler(_CONTROL, self._on_control)
        self._refused: set[str] = set()
        self.message_port_register_in(_POSE)
        self.set_msg_handler(_POSE, self._on_pose)
        self.message_port_register_out(STATE)
        self._told: deque[tuple[float, str]] = deque(maxlen=MOST_TOLD)
        self._caution(self._mixer.cautions())

    # Buffers are sized from the output multiple, before start(). Left set, it would hold samples.
    def start(self) -> bool:
        self.set_output_multiple(1)
        self._keep_thread()
        if not pmt.is_null(self.message_subscribers(STATE)):
            send = partial(self.message_port_pub, STATE)
            self._reporter = Reporter(self._mixer, self.alias(), send, self._told, self._failed)
        self._ended, _started[self.alias()] = False, self
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._call_size)
        reporter, self._reporter = self._reporter, None
        if reporter:
            reporter.stop()
        with self._playing:
            self._mixer.release()
        self._free_thread()
        self._ended = True
        return True

    def samp_rate(self) -> float:
        return self._wanted[0].samp_rate

    def set_samp_rate(self, samp_rate: float) -> None:
        self.update(samp_rate=samp_rate)

    def seed(self) -> int:
        return self._wanted[0].seed

    def set_seed(self, seed: int) -> None:
        self.update(seed=seed)

    def epoch_s(self) -> float | None:
        return self._wanted[0].epoch_s

    def set_epoch_s(self, epoch_s: float | None) -> None:
        self.update(epoch_s=epoch_s)

    def enabled(self) -> bool:
        return any(link.enabled for link in self._wanted)

    def set_enabled(self, enabled: bool) -> None:
        """False ramps to an exact bypass, with the same latency."""
        self.update(enabled=enabled)

    def noise_dbfs(self) -> float | None:
        return self._wanted[0].noise_level_dbfs

    def set_noise_dbfs(self, noise_dbfs: float | None) -> None:
        """The noise power at each output, in dB over a sample of magnitude 1. None is no noise."""
        self.update(noise_dbfs=noise_dbfs)

    def set_snr_db(self, snr_db: float | None) -> None:
        """The noise by its SNR, in place of `noise_dbfs`. None is no noise."""
        self.update(snr_db=snr_db)

    def update(self, **values: Any) -> None:
        """Change what a `control` message can, as in update(carrier_hz=2.4e9, max_pitch_deg=7)."""
        self._change(lambda links: self._controlled(links, values))

    def state(self, link: int = 0) -> dict[str, Any]:
        """What that link plays now, with the keys of `Channel.state`. The stream does not wait."""
        return self._mixer.state(checks.whole("link", link, checks.Limit(0, len(self._wanted) - 1)))

    def latency(self, link: int = 0) -> int:
        """Whole samples from input to output. All links have the same."""
        return self._read(lambda mixer, _: mixer.latency, link)

    def taps(self, link: int = 0) -> Array:
        """That link's true impulse response now, latency included."""
        return self._read(Mixer.taps, link)

    def set_pose(
        self,
        position_m: npt.ArrayLike,
        velocity_mps: npt.ArrayLike | None = None,
        attitude_deg: npt.ArrayLike | None = None,
        time_s: float | None = None,
        origin_deg: Sequence[float] | None = None,
        uav: int | None = None,
    ) -> None:
        """`Channel.set_pose`, or what a `pose` message does. A swarm needs the UAV's number."""
        pose = position_m, velocity_mps, attitude_deg, time_s, origin_deg
        aside(lambda: self._take_pose(lambda: dict(zip(POSE_KEYS, pose), uav=uav)))

    def live_scenario(self, link: int = 0) -> Scenario:
        """`Channel.live_scenario` of that link."""
        return self._read(Mixer.live_scenario, link)

    def _on_pose(self, message: Any) -> None:
        self._take_pose(lambda: message_values(message))

    def _take_pose(self, values: Callable[[], Any]) -> None:
        """A feed repeats its faults many times a second, so each kind is logged once."""
        try:
            pose, uav = pose_of(values(), "uav")
            self._bursts.set_pose(pose, self._link_of(uav))
        except Exception as error:
            kind = str(error).partition(", not ")[0]
            self._log_once(f"pose refused, as more of its kind will be: {error}", kind)

    def _log_once(self, text: str, kind: str) -> None:
        if kind not in self._refused and len(self._refused) < _MOST_REFUSALS:
            self._refused.add(kind)
            self._log("error", text)

    def _link_of(self, uav: Any) -> int:
        """One of that UAV's. Its number is counted on from link to link, or is the same in all."""
        first, last = self._wanted[0].uav, self._wanted[-1].uav
        if uav is None and first != last:
            raise ValueError(
                f"a swarm's pose needs the key uav, from {first} to {last}. Give a MAVLink Source "
                "a list of system ids"
            )
        return 0 if uav is None else checks.whole("uav", uav, checks.Limit(first, last)) - first

    def _controlled(self, links: Sequence[Settings], values: Any) -> list[Settings]:
        return controlled(links, values)

    def _renumber(self, first: int, step: int) -> None:
        self._change(lambda links: [replace(k, uav=first + step * i) for i, k in enumerate(links)])

    def _on_control(self, message: Any) -> None:
        self._make(lambda links: self._controlled(links, message_values(message)))

    def _set_scenarios(self, make: Callable[[list[Scenario]], Sequence[Scenario]]) -> None:
        def change(links: Sequence[Settings]) -> list[Settings]:
            scenarios = make([link.scenario for link in links])
            if len(scenarios) != len(links):
                raise ValueError(f"this block has {len(links)} links, not {len(scenarios)}")
            return [replace(link, scenario=s) for link, s in zip(links, scenarios)]

        self._change(change)

    def _retune(self, build: Callable[[], Sequence[Scenario]]) -> None:
        """Take over what has changed in a GRC dialog, and keep what messages have changed."""

        def merge(current: list[Scenario]) -> Sequence[Scenario]:
            built = build()
            if len(built) != len(current):
                return built
            merged = [
                replace(now, **{k: v for k, v in vars(new).items() if v != vars(old)[k]})
                for now, old, new in zip(current, self._dialog, built)
            ]
            self._dialog = list(built)
            return merged

        self._set_scenarios(merge)

    def _change(self, change: Change) -> None:
        aside(lambda: self._make(change))

    def _make(self, change: Change) -> None:
        with self._refusing(), self._changing:
            links = tuple(change(self._wanted))
            ports = self._mixer.scene.ports.values()
            for key in NOISE_KEYS:
                if any(len({getattr(links[i], key) for i in port.links}) > 1 for port in ports):
                    raise ValueError(f"{key} holds once for the sum of all UAVs: leave uav out")
            self._wanted = links
        if self._playing.acquire(blocking=False):  # otherwise work() does it
            try:
                self._hand_over()
            finally:
                self._playing.release()

    def _hand_over(self) -> None:
        """Between calls, so that all links change at the same sample."""
        wanted = self._wanted
        if wanted is not self._handed:
            self._handed = wanted
            self._caution(self._mixer.request(wanted))

    def _log(self, level: str, text: str) -> None:
        self._told.append((time.monotonic(), text.partition("\n")[0]))
        super()._log(level, text)

    def _caution(self, texts: list[str]) -> None:
        for text in texts:
            self._log("warn", text)

    def _read(self, read: Callable[[Mixer, int], T], link: int = 0) -> T:
        index = checks.whole("link", link, checks.Limit(0, len(self._wanted) - 1))

        def between_calls() -> T:
            with self._playing:
                self._hand_over()
                return read(self._mixer, index)

        return aside(between_calls)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asked for more, the scheduler halves its offer until it fits, and cuts a burst to pieces.
        return [self._bursts.waits_for] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        count = self.work(input_items, output_items)
        if count > 0:
            self.gateway.consume_each(count)
        return count

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            with self._playing:
                self._hand_over()
                return self._work(input_items, output_items)
        except Exception:
            return self._failed()

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        mixer, signals = self._mixer, self._signals
        links, first = len(mixer.wanted), mixer.wanted[0]
        room = len(outputs[0])
        if first.epoch_samples is not None:
            room = min(room, _EPOCHS_A_CALL * first.epoch_samples)
        known = min(room + mixer.delay, *map(len, inputs))
        room = min(room, known)
        inputs, outputs = [x[:known] for x in inputs], [out[:room] for out in outputs]
        truths = [outputs[signals + i :: links] for i in range(links)] if outputs[signals:] else ()
        if known > self._scanned:
            self._read_tags(len(inputs), known)
        if self._reporter:
            self._reporter.meter(inputs)
        count, epochs = self._bursts.play(inputs, outputs[:signals], truths)
        self._scanned = max(known, self._scanned) - count
        self._caution(mixer.notes())
        if epochs:
            self._tag_epochs(epochs, len(outputs))
        return count

    def _tag_epochs(self, epochs: dict[int, Epochs], ports: int) -> None:
        written, signals = self.nitems_written(0), self._mixer.scene.ports
        for port in range(ports):
            truth = port - self._signals
            link = signals[port].links[0] if truth < 0 else truth % len(self._wanted)
            for index, number in epochs.get(link, ()):
                self.add_item_tag(port, written + index, EPOCH_TAG, pmt.from_long(number))

    def _read_tags(self, ports: int, known: int) -> None:
        """Heed the new ones, and pass them on to where their samples will come out."""
        window = self.gateway.get_tags_in_window
        tags = [(port, tag) for port in range(ports) for tag in window(port, self._scanned, known)]
        if not tags:
            return
        self._check_rate((tag for _, tag in tags), self._wanted[0].samp_rate)
        bursts, marks = self._bursts, []
        first = bursts.position - self.nitems_read(0)
        for port, tag in tags:
            key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else None
            try:
                for after, kind, value in _marks_of(key, tag.value, self._length_key):
                    marks.append((first + tag.offset + after, kind, port, value))
            except Exception as error:
                self._log_once(f"a {key} tag is ignored, as more will be: {error}", str(key))
        for mark in sorted(marks, key=lambda mark: mark[1] < END):
            bursts.mark(*mark)
        for port, tag in tags:
            # The end of a burst that had no start cannot wait for more samples.
            ends = pmt.eq(tag.key, _END_OF_BURST)
            offset = tag.offset + bursts.delay_at(first + tag.offset + ends)
            for output in {to for source, to in self._mixer.scene.routes if source == port}:
                self.add_item_tag(output, offset, tag.key, tag.value, tag.srcid)


def _marks_of(key: str | None, value: Any, length_key: str) -> list[tuple[int, int, Any]]:
    """What a tag says: of which sample from its own on, of what kind, and with what value."""
    if key == length_key:
        length = checks.whole(key, pmt.to_python(value), checks.Limit(1, 2**53, "samples"))
        return [(0, START, 0), (length, END, 0)]
    if key in ("tx_sob", "tx_eob") and not pmt.eq(value, pmt.PMT_F):
        return [(0, START, 0) if key == "tx_sob" else (1, END, 0)]
    if key in ("tx_time", "rx_time"):
        limit = checks.Limit(0, 2**53, "s")
        return [(0, TIME, checks.numbers_of(key, pmt.to_python(value), 2, limit))]
    if key in ("tx_freq", "rx_freq"):  # a USRP also takes it as (channel, frequency)
        given = pmt.to_python(value)
        given = given[-1] if isinstance(given, tuple) else given
        return [(0, FREQUENCY, checks.number(key, given, checks.Limit(-3e12, 3e12, "Hz")))]
    return []
