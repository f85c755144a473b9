"""Reproduce the paper's figures: theory as lines, samples streamed through the blocks as points.

Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the Air-to-Ground Wireless Channel",
arXiv:2004.02771.
"""

from __future__ import annotations

import argparse
import csv
import sys
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import theory
from .._base import checks
from .._base.wording import seconds_text
from .._estimator import Estimate
from .._formats.files import unused_name
from .._model.pose.wobble import Sinusoidal, Wiener
from .._model.scenario import Scenario
from . import demo, options, plots
from .options import Progress


class Case(NamedTuple):
    label: str
    scenario: Scenario
    published_s: float | None = None
    t: float = 0.0
    #: Where the figure's span is too coarse for this curve.
    max_lag_s: float | None = None


_FIG2 = [
    Case("Wiener", Scenario(wobble=Wiener()), 642e-6, max_lag_s=0.005),
    Case("sinusoidal, t = 0", Scenario(), 5.18e-3),
    Case("sinusoidal, t = 20 ms", Scenario(), t=0.02),
    Case("sinusoidal, t = 40 ms", Scenario(), t=0.04),
]
_FIG3 = [
    Case("2.4 GHz", Scenario(2.4e9), inf),
    Case("6 GHz", Scenario(), 5.18e-3),
    Case("30 GHz", Scenario(30e9, num_scatterers=10), 0.97e-3, max_lag_s=0.01),
]
_FIG4 = [
    Case(f"{degrees} deg", Scenario(2.4e9, Sinusoidal(degrees)), published)
    for degrees, published in ((5, inf), (7, 12.26e-3), (10, 6.74e-3))
]
#: A file's name, with the figure's title, longest lag and curves.
_FIGURES = {
    "fig2": ("Fig. 2: the two processes, 6 GHz", 0.03, _FIG2),
    "fig3": ("Fig. 3: carriers, sinusoidal wobble of 5°", 0.04, _FIG3),
    "fig4": ("Fig. 4: largest pitch, sinusoidal wobble at 2.4 GHz", 0.04, _FIG4),
}
_SWARM = [
    Case("UAV 0: sinusoidal 5 deg", Scenario()),
    Case("UAV 1: sinusoidal 10 deg", Scenario(wobble=Sinusoidal(10), los_aod_deg=40)),
    Case("UAV 2: Wiener", Scenario(wobble=Wiener(), los_aod_deg=60)),
]
_SWARM_LAG_S = 0.015


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "folder for the figures (uavwobble-paper, numbered if that exists)"
    parser.add_argument("--output", type=Path, help=text)
    parser.add_argument("--epochs", type=int, default=5000, help="draws for each curve (5000)")
    options.add_quantity(parser, "seed", "names the draws (0)", 0, metavar="N")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="print the table as CSV")
    form.add_argument("--json", action="store_true", help="print the table as JSON")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> int:
    epochs = checks.whole("epochs", args.epochs, checks.Limit(100, 1e7))
    seed = checks.whole("seed", args.seed, checks.Limit(0, 2**63))
    args.output = args.output or unused_name(Path("uavwobble-paper"))
    args.output.mkdir(parents=True, exist_ok=True)
    rows: list[dict[str, Any]] = []
    steps = sum(len(curves) for *_, curves in _FIGURES.values()) + len(_SWARM) + 2
    with Progress("streaming", steps, args.quiet) as progress:
        for name, (title, span, curves) in _FIGURES.items():
            figure, axis = plots.new_figure()
            for curve in curves:
                lag = curve.max_lag_s or span
                found = demo.by_epochs(curve.scenario, lag, epochs, seed + len(rows), curve.t)
                plots.theory_and_points(axis, curve.scenario, found, curve.label, curve.t, span)
                rows.append(_row(name, curve, found))
                progress.update()
            plots.acf_axes(axis, title, span)
            axis.legend(loc="upper right" if name == "fig2" else "best")
            plots.save_figure(figure, args.output / f"{name}.png")
        scenarios = [curve.scenario for curve in _SWARM]
        estimator = demo.swarm_by_epochs(scenarios, _SWARM_LAG_S, epochs, seed + len(rows))
        rows += [_row("swarm", *pair) for pair in zip(_SWARM, estimator.estimates())]
        plots.save_figure(_swarm_figure(estimator, epochs), args.output / "swarm.png")
        progress.update(len(_SWARM))
        for name, draw in (("against-t", _against_t), ("against-k", _against_k)):
            plots.save_figure(draw(), args.output / f"{name}.png")
            progress.update()
    _print(rows, args)
    print(f"figures are in {args.output}", file=sys.stderr)
    return 0


