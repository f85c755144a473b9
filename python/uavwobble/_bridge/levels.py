"""Each transmitter's level, and each receiver's gain and noise.

A receiver's samples count in the scale of the first sender that it hears: that one arrives at its
level plus the link's gain. Another sender is trimmed by what its 0 dBFS stands for beyond that, in
dBm, and thermal noise is kTB in the same scale. The receiver's gain comes last.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from .._base.checks import LIMITS, Array
from .._formats.networks.network import AUTO, NOISE_KEYS, RX_GAIN, Network, Radio, RadioLink
from ..theory._budget import THERMAL_DBM_PER_HZ, link_budget
from .samples import Meter, decibels, is_settled
from .sockets import log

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

    def trim_db(self, sender: Radio) -> float:
        """What this sender's power and the receiver's gain add to a link's gain."""
        theirs, ours = sender.full_scale_dbm, self.full_scale_dbm
        return self.gain_db + (0.0 if theirs is None or ours is None else theirs - ours)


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
        self,
        network: Network,
        name: str,
        stated: Collection[str],
        gains_db: Callable[[], Mapping[str, float]],
    ) -> FrontEnd:
        """What a receiver would have in `network`. It changes nothing.

        `stated` are its keys that are set anew, and `gains_db` gives each sender's present gain.
        """
        radio, old, afresh = network.radios[name], self.front_ends[name], not self.started
        senders = [sender for _, sender in network.senders(name)]
        scale = senders[0].full_scale_dbm if senders else None
        if not (afresh or scale is None or old.full_scale_dbm is None):
            scale = old.full_scale_dbm  # a sender that turns its power down is then weaker
        bare = FrontEnd(scale)
        gain_db, noise_dbfs, references = old.gain_db, radio.noise_dbfs, old.references
        if radio.rx_gain_db != AUTO:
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
        return FrontEnd(scale, gain_db, noise_dbfs, references)

    def _budget(self, network: Network, number: int, name: str) -> float:
        """A link's mean gain at time 0, between the first antennas."""
        link, kept = network.links[number], self._budgets.get((number, name))
        if kept is None or kept[0] is not link:
            k = network.settings_of(next(f for f in network.feeds(name, 0) if f.link == number))
            kept = link, link_budget(k.scenario, seed=k.seed, uav=k.uav).gain_db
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

    def measure(self, sender: str, port: int, samples: Array, now: float) -> None:
        meter = self.meters[sender][port]
        was_settled = meter.settled
        if not meter.measure(samples, now):
            return
        self.started = True
        for name, front_end in self.front_ends.items():
            fixer = (
                front_end.references[self._fixed_by[name]][0] if name in self._fixed_by else None
            )
            if fixer == sender and was_settled and meter.restarted:
                del self._fixed_by[name]
            self._calibrate(name)
        self._compare(self._radios[sender])

    def _calibrate(self, name: str) -> None:
        """An SNR counts from the radio's first link; until that is heard, from the next that is."""
        references, limit = self.front_ends[name].references, LIMITS["noise_dbfs"]
        for index, (sender, below_db) in enumerate(references[: self._fixed_by.get(name)]):
            if (level := decibels(self.power(sender))) is not None:
                self.noise_dbfs[name] = min(max(level + below_db, limit.low), limit.high)
                if is_settled(self.meters[sender]):
                    self._fixed_by[name] = index
                    if level + below_db > limit.high:
                        log.warning(f"{name}'s SNR is higher than asked: noise ends at +100 dBFS")
                return

    def _compare(self, radio: Radio) -> None:
        """A wrong `tx_level_dbfs` makes every power and SNR wrong by as much."""
        name, stated, scale = radio.name, radio.tx_level_dbfs, radio.full_scale_dbm
        if scale is None or name in self._doubted or not is_settled(self.meters[name]):
            return
        level = 10 * math.log10(self.power(name))
        if abs(level - (stated or 0)) > (
            _FROM_FULL_SCALE_DB if stated is None else _FROM_STATED_DB
        ):
            self._doubted.add(name)
            log.warning(
                f"{name} sends at {level:+.1f} dBFS, which stands for {level + scale:.1f} dBm. "
                f"If that should be {radio.tx_power_dbm:g} dBm, set its tx_level_dbfs to "
                f"{level:.1f}"
            )
