"""A network from YAML, JSON or a mapping, or from the addresses of two radios."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._base import checks
from ..._base.checks import Limit
from ..._base.lazy import once
from ..._base.wording import named, naming
from ..._dsp.jobs import thread_count
from ..._dsp.settings import Settings
from ..._model.antenna.patterns import Antenna
from ..._model.ground import Ground
from ..._model.replay import Replay
from ..._model.scenario import Scenario, as_scenario, stated
from ..scenarios.control import stream_values
from ..scenarios.fields import changed, check_keys, plain
from ..scenarios.file import read_document, read_swarm, upgraded
from ..units import quantity
from .flights import first_tied
from .network import (
    FLIGHT_KEYS,
    LEVEL_KEYS,
    MAX_ANTENNAS,
    MAX_PAIRS,
    MAX_RADIOS,
    RX_KEYS,
    TX_KEYS,
    Network,
    Radio,
    RadioLink,
    Radios,
    autopilot_of,
    no_place_for,
    within,
)

_TIMEOUT_S = 2.0
_STREAM_KEYS = ("samp_rate", "seed", "epoch_s", "enabled", "paused", "pose_delay_s")
_KEYS = ("version", "radios", "links", "scenario", "latency_samples", "timeout_s", "threads")
_RADIO_KEYS = ("from", "to", "antennas", "clock", "mavlink", *LEVEL_KEYS)
_LINK_KEYS = ("ground", "uav", "scenario", "reverse_carrier_hz")


def read_network(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any]
) -> Network:
    """`overrides` replace the file's top-level keys, and every radio's levels."""
    with naming({}):
        if isinstance(source, Mapping):
            return _network(source, Path(), overrides)
        file = Path(source).expanduser()
        with within(str(file)):
            return _network(read_document(file), file.parent, overrides)


def _network(document: Any, folder: Path, overrides: Mapping[str, Any]) -> Network:
    if document is None:
        raise ValueError("the file is empty")
    given = upgraded(check_keys(document, [*_KEYS, *_STREAM_KEYS, *LEVEL_KEYS], "the network"))
    values = given | dict(overrides)
    _require(values, "the network", "samp_rate", "radios", "links")
    radios = _radios(values["radios"], given, folder)
    radios = {name: radio.with_levels(overrides) for name, radio in radios.items()}
    stream = stream_values({key: values[key] for key in _STREAM_KEYS if key in values})
    shared, scenarios = Settings(Scenario(), **stream), _Scenarios(values.get("scenario"), folder)
    links: list[RadioLink] = []
    pairs = 0
    for number, entry in enumerate(checks.sequence("links", values["links"], "a list of links")):
        with within(f"link {number}"):
            links.append(link := _link(entry, radios, links, shared, scenarios))
        pairs += math.prod(max(1, len(radios[end].antennas)) for end in (link.ground, link.uav))
        if pairs > MAX_PAIRS:
            raise ValueError(f"the links join more than {MAX_PAIRS} pairs of antennas")
    for name in radios:
        if not any(name in (link.ground, link.uav) for link in links):
            raise ValueError(f"radio {name} has no link: add one, or take the radio out")
    links = first_tied(links, scenarios.shared_ground())
    timeout_s = _timeout(values.get("timeout_s", _TIMEOUT_S))
    threads = thread_count(quantity("threads", values.get("threads")))
    network = Network(radios, tuple(links), timeout_s, threads=threads)
    network.check_addresses()
    latency = quantity("latency_samples", values.get("latency_samples"))
    return network.with_powers().with_latency(latency)


def _require(values: Mapping[str, Any], where: str, *keys: str) -> None:
    for key in keys:
        if values.get(key) is None:
            raise ValueError(f"{where} needs {key}")


def _timeout(given: Any) -> float | None:
    word = given.strip().lower() if isinstance(given, str) else given
    if word is None or word is False or word in ("off", "none", "never"):
        return None
    seconds = quantity("timeout_s", given)
    if seconds in (0, math.inf):
        return None
    return checks.number("timeout_s", seconds, Limit(0.05, 1e6, "s"), "off, or a number")


def _radios(given: Any, shared: Mapping[str, Any], folder: Path) -> dict[str, Radio]:
    if not isinstance(given, Mapping):
        raise TypeError(f"radios must be a mapping of names to radios, not {given!r:.80}")
    if not 2 <= len(given) <= MAX_RADIOS:
        raise ValueError(f"radios must name 2 to {MAX_RADIOS} radios, not {len(given)}")
    radios = {}
    for key, entry in given.items():
        name = str(key).strip()
        if name in radios:
            raise ValueError(f"radio {name} is given twice")
        with within(f"radio {name:.80}"):
            values = check_keys(entry, _RADIO_KEYS, "a radio")
            radios[name] = _radio(name, values, folder).with_levels(shared).with_levels(values)
    return radios


def _radio(name: str, values: Mapping[str, Any], folder: Path) -> Radio:
    sources, sinks = (_addresses(values.get(key)) for key in ("from", "to"))
    ports = max(len(sources), len(sinks))
    if not 1 <= ports <= MAX_ANTENNAS:
        raise ValueError(f"it needs from, to or both, with 1 to {MAX_ANTENNAS} addresses each")
    entries = checks.sequence("antennas", values.get("antennas") or [], "a list of antennas")
    if len(entries) != ports and (entries or ports > 1):
        raise ValueError(f"antennas needs one entry a port, so {ports}, not {len(entries)}")
    antennas = [changed(Scenario(), {"antenna": x}, folder).antenna or Antenna() for x in entries]
    clock, mavlink = _clock(values.get("clock")), autopilot_of(values.get("mavlink"))
    radio = Radio(name, sources, sinks, tuple(antennas), clock=clock, mavlink=mavlink)
    for key in LEVEL_KEYS:
        if values.get(key) is not None and not radio.level_keys([key]):
            missing = "to" if sources else "from"
            raise ValueError(f"{no_place_for(key)}, and this radio has no {missing}")
    return radio


def _clock(given: Any) -> str | None:
    if given is not None and (isinstance(given, bool) or not isinstance(given, str | int)):
        raise TypeError(f"clock must be a name that one device's radios share, not {given!r:.80}")
    return None if given is None else str(given).strip() or None


def _addresses(given: Any) -> tuple[str, ...]:
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return tuple(str(item).strip() for item in items)


def _link(
    entry: Any, radios: Radios, earlier: list[RadioLink], shared: Settings, scenarios: _Scenarios
) -> RadioLink:
    values = check_keys(entry, _LINK_KEYS, "a link")
    _require(values, "a link", "ground", "uav")
    ground, uav = (str(values[key]).strip() for key in ("ground", "uav"))
    for name in (ground, uav):
        if name not in radios:
            raise ValueError(f"there is no radio {name!r:.80}. Known: {', '.join(radios)}")
    if ground == uav:
        raise ValueError(f"it joins {uav} to itself")
    if any({ground, uav} == {link.ground, link.uav} for link in earlier):
        raise ValueError(f"{ground} and {uav} are joined already; one link carries both directions")
    if not any(radios[a].sources and radios[b].sinks for a, b in ((ground, uav), (uav, ground))):
        raise ValueError(f"it carries nothing: one of {ground} and {uav} needs from, the other to")
    first = next((link.settings for link in earlier if link.uav == uav), None)
    flight = {key: stated(first.scenario, key) for key in FLIGHT_KEYS} if first else {}
    scenario = scenarios.of_link(values.get("scenario"), flight)
    for key, value in flight.items():
        own = plain(stated(scenario, key))
        if first and own not in (plain(value), plain(getattr(first.scenario, key))):
            raise ValueError(
                f"{uav} has one flight, but its {key} differs from link {first.uav}'s. "
                f"Leave {key} out here"
            )
    number = first.uav if first else None
    settings = replace(shared, scenario=scenario, uav=len(earlier), flight=number)
    return RadioLink(ground, uav, settings).with_reverse_carrier(values.get("reverse_carrier_hz"))


class _Scenarios:
    """The network's scenario need not be whole: its links may add the ground, say."""

    def __init__(self, shared: Any, folder: Path) -> None:
        self._shared, self._folder = shared, folder

    @once
    def _whole(self) -> Scenario:
        return _scenario(self._shared, Scenario(), self._folder)

    def shared_ground(self) -> Ground | None:
        given = self._shared
        if isinstance(given, Mapping):
            given = {key: value for key, value in given.items() if key.startswith("ground")}
        with warnings.catch_warnings(), suppress(ValueError):  # each link has had its say
            warnings.simplefilter("ignore")
            return _scenario(given, Scenario(), self._folder).ground
        return None

    def of_link(self, own: Any, flight: dict[str, Any]) -> Scenario:
        try:
            default = replace(self._whole, **flight)
        except ValueError:
            if not (isinstance(self._shared, Mapping) and isinstance(own, Mapping)):
                raise
            return changed(Scenario(), {**self._shared, **flight, **own}, self._folder)
        return _scenario(own, default, self._folder)


