"""Argument checks. Every refusal names the argument, its unit and its range."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import numpy.typing as npt

from .wording import named

Array = npt.NDArray[Any]
Vector = tuple[float, float, float]
T = TypeVar("T")


class Limit(NamedTuple):
    low: float
    high: float
    unit: str = ""


CARRIER = Limit(1e3, 3e12, "Hz")
#: The arguments that many calls share. A model's field has its range beside it instead.
LIMITS = {
    "snr_db": Limit(-100, 300, "dB"),
    "tx_level_dbfs": Limit(-150, 150, "dBFS"),
    "noise_dbfs": Limit(-300, 100, "dBFS"),
    "signal_dbfs": Limit(-300, 100, "dBFS"),
    "samp_rate": Limit(1, 1e11, "Hz"),
    "seed": Limit(0, 2**64 - 1),
    "uav": Limit(0, 2**32 - 1),
    "epoch_s": Limit(1e-9, 1e6, "s"),
    "pose_delay_s": Limit(0, 10, "s"),
    "threshold": Limit(0.001, 0.999),
    "t": Limit(0, 1e6, "s"),
    "max_lag_s": Limit(1e-9, 1e4, "s"),
    "window_s": Limit(1e-9, 1e7, "s"),
    "anchor_s": Limit(0, 1e6, "s"),
    "update_s": Limit(1e-4, 1e4, "s"),
    "delay_samples": Limit(0, 2**24, "samples"),
    "num_points": Limit(2, 8192),
    "num_uavs": Limit(1, 256),
    "num_streams": Limit(1, 256),
    "buffer_samples": Limit(0, 2**20, "samples"),
}


def _refusal(name: str, kind: str, limit: Limit, value: object) -> str:
    span = f"from {limit.low:g} to {limit.high:g} {limit.unit}".rstrip()
    typed = "" if named(name) == name else f"{named(name)}: "
    return f"{typed}{name} must be {kind} {span}, not {value!r:.80}"


def number(name: str, value: Any, limit: Limit | None = None, kind: str = "a number") -> float:
    """`value` as a float, if it is within `limit`, which defaults to that of `name`."""
    limit = limit or LIMITS[name]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(_refusal(name, kind, limit, value))
    try:
        result = float(value)
    except OverflowError:
        result = math.nan
    if not float(limit.low) <= result <= float(limit.high):
        raise ValueError(_refusal(name, kind, limit, value))
    return result


def whole(name: str, value: Any, limit: Limit | None = None) -> int:
    """`value` as an int. A float such as 20.0, which is what a slider gives, passes."""
    limit = limit or LIMITS[name]
    if not number(name, value, limit, "a whole number").is_integer():
        raise ValueError(_refusal(name, "a whole number", limit, value))
    return int(value)


def sequence(name: str, value: Any, what: str) -> list[Any]:
    """`value` as a list; `what` says what it should hold."""
    scalar = isinstance(value, np.ndarray) and value.ndim == 0
    if scalar or isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be {what}, not {value!r:.80}")
    return list(value)


def numbers_of(name: str, value: Any, count: int, limit: Limit | None = None) -> tuple[float, ...]:
    limit = limit or LIMITS[name]
    items = sequence(name, value, f"{count} numbers")
    if len(items) != count:
        raise ValueError(_refusal(name, f"{count} numbers", limit, value))
    return tuple(number(name, item, limit, f"{count} numbers, each") for item in items)


def vector(name: str, value: Any, limit: Limit | None = None) -> Vector:
    x, y, z = numbers_of(name, value, 3, limit)
    return x, y, z


def interval(name: str, value: Any, limit: Limit) -> tuple[float, float]:
    low, high = numbers_of(name, value, 2, limit)
    if low > high:
        raise ValueError(f"{named(name)} must be (low, high) in {limit.unit}, not {value!r}")
    return low, high


def times(name: str, value: Any) -> Array:
    """One or more instants of a flight, as a flat array."""
    try:
        given = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"{named(name)} must be numbers in s, not {value!r:.80}") from None
    most = LIMITS["t"].high
    if given.ndim != 1 or not len(given) or not np.all((given >= 0) & (given <= most)):
        raise ValueError(f"{named(name)} must be a list of times, each from 0 to {most:g} s")
    return given


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, numbers.Real | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r:.80}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r:.80}")
    return value


def instance(name: str, value: Any, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a uavwobble.{kind.__name__}, not {value!r:.80}")
    return value


def instances(name: str, value: Any, kind: type[T]) -> list[T]:
    items = sequence(name, value, f"a list of uavwobble.{kind.__name__}")
    return [instance(f"each of {name}", item, kind) for item in items]


def store(frozen: object, **values: object) -> None:
    """Put checked values into a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def store_numbers(frozen: object, *names: str) -> None:
    store(frozen, **{name: number(name, getattr(frozen, name)) for name in names})
