"""A live channel between ZeroMQ radios."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy.typing as npt

from .._base import checks
from .._base.wording import named, naming, warn_each
from .._dsp.feed import live_scenario
from .._formats.files import guarding_inputs
from .._formats.networks.file import TWO_RADIO_KEYS, read_network, two_radios
from .._formats.scenarios.control import POSE_KEYS
from .._model.scenario import Scenario
from . import change, poses
from .exchange import Exchange
from .status import EVERY_S, Recorder, Snapshot


class Bridge:
    """Fades the samples between ZeroMQ radios, on a thread of its own, inside a `with` block.

    Give either `network`, or `source`, `sink` and `samp_rate` for two radios. Those are then named
    "ground", which transmits at `source`, and "uav". All is checked before any socket opens.
    Who joins, leaves or is dropped is told to the logger "uavwobble.bridge".

    Args:
        source: the transmitter's REP socket, as in "tcp://127.0.0.1:2000".
        sink: the address to bind for the receiver.
        samp_rate: in Hz.
        scenario: the link. The default is the paper's.
        seed: names the flights, the rays and the noise. The default is 0.
        epoch_s: draw everything afresh this often. None is one continuous flight.
        uav: the link's number in a swarm.
        enabled: False starts in bypass.
        noise_dbfs: each receiver's noise power, where a sample of amplitude 1 is 0 dBFS.
        reverse_source: the other direction's transmitter.
        reverse_sink: the address to bind for its receiver.
        reverse_carrier_hz: its carrier, if that is another.
        snr_db: sets each receiver's noise from the level that it hears, instead of `noise_dbfs`.
        latency_samples: of every link. None is the least that is exact: 0 flat, 9 wideband.
        network: a network file, or a mapping with its keys. An argument that is one of its
            top-level keys replaces what it states, for every radio.
        timeout_s: drop a network's radio that holds the others up for this long; 0 never does.
            The default is 2.
        paused: True holds the flight at its start until `update(paused=False)`.
        threads: how many share the links. None is one a core. It changes no sample.
        rx_gain_db: each receiver's gain, on signal and noise alike. "auto" sets it once, so that
            the strongest link arrives at its sender's level. That is the default with a path loss.
        tx_power_dbm: each transmitter's power. With it, a station has the default path loss.
        tx_level_dbfs: the level of its samples that stands for that power. The default is 0. If it
            is given, `snr_db` counts from it.
        noise_figure_db: sets each receiver's noise from kTB and `tx_power_dbm`, instead of
            `noise_dbfs`.
        reverse_rx_gain_db, reverse_tx_power_dbm, reverse_tx_level_dbfs, reverse_noise_figure_db:
            those of the other direction, where they differ.
        record: a .csv or .jsonl file, which gets each link's state against air time. If it
            exists, the new one is numbered, as in run-2.csv, and the logger is told.
        record_every_s: the air time between its rows. The default is 0.1.
        mavlink: where the UAV's autopilot is heard, as `mavlink_source` takes it, or a mapping of
            that `address` and a `system`.
        pose_delay_s: how far behind their sender's clock live poses are played. The default is 0.3.
    """

    def __init__(
        self,
        source: str | None = None,
        sink: str | None = None,
        samp_rate: float | None = None,
        scenario: Scenario | None = None,
        seed: int | None = None,
        epoch_s: float | None = None,
        uav: int | None = None,
        enabled: bool | None = None,
        noise_dbfs: float | None = None,
        reverse_source: str | None = None,
        reverse_sink: str | None = None,
        reverse_carrier_hz: float | None = None,
        snr_db: float | None = None,
        latency_samples: int | None = None,
        network: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        timeout_s: float | None = None,
        paused: bool | None = None,
        threads: int | None = None,
        rx_gain_db: float | str | None = None,
        tx_power_dbm: float | None = None,
        tx_level_dbfs: float | None = None,
        noise_figure_db: float | None = None,
        reverse_rx_gain_db: float | str | None = None,
        reverse_tx_power_dbm: float | None = None,
        reverse_tx_level_dbfs: float | None = None,
        reverse_noise_figure_db: float | None = None,
        record: str | os.PathLike[str] | None = None,
        record_every_s: float | None = None,
        mavlink: str | Mapping[str, Any] | None = None,
        pose_delay_s: float | None = None,
    ) -> None:
        given = {key: x for key, x in locals().items() if x is not None and key != "self"}
        for key in given.keys() & TWO_RADIO_KEYS if network is not None else ():
            raise ValueError(f"{named(key)} cannot go with {named('network')}, which states that")
        if record is None and record_every_s is not None:
            raise ValueError(f"{named('record_every_s')} needs {named('record')}")
        with guarding_inputs():
            described = two_radios(given) if network is None else read_network(network, given)
            self._exchange = exchange = Exchange(described)
            every_s = given.get("record_every_s", EVERY_S)
            self._recorder = None if record is None else Recorder(exchange, record, every_s)
        self._changing, self._told = threading.Lock(), False
        self._latency_name = named("latency_samples")
        self._autopilots = poses.Autopilots(exchange)
        warn_each(change.begin(exchange) + self._autopilots.cautions, stacklevel=2)

    def __enter__(self) -> Bridge:
        if self._exchange.ident is not None:
            raise RuntimeError("a Bridge runs once: make a new one")
        with ExitStack() as opened:
            self._autopilots.start()
            opened.callback(self._autopilots.stop)
            # A run that cannot bind its addresses leaves no record.
            self._exchange.open(self._recorder.open if self._recorder else None)
            self._opened = opened.pop_all()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._opened.close()
        self._exchange.stopping.set()
        self._exchange.join()
        if self._recorder:
            self._recorder.close()
        if kind is None and not self._told:
            self.check()
        if kind in (None, KeyboardInterrupt) and self._recorder and self._recorder.failure:
            raise self._recorder.failure

    @property
    def addresses(self) -> list[str]:
        """All that it connects to or binds."""
        return [a for r in self._exchange.air.network.radios.values() for a in r.sources + r.sinks]

    def check(self) -> None:
        """Raise what has stopped the bridge, if anything has: ValueError for a wrong peer.

        `update`, `status` and the end of the `with` block raise it too.
        """
        failure = self._exchange.failure
        self._told = failure is not None
        if isinstance(failure, ValueError):
            raise failure
        if failure is not None:
            raise OSError(f"the bridge has failed: {failure!r}") from failure

    def update(self, **values: Any) -> None:
        """Change any keys of a control line, as in `update(link=1, gain_db=-10)`.

        `link` addresses one link by its number, and `radio` one radio and its links by its name.
        Without them, all change. A change is refused whole if any part of it is bad.
        """
        self.check()
        with naming({}), self._changing:
            cautions = change.update(self._exchange, values, self._latency_name)
        warn_each(cautions, stacklevel=2)

    def set_pose(
        self,
        position_m: npt.ArrayLike,
        velocity_mps: npt.ArrayLike | None = None,
        attitude_deg: npt.ArrayLike | None = None,
        time_s: float | None = None,
        origin_deg: Sequence[float] | None = None,
        radio: str | None = None,
    ) -> None:
        """`Channel.set_pose` for that radio, in all its links. The default is the only UAV."""
        self.check()
        values = zip(POSE_KEYS, (position_m, velocity_mps, attitude_deg, time_s, origin_deg))
        poses.set_pose(self._exchange, dict(values, radio=radio))

    def live_scenario(self, link: int = 0) -> Scenario:
        """`Channel.live_scenario` of that link. The radios wait meanwhile."""
        air = self._exchange.air
        number = checks.whole("link", link, checks.Limit(0, len(air.network.links) - 1))
        ends = air.network.links[number]
        with self._exchange.lock:
            return live_scenario([air.poses[ends.uav], air.poses[ends.ground]], ends.settings)

    def status(self, paths: bool = False) -> dict[str, Any]:
        """The clock, and each radio and link, as values that JSON can hold. Unknown ones are None.

        "radios" maps each name to its state, its counts of samples, and its levels. "links" lists
        each link's `position_m`, `distance_m`, `delay_s`, `doppler_hz`, `rx_level_dbfs`, `snr_db`,
        `sinr_db` and more. Its "forward" and "reverse" hold those for each direction, with all of
        `Channel.state`. `paths` adds `path_delays_s` there, and `path_gains` as [real, imaginary].
        """
        self.check()
        with self._exchange.lock:
            return Snapshot(self._exchange).status(paths)


def reports(bridge: Bridge, since: int, known_routes: list[int]) -> list[dict[str, Any]]:
    """What `uavwobble view` draws, with the trace from the sample `since` on."""
    with bridge._exchange.lock:
        return list(Snapshot(bridge._exchange).reports(since, known_routes))
