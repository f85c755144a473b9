"""Names a parameter as the caller typed it: an argument, a flag or a GRC field."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

_NAMES: ContextVar[Mapping[str, str]] = ContextVar("names", default=MappingProxyType({}))


def named(key: str) -> str:
    """What a message calls the argument `key`."""
    return _NAMES.get().get(key, key)


def current_names() -> dict[str, str]:
    """For `naming` in another process."""
    return dict(_NAMES.get())


@contextmanager
def naming(names: Mapping[str, str]) -> Iterator[None]:
    """Messages that this thread makes meanwhile use these names. With {}, they use the keys."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)
