"""The one place that decides whether Numba's compiled kernels are used.

Kernels live in modules of their own, which only `load` imports, so nothing else waits for Numba.
Every caller has a NumPy way to the same result.
"""

from __future__ import annotations

import functools
import importlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

#: The environment variable that, set to anything but 0, keeps to NumPy.
SWITCH = "UAVWOBBLE_NO_NUMBA"

_PACKAGE = __name__.rsplit(".", 2)[0]
_CHANNEL = (
    "_dsp.kernels",
    *["_dsp.board"] * (os.name == "posix"),
    "_dsp.noise_kernel",
    "_model.kernels",
    "_model.antenna.kernels",
)
_failures: list[str] = []
_modules: dict[str, Any] = {}
_handlers: dict[Any, Any] = {}
_held: list[tuple[int, Any]] = []


@functools.cache
def load(module: str) -> Any:
    """A module of kernels, such as "_dsp.kernels", compiled; or None, and then use NumPy.

    The first call can take seconds, so make it before a stream starts.
    """
    with _signals_held():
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


def kernel(signature: Any, nogil: bool = True) -> Callable[[Callable[..., Any]], Any]:
    """Compiles a function now, for these types alone. It checks no index.

    It lets go of the GIL unless `nogil` is False, which suits a call too short to be worth that.
    Arithmetic stays in the written order, so a result's bits do not depend on a loop's length.
    """
    import numba

    from .kernel_cache import KernelCache

    def compiled(function: Callable[..., Any]) -> Any:
        with _signals_held():
            made = numba.njit(nogil=nogil, error_model="numpy")(function)
            try:
                made._cache = KernelCache(function)
            except Exception:
                announce("To keep them for later runs, set NUMBA_CACHE_DIR to a writable folder")
            for each in signature if isinstance(signature, list) else [signature]:
                made.compile(each)
            made.disable_compile()
        return made

    return compiled


@functools.cache
def announce(remark: str) -> None:
    """Once, on standard error. Companion shows that in its console."""
    print(f"uavwobble: compiling the fast kernels. {remark}.", file=sys.stderr, flush=True)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect at this block's end, even if an outer block holds them too.

    LLVM calls back into Python, and an exception that a handler raises in there is dropped.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    ours = {number: handler for number, handler in before.items() if callable(handler)}
    outermost = _hold not in ours.values()
    if outermost:
        _handlers.update(ours)
        for number in ours:
            signal.signal(number, _hold)
    try:
        yield
    finally:
        for number, handler in ours.items():
            signal.signal(number, handler)
        while _held:
            came, frame = _held.pop(0)
            _handlers[came](came, frame)


def _hold(number: int, frame: Any) -> None:
    _held.append((number, frame))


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
