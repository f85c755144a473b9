"""Scenarios, tracks, antennas and ground stations from the fields of GRC dialogs.

A dialog holds every field, also those that it hides. Only the ones that apply are read. Saved
flowgraphs depend on these ids, and one that a dialog lacks takes its declared default.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.parameters import AUTO, declared, is_auto
from ..._base.wording import naming
from ..._dsp.settings import NOISE_KEYS, Settings
from ..._estimator import EstimatorSettings
from ..._model.antenna.patterns import Antenna
from ..._model.ground import Ground, is_mobile
from ..._model.loss.formulas import PathLoss
from ..._model.pose.course import Airframe
from ..._model.pose.drift import Drift
from ..._model.pose.routes import ROUTES
from ..._model.pose.track import Track
from ..._model.pose.wobble import PROCESSES
from ..._model.scenario import Scatterer, Scenario, array_scenarios, as_scenario, check_scenarios
from ..._model.swarm import swarm_from_positions
from ..._model.terrain import Terrain
from ..terrain import terrain_from
from . import parts
from .dialog_words import FieldError, placed, warn_if_grounded
from .fields import changed, ground_from, typed_parameters, wobble_keys, wobble_types
from .file import GEOMETRY_KEYS, load_swarm
from .values import LOG, names

Fields = Mapping[str, Any]
#: The choice of pattern that leaves the whole antenna to a variable.
VARIABLE = "variable"
LOG_FIELDS = ("path", "start_s", "end_s", "remove_mean", "at_end")


@dataclass(frozen=True)
class Station:
    """What a Ground Station variable holds."""

    ground: Ground
    path_loss: PathLoss | None
    terrain: Terrain | str | None


def _arguments(kind: type, fields: Fields) -> dict[str, Any]:
    """The declared parameters of `kind` that a dialog has. A drop-down says "none" for None."""
    given = {key: fields[key] for key in declared(kind) if key in fields}
    return given | {k: None for k, v in given.items() if declared(kind)[k].choices and v == "none"}


def log_options(fields: Any) -> dict[str, Any]:
    try:
        return dict(fields["log_options"])
    except (TypeError, ValueError):
        raise TypeError("log_options must be a dict, such as {'angle_unit': 'deg'}") from None


def track(fields: Fields) -> Track:
    shape = fields["shape"]
    keys = LOG_FIELDS if shape == LOG else names(ROUTES.get(shape, Track))
    values = {key: fields[key] for key in (*keys, "face") if key in fields}
    more = log_options(fields) if shape == LOG else {}
    if shape == parts.MISSION:
        values = {key: fields[key] for key in ("path", "at_end", "face")}
        more = {"speed_mps": fields["mission_speed_mps"]}
    return parts.changed_track(None, {"type": shape, **values, **more}, Path())


def motion(fields: Any, ids: Container[str]) -> dict[str, Any]:
    """The wobble, drift and airframe of a dialog that has these `ids`, and any log's track.

    What is "auto" is left out.
    """

    def part(kind: type, prefix: str, /, **more: Any) -> Any:
        with naming({key: prefix + key for key in names(kind)}):
            return kind(**more, **{k: fields[prefix + k] for k in names(kind) if prefix + k in ids})

    found = _wobble(fields, ids)
    if "drift" in ids and not is_auto(drifts := fields["drift"]):
        found["drift"] = part(Drift, "drift_") if checks.flag("drift", drifts) else None
    if "airframe" in ids and (kind := fields["airframe"]) != AUTO:
        found["airframe"] = None if kind == "none" else part(Airframe, "airframe_", kind=kind)
    return found


def _wobble(fields: Any, ids: Container[str]) -> dict[str, Any]:
    kind = fields["wobble"] if "wobble" in ids else "none"
    if kind == "none":
        return {}
    chooser = "wobble_name" if kind == "expression" else "wobble"
    kind = checks.choice(chooser, fields[chooser], [AUTO, *wobble_types()])
    if follows := kind == AUTO:  # the dialog shows that process's fields, which may be changed
        kind = "gaussian" if fields["ground"] or fields["track"] else "sinusoidal"
    if kind == LOG:
        values = {key: fields[key] for key in LOG_FIELDS} | log_options(fields)
        if "log_track" in ids and checks.flag("log_track", fields["log_track"]):
            if fields["track"] is not None:
                raise ValueError("track must be None while the log's own track is flown")
            return {"wobble": {"type": LOG, **values}, "track": {"type": LOG, **values}}
    else:
        values = {key: fields[key] for key in wobble_keys(kind) if key in ids}
    if "amplitude_deg" in values:
        del values["max_pitch_deg" if fields["amplitude"] == "fixed" else "amplitude_deg"]
    usual = follows and PROCESSES[kind](**values) == PROCESSES[kind]()
    return {} if usual else {"wobble": {"type": kind, **values}}


def station(fields: Fields) -> Station:
    held = None
    if fields["pattern"] == VARIABLE:
        held = antenna_variable(fields["antenna"])
    elif fields["pattern"] != "isotropic":
        tracks = fields["pattern"] != "dipole" and fields.get("tracking", False)
        held = Antenna(**pattern(fields), tracking=tracks)
    loss = None
    if fields["model"] in ("earth", "free_space"):
        loss = PathLoss(fields["model"])
    elif fields["model"] != "none":
        loss = PathLoss(**_arguments(PathLoss, fields))
    if not isinstance(track := fields.get("track"), Track | None):
        raise TypeError(f"track must be None or the id of a UAV Track variable, not {track!r:.80}")
    terrain = terrain_from(fields.get("terrain"), Path())
    values = _arguments(Ground, {**fields, "antenna": held} | dict.fromkeys(("wobble", "airframe")))
    return Station(ground_from(values | motion(fields, fields)), loss, terrain)


def antenna(fields: Fields) -> Antenna:
    values = _arguments(Antenna, fields)
    del values["axis"], values["exponent"]
    if fields["pattern"] == "file":
        values["pattern"] = parts.from_file(fields["path"], fields["frequency_hz"], Path())
    else:
        values |= {"axis": fields["axis"]} | pattern(fields)
    return Antenna(**values)


def antenna_variable(value: Any) -> Antenna:
    if not isinstance(value, Antenna):
        raise TypeError(f"antenna must be the id of a UAV Antenna variable, not {value!r:.80}")
    return value


def pattern(fields: Any) -> dict[str, Any]:
    """The arguments of `Antenna` that apply to the chosen pattern."""
    kind = fields["pattern"]
    values = {"pattern": fields["pattern_table"] if kind == "table" else kind}
    if kind != "isotropic":
        values["axis"] = fields["axis"]
    if kind == "patch":
        values["exponent"] = fields["exponent"]
    return values


_VARIABLES = {"track": "UAV Track variable", "ground": "UAV Ground Station variable"}
_STREAM_KEYS = ("samp_rate", "seed", "epoch_s", "latency_samples", *NOISE_KEYS)
_ESTIMATOR_KEYS = ("samp_rate", "max_lag_s", "average", "window_s", "anchor_s")
#: Fields of a block that count only under one option of a drop-down.
_ONLY_IF = {
    "epoch_s": ("flight", "epochs"),
    "window_s": ("memory", "window"),
    "anchor_s": ("average", "epochs"),
    "delay_samples": ("reference", "True"),
}


def _is_per_uav(key: str, value: Any) -> bool:
    """A list is one value a UAV, unless it is what one value of this field looks like."""
    declaration = typed_parameters().get(key)
    if declaration and declaration.or_one and isinstance(value, tuple):
        return False
    if key == "pattern_table" or not isinstance(value, list | tuple | range | np.ndarray):
        return False
    if declaration and declaration.rows:
        return any(item is None or np.ndim(item) > 1 for item in value)
    if declaration and declaration.count > 1 and not declaration.or_one:
        return any(item is None or np.ndim(item) > 0 for item in value)
    return key != "scatterers" or not all(isinstance(item, Scatterer | dict) for item in value)


def fits(fields: Fields, key: str) -> bool:
    value = fields[key]
    return not _is_per_uav(key, value) or len(value) == fields["num_uavs"]


class _OneUav:
    def __init__(self, fields: Fields, number: int | None) -> None:
        self._fields, self._number = fields, number

    def __getitem__(self, key: str) -> Any:
        value = self._fields[key]
        if self._number is None or not _is_per_uav(key, value):
            return value
        if not fits(self._fields, key):
            count = self._fields["num_uavs"]
            raise ValueError(f"{key} lists {len(value)} values: give one, or {count} (one a UAV)")
        return value[self._number]

    def scenario(self) -> Scenario:
        skipped = {"wobble", "antenna", "k_factor", "drift", "airframe"}
        values = {key: self[key] for key in set(names(Scenario)) & self._fields.keys() - skipped}
        k_key = "k_factor_db" if self["k_unit"] == "db" else "k_factor"
        values |= {k_key: self[k_key], "antenna": self._antenna()}
        if isinstance(station := values.get("ground"), Station):
            values |= vars(station)
        for key, kind in (("track", Track), ("ground", Ground)):
            if not isinstance(values.get(key), kind | None):
                raise TypeError(
                    f"{key} must be None or the id of a {_VARIABLES[key]}, not {values[key]!r:.80}"
                )
        try:
            _check_scatterers(values.get("scatterers"))
            return placed(values | motion(self, self._fields))
        except (TypeError, ValueError) as error:
            if self._number is not None:
                error.args = (f"UAV {self._number}: {error}",)
            raise

    def _antenna(self) -> Antenna | dict[str, Any] | None:
        if self["pattern"] == "none":
            return None
        if self["pattern"] == VARIABLE:
            return antenna_variable(self["antenna"])
        place = {"position_m": self["position_m"]} if "position_m" in self._fields else {}
        return pattern(self) | place


def _check_scatterers(given: Any) -> None:
    """Their refusals name a scatterer's own keys, which are no fields."""
    if given is not None:
        try:
            changed(Scenario(), {"scatterers": given})
        except (TypeError, ValueError) as error:
            raise FieldError("scatterers", str(error)) from None


