"""Attitude samples as a log holds them, and what makes them fit to replay."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._model.checks import Array
from ..._model.rotation import euler_angles
from ..._model.wobble.recorded import GAP_FACTOR

CUT_OFF = "the log is cut off; everything before the cut is used"
#: The paper's wobble reaches 25 Hz, which needs this rate.
_FULL_RATE_HZ = 50.0
#: A clock that steps back further than this has restarted. Less is samples out of order.
_RESTART_S = 2.0


@dataclass
class Attitudes:
    time_s: Array
    angles_deg: Array  #: roll, pitch and yaw, as (3, samples)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_quaternions(cls, time_s: Array, wxyz: Array) -> Attitudes:
        with np.errstate(all="ignore"):
            angles = np.degrees(euler_angles(wxyz))
            angles[:, ~(np.abs(np.linalg.norm(wxyz, axis=1) - 1) < 0.5)] = np.nan
        return cls(time_s, angles)

    def _take(self, which: Array | slice) -> None:
        self.time_s, self.angles_deg = self.time_s[which], self.angles_deg[:, which]

    def _drop(self, bad: Array, why: str) -> None:
        if bad.any():
            self.notes.append(f"{bad.sum():,} of {len(bad):,} samples are left out: {why}")
            self._take(~bad)
        if len(self.time_s) < 2:
            found = f"{len(self.time_s)} usable attitude samples, and 2 are needed"
            raise ValueError("; ".join([f"the log has {found}", *self.notes]))

    def tidy(self) -> None:
        """Leave finite samples at increasing times that start at 0."""
        usable = (np.abs(self.time_s) < 1e12) & (np.abs(self.angles_deg) <= 1e6).all(axis=0)
        self._drop(~usable, "a value is missing or is no usable number")
        if np.median(np.sign(np.diff(self.time_s))) < 0:  # newest first
            self._take(slice(None, None, -1))
        time = self.time_s
        stray = np.zeros(len(time), bool)
        outside = np.maximum(time[1:-1] - time[2:], time[:-2] - time[1:-1])
        stray[1:-1] = (outside > _RESTART_S) & (time[2:] >= time[:-2])
        self._drop(stray, "their time is far from their neighbours'")
        steps = np.diff(self.time_s)
        restarts = steps < -max(_RESTART_S, GAP_FACTOR * np.median(steps))
        if restarts.any():
            self.notes.append(
                f"the clock restarts {restarts.sum()} time(s); parts follow 1 s apart"
            )
            self.time_s = self.time_s + np.r_[0, np.cumsum(np.where(restarts, 1 - steps, 0))]
        self._take(np.argsort(self.time_s, kind="stable"))
        self.time_s = self.time_s - self.time_s[0]
        self._drop(
            np.r_[False, np.diff(self.time_s) < 1e-6],
            "they repeat the time before (for CSV, columns can name a finer one)",
        )

    def keep(self, start_s: float, end_s: float | None) -> None:
        length = self.time_s[-1]
        end = length if end_s is None else end_s
        self._take((self.time_s >= start_s - 1e-7) & (self.time_s <= end + 1e-7))
        if len(self.time_s) < 2:
            raise ValueError(
                f"start_s = {start_s:g} and end_s = {end:g} hold fewer than 2 samples; "
                f"the log runs from 0 to {length:.6g} s"
            )
        if end > length + 1:
            self.notes.append(f"end_s is {end:g} s, but the log ends at {length:.6g} s")

    def remove_mean(self) -> None:
        angles = np.unwrap(self.angles_deg, period=360)
        steps = np.diff(self.time_s)
        mean = (angles[:, 1:] + angles[:, :-1]) @ steps / (2 * steps.sum())
        self.angles_deg = angles - mean[:, None]

    def note_sampling(self) -> None:
        steps = np.diff(self.time_s)
        usual = float(np.median(steps))
        gaps = np.count_nonzero(steps > GAP_FACTOR * usual)
        if gaps:
            self.notes.append(
                f"{gaps} gap(s) in the attitude are bridged smoothly; the longest is "
                f"{steps.max():.3g} s, at {self.time_s[steps.argmax()]:.6g} s"
            )
        if 1 / usual < 0.95 * _FULL_RATE_HZ:
            self.notes.append(
                f"a {1 / usual:.2g} Hz log cannot hold wobble faster than {0.5 / usual:.2g} Hz, "
                "so the real coherence time may be shorter"
            )


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around another library's parser, which prints about damage and may raise anything."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    except Exception as error:
        raise ValueError(f"this {kind} is damaged ({type(error).__name__}: {error})") from None
