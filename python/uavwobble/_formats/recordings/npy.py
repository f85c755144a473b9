"""NumPy's .npy files: a complex vector, or I and Q as two rows, columns or fields."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from .base import Pieces, Plane, Recording, SampleType, interleaving, opening, whole_count

MAGIC = re.compile(rb"\x93NUMPY")
_FIELDS = (("i", "q"), ("re", "im"), ("r", "i"), ("real", "imag"), ("f0", "f1"))


def read(path: Path) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = np.load(path, mmap_mode="r")  # its pages would stay, so it is read as a file
    except Exception as error:  # NumPy parses the header as Python, which can raise almost anything
        raise EOFError(f"NumPy cannot read it: {error}") from None
    shape, dtype, offset = array.shape, array.dtype, array.offset
    lengths = [length for length in shape if length != 1]
    part, planar = None, False
    if dtype.kind == "c" and len(lengths) <= 1:
        part = np.zeros(0, dtype).real.dtype
    elif tuple(name.lower() for name in dtype.names or ()) in _FIELDS and len(lengths) <= 1:
        packed = np.dtype([(name, dtype[0]) for name in dtype.names or ()])
        part = dtype[0] if dtype == packed else None
    elif len(lengths) == 2 and 2 in lengths:
        part, planar = dtype, (lengths[1] == 2) == np.isfortran(array)
    sample_type = None if part is None else SampleType.of_part(part)
    if part is None or sample_type is None:
        raise ValueError(
            f"{path} is a NumPy array of {dtype!s:.60} with shape {shape}. IQ is a complex vector, "
            "or two real columns or rows"
        )
    size, left = array.nbytes, path.stat().st_size - offset
    count = whole_count(path, size, sample_type)
    if size < left:
        warnings.warn(f"the {left - size:,} bytes after the first array of {path} are left out")
    if planar:
        i, q = (Plane(opening(path), offset + at, part) for at in (0, size // 2))
        return Recording([path], sample_type, count, interleaving(i, q, part))
    pieces = Pieces(path)
    pieces.add(offset, size)
    return Recording([path], sample_type, count, pieces.open)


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
