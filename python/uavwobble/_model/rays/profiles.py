"""The profiles of 3GPP TR 38.901 (7.7.1-4, 7.7.2-1 to -5, 7.5-3) and TR 36.777 (B.1.1-1, -2)."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..pose.rotation import wrap

# fmt: off
#: The direct ray's power in dB, or None; then the Rayleigh taps' normalised delays, and their dB.
TDL: dict[str, tuple[float | None, tuple[float, ...], tuple[float, ...]]] = {
    "tdl_a": (None, (
        0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
        2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586,
    ), (
        -13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
        -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7,
    )),
    "tdl_b": (None, (
        0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
        1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834,
    ), (
        0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
        -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3,
    )),
    "tdl_c": (None, (
        0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
        1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
        8.6523,
    ), (
        -4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
        -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8,
    )),
    "tdl_d": (-0.2, (
        0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525,
    ), (
        -13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7,
    )),
    "tdl_e": (-0.03, (
        0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524,
        12.0034, 20.6519,
    ), (
        -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2,
        -29.8, -29.2,
    )),
}

#: The direct ray, then the clusters: normalised delay, dB, and AOD, AOA, ZOD and ZOA in degrees.
CDL_D = (
    (0, -0.2, 0, -180, 98.5, 81.5),
    (0, -13.5, 0, -180, 98.5, 81.5),
    (0.035, -18.8, 89.2, 89.2, 85.5, 86.9),
    (0.612, -21, 89.2, 89.2, 85.5, 86.9),
    (1.363, -22.8, 89.2, 89.2, 85.5, 86.9),
    (1.405, -17.9, 13, 163, 97.5, 79.4),
    (1.804, -20.1, 13, 163, 97.5, 79.4),
    (2.596, -21.9, 13, 163, 97.5, 79.4),
    (1.775, -22.9, 34.6, -137, 98.5, 78.2),
    (4.042, -27.8, -64.5, 74.5, 88.4, 73.6),
    (7.937, -23.6, -32.9, 127.7, 91.3, 78.3),
    (9.424, -24.8, 52.6, -119.6, 103.8, 87),
    (9.708, -30, -132.1, -9.1, 80.3, 70.6),
    (12.525, -27.7, 77.2, -83.8, 86.5, 72.9),
)
CLUSTER_SPREADS_DEG = (5, 8, 3, 3)
#: A cluster's rays lie this many spreads to either side of it.
RAY_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)

#: With a line of sight, and without: the spreads of azimuth and zenith in degrees, K in dB, and the
#: delay spread in seconds.
AERIAL = {
    "rma_av": ((0.2, 0.1, 20, 10e-9), (0.5, 0.2, 10, 30e-9)),
    "uma_av": ((0.5, 0.1, 20, 10e-9), (1.0, 0.3, 10, 30e-9)),
}
# fmt: on


PROFILES = {name: name.upper().replace("_", "-") for name in TDL}
PROFILES |= {"rma_av": "RMa-AV (CDL-D)", "uma_av": "UMa-AV (CDL-D)"}
CLUSTER_RAYS = 2 * len(RAY_OFFSETS)
#: In an aerial preset, the clusters leave the station towards a bounce at this height.
BOUNCE_HEIGHT_M = {"rma_av": 0.0, "uma_av": 20.0}


class Taps(NamedTuple):
    """The direct ray first. The powers add up to 1."""

    power: Array
    delay_s: Array


@functools.lru_cache(256)
def taps(name: str, spread_s: float, los: bool = True) -> Taps:
    """Only the aerial presets depend on whether there is a line of sight. Do not write to it."""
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
