"""A swarm's scenarios from positions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base import checks
from .._base.checks import LIMITS, Array, Limit
from .._base.maths import SPEED_OF_LIGHT
from .._base.parameters import limit_of
from .._base.seeds import GEOMETRY, Seeds
from .pose.routes import PLACE
from .scenario import Scatterer, Scenario
from .slips import degrees_caution

_NEAREST_M = 0.01


def swarm_from_positions(
    uav_positions_m: Sequence[Sequence[float]],
    user_position_m: Sequence[float] = (0.0, 0.0, 0.0),
    scatterer_positions_m: Sequence[Sequence[float]] | None = None,
    *,
    scenario: Scenario | Sequence[Scenario] | None = None,
    scatter_radius_m: float = 50.0,
    wideband: bool = False,
    seed: int = 0,
) -> list[Scenario]:
    """One scenario a UAV, with the angles and relative gain that its position gives.

    Positions are (north, east, down): a UAV 100 m up is at (0, 0, -100). Phases stay random.

    Args:
        uav_positions_m: one position a UAV.
        user_position_m: the ground user.
        scatterer_positions_m: the scatterers that all UAVs share. None draws `num_scatterers` of
            them, evenly over the disc of `scatter_radius_m` around the user, from `seed`.
        scenario: the carrier, wobble, K and all else that positions do not give: one `Scenario`
            for all UAVs, or a list with one for each. The nearest UAV keeps its `gain_db`; the
            others lose their extra free-space loss.
        wideband: give each scatterer the delay of its detour, after that UAV's own line of sight.
    """
    uavs = _positions("uav_positions_m", uav_positions_m, LIMITS["num_uavs"])
    user = np.array(checks.vector("user_position_m", user_position_m, PLACE))
    places = {f"UAV {number}": uav for number, uav in enumerate(uavs.tolist())}
    if caution := degrees_caution({"user_position_m": user.tolist(), **places}):
        warnings.warn(caution, stacklevel=2)
    checks.flag("wideband", wideband)
    if scenario is None or isinstance(scenario, Scenario):
        bases = [scenario or Scenario()] * len(uavs)
    else:
        given = checks.sequence("scenario", scenario, "a Scenario or a list of them")
        bases = [checks.instance("scenario", item, Scenario) for item in given]
    if len(bases) != len(uavs):
        raise ValueError(f"scenario must be one Scenario or {len(uavs)}, not {len(bases)}")
    if any(base.ground for base in bases):
        raise ValueError(
            "a scenario with a ground station has its own geometry: "
            "give each UAV its uav_position_m, in place of uav_positions_m"
        )
    if np.any(uavs[:, 2] > user[2]):
        raise ValueError(
            "uav_positions_m puts a UAV below the user. Positions are (north, east, down) in m, "
            "so a UAV 100 m up is at (0, 0, -100)"
        )
    if scatterer_positions_m is None:
        radius = checks.number("scatter_radius_m", scatter_radius_m, Limit(0.1, 1e5, "m"))
        rng = Seeds(checks.whole("seed", seed)).rng(GEOMETRY)
        area, turn = rng.random((bases[0].num_scatterers, 2)).T
        spot = radius * np.sqrt(area) * np.exp(1j * math.tau * turn)
        points = user + np.stack([spot.real, spot.imag, np.zeros(len(spot))], axis=1)
    else:
        limit = limit_of(Scenario, "num_scatterers")
        points = _positions("scatterer_positions_m", scatterer_positions_m, limit)
    nearest = float(np.linalg.norm(uavs - user, axis=1).min())
    return [_link(base, uav, user, points, nearest, wideband) for base, uav in zip(bases, uavs)]


def _positions(name: str, value: object, count: Limit) -> Array:
    rows = checks.sequence(name, value, "a list of (north, east, down) in m")
    if not count.low <= len(rows) <= count.high:
        raise ValueError(f"{name} must hold {count.low} to {count.high} positions, not {len(rows)}")
    return np.reshape([checks.vector(f"each of {name}", row, PLACE) for row in rows], (-1, 3))


def _link(
    base: Scenario, uav: Array, user: Array, points: Array, nearest: float, wideband: bool
) -> Scenario:
    north, east, down = (np.vstack([user, points]) - uav).T
    across = np.hypot(north, east)
    distance = np.hypot(across, down)
    if distance.min() < _NEAREST_M:
        raise ValueError(f"uav_positions_m must stay {_NEAREST_M} m from user and scatterers")
    aod, azimuth = np.arctan2(across, down), np.degrees(np.arctan2(east, north))
    detour = np.maximum(distance[1:] + np.linalg.norm(points - user, axis=1) - distance[0], 0)
    delay = detour / SPEED_OF_LIGHT * wideband
    # The paper's Laplacian power against angle, relative to the strongest scatterer.
    off = np.abs(aod[1:] - aod[0]) / base.angular_scale_rad
    power_db = np.maximum(-10 * math.log10(math.e) * (off - off.min(initial=math.inf)), -300)
    rays = map(Scatterer, np.degrees(aod[1:]), azimuth[1:], delay, power_db)
    return replace(
        base,
        los_aod_deg=math.degrees(aod[0]),
        los_azimuth_deg=azimuth[0],
        gain_db=base.gain_db + 20 * math.log10(min(nearest / distance[0], 1.0)),
        delay_spread_s=base.delay_spread_s if base.profile else 0.0,
        scatterers=None if base.profile else tuple(rays),
    )
