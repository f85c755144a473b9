"""A live change of a network. The radios wait while its links are made, and lose no sample."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._base.wording import named
from .._dsp.scene import Takeover
from .._dsp.settings import EXACT_LATENCY, Settings
from .._formats.networks.control import controlled_network
from .._formats.networks.network import Network
from .air import Air
from .exchange import Exchange

_MOST_LAG_S = 0.1


def begin(exchange: Exchange) -> list[str]:
    """Set the levels of a new network. Returns what the user should be told of it."""
    air = exchange.air
    _change(exchange, air.network, {})
    told = air.mixer.cautions()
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
        told = _change(exchange, network, stated)
    news = [text for text in _latency_cautions(air, latency_name) if text not in known]
    return list(dict.fromkeys(told + news))


def _change(
    exchange: Exchange, network: Network, stated: Mapping[str, Collection[str]]
) -> list[str]:
    """Give all links to the mixer at one sample. `stated` are the level keys set, by radio."""
    air, clock, mixer = exchange.air, exchange.clock, exchange.air.mixer
    takeover, cues = Takeover(air.position(clock.position)), list(mixer.cues)
    for feed, n in air.slots.items():
        if network.links[feed.link] is not air.network.links[feed.link]:
            settings = _trimmed(network.settings_of(feed), cues[n].settings.trim_db)
            cues[n] = mixer.prepare(n, settings, takeover)

    def gains_db(name: str) -> dict[str, float]:
        """Each sender's gain to the best antenna of this radio, as the mean over its own."""
        powers = dict[tuple[str, int], float]()
        for feed in (feed for feed in air.slots if feed.receiver == name):
            power = 10 ** (cues[air.slots[feed]].state(takeover.sample)["gain_db"] / 10)
            key = feed.sender, feed.receiver_port
            powers[key] = powers.get(key, 0.0) + power / len(network.radios[feed.sender].sources)
        weakest_first = sorted(powers.items(), key=lambda item: item[1])
        return {sender: 10 * math.log10(power) for (sender, _), power in weakest_first}

    front_ends = {
        name: air.levels.front_end(network, name, stated.get(name, ()), partial(gains_db, name))
        for name in air.levels.front_ends
    }
    for feed, n in air.slots.items():
        trim_db = front_ends[feed.receiver].trim_db(network.radios[feed.sender])
        if trim_db != cues[n].settings.trim_db:
            cues[n] = cues[n]._replace(settings=_trimmed(cues[n].settings, trim_db))
    air.since, air.network = (clock.position, air.time_s(clock.position)), network
    air.levels.adopt(network, front_ends)
    if network.two_radios and takeover.made:  # a direction that was off must not fly the past
        mixer.catch_up(takeover.sample, _MOST_LAG_S * network.samp_rate)
    return mixer.adopt(cues)


def _trimmed(settings: Settings, trim_db: float) -> Settings:
    return settings if settings.trim_db == trim_db else replace(settings, trim_db=trim_db)


def _latency_cautions(air: Air, name: str | None = None) -> list[str]:
    links = air.mixer.wanted
    latency = links[0].latency_samples or 0
    if latency >= EXACT_LATENCY or not any(link.longest_delay > 0 for link in links):
        return []
    return [
        f"the latency is {latency} samples, so a wideband link's shortest delays are not "
        f"exact. Start with {name or named('latency_samples')} {EXACT_LATENCY} to avoid that"
    ]
