"""Checks a config against the JSON schema, with messages that name the key."""

import math
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from ecit.checks.arguments import one_of
from ecit_paper.plan.model import Json

_TEXT_KEYS = {"name", "label", "title", "file", "light_tunnel"}


def converted(value: Any, key: str = "") -> Any:
    """Convert texts such as "3" or "true" to values, because nested values from ``--config`` arrive as text."""
    if isinstance(value, dict):
        return {name: converted(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [converted(item, key) for item in value]
    if isinstance(value, str) and key not in _TEXT_KEYS:
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                pass
        return {"true": True, "false": False, "null": None}.get(value.lower(), value)
    return value


def check(config: Json, schema: Path) -> None:
    standard = jsonschema.Draft202012Validator
    strict = standard.TYPE_CHECKER.redefine_many(
        {
            "integer": lambda _, value: type(value) is int,
            "number": lambda _, value: type(value) in (int, float) and math.isfinite(value),
        }
    )
    validator = jsonschema.validators.extend(standard, type_checker=strict)
    for error in validator(yaml.safe_load(schema.read_text())).iter_errors(config):
        where = ".".join(map(str, error.absolute_path)) or "the top level"
        if error.validator == "additionalProperties":
            for key in error.instance:
                one_of(f"key in {where}:", key, error.schema["properties"])
        raise ValueError(f"{where}: {error.message}")
