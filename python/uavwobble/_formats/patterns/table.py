"""A table with a header and one row a direction: CST's export, HFSS's report, a chamber's CSV."""

from __future__ import annotations

import itertools
import math
import re
from array import array
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._model.antenna.grid import PatternGrid, amplitudes
from ..flight_logs.cells import cells_of, number
from .samples import PatternFile, gridded, with_gain

_ANGLES = {
    "theta": "theta", "θ": "theta", "zenith": "theta", "phi": "phi", "φ": "phi", "ϕ": "phi",
    "elevation": "elevation", "elev": "elevation", "el": "elevation",
    "azimuth": "azimuth", "azim": "azimuth", "az": "azimuth", "bearing": "bearing",
}  # fmt: skip
_PARTS = {"re": "real", "real": "real", "im": "imag", "imag": "imag", "imaginary": "imag"}
_PARTS |= dict.fromkeys(("phase", "ang", "cang", "arg"), "phase")
_GAINS = {"gain", "realizedgain", "realisedgain", "grlz", "dir", "directivity", "g", "dbi", "dbic"}
_GAINS |= {"dbd"}
_FIELDS = {"e", "efield", "field", "v"}
_LEVELS = {"abs", "mag", "magnitude", "amp", "amplitude", "level", "power", "eirp", "s21", "total"}
_LEVELS |= {"db", "dbm"}
#: Components in another basis than theta and phi.
_OTHERS = {"left", "right", "lhcp", "rhcp", "copol", "co", "cross", "xpol", "cx", "horiz", "vert"}
_OTHERS |= {"horizontal", "vertical", "h", "vpol", "hpol", "x", "y", "z", "l3x", "l3y"}
_OTHERS |= {"verti", "azimu", "eleva", "alpha", "epsil"}  # CST cuts names to five letters
_NO_LEVELS = {"ax", "axial", "ar", "loss", "attenuation", "peak", "max", "efficiency"}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_JOINED = re.compile(
    r"\b(r?e|g|(?:reali[sz]ed)?gain|dir|directivity)(theta|phi|θ|φ|total|[lr]hcp|l3[xy]|[xyz])\b"
)
_VOLTS = re.compile(r"[\[(]\s*(?:db\(?)?([pnuµμmk]) ?v\b")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
#: HFSS ends a column's name with what is fixed in it, as in Phi='15deg'.
_FIXED = re.compile(r"([\w$]{1,64})='([-+.,\d]*(?:e[-+]?\d+)?)([^']*)'", re.I)


@dataclass(frozen=True)
class Heading:
    """`holds` is an angle's name, "frequency", "total", "e_theta", "e_phi", "other" or ""."""

    name: str
    place: int
    holds: str = ""
    #: Of a level: "size", "phase", "real" or "imag".
    part: str = "size"
    #: Of a size: "gain", "field", or "" where its name does not say.
    kind: str = ""
    #: "db", "dbd", "linear", "rad", or "" where it does not say.
    unit: str = ""
    #: What its unit is worth, in hertz or volts. A frequency without one has 0.
    scale: float = 1.0


#: The columns by what each holds and which part of it, and the numbers of each.
Chosen = dict[tuple[str, str], Heading]
Values = dict[Heading, Array]


def heading(name: str, place: int) -> Heading:
    name = name.strip().strip('"')
    bare = _FIXED.sub("", name).lower()
    text = re.sub(r"[_\W]+", " ", bare)
    text = _JOINED.sub(lambda m: f"{'e' if m[1] == 're' else m[1]} {m[2]}", text)
    words = set(text.split())
    if words & {"f", "freq", "frequency"} and not words & (_GAINS | _LEVELS):
        hertz = next((_HERTZ[word] for word in words if word in _HERTZ), 0.0)
        return Heading(name, place, "frequency", scale=hertz)
    angle = next((_ANGLES[word] for word in text.split() if word in _ANGLES), "")
    part = next((_PARTS[word] for word in text.split() if word in _PARTS), "size")
    in_db = any(word.startswith("db") for word in words)
    unit = "rad" if words & {"rad", "radians"} else "dbd" if "dbd" in words else "db" * in_db
    if not (in_db or words & (_GAINS | _FIELDS | _LEVELS) or part != "size"):
        return Heading(name, place, angle, unit=unit)
    if words & _NO_LEVELS:
        return Heading(name, place)
    volts = _VOLTS.search(bare)
    kind = "gain" if words & _GAINS else "field" if volts or words & _FIELDS else ""
    if not unit and (kind == "field" or words & {"lin", "linear"} or re.search(r"\[\s*\]", bare)):
        unit = "linear"
    other = words & _OTHERS or re.search(r"(^|[ _])v( |_|$)", bare)
    holds = f"e_{angle}" if angle in ("theta", "phi") else "other" if other or angle else "total"
    return Heading(name, place, holds, part, kind, unit, _PREFIXES[volts[1]] if volts else 1)


