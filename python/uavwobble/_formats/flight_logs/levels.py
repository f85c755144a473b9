"""Received power as a log holds it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.wording import named
from .columns import Column, by_name
from .loggers import plain

_RECEIVED = {"rssi", "rss", "rsrp", "prx", "power", "pwr", "signal", "level"}
_OTHER = {"tx", "transmit", "transmitted", "noise", "battery", "motor"}
_DECIBELS = re.compile(r"db(m|fs)?(?![a-z])")
_LINEAR = re.compile(r"%|percent|[(\[_ ][mun]?w(atts?)?\b")
_EDGETX = {"1rss(db)": "first", "2rss(db)": "second", "ant": "active", "tpwr(mw)": "sent"}


class Readings(NamedTuple):
    time_s: Array
    power_db: Array  #: NaN where it is not known
    notes: list[str]
    order: Array | None = None  #: each sample's place in the file


def choose(columns: list[Column], name: str) -> dict[str, Column]:
    """The column that is named or looks like received power, or those of EdgeTX."""
    found = {
        _EDGETX[key]: c for c in columns if (key := plain(c.name).replace("dbm", "db")) in _EDGETX
    }
    if name:
        column = by_name(columns, "power", name, "power")
        if _LINEAR.search(column.name.lower()):
            raise ValueError(f"{column.name!r} is not in dB: convert it to dB or dBm first")
        return {"power": column}
    if "first" in found:
        return found
    likely = [c for c in columns if _RECEIVED & {*c.words} and not _OTHER & {*c.words}]
    likely = [c for c in likely if _DECIBELS.search(c.name.lower())]
    likely = [c for c in likely if len(c.words) == min(len(other.words) for other in likely)]
    if len(likely) != 1:
        listed = ", ".join(column.name for column in likely or columns)
        what = "several columns look" if likely else "no column looks"
        raise ValueError(
            f"{what} like received power in dB: name one of {listed!r:.200} with {named('power')}"
        )
    return {"power": likely[0]}


def of_table(
    time_s: Array, values: Mapping[str, Array], chosen: Mapping[str, Column], notes: list[str]
) -> Readings:
    level = values["power" if "power" in values else "first"]
    if "second" in values and "active" in values:  # the idle antenna's value is an old one
        level = np.where(values["active"] == 1, values["second"], level)
    if any("rss" in column.name.lower() for column in chosen.values()):
        level = np.where(level == 0, np.nan, level)  # no link
    if "sent" in values and (sending := values["sent"] > 0).any():
        sent, counts = np.unique(values["sent"][sending], return_counts=True)
        usual = sent[counts.argmax()]
        level = level - 10 * np.log10(np.where(sending, values["sent"], usual) / usual)
        if len(sent) > 1:
            notes.append(f"the transmit power changes, so the levels are given for {usual:g} mW")
    return Readings(time_s, level, notes)
