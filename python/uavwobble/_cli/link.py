"""Find where a link drops: the SNR along a flight, its outages and its fade margin.

FILE is a scenario, a mission or a flight log. A mission or a log replaces the flight of --scenario.
The SNR is that of the stream's own channel, over many seeds. The Earth is smooth, unless --terrain
gives its hills. Outages and margins also hold a real site's error: 5 dB, or what `calibrate`
found.
"""

from __future__ import annotations

import argparse
import csv
import math
import sys
import warnings
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.parameters import AUTO
from .._base.wording import seconds_text
from .._formats.files import check_output, whole_file
from .._formats.flight_logs.log import Log
from .._formats.missions import is_mission
from .._formats.path_reader import ENDINGS
from .._formats.scenarios.fields import changed, typed_value
from .._formats.scenarios.values import check_keys, names
from .._model import traits
from .._model.antenna.patterns import Antenna
from .._model.ground import origin_deg, station_offset_m
from .._model.loss.earth import RADIUS_M
from .._model.loss.formulas import ENVIRONMENTS
from .._model.pose.geodesy import to_degrees
from .._model.pose.track import marks_of
from .._model.pose.wobble import Recorded
from .._model.scenario import Scenario, surface_of
from .._model.terrain import Surface, floor_m
from .._testbench.link_report import FlightPart, LinkReport, link_report
from .._testbench.received import with_loss
from ..theory._budget import snr_less_gain_db
from . import options, plots
from .options import Progress

_RADIO = ("tx_power_dbm", "bandwidth_hz", "noise_figure_db", "interference_dbm")
_ASKED = ("required_snr_db", "availability", "duration_s", "step_s", "draws")
_FIGURES = ("fade_margin_db", "available_snr_db", "min_coherence_time_s")
_MEASURED = ("measured_offset_db", "measured_sd_db", "measured_shift_db", "measured_under_margin")
_SCENARIO_FILES = (".yaml", ".yml", ".json", ".sigmf-meta", *ENDINGS)
#: A log that is further than this from the prediction is taken not to be in dBm, and is shifted.
_SAME_SCALE_DB = 15.0
#: A mean SNR under the required one, within the fade margin of it, 10 dB more, and beyond that.
_GRADES = ("down", "ff0000ff"), ("marginal", "ff0099ff"), ("up", "ff00ffff"), ("strong", "ff00c000")
_EARTH, _SIDE_POINTS, _MOST_NAMED = "#b8a27a", 120, 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = options.add_quantity
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE")
    add(parser, "tx_power_dbm", "transmit power", required=True)
    add(parser, "bandwidth_hz", "the signal's bandwidth", required=True)
    add(parser, "noise_figure_db", "the receiver's noise figure", required=True)
    add(parser, "required_snr_db", "under this, the link is down (10)", 10.0)
    add(parser, "availability", "the share of the time to be up (0.99)", 0.99, metavar="SHARE")
    add(parser, "duration_s", "how much of the flight (one round, or 60 s)")
    add(parser, "step_s", "between two instants (a 3,000th of the flight)")
    add(parser, "draws", "how many seeds are flown (100, or 1,000 for a hover)", metavar="N")
    add(parser, "seed", "the first of them (0)", 0, metavar="N")
    add(parser, "interference_dbm", "the power of other signals in the band, at the receiver")
    text = "one more, for selection diversity: how it differs, as in 'axis=0,1,0 position_m=0,1,0'"
    for flag in ("--add-antenna", "--add-ground-antenna"):
        parser.add_argument(flag, action="append", metavar="KEYS", help=text)
    parser.add_argument("--kml", type=Path, metavar="FILE", help="write the route for Google Earth")
    text = "lay the log's received power over the prediction; its column, if that is not found"
    parser.add_argument("--measured", dest="power", nargs="?", const="", metavar="NAME", help=text)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV: the flight, then each outage")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    plots.add_plot_flags(parser, "uavwobble-link.png")
    options.add_log_flags(parser)
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    scenario, measured = _flight(args)
    scenario, start = with_loss(scenario), scenario.uav_position_m
    options.require_carrier(args)
    if args.file not in (None, args.scenario) and not args.scenario_uav_position_m and any(start):
        warnings.warn(f"{args.file} starts at the scenario's uav_position_m {start}", stacklevel=1)
    for path in filter(None, (args.plot, args.kml)):
        check_output(path)
    if args.kml and not origin_deg(scenario.ground, scenario.track):
        raise ValueError("--kml needs the flight's place on Earth: give --ground-location")
    if args.kml and args.plot and args.kml.resolve() == args.plot.resolve():
        raise ValueError(f"the plot would replace {args.kml}: name them apart")
    asked = {key: getattr(args, key) for key in (*_RADIO, "seed", *_ASKED)}
    if args.add_antenna:
        asked["antennas"] = [s.antenna or Antenna() for s in _added(scenario, "", args.add_antenna)]
    if args.add_ground_antenna:
        links = _added(scenario, "ground_antenna_", args.add_ground_antenna)
        asked["ground_antennas"] = [link.ground and link.ground.antenna for link in links]
    with Progress("link", quiet=args.quiet) as bar:
        report = link_report(scenario, **asked, uav=args.uav or 0, progress=bar.show)
    figures = {key: getattr(report, key) for key in _FIGURES}
    if measured is not None:
        measured, compared = _compared(measured, report, args)
        figures |= compared
    flight, outages = asdict(report.flight), [*map(asdict, report.outages)]
    if args.json:
        print(options.json_text(figures | {"flight": flight, "outages": outages}))
    elif args.csv:
        table = csv.DictWriter(sys.stdout, ["part", *flight, *figures], lineterminator="\n")
        table.writeheader()
        whole = {"part": "flight"} | flight | figures
        for row in (whole, *({"part": "outage"} | part for part in outages)):
            table.writerow({key: value for key, value in row.items() if value == value})
    else:
        _print(scenario, report, figures, args)
    if args.kml:
        with whole_file(args.kml) as draft:
            draft.write_text(_kml(scenario, report, args.required_snr_db), encoding="utf-8")
    draw = partial(_figure, scenario, report, measured, figures.get("measured_shift_db", 0.0), args)
    plots.save_plot(args, "uavwobble-link", draw)
    return 0


