"""Everything that describes one UAV's link."""

from __future__ import annotations

import math
import warnings
from dataclasses import MISSING, dataclass, field, replace
from typing import Any

from .._base import checks, parameters
from .._base.checks import CARRIER, LIMITS, Limit, Vector
from .._base.maths import SPEED_OF_LIGHT
from .._base.parameters import AUTO, Absent, Declared, is_auto, parameter
from .._base.wording import named, warn_each
from .antenna.patterns import Antenna
from .clearance import survey
from .ground import Ground, origin_deg
from .loss.formulas import ENVIRONMENTS, PathLoss
from .pose.course import Airframe, Course, FlightPlan
from .pose.drift import Drift
from .pose.routes import PLACE
from .pose.track import Track, flown_over
from .pose.wobble import Gaussian, Sinusoidal, Wobble
from .rays.profiles import AERIAL, PROFILES, TDL, taps
from .replay import Replay
from .slips import slips
from .terrain import Surface, Terrain, checked_terrain, surface_at

LOWEST_USUAL_CARRIER_HZ = 1e6
_MOST_RAYS_A_TAP = 256
_FOLLOWING = "wobble", "drift", "airframe"
_FROM_DOWN, _FROM_NORTH = Limit(0, 180, "deg"), Limit(-360, 360, "deg")


@dataclass(frozen=True)
class Scatterer(Declared):
    """One scattered ray."""

    aod_deg: float = parameter(MISSING, "Departure", "its angle from straight down", _FROM_DOWN)
    azimuth_deg: float = parameter(0.0, "Azimuth", "from north, towards east", _FROM_NORTH)
    delay_s: float = parameter(0.0, "Delay", "after the line of sight", Limit(0, 1, "s"))
    power_db: float = parameter(
        0.0, "Power", "relative to the others; together they get 1/(K+1)", Limit(-300, 300, "dB")
    )


