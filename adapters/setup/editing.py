"""Changes the text of `ems.toml` as a careful person would: every comment and line stays in place.

A change is a patch as in RFC 7386: tables are merged, and `None` removes a key.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

from adapters.setup.refusal import Refusal
from ems.model.reasons import Reason
from ems.model.settings.reading import Tables

Key = tuple[str, ...]

_FAMILIES = ("devices", "clusters")  # each of their members has a heading of its own
_COMMENT = re.compile(r"""(?:[^#"']|"(?:[^"\\]|\\.)*"|'[^']*')*(#.*)""")


def merged(tables: Tables, patch: Tables) -> Tables:
    result = dict(tables)
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            result[key] = merged(old if isinstance(old := result.get(key), dict) else {}, value)
        else:
            result[key] = value
    return result


def nested(key: Key, value: Any) -> Any:
    """The patch that sets one key."""
    return {key[0]: nested(key[1:], value)} if key else value


def edited(text: str, patch: Tables) -> str:
    """Each step is read back, so a layout that cannot be edited is refused and never spoilt."""
    text += "\n" if text and not text.endswith("\n") else ""
    for key, value in _steps(tomllib.loads(text), patch):
        text = _with(text, key, value)
    return text


def toml(value: object) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{key_name(key)} = {toml(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, str):  # bytes from a terminal in another encoding are not text
        value = value.encode(errors="replace").decode()
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def key_name(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else toml(key)


def _steps(tables: Tables, patch: Tables, at: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in patch.items():
        old = tables.get(name, {} if not at and name in _FAMILIES else None)
        if isinstance(value, dict) and isinstance(old, dict):
            yield from _steps(old, value, (*at, name))
        elif value != old or isinstance(value, bool) != isinstance(old, bool):
            yield (*at, name), merged({}, value) if isinstance(value, dict) else value


def _with(text: str, key: Key, value: Any) -> str:
    wanted = _without_empty_tables(merged(tomllib.loads(text), nested(key, value)))
    for attempt in (_append_table, _set_key):
        with suppress(ValueError, KeyError):  # the errors of both TOML libraries
            result = attempt(text, key, value)
            if _without_empty_tables(tomllib.loads(result)) == wanted:
                return result
    raise Refusal(Reason("setup.refused.layout", key=".".join(key)))


def _without_empty_tables(tables: Tables) -> Tables:
    inner = {k: _without_empty_tables(v) if isinstance(v, dict) else v for k, v in tables.items()}
    return {key: value for key, value in inner.items() if value != {}}


def _append_table(text: str, key: Key, value: Any) -> str:
    heading_depth = 2 if key[0] in _FAMILIES else 1
    if not isinstance(value, dict) or len(key) != heading_depth:
        return text
    lines = [f"[{'.'.join(map(key_name, key))}]"]
    lines += [f"{key_name(name)} = {toml(each)}" for name, each in value.items()]
    return "\n".join((*([text.rstrip("\n"), ""] if text else []), *lines, ""))


def _set_key(text: str, key: Key, value: Any) -> str:
    import tomlkit  # the daemon carries it only once something is changed
    from tomlkit.items import InlineTable

    document = tomlkit.parse(text)
    table: Any = document
    for depth, name in enumerate(key[:-1], 1):
        if isinstance(table[name], InlineTable):  # written anew, or its spacing would suffer
            key, value = key[:depth], merged(table[name].unwrap(), nested(key[depth:], value))
            break
        table = table[name]
    if value is None:
        del table[key[-1]]
    else:
        table[key[-1]] = tomlkit.value(toml(value))
    return _tidied(text.split("\n"), tomlkit.dumps(document).split("\n"))


def _tidied(old: list[str], new: list[str]) -> str:
    """tomlkit counts the comments above a heading to the table before it.

    So they would go with that table, and its new keys would land below them.
    """
    lines: list[str] = []
    for change, a, b, c, d in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if change == "insert":
            end = len(lines)
            while end and lines[end - 1].lstrip()[:1] in ("", "#"):
                end -= 1
            lines[end:end] = filter(None, new[c:d])
            continue
        if change != "equal":
            lines += _lost_comments(old[a:b], new[c:d], after_gap=not lines or not lines[-1])
        lines += new[c:d]
    return "\n".join(lines).rstrip("\n") + "\n"


def _lost_comments(old: list[str], new: list[str], *, after_gap: bool) -> Iterator[str]:
    kept = {found[1] for line in new if (found := _COMMENT.match(line))}
    for line in old:
        if (found := _COMMENT.match(line)) and found[1] not in kept:
            yield found[1]
            after_gap = False
        elif not line and not after_gap:
            yield line
            after_gap = True
