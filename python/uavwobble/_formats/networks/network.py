"""A network of radios and links, as checked values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._base import checks
from ..._base.wording import named
from ..._dsp.settings import Settings
from ..._dsp.wideband import EXACT_LATENCY
from ..._model.antenna.patterns import Antenna
from ..scenarios.fields import changed
from ..units import quantity

MAX_RADIOS, MAX_ANTENNAS, MAX_PAIRS = 64, 8, 256
NOISE_KEYS = ("noise_dbfs", "snr_db")
#: The fields of a scenario that all links of one UAV share.
FLIGHT_KEYS = ("wobble", "velocity_mps", "track", "drift", "uav_position_m", "airframe")


@dataclass(frozen=True)
class Radio:
    name: str
    #: Its transmit sockets, and what the bridge binds for its receivers: one an antenna.
    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    antennas: tuple[Antenna, ...] = ()
    noise_dbfs: float | None = None
    snr_db: float | None = None

    def with_noise(self, values: Mapping[str, Any]) -> Radio:
        """With the noise that `values` state, if any. Either key ends the other."""
        given = {key: quantity(key, values[key]) for key in NOISE_KEYS if key in values}
        levels = {key: checks.number(key, x) for key, x in given.items() if x is not None}
        if len(levels) > 1:
            raise ValueError(f"give {named('noise_dbfs')} or {named('snr_db')}, not both")
        if not given:
            return self
        return replace(self, noise_dbfs=levels.get("noise_dbfs"), snr_db=levels.get("snr_db"))


@dataclass(frozen=True)
class RadioLink:
    """`settings` are those of the forward direction, from the ground to the UAV."""

    ground: str
    uav: str
    settings: Settings
    reverse_carrier_hz: float | None = None

    def with_reverse_carrier(self, carrier_hz: Any) -> RadioLink:
        if carrier_hz is None:
            return self
        with within("reverse_carrier_hz"):
            scenario = changed(self.settings.scenario, {"carrier_hz": carrier_hz})
        return replace(self, reverse_carrier_hz=scenario.carrier_hz)

    def towards(self, name: str) -> Settings:
        """The settings of the direction that this radio receives."""
        if name == self.uav or self.reverse_carrier_hz is None:
            return self.settings
        scenario = replace(self.settings.scenario, carrier_hz=self.reverse_carrier_hz)
        return replace(self.settings, scenario=scenario)


class Feed(NamedTuple):
    """What one antenna hears of antenna `port` of `sender`, through link number `link`."""

    link: int
    sender: str
    port: int
    settings: Settings


@dataclass(frozen=True)
class Network:
    radios: Mapping[str, Radio]
    links: tuple[RadioLink, ...]
    timeout_s: float | None = None
    #: Each direction waits for its own two peers, however long, and for nobody else.
    two_radios: bool = False

    @property
    def samp_rate(self) -> float:
        return self.links[0].settings.samp_rate

    def feeds(self, name: str, port: int) -> list[Feed]:
        """All that this antenna of this radio hears."""
        found = []
        for number, link in enumerate(self.links):
            if name in (link.ground, link.uav):
                sender = link.ground if name == link.uav else link.uav
                for other in range(len(self.radios[sender].sources)):
                    with within(f"link {number}", len(self.links) > 1):
                        settings = self._between(link, name, {name: port, sender: other})
                    found.append(Feed(number, sender, other, settings))
        return found

    def _between(self, link: RadioLink, receiver: str, ports: dict[str, int]) -> Settings:
        settings = link.towards(receiver)
        scenario = settings.scenario
        if antennas := self.radios[link.uav].antennas:
            scenario = replace(scenario, antenna=antennas[ports[link.uav]])
        if antennas := self.radios[link.ground].antennas:
            if scenario.ground is None:
                raise ValueError(
                    f"{link.ground} has antennas, so the scenario needs a ground to put them on"
                )
            ground = replace(scenario.ground, antenna=antennas[ports[link.ground]])
            scenario = replace(scenario, ground=ground)
        return replace(settings, scenario=scenario)

    def with_latency(self, samples: Any) -> Network:
        """One latency for all links, so that they stay aligned. None is the least that is exact."""
        if samples is None:
            wideband = any(
                feed.settings.longest_delay > 0
                for name, radio in self.radios.items()
                for feed in (self.feeds(name, 0) if radio.sinks else ())
            )
            samples = EXACT_LATENCY if wideband else 0
        links = [
            replace(k, settings=replace(k.settings, latency_samples=samples)) for k in self.links
        ]
        return replace(self, links=tuple(links))

    def check_addresses(self) -> None:
        seen = set()
        for address in (a for r in self.radios.values() for a in r.sources + r.sinks):
            if not isinstance(address, str) or not re.fullmatch(r"tcp://.+:\d+|ipc://.+", address):
                raise ValueError(
                    f"{address!r:.80} is no address. Write it like tcp://127.0.0.1:2000"
                )
            if address.startswith("tcp") and not 0 < int(address.rpartition(":")[2]) < 65536:
                raise ValueError(f"{address} has no such port: it must be from 1 to 65535")
            local = re.sub(r"//(localhost|\*|0\.0\.0\.0):", "//127.0.0.1:", address)
            if local in seen:
                raise ValueError(f"{address} is used twice: each address must be a different one")
            seen.add(local)


@contextmanager
def within(where: str, wanted: bool = True) -> Iterator[None]:
    """Says where a refusal comes from."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if not wanted:
            raise
        raise ValueError(f"{where}: {error}") from None
