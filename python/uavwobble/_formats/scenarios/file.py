"""Scenario files: YAML or JSON, for one UAV or a swarm."""

from __future__ import annotations

import inspect
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._base import checks
from ..._base.checks import LIMITS
from ..._base.wording import named, naming, within
from ..._model.ground import station_plan
from ..._model.pose.track import relabelled
from ..._model.pose.wobble import Recorded
from ..._model.replay import Replay
from ..._model.scenario import Scenario, check_scenarios, flight_plan
from ..._model.swarm import swarm_from_positions
from ..._model.terrain import Terrain
from ..._optional import require
from .. import text
from ..files import whole_file
from ..missions import is_mission
from ..path_reader import ENDINGS, replay_from
from ..recordings.reader import META
from ..units import quantity
from .fields import changed, check_keys, plain, scenario_keys

VERSION = 2
#: Every release before 2.0 saved these keys, and nobody types them all.
_SAVED_KEYS = {"antenna", "antenna_offset_m", "angular_scale_rad", "los_azimuth_deg", "scatterers"}
_INDENTED_UNDER = 1 << 18  # characters; each number of a pattern would take a line
_LOG_ENDINGS = (".ulg", ".bin", ".tlog", ".log", ".csv")
#: Where a recording's metadata holds the scenario that faded it.
SIGMF_KEY = "uavwobble:scenario"
GEOMETRY_KEYS = [k for k in inspect.signature(swarm_from_positions).parameters if k != "scenario"]


def load_swarm(path: str | os.PathLike[str]) -> list[Scenario]:
    """The scenarios of a file, one a UAV. It also reads the .sigmf-meta of a faded recording."""
    return read_swarm(Path(path).expanduser(), Scenario())


def read_swarm(file: Path, default: Scenario) -> list[Scenario]:
    """`default` gives what the file leaves out. A file of paths is replayed."""
    if file.suffix.lower() in ENDINGS:
        return [Scenario(replay=replay_from(file, Path()))]
    try:
        document = read_document(file)
        if file.suffix.lower() == META:
            document = _recorded(document)[SIGMF_KEY]
        with naming({}):  # the file has keys, whatever the caller has
            return from_document(document, file.parent, default)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{file}: {_mistaken(file) or error}") from None


def _mistaken(file: Path) -> str | None:
    """What to do with a file that is a flight, and so no scenario."""
    mission = file.is_file() and is_mission(file)
    if not mission and file.suffix.lower() not in _LOG_ENDINGS:
        return None
    kind = "a mission" if mission else "a flight log"
    return f"{kind} is no scenario: give it as --flight, or under the key flight"


def recorded_settings(file: Path) -> dict[str, Any]:
    """The seed and the like with which a recording was faded; nothing for any other file."""
    stated = _recorded(read_document(file)) if file.suffix.lower() == META else {}
    return {key.removeprefix("uavwobble:"): value for key, value in stated.items()}


def one_of(swarm: Sequence[Scenario], uav: int | None, file: object) -> Scenario:
    """The scenario of UAV number `uav`. A single one serves every number."""
    if len(swarm) > 1 and uav is None:
        raise ValueError(f"{file} describes {len(swarm)} UAVs: choose one with {named('uav')}")
    return swarm[checks.whole("uav", uav, checks.Limit(0, len(swarm) - 1)) if swarm[1:] else 0]


def states_carrier(file: Path) -> bool:
    """Whether a file that `read_swarm` has taken gives each UAV a carrier, or paths to replay."""
    if file.suffix.lower() in (*ENDINGS, META):
        return True
    top = read_document(file)
    links = [top | (uav or {}) for uav in top.get("uavs") or [{}]]
    return all("carrier_hz" in link or link.get("replay") for link in links)


def read_document(file: Path) -> Any:
    return text.parse(text.read(file, "a scenario file"), file.suffix.lower() in (".json", META))


def _recorded(document: Any) -> dict[str, Any]:
    stated = document.get("global") if isinstance(document, dict) else None
    if not isinstance(stated, dict) or not stated.get(SIGMF_KEY):
        raise ValueError(
            "this recording was not made by uavwobble apply, or it was faded over a terrain, "
            "and then holds no scenario"
        )
    return stated


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """The scenario of a file that describes one UAV."""
    swarm = load_swarm(path)
    if len(swarm) > 1:
        raise ValueError(f"{path} describes {len(swarm)} UAVs: read it with load_swarm")
    return swarm[0]


