"""A live change of a network. The radios wait while its links are made, and lose no sample."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._base.wording import named
from .._dsp.fleet import Fleet
from .._dsp.link import Link
from .._dsp.mixer import Mixer
from .._dsp.ramp import RAMP_S
from .._dsp.settings import Settings
from .._dsp.wideband import EXACT_LATENCY
from .._formats.networks.control import controlled_network
from .._formats.networks.network import Feed, Network
from .air import Air
from .exchange import Exchange

_MOST_LAG_S = 0.1


def begin(exchange: Exchange) -> list[str]:
    """Set the levels of a new network. Returns what the user should be told of it."""
    air = exchange.air
    Change(exchange, air.network, {}).make()
    told = [text for mixer in air.mixers.values() for text in mixer.cautions()]
    for device, (name, *others) in air.network.devices().items():
        if not others and device != name:
            told.append(f"only {name} has the clock {device}: give one device's radios the same")
    return list(dict.fromkeys(told + _latency_cautions(air)))


def update(exchange: Exchange, values: Mapping[str, Any], latency_name: str) -> list[str]:
    """Carry out a control line, or refuse it whole. Returns what the user should be told."""
    air = exchange.air
    known = _latency_cautions(air, latency_name)
    network, stated = controlled_network(air.network, values)  # the radios go on while files load
    with exchange.lock:
        change = Change(exchange, network, stated)
        change.make()
    news = [text for text in _latency_cautions(air, latency_name) if text not in known]
    return list(dict.fromkeys(change.cautions + news))


class Change:
    """The links and levels that lead to `network`. `stated` are the level keys set, by radio."""

    def __init__(
        self, exchange: Exchange, network: Network, stated: Mapping[str, Collection[str]]
    ) -> None:
        self._exchange, self._air, self._network = exchange, exchange.air, network
        self.cautions: list[str] = []
        self._links: dict[Feed, Link] = {}
        air, before = self._air, self._air.network.links
        wanted = {
            feed: _trimmed(network.settings_of(feed), air.link(feed).settings.trim_db)
            for feed in air.slots
            if network.links[feed.link] is not before[feed.link]
        }
        #: Every flight that it steers turns at this sample.
        self._sample = air.position(exchange.clock.position)
        self._fleet = Fleet(self._sample)
        for feed, settings in wanted.items():
            self._prepare(feed, settings)
        self._front_ends = {
            name: air.levels.front_end(
                network, name, stated.get(name, ()), partial(self._gains, name)
            )
            for name in air.levels.front_ends
        }
        for feed in air.slots:
            trim_db = self._front_ends[feed.receiver].trim_db(network.radios[feed.sender])
            if trim_db != (settings := self._link(feed).settings).trim_db:
                self._prepare(feed, _trimmed(settings, trim_db))

    def _prepare(self, feed: Feed, settings: Settings) -> None:
        mixer, number = self._air.slots[feed]
        self._links[feed], cautions = mixer.prepare(number, settings, self._fleet)
        self.cautions += cautions

    def _link(self, feed: Feed) -> Link:
        return self._links.get(feed) or self._air.link(feed)

    def _gains(self, name: str) -> dict[str, float]:
        """Each sender's gain to the best antenna of this radio, as the mean over its own."""
        radios, powers = self._network.radios, dict[tuple[str, int], float]()
        for feed in (feed for feed in self._air.slots if feed.receiver == name):
            power = 10 ** (self._link(feed).state(self._sample, False)["gain_db"] / 10)
            key = feed.sender, feed.receiver_port
            powers[key] = powers.get(key, 0.0) + power / len(radios[feed.sender].sources)
        weakest_first = sorted(powers.items(), key=lambda item: item[1])
        return {sender: 10 * math.log10(power) for (sender, _), power in weakest_first}

    def make(self) -> None:
        """Hand all links to their mixers, at one sample."""
        air, clock = self._air, self._exchange.clock
        air.since = clock.position, air.time_s(clock.position)
        air.network = self._network
        air.levels.adopt(self._network, self._front_ends)
        by_mixer: dict[Mixer, dict[int, Link]] = {}
        for feed, link in self._links.items():
            mixer, number = air.slots[feed]
            by_mixer.setdefault(mixer, {})[number] = link
        for mixer, links in by_mixer.items():
            mixer.adopt(links)
            mixer.superseded(clock.floor - 3 * round(RAMP_S * self._network.samp_rate))
        self._catch_up()

    def _catch_up(self) -> None:
        """Each of two directions counts its own samples. One that was off must not fly the past."""
        if self._network.two_radios and self._fleet.steers:
            for mixer in self._air.mixers.values():
                if self._sample - mixer.position > _MOST_LAG_S * self._network.samp_rate:
                    mixer.catch_up(self._sample)


def _trimmed(settings: Settings, trim_db: float) -> Settings:
    return settings if settings.trim_db == trim_db else replace(settings, trim_db=trim_db)


def _latency_cautions(air: Air, name: str | None = None) -> list[str]:
    links = [link for mixer in air.mixers.values() for link in mixer.wanted]
    latency = links[0].latency_samples or 0
    if latency >= EXACT_LATENCY or not any(link.longest_delay > 0 for link in links):
        return []
    return [
        f"the latency is {latency} samples, so a wideband link's shortest delays are not "
        f"exact. Start with {name or named('latency_samples')} {EXACT_LATENCY} to avoid that"
    ]
