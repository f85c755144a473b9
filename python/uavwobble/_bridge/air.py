"""What each receiver hears: the sum of its links, and its noise."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from .._base.checks import Array
from .._dsp.feed import PoseFeed
from .._dsp.mixer import Mixer, Turn
from .._dsp.player import Cue
from .._formats.networks.network import Feed, Network
from .levels import Headroom, Levels
from .sockets import log

#: A radio's name, and the number of one of its antennas.
Antenna = tuple[str, int]


class Reply(NamedTuple):
    """Each feed's samples from the clock's `start` on, or None, and room for the sum."""

    antenna: Antenna
    start: int
    inputs: Sequence[Array | None]
    heard: Array


class Air:
    """The network as a scene, with a link for each feed. `change.py` sets its levels."""

    def __init__(self, network: Network) -> None:
        self.network, self.levels = network, Levels(network)
        radios = network.radios
        antennas = [(name, port) for name, r in radios.items() for port in range(len(r.sinks))]
        self.feeds = {antenna: feeds for antenna in antennas if (feeds := network.feeds(*antenna))}
        #: Each feed's number in the mixer, which is that of its input too, and each antenna's.
        self.slots = {feed: n for n, feed in enumerate(itertools.chain(*self.feeds.values()))}
        self._outputs = {antenna: number for number, antenna in enumerate(self.feeds)}
        self._positions = dict.fromkeys(self.feeds, 0)
        delay_s = network.links[0].settings.pose_delay_s
        self.poses = {name: PoseFeed(network.samp_rate, delay_s, name) for name in radios}
        self._headroom: dict[str, Headroom] = {}
        streams = []
        for (name, port), feeds in self.feeds.items():
            streams.append(2 * port + (name == network.links[feeds[0].link].ground))
            meters = [self.levels.meters[feed.sender][feed.port] for feed in feeds]
            self._headroom[name] = Headroom(name, meters, network.samp_rate)
        routes = [(n, self._outputs[f.receiver, f.receiver_port]) for f, n in self.slots.items()]
        joined = (network.links[feed.link] for feed in self.slots)
        poses = [(self.poses[link.uav], self.poses[link.ground]) for link in joined]
        links = [network.settings_of(feed) for feed in self.slots]
        self.mixer = Mixer(links, routes, streams, network.threads, poses)
        #: The clock's sample and time at which the sample rate was last set.
        self.since = 0, 0.0

    def cue(self, feed: Feed) -> Cue:
        return self.mixer.cues[self.slots[feed]]

    def position(self, clock: int) -> int:
        """The sample that the flights have reached."""
        return max(clock, self.mixer.position)

    def time_s(self, clock: int) -> float:
        """The air time at this sample of the clock."""
        sample, seconds = self.since
        return seconds + (clock - sample) / self.network.samp_rate

    def play(self, replies: Sequence[Reply]) -> None:
        """Fill each reply's `heard`."""
        for reply in replies:
            if reply.antenna not in self.feeds:
                reply.heard[:] = 0
        replies = [reply for reply in replies if reply.antenna in self.feeds]
        turns = [self._turn(*reply) for reply in replies]
        self.mixer.play_turns(turns)
        for note in self.mixer.notes():
            log.warning(note)
        for ((name, port), start, _, heard), (output, inputs, *_) in zip(replies, turns):
            if self._headroom[name].is_due(port, start) and self.mixer.scene.ports[output].enabled:
                self._headroom[name].look(port, start, [*inputs.values()], heard)

    def _turn(
        self, antenna: Antenna, start: int, sent: Sequence[Array | None], heard: Array
    ) -> Turn:
        (name, port), meters, output = antenna, self.levels.meters, self._outputs[antenna]
        if start > self._positions[antenna]:
            self.mixer.skip(start - self._positions[antenna], output)
        self._positions[antenna] = start + len(heard)
        scene = self.mixer.scene
        # A bypass joins each antenna to the one of the same number, as cables would.
        inputs = {
            n: x if scene.links[n].enabled or feed.port == port % len(meters[feed.sender]) else None
            for n, x, feed in zip(scene.ports[output].links, sent, self.feeds[antenna])
        }
        return output, inputs, heard, self.levels.played_noise_dbfs(name)
