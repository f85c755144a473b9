"""What each receiver hears: the sum of its links, and its noise."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from .._base.checks import Array
from .._dsp.feed import PoseFeed
from .._dsp.fleet import Fleet
from .._dsp.link import Link
from .._dsp.mixer import Mixer
from .._dsp.workers import ALONE, Crew, thread_crew
from .._formats.networks.network import Feed, Network
from .levels import Headroom, Levels
from .sockets import log

#: A radio's name, and the number of one of its antennas.
Antenna = tuple[str, int]
#: Fewer samples of all links together are faded before another thread has woken.
_SHARED_SAMPLES = 1 << 16


class Turn(NamedTuple):
    """One reply: each feed's samples from the clock's `start` on, or None, and room for the sum."""

    antenna: Antenna
    start: int
    inputs: Sequence[Array | None]
    heard: Array


class Air:
    """A mixer for each receive antenna. `change.py` gives it its levels, and changes it."""

    def __init__(self, network: Network) -> None:
        self.network, self.levels = network, Levels(network)
        radios = network.radios
        antennas = [(name, port) for name, r in radios.items() for port in range(len(r.sinks))]
        self.feeds = {antenna: feeds for antenna in antennas if (feeds := network.feeds(*antenna))}
        #: Each feed's mixer, and its number there.
        self.slots: dict[Feed, tuple[Mixer, int]] = {}
        self.mixers: dict[Antenna, Mixer] = {}
        self._headroom: dict[str, Headroom] = {}
        self._positions = dict.fromkeys(self.feeds, 0)
        delay_s = network.links[0].settings.pose_delay_s
        self.poses = {name: PoseFeed(network.samp_rate, delay_s, name) for name in radios}
        self._crew, fleet = thread_crew(network.threads), Fleet()
        for (name, port), feeds in self.feeds.items():
            links, routes = map(network.settings_of, feeds), [(n, 0) for n in range(len(feeds))]
            stream = 2 * port + (name == network.links[feeds[0].link].ground)
            joined = (network.links[feed.link] for feed in feeds)
            poses = [(self.poses[link.uav], self.poses[link.ground]) for link in joined]
            mixer = Mixer(list(links), routes, [stream], network.two_radios, 1, fleet, poses)
            self.mixers[name, port] = mixer
            self.slots |= {feed: (mixer, number) for number, feed in enumerate(feeds)}
            meters = [self.levels.meters[feed.sender][feed.port] for feed in feeds]
            self._headroom[name] = Headroom(name, meters, network.samp_rate)
        #: The clock's sample and time at which the sample rate was last set.
        self.since = 0, 0.0

    def link(self, feed: Feed) -> Link:
        mixer, number = self.slots[feed]
        return mixer.link(number)

    def position(self, clock: int) -> int:
        """The sample that the flights have reached."""
        return max(clock, *(mixer.position for mixer in self.mixers.values()))

    def time_s(self, clock: int) -> float:
        """The air time at this sample of the clock."""
        sample, seconds = self.since
        return seconds + (clock - sample) / self.network.samp_rate

    def play(self, turns: Sequence[Turn], send: Callable[[Turn], None]) -> None:
        """Fill each turn's `heard`, and send the turn as soon as that is done."""
        with self._crew_for(turns) as crew:
            for turn in turns:
                self._hear(turn, crew)
                crew.then(send, turn)

    def _crew_for(self, turns: Sequence[Turn]) -> AbstractContextManager[Crew]:
        if self._crew and sum(map(self._work, turns)) >= _SHARED_SAMPLES:
            return self._crew
        return nullcontext(ALONE)

    def _work(self, turn: Turn) -> int:
        """The samples of all its links that another thread could filter."""
        mixer, count = self.mixers.get(turn.antenna), len(turn.heard)
        return count * mixer.filters(turn.inputs, count) if mixer else 0

    def _hear(self, turn: Turn, crew: Crew) -> None:
        antenna, start, inputs, heard = turn
        if (mixer := self.mixers.get(antenna)) is None:
            heard[:] = 0
            return
        (name, port), meters = antenna, self.levels.meters
        if start > self._positions[antenna]:
            mixer.skip(start - self._positions[antenna])
        self._positions[antenna] = start + len(heard)
        # A bypass joins each antenna to the one of the same number, as cables would.
        inputs = [
            x if link.enabled or feed.port == port % len(meters[feed.sender]) else None
            for x, link, feed in zip(inputs, mixer.wanted, self.feeds[antenna])
        ]
        noise_dbfs = self.levels.played_noise_dbfs(name)
        mixer.play(inputs, [heard], noise_dbfs=noise_dbfs, crew=crew)
        for note in mixer.notes():
            log.warning(note)
        headroom = self._headroom[name]
        if headroom.is_due(port, start) and any(link.enabled for link in mixer.wanted):
            crew.then(headroom.look, port, start, inputs, heard)
