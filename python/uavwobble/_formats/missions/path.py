"""The corners of a flight, gathered as its commands are carried out."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..._base.checks import LIMITS, Vector
from ..._model.pose import legs

MOST_CORNERS = 100_000
#: In a hover, and on the wing, where this is a bank of 45 degrees.
_ACCELERATION_MPS2 = {False: 5.0, True: 9.81}
#: A multirotor passes each waypoint within this.
_CUT_M = 1.5
_CHORDS = 72  # of a circle, which they miss by 0.1 % of its radius
_SAME_M = 1e-3


class FlightPath:
    """It starts on the ground at home. Level places are complex: north + j east, in metres."""

    def __init__(self, winged: bool) -> None:
        #: Whether it flies on the wing, and so cannot stop or climb straight up.
        self.winged = winged
        self.speed_mps, self.climb_mps, self.descent_mps = math.nan, math.nan, math.nan
        self.place, self.height_m = 0j, 0.0
        self.time_s = 0.0  #: without what turns and braking add
        self._rows = [[0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0]]  # legs.Corners, and `winged`
        self._circling: tuple[complex, float] | None = None

    def __len__(self) -> int:
        return len(self._rows)

    def go(self, place: complex, height_m: float) -> None:
        """A straight leg. On the wing, a circle is first followed until it heads that way."""
        if self._circling and abs(place - self._circling[0]) > abs(self._circling[1]):
            centre, radius = self._circling
            angle = cmath.phase((place - centre) / (self.place - centre)) * math.copysign(1, radius)
            angle -= math.acos(abs(radius) / abs(place - centre))
            self._arc(centre, radius, angle % math.tau / math.tau, self.height_m)
        self._circling = None
        self._add(place, height_m, _ACCELERATION_MPS2[self.winged])

    def stop(self, wait_s: float = 0.0) -> None:
        self._circling = None
        self._rows[-1][4] = 0.0
        self._rows[-1][6] += wait_s
        self._spend(wait_s)

    def circle(self, centre: complex, height_m: float, radius_m: float, turns: float) -> None:
        """Joins it, on the wing along a tangent, and goes round: clockwise if radius > 0."""
        spoke, size = self.place - centre, abs(radius_m)
        angle = cmath.phase(spoke)
        if self.winged and abs(spoke) > size:
            angle += math.copysign(math.acos(size / abs(spoke)), radius_m)
        self.go(centre + cmath.rect(size, angle), height_m if turns else self.height_m)
        if not turns:  # it spirals to the height
            turns = self._climb_s(height_m) * self.speed_mps / (math.tau * size)
        self._arc(centre, radius_m, turns, height_m)
        self._circling = (centre, radius_m) if self.winged else None

    def _arc(self, centre: complex, radius_m: float, turns: float, height_m: float) -> None:
        self._make_room(turns * _CHORDS)
        count = round(turns * _CHORDS)
        spoke, start_m = self.place - centre, self.height_m
        # With just over v^2 / r, each turn fills its chords, so the acceleration is steady.
        turning = min(1.02 * self.speed_mps**2 / abs(radius_m), _ACCELERATION_MPS2[self.winged])
        for n in range(1, count + 1):
            angle = math.copysign(math.tau * turns * n / count, radius_m)
            self._add(
                centre + spoke * cmath.rect(1, angle),
                start_m + (height_m - start_m) * n / count,
                turning if n < count else _ACCELERATION_MPS2[self.winged],
            )

    def _climb_s(self, height_m: float) -> float:
        rise = height_m - self.height_m
        return rise / self.climb_mps if rise > 0 else -rise / self.descent_mps

    def _add(self, place: complex, height_m: float, turning_mps2: float) -> None:
        level = abs(place - self.place)
        if (length := math.hypot(level, height_m - self.height_m)) < _SAME_M:
            return
        self._make_room(1)
        span_s = length / self.speed_mps
        if not self.winged:
            span_s = max(span_s * (level >= _SAME_M), self._climb_s(height_m))
        point: Vector = place.real, place.imag, 0.0 - height_m
        self._rows.append([*point, length / span_s, math.inf, turning_mps2, 0.0, self.winged])
        self.place, self.height_m = place, height_m
        self._spend(span_s)

    def _make_room(self, count: float) -> None:
        if len(self._rows) + count > MOST_CORNERS:
            raise ValueError(f"with its jumps and loiters it has over {MOST_CORNERS:,} points")

    def _spend(self, span_s: float) -> None:
        self.time_s += span_s
        if self.time_s > LIMITS["t"].high:
            raise ValueError(f"it would last over {LIMITS['t'].high:g} s")

    def timed(self) -> tuple[legs.Timed, bool]:
        """The flight, which ends at rest, and whether a turn slows it much on the wing."""
        if len(self._rows) < 2:
            raise ValueError("it has no waypoint, take-off or landing that moves the aircraft")
        self.stop()
        table = np.array(self._rows)
        speed, top, turning, _, winged = table[:, 3:].T
        kept = legs.true_corners(table[:, :3]) | (top == 0)
        kept[:-1] |= ~np.isclose(speed[:-1], speed[1:], rtol=1e-3)
        kept |= turning != np.where(winged, _ACCELERATION_MPS2[True], _ACCELERATION_MPS2[False])
        table = table[kept]
        corners, winged = legs.Corners(table[:, :3], *table[:, 3:7].T), table[:, 7] > 0
        cuts = np.where(winged, np.inf, _CUT_M)
        flight = legs.timed(corners, _ACCELERATION_MPS2[False], False, cuts)
        asked = np.minimum(corners.speed_mps[:-1], corners.speed_mps[1:])
        slow = (flight.allowed_mps[:-1] < 0.7 * asked) & (corners.top_mps[:-1] > 0)
        return flight, bool(np.any(slow & winged[:-1] & winged[1:]))
