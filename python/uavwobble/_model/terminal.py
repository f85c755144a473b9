"""Either end of a link: an antenna on a mover."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import fast
from .._base.checks import Array, Vector
from .antenna.patterns import Pattern
from .pose.mover import Mover, Pose
from .pose.rotation import matrices


class AntennaPose(NamedTuple):
    """An antenna at some instants. An axis of times has the length 1 where nothing changes.

    Directions are unit vectors away from the antenna, (3, rays, times), in the world's frame.
    """

    #: (3, times), in metres north, east and down.
    place_m: Array
    #: None is isotropic.
    pattern: Pattern | None = None
    #: From the platform's frame to the world's, (3, 3, times). None is no rotation.
    rotation: Array | None = None
    #: In the paper's geometry, how far the pitch lowers the antenna, (times,). Only phases see it.
    dip_m: Array | None = None

    def part(self, index: slice | Array) -> AntennaPose:
        """At some of its instants."""
        own = self.place_m, self.rotation, self.dip_m
        place, rotation, dip = (x if x is None or x.shape[-1] == 1 else x[..., index] for x in own)
        return AntennaPose(place, self.pattern, rotation, dip)  # type: ignore[arg-type]

    def aimed(self, target_m: Array) -> AntennaPose:
        """Turned in azimuth and elevation, as by a tracker, to put its boresight on the target."""
        assert self.pattern is not None and self.pattern.boresight is not None

        def towards(sight: Array) -> Array:
            pitch = -np.arctan2(sight[2], np.hypot(sight[0], sight[1]))
            return matrices((0 * pitch, pitch, np.arctan2(sight[1], sight[0])))

        turns = towards(target_m - self.place_m), towards(self.pattern.boresight)
        return self._replace(rotation=np.einsum("ijt,kj->ikt", *turns))

    def amplitude(self, unit: Array) -> Array:
        """The root of the gain over isotropic, (rays, times)."""
        assert self.pattern is not None
        return self.pattern.amplitude(self._turned(unit, True))

    def field(self, unit: Array) -> Array:
        """A polarised antenna's complex field in the world's frame, (3, rays, times)."""
        assert self.pattern is not None
        return self._turned(self.pattern.field(self._turned(unit, True)), False)

    def in_body(self, unit: Array) -> Array:
        """The same directions in the platform's frame."""
        return self._turned(unit, True)

    def _turned(self, vectors: Array, into_body: bool) -> Array:
        if self.rotation is None:
            return vectors
        rotation = self.rotation.transpose(1, 0, 2) if into_body else self.rotation
        if vectors.dtype not in (np.float32, np.complex64) or vectors.shape[2] > rotation.shape[2]:
            return np.einsum("ijt,jrt->irt", rotation.astype(vectors.dtype), vectors)
        if vectors.shape[2] < rotation.shape[2]:
            vectors = np.repeat(vectors, rotation.shape[2], axis=2)
        parts = np.ascontiguousarray(vectors).view(np.float32)
        rotation = np.repeat(rotation.astype(np.float32, "C"), vectors.itemsize // 4, axis=2)
        return fast.load("_model.kernels").turned(rotation, parts).view(vectors.dtype)


class Terminal(NamedTuple):
    """An antenna with `pattern`, at `offset_m` (forward, right, down) from the mover's centre.

    With a `lever_m`, the geometry is the paper's linearised one: the antenna never turns, and a
    pitch only raises it by lever x pitch.
    """

    mover: Mover
    offset_m: Vector
    pattern: Pattern | None = None
    lever_m: float | None = None

    def at(self, pose: Pose) -> AntennaPose:
        """`pose` is one of its mover's."""
        if self.lever_m is None and pose.rotation is not None:
            arm = np.einsum("ijt,j->it", pose.rotation, self.offset_m)
            return AntennaPose(pose.position_m + arm, self.pattern, pose.rotation)
        dip = None if self.lever_m is None else -self.lever_m * pose.attitude[1]
        place_m = pose.position_m + np.array(self.offset_m)[:, None]
        return AntennaPose(place_m, self.pattern, None, dip)