def _scenario(given: Any, default: Scenario, folder: Path) -> Scenario:
    if given is None or isinstance(given, Scenario | Replay):
        return as_scenario(given or default)
    if not isinstance(given, str | os.PathLike):
        return changed(default, given, folder)
    swarm = read_swarm(folder / Path(given).expanduser(), default)
    if len(swarm) > 1:
        raise ValueError(f"{given} describes {len(swarm)} UAVs, but a link has one")
    return swarm[0]


_REVERSED = (*TX_KEYS, "noise_figure_db", "rx_gain_db")
_REVERSE_KEYS = ("reverse_carrier_hz", *(f"reverse_{key}" for key in _REVERSED))
#: The arguments that a network file has no use for.
TWO_RADIO_KEYS = (
    *("source", "sink", "scenario", "uav", "reverse_source", "reverse_sink", "mavlink"),
    *_REVERSE_KEYS,
)


def two_radios(given: Mapping[str, Any]) -> Network:
    """`given` are the arguments of `Bridge` that are not None."""
    if not given.keys() >= {"source", "sink", "samp_rate"}:
        needed = f"{named('source')}, {named('sink')} and {named('samp_rate')}"
        raise ValueError(f"give {needed}, or else {named('network')}")
    if "timeout_s" in given:
        raise ValueError(f"{named('timeout_s')} needs {named('network')}: two radios just wait")
    back = [(given[key],) if given.get(key) else () for key in ("reverse_source", "reverse_sink")]
    if (any(back) or given.keys() & _REVERSE_KEYS) and not all(back):
        both = f"{named('reverse_source')} and {named('reverse_sink')}"
        raise ValueError(f"the other direction needs both {both}")
    ground = Radio("ground", (given["source"],), back[1]).with_levels(given)
    mavlink = autopilot_of(given.get("mavlink"))
    uav = Radio("uav", back[0], (given["sink"],), mavlink=mavlink).with_levels(given)
    reverse = {key: given[f"reverse_{key}"] for key in _REVERSED if f"reverse_{key}" in given}
    with naming({key: named(f"reverse_{key}") for key in _REVERSED}):
        uav = uav.with_levels({key: x for key, x in reverse.items() if key in TX_KEYS})
        ground = ground.with_levels({key: x for key, x in reverse.items() if key in RX_KEYS})
    keys = ("seed", "epoch_s", "uav", "enabled", "paused", "pose_delay_s")
    draw = {key: given[key] for key in keys if key in given}
    settings = Settings(given.get("scenario", Scenario()), given["samp_rate"], **draw)
    link = RadioLink("ground", "uav", settings)
    link = link.with_reverse_carrier(given.get("reverse_carrier_hz"))
    threads = thread_count(given.get("threads"))
    network = Network({"ground": ground, "uav": uav}, (link,), two_radios=True, threads=threads)
    network.check_addresses()
    return network.with_powers().with_latency(given.get("latency_samples"))