def _row(figure: str, curve: Case, found: Estimate) -> dict[str, Any]:
    return {
        "figure": figure,
        "curve": curve.label,
        "published_s": curve.published_s,
        "computed_s": theory.coherence_time(curve.scenario, t=curve.t),
        "measured_s": found.coherence_time_s,
        "error_s": found.error_s if found.status == "ok" else None,
    }


def _print(rows: list[dict[str, Any]], args: argparse.Namespace) -> None:
    if args.json:
        print(options.json_text(rows))
    elif args.csv:
        table = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    else:
        print(f"{'figure':8}{'curve':27}{'published':12}{'computed':12}{'measured':12}+-")
        for row in rows:
            figure, curve, *times = row.values()
            texts = ["" if s is None else seconds_text(s, n) for s, n in zip(times, (4, 4, 4, 2))]
            print(f"{figure:8}{curve:27}{''.join(f'{text:12}' for text in texts)}".rstrip())


def _swarm_figure(estimator: Any, epochs: int) -> Any:
    figure, (axis, heat) = plots.new_figure(1, 2, (10.5, 4.2))
    for curve, found in zip(_SWARM, estimator.estimates()):
        plots.theory_and_points(axis, curve.scenario, found, curve.label)
    sizes = np.abs(estimator.matrix())
    between = sizes[~np.eye(len(sizes), dtype=bool)].max(axis=0)
    axis.plot(estimator.lags_s() * 1e3, between, "k", linewidth=1, label="largest between UAVs")
    plots.acf_axes(axis, f"Three UAVs at 6 GHz, {epochs} epochs", _SWARM_LAG_S)
    axis.legend()
    peaks = sizes.max(axis=2)
    heat.imshow(peaks, vmin=0, vmax=1, cmap="Blues")
    for (i, k), value in np.ndenumerate(peaks):
        heat.text(k, i, f"{value:.3f}", ha="center", color="w" if value > 0.5 else "k")
    ticks = range(len(peaks))
    heat.set(title="Largest |R| over all lags", xticks=ticks, yticks=ticks, xlabel="UAV k")
    heat.set_ylabel("UAV i")
    heat.grid(False)
    return figure


def _against_t() -> Any:
    figure, axis = plots.new_figure()
    instants = np.linspace(0, 0.06, 121)
    for carrier, degrees in ((2.4e9, 5), (2.4e9, 10), (6e9, 5)):
        scenario = Scenario(carrier, Sinusoidal(degrees))
        times = np.array([theory.coherence_time(scenario, t=t) for t in instants])
        axis.plot(instants * 1e3, times * 1e3, label=f"{carrier / 1e9:g} GHz, {degrees}°")
    title = "Coherence time against t (no line: infinite)"
    axis.set(title=title, xlabel="t (ms)", ylabel="coherence time (ms)", xlim=(0, 60), ylim=(0, 45))
    axis.legend()
    return figure


def _against_k() -> Any:
    figure, axis = plots.new_figure()
    levels_db = np.linspace(-20, 30, 26)
    for degrees in (0, 20, 45, 60, 70):
        base = Scenario(wobble=Wiener(), los_aod_deg=degrees)
        times = [theory.coherence_time(replace(base, k_factor=10 ** (k / 10))) for k in levels_db]
        axis.semilogy(levels_db, np.array(times) * 1e3, label=f"{degrees}°")
    title = "Coherence time against K, Wiener wobble at 6 GHz"
    axis.set(title=title, xlabel="K (dB)", ylabel="coherence time (ms)", xlim=(-20, 30))
    axis.set_yticks([0.5, 1, 2, 5], ["0.5", "1", "2", "5"])
    axis.tick_params(axis="y", which="minor", labelleft=False)
    figure.legend(title="line of sight", loc="center right", bbox_to_anchor=(0.98, 0.74), ncol=3)
    return figure
