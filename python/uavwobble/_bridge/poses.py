"""Live poses for a network's radios. A radio has one feed, which all its links follow."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._base import checks
from .._dsp.feed import steerable_plan
from .._formats.mavlink.listener import Listener
from .._formats.networks.network import Network, sockets_of
from .._formats.scenarios.control import pose_of
from .._model.ground import origin_deg
from .._model.pose.course import FlightPlan
from .._model.pose.live.told import ToldPose
from .._model.scenario import surface_of
from .._model.traits import courses_of
from .exchange import Exchange
from .sockets import log

#: Each of two directions counts its own samples. One that is further behind skips ahead.
_MOST_LAG_S = 0.5


def set_pose(exchange: Exchange, values: Mapping[str, Any]) -> None:
    """Carry out a `pose` line. Without `radio`, it is for the only UAV."""
    (pose, name), network = pose_of(values, "radio"), exchange.air.network
    uavs = list(dict.fromkeys(link.uav for link in network.links))
    if name is None and len(uavs) > 1:
        raise ValueError(f"a pose needs its radio: one of {', '.join(uavs)}")
    name = uavs[0] if name is None else checks.choice("radio", str(name), network.radios)
    if autopilot := network.radios[name].mavlink:
        raise ValueError(f"{name} takes its poses from {autopilot.address}")
    _take(exchange, name, pose)


def _take(exchange: Exchange, name: str, pose: ToldPose) -> None:
    air = exchange.air
    plan = _plan_of(air.network, name)
    with exchange.lock:
        sample = air.position(exchange.clock.position)
        air.poses[name].take(sample, pose, plan)
        if air.network.two_radios:
            air.mixer.catch_up(sample, _MOST_LAG_S * air.network.samp_rate)


def _plan_of(network: Network, name: str) -> FlightPlan:
    for link in network.links:
        if link.uav == name:
            return steerable_plan(link.settings.scenario)
    for link in network.links:
        if link.ground == name and (scenario := link.settings.scenario).ground:
            return courses_of(scenario)[1].plan
    raise ValueError(f"{name} has no place that a pose could move: give its scenario a ground")


class Autopilots:
    """A listener for each `mavlink` address. All is checked before any of them starts."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._refused, network = exchange, set[str](), exchange.air.network
        scenarios = [link.settings.scenario for link in network.links]
        origin = next(filter(None, (origin_deg(s.ground, s.track) for s in scenarios)), None)
        # An autopilot's heights count from its home. A link on a terrain must know where that is.
        shared = None if any(map(surface_of, scenarios)) else origin
        self._listeners: list[Listener] = []
        autopilots = {name: radio.mavlink for name, radio in network.radios.items()}
        for address, carried in sockets_of(autopilots).items():
            for name in (name for names in carried.values() for name in names):
                _plan_of(network, name)
            deliver = partial(self._deliver, list(carried.values()))
            systems = [system for system in carried if system]
            self._listeners.append(Listener(address, systems, shared, deliver, log.warning))
        self.cautions = [
            "each mavlink address counts metres from its own aircraft's origin. Give a station its "
            "location_deg, so that they share one frame"
        ] * (origin is None and len(self._listeners) > 1 and any(s.ground for s in scenarios))

    def start(self) -> None:
        """Raises OSError if a port is taken, and then leaves none open."""
        with ExitStack() as undo:
            undo.callback(self.stop)
            for listener in self._listeners:
                listener.check()
                listener.start()
            undo.pop_all()

    def stop(self) -> None:
        for listener in self._listeners:
            listener.stop()

    def _deliver(self, radios: list[list[str]], index: int, values: dict[str, Any]) -> None:
        for name in radios[index]:
            try:
                _take(self._exchange, name, pose_of(values, "radio")[0])
            except ValueError as error:
                if name not in self._refused:
                    self._refused.add(name)
                    log.warning(f"{name}'s poses are refused: {error}")
