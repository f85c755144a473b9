"""Each transmitter's level, and each receiver's gain and noise.

A receiver's samples count in the scale of the first sender that it hears: that one arrives at its
level plus the link's gain. Another sender is trimmed by what its 0 dBFS stands for beyond that, in
dBm, and thermal noise is kTB in the same scale. The receiver's gain comes last. Unless it is
stated, it undoes any path loss of the start, which would leave a 16-bit receiver only zeros.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import LIMITS, Array
from .._estimator.level import Meter
from .._formats.networks.network import AUTO, NOISE_KEYS, RX_GAIN, Network, Radio, RadioLink
from ..theory._budget import THERMAL_DBM_PER_HZ, noise_for_snr
from .sockets import log

#: GNU Radio's header for tags starts with a magic number and a version, then two 64-bit counts.
_TAG_MARK, _TAG_HEADER_BYTES = b"\xf0\x5f\x01", 19
_SC16 = "sc16", "in srsRAN, take tx_format and rx_format out of device_args"
_COMPLEX128 = "complex128", "in NumPy, with astype(np.complex64)"


class SampleDecoder:
    """Turns one connection's messages into samples, and refuses what is something else."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._trusted = self._warned = False

    def read(self, data: memoryview) -> Array:
        if not self._trusted:
            self._check(data)
        if len(data) % 8 and not self._warned:
            self._warned = True
            log.warning(
                f"{self._address} sent {len(data)} bytes, which are no whole complex64 samples; "
                "the odd bytes are dropped"
            )
        samples = np.frombuffer(data, np.complex64, len(data) // 8)
        return samples if samples.flags.aligned else samples.copy()

    def _check(self, data: memoryview) -> None:
        head = bytes(data[:_TAG_HEADER_BYTES])
        if head.startswith(_TAG_MARK) and head[10:11] + head[15:] == bytes(5):
            raise ValueError(
                f"{self._address} sends tags before its samples: "
                "set Pass Tags to No in GNU Radio's ZMQ blocks, at both ends"
            )
        words = np.frombuffer(data, np.uint32, len(data) // 4) & 0x7FFFFFFF
        sizes = words[(words != 0) & (words != 0x7F800000) & (words != 0x7FC00000)]  # inf and NaN
        if len(sizes) < 16:
            return
        huge, tiny = np.array([1e10, 1e-25], np.float32).view(np.uint32)
        # Read as a float, a pair of 16-bit integers has its Q for an exponent, and the lower half
        # of a double has some of its digits for one.
        if np.mean(sizes > huge) > 0.1 or np.all(sizes < tiny):
            doubles = np.frombuffer(data, float, len(data) // 8)
            doubles = np.abs(doubles[np.isfinite(doubles) & (doubles != 0)])
            wide = len(doubles) and np.mean((doubles > 1e-25) & (doubles < 1e10)) > 0.9
            kind, cure = _COMPLEX128 if wide else _SC16
            raise ValueError(
                f"{self._address} sends what looks like {kind}, not complex64 samples: "
                f"send 32-bit floats ({cure})"
            )
        self._trusted = True


def is_settled(meters: list[Meter]) -> bool:
    """Whether each antenna of a radio has settled, or has been silent while the others did."""
    needed = max(meter.settled_at for meter in meters)
    return all(meter.settled or (not meter.power and meter.seen >= needed) for meter in meters)


def decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None


#: With peaks below 8 steps, rounding leaves an SNR of under about 15 dB.
_LEAST_PEAK = 8 / 32767
#: It looks this often on the clock, which is out of step with frames of 10 ms.
_LOOK_S = 0.0073


class Headroom:
    """Watches what one radio receives from these `senders`, one meter a link's input."""

    def __init__(self, name: str, senders: Sequence[Meter], samp_rate: float) -> None:
        self._name, self._senders = name, senders
        self._every = max(_LOOK_S * samp_rate, 1000)
        self._due: dict[int, float] = {}
        self._told_weak = self._told_strong = False

    def is_due(self, port: int, start: int) -> bool:
        return start >= self._due.get(port, 0)

    def look(self, port: int, start: int, inputs: Sequence[Array | None], heard: Array) -> None:
        """Each fault is told once."""
        self._due[port], peak = start + self._every, _peak(heard)
        if peak < _LEAST_PEAK and not self._told_weak and self._on_air(inputs):
            self._told_weak = True
            peak_dbfs = 20 * math.log10(max(peak, 1e-45))
            log.warning(
                f"{self._name} receives peaks of only {peak_dbfs:.0f} dBFS. A 16-bit receiver, "
                "such as OpenAirInterface's, loses them: raise its rx_gain_db, or set that to auto"
            )
        elif 1 < peak < math.inf and not self._told_strong and self._within_one(inputs):
            self._told_strong = True
            log.warning(
                f"{self._name} receives peaks of {peak:.3g}, though what is sent stays within 1. A "
                "16-bit receiver, such as OpenAirInterface's, clips them: lower its rx_gain_db"
            )

    def _on_air(self, inputs: Sequence[Array | None]) -> bool:
        """Whether a sender did more than idle, early enough to have come through any delay."""
        return any(
            x is not None and len(x) >= 64 and _peak(x[: len(x) // 2]) ** 2 > 0.1 * meter.power > 0
            for x, meter in zip(inputs, self._senders)
        )

    def _within_one(self, inputs: Sequence[Array | None]) -> bool:
        """Senders far beyond 1, as srsRAN_4G's are, have receivers that take floats."""
        if not 0 < max(meter.power for meter in self._senders) <= 2:
            return False
        return all(x is None or _peak(x) <= 1 for x in inputs)


def _peak(samples: Array) -> float:
    """The largest I or Q."""
    return float(np.abs(samples.view(np.float32)).max())


#: How far a sender may be from its `tx_level_dbfs`, and from 0 dBFS if it states none.
_FROM_STATED_DB, _FROM_FULL_SCALE_DB = 20.0, 6.0


class FrontEnd(NamedTuple):
    """A receiver's settings in numbers."""

    #: The power that 0 dBFS stands for before its gain; None if its senders state none.
    full_scale_dbm: float | None = None
    gain_db: float = 0.0
    #: Before its gain. With an SNR it is None, and follows from the `references`.
    noise_dbfs: float | None = None
    #: Its senders in the order of their links, each with the noise less that sender's level in dB.
    references: tuple[tuple[str, float], ...] = ()
    #: Whether one of its links has a path loss.
    lossy: bool = False

    def trim_db(self, sender: Radio) -> float:
        """What this sender's power and the receiver's gain add to a link's gain."""
        theirs, ours = sender.full_scale_dbm, self.full_scale_dbm
        return self.gain_db + (0.0 if theirs is None or ours is None else theirs - ours)


_Gains = Callable[[], Mapping[str, float]]


class Levels:
    def __init__(self, network: Network) -> None:
        radios = self._radios = network.radios
        self.meters = {n: [Meter(network.samp_rate) for _ in r.sources] for n, r in radios.items()}
        self.front_ends = {name: FrontEnd() for name, radio in radios.items() if radio.sinks}
        #: Each receiver's noise before its gain.
        self.noise_dbfs: dict[str, float | None] = dict.fromkeys(self.front_ends)
        #: Whether any radio has been heard. Until then, a change counts as part of the start.
        self.started = False
        #: For a receiver with an SNR, the place among its references of the one that has set it.
        self._fixed_by: dict[str, int] = {}
        self._budgets: dict[tuple[int, str], tuple[RadioLink, float]] = {}
        self._doubted: set[str] = set()

    def front_end(
        self, network: Network, name: str, stated: Collection[str], gains_db: _Gains
    ) -> FrontEnd:
        """What a receiver would have in `network`. It changes nothing.

        `stated` are its keys that are set anew, and `gains_db` gives each sender's present gain.
        """
        radio, old, afresh = network.radios[name], self.front_ends[name], not self.started
        senders = [sender for _, sender in network.senders(name)]
        scale = senders[0].full_scale_dbm if senders else None
        if not (afresh or scale is None or old.full_scale_dbm is None):
            scale = old.full_scale_dbm  # a sender that turns its power down is then weaker
        lossy = any(network.links[n].settings.scenario.path_loss for n, _ in network.senders(name))
        bare, afresh = FrontEnd(scale), afresh or lossy != old.lossy
        gain_db, noise_dbfs, references = old.gain_db, radio.noise_dbfs, old.references
        if radio.rx_gain_db != AUTO and not (lossy and radio.rx_gain_db is None):
            gain_db = float(radio.rx_gain_db or 0.0)
        elif senders and (afresh or "rx_gain_db" in stated):
            gains = gains_db()
            best = max(senders, key=lambda r: gains[r.name] + (r.tx_power_dbm or 0.0))
            gain_db = min(max(-gains[best.name] - bare.trim_db(best), RX_GAIN.low), RX_GAIN.high)
        if radio.noise_figure_db is not None and scale is not None:
            thermal_dbm = THERMAL_DBM_PER_HZ + 10 * math.log10(network.samp_rate)
            noise_dbfs = thermal_dbm + radio.noise_figure_db - scale
        if radio.snr_db is None:
            references = ()
        elif afresh or any(key in stated for key in NOISE_KEYS):
            references = tuple(
                (r.name, self._budget(network, number, name) + bare.trim_db(r) - radio.snr_db)
                for number, r in network.senders(name)
            )
        return FrontEnd(scale, gain_db, noise_dbfs, references, lossy)

    def _budget(self, network: Network, number: int, name: str) -> float:
        """The noise for an SNR of 0 dB and a level of 0 dBFS, between the first antennas."""
        link, kept = network.links[number], self._budgets.get((number, name))
        if kept is None or kept[0] is not link:
            k = network.settings_of(next(f for f in network.feeds(name, 0) if f.link == number))
            kept = link, noise_for_snr(0.0, 0.0, k.scenario, k.seed, k.uav)
            self._budgets[number, name] = kept
        return kept[1]

    def adopt(self, network: Network, front_ends: dict[str, FrontEnd]) -> None:
        before, self.front_ends, self._radios = self.front_ends, front_ends, network.radios
        for name, new in front_ends.items():
            if not new.references or new.references is not before[name].references:
                self.noise_dbfs[name] = new.noise_dbfs
                self._fixed_by.pop(name, None)
                self._calibrate(name)

    def played_noise_dbfs(self, name: str) -> float | None:
        noise = self.noise_dbfs[name]
        return None if noise is None else noise + self.front_ends[name].gain_db

    def power(self, name: str) -> float:
        """Of all this radio's antennas together, while it transmits."""
        return sum(meter.power for meter in self.meters[name])

    def measure(self, sender: str, port: int, samples: Array) -> None:
        meter = self.meters[sender][port]
        was_settled = meter.settled
        if not meter.measure(samples):
            return
        self.started = True
        for name, front_end in self.front_ends.items():
            index = self._fixed_by.get(name) if was_settled and meter.restarted else None
            if index is not None and front_end.references[index][0] == sender:
                del self._fixed_by[name]
            self._calibrate(name)
        self._compare(self._radios[sender])

    def _calibrate(self, name: str) -> None:
        """An SNR counts from the radio's first link; until that is heard, from the next that is.

        A sender that states its level need not be heard.
        """
        references, limit = self.front_ends[name].references, LIMITS["noise_dbfs"]
        for index, (sender, below_db) in enumerate(references[: self._fixed_by.get(name)]):
            stated = self._radios[sender].tx_level_dbfs
            if (level := decibels(self.power(sender)) if stated is None else stated) is not None:
                self.noise_dbfs[name] = min(max(level + below_db, limit.low), limit.high)
                if stated is not None or is_settled(self.meters[sender]):
                    self._fixed_by[name] = index
                    if level + below_db > limit.high:
                        log.warning(f"{name}'s SNR is higher than asked: noise ends at +100 dBFS")
                return

    def _compare(self, radio: Radio) -> None:
        """A wrong `tx_level_dbfs` makes every power and SNR wrong by as much."""
        name, stated, power = radio.name, radio.tx_level_dbfs, radio.tx_power_dbm
        counts = stated is not None or power is not None
        if not counts or name in self._doubted or not is_settled(self.meters[name]):
            return
        level = 10 * math.log10(self.power(name))
        off_db = level - (stated or 0)
        if abs(off_db) > (_FROM_FULL_SCALE_DB if stated is None else _FROM_STATED_DB):
            self._doubted.add(name)
            meant = "" if power is None else f", which stands for {power + off_db:.1f} dBm"
            log.warning(
                f"{name} sends at {level:+.1f} dBFS{meant}. If that is its usual level, set its "
                f"tx_level_dbfs to {level:.1f}"
            )
