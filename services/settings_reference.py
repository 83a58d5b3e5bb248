"""Prints docs/settings.md from the settings' own definitions. `make settings` runs it."""

import json
from collections.abc import Iterator
from typing import Any

from services.settings import Settings
from twin_schema.plant import Plant

Schema = dict[str, Any]

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_WORDS = {"array": "list", "object": "map", "string": "text", "boolean": "true, false"}
_SERVICES = """# Settings

Generated from the code by `make settings`. Units are metres, seconds and radians unless a name says
otherwise.

## Services and commands

These are environment variables. An empty one counts as unset. Commands also read `FLEETTWIN_URL`,
in place of `--url`.
"""
_PLANT = """
## The plant

Give these in a [plant file](plant-file.md), as `--set dispatch.charging.low=30`, or to a running
plant by [`PATCH`](api.md#the-plant). `NAME` is a name of your choice, and `N` a place in a list.
"""


def reference() -> str:
    services, plant = Settings.model_json_schema(), Plant.model_json_schema()
    variables = [
        _row(f"FLEETTWIN_{name.upper()}", field) for name, field in services["properties"].items()
    ]
    sections: dict[str, list[str]] = {"": []}
    for name, field in plant["properties"].items():
        rows = list(_rows(name, field, plant["$defs"]))
        sections.setdefault(name if len(rows) > 1 else "", []).extend(rows)
    parts = [_SERVICES, _table(variables), _PLANT]
    for name, rows in sections.items():
        parts += [f"\n### `{name}`\n"] * bool(name) + [_table(rows)]
    return "\n".join(parts)


def _rows(key: str, field: Schema, models: dict[str, Schema]) -> Iterator[str]:
    """A row for the field, unless it is only a group, and then the rows of what it holds."""
    if not _model_of(field, models) or "description" in field:
        yield _row(key, field)
    for form in field.get("anyOf", [field]):
        step, inner = "", form
        if isinstance(form.get("items"), dict):
            step, inner = ".N", form["items"]
        elif values := _values_of(form):
            step, inner = ".NAME", values
        for name, part in _model_of(inner, models).items():
            yield from _rows(f"{key}{step}.{name}", part, models)


def _model_of(form: Schema, models: dict[str, Schema]) -> dict[str, Schema]:
    model = models[form["$ref"].rpartition("/")[2]] if "$ref" in form else {}
    required = model.get("required", ())
    fields = model.get("properties", {})
    return {name: field | {"needed": name in required} for name, field in fields.items()}


def _values_of(form: Schema) -> Schema | None:
    values = next(iter(form.get("patternProperties", {}).values()), None)
    values = values or form.get("additionalProperties")
    return values if isinstance(values, dict) else None


def _table(rows: list[str]) -> str:
    return "\n".join(("| Setting | Default | Values | Meaning |", "|---|---|---|---|", *rows))


def _row(key: str, field: Schema) -> str:
    default = field.get("default")
    if field.get("needed"):
        shown = "required"
    elif default in (None, [], {}) or isinstance(default, dict):
        shown = ""
    else:
        shown = f"`{default if isinstance(default, str) else _number(default)}`"
    meaning = " ".join(field.get("description", "").split())
    cells = (f"`{key}`", shown, _kind(field), meaning)
    return f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |"


def _kind(form: Schema) -> str:
    if "anyOf" in form:
        return ", or ".join(map(_kind, form["anyOf"]))
    if "enum" in form:
        return ", ".join(f"`{value}`" for value in form["enum"])
    if form.get("format") in ("path", "date-time"):
        return "path" if form["format"] == "path" else "time"
    kind: str = form.get("type", "object")
    bounds = [f"{sign} {_number(form[key])}" for key, sign in _BOUNDS.items() if key in form]
    return " ".join((_WORDS.get(kind, kind), ", ".join(bounds))).strip()


def _number(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)


if __name__ == "__main__":
    print(reference())
