"""The GNU Radio Companion that is evaluating a block's expressions, if one is.

It hands an expression nothing but values, and shows of a failed check only the check's own code. So
the block and its file are looked for among the callers. Each use has a way on without them.
"""

from __future__ import annotations

import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from .._base import wording

_NOT_CODE = {"enum", "id", "string", "file_open", "_multiline", "int_vector", "gui_hint"}
_SCALED = re.compile(r"([-+]?[\d.]+)([EPTGMkmunpfa])")
_POWERS = dict(zip("EPTGMk munpfa", range(18, -19, -3)))
_told: dict[str, set[str]] = {}


def _callers(flag: str) -> Iterator[Any]:
    frame = inspect.currentframe()
    while frame is not None:
        caller = frame.f_locals.get("self")
        if getattr(type(caller), flag, False) is True:
            yield caller
        frame = frame.f_back


def edited_file() -> str | None:
    """The .grc file. The Qt Companion keeps its name in the canvas, the others in the flowgraph."""
    for graph in _callers("is_flow_graph"):
        canvas = getattr(graph, "gui", None)
        if name := getattr(canvas, "filename", None) or getattr(graph, "grc_file_path", None):
            return str(name)
    return None


def report(check: Callable[[], object]) -> bool:
    """Show why `check` raises, at the field that it names. False if there is nowhere to show it."""
    block = next(_callers("is_block"), None)
    fields = dict(getattr(block, "params", {}))
    for field in fields.values():
        if field.is_valid() and (reason := _why_no_code(field)):
            field.add_error_message(reason)
    if not all(field.is_valid() for field in fields.values()):
        return True  # anything more would follow from that
    shown = {key: field for key, field in fields.items() if field.hide != "all"}
    try:
        with (
            wording.naming({key: field.name for key, field in shown.items()}),
            warnings.catch_warnings(record=True) as cautions,
        ):
            warnings.simplefilter("always", UserWarning)
            check()
        _tell(getattr(block, "name", "uavwobble"), {str(caution.message) for caution in cautions})
    except Exception as error:
        if block is None:
            print(f"uavwobble: {error}", file=sys.stderr)
            return False
        culprit = _first_named(str(error), shown)
        text = str(error).replace(f"{culprit.name}: ", "", 1) if culprit else str(error)
        (culprit or block).add_error_message(text)
    return True


def _tell(block: str, texts: set[str]) -> None:
    """Warn in the console, once: GRC checks again at every edit."""
    messages = sys.modules.get("gnuradio.grc.core.Messages")
    for text in sorted(texts - _told.get(block, set())):
        getattr(messages, "send", sys.stderr.write)(f">>> Warning: {block}: {text}\n")
    _told[block] = texts


def _why_no_code(field: Any) -> str | None:
    """GRC evaluates 2.4G and an empty field, and then writes them into a program as they are."""
    if field.dtype in _NOT_CODE:
        return None
    text = field.get_value().strip()
    if scaled := _SCALED.fullmatch(text):
        return f"Python cannot read {text}: write {scaled[1]}e{_POWERS[scaled[2]]}"
    try:
        compile(text, "", "eval")
    except SyntaxError:
        if text or field.key not in ("minoutbuf", "maxoutbuf"):
            return f"Python cannot read {text!r}. The default is {field.default}"
    return None


def _first_named(text: str, fields: dict[str, Any]) -> Any:
    places = {
        found.start(): field
        for key, field in fields.items()
        if (found := re.search(rf"(?<![\w./])({key}|{re.escape(field.name)})(?![\w./])", text))
    }
    return places[min(places)] if places else None
