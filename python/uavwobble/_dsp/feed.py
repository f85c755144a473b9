"""One aircraft's live poses, on the stream's clock. All its links share them."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .._base.checks import Array
from .._base.seeds import Seeds
from .._model.pose.course import FlightPlan
from .._model.pose.lean import Airframe, live_lean
from .._model.pose.live.course import LiveCourse, Stretch
from .._model.pose.live.curve import POSITION
from .._model.pose.live.flight import Lean, LiveFlight
from .._model.pose.live.plan import replay_plan
from .._model.pose.live.told import ToldPose
from .._model.pose.mover import Mover
from .._model.scenario import Scenario, flight_plan
from .fleet import FlightOrders, orders_of
from .settings import Settings

#: Links that play behind the newest pose, as a bridge's may, still need the older stretches.
_STRETCHES_KEPT = 16
_MOVERS_KEPT, _NOTES_KEPT, _MOST_WAITING = 4, 16, 1 << 12


class StreamClock(NamedTuple):
    """The stream has run for `time_s` at `sample`. No pause, seek or epoch changes that."""

    samp_rate: float
    sample: int = 0
    time_s: float = 0.0

    def at(self, sample: int) -> float:
        return self.time_s + (sample - self.sample) / self.samp_rate


class PoseFeed:
    """Call `take` and `watch` between two calls of the stream. Any thread may read the rest.

    Attributes:
        stretches: the latest, oldest first. It is empty until the first pose.
        start_m: where the first pose put the aircraft.
        notes: what the user is yet to be told. Each begins with `name`, if there is one.
    """

    def __init__(self, samp_rate: float, delay_s: float, name: str = "") -> None:
        self.clock, self.delay_s, self._name = StreamClock(samp_rate), delay_s, name
        self.stretches: tuple[Stretch, ...] = ()
        self.start_m: Array | None = None
        self.notes: deque[str] = deque(maxlen=_NOTES_KEPT)
        self.flight = LiveFlight(self._note)
        self._sample, self._first_sample = 0, 0
        self._turning_told = False
        self._lean: tuple[Airframe | None, Lean | None] = None, None
        self._movers: dict[tuple[Mover, Stretch, float], Mover] = {}

    @property
    def time_s(self) -> float:
        """How far the stream has been played."""
        return self.clock.at(self._sample)

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._name}: {text}" if self._name else text)

    def retime(self, sample: int, samp_rate: float) -> None:
        if samp_rate != self.clock.samp_rate:
            self.clock = StreamClock(samp_rate, sample, self.clock.at(sample))

    def take(self, sample: int, pose: ToldPose, plan: FlightPlan) -> None:
        """The pose has come before this sample. `plan` is the aircraft's."""
        self._sample, flight = max(sample, self._sample), self.flight
        airframe = plan.airframe if plan.leans else None
        if airframe != self._lean[0]:
            self._lean = airframe, live_lean(airframe) if airframe else None
        jumped = flight.add(self.time_s, pose, self.delay_s, self._lean[1])
        turns = flight.attitude_given or airframe is not None
        last = self.stretches[-1] if self.stretches else None
        if last and not jumped and turns == last.turns:
            last.nodes, last.known_until_s = flight.nodes, flight.known_until_s
        else:
            if last is None:
                self.start_m, self._first_sample = flight.nodes[0, POSITION], self._sample
            kept = [old for old in self.stretches if old.since < self._sample]
            new = Stretch(self._sample, turns, flight.nodes, flight.known_until_s)
            self.stretches = (*kept, new)[-_STRETCHES_KEPT:]
        if turns and not plan.wobble.bounded and not self._turning_told:
            self._turning_told = True
            self._note(
                f"the poses' attitude is left out, since {plan.wobble.name} wobble needs the "
                "paper's geometry, in which the airframe cannot turn. Use another wobble"
            )

    def watch(self, sample: int) -> None:
        """The stream has been played up to this sample."""
        self._sample = max(sample, self._sample)
        self.flight.watch(self.time_s)

    def stretch_at(self, sample: int) -> Stretch | None:
        """None before the first pose."""
        stretches = self.stretches
        if not stretches or sample < self._first_sample:
            return None
        return next((each for each in stretches[::-1] if each.since <= sample), stretches[0])

    def plan(self, orders: FlightOrders) -> FlightPlan:
        """One that flies again what has been played, from the first pose on."""
        flown, seeds = self.flight.replay(self.time_s), Seeds(orders.seed, orders.number)
        return replay_plan(orders.plan, flown, self.stretches[-1].turns, seeds, orders.samp_rate)

    def mover(self, planned: Mover, stretch: Stretch, offset_s: float) -> Mover:
        """`planned` on that stretch. Links get the same one, and so share its poses."""
        key = planned, stretch, offset_s
        if (mover := self._movers.get(key)) is None:
            mover = planned.on(LiveCourse.of(planned.course.plan, stretch, offset_s))
            self._movers = dict([*self._movers.items(), (key, mover)][-_MOVERS_KEPT:])
        return mover


def steerable_plan(scenario: Scenario) -> FlightPlan:
    if scenario.replay:
        raise ValueError("a pose has no effect on replayed paths: they hold their own flight")
    return flight_plan(scenario)


class LivePoses:
    """A mixer's feeds, and the poses that wait for a call of the stream to end.

    `feeds` has, for each link, the UAV's and perhaps the station's. By default there is one for
    each UAV's number.
    """

    def __init__(
        self, links: Sequence[Settings], feeds: Sequence[Sequence[PoseFeed]] | None = None
    ) -> None:
        if feeds is None:
            firsts = {link.uav: link for link in links}
            made = {
                uav: PoseFeed(link.samp_rate, link.pose_delay_s, f"UAV {uav}" * (len(firsts) > 1))
                for uav, link in firsts.items()
            }
            feeds = [(made[link.uav],) for link in links]
        self.feeds = feeds
        #: Held while the stream is played, and while a pose is taken.
        self.lock = threading.Lock()
        self._distinct = list(dict.fromkeys(feed for ends in feeds for feed in ends))
        self.waiting: deque[tuple[PoseFeed, ToldPose, FlightPlan]] = deque(maxlen=_MOST_WAITING)

    def take_waiting(self, sample: int) -> None:
        while self.waiting:
            feed, pose, plan = self.waiting.popleft()
            feed.take(sample, pose, plan)

    def watch(self, sample: int) -> None:
        for feed in self._distinct:
            if feed.stretches:
                feed.watch(sample)

    def notes(self) -> list[str]:
        return [f.notes.popleft() for f in self._distinct if f.notes for _ in range(len(f.notes))]

    def scenario(self, link: int, settings: Settings) -> Scenario:
        """That link's, with its live flight as a track."""
        fields = self.feeds[link][0].plan(orders_of(settings)[0])._asdict()
        return replace(settings.scenario, uav_position_m=fields.pop("position_m"), **fields)

    def change(self, sample: int, old: Sequence[Settings], new: Sequence[Settings]) -> list[str]:
        """The links' settings change at this sample. Returns what the user should be told."""
        for feed in self._distinct:
            feed.retime(sample, new[0].samp_rate)
        steered = any(
            (before.plan[:3], before.placed) != (after.plan[:3], after.placed)
            for ends, *links in zip(self.feeds, old, new)
            if ends[0].stretches or ends[-1].stretches
            for feed, before, after in zip(ends, *map(orders_of, links))
            if feed.stretches
        )
        text = "the aircraft follows its live poses, so a new position, velocity or track is unused"
        return [text] * steered
