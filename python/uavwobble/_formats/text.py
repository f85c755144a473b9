"""Text, however it was saved, and small YAML and JSON documents."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from .._optional import require
from .files import count_as_read

MAX_BYTES = 16 << 20
_MAX_YAML_CHARACTERS = 1 << 20  # it parses a hundred times slower than JSON
_MAX_DEPTH = 12
_TOO_DEEP = f"nested more than {_MAX_DEPTH} levels deep"
_MAX_YAML_VALUES = 100_000
#: The encodings that are read, each with its codec. Of those that fit, the first counts: the
#: library's own ranking takes a short line of UTF-8 for cp1252 if it has a true minus sign.
_CODECS = {"utf_8": "utf-8-sig", "utf_32": "utf-32", "utf_16": "utf-16", "cp1252": "cp1252"}


def _codec(data: bytes) -> str:
    from charset_normalizer import from_bytes  # `doctor` must start without it

    found = from_bytes(data, cp_isolation=[*_CODECS], threshold=1.0, preemptive_behaviour=False)
    fitting = {name for match in found for name in match.could_be_from_charset}
    return next((codec for name, codec in _CODECS.items() if name in fitting), "utf-8-sig")


def decode(data: bytes) -> str:
    return data.decode(_codec(data), errors="replace")


def opened(file: Path) -> TextIO:
    """A long file, to be read in parts, with plain line ends."""
    count_as_read(file)
    return file.open(encoding=_codec(file.read_bytes()), errors="replace")


def read(file: Path, what: str) -> str:
    """The text of a whole file. `what` names its kind, if it is too large."""
    count_as_read(file)
    with file.open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"too large for {what} (over {MAX_BYTES >> 20} MB)")
    return decode(data)


def parse(text: str, json_only: bool = False) -> Any:
    """A JSON or YAML document. YAML's numbers stay text, to be read with their units."""
    if json_only or text.lstrip().startswith("{"):
        try:
            return _shallow(json.loads(text, object_pairs_hook=_unique))
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        except json.JSONDecodeError as error:
            if json_only:
                raise ValueError(f"not valid JSON: {error}") from None
    return _parse_yaml(text)


def _shallow(document: Any) -> Any:
    level = [document]
    for _ in range(_MAX_DEPTH + 1):
        nests = [item for item in level if isinstance(item, list | dict)]
        level = [x for nest in nests for x in (nest.values() if isinstance(nest, dict) else nest)]
    if level:
        raise ValueError(_TOO_DEEP)
    return document


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {key!r:.80} is given twice")
        result[key] = value
    return result


def _parse_yaml(text: str) -> Any:
    yaml = require("yaml", "PyYAML", "Reading YAML")
    if len(text) > _MAX_YAML_CHARACTERS:
        raise ValueError(f"too large for YAML (over {_MAX_YAML_CHARACTERS >> 20} MB); use JSON")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        depth = 0
        for event in yaml.parse(text, loader):  # before anything recurses
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise ValueError(_TOO_DEEP)
        root = yaml.compose(text, loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or " ".join(str(error).split())
        raise ValueError(f"not valid YAML{where}: {problem}") from None
    return None if root is None else _built(root, 0, itertools.count())


def _built(node: Any, depth: int, counter: Iterator[int]) -> Any:
    """Plain values. YAML's own rules would read 010 as 8 and 1:30 as 90."""
    if next(counter) >= _MAX_YAML_VALUES:
        raise ValueError(f"too large: more than {_MAX_YAML_VALUES:,} values")
    if depth > _MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if node.id == "sequence":
        return [_built(item, depth + 1, counter) for item in node.value]
    if node.id == "mapping":
        result = _unique((_key(k), _built(v, depth + 1, counter)) for k, v in node.value)
        merged = result.pop("<<", {})
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise ValueError("<< must merge a mapping")
            result = base | result
        return result
    if node.tag.endswith(":bool"):
        return node.value.lower() in ("true", "yes", "on")
    return None if node.tag.endswith(":null") else node.value


def _key(node: Any) -> str:
    if node.id != "scalar":
        raise ValueError(f"the key at line {node.start_mark.line + 1} is not a name")
    return str(node.value).strip()
