"""Keys and values as files, flags and messages give them."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Collection, Mapping
from typing import Any

from ..._base.parameters import AUTO, declared, is_auto
from ..units import quantity

#: The type of a wobble or a track that names a flight log.
LOG = "log"
_WORDS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_NONE = ("none", "null", "drawn")


def names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]


def check_keys(values: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """`values` as a dict, if it is one and has only these keys."""
    if not isinstance(values, Mapping):
        raise TypeError(f"{where} must be a mapping of keys to values, not {values!r:.80}")
    for key in values:
        if key not in known:
            typed = str(key)[:80].strip().lower().replace("-", "_").replace(" ", "_")
            nearest = [k for k in known if k.startswith(typed + "_")]
            nearest += difflib.get_close_matches(typed, known, 1, 0.4)
            listed = f"Known: {', '.join(known) or 'none'}"
            hint = f"Did you mean {nearest[0]!r}?" if nearest else listed
            raise ValueError(f"unknown key {key!r:.80} in {where}. {hint}")
    return dict(values)


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def word(value: Any) -> Any:
    """True, False or None, if `value` is a word for one."""
    if not isinstance(value, str):
        return value
    return None if lowered(value) in _NONE else _WORDS.get(lowered(value), value)


def read_values(kind: type | None, values: dict[str, Any]) -> dict[str, Any]:
    """Text becomes what `kind` declares: a number in its unit, a name or a truth value."""
    known, found = declared(kind) if kind else {}, {}
    for key, value in values.items():
        own = known.get(key)
        if own and own.auto and is_auto(lowered(value)):
            value = AUTO
        elif own and own.choices and isinstance(value, str):
            name = lowered(value).replace("-", "_").replace(" ", "_")
            value = None if name in _NONE else name
        elif own.switch if own else key == "remove_mean":
            value = quantity(key, value) if value in ("0", "1") else word(value)
        elif (own and own.limit) or key.endswith(("_s", "_deg", "_m", "_mps")):
            value = None if word(value) is None else quantity(key, value)
        found[key] = value
    return found
