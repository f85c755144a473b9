"""The four channel blocks: one link, a swarm, an array on one UAV, and arrays at both ends."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._base import checks
from .._dsp.settings import NOISE_KEYS, POSE_DELAY_S, Settings
from .._formats.scenarios.control import controlled
from .._model import traits
from .._model.antenna.patterns import Antenna
from .._model.ground import Ground
from .._model.scenario import Scenario, array_scenarios, check_scenarios
from .links import LinksBlock, routes_of

#: The arguments of every block that go to each of its links.
_SHARED = ["samp_rate", "seed", "epoch_s", "uav", "enabled", "latency_samples", "pose_delay_s"]


def _links(scenarios: Sequence[Scenario], arguments: Mapping[str, Any]) -> list[Settings]:
    """Those of one UAV. All count their SNR from the first, so all its antennas get equal noise."""
    shared = {key: arguments[key] for key in (*_SHARED, *NOISE_KEYS)}
    first = Settings(scenarios[0], **shared)
    return [first, *(replace(first, scenario=scenario) for scenario in scenarios[1:])]


class channel_cc(LinksBlock):
    """Puts a wobbling UAV's channel on a complex stream: `Channel` as a block.

    Output 0 is the signal. With `truth_outputs`, outputs 1 to 4 are the gain, and the pitch, roll
    and yaw in radians; connect as many of them as you need, in order. The message port "control"
    takes a dict of changes, and "pose" one of `set_pose`'s arguments. With `epoch_s`,
    each epoch's first sample is tagged "wobble_epoch".

    A burst, framed by a length tag or by "tx_sob" and "tx_eob", comes out whole, with no latency.
    "tx_time" and "rx_time" set the flight's clock, and "tx_freq" and "rx_freq" retune the carrier.

    Setters and messages never raise: a bad value is logged and changes nothing.

    Args:
        buffer_samples: how many samples a call may get. More is faster, but queues more. None is
            4 to 8 ms, and at most 131,072; 0 keeps GNU Radio's buffers.
        latency_samples: whole samples from input to output, for the block's life. 9 or more keep
            fractional delays accurate. None is 0 for a flat channel and 9 for a wideband one.
        noise_dbfs: the power of white noise added to the output, in dB over a sample of
            magnitude 1. None adds none, and nor does a bypass.
        pose_delay_s: how far behind their sender's clock live poses are played.
        snr_db: in place of `noise_dbfs`. The noise is this far below `signal_dbfs` plus the mean
            gain at the flight's start, and follows no fade.
        signal_dbfs: the input's power while it is on air.
        length_tag_key: the key of the tag that starts a burst and gives its length.
        wall_clock: the flight follows the wall clock from burst to burst, until a time tag comes.
    """

    def __init__(
        self,
        scenario: Scenario,
        samp_rate: float,
        seed: int = 0,
        epoch_s: float | None = None,
        uav: int = 0,
        truth_outputs: bool = False,
        *,
        enabled: bool = True,
        buffer_samples: int | None = None,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        pose_delay_s: float = POSE_DELAY_S,
        snr_db: float | None = None,
        signal_dbfs: float = 0.0,
        length_tag_key: str = "packet_len",
        wall_clock: bool = False,
    ) -> None:
        given = locals()
        super().__init__("uavwobble_channel", _links([scenario], given), [(0, 0)], given, angles=3)

    def scenario(self) -> Scenario:
        return self._wanted[0].scenario

    def set_scenario(self, scenario: Scenario) -> None:
        self._set_scenarios(lambda _: [scenario])

    def set_uav(self, uav: int) -> None:
        self._renumber(uav, 0)


class swarm_channel_cc(LinksBlock):
    """M independent links. Link i is, bit for bit, Channel(scenarios[i], ..., uav=first_uav + i).

    A "control" message changes all UAVs, or the one that its key "uav" names. A "pose" needs that
    key. Otherwise it behaves as `channel_cc` does.

    Args:
        topology: "parallel" (M inputs, M outputs), "sum" (M to 1) or "fanout" (1 to M).
        truth_outputs: adds each link's true gain, after the signal outputs.
        first_uav: the number of link 0, where this block plays one part of a larger swarm.
        noise_dbfs: is added once to each output, and so once to a sum.
        snr_db: counts from each output's own UAV, and a sum's from the first.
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
        snr_db: float | None = None,
        signal_dbfs: float = 0.0,
        length_tag_key: str = "packet_len",
        wall_clock: bool = False,
    ) -> None:
        given, first = locals(), checks.whole("first_uav", first_uav, checks.LIMITS["uav"])
        swarm = enumerate(check_scenarios(scenarios), first)
        links = [_links([scenario], given | {"uav": uav})[0] for uav, scenario in swarm]
        routes = routes_of(topology, len(links))
        super().__init__("uavwobble_swarm_channel", links, routes, given)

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


class array_channel_cc(LinksBlock):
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
        snr_db: float | None = None,
        signal_dbfs: float = 0.0,
        length_tag_key: str = "packet_len",
        wall_clock: bool = False,
    ) -> None:
        given = locals()
        links = _links(array_scenarios(scenario, antennas), given)
        routes = routes_of(topology, len(links))
        super().__init__("uavwobble_array_channel", links, routes, given)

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


DIRECTIONS = ("down", "up")
_MOST_PAIRS = 256


