"""What an estimator should see, worked out while streams and windows carry on."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import theory
from .._base import checks
from .._base.checks import Array
from .._base.lazy import once
from .._model.scenario import Scenario


@dataclass(frozen=True)
class Prediction:
    """The ACF and coherence time: over time for one flight, or over epochs for the ensemble."""

    scenario: Scenario
    max_lag_s: float
    threshold: float
    average: str
    anchor_s: float
    seed: int
    uav: int
    num_points: int
    #: Why `settle` found no answer; empty if it did, or has not run.
    failure: ClassVar[str] = ""

    def __post_init__(self) -> None:
        checks.instance("scenario", self.scenario, Scenario)
        checks.store_numbers(self, "max_lag_s", "threshold", "anchor_s")
        checks.choice("average", self.average, ("time", "epochs"))
        for name in ("seed", "uav", "num_points"):
            checks.store(self, **{name: checks.whole(name, getattr(self, name))})

    @property
    def lags_s(self) -> Array:
        return np.linspace(0, self.max_lag_s, self.num_points)

    @once
    def answer(self) -> tuple[Array, float]:
        """Kept without a lock, which a signal handler that waits for the block could find held."""
        scenario, level = self.scenario, self.threshold
        if self.average == "epochs":
            t = self.anchor_s
            return theory.acf(scenario, self.lags_s, t), theory.coherence_time(scenario, level, t)
        flight = self.seed, self.uav
        curve = theory.flight_acf(scenario, self.lags_s, *flight)
        return curve, theory.flight_coherence_time(scenario, level, *flight)

    @property
    def answered(self) -> bool:
        return "answer" in vars(self)

    @property
    def settled(self) -> bool:
        return self.answered or bool(self.failure)

    def settle(self) -> None:
        """Work out the answer, or keep the reason why there is none."""
        try:
            _ = self.answer
        except Exception as error:
            checks.store(self, failure=str(error) or repr(error))


class Forecaster:
    """Settles the predictions that were last asked for, one by one, in a thread of its own."""

    def __init__(self) -> None:
        self._asked: list[Prediction] = []
        self._thread: threading.Thread | None = None

    def ask(self, wanted: list[Prediction], wait_s: float = 0) -> list[Prediction]:
        """The same predictions, with the answers that are known. Ask again for the rest."""
        if wanted != self._asked:
            self._asked = wanted
        idle = self._thread is None or not self._thread.is_alive()
        if idle and not all(prediction.settled for prediction in self._asked):
            self._thread = threading.Thread(target=self._work, daemon=True)
            self._thread.start()
            self._thread.join(wait_s)
        return self._asked

    def _work(self) -> None:
        while prediction := next((p for p in self._asked if not p.settled), None):
            prediction.settle()
