"""A live channel between ZeroMQ radios."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

from .._base.wording import named, naming
from .._dsp.settings import Settings
from .._formats.networks.control import controlled_network
from .._formats.networks.file import read_network
from .._formats.networks.network import Network, Radio, RadioLink
from .._model.scenario import Scenario
from .exchange import Exchange
from .status import status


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
        network: a network file, or a mapping with its keys. `samp_rate`, `seed`, `epoch_s`,
            `enabled`, the noise, the latency and the timeout then replace what it states.
        timeout_s: drop a network's radio that holds the others up for this long; 0 never does.
            The default is 2.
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
    ) -> None:
        given = {key: x for key, x in locals().items() if x is not None and key != "self"}
        if network is None:
            described = _two_radios(given)
        else:
            for key in given.keys() & _OF_TWO_RADIOS:
                raise ValueError(
                    f"{named(key)} cannot go with {named('network')}, which states that"
                )
            described = read_network(given.pop("network"), given)
        self._exchange = Exchange(described)
        self._since = 0, 0.0  # the sample and the time at which the rate was last set
        self._told = False
        for caution in self._exchange.air.cautions():
            warnings.warn(caution, stacklevel=2)

    def __enter__(self) -> Bridge:
        if self._exchange.ident is not None:
            raise RuntimeError("a Bridge runs once: make a new one")
        self._exchange.open()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._exchange.stopping.set()
        self._exchange.join()
        if kind is None and not self._told:
            self.check()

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
        exchange = self._exchange
        with naming({}):
            network, noisy = controlled_network(exchange.air.network, values)
            with exchange.lock:
                since = exchange.clock.position, self._time_s()
                cautions = exchange.air.change(network, noisy, since[0])
                self._since = since
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)

    def _time_s(self) -> float:
        (sample, seconds), exchange = self._since, self._exchange
        return seconds + (exchange.clock.position - sample) / exchange.air.network.samp_rate

    def status(self) -> dict[str, Any]:
        """The clock, and each radio and link, as values that JSON can hold. Unknown ones are None.

        "radios" maps each name to its state, its counts of samples, `level_dbfs` and `noise_dbfs`.
        "links" lists each link's `distance_m`, `path_loss_db`, `doppler_hz` and `snr_db`, which
        "forward" and "reverse" hold for each direction.
        """
        self.check()
        return status(self._exchange, self._time_s())


_OF_TWO_RADIOS = {
    *("source", "sink", "scenario", "uav"),
    *("reverse_source", "reverse_sink", "reverse_carrier_hz"),
}


def _two_radios(given: dict[str, Any]) -> Network:
    if not given.keys() >= {"source", "sink", "samp_rate"}:
        needed = f"{named('source')}, {named('sink')} and {named('samp_rate')}"
        raise ValueError(f"give {needed}, or else {named('network')}")
    if "timeout_s" in given:
        raise ValueError(f"{named('timeout_s')} needs {named('network')}: two radios just wait")
    back = [(given[key],) if given.get(key) else () for key in ("reverse_source", "reverse_sink")]
    if (any(back) or "reverse_carrier_hz" in given) and not all(back):
        both = f"{named('reverse_source')} and {named('reverse_sink')}"
        raise ValueError(f"the other direction needs both {both}")
    ends = Radio("ground", (given["source"],), back[1]), Radio("uav", back[0], (given["sink"],))
    draw = {key: given[key] for key in ("seed", "epoch_s", "uav", "enabled") if key in given}
    settings = Settings(given.get("scenario", Scenario()), given["samp_rate"], **draw)
    link = RadioLink("ground", "uav", settings).with_reverse_carrier(
        given.get("reverse_carrier_hz")
    )
    network = Network({r.name: r.with_noise(given) for r in ends}, (link,), two_radios=True)
    network.check_addresses()
    return network.with_latency(given.get("latency_samples"))
