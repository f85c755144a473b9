"""The picture of a flight: its track from above, and the link against time."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import theory
from .._base import checks
from .._model import traits
from .._model.clearance import while_valid
from .._model.scenario import Scenario
from ..theory._ensemble import lasting_curve
from . import plots

_STEADY_S = 60.0
_INSTANTS = 40


def figure(
    swarm: dict[int, Scenario], duration_s: float | None, threshold: float, seed: int
) -> Any:
    drawn, ((above, loss), (doppler, coherence)) = plots.new_figure(2, 2, (11, 7))
    for uav, scenario in swarm.items():
        course, *stations = courses = traits.courses_of(scenario)
        span = max((c.plan.track.duration_s for c in courses if c.plan.track), default=_STEADY_S)
        if duration_s is not None:
            span = checks.number("duration_s", duration_s, checks.Limit(1e-6, 1e6, "s"))
        times = while_valid(course.plan, scenario.ground, np.linspace(0, span, 600))
        north, east, _ = course.position_m(times)
        name = f"UAV {uav}" if len(swarm) > 1 else "UAV"
        (line,) = above.plot(east, north, "-o", markevery=[0], label=f"{name}, from the dot")
        colour = line.get_color()
        for station in stations:
            first = "station" not in above.get_legend_handles_labels()[1]
            north, east, _ = station.position_m(times)
            label = "station" if first else None
            above.plot(east, north, "k^" + "--" * station.travels, markevery=[0], label=label)
        budget = theory.link_budget(scenario, times, seed=seed, uav=uav)
        loss.plot(times, np.round(-budget.gain_db, 6), color=colour)
        loss.plot(times, budget.path_loss_db, ":", color=colour)
        doppler.plot(times, budget.doppler_hz, color=colour)
        instants = times[np.linspace(0, len(times) - 1, _INSTANTS).astype(int)]
        asked = instants[:1] if traits.replays_a_log(scenario) else instants
        falls = [lasting_curve(scenario, t).first_fall(threshold) for t in asked]
        local = np.resize(falls, _INSTANTS)
        plots.coherence_line(coherence, instants, local, color=colour)
    above.set(title="From above", xlabel="east (m)", ylabel="north (m)")
    above.set_aspect("equal", "datalim")
    above.legend()
    loss.set(title="Loss in all; dotted is the path loss alone", ylabel="loss (dB)")
    doppler.set(title="Doppler shift of the direct ray", ylabel="shift (Hz)")
    logs = any(map(traits.replays_a_log, swarm.values()))
    coherence.set_title("Coherence time " + ("over the whole log" if logs else "at each instant"))
    if not logs:
        coherence.set_ylabel(coherence.get_ylabel().replace("is infinite", "outlasts the course"))
    for axis in (loss, doppler, coherence):
        axis.set_xlabel("time (s)")
    return drawn
