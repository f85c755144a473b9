"""Plot an antenna's pattern as it is mounted, and print its peak.

PATTERN is a name, or a file: MSI/Planet, NEC output, HFSS .ffd, or a table with a header. With
--scenario, the antennas at both ends are plotted.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.maths import decibels
from .._model.antenna.grid import mean_gain
from .._model.antenna.patterns import Antenna, pattern_of
from . import options, plots

_RANGE_DB = 40
Names = tuple[str, ...]
_TURN = np.arange(0, 360.1, 0.5)
_AZIMUTHS, _ELEVATIONS = np.arange(-180, 180.1, 0.5), np.arange(90, -90.1, -0.5)
#: At each end, the azimuths of 0, 90, 180 and 270 degrees.
_SIDES = {
    "UAV": ("forward", "right", "back", "left"),
    "station": ("north", "east", "south", "west"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pattern_given", nargs="?", metavar="PATTERN", help="short for --pattern")
    plots.add_plot_flags(parser, "pattern.png")
    parser.add_argument("--json", action="store_true", help="print JSON")
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.pattern_given and args.scenario_pattern:
        raise ValueError("give PATTERN or --pattern, not both")
    args.scenario_pattern = args.pattern_given or args.scenario_pattern
    scenario = options.scenario_from(args)
    ends = {"UAV": scenario.antenna, "station": scenario.ground and scenario.ground.antenna}
    antennas = {end: antenna for end, antenna in ends.items() if antenna}
    if not antennas:
        raise ValueError("there is no antenna: give a pattern's name or file, or a --scenario")
    found = {end: _figures(antenna) for end, antenna in antennas.items()}
    print(options.json_text(found) if args.json else "\n".join(map(_text, found, found.values())))
    plots.save_plot(args, "pattern", lambda: _figure(antennas, found))
    return 0


def _gains(antenna: Antenna, azimuth_deg: Any, elevation_deg: Any) -> dict[str, Array]:
    """The gain in all, and that of each polarisation where there is a field."""
    azimuth, up = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    (sa, se), (ca, ce) = np.sin([azimuth, up]), np.cos([azimuth, up])
    unit, pattern = np.array([ce * ca, ce * sa, -se]), pattern_of(antenna)
    gains = {"total": pattern.amplitude(unit) ** 2 if pattern else np.ones_like(up)}
    if pattern and pattern.polarised:
        field = pattern.field(unit)
        v, h = (field * [-se * ca, -se * sa, -ce]).sum(axis=0), field[1] * ca - field[0] * sa
        gains |= {"vertical": np.abs(v) ** 2, "horizontal": np.abs(h) ** 2}
        gains |= {"right-hand": abs(v + 1j * h) ** 2 / 2, "left-hand": abs(v - 1j * h) ** 2 / 2}
    return gains


def _figures(antenna: Antenna) -> dict[str, Any]:
    gains = _gains(antenna, _AZIMUTHS, _ELEVATIONS[:, None])
    total = gains["total"]
    # Of equal peaks, the one that is nearest to straight ahead.
    aside, highest = np.hypot(_AZIMUTHS, _ELEVATIONS[:, None]), total >= total.max() * (1 - 1e-6)
    peak = np.unravel_index(np.where(highest, aside, np.inf).argmin(), total.shape)
    kind = None
    if "vertical" in gains:
        right, left = (np.sqrt(gains[hand][peak]) for hand in ("right-hand", "left-hand"))
        roundness = abs(right - left) / (right + left)  # the minor axis over the major
        kind = "rhcp" if right > left else "lhcp"
        kind = kind if roundness > 0.7 else "elliptical" if roundness > 0.2 else "linear"
    return {
        "peak_dbi": float(decibels(total[peak])),
        "azimuth_deg": float(_AZIMUTHS[peak[1]]),
        "elevation_deg": float(_ELEVATIONS[peak[0]]),
        "mean_dbi": float(decibels(mean_gain(90 - _ELEVATIONS, _AZIMUTHS[:-1], total[:, :-1]))),
        "polarisation": kind,
    }


def _text(end: str, found: dict[str, Any]) -> str:
    peak, mean = (round(found[key], 2) + 0.0 for key in ("peak_dbi", "mean_dbi"))
    return (
        f"{end}: {peak:.2f} dBi at azimuth {found['azimuth_deg']:g}, elevation "
        f"{found['elevation_deg']:g} deg; {found['polarisation'] or 'unpolarised'}; "
        f"{mean:.2f} dBi over the sphere"
    )


def _figure(antennas: dict[str, Antenna], found: dict[str, dict[str, Any]]) -> Any:
    drawn, unused = plots.new_figure(size=(13, 4.4 * len(antennas)))
    unused.remove()
    cells = drawn.add_gridspec(len(antennas), 3, width_ratios=(1.7, 1, 1))
    for row, (end, antenna) in enumerate(antennas.items()):
        sides, peak = _SIDES[end], found[end]
        top = 5 * np.ceil(peak["peak_dbi"] / 5 + 0.01)
        _map(drawn.add_subplot(cells[row, 0]), antenna, end, peak, top)
        circular = peak["polarisation"] in ("rhcp", "lhcp")
        parts = ("right-hand", "left-hand") if circular else ("vertical", "horizontal")
        ahead = peak["azimuth_deg"]
        level, upright = (drawn.add_subplot(cells[row, n], projection="polar") for n in (1, 2))
        level.set(theta_offset=np.pi / 2, theta_direction=-1, title="The horizon, from above")
        _cut(level, _gains(antenna, _TURN, 0), parts, sides, top)
        named = dict(zip(range(0, 360, 90), sides))
        front, back = (named.get(a % 360, f"{a % 360:g}°") for a in (ahead, ahead + 180))
        upright.set_title("Upright, through the peak")
        _cut(upright, _gains(antenna, ahead, _TURN), parts, (front, "up", back, "down"), top)
        if peak["polarisation"]:
            level.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncol=3, fontsize="small")
    return drawn


def _map(axis: Any, antenna: Antenna, end: str, peak: dict[str, Any], top: float) -> None:
    gain = decibels(_gains(antenna, _AZIMUTHS, _ELEVATIONS[:, None])["total"])
    image = axis.imshow(gain, extent=(-180, 180, -90, 90), vmin=top - _RANGE_DB, vmax=top)
    axis.plot(peak["azimuth_deg"], peak["elevation_deg"], "r+", markersize=10, clip_on=False)
    axis.figure.colorbar(image, ax=axis, label="gain (dBi)")
    ticks = range(-180, 181, 90)
    axis.set_xticks(ticks, [f"{a}\n{_SIDES[end][a // 90]}" for a in ticks])
    axis.set_title(f"The {end}'s antenna: {peak['peak_dbi']:.1f} dBi at the cross")
    axis.set(xlabel="azimuth (deg)", ylabel="elevation (deg)", yticks=range(-90, 91, 30))
    axis.set_aspect("auto")


def _cut(axis: Any, gains: dict[str, Array], parts: Names, names: Names, top: float) -> None:
    for key, style, width in zip(("total", *parts), ("k-", "C0--", "C1--"), (2.5, 1.5, 1.5)):
        if key in gains:
            shown = np.maximum(decibels(gains[key]), top - _RANGE_DB)
            axis.plot(np.radians(_TURN), shown, style, linewidth=width, label=key)
    axis.set_thetagrids(range(0, 360, 90), names)
    axis.tick_params(axis="x", pad=9)
    rings = top - np.arange(0, _RANGE_DB, 10)
    axis.set_rgrids(rings, [f"{ring:g}" + " dBi" * int(ring == top) for ring in rings], angle=45)
    axis.set_ylim(top - _RANGE_DB, top)
    axis.grid(alpha=0.3)
