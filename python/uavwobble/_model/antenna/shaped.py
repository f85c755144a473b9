"""An antenna whose pattern is raised or lowered by direction."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base.checks import Array
from .grid import NULL_DB, PatternGrid, _basis
from .patterns import Antenna, pattern_of


def shaped(antenna: Antenna | None, change_db: Callable[[Array], Array]) -> Antenna:
    """`change_db` takes unit vectors in the platform's frame, (count, 3), and must be smooth."""
    pattern = pattern_of(antenna)
    step = 2.5 if pattern else 5.0
    theta, phi = np.arange(0, 180.1, step), np.arange(0, 360, step)
    # A grid's y and z are the platform's left and up.
    down, round_ = (
        v * [[[1]], [[-1]], [[-1]]] for v in _basis(*np.meshgrid(theta, phi, indexing="ij"))
    )
    unit = np.cross(down, round_, axis=0)
    gain_db = change_db(unit.reshape(3, -1).T).reshape(unit.shape[1:])
    if pattern and pattern.polarised:
        field = pattern.field(unit) * 10 ** (gain_db / 20)
        grid = PatternGrid(theta, phi, None, (field * down).sum(0), (field * round_).sum(0))
    else:
        if pattern:
            gain_db = gain_db + 20 * np.log10(pattern.amplitude(unit) + 10 ** (NULL_DB / 20))
        grid = PatternGrid(theta, phi, gain_db.round(2))
    return Antenna(antenna.position_m if antenna else None, grid)