def names_between_spaces(line: str) -> list[list[str]]:
    """The ways to read a header without delimiters. A unit in brackets stays with its name."""
    line = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", lambda m: "".join(m[0].split()), line)
    line = re.sub(r" (?=[(\[])", "", re.sub(r" {2,}", "  ", line).replace("  [", "["))
    line = line.replace("  (", "(")
    return [re.findall(r'"[^"]*"|\S+', line), line.strip().split("  ")]


_HEADER_WITHIN = 200  # lines
_ACROSS, _ROUND = ("theta", "elevation"), ("phi", "azimuth", "bearing")
_COMPONENTS = ("e_theta", "e_phi")
_UNIT = re.compile(r"\W{0,40}(deg\w*|°|rad|db\w*|[kmg]?hz|[kmuµ]?v(/m)?|linear|-?)\W{0,40}", re.I)


class _Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[Heading]


def recognises(head: str) -> bool:
    return _header(head) is not None


def read(source: PatternFile) -> PatternGrid:
    header = _header(source.head)
    assert header
    (columns, values), notes = _stacked(source, header), source.notes
    if tuned := columns.get(("frequency", "size")):
        held = values[tuned]
        if not tuned.scale and np.ptp(held) and held.max() < 1e6:
            raise ValueError(f"give the unit of {tuned.name!r} in the header, as in (MHz)")
        held = held * (tuned.scale or float(held.max() >= 1e6))
        kept = held == source.frequency(np.unique(held).tolist())
        values = {column: found[kept] for column, found in values.items()}
    theta, phi = _directions(values)
    levels, absolute = _levels(columns, values, notes)
    grid = gridded(theta, phi, levels, notes, absolute)
    size = amplitudes(grid)
    if absolute and abs(size.max() - 1) < 1e-4 and size.min() < 0.7:
        notes.append("it peaks at exactly 0 dB, as a normalised pattern does: give its gain_dbi")
    if any(column.holds == "azimuth" for column in values) and _is_lopsided(grid):
        notes.append(
            "its azimuth is read as running from x towards y, which is anticlockwise from above. "
            "Name the column phi to confirm that, or bearing if it runs clockwise"
        )
    return grid


def _stacked(source: PatternFile, header: _Header) -> tuple[Chosen, Values]:
    """A report may give each phi or frequency its own columns. Those are put under each other."""
    groups: dict[tuple[Any, ...], list[Heading]] = {}
    for column in header.columns:
        groups.setdefault(tuple(_FIXED.findall(column.name)), []).append(column)
    shared, tables = groups.pop((), []), []
    for fixed, own in groups.items() or [((), [])]:
        stated = {heading(f"{key} [{unit}]", -1): number(value) for key, value, unit in fixed}
        stated = {c: x for c, x in stated.items() if c.holds in (*_ACROSS, *_ROUND, "frequency")}
        tables.append((_chosen([*shared, *own, *stated]), stated))
    if any(chosen.keys() != tables[0][0].keys() for chosen, _ in tables):
        raise ValueError("its columns do not hold the same quantities at each angle and frequency")
    read = _rows(source, header, [*{c: 0 for t, _ in tables for c in t.values() if c.place >= 0}])
    rows, values = np.zeros(len(next(iter(read.values()), []))), {}
    for key, first in tables[0][0].items():
        parts = [(chosen[key], (read | stated)[chosen[key]]) for chosen, stated in tables]
        values[first] = np.concatenate([rows + _in_unit_of(first, *part) for part in parts])
    return tables[0][0], values


