"""A radio has one flight in all its links, at whichever end it is."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ..._model import traits
from ..._model.antenna.patterns import Antenna
from ..._model.build import STATION_NUMBER
from ..._model.ground import Ground, is_mobile, origin_deg
from ..._model.pose.wobble import Wobble
from ..._model.scenario import Scenario
from ..scenarios.fields import FLIGHT, flat_keys
from .network import FLIGHT_KEYS, RadioLink, within

#: The fields of a `Ground` that all links of one vehicle share.
_STATION_KEYS = (*(key.removeprefix("uav_") for key in FLIGHT_KEYS), "location_deg")


def is_flight_key(key: str) -> bool:
    """Whether this key of a scenario changes its UAV's flight."""
    return key.startswith(FLIGHT_KEYS) or key in (FLIGHT, *flat_keys(Wobble))


def station_flight(ground: Ground | None) -> dict[str, Any]:
    return {key: getattr(ground, key) for key in _STATION_KEYS} if ground else {}


def relays(links: Sequence[RadioLink]) -> dict[str, RadioLink]:
    """The radios that are `ground` in a link and have a place as a `uav`, with that first link."""
    stations = {link.ground for link in links}
    flying = (link for link in reversed(links) if link.uav in stations)
    return {link.uav: link for link in flying if _is_placed(link.settings.scenario)}


def _is_placed(scenario: Scenario) -> bool:
    return bool(scenario.ground or any(scenario.uav_position_m) or traits.travels(scenario))


def _as_station(scenario: Scenario) -> dict[str, Any]:
    """Its UAV's flight, which keeps its place on Earth. A station takes no unbounded wobble."""
    flight = {key.removeprefix("uav_"): getattr(scenario, key) for key in FLIGHT_KEYS}
    flight["wobble"] = scenario.wobble if scenario.wobble.bounded else None
    return flight | {"location_deg": origin_deg(scenario.ground, scenario.track)}


def first_tied(links: Sequence[RadioLink], shared: Ground | None) -> list[RadioLink]:
    """The links of a file. What a link has of the network's `shared` station is only a default."""
    found, flying = tied(links), relays(links)
    for number, (given, link) in enumerate(zip(links, found)):
        stated, ground = given.settings.scenario.ground, link.settings.scenario.ground
        if link.ground in flying and (loss := _lost(link, flying[link.ground])):
            warnings.warn(f"link {number} has {loss} does not count there", stacklevel=2)
        default, taken = station_flight(shared or Ground()), station_flight(ground)
        for key, value in station_flight(stated).items():
            if value not in (default[key], taken[key]):
                warnings.warn(
                    f"link {number}: {link.ground} has one flight in all its links, so the "
                    f"ground's {key} is not used. Leave it out here",
                    stacklevel=2,
                )
        relayed = link.ground in flying and link.settings.ground_flight is not None
        if relayed and ground and ground.antenna == (shared and shared.antenna):
            aloft = flying[link.ground].settings.scenario
            antenna = replace(aloft.antenna or Antenna(), position_m=traits.arm_m(aloft))
            found[number] = _with(link, {}, {"antenna": antenna})
    return found


def _lost(link: RadioLink, aloft: RadioLink) -> str | None:
    """Why a part of a relay's flight is left out where it is the station, and which part."""
    name = link.ground
    if link.settings.ground_flight is None:
        return f"no ground in its scenario, so the flight of {name}"
    if not (wobble := aloft.settings.scenario.wobble).bounded:
        return f"{name} as its station, which cannot tumble, so its {type(wobble).__name__} wobble"
    return None


def tied(links: Sequence[RadioLink], changed: Collection[int] = ()) -> list[RadioLink]:
    """With one flight a radio: that of the `changed` links, or else of its first.

    A link that needs no change stays the same object.
    """
    order = sorted(range(len(links)), key=lambda number: number not in changed)
    found = list(links)
    for step in (_tie_uavs, _tie_stations, _tie_clocks):
        for number, link in zip(order, step([found[number] for number in order])):
            found[number] = link
    return found


def _tie_uavs(links: list[RadioLink]) -> list[RadioLink]:
    leads = {link.uav: link.settings for link in reversed(links)}
    found = []
    for link in links:
        lead = leads[link.uav]
        flight = {key: getattr(lead.scenario, key) for key in FLIGHT_KEYS}
        found.append(_with(link, flight, {}, placed=(lead.placed[0], link.settings.placed[1])))
    return found


def _tie_stations(links: list[RadioLink]) -> list[RadioLink]:
    """A mast may stand elsewhere in each link. A station that has moved is a vehicle for good."""
    flights: dict[str, tuple[dict[str, Any], object, int]] = {}
    in_file = sorted(links, key=lambda link: link.settings.uav)
    names = list(dict.fromkeys(link.ground for link in in_file))
    for link in reversed(links):
        lead, ground = link.settings, link.settings.scenario.ground
        if ground and (is_mobile(ground) or lead.ground_flight is not None):
            draw = STATION_NUMBER + names.index(link.ground)
            flights[link.ground] = station_flight(ground), lead.placed[1], draw
    for name, link in relays(in_file).items():
        lead = link.settings
        draw = lead.uav if lead.flight is None else lead.flight
        flights[name] = _as_station(lead.scenario), lead.placed[0], draw
    found = list(links)
    for number, link in enumerate(links):
        if link.ground in flights and link.settings.scenario.ground:
            flight, placed, draw = flights[link.ground]
            marks = link.settings.placed[0], placed
            with within(f"link {link.settings.uav}, where {link.ground} is the station"):
                found[number] = _with(link, {}, flight, placed=marks, ground_flight=draw)
    return found


def _tie_clocks(links: list[RadioLink]) -> list[RadioLink]:
    """A link has one clock for both its ends, so vehicles that share a link pause together."""
    group = {link.uav: link.uav for link in links} | {link.ground: link.ground for link in links}
    for link in links:
        if link.settings.ground_flight is not None:
            joined, into = group[link.ground], group[link.uav]
            group = {name: into if own == joined else own for name, own in group.items()}
    leads = {group[link.uav]: link.settings for link in reversed(links)}
    clocks = (leads[group[link.uav]] for link in links)
    return [_with(k, {}, {}, paused=c.paused, seek=c.seek) for k, c in zip(links, clocks)]


def _with(
    link: RadioLink, of_uav: dict[str, Any], of_station: dict[str, Any], **orders: Any
) -> RadioLink:
    def updated(old: Any, values: dict[str, Any]) -> Any:
        same = all(getattr(old, key) == value for key, value in values.items())
        return old if same else replace(old, **values)

    scenario = link.settings.scenario
    scenario = updated(scenario, of_uav | {"ground": updated(scenario.ground, of_station)})
    return updated(link, {"settings": updated(link.settings, orders | {"scenario": scenario})})
