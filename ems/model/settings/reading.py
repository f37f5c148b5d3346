"""Reads the text of `ems.toml`, and says what is wrong with it in a user's words."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings import Settings

Tables = dict[str, Any]

# What a line that is not TOML may hold, and the fix. The first that fits is told.
_SLIPS = {
    r"^\s*(?:```|~~~)": "this marks an example in a manual, so remove it",
    "[“”„\u2018’]": 'use plain quotes ("), not curly ones',
    "[\xa0\u202f\u200b]": "use plain spaces, not no-break ones",
    r"=\s*[-+]?\d+,\d": "write a number with a decimal point, as in 3.7",
    r"=\s*[-+]?\.\d": "write a zero before the point, as in 0.5",
    r"\\": "a path with backslashes needs single quotes",
    r"=\s*(?:True|False|TRUE|FALSE|yes|no)\s*(?:$|[,}#])": "write true or false, in small letters",
    r"=\s*[-+]?[\d.]+ ?(?:%|€|k?Wh?\b|ct\b)": "write the number without its unit",
    r"=\s*(?:#|$)": "the value is missing",
    r'^[^"#]*(?:"[^"]*"[^"#]*)*"[^"]*$': "a quote is not closed",
    r"^\s*[\w-]+\s*:": "write key = value, with = in place of the colon",
    r"^\s*\[[^=]*$": 'a heading looks like [devices.washer], or [devices."my washer"]',
    r"^\s*[^\s=#\]}{][^=]*$": "a remark needs # before it",
    r"""=\s*(?![-+]?[\d.]+\s*(?:$|[,}#])|true|false)[^\s"'\[{]""": 'text needs quotes, as in "2h"',
}
_MAY_BE_SECRET = re.compile(r"pass|pw|token|secret|key|auth|hook|url|://|@|ntfy|[\w-]{24}", re.I)
_EXAMPLES = {
    "home": 'a [home] table with timezone = "Europe/Berlin"',
    "timezone": 'timezone = "Europe/Berlin"',
    "kind": 'appliance = "dishwasher", or kind = "cycle" or "flexible"',
    "plug": 'plug = { kind = "tasmota", topic = "kitchen" }',
}


def parse_settings(text: str, folder: Path) -> Settings:
    """Settings from TOML text, with paths relative to `folder`."""
    return settings_from(parse_tables(text), folder)


def parse_tables(text: str) -> Tables:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the file is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}. {_slip(text, str(error))}") from None


def settings_from(tables: Tables, folder: Path) -> Settings:
    try:
        return Settings.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key is also a missing one: say the cause first.
        errors = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError("\n  ".join(_explain(e, tables) for e in errors[:10])) from None


def _slip(text: str, error: str) -> str:
    """The line at fault, unless it may hold a secret, and what is wrong with it."""
    found = re.search(r"at line (\d+)", error)
    line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().split("\n")[-1])[:300]
    fixes = (fix for slip, fix in _SLIPS.items() if re.search(slip, line))
    fix = next(fixes, "a quote, comma or bracket is missing, here or just above")
    if re.search("overwrite|twice|Duplicate", error):
        fix = "this is in the file twice, so remove one"
    plain = re.match(r"\s*(?:[\w.-]+\s*[=:]\s|[\w.-]+=\S|[\[{`~])", line)  # not a value on its own
    if not plain or _MAY_BE_SECRET.search(line):
        return f"Check that line: {fix}"
    return f"Check {quoted(line.strip(), 120)}: {fix}"


def _explain(error: ErrorDetails, tables: dict[str, Any]) -> str:
    location, context = error["loc"], error.get("ctx", {})
    last = str(location[-1]) if location else ""
    match error["type"]:
        case "extra_forbidden":
            problem = f"unknown key; {did_you_mean(last, _keys_at(location[:-1]))}"
        case "missing":
            problem = f"is missing: add {_EXAMPLES.get(last, f'{last} = ...')}"
        case "union_tag_invalid":
            choices = [tag.strip("' ") for tag in context["expected_tags"].split(",")]
            key = context["discriminator"].strip("'")
            tag = f"{key} {context['tag'][:60]!r}"
            problem = f"{tag} is not known: {did_you_mean(context['tag'], choices)}"
        case "union_tag_not_found":
            problem = f"the key {context['discriminator']} is missing: add it"
        case "float_type" | "int_type" if isinstance(error["input"], str):
            problem = "should be a number: write it without quotes or a unit"
        case "model_type" | "dict_type" | "model_attributes_type":
            problem = "should be a table of keys and values"
        case _:
            problem = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return ": ".join(filter(None, (_as_written(location, tables), problem)))


def _as_written(location: tuple[int | str, ...], table: Any) -> str:
    """The dotted key, without the names that pydantic adds for a union's members."""
    parts = []
    for depth, part in enumerate(location, 1):
        if isinstance(table, list) and isinstance(part, int):
            table, part = table[part], part + 1
        elif isinstance(table, dict) and part in table:
            table = table[part]
        elif depth < len(location) or (isinstance(table, dict) and part in table.values()):
            continue
        parts.append(str(part))
    return ".".join(parts)


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    models: list[type[BaseModel]] = [Settings]
    for part in map(str, location):
        fields = [model.model_fields[part] for model in models if part in model.model_fields]
        inner = [model for field in fields for model in models_in(field.annotation)]
        tagged = [
            model
            for model in models
            if any(part in get_args(field.annotation) for field in model.model_fields.values())
        ]
        models = inner or tagged or models
    return sorted({key for model in models for key in model.model_fields})


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
