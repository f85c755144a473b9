"""Text for people: a parameter's name as the caller typed it, and values as one would type them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

_NAMES: ContextVar[Mapping[str, str]] = ContextVar("names", default=MappingProxyType({}))


def named(key: str) -> str:
    """What a message calls the argument `key`."""
    return _NAMES.get().get(key, key)


@contextmanager
def naming(names: Mapping[str, str]) -> Iterator[None]:
    """Messages that this thread makes meanwhile use these names. With {}, they use the keys."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


@contextmanager
def within(where: object, wanted: bool = True) -> Iterator[None]:
    """Says where a refusal comes from."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if not wanted:
            raise
        raise ValueError(f"{where}: {error}") from None


def warn_each(texts: Iterable[str], stacklevel: int = 1) -> None:
    """`stacklevel` counts from the caller, as that of `warnings.warn` does."""
    for text in texts:
        warnings.warn(text, stacklevel=stacklevel + 1)


def seconds_text(seconds: float, digits: int = 4) -> str:
    if math.isnan(seconds):
        return "none"
    if math.isinf(seconds):
        return "inf"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{float(f'{seconds * scale:.{digits}g}'):g} {unit}"


def value_text(value: object) -> str:
    """A parameter's value as one would type it."""
    if isinstance(value, tuple):
        return f"{', '.join(map(value_text, value))}"
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e").replace("e+", "e")
    return str(value)
