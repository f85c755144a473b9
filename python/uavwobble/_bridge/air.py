"""What each receiver hears: the sum of its links, and its noise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from .._base.checks import Array
from .._dsp.feed import PoseFeed
from .._dsp.fleet import Fleet
from .._dsp.link import Link
from .._dsp.mixer import Mixer
from .._dsp.workers import share, thread_count
from .._formats.networks.network import Feed, Network
from .headroom import Headroom
from .levels import Levels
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
        self._threads, fleet = thread_count(network.threads), Fleet()
        for (name, port), feeds in self.feeds.items():
            links, routes = map(network.settings_of, feeds), [(n, 0) for n in range(len(feeds))]
            stream = 2 * port + (name == network.links[feeds[0].link].ground)
            joined = (network.links[feed.link] for feed in feeds)
            poses = [(self.poses[link.uav], self.poses[link.ground]) for link in joined]
            mixer = Mixer(
                list(links), routes, [stream], network.two_radios, self._threads, fleet, poses
            )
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

    def play(self, turns: Sequence[Turn]) -> Iterator[Turn]:
        """Fill each turn's `heard`, and give the turn as soon as that is done."""
        work = [self._work(turn) if min(len(turns), self._threads) > 1 else 0 for turn in turns]
        if sum(links * len(turn.heard) for links, turn in zip(work, turns)) < _SHARED_SAMPLES:
            work = [0] * len(turns)
        for turn in (turn for links, turn in zip(work, turns) if not links):
            self._hear(turn, self._threads)
            yield turn
        if heavy := [(links, turn) for links, turn in zip(work, turns) if links]:
            # A receiver of many links starts first, and has its share of the threads for them.
            heavy.sort(key=lambda job: -job[0])
            total = sum(links for links, _ in heavy)
            own = [max(1, self._threads * links // total) for links, _ in heavy]
            jobs = [partial(self._hear, turn, threads) for (_, turn), threads in zip(heavy, own)]
            share(jobs, self._threads - sum(own) + len(own))
            yield from (turn for _, turn in heavy)

    def _work(self, turn: Turn) -> int:
        """How many links it fades, if they are worth threads, and else 0."""
        if (mixer := self.mixers.get(turn.antenna)) is None:
            return 0
        links = [n for n, x in enumerate(turn.inputs) if x is not None and mixer.wanted[n].enabled]
        return len(links) * mixer.worth_threads(len(turn.heard), links)

    def _hear(self, turn: Turn, threads: int) -> None:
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
        mixer.play(inputs, [heard], noise_dbfs=noise_dbfs, threads=threads)
        for note in mixer.notes():
            log.warning(note)
        headroom = self._headroom[name]
        if headroom.is_due(port, start) and any(link.enabled for link in mixer.wanted):
            headroom.look(port, start, inputs, heard)
