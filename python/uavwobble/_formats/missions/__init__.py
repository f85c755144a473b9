"""A track from a mission file."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from ..._base import checks
from ..._model.pose.routes import SPEED
from ..._model.pose.track import Track
from . import files
from .files import is_mission
from .pilot import Pilot

__all__ = ["is_mission", "read_mission"]


def read_mission(
    path: str | os.PathLike[str],
    speed_mps: float | None = None,
    *,
    at_end: str = "hold",
    face: str = "auto",
) -> Track:
    """The flight that a .plan or a .waypoints file asks for, in metres from home.

    It starts at rest on the ground at home, whose latitude and longitude are the track's
    `origin_deg`. Warnings name what is skipped or assumed. What cannot be flown is refused.

    Args:
        path: the mission, from QGroundControl or Mission Planner.
        speed_mps: the speed wherever no command of the mission sets one. None takes a plan's own
            estimate, or else 5 m/s.
        at_end, face: as for `Track`.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a mission file, not {path!r:.80}")
    speed = None if speed_mps is None else checks.number("speed_mps", speed_mps, SPEED)
    file = Path(path).expanduser()
    try:
        pilot = Pilot(mission := files.read(file), speed)
        pilot.fly()
        flight, stalls = pilot.path.timed()
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    tight = ["some turns are too tight for a wing at this speed, and are flown slowly"] * stalls
    for note in (*pilot.notes, *tight):
        warnings.warn(f"{file.name}: {note}", stacklevel=2)
    kind = "multirotor" if mission.vehicle == "multirotor" else "fixed_wing"
    return Track(*flight[:2], at_end, face, flight.velocity_mps, pilot.origin_deg, kind)
