"""Keeps Python's full garbage collections away from the radios.

One stops all threads while it visits every object, so what is there at the start is frozen. Python
makes one after some young collections, even if no more objects are alive, and a change causes many.
So those that the bridge causes are not counted, unless the heap has really grown. The user's are:
their cycles may hold any amount of memory.
"""

from __future__ import annotations

import gc
import inspect
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_GROWTH = 1.5
_PACKAGE = __name__.rsplit(".", 2)[0]
_OUR_MODULES = f"{_PACKAGE}._bridge", f"{_PACKAGE}._cli.bridge"


class _Collector:
    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._usual, self._ours, self._most_blocks = 0, 0, 0.0

    @contextmanager
    def restrained(self) -> Iterator[None]:
        """Such blocks may overlap. The last to end gives Python its own rule back."""
        with self._lock:
            gc.freeze()
            self._users += 1
            if self._users == 1:
                self._usual = gc.get_threshold()[2]
                self._collected("stop", {"generation": 2})
                gc.callbacks.append(self._collected)
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    gc.callbacks.remove(self._collected)
                    gc.set_threshold(*gc.get_threshold()[:2], self._usual)
                    gc.unfreeze()

    def _collected(self, phase: str, info: dict[str, int]) -> None:
        if phase == "start" or not info["generation"]:
            return
        blocks = sys.getallocatedblocks()
        self._ours += _is_ours(inspect.currentframe())
        if info["generation"] == 2:
            self._ours, self._most_blocks = 0, _GROWTH * blocks
        spared = self._ours if blocks < self._most_blocks and self._users else 0
        gc.set_threshold(*gc.get_threshold()[:2], self._usual + spared)


def _is_ours(frame: FrameType | None) -> bool:
    """Whether the bridge or its command is among this frame's callers."""
    while frame and (frame := frame.f_back):
        if str(frame.f_globals.get("__name__")).startswith(_OUR_MODULES):
            return True
    return False


short_collections = _Collector().restrained
