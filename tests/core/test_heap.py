"""What glibc's allocator is told."""

import platform
import subprocess
import sys

import pytest


def test_a_stopping_thread_gives_back_the_free_end_of_its_heap():
    """glibc keeps up to twice the largest array that was ever freed, in each thread's heap."""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("only glibc's allocator is given hints")
    code = """
import threading, numpy as np
from gnuradio.uavwobble._dsp.heap import give_back

def resident_mb():
    return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6

def work():
    start = resident_mb()
    [np.ones(1 << 20, np.uint8) for _ in range(30)]
    kept = resident_mb() - start
    give_back()
    print(kept, resident_mb() - start)

np.empty(30 << 20, np.uint8)
threading.Thread(target=work).start()
"""
    kept, left = map(float, subprocess.check_output([sys.executable, "-c", code]).split())
    assert kept > 25 and left < 3
