"""3GPP's delay profiles, scaled to a delay spread."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..pose.rotation import wrap
from .tables import AERIAL, CDL_D, CLUSTER_SPREADS_DEG, RAY_OFFSETS, TDL

PROFILES = {name: name.upper().replace("_", "-") for name in TDL}
PROFILES |= {"rma_av": "RMa-AV (CDL-D)", "uma_av": "UMa-AV (CDL-D)"}
CLUSTER_RAYS = 2 * len(RAY_OFFSETS)
#: In an aerial preset, the clusters leave the station towards a bounce at this height.
BOUNCE_HEIGHT_M = {"rma_av": 0.0, "uma_av": 20.0}


class Taps(NamedTuple):
    """The direct ray first. The powers add up to 1."""

    power: Array
    delay_s: Array


def taps(name: str, spread_s: float, los: bool = True) -> Taps:
    """Only the aerial presets depend on whether there is a line of sight."""
    if name in TDL:
        direct_db, delays, powers_db = TDL[name]
        power = 10 ** (np.array([-math.inf if direct_db is None else direct_db, *powers_db]) / 10)
        return Taps(power / power.sum(), np.array([0, *delays]) * spread_s)
    *_, k_db, preset_s = AERIAL[name][not los]
    delay, power_db = np.array(CDL_D)[:, :2].T
    power = 10 ** (power_db / 10)
    power[0] = power[1:].sum() * 10 ** (k_db / 10)
    power /= power.sum()
    return Taps(power, delay * ((spread_s or preset_s) / _spread(delay, power)))


def cluster_angles(name: str, los: bool, u: Array) -> Array:
    """How far each ray of an aerial preset is from the direct one, in radians.

    The rows are azimuth at the station and at the UAV, then zenith at both. K is scaled first, so
    that the spreads are the preset's. The four uniform rows `u` pair the angles at random.
    """
    table, power = np.radians(np.array(CDL_D)[:, 2:].T), taps(name, 0.0, los).power
    order = u.reshape(4, -1, CLUSTER_RAYS).argsort(axis=2)
    offsets = np.outer(RAY_OFFSETS, [1, -1]).ravel()[order]
    within = np.radians(CLUSTER_SPREADS_DEG)[:, None, None] * offsets
    angles = wrap((table[:, 1:] - table[:, :1])[:, :, None] + within).reshape(4, -1)
    weights = np.r_[power[0], np.repeat(power[1:] / CLUSTER_RAYS, CLUSTER_RAYS)]
    wanted = np.radians(np.repeat(AERIAL[name][not los][:2], 2))
    return angles * (wanted / [_spread(np.r_[0, row], weights) for row in angles])[:, None]


def _spread(values: Array, power: Array) -> float:
    return math.sqrt(power @ (values - power @ values) ** 2)
