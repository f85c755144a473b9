"""The scene: nodes that move, outputs that hear, and the links between them.

Whatever users write, be it one link, a swarm, an array, MIMO or a network, compiles to one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .._base.seeds import Seeds
from .._model.pose.mover import Mover
from .settings import EXACT_LATENCY, Node, Settings


class Outport(NamedTuple):
    """A port that hears the sum of its `links`, by their numbers, and then its own noise."""

    links: tuple[int, ...]
    noise_dbfs: float | None
    #: What names that noise: a seed, a UAV's number, and one more.
    noise: tuple[int, int, int]
    #: False if all its links are bypassed, and it then has no noise.
    enabled: bool


class Scene(NamedTuple):
    """Link i joins its two `nodes`, and goes from input routes[i][0] to output routes[i][1]."""

    links: tuple[Settings, ...]
    routes: tuple[tuple[int, int], ...]
    #: The outputs that have any link, in their order.
    ports: dict[int, Outport]
    #: The least that all links can share: 0 if all are flat.
    latency: int

    @classmethod
    def of(
        cls,
        links: Sequence[Settings],
        routes: Sequence[tuple[int, int]],
        noise_streams: Sequence[int] | None = None,
    ) -> Scene:
        """An output's noise has the level, `seed` and `uav` of its first link.

        Different `noise_streams`, one for each output, make it independent. By default, outputs
        with the same `uav` count from 0.
        """
        if len(routes) != len(links):
            raise ValueError(f"{len(links)} links need as many routes, not {len(routes)}")
        heard: dict[int, list[int]] = {}
        for link, (_, output) in enumerate(routes):
            heard.setdefault(output, []).append(link)
        ports, seen = {}, Counter[int]()
        for output, own in sorted(heard.items()):
            first = links[own[0]]
            stream = seen[first.uav] if noise_streams is None else noise_streams[output]
            seen[first.uav] += 1
            noise, enabled = (first.seed, first.uav, stream), any(links[n].enabled for n in own)
            ports[output] = Outport(tuple(own), first.noise_level_dbfs, noise, enabled)
        latency = links[0].latency_samples
        if latency is None:
            latency = EXACT_LATENCY * any(link.longest_delay > 0 for link in links)
        return cls(tuple(links), tuple(routes), ports, latency)


class Flight:
    """A node in motion, from the stream's sample `since` on. All its links share it.

    It carries on from `previous`, or else takes its clock from `beside`. Its time at any sample
    follows from that sample's number, so links agree on it however far each of them has played.
    """

    def __init__(
        self, node: Node, since: int, previous: Flight | None, beside: Flight | None
    ) -> None:
        self.node, self.since = node, since
        self._movers: dict[int, Mover] = {}
        old = previous or beside
        sought = node.seek if old is None or node.seek is not old.node.seek else None
        if sought or old is None:
            position = round(sought.time_s * node.samp_rate) if sought else 0
            self._start = divmod(position, node.epoch_samples or position + 1)
            return
        epoch, was = old.locate(since)
        position = round(was * (node.samp_rate / old.node.samp_rate))
        if node.epoch_samples is not None and position >= node.epoch_samples:
            epoch, position = epoch + 1, 0
        self._start = epoch, position
        if previous and position:
            placed = node.placed is not previous.node.placed
            self.mover(epoch).follow(previous.mover(epoch), was, position, placed)

    def locate(self, sample: int) -> tuple[int, int]:
        """The epoch at this sample of the stream, and how many samples of it have been flown."""
        (epoch, position), length = self._start, self.node.epoch_samples
        if not self.node.paused:
            position += max(sample - self.since, 0)
        return (epoch, position) if length is None else divmod(epoch * length + position, length)

    def mover(self, epoch: int) -> Mover:
        """Each epoch starts afresh from the plan. The first and the latest are kept."""
        if (mover := self._movers.get(epoch)) is None:
            plan, seed, number, _, samp_rate, length, *_ = self.node
            mover = Mover(plan, Seeds(seed, number, epoch), samp_rate, length)
            first = {k: kept for k, kept in self._movers.items() if k == self._start[0]}
            self._movers = first | {epoch: mover}
        return mover

    def release(self) -> None:
        for mover in self._movers.values():
            mover.release()


class Takeover:
    """The flights that begin at one `sample` of the stream: at its start, or at a live change.

    Links that had the same flight, and have the same node, get the same flight again.
    """

    def __init__(self, sample: int = 0) -> None:
        self.sample = sample
        self.made: dict[tuple[Flight | None, Node], Flight] = {}

    def flights(self, nodes: Sequence[Node], previous: Sequence[Flight]) -> list[Flight]:
        """For a link's two ends. `previous` are its flights until now."""
        flights: list[Flight] = []
        for node, old in zip(nodes, [*previous, None, None]):
            flight = old if old and old.node == node else self.made.get((old, node))
            if flight is None:
                flight = Flight(node, self.sample, old, flights[0] if flights else None)
                self.made[old, node] = flight
            flights.append(flight)
        return flights
