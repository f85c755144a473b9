"""The channels of several antennas on one UAV."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._base import checks
from .._dsp.settings import POSE_DELAY_S, Settings
from .._model import traits
from .._model.antenna.patterns import Antenna
from .._model.scenario import Scenario, array_scenarios
from .links import ManyLinksBlock, routes_of


class array_channel_cc(ManyLinksBlock):
    """One flight and one set of rays, seen by each of `antennas`.

    Link i is, bit for bit, the `Channel` of the scenario with antennas[i]. Otherwise it behaves as
    `swarm_channel_cc` does.

    Args:
        topology: "sum" transmits from the array to the user, "fanout" receives with it, and
            "parallel" keeps the elements apart.
        noise_dbfs: is added once to each output. Each output's noise is independent.
        threads: how many share the links. None is one a core. The samples do not depend on it.
    """

    def __init__(
        self,
        scenario: Scenario,
        antennas: Sequence[Antenna],
        samp_rate: float,
        seed: int = 0,
        epoch_s: float | None = None,
        uav: int = 0,
        topology: str = "parallel",
        truth_outputs: bool = False,
        *,
        enabled: bool = True,
        buffer_samples: int | None = None,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        threads: int | None = None,
        pose_delay_s: float = POSE_DELAY_S,
    ) -> None:
        links = [
            Settings(
                element,
                samp_rate,
                seed,
                epoch_s,
                uav,
                enabled,
                latency_samples,
                noise_dbfs,
                pose_delay_s,
            )
            for element in array_scenarios(scenario, antennas)
        ]
        routes = routes_of(topology, len(links))
        super().__init__(
            "uavwobble_array_channel", links, routes, truth_outputs, buffer_samples, threads
        )

    def scenario(self) -> Scenario:
        """The scenario of element 0."""
        return self._wanted[0].scenario

    def set_scenario(self, scenario: Scenario) -> None:
        """The elements keep their antennas."""

        def keep_antennas(elements: list[Scenario]) -> list[Scenario]:
            checks.instance("scenario", scenario, Scenario)
            return [replace(scenario, antenna=element.antenna) for element in elements]

        self._set_scenarios(keep_antennas)

    def _controlled(self, links: Sequence[Settings], values: Any) -> list[Settings]:
        changed = super()._controlled(links, values)
        if [traits.arm_m(k.scenario) for k in changed] != [traits.arm_m(k.scenario) for k in links]:
            raise ValueError("each element has its own position: move them with set_antennas")
        return changed

    def set_uav(self, uav: int) -> None:
        self._renumber(uav, 0)

    def antennas(self) -> list[Antenna]:
        return [link.scenario.antenna or Antenna() for link in self._wanted]

    def set_antennas(self, antennas: Sequence[Antenna]) -> None:
        self._set_scenarios(lambda elements: array_scenarios(elements[0], antennas))