def build(fields: Fields) -> Scenario | list[Scenario]:
    """A swarm's dialog gives a list, a channel's one scenario, and a variable's what it holds."""
    count = checks.whole("num_uavs", fields["num_uavs"]) if "num_uavs" in fields else None
    if fields["source"] == "fields":
        if count is None:
            return _OneUav(fields, None).scenario()
        swarm = [_OneUav(fields, number).scenario() for number in range(count)]
    elif fields["source"] == "file":
        if not fields["scenario_file"]:
            raise ValueError("scenario_file names no file")
        swarm = load_swarm(fields["scenario_file"])
    elif fields["scenario"] is None:
        raise ValueError("scenario must be the id of a UAV Scenario variable")
    elif isinstance(fields["scenario"], list | tuple):
        swarm = list(check_scenarios(fields["scenario"]))
    else:
        swarm = [as_scenario(fields["scenario"])]
    if count is not None:
        return _placed(fields, swarm * count if len(swarm) == 1 else swarm, count)
    if len(swarm) == 1:
        return swarm[0]
    if "uav" in fields:
        return swarm[checks.whole("uav", fields["uav"], checks.Limit(0, len(swarm) - 1))]
    return swarm


def _placed(fields: Fields, swarm: list[Scenario], count: int) -> list[Scenario]:
    if len(swarm) != count:
        raise ValueError(f"the scenario describes {len(swarm)} UAVs, but num_uavs is {count}")
    if fields["placement"] != "positions":
        return swarm
    if len(fields["uav_positions_m"]) != count:
        raise ValueError(f"uav_positions_m must list {count} positions, one a UAV")
    return swarm_from_positions(**{key: fields[key] for key in GEOMETRY_KEYS}, scenario=swarm)


