"""Each aircraft's clock and motion, shared by all its links, through live changes."""

from __future__ import annotations

from typing import NamedTuple

from .._base.seeds import Seeds
from .._model.build import STATION_NUMBER
from .._model.ground import station_plan
from .._model.pose.course import FlightPlan
from .._model.pose.mover import Mover
from .._model.scenario import flight_plan
from .settings import Seek, Settings


class FlightOrders(NamedTuple):
    """All of a link's settings that bear on the motion of one of its ends."""

    plan: FlightPlan
    seed: int
    number: int
    placed: object
    samp_rate: float
    epoch_samples: int | None
    paused: bool
    seek: Seek | None


def orders_of(settings: Settings) -> list[FlightOrders]:
    """The UAV's, and the station's if there is one."""
    s, (uav_placed, station_placed) = settings, settings.placed
    clock = s.samp_rate, s.epoch_samples, s.paused, s.seek
    number = s.uav if s.flight is None else s.flight
    orders = [FlightOrders(flight_plan(s.scenario), s.seed, number, uav_placed, *clock)]
    if ground := s.scenario.ground:
        number = STATION_NUMBER if s.ground_flight is None else s.ground_flight
        plan = station_plan(ground, s.scenario.track)
        orders.append(FlightOrders(plan, s.seed, number, station_placed, *clock))
    return orders


class Flight:
    """One aircraft or station under one set of orders, from the stream's sample `since` on.

    It carries on from `previous`, or else takes its clock from `beside`. Its time at any sample
    follows from that sample's number, so links agree on it however far each of them has played.
    """

    def __init__(
        self, orders: FlightOrders, since: int, previous: Flight | None, beside: Flight | None
    ) -> None:
        self.orders, self.since = orders, since
        self._movers: dict[int, Mover] = {}
        old = previous or beside
        sought = orders.seek if old is None or orders.seek is not old.orders.seek else None
        if sought or old is None:
            position = round(sought.time_s * orders.samp_rate) if sought else 0
            self._start = divmod(position, orders.epoch_samples or position + 1)
            return
        epoch, was = old.locate(since)
        position = round(was * (orders.samp_rate / old.orders.samp_rate))
        if orders.epoch_samples is not None and position >= orders.epoch_samples:
            epoch, position = epoch + 1, 0
        self._start = epoch, position
        if previous and position:
            placed = orders.placed is not previous.orders.placed
            self.mover(epoch).follow(previous.mover(epoch), was, position, placed)

    def locate(self, sample: int) -> tuple[int, int]:
        """The epoch at this sample of the stream, and how many samples of it have been flown."""
        (epoch, position), length = self._start, self.orders.epoch_samples
        if not self.orders.paused:
            position += max(sample - self.since, 0)
        return (epoch, position) if length is None else divmod(epoch * length + position, length)

    def mover(self, epoch: int) -> Mover:
        """Each epoch starts afresh from the plan. The first and the latest are kept."""
        if (mover := self._movers.get(epoch)) is None:
            plan, seed, number, _, samp_rate, length, *_ = self.orders
            mover = Mover(plan, Seeds(seed, number, epoch), samp_rate, length)
            first = {k: kept for k, kept in self._movers.items() if k == self._start[0]}
            self._movers = first | {epoch: mover}
        return mover

    def release(self) -> None:
        for mover in self._movers.values():
            mover.release()


class Fleet:
    """Makes the flights that begin at one sample of the stream: at its start, or at a live change.

    Links that had the same flight, and give the same orders, get the same flight again.
    """

    def __init__(self, sample: int = 0) -> None:
        self._sample = sample
        self._made: dict[tuple[Flight | None, FlightOrders], Flight] = {}

    @property
    def steers(self) -> bool:
        """Whether it has made any flight."""
        return bool(self._made)

    def flights(self, settings: Settings, previous: list[Flight]) -> list[Flight]:
        """The UAV's, and the station's if there is one. `previous` are the link's until now."""
        flights: list[Flight] = []
        for orders, old in zip(orders_of(settings), [*previous, None, None]):
            flight = old if old and old.orders == orders else self._made.get((old, orders))
            if flight is None:
                flight = Flight(orders, self._sample, old, flights[0] if flights else None)
                self._made[old, orders] = flight
            flights.append(flight)
        return flights
