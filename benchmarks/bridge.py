"""1 ms subframes through `uavwobble bridge` on loopback, in lock step, both ways at once.

The second table has how long a change or a status takes to answer.
"""

from __future__ import annotations

import contextlib
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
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
    "11.52 MS/s, 4 wideband links, one thread": (11.52e6, 4, {"scenario": WIDEBAND, "threads": 1}),
    "11.52 MS/s, 4 wideband links": (11.52e6, 4, {"scenario": WIDEBAND}),
    "5.76 MS/s, 1 flat link": (5.76e6, 1, {}),
    "5.76 MS/s, 4 flat links": (5.76e6, 4, {}),
    "5.76 MS/s, 16 flat links": (5.76e6, 16, {}),
}
#: Each is typed for all links, with 0 and with 1 in the place of {}.
LINES = ("status json", "gain_db=-{}", "carrier_hz=2.{}GHz", "uav_position_m={},0,0", "enabled={}")


def free_addresses(count: int) -> list[str]:
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"tcp://127.0.0.1:{server.getsockname()[1]}" for server in held]


@contextlib.contextmanager
def running(
    rate: float, uavs: int, more: dict[str, Any] | None, absent: int = 0
) -> Iterator[tuple[Callable[[], float], Any, int]]:
    """What plays one round and gives its time, the control socket, and the bridge's process id.

    One thread plays all radios. A round lasts until each has sent a subframe and received one.
    The last `absent` UAVs are in the network, but their radios never start.
    """
    free = free_addresses(2 * uavs + 3)
    radios = {f"r{n}": {"from": free[2 * n], "to": free[2 * n + 1]} for n in range(uavs + 1)}
    with contextlib.ExitStack() as stack:
        context = zmq.Context()
        stack.callback(context.destroy, 0)
        context.rcvtimeo = 60_000
        txs, rxs = (
            [context.socket(kind) for _ in range(uavs + 1 - absent)] for kind in (zmq.REP, zmq.REQ)
        )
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
                [*command, "--quiet", f"--control={free[-1]}"],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            stack.enter_context(bridge)
            stack.callback(bridge.terminate)
            said = ""
            while bridge.stderr and "bridging" not in said:
                said += (line := bridge.stderr.readline())
                if not line:
                    raise RuntimeError(said)
        (control := context.socket(zmq.REQ)).connect(free[-1])
        phases = np.random.default_rng(0).random(round(rate / 1000))
        subframe = np.exp(2j * np.pi * phases).astype(np.complex64)
        for rx in rxs:
            rx.send(b"\xff")
        for _ in range(WARM_UP * (2 if uavs > 16 else 1)):
            _round(txs, rxs, subframe)
        yield lambda: _round(txs, rxs, subframe), control, 0 if more is None else bridge.pid


def _round(txs: list[Any], rxs: list[Any], subframe: np.ndarray) -> float:
    start = time.perf_counter()
    for tx in txs:
        tx.recv()
        tx.send(subframe)
    for rx in rxs:
        missing = subframe.nbytes
        while missing:
            missing -= len(rx.recv(copy=False))
            rx.send(b"\xff")
    return time.perf_counter() - start


def rounds_ms(play: Callable[[], float]) -> np.ndarray:
    took, end = [], time.perf_counter() + SECONDS
    while time.perf_counter() < end:
        took.append(play())
    return np.array(took) * 1e3


def answer_ms(play: Callable[[], float], control: Any, line: str) -> float:
    """The time until a line's answer, while the radios run. Its ramp is then played out."""
    start = time.perf_counter()
    control.send_string(line)
    while not control.poll(0):
        play()
    took = time.perf_counter() - start
    if (answer := control.recv_string()).startswith("error"):
        raise RuntimeError(answer)
    for _ in range(12):
        play()
    return 1e3 * took


def an_hours_flight() -> dict[str, Any]:
    """Circles of 100 m at 10 m/s near a mast, sampled ten times a second."""
    times = np.arange(36_001) / 10
    places = np.c_[100 * np.cos(times / 10), 100 * np.sin(times / 10), 0 * times - 60]
    track = {"time_s": times.tolist(), "position_m": places.round(4).tolist()}
    station = {"ground": {"position_m": [200, 0, -25]}, "path_loss": "free_space"}
    return {"carrier_hz": 2.68e9, "track": track, **station}


def speeds() -> None:
    print("| Bridge | Median | 99th percentile | Times real time |\n|---|---|---|---|")
    for name, case in CASES.items():
        with running(*case) as (play, *_):
            ms = rounds_ms(play)
        median, worst = np.percentile(ms, [50, 99])
        print(f"| {name} | {median:.2f} ms | {worst:.2f} ms | {1 / ms.mean():.2f} |", flush=True)


def answers() -> None:
    """Each figure is the median of five lines, each of which changes something."""
    names = (f"`{line.split('=')[0]}`" for line in LINES)
    print(f"| UAVs | On air | {' | '.join(names)} |\n|---|---|{'---|' * len(LINES)}")
    for uavs, on_air in ((1, 1), (63, 1), (63, 63)):
        network = {"scenario": an_hours_flight()}
        with running(1.92e6, uavs, network, uavs - on_air) as (play, control, _):
            tries = [
                [answer_ms(play, control, line.format(n % 2)) for n in range(6)] for line in LINES
            ]
        cells = " | ".join(f"{np.median(ms[1:]):.0f} ms" for ms in tries)
        print(f"| {uavs} | {on_air} | {cells} |", flush=True)


if __name__ == "__main__":
    speeds()
    print()
    answers()
