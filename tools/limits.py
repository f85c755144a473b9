"""Tries each size limit in a process of its own, under a cap on memory and time."""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw

CAP_MB, CAP_S = 3000, 120
RATE = 20e6


def stream(count: float, *chain: Any, links: int = 1) -> None:
    """A constant through the blocks, which `links` connections join."""
    top, head = gr.top_block(), blocks.head(8, int(count))
    top.connect(blocks.vector_source_c([1] * 8192, True), head, chain[0])
    for port in range(links):
        top.connect((chain[0], port), (chain[1], port))
    top.run()


def channel(count: float = 2e6, **scenario: Any) -> None:
    stream(count, uw.channel_cc(uw.Scenario(**scenario), RATE), blocks.null_sink(8))


def swarm(average: str) -> None:
    epoch_s = 0.011 if average == "epochs" else None
    links = uw.swarm_channel_cc([uw.Scenario()] * 256, 1e5, 0, epoch_s, "fanout")
    estimator = uw.correlation_estimator(256, 1e5, 0.01, average=average, window_s=0.2)
    stream(4e4, links, estimator, links=256)
    assert estimator.matrix().shape[:2] == (256, 256)


def mimo() -> None:
    antennas = [uw.Antenna((0, 0.03 * i, 0)) for i in range(16)]
    scene = uw.Scenario(uav_position_m=(50, 0, -30), ground=uw.Ground(propagation_delay=True))
    block = uw.mimo_channel_cc(scene, antennas, antennas, RATE, latency_samples=9)
    top, head, sink = gr.top_block(), blocks.head(8, 200_000), blocks.null_sink(8)
    top.connect(blocks.vector_source_c([1] * 8192, True), head)
    for port in range(16):
        top.connect(head, (block, port), (sink, port))
    top.run()


def longest_latency() -> None:
    block = uw.channel_cc(uw.Scenario(scatterers=FARTHEST), RATE, latency_samples=8192)
    stream(2e6, block, blocks.null_sink(8))


def longest_lag() -> None:
    estimator = uw.acf_estimator(RATE, 2**31 / RATE, num_points=8192, buffer_samples=2**20)
    stream(5e7, uw.channel_cc(uw.Scenario(), RATE, buffer_samples=2**20), estimator)


def longest_reference_delay() -> None:
    estimator = uw.acf_estimator(RATE, 0.05, reference=True, delay_samples=2**24)
    top, head = gr.top_block(), blocks.head(8, 2**25)
    top.connect(blocks.vector_source_c([1] * 8192, True), head, estimator)
    top.connect(head, (estimator, 1))
    top.run()


def scenario_file() -> None:
    points = np.random.default_rng(0).uniform(-50, 50, (4096, 3)) * [1, 1, 0]
    uavs = [[i, 0, -100] for i in range(256)]
    text = f"geometry: {{uav_positions_m: {uavs}, scatterer_positions_m: {points.tolist()}}}"
    Path("swarm.yaml").write_text(text)
    assert len(uw.load_swarm("swarm.yaml")) == 256


def long_log() -> None:
    times = np.arange(1_000_000) / 250
    rows = np.transpose([times, *np.sin([times, 2 * times, 3 * times])])
    np.savetxt("log.csv", rows, "%.3f", ",", header="t_s,roll_deg,pitch_deg,yaw_deg", comments="")
    channel(wobble=uw.read_flight_log("log.csv"))


def finest_pattern() -> None:
    theta, phi = (a.ravel() for a in np.mgrid[0:180:721j, 0:360:1441j])
    rows = np.transpose([theta, phi, np.sin(np.radians(theta)), *[0 * phi] * 3])
    header = "theta,phi,re(Etheta),im(Etheta),re(Ephi),im(Ephi)"
    np.savetxt("pattern.csv", rows, "%.6f", ",", header=header, comments="")
    channel(antenna=uw.Antenna(pattern=uw.read_pattern("pattern.csv")))


MOST = uw.Scenario(num_scatterers=4096)
FARTHEST = [uw.Scatterer(40, delay_s=16_383 / RATE)]
CASES = {
    "4,096 scatterers": lambda: channel(num_scatterers=4096, wobble=uw.Wiener()),
    "4,096 scatterers, 3 axes": lambda: channel(num_scatterers=4096, wobble=uw.Gaussian()),
    "4,096 scatterers, wideband": lambda: channel(num_scatterers=4096, delay_spread_s=1e-7),
    "4,096 scatterers, theory of a flight": lambda: uw.theory.flight_coherence_time(MOST),
    "a delay of 16,384 samples, latency 8,192": longest_latency,
    "16 x 16 antennas, wideband": mimo,
    "a pattern of 4,096 rows": lambda: channel(
        antenna=uw.Antenna(pattern=[(a, -a / 9) for a in np.linspace(0, 180, 4096)])
    ),
    "a pattern file of a million fields": finest_pattern,
    "256 UAVs, matrix by time": lambda: swarm("time"),
    "256 UAVs, matrix by epochs": lambda: swarm("epochs"),
    "lags to 2^31 samples, largest buffers": longest_lag,
    "a reference 2^24 samples early": longest_reference_delay,
    "a file of 256 UAVs, 4,096 scatterers": scenario_file,
    "a log of a million rows": long_log,
}


def main() -> int:
    failures = 0
    for name in CASES:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, Path(__file__).resolve(), name]
            try:
                told = subprocess.check_output(command, cwd=folder, text=True, timeout=CAP_S)
                result = f"{told.split()[-1]:>6} MB"
                failures += float(told.split()[-1]) > CAP_MB
            except subprocess.SubprocessError as error:
                result, failures = f"FAILED: {error}", failures + 1
        print(f"{name:42}{time.monotonic() - start:6.1f} s{result}", flush=True)
    return failures


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(main())
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_MB << 20, CAP_MB << 20))
    CASES[sys.argv[1]]()
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
