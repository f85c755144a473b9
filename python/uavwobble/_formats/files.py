"""Output that appears whole or not at all, and never in the place of an input."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: For each open `guarding_inputs`, the absolute names of the files that were read within it.
_inputs: dict[object, set[str]] = {}


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block, `whole_file` refuses every file that is counted as read."""
    _inputs[key := object()] = set()
    try:
        yield
    finally:
        del _inputs[key]


def count_as_read(path: str | os.PathLike[str]) -> None:
    """Each reader calls this for the files that it takes, so that no output replaces them."""
    for names in list(_inputs.values()):
        names.add(str(Path(path).absolute()))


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
