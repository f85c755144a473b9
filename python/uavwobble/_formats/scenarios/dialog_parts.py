"""A track, an antenna and a ground station from the dialogs of their own GRC variables."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._base import checks
from ..._base.parameters import declared
from ..._base.wording import naming
from ..._model.antenna.patterns import Antenna
from ..._model.ground import Ground
from ..._model.loss.formulas import PathLoss
from ..._model.pose.drift import Drift
from ..._model.pose.lean import Airframe
from ..._model.pose.routes import ROUTES
from ..._model.pose.track import Track
from . import antennas, tracks
from .fields import ground_from, wobble_keys, wobble_types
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
    if shape == tracks.MISSION:
        values = {key: fields[key] for key in ("path", "at_end", "face")}
        more = {"speed_mps": fields["mission_speed_mps"]}
    return tracks.changed(None, {"type": shape, **values, **more}, Path())


def motion(fields: Any, ids: Container[str]) -> dict[str, Any]:
    """The wobble, drift and airframe of a dialog that has these `ids`, and any log's track."""

    def part(kind: type, prefix: str, /, **more: Any) -> Any:
        with naming({key: prefix + key for key in names(kind)}):
            return kind(**more, **{k: fields[prefix + k] for k in names(kind) if prefix + k in ids})

    drifts = "drift" in ids and checks.flag("drift", fields["drift"])
    kind = fields["airframe"] if "airframe" in ids else "none"
    return _wobble(fields, ids) | {
        "drift": part(Drift, "drift_") if drifts else None,
        "airframe": None if kind == "none" else part(Airframe, "airframe_", kind=kind),
    }


def _wobble(fields: Any, ids: Container[str]) -> dict[str, Any]:
    kind = fields["wobble"] if "wobble" in ids else "none"
    if kind == "none":
        return {}
    chooser = "wobble_name" if kind == "expression" else "wobble"
    kind = checks.choice(chooser, fields[chooser], wobble_types())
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
    return {"wobble": {"type": kind, **values}}


def station(fields: Fields) -> Station:
    held = None
    if fields["pattern"] == VARIABLE:
        held = antenna_variable(fields["antenna"])
    elif fields["pattern"] != "isotropic":
        held = Antenna(**pattern(fields))
    loss = None
    if fields["model"] == "free_space":
        loss = PathLoss()
    elif fields["model"] != "none":
        loss = PathLoss(**_arguments(PathLoss, fields))
    if not isinstance(track := fields.get("track"), Track | None):
        raise TypeError(f"track must be None or the id of a UAV Track variable, not {track!r:.80}")
    values = _arguments(Ground, {**fields, "antenna": held, "wobble": None})
    return Station(ground_from(values | motion(fields, fields)), loss)


def antenna(fields: Fields) -> Antenna:
    values = _arguments(Antenna, fields)
    del values["axis"], values["exponent"]
    if fields["pattern"] == "file":
        values["pattern"] = antennas.from_file(fields["path"], fields["frequency_hz"], Path())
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