def _in_unit_of(first: Heading, column: Heading, values: Any) -> Any:
    if column.unit != first.unit or (column.scale != first.scale and column.unit == "db"):
        raise ValueError(f"{first.name!r} and {column.name!r} differ in their units: give them one")
    return values * (column.scale / first.scale if first.scale else 1)


def _header(head: str) -> _Header | None:
    """The last line that names a direction, before the first row of numbers that follows one."""
    lines, found = head.split("\n")[:_HEADER_WITHIN], None
    for count, line in enumerate(lines, 1):
        if found:
            cells = cells_of(line, found.delimiter)
            if sum(math.isfinite(number(cell)) for cell in cells) >= 2:
                return _fitted(found, lines[found.line - 1], len(cells))
            if len(cells) > 1 and all(map(_UNIT.fullmatch, cells)) and re.search("[a-z]", line):
                pairs = itertools.zip_longest(found.columns, cells[: len(found.columns)])
                names = [f"{column.name} ({unit or ''})" for column, unit in pairs]
                found = found._replace(columns=[heading(x, n) for n, x in enumerate(names)])
                continue
        line = line.lstrip("#%!/ ")
        for delimiter in ";\t,| ":
            names = cells_of(line, delimiter) if delimiter != " " else names_between_spaces(line)[0]
            columns = [heading(name, place) for place, name in enumerate(names)]
            if len(columns) > 1 and any(c.holds in (*_ACROSS, *_ROUND) for c in columns):
                found = _Header(count, delimiter, columns)
                break
    return None


def _fitted(header: _Header, line: str, width: int) -> _Header:
    """Between spaces, the rows' width tells whether names are of one word or of several."""
    if header.delimiter != " " or len(header.columns) == width:
        return header
    names = names_between_spaces(line.lstrip("#%!/ "))[1]
    columns = [heading(name, place) for place, name in enumerate(names)]
    return header._replace(columns=columns) if len(columns) == width else header


def _chosen(columns: list[Heading]) -> Chosen:
    chosen: Chosen = {}
    for column in columns:
        if column.holds in ("", "other") or (column.holds == "total" and column.part != "size"):
            continue
        rival = chosen.setdefault((column.holds, column.part), column)
        if rival is not column and (rival.kind == "gain") == (column.kind == "gain"):
            raise ValueError(f"{rival.name!r} and {column.name!r} hold the same: keep one of them")
        if column.kind == "gain":
            chosen[column.holds, column.part] = column
    held = {holds for holds, _ in chosen}
    if not held & {*_ACROSS}:
        raise ValueError("this is one cut: it has no theta or elevation")
    if "total" not in held and not held >= {*_COMPONENTS}:
        names = ", ".join(column.name for column in columns)
        raise ValueError(
            f"none of its columns ({names:.200}) is a total gain, as 'gain (dBi)' is, and no two "
            "are the theta and phi components"
        )
    for column in columns:  # only so that `_levels` can say that it is not read
        if column.holds == "other" and column.part != "size":
            chosen.setdefault(("other", "phase"), column)
    return chosen


def _rows(source: PatternFile, header: _Header, wanted: list[Heading]) -> dict[Heading, Array]:
    found, width = array("d"), len(header.columns)
    for count, line in source.lines():
        if count <= header.line or line.lstrip().startswith(("#", "%", "!", "//")):
            continue
        cells = cells_of(line, header.delimiter)
        picked = [cells[c.place] if c.place < len(cells) else "" for c in wanted]
        row = list(map(number, picked))
        if all(map(math.isnan, row)):  # a rule, a footer, or the header again
            continue
        if "".join(cells[width:]).strip() or (header.delimiter == " " and len(cells) < width):
            raise ValueError(
                f"line {count} has {len(cells)} cells, and the header {width}. With decimal "
                "commas, or spaces in the names, export the file with semicolons between the cells"
            )
        for cell, value, column in zip(picked, row, wanted):
            if math.isnan(value):
                raise ValueError(f"line {count} has {cell.strip()!r:.40} under {column.name!r}")
        found.extend(row)
    if not found:
        raise ValueError("it has no rows of numbers under its header")
    return dict(zip(wanted, np.array(found).reshape(-1, len(wanted)).T))


def _degrees(column: Heading, values: Array) -> Array:
    return np.degrees(values) if column.unit == "rad" else values


