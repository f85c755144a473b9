"""Elevation files around the home of `mission_files`, from a formula in metres."""

import numpy as np
from mission_files import HOME, degrees

#: Degrees a metre to the north and to the east.
PER_M = np.subtract(degrees(1, 1), HOME[:2])


def ridge(north, east):
    """Level at home, with a crest of 80 m at 2 km to the north, and a valley 60 m deep at 4 km."""
    shape = [np.exp(-(((north - at) / width) ** 2)) for at, width in ((2e3, 300), (4e3, 500))]
    return HOME[2] + 80 * shape[0] - 60 * shape[1] + 0 * east


def write_tif(path, height=ridge, north=(-1500, 6000), east=(-1500, 1500), step_deg=1 / 3600):
    """Its pixels lie on whole steps, and end within a step of these metres."""
    import rasterio

    (south, top), (west, right) = (
        np.rint((home + per * np.array(ends)) / step_deg)
        for home, per, ends in zip(HOME, PER_M, (north, east))
    )
    latitude, longitude = np.mgrid[top:south:-1, west:right] * step_deg
    heights = height((latitude - HOME[0]) / PER_M[0], (longitude - HOME[1]) / PER_M[1])
    grid = rasterio.Affine(
        step_deg, 0, (west - 0.5) * step_deg, 0, -step_deg, (top + 0.5) * step_deg
    )
    shape = {"height": len(heights), "width": heights.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=grid, **shape) as file:
        file.write(heights, 1)
    return path
