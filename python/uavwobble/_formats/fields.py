"""Scenarios to and from plain values: the one vocabulary of files, messages, flags and GRC.

Keys are the arguments of `Scenario`. Those of its wobble and antenna may be nested under "wobble"
and "antenna", or stand beside the others.
"""

from __future__ import annotations

import dataclasses
import difflib
import inspect
import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._model import checks
from .._model.antenna import Antenna
from .._model.checks import Limit
from .._model.parameters import Parameter, declared
from .._model.scenario import Scatterer, Scenario
from .._model.wobble import PROCESSES, Recorded, Wobble
from .flight_log import read_flight_log
from .units import quantity


def names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


#: The wobble type that names a flight log, and its keys.
LOG = "log"
LOG_KEYS = list(inspect.signature(read_flight_log).parameters)
ANTENNA_KEYS = names(Antenna)
#: Keys that are no field of a model.
K_FACTOR_DB = Parameter(
    10.6, "K", "Rician K in dB", Limit(-300, 300, "dB"), flags=("--k-factor-db",)
)
LOG_PATH = Parameter("", "Flight log", "replay this flight log", flags=("--log",))


def wobble_keys(kind: str) -> list[str]:
    return LOG_KEYS if kind == LOG else names(PROCESSES[kind])


def wobble_types() -> list[str]:
    return [*PROCESSES, LOG]


def scenario_keys() -> list[str]:
    of_wobbles = [key for kind in wobble_types() for key in wobble_keys(kind)]
    return list(dict.fromkeys([*names(Scenario), "k_factor_db", *ANTENNA_KEYS, *of_wobbles]))


def typed_parameters() -> dict[str, Parameter]:
    """The keys whose values can be typed on a line, as flags or as the bridge's commands."""
    found = {"path": LOG_PATH, "k_factor_db": K_FACTOR_DB}
    for kind in (Scenario, Antenna, *PROCESSES.values()):
        found |= {key: p for key, p in declared(kind).items() if p.limit or p.choices}
    kinds = {name: name for name, kind in PROCESSES.items() if names(kind) == [*declared(kind)]}
    found["wobble"] = dataclasses.replace(
        declared(Scenario)["wobble"], default=Scenario.wobble.name, choices=kinds
    )
    return {key: found[key] for key in scenario_keys() if key in found}


def typed_value(key: str, text: str) -> Any:
    """A flag's or a command's value: commas part the numbers of a vector."""
    declaration = typed_parameters().get(key)
    vector = declaration and declaration.count > 1 and "," in text
    return text.strip("()[] ").split(",") if vector else text