def _added(scenario: Scenario, prefix: str, texts: list[str]) -> list[Scenario]:
    """The scenario, and one more for each text of key=value words that change an antenna."""
    links = [scenario]
    for text in texts:
        given = dict(word.partition("=")[::2] for word in text.split())
        check_keys(given, names(Antenna), "an added antenna")
        values = {prefix + key: typed_value(prefix + key, x) for key, x in given.items()}
        links.append(changed(scenario, values))
    return links


def _compared(
    measured: Array, report: LinkReport, args: argparse.Namespace
) -> tuple[Array, dict[str, float]]:
    """The log's times and SNRs, and how they lie against the prediction."""
    times, power_dbm = measured[:, measured[0] <= report.times_s[-1] + 1e-6]
    if not times.size:
        raise ValueError("the log has no received power within --duration")
    snr_db = power_dbm + snr_less_gain_db(0, *(getattr(args, key) for key in _RADIO[1:]))
    errors = snr_db - np.interp(times, report.times_s, np.median(report.snr_db, axis=0))
    shift = -errors.mean() if abs(errors.mean()) > _SAME_SCALE_DB else 0.0
    lowest = np.interp(times, report.times_s, report.mean_snr_db) - report.fade_margin_db
    figures = errors.mean(), errors.std(), shift, np.mean(snr_db + shift < lowest)
    return np.array([times, snr_db + shift]), dict(zip(_MEASURED, figures))


