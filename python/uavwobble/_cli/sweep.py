"""`uavwobble theory --sweep`: the coherence time against one parameter."""

from __future__ import annotations

import argparse
import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.wording import naming, seconds_text, value_text
from .._formats.scenarios.fields import changed, typed_parameters, typed_value
from .._formats.scenarios.values import check_keys
from .._formats.units import quantity
from .._model.scenario import Scenario, is_papers
from ..theory._summary import summary
from . import options, plots

HELP = (
    "tabulate and plot against a scenario's key, t or threshold: a range, as in "
    "carrier=1GHz:60GHz or :60GHz:30 for 30 points; or a list, as in k_factor=1,10,100. "
    "Semicolons part the values of a vector"
)
PAPERS = "This is the paper's model. A real aircraft is far steadier: give a station or a track."
_POINTS = 12
_COLUMNS = {"coherence_time_s": "coherence time", "flight_coherence_time_s": "of the seed's flight"}


def run(scenario: Scenario, args: argparse.Namespace) -> int:
    key, values = _parsed(args.sweep)
    rows = []
    for value in values:
        asked = {"threshold": args.threshold, "t": args.t} | {key: value}
        with naming({key: "--sweep"}):
            swept = scenario if key in ("t", "threshold") else changed(scenario, {key: value})
            draw = args.seed, args.uav or 0
            found = summary(swept, asked["threshold"], asked["t"], *draw, brief=True)
        rows.append({key: value} | found)
    if args.json:
        print(options.json_text(rows))
    else:
        shown = {name: title for name, title in _COLUMNS.items() if name in rows[0]}
        lines = [[_text(row[key]), *(result_text(row, name) for name in shown)] for row in rows]
        for cells in ([key, *shown.values()], *lines):
            print("".join(f"{cell:22}  " for cell in cells).rstrip())
        if is_papers(swept):
            print(PAPERS)
    plots.save_plot(args, "uavwobble-sweep", lambda: _figure(key, rows))
    return 0


def result_text(results: dict[str, Any], key: str) -> str:
    """One of `summary`'s results. An infinite one says what it rests on."""

    def text(value: float, digits: int) -> str:
        return (
            f"{value / 1e6:.{digits}g} MHz" if key.endswith("_hz") else seconds_text(value, digits)
        )

    if not math.isinf(results[key]):
        return text(results[key], 4)
    lowest, reach = results["never_falls"][key].values()
    if math.isinf(reach):
        return "inf (the correlation stays at 1)"
    return f"inf (the correlation falls to {lowest:.3f} at its lowest, up to {text(reach, 3)})"


def _text(value: Any) -> str:
    return value_text(tuple(value) if isinstance(value, list) else value)


def _parsed(text: str) -> tuple[str, list[Any]]:
    name, equals, given = (part.strip() for part in text.partition("="))
    if not equals or not given:
        raise ValueError(f"--sweep must be like carrier=1GHz:60GHz, not {text!r:.80}")
    known = typed_parameters()
    flags = {flag: key for key, p in known.items() for flag in p.flags or options.flag_names(key)}
    key = name if name in known else flags.get("--" + name.lstrip("-").replace("_", "-"), name)
    check_keys({key: None}, [*known, "t", "threshold"], "--sweep")
    own, unit = known.get(key), "t_s" if key == "t" else key
    if own and not own.limit:
        return key, given.split(",")
    if ":" not in given:
        items = given.split(";" if own and own.count > 1 else ",")
        return key, [quantity(unit, typed_value(key, item)) for item in items]
    first, last, *more = given.split(":")
    ends = [np.array(quantity(unit, typed_value(key, end)), float) for end in (first, last)]
    count = quantity("", more[0]) if more else _POINTS
    count = checks.whole("--sweep's number of points", count, checks.Limit(2, 1000))
    if len(more) > 1 or ends[0].shape != ends[1].shape or not np.isfinite(ends).all():
        raise ValueError(f"--sweep's range must be FIRST:LAST or FIRST:LAST:POINTS, not {given!r}")
    spaced: Any = np.geomspace if _is_wide(np.array(ends)) else np.linspace
    values = spaced(*ends, count)
    rounded = np.vectorize(round if own and own.whole else lambda x: float(f"{x:.5g}"))
    return key, rounded(values).tolist()


def _is_wide(values: Any) -> bool:
    """Whether they call for a logarithmic scale."""
    return bool(values.ndim == 1 and values.min() > 0 and values.max() >= 10 * values.min())


def _figure(key: str, rows: list[dict[str, Any]]) -> Any:
    figure, axis = plots.new_figure()
    numeric = all(isinstance(row[key], int | float) and math.isfinite(row[key]) for row in rows)
    places = np.array([row[key] if numeric else _text(row[key]) for row in rows])
    plots.coherence_line(axis, places, np.array([row["coherence_time_s"] for row in rows]), "o-")
    axis.set_xlabel(key)
    if numeric and _is_wide(places):
        axis.set_xscale("log")
    return figure
