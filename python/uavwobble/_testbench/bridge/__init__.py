"""A live channel between ZeroMQ radios."""

from __future__ import annotations

import re
import warnings
from typing import Any

from ..._dsp.link import Settings, cautions
from ..._formats.control import controlled
from ..._formats.units import quantity
from ..._model import checks
from ..._model.scenario import Scenario
from ..._model.wording import named
from .relay import Relay, zmq


class Bridge:
    """Fades the samples between ZeroMQ radios, inside a `with` block.

    It requests complex64 samples from the address `source`, and serves them at `sink`.
    """

    def __init__(
        self,
        source: str,
        sink: str,
        samp_rate: float,
        scenario: Scenario | None = None,
        seed: int = 0,
        epoch_s: float | None = None,
        uav: int = 0,
        enabled: bool = True,
        noise_dbfs: float | None = None,
        reverse_source: str | None = None,
        reverse_sink: str | None = None,
        reverse_carrier_hz: float | None = None,
    ) -> None:
        pairs = [(source, sink)]
        if reverse_source or reverse_sink or reverse_carrier_hz is not None:
            if not (reverse_source and reverse_sink):
                both = f"{named('reverse_source')} and {named('reverse_sink')}"
                raise ValueError(f"the other direction needs both {both}")
            pairs.append((reverse_source, reverse_sink))
        ends = [re.sub(r"//(localhost|\*|0\.0\.0\.0):", "//127.0.0.1:", a) for a in sum(pairs, ())]
        if len(set(ends)) < len(ends):
            both = f"{named('source')} and {named('sink')}"
            raise ValueError(f"each of the {both} addresses must be a different one")
        settings = Settings(scenario or Scenario(), samp_rate, seed, epoch_s, uav, enabled)
        for caution in cautions(settings):
            warnings.warn(caution, stacklevel=2)
        self._relays = [Relay(*pair, settings, number) for number, pair in enumerate(pairs)]
        self._own_carrier = False
        self.update(noise_dbfs=noise_dbfs, reverse_carrier_hz=reverse_carrier_hz)

    def __enter__(self) -> Bridge:
        self._context = zmq.Context()
        self._context.linger = 0
        try:
            for relay in self._relays:
                relay.open(self._context)
        except BaseException:
            self._context.destroy()
            raise
        for relay in self._relays:
            relay.start()
        return self

    def __exit__(self, *_: object) -> None:
        for relay in self._relays:
            relay.stopping.set()
        for relay in self._relays:
            relay.join()
        self._context.destroy()

    def update(self, **values: Any) -> None:
        """Change any keys of a control line. A change is refused whole if any part is bad."""
        relays = self._relays
        power = relays[0].noise_power
        if "noise_dbfs" in values:
            level = quantity("noise_dbfs", values.pop("noise_dbfs"))
            power = 0.0 if level is None else 10 ** (checks.number("noise_dbfs", level) / 10)
        own = values.pop("reverse_carrier_hz", None)
        if own is not None and len(relays) == 1:
            raise ValueError("reverse_carrier_hz needs a reverse direction")
        wanted = controlled([relay.player.wanted for relay in relays], values)
        if own is not None or self._own_carrier:
            kept = relays[1].player.wanted.scenario.carrier_hz
            wanted[1:] = controlled(wanted[1:], {"carrier_hz": kept if own is None else own})
            self._own_carrier = True
        for relay, settings in zip(relays, wanted):
            relay.noise_power = power
            for caution in relay.player.request(settings):
                warnings.warn(caution, stacklevel=2)

    def status(self) -> list[dict[str, Any]]:
        """Each direction's settings, samples and state. Raises OSError if the bridge has failed."""
        for relay in self._relays:
            if relay.failure:
                raise OSError(f"the bridge has failed: {relay.failure!r}")
        return [
            {"settings": relay.player.wanted, "samples": relay.samples, "state": relay.state}
            for relay in self._relays
        ]
