"""What a reader is told about a log, and what is wanted of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class Options(NamedTuple):
    angle_unit: str | None
    time_unit: str | None
    columns: Mapping[str, str] | None
    system: int | None
    #: Without angles, only the attitude's times are needed.
    angles: bool = True
    motion: bool = False
    #: The name of the received power to read, or "" for the usual one.
    power: str | None = None
