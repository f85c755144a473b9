"""Scenarios to and from plain values: the one vocabulary of files, messages, flags and GRC.

Keys are the arguments of `Scenario`. Those of a part may be nested, as under "ground",
or stand beside the others with the part's prefix, as "max_pitch_deg" and "ground_position_m" do.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Limit, T
from ..._base.parameters import AUTO, Parameter, declared, is_auto
from ..._base.wording import named, naming
from ..._model.antenna.grid import PatternGrid
from ..._model.antenna.patterns import Antenna
from ..._model.ground import Ground
from ..._model.loss.formulas import PathLoss
from ..._model.pose.course import Airframe
from ..._model.pose.track import Track, route_of
from ..._model.pose.wobble import PROCESSES, Gaussian, Still, Wobble
from ..._model.replay import Replay
from ..._model.scenario import Scatterer, Scenario, chosen, stated
from ..._model.terrain import Terrain
from ..flight_logs import read_flight_log
from ..missions import is_mission
from ..path_reader import plain_replay, replay_from
from ..terrain import terrain_from
from ..units import quantity
from .parts import changed_track, from_log, made, pattern_from, track_keys, track_parameters
from .values import LOG, check_keys, lowered, names, read_values, word

#: The wobble type that names a flight log, and its keys.
LOG_KEYS = list(inspect.signature(read_flight_log).parameters)
#: Keys that are no field of a model.
K_FACTOR_DB = Parameter(
    10.6, "K", "Rician K in dB", Limit(-300, 300, "dB"), flags=("--k-factor-db",)
)
LOG_PATH = Parameter("", "Flight log", "replay this flight log", flags=("--log",))
#: The key that gives either end both its track and its attitude from one file.
FLIGHT, _FLYING = "flight", (Scenario, Ground)
_FLIGHT = Parameter("", "Flight", "replay this log's track and attitude, or fly this mission")
_BY_ONE_WORD: dict[type, str] = {PathLoss: "model", Track: "path", Airframe: "kind"}
_DRIFT = Parameter(False, "Drift", "let it wander about its place, as a hover does", switch=True)


def _kept(work: Callable[..., T]) -> Callable[..., T]:
    """Remembers the answers, which must not be changed, until a wobble process is added."""
    known = functools.cache(lambda _, *given: work(*given))
    return functools.wraps(work)(lambda *given: known(len(PROCESSES), *given))


def wobble_keys(kind: str) -> list[str]:
    return LOG_KEYS if kind == LOG else names(PROCESSES[kind])


def wobble_types() -> list[str]:
    return [*PROCESSES, LOG]


@_kept
def flat_keys(kind: type) -> list[str]:
    """The keys of a dataclass, and those of its parts with their prefixes."""
    if kind is Track:
        return track_keys()
    if kind is Wobble:
        return list(dict.fromkeys(key for name in wobble_types() for key in wobble_keys(name)))
    parts = [p for p in declared(kind).values() if p.holds]
    inner = [p.prefix + key for p in parts for key in flat_keys(p.holds)]  # type: ignore[arg-type]
    return [*names(kind), *inner, *[FLIGHT] * (kind in _FLYING)]


def scenario_keys() -> list[str]:
    return list(dict.fromkeys([*flat_keys(Scenario), "k_factor_db", *flat_keys(Wobble)]))


@_kept
def typed_parameters() -> dict[str, Parameter]:
    """The keys whose values can be typed on a line, as flags or as the bridge's commands."""
    found = {"k_factor_db": K_FACTOR_DB, **_typed(Scenario), **_typed(Wobble)}
    return {key: found[key] for key in scenario_keys() if key in found}


def _typed(kind: Any) -> dict[str, Parameter]:
    if kind is Track:
        return track_parameters()
    if kind is Wobble:
        return {"path": LOG_PATH} | {k: p for w in PROCESSES.values() for k, p in _typed(w).items()}
    found = {}
    for key, own in declared(kind).items():
        for name, inner in _typed(own.holds).items() if own.holds else ():
            of_station = kind is Ground
            found[own.prefix + name] = _at_the_station(inner, own) if of_station else inner
        if own.limit or own.choices or own.switch or key == "terrain":
            found[key] = own
    if kind in _FLYING:
        wobble = declared(kind)["wobble"]
        kinds = {name: name for name, w in PROCESSES.items() if names(w) == [*declared(w)]}
        default = wobble.default and wobble.default.name
        found["wobble"] = dataclasses.replace(wobble, default=default, choices=kinds, holds=None)
        found |= {"drift": _DRIFT, FLIGHT: _FLIGHT}
    return found


