"""One change to `ems.toml`: checked, written with its secrets apart, and undone if need be."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from adapters.setup.editing import Key, edited, merged
from adapters.setup.file import PRIVATE, Conflict, Revision, SettingsFile, unused, write_whole
from adapters.setup.policy import BROKER, is_secret
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.settings.reading import Tables

HEADING = "# Settings of ems. Change them on its page, or here and then run `ems reload`.\n"


@dataclass(frozen=True)
class SettingsChange:
    file: SettingsFile
    old: Revision
    patch: Tables
    start_from: str | None = None  # a text to take the old one's place

    @cached_property
    def settings(self) -> Settings:
        """As they would be. Raises `InputError`, in the words that any mistake in the file gets."""
        return self.file.settings(merged(self._base.tables, self.patch))

    def write(self) -> "Written":
        """Raises `InputError` or `OSError`, and then leaves nothing behind."""
        _ = self.settings
        secrets: dict[Path, str] = {}
        text = edited(self._base.text or HEADING, self._set_apart(self.patch, (), secrets))
        raw = text.replace("\n", "\r\n" if b"\r" in self.old.raw else "\n").encode()
        try:
            for path, secret in secrets.items():
                write_whole(path, f"{secret}\n".encode(), PRIVATE)
            new = self.file.replace(self.old, raw)
        except (InputError, OSError):
            _delete(secrets)
            raise
        return Written(self.file, self.old, new, [*secrets], [*self._old_secrets(text)])

    @property
    def _base(self) -> Revision:
        return self.old if self.start_from is None else Revision(self.start_from.encode())

    def _set_apart(self, value: Any, key: Key, secrets: dict[Path, str]) -> Any:
        """So that `ems.toml` can be shown to anyone.

        Each gets a new file: until the settings are replaced, the old address has the old secret.
        """
        if isinstance(value, dict):
            return {k: self._set_apart(each, (*key, k), secrets) for k, each in value.items()}
        if isinstance(value, str) and is_secret(key) and (key != BROKER or "@" in value):
            secrets[path := unused(self._secret_file(key))] = value
            return {"file": path.name}
        return value

    def _secret_file(self, key: Key) -> Path:
        """Such as `ems.mqtt-password` or `ems.price-token`."""
        return self.file.beside("-".join(key).replace("prices", "price"))

    def _old_secrets(self, text: str) -> Iterator[Path]:
        """The files of our own making that the new text no longer names."""
        for title, table in self._base.tables.items():
            for name, value in table.items() if isinstance(table, dict) else ():
                if isinstance(value, dict) and is_secret((title, name)):
                    own, named = self._secret_file((title, name)), str(value.get("file"))
                    if named.rstrip("-0123456789") == own.name and f'{named}"' not in text:
                        yield own.with_name(named)


@dataclass(frozen=True, slots=True)
class Written:
    """A change on the disk, to be kept or undone."""

    file: SettingsFile
    old: Revision
    new: Revision
    new_secrets: list[Path]
    old_secrets: list[Path]

    def keep(self) -> None:
        _delete(self.old_secrets)

    def undo(self) -> None:
        with suppress(Conflict):  # an edit by hand since then stays, with all that it needs
            self.file.replace(self.new, self.old.raw)
            _delete(self.new_secrets if self.old.version else [self.file.path, *self.new_secrets])


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
