"""How fast this machine plays a set-up, in calls of 1 ms as a radio makes them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._dsp.mixer import Mixer
from .._dsp.settings import Settings
from .._dsp.wideband import EXACT_LATENCY
from .._model.scenario import Scenario

_CALL_S, _LONGEST_CALL = 1e-3, 1 << 20


class Pace(NamedTuple):
    #: Seconds of samples for each second that passed.
    times_real_time: float
    longest_call_s: float
    #: How much of the flight was played.
    played_s: float


def pace_of(swarm: Sequence[Scenario], samp_rate: float, seconds: float = 3.0) -> Pace:
    """Plays the links side by side for about so many seconds. Their first call is not counted."""
    links = [Settings(scenario, samp_rate, uav=uav) for uav, scenario in enumerate(swarm)]
    if any(link.longest_delay for link in links):
        links = [replace(link, latency_samples=EXACT_LATENCY) for link in links]
    mixer = Mixer(links, [(0, uav) for uav in range(len(links))])
    count = min(max(round(_CALL_S * links[0].samp_rate), 1), _LONGEST_CALL)
    x, outputs = np.ones(count, np.complex64), list(np.empty((len(links), count), np.complex64))
    mixer.play([x], outputs)
    marks = [time.perf_counter()]
    while marks[-1] - marks[0] < seconds:
        mixer.play([x], outputs)
        marks.append(time.perf_counter())
    played_s = (len(marks) - 1) * count / links[0].samp_rate
    return Pace(played_s / (marks[-1] - marks[0]), float(np.diff(marks).max()), played_s)
