"""Elevation files, through rasterio."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._model.terrain import BLOCK, LEVEL, Terrain
from .._optional import require
from .files import count_as_read

#: GDAL may use no others, since some of its formats name files elsewhere, and on the network.
_DRIVERS = {".hgt": "SRTMHGT", ".tif": "GTiff", ".tiff": "GTiff"}
_MOST_TILES = 30_000  # the Earth's land has 26,000 square degrees
#: Finer files, and projected ones, are sampled at a third of an arc second, which is 10 m.
_FINEST_DEG = 1 / 10_800
#: Other heights mark voids.
_LOWEST_M, _HIGHEST_M = -500, 9000
_WGS84 = "EPSG:4326"


class _Tile(NamedTuple):
    name: str
    #: West, south, east and north, in degrees.
    bounds: tuple[float, ...]
    #: As `Terrain` has it.
    lattice: tuple[float, float, float, float]


def read_terrain(path: str | os.PathLike[str]) -> Terrain:
    """The ground's heights from an SRTM .hgt, a GeoTIFF, a .zip of those, or a folder of tiles.

    Only the headers are read now, and heights where they are needed. Nothing is downloaded.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a terrain's file or folder, not {path!r:.80}")
    given = Path(path).expanduser().absolute()
    files = sorted(given.glob("[!.]*")) if given.is_dir() else [given]
    stamp = max(file.stat().st_mtime_ns for file in (given, *files))
    names = [name for file in files if file.is_file() for name in _names(file)]
    if not 0 < len(names) <= _MOST_TILES:
        raise ValueError(
            f"{given}: a terrain is 1 to {_MOST_TILES:,} .hgt or .tif files, which may be zipped, "
            f"and this has {len(names):,}"
        )
    tiles = sorted(map(_tile, names), key=lambda tile: tile.lattice[3])
    return Terrain(str(given), stamp, tiles[0].lattice, partial(_read, tiles))


def terrain_from(given: Any, folder: Path) -> Any:
    """What a file, a flag or a dialog names. A path counts from `folder`."""
    if not isinstance(given, str | Path):
        return given
    if str(given).strip().lower() in ("", "none", LEVEL):
        return LEVEL if str(given).strip().lower() == LEVEL else None
    return read_terrain(folder / Path(given).expanduser())


def _names(file: Path) -> list[str]:
    """GDAL's names of the tiles in this file. ASTER's _num files hold no heights."""
    count_as_read(file)
    names = [str(file)]
    if zipfile.is_zipfile(file) or file.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(file) as archive:
                names = [f"/vsizip/{{{file}}}/{name}" for name in archive.namelist()]
        except (zipfile.BadZipFile, NotImplementedError) as error:
            raise ValueError(f"{file} cannot be read as a terrain: {error}") from None
    return [n for n in names if Path(n).suffix.lower() in _DRIVERS and "_num." not in Path(n).name]


@contextmanager
def _opened(name: str) -> Iterator[Any]:
    rasterio = require("rasterio", "rasterio 'affine<3'", "Reading a terrain")
    try:
        with rasterio.open(name, driver=_DRIVERS[Path(name).suffix.lower()]) as dataset:
            yield dataset
    except Exception as error:  # GDAL's errors have no public base
        hint = ". A .hgt keeps its name, such as N47E008.hgt" * name.lower().endswith(".hgt")
        raise ValueError(f"{name} cannot be read as a terrain: {error}{hint}") from None


def _tile(name: str) -> _Tile:
    with _opened(name) as dataset:
        from rasterio.warp import transform_bounds

        if not dataset.crs or dataset.count != 1:
            raise ValueError("it must have one band of heights, and say where on Earth they are")
        bounds, grid = transform_bounds(dataset.crs, _WGS84, *dataset.bounds), dataset.transform
        if dataset.crs.is_geographic and min(grid.a, -grid.e) >= _FINEST_DEG:
            return _Tile(name, bounds, (grid.f + grid.e / 2, grid.c + grid.a / 2, grid.e, grid.a))
        return _Tile(name, bounds, (0.0, 0.0, -_FINEST_DEG, _FINEST_DEG))


def _read(tiles: list[_Tile], lattice: tuple[float, ...]) -> Array:
    """Where tiles overlap, the first that has a height counts."""
    import rasterio.warp

    north, west, down, across = lattice
    south, east = north + BLOCK * down, west + BLOCK * across
    grid = rasterio.Affine(across, 0, west - across / 2, 0, down, north - down / 2)
    onto = {"dst_transform": grid, "dst_crs": _WGS84, "dst_nodata": np.nan}
    onto |= {"resampling": rasterio.enums.Resampling.bilinear, "XSCALE": 1, "YSCALE": 1}
    heights = np.full((BLOCK + 1, BLOCK + 1), np.nan, np.float32)
    for name, (left, bottom, right, top), _ in tiles:
        if left <= east and west <= right and bottom <= north and south <= top:
            with _opened(name) as dataset:
                band, found = rasterio.band(dataset, 1), np.full_like(heights, np.nan)
                rasterio.warp.reproject(band, found, **onto)
                found = found * dataset.scales[0] + dataset.offsets[0]
                found *= 0.3048 if "f" in (dataset.units[0] or "").lower() else 1  # ft, or foot
            new = np.isnan(heights) & (found > _LOWEST_M) & (found < _HIGHEST_M)
            heights[new] = found[new]
    return heights
