"""Keeps Python's full garbage collections away from the radios.

One stops all threads while it visits every object. Python makes one whenever enough objects have
grown old, even if as many have been freed, and a change replaces thousands. So what is there at
the start is frozen, and the others are visited only once the heap has really grown.
"""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GROWTH = 1.5
_NEVER = 1 << 30


class _Collector:
    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._usual, self._most_blocks = 0, 0.0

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
        if phase == "stop" and info["generation"]:
            blocks = sys.getallocatedblocks()
            if info["generation"] == 2:
                self._most_blocks = _GROWTH * blocks
            waits = blocks < self._most_blocks and self._users
            gc.set_threshold(*gc.get_threshold()[:2], _NEVER if waits else self._usual)


short_collections = _Collector().restrained
