"""From fields and ports to a block description, in GRC's YAML."""

from __future__ import annotations

import ast
from typing import Any

import yaml
from grc_fields import Field
from grc_layout import arranged, category

PAPER = (
    'The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the '
    'Air-to-Ground Wireless Channel", arXiv:2004.02771.'
)
#: The canvas would leave a longer label no room for its value.
_LONGEST_ON_CANVAS = 22


def parameter(field: Field) -> dict[str, Any]:
    """Only an enum has options: the Qt Companion fails on a value that is typed beside them."""
    entry: dict[str, Any] = {"id": field.id, "label": field.label}
    options = field.kind if isinstance(field.kind, dict) else None
    entry |= {"dtype": "enum" if options else field.kind, "default": field.default}
    if options:
        entry |= {"options": list(options), "option_labels": list(options.values())}
    return entry | {"hide": f"${{ {_hide(field)} }}"}


def _is_default(field: Field) -> str:
    if field.kind in ("real", "int", "bool"):
        return f"{field.id} == {field.default}"
    default = field.default if field.kind != "raw" else str(ast.literal_eval(field.default))
    return f"str({field.id}) == {default!r}"  # as text, since an array has no truth value


def _hide(field: Field) -> str:
    """The canvas shows what defines the block, and any other value that is not the default."""
    if field.on_canvas is not None or len(field.label) > _LONGEST_ON_CANVAS:
        shown = repr("none" if field.on_canvas else "part")
    else:
        shown = f"('part' if {_is_default(field)} else 'none')"
    conditions = [f"({field.when})"] * bool(field.when)
    if field.group:
        conditions += [f"(more_settings in ('{field.group}', 'all') or not {_is_default(field)})"]
    return f"{shown} if {' and '.join(conditions)} else 'all'" if conditions else shown


def values(fields: list[Field]) -> str:
    """The template of a dict. Keyword arguments would not do: GRC renames those in callbacks."""
    quotes = {
        field.id: "'" * isinstance(field.kind, dict)
        for field in fields
        if not field.id.startswith("warning")
    }
    return "{" + ", ".join(f"'{key}': {q}${{{key}}}{q}" for key, q in quotes.items()) + "}"


def port(label: str, dtype: str = "complex", **more: Any) -> dict[str, Any]:
    return {"label": label, "dtype": dtype} | {
        key: f"${{ {value} }}" if isinstance(value, str) else value for key, value in more.items()
    }


def count(expression: str) -> str:
    return f"min(max({expression}, 1), 256)"


def block(
    name: str,
    label: str,
    about: str,
    fields: list[Field],
    templates: dict[str, Any],
    ports: dict[str, list[str]],
    cite: bool = True,
    **more: Any,
) -> dict[str, Any]:
    fields = arranged(name, fields)
    helps = {**ports, "Parameters": [f"{x.label}: {x.help}" for x in fields if x.help]}
    sections = [f"{title}:\n" + "\n".join(f"  {line}" for line in helps[title]) for title in helps]
    return {
        "id": f"uavwobble_{name}",
        "label": label,
        "category": category(name),
        "flags": ["python", *["show_id"] * ("value" in more)],
        "parameters": [parameter(field) for field in fields],
        "asserts": ["${ uavwobble.grc.is_valid(locals()) }"],
        **more,
        "templates": {"imports": "from gnuradio import uavwobble", **templates},
        "documentation": "\n\n".join([" ".join(about.split()), *sections, *[PAPER] * cite]),
        "file_format": 1,
    }


class Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "|" if "\n" in data else None)


Dumper.add_representer(str, Dumper.represent_str)


def as_text(entry: dict[str, Any]) -> str:
    return yaml.dump(entry, Dumper=Dumper, sort_keys=False, width=100)
