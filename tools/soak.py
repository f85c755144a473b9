"""Runs a channel and an estimator at 20 MS/s while another thread disturbs them.

That thread changes parameters, sends good and bad messages, locks and unlocks, and stops and
starts. The soak fails on a hang, a sample that is not finite, a lost sample, or memory that grows.

With --live it runs at 1 MS/s, and the UAV follows `uavwobble play` on loopback. That is killed,
frozen and restarted at random, and bad poses come between the good ones.
"""

from __future__ import annotations

import argparse
import ctypes
import faulthandler
import math
import random
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import uavwobble as uw

RATE, LIVE_RATE = 20e6, 1e6
MARK, MARK_EVERY = pmt.intern("mark"), 100_003
BAD = [{"carrier_hz": math.nan}, {"carier_hz": 1.0}, {"wobble": 3}, {"samp_rate": -1.0}, "text", 7]

BAD_POSES = [{"position_m": (math.nan, 0, 0)}, {"time_s": 1.0}, {"position_m": (1e9, 0, 0)}, 7]


class Aircraft:
    """A process that plays a circle as MAVLink, from a random point of it."""

    def __init__(self, rng: random.Random) -> None:
        self._rng, self._folder = rng, tempfile.TemporaryDirectory()
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"udp:127.0.0.1:{probe.getsockname()[1]}"
        t = np.arange(0, 700, 0.1)
        north, east, yaw = 30 * np.cos(0.4 * t), 30 * np.sin(0.4 * t), np.degrees(0.4 * t) + 90
        rows = np.c_[t, north, east, -np.minimum(t, 50), 26 + 0 * t, np.sin(t), yaw % 360]
        header = "time (s),north (m),east (m),down (m),roll (deg),pitch (deg),yaw (deg)"
        self._log = f"{self._folder.name}/circle.csv"
        np.savetxt(self._log, rows, delimiter=",", header=header, comments="")
        self._process: subprocess.Popen[bytes] | None = None

    def restart(self) -> None:
        self.kill()
        flags = f"--start={self._rng.uniform(0, 90)}", f"--rate={self._rng.choice([10, 50])}"
        command = sys.executable, "-m", "gnuradio.uavwobble", "play", self._log, self.address
        self._process = subprocess.Popen([*command, *flags], stderr=subprocess.DEVNULL)

    def freeze(self) -> None:
        """It then sends all that it owes at once, as a telemetry radio does."""
        if self._process:
            self._process.send_signal(signal.SIGSTOP)
            time.sleep(self._rng.uniform(0.1, 3))
            self._process.send_signal(signal.SIGCONT)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


class Checker(gr.sync_block):
    """Counts samples that are not finite, and marks that do not arrive at their spacing."""

    def __init__(self) -> None:
        gr.sync_block.__init__(self, "checker", [np.complex64], None)
        self.samples = self.not_finite = self.marks = self.misplaced = 0
        self._last = None

    def start(self) -> bool:
        self._last = None  # GNU Radio itself drops or realigns what its buffers held
        return True

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        self.not_finite += not np.isfinite(inputs[0].view(np.float32)).all()
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), MARK):
            if self._last is not None and self.nitems_read(0) > 1 << 20:
                self.marks += 1
                self.misplaced += tag.offset - self._last != MARK_EVERY
            self._last = tag.offset
        self.samples += len(inputs[0])
        return len(inputs[0])


def scenario(rng: random.Random, wideband: bool) -> uw.Scenario:
    wobble = rng.choice([uw.Sinusoidal(rng.uniform(0, 10)), uw.Gaussian(), uw.Still(), uw.Wiener()])
    made = uw.Scenario(
        rng.uniform(1e9, 8e9 if wideband else 30e9),
        wobble,
        k_factor=rng.uniform(0, 30),
        num_scatterers=rng.randint(1, 60),
        delay_spread_s=rng.choice([0, 2e-8, rng.uniform(5e-9, 1e-6)]) * wideband,
        velocity_mps=(rng.choice([0, 5]), 0, 0),
    )
    if wobble.bounded and wideband and rng.random() < 0.3:
        aloft, below = (uw.Antenna(None, "dipole", polarisation=p) for p in ("rhcp", "linear"))
        flight = {"track": uw.Track.circle((100, 0, -50), 80, 20), "airframe": uw.Airframe()}
        rays = {"profile": rng.choice(["tdl_c", "uma_av"]), "delay_spread_s": 1e-7}
        ground = uw.Ground((0, 0, -25), below)
        return uw.Scenario(made.carrier_hz, wobble, antenna=aloft, ground=ground, **flight, **rays)
    if wobble.bounded and rng.random() < 0.3:
        ground = (
            uw.Ground(reflection="concrete", propagation_delay=True) if wideband else uw.Ground()
        )
        track = uw.Track.circle((100, 0, -50), 80, 20)
        return replace(made, ground=ground, track=track, drift=uw.Drift(), velocity_mps=(0, 0, 0))
    return made


def resident_mb() -> float:
    """Without what glibc keeps free. Each restart's new threads add to that, up to its arenas."""
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


class HeapInfo(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_size_t * 10)]