def _flight(args: argparse.Namespace) -> tuple[Scenario, Array | None]:
    """The scenario, and the times and powers of --measured."""
    file = args.file
    if file and not is_mission(file) and file.suffix.lower() not in _SCENARIO_FILES:
        scenario, asked = options.logged_scenario(args, file), options.log_options(args)
        if args.power is None:
            return scenario, None
        log = Log(file, asked._replace(angles=False, power=args.power))
        return scenario, np.array(log.power(args.start_s, args.end_s))
    for key in ("power", *options.LOG_FLAGS):
        if getattr(args, key) is not None:
            raise ValueError(f"{args.flags[key]} needs a flight log as FILE")
    if not (file and is_mission(file)):
        if file and args.scenario:
            raise ValueError(f"{file} is a scenario, so leave --scenario out")
        args.scenario = file or args.scenario
        return options.scenario_from(args), None
    args.scenario_track_path = str(file)
    scenario = options.scenario_from(args)
    logged = isinstance(scenario.wobble, Recorded) and args.scenario_path is None
    return replace(scenario, wobble=AUTO) if logged else scenario, None


def _title(scenario: Scenario, args: argparse.Namespace) -> str:
    """A gain may be a calibration's, and then the level is no longer that of the model."""
    model = scenario.path_loss.model if scenario.path_loss else ""
    gain = f" with a gain of {scenario.gain_db:.1f} dB" * bool(scenario.gain_db)
    others = f", against {args.interference_dbm} dBm" * (args.interference_dbm is not None)
    return (
        f"{args.tx_power_dbm:g} dBm{gain} in {args.bandwidth_hz / 1e6:g} MHz at "
        f"{scenario.carrier_hz / 1e9:g} GHz, {(model.replace('_s', ' s') + ', ') * (not gain)}"
        f"{scenario.wobble.name} wobble{others}\n{_ground(model, surface_of(scenario))}"
    )


def _ground(model: str, surface: Surface | None) -> str:
    if model in ENVIRONMENTS:
        return "Ground: 3GPP's typical cell, without this site's hills, buildings and trees."
    if model != "earth":
        return "Ground: none that blocks. The horizon, hills, buildings and trees are not in it."
    if not surface:
        return "Ground: a smooth Earth. Hills (--terrain), buildings and trees are not in it."
    name = Path(surface.terrain.path).name
    return f"Ground: the terrain of {name}. Buildings and trees are not in it."


def _point(part: FlightPart) -> str:
    text = (
        f"{part.snr_db:.1f} dB at {part.time_s:.1f} s, {part.distance_m:.0f} m away (north "
        f"{round(part.north_m)}, east {round(part.east_m)}, {round(part.height_m)} m up"
    ) + f", {round(part.height_m - part.terrain_m)} m over the ground" * bool(part.terrain_m)
    known = not math.isnan(part.latitude_deg)
    return text + f"; {part.latitude_deg:.5f}, {part.longitude_deg:.5f}" * known + ")"


def _print(
    scenario: Scenario, report: LinkReport, figures: dict[str, float], args: argparse.Namespace
) -> None:
    share, whole = f"{100 * args.availability:g} %", report.flight
    down_percent = round(100 * whole.outage, 4)  # a normal error's tail never reaches 0
    coherence = seconds_text(report.min_coherence_time_s, 3)
    coherence += ", or beyond the next turn" * math.isinf(report.min_coherence_time_s)
    loss = scenario.path_loss
    held = f"with a site's error of {loss and loss.site_error_db:.1f} dB RMS"
    kind = "the log's" if traits.replays_a_log(scenario) else "shortest"
    lines = {
        "lowest mean SNR": _point(whole),
        f"under {args.required_snr_db:g} dB": f"{down_percent:.3g} % of {whole.end_s:.4g} s",
        f"SNR for {share}": f"{report.available_snr_db:.1f} dB",
        f"fade margin for {share}": f"{report.fade_margin_db:.1f} dB, {held}",
        f"{kind} coherence time": coherence,
    }
    if "measured_sd_db" in figures:
        offset, sd, shift, under = (figures[key] for key in _MEASURED)
        lines["measured"] = f"{offset:+.1f} dB from the prediction, with an SD of {sd:.1f} dB"
        lines["readings under the margin"] = f"{100 * under:.1f} %" + ", once shifted" * bool(shift)
    print(_title(scenario, args))
    for label, text in lines.items():
        print(f"  {label + ':':27}{text}")
    none = "" if report.outages else " none"
    print(f"Stretches that are up for less than {share} of the time:{none}")
    for part in report.outages:
        span = f"{part.start_s:.1f} to {part.end_s:.1f} s:"
        print(f"  {span:20}{100 * part.outage:5.1f} % down; lowest {_point(part)}")
        where = f"waypoints {part.from_waypoint} to {part.to_waypoint}; "
        cure = f"{part.climb_m:g} m higher" if part.climb_m > 0 else "no climb of up to 1 km"
        print(f"{'':22}{where * (part.to_waypoint is not None)}{cure} clears it")