def _at_the_station(inner: Parameter, part: Parameter) -> Parameter:
    """A station's antenna counts in the world's frame, and its other flags are the UAV's own."""
    if part.holds is not Antenna:
        flags = tuple(flag.replace("--", "--ground-") for flag in inner.flags)
        return dataclasses.replace(inner, flags=flags)
    text = "from the station; None is at it" if inner.label == "Position" else inner.help
    parts = inner.parts.replace("forward, right", "north, east")
    return dataclasses.replace(inner, help=text, parts=parts, flags=())


def typed_value(key: str, text: str) -> Any:
    """A flag's or a command's value: commas part a vector's numbers, and semicolons its rows."""
    declaration = typed_parameters().get(key)
    if declaration and declaration.rows:
        rows = re.split(r"[;/]|[)\]]\s*,?\s*[(\[]", text)
        return [row.strip("()[] ").split(",") for row in rows if row.strip()]
    vector = declaration and declaration.count > 1 and "," in text
    return text.strip("()[] ").split(",") if vector else text


def changed(scenario: Scenario, values: Mapping[str, Any], folder: Path = Path()) -> Scenario:
    """`scenario` with these values. A flight log's path counts from `folder`."""
    rest = check_keys(values, scenario_keys(), "the scenario")
    if "k_factor_db" in rest:
        if "k_factor" in rest:
            raise ValueError("give k_factor or k_factor_db, not both")
        level = K_FACTOR_DB.checked("k_factor_db", quantity("k_factor_db", rest.pop("k_factor_db")))
        rest["k_factor"] = 10 ** (level / 10)
    own = _own(Scenario, scenario, rest, folder)
    given = own.get("wobble", now := stated(scenario, "wobble"))
    if rest or not is_auto(given):
        own["wobble"] = _wobble(now, {} if is_auto(given) else given, rest, folder)
    if "replay" in own:
        own["replay"] = replay_from(word(own["replay"]), folder)
    if "terrain" in own:
        own["terrain"] = terrain_from(own["terrain"], folder)
    if own.get("scatterers") is not None:
        given = checks.sequence("scatterers", own["scatterers"], "a list of scatterers")
        own["scatterers"] = [_scatterer(item) for item in given]
    return chosen(scenario, **own)


def ground_from(values: Mapping[str, Any]) -> Ground:
    return Ground(**_own(Ground, None, dict(values), Path()))


