"""The engine on a fly-by, in CPU time, against `fft_filter_ccc` with 40 static taps.

CPU time leaves the machine's other work out. Each call counts with the least of three runs.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pmt
from bench import figure
from bridge import running
from cases import DIPOLE, STATIC_TAPS, WIDE_RATE, fly_by
from gnuradio import blocks, filter, gr
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp import kernels
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Settings

RUNS, FLIGHT_S, LTE_RATE = 3, 1.0, 1.92e6
#: A second of the flight is played from each of these times. It passes the mast after 19 s.
STARTS_S = 2, 10, 18.5, 27
TASKS = Path("/proc/self/task")
Change = Callable[[uw.Channel, float], None]


def flowgraph_s(
    block: Any, samples: float, inputs: int = 1, outputs: int = 1, clock: Any = time.process_time
) -> float:
    top, head = gr.top_block(), blocks.head(8, round(samples))
    top.connect(blocks.null_source(8), head)
    for port in range(inputs):
        top.connect(head, (block, port))
    for port in range(outputs):
        top.connect((block, port), blocks.null_sink(8))
    start = clock()
    top.run()
    return clock() - start


def filter_s() -> float:
    """For one sample, in the filter's own thread. The scheduler's other threads are left out."""
    top, source, block = (
        gr.top_block(),
        blocks.null_source(8),
        filter.fft_filter_ccc(1, STATIC_TAPS),
    )
    top.connect(source, block, blocks.null_sink(8))
    top.start()
    time.sleep(0.05)
    with_name = (task for task in TASKS.iterdir() if "fft_filter" in (task / "comm").read_text())
    used = next(with_name) / "schedstat"
    marks = []
    for _ in range(6):
        marks.append((int(used.read_text().split()[0]) / 1e9, block.nitems_written(0)))
        time.sleep(0.1)
    top.stop()
    top.wait()
    return float(np.median(np.divide(*np.diff(marks, axis=0).T)))


def new_gain(channel: uw.Channel, now_s: float) -> None:
    channel.update(gain_db=-(now_s * 7 % 3))


def new_pose(channel: uw.Channel, now_s: float) -> None:
    channel.set_pose((21 * now_s - 400, 90, -80), (21, 0, 0), time_s=now_s)


def calls_s(scenario: uw.Scenario, rate: float, call_s: float, change: Change | None) -> np.ndarray:
    """Each call's time. A `change` comes 50 times a second."""
    x, calls = np.ones(round(call_s * rate), np.complex64), round(FLIGHT_S / call_s)
    took = np.empty((RUNS, len(STARTS_S), calls))
    for run in took:
        for start_s, times in zip(STARTS_S, run):
            channel = uw.Channel(scenario, rate, latency_samples=9 if scenario.profile else None)
            channel.update(flight_time_s=start_s)
            channel.process(x)
            for call in range(calls):
                start = time.thread_time()
                if change and call % round(0.02 / call_s) == 0:
                    change(channel, start_s + call * call_s)
                channel.process(x)
                times[call] = time.thread_time() - start
    return took.min(axis=0)


def row(name: str, value: float, least: float | None = None, most: float | None = None) -> None:
    goal = f"At least {least:g}" if least else f"At most {most:g}" if most else ""
    short = (least and value < least) or (most and value > most)
    print(f"| {name} | {figure(value)} | {goal}{' SHORT' * bool(short)} |", flush=True)


