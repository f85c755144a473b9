"""Recordings that describe themselves, other than SigMF. Each is recognised by its content."""

from __future__ import annotations

import re
from pathlib import Path

from . import file_meta, foreign, mat, npy, wav
from .base import Contents

#: By the ending of an output's name: what stands before its samples.
HEADERS = {".wav": wav.header, ".npy": npy.header}


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(foreign.HEAD_BYTES)


def is_container(path: Path) -> bool:
    head = _head(path)
    return any(reader.MAGIC.match(head) for reader in (wav, npy, mat, file_meta))


def split_variable(path: Path) -> tuple[Path, str | None]:
    """FILE.mat:NAME names one variable of a file."""
    match = re.fullmatch(r"(.+\.mat):(\w+)", path.name, re.I)
    return (path.with_name(match[1]), match[2]) if match and not path.exists() else (path, None)


def open_container(path: Path, format: str | None, variable: str | None) -> Contents | None:
    """None if the file may be raw IQ. A container that is not read is refused by its name."""
    head = _head(path)
    if mat.MAGIC.match(head):
        return mat.read(path, variable)
    if variable is None:
        if wav.MAGIC.match(head):
            return wav.read(path)
        if npy.MAGIC.match(head):
            return npy.read(path)
        if file_meta.MAGIC.match(head):
            detached = path.suffix == ".hdr"
            data, header = (path.with_suffix(""), path) if detached else (path, None)
            return file_meta.read(data, header, format)
    if refusal := foreign.refusal(head, path.suffix):
        raise ValueError(f"{path} is {refusal}")
    if variable:
        raise ValueError(f"{path} is no MATLAB file, so it has no variable {variable}")
    header = file_meta.detached_header(path)
    return file_meta.read(path, header, format) if header else None
