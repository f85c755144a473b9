"""What a link is asked to play."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

from .._base import checks
from .._base.checks import Limit
from .._base.lazy import once
from .._model import traits
from .._model.antenna.patterns import pattern_of
from .._model.build import STATION_NUMBER
from .._model.ground import material_caution, station_offset_m, station_plan
from .._model.pose.course import FlightPlan
from .._model.pose.wobble import Recorded, Still
from .._model.rays.draws import longest_delay_s
from .._model.scenario import Scenario, as_scenario, flight_plan
from ..theory._budget import noise_for_snr
from .farrow import LOOK_AHEAD
from .jobs import COPY, FLAT, SPREAD

MAX_LATENCY, MAX_DELAY_SAMPLES = 8192, 16384
LATENCY_LIMIT = Limit(0, MAX_LATENCY, "samples")
#: The least latency that keeps fractional delays accurate.
EXACT_LATENCY = LOOK_AHEAD
POSE_DELAY_S = 0.3
NOISE_KEYS = ("noise_dbfs", "snr_db", "signal_dbfs")
_FLIGHT_TIME = Limit(0, 1e7, "s")


@dataclass(frozen=True, eq=False)
class Seek:
    """An order to go to this time of the flight. Each is a new order, even for the same time."""

    time_s: float

    def __post_init__(self) -> None:
        checks.store(self, time_s=checks.number("flight_time_s", self.time_s, _FLIGHT_TIME))


class Node(NamedTuple):
    """An aircraft or a station: all that bears on its motion. Equal nodes are one and the same."""

    plan: FlightPlan
    seed: int
    number: int
    placed: object
    samp_rate: float
    epoch_samples: int | None
    paused: bool
    seek: Seek | None


@dataclass(frozen=True)
class Settings:
    scenario: Scenario
    samp_rate: float
    seed: int = 0
    epoch_s: float | None = None
    uav: int = 0
    enabled: bool = True
    #: None is 0 while all links beside it have only been flat, and then 9.
    latency_samples: int | None = None
    noise_dbfs: float | None = None
    #: How long after it is due a live pose is played. It is fixed for a channel's life.
    pose_delay_s: float = POSE_DELAY_S
    #: The number of the UAV whose flight this link takes. None is `uav`.
    flight: int | None = None
    #: The same for a station that is itself a UAV of other links. None is the one station's own.
    ground_flight: int | None = None
    #: Whether the flight's clock stands still.
    paused: bool = False
    #: The latest order to seek. It is carried out once.
    seek: Seek | None = None
    #: For the UAV and the station: a new object puts that end at its stated position again.
    placed: tuple[object, object] = (None, None)
    #: What the radios at its ends add to the scenario's `gain_db`. A bypass leaves it out too.
    trim_db: float = 0.0
    #: The noise may instead be this far below `signal_dbfs` plus the mean gain of `start`.
    snr_db: float | None = None
    signal_dbfs: float = 0.0
    #: The scenario that the channel was made with. None is this one.
    start: Scenario | None = None

    def __post_init__(self) -> None:
        checks.store(self, scenario=as_scenario(self.scenario))
        checks.store_numbers(self, "samp_rate", "pose_delay_s", "signal_dbfs")
        checks.store(
            self,
            start=self.start or self.scenario,
            seed=checks.whole("seed", self.seed),
            uav=checks.whole("uav", self.uav),
            enabled=checks.flag("enabled", self.enabled),
            paused=checks.flag("paused", self.paused),
        )
        if self.latency_samples is not None:
            latency = checks.whole("latency_samples", self.latency_samples, LATENCY_LIMIT)
            checks.store(self, latency_samples=latency)
        if self.noise_dbfs is not None:
            checks.store_numbers(self, "noise_dbfs")
        if self.snr_db is not None:
            checks.store_numbers(self, "snr_db")
            if self.noise_dbfs is not None:
                raise ValueError("give snr_db or noise_dbfs, not both")
        if self.flight is not None:
            checks.store(self, flight=checks.whole("flight", self.flight, checks.LIMITS["uav"]))
        if self.epoch_s is not None:
            checks.store_numbers(self, "epoch_s")
            if self.epoch_s * self.samp_rate < 1.5:
                shortest = 2 / self.samp_rate
                raise ValueError(
                    f"epoch_s must be at least two samples ({shortest:g} s), not {self.epoch_s:g}"
                )
        if self.longest_delay > MAX_DELAY_SAMPLES:
            name = "delay_s" if self.scenario.scatterers else "delay_spread_s (with this k_factor)"
            if self.scenario.replay:
                name = "delays_s (take off what all paths share)"
            if self.scenario.ground:
                name = "the distance to the ground station, with the scatterers' detours,"
            raise ValueError(
                f"{name} gives delays of up to {self.longest_delay / self.samp_rate:g} s, which is "
                f"{self.longest_delay:.0f} samples; the limit is {MAX_DELAY_SAMPLES}"
            )

    @once
    def epoch_samples(self) -> int | None:
        return None if self.epoch_s is None else round(self.epoch_s * self.samp_rate)

    @property
    def filter_latency(self) -> int:
        """The latency, if the link is wideband."""
        return EXACT_LATENCY if self.latency_samples is None else self.latency_samples

    @once
    def job(self) -> int:
        """What the player does for it."""
        return (SPREAD if self.longest_delay else FLAT) if self.enabled else COPY

    @once
    def level(self) -> float:
        """The amplitude gain that is applied to the paths."""
        return 10 ** ((self.scenario.gain_db + self.trim_db) / 20)

    @once
    def noise_level_dbfs(self) -> float | None:
        """The noise's power, whichever way it was given."""
        if self.snr_db is None or self.start is None:
            return self.noise_dbfs
        return noise_for_snr(self.snr_db, self.signal_dbfs, self.start, self.seed, self.uav)

    @once
    def nodes(self) -> list[Node]:
        """The UAV, and the station if there is one."""
        s, clock = self.scenario, (self.samp_rate, self.epoch_samples, self.paused, self.seek)
        ends = [(flight_plan(s), self.uav if self.flight is None else self.flight)]
        if s.ground:
            number = STATION_NUMBER if self.ground_flight is None else self.ground_flight
            ends.append((station_plan(s.ground, ends[0][0]), number))
        return [Node(p, self.seed, n, placed, *clock) for (p, n), placed in zip(ends, self.placed)]

    def has_the_paths_of(self, other: Settings) -> bool:
        """Whether the two differ only in level, noise and bypass."""
        return all(
            getattr(ours, field.name) == getattr(theirs, field.name)
            for ours, theirs in ((self, other), (self.scenario, other.scenario))
            for field in fields(ours)
            if field.name not in ("gain_db", "trim_db", *NOISE_KEYS, "start", "enabled", "scenario")
        )

    @once
    def longest_delay(self) -> float:
        return longest_delay_s(self.scenario) * self.samp_rate

    @once
    def reach(self) -> int:
        """The longest delay that it can come to have. Steering or poses may lengthen a true one."""
        s = self.scenario
        grows = s.ground and (s.ground.propagation_delay or s.ground.reflection or not s.profile)
        return MAX_DELAY_SAMPLES if grows and self.longest_delay else math.ceil(self.longest_delay)

    @once
    def spacing_s(self) -> float:
        return traits.spacing_s(self.scenario)


def too_slow(samp_rate: float, spacing_s: float, motion: str) -> str | None:
    # At this step the largest Doppler shift is near half the sample rate, or a Wiener phase moves
    # by half a radian a sample.
    if samp_rate >= (least_rate := 0.018 / spacing_s):
        return None
    return (
        f"samp_rate {samp_rate:g} Hz is too low for this {motion}: the gain jumps from "
        f"one sample to the next. Use at least {least_rate:.3g} Hz"
    )


def cautions(settings: Settings) -> dict[str, str]:
    """What the user should be told of these settings, by the kind of fault."""
    ground, texts = settings.scenario.ground, {}
    if text := too_slow(settings.samp_rate, settings.spacing_s, "wobble"):
        texts["too slow"] = text
    if ground and (text := material_caution(ground, settings.scenario.carrier_hz)):
        texts["material"] = text
    if ground and not isinstance(ground.wobble, Still | None):
        felt = pattern_of(ground.antenna) or any(station_offset_m(ground))
        if not (felt or (ground.track and isinstance(ground.wobble, Recorded))):
            texts["station wobble"] = (
                "the station's wobble changes nothing, since its antenna is isotropic and at its "
                "centre. Give that antenna a position_m or a pattern"
            )
    return texts
