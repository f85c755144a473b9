"""What a link tells a view of itself, beyond `Channel.state`. docs/views.md lists the keys."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from .._base.checks import Array
from .._model.pose.mover import outline_of
from .._model.pose.rotation import wrap
from .._model.traits import power_of_two_below
from .player import Cue

#: A trace reaches this far back, with 500 to 1,000 points a second. It ends at so many epochs.
_TRACE_S, _LEAST_RATE_HZ, _MOST_EPOCHS = 1.0, 500, 16


def report(
    cue: Cue, heard: list[tuple[int, Cue]], since: int, played: int, sample: int
) -> dict[str, Any]:
    """At this sample of the stream, with the trace of what was `heard` from `since` to `played`.

    Arrays have one dimension, as a message needs. Those of vectors hold one vector after another.
    """
    settings, found = cue.settings, cue.state(sample, paths=True)
    epoch_s = (settings.epoch_samples or 0) / settings.samp_rate
    flight_time_s = found["epoch"] * epoch_s + found["time_s"]
    times, values = _trace(heard, since, min(played, sample))
    flying = cue.planner.at(sample)[0].state() if settings.paused else found
    past = times < flight_time_s  # they are not if it has just been sent back
    return (
        found
        | _route(cue, sample, found["time_s"])
        | {
            "uav": settings.uav,
            "sample": sample,
            "samp_rate": settings.samp_rate,
            "flight_time_s": flight_time_s,
            "flight_doppler_hz": flying["doppler_hz"],
            "trace_times_s": times[past],
            "trace_gains": (values[0] + 1j * values[1])[past].astype(np.complex64),
            "trace_attitude_deg": np.degrees(wrap(values[2:, past].T)).astype(np.float32).ravel(),
        }
    )


def _trace(heard: list[tuple[int, Cue]], since: int, until: int) -> tuple[Array, Array]:
    """The flight's times, and rows of the gain's two parts, roll, pitch and yaw.

    The stream keeps none of this. It is computed again, backwards from `until` to the latest seek.
    """
    times, values, end, later = [np.empty(0)], [np.empty((5, 0))], until, None
    for first, (settings, planner) in reversed(heard):
        rate, length = settings.samp_rate, settings.epoch_samples or 0
        start = max(first, since, until - round(_TRACE_S * rate))
        if later and later.seek is not settings.seek:
            break
        stride = power_of_two_below(rate / _LEAST_RATE_HZ, 1 << 30)
        while (
            start < end and settings.enabled and not settings.paused and len(times) <= _MOST_EPOCHS
        ):
            epoch, position = planner.locate(end - 1)
            jumps = (stretch.since for stretch in planner.stretches(end - 1) if stretch)
            begin = max(start, end - 1 - position, *jumps, 0)
            flown = epoch * length + position - (end - 1 - begin)
            if len(offsets := np.arange(-flown % stride, end - begin, stride)):
                paths, terms = planner.at(begin, offsets)
                gains = paths.summed(terms).sum(axis=1) * 10 ** (settings.scenario.gain_db / 20)
                times.append((flown + offsets) / rate)
                values.append(np.array([gains.real, gains.imag, *paths.attitude]))
            end = begin if begin < end else start
        end, later = min(end, first), settings
    return np.concatenate(times[::-1]), np.hstack(values[::-1])


def _route(cue: Cue, sample: int, time_s: float) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(("route_m", "route_id", "duration_s", "reached_s"))
    flight, replay = cue.planner.flights[0], cue.settings.scenario.replay
    found["live"] = cue.planner.stretches(sample)[0] is not None
    outline = None if found["live"] else outline_of(flight.mover(flight.locate(sample)[0]), time_s)
    if outline and outline.points_m is not None:
        points_m = outline.points_m.ravel()
        found |= {"route_m": points_m, "route_id": zlib.crc32(points_m.tobytes())}
    if cue.settings.epoch_s is not None:
        return found
    if outline:
        found |= {"duration_s": outline.duration_s, "reached_s": outline.reached_s}
    elif replay:
        found |= {"duration_s": replay.duration_s, "reached_s": min(time_s, replay.duration_s)}
    return found
