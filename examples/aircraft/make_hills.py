"""Writes hills.tif, a made-up terrain of 9 by 7 km for ridge.waypoints. No real place has it.

./run python examples/aircraft/make_hills.py
"""

from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

STEP_DEG, NORTH_DEG, WEST_DEG, SHAPE = 2 / 3600, 47.465, 8.505, (150, 170)
HOME_DEG = 47.3975, 8.5455
#: Each hill's kilometres north and east of home, its extent in both, and its height in metres.
HILLS = [(2.6, 0.9, 0.6, 1.6, 150), (4.8, 1.2, 0.9, 1.5, -70), (5.6, -1.6, 1.0, 0.9, 210)]

rows, columns = np.indices(SHAPE)
north_km = (NORTH_DEG - rows * STEP_DEG - HOME_DEG[0]) * 111.2
east_km = (WEST_DEG + columns * STEP_DEG - HOME_DEG[1]) * 75.5
heights = 488 + gaussian_filter(np.random.default_rng(1).normal(0, 90, SHAPE), 5)
for north, east, along, across, height_m in HILLS:
    spread = ((north_km - north) / along) ** 2 + ((east_km - east) / across) ** 2
    heights += height_m * np.exp(-spread)

grid = rasterio.Affine(STEP_DEG, 0, WEST_DEG - STEP_DEG / 2, 0, -STEP_DEG, NORTH_DEG + STEP_DEG / 2)
layout = {
    "count": 1,
    "dtype": "int16",
    "crs": "EPSG:4326",
    "transform": grid,
    "compress": "deflate",
}
with rasterio.open(
    Path(__file__).with_name("hills.tif"), "w", "GTiff", *SHAPE[::-1], **layout
) as file:
    file.write(heights.round().astype(np.int16), 1)
