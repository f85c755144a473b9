"""Antenna patterns from makers, solvers and chambers. A file's content tells its format."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path

import numpy as np

from ..._base import checks
from ..._base.wording import within
from ..._model.antenna.grid import PatternGrid
from . import table
from .fixed import is_ffd, is_msi, is_nec, read_ffd, read_msi, read_nec
from .samples import PatternFile

_READERS = {is_msi: read_msi, is_ffd: read_ffd, table.recognises: table.read}
_READ = "MSI/Planet, NEC output, HFSS .ffd, or a table with a header"
#: Formats that we do not read: each one's name, its suffixes, and what its start holds.
_FOREIGN = (
    ("a CST farfield source", ".ffs", r"CST Farfield Source"),
    ("a FEKO far field", ".ffe", r"##\s*File Type:"),
    ("a Remcom UAN pattern", ".uan", r"begin_<parameters>"),
    ("a TIA/EIA-804 (NSMA) pattern", ".adf .nsma", r"^REVNUM:|^ANTMAN:"),
    ("a GRASP file", ".cut .grd .sph", r"^\+\+\+\+\s*$"),
    ("a Radio Mobile pattern", ".ant", ""),
    ("an EDX pattern", ".pat", ""),
    ("a SPLAT! pattern", ".az .el", ""),
    ("a Touchstone file", ".s1p .s2p .s3p .s4p", r"^#\s*[kMG]?Hz\s+[SYZ]\s"),
    ("NEC's input, not its output", ".nec", r"^G[WE][ ,\t]+\d"),
    ("a solver's project", ".aedt .aedtz .hfss .cst .cfx .ez .maa", ""),
    ("a workbook", ".xlsx .xls .ods", ""),
    ("a ZIP archive or a workbook", "", r"\APK\x03\x04"),
    ("a MATLAB file", ".mat", r"\AMATLAB \d"),
    ("a NumPy or HDF5 file", ".npy .npz .h5", r"\A.(NUMPY|HDF)"),
    ("a PDF or a picture", ".pdf .png .jpg .jpeg", r"\A(%PDF|.PNG)"),
    ("XML or HTML", ".xml .html .pafx", r"\A\s*<[?!a-zA-Z]"),
    ("JSON", ".json", r"\A\s*\{"),
)


def read_pattern(path: str | os.PathLike[str], frequency_hz: float | None = None) -> PatternGrid:
    """An antenna's pattern, for `Antenna`: MSI/Planet, NEC output, HFSS .ffd, or a table with a
    header, such as CST's export or a chamber's CSV.

    The file's z points up and its x forward (north, at a station), until `mount_deg` turns it.

    Args:
        frequency_hz: picks the nearest of several in the file.
    """
    file = Path(path).expanduser()
    if frequency_hz is not None:
        frequency_hz = checks.number("frequency_hz", frequency_hz, checks.CARRIER)
    with within(file), np.errstate(all="ignore"):  # the checks on the result name what is wrong
        grid = _read(source := PatternFile(file, frequency_hz))
    for note in source.notes:
        warnings.warn(f"{file}: {note}", stacklevel=2)
    return grid


def _read(source: PatternFile) -> PatternGrid:
    head = source.head
    if not head.strip():
        raise ValueError("the file is empty")
    foreign = [name for name, _, mark in _FOREIGN if mark and re.search(mark, head[:4096], re.M)]
    if is_nec(head):  # it may quote its input
        return read_nec(source)
    for recognises, read in () if foreign else _READERS.items():
        if recognises(head):
            return read(source)
    suffix = source.path.suffix.lower()
    foreign += [name for name, suffixes, _ in _FOREIGN if suffix in suffixes.split()]
    if foreign:
        raise ValueError(f"this is {foreign[0]}. Export the pattern as {_READ}")
    raise ValueError(
        f"this is not {_READ}. A table's header names its columns, as in "
        "'theta (deg), phi (deg), gain (dBi)', and rows of numbers follow it"
    )
