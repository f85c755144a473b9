"""A live change of a network. All that takes time is done beside the running radios."""

from __future__ import annotations

import importlib
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._base import fast
from .._base.wording import named
from .._dsp.fleet import Fleet
from .._dsp.link import Link
from .._dsp.ramp import RAMP_S
from .._dsp.settings import Settings
from .._dsp.wideband import EXACT_LATENCY, LATENCY
from .._formats.networks.control import controlled_network
from .._formats.networks.network import Feed, Network
from .air import Air
from .exchange import Exchange
from .pacer import Pacer

_MOST_LAG_S = 0.1
#: A first track or pattern would import these, and loading a library keeps the GIL.
_NEEDED_LATER = "scipy.interpolate", "scipy.ndimage"
#: A cross-fade more than doubles a link's work, so only about this many feeds begin one together.
_FADES_AT_ONCE = 4


def begin(exchange: Exchange) -> list[str]:
    """Set the levels of a new network. Returns what the user should be told of it."""
    for module in _NEEDED_LATER:
        importlib.import_module(module)
    air = exchange.air
    Change(exchange, air.network, {}).make(Pacer(exchange))
    told = [text for mixer in air.mixers.values() for text in mixer.cautions()]
    for device, (name, *others) in air.network.devices().items():
        if not others and device != name:
            told.append(f"only {name} has the clock {device}: give one device's radios the same")
    return list(dict.fromkeys(told + _latency_cautions(air)))


def update(exchange: Exchange, values: Mapping[str, Any], latency_name: str) -> list[str]:
    """Carry out a control line, or refuse it whole. Returns what the user should be told."""
    air, pacer = exchange.air, Pacer(exchange)
    known = _latency_cautions(air, latency_name)
    with pacer.throughout():
        change = Change(exchange, *controlled_network(air.network, values))
    change.make(pacer)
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

    def make(self, pacer: Pacer) -> None:
        """Hand the links to their mixers, a batch at a time."""
        exchange, air, faded = self._exchange, self._air, 0
        ramp = round(RAMP_S * self._network.samp_rate)
        unheard: list[Link] = []
        for count, batch in enumerate(list(self._batches())):
            with pacer.throughout():
                for feed in batch:
                    self._get_ready(feed, 3 * ramp)  # a wait, and then its own ramp
            by_antenna: dict[tuple[str, int], dict[int, Link]] = {}
            for feed in batch:
                links = by_antenna.setdefault((feed.receiver, feed.receiver_port), {})
                links[air.slots[feed][1]] = self._links[feed]
            if count:
                pacer.rest(faded)
            with exchange.lock:
                faded, floor = exchange.clock.position + ramp, exchange.clock.floor
                if not count:
                    air.since = exchange.clock.position, air.time_s(exchange.clock.position)
                    air.network = self._network
                    air.levels.adopt(self._network, self._front_ends)
                for antenna, links in by_antenna.items():
                    air.mixers[antenna].adopt(links)
                    unheard += air.mixers[antenna].superseded(floor - 3 * ramp)
                self._catch_up()
        while unheard:  # freeing them takes time too
            unheard.pop()
            pacer.give_way()

    def _get_ready(self, feed: Feed, samples: int) -> None:
        old, new = self._air.link(feed), self._links[feed]
        if not (new.settings.enabled and self._plays(feed)):
            return
        if new.frames is old.frames:
            new.scale_ahead(old)
        else:
            first = max(self._air.slots[feed][0].position, new.frames.since)
            new.get_ready(first, first + samples)

    def _plays(self, feed: Feed) -> bool:
        clock = self._exchange.clock
        ends = clock.inlets_of[feed.sender][feed.port], clock.outlets_of[feed.receiver][0]
        return all(port.present and port.connected for port in ends)

    def _batches(self) -> Iterator[list[Feed]]:
        """Whole links. The first batch has all that need no cross-fade, and may be empty."""
        by_link: dict[int, list[Feed]] = {}
        for feed in sorted(self._links):
            by_link.setdefault(feed.link, []).append(feed)
        costs = {number: sum(map(self._fades, feeds)) for number, feeds in by_link.items()}
        batch: list[Feed] = []
        fades = 0
        for number in sorted(by_link, key=lambda number: costs[number] > 0):
            if fades >= _FADES_AT_ONCE:
                yield batch
                batch, fades = [], 0
            batch, fades = batch + by_link[number], fades + costs[number]
        yield batch

    def _fades(self, feed: Feed) -> bool:
        old, new = self._air.link(feed), self._links[feed]
        same = old.frames is new.frames and old.settings.enabled == new.settings.enabled
        return not same and self._plays(feed)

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
    if not any(link.longest_delay > 0 for link in links):
        return []
    if latency < EXACT_LATENCY:
        return [
            f"the latency is {latency} samples, so a wideband link's shortest delays are not "
            f"exact. Start with {name or named('latency_samples')} {EXACT_LATENCY} to avoid that"
        ]
    if latency < LATENCY and not fast.load_channel():
        return ["wideband links are slow without Numba: install gr-uavwobble[fast]"]
    return []