@dataclass(frozen=True)
class Scenario(Declared):
    """One UAV's link to a ground user.

    Without a `ground` or a `track`, the defaults are the paper's. With either, they are a real
    aircraft's: `Gaussian()` wobble, `Drift()`, and on a track an `Airframe()`. Where `wobble`,
    `drift` or `airframe` is "auto", the attribute holds what follows from the other values, and
    follows them through `dataclasses.replace` and live changes.

    The UAV is at uav_position_m + velocity_mps t + track(t) + drift(t), in metres north, east and
    down. With a `ground`, that place sets all angles, and `los_aod_deg`, `los_azimuth_deg` and
    `angular_scale_rad` are not used. A `profile` brings its own K, and a TDL profile has
    `num_scatterers` rays in each tap.
    """

    # fmt: off
    carrier_hz: float = parameter(6e9, "Carrier", "carrier frequency", CARRIER)
    wobble: Wobble = parameter(
        Sinusoidal(), "Wobble",
        "how the attitude changes; auto is gaussian with a station or a track, else sinusoidal",
        auto=True)
    antenna_offset_m: float = parameter(
        0.4, "Antenna arm", "how far forward of the centre the antenna is", Limit(0, 100, "m"))
    k_factor: float = parameter(
        11.5, "K", "Rician K: line-of-sight power over scattered power; inf leaves no scatterers",
        Limit(0, math.inf, "(linear)"))
    num_scatterers: int = parameter(
        20, "Scatterers", "how many scatterers are drawn; 0 leaves the line of sight alone",
        Limit(0, 4096), whole=True)
    los_aod_deg: float = parameter(
        20.0, "Line of sight from down", "the direct ray's angle from straight down", _FROM_DOWN)
    angular_scale_rad: float = parameter(
        1.0, "Angular scale", "how slowly scatterers weaken away from the line of sight",
        Limit(1e-3, 1e6, "rad"))
    gain_db: float = parameter(0.0, "Gain", "mean power gain", Limit(-300, 200, "dB"))
    delay_spread_s: float = parameter(
        0.0, "Delay spread", "the RMS delay spread of the mean profile, line of sight included",
        Limit(0, 1e-2, "s"))
    scatterers: tuple[Scatterer, ...] | None = parameter(
        None, "Given scatterers", "a list of Scatterer to use instead of drawn ones")
    antenna: Antenna | None = parameter(
        None, "Antenna", "the UAV's antenna; it selects the exact geometry", holds=Antenna)
    los_azimuth_deg: float = parameter(
        0.0, "Line of sight from north", "the direct ray's azimuth, from north towards east",
        _FROM_NORTH)
    velocity_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Velocity", "the UAV's steady velocity", Limit(-1000, 1000, "m/s"),
        parts="north, east, down")
    drift: Drift | None = parameter(
        None, "Drift",
        "the slow wander; auto adds it to gaussian wobble with a station or a track that is no log",
        holds=Drift, prefix="drift_", auto=True)
    track: Track | None = parameter(
        None, "Track", "where the UAV flies", holds=Track, prefix="track_")
    uav_position_m: Vector = parameter(
        (0.0, 0.0, 0.0), "UAV position", "the UAV's start, to which a track adds; up is negative",
        PLACE, parts="north, east, down")
    ground: Ground | None = parameter(
        None, "Ground station", "a ground station, which gives every path its true length",
        holds=Ground, prefix="ground_")
    path_loss: PathLoss | None = parameter(
        None, "Path loss", "the loss to the ground station", holds=PathLoss, prefix="path_loss_")
    profile: str | None = parameter(
        None, "3GPP profile", "a TDL profile at the delay spread, or an aerial CDL-D preset",
        choices=PROFILES)
    airframe: Airframe | None = parameter(
        None, "Airframe", "leans the UAV; auto leans one on a track, and None keeps it level",
        holds=Airframe, prefix="airframe_", auto=True)
    doppler_spectrum: str = parameter(
        "geometric", "Doppler spectrum",
        "of a TDL profile's taps; auto is TR 38.901's jakes, but geometric in the paper's hover",
        choices={"geometric": "From the geometry", "jakes": "Jakes (TR 38.901)"},
        auto=True)
    replay: Replay | None = parameter(
        None, "Replayed paths", "paths from another tool, in place of all else but the gain")
    terrain: Terrain | str | None = parameter(
        None, "Terrain", "elevation files, which bring a path loss; None is a smooth Earth, and "
        "level also lets a mission's heights over terrain count from home")
    # fmt: on
    #: The very objects that stand in the fields that are "auto".
    _derived: dict[str, Any] = field(default_factory=dict, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        checks.store(self, **{name: stated(self, name) for name in _FOLLOWING})
        parameters.check(self)
        self._place_on_earth()
        self._derive()
        if self.replay is not None:
            self._check_replay(checks.instance("replay", self.replay, Replay))
        if self.antenna and self.antenna.tracking:
            raise ValueError(
                f"only a station's antenna can track: give {named('ground_antenna_tracking')}"
            )
        if self.doppler_spectrum == "jakes" and self.profile not in TDL:
            raise ValueError(f"the jakes doppler_spectrum needs a profile: {', '.join(TDL)}")
        if self.carrier_hz < LOWEST_USUAL_CARRIER_HZ:
            warnings.warn(
                f"the carrier is {self.carrier_hz:g} Hz. If you mean {self.carrier_hz:g} MHz, "
                f"give {self.carrier_hz:g}e6",
                stacklevel=3,
            )
        if is_exact(self) and not self.wobble.bounded:
            turned = "an airframe" if self.airframe else "a track that turns the nose"
            what = "an antenna" if self.antenna else turned
            raise ValueError(
                f"{type(self.wobble).__name__} wobble cannot have {what}: its angle grows "
                "without bound, so in the exact geometry the airframe would tumble. "
                "Leave that out, or use Gaussian wobble"
            )
        if self.airframe and not flight_plan(self).leans:
            warnings.warn("the airframe is not used: a log brings its own attitude", stacklevel=3)
        if self.profile:
            self._check_profile()
        elif self.scatterers is not None:
            self._check_scatterers()
        elif self.delay_spread_s > 0 and scattered_power(self) == 0:
            raise ValueError(
                "delay_spread_s needs scattered power: "
                "num_scatterers must be above 0 and k_factor finite"
            )
        warn_each(slips(flight_plan(self), self.antenna, self.ground, self.path_loss), stacklevel=3)
        self._check_ground()

    def _place_on_earth(self) -> None:
        """Flies missions over the terrain, and as their airframes do."""
        terrain, ground = checked_terrain(self.terrain), self.ground
        if self.track:
            track = flown_over(self.track, terrain, getattr(self.airframe, "kind", None))
            checks.store(self, track=track)
        if ground and ground.track:
            track = flown_over(ground.track, terrain, getattr(ground.airframe, "kind", None))
            if track is not ground.track:
                checks.store(self, ground=replace(ground, track=track))
        if ground and isinstance(terrain, Terrain):
            if not surface_of(self):
                raise ValueError(
                    f"a terrain needs a place on Earth: give {named('ground_location_deg')}, "
                    "or fly a mission or a log that has latitudes"
                )
            checks.store(self, path_loss=self.path_loss or PathLoss())

    def _derive(self) -> None:
        """Puts what follows into the fields that are "auto"."""
        real, track = bool(self.ground or self.track), self.track
        wobble = (Gaussian() if real else Sinusoidal()) if is_auto(self.wobble) else self.wobble
        if not isinstance(wobble, Wobble):
            raise TypeError(
                f"wobble must be a process such as uavwobble.Sinusoidal(), not {wobble!r:.80}"
            )
        drifts = real and isinstance(wobble, Gaussian) and not (track and track._is_logged)
        leans = FlightPlan(self.uav_position_m, track=track, wobble=wobble).may_turn
        airframe = Airframe(track.vehicle) if track and leans else Absent()
        found = zip(_FOLLOWING, (wobble, Drift() if drifts else Absent(), airframe))
        derived = {name: value for name, value in found if is_auto(getattr(self, name))}
        checks.store(self, **derived, _derived=derived)

    def _check_replay(self, replay: Replay) -> None:
        for name, own in parameters.declared(Scenario).items():
            unchanged = getattr(self, name) in (own.default, own.initial)
            if not unchanged and name not in ("replay", "gain_db", "carrier_hz"):
                raise ValueError(f"{name} has no effect on replayed paths: only gain_db has")
        if replay.carrier_hz and self.carrier_hz not in (replay.carrier_hz, Scenario.carrier_hz):
            warnings.warn(
                f"carrier_hz is not used: the replayed paths are for {replay.carrier_hz:g} Hz",
                stacklevel=4,
            )
        checks.store(self, carrier_hz=replay.carrier_hz or self.carrier_hz)

    def _check_ground(self) -> None:
        if self.ground is None:
            if self.path_loss or self.profile in AERIAL:
                what = "path_loss" if self.path_loss else f"the profile {self.profile}"
                raise ValueError(
                    f"{what} needs a ground station: give a ground, and place the UAV with "
                    "uav_position_m or a track"
                )
        elif fault := survey(flight_plan(self), self.ground).fault:
            raise ValueError(fault)
        elif self.profile in AERIAL and (self.ground.track or any(self.ground.velocity_mps)):
            raise ValueError(
                f"the profile {self.profile} is for a base station that stays where it is. For one "
                "that travels, use a TDL profile or a delay_spread_s"
            )
        elif False in los_states(self) and not scattered_power(self):
            raise ValueError(
                "without a line of sight only scatterers are left: "
                "num_scatterers must be above 0 and k_factor finite, or the path loss's los true"
            )

    def _check_profile(self) -> None:
        if self.scatterers is not None:
            raise ValueError("give a profile or scatterers, not both")
        if self.profile in TDL and not self.delay_spread_s:
            raise ValueError(f"the profile {self.profile} needs a delay_spread_s, such as 100e-9 s")
        if self.profile in TDL and not 1 <= self.num_scatterers <= _MOST_RAYS_A_TAP:
            raise ValueError(
                f"num_scatterers is the rays of each tap of {self.profile}, and must be from 1 to "
                f"{_MOST_RAYS_A_TAP}, not {self.num_scatterers}"
            )
        if self.ground and self.ground.reflection and scattered_power(self) == 1:
            warnings.warn(
                f"there is no mirror ray: {self.profile} has no direct ray to mirror", stacklevel=4
            )
        if not math.isclose(self.k_factor, Scenario.k_factor, rel_tol=0.01):
            warnings.warn(f"k_factor is not used: {self.profile} has its own K", stacklevel=4)

    def _check_scatterers(self) -> None:
        given = checks.instances("scatterers", self.scatterers, Scatterer)
        most = parameters.limit_of(Scenario, "num_scatterers").high
        if len(given) > most:
            raise ValueError(f"scatterers must hold 0 to {most} items, not {len(given)}")
        if self.delay_spread_s > 0:
            raise ValueError("delay_spread_s must be 0 s with scatterers: each has its own delay_s")
        checks.store(self, scatterers=tuple(given))

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_hz


def stated(part: Any, name: str) -> Any:
    """A field of a scenario or a part as it was given: "auto", and not what follows from that."""
    value = getattr(part, name)
    return AUTO if value is getattr(part, "_derived", {}).get(name, MISSING) else value


def chosen(scenario: Scenario, **values: Any) -> Scenario:
    """As `dataclasses.replace`, but a value that a field has by default becomes a choice too."""
    kept = {name: value for name, value in scenario._derived.items() if name not in values}
    return replace(scenario, **values, _derived=kept)


def flight_plan(scenario: Scenario) -> FlightPlan:
    s, parts = scenario, (scenario.drift or None, scenario.airframe or None)
    motion = s.uav_position_m, s.velocity_mps, s.track, s.wobble
    return FlightPlan(*motion, *parts, (*s._derived,), surface_of(s))


def surface_of(scenario: Scenario) -> Surface | None:
    """None for a smooth Earth."""
    return surface_at(scenario.terrain, origin_deg(scenario.ground, scenario.track))


def is_papers(scenario: Scenario) -> bool:
    """Whether it has the paper's wobble only because nothing says that it is a real aircraft."""
    return isinstance(scenario._derived.get("wobble"), Sinusoidal) and not scenario.replay


def is_jakes(scenario: Scenario) -> bool:
    """Jakes's rays are level, so the paper's hover, which only moves up and down, has its own."""
    s = scenario
    follows = s.profile in TDL and bool(s.ground or s.track or any(s.velocity_mps))
    return follows if is_auto(s.doppler_spectrum) else s.doppler_spectrum == "jakes"


def is_exact(scenario: Scenario) -> bool:
    """Whether the geometry is the exact one, and not the paper's linearised one."""
    placed = scenario.ground is not None and scenario.wobble.bounded
    turns = scenario.wobble.three_axis or Course(flight_plan(scenario)).turns
    return scenario.antenna is not None or turns or placed


def los_states(scenario: Scenario) -> tuple[bool, ...]:
    """Whether there is a line of sight: one answer, or both if it is drawn."""
    if (loss := scenario.path_loss) and loss.los is None and loss.model in ENVIRONMENTS:
        return True, False
    return (not loss or loss.los is not False,)


def scattered_power(scenario: Scenario) -> float:
    """The scatterers' share of the mean power."""
    if scenario.profile:
        return float(1 - taps(scenario.profile, 0.0, los_states(scenario)[0]).power[0])
    count = scenario.num_scatterers if scenario.scatterers is None else len(scenario.scatterers)
    return 1 / (scenario.k_factor + 1) if count else 0.0


def check_scenarios(scenarios: object) -> tuple[Scenario, ...]:
    """The scenarios of a swarm or an array."""
    given = checks.sequence("scenarios", scenarios, "a list of uavwobble.Scenario")
    played = [as_scenario(item) if isinstance(item, Replay) else item for item in given]
    return _one_a_link("scenarios", played, Scenario)


def as_scenario(given: object) -> Scenario:
    """A `Replay` stands for the scenario that plays it."""
    if isinstance(given, Replay):
        return Scenario(replay=given)
    return checks.instance("scenario", given, Scenario)


def array_scenarios(scenario: Scenario, antennas: object) -> list[Scenario]:
    """The elements of an array: scenarios that differ only in the antenna."""
    scenario = as_scenario(scenario)
    return [replace(scenario, antenna=a) for a in _one_a_link("antennas", antennas, Antenna)]


def _one_a_link(name: str, items: object, kind: type[checks.T]) -> tuple[checks.T, ...]:
    given, most = checks.instances(name, items, kind), LIMITS["num_uavs"].high
    if not 1 <= len(given) <= most:
        raise ValueError(f"{name} must hold 1 to {most} {name}, not {len(given)}")
    return tuple(given)
