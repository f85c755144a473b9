"""Parts of a scenario that may take long to make: those of a file, or of many samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import T
from ..._base.offload import LARGE_BYTES, offloaded
from ..files import count_as_read
from ..units import quantity

_MANY_NUMBERS = 1 << 17
#: What `made` has made, with the values that keep its key's ids in use.
_made: ContextVar[dict[object, tuple[Any, object]]] = ContextVar("made")


def from_log(read: Callable[..., Any], values: dict[str, Any], folder: Path) -> Any:
    """`read(path, **options)`, where the path counts from `folder`."""
    name = values.pop("path", None)
    if not isinstance(name, str | Path) or not str(name):
        raise ValueError("the type log needs the path of a flight log")
    if "system" in values:
        values["system"] = quantity("system", values["system"])
    path = (folder / Path(name).expanduser()).absolute()
    version = _version(path)
    count_as_read(path)
    return _read_log(read, path, version, _Options(values))


class _Options(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


@lru_cache(maxsize=4)
def _read_log(
    read: Callable[..., Any], path: Path, version: tuple[int, int], options: _Options
) -> Any:
    """GRC asks again at every edit and every move of a slider."""
    call = partial(read, path, **options)
    return offloaded(partial(_if_seen, path, version, call), version[1] >= LARGE_BYTES) or call()


def _version(path: Path) -> tuple[int, int]:
    state = path.stat()
    return state.st_mtime_ns, state.st_size


def _if_seen(path: Path, version: tuple[int, int], call: Callable[[], Any]) -> Any:
    """None if the name means another file, as /dev/fd/3 does in a helper process."""
    return call() if path.exists() and _version(path) == version else None


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block, `made` gives the same object again for the same arrays."""
    token = _made.set({})
    try:
        yield
    finally:
        _made.reset(token)


def made(kind: Callable[..., T], values: dict[str, Any]) -> T:
    """`kind(**values)`."""
    known = _made.get({})
    key = kind, *((name, x if isinstance(x, str) else id(x)) for name, x in values.items())
    if key not in known:
        size = sum(x.size for x in values.values() if isinstance(x, np.ndarray))
        known[key] = offloaded(partial(kind, **values), size >= _MANY_NUMBERS), dict(values)
    return known[key][0]  # type: ignore[no-any-return]
