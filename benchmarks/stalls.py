"""The heaviest set-ups in calls of 1 ms: their longest call, and what changes and links cost.

Calls are timed in CPU time, so that the machine's other work is not counted.
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from bench import figure, measure
from cases import HEAVY, PATH_DELAYS, WIDE_RATE, WIDEBAND, Case, manuals_fly_by, paths
from gnuradio import uavwobble as uw

CALL, CALLS, RUNS = round(WIDE_RATE / 1000), 3000, 3
CHANGE_EVERY = 20
Change = Callable[[uw.Channel, float], None]


def new_gain(channel: uw.Channel, now_s: float) -> None:
    channel.update(gain_db=-(now_s * 7 % 3))


def new_pose(channel: uw.Channel, now_s: float) -> None:
    channel.set_pose((20 * now_s - 400, 60, -80), (20, 0, 0), time_s=now_s)


def calls_s(scenario: uw.Scenario, change: Change | None) -> np.ndarray:
    """Each call's time, with the change before it. Each is the least of the runs."""
    x, took = np.ones(CALL, np.complex64), np.empty((RUNS, CALLS))
    for run in took:
        channel = uw.Channel(scenario, WIDE_RATE, latency_samples=9)
        for call in range(CALLS):
            start = time.thread_time()
            if change and call % CHANGE_EVERY == 0:
                change(channel, call / 1000)
            channel.process(x)
            run[call] = time.thread_time() - start
    return took.min(axis=0)[1:]  # the first call starts the flight


def judged(value: float, most: float) -> str:
    return f"{figure(value)}{' OVER' * bool(value > most)}"


def rate(make: Callable[[], Any], **ports: int) -> float:
    return measure(Case(make, **ports), 0.5)["rate"]


def links() -> None:
    flat = manuals_fly_by(None)
    aloft = [uw.Antenna((0.1 * n, 0, 0.1), "dipole") for n in range(4)]
    below = [uw.Antenna((0, 0.05 * n, 0)) for n in range(4)]
    wide = [replace(uw.Scenario(), scatterers=paths(PATH_DELAYS))] * 8

    def swarm(threads: int) -> float:
        options = {"topology": "fanout", "latency_samples": 9, "threads": threads}
        return rate(lambda: uw.swarm_channel_cc(wide, WIDE_RATE, **options), outputs=8)

    def mimo() -> float:
        return rate(lambda: uw.mimo_channel_cc(flat, aloft, below, WIDE_RATE), inputs=4, outputs=4)

    one = [rate(lambda: uw.channel_cc(flat, WIDE_RATE)) / mimo() for _ in range(RUNS)]
    gain = statistics.median(swarm(2) / swarm(1) for _ in range(5))
    print("\n| Case | Ratio | Needed |\n|---|---|---|")
    cost, short = judged(statistics.median(one), 8), " SHORT" * (gain < 1.6)
    print(f"| A flat 4 × 4 fly-by's time, over one link's | {cost} | at most 8 |")
    print(f"| 8 wideband links' speed on two threads, over one | {gain:.2f}{short} | 1.6 |")


def main() -> None:
    filter_s = CALL / measure(next(iter(WIDEBAND.values())), 0.5)["rate"]
    print(f"The static filter takes {filter_s * 1e3:.3f} ms for 1 ms of samples.\n")
    print("| Case | Cores | Longest call | Over the filter's (at most 20) |", end="")
    print(" Cost with 50 gains a second (at most 1.5) | With 50 poses |\n|---|---|---|---|---|---|")
    for name, (make, _) in HEAVY.items():
        scenario = make()
        steady, *changed = (calls_s(scenario, change) for change in (None, new_gain, new_pose))
        longest = max(calls.max() for calls in (steady, *changed))
        costs = [judged(calls.mean() / steady.mean(), 1.5) for calls in changed]
        cells = (
            name,
            figure(steady.mean() * 1e3),
            f"{longest * 1e3:.2g} ms",
            judged(longest / filter_s, 20),
        )
        print(f"| {' | '.join([*cells, *costs])} |", flush=True)
    links()


if __name__ == "__main__":
    main()
