"""ArduPilot's on-board logs (.bin, through pymavlink, and .log).

`mavutil.mavlink_connection` is avoided: given the right name, it opens a socket or runs a program.
"""

from __future__ import annotations

import contextlib
import os
import re
from array import array
from collections.abc import Callable, Container, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._optional import require
from ..text import decode, opened
from .series import CUT_OFF, Attitudes, Options, Positions, parsing

_ANGLES, _STATE = ("Roll", "Pitch", "Yaw"), ("PN", "PE", "PD", "VN", "VE", "VD")
_ATTITUDES = {"ATT": _ANGLES, "ANG": _ANGLES}
#: The generations of the estimator, by the value of AHRS_EKF_TYPE that chooses them.
_ESTIMATORS = {3: "XKF", 2: "NKF", 1: "EKF"}
_FIELDS: dict[str, tuple[str, ...]] = {
    **_ATTITUDES,
    # Message 1 has each core's state, or message 6 the second's. Message 4 names the primary.
    **{f"{name}{n}": (*_STATE, "C") for name in _ESTIMATORS.values() for n in (1, 6)},
    **dict.fromkeys(("XKF4", "NKF4"), ("PI",)),
    "POS": ("Lat", "Lng", "Alt"),
    "GPS": ("Lat", "Lng", "Status"),
    "PARM": ("Value",),
}
_CHOICE = "AHRS_EKF_TYPE"


def is_text(head: bytes) -> bool:
    return bool(re.search(r"^FMT, ?\d+, ?\d+,", decode(head), re.MULTILINE))


def _wanted(options: Options) -> list[str]:
    return list(_FIELDS if options.motion else _ATTITUDES)


class _Messages:
    """For each kind of message, rows of its place in the log, its time and its fields."""

    def __init__(self) -> None:
        self._rows = {kind: array("d") for kind in _FIELDS}
        self._count = 0

    def add(self, kind: str, has: Container[str], value: Callable[[str], Any]) -> None:
        self._count += 1
        if kind == "PARM" and not ("Name" in has and value("Name") == _CHOICE):
            return
        if all(name in has or name == "C" for name in _FIELDS[kind]):
            ms = float(value("TimeMS")) if "TimeMS" in has else np.nan
            time_s = float(value("TimeUS")) * 1e-6 if "TimeUS" in has else ms * 1e-3
            values = [float(value(name)) if name in has else 0 for name in _FIELDS[kind]]
            self._rows[kind].extend((self._count, time_s, *values))

    def tables(self) -> dict[str, Array]:
        rows = self._rows.items()
        return {k: np.array(v).reshape(-1, 2 + len(_FIELDS[k])) for k, v in rows if v}


def _contents(tables: dict[str, Array], notes: list[str]) -> Attitudes:
    found = [tables[kind] for kind in _ATTITUDES if kind in tables]
    if not found:
        raise ValueError("the log has no ATT or ANG messages")
    rows = _merged(*found) if len(found) == 2 else found[0]
    if np.isnan(rows[:, 1]).all():
        raise ValueError(
            "its ATT messages have no time, as in Copter 3.1 and older. The log is sound, but its "
            "attitude cannot be replayed"
        )
    return Attitudes(rows[:, 1], rows[:, 2:].T, notes, _motion(tables), rows[:, 0])


def _motion(tables: dict[str, Array]) -> Positions | None:
    """From the estimator that steered, or else from POS."""
    chosen = _ESTIMATORS.get(tables["PARM"][-1, 2]) if "PARM" in tables else None
    if name := next((n for n in (chosen, *_ESTIMATORS.values()) if f"{n}1" in tables), None):
        order, time_s, *state, core = _primary(tables, name).T
        resets = np.tile(core, (2, 3, 1))  # each core has an estimate of its own
        motion = Positions(time_s, np.array(state[:3]), np.array(state[3:]), resets, order=order)
        if "POS" in tables:
            motion.locate(*tables["POS"][:, :4].T)
        elif "GPS" in tables:
            fixes = tables["GPS"][tables["GPS"][:, 4] >= 3, :4]
            motion.locate(*(fixes * [1, np.nan, 1, 1]).T)  # a receiver's are older than their times
        return motion
    if "POS" not in tables:
        return None
    order, time_s, latitude, longitude, height_m = tables["POS"].T
    return Positions.global_(time_s, latitude, longitude, height_m, order)


