"""Paths from snapshots that another tool has made."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.lazy import once
from ..pose.instants import Instants
from ..pose.wobble import Attitude
from ..pose.wobble.base import pitch_only
from ..rays.draws import Rays
from ..replay import PathCurves
from .base import ALL, Gains, PathFrame, PathSource, RayTerms, Reals


class ReplaySource(PathSource):
    def __init__(self, curves: PathCurves) -> None:
        self.curves, self.firsts, self.work = curves, np.arange(curves.paths), curves.paths

    def at(self, when: Instants) -> ReplayFrame:
        return ReplayFrame(self, when.times)

    def rays(self) -> Rays:
        """Their directions are not known, and are NaN."""
        first = ReplayFrame(self, np.zeros(1))
        gains, unknown = first.gains[0], np.full(self.paths, math.nan)
        return Rays(np.abs(gains) ** 2, np.angle(gains), unknown, unknown, first.delays_s[0])


class ReplayFrame(PathFrame):
    def __init__(self, source: ReplaySource, times: Reals) -> None:
        super().__init__(source, len(times))
        self._source, self._curves, self._times = source, source.curves, times

    @once
    def _values(self) -> tuple[Gains, Reals, Reals]:
        return self._curves.at(self._times)

    def terms(self, part: slice = ALL) -> RayTerms:
        amplitudes, _, turns = self._values
        each = np.broadcast_to(turns, amplitudes.shape)
        return RayTerms(each[part].T.copy(), amplitudes[part].T.copy())

    @property
    def delays_s(self) -> Reals:
        return self._values[1]

    @property
    def attitude(self) -> Attitude:
        return pitch_only(np.zeros(len(self._times)))

    def state(self) -> dict[str, Any]:
        """The delay and the Doppler shift are the strongest path's."""
        power, step_s = np.abs(self.gains[0].astype(complex)) ** 2, self._curves.spacing_s
        lead, later = int(power.argmax()), ReplayFrame(self._source, self._times[:1] + step_s)
        turned = np.angle(complex(later.gains[0, lead]) * complex(self.gains[0, lead]).conjugate())
        return {
            "doppler_hz": float(turned) / math.tau / step_s,
            "delay_s": float(self.delays_s[0, lead]),
            "gain_db": 10 * math.log10(max(power.sum(), 1e-100)),
        }

    def cautions(self, part: slice) -> dict[str, str]:
        if not (self._times[part] > self._curves.end_s * (1 + 1e-9)).any():
            return {}
        end_s = self._curves.end_s
        return {"ended": f"the replayed paths have ended after {end_s:.4g} s, and now stand still"}
