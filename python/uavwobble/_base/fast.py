"""Compiles kernels with Numba.

Kernels live in modules of their own, which `load` imports, so that nothing else waits for Numba.
Its cache notices a change only in a kernel's own file, so each of those holds its own constants.
"""

from __future__ import annotations

import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any


@functools.cache
def load(module: str) -> Any:
    """A module of kernels, such as "_dsp.kernels". The first call compiles it, or reads it."""
    return importlib.import_module(f"...{module}", __name__)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compiles a function now, for these types alone. It checks no index, and frees the GIL.

    Arithmetic stays in the written order, so a result's bits do not depend on a loop's length.
    """
    import numba

    def compiled(function: Callable[..., Any]) -> Any:
        made = numba.njit(nogil=True, error_model="numpy")(function)
        try:
            made.enable_caching()
        except RuntimeError:
            announce("To keep them for later runs, set NUMBA_CACHE_DIR to a writable folder")
        made.compile(signature)
        made.disable_compile()
        if made.stats.cache_path and made.stats.cache_misses:
            announce("This takes up to a minute, and is kept for later runs")
        return made

    return compiled


@functools.cache
def announce(remark: str) -> None:
    """Once, on standard error. Companion shows that in its console."""
    print(f"uavwobble: compiling the kernels. {remark}.", file=sys.stderr, flush=True)
