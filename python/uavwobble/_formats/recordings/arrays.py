"""Samples in arrays: NumPy's .npy files, and MATLAB's level 5 files (save -v6 and -v7)."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from ..._base.checks import Array
from .base import Capture, Recording, SampleType, stated_carrier, stated_rate, whole_count

NPY = re.compile(rb"\x93NUMPY")
_FIELDS = (("i", "q"), ("re", "im"), ("r", "i"), ("real", "imag"), ("f0", "f1"))


def of_array(files: list[Path], load: Callable[[], Array], *more: Any) -> Recording | None:
    """A complex vector, or I and Q as two columns, rows or fields. Any other array gives None.

    `load` is called for each chunk. `more` are the arguments of `Recording` from `samp_rate` on.
    """
    dtype, shape = (array := np.squeeze(load())).dtype, array.shape
    fields = tuple(name.lower() for name in dtype.names or ()) in _FIELDS
    if fields and dtype == np.dtype([(name, dtype[0]) for name in dtype.names or ()]):
        part, fits = dtype[0], len(shape) <= 1
    else:
        part = array.real.dtype
        fits = len(shape) <= 1 if dtype.kind == "c" else len(shape) == 2 and 2 in shape
    if not fits or part.kind not in "fiu" or part.itemsize > (8 if part.kind == "f" else 4):
        return None
    bits = 8 * part.itemsize
    kind = SampleType(f"c{part.kind}{bits}" + "_be" * (part.str[0] == ">"), bits)

    def read(ranges: Iterable[range]) -> Iterator[bytes]:
        for some in ranges:
            rows = np.atleast_1d(np.squeeze(load()))
            yield (rows if shape[-1:] == (2,) else rows.T)[some.start : some.stop].tobytes()

    return Recording(files, kind, array.nbytes // kind.size, read, *more)


def read_npy(path: Path) -> Recording:
    def mapped() -> Any:
        """Anew for each chunk, or the pages that were read would stay in memory."""
        try:
            return np.load(path, mmap_mode="r")
        except Exception as error:  # the header is parsed as Python, which can raise anything
            reason = str(error).partition("\n")[0]
            raise ValueError(f"{path} is truncated or damaged ({reason})") from None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        array, recording = mapped(), of_array([path], mapped)
    if recording is None:
        raise ValueError(
            f"{path} is a NumPy array of {array.dtype!s:.60} with shape {array.shape}. IQ is a "
            "complex vector, or two real columns or rows"
        )
    whole_count(path, array.nbytes, recording.sample_type)
    if rest := path.stat().st_size - array.offset - array.nbytes:
        warnings.warn(f"the {rest:,} bytes after the first array of {path} are left out")
    return recording


def npy_header(sample_type: SampleType, count: int, samp_rate: float) -> bytes:
    """What stands before the samples. NumPy has no complex integers, so those are two columns."""
    part, shape, head = np.dtype(sample_type.part).str, [count, 2], io.BytesIO()
    if sample_type.full_scale is None:
        part, shape = f"{part[0]}c{sample_type.size}", [count]
    described = {"descr": part, "fortran_order": False, "shape": tuple(shape)}
    npy_format.write_array_header_1_0(head, described)
    return head.getvalue()


#: Text, then the version and the byte order.
MAT = re.compile(rb"[ -~]{16}.{108}(\x00\x01IM|\x01\x00MI)", re.S)
_NUMERIC = re.compile(r"double|single|u?int\d+")
#: Names of scalars, in lower case and without underscores.
_RATES = ("fs", "samprate", "samplerate", "samplingrate")
_CARRIERS = ("fc", "carrierhz", "centerfreq", "centerfrequency", "inputcenter")


def read_mat(path: Path, name: str | None = None) -> Recording:
    variables = mat_arrays(path)
    name = name or _the_samples(path, variables)
    if name not in variables:
        raise ValueError(f"{path} has no numeric variable {name}; it has {_listed(variables)}")
    single = {k: x for k, x in variables.items() if x.size == 1 and x.dtype.kind != "c"}
    scalars = [(key.lower().replace("_", ""), x.item()) for key, x in single.items()]
    rates = {value for key, value in scalars if key in _RATES}
    rates = rates or {1 / step for key, step in scalars if key == "xdelta" and step}
    rate = stated_rate(rates.pop()) if len(rates) == 1 else None
    captures = [Capture(0, stated_carrier(value)) for key, value in scalars if key in _CARRIERS]
    chosen = variables[name]
    if chosen.size < 2 or not (recording := of_array([path], lambda: chosen, rate, captures)):
        raise ValueError(
            f"{path}: {name} is neither a complex vector nor two real columns, of floats or of "
            "integers of up to 32 bits"
        )
    return recording


def _the_samples(path: Path, variables: dict[str, Array]) -> str:
    vectors = {key: x for key, x in variables.items() if x.size == max(x.shape, default=0) > 1}
    found = {key: x for key, x in vectors.items() if x.dtype.kind in "cV"}
    if len(found) > 1:
        raise ValueError(
            f"{path} holds {len(found)} complex vectors, {_listed(found)}: "
            f"choose one as in {path}:{next(iter(found))}"
        )
    if not found:
        raise ValueError(
            f"{path} is a MATLAB file with no complex vector outside a struct or cell; its numeric "
            f"variables are {_listed(variables)}. For I and Q in two columns, say {path}:NAME"
        )
    return next(iter(found))


def _listed(variables: dict[str, Array]) -> str:
    shown = [f"{name} ({'x'.join(map(str, x.shape))})" for name, x in variables.items()]
    return ", ".join(shown[:8]) + (" and more" if shown[8:] else "") or "none"


def mat_arrays(path: Path, names: Collection[str] = (), most: float = math.inf) -> dict[str, Array]:
    """Its numeric variables, or those among `names`. Complex integers come as two fields."""
    from scipy.io import loadmat, whosmat  # slow to import

    if not MAT.match(data := path.read_bytes()):
        raise ValueError("it is no level 5 file. In MATLAB, save it with -v7")
    try:
        listed = [v for v in whosmat(io.BytesIO(data)) if v[0] in (names or v[:1])]
        kinds = {name: kind for name, _, kind in listed if _NUMERIC.fullmatch(kind)}
        for name in (name for name, shape, _ in listed if math.prod(shape) > most):
            raise OverflowError(f"{name} is too large: it may have {most:,} values")
        _check_numbers(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(io.BytesIO(data), variable_names=[*kinds])
            return {re.sub(r"\W", "?", k): _of_class(found[k], kind) for k, kind in kinds.items()}
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise EOFError(str(error) or type(error).__name__) from None


def _of_class(values: Array, kind: str) -> Array:
    """MATLAB may store whole numbers in a smaller type, and SciPy has no complex integers."""
    if values.dtype.kind != "c":
        return values.astype(kind, copy=False)
    parts, integers = [values.real, values.imag], "int" in kind
    return np.rec.fromarrays(parts, np.dtype(f"{kind},{kind}")) if integers else values


def _check_numbers(data: memoryview, order: str) -> None:
    """SciPy's reader crashes Python if a numeric variable's numbers are of no type of number."""
    for kind, body in _elements(data, order):
        if kind == 15:  # compressed
            _check_numbers(memoryview(zlib.decompress(body)), order)
        elif body and 6 <= (flags := struct.unpack_from(order + "8xI", body)[0]) & 0xFF <= 15:
            types = [kind for kind, _ in _elements(body[16:], order)][2:]  # after shape and name
            if len(types) < 1 + bool(flags & 0x800) or not {*types} <= {*range(1, 8), 9, 12, 13}:
                raise EOFError("a variable's numbers are of no known type")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each one's type and content. Up to four bytes share their tag. A variable has no padding."""
    while len(data) >= 8:
        kind, size = struct.unpack_from(order + "II", data)
        size = 0 if kind >> 16 else size
        yield kind & 0xFFFF, data[8 : 8 + size]
        data = data[8 + size + (0 if kind in (14, 15) else -size % 8) :]
