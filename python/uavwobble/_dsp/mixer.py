"""The engine: links from inputs to outputs, summed at each output."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.wording import named
from .._model.paths import Paths
from .._model.rays.draws import Rays
from .link import Settings, cautions, quietly
from .noise import CountedNoise, Noise
from .player import Player

Epochs = list[tuple[int, int]]


class Mixer:
    """Plays links side by side. Link i goes from input routes[i][0] to output routes[i][1].

    An output gets noise once, with the `noise_dbfs`, `seed` and `uav` of its first link, unless all
    its links are bypassed. A new level holds at once. Kernels are compiled when a mixer is made.

    Args:
        noise_streams: a number for each output. With the same seed and `uav`, different numbers
            are independent. By default, outputs with the same `uav` count from 0.
        released_noise: draw the slower `Noise`, where its samples must be kept.
    """

    def __init__(
        self,
        links: Sequence[Settings],
        routes: Sequence[tuple[int, int]] = ((0, 0),),
        noise_streams: Sequence[int] | None = None,
        released_noise: bool = False,
    ) -> None:
        if len(routes) != len(links):
            raise ValueError(f"{len(links)} links need as many routes, not {len(routes)}")
        fast.load_channel()
        self.wanted = tuple(links)
        self.routes = tuple(routes)
        self._notes: set[str] = set()
        self._told: set[str] = set()
        self._players = [Player(link, self._notes.add) for link in links]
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
        self.wanted = tuple(links)
        texts = [text for p, link in zip(self._players, links) for text in p.request(link)]
        return list(dict.fromkeys(texts + self._misaligned()))

    def notes(self) -> list[str]:
        """What the user should be told of the samples played so far. Each text comes once."""
        news = sorted(self._notes - self._told)
        self._told.update(news)
        return news

    def play(
        self,
        inputs: Sequence[Array | None],
        outputs: Sequence[Array],
        truths: Sequence[Sequence[Array]] = (),
    ) -> list[Epochs]:
        """Overwrite `outputs`. All arrays are contiguous and equally long; signals are complex64.

        An input that is None is silence, and costs next to nothing. `truths` holds, for each link,
        the first few of: gain, pitch, roll and yaw. Returns each link's epochs as (index, number),
        but none for a link that rests.
        """
        epochs: list[Epochs] = [[] for _ in self._players]
        for output, out in enumerate(outputs):
            feed, played = self.feeds.get(output, ()), False
            for link in feed:
                player, x = self._players[link], inputs[self.routes[link][0]]
                if x is None and not truths and player.at_rest:
                    player.skip(len(out))
                    continue
                target = np.empty_like(out) if played else out
                epochs[link] = player.play(x, [target, *truths[link]] if truths else [target])
                if played:
                    with quietly():
                        out += target
                played = True
            if not played:
                out[:] = 0
            if feed and self.wanted[feed[0]].noise_dbfs is not None:
                self._add_noise(output, out)
        self._position += len(outputs[0])
        return epochs

    def _add_noise(self, output: int, out: Array) -> None:
        links = [self.wanted[link] for link in self.feeds[output]]
        level, key = links[0].noise_dbfs, (links[0].seed, links[0].uav)
        if level is None or not any(link.enabled for link in links):
            return
        if output not in self._noises or self._noises[output][0] != key:
            self._noises[output] = key, self._noise_kind(*key, self._streams[output])
        noise = self._noises[output][1]
        if isinstance(noise, Noise):
            noise.add(out, 10 ** (level / 10))
        else:
            noise.add(out, 10 ** (level / 10), self._position)

    def skip(self, count: int) -> None:
        """Move on by `count` samples of silence, and compute nothing."""
        self._position += count
        for player in self._players:
            player.skip(count)

    def latency(self, link: int = 0) -> int:
        """Whole samples from input to output, with the wanted settings."""
        return self._players[link].latency

    def delay(self, link: int = 0) -> int:
        """The latency of the samples played last."""
        return self._players[link].delay

    def taps(self, link: int = 0) -> Array:
        return self._players[link].taps()

    def paths(self, link: int = 0) -> Paths:
        return self._players[link].paths()

    def rays(self, link: int = 0) -> Rays:
        return self._players[link].rays()

    def release(self) -> None:
        """Drop what can be computed again."""
        for player in self._players:
            player.release()
