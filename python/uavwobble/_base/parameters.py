"""A parameter is declared once, beside its dataclass field.

Its checks, file key, flag, control key, GRC field and row in the manual all follow from that.
"""

from __future__ import annotations

import dataclasses
import inspect
import numbers
import textwrap
from collections.abc import Mapping
from functools import cache
from typing import Any

from . import checks
from .checks import Limit

#: The default of a parameter whose value follows from those of others.
AUTO: Any = "auto"


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == AUTO


class Absent:
    """A part that is "auto", and not there. It is false and equals None, but is not None itself.

    So `dataclasses.replace` can tell a None that is given from one that it only passes on.
    """

    def __bool__(self) -> bool:
        return False

    def __eq__(self, other: object) -> bool:
        return other is None or isinstance(other, Absent)

    def __hash__(self) -> int:
        return hash(None)

    def __repr__(self) -> str:
        return "None"


@dataclasses.dataclass(frozen=True)
class Parameter:
    #: With `auto`, it is the value where nothing else follows. If it is None, None is allowed.
    default: Any
    #: What a dialog calls it, without the unit.
    label: str
    help: str = ""
    #: The range and unit of a number, or of each number of a vector.
    limit: Limit | None = None
    #: A vector's parts, as in "north, east, down". "low, high" must be in that order.
    parts: str = ""
    #: Whether one number may stand in place of the vector.
    or_one: bool = False
    #: Whether it is a list of such vectors.
    rows: bool = False
    whole: bool = False
    #: The names that it may be, each with its label.
    choices: Mapping[str, str] | None = None
    #: Its flags, if they are not its name with and without the unit.
    flags: tuple[str, ...] = ()
    #: The dataclass that it holds, and what stands before that one's keys when they are not nested.
    holds: type | None = None
    prefix: str = ""
    #: Whether it may be `AUTO`, which is then the field's default.
    auto: bool = False
    #: Whether it is True or False.
    switch: bool = False

    @property
    def initial(self) -> Any:
        """The value of a field that is not given."""
        return AUTO if self.auto else self.default

    @property
    def count(self) -> int:
        return self.parts.count(",") + 1

    @property
    def meaning(self) -> str:
        """The help line, with a vector's parts or the names to choose from."""
        parts = f" ({self.parts})" if self.parts else ""
        return self.help + parts + (f"; one of {', '.join(self.choices)}" if self.choices else "")

    def checked(self, name: str, value: Any) -> Any:
        if (value is None or isinstance(value, Absent)) and self.default is None:
            return None
        if self.auto and is_auto(value):
            return AUTO
        if self.holds:
            return checks.instance(name, value, self.holds)
        if self.choices:
            return checks.choice(name, value, self.choices)
        if self.switch:
            return checks.flag(name, value)
        if self.limit is None:
            return value
        if self.rows:
            rows = checks.sequence(name, value, f"a list of ({self.parts})")
            each = f"each of {name}"
            return tuple(checks.numbers_of(each, row, self.count, self.limit) for row in rows)
        if self.count == 1 or (self.or_one and isinstance(value, numbers.Real | str)):
            return (checks.whole if self.whole else checks.number)(name, value, self.limit)
        if self.parts == "low, high":
            return checks.interval(name, value, self.limit)
        return checks.numbers_of(name, value, self.count, self.limit)


def parameter(
    default: Any, label: str, help: str = "", limit: Limit | None = None, **more: Any
) -> Any:
    """A dataclass field with a `Parameter`. With `dataclasses.MISSING`, it has no default."""
    more.setdefault("switch", isinstance(default, bool))
    declaration = Parameter(default, label, help, limit, **more)
    return dataclasses.field(default=declaration.initial, metadata={"parameter": declaration})


@cache
def declared(kind: Any) -> dict[str, Parameter]:
    return {f.name: f.metadata["parameter"] for f in dataclasses.fields(kind) if f.metadata}


def limit_of(kind: Any, name: str) -> Limit:
    limit = declared(kind)[name].limit
    assert limit is not None
    return limit


def check(frozen: Any, *but: str) -> None:
    """Check a frozen dataclass's parameters, and store them in their plain form."""
    for name, declaration in declared(frozen.__class__).items():
        if name not in but:
            object.__setattr__(frozen, name, declaration.checked(name, getattr(frozen, name)))


class Declared:
    """The base of a dataclass with parameters. It checks them, and lists them for `help()`."""

    def __init_subclass__(cls) -> None:
        lines = [
            textwrap.fill(
                f"{name}: {field.metadata['parameter'].meaning}.", 96, subsequent_indent="    "
            )
            for name, field in vars(cls).items()
            if isinstance(field, dataclasses.Field) and field.metadata
        ]
        if lines:
            listed = textwrap.indent("\n".join(lines), "    ")
            cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n\nArgs:\n{listed}"

    def __post_init__(self) -> None:
        check(self)
