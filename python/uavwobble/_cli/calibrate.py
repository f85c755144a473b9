"""Fit a scenario to the received power in a flight log, and save it.

It fits the level, a pattern at each end, K and the speed of the fades. Give the carrier, and the
station's place: in the log's own metres if it has them, or else from where the log starts.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._formats.scenarios.file import save_scenario
from .._model import traits
from .._model.pose.rotation import directions
from .._testbench.calibration import FLOWN_DEG, PLAIN_DEG, Calibration, Lobes, calibrate
from . import options, plots

_ERRORS = ("held_out_db", "free_space_db", "plain_db", "patterns_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="CSV, EdgeTX's CSV or .tlog")
    text = "the column of received power in dB; for a .tlog, rssi or remrssi"
    parser.add_argument("--power", metavar="NAME", help=text)
    options.add_quantity(parser, "tx_power_dbm", "what was sent, if the log is in dBm (0)", 0.0)
    text = "the fitted scenario (NAME-calibrated.json, numbered if that exists)"
    parser.add_argument("--output", type=Path, help=text)
    parser.add_argument("--json", action="store_true", help="print JSON")
    plots.add_plot_flags(parser, "NAME-calibrated.png")
    options.add_log_flags(parser)
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    scenario = options.logged_scenario(args, args.log)
    options.require_carrier(args)
    output = options.fit_path(args, f"{args.log.stem}-calibrated.json")
    reading = options.log_arguments(args)
    found = calibrate(args.log, scenario, args.power, tx_power_dbm=args.tx_power_dbm, **reading)
    save_scenario(found.scenario, output)
    results = _results(found) | {"tx_power_dbm": args.tx_power_dbm, "scenario": str(output)}
    print(options.json_text(results) if args.json else _text(results))
    plots.save_plot(args, output.stem, lambda: _figure(found))
    return 0


def _results(found: Calibration) -> dict[str, Any]:
    fit = found.scenario
    assert fit.ground is not None and fit.path_loss is not None
    uav_m, station_m = (course.position_m(found.times_s) for course in traits.courses_of(fit))
    distance_m = np.linalg.norm(uav_m - station_m, axis=0)
    return {key: getattr(found, key) for key in _ERRORS} | {
        "carrier_hz": fit.carrier_hz,
        "distance_m": [distance_m.min(), distance_m.max()],
        "height_m": [-uav_m[2].max(), -uav_m[2].min()],
        "gain_db": fit.gain_db,
        "site_error_db": fit.path_loss.site_error_db,
        "patterns": list(found.lobes),
        "k_factor_db": found.fades and 10 * math.log10(fit.k_factor),
        "scatter_radius_m": found.fades and fit.ground.scatter_radius_m,
    }


def _text(results: dict[str, Any]) -> str:
    ends = " and ".join(f"at the {end}" for end in results["patterns"])
    fades = "K = {k_factor_db:.0f} dB, scatterers within {scatter_radius_m:.3g} m of the station"
    lines = {
        "flight": "{distance_m[0]:.0f} to {distance_m[1]:.0f} m from the station, "
        f"{{height_m[0]:.0f}} to {{height_m[1]:.0f}} m up, at {results['carrier_hz'] / 1e9:g} GHz",
        "held-out error": "{held_out_db:.1f} dB RMS, where free space has {free_space_db:.1f}",
        "site's error": "{site_error_db:.1f} dB beyond the fades; the link's margin holds it",
        "patterns": ends or "none: they are no better ({patterns_db:.1f} dB RMS)",
        "level": "gain_db is {gain_db:.1f} dB; play it with --tx-power {tx_power_dbm:g}",
        "fades": "not fitted" if results["k_factor_db"] is None else fades,
        "scenario": "{scenario}",
    }
    return "\n".join(f"{name + ':':17}{text.format(**results)}" for name, text in lines.items())


def _figure(found: Calibration) -> Any:
    counts = [1, below] if (below := len(found.lobes) + bool(found.fades)) else [1]
    figure, (along, *others) = plots.new_rows(counts, (13, 4 * len(counts)))
    along.plot(found.times_s, found.measured_db, color="0.6", linewidth=0.6, label="measured")
    label = f"free space: {found.free_space_db:.1f} dB RMS"
    along.plot(found.times_s, found.free_space_predicted_db, "C1", linewidth=1, label=label)
    label = f"{'calibrated' if found.lobes else 'plain model'}: {found.held_out_db:.1f} dB RMS"
    along.plot(found.times_s, found.predicted_db, "C0", label=label)
    title = "Each tenth of the log, as predicted from the other nine"
    along.set(title=title, xlabel="time (s)", ylabel="power (dB)")
    along.legend(loc="upper center", ncol=3)
    for axis, (end, lobes) in zip(others, found.lobes.items()):
        _map(axis, end, lobes)
    if found.fades:
        lags_s, measured, fitted = found.fades
        others[-1].plot(lags_s, measured, "o", color="0.4", label="measured")
        others[-1].plot(lags_s, fitted, label="fades and a slow rest")
        others[-1].set(title="Fades", xlabel="lag (s)", ylabel="mean change of power (dB)")
        others[-1].set(xlim=(0, None), ylim=(0, 1.15 * max(*measured, *fitted)))
        others[-1].legend(loc="lower right")
    return figure


def _map(axis: Any, end: str, lobes: Lobes) -> None:
    azimuth, up = np.meshgrid(np.arange(-180, 181, 3), np.arange(-90, 91, 3))
    unit = directions(np.radians(90 + up).ravel(), np.radians(azimuth).ravel())
    gain, away = (f(unit).reshape(up.shape) for f in (lobes.gain_db, lobes.away_deg))
    most = np.abs(gain).max()
    image = axis.pcolormesh(azimuth, up, gain, cmap="RdBu_r", vmin=-most, vmax=most)
    edges_deg = [FLOWN_DEG, PLAIN_DEG, 181]
    axis.contourf(azimuth, up, away, edges_deg, colors="none", hatches=["/", "xx"])
    x, y, z = lobes.flown.T
    axis.plot(np.degrees(np.arctan2(y, x)), -np.degrees(np.arcsin(z.clip(-1, 1))), "k.", ms=2)
    axis.figure.colorbar(image, ax=axis, label="added gain (dB)")
    axis.set_title(f"At the {end}\ndots: flown; /: fading out; x: plain model", fontsize="medium")
    ahead = "north" if end == "station" else "the nose"
    axis.set(xlabel=f"azimuth from {ahead} (deg)", ylabel="elevation (deg)", ylim=(-90, 90))
    axis.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 30), xlim=(-180, 180))