def _kml(scenario: Scenario, report: LinkReport, required_db: float) -> str:
    """A line for each stretch of one colour. Colours are opacity, blue, green and red."""
    surface, origin = surface_of(scenario), origin_deg(scenario.ground, scenario.track)
    assert origin is not None
    points = to_degrees(report.position_m - [0, 0, surface.datum_m if surface else 0], origin)
    edges = required_db + np.cumsum([0, max(report.fade_margin_db, 0), 10])
    grades, lines = np.digitize(report.mean_snr_db[:-1], edges), []
    for run in np.split(np.arange(len(grades)), np.flatnonzero(np.diff(grades)) + 1):
        (name, colour), snr_db = _GRADES[grades[run[0]]], report.mean_snr_db[run]
        places = " ".join(f"{e:.7f},{n:.7f},{h:.1f}" for n, e, h in points[run[0] : run[-1] + 2])
        lines.append(
            f"<Placemark><name>{name}: {snr_db.min():.0f} to {snr_db.max():.0f} dB</name>"
            f"<Style><LineStyle><color>{colour}</color><width>4</width></LineStyle></Style>"
            f"<LineString><altitudeMode>{'absolute' if surface else 'relativeToGround'}"
            f"</altitudeMode><coordinates>{places}</coordinates></LineString></Placemark>\n"
        )
    space = "http://www.opengis.net/kml/2.2"
    return f'<kml xmlns="{space}"><Document>\n{"".join(lines)}</Document></kml>\n'


def _figure(
    scenario: Scenario,
    report: LinkReport,
    measured: Array | None,
    shift: float,
    args: argparse.Namespace,
) -> Any:
    figure, (route, shares, along, below, path) = plots.new_rows([2, 1, 2], (12, 12))
    figure.suptitle(_title(scenario, args))
    times, mean, required = report.times_s, report.mean_snr_db, args.required_snr_db
    north, east, _ = report.position_m.T
    out = np.zeros(len(times), bool)
    for number, part in enumerate(report.outages):
        out |= (times >= part.start_s) & (times <= part.end_s)
        for axis, label in (along, None if number else "outage"), (below, None):
            axis.axvspan(part.start_s, part.end_s, color="red", alpha=0.12, lw=0, label=label)
    if out.any():
        route.scatter(east[out], north[out], 70, "salmon", linewidths=0, label="outage")
    order = np.argsort(-mean)  # where the route crosses itself, the worse pass shows
    top = max(np.quantile(mean, 0.9), mean.min() + 1)
    dots = route.scatter(east[order], north[order], 12, mean[order], linewidths=0, vmax=top)
    figure.colorbar(dots, ax=route, label="mean SNR (dB)", extend="max")
    station = traits.courses_of(scenario)[1].position_m(times)
    route.plot(station[1], station[0], "k-^", markevery=[0], linewidth=0.7, label="station")
    route.plot(report.flight.east_m, report.flight.north_m, "rx", ms=11, mew=2, label="lowest")
    route.set(title="From above", xlabel="east (m)", ylabel="north (m)")
    route.set_aspect("equal", "datalim")
    _draw_ground(scenario, report, route, below, path)

    along.plot(times, report.snr_db[0], color="0.65", linewidth=0.5, label=f"seed {args.seed}")
    label = "with fades and the site's error"
    levels = np.geomspace(np.clip(10 / report.snr_db.size, 1e-4, 0.1), 1, 300)
    shares.semilogy(np.quantile(report.site_snr_db, levels), 100 * levels, "0.4", label=label)
    shares.semilogy(np.quantile(mean, levels), 100 * levels, "C0", label="mean")
    if measured is not None:
        label = "measured" + f", shifted by {shift:+.1f} dB" * bool(shift)
        along.plot(*measured, "C1", linewidth=0.6, label=label)
        ranks = 100 * np.arange(1, measured.shape[1] + 1) / measured.shape[1]
        shares.semilogy(np.sort(measured[1]), ranks, "C1", label=label)
    along.plot(times, mean, "C0", label=f"mean of {len(report.snr_db)} seeds")
    along.plot(times, mean - report.fade_margin_db, "C0:", linewidth=1, label="less the margin")
    along.axhline(required, color="red", linestyle="--", linewidth=1, label="required")
    along.set(title="Along the flight", xlabel="time (s)", ylabel="SNR (dB)", xlim=times[[0, -1]])
    top = max(np.quantile(mean, 0.85), required) + 5  # a take-off beside the station is far above
    bottom = min(mean.min() - report.fade_margin_db, required) - 10
    along.set_ylim(bottom, top + 0.1 * (top - bottom))
    shares.set_xlim(None, top)
    shares.axvline(required, color="red", linestyle="--", linewidth=1)
    shares.plot(
        report.available_snr_db,
        100 * (1 - args.availability),
        "ko",
        label="SNR at the availability",
    )
    shares.set(title="Distribution", xlabel="SNR (dB)", ylabel="time under that SNR (%)")
    shares.yaxis.set_major_formatter("{x:g}")
    route.legend()
    shares.legend(loc="lower right")
    along.legend(loc="upper center", ncol=6)
    return figure


