"""Times a UAV that follows 50 poses a second, against the same flight as a track."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import uavwobble as uw

POSES_A_SECOND, CALLS_A_POSE, SECONDS, ROUNDS, MOST = 50, 20, 2, 5, 1.5
CIRCLE = uw.Track.circle((0, 0, -50), 30, 12, face="travel")
FLAT = uw.Scenario(3.5e9, track=CIRCLE, airframe=uw.Airframe())
STATION = replace(FLAT, ground=uw.Ground((100, 0, -25)))
CASES = {
    "no station": FLAT,
    "a station": STATION,
    "wideband": replace(STATION, delay_spread_s=1e-7, path_loss=uw.PathLoss("uma_av")),
}


def poses_of(scenario: uw.Scenario, attitude: bool) -> list[dict[str, Any]]:
    channel, poses = uw.Channel(replace(scenario, wobble=uw.Still()), 1e4), []
    for _ in range((SECONDS + 1) * POSES_A_SECOND):
        keys = ("position_m", "velocity_mps", "time_s", *["attitude_deg"] * attitude)
        state = channel.state()
        poses.append({key: state[key] for key in keys})
        channel.process(np.ones(10_000 // POSES_A_SECOND))
    return poses


def cost_ms(scenario: uw.Scenario, samp_rate: float, poses: list[Any]) -> float:
    """Of one second of the stream, after its first. A pose that is None is not told."""
    channel, marks = uw.Channel(scenario, samp_rate), []
    x = np.ones(round(samp_rate / POSES_A_SECOND / CALLS_A_POSE), np.complex64)
    for pose in poses:
        marks.append(time.thread_time())
        if pose:
            channel.set_pose(**pose)
        for _ in range(CALLS_A_POSE):
            channel.process(x)
    return 1e3 * (time.thread_time() - marks[POSES_A_SECOND]) / SECONDS


if __name__ == "__main__":
    for samp_rate in (1e6, 20e6):
        for name, leaning in CASES.items():
            level = replace(leaning, track=uw.Track.circle((0, 0, -50), 30, 12), airframe=None)
            for flight, planned in (("leaning", leaning), ("level", level)):
                poses = poses_of(planned, planned is leaning)
                live = replace(planned, track=None, airframe=None)
                runs = (planned, [None] * len(poses)), (live, poses)
                costs = [[cost_ms(s, samp_rate, p) for s, p in runs] for _ in range(ROUNDS)]
                steady, told = np.min(costs, axis=0)
                verdict = " SHORT" if told > MOST * steady else ""
                print(
                    f"{samp_rate / 1e6:2g} MS/s, {name}, {flight}: {told:.1f} ms a second, which "
                    f"is {told / steady:.2f} times the track's{verdict}"
                )
