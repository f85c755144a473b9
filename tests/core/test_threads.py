"""Threads share a mixer's links, and change no bit."""

import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._dsp.mixer import Mixer
from gnuradio.uavwobble._dsp.settings import Settings
from reference import in_pieces, noise

RATE = 1e6
FLAT = uw.Scenario(1e9, uw.Gaussian(), antenna=uw.Antenna(None, "dipole"))
WIDE = replace(FLAT, delay_spread_s=1e-6)
FLYING = replace(WIDE, ground=uw.Ground(), uav_position_m=(-300, 40, -60), velocity_mps=(15, 0, 0))
FAR = replace(FLAT, scatterers=[uw.Scatterer(30, delay_s=0.016)])


def played(links, routes, threads, sizes, changes=(), truths=False):
    """All outputs. `changes` gives new values for every link's scenario, by the sample."""
    mixer, x = Mixer(links, routes, threads=threads), noise(sum(sizes))
    outputs = max(port for _, port in routes) + 1
    found = np.full((outputs + len(links) * truths, len(x)), np.nan, np.complex64)
    for first, end in zip(np.cumsum([0, *sizes]), np.cumsum(sizes)):
        if first in changes:
            made = [replace(k.scenario, **changes[first]) for k in mixer.wanted]
            mixer.request([replace(k, scenario=s) for k, s in zip(mixer.wanted, made)])
        rows = found[:, first:end]
        mixer.play([x[first:end]], list(rows[:outputs]), [[row] for row in rows[outputs:]])
    assert np.isfinite(found).all() and found.any(axis=1).all()
    return found


def test_many_links_are_summed_to_the_same_bits():
    links = [
        Settings(FLYING if n % 5 else FLAT, RATE, uav=n // 9, latency_samples=9, noise_dbfs=-30)
        for n in range(90)
    ]
    for routes in ([(0, n % 3) for n in range(90)], [(0, n) for n in range(90)]):
        quiet = links if routes[-1][1] < 3 else [replace(k, noise_dbfs=None) for k in links]
        alone, *shared = (played(quiet, routes, threads, [9000] * 2) for threads in (1, 2, 7))
        assert all(np.array_equal(alone, other) for other in shared)


def test_changes_and_long_calls_give_the_bits_of_short_calls_on_one_thread():
    """The second change makes a flat link wideband, once the first one's ramp has ended."""
    links = [Settings(s, RATE, uav=n) for n, s in enumerate([WIDE, FLYING, FLAT, WIDE])]
    routes = [(0, 0), (0, 1), (0, 1), (0, 0)]
    changes = {40_000: {"gain_db": -6}, 44_000: {"carrier_hz": 2e9, "delay_spread_s": 2e-6}}
    alone = played(links, routes, 1, [4000] * 70, changes, truths=True)
    shared = played(links, routes, 3, [40_000, 4000, 200_000, 36_000], changes, truths=True)
    assert np.array_equal(alone, shared)


def test_the_longest_delay_reaches_back_across_calls_of_any_length():
    links = [Settings(FAR, RATE, uav=n, latency_samples=8192) for n in range(2)]
    routes = [(0, 0), (0, 1)]
    sizes = [30_000, 33_000, 9000, 70_000, 1, 25_000, 32_768, 32_768]
    assert np.array_equal(played(links, routes, 1, [sum(sizes)]), played(links, routes, 2, sizes))


@pytest.mark.parametrize("latency", [9, 256, 512, 3000])
def test_a_long_filter_finds_all_of_its_past_in_short_calls(latency):
    x = noise(8000)
    for delay in range(1900, 2700, 100):
        scenario = uw.Scenario(scatterers=[uw.Scatterer(30, delay_s=delay / RATE)])
        whole, cut = (uw.Channel(scenario, RATE, latency_samples=latency) for _ in range(2))
        assert np.array_equal(whole.process(x), in_pieces(cut.process, x, [1000]))


def test_python_exits_while_a_stream_keeps_the_workers_busy():
    """The stream ends after Python has joined the workers."""
    code = """if True:
        import atexit, threading, numpy as np
        from gnuradio import uavwobble as uw
        from gnuradio.uavwobble._dsp.mixer import Mixer, Settings

        links = [Settings(uw.Scenario(delay_spread_s=1e-6), 1e7, uav=n) for n in range(4)]
        mixer, x = Mixer(links, [(0, 0)] * 4, threads=4), np.ones(1 << 16, np.complex64)
        playing, ending = threading.Event(), threading.Event()

        def play():
            while not ending.is_set():
                mixer.play([x], [x.copy()])
                playing.set()

        (stream := threading.Thread(target=play, daemon=True)).start()
        atexit.register(lambda: (ending.set(), stream.join()))
        playing.wait()
    """
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


def test_an_idle_pool_takes_no_processor_time():
    played([Settings(WIDE, RATE)] * 4, [(0, 0)] * 4, 4, [100_000])
    pool = [t for t in threading.enumerate() if t.name.startswith("uavwobble worker")]

    def used_s():
        return [time.clock_gettime(time.pthread_getcpuclockid(t.ident)) for t in pool]

    for _ in range(300):
        before = used_s()
        time.sleep(0.1)
        if used_s() == before:
            break
    assert pool and used_s() == before


def test_a_forked_process_and_two_callers_at_once_share_the_pool():
    links, routes = [Settings(WIDE, RATE, uav=n) for n in range(4)], [(0, 0)] * 4
    wanted = played(links, routes, 2, [50_000] * 4)
    with ThreadPoolExecutor(2) as callers:
        for found in callers.map(lambda _: played(links, routes, 2, [50_000] * 4), range(2)):
            assert np.array_equal(found, wanted)
    with multiprocessing.get_context("fork").Pool(1) as forked:
        assert np.array_equal(forked.apply(played, (links, routes, 2, [50_000] * 4)), wanted)


def test_a_call_of_thousands_of_frames_is_played_in_parts():
    links = [Settings(WIDE, RATE, epoch_s=1e-4, uav=n, noise_dbfs=-20) for n in range(2)]
    whole = played(links, [(0, 0)] * 2, 2, [70_000], truths=True)
    assert np.array_equal(whole, played(links, [(0, 0)] * 2, 1, [7000] * 10, truths=True))