def _own(kind: type, current: Any, values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Takes the keys of `kind` and of its parts out of `values`, and gives new fields for it."""
    if kind in _FLYING and FLIGHT in values:
        values |= _whole_flight(values.pop(FLIGHT), folder) | values
    own = read_values(kind, {key: values.pop(key) for key in names(kind) if key in values})
    for name, part in declared(kind).items():
        if part.holds:
            keys = [key for key in flat_keys(part.holds) if part.prefix + key in values]
            beside = {key: values.pop(part.prefix + key) for key in keys}
            now = getattr(current, name, None) or None
            if part.auto and [*map(lowered, beside.values() or [own.get(name)])] == [AUTO]:
                own[name] = AUTO  # as in --drift auto, or --airframe auto, which names the kind
            elif beside or name in own:
                own[name] = _part(name, part.holds, now, own.get(name, now), beside, folder)
    return own


def _whole_flight(given: Any, folder: Path) -> dict[str, Any]:
    """The track and the wobble for a file's name, or for that as `path` with a log's options."""
    values = {"path": given} if isinstance(given, str | Path) else given
    values = check_keys(values, [*LOG_KEYS, "speed_mps", "face"], FLIGHT)
    file = values.setdefault("path", "")
    if file and isinstance(file, str | Path) and is_mission(folder / Path(file).expanduser()):
        return {"track": values}  # not yet flown, since track_speed_mps may stand beside it
    track = changed_track(None, dict(values), folder)
    if "face" in values:
        raise ValueError("a flight from a log has no face: its attitude says where the nose points")
    return {"track": track, "wobble": _wobble(Still(), {"at_end": "hold"} | values, {}, folder)}


def _part(
    name: str, kind: type, current: Any, given: Any, beside: dict[str, Any], folder: Path
) -> Any:
    """`given` may also be None or False for none, True for one, or the name of a model or a log."""
    given = True if is_auto(given) and beside else word(given)
    if kind is Wobble:
        values = {} if given in (None, True) else given
        return _wobble(current or Gaussian(), values, beside, folder) if given or beside else None
    if kind in (PathLoss, Airframe) and word(beside.get(_BY_ONE_WORD[kind], True)) in (None, False):
        return None  # as in --path-loss none
    if given is None or given is False or isinstance(given, kind):
        current = given or None
        if not beside:
            return current
    elif isinstance(given, str) and kind in _BY_ONE_WORD:
        beside = {_BY_ONE_WORD[kind]: given} | beside
    elif given is not True:
        beside = check_keys(given, flat_keys(kind), name) | beside
    flags = {key: named(f"{name}_{key}") for key in beside}
    if kind is Track:
        flags["speed_mps"] = named(f"{name}_speed_mps")  # a mission asks for it
        with naming({key: flag for key, flag in flags.items() if flag != f"track_{key}"}):
            return changed_track(current, beside, folder)
    if "pattern" in beside:
        beside["pattern"] = pattern_from(beside["pattern"], folder)
    own = _own(kind, current, beside, folder)
    with naming(flags) if kind is not Antenna else contextlib.nullcontext():
        return dataclasses.replace(current, **own) if current else kind(**own)


def _scatterer(given: Any) -> Scatterer:
    if isinstance(given, Scatterer):
        return given
    values = check_keys(given, names(Scatterer), "a scatterer")
    if "aod_deg" not in values:
        raise ValueError("each of scatterers needs an aod_deg")
    return Scatterer(**read_values(Scatterer, values))


def _wobble(current: Wobble, given: Any, beside: dict[str, Any], folder: Path) -> Wobble:
    """If `current` is "auto", the keys tell which process is meant."""
    if isinstance(given, Wobble):
        current, given = given, {}
    elif not isinstance(given, Mapping):
        given = {"type": given}
    values = dict(given) | beside
    told = next((kind for kind in wobble_types() if values.keys() & wobble_keys(kind)), "gaussian")
    kind = lowered(values.pop("type", LOG if "path" in values else getattr(current, "name", told)))
    checks.choice("wobble", kind, wobble_types())
    for key in values:
        owners = [other for other in wobble_types() if key in wobble_keys(other)]
        if owners and kind not in owners:
            raise ValueError(f"{key} belongs to {owners[0]} wobble, but the wobble is {kind}")
    values = check_keys(values, wobble_keys(kind), f"{kind} wobble")
    values = read_values(PROCESSES.get(kind), values)
    if kind == LOG:
        return from_log(read_flight_log, values, folder)
    if "max_pitch_deg" in values:  # asking for a drawn amplitude ends a fixed one
        values.setdefault("amplitude_deg", None)
    if not is_auto(current) and kind == current.name:
        kept = {f.name: getattr(current, f.name) for f in dataclasses.fields(current) if f.init}  # type: ignore[arg-type]
        return made(type(current), kept | values, f"{kind} wobble") if values else current
    return made(PROCESSES[kind], values, f"{kind} wobble")


def plain(value: Any) -> Any:
    """A scenario, or a part of one, as JSON values that `changed` reads back exactly."""
    if isinstance(value, Replay):
        return plain_replay(value)
    if isinstance(value, Terrain):
        return value.path
    if isinstance(value, Track) and (route := route_of(value)):
        return plain(route) | ({"origin_deg": [*value.origin_deg]} if value.origin_deg else {})
    if isinstance(value, PatternGrid):
        return {key: plain(x) for key in names(value) if (x := getattr(value, key)) is not None}
    if dataclasses.is_dataclass(value):
        kind: dict[str, Any] = {"type": value.name} if hasattr(value, "name") else {}
        return kind | {name: plain(stated(value, name)) for name in names(value)}
    if isinstance(value, np.ndarray):
        if np.iscomplexobj(value):
            return {"real": value.real.tolist(), "imag": value.imag.tolist()}
        return value.tolist()
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return "inf" if value == math.inf else value
