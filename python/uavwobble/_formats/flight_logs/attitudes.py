"""Attitude samples as a log holds them, and what makes them fit to replay."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from ..._model.pose.rotation import euler_angles, inverse, product, quaternions
from ..._model.pose.wobble.recorded import GAP_FACTOR
from .clock import LogClock, read_clock
from .levels import Readings
from .motion import Positions
from .repeats import fresh_attitudes

CUT_OFF = "the log is cut off; everything before the cut is used"
#: The paper's wobble reaches 25 Hz, which needs this rate.
_FULL_RATE_HZ = 50.0
_FASTEST_HZ = 16e3
#: A turn within one sample that is this large, and ten times those around it, was not flown.
_JUMP_DEG = 3.0


@dataclass
class Attitudes:
    time_s: Array
    angles_deg: Array  #: roll, pitch and yaw, as (3, samples)
    notes: list[str] = field(default_factory=list)
    motion: Positions | None = None  #: what the same log says of position
    order: Array | None = None  #: each sample's place in the file
    levels: Readings | None = None  #: what it says of received power
    advice: str = ""  #: what may help where no position was found
    #: In a table, whose rows may repeat old samples: the cells that the angles came from.
    cells: Array | None = None

    @classmethod
    def from_quaternions(cls, time_s: Array, wxyz: Array) -> Attitudes:
        with np.errstate(all="ignore"):
            angles = np.degrees(euler_angles(wxyz))
            angles[:, ~_is_unit(wxyz)] = np.nan
        return cls(time_s, angles)

    @classmethod
    def across_resets(cls, time_s: Array, wxyz: Array, counter: Array, delta: Array) -> Attitudes:
        """PX4's quaternions without the estimator's resets, in the frame that lasted longest.

        `delta` is the latest reset. Where it is missing, or one was missed, the step stands in.
        """
        with np.errstate(all="ignore"):
            sound = np.flatnonzero(_is_unit(wxyz) & np.isfinite(counter))
        q = wxyz[sound] / np.linalg.norm(wxyz[sound], axis=1, keepdims=True)
        counts = np.diff(counter[sound]) % 256
        edges = np.r_[0, np.flatnonzero(counts) + 1, len(q)]
        undo = [np.array([1.0, 0, 0, 0])]
        for at in edges[1:-1]:
            turn = delta[sound[at]]
            if counts[at - 1] != 1 or not _is_unit(turn):
                turn = product(q[at], inverse(q[at - 1]))
            undo.append(product(undo[-1], inverse(turn / np.linalg.norm(turn))))
        lengths = np.diff(edges)
        turns = product(inverse(undo[lengths.argmax()]), np.array(undo))
        wxyz = wxyz.copy()
        if len(undo) > 1:
            wxyz[sound] = product(np.repeat(turns, lengths, axis=0), q)
        attitudes = cls.from_quaternions(time_s, wxyz)
        if len(undo) > 1:
            attitudes.notes.append(f"{len(undo) - 1} reset(s) of the attitude estimate are undone")
        return attitudes

    def _take(self, which: Array | slice) -> None:
        self.time_s, self.angles_deg = self.time_s[which], self.angles_deg[:, which]

    def tidy(self) -> LogClock:
        """Leave finite samples at increasing times that start at 0."""
        usable = (np.abs(self.angles_deg) <= 1e6).all(axis=0)
        rows, self.time_s, clock = read_clock(self.time_s, self.order, usable, self.notes)
        if self.cells is not None:
            fresh, time_s = fresh_attitudes(self.time_s, self.cells[:, rows], self.notes)
            rows, self.time_s = rows[fresh], time_s - time_s[0]
            clock = clock._replace(shifts_s=clock.shifts_s - time_s[0])
        self.angles_deg = self.angles_deg[:, rows]
        return clock

    def keep(self, start_s: float, end_s: float | None) -> None:
        length = self.time_s[-1]
        end = length if end_s is None else end_s
        self._take((self.time_s >= start_s - 1e-7) & (self.time_s <= end + 1e-7))
        if len(self.time_s) < 2:
            raise ValueError(
                f"{named('start_s')} = {start_s:g} and {named('end_s')} = {end:g} hold fewer than "
                f"2 samples; the log runs from 0 to {length:.6g} s"
            )
        if end > length + 1:
            self.notes.append(f"{named('end_s')} is {end:g} s, but the log ends at {length:.6g} s")

    def mean(self) -> Array:
        """The quaternion of the rotation that is nearest to all, over time."""
        q, steps = quaternions(*np.radians(self.angles_deg)), np.diff(self.time_s)
        weights = np.r_[steps, 0] + np.r_[0, steps]
        return np.linalg.eigh((q.T * weights) @ q)[1][:, -1]

    def remove_mean(self) -> None:
        about = product(inverse(self.mean()), quaternions(*np.radians(self.angles_deg)))
        self.angles_deg = np.degrees(np.unwrap(euler_angles(about)))

    def note_jumps(self) -> None:
        """Only PX4 marks its resets."""
        q = quaternions(*np.radians(self.angles_deg))
        turns = np.degrees(2 * np.arccos(np.abs((q[1:] * q[:-1]).sum(axis=1)).clip(0, 1)))
        rates = np.pad(turns / np.diff(self.time_s), 3, "reflect" if len(turns) > 3 else "edge")
        around = np.max([rates[k : k + len(turns)] for k in (0, 1, 2, 4, 5, 6)], axis=0)
        steps = np.diff(self.time_s)
        sudden = (rates[3:-3] > 10 * around) & (steps <= GAP_FACTOR * np.median(steps))
        jumps = np.flatnonzero((turns > _JUMP_DEG) & sudden)
        if len(jumps):
            self.notes.append(
                f"the attitude jumps by {turns[jumps[0]]:.2g} deg at {self.time_s[jumps[0]]:.6g} "
                "s, as when its estimate is reset: choose a window without that"
            )

    def note_sampling(self) -> None:
        steps = np.diff(self.time_s)
        usual = float(np.median(steps))
        gaps = np.count_nonzero(steps > GAP_FACTOR * usual)
        if gaps:
            self.notes.append(
                f"{gaps} gap(s) in the attitude are bridged smoothly; the longest is "
                f"{steps.max():.3g} s, at {self.time_s[steps.argmax()]:.6g} s"
            )
        if 1 / usual > _FASTEST_HZ:
            self.notes.append(f"no logger runs at {1 / usual:.3g} Hz: check {named('time_unit')}")
        if 1 / usual < 0.95 * _FULL_RATE_HZ:
            self.notes.append(
                f"a {1 / usual:.2g} Hz log cannot hold wobble faster than {0.5 / usual:.2g} Hz, "
                "so the real coherence time may be shorter"
            )


def _is_unit(wxyz: Array) -> Array:
    return np.abs(np.linalg.norm(wxyz.clip(-9, 9), axis=-1) - 1) < 0.5


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around another library's parser, which prints about damage and may raise anything."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    except Exception as error:
        raise ValueError(f"this {kind} is damaged ({type(error).__name__}: {error})") from None
