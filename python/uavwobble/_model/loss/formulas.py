"""Path loss in free space or in air, and by 3GPP TR 36.777 (annex B) and TR 38.901 (7.4).

In the formulas, h is the UAV's height, hb the station's, d the level distance and r the straight
one, all in metres, and f is the carrier in GHz.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import log10 as lg

from ..._base.checks import Array, Limit
from ..._base.parameters import Declared, parameter
from .earth import HIGHEST_GHZ, gases_db_per_km

#: The stream passes from one formula to the next within this distance of a height limit.
CROSS_FADE_M = 3.0
_LOWEST_M, _HIGHEST_M = 1.5, 300.0


class Environment(NamedTuple):
    label: str
    #: Up to this height the terrestrial formulas hold, and above the next there is always a LoS.
    low_m: float
    clear_m: float
    #: The reach of the aerial formulas.
    reach_m: float
    #: The distances over which the LoS state, and shadowing with and without a LoS, fall to 1/e.
    memory_m: tuple[float, float, float]


ENVIRONMENTS = {
    "rma_av": Environment("RMa-AV", 10.0, 40.0, 10e3, (60, 37, 120)),
    "uma_av": Environment("UMa-AV", 22.5, 100.0, 4e3, (50, 37, 50)),
    "umi_av": Environment("UMi-AV", 22.5, math.inf, 4e3, (50, 10, 13)),
}


@dataclass(frozen=True)
class PathLoss(Declared):
    """The loss between the UAV and the ground station. It scales all paths; `gain_db` adds to it.

    Without a line of sight, the direct ray is gone unless a profile keeps one. A drawn line of
    sight and shadowing are functions of the UAV's place, so they change smoothly as it flies.
    """

    # fmt: off
    model: str = parameter(
        "earth", "Path loss", "free space with gases and diffraction over the ground, free space "
        "alone, or 3GPP's rural, urban or street-level aerial cell",
        choices={"earth": "Earth", "free_space": "Free space"}
        | {key: cell.label for key, cell in ENVIRONMENTS.items()},
        flags=("--path-loss", "--path-loss-model"))
    los: bool | None = parameter(
        None, "Line of sight", "true or false forces it; None draws it with the model's chance",
        switch=True)
    shadowing: bool = parameter(
        True, "Shadowing", "draws the model's log-normal shadowing; only 3GPP has any")
    site_error_db: float = parameter(
        5.0, "Site's error", "the SD of real power about this model; only the link report adds it",
        Limit(0, 100, "dB"))
    # fmt: on


def free_space_gain(f: float, r: Array) -> Array:
    """Friis's power gain between isotropic antennas."""
    return (0.299792458 / (4 * math.pi * f * r)) ** 2


def formulas(model: str, f: float, hb: Array, h: Array, d: Array, smooth: bool = False) -> Array:
    """Five rows: the chance of a LoS, the loss in dB with and without one, and the two SDs in dB.

    `smooth` cross-fades where the formulas jump. The Earth's diffraction is not in them.
    """
    r = np.maximum(np.hypot(d, h - hb), 1.0)
    if model not in ENVIRONMENTS:
        loss = (model == "earth") * gases_db_per_km(f) * r / 1e3 - 10 * lg(free_space_gain(f, r))
        return np.array([np.ones_like(r), loss, loss, np.zeros_like(r), np.zeros_like(r)])
    limits = ENVIRONMENTS[model]
    hb, h, d = np.maximum(hb, _LOWEST_M), np.clip(h, _LOWEST_M, _HIGHEST_M), np.maximum(d, 1e-3)

    def above(excess: Array, width: float) -> Array:
        return smoothstep(excess / width) if smooth else excess > 0

    aloft, rows = above(h - limits.low_m, CROSS_FADE_M), np.zeros((5, len(r)))
    if aloft.any():
        rows += aloft * _aerial(model, f, h, d, r)
    if not np.all(aloft == 1):
        breakpoint_m = math.tau * hb * h * f / 0.3
        low = _rural(f, hb, h, d, r) if model == "rma_av" else _urban(model, f, hb, h, d, r)
        if model == "rma_av":
            low[3] += 2 * above(d - breakpoint_m, 10.0)
        rows += (1 - aloft.astype(float)) * low
    rows[0] += (1 - rows[0]) * above(h - limits.clear_m, CROSS_FADE_M)
    return rows


def smoothstep(x: Array) -> Array:
    """From 0 at x = -1 to 1 at x = 1."""
    x = np.minimum(np.maximum(x, -1), 1)
    return 0.5 + x * (0.75 - 0.25 * x * x)


def _chance(d: Array, d1: Array | float, p1: Array | float) -> Array:
    near = np.minimum(d1 / d, 1)
    return near + (1 - near) * np.exp(-d / p1)


def _at_one_metre(f: float) -> float:
    return 20 * math.log10(40 * math.pi * f / 3)


