"""What each receiver hears: the sum of its links, and its noise."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base import fast
from .._base.checks import LIMITS, Array
from .._base.wording import named
from .._dsp.fleet import Fleet
from .._dsp.mixer import Mixer
from .._dsp.settings import Settings
from .._dsp.wideband import EXACT_LATENCY, LATENCY
from .._formats.networks.network import Feed, Network
from ..theory import link_budget
from .samples import Meter, decibels, is_settled
from .sockets import log

Antenna = tuple[str, int]
_MOST_LAG_S = 0.1


class Air:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._latency_name = named("latency_samples")
        radios = network.radios
        self.meters = {n: [Meter(network.samp_rate) for _ in r.sources] for n, r in radios.items()}
        self.noise_dbfs = {name: radio.noise_dbfs for name, radio in radios.items()}
        self._feeds = _feeds(network)
        fleet = Fleet()
        self._mixers = {antenna: self._mixer(antenna, fleet) for antenna in self._feeds}
        self._positions = dict.fromkeys(self._mixers, 0)
        #: For each radio with an SNR: its links' senders and gains at the start, in the order of
        #: the network, and the place among them of the one that has fixed the noise.
        self._references = {name: _references(network, name) for name in radios}
        self._fixed_by: dict[str, int] = {}

    def _settings(self, antenna: Antenna) -> list[Settings]:
        first, *rest = (feed.settings for feed in self._feeds[antenna])
        return [replace(first, noise_dbfs=self.noise_dbfs[antenna[0]]), *rest]

    def _mixer(self, antenna: Antenna, fleet: Fleet) -> Mixer:
        (name, port), feeds = antenna, self._feeds[antenna]
        stream = 2 * port + (name == self.network.links[feeds[0].link].ground)
        routes = [(n, 0) for n in range(len(feeds))]
        return Mixer(
            self._settings(antenna), routes, [stream], self.network.two_radios, fleet=fleet
        )

    def _latency_cautions(self) -> list[str]:
        links = [feed.settings for feeds in self._feeds.values() for feed in feeds]
        latency = links[0].latency_samples or 0
        if not any(link.longest_delay > 0 for link in links):
            return []
        if latency < EXACT_LATENCY:
            return [
                f"the latency is {latency} samples, so a wideband link's shortest delays are not "
                f"exact. Start with {self._latency_name} {EXACT_LATENCY} to avoid that"
            ]
        if latency < LATENCY and not fast.load_channel():
            return ["wideband links are slow without Numba: install gr-uavwobble[fast]"]
        return []

    def cautions(self) -> list[str]:
        told = [text for mixer in self._mixers.values() for text in mixer.cautions()]
        return list(dict.fromkeys(told + self._latency_cautions()))

    def change(self, network: Network, noisy: Collection[str], now: int) -> list[str]:
        """`noisy` are the radios whose noise is set anew, and `now` is the clock's position.

        Returns what the user should be told.
        """
        feeds, references = _feeds(network), {name: _references(network, name) for name in noisy}
        known = self._latency_cautions()
        self.network, self._feeds = network, feeds
        self._references |= references
        for name in noisy:
            self.noise_dbfs[name] = network.radios[name].noise_dbfs
            self._fixed_by.pop(name, None)
            self._calibrate(name)
        fleet = Fleet(now := self.position(now))
        told = [t for key, m in self._mixers.items() for t in m.request(self._settings(key), fleet)]
        for mixer in self._mixers.values() if network.two_radios else ():
            # Each direction counts its own samples. One that was off must not fly the past again.
            if fleet.steers and now - mixer.position > _MOST_LAG_S * network.samp_rate:
                mixer.catch_up(now)
        news = (text for text in self._latency_cautions() if text not in known)
        return list(dict.fromkeys([*told, *news]))

    def position(self, clock: int) -> int:
        """The sample that the flights have reached."""
        return max(clock, *(mixer.position for mixer in self._mixers.values()))

    def states(self, clock: int) -> dict[tuple[str, str], Callable[[], dict[str, Any]]]:
        """What is played now, by sender and receiver. Call them without a lock."""
        now = self.position(clock)
        return {
            (feed.sender, name): partial(self._mixers[name, 0].state, index, sample=now)
            for (name, port), feeds in self._feeds.items()
            for index, feed in enumerate(feeds)
            if port == feed.port == 0
        }

    def power(self, name: str) -> float:
        """Of all this radio's antennas together, while it transmits."""
        return sum(meter.power for meter in self.meters[name])

    def measure(self, antenna: Antenna, samples: Array, now: float) -> None:
        meter = self.meters[antenna[0]][antenna[1]]
        was_settled = meter.settled
        if meter.measure(samples, now):
            for name, references in self._references.items():
                fixer = references[self._fixed_by[name]][0] if name in self._fixed_by else None
                if fixer == antenna[0] and was_settled and meter.restarted:
                    del self._fixed_by[name]
                if self._calibrate(name):
                    for each in self._mixers:
                        if each[0] == name:
                            self._mixers[each].request(self._settings(each))

    def _calibrate(self, name: str) -> bool:
        """An SNR counts from the radio's first link; until that is heard, from the next that is."""
        references, snr_db = self._references[name], self.network.radios[name].snr_db
        for index, (sender, gain_db) in enumerate(references[: self._fixed_by.get(name)]):
            level = decibels(self.power(sender))
            if level is not None and snr_db is not None:
                wanted, limit = level + gain_db - snr_db, LIMITS["noise_dbfs"]
                self.noise_dbfs[name] = min(max(wanted, limit.low), limit.high)
                if is_settled(self.meters[sender]):
                    self._fixed_by[name] = index
                    if wanted > limit.high:
                        log.warning(f"{name}'s SNR is higher than asked: noise ends at +100 dBFS")
                return True
        return False

    def hear(
        self, antenna: Antenna, start: int, count: int, inputs: Sequence[Array | None]
    ) -> Array:
        """`inputs` has each transmitter's samples from the clock's `start` on, or None."""
        if antenna not in self._mixers:
            return np.zeros(count, np.complex64)
        mixer, heard = self._mixers[antenna], np.empty(count, np.complex64)
        if start > self._positions[antenna]:
            mixer.skip(start - self._positions[antenna])
        self._positions[antenna] = start + count
        feeds = self._feeds[antenna]
        mixer.play([x if self._wired(antenna, f) else None for f, x in zip(feeds, inputs)], [heard])
        for note in mixer.notes():
            log.warning(note)
        return heard

    def _wired(self, antenna: Antenna, feed: Feed) -> bool:
        """A bypass joins each antenna to the one of the same number, as cables would."""
        return feed.settings.enabled or feed.port == antenna[1] % len(self.meters[feed.sender])


def _feeds(network: Network) -> dict[Antenna, list[Feed]]:
    antennas = [
        (name, n) for name, radio in network.radios.items() for n in range(len(radio.sinks))
    ]
    return {antenna: feeds for antenna in antennas if (feeds := network.feeds(*antenna))}


def _references(network: Network, name: str) -> list[tuple[str, float]]:
    radio = network.radios[name]
    feeds = network.feeds(name, 0) if radio.sinks and radio.snr_db is not None else []
    firsts = ((feed.sender, feed.settings) for feed in feeds if feed.port == 0)
    return [(by, link_budget(k.scenario, seed=k.seed, uav=k.uav).gain_db) for by, k in firsts]
