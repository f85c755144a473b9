"""What each receiver hears: the sum of its links, and its noise."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import theory
from ..._dsp.link import Settings
from ..._dsp.mixer import Mixer
from ..._dsp.wideband import EXACT_LATENCY, LATENCY
from ..._formats.network import Feed, Network
from ..._model import fast
from ..._model.checks import LIMITS, Array
from ..._model.wording import named
from .samples import Meter, decibels
from .sockets import log

Antenna = tuple[str, int]


class Air:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._latency_name = named("latency_samples")
        radios = network.radios
        self.meters = {n: [Meter(network.samp_rate) for _ in r.sources] for n, r in radios.items()}
        self.noise_dbfs = {name: radio.noise_dbfs for name, radio in radios.items()}
        self._feeds = _feeds(network)
        self._mixers = {antenna: self._mixer(antenna) for antenna in self._feeds}
        self._positions = dict.fromkeys(self._mixers, 0)
        #: For each radio with an SNR: its links' senders and gains at the start, in the order of
        #: the network, as far as they may still set the noise.
        self._references = {name: _references(network, name) for name in radios}

    def _settings(self, antenna: Antenna) -> list[Settings]:
        first, *rest = (feed.settings for feed in self._feeds[antenna])
        return [replace(first, noise_dbfs=self.noise_dbfs[antenna[0]]), *rest]

    def _mixer(self, antenna: Antenna) -> Mixer:
        (name, port), feeds = antenna, self._feeds[antenna]
        stream = 2 * port + (name == self.network.links[feeds[0].link].ground)
        routes = [(n, 0) for n in range(len(feeds))]
        return Mixer(self._settings(antenna), routes, [stream], released_noise=self.network.patient)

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

    def change(self, network: Network, noisy: Collection[str]) -> list[str]:
        """`noisy` are the radios whose noise is set anew. Returns what the user should be told."""
        feeds, references = _feeds(network), {name: _references(network, name) for name in noisy}
        known = self._latency_cautions()
        self.network, self._feeds = network, feeds
        self._references |= references
        for name in noisy:
            self.noise_dbfs[name] = network.radios[name].noise_dbfs
            self._calibrate(name)
        told = (
            t for antenna, m in self._mixers.items() for t in m.request(self._settings(antenna))
        )
        news = (text for text in self._latency_cautions() if text not in known)
        return list(dict.fromkeys([*told, *news]))

    def power(self, name: str) -> float:
        """Of all this radio's antennas together, while it transmits."""
        return sum(meter.power for meter in self.meters[name])

    def measure(self, antenna: Antenna, samples: Array, now: float) -> None:
        if self.meters[antenna[0]][antenna[1]].measure(samples, now):
            for name in self._references:
                if self._calibrate(name):
                    for each in self._mixers:
                        if each[0] == name:
                            self._mixers[each].request(self._settings(each))

    def _calibrate(self, name: str) -> bool:
        """An SNR counts from the radio's first link; until that is heard, from the next that is."""
        references, snr_db = self._references[name], self.network.radios[name].snr_db
        for index, (sender, gain_db) in enumerate(references):
            level = decibels(self.power(sender))
            if level is not None and snr_db is not None:
                wanted, limit = level + gain_db - snr_db, LIMITS["noise_dbfs"]
                self.noise_dbfs[name] = min(max(wanted, limit.low), limit.high)
                if all(meter.settled or not meter.power for meter in self.meters[sender]):
                    del references[index:]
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


def budget(settings: Settings, t: float) -> Any:
    return theory.link_budget(settings.scenario, t, seed=settings.seed, uav=settings.uav)


def _feeds(network: Network) -> dict[Antenna, list[Feed]]:
    antennas = [
        (name, n) for name, radio in network.radios.items() for n in range(len(radio.sinks))
    ]
    return {antenna: feeds for antenna in antennas if (feeds := network.feeds(*antenna))}


def _references(network: Network, name: str) -> list[tuple[str, float]]:
    radio = network.radios[name]
    feeds = network.feeds(name, 0) if radio.sinks and radio.snr_db is not None else []
    return [(f.sender, float(budget(f.settings, 0).gain_db)) for f in feeds if f.port == 0]
