"""How fast this machine plays a set-up, in calls of 1 ms as a radio makes them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base import fast
from .._dsp.mixer import Mixer
from .._dsp.settings import Settings
from .._dsp.wideband import EXACT_LATENCY
from .._formats.scenarios.file import read_swarm
from .._formats.units import quantity
from .._model.scenario import Scenario

_TRIAL_S, _CALL_S, _LONGEST_CALL = 3.0, 1e-3, 1 << 20
_ROOM, _BUFFER_S = 1.5, 8e-3


def report(file: Path | None, samp_rate: str) -> int:
    """Prints the figures and what they mean. Returns 1 if it is slower than real time."""
    swarm, rate = (
        read_swarm(file, Scenario()) if file else [Scenario()],
        quantity("samp_rate", samp_rate),
    )
    speed, stall_s, played_s = _pace(swarm, rate)
    links = "1 link" if len(swarm) == 1 else f"{len(swarm)} links"
    print(f"{links} at {rate / 1e6:g} MS/s on {fast.describe()}, in calls of 1 ms")
    print(f"  speed:         {speed:.3g} times real time, over {played_s:.3g} s of the flight")
    print(f"  longest stall: {stall_s * 1e3:.3g} ms")
    if speed < 1:
        print("FAIL  too heavy: lower the rate, the number of scatterers or the number of links")
    elif speed < _ROOM or stall_s > _BUFFER_S:
        print("note  a radio may underrun: it needs processor time too, and buffers 8 to 16 ms")
    else:
        print("ok    it keeps up")
    return int(speed < 1)


def _pace(swarm: Sequence[Scenario], samp_rate: float) -> tuple[float, float, float]:
    """Times real time, the longest call, and the time flown. The first call is not counted."""
    links = [Settings(scenario, samp_rate, uav=uav) for uav, scenario in enumerate(swarm)]
    if any(link.longest_delay for link in links):
        links = [replace(link, latency_samples=EXACT_LATENCY) for link in links]
    mixer = Mixer(links, [(0, uav) for uav in range(len(links))])
    count = min(max(round(_CALL_S * links[0].samp_rate), 1), _LONGEST_CALL)
    x, outputs = np.ones(count, np.complex64), list(np.empty((len(links), count), np.complex64))
    mixer.play([x], outputs)
    marks = [time.perf_counter()]
    while marks[-1] - marks[0] < _TRIAL_S:
        mixer.play([x], outputs)
        marks.append(time.perf_counter())
    played_s = (len(marks) - 1) * count / links[0].samp_rate
    return played_s / (marks[-1] - marks[0]), float(np.diff(marks).max()), played_s