def _directions(values: dict[Heading, Array]) -> tuple[Array, Array]:
    angles = {c.holds: _degrees(c, v) for c, v in values.items() if c.holds in (*_ACROSS, *_ROUND)}
    if all(0 < np.abs(angle).max() < 6.3 for angle in angles.values()):
        raise ValueError("its angles are too small for degrees: put (rad) in their headers")
    if "theta" not in angles and np.abs(angles["elevation"]).max() > 90.01:
        raise ValueError(
            "an elevation lies within 90 deg of the horizon. If it counts from the zenith, name "
            "the column theta"
        )
    theta = angles["theta"] if "theta" in angles else 90 - angles["elevation"]
    name = next((name for name in _ROUND if name in angles), None)
    if name and not np.ptp(angles[name]):
        raise ValueError(
            f"this is one cut, at {name} = {angles[name][0]:g} deg. If the pattern is the same all "
            "round, take that column out"
        )
    # Radians are rounded, so that a half turn may be 180.02 degrees.
    coarse = any(column.unit == "rad" and column.part == "size" for column in values)
    phi = angles[name] * (-1 if name == "bearing" else 1) if name else 0 * theta
    return (theta.round(1), phi.round(1)) if coarse else (theta, phi)


def _levels(columns: Chosen, values: Values, notes: list[str]) -> tuple[Array, bool]:
    """Amplitudes or fields for `gridded`, and whether their level is that of a gain."""
    total = columns.get(("total", "size"))
    whole = None if total is None else _amplitude(total, values[total], total.kind)
    first, second = (_component(name, columns, values, total) for name in _COMPONENTS)
    if first is not None and second is not None and first.dtype == second.dtype == complex:
        both = np.stack([first, second], axis=1)
        if total and whole is not None and total.kind == "gain":
            return with_gain(both, 20 * np.log10(whole)), True
    elif total and whole is not None:
        if any(part != "size" for _, part in columns):
            notes.append(
                "its polarisation is not read: that needs the size and phase of both the theta and "
                "the phi component"
            )
        return whole[:, None], _is_gain(total, notes)
    elif first is not None and second is not None:
        both = np.hypot(np.abs(first), np.abs(second))[:, None]
    else:
        raise ValueError("each component needs a size, or a real and an imaginary part")
    size = columns.get(("e_theta", "size"))
    return both, size is not None and _is_gain(size, notes)


def _is_gain(column: Heading, notes: list[str]) -> bool:
    if not column.kind:
        notes.append(f"{column.name!r} is no gain in dBi, so the pattern's directivity is used")
    return column.kind == "gain"


def _component(name: str, columns: Chosen, values: Values, total: Heading | None) -> Array | None:
    """Complex if the table has its phase. CST's components are in the terms of its total."""
    size, phase, real, imag = (columns.get((name, p)) for p in ("size", "phase", "real", "imag"))
    if real and imag:
        return values[real] * real.scale + 1j * values[imag] * imag.scale
    if not size:
        return None
    found = _amplitude(size, values[size], size.kind or (total.kind if total else ""))
    return found * np.exp(1j * np.radians(_degrees(phase, values[phase]))) if phase else found


def _amplitude(column: Heading, values: Array, kind: str) -> Array:
    negative = values.min() < 0
    if column.unit in ("db", "dbd") or (negative and not column.unit):
        return 10 ** ((values + 2.15 * (column.unit == "dbd")) / 20) * column.scale
    # HFSS writes a linear gain as GainTotal, with no unit.
    of_hfss = not column.unit and re.search("(gain|dir)(total|theta|phi)", column.name, re.I)
    if not (column.unit == "linear" or of_hfss) or not kind or negative:
        raise ValueError(
            f"the unit of {column.name!r} is not clear: put (dBi), (dB) or (V/m) in its header, "
            "or name it 'gain (linear)'"
        )
    return np.sqrt(values) if kind == "gain" else values * column.scale


def _is_lopsided(grid: PatternGrid) -> bool:
    size, phi = amplitudes(grid), grid.phi_deg
    mirrored = np.array([np.interp(-phi, phi, ring, period=360) for ring in size])
    return bool(np.abs(size - mirrored).max() > 0.05 * size.max())
