"""What all plots share. They need no display."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import theory
from .._estimator import Estimate
from .._formats.files import unused_name, whole_file
from .._model.scenario import Scenario
from .._optional import require


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """A figure and its axes, as from `pyplot.subplots`."""
    figures = require("matplotlib.figure", "matplotlib", "Plotting")
    figure = figures.Figure(figsize=size, dpi=110, layout="constrained")
    axes = figure.subplots(rows, columns)
    for axis in np.ravel(axes):
        axis.grid(alpha=0.3)
    return figure, axes


def new_rows(counts: list[int], size: tuple[float, float]) -> Any:
    """A figure with so many axes in each row, and those axes as one list."""
    figure, _ = new_figure(size=size)
    figure.clear()
    rows = np.ravel(figure.subfigures(len(counts)))
    axes = [axis for row, count in zip(rows, counts) for axis in np.ravel(row.subplots(1, count))]
    for axis in axes:
        axis.grid(alpha=0.3)
    return figure, axes


def save_figure(figure: Any, path: Path) -> None:
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix[1:] or "png")


def acf_axes(axis: Any, title: str, max_lag_s: float, threshold: float = 0.5) -> None:
    axis.axhline(threshold, color="gray", linestyle=":", linewidth=1)
    axis.set(title=title, xlabel="lag (ms)", ylabel="|ACF|")
    axis.set(xlim=(0, max_lag_s * 1e3), ylim=(0, 1.05))


def coherence_line(axis: Any, places: Any, seconds: Any, style: str = "-", **more: Any) -> None:
    """Coherence times. Infinite ones are triangles at the top."""
    finite = np.isfinite(seconds)
    (line,) = axis.plot(places, np.where(finite, seconds * 1e3, np.nan), style, **more)
    axis.set_ylabel("coherence time (ms)" + "; ▲ is infinite" * (not finite.all()))
    if finite.any() and seconds[finite].max() > 10 * seconds[finite].min():
        axis.set_yscale("log")
        axis.yaxis.set_major_formatter("{x:g}")
    elif finite.any() and axis.get_yscale() == "linear":
        axis.set_ylim(0, max(axis.get_ylim()[1], 1200 * seconds[finite].max()))
    top, of_height = np.full(np.count_nonzero(~finite), 0.98), axis.get_xaxis_transform()
    axis.plot(places[~finite], top, "^", color=line.get_color(), transform=of_height)


def theory_and_points(
    axis: Any, scenario: Scenario, found: Estimate, label: str, t: float = 0, span: float = 0
) -> Any:
    """Theory as a line, and an estimate as points with their standard errors."""
    lags = np.linspace(0, span or found.lags_s[-1], 400)
    (line,) = axis.plot(lags * 1e3, np.abs(theory.acf(scenario, lags, t)), label=label)
    count = max(round(30 * found.lags_s[-1] / lags[-1]), 12)
    at = np.searchsorted(found.lags_s, np.linspace(0, 0.999 * found.lags_s[-1], count))
    points = found.lags_s[at] * 1e3, np.abs(found.acf[at]), found.acf_error[at]
    return axis.errorbar(*points, fmt="o", color=line.get_color(), markersize=3, capsize=2)


def add_plot_flags(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_mutually_exclusive_group()
    text = f"where the plot goes ({default}, numbered if that exists)"
    group.add_argument("--plot", type=Path, metavar="FILE", help=text)
    group.add_argument("--no-plot", action="store_true", help="make no plot")


def save_plot(args: argparse.Namespace, stem: str, draw: Callable[[], Any]) -> None:
    """For a plot that comes beside a printed result, which stands without matplotlib.

    Unless the user names it, it is `stem`.png, and replaces no file.
    """
    if args.no_plot:
        return
    try:
        save_figure(draw(), path := args.plot or unused_name(Path(f"{stem}.png")))
    except ImportError as error:
        warnings.warn(str(error), stacklevel=1)
    else:
        print(f"plot: {path}", file=sys.stderr)
