"""A round of the player's work, as a table that one compiled call plays.

A row is a job: some samples of one link, within one frame. Arrays are given by their addresses, so
a round keeps them alive until it has been played.
"""

from __future__ import annotations

import functools
import os
import struct
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import numpy as np

from .._base import checks, fast, seeds
from .._base.checks import Array, Limit

#: What a job does. `FLAT` takes the sum of the paths, and `SPREAD` delays each of them.
COPY, NOISE, FLAT, SPREAD = range(4)

#: What a job knows of its frame. The planner's `Frame` says what they mean.
FRAME_FIELDS = (
    *("grid", "cells", "slots", "paths", "nodes", "spans", "firsts", "knots", "pitch"),
    *("delays", "hold", "dense", "first", "end", "near", "far"),
)
JOB_FIELDS = (
    "kind",
    "x",  # the call's input. For noise, its key
    "past",  # the end of the input that came before it
    "latency",
    "out",  # the call's output
    "adds",  # whether it adds to that, or else overwrites it
    "offset",  # its first sample within the call
    "count",
    "start",  # that sample's number within the frame. For noise, within the stream
    "weights",  # the knots of a ramp, or 0
    "weight_step",
    "weight_start",
)
#: A job ends with its amplitude gain, and the part of a sample by which its time is later.
JOB = np.dtype(
    [*((name, "i8") for name in (*FRAME_FIELDS, *JOB_FIELDS)), ("level", "f8"), ("shift", "f8")]
)
pack_frame = struct.Struct(f"{len(FRAME_FIELDS)}q").pack
pack_job = struct.Struct(f"{len(JOB_FIELDS)}qdd").pack
NO_FRAME = pack_frame(*[0] * len(FRAME_FIELDS))

#: A sample of a filter takes as long as so many of any other job.
SPREAD_COST = 8
#: Less work than this is done before another thread has woken.
_LEAST_SHARE = 1 << 17
#: A long call is played in parts, so that its frames do not pile up.
_MOST_JOBS, _MOST_BYTES = 1024, 32 << 20


def thread_count(threads: object) -> int:
    """None is as many as this process has cores."""
    if threads is not None:
        return checks.whole("threads", threads, Limit(1, 256))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork keeps no threads. They start when first needed."""
    return ThreadPoolExecutor(os.cpu_count(), "uavwobble worker")


@functools.lru_cache(1024)
def _noise_key(seed: int, uav: int, stream: int) -> int:
    return seeds.Seeds(seed, uav).key(seeds.NOISE, stream)


class Round:
    """Jobs that write to the same output must follow one another, and are played in that order.

    Attributes:
        aside: jobs that are played after the others.
        kept: the arrays that the jobs point to.
        work: their samples, each times its cost.
        planned: the bytes of the frames that were made for them.
    """

    def __init__(self, threads: int = 1) -> None:
        self._threads, self._kernels = threads, fast.load("_dsp.kernels")
        self.clear()

    def clear(self) -> None:
        self.jobs: list[bytes] = []
        self.aside: list[bytes] = []
        self.kept: list[object] = []
        self.work = self.planned = 0

    def add_noise(self, name: tuple[int, ...], out: Array, first: int, dbfs: float) -> None:
        """White noise, from its sample `first` on. `name` is as in `Outport.noise`."""
        rest = self._kernels.address(out), 1, 0, len(out), first, 0, 0, 0, 10 ** (dbfs / 20), 0.0
        self.jobs.append(NO_FRAME + pack_job(NOISE, _noise_key(*name), 0, 0, *rest))
        self.kept.append(out)
        self.work += 2 * len(out)

    def play_if_full(self, frame_bytes: int) -> None:
        """For the end of a frame of that size."""
        self.planned += frame_bytes
        if len(self.jobs) > _MOST_JOBS or self.planned > _MOST_BYTES:
            self.play()

    def play(self) -> None:
        """Each thread takes an equal share. No sample depends on which one computes it."""
        table, kept = np.frombuffer(b"".join(self.jobs + self.aside), JOB), self.kept
        parts = min(self._threads, self.work // _LEAST_SHARE)
        self.clear()
        if parts < 2:
            self._kernels.play(table, 0, 1)
            return

        def play(part: int, _: object = kept) -> None:
            self._kernels.play(table, part, parts)

        others = {}
        with suppress(RuntimeError):  # no thread starts while Python exits
            for part in range(1, parts):
                others[part] = _pool(os.getpid()).submit(play, part)
        try:
            for part in range(parts):
                if part not in others or others[part].cancel():
                    play(part)
        finally:
            begun = [future for future in others.values() if not future.cancel()]
            wait(begun)
        kept.clear()  # a part that was cancelled stays in the pool's queue until a thread wakes
        for future in begun:
            future.result()
