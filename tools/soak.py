"""Runs a channel and an estimator at 20 MS/s while another thread disturbs them.

That thread changes parameters, sends good and bad messages, locks and unlocks, and stops and
starts. The soak fails on a hang, a sample that is not finite, a lost sample, or memory that grows.
"""

from __future__ import annotations

import argparse
import ctypes
import faulthandler
import math
import random
import sys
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

RATE = 20e6
MARK, MARK_EVERY = pmt.intern("mark"), 100_003
BAD = [{"carrier_hz": math.nan}, {"carier_hz": 1.0}, {"wobble": 3}, {"samp_rate": -1.0}, "text", 7]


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
    if wobble.bounded and rng.random() < 0.3:
        ground = (
            uw.Ground(reflection="concrete", propagation_delay=True) if wideband else uw.Ground()
        )
        track = uw.Track.circle((100, 0, -50), 80, 20)
        return replace(made, ground=ground, track=track, drift=uw.Drift(), velocity_mps=(0, 0, 0))
    return made


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


class HeapInfo(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_size_t * 10)]


def in_use_mb() -> float:
    """What glibc has handed out. Resident memory also counts what it keeps for later."""
    info = ctypes.CDLL(None).mallinfo2
    info.restype = HeapInfo
    counts = info().counts
    return (counts[4] + counts[7]) / 1e6


def soak(seconds: float, wideband: bool) -> bool:
    rng, top = random.Random(0), gr.top_block()
    channel = uw.channel_cc(scenario(rng, wideband), RATE, latency_samples=9 if wideband else None)
    estimator, checker = uw.acf_estimator(RATE, 0.05, window_s=1), Checker()
    mark = gr.tag_utils.python_to_tag((0, MARK, pmt.PMT_T, pmt.PMT_F))
    source = blocks.vector_source_c([1] * MARK_EVERY, True, 1, [mark])
    top.connect(source, blocks.throttle(8, RATE), channel, checker)
    top.connect(channel, estimator)
    logged: Counter[str] = Counter()
    for block in (channel, estimator):
        block._log = lambda level, text: logged.update([text.split(":")[0]])

    def post(value: Any) -> None:
        channel.to_basic_block()._post(pmt.intern("control"), pmt.to_pmt(value))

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
        "epochs": (30, lambda: channel.set_epoch_s(rng.choice([None, None, 0.05]))),
        "read": (100, lambda: (estimator.estimate(), channel.taps())),
        "reset": (10, estimator.reset),
        "lock": (8, lambda: (top.lock(), top.unlock())),
        "restart": (8, lambda: (top.stop(), top.wait(), top.start())),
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
            memory.append((resident_mb(), in_use_mb()))
        done["finished"] = 1

    top.start()
    thread = threading.Thread(target=disturb)
    thread.start()
    thread.join()
    top.stop()
    top.wait()
    faulthandler.cancel_dump_traceback_later()
    quarters = np.array([np.median(part, axis=0) for part in np.array_split(memory, 4)]).round()
    print(f"{checker.samples:,} samples, {checker.samples / seconds / 1e6:.1f} MS/s; {dict(done)}")
    print(f"logged: {dict(logged)}")
    print(
        f"calls with a NaN: {checker.not_finite}; "
        f"marks out of place: {checker.misplaced} of {checker.marks}"
    )
    print(f"MB by quarter: resident {quarters[:, 0]}, in use {quarters[:, 1]}")
    steady = all(quarters[3] - quarters[1] < (10, 5))
    faults = checker.not_finite, checker.misplaced, logged["stopped by an unexpected error"]
    return bool(done["finished"] and checker.marks and not any(faults) and steady)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--wideband", action="store_true")
    args = parser.parse_args()
    clean = soak(args.seconds, args.wideband)
    print("clean" if clean else "FAILED")
    sys.exit(not clean)
