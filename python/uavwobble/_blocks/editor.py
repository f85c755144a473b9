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
from contextlib import suppress
from typing import Any

from .._base import wording
from .._formats.scenarios.dialog_words import FieldError, Note, reworded, why_unreadable

_NOT_CODE = {"enum", "id", "string", "file_open", "_multiline", "int_vector", "gui_hint"}
_NUMBERS = {"real": "one number", "int": "one whole number"}
#: The fields that GRC gives every block.
_STOCK = {"id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment"}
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


def _edited_block() -> Any:
    return next(_callers("is_block"), None)


def _applying(block: Any) -> dict[str, Any]:
    """The fields that a dialog shows, or would with all of "More settings" unfolded."""
    fields = getattr(block, "params", {})
    hides = {key: field.hide for key, field in fields.items()}
    if "more_settings" in fields:
        values = block.namespace | {"more_settings": "all"}
        for key in fields.keys() - _STOCK:
            with suppress(Exception):  # a condition on a field that has no value
                hides[key] = block.parent.evaluate(fields[key].get_raw("hide"), values)
    return {key: field for key, field in fields.items() if hides[key] != "all"}


def _unfold(field: Any) -> None:
    """Until GRC evaluates the block again."""
    if field.hide == "all":
        field.hide = "part"


def dialogs_that_take(key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The id and the values of each block that has the edited variable as its field `key`."""
    block = _edited_block()
    for other in block.parent.iter_enabled_blocks() if block else ():
        field = _applying(other).get(key) if other.key.startswith("uavwobble_") else None
        if field and field.get_value().strip() == block.name:
            yield other.name, dict(other.namespace)


def is_connected(key: str) -> bool:
    """Whether anything leads to this input of the edited block."""
    ports = (port for port in getattr(_edited_block(), "sinks", ()) if port.key == key)
    return any(any(port.connections(enabled=True)) for port in ports)


def is_unused() -> bool:
    """Whether the edited variable reaches no block with a stream, even through other variables."""
    if not (block := _edited_block()):
        return False
    reached = [block]
    for variable in reached:
        name = re.compile(rf"\b{re.escape(variable.name)}\b")
        for other in block.parent.iter_enabled_blocks():
            if other not in reached and any(name.search(code) for code in _code(other)):
                if other.is_variable:
                    reached.append(other)
                elif other.key == "snippet" or any(p.domain == "stream" for p in other.ports()):
                    return False
    return True


def _code(block: Any) -> Iterator[str]:
    for key, field in _applying(block).items():
        if key == "code" or field.dtype not in _NOT_CODE:
            yield field.get_value()


def report(check: Callable[[], object]) -> bool:
    """Show why `check` raises, at the field that it names. False if there is nowhere to show it."""
    block = _edited_block()
    fields = dict(getattr(block, "params", {}))
    applying = {key: field for key, field in _applying(block).items() if key not in _STOCK}
    for key, field in fields.items():
        if key.startswith("warning"):  # no value of the user's: a saved text gives way
            field.set_value(field.default)
            field.rewrite()
        elif key in applying and field.get_value() != field.default:
            _unfold(field)  # also a slider that stands at the default, or a text with no value
        if reason := _why_no_value(field):
            getattr(field, "_error_messages", []).clear()  # GRC's own is Python's
            field.add_error_message(reason)
    if not all(field.is_valid() for field in fields.values()):
        return True  # anything more would follow from that
    labels = {key: field.name for key, field in applying.items() if not key.startswith("warning")}
    try:
        with wording.naming(labels), warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", UserWarning)
            check()
    except Exception as error:
        if block is None:
            print(f"uavwobble: {error}", file=sys.stderr)
            return False
        _mark(block, error, labels)
        return True
    for caution in cautions:
        if isinstance(caution.message, Note) and caution.message.field in fields:
            fields[caution.message.field].hide = "none"  # until GRC evaluates the block again
    texts = {reworded(str(caution.message), labels)[1] for caution in cautions}
    _tell(getattr(block, "name", "uavwobble"), texts)
    return True


def _mark(block: Any, error: Exception, labels: dict[str, str]) -> None:
    key, text = reworded(str(error), labels)
    if isinstance(error, OSError) and error.filename:
        key, text = None, f"{error.filename} cannot be read: {error.strerror}"
    elif isinstance(error, FieldError):
        key = error.field
    # What names no field of this dialog is about its file, if it has one.
    key = key or next((key for key in labels if block.params[key].dtype == "file_open"), None)
    block.params.get(key, block).add_error_message(text)
    if key in labels:
        _unfold(block.params[key])


def _tell(block: str, texts: set[str]) -> None:
    """Warn in the console, once: GRC checks again at every edit."""
    messages = sys.modules.get("gnuradio.grc.core.Messages")
    for text in sorted(texts - _told.get(block, set())):
        getattr(messages, "send", sys.stderr.write)(f">>> Warning: {block}: {text}\n")
    _told[block] = texts


def _why_no_value(field: Any) -> str | None:
    """GRC even evaluates 2.4G and an empty field, and then writes them into a program as typed."""
    text = field.get_value().strip()
    if field.dtype in _NOT_CODE or (not text and field.key in _STOCK):
        return None
    if reason := why_unreadable(field.key, text, field.default):
        return reason
    errors = "\n".join(field.get_error_messages())
    if unknown := re.search(r"name '(\w+)' is not defined", errors):
        return f"No enabled variable has the id {unknown[1]}"
    if failed := re.search(r"cannot be evaluated:\s+(.*)", errors):
        return f"{text} has no value: {failed[1]}"
    if "is invalid for type" in errors and field.dtype in _NUMBERS:
        return f"This must be {_NUMBERS[field.dtype]}, not {field.get_evaluated()!r:.80}"
    return None
