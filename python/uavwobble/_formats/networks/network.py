"""A network of radios and links, as checked values."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._base import checks
from ..._base.checks import Limit
from ..._base.wording import named, within
from ..._dsp.settings import EXACT_LATENCY, Settings
from ..._model.antenna.patterns import Antenna
from ..._model.ground import station_offset_m
from ...theory._budget import with_path_loss
from ..mavlink.listener import Address, read_address
from ..mavlink.poses import SYSTEM
from ..scenarios.fields import changed, check_keys
from ..scenarios.values import lowered
from ..units import quantity


class Autopilot(NamedTuple):
    address: Address
    #: None is the first that is heard there.
    system: int | None


def autopilot_of(given: Any) -> Autopilot | None:
    """A radio's `mavlink`: an address, or a mapping of address and system."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return Autopilot(read_address(given, "mavlink"), None)
    values = check_keys(given, ("address", "system"), named("mavlink"))
    system = quantity("system", values.get("system"))
    system = None if system is None else checks.whole("system", system, SYSTEM)
    return Autopilot(read_address(values.get("address"), "mavlink"), system)


def sockets_of(autopilots: Mapping[str, Autopilot | None]) -> dict[Address, dict[int, list[str]]]:
    """For each address, the radios that each system carries. The system 0 is the first heard."""
    found: dict[Address, dict[int, list[str]]] = {}
    for name, autopilot in autopilots.items():
        if autopilot:
            systems = found.setdefault(autopilot.address, {})
            systems.setdefault(autopilot.system or 0, []).append(name)
            if 0 in systems and sum(map(len, systems.values())) > 1:
                raise ValueError(
                    f"several radios hear {autopilot.address}, so each needs its system, as in "
                    f"mavlink: {{address: '{autopilot.address}', system: 2}}"
                )
    return found


MAX_RADIOS, MAX_ANTENNAS, MAX_PAIRS = 64, 8, 256
NOISE_KEYS = ("noise_dbfs", "snr_db", "noise_figure_db")
TX_KEYS, RX_KEYS = ("tx_power_dbm", "tx_level_dbfs"), (*NOISE_KEYS, "rx_gain_db")
LEVEL_KEYS = (*TX_KEYS, *RX_KEYS)
AUTO = "auto"
RX_GAIN = Limit(-200, 200, "dB")
_LIMITS = {"tx_power_dbm": Limit(-100, 100, "dBm"), "noise_figure_db": Limit(0, 100, "dB")}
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
    noise_figure_db: float | None = None
    #: A number, or AUTO. None is AUTO if one of its links has a path loss, and otherwise 0.
    rx_gain_db: float | str | None = None
    #: Samples at `tx_level_dbfs`, or else at 0 dBFS, stand for `tx_power_dbm`. An SNR
    #: counts from `tx_level_dbfs`, or else from the measured level.
    tx_power_dbm: float | None = None
    tx_level_dbfs: float | None = None
    #: Radios with the same one are one device. None stands for its own name.
    clock: str | None = None
    mavlink: Autopilot | None = None

    @property
    def full_scale_dbm(self) -> float | None:
        """The power that it sends with samples at 0 dBFS."""
        power = self.tx_power_dbm
        return None if power is None else power - (self.tx_level_dbfs or 0.0)

    def level_keys(self, keys: Collection[str]) -> list[str]:
        """Those of `keys` that are levels of a transmitter or a receiver that it has."""
        own = (*(TX_KEYS if self.sources else ()), *(RX_KEYS if self.sinks else ()))
        return [key for key in own if key in keys]

    def with_levels(self, values: Mapping[str, Any]) -> Radio:
        """With the levels that `values` state for it. A key of the noise ends the other two."""
        given = {key: _level(key, values[key]) for key in LEVEL_KEYS if key in values}
        noises = [named(key) for key in NOISE_KEYS if given.get(key) is not None]
        if len(noises) > 1:
            raise ValueError(f"give {noises[0]} or {noises[1]}, not both")
        if given.keys() & NOISE_KEYS:
            given = dict.fromkeys(NOISE_KEYS) | given
        if given.get("tx_power_dbm", 0) is None:
            given.setdefault("tx_level_dbfs", None)
        return replace(self, **{key: given[key] for key in self.level_keys(given)})


Radios = Mapping[str, Radio]


def _level(key: str, value: Any) -> Any:
    if value is None:
        return None
    if key != "rx_gain_db":
        return checks.number(key, quantity(key, value), _LIMITS.get(key))
    if lowered(value) == AUTO:
        return AUTO
    with suppress(ValueError):  # the refusal below names both forms
        value = quantity(key, value)
    return checks.number(key, value, RX_GAIN, "auto, or a number")


