"""The bridge's state as plain values."""

from __future__ import annotations

import math
import time
from typing import Any

from .._formats.networks.network import RadioLink
from .air import Air
from .clock import RadioPorts
from .exchange import Exchange
from .samples import decibels

_IDLE_S = 0.1


def status(exchange: Exchange, time_s: float) -> dict[str, Any]:
    with exchange.lock:
        air, network = exchange.air, exchange.air.network
        pending = air.states(exchange.clock.position)
    states = {ends: state() for ends, state in pending.items()}
    return {
        "time_s": time_s,
        "samples": exchange.clock.position,
        "samp_rate": network.samp_rate,
        "latency_samples": network.links[0].settings.latency_samples,
        "radios": {name: _radio(exchange, each) for name, each in exchange.clock.stations.items()},
        "links": [_link(air, link, states) for link in network.links],
    }


def _radio(exchange: Exchange, station: RadioPorts) -> dict[str, Any]:
    return {
        "state": _state(exchange, station),
        "first_sample": station.origin,
        "samples_sent": station.inlets[0].samples if station.inlets else 0,
        "samples_received": station.outlets[0].samples if station.outlets else 0,
        "level_dbfs": decibels(exchange.air.power(station.name)),
        "noise_dbfs": exchange.air.noise_dbfs[station.name] if station.outlets else None,
    }


def _state(exchange: Exchange, station: RadioPorts) -> str:
    if not exchange.air.network.two_radios:
        if station.dropped:
            return "dropped"
        if station.present:
            return "running"
        return "starting" if any(port.connected for port in station.ports) else "absent"
    if not station.outlets:
        return "running" if station.inlets[0].connected else "absent"
    outlet = station.outlets[0]
    if time.monotonic() - exchange.served.get(outlet, -math.inf) < _IDLE_S:
        return "running"
    return f"waiting for the {'transmitter' if outlet.ready else 'receiver'}"


def _link(
    air: Air, link: RadioLink, states: dict[tuple[str, str], dict[str, Any]]
) -> dict[str, Any]:
    found: dict[str, Any] = {
        "ground": link.ground,
        "uav": link.uav,
        "enabled": link.settings.enabled,
        "wobble": "replay" if link.settings.scenario.replay else link.settings.scenario.wobble.name,
    }
    for key, sender, name in ("forward", link.ground, link.uav), ("reverse", link.uav, link.ground):
        now = states.get((sender, name))
        found[key] = now and _direction(air, link, sender, name, now)
    main = found["forward"] or found["reverse"]
    state = states.get((link.ground, link.uav)) or states[link.uav, link.ground]
    return (
        found
        | {key: main[key] for key in ("distance_m", "path_loss_db", "doppler_hz", "snr_db")}
        | {key: state[key] for key in ("position_m", "paused")}
        | {"flight_time_s": state["time_s"]}
    )


def _direction(
    air: Air, link: RadioLink, sender: str, name: str, now: dict[str, Any]
) -> dict[str, Any]:
    settings = link.towards(name)
    level, noise = decibels(air.power(sender)), air.noise_dbfs[name]
    values = {key: now[key] for key in ("distance_m", "path_loss_db", "doppler_hz", "gain_db")}
    heard = settings.enabled and level is not None and noise is not None
    values["snr_db"] = level + now["gain_db"] - noise if heard else None
    return {"carrier_hz": settings.scenario.carrier_hz, **values}