def _aerial(model: str, f: float, h: Array, d: Array, r: Array) -> Array:
    a, lh, lr, lf = _at_one_metre(f), lg(h), lg(r), 20 * math.log10(f)
    if model == "rma_av":
        d1, p1 = 1350.8 * lh - 1602, np.maximum(15021 * lh - 16053, 1000)
        los = np.maximum(23.9 - 1.8 * lh, 20) * lr + a
        nlos = np.maximum(los, -12 + (35 - 5.3 * lh) * lr + a)
        sd, sd_nlos = 4.2 * np.exp(-0.0046 * h), 6
    elif model == "uma_av":
        d1, p1 = 460 * lh - 700, np.maximum(4300 * lh - 3800, 1)
        los, nlos = 28 + 22 * lr + lf, -17.5 + (46 - 7 * lh) * lr + a
        sd, sd_nlos = 4.64 * np.exp(-0.0066 * h), 6
    else:
        d1, p1 = 294.05 * lh - 432.94, 233.98 * lh - 0.95
        los = np.maximum(a + 20 * lr, 30.9 + (22.25 - 0.5 * lh) * lr + lf)
        nlos = np.maximum(los, 32.4 + (43.2 - 7.6 * lh) * lr + lf)
        sd, sd_nlos = np.maximum(5 * np.exp(-0.01 * h), 2), 8
    return np.array([_chance(d, np.maximum(d1, 18), p1), los, nlos, sd, np.full_like(r, sd_nlos)])


def _rural(f: float, hb: Array, h: Array, d: Array, r: Array) -> Array:
    """With roofs at 5 m and streets of 20 m. Beyond the breakpoint, the caller adds to the SD."""
    roofs, street, breakpoint_m = 5.0, 20.0, math.tau * hb * h * f / 0.3

    def near(x: Array) -> Array:
        spread = (20 + 0.03 * roofs**1.72) * lg(x) - 0.044 * roofs**1.72
        return _at_one_metre(f) + spread + 0.002 * x * lg(roofs)

    los = np.where(d <= breakpoint_m, near(r), near(breakpoint_m) + 40 * lg(r / breakpoint_m))
    nlos = 161.04 - 7.1 * lg(street) + 7.5 * lg(roofs) - (24.37 - 3.7 * (roofs / hb) ** 2) * lg(hb)
    nlos = nlos + (43.42 - 3.1 * lg(hb)) * (lg(r) - 3) + 20 * lg(f)
    nlos = nlos - 3.2 * lg(11.75 * h) ** 2 + 4.97
    chance = np.minimum(np.exp((10 - d) / 1000), 1)
    return np.array([chance, los, np.maximum(los, nlos), np.full_like(r, 4), np.full_like(r, 8)])


def _urban(model: str, f: float, hb: Array, h: Array, d: Array, r: Array) -> Array:
    """With an effective environment height of 1 m."""
    breakpoint_m, lr, lf = 4 * (hb - 1) * (h - 1) * f / 0.3, lg(r), math.log10(f)
    q, near = lg(breakpoint_m**2 + (hb - h) ** 2), d <= breakpoint_m
    if model == "uma_av":
        lift = (np.maximum(h - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150)
        chance = np.minimum(_chance(d, 18, 63) * (1 + lift), 1)
        los = 28 + 20 * lf + np.where(near, 22 * lr, 40 * lr - 9 * q)
        nlos, sd = 13.54 + 39.08 * lr + 20 * lf - 0.6 * (h - 1.5), 6.0
    else:
        chance = _chance(d, 18, 36)
        los = 32.4 + 20 * lf + np.where(near, 21 * lr, 40 * lr - 9.5 * q)
        nlos, sd = 22.4 + 35.3 * lr + 21.3 * lf - 0.3 * (h - 1.5), 7.82
    return np.array([chance, los, np.maximum(los, nlos), np.full_like(r, 4), np.full_like(r, sd)])


def out_of_range(loss: PathLoss, f: float, hb: Array, h: Array, d: Array) -> Iterator[str]:
    """Each way in which these places leave the formulas' range, and what is used there."""
    if loss.model == "earth" and f > HIGHEST_GHZ:
        yield f"the absorption by gases is defined up to {HIGHEST_GHZ} GHz, whose value is used"
    gases = gases_db_per_km(f) * (loss.model != "earth")
    if np.any(gases * np.hypot(d, h - hb) >= 1000):
        yield (
            f"the path loss leaves out the air's absorption, which is {gases:.3g} dB a kilometre "
            f"at {f:g} GHz; the model earth has it"
        )
    if loss.model not in ENVIRONMENTS:
        return
    limits, rural = ENVIRONMENTS[loss.model], loss.model == "rma_av"
    low, go_on = h <= limits.low_m, "its formulas are continued"
    low_reach_m = 10e3 if rural and loss.los is not False else 5e3
    low_reach = f"10 m to {low_reach_m / 1e3:g} km, up to a height of {limits.low_m:g} m"
    top_ghz, denied = 30 if rural else 100, (loss.los is False) & (h > limits.clear_m)
    for outside, what in (
        (hb < 10, f"a station at least 10 m high; {go_on} down to 1.5 m"),
        (not 0.5 <= f <= top_ghz, f"carriers from 0.5 to {top_ghz} GHz; {go_on}"),
        (h < _LOWEST_M, f"a UAV at least {_LOWEST_M:g} m high; below, that height's law is used"),
        (h > _HIGHEST_M, f"a UAV up to {_HIGHEST_M:g} m high; above, that height's law is used"),
        (~low & (d > limits.reach_m), f"up to {limits.reach_m / 1e3:g} km; {go_on}"),
        (low & ((d < 10) | (d > low_reach_m)), f"{low_reach}; {go_on}"),
        (denied, f"a line of sight above {limits.clear_m:g} m; without one, {go_on}"),
    ):
        if np.count_nonzero(outside):
            yield f"{limits.label} is defined for {what}"
