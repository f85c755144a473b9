"""Flowgraphs that send a constant through the channel blocks and into the estimators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._estimator import Estimate
from .._model.scenario import Scenario
from .._optional import require_gnuradio

_SAMPLES_A_SPAN = 500
_NO_UPDATES_S = 1e4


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
    estimator = uw.acf_estimator(
        rate, max_lag_s, average="epochs", anchor_s=anchor_s, update_s=_NO_UPDATES_S
    )
    _run(epochs * length, uw.channel_cc(scenario, rate, seed, length / rate), estimator)
    return estimator.estimate()


def swarm_by_epochs(swarm: Sequence[Scenario], max_lag_s: float, epochs: int, seed: int) -> Any:
    """The correlation estimator, after the run."""
    uw, rate, length = _blocks(), _SAMPLES_A_SPAN / max_lag_s, _SAMPLES_A_SPAN + 2
    channel = uw.swarm_channel_cc(swarm, rate, seed, length / rate, "fanout")
    estimator = uw.correlation_estimator(
        len(swarm), rate, max_lag_s, average="epochs", update_s=_NO_UPDATES_S
    )
    _run(epochs * length, channel, estimator, len(swarm))
    return estimator
