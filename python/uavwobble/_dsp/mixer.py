"""The engine: links from inputs to outputs, summed at each output."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.wording import named
from .._model.pose.live.told import ToldPose
from .._model.rays.draws import Rays
from .._model.scenario import Scenario
from .feed import LivePoses, PoseFeed, live_scenario, steerable_plan
from .fleet import Fleet
from .knots import quietly
from .link import Link
from .noise import CountedNoise, Noise
from .player import Player
from .settings import Settings, cautions
from .workers import ALONE, Crew, thread_crew

Epochs = list[tuple[int, int]]
#: Shorter calls, and flat links, are done before another thread has woken.
_SHARED_FROM = 1 << 13


class Mixer:
    """Plays links side by side. Link i goes from input routes[i][0] to output routes[i][1].

    An output gets noise once, with the `noise_dbfs`, `seed` and `uav` of its first link, unless all
    its links are bypassed. A new level holds at once. Kernels are compiled when a mixer is made.

    Args:
        noise_streams: a number for each output. With the same seed and `uav`, different numbers
            are independent. By default, outputs with the same `uav` count from 0.
        released_noise: draw the slower `Noise`, where its samples must be kept.
        threads: how many share the wideband links. None is one a core. It changes no sample.
        fleet: mixers with the same one share their UAVs' flights.
        pose_feeds: as `LivePoses` takes them.
    """

    def __init__(
        self,
        links: Sequence[Settings],
        routes: Sequence[tuple[int, int]] = ((0, 0),),
        noise_streams: Sequence[int] | None = None,
        released_noise: bool = False,
        threads: int | None = None,
        fleet: Fleet | None = None,
        pose_feeds: Sequence[Sequence[PoseFeed]] | None = None,
    ) -> None:
        if len(routes) != len(links):
            raise ValueError(f"{len(links)} links need as many routes, not {len(routes)}")
        fast.load_channel()
        self.wanted = tuple(links)
        self.routes = tuple(routes)
        self._crew, fleet = thread_crew(threads), fleet or Fleet()
        self._notes: dict[str, str] = {}
        self._told = 0
        self._live = LivePoses(links, pose_feeds)
        self._players = [
            Player(link, fleet, self._notes.setdefault, poses)
            for link, poses in zip(links, self._live.feeds)
        ]
        #: The links of each output that has any.
        self.feeds: dict[int, list[int]] = {}
        for link, (_, output) in enumerate(routes):
            self.feeds.setdefault(output, []).append(link)
        self._streams: dict[int, int] = {}
        seen: Counter[int] = Counter()
        for output, (first, *_) in sorted(self.feeds.items()):
            uav = links[first].uav
            self._streams[output] = seen[uav] if noise_streams is None else noise_streams[output]
            seen[uav] += 1
        self._noises: dict[int, tuple[tuple[int, int], Noise | CountedNoise]] = {}
        self._noise_kind = Noise if released_noise else CountedNoise
        self._position = 0

    def cautions(self) -> list[str]:
        """What the user should be told of the wanted settings."""
        texts = [text for link in self.wanted for text in cautions(link)]
        return list(dict.fromkeys(texts + self._misaligned()))

    def _misaligned(self) -> list[str]:
        if all(len({self.latency(link) for link in feed}) == 1 for feed in self.feeds.values()):
            return []
        return [
            "flat and wideband links differ in latency, so their sum is not aligned. "
            f"Set {named('latency_samples')}"
        ]

    def request(self, links: Sequence[Settings]) -> list[str]:
        """Want other settings. Returns what the user should now be told.

        Links change at the same sample if this is called between two calls of `play`.
        """
        if [k.latency_samples for k in links] != [k.latency_samples for k in self.wanted]:
            raise ValueError("the links and their latency are fixed for a channel's life")
        fleet = Fleet(self.position)
        prepared = [self.prepare(n, settings, fleet) for n, settings in enumerate(links)]
        self.adopt({n: link for n, (link, _) in enumerate(prepared)})
        texts = [text for _, news in prepared for text in news]
        return list(dict.fromkeys(texts + self._misaligned()))

    def prepare(self, link: int, settings: Settings, fleet: Fleet) -> tuple[Link, list[str]]:
        """The costly half of `request` for one link, which changes nothing, and its cautions."""
        return self._players[link].prepare(settings, fleet)

    def adopt(self, prepared: Mapping[int, Link]) -> None:
        """The other half, for these links by their numbers."""
        for number, link in prepared.items():
            self._players[number].want(link)
        self.wanted = tuple(player.wanted.settings for player in self._players)

    def superseded(self, unheard: int) -> list[Link]:
        """`Player.superseded` of all links. They pile up while a mixer is not played."""
        return [link for player in self._players for link in player.superseded(unheard)]

    def link(self, link: int) -> Link:
        """What is wanted. Its `state` holds whatever changes later."""
        return self._players[link].wanted

    def set_pose(self, pose: ToldPose, link: int = 0) -> None:
        """That link's UAV takes it now, or else after the call of `play` that is under way."""
        live = self._live
        live.waiting.append((live.feeds[link][0], pose, steerable_plan(self.wanted[link].scenario)))
        if live.lock.acquire(blocking=False):
            try:
                live.take_waiting(self.position)
            finally:
                live.lock.release()

    def live_scenario(self, link: int = 0) -> Scenario:
        """`Channel.live_scenario`. The stream waits meanwhile."""
        with self._live.lock:
            return live_scenario(self._live.feeds[link], self.wanted[link])

    def notes(self) -> list[str]:
        """What the user should be told of the samples played so far. Each kind comes once."""
        if len(self._notes) == self._told:
            return self._live.notes()
        news, self._told = sorted([*self._notes.values()][self._told :]), len(self._notes)
        return news + self._live.notes()

    @property
    def position(self) -> int:
        """The flights' clocks count these samples."""
        return max(player.position for player in self._players)

    def play(
        self,
        inputs: Sequence[Array | None],
        outputs: Sequence[Array],
        truths: Sequence[Sequence[Array]] = (),
        *,
        noise_dbfs: float | None = None,
        crew: Crew | None = None,
    ) -> list[Epochs]:
        """Overwrite `outputs`. All arrays are contiguous and equally long; signals are complex64.

        An input that is None is silence, and costs next to nothing. `truths` holds, for each link,
        the first few of: gain, pitch, roll and yaw. Returns each link's epochs as (index, number),
        but none for a link that rests. `noise_dbfs` replaces its own for this call. With the
        caller's `crew`, the outputs are whole only once that has finished.
        """
        if crew is None and self._crew and self.filters(inputs, len(outputs[0])) > 1:
            with self._crew as crew:
                return self.play(inputs, outputs, truths, noise_dbfs=noise_dbfs, crew=crew)
        with self._live.lock:
            if self._live.waiting:
                self._live.take_waiting(self.position)
            epochs = self._play(inputs, outputs, truths, noise_dbfs, crew or ALONE)
            self._live.watch(self._players[0].position)
        return epochs

    def _play(
        self,
        inputs: Sequence[Array | None],
        outputs: Sequence[Array],
        truths: Sequence[Sequence[Array]],
        noise_dbfs: float | None,
        crew: Crew,
    ) -> list[Epochs]:
        epochs: list[Epochs] = [[] for _ in self._players]
        count, unwritten = len(outputs[0]), dict(enumerate(outputs))
        for link, (player, (source, port)) in enumerate(zip(self._players, self.routes)):
            if inputs[source] is None and not truths and player.at_rest:
                player.skip(count)
                continue
            # An output's first link writes it. The others are added in their order.
            out = unwritten.pop(port) if port in unwritten else np.empty_like(outputs[port])
            epochs[link] = player.play(
                inputs[source], [out, *truths[link]] if truths else [out], crew
            )
            if out is not outputs[port]:
                crew.then(_add, outputs[port], out)
        for out in unwritten.values():
            out[:] = 0
        for output, feed in self.feeds.items():
            level = self.wanted[feed[0]].noise_dbfs if noise_dbfs is None else noise_dbfs
            if level is not None:
                crew.then(self._add_noise, output, outputs[output], level, self._position)
        self._position += count
        return epochs

    def filters(self, inputs: Sequence[Array | None], count: int) -> int:
        """How many links would filter these `count` samples, if that is enough for a thread."""
        if count < _SHARED_FROM:
            return 0
        links = zip(self.wanted, self.routes)
        return sum(
            k.longest_delay > 0 and k.enabled and inputs[n] is not None for k, (n, _) in links
        )

    def _add_noise(self, output: int, out: Array, level: float, first: int) -> None:
        links = [self.wanted[link] for link in self.feeds[output]]
        key = links[0].seed, links[0].uav
        if not any(link.enabled for link in links):
            return
        if output not in self._noises or self._noises[output][0] != key:
            self._noises[output] = key, self._noise_kind(*key, self._streams[output])
        noise = self._noises[output][1]
        if isinstance(noise, Noise):
            noise.add(out, 10 ** (level / 10))
        else:
            noise.add(out, 10 ** (level / 10), first)

    def skip(self, count: int) -> None:
        """Move on by `count` samples of silence, and compute nothing."""
        self._position += count
        for player in self._players:
            player.skip(count)

    def catch_up(self, position: int) -> None:
        """Move the flights on to this `position`, with no break in the samples."""
        for player in self._players:
            player.move_on(position - player.position)

    def latency(self, link: int = 0) -> int:
        """Whole samples from input to output, with the wanted settings."""
        return self._players[link].latency

    def delay(self, link: int = 0) -> int:
        """The latency of the samples played last."""
        return self._players[link].delay

    def taps(self, link: int = 0) -> Array:
        return self._players[link].taps()

    def state(
        self, link: int = 0, paths: bool = False, sample: int | None = None
    ) -> dict[str, Any]:
        """`Channel.state`, at that sample or else the next. Any thread may ask at any time."""
        return self._players[link].state(paths, sample) | self._noise_of(link)

    def keep_traces(self) -> None:
        """Otherwise a link's trace begins with its first `report`."""
        for player in self._players:
            player.keep_trace()

    def report(self, link: int, since: int, sample: int | None = None) -> dict[str, Any]:
        """`state` with the paths, the route, and what was played from the sample `since` on."""
        return self._players[link].report(since, sample) | self._noise_of(link)

    def _noise_of(self, link: int) -> dict[str, float | None]:
        return {"noise_dbfs": self.wanted[self.feeds[self.routes[link][1]][0]].noise_dbfs}

    def rays(self, link: int = 0) -> Rays:
        return self._players[link].rays()

    def release(self) -> None:
        """Drop what can be computed again."""
        for player in self._players:
            player.release()


def _add(total: Array, term: Array) -> None:
    parts = total.view(np.float32)  # NumPy 1 has vector loops for real numbers alone
    with quietly():
        parts += term.view(np.float32)
