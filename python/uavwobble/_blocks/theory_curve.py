"""The curve that the estimator should see."""

from __future__ import annotations

import math
import mmap
import time
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from .._base import checks
from .._base.checks import Array
from .._model.scenario import Scenario
from ..theory._prediction import Forecaster, Prediction
from .base import Block, send

_PERIOD_S = 0.1


class theory_curve(Block, gr.basic_block):
    """Sends what theory predicts, in the form of `acf_estimator`'s outputs.

    Output 0 is |ACF| at `num_points` even lags; the optional output 1 is the coherence time.
    Setters return at once. The new curve is worked out in the background, so that no stream waits
    for it; if that takes over 0.1 s, the outputs are 0 and NaN meanwhile. `acf()` and
    `coherence_time()` wait for the answer, which can take seconds: a GUI should read the outputs.

    Args:
        average: "time" for the one flight of `seed` and `uav`; "epochs" for the ensemble at
            t = `anchor_s`.
        paced: adds an input for the estimator's ACF output, and sends one curve for each of its
            curves, so that one sink can show both. Otherwise it sends ten a second.
    """

    def __init__(
        self,
        scenario: Scenario,
        max_lag_s: float,
        threshold: float = 0.5,
        average: str = "time",
        *,
        anchor_s: float = 0.0,
        seed: int = 0,
        uav: int = 0,
        num_points: int = 256,
        paced: bool = False,
    ) -> None:
        asked = scenario, max_lag_s, threshold, average, anchor_s, seed, uav, num_points
        self._question = Prediction(*asked)
        self._unanswered: Prediction | None = None
        self._due = 0.0
        self._forecaster = Forecaster()
        self._first = True
        vector = np.float32, (self._question.num_points,)
        inputs = [vector] if checks.flag("paced", paced) else None
        outputs = gr.py_io_signature(1, 2, [vector, np.float32])
        gr.basic_block.__init__(self, "uavwobble_theory_curve", inputs, outputs)
        if inputs is None:  # it learns that its readers have finished only when a buffer is full
            self.set_max_output_buffer(0, 4)
            self.set_max_output_buffer(1, mmap.PAGESIZE // 4)  # the least that GNU Radio grants

    def lags_s(self) -> Array:
        return self._question.lags_s

    def acf(self) -> Array:
        return self._question.answer[0].copy()

    def coherence_time(self) -> float:
        return self._question.answer[1]

    def scenario(self) -> Scenario:
        return self._question.scenario

    def set_scenario(self, scenario: Scenario) -> None:
        self._ask(scenario=scenario)

    def set_max_lag_s(self, max_lag_s: float) -> None:
        self._ask(max_lag_s=max_lag_s)

    def set_threshold(self, threshold: float) -> None:
        self._ask(threshold=threshold)

    def set_anchor_s(self, anchor_s: float) -> None:
        self._ask(anchor_s=anchor_s)

    def set_seed(self, seed: int) -> None:
        self._ask(seed=seed)

    def set_uav(self, uav: int) -> None:
        self._ask(uav=uav)

    def _ask(self, **changes: Any) -> None:
        with self._refusing():
            question = replace(self._question, **changes)
            if question != self._question:  # GRC calls every setter that names a changed variable
                self._question = question

    def start(self) -> bool:
        self._first = True
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            if input_items:
                count = min(len(input_items[0]), len(output_items[0]))
                self.consume_each(count)
            else:
                time.sleep(max(self._due - time.monotonic(), 0))
                self._due, count = time.monotonic() + _PERIOD_S, 1
            send(output_items, self._values(), count)
            return count
        except Exception:
            return self._failed()

    def _values(self) -> tuple[Array | float, float]:
        question = self._question
        if self._first and not question.settled:  # a run's first curve is waited for
            question.settle()
        self._first = False
        (question,) = self._forecaster.ask([question], _PERIOD_S)
        if question.failure and question is not self._unanswered:
            self._unanswered = question
            self._log("error", f"no theory curve: {question.failure}")
        if not question.answered:
            return 0.0, math.nan
        curve, seconds = question.answer
        return np.abs(curve), seconds
