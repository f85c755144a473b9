"""The one place that decides whether Numba's compiled kernels are used.

Kernels live in modules of their own, which only `load` imports, so nothing else waits for Numba.
Every caller has a NumPy way to the same result.
"""

from __future__ import annotations

import functools
import importlib
import os
import warnings
from collections.abc import Callable
from typing import Any

#: The environment variable that, set to anything but 0, keeps to NumPy.
SWITCH = "UAVWOBBLE_NO_NUMBA"

_PACKAGE = __name__.rsplit(".", 2)[0]
_CHANNEL = "_dsp.kernels", "_dsp.noise_kernel", "_model.kernels", "_model.rays.kernels"
_failures: list[str] = []
_modules: dict[str, Any] = {}


@functools.cache
def load(module: str) -> Any:
    """A module of kernels, such as "_dsp.kernels", compiled; or None, and then use NumPy.

    The first call can take seconds, so make it before a stream starts.
    """
    if _obstacle():
        return None
    try:
        _modules[module] = importlib.import_module(f"{_PACKAGE}.{module}")
    except Exception as error:
        _failures.append(_broken(error))
    return loaded(module)


def loaded(module: str) -> Any:
    """What `load` gave, or None. It is for code that theory runs too, and that never waits."""
    return _modules.get(module)


def load_channel() -> bool:
    """Load all that a channel uses, or may use after a live change. Returns whether that worked."""
    return all(load(module) for module in _CHANNEL)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compiles a function now, for these types alone. It runs without the GIL, and checks no index.

    Arithmetic stays in the written order, so a result's bits do not depend on a loop's length.
    Numba renews its cache only when the kernel's own file changes, and not what that file imports.
    """
    import numba

    def compiled(function: Callable[..., Any]) -> Any:
        jit = functools.partial(numba.njit, signature, nogil=True, error_model="numpy")
        try:
            return jit(cache=True)(function)
        except Exception:  # the cache has no folder to be written in, or is damaged
            return jit()(function)

    return compiled


def describe() -> str:
    """Which kernels a channel uses: "Numba 0.60.0", or "NumPy" and the reason in brackets."""
    if not load_channel():
        return f"NumPy ({_obstacle() or _failures[0]})"
    return f"Numba {importlib.import_module('numba').__version__}"


@functools.cache
def _obstacle() -> str | None:
    if os.environ.get(SWITCH, "") not in ("", "0"):
        return f"{SWITCH} is set"
    try:
        disabled = importlib.import_module("numba").config.DISABLE_JIT
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        return "Numba is not installed" if missing else _broken(error)
    return "NUMBA_DISABLE_JIT is set" if disabled else None


def _broken(error: Exception) -> str:
    reason = f"Numba does not work here: {' '.join(str(error).split()):.200}"
    warnings.warn(f"{reason}. The slower NumPy code is used instead", stacklevel=2)
    return reason