def links(fields: Fields) -> list[Scenario]:
    """One scenario for each link of a channel block."""
    built = build(fields)
    if isinstance(built, list):
        return built
    if "positions_m" not in fields:
        return [built]
    return array_scenarios(built, _elements(fields, "positions_m", built.antenna))


def mimo(fields: Fields) -> tuple[Scenario, list[Antenna], list[Antenna]]:
    """A MIMO dialog's scenario, and the antennas at each end."""
    (built,) = links(fields)
    if built.ground is None:
        raise ValueError(f"a MIMO channel needs a ground: the id of a {_VARIABLES['ground']}")
    on_uav = _elements(fields, "uav_antennas_m", built.antenna)
    below = _elements(fields, "ground_antennas_m", built.ground.antenna)
    downs = [built.ground.position_m[2] + one.position_m[2] for one in below if one.position_m]
    if max(downs, default=0) > 0 and not is_mobile(built.ground):
        raise ValueError("ground_antennas_m puts an antenna below the ground: up is negative")
    return built, on_uav, below


def _elements(fields: Fields, key: str, like: Antenna | None) -> list[Antenna]:
    """A position takes the pattern of `like`. An antenna stays as it is."""
    given = checks.sequence(key, fields[key], "a list of positions or antennas")
    most = checks.LIMITS["num_uavs"].high
    if not 1 <= len(given) <= most:
        raise ValueError(f"{key} must hold 1 to {most} positions, not {len(given)}")
    like = like or Antenna()
    try:
        with naming({}):
            return [x if isinstance(x, Antenna) else replace(like, position_m=x) for x in given]
    except (TypeError, ValueError) as error:
        raise ValueError(str(error).replace("position_m", f"each of {key}", 1)) from None


def check(fields: Fields, build_links: Callable[[Fields], list[Scenario]], live: bool) -> None:
    """Raise what building the block would, and warn of what is hardly meant.

    `live` says that poses will place the UAV.
    """
    values = {k: v for k, v in fields.items() if k not in _ONLY_IF or _applies(fields, k)}
    for key in values.keys() & checks.LIMITS.keys():
        if values[key] is not None:
            (checks.whole if key == "buffer_samples" else checks.number)(key, values[key])
    if "first_uav" in values:
        checks.whole("first_uav", values["first_uav"], checks.LIMITS["uav"])
    if "memory" in fields:
        EstimatorSettings(**{key: values[key] for key in _ESTIMATOR_KEYS if key in values})
        return
    for scenario in build_links(fields):
        if "flight" in fields:
            Settings(scenario, **{key: values[key] for key in _STREAM_KEYS if key in values})
            if not live:
                warn_if_grounded(scenario)


def _applies(fields: Fields, key: str) -> bool:
    choice, option = _ONLY_IF[key]
    return bool(fields[choice] == option)
