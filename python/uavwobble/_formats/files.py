"""Output that appears whole or not at all, and never in the place of an input."""

from __future__ import annotations

import functools
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

#: For each open `guarding_inputs`, the absolute names of the files that were read within it.
_inputs: dict[object, set[str]] = {}


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block, `whole_file` refuses every file that has been opened for reading.

    Python's audit hook reports the openings, so a reader or a library need not declare them.
    """
    _listen()
    _inputs[key := object()] = set()
    try:
        yield
    finally:
        del _inputs[key]


@functools.cache
def _listen() -> None:
    def heard(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and _inputs and not details[2] & (os.O_WRONLY | os.O_TRUNC):
            with suppress(TypeError, OSError):  # a file descriptor, or no working folder
                count_as_read(details[0])

    sys.addaudithook(heard)


def count_as_read(path: str | os.PathLike[str]) -> None:
    """For a file that Python does not open: one that is cached, or that a C library reads."""
    name = os.fsdecode(path)
    for names in list(_inputs.values()):
        names.add(name if os.path.isabs(name) else os.path.join(os.getcwd(), name))


def check_output(path: Path) -> None:
    """Raise if `path` cannot be written, or is an input under any name or through any link."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    if not path.exists():
        return
    if not path.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    for name in set().union(*list(_inputs.values())):
        if os.path.exists(name) and path.samefile(name):
            raise ValueError(f"the output {path} would replace the input; give it another name")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A name to write to. It becomes `path` if the block ends well, and is removed otherwise."""
    check_output(path)
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    try:
        yield draft
        check_output(path)  # more may have been read since
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