def in_use_mb() -> float:
    """What glibc has handed out."""
    info = ctypes.CDLL(None).mallinfo2
    info.restype = HeapInfo
    counts = info().counts
    return (counts[4] + counts[7]) / 1e6


def soak(seconds: float, wideband: bool, live: bool) -> bool:
    rng, top, rate = random.Random(0), gr.top_block(), LIVE_RATE if live else RATE
    channel = uw.channel_cc(scenario(rng, wideband), rate, latency_samples=9 if wideband else None)
    estimator, checker = uw.acf_estimator(rate, 0.05, window_s=1), Checker()
    mark = gr.tag_utils.python_to_tag((0, MARK, pmt.PMT_T, pmt.PMT_F))
    source = blocks.vector_source_c([1] * MARK_EVERY, True, 1, [mark])
    top.connect(source, blocks.throttle(8, rate), channel, checker)
    top.connect(channel, estimator)
    logged: Counter[str] = Counter()
    for block in (channel, estimator):
        block._log = lambda level, text: logged.update([re.split(r":| at \d", text)[0]])

    def post(value: Any, port: str = "control") -> None:
        channel.to_basic_block()._post(pmt.intern(port), pmt.to_pmt(value))

    actions = {
        "scenario": (100, lambda: channel.set_scenario(scenario(rng, wideband))),
        "good message": (
            100,
            lambda: post({"gain_db": rng.uniform(-9, 0), "seed": rng.randrange(9)}),
        ),
        "bad message": (100, lambda: post(rng.choice(BAD))),
        "bad value": (50, lambda: channel.set_samp_rate(math.inf)),
        "bypass": (50, lambda: channel.set_enabled(rng.random() < 0.8)),
        "noise": (30, lambda: channel.set_noise_dbfs(rng.choice([None, -30]))),
        "pause": (20, lambda: post({"paused": rng.random() < 0.2})),
        "seek": (20, lambda: post({"flight_time_s": rng.uniform(0, 60)})),
        "epochs": (30, lambda: channel.set_epoch_s(rng.choice([None, None, 0.05]))),
        "read": (100, lambda: (estimator.estimate(), channel.taps())),
        "reset": (10, estimator.reset),
        "lock": (8, lambda: (top.lock(), top.unlock())),
        "restart": (8, lambda: (top.stop(), top.wait(), top.start())),
    }
    places: list[tuple[float, ...]] = []
    if live:
        aircraft = Aircraft(rng)
        autopilot = uw.mavlink_source(aircraft.address)
        top.msg_connect(autopilot, "pose", channel, "pose")
        aircraft.restart()
        actions |= {
            "bad pose": (50, lambda: post(rng.choice(BAD_POSES), "pose")),
            "state": (100, lambda: places.append(channel.state()["position_m"])),
            "sender killed": (2, aircraft.kill),
            "sender restarted": (6, aircraft.restart),
            "sender frozen": (3, aircraft.freeze),
        }
    done: Counter[str] = Counter()
    memory, start = [], time.monotonic()

    def disturb() -> None:
        while time.monotonic() - start < seconds:
            faulthandler.dump_traceback_later(30, exit=True)
            before = checker.samples
            (name,) = rng.choices(list(actions), [weight for weight, _ in actions.values()])
            actions[name][1]()
            done[name] += 1
            time.sleep(0.1)
            while checker.samples == before:
                time.sleep(0.01)
            memory.append((resident_mb(), in_use_mb(), sys.getallocatedblocks() / 1e3))
        done["finished"] = 1

    top.start()
    thread = threading.Thread(target=disturb)
    thread.start()
    thread.join()
    top.stop()
    top.wait()
    faulthandler.cancel_dump_traceback_later()
    if live:
        aircraft.kill()
        record = channel._mixer._feeds[0][0].flight.history
        print(f"jumps: {len(record.jumps)}; places seen: {len(set(places))} of {len(places)}")
        done["finished"] *= bool(record.jumps and np.isfinite(places).all())
    quarters = np.array([np.median(part, axis=0) for part in np.array_split(memory, 4)]).round()
    print(f"{checker.samples:,} samples, {checker.samples / seconds / 1e6:.1f} MS/s; {dict(done)}")
    print(f"logged most: {dict(logged.most_common(5))}")
    print(
        f"calls with a NaN: {checker.not_finite}; "
        f"marks out of place: {checker.misplaced} of {checker.marks}"
    )
    print(f"MB by quarter: resident {quarters[:, 0]}, in use {quarters[:, 1]}")
    print(f"thousands of Python's own blocks, by quarter: {quarters[:, 2]}")
    steady = all(quarters[3] - quarters[1] < (20 if live else 10, 5, 50))
    faults = checker.not_finite, checker.misplaced, logged["stopped by an unexpected error"]
    return bool(done["finished"] and checker.marks and not any(faults) and steady)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--wideband", action="store_true")
    parser.add_argument("--live", action="store_true")
    args = parser.parse_args()
    clean = soak(args.seconds, args.wideband, args.live)
    print("clean" if clean else "FAILED")
    sys.exit(not clean)
