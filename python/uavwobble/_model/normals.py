"""A generator's `standard_normal` draws, several times as fast where the kernels are loaded."""

from __future__ import annotations

import functools
import importlib
from typing import Any

import numpy as np

from .._base import fast
from .._base.checks import Array


class Normals:
    """Takes over `rng`, an SFC64 generator. `real` is np.float32 or np.float64."""

    def __init__(self, rng: np.random.Generator, real: type) -> None:
        self._rng, self._real = rng, real
        self._compiled = fast.loaded("_model.kernels") and _compiled(real)
        self._words = _words(rng)

    def draw(self, count: int) -> Array:
        out: Array = np.empty(count, self._real)
        if self._compiled:
            kernel, layers = self._compiled
            kernel(self._words, layers, out)
        else:
            self._rng.standard_normal(dtype=out.dtype, out=out)
        return out


def _words(rng: np.random.Generator) -> Array:
    state = rng.bit_generator.state
    return np.array(
        [*state["state"]["state"].tolist(), state["has_uint32"], state["uinteger"]], "u8"
    )


@functools.cache
def _compiled(real: type) -> Any:
    """The kernel and its tables, if they give what this NumPy gives."""
    kernels = fast.load("_model.kernels")
    kernel, name = (kernels.singles, "float") if real is np.float32 else (kernels.doubles, "double")
    try:  # Numba keeps a copy of NumPy's tables, in no promised place
        tables = importlib.import_module("numba.np.random._constants")
        inner, widths, heights = (np.array(getattr(tables, f"{k}i_{name}")) for k in "kwf")
    except (ImportError, AttributeError):
        return None
    layers: Any = (
        inner.astype(np.uint64),
        np.append(widths, -widths).astype(real),
        heights.astype(real),
    )
    rng = np.random.Generator(np.random.SFC64(0))
    ours: Array = np.empty(1 << 15, real)
    kernel(_words(rng), layers, ours)
    agree = np.array_equal(ours, rng.standard_normal(len(ours), ours.dtype))
    return (kernel, layers) if agree else None