def _primary(tables: dict[str, Array], name: str) -> Array:
    """The rows of whichever core was the primary one at the time."""
    rows = tables[f"{name}1"]
    if (second := tables.get(f"{name}6")) is not None:
        rows = np.vstack([rows, np.c_[second[:, :-1], np.ones(len(second))]])
        rows = rows[np.argsort(rows[:, 0])]
    primary = np.zeros(len(rows))
    if (status := tables.get(f"{name}4")) is not None:  # it follows the states that it describes
        primary = status[np.searchsorted(status[:, 0], rows[:, 0]).clip(0, len(status) - 1), 2]
    cores = rows[:, -1]
    return rows[cores == np.where(np.isin(primary, cores), primary, cores[0])]


def _merged(att: Array, ang: Array) -> Array:
    """ANG where it was logged faster than ATT, and ATT elsewhere."""
    if min(len(att), len(ang)) < 2:
        return max(att, ang, key=len)
    slow, fast = (np.median(np.diff(rows[:, 1])) for rows in (att, ang))
    if not fast < 0.7 * slow:
        return att
    after = np.searchsorted(ang[:, 0], att[:, 0]).clip(1, len(ang) - 1)
    apart = np.minimum(*(np.abs(ang[at, 1] - att[:, 1]) for at in (after - 1, after)))
    rows = np.vstack([ang, att[apart > 2 * fast]])
    return rows[np.argsort(rows[:, 0])]


@contextlib.contextmanager
def _without_stderr() -> Iterator[None]:
    """pymavlink's compiled index writes a line there for each damaged byte."""
    with open(os.devnull, "wb") as null:
        saved = os.dup(2)
        os.dup2(null.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def read_binary(file: Path, options: Options) -> Attitudes:
    reader = require("pymavlink.DFReader", "pymavlink", "Reading an ArduPilot log").DFReader_binary
    messages, kinds = _Messages(), _wanted(options)
    with parsing("ArduPilot log"), _without_stderr():
        log = reader(str(file))
    with parsing("ArduPilot log"), contextlib.closing(log):
        while (message := log.recv_match(type=kinds)) is not None:
            messages.add(message.get_type(), message.fmt.colhash, partial(getattr, message))
        ends = [at[-1] + log.formats[kind].len for kind, at in enumerate(log.offsets) if len(at)]
        whole = max(ends, default=0) == log.data_len
    return _contents(messages.tables(), [] if whole else [CUT_OFF])


def read_text(file: Path, options: Options) -> Attitudes:
    """Without pymavlink, which fails at odd lines of any kind."""
    messages, kinds, damaged = _Messages(), _wanted(options), 0
    names: dict[str, list[str]] = {}
    line, starts = "", tuple(f"{kind}," for kind in ("FMT", *kinds))
    with opened(file) as lines:
        for line in lines:
            if not line.startswith(starts) or not line.endswith("\n"):
                continue
            kind, *cells = (cell.strip() for cell in line.split(","))
            if kind == "FMT":
                if len(cells) > 4:
                    names.setdefault(cells[2], cells[4:])
                continue
            try:
                row = dict(zip(names.get(kind, ()), cells, strict=True))
                messages.add(kind, row, row.get)
            except ValueError:
                damaged += kind not in ("PARM", "GPS")
    notes = [f"{damaged} damaged line(s) are skipped"] if damaged else []
    return _contents(messages.tables(), notes if line.endswith("\n") else [*notes, CUT_OFF])
