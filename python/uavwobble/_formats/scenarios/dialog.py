"""Scenarios from the fields of a GRC dialog.

A dialog holds every field, also those that it hides. Only the ones that apply are read. Saved
flowgraphs depend on these ids, and one that a dialog lacks takes its declared default.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.wording import naming
from ..._dsp.settings import Settings
from ..._estimator import EstimatorSettings
from ..._model.antenna.patterns import Antenna
from ..._model.ground import Ground, is_mobile
from ..._model.pose.track import Track
from ..._model.scenario import Scatterer, Scenario, array_scenarios, as_scenario, check_scenarios
from ..._model.swarm import swarm_from_positions
from .dialog_parts import VARIABLE, Station, antenna_variable, motion, pattern
from .dialog_places import placed, warn_if_grounded
from .dialog_words import FieldError, Note
from .fields import changed, names, typed_parameters
from .file import GEOMETRY_KEYS, load_swarm

Fields = Mapping[str, Any]

_VARIABLES = {"track": "UAV Track variable", "ground": "UAV Ground Station variable"}
_STREAM_KEYS = ("samp_rate", "seed", "epoch_s", "latency_samples", "noise_dbfs")
_ESTIMATOR_KEYS = ("samp_rate", "max_lag_s", "average", "window_s", "anchor_s")
#: Fields of a block that count only under one option of a drop-down.
_ONLY_IF = {
    "epoch_s": ("flight", "epochs"),
    "window_s": ("memory", "window"),
    "anchor_s": ("average", "epochs"),
    "delay_samples": ("reference", "True"),
}
_LATE = (
    "a wideband channel has a latency of 72 samples, with which LTE and 5G handsets may not "
    "attach. 9 is enough: choose it as latency_samples, on the Stream tab"
)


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
            values |= {"ground": station.ground, "path_loss": station.path_loss}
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
            link = Settings(scenario, **{key: values[key] for key in _STREAM_KEYS if key in values})
            if not live:
                warn_if_grounded(scenario)
            if link.longest_delay > 0 and link.latency_samples is None:
                warnings.warn(Note("latency_samples", _LATE), stacklevel=2)


def _applies(fields: Fields, key: str) -> bool:
    choice, option = _ONLY_IF[key]
    return bool(fields[choice] == option)
