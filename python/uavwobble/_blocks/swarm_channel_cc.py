"""A channel for each UAV of a swarm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .._base import checks
from .._dsp.settings import POSE_DELAY_S, Settings
from .._formats.scenarios.control import controlled
from .._model.scenario import Scenario, check_scenarios
from .links import ManyLinksBlock, routes_of


class swarm_channel_cc(ManyLinksBlock):
    """M independent links. Link i is, bit for bit, Channel(scenarios[i], ..., uav=first_uav + i).

    A "control" message changes all UAVs, or the one that its key "uav" names. A "pose" needs that
    key. Otherwise it behaves as `channel_cc` does.

    Args:
        topology: "parallel" (M inputs, M outputs), "sum" (M to 1) or "fanout" (1 to M).
        truth_outputs: adds each link's true gain, after the signal outputs.
        first_uav: the number of link 0, where this block plays one part of a larger swarm.
        noise_dbfs: is added once to each output, and so once to a sum.
        threads: how many share the links. None is one a core. The samples do not depend on it.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        samp_rate: float,
        seed: int = 0,
        epoch_s: float | None = None,
        topology: str = "parallel",
        truth_outputs: bool = False,
        *,
        first_uav: int = 0,
        enabled: bool = True,
        buffer_samples: int | None = None,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        threads: int | None = None,
        pose_delay_s: float = POSE_DELAY_S,
    ) -> None:
        first = checks.whole("first_uav", first_uav, checks.LIMITS["uav"])
        links = [
            Settings(
                scenario,
                samp_rate,
                seed,
                epoch_s,
                uav,
                enabled,
                latency_samples,
                noise_dbfs,
                pose_delay_s,
            )
            for uav, scenario in enumerate(check_scenarios(scenarios), first)
        ]
        routes = routes_of(topology, len(links))
        super().__init__(
            "uavwobble_swarm_channel", links, routes, truth_outputs, buffer_samples, threads
        )

    def scenarios(self) -> list[Scenario]:
        return [link.scenario for link in self._wanted]

    def set_first_uav(self, first_uav: int) -> None:
        self._renumber(first_uav, 1)

    def set_scenarios(self, scenarios: Sequence[Scenario]) -> None:
        self._set_scenarios(lambda _: check_scenarios(scenarios))

    def set_scenario(self, scenario: Scenario, uav: int | None = None) -> None:
        """Give one UAV, or all, this scenario."""

        def change(links: Sequence[Settings]) -> list[Settings]:
            controlled(links, {"uav": uav})  # refuses a number that is not here
            return [replace(k, scenario=scenario) if uav in (None, k.uav) else k for k in links]

        self._change(change)
