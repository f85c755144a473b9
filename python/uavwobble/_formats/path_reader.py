"""Paths against time, from the NumPy or MATLAB file that `export` writes."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.wording import within
from .._model.replay import Replay
from .files import count_as_read
from .recordings.arrays import mat_arrays
from .scenarios.parts import from_log
from .scenarios.values import check_keys
from .units import quantity

ENDINGS = (".npz", ".mat")
#: The most times x paths in a file: a gigabyte.
MOST_VALUES = 1 << 26
_NEEDED, _CARRIER = ("times_s", "gains", "delays_s"), "carrier_hz"


def read_paths(path: str | os.PathLike[str]) -> Replay:
    """The paths of a .npz or .mat file, as `uavwobble export` writes it.

    It needs the arrays `times_s`, `gains` and `delays_s`, and may have `carrier_hz`.
    """
    count_as_read(file := Path(path).expanduser())
    with within(file):
        if file.suffix.lower() not in ENDINGS:
            raise ValueError("a file of paths must end in .npz or .mat")
        arrays = _arrays(file)
        if missing := [name for name in _NEEDED if name not in arrays]:
            raise ValueError(f"it has no {' and no '.join(missing)}")
        times, carrier = arrays["times_s"], np.ravel(arrays.get(_CARRIER, ())).tolist()
        times = times.ravel() if times.ndim == 2 and 1 in times.shape else times  # as MATLAB's are
        carrier = carrier[0] if len(carrier) == 1 else carrier or None
        replay = Replay(times, arrays["gains"], arrays["delays_s"], carrier)
    checks.store(replay, file=str(file.absolute()))
    return replay


def _arrays(file: Path) -> dict[str, Any]:
    names = [*_NEEDED, _CARRIER]
    try:
        if file.suffix.lower() == ".mat":
            return mat_arrays(file, names, MOST_VALUES)
        with file.open("rb") as stream:
            sizes = [item.file_size for item in zipfile.ZipFile(stream).infolist()]
            if max(sizes, default=0) > 16 * MOST_VALUES + 1024:
                raise ValueError(f"it is too large: an array may have {MOST_VALUES:,} values")
            stream.seek(0)
            found = np.load(stream)
            return {name: np.asarray(found[name]) for name in names if name in found}
    except (ValueError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise ValueError(f"it is damaged, or of another format ({error})") from None


def replay_from(given: Any, folder: Path) -> Replay | None:
    """The value of the key "replay": a file's path from `folder`, or what `plain_replay` gave."""
    if isinstance(given, str | Path):
        return from_log(read_paths, {"path": given}, folder)  # type: ignore[no-any-return]
    if not isinstance(given, Mapping):
        return None if given is None else checks.instance("replay", given, Replay)
    keys = "times_s", "real", "imag", "delays_s"
    values = check_keys(given, [*keys, _CARRIER], "replay")
    times, real, imag, delays = (np.asarray(values.get(key), float) for key in keys)
    return Replay(times, real + 1j * imag, delays, quantity(_CARRIER, values.get(_CARRIER)))


def plain_replay(replay: Replay) -> Any:
    """The path of its file, or else its numbers."""
    if file := vars(replay).get("file"):
        return file
    tables = replay.times_s, replay.gains.real, replay.gains.imag, replay.delays_s
    values = dict(zip(("times_s", "real", "imag", "delays_s"), (t.tolist() for t in tables)))
    return values | {_CARRIER: replay.carrier_hz}
