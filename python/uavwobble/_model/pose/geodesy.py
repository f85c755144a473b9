"""Latitude and longitude on WGS 84, to and from metres north, east and down of an origin.

North and east lie in the plane that touches the Earth at the origin. The model's ground is flat,
so down is minus the height wherever the place is: 10 km away, the true ground lies 8 m lower.
"""

from __future__ import annotations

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
    sunk = np.zeros_like(north)
    for _ in range(3):  # from the plane down to the ellipsoid
        latitude, longitude, above = _library().ned2geodetic(north, east, sunk, *origin_deg, 0.0)
        sunk = sunk + above
    return np.stack([latitude, longitude, 0.0 - down], axis=-1)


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
