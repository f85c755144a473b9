"""From fields and ports to a block description, in GRC's YAML."""

from __future__ import annotations

from typing import Any

import yaml
from gnuradio.uavwobble._model.checks import LIMITS
from grc_fields import Field

PAPER = (
    'The model is that of Banagar, Dhillon and Molisch, "Impact of UAV Wobbling on the '
    'Air-to-Ground Wireless Channel", arXiv:2004.02771.'
)


def parameter(field: Field) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": field.id, "label": field.label}
    options = field.kind if isinstance(field.kind, dict) else None
    entry |= {"dtype": "enum" if options else field.kind, "default": field.default}
    if options:
        entry |= {"options": list(options), "option_labels": list(options.values())}
    shown = "none" if field.on_canvas else "part"
    entry["hide"] = f"${{ '{shown}' if {field.when} else 'all' }}" if field.when else shown
    return entry | ({"category": field.tab} if field.tab else {})


def values(fields: list[Field]) -> str:
    """The template of a dict. Keyword arguments would not do: GRC renames those in callbacks."""
    quotes = {field.id: "'" * isinstance(field.kind, dict) for field in fields}
    return "{" + ", ".join(f"'{key}': {q}${{{key}}}{q}" for key, q in quotes.items()) + "}"


def checks(fields: list[Field], per_uav: list[Field]) -> list[str]:
    """GRC shows a failed check's text and no more, so the text must explain."""
    found = []
    for field in fields:
        if field in per_uav:
            rule = "takes one value, or a list with one a UAV"
            test = f"uavwobble.grc.fits(locals(), '{field.id}')"
        elif field.kind in ("real", "int") and (limit := field.limit or LIMITS.get(field.id)):
            low, high, _ = limit
            rule = f"must be from {low:g} to {high:g}"
            test = f"{low:g} <= {field.id}" + f" <= {high:g}" * (high != float("inf"))
        else:
            continue
        test = f"({test} or not ({field.when}))" if field.when else test
        found.append(f"'{field.label} {rule}' and {test}")
    found.append("'the console gives the reason' and uavwobble.grc.is_valid(locals())")
    return [f"${{ {test} }}" for test in found]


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
    per_uav: tuple[Field, ...] = (),
    **more: Any,
) -> dict[str, Any]:
    helps = {**ports, "Parameters": [f"{x.label}: {x.help}" for x in fields if x.help]}
    sections = [f"{title}:\n" + "\n".join(f"  {line}" for line in helps[title]) for title in helps]
    return {
        "id": f"uavwobble_{name}",
        "label": label,
        "category": "[UAV Wobble]",
        "flags": ["python", *["show_id"] * ("value" in more)],
        "parameters": [parameter(field) for field in fields],
        **more,
        "asserts": checks(fields, list(per_uav)),
        "templates": {"imports": "from gnuradio import uavwobble", **templates},
        "documentation": "\n\n".join([" ".join(about.split()), *sections, PAPER]),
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
