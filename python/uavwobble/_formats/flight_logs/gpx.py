"""The track points of a GPX file."""

from __future__ import annotations

import re
from array import array
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import TreeBuilder
from xml.parsers import expat

import numpy as np

from ..text import decode
from .cells import clock_s, number
from .columns import NoAttitudeError
from .series import CUT_OFF, Attitudes, Options, Positions


def recognises(head: bytes) -> bool:
    return bool(re.match(r"(?is)\s*(<[?!].{0,4000}?)?<(\w+:)?gpx\b", decode(head)))


def _name(tag: str) -> str:
    return tag.rpartition(":")[2].lower()


def _refuse_entities(*_: Any) -> None:
    raise ValueError("a GPX file must not declare XML entities")


def read(file: Path, options: Options) -> Attitudes:
    if options.angles:
        raise NoAttitudeError("a GPX file holds no attitude: give it as a track")
    rows, notes, builder, parser = array("d"), [], TreeBuilder(), expat.ParserCreate()

    def end(tag: str) -> None:
        if _name((point := builder.end(tag)).tag) == "trkpt":
            texts = [*point.items(), *((inner.tag, inner.text or "") for inner in point.iter())]
            values = {_name(key): value for key, value in reversed(texts)}
            time, *place = (values.get(key, "") for key in ("time", "lat", "lon", "ele"))
            rows.extend((clock_s(time), *map(number, place)))
            point.clear()

    parser.StartElementHandler, parser.EndElementHandler = builder.start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, _refuse_entities
    try:
        parser.Parse(re.sub(r"(?i)^\s*(<\?xml\s[^>]*>)?", "", decode(file.read_bytes())))
    except expat.ExpatError as error:
        raise ValueError(f"this GPX file is damaged ({error})") from None
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        notes.append(CUT_OFF)
    time_s, *place = np.array(rows).reshape(-1, 4).T
    if np.isfinite(time_s).sum() < 2:
        raise ValueError("this GPX file has no track points with times, so it gives no speed")
    return Attitudes(time_s, np.zeros((3, len(time_s))), notes, Positions.global_(time_s, *place))
