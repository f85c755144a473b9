"""One aircraft's live poses, on the stream's clock. All its links share them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Vector
from .._base.seeds import Seeds
from .._model.antenna.patterns import Antenna
from .._model.ground import origin_deg
from .._model.pose.course import Airframe, Course, FlightPlan, live_lean
from .._model.pose.live.course import POSITION, LiveCourse, Stretch
from .._model.pose.live.flight import Lean, PoseSmoother
from .._model.pose.live.history import replay_plan
from .._model.pose.live.told import ToldPose
from .._model.pose.mover import Mover
from .._model.pose.track import relabelled
from .._model.scenario import Scenario, flight_plan
from .._model.terrain import offset_m
from .settings import Node, Settings

#: Links that play behind the newest pose, as a bridge's may, still need the older stretches.
_STRETCHES_KEPT = 16
_WATCH_S = 0.05
_MOVERS_KEPT, _NOTES_KEPT = 4, 16


class StreamClock(NamedTuple):
    """The stream has run for `time_s` at `sample`. No pause, seek or epoch changes that."""

    samp_rate: float
    sample: int = 0
    time_s: float = 0.0

    def at(self, sample: int) -> float:
        return self.time_s + (sample - self.sample) / self.samp_rate

    def retimed(self, sample: int, samp_rate: float) -> StreamClock:
        same = samp_rate == self.samp_rate
        return self if same else StreamClock(samp_rate, sample, self.at(sample))


class PoseFeed:
    """Call `take` between two calls of the stream. Any thread may read the rest.

    Attributes:
        stretches: the latest, oldest first. It is empty until the first pose.
        taken: how many poses have come.
        start_m: where the first pose put the aircraft.
    """

    def __init__(self, samp_rate: float, delay_s: float, name: str = "") -> None:
        self.clock, self.delay_s, self._name = StreamClock(samp_rate), delay_s, name
        self.stretches: tuple[Stretch, ...] = ()
        self.taken = self._watch_due = 0
        self.start_m: Array | None = None
        self.notes: deque[str] = deque(maxlen=_NOTES_KEPT)
        self.flight = PoseSmoother(self._note)
        self._sample, self._time_s, self._first_sample = 0, 0.0, 0
        self._turning_told = False
        self._lean: tuple[Airframe | None, Lean | None] = None, None
        self._movers: dict[tuple[Mover, Stretch, float, Vector], Mover] = {}

    def _reach(self, sample: int) -> None:
        self._sample = max(sample, self._sample)
        self._time_s = max(self.clock.at(self._sample), self._time_s)

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._name}: {text}" if self._name else text)

    def take(self, sample: int, pose: ToldPose, plan: FlightPlan) -> None:
        """The pose has come before this sample. `plan` is the aircraft's."""
        self._reach(sample)
        flight = self.flight
        airframe = plan.airframe if plan.leans else None
        if airframe != self._lean[0]:
            self._lean = airframe, live_lean(airframe) if airframe else None
        jumped = flight.add(self._time_s, pose, self.delay_s, self._lean[1])
        turns = flight.attitude_given or airframe is not None
        last = self.stretches[-1] if self.stretches else None
        origin = pose.origin_deg or (last.origin_deg if last else None)
        kind = turns, origin, flight.attitude_given
        if last and not jumped and kind == (last.turns, last.origin_deg, last.attitude_given):
            last.nodes, last.known_until_s = flight.nodes, flight.known_until_s
        else:
            if last is None:
                self.start_m, self._first_sample = flight.nodes[0, POSITION], self._sample
            kept = [old for old in self.stretches if old.since < self._sample]
            new = Stretch(self._sample, *kind, flight.nodes, flight.known_until_s)
            self.stretches = (*kept, new)[-_STRETCHES_KEPT:]
        self.taken += 1
        if turns and not plan.wobble.bounded and not self._turning_told:
            self._turning_told = True
            self._note(
                f"the poses' attitude is left out, since {plan.wobble.name} wobble needs the "
                "paper's geometry, in which the airframe cannot turn. Use another wobble"
            )

    def watch(self, sample: int) -> None:
        """The stream has been played up to this sample."""
        self._sample = max(sample, self._sample)
        if sample >= self._watch_due:
            self._reach(sample)
            self._watch_due = sample + round(_WATCH_S * self.clock.samp_rate)
            self.flight.watch(self._time_s)

    def news(self) -> list[str]:
        """What the user is yet to be told. Each begins with the name, if there is one."""
        return [self.notes.popleft() for _ in range(len(self.notes))]

    def stretch_at(self, sample: int) -> Stretch | None:
        """None before the first pose."""
        stretches = self.stretches
        if not stretches or sample < self._first_sample:
            return None
        return next((each for each in stretches[::-1] if each.since <= sample), stretches[0])

    def plan(self, node: Node) -> FlightPlan:
        """One that flies again what has been played, from the first pose on."""
        self._reach(self._sample)
        flown, seeds = self.flight.replay(self._time_s), Seeds(node.seed, node.number)
        last = self.stretches[-1]
        return replay_plan(last.plan(node.plan), flown, last.turns, seeds, node.samp_rate)

    def mover(self, planned: Mover, stretch: Stretch, offset_s: float, shift_m: Vector) -> Mover:
        """`planned` on that stretch. Links get the same one, and so share its poses."""
        key = planned, stretch, offset_s, shift_m
        if (mover := self._movers.get(key)) is None:
            mover = planned.on(LiveCourse.of(planned.course.plan, stretch, offset_s, shift_m))
            self._movers = dict([*self._movers.items(), (key, mover)][-_MOVERS_KEPT:])
        return mover


def steerable_plan(scenario: Scenario) -> FlightPlan:
    if scenario.replay:
        raise ValueError("a pose has no effect on replayed paths: they hold their own flight")
    return flight_plan(scenario)


def live_scenario(feeds: Sequence[PoseFeed], settings: Settings) -> Scenario:
    """A link's scenario, with its UAV's live flight as a track."""
    if settings.scenario.ground and any(feed.stretches for feed in feeds[1:]):
        raise ValueError("this link's station follows poses too, and only a UAV's can be saved")
    scenario, fields = settings.scenario, feeds[0].plan(settings.nodes[0])._asdict()
    surface, _ = fields.pop("surface"), fields.pop("assumed")
    last, origin = feeds[0].stretches[-1], origin_deg(scenario.ground, scenario.track)
    start_m = np.add(fields.pop("position_m"), offset_m(last.origin_deg, origin, surface)).tolist()
    fields["track"] = relabelled(fields["track"], "north", origin or last.origin_deg)
    if Course(settings.nodes[0].plan).turns and scenario.wobble.bounded:
        fields["antenna"] = scenario.antenna or Antenna()  # it was played in the exact geometry
    return replace(scenario, uav_position_m=start_m, **fields)


def unheeded(feeds: Sequence[PoseFeed], old: Settings, new: Settings) -> list[str]:
    """What the user should be told, if this change of a link steers a live aircraft."""
    steered = any(feed.stretches for feed in feeds) and any(
        (before.plan[:3], before.placed) != (after.plan[:3], after.placed)
        for feed, before, after in zip(feeds, old.nodes, new.nodes)
        if feed.stretches
    )
    text = "the aircraft follows its live poses, so a new position, velocity or track is not used"
    return [text] * steered
