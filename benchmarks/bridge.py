"""1 ms subframes through `uavwobble bridge` on loopback, in lock step, both ways at once."""

from __future__ import annotations

import contextlib
import json
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import zmq

SECONDS, WARM_UP = 2.5, 100
WIDEBAND = {"delay_spread_s": 100e-9}
#: The sample rate, the number of UAVs, and what else the network states. None is no bridge.
CASES: dict[str, tuple[float, int, dict[str, Any] | None]] = {
    "11.52 MS/s, the radios alone": (11.52e6, 1, None),
    "11.52 MS/s, 1 link in bypass, without noise": (11.52e6, 1, {"enabled": False, "snr_db": None}),
    "11.52 MS/s, 1 flat link": (11.52e6, 1, {}),
    "11.52 MS/s, 1 wideband link": (11.52e6, 1, {"scenario": WIDEBAND}),
    "5.76 MS/s, 1 flat link": (5.76e6, 1, {}),
    "5.76 MS/s, 4 flat links": (5.76e6, 4, {}),
    "5.76 MS/s, 16 flat links": (5.76e6, 16, {}),
}


def free_addresses(count: int) -> list[str]:
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"tcp://127.0.0.1:{server.getsockname()[1]}" for server in held]


def rounds_s(rate: float, uavs: int, more: dict[str, Any] | None) -> np.ndarray:
    """How long until every radio has sent a subframe and received one. One thread plays all."""
    free = free_addresses(2 * uavs + 2)
    radios = {f"r{n}": {"from": free[2 * n], "to": free[2 * n + 1]} for n in range(uavs + 1)}
    with contextlib.ExitStack() as stack:
        context = zmq.Context()
        stack.callback(context.destroy, 0)
        context.rcvtimeo = 60_000
        txs, rxs = ([context.socket(kind) for _ in radios] for kind in (zmq.REP, zmq.REQ))
        for n, (tx, rx) in enumerate(zip(txs, rxs)):
            tx.bind(free[2 * n])
            rx.connect(free[2 - 2 * n] if more is None else free[2 * n + 1])
        if more is not None:
            links = [{"ground": "r0", "uav": name} for name in list(radios)[1:]]
            network = {"samp_rate": rate, "snr_db": 20, "radios": radios, "links": links, **more}
            file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "network.json")
            file.write_text(json.dumps(network))
            command = [sys.executable, "-m", "gnuradio.uavwobble", "bridge", f"--network={file}"]
            bridge = subprocess.Popen(
                [*command, "--quiet"], stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            )
            stack.enter_context(bridge)
            stack.callback(bridge.terminate)
            if bridge.stderr and not (said := bridge.stderr.readline()).startswith("bridging"):
                raise RuntimeError(said)
        return _play(txs, rxs, round(rate / 1000))


def _play(txs: list[Any], rxs: list[Any], size: int) -> np.ndarray:
    subframe = np.exp(2j * np.pi * np.random.default_rng(0).random(size)).astype(np.complex64)
    took: list[float] = []
    for rx in rxs:
        rx.send(b"\xff")
    spent, start = 0.0, time.perf_counter()
    while spent < SECONDS:
        for tx in txs:
            tx.recv()
            tx.send(subframe)
        for rx in rxs:
            missing = subframe.nbytes
            while missing:
                missing -= len(rx.recv(copy=False))
                rx.send(b"\xff")
        took.append(-start + (start := time.perf_counter()))
        spent += took[-1] if len(took) > WARM_UP else 0
    return np.array(took[WARM_UP:])


if __name__ == "__main__":
    print("| Bridge | Median | 99th percentile | Times real time |\n|---|---|---|---|")
    for name, case in CASES.items():
        ms = rounds_s(*case) * 1e3
        median, worst = np.percentile(ms, [50, 99])
        print(f"| {name} | {median:.2f} ms | {worst:.2f} ms | {1 / ms.mean():.2f} |", flush=True)