def check_keys(values: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """`values` as a dict, if it is one and has only these keys."""
    if not isinstance(values, Mapping):
        raise TypeError(f"{where} must be a mapping of keys to values, not {values!r:.80}")
    for key in values:
        if key not in known:
            typed = str(key)[:80].strip().lower().replace("-", "_").replace(" ", "_")
            nearest = [k for k in known if k.startswith(typed + "_")]
            nearest += difflib.get_close_matches(typed, known, 1, 0.4)
            hint = (
                f"Did you mean {nearest[0]!r}?"
                if nearest
                else f"Known: {', '.join(known) or 'none'}"
            )
            raise ValueError(f"unknown key {key!r:.80} in {where}. {hint}")
    return dict(values)


def changed(scenario: Scenario, values: Mapping[str, Any], folder: Path = Path()) -> Scenario:
    """`scenario` with these values. A flight log's path counts from `folder`."""
    rest = check_keys(values, scenario_keys(), "the scenario")
    own = {key: rest.pop(key) for key in names(Scenario) if key in rest}
    if "k_factor_db" in rest:
        if "k_factor" in own:
            raise ValueError("give k_factor or k_factor_db, not both")
        level = K_FACTOR_DB.checked("k_factor_db", quantity("k_factor_db", rest.pop("k_factor_db")))
        own["k_factor"] = 10 ** (level / 10)
    of_antenna = {key: rest.pop(key) for key in ANTENNA_KEYS if key in rest}
    own = _numbers(Scenario, own)
    own["antenna"] = _antenna(scenario.antenna, own.get("antenna", scenario.antenna), of_antenna)
    own["wobble"] = _wobble(scenario.wobble, own.get("wobble", scenario.wobble), rest, folder)
    if own.get("scatterers") is not None:
        given = checks.sequence("scatterers", own["scatterers"], "a list of scatterers")
        own["scatterers"] = [_scatterer(item) for item in given]
    return dataclasses.replace(scenario, **own)


def _numbers(kind: type | None, values: dict[str, Any]) -> dict[str, Any]:
    ranged = [key for key, p in declared(kind).items() if p.limit] if kind else []
    return {
        key: quantity(key, value) if key in ranged or key.endswith(("_s", "_deg")) else value
        for key, value in values.items()
    }


def _name(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _scatterer(given: Any) -> Scatterer:
    if isinstance(given, Scatterer):
        return given
    values = check_keys(given, names(Scatterer), "a scatterer")
    if "aod_deg" not in values:
        raise ValueError("each of scatterers needs an aod_deg")
    return Scatterer(**_numbers(Scatterer, values))


def _antenna(current: Antenna | None, given: Any, beside: dict[str, Any]) -> Antenna | None:
    if given is None or isinstance(given, Antenna):
        current = given
        if not beside:
            return current
    else:
        beside = check_keys(given, ANTENNA_KEYS, "antenna") | beside
    if isinstance(beside.get("pattern"), list):
        beside["pattern"] = [_pattern_row(row) for row in beside["pattern"]]
    elif "pattern" in beside:
        beside["pattern"] = _name(beside["pattern"])
    return dataclasses.replace(current or Antenna(), **_numbers(Antenna, beside))


def _pattern_row(row: Any) -> Any:
    if isinstance(row, list | tuple) and len(row) == 2:
        return quantity("angle_deg", row[0]), quantity("gain_db", row[1])
    return row


def _wobble(current: Wobble, given: Any, beside: dict[str, Any], folder: Path) -> Wobble:
    if isinstance(given, Wobble):
        current, given = given, {}
    elif not isinstance(given, Mapping):
        given = {"type": given}
    values = dict(given) | beside
    kind = _name(values.pop("type", LOG if "path" in values else current.name))
    checks.choice("wobble", kind, wobble_types())
    for key in values:
        owners = [other for other in wobble_types() if key in wobble_keys(other)]
        if owners and kind not in owners:
            raise ValueError(f"{key} belongs to {owners[0]} wobble, but the wobble is {kind}")
    values = _numbers(PROCESSES.get(kind), check_keys(values, wobble_keys(kind), f"{kind} wobble"))
    if kind == LOG:
        return _log(values, folder)
    if "max_pitch_deg" in values:  # asking for a drawn amplitude ends a fixed one
        values.setdefault("amplitude_deg", None)
    if kind == current.name:
        return dataclasses.replace(current, **values) if values else current  # type: ignore[type-var]
    try:
        inspect.signature(PROCESSES[kind]).bind(**values)
    except TypeError as error:
        raise ValueError(f"{kind} wobble is {error}") from None
    return PROCESSES[kind](**values)


def _log(values: dict[str, Any], folder: Path) -> Recorded:
    name = values.pop("path", None)
    if not isinstance(name, str | Path) or not str(name):
        raise ValueError("log wobble needs the path of a flight log")
    path = (folder / Path(name).expanduser()).absolute()
    state = path.stat()
    return _read_log(path, (state.st_mtime_ns, state.st_size), _Options(values))


class _Options(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


@lru_cache(maxsize=4)
def _read_log(path: Path, version: tuple[int, int], options: _Options) -> Recorded:
    """GRC asks again at every edit and every move of a slider."""
    return read_flight_log(path, **options)


def plain(value: Any) -> Any:
    """A scenario, or a part of one, as JSON values that `changed` reads back exactly."""
    if dataclasses.is_dataclass(value):
        kind: dict[str, Any] = {"type": value.name} if isinstance(value, Wobble) else {}
        return kind | {name: plain(getattr(value, name)) for name in names(value)}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return "inf" if value == math.inf else value