def no_place_for(key: str) -> str:
    return f"{key} belongs to a {'transmitter' if key in TX_KEYS else 'receiver'}"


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

    def with_settings(self, **changes: Any) -> RadioLink:
        return replace(self, settings=replace(self.settings, **changes))

    def towards(self, name: str) -> Settings:
        """The settings of the direction that this radio receives."""
        if name == self.uav or self.reverse_carrier_hz is None:
            return self.settings
        scenario = replace(self.settings.scenario, carrier_hz=self.reverse_carrier_hz)
        return replace(self.settings, scenario=scenario)


class Feed(NamedTuple):
    """One pair of antennas, in one direction of link number `link`. `port` is the sender's."""

    link: int
    sender: str
    port: int
    receiver: str
    receiver_port: int


@dataclass(frozen=True)
class Network:
    radios: Radios
    links: tuple[RadioLink, ...]
    timeout_s: float | None = None
    #: Each direction waits for its own two peers, however long, and for nobody else.
    two_radios: bool = False
    #: How many share the links. None is one a core.
    threads: int | None = None

    @property
    def samp_rate(self) -> float:
        return self.links[0].settings.samp_rate

    def devices(self) -> dict[str, list[str]]:
        """The names of the radios on each clock."""
        found: dict[str, list[str]] = {}
        for name, radio in self.radios.items():
            found.setdefault(radio.clock or name, []).append(name)
        return found

    def senders(self, name: str) -> list[tuple[int, Radio]]:
        """The radios that this one hears, each with the number of its link."""
        ends = ((n, k.ground, k.uav) for n, k in enumerate(self.links))
        others = [(n, self.radios[a if name == b else b]) for n, a, b in ends if name in (a, b)]
        return [(n, other) for n, other in others if other.sources and self.radios[name].sinks]

    def feeds(self, name: str, port: int) -> list[Feed]:
        """All that this antenna of this radio hears."""
        ports = ((n, r.name, k) for n, r in self.senders(name) for k in range(len(r.sources)))
        return [Feed(*sending, name, port) for sending in ports]

    def settings_of(self, feed: Feed) -> Settings:
        ports = {feed.receiver: feed.receiver_port, feed.sender: feed.port}
        with within(f"link {feed.link}", len(self.links) > 1):
            return self._between(self.links[feed.link], feed.receiver, ports)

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
            antenna = antennas[ports[link.ground]]
            if antenna.position_m is None and any(link.ground == k.uav for k in self.links):
                antenna = replace(antenna, position_m=station_offset_m(scenario.ground))  # its arm
            scenario = replace(scenario, ground=replace(scenario.ground, antenna=antenna))
        return settings if scenario is settings.scenario else replace(settings, scenario=scenario)

    def with_latency(self, samples: Any) -> Network:
        """One latency for all links, so that they stay aligned. None is the least that is exact."""
        if samples is None:
            feeds = (feed for name in self.radios for feed in self.feeds(name, 0))
            wideband = any(self.settings_of(feed).longest_delay > 0 for feed in feeds)
            samples = EXACT_LATENCY if wideband else 0
        links = (k.with_settings(latency_samples=samples) for k in self.links)
        return replace(self, links=tuple(links))

    def with_powers(self) -> Network:
        """Once any radio states dBm, each link has a loss. A link that has stays the same object.

        A network's links need none, since their powers may only weigh one sender against another.
        """
        self._check_powers()
        if all(radio.tx_power_dbm is None for radio in self.radios.values()):
            return self
        links = list(self.links)
        for number, link in enumerate(links):
            try:
                scenario = with_path_loss(link.settings.scenario)
            except ValueError as error:
                if self.two_radios:
                    raise
                warnings.warn(f"link {number} delivers all that is sent, but {error}", stacklevel=2)
                continue
            if scenario is not link.settings.scenario:
                links[number] = link.with_settings(scenario=scenario)
        return replace(self, links=tuple(links))

    def _check_powers(self) -> None:
        """Powers in dBm mean something only where every sender that a receiver hears has one."""
        power = named("tx_power_dbm")
        has_snr = any(radio.snr_db is not None for radio in self.radios.values())
        for name, radio in self.radios.items():
            if radio.tx_level_dbfs is not None and radio.tx_power_dbm is None and not has_snr:
                raise ValueError(
                    f"{name} needs {power}, or an SNR, for its {named('tx_level_dbfs')}"
                )
            senders = {r.tx_power_dbm is not None: r.name for _, r in self.senders(name)}
            if False in senders and radio.noise_figure_db is not None:
                raise ValueError(
                    f"{name} has a {named('noise_figure_db')}, so {senders[False]} needs {power}, "
                    f"and the {named('tx_level_dbfs')} of the samples that stands for it"
                )
            if len(senders) > 1:
                raise ValueError(
                    f"{name} hears {senders[True]}, which has a {power}, so {senders[False]} needs "
                    "one too"
                )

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
