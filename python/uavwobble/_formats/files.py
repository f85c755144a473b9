"""Output that appears whole or not at all, and never in the place of an input."""

from __future__ import annotations

import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_NO_ROOM = errno.ENOSPC, errno.EFBIG, errno.EDQUOT
#: For each open `guarding_inputs`, the absolute names of the files that were read within it.
_inputs: dict[object, set[str]] = {}


class ContentError(ValueError):
    """A refusal of a file that a scenario names. Its text may quote that file."""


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


def check_regular(path: Path) -> None:
    """For a file that is opened more than once. Opening a pipe would wait for its writer."""
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot read {path}: it is not a regular file")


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


def unused_name(path: Path) -> Path:
    """`path`, or else the first of NAME-2.EXT, NAME-3.EXT and so on that does not exist."""
    names = (path.with_stem(path.stem + f"-{n}" * (n > 1)) for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A name to write to. It becomes `path` if the block ends well, and is removed otherwise.

    A file that it replaces keeps its mode, and a symbolic link keeps its target.
    """
    check_output(path := Path(os.path.realpath(path)) if path.is_symlink() else path)
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    try:
        draft.touch(0o600 if path.exists() else 0o666)
        yield draft
        check_output(path)  # more may have been read since
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        if error.errno in _NO_ROOM or str(error.filename) == str(draft):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)
