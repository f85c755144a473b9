"""Everything that describes one UAV's link."""

from __future__ import annotations

import math
from dataclasses import MISSING, dataclass, replace

from . import checks, parameters, traits
from .antenna import Antenna
from .checks import LIMITS, Limit, Vector
from .parameters import parameter
from .wobble import Sinusoidal, Wobble

SPEED_OF_LIGHT = 299_792_458.0
_FROM_DOWN, _FROM_NORTH = Limit(0, 180, "deg"), Limit(-360, 360, "deg")


@dataclass(frozen=True)
class Scatterer:
    """One scattered ray."""

    aod_deg: float = parameter(MISSING, "Departure", "its angle from straight down", _FROM_DOWN)
    azimuth_deg: float = parameter(0.0, "Azimuth", "from north, towards east", _FROM_NORTH)
    delay_s: float = parameter(0.0, "Delay", "after the line of sight", Limit(0, 1, "s"))
    power_db: float = parameter(
        0.0, "Power", "relative to the others; together they get 1/(K+1)", Limit(-300, 300, "dB")
    )

    def __post_init__(self) -> None:
        parameters.check(self)


@dataclass(frozen=True)
class Scenario:
    """One UAV's link to a ground user. The defaults are the paper's."""

    # fmt: off
    carrier_hz: float = parameter(6e9, "Carrier", "carrier frequency", Limit(1e3, 3e12, "Hz"))
    wobble: Wobble = parameter(Sinusoidal(), "Wobble", "how the UAV's attitude changes")
    antenna_offset_m: float = parameter(
        0.4, "Antenna arm", "how far forward of the centre the antenna is", Limit(0, 100, "m"))
    k_factor: float = parameter(
        11.5, "K", "Rician K: line-of-sight power over scattered power; inf leaves no scatterers",
        Limit(0, math.inf, "(linear)"))
    num_scatterers: int = parameter(
        20, "Scatterers", "how many are drawn; 0 leaves the line of sight", Limit(0, 4096),
        whole=True)
    los_aod_deg: float = parameter(
        20.0, "Line of sight from down", "its angle from straight down", _FROM_DOWN)
    angular_scale_rad: float = parameter(
        1.0, "Angular scale", "how slowly scatterers weaken away from the line of sight",
        Limit(1e-3, 1e6, "rad"))
    gain_db: float = parameter(0.0, "Gain", "mean power gain", Limit(-300, 100, "dB"))
    delay_spread_s: float = parameter(
        0.0, "Delay spread", "RMS of the mean profile, line of sight included",
        Limit(0, 1e-2, "s"), topic="Wideband")
    scatterers: tuple[Scatterer, ...] | None = parameter(
        None, "Given scatterers", "a list of Scatterer to use instead of drawn ones",
        topic="Wideband")
    antenna: Antenna | None = parameter(
        None, "Antenna", "the UAV's antenna; it selects the exact geometry", holds=Antenna,
        topic="Aircraft")
    los_azimuth_deg: float = parameter(
        0.0, "Line of sight from north", "its azimuth, towards east", _FROM_NORTH, topic="Aircraft")
    velocity_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Velocity", "the UAV's steady velocity", Limit(-1000, 1000, "m/s"),
        parts="north, east, down", topic="Aircraft")
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        if not isinstance(self.wobble, Wobble):
            raise TypeError(
                f"wobble must be a process such as uavwobble.Sinusoidal(), not {self.wobble!r:.80}"
            )
        if self.antenna is not None and not self.wobble.bounded:
            raise ValueError(
                f"{type(self.wobble).__name__} wobble cannot have an antenna: its angle grows "
                "without bound, so in the exact geometry the airframe would tumble. "
                "Leave antenna out, or use Gaussian wobble"
            )
        if self.scatterers is not None:
            self._check_scatterers()
        elif self.delay_spread_s > 0 and traits.scattered_power(self) == 0:
            raise ValueError(
                "delay_spread_s needs scattered power: "
                "num_scatterers must be above 0 and k_factor finite"
            )

    def _check_scatterers(self) -> None:
        given = checks.sequence("scatterers", self.scatterers, "a list of uavwobble.Scatterer")
        most = parameters.limit_of(Scenario, "num_scatterers").high
        if len(given) > most:
            raise ValueError(f"scatterers must hold 0 to {most} items, not {len(given)}")
        if self.delay_spread_s > 0:
            raise ValueError("delay_spread_s must be 0 s with scatterers: each has its own delay_s")
        checked = (checks.instance("each of scatterers", item, Scatterer) for item in given)
        checks.store(self, scatterers=tuple(checked))

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_hz


def check_scenarios(scenarios: object) -> tuple[Scenario, ...]:
    """The scenarios of a swarm or an array."""
    return _one_a_link("scenarios", scenarios, Scenario)


def array_scenarios(scenario: Scenario, antennas: object) -> list[Scenario]:
    """The elements of an array: scenarios that differ only in the antenna."""
    checks.instance("scenario", scenario, Scenario)
    return [replace(scenario, antenna=a) for a in _one_a_link("antennas", antennas, Antenna)]


def _one_a_link(name: str, items: object, kind: type[checks.T]) -> tuple[checks.T, ...]:
    given = checks.sequence(name, items, f"a list of uavwobble.{kind.__name__}")
    most = LIMITS["num_uavs"].high
    if not 1 <= len(given) <= most:
        raise ValueError(f"{name} must hold 1 to {most} {name}, not {len(given)}")
    return tuple(checks.instance(f"each of {name}", item, kind) for item in given)