def speeds() -> None:
    tdl, longest = fly_by("tdl_c"), []
    jakes, fast = replace(tdl, doppler_spectrum="jakes"), replace(tdl, carrier_hz=28e9)
    for name, scenario, rate, change, least in (
        ("`tdl_c`", tdl, WIDE_RATE, None, 0.9),
        ("`uma_av`, with a sector", fly_by("uma_av"), WIDE_RATE, None, 0.9),
        ("`tdl_c` at 28 GHz", fast, WIDE_RATE, None, 0.7),
        ("`tdl_c` at 1.92 MS/s, in calls of 10 ms", tdl, LTE_RATE, None, 0.6),
        ("`tdl_c`, with 50 gains a second", tdl, WIDE_RATE, new_gain, None),
        ("`tdl_c`, with 50 live poses a second", tdl, WIDE_RATE, new_pose, None),
        ("Jakes taps", jakes, WIDE_RATE, None, None),
        ("Jakes taps at 28 GHz", replace(jakes, carrier_hz=28e9), WIDE_RATE, None, None),
        ("Jakes taps at 1.92 MS/s, in calls of 10 ms", jakes, LTE_RATE, None, None),
        ("`tdl_c`, polarised files, lean", fly_by("tdl_c", True), WIDE_RATE, None, None),
        ("`uma_av`, polarised files, lean", fly_by("uma_av", True), WIDE_RATE, None, None),
        ("Flat", fly_by(None), WIDE_RATE, None, None),
        ("Flat at 1.92 MS/s, in calls of 10 ms", fly_by(None), LTE_RATE, None, None),
    ):
        call_s = 1e-3 if rate == WIDE_RATE else 1e-2
        stock_s, took = filter_s(), calls_s(scenario, rate, call_s, change)
        row(f"Speed: {name}", stock_s * rate * call_s / took.mean(), least)
        if rate == WIDE_RATE and (least or change is new_gain):
            longest.append(took.max() / (stock_s * rate * call_s))
    row("Longest 1 ms call of the first three, changes of gain included", max(longest), most=15)
    took = []
    for seed in range(30):
        start = time.thread_time()
        uw.Channel(tdl, WIDE_RATE, seed, latency_samples=9).process(np.ones(2000, np.complex64))
        took.append(time.thread_time() - start)
    first = statistics.median(took) / (filter_s() * WIDE_RATE / 1000)
    row("A new seed's `Channel` and its first 2,000 samples, in such calls", first, most=20)


def blocks_of_many() -> None:
    def swarm_s(scenario: uw.Scenario) -> float:
        block = uw.swarm_channel_cc([scenario] * 64, 5.76e6, topology="fanout", threads=1)
        return flowgraph_s(block, 4 * 5.76e6, outputs=64)

    flat = fly_by(None)
    ratios = [swarm_s(flat) / swarm_s(uw.Scenario()) for _ in range(RUNS)]
    row("Time of 64 flat flights at 5.76 MS/s, over 64 hovers", statistics.median(ratios), most=2)
    aloft = [replace(DIPOLE, position_m=(0.1 * n, 0, 0.1)) for n in range(4)]
    below = [uw.Antenna((0, 0.05 * n, 0)) for n in range(4)]
    for name, scenario in ("flat", flat), ("`tdl_c`", fly_by("tdl_c")):
        mimo = uw.mimo_channel_cc(scenario, aloft, below, WIDE_RATE, latency_samples=9, threads=1)
        each_s = flowgraph_s(mimo, WIDE_RATE, 4, 4) / WIDE_RATE / 16
        row(f"Speed of each link of 4 × 4, {name}, in a flowgraph", filter_s() / each_s)


def bridged() -> None:
    """The whole process, with its sockets and each receiver's noise. 16 UAVs make 32 links."""
    rate, rounds = 5.76e6, 1500
    for name, scenario in ("flat", fly_by(None)), ("`tdl_c`", fly_by("tdl_c")):
        with tempfile.TemporaryDirectory() as folder:
            uw.save_scenario(scenario, file := f"{folder}/fly-by.yaml")
            with running(rate, 16, {"scenario": file, "threads": 1}) as (play, _, pid):
                marks = []
                for count in 0, rounds:
                    for _ in range(count):
                        play()
                    used = Path(f"/proc/{pid}/task").glob("*/schedstat")
                    marks.append(sum(int(task.read_text().split()[0]) for task in used) / 1e9)
        each_s = (marks[1] - marks[0]) / (rounds * rate / 1000) / 32
        row(f"Speed of each link of a bridge with 16 UAVs, {name}, 5.76 MS/s", filter_s() / each_s)


