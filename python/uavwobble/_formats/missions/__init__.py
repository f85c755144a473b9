"""A track from a mission file."""

from __future__ import annotations

import functools
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._base import checks
from ..._base.wording import named, naming, within
from ..._model.pose.routes import SPEED
from ..._model.pose.track import Track, flown_over
from ..._model.terrain import Terrain, checked_terrain
from . import apps
from .apps import is_mission
from .files import Mission
from .pilot import DRAFT, Pilot

__all__ = ["is_mission", "planned_mission", "read_mission"]


def read_mission(
    path: str | os.PathLike[str],
    speed_mps: float | None = None,
    *,
    at_end: str = "hold",
    face: str = "auto",
    terrain: Terrain | str | None = None,
) -> Track:
    """The flight that a mission asks for, in metres from home.

    It starts at rest on the ground at home, whose latitude and longitude are the track's
    `origin_deg`. Warnings name what is skipped or assumed. What cannot be flown is refused. A
    `Scenario` flies it again over its own terrain, and as its airframe if the file names none.

    Args:
        path: QGroundControl's .plan, a .waypoints, INAV's .mission, Litchi's CSV or DJI's .kmz.
        speed_mps: the speed wherever no command of the mission sets one. None takes a plan's own
            estimate, or else 5 m/s.
        at_end, face: as for `Track`.
        terrain: what `read_terrain` gives. Heights over the terrain need it, or "level", which
            flies them as heights over home.
    """
    track = planned_mission(path, speed_mps, at_end=at_end, face=face, terrain=terrain)
    return flown_over(track, None, None)


def planned_mission(
    path: str | os.PathLike[str],
    speed_mps: float | None = None,
    *,
    terrain: Terrain | str | None = None,
    **labels: str,
) -> Track:
    """The same for a scenario that is yet to come, and that will refuse it or warn of it."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a mission file, not {path!r:.80}")
    speed = None if speed_mps is None else checks.number("speed_mps", speed_mps, SPEED)
    file = Path(path).expanduser()
    with within(file):
        mission = apps.read(file)
    orders = _Orders(file, mission, speed, named("speed_mps"), checked_terrain(terrain))
    return _flown(orders, Track([0, 1], [(0, 0, 0)] * 2, **labels), None)  # type: ignore[arg-type]


#: The terrain, and the kind of aircraft.
_Setting = tuple[Terrain | str | None, str | None]


@dataclass(frozen=True, eq=False)
class _Orders:
    file: Path
    mission: Mission
    speed_mps: float | None
    #: What the user calls that.
    speed_name: str
    terrain: Terrain | str | None

    def __call__(self, track: Track, terrain: Terrain | str | None, kind: str | None) -> Track:
        setting = self.terrain or terrain, self.mission.vehicle or kind or "multirotor"
        return track if vars(track)["_setting"] == setting else _flown(self, track, setting)


@functools.lru_cache(16)
def _flown(orders: _Orders, like: Track, setting: _Setting | None) -> Track:
    """With the labels of `like`. Without a setting it is a draft, over level ground."""
    terrain, vehicle = setting or (DRAFT, orders.mission.vehicle)
    mission = orders.mission._replace(vehicle=vehicle)
    with within(orders.file), naming({"speed_mps": orders.speed_name, "terrain": named("terrain")}):
        pilot = Pilot(mission, orders.speed_mps, terrain, like.origin_deg)
        pilot.fly()
        flight, marks, stalls = pilot.path.timed()
    tight = ["some turns are too tight for a wing at this speed, and are flown slowly"] * stalls
    for note in (*pilot.notes, *tight) if setting else ():
        warnings.warn(f"{orders.file.name}: {note}", stacklevel=2)
    samples: Any = dict(zip(("time_s", "position_m", "velocity_mps"), flight))
    kind = "fixed_wing" if vehicle in ("fixed_wing", "vtol") else "multirotor"
    track = replace(like, **samples, origin_deg=pilot.origin_deg, vehicle=kind)
    checks.store(track, _orders=orders, _setting=setting, _marks=marks)
    return track
