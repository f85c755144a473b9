"""What a link tells a view of itself, beyond `Channel.state`. docs/views.md lists the keys."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from .._model.pose.mover import outline_of
from .._model.pose.rotation import wrap
from .link import Link
from .trace import Trace


def report(link: Link, trace: Trace, since: int, sample: int) -> dict[str, Any]:
    """At this sample of the stream, with the trace from the sample `since` on.

    Arrays have one dimension, as a message needs. Those of vectors hold one vector after another.
    """
    settings, found = link.settings, link.state(sample, paths=True)
    epoch_s = (settings.epoch_samples or 0) / settings.samp_rate
    flight_time_s = found["epoch"] * epoch_s + found["time_s"]
    times, values = trace.read(since, sample)
    flying = link.frames.instant(sample).state() if settings.paused else found
    past = times < flight_time_s  # they are not if it has just been sent back
    return (
        found
        | _route(link, sample, found["time_s"])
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


def _route(link: Link, sample: int, time_s: float) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(("route_m", "route_id", "duration_s", "reached_s"))
    flight, replay = link.frames.flights[0], link.settings.scenario.replay
    found["live"] = link.frames.is_live(sample)
    outline = None if found["live"] else outline_of(flight.mover(flight.locate(sample)[0]), time_s)
    if outline and outline.points_m is not None:
        points_m = outline.points_m.ravel()
        found |= {"route_m": points_m, "route_id": zlib.crc32(points_m.tobytes())}
    if link.settings.epoch_s is not None:
        return found
    if outline:
        found |= {"duration_s": outline.duration_s, "reached_s": outline.reached_s}
    elif replay:
        found |= {"duration_s": replay.duration_s, "reached_s": min(time_s, replay.duration_s)}
    return found
