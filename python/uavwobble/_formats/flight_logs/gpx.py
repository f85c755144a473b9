"""The track points of a GPX file."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from ..text import decode, encoding_of
from .cells import clock_s, number
from .columns import NoAttitudeError
from .series import CUT_OFF, Attitudes, Options, Positions


def reader_for(head: bytes) -> Callable[[Path, Options], Attitudes] | None:
    return _read if re.match(r"(?is)\s*(<[?!].{0,4000}?)?<(\w+:)?gpx\b", decode(head)) else None


class _Points:
    """Collects rows of time, latitude, longitude and height."""

    def __init__(self) -> None:
        self.rows = array("d")
        self._point: dict[str, str] = {}
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text = []
        if _name(tag) == "trkpt":
            self._point = {_name(key): value for key, value in attributes.items()}

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        self._point.setdefault(_name(tag), "".join(self._text))
        self._text = []
        if _name(tag) == "trkpt":
            time, *place = (self._point.get(key, "") for key in ("time", "lat", "lon", "ele"))
            self.rows.extend((clock_s(time), *map(number, place)))


def _name(tag: str) -> str:
    return tag.rpartition(":")[2].lower()


def _refuse_entities(*_: Any) -> None:
    raise ValueError("a GPX file must not declare XML entities")


def _read(file: Path, options: Options) -> Attitudes:
    if options.angles:
        raise NoAttitudeError("a GPX file holds no attitude: give it as a track")
    with file.open("rb") as stream:
        encoding = encoding_of(stream.read(1 << 16))
    points, parser, notes = _Points(), expat.ParserCreate(), []
    parser.StartElementHandler, parser.EndElementHandler = points.start, points.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = points.text, _refuse_entities
    with file.open(encoding=encoding, errors="replace") as text:
        try:
            parser.Parse(re.sub(r"(?i)^\s*(<\?xml\s[^>]*>)?", "", text.read(1 << 16)))
            while part := text.read(1 << 20):
                parser.Parse(part)
        except expat.ExpatError as error:
            raise ValueError(f"this GPX file is damaged ({error})") from None
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        notes.append(CUT_OFF)
    time_s, *place = np.array(points.rows).reshape(-1, 4).T
    if np.isfinite(time_s).sum() < 2:
        raise ValueError("this GPX file has no track points with times, so it gives no speed")
    return Attitudes(time_s, np.zeros((3, len(time_s))), notes, Positions.global_(time_s, *place))
