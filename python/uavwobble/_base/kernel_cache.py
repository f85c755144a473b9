"""Numba's cache on disk, made to notice changed imports and to mend itself."""

from __future__ import annotations

import ast
import functools
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from . import fast


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Numba's own stamp covers the kernel's file alone, though imported constants and
        # functions are compiled in too.
        index = self._cache_file
        index._source_stamp = index._source_stamp, _digest(Path(function.__code__.co_filename))

    def load_overload(self, *key: Any) -> Any:
        try:
            found = super().load_overload(*key)
        except Exception:  # empty or cut short, as after a power failure
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            fast.announce("This takes up to a minute, and is kept for later runs")
        return found

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):  # a full disk costs only the next start's time
            super().save_overload(*entry)


@functools.cache
def _digest(file: Path) -> bytes:
    """Of this file, and of all that it reaches through relative imports."""
    files = [file]
    for each in files:
        files += sorted(set(_imported(each)) - set(files))
    return hashlib.sha256(b"".join(each.read_bytes() for each in files)).digest()


def _imported(file: Path) -> Iterator[Path]:
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for module in (base, *(base / alias.name for alias in node.names)):
                yield from filter(Path.is_file, (module.with_suffix(".py"), module / "__init__.py"))
