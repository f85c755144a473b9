"""Writes the manual's tables of parameters, and the API reference, from the declarations."""

from __future__ import annotations

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.parameters import Declared, Parameter, declared
from gnuradio.uavwobble._base.wording import value_text
from gnuradio.uavwobble._estimator import Estimate
from gnuradio.uavwobble._model.pose.routes import ROUTES
from gnuradio.uavwobble._model.pose.wobble import PROCESSES
from gnuradio.uavwobble._testbench.calibration import Calibration
from gnuradio.uavwobble._testbench.error_rates import ErrorRates
from gnuradio.uavwobble._testbench.hover import Hover
from gnuradio.uavwobble._testbench.link_report import FlightPart, LinkReport
from gnuradio.uavwobble._testbench.measure import Measurement
from gnuradio.uavwobble.theory._budget import LinkBudget

DOCS = Path(__file__).resolve().parents[1] / "docs"
TABLE = re.compile(r"(<!-- tools/make_docs.py: ([\w ]+) -->\n).*?(<!-- end -->)", re.S)
#: What GNU Radio calls, and users do not.
SCHEDULERS = re.compile(r"_|handle_|(general_)?work$|forecast$|to_basic_block$")


def row(owner: str, name: str, declaration: Parameter) -> str:
    default, limit = declaration.initial, declaration.limit
    shown = "" if default is dataclasses.MISSING else getattr(default, "name", value_text(default))
    span = f"{value_text(1.0 * limit.low)} to {value_text(1.0 * limit.high)}" if limit else ""
    meaning = declaration.meaning
    return f"| {owner} | `{name}` | {shown} | {span} | {meaning[0].upper()}{meaning[1:]} |\n"


def table(match: re.Match[str]) -> str:
    text = "| Part | Key | Default | Range | Meaning |\n|---|---|---|---|---|\n"
    for owner in match[2].split():
        kind = PROCESSES.get(owner) or ROUTES.get(owner) or getattr(uw, owner)
        for number, item in enumerate(declared(kind).items()):
            text += row("" if number else f"`{owner}`", *item)
    return match[1] + text + match[3]


def call(name: str, item: Any) -> str:
    signature = inspect.signature(item)
    bare = [
        p.replace(annotation=p.empty)
        for p in signature.parameters.values()
        if p.name not in ("self", "_derived")
    ]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    text = text.replace("000000000.0", "e9")
    return textwrap.fill(name + text, 100, subsequent_indent=" " * 8)


def members(kind: type) -> Iterator[str]:
    """Its own methods and properties, with those of its private bases."""
    ours = [k for k in kind.__mro__ if "uavwobble" in k.__module__]
    is_block = kind.__name__.islower()
    for name in sorted({name for k in ours for name in vars(k)}):
        member = getattr(kind, name, None)
        if SCHEDULERS.match(name) or (is_block and name in ("start", "stop")):
            continue
        if isinstance(member, property) or inspect.isroutine(member):
            head = name if isinstance(member, property) else call(name, member)
            about = inspect.cleandoc(member.__doc__ or "")
            yield f".{head}" + ("\n" + textwrap.indent(about, "    ") if about else "")


def entry(name: str, item: Any, made: bool = True) -> str:
    parts = [call(name, item)] * made + [inspect.cleandoc(item.__doc__)]
    if inspect.isclass(item) and (not issubclass(item, Declared) or item is uw.Scenario):
        parts.append("\n".join(members(item)))
    body = "\n\n".join(filter(None, parts))
    return f"### {name}\n\n```text\n{body}\n```\n"


def reference() -> str:
    public = {n: getattr(uw, n) for n in dir(uw) if n[0] != "_" and callable(getattr(uw, n))}
    sections: dict[str, list[str]] = {"Scenarios": [], "Files": [], "Calls": [], "Blocks": []}
    titles = dict(zip(("_model", "_formats", "_testbench", "_blocks"), sections))
    titles["_bridge"] = "Calls"
    for name, item in public.items():
        sections[titles[item.__module__.split(".")[2]]].append(entry(name, item))
    sections["Theory"] = [entry(f"theory.{n}", getattr(uw.theory, n)) for n in uw.theory.__all__]
    results = Estimate, Measurement, Hover, LinkBudget, LinkReport, FlightPart, Calibration
    results += (ErrorRates,)
    sections["Results"] = [entry(kind.__name__, kind, made=False) for kind in results]
    contents = " · ".join(f"[{title}](#{title.lower()})" for title in sections)
    return (
        "# API reference\n\n"
        "These names are in `gnuradio.uavwobble`, which the manual imports as `uw`. Only the "
        "blocks need\nGNU Radio. `tools/make_docs.py` writes this page from the docstrings.\n\n"
        f"{contents}\n"
    ) + "".join(f"\n## {title}\n\n" + "\n".join(entries) for title, entries in sections.items())


def pages() -> dict[Path, str]:
    tabled = {page: TABLE.sub(table, page.read_text()) for page in DOCS.glob("*.md")}
    return tabled | {DOCS / "api.md": reference()}


if __name__ == "__main__":
    for path, content in pages().items():
        path.write_text(content)