def save_scenario(scenario: Scenario | Sequence[Scenario], path: str | os.PathLike[str]) -> None:
    """Write one scenario or a swarm's: as JSON if `path` ends in .json, otherwise as YAML."""
    file = Path(path).expanduser()
    swarm = check_scenarios([scenario] if isinstance(scenario, Scenario | Replay) else scenario)
    document, folder = to_document(swarm), file.resolve().parent
    for entry in document.get("uavs", [document]):  # tiles beside the file move with it
        if Path(entry.get("terrain") or "").is_relative_to(folder):
            entry["terrain"] = Path(entry["terrain"]).relative_to(folder).as_posix()
    as_json = file.suffix.lower() == ".json"
    if as_json:
        content = json.dumps(document) + "\n"
        logged = any(isinstance(one.wobble, Recorded) for one in swarm)
        if len(content) < _INDENTED_UNDER and not logged:
            content = json.dumps(document, indent=2) + "\n"
    else:
        yaml = require("yaml", "PyYAML", "Writing YAML")
        content = yaml.safe_dump(document, sort_keys=False, default_flow_style=None)
    if len(content) > text.MAX_BYTES:
        raise ValueError(
            f"{file} would be too large to read back; name the log or pattern by its path instead"
        )
    try:
        text.parse(content, as_json)
    except ValueError as error:
        raise ValueError(f"{file} could not be read back ({error}); save it as .json") from None
    with whole_file(file) as draft:
        draft.write_text(content, encoding="utf-8")


def to_document(swarm: Sequence[Scenario]) -> dict[str, Any]:
    body = plain(swarm[0]) if len(swarm) == 1 else {"uavs": [plain(s) for s in swarm]}
    return {"version": VERSION, **body}


def in_metres(scenario: Scenario) -> dict[str, Any] | None:
    """The link's document without any latitude or longitude, for files that people pass on.

    A link over a terrain has none, since it cannot do without its place on Earth.
    """
    if isinstance(scenario.terrain, Terrain):
        return None
    track, ground = scenario.track, scenario.ground
    if ground:
        own = ground.track and relabelled(ground.track, ground.track.face, None)
        place_m = station_plan(ground, flight_plan(scenario)).position_m
        ground = replace(ground, position_m=place_m, location_deg=None, track=own)
    track = track and relabelled(track, track.face, None)
    return to_document([replace(scenario, track=track, ground=ground)])


def upgraded(values: dict[str, Any]) -> Any:
    """A scenario's or a network's document in today's version, without the key that says so."""
    if (version := quantity("version", values.pop("version", 1))) not in (1, VERSION):
        raise ValueError(
            f"version {version!r:.40} is not known to this release, which reads 1 and {VERSION}"
        )
    return values if version == VERSION else _migrated(values)


def _migrated(value: Any) -> Any:
    """Writes out what version 1 implied, in each scenario that was saved and not typed."""
    if isinstance(value, list):
        return [_migrated(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not value.keys() >= _SAVED_KEYS:
        return value | {k: _migrated(value[k]) for k in ("uavs", "links", "scenario") if k in value}
    new = {"drift": None, "airframe": None, "doppler_spectrum": "geometric"} | _with_antenna(value)
    if new["doppler_spectrum"] == "geometric" and not new.get("profile"):
        del new["doppler_spectrum"]  # it had no effect, so it was no choice
    if isinstance(new.get("ground"), dict):
        new["ground"] = {"scatter_height_m": 1e7} | _with_antenna(new["ground"])
    return new


def _with_antenna(end: Any) -> Any:
    """The floor was the leak too, and a dipole or a patch without a polarisation had 0 dBi."""
    if not isinstance(end.get("antenna"), dict) or "cross_polar_db" in end["antenna"]:
        return end
    new = dict.fromkeys(("polarisation", "gain_dbi", "null_floor_db")) | end["antenna"]
    if new.get("pattern") in ("dipole", "patch") and not (new["polarisation"] or new["gain_dbi"]):
        new["gain_dbi"] = 0.0
    return end | {"antenna": {"cross_polar_db": new["null_floor_db"]} | new}


def from_document(document: Any, folder: Path, default: Scenario) -> list[Scenario]:
    if document is None:
        raise ValueError("the file is empty")
    if isinstance(document, dict) and "radios" in document:
        raise ValueError("a network is no scenario: give it to uavwobble bridge as --network")
    keys = ["version", *scenario_keys(), "uavs", "geometry"]
    values = upgraded(check_keys(document, keys, "the file"))
    uavs, geometry = values.pop("uavs", None), values.pop("geometry", None)
    shared = changed(default, values, folder)
    swarm = [shared]
    if uavs is not None:
        entries = checks.sequence("uavs", uavs, "a list with one mapping a UAV")
        if not 1 <= len(entries) <= LIMITS["num_uavs"].high:
            raise ValueError(f"uavs must list 1 to {LIMITS['num_uavs'].high}, not {len(entries)}")
        swarm = [_uav(shared, number, entry, folder) for number, entry in enumerate(entries)]
    if geometry is None:
        return swarm
    places = check_keys(geometry, GEOMETRY_KEYS, "geometry")
    if "uav_positions_m" not in places:
        raise ValueError("geometry needs uav_positions_m")
    for key, value in places.items():
        rows = key.endswith("positions_m") and isinstance(value, list)
        places[key] = [quantity(key, row) for row in value] if rows else quantity(key, value)
    return swarm_from_positions(**places, scenario=shared if uavs is None else swarm)


def _uav(shared: Scenario, number: int, entry: Any, folder: Path) -> Scenario:
    with within(f"UAV {number}"):
        return changed(shared, {} if entry is None else entry, folder)