class mimo_channel_cc(LinksBlock):
    """Joins each of `uav_antennas` to each of `ground_antennas`, through one flight and one set of
    scatterers, with true phases at both ends.

    Each pair is the `Channel` of the scenario with those two antennas, and each output is the sum
    of its pairs. The link from input i to output o has the number o x inputs + i, so the links are
    the channel matrix, row by row. Otherwise it behaves as `channel_cc` does.

    Args:
        scenario: needs a `ground`. Its own two antennas are not used.
        uav_antennas: placed forward, right and down on the airframe.
        ground_antennas: placed north, east and down from the station. At most 256 pairs.
        direction: "down" has an input for each UAV antenna and an output for each ground antenna.
            "up" is the reverse.
        truth_outputs: adds each link's true gain, after the signal outputs.
        noise_dbfs: is added once to each output. Each output's noise is independent.
        threads: how many share the links. None is one a core. The samples do not depend on it.
    """

    def __init__(
        self,
        scenario: Scenario,
        uav_antennas: Sequence[Antenna],
        ground_antennas: Sequence[Antenna],
        samp_rate: float,
        seed: int = 0,
        direction: str = "down",
        epoch_s: float | None = None,
        uav: int = 0,
        truth_outputs: bool = False,
        *,
        enabled: bool = True,
        buffer_samples: int | None = None,
        latency_samples: int | None = None,
        noise_dbfs: float | None = None,
        threads: int | None = None,
        pose_delay_s: float = POSE_DELAY_S,
        snr_db: float | None = None,
        signal_dbfs: float = 0.0,
        length_tag_key: str = "packet_len",
        wall_clock: bool = False,
    ) -> None:
        given, (aloft, below) = locals(), _ends(uav_antennas, ground_antennas)
        links = _links(pair_scenarios(scenario, aloft, below, direction), given)
        self._direction = direction
        self._inputs = len(aloft if direction == "down" else below)
        routes = [(link % self._inputs, link // self._inputs) for link in range(len(links))]
        super().__init__("uavwobble_mimo_channel", links, routes, given)

    def scenario(self) -> Scenario:
        """The scenario of the first antenna at each end."""
        return self._wanted[0].scenario

    def uav_antennas(self) -> list[Antenna]:
        return self._parts([link.scenario for link in self._wanted])["uav_antennas"]

    def ground_antennas(self) -> list[Antenna]:
        return self._parts([link.scenario for link in self._wanted])["ground_antennas"]

    def set_scenario(self, scenario: Scenario) -> None:
        """Both ends keep their antennas."""
        self._rejoin(scenario=scenario)

    def set_uav_antennas(self, uav_antennas: Sequence[Antenna]) -> None:
        """As many as before."""
        self._rejoin(uav_antennas=uav_antennas)

    def set_ground_antennas(self, ground_antennas: Sequence[Antenna]) -> None:
        """As many as before."""
        self._rejoin(ground_antennas=ground_antennas)

    def set_uav(self, uav: int) -> None:
        self._renumber(uav, 0)

    def _rejoin(self, **changes: Any) -> None:
        self._set_scenarios(lambda pairs: pair_scenarios(**self._parts(pairs) | changes))

    def _parts(self, pairs: Sequence[Scenario]) -> dict[str, Any]:
        """The arguments of `pair_scenarios` that give these pairs."""
        sending, receiving = pairs[: self._inputs], pairs[:: self._inputs]
        aloft, below = (sending, receiving) if self._direction == "down" else (receiving, sending)
        return {
            "scenario": pairs[0],
            "uav_antennas": [pair.antenna or Antenna() for pair in aloft],
            "ground_antennas": [_station(pair).antenna or Antenna() for pair in below],
            "direction": self._direction,
        }

    def _controlled(self, links: Sequence[Settings], values: Any) -> list[Settings]:
        changed = super()._controlled(links, values)
        if [_places(k.scenario) for k in changed] != [_places(k.scenario) for k in links]:
            raise ValueError(
                "each antenna has its own position: move them with set_uav_antennas and "
                "set_ground_antennas"
            )
        return changed


def pair_scenarios(
    scenario: Scenario, uav_antennas: object, ground_antennas: object, direction: str
) -> list[Scenario]:
    """Each pair's scenario, in the order of the block's links."""
    ground = _station(checks.instance("scenario", scenario, Scenario))
    aloft, below = _ends(uav_antennas, ground_antennas)
    if checks.choice("direction", direction, DIRECTIONS) == "down":
        pairs = [(a, g) for g in below for a in aloft]
    else:
        pairs = list(itertools.product(aloft, below))
    return [replace(scenario, antenna=a, ground=replace(ground, antenna=g)) for a, g in pairs]


def _ends(uav_antennas: object, ground_antennas: object) -> list[list[Antenna]]:
    aloft = checks.instances("uav_antennas", uav_antennas, Antenna)
    below = checks.instances("ground_antennas", ground_antennas, Antenna)
    if not 1 <= len(aloft) * len(below) <= _MOST_PAIRS:
        raise ValueError(
            f"uav_antennas and ground_antennas must make 1 to {_MOST_PAIRS} pairs, "
            f"not {len(aloft)} x {len(below)}"
        )
    return [aloft, below]


def _station(scenario: Scenario) -> Ground:
    if scenario.ground is None:
        raise ValueError(
            "a MIMO channel needs a scenario with a ground, since the phases at the station's "
            "antennas follow from where it stands. Give ground=Ground() and a uav_position_m"
        )
    return scenario.ground


def _places(pair: Scenario) -> tuple[object, object]:
    antenna = _station(pair).antenna
    return traits.arm_m(pair), antenna and antenna.position_m
