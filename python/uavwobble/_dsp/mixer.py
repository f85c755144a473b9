"""The engine's front: it holds a scene, takes changes and poses, and plays its links in rounds."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .._base import checks, fast
from .._base.checks import Array
from .._model.pose.live.told import ToldPose
from .._model.rays.draws import Rays
from .._model.scenario import Scenario
from .feed import PoseFeed, live_scenario, steerable_plan, unheeded
from .jobs import Round, thread_count
from .planner import Planner
from .player import Cue, Epochs, Player
from .report import report
from .scene import Scene, Takeover
from .settings import Seek, Settings, cautions

_MOST_WAITING = 1 << 12


#: One output's next samples: its number, the inputs by theirs, the room for it, and a noise level
#: in place of its own. An input that is None is silence.
Turn = tuple[int, Any, Array, float | None]


class Mixer:
    """Plays the `Scene.of` these links. Kernels are compiled when a mixer is made.

    Args:
        threads: how many share the links. None is one a core. It changes no sample.
        pose_feeds: for each link, the UAV's and perhaps the station's. By default there is one for
            each UAV's number.

    Attributes:
        scene, cues: what is wanted. Each link takes its cue up when it is due.
        latency: whole samples from each input to each output, with what is wanted.
        delay: the latency of the samples played last.
    """

    def __init__(
        self,
        links: Sequence[Settings],
        routes: Sequence[tuple[int, int]] = ((0, 0),),
        noise_streams: Sequence[int] | None = None,
        threads: int | None = None,
        pose_feeds: Sequence[Sequence[PoseFeed]] | None = None,
    ) -> None:
        self.scene, self._streams = Scene.of(links, routes, noise_streams), noise_streams
        self._round, self._address = Round(thread_count(threads)), fast.load("_dsp.kernels").address
        fast.load("_model.kernels"), fast.load("_dsp.fit")
        if pose_feeds is None:
            uavs = {link.uav: link for link in links}
            names = {uav: f"UAV {uav}" * (len(uavs) > 1) for uav in uavs}
            made = {n: PoseFeed(k.samp_rate, k.pose_delay_s, names[n]) for n, k in uavs.items()}
            pose_feeds = [(made[link.uav],) for link in links]
        self._feeds = pose_feeds
        self._distinct = list(dict.fromkeys(feed for ends in pose_feeds for feed in ends))
        self._notes: dict[str, str] = {}
        self._told, self._warn, start = 0, self._notes.setdefault, Takeover()
        self.cues = [
            Cue(link, Planner(link, start.flights(link.nodes, ()), feeds, self._warn))
            for link, feeds in zip(links, pose_feeds)
        ]
        self._players = [Player(cue, self._warn) for cue in self.cues]
        self.latency = self.delay = self.scene.latency
        #: Held while the stream is played. What must fall between two calls waits meanwhile.
        self._playing = threading.Lock()
        self._waiting: deque[Callable[[], object]] = deque(maxlen=_MOST_WAITING)

    @property
    def wanted(self) -> tuple[Settings, ...]:
        return self.scene.links

    @property
    def position(self) -> int:
        """The flights' clocks count these samples."""
        return max(player.position for player in self._players)

    def cautions(self) -> list[str]:
        """What the user should be told of the wanted settings."""
        return list(dict.fromkeys(text for k in self.wanted for text in cautions(k).values()))

    def request(self, links: Sequence[Settings]) -> list[str]:
        """Want other settings, for all links from the same sample on. Returns what to tell."""
        if [k.latency_samples for k in links] != [k.latency_samples for k in self.wanted]:
            raise ValueError("the links and their latency are fixed for a channel's life")
        takeover = Takeover(self.position)
        return self.adopt([self.prepare(n, link, takeover) for n, link in enumerate(links)])

    def prepare(self, link: int, settings: Settings, takeover: Takeover) -> Cue:
        """The first half of `request`, for one link. It changes nothing."""
        old, planner = cue = self.cues[link]
        if settings is old:
            return cue
        if not settings.has_the_paths_of(old):
            flights = takeover.flights(settings.nodes, planner.flights)
            planner = Planner(settings, flights, self._feeds[link], self._warn, planner)
        return Cue(settings, planner)

    def adopt(self, cues: Sequence[Cue]) -> list[str]:
        """The other half."""
        changed = {n: new for n, (old, new) in enumerate(zip(self.cues, cues)) if new is not old}
        news, started = [], self.position > 0
        for number, new in changed.items():
            if new.planner is not (old := self.cues[number]).planner:
                known = cautions(old.settings)
                news += [text for kind, text in cautions(new.settings).items() if kind not in known]
                news += unheeded(self._feeds[number], old.settings, new.settings)
        self.scene = Scene.of([cue.settings for cue in cues], self.scene.routes, self._streams)
        if started and self.scene.latency > self.latency:
            news.append(
                f"a flat channel was made wideband, so its latency steps once, to "
                f"{self.scene.latency} samples. Set latency_samples to avoid the step"
            )
        self.cues, self.latency = list(cues), max(self.scene.latency, self.latency * started)
        self.between_calls(partial(self._hand_over, changed, self.latency))
        return list(dict.fromkeys(news))

    def _hand_over(self, cues: Mapping[int, Cue], latency: int) -> None:
        self.delay = latency
        for number, cue in cues.items():
            self._players[number].waiting.append(cue)
            for feed in self._feeds[number]:
                feed.clock = cue.planner.clock

    def set_pose(self, pose: ToldPose, link: int = 0) -> None:
        """That link's UAV takes it now, or else after the call of `play` that is under way."""
        feed, plan = self._feeds[link][0], steerable_plan(self.wanted[link].scenario)
        self.between_calls(lambda: feed.take(self.position, pose, plan))

    def between_calls(self, action: Callable[[], object]) -> None:
        """Do it now, or else before the next call of `play`."""
        self._waiting.append(action)
        if self._playing.acquire(blocking=False):
            try:
                self._catch_up_on_waiting()
            finally:
                self._playing.release()

    def _catch_up_on_waiting(self) -> None:
        while self._waiting:
            self._waiting.popleft()()

    def live_scenario(self, link: int = 0) -> Scenario:
        """`Channel.live_scenario`. The stream waits meanwhile."""
        with self._playing:
            return live_scenario(self._feeds[link], self.wanted[link])

    def notes(self) -> list[str]:
        """What the user should be told of the samples played so far. Each kind comes once."""
        news = [text for feed in self._distinct if feed.notes for text in feed.news()]
        if len(self._notes) > self._told:
            news, self._told = (
                sorted([*self._notes.values()][self._told :]) + news,
                len(self._notes),
            )
        return news

    def play(
        self,
        inputs: Sequence[Array | None],
        outputs: Sequence[Array],
        truths: Sequence[Sequence[Array]] = (),
    ) -> dict[int, Epochs]:
        """Overwrite `outputs`. No input is shorter. Arrays are contiguous; signals are complex64.

        An input that is None is silence, and costs next to nothing. `truths` holds, for each link,
        the first few of: gain, pitch, roll and yaw. Returns the epochs of each link that began any.
        """
        return self.play_turns([(n, inputs, out, None) for n, out in enumerate(outputs)], truths)

    def play_turns(
        self, turns: Iterable[Turn], truths: Sequence[Sequence[Array]] = ()
    ) -> dict[int, Epochs]:
        """`play` for some outputs. They need not keep in step."""
        epochs, work = {}, self._round
        with self._playing:
            if self._waiting:
                self._catch_up_on_waiting()
            if work.jobs:  # the last call was interrupted
                work.clear()
            scene, latency, reached = self.scene, self.delay, 0
            for output, inputs, heard, noise_dbfs in turns:
                port, out = scene.ports.get(output), self._address(heard)
                count, adds = len(heard), False
                work.kept.append(heard)
                for link in port.links if port else ():
                    player, x = self._players[link], inputs[scene.routes[link][0]]
                    if x is None and not truths and player.rests():
                        player.skip(count, latency, work)
                        continue
                    own = truths[link] if truths else ()
                    if began := player.play(x, out, adds, count, latency, own, work):
                        epochs[link] = began
                    adds = True
                if not adds:
                    heard[:] = 0
                if not port:
                    continue
                reached = max(reached, player.position)
                level = port.noise_dbfs if noise_dbfs is None else noise_dbfs
                if level is not None and port.enabled:
                    work.add_noise(port.noise, heard, player.position - count, level)
            work.play()
            for feed in self._distinct:
                if feed.stretches:
                    feed.watch(reached)
        return epochs

    def skip(self, count: int, output: int | None = None) -> None:
        """Move that output, or all, on by `count` samples of silence, and compute nothing."""
        work = Round()
        with self._playing:
            self._catch_up_on_waiting()
            for link in range(len(self.cues)) if output is None else self.scene.ports[output].links:
                self._players[link].skip(count, self.delay, work)
            work.play()

    def catch_up(self, position: int, lag: float) -> None:
        """Move links that are over `lag` samples behind on to `position`, with no break in them."""
        for player in self._players:
            if position - player.position > lag:
                player.position = position

    def advance(self, samples: float) -> None:
        """Move all flights on by so many samples, which need not be whole, and with no ramp."""
        whole = max(round(samples), 0)
        for player in self._players:
            player.advance(whole)
            player.shift = max(samples - whole, -0.5)

    def go_to(self, time_s: float) -> None:
        """Put the flights' clocks at that time. To go back, they must seek."""
        time_s = checks.number("time_s", time_s, checks.LIMITS["t"])
        settings, planner = self.cues[0]
        epoch, position = planner.locate(self.position)
        samples, flown = (
            time_s * settings.samp_rate,
            epoch * (settings.epoch_samples or 0) + position,
        )
        if settings.paused or round(samples) < flown:
            self.request([replace(link, seek=Seek(time_s)) for link in self.wanted])
            flown = round(samples)
        self.advance(samples - flown)

    def tune(self, inputs: Collection[int], offset_hz: float) -> None:
        """From the next sample on, the links of these inputs are so far above their carrier."""
        for player, (source, _) in zip(self._players, self.scene.routes):
            if source in inputs:
                player.offset_hz = offset_hz

    def restart(self, source: int, head: Array, afresh: bool) -> None:
        """`Player.restart` for the links of that input."""
        with self._playing:
            self._catch_up_on_waiting()
            for player, route in zip(self._players, self.scene.routes):
                if route[0] == source:
                    player.restart(head, afresh)

    def taps(self, link: int = 0) -> Array:
        with self._playing:
            self._catch_up_on_waiting()
            return self._players[link].taps(self.delay)

    def rays(self, link: int = 0) -> Rays:
        player = self._players[link]
        return player.current().planner.draw(player.position).source.rays()

    def state(self, link: int = 0) -> dict[str, Any]:
        """`Channel.state`. Any thread may ask at any time."""
        return self.cues[link].state(self._players[link].position) | self._noise_of(link)

    def report(self, link: int, since: int, sample: int | None = None) -> dict[str, Any]:
        """`state` with the paths, the route, and what was played from the sample `since` on."""
        player = self._players[link]
        heard, played = list(player.heard.copy()), player.position
        found = report(self.cues[link], heard, since, played, played if sample is None else sample)
        return found | self._noise_of(link)

    def _noise_of(self, link: int) -> dict[str, float | None]:
        return {"noise_dbfs": self.scene.ports[self.scene.routes[link][1]].noise_dbfs}

    def release(self) -> None:
        """Drop what can be computed again."""
        for player in self._players:
            player.release()
