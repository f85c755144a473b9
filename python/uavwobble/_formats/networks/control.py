"""What a control line does to a network."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Limit
from ..._dsp.settings import Settings
from .. import text
from ..scenarios.control import POSE_KEYS, controlled
from ..scenarios.fields import check_keys, scenario_keys, typed_value
from ..units import quantity
from .flights import is_flight_key, relays, station_flight, tied
from .network import LEVEL_KEYS, TX_KEYS, Network, RadioLink, no_place_for

_ADDRESS_KEYS, _SHARED_KEYS = ("link", "radio", "uav"), ("samp_rate", "seed", "epoch_s")
_KEYS = (*_ADDRESS_KEYS, *_SHARED_KEYS, "enabled", "reverse_carrier_hz", "paused", "flight_time_s")
_WORDS = {"none": None, "true": True, "false": False}
#: How the keys of a track's, a wobble's and a replay's samples end.
_TABLES = (
    *("time_s", "position_m", "velocity_mps", "roll_deg", "pitch_deg", "yaw_deg"),
    *("times_s", "real", "imag", "delays_s"),
)
_LONG_TABLE = 4096


def read_line(line: str) -> tuple[bool, dict[str, Any]]:
    """Whether the line is a pose, and its values.

    A pose is "pose a=1,2,3", "pose {...}" or {"pose": {...}}.
    """
    line = line.strip()
    if typed := re.match(r"pose\b(?!\s*=)\s*", line, re.I):
        return True, _pose(_values(rest) if (rest := line[typed.end() :]) else {})
    values = _values(line)
    if line.startswith("{") and "pose" in values:
        values |= check_keys(values.pop("pose"), [*POSE_KEYS, "radio"], "a pose")
        return True, _pose(values)
    return False, _with_arrays(values)


def _values(line: str) -> dict[str, Any]:
    """The keys and values of "a=1 b=2" or of JSON. "on" or "off" may stand first or last."""
    if line.startswith("{"):
        return dict(text.parse(line, json_only=True))
    values: dict[str, Any] = {}
    if switch := re.search(r"^(on|off)\b(?!\s*=)|(?<=[^=\s])\s+(on|off)$", line, re.I):
        values["enabled"] = switch[0].strip().lower() == "on"
    rest = line[: switch.start()] + line[switch.end() :] if switch else line
    before, *pairs = re.split(r"(?:^|\s)(\w+)\s*=", rest.strip())
    if before or not (pairs or values):
        raise ValueError(f"{line!r:.60} is none of on, off, status, quit and key=value")
    for key, value in zip(pairs[::2], map(str.strip, pairs[1::2])):
        typed = _WORDS.get(value.lower(), typed_value(key, value))
        values[key] = value if key == "radio" else typed
    return values


def _with_arrays(value: Any, key: str = "") -> Any:
    """Long tables of samples become arrays, which no link has to read again."""
    if isinstance(value, dict):
        return {key: _with_arrays(item, key) for key, item in value.items()}
    if isinstance(value, list) and key.endswith(_TABLES):
        with suppress(ValueError, OverflowError):  # the model says what is wrong
            table = np.array(value, object)
            if table.size >= _LONG_TABLE and set(map(type, table.flat)) <= {int, float}:
                return table.astype(float)
    return value


def _pose(values: dict[str, Any]) -> dict[str, Any]:
    values = {"position_m": None} | check_keys(values, [*POSE_KEYS, "radio"], "a pose")
    for key in values.keys() & POSE_KEYS:
        if isinstance(given := values[key], str) and "," in given:
            given = given.strip("()[] ").split(",")
        values[key] = quantity(key, given)
    return values


def controlled_network(
    network: Network, values: Mapping[str, Any]
) -> tuple[Network, dict[str, list[str]]]:
    """The network after a change, and the keys of the levels that it sets, by radio.

    The key "link" addresses one link, and "radio" one radio with its links. Without, all change.
    A link that it leaves alone stays the same object.
    """
    if "latency_samples" in values:
        raise ValueError("latency_samples is fixed while the bridge runs: a step breaks a link")
    for key in values.keys() & {"clock", "threads", "timeout_s"}:
        raise ValueError(f"{key} is fixed while the bridge runs")
    if "pose_delay_s" in values:
        raise ValueError("pose_delay_s is fixed while the bridge runs: a step is a jump in time")
    rest = check_keys(values, [*scenario_keys(), *_KEYS, *LEVEL_KEYS], "the change")
    numbers, names = _addressed(network, *(rest.pop(key, None) for key in _ADDRESS_KEYS))
    levels = {key: rest.pop(key) for key in LEVEL_KEYS if key in rest}
    stated = {name: keys for name in names if (keys := network.radios[name].level_keys(levels))}
    for key in levels:
        if not any(key in keys for keys in stated.values()):
            raise ValueError(f"{no_place_for(key)}: address one with radio=NAME")
    radios = {name: network.radios[name].with_levels(levels) for name in stated}
    if len(numbers) < len(network.links) and rest.keys() & _SHARED_KEYS:
        raise ValueError(
            "samp_rate, epoch_s and seed are the same for all: address no link or radio"
        )
    carrier = rest.pop("reverse_carrier_hz", None)
    if carrier is not None and not any(_reverses(network, network.links[n]) for n in numbers):
        raise ValueError("reverse_carrier_hz needs a reverse direction")
    links = list(network.links)
    if rest or carrier is not None:
        for n, settings in zip(numbers, _changed(links, numbers, names, rest)):
            links[n] = replace(links[n], settings=settings).with_reverse_carrier(carrier)
        links = tied(links, numbers)
    changed = replace(network, radios={**network.radios, **radios}, links=tuple(links))
    in_dbm = levels.keys() & {*TX_KEYS, "noise_figure_db"}
    return changed.with_powers() if in_dbm else changed, stated


def _addressed(network: Network, link: Any, radio: Any, uav: Any) -> tuple[list[int], list[str]]:
    """The numbers of the links, and the names of the radios."""
    links = network.links
    if sum(given is not None for given in (link, radio, uav)) > 1:
        raise ValueError("address one link or one radio, not both")
    if uav in list(network.radios):
        radio = uav
    if radio is not None:
        name = checks.choice("radio", str(radio), network.radios)
        return [n for n, k in enumerate(links) if name in (k.ground, k.uav)], [name]
    first = links[0].settings.uav
    if link is not None:
        number = checks.whole("link", quantity("link", link), Limit(0, len(links) - 1))
    elif uav is not None:
        number = checks.whole("uav", quantity("uav", uav), Limit(first, links[-1].settings.uav))
        number -= first
    else:
        return list(range(len(links))), list(network.radios)
    return [number], list(network.radios) if len(links) == 1 else []


def _reverses(network: Network, link: RadioLink) -> bool:
    return bool(network.radios[link.uav].sources and network.radios[link.ground].sinks)


def _changed(
    links: list[RadioLink], numbers: list[int], names: list[str], values: dict[str, Any]
) -> list[Settings]:
    """The settings of these links. A relay is steered as the UAV that it is."""
    flying, before = relays(links), [links[n].settings for n in numbers]
    below = [names == [links[n].ground] and names[0] in flying for n in numbers]
    others = {key: value for key, value in values.items() if not is_flight_key(key)}
    as_uav = iter(controlled([link for link, low in zip(before, below) if not low], values))
    as_station = iter(controlled([link for link, low in zip(before, below) if low], others))
    after = [next(as_station if low else as_uav) for low in below]
    old, new = (station_flight(link[0].scenario.ground) for link in (before, after))
    if old and new and old != new and all(links[n].ground in flying for n in numbers):
        name = links[numbers[0]].ground
        raise ValueError(f"{name} flies as a UAV: steer it with radio={name} and a UAV's keys")
    return after
