"""Stream the paper's two channels through real flowgraphs, and measure their coherence times."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from .. import theory
from .._base.wording import seconds_text
from .._estimator import Estimate
from .._model.pose.wobble import Wiener
from .._model.scenario import Scenario
from .._optional import require_gnuradio
from . import options, plots

_SAMPLES_A_SPAN = 500
_NO_UPDATES_S = 1e4
_BY_EPOCHS = {"average": "epochs", "update_s": _NO_UPDATES_S}


def _run(samples: int, channel: Any, estimator: Any, streams: int = 1) -> None:
    from gnuradio import blocks, gr

    top = gr.top_block()
    top.connect(blocks.vector_source_c([1] * 8192, True), blocks.head(8, samples), channel)
    for port in range(streams):
        top.connect((channel, port), (estimator, port))
    try:
        top.start()
        top.wait()
    finally:
        top.stop()
        top.wait()


def _blocks() -> Any:
    require_gnuradio("Running flowgraphs")
    from gnuradio import uavwobble

    return uavwobble


def by_time(scenario: Scenario, max_lag_s: float, seconds: float, seed: int) -> Estimate:
    """The time average of one continuous flight."""
    uw, rate = _blocks(), _SAMPLES_A_SPAN / max_lag_s
    estimator = uw.acf_estimator(rate, max_lag_s, update_s=_NO_UPDATES_S)
    _run(round(seconds * rate), uw.channel_cc(scenario, rate, seed), estimator)
    return estimator.estimate()


def by_epochs(
    scenario: Scenario, max_lag_s: float, epochs: int, seed: int, anchor_s: float = 0.0
) -> Estimate:
    """The average over fresh draws, which is what the paper's ACF is."""
    uw, rate = _blocks(), _SAMPLES_A_SPAN / max_lag_s
    length = round(anchor_s * rate) + _SAMPLES_A_SPAN + 2
    estimator = uw.acf_estimator(rate, max_lag_s, anchor_s=anchor_s, **_BY_EPOCHS)
    _run(epochs * length, uw.channel_cc(scenario, rate, seed, length / rate), estimator)
    return estimator.estimate()


def swarm_by_epochs(swarm: Sequence[Scenario], max_lag_s: float, epochs: int, seed: int) -> Any:
    """The correlation estimator, after the run."""
    uw, rate, length = _blocks(), _SAMPLES_A_SPAN / max_lag_s, _SAMPLES_A_SPAN + 2
    channel = uw.swarm_channel_cc(swarm, rate, seed, length / rate, "fanout")
    estimator = uw.correlation_estimator(len(swarm), rate, max_lag_s, **_BY_EPOCHS)
    _run(epochs * length, channel, estimator, len(swarm))
    return estimator


_SECONDS, _EPOCHS = 60, 8000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_quantity(parser, "seed", "names the flights and the rays (0)", 0, metavar="N")
    plots.add_plot_flags(parser, "uavwobble-demo.png")


def run(args: argparse.Namespace) -> int:
    wiener, sinusoidal = Scenario(wobble=Wiener()), Scenario()
    _blocks().Channel(wiener, 1e6)  # so that no word of compiling falls into the table
    print("Coherence times at 6 GHz and K = 11.5; +- is one standard error.")
    print(f"Wiener: one flight of {_SECONDS} s. Sinusoidal: the mean of {_EPOCHS} short ones.\n")
    print(f"{'wobble':12}{'measured':24}{'theory':12}published", flush=True)
    results = []
    for scenario, published, measure in (
        (wiener, 642e-6, lambda: by_time(wiener, 0.003, _SECONDS, args.seed)),
        (sinusoidal, 5.18e-3, lambda: by_epochs(sinusoidal, 0.02, _EPOCHS, args.seed)),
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

    plots.save_plot(args, "uavwobble-demo", figure)
    return 0
