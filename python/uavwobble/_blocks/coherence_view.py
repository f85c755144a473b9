"""The window that shows an estimator's answer."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._base import checks
from .._model.scenario import Scenario
from .._optional import check_qt
from ..theory._prediction import Prediction
from .view import ViewBlock

_THEORY_POINTS = 200
_MIXED = (
    "the scenario has changed, but the mean still holds samples of the old one. "
    "Connect this view's reset port to the estimator's"
)


class _Subject(NamedTuple):
    """Whose theory is shown. No scenarios is none."""

    scenarios: tuple[Scenario, ...]
    seed: int
    uav: int


def _subject(scenario: Any, seed: int, uav: int) -> _Subject:
    given = scenario if isinstance(scenario, list | tuple) else [scenario] * (scenario is not None)
    for one in given:
        if not isinstance(one, Scenario):
            raise TypeError(
                f"scenario must be None, a UAV Scenario or a list of them, not {one!r:.80}"
            )
    return _Subject(tuple(given), checks.whole("seed", seed), checks.whole("uav", uav))


class coherence_view(ViewBlock):
    """A Qt view of an estimator's results: the coherence time in words, the ACF, and any warning.

    Connect the "results" port of `acf_estimator` or `correlation_estimator` to the port of that
    name. A swarm also gets each UAV's time, and its matrix as a heat map. The port "reset" sends a
    message when the scenario, seed or UAV number changes, or "Start afresh" is pressed: connect it
    to the estimator's. The view needs PyQt5, pyqtgraph and a `QApplication`.

    Args:
        scenario: the channel's, to show theory. For a swarm, one for all or a list.
        seed: the channel's. Theory over time is that of this one flight.
        uav: the channel's `uav`, or a swarm's `first_uav`.
        title: stands above the answer.
    """

    def __init__(
        self,
        scenario: Scenario | Sequence[Scenario] | None = None,
        seed: int = 0,
        uav: int = 0,
        title: str = "Coherence time",
    ) -> None:
        from .._views.coherence import CoherencePanel

        self._wanted = self._shown = _subject(scenario, seed, uav)
        self._title = str(title)
        #: The estimator's elapsed time at the last change that it was not told of.
        self._changed_s = math.nan
        super().__init__("uavwobble_coherence_view", "results", "reset")
        self._panel = CoherencePanel(self._frame, self._predictions, self._restart)
        self._panel.title.setText(self._title)

    def set_scenario(self, scenario: Scenario | Sequence[Scenario] | None) -> None:
        with self._refusing():
            self._wanted = _subject(scenario, *self._wanted[1:])

    def set_seed(self, seed: int) -> None:
        with self._refusing():
            self._wanted = self._wanted._replace(seed=checks.whole("seed", seed))

    def set_uav(self, uav: int) -> None:
        with self._refusing():
            self._wanted = self._wanted._replace(uav=checks.whole("uav", uav))

    def set_title(self, title: str) -> None:
        self._title = str(title)

    @staticmethod
    def _check_dialog(fields: Mapping[str, Any]) -> None:
        _subject(fields["scenario"], fields["seed"], fields["uav"])
        check_qt("this view")

    def _restart(self) -> None:
        self._send({"reset": True})

    def _frame(self) -> Mapping[str, Any] | None:
        """Setters may run in any thread, so what they change reaches Qt only here."""
        self._panel.title.setText(self._title)
        self._panel.restart.setVisible(self._is_heard())
        values, wanted = self._newest(), self._wanted
        elapsed_s = values.get("elapsed_s", 0) if values else 0
        if wanted != self._shown:
            self._restart()
            self._changed_s = elapsed_s if elapsed_s and not self._is_heard() else math.nan
        self._shown = wanted
        if values and 0 <= elapsed_s - self._changed_s < (values.get("window_s") or math.inf):
            return {**values, "warnings": [*values["warnings"], _MIXED]}
        self._changed_s = math.nan
        return values

    def _predictions(self, values: Mapping[str, Any], span_s: float) -> list[Prediction]:
        scenarios, seed, uav = self._shown
        streams = 1 if isinstance(values["status"], str) else len(values["status"])
        if len(scenarios) == 1:
            scenarios *= streams
        elif streams == 1 and uav < len(scenarios):  # as a channel picks from a swarm
            scenarios = (scenarios[uav],)
        elif scenarios and len(scenarios) != streams:
            asked = f"UAV number is {uav}" if streams == 1 else f"estimator has {streams} streams"
            raise ValueError(f"the scenario describes {len(scenarios)} UAVs, but the {asked}")
        curve = span_s, values["threshold"], values["average"], values["anchor_s"]
        return [
            Prediction(scenario, *curve, seed, uav + i, _THEORY_POINTS)
            for i, scenario in enumerate(scenarios)
        ]