def _draw_ground(scenario: Scenario, report: LinkReport, route: Any, below: Any, path: Any) -> None:
    """The hills on the map, the ground under the route, and the path to the worst point."""
    assert scenario.ground is not None
    surface, times, worst = surface_of(scenario), report.times_s, report.flight
    if surface:
        box = np.array([route.get_xlim(), route.get_ylim()])
        side = np.linspace(-0.55, 0.55, _SIDE_POINTS) * np.ptp(box, axis=1).max()
        east, north = np.meshgrid(*(middle + side for middle in box.mean(axis=1)))
        heights = surface.height_m(np.array([north, east, 0 * east]).reshape(3, -1))
        heights = heights.reshape(east.shape)
        route.contourf(east, north, heights, 12, cmap="Greys", alpha=0.45, zorder=0)
    marks = marks_of(scenario.track)
    places = report.position_m[:, 1::-1].round(-1)  # of items at one place, the first is named
    named = {tuple(places[times.searchsorted(t)]): n for t, n in marks[::-1] if t <= times[-1]}
    for place, number in named.items() if len(named) <= _MOST_NAMED else ():
        route.annotate(number, place, (5, 5), textcoords="offset points")
    below.plot(times, -report.position_m[:, 2], "C0")
    below.set(title="Under the route", xlabel="time (s)", xlim=times[[0, -1]])

    station_m = traits.courses_of(scenario)[1].position_m(np.array([worst.time_s]))[:, 0]
    uav_m = worst.north_m, worst.east_m, -worst.height_m
    ends = station_m + station_offset_m(scenario.ground), uav_m
    line, x = np.linspace(*ends, 500).T, np.linspace(0, 1, 500)
    way_m, ray_m = x * math.dist(ends[0][:2], ends[1][:2]), -line[2]
    ground_m = floor_m(surface, line) + way_m * way_m[::-1] / (2 * RADIUS_M)
    zone_m = np.sqrt(scenario.wavelength_m * worst.distance_m * x * (1 - x))
    path.plot(way_m, ray_m, "C0", label="direct ray")
    path.fill_between(way_m, ray_m - zone_m, ray_m + zone_m, alpha=0.25, label="first Fresnel zone")
    path.set(title="The path at the lowest SNR, on a curved Earth", xlabel="from the station (m)")
    path.legend()
    for axis, along, heights in (below, times, report.terrain_m), (path, way_m, ground_m):
        floor = min(heights.min() - 0.1 * np.ptp(axis.get_ylim()), axis.get_ylim()[0])
        axis.fill_between(along, floor, heights, color=_EARTH, lw=0, zorder=0)
        axis.set(ylabel="height over the origin (m)", ylim=(floor, None))
