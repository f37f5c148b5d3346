"""What a page may see of the settings, and what it may change.

Which keys hold a secret or name a file is read from their types, so a new one is covered at once.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, SecretStr

from adapters.setup.editing import Key
from adapters.setup.refusal import Refusal
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.settings.reading import Tables
from ems.model.settings.web import MAX_PASSWORD

HIDDEN = {"hidden": True}  # stands for a value that is set
MIN_PASSWORD = 8
BROKER: Key = ("mqtt", "url")  # a secret only for the login that it may hold
PASSWORD: Key = ("web", "password")

_BY_HAND: tuple[Key, ...] = (
    ("web",),
    ("home", "clock"),
    ("prices", "fallback"),
    ("ocpp", "tags"),
)
_REMOVABLE_ONLY: tuple[Key, ...] = (("prices", "url"), ("solar_forecast", "url"))
_ADDRESS = ("url", "source")  # these say where a table's secrets are sent


def is_secret(key: Key) -> bool:
    return any(_mentions(kind, SecretStr) for kind in _types_at(key))


def names_a_file(key: Key) -> bool:
    return any(_mentions(kind, Path) for kind in _types_at(key))


def shown(tables: Tables, settings: Settings) -> Tables:
    """The tables of a valid file, with no secret and no path in them."""

    def show(value: Any, key: Key) -> Any:
        if key == BROKER:
            return settings.mqtt.address
        if is_secret(key) or names_a_file(key) or key in (*_BY_HAND, *_REMOVABLE_ONLY):
            return HIDDEN
        if isinstance(value, dict):
            return {name: show(each, (*key, name)) for name, each in value.items()}
        return [show(each, key) for each in value] if isinstance(value, list) else value

    return {name: show(table, (name,)) for name, table in tables.items() if name != "web"}


def check(tables: Tables, patch: Tables) -> None:
    """Raises unless a page may make this change. Nothing has read the patch before this."""
    for key, value in _entries(patch):
        if key == PASSWORD:
            check_password(value)
        elif not _is_allowed(key, value):
            raise Refusal(Reason("setup.refused.by_hand", key=".".join(key)[:100]))
    _refuse_to_send_secrets_elsewhere(tables, patch, ())


def check_password(password: object) -> str:
    if (
        not isinstance(password, str)
        or not MIN_PASSWORD <= len(password) <= MAX_PASSWORD
        or not password.isprintable()
        or password != password.strip()
    ):
        raise Refusal(Reason("setup.refused.password", least=MIN_PASSWORD))
    return password


def _is_allowed(key: Key, value: object) -> bool:
    if key == PASSWORD[:1]:
        return isinstance(value, dict)
    if key == ("home",) and not isinstance(value, dict):
        return False  # with it would go the database's name
    if any(key[: len(stem)] == stem for stem in _BY_HAND):
        return False
    if value is None:
        return key != ("home", "database")
    if is_secret(key):
        return isinstance(value, str)  # never { env = ... } or { file = ... }
    return not names_a_file(key) and key not in _REMOVABLE_ONLY


def _refuse_to_send_secrets_elsewhere(tables: Tables, patch: Tables, at: Key) -> None:
    """A table that gets a new address keeps no secret that was given for the old one."""
    moves = any(name in patch and patch[name] != tables.get(name) for name in _ADDRESS)
    for name, stored in tables.items():
        if moves and name not in patch and is_secret((*at, name)):
            raise Refusal(Reason("setup.refused.secret_again", key=".".join((*at, name))))
        if isinstance(stored, dict) and isinstance(patch.get(name), dict):
            _refuse_to_send_secrets_elsewhere(stored, patch[name], (*at, name))


def _entries(value: Any, at: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every key at every depth, outermost first. A list's items go by the list's key."""
    if isinstance(value, dict):
        for name, each in value.items():
            yield (*at, name), each
            yield from _entries(each, (*at, name))
    elif isinstance(value, list):
        for each in value:
            yield from _entries(each, at)


def _types_at(key: Key) -> list[Any]:
    kinds: list[Any] = [Settings]
    for name in key:
        kinds = [member for kind in kinds for member in _members(kind, name)]
    return kinds


def _members(kind: Any, name: str) -> Iterator[Any]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        if not kind.__pydantic_complete__:  # or a table that holds its own kind stays a name
            kind.model_rebuild()
        if name in kind.model_fields:
            yield kind.model_fields[name].annotation
    elif get_origin(kind) is dict:
        yield get_args(kind)[1]
    else:
        for argument in get_args(kind):
            yield from _members(argument, name)


def _mentions(kind: Any, wanted: type) -> bool:
    return kind is wanted or any(_mentions(argument, wanted) for argument in get_args(kind))
