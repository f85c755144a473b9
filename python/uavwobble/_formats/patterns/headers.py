"""What a table's columns hold, from names such as Abs(Theta)[dBi] or "Gain (dBi)"."""

from __future__ import annotations

import re
from dataclasses import dataclass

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
_NO_LEVELS = {"ax", "axial", "ar", "loss", "attenuation", "peak", "max", "efficiency"}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_JOINED = re.compile(
    r"\b(r?e|g|(?:reali[sz]ed)?gain|dir|directivity)(theta|phi|θ|φ|total|[lr]hcp|l3[xy]|[xyz])\b"
)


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
    hertz: float = 0.0


def heading(name: str, place: int) -> Heading:
    name = name.strip().strip('"')
    text = re.sub(r"[_\W]+", " ", name.lower())
    text = _JOINED.sub(lambda m: f"{'e' if m[1] == 're' else m[1]} {m[2]}", text)
    words = set(text.split())
    if words & {"f", "freq", "frequency"} and not words & (_GAINS | _LEVELS):
        hertz = next((_HERTZ[word] for word in words if word in _HERTZ), 0.0)
        return Heading(name, place, "frequency", hertz=hertz)
    angle = next((_ANGLES[word] for word in text.split() if word in _ANGLES), "")
    part = next((_PARTS[word] for word in text.split() if word in _PARTS), "size")
    in_db = any(word.startswith("db") for word in words)
    unit = "rad" if words & {"rad", "radians"} else "dbd" if "dbd" in words else "db" * in_db
    if not (in_db or words & (_GAINS | _FIELDS | _LEVELS) or part != "size"):
        return Heading(name, place, angle, unit=unit)
    if words & _NO_LEVELS:
        return Heading(name, place)
    kind = "gain" if words & _GAINS else "field" if words & (_FIELDS | {"mv"}) else ""
    if not unit and (kind == "field" or words & {"lin", "linear"} or re.search(r"\[\s*\]", name)):
        unit = "linear"
    other = words & _OTHERS or re.search(r"(^|[ _])v( |_|$)", name.lower())
    holds = f"e_{angle}" if angle in ("theta", "phi") else "other" if other or angle else "total"
    return Heading(name, place, holds, part, kind, unit)


def names_between_spaces(line: str) -> list[list[str]]:
    """The ways to read a header without delimiters. A unit in brackets stays with its name."""
    line = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", lambda m: "".join(m[0].split()), line)
    line = re.sub(r" (?=[(\[])", "", re.sub(r" {2,}", "  ", line).replace("  [", "["))
    line = line.replace("  (", "(")
    return [re.findall(r'"[^"]*"|\S+', line), line.strip().split("  ")]
