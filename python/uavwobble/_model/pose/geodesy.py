"""Latitude and longitude on WGS 84, to and from metres north, east and down of an origin.

North and east lie in the plane that touches the Earth at the origin. Down is minus the height over
the curved Earth, and not over that plane: 10 km away, the ground lies 8 m under the plane.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import numpy.typing as npt

from ..._base import checks
from ..._base.checks import Array, Limit
from ..._base.wording import named
from ..._optional import require

Location = tuple[float, float]
DEGREES = Limit(-360, 360, "deg")
#: Further from the origin, the plane shortens distances by over 0.1 %.
FARTHEST_M = 500e3
#: The equator's radius, and the square of the poles' radius over that.
_EQUATOR_M, _SQUASH = 6_378_137.0, (1 - 1 / 298.257223563) ** 2


def location(name: str, value: Any) -> Location:
    """`value` as (latitude, longitude) in degrees."""
    latitude, longitude = checks.numbers_of(name, value, 2, DEGREES)
    if abs(latitude) > 90:
        raise ValueError(
            f"{named(name)} must be (latitude, longitude), but {latitude:g} is beyond the pole"
        )
    return latitude, longitude


def _library() -> Any:
    return require("pymap3d", "pymap3d", "A place in latitude and longitude")


def to_metres(
    latitude_deg: npt.ArrayLike,
    longitude_deg: npt.ArrayLike,
    height_m: npt.ArrayLike,
    origin_deg: Location,
) -> Array:
    """(north, east, down) on the last axis. `height_m` counts from the origin's."""
    given: list[Any] = [np.asarray(x, float) for x in (latitude_deg, longitude_deg, height_m)]
    latitude, longitude, height = np.broadcast_arrays(*given)
    north, east, sunk = _library().geodetic2ned(latitude, longitude, 0.0, *origin_deg, 0.0)
    apart = np.sqrt(north**2 + east**2 + sunk**2)
    if np.any(far := apart > FARTHEST_M):
        raise ValueError(
            f"({latitude[far][0]:.6f}, {longitude[far][0]:.6f}) is over {FARTHEST_M / 1e3:g} km "
            f"from the origin at ({origin_deg[0]:.6f}, {origin_deg[1]:.6f}). Check the signs, and "
            "that the latitude comes first"
        )
    return np.stack([north, east, 0.0 - height], axis=-1)


def to_degrees(position_m: npt.ArrayLike, origin_deg: Location) -> Array:
    """(latitude, longitude, height) on the last axis: the inverse of `to_metres`."""
    north, east, down = np.moveaxis(np.asarray(position_m, float), -1, 0)
    sin, cos = math.sin(math.radians(origin_deg[0])), math.cos(math.radians(origin_deg[0]))
    normal_m = _EQUATOR_M / math.sqrt(cos**2 + _SQUASH * sin**2)
    # The place lies `sunk` under the plane, where x^2 + y^2 + z^2 / squash is the equator's r^2.
    half_b = normal_m + north * (sin * cos * (1 / _SQUASH - 1))
    c = east * east + north * north * (sin**2 + cos**2 / _SQUASH)
    sunk = c / (half_b + np.sqrt(half_b * half_b - (cos**2 + sin**2 / _SQUASH) * c))
    x, z = (normal_m - sunk) * cos - north * sin, (normal_m * _SQUASH - sunk) * sin + north * cos
    latitude = np.degrees(np.arctan2(z, _SQUASH * np.sqrt(x * x + east * east)))
    longitude = np.degrees(np.arctan2(east, x)) + origin_deg[1]
    return np.stack([latitude, longitude - 360 * np.rint(longitude / 360), 0.0 - down], axis=-1)


def origin_of(fix_deg: Location, position_m: npt.ArrayLike) -> Location | None:
    """Where (0, 0, 0) is, if `position_m` is at `fix_deg`. Without pymap3d it is None."""
    try:
        latitude, longitude, _ = to_degrees(-np.asarray(position_m, float), fix_deg)
        # North differs a little between the two places, which one more step takes out.
        miss = to_metres(*fix_deg, 0.0, (latitude, longitude)) - np.asarray(position_m, float)
        latitude, longitude, _ = to_degrees(miss, (latitude, longitude))
    except ImportError:
        return None
    return float(latitude), float(longitude)