def bursts() -> None:
    """Ten seconds of them: 400 samples at 2 MS/s, each with its length, time and frequency."""
    count, length, rate = 10_000, 400, 2e6
    hops, tags = np.random.default_rng(0).integers(80, size=count) * 1e6, []
    for n, hop in enumerate(hops):
        stamp = pmt.make_tuple(pmt.from_uint64(n // 1000), pmt.from_double(n % 1000 / 1000))
        values = {
            "packet_len": pmt.from_long(length),
            "tx_time": stamp,
            "tx_freq": pmt.from_double(hop),
        }
        tags += [
            gr.tag_utils.python_to_tag((n * length, pmt.intern(k), v, pmt.PMT_F))
            for k, v in values.items()
        ]
    x = np.ones(length, np.complex64)
    for name, scenario in ("flat", fly_by(None)), ("`tdl_c`", fly_by("tdl_c")):
        top, block = gr.top_block(), uw.channel_cc(scenario, rate)
        # A vector source searches all its tags in each call, so its time is not ours.
        sender = blocks.vector_source_c(np.tile(x, count), False, 1, tags)
        top.connect(
            sender,
            block,
            blocks.tagged_stream_multiply_length(8, "packet_len", 1),
            blocks.null_sink(8),
        )
        start = time.process_time()
        top.run()
        what = f"Cores for 1,000 bursts a second on 80 channels, {name}"
        row(f"{what}, in a flowgraph", (time.process_time() - start) * 1000 / count, most=0.5)
        channel, start = uw.Channel(scenario, rate), time.process_time()
        for n, hop in enumerate(hops):
            channel.process_burst(x, n / 1000, scenario.carrier_hz + hop)
        row(f"{what}, by `process_burst`", (time.process_time() - start) * 1000 / count, most=0.5)


def threads() -> None:
    """In wall time. The 16 flights are summed, as at a station."""

    def swarm_s(threads: int) -> float:
        flights = [fly_by("tdl_c")] * 16
        block = uw.swarm_channel_cc(flights, WIDE_RATE, topology="sum", threads=threads)
        return flowgraph_s(block, 3 * WIDE_RATE, 16, clock=time.perf_counter)

    gain = statistics.median(swarm_s(1) / swarm_s(2) for _ in range(RUNS))
    row("Speed of a swarm block of 16 `tdl_c` flights on two threads, over one", gain, 1.7)
    links = [Settings(fly_by("tdl_c"), WIDE_RATE, uav=n, latency_samples=9) for n in range(16)]
    x, out = np.ones((2, round(WIDE_RATE / 1000)), np.complex64)

    def second_s(threads: int) -> float:
        mixer = Mixer(links, [(0, 0)] * 16, threads=threads)
        mixer.play([x], [out])
        start = time.perf_counter()
        for _ in range(1000):
            mixer.play([x], [out])
        return time.perf_counter() - start

    gain = statistics.median(second_s(1) / second_s(2) for _ in range(5))
    row("The same in calls of 1 ms, as in the bridge", gain)
    # All outside the one compiled call counts as held, though NumPy lets go of it too.
    play, free_s = kernels.play, []

    def timed(*arguments: Any) -> None:
        start = time.perf_counter()
        play(*arguments)
        free_s.append(time.perf_counter() - start)

    with mock.patch.object(kernels, "play", timed):
        whole_s = second_s(1)
    row("Share of one thread's time that may hold the GIL", 1 - sum(free_s[1:]) / whole_s, most=0.1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"The static filter takes {filter_s() * WIDE_RATE:.3f} ms for 1 ms of samples.\n")
    print("| Case | Ratio | Needed |\n|---|---|---|")
    for part in (speeds, blocks_of_many, bridged, bursts, threads):
        if not sys.argv[1:] or part.__name__ in sys.argv:
            part()
