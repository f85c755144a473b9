"""Stream the paper's two channels through real flowgraphs, and measure their coherence times."""

from __future__ import annotations

import argparse

from .. import theory
from .._base.display import seconds_text
from .._model.pose.wobble import Wiener
from .._model.scenario import Scenario
from . import experiments, options, plots

_SECONDS, _EPOCHS = 60, 8000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_quantity(parser, "seed", "names the flights and the rays (0)", 0, metavar="N")
    plots.add_plot_flags(parser, "uavwobble-demo.png")


def run(args: argparse.Namespace) -> int:
    wiener, sinusoidal = Scenario(wobble=Wiener()), Scenario()
    print("Coherence times at 6 GHz and K = 11.5; +- is one standard error.")
    print(f"Wiener: one flight of {_SECONDS} s. Sinusoidal: the mean of {_EPOCHS} short ones.\n")
    print(f"{'wobble':12}{'measured':24}{'theory':12}published", flush=True)
    results = []
    for scenario, published, measure in (
        (wiener, 642e-6, lambda: experiments.by_time(wiener, 0.003, _SECONDS, args.seed)),
        (sinusoidal, 5.18e-3, lambda: experiments.by_epochs(sinusoidal, 0.02, _EPOCHS, args.seed)),
    ):
        found = measure()
        results.append((scenario, found))
        computed = seconds_text(theory.coherence_time(scenario))
        print(f"{scenario.wobble.name:12}{found!s:24}{computed:12}{seconds_text(published)}")

    def figure() -> object:
        drawn, axes = plots.new_figure(1, 2, (10, 4))
        for axis, (scenario, found) in zip(axes, results):
            plots.theory_and_points(axis, scenario, found, "theory").set_label("measured")
            plots.acf_axes(axis, f"{scenario.wobble.name} wobble, 6 GHz", found.lags_s[-1])
            axis.legend()
        return drawn

    if path := plots.plot_path(args, "uavwobble-demo.png"):
        plots.save_or_warn(figure, path)
    return 0
