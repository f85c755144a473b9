"""Print a scenario's coherence time from theory. Without flags it is the paper's scenario.

With a ground station it adds the link budget, and --tx-power brings the default path loss. A UAV on
a track, or one that flies past a station, gets a plot of its flight.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from .. import theory
from .._base import checks
from .._model import traits
from .._model.clearance import while_valid
from .._model.scenario import Scenario, is_papers
from ..theory._budget import with_path_loss
from ..theory._ensemble import lasting_curve
from ..theory._summary import summary
from . import options, plots, sweep

_STEADY_S = 60.0
_INSTANTS = 40


def figure(
    swarm: dict[int, Scenario], duration_s: float | None, threshold: float, seed: int
) -> Any:
    drawn, ((above, loss), (doppler, coherence)) = plots.new_figure(2, 2, (11, 7))
    for uav, scenario in swarm.items():
        course, *stations = courses = traits.courses_of(scenario)
        span = max((c.plan.track.duration_s for c in courses if c.plan.track), default=_STEADY_S)
        if duration_s is not None:
            span = checks.number("duration_s", duration_s, checks.Limit(1e-6, 1e6, "s"))
        times = while_valid(course.plan, scenario.ground, np.linspace(0, span, 600))
        north, east, _ = course.position_m(times)
        name = f"UAV {uav}" if len(swarm) > 1 else "UAV"
        (line,) = above.plot(east, north, "-o", markevery=[0], label=f"{name}, from the dot")
        colour = line.get_color()
        for station in stations:
            first = "station" not in above.get_legend_handles_labels()[1]
            north, east, _ = station.position_m(times)
            label = "station" if first else None
            above.plot(east, north, "k^" + "--" * station.travels, markevery=[0], label=label)
        budget = theory.link_budget(scenario, times, seed=seed, uav=uav)
        loss.plot(times, np.round(-budget.gain_db, 6), color=colour)
        loss.plot(times, budget.path_loss_db, ":", color=colour)
        doppler.plot(times, budget.doppler_hz, color=colour)
        instants = times[np.linspace(0, len(times) - 1, _INSTANTS).astype(int)]
        asked = instants[:1] if traits.replays_a_log(scenario) else instants
        falls = [lasting_curve(scenario, t).first_fall(threshold) for t in asked]
        local = np.resize(falls, _INSTANTS)
        plots.coherence_line(coherence, instants, local, color=colour)
    above.set(title="From above", xlabel="east (m)", ylabel="north (m)")
    above.set_aspect("equal", "datalim")
    above.legend()
    loss.set(title="Loss in all; dotted is the path loss alone", ylabel="loss (dB)")
    doppler.set(title="Doppler shift of the direct ray", ylabel="shift (Hz)")
    logs = any(map(traits.replays_a_log, swarm.values()))
    coherence.set_title("Coherence time " + ("over the whole log" if logs else "at each instant"))
    if not logs:
        coherence.set_ylabel(coherence.get_ylabel().replace("is infinite", "outlasts the course"))
    for axis in (loss, doppler, coherence):
        axis.set_xlabel("time (s)")
    return drawn


_LABELS = {
    "coherence_time_s": "coherence time at t = {t}",
    "wobble_coherence_time_s": "  with wobble alone",
    "drift_coherence_time_s": "  with drift alone",
    "min_coherence_time_s": "shortest over all t",
    "los_coherence_time_s": "line of sight alone, closed form",
    "flight_coherence_time_s": "time average of the flight of seed {seed}",
    "coherence_bandwidth_hz": "coherence bandwidth",
}
_BUDGET = ("tx_power_dbm", "bandwidth_hz", "noise_figure_db", "samp_rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_quantity(parser, "threshold", "the level that |ACF| falls to (0.5)", 0.5)
    text = "the instant, as in 20ms (0)"
    parser.add_argument("--t", type=options.quantity_type("t_s"), default=0.0, help=text)
    options.add_quantity(parser, "seed", "also give this one flight's time average", metavar="N")
    parser.add_argument("--sweep", metavar="KEY=VALUES", help=sweep.HELP)
    parser.add_argument("--json", action="store_true", help="print JSON; a swarm gives a list")
    options.add_quantity(parser, "duration_s", "how much of a flight to plot (one round, or 60 s)")
    plots.add_plot_flags(parser, "uavwobble-flight.png or uavwobble-sweep.png")
    budget = parser.add_argument_group("link budget", "The first two give the SNR.")
    options.add_quantity(budget, "tx_power_dbm", "transmit power")
    options.add_quantity(budget, "bandwidth_hz", "the receiver's bandwidth")
    options.add_quantity(budget, "noise_figure_db", "the receiver's noise figure (0)", 0.0)
    options.add_quantity(budget, "samp_rate", "for noise_dbfs (the bandwidth)", metavar="HZ")
    options.add_scenario_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.sweep:
        return sweep.run(options.scenario_from(args), args)
    if args.uav is None:
        swarm = dict(enumerate(options.swarm_from(args)))
    else:
        swarm = {args.uav: options.scenario_from(args)}
    results = [_results(scenario, uav, args) for uav, scenario in swarm.items()]
    if args.json:
        print(options.json_text(results if len(results) > 1 else results[0]))
    else:
        _print(swarm, results, args)
    flying = {uav: s for uav, s in swarm.items() if s.track or (s.ground and traits.travels(s))}
    if args.plot and not flying:
        raise ValueError("there is nothing to plot: give a track, or --sweep")
    if args.tx_power_dbm is not None:
        flying = {uav: with_path_loss(scenario) for uav, scenario in flying.items()}
    if flying:
        asked = args.duration_s, args.threshold, args.seed or 0
        plots.save_plot(args, "uavwobble-flight", lambda: figure(flying, *asked))
    return 0


def _results(scenario: Scenario, uav: int, args: argparse.Namespace) -> dict[str, Any]:
    results = summary(scenario, args.threshold, args.t, args.seed, uav)
    if scenario.ground or args.tx_power_dbm is not None or args.bandwidth_hz is not None:
        given = {key: getattr(args, key) for key in _BUDGET}
        budget = theory.link_budget(scenario, args.t, **given, seed=args.seed or 0, uav=uav)
        results["link_budget"] = asdict(budget)
    return results


def _print(swarm: dict[int, Scenario], results: list[Any], args: argparse.Namespace) -> None:
    for (uav, scenario), result in zip(swarm.items(), results):
        name = f"UAV {uav}: " if len(swarm) > 1 else ""
        drift = " and drift" * bool(scenario.drift)
        print(f"{name}{scenario.carrier_hz / 1e9:g} GHz, {scenario.wobble.name} wobble{drift}")
        lines = {
            label.format(t=f"{args.t:g} s", seed=args.seed): sweep.result_text(result, key)
            for key, label in _LABELS.items()
            if key in result
        }
        for label, text in (lines | _budget_lines(result.get("link_budget"))).items():
            print(f"  {label + ':':42}{text}")
    if args.tx_power_dbm is not None and not args.noise_figure_db:
        print("That SNR is an ideal receiver's. --noise-figure gives a real one's.")
    if any(map(is_papers, swarm.values())):
        print(sweep.PAPERS)
    tracked = any(s.track or (s.ground and s.ground.track) for s in swarm.values())
    if all(map(traits.replays_a_log, swarm.values())):
        print("These are means over the whole log, whatever t is.")
    elif args.seed is None and tracked:
        print("These hold at one instant. Along a track the Doppler shift changes, so the time")
        print("average that the estimator sees is shorter. --seed adds it.")
    elif args.seed is None and any(s.wobble.name == "sinusoidal" for s in swarm.values()):
        print("These are means over flights. One flight has its own time, which --seed adds.")


def _budget_lines(budget: dict[str, Any] | None) -> dict[str, str]:
    lines: dict[str, str] = {}
    if budget is None:
        return lines
    if not math.isnan(budget["distance_m"]):
        lines["distance and elevation"] = "{distance_m:.1f} m, {elevation_deg:.1f} deg"
        lines["Doppler shift"] = "{doppler_hz:+.1f} Hz"
    if budget["path_loss_db"]:
        sight = "with" if budget["los"] else "without"
        lines["path loss"] = f"{{path_loss_db:.1f}} dB, {sight} a line of sight"
    if budget["shadow_sd_db"]:
        lines["chance of that line; shadowing"] = "{los_probability:.2f}; SD {shadow_sd_db:.1f} dB"
    lines["mean gain"] = f"{round(budget['gain_db'], 1) + 0:.1f} dB"
    if not math.isnan(budget["snr_db"]):
        lines["SNR"] = "{snr_db:.1f} dB; noise_dbfs is {noise_dbfs:.1f} for an input of 0 dBFS"
    return {label: text.format(**budget) for label, text in lines.items()}
