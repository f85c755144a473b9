"""Poses in, and a smooth curve out."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...._base.checks import Array
from ...._base.wording import named
from ..rotation import inverse, product
from .course import (
    COAST_S,
    POSITION,
    QUATERNION,
    STILL,
    TIME,
    TURNING,
    VELOCITY,
    beside,
    interpolate,
    tail,
)
from .history import CHUNK, FlightHistory, FlightRecord, Jump
from .told import FASTEST_MPS, Floats, Kalman, SenderClock, ToldPose

_LEVEL, _ZERO = (1.0, 0.0, 0.0, 0.0), STILL[:3]

#: The curve closes on the filtered position in this time.
_PULL_S, _MOST_BIAS_MPS = 2.0, 1.0
#: Beyond the noise, it jumps once it is this far off, or gets this much further off in one step.
#: A smaller step makes 0.1 m/s, which is 1.2 Hz at 3.5 GHz.
_FURTHEST_M, _STEP_M = 3.0, 0.2
_USUAL_MPS2, _MOST_MPS2, _MOST_RAD_S = 40.0, 200.0, 15.0
_FORGET_S = 3.0  # the filter starts anew after such a gap
_REJOIN_S = 0.05
_RECENT_S = 1.0

#: The quaternion for a velocity and an acceleration.
Lean = Callable[[Floats, Floats], Floats]


class PoseSmoother:
    """Joins poses into a curve whose velocity is continuous, and whose past never changes.

    Each pose adds a node `delay_s` after it is due. The node's velocity is the filter's, and its
    position is the integral of that, so noise and steps in the positions make no Doppler shift.
    A slow loop draws the curve to the positions, and takes out a bias of the velocities. Where the
    curve is still too far off, all that is yet to be played is moved at once: a jump.

    Attributes:
        nodes: the recent ones, then the tail that is played if no pose comes; see `interpolate`.
            An array is never changed, so any thread may keep and read one.
        known_until_s: up to this time, no pose changes the curve but by a jump.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.nodes = np.zeros((0, TURNING.stop))
        self.known_until_s = math.inf
        self.history = FlightHistory()
        self.attitude_given = False
        self._warn = warn
        self._told: set[str] = set()
        self._clock = SenderClock(self._tell)
        self._acceleration: Floats = _ZERO
        self._bias_mps: Floats = _ZERO
        self._miss: Floats = _ZERO  # from the last node to the filter's position
        self._coasting = 0.0  # a running share of the poses
        self._disagreeing = 0.0  # jumps in the last ten seconds
        self._quiet_until_s = 0.0

    def _tell(self, topic: str, text: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._warn(text)

    def add(self, now_s: float, pose: ToldPose, delay_s: float, lean: Lean | None = None) -> bool:
        """Take a pose at the stream's time `now_s`, which never falls. True if the curve jumped.

        The first pose is a jump. Until a pose has an attitude, `lean` gives it.
        """
        taken = self._clock.take(now_s, pose.time_s)
        if taken is None:
            return False
        (due_s, step_s), first = taken, not len(self.nodes)
        if fresh := step_s > _FORGET_S:
            goes_on = step_s == math.inf and now_s < self.known_until_s + COAST_S and not first
            guess = self.nodes[-4, VELOCITY].tolist() if goes_on else _ZERO
            self._filter, self._bias_mps = Kalman(pose.position_m, pose.velocity_mps, guess), _ZERO
        else:
            self._filter.update(step_s, pose.position_m, pose.velocity_mps)
        at_s = max(due_s + delay_s, now_s + _REJOIN_S * (first or now_s >= self.known_until_s))
        if not first and at_s < max(self.known_until_s, now_s) + 1e-3:
            return False
        position, velocity, acceleration = self._filter.ahead(at_s - (due_s + delay_s))
        velocity, acceleration = _within(velocity, FASTEST_MPS), _within(acceleration, _MOST_MPS2)
        self.attitude_given |= pose.quaternion is not None
        lean = None if self.attitude_given else lean
        turned = lean(velocity, acceleration) if lean else pose.quaternion
        if first:
            node = [at_s, *position, *(turned or _LEVEL), *velocity, *STILL[:4]]
            start = [x - v * (at_s - now_s) for x, v in zip(position, velocity)]
            nodes, jumped = np.array([[now_s, *start, *node[POSITION.stop :]]]), True
        else:
            nodes = self._settled(now_s)
            last, gap_s = nodes[-1].tolist(), now_s - self.known_until_s
            reached, velocity, miss = self._steered(last, at_s, position, velocity, acceleration)
            moves = self._must_move(miss, fresh)
            self._miss = _ZERO if moves else miss
            if not moves:
                reached, velocity = self._pulled(reached, velocity, miss, at_s - last[TIME])
            quaternion, turning, turn = _turned(nodes, at_s, turned, fresh, gap_s < COAST_S)
            node = [at_s, *reached, *quaternion, *velocity, *turning]
            if jumped := moves or turn is not None:
                jump = Jump(now_s, gap_s, np.array(miss) * moves)
                nodes = self._jumped(np.concatenate([nodes, [node]]), jump, turn)
                nodes, node = nodes[:-1], nodes[-1].tolist()
            if not fresh and not self._clock.slipping:
                self._judge(gap_s, step_s, delay_s, moves and pose.velocity_mps is not None)
        ending = tail(node, acceleration, lean(_ZERO, _ZERO) if lean else None)
        self.nodes = np.concatenate([nodes, [node, *ending]])
        self.known_until_s, self._acceleration = at_s, acceleration
        return jumped

    def _settled(self, now_s: float) -> Array:
        """The nodes that stay: those of poses, and what has been played of the tail."""
        nodes = self.nodes[:-3]
        if now_s > self.known_until_s + 1e-6:
            played = self.nodes[self.nodes[:, TIME] < now_s - 1e-7]
            nodes = np.concatenate([played, interpolate(self.nodes, np.array([now_s]))])
        if len(nodes) > CHUNK + 2 and nodes[CHUNK, TIME] < now_s - _RECENT_S:
            self.history.keep(nodes[:CHUNK])
            return nodes[CHUNK:]
        return nodes

    def _steered(
        self, last: Floats, at_s: float, position: Floats, velocity: Floats, acceleration: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Where the velocity leads from `last`, that velocity, and the way on to `position`."""
        dt, before = at_s - last[TIME], last[VELOCITY]
        most = max(_USUAL_MPS2, 2 * math.hypot(*acceleration)) * dt
        change = _within([v - b - u for v, b, u in zip(velocity, self._bias_mps, before)], most)
        bend = dt * dt / 12 * (last[TIME] < self.known_until_s + COAST_S)
        by_axis = zip(last[POSITION], before, change, self._acceleration, acceleration)
        reached = [x + (u + du / 2) * dt + (a - b) * bend for x, u, du, a, b in by_axis]
        miss = [wanted - x for wanted, x in zip(position, reached)]
        return reached, [u + du for u, du in zip(before, change)], miss

    def _must_move(self, miss: Floats, fresh: bool) -> bool:
        noise_m = 0.0 if fresh or self._filter.jumped else 4 * self._filter.noise_m
        sudden = math.dist(miss, self._miss) > _STEP_M + noise_m
        return sudden or math.hypot(*miss) > _FURTHEST_M + noise_m

    def _pulled(
        self, position: Floats, velocity: Floats, miss: Floats, dt: float
    ) -> tuple[Floats, Floats]:
        """One step of a critically damped loop, whose integral is the velocities' bias."""
        span_s = max(_PULL_S, 2 * dt)
        pull = [m / span_s for m in miss]
        bias = [b - m * dt / (4 * span_s**2) for b, m in zip(self._bias_mps, miss)]
        self._bias_mps = _within(bias, _MOST_BIAS_MPS)
        moved = [x + p * dt / 2 for x, p in zip(position, pull)]
        return moved, [v + p for v, p in zip(velocity, pull)]

    def _jumped(self, nodes: Array, jump: Jump, turn: Array | None) -> Array:
        """The nodes from the jump on, moved and turned."""
        here = interpolate(nodes, np.array([jump.time_s]))
        self.history.keep(nodes[nodes[:, TIME] < jump.time_s - 1e-7])
        self.history.jumps.append(jump)
        nodes = np.concatenate([here, nodes[nodes[:, TIME] > jump.time_s + 1e-7]])
        nodes[:, POSITION] += jump.shift_m
        if turn is not None:
            for part in (QUATERNION, TURNING):
                nodes[:, part] = product(turn, nodes[:, part])
        return nodes

    def _judge(self, gap_s: float, step_s: float, delay_s: float, disagrees: bool) -> None:
        """Warn of what goes wrong again and again."""
        self._coasting += 0.03 * ((0.02 < gap_s < COAST_S) - self._coasting)
        if self._coasting > 0.4 and gap_s > 0.02:
            self._tell(
                "delay",
                f"poses often come too late, so the Doppler shift between them is a guess. Send "
                f"them faster, or raise {named('pose_delay_s')} to {delay_s + gap_s + 0.2:.1f} s",
            )
        self._disagreeing = self._disagreeing * math.exp(-step_s / 10) + (disagrees and gap_s <= 0)
        if self._disagreeing > 12:
            self._tell(
                "velocity",
                "the poses' velocities do not lead to their positions, so the UAV keeps jumping. "
                "Both must be (north, east, down), in m/s and m, and time_s in seconds",
            )

    def watch(self, now_s: float) -> None:
        """Warn once if the poses have stopped. A feed that keeps stopping warns once in all."""
        if now_s > self.known_until_s + COAST_S:
            if now_s >= self._quiet_until_s:
                self._warn(
                    f"the poses stopped at {self.known_until_s:.1f} s of the stream: the UAV has "
                    f"coasted for {COAST_S:g} s, and now holds until they return"
                )
            self._quiet_until_s = math.inf
        elif self._quiet_until_s == math.inf:
            self._quiet_until_s = now_s + 10

    def replay(self, until_s: float) -> FlightRecord:
        """What was flown from the first pose up to `until_s`, at the stream's times."""
        if not len(self.nodes):
            raise ValueError("no pose has come, so there is no live flight")
        return self.history.replay(self.nodes, until_s)


def _turned(
    nodes: Array, at_s: float, wanted: Floats | None, fresh: bool, steady: bool
) -> tuple[Floats, Floats, Array | None]:
    """The next node's quaternion and its rate, and the turn of a jump if it is too far off."""
    before, last = nodes[max(len(nodes) - 2, 0)].tolist(), nodes[-1].tolist()
    now, dt = last[QUATERNION], at_s - last[TIME]
    if wanted is None:
        return now, STILL[:4], None
    wanted = beside(wanted, now)
    if 2 * math.dist(wanted, now) > (0.2 if fresh else _MOST_RAD_S * dt + 0.1):
        return now, STILL[:4], product(np.array(wanted), inverse(np.array(now) / math.hypot(*now)))
    if not steady:
        return wanted, STILL[:4], None
    # The slope of a parabola through the last three.
    share, earlier_s = dt / (at_s - before[TIME]), last[TIME] - before[TIME] or 1.0
    turns = zip(before[QUATERNION], now, wanted)
    rates = [(c - b) / dt * (1 + share) - (b - a) / earlier_s * share for a, b, c in turns]
    return wanted, _within(rates, _MOST_RAD_S / 2), None


def _within(vector: Floats, most: float) -> Floats:
    size = math.hypot(*vector)
    return vector if size <= most else [x * most / size for x in vector]
