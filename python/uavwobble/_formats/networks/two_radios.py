"""The network that two radios' addresses stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..._base.wording import named, naming
from ..._dsp.settings import Settings
from ..._dsp.workers import thread_count
from ..._model.scenario import Scenario
from .network import RX_KEYS, TX_KEYS, Network, Radio, RadioLink
from .poses import autopilot_of

_REVERSED = (*TX_KEYS, "noise_figure_db", "rx_gain_db")
_REVERSE_KEYS = ("reverse_carrier_hz", *(f"reverse_{key}" for key in _REVERSED))
#: The arguments that a network file has no use for.
TWO_RADIO_KEYS = (
    *("source", "sink", "scenario", "uav", "reverse_source", "reverse_sink", "mavlink"),
    *_REVERSE_KEYS,
)


def two_radios(given: Mapping[str, Any]) -> Network:
    """`given` are the arguments of `Bridge` that are not None."""
    if not given.keys() >= {"source", "sink", "samp_rate"}:
        needed = f"{named('source')}, {named('sink')} and {named('samp_rate')}"
        raise ValueError(f"give {needed}, or else {named('network')}")
    if "timeout_s" in given:
        raise ValueError(f"{named('timeout_s')} needs {named('network')}: two radios just wait")
    back = [(given[key],) if given.get(key) else () for key in ("reverse_source", "reverse_sink")]
    if (any(back) or given.keys() & _REVERSE_KEYS) and not all(back):
        both = f"{named('reverse_source')} and {named('reverse_sink')}"
        raise ValueError(f"the other direction needs both {both}")
    ground, uav = (
        Radio("ground", (given["source"],), back[1]),
        Radio("uav", back[0], (given["sink"],), mavlink=autopilot_of(given.get("mavlink"))),
    )
    ground, uav = ground.with_levels(given), uav.with_levels(given)
    reverse = {key: given[f"reverse_{key}"] for key in _REVERSED if f"reverse_{key}" in given}
    with naming({key: named(f"reverse_{key}") for key in _REVERSED}):
        uav = uav.with_levels({key: x for key, x in reverse.items() if key in TX_KEYS})
        ground = ground.with_levels({key: x for key, x in reverse.items() if key in RX_KEYS})
    keys = ("seed", "epoch_s", "uav", "enabled", "paused", "pose_delay_s")
    draw = {key: given[key] for key in keys if key in given}
    settings = Settings(given.get("scenario", Scenario()), given["samp_rate"], **draw)
    link = RadioLink("ground", "uav", settings).with_reverse_carrier(
        given.get("reverse_carrier_hz")
    )
    threads = thread_count(given.get("threads"))
    network = Network({"ground": ground, "uav": uav}, (link,), two_radios=True, threads=threads)
    network.check_addresses()
    network.check_powers()
    return network.with_latency(given.get("latency_samples"))
