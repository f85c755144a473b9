"""NumPy's .npy files: a complex vector, or I and Q as two rows, columns or fields."""

from __future__ import annotations

import io
import math
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from ..iq import SampleType
from .base import Contents, Pieces, Plane, interleaving, opening, whole_count

MAGIC = re.compile(rb"\x93NUMPY")
_FIELDS = (("i", "q"), ("re", "im"), ("r", "i"), ("real", "imag"), ("f0", "f1"))


def read(path: Path) -> Contents:
    shape, fortran_order, dtype, offset = _header(path)
    lengths = [length for length in shape if length != 1]
    part, planar = None, False
    if dtype.kind == "c" and len(lengths) <= 1:
        part = np.zeros(0, dtype).real.dtype
    elif tuple(name.lower() for name in dtype.names or ()) in _FIELDS and len(lengths) <= 1:
        packed = np.dtype([(name, dtype[0]) for name in dtype.names or ()])
        part = dtype[0] if dtype == packed else None
    elif len(lengths) == 2 and 2 in lengths:
        part, planar = dtype, (lengths[1] == 2) == fortran_order
    sample_type = None if part is None else SampleType.of_part(part)
    if part is None or sample_type is None:
        raise ValueError(
            f"{path} is a NumPy array of {dtype!s:.60} with shape {shape}. IQ is a complex vector, "
            "or two real columns or rows"
        )
    size, left = math.prod(shape) * dtype.itemsize, path.stat().st_size - offset
    if size > left:
        raise EOFError(f"it has {left:,} of {size:,} bytes of samples")
    count = whole_count(path, size, sample_type)
    if size < left:
        warnings.warn(
            f"the {left - size:,} bytes after the first array of {path} are left out", stacklevel=1
        )
    if planar:
        i, q = (Plane(opening(path), offset + at, part) for at in (0, size // 2))
        return Contents([path], sample_type, count, interleaving(i, q, part))
    pieces = Pieces(path)
    pieces.add(offset, size)
    return Contents([path], sample_type, count, pieces.open)


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    with path.open("rb") as file:
        head = io.BytesIO(file.read(1 << 14))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            major, _ = npy_format.read_magic(head)
            old, new = npy_format.read_array_header_1_0, npy_format.read_array_header_2_0
            shape, fortran_order, dtype = {1: old, 2: new, 3: new}[major](head)
    except Exception:  # NumPy parses the header as Python, which can raise almost anything
        raise EOFError("NumPy cannot read its header") from None
    if any(length < 0 for length in shape):
        raise EOFError(f"its shape is {shape}")
    return shape, fortran_order, dtype, head.tell()


def header(sample_type: SampleType, count: int, samp_rate: float) -> bytes:
    """What stands before the samples. NumPy has no complex integers, so those are two columns."""
    part = np.dtype(sample_type.part).str
    floats = sample_type.full_scale is None
    described = {
        "descr": f"{part[0]}c{sample_type.size}" if floats else part,
        "fortran_order": False,
        "shape": (count,) if floats else (count, 2),
    }
    head = io.BytesIO()
    npy_format.write_array_header_1_0(head, described)
    return head.getvalue()
