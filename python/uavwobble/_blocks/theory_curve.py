"""The curve that the estimator should see."""

from __future__ import annotations

import math
import mmap
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from gnuradio import gr

from .. import theory
from .._base import checks
from .._base.checks import Array
from .._model.scenario import Scenario
from .base import Block, send

_PERIOD_S = 0.1


@dataclass(frozen=True)
class _Question:
    scenario: Scenario
    max_lag_s: float
    threshold: float
    average: str
    anchor_s: float
    seed: int
    uav: int
    num_points: int
    _answers: list[tuple[Array, float]] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        checks.instance("scenario", self.scenario, Scenario)
        checks.store_numbers(self, "max_lag_s", "threshold", "anchor_s")
        checks.choice("average", self.average, ("time", "epochs"))
        for name in ("seed", "uav", "num_points"):
            checks.store(self, **{name: checks.whole(name, getattr(self, name))})

    @property
    def lags_s(self) -> Array:
        return np.linspace(0, self.max_lag_s, self.num_points)

    @property
    def answer(self) -> tuple[Array, float]:
        """Kept without a lock, which a signal handler that waits for the block could find held."""
        if not self._answers:
            self._answers.append(self._solve())
        return self._answers[0]

    @property
    def answered(self) -> bool:
        return bool(self._answers)

    def _solve(self) -> tuple[Array, float]:
        scenario, level = self.scenario, self.threshold
        if self.average == "epochs":
            t = self.anchor_s
            return theory.acf(scenario, self.lags_s, t), theory.coherence_time(scenario, level, t)
        flight = self.seed, self.uav
        curve = theory.flight_acf(scenario, self.lags_s, *flight)
        return curve, theory.flight_coherence_time(scenario, level, *flight)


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
        self._question = _Question(
            scenario, max_lag_s, threshold, average, anchor_s, seed, uav, num_points
        )
        self._unanswered: _Question | None = None
        self._due = 0.0
        self._solver: threading.Thread | None = None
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
        if not question.answered and question is not self._unanswered:
            if self._first:  # a run's first curve is waited for
                self._solve(question)
            elif self._solver is None or not self._solver.is_alive():
                self._solver = threading.Thread(target=self._solve, args=[question], daemon=True)
                self._solver.start()
                self._solver.join(_PERIOD_S)
        self._first = False
        if not question.answered:
            return 0.0, math.nan
        curve, seconds = question.answer
        return np.abs(curve), seconds

    def _solve(self, question: _Question) -> None:
        try:
            _ = question.answer
        except Exception as error:
            self._unanswered = question
            self._log("error", f"no theory curve: {error}")
