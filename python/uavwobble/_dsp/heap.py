"""Two hints to glibc's allocator. With any other they do nothing."""

from __future__ import annotations

import ctypes
import sys

import numpy as np

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def keep_temporaries() -> None:
    """Freed arrays of some hundred kB go back to the system, and page faults then halve the speed.

    Freeing one larger block raises the threshold for that.
    """
    np.empty(4 << 20, np.uint8)


def give_back() -> None:
    """Return this thread's free memory. A restart brings new threads, with their own heaps."""
    if _TRIM is None:
        return
    # malloc_trim passes over the free end of a thread's heap, so that end is fenced in first.
    # A heap has at most 64 MB, and these arrays are never touched.
    fence = [np.empty(1 << 20, np.uint8) for _ in range(64)][-1]
    _TRIM(0)
    del fence
