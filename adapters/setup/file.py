"""`ems.toml` on the disk: read whole, and replaced at once, only if nobody else has changed it."""

import copy
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.settings.reading import Tables, parse_tables, settings_from
from ems.model.text import decode

MAX_BYTES = 1024 * 1024
PRIVATE = 0o600

log = logging.getLogger(__name__)


class Conflict(InputError):
    """The file is no longer the one that a change was made for."""


@dataclass(frozen=True, slots=True)
class Revision:
    raw: bytes = b""
    version: str = ""  # empty while there is no file

    @property
    def text(self) -> str:
        if len(self.raw) > MAX_BYTES:
            raise InputError("the file is over the 1 MiB limit")
        return decode(self.raw)

    @property
    def tables(self) -> Tables:
        return parse_tables(self.text)


@dataclass(frozen=True)
class SettingsFile:
    path: Path
    complete: Callable[[Tables], None] | None = None  # adds what an app's host knows
    keeps_copy: bool = False  # of the last settings that worked, to go back to

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def working_copy(self) -> "SettingsFile":
        return SettingsFile(self.path.with_name(f"{self.path.name}.working"), self.complete)

    @property
    def writable(self) -> bool:
        real = self.path.resolve()
        return all(os.access(path, os.W_OK) for path in (real, real.parent) if path.exists())

    def beside(self, name: str) -> Path:
        """Such as `ems.mqtt-password`."""
        return self.path.with_name(f"{self.path.stem}.{name}")

    def read(self) -> Revision:
        try:
            with self.path.open("rb") as file:
                raw, stat = file.read(MAX_BYTES + 1), os.fstat(file.fileno())
        except FileNotFoundError:
            return Revision()
        except OSError as error:
            raise self._unreadable(error.strerror) from None
        # Salted, or a page could test guesses at a password in the file against its version.
        salt = f"{stat.st_ino} {stat.st_mtime_ns}".encode()
        return Revision(raw, hashlib.sha256(salt + raw).hexdigest()[:16])

    def load(self) -> Settings:
        if not (revision := self.read()).version:
            raise self._unreadable("No such file or directory")
        try:
            settings = self.settings(revision.tables)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if self.keeps_copy:
            self._keep_copy(revision)
        return settings

    def settings(self, tables: Tables) -> Settings:
        """What these tables would mean in this file. Raises `InputError`."""
        if self.complete:
            self.complete(tables := copy.deepcopy(tables))
        return settings_from(tables, self.folder)

    def replace(self, old: Revision, raw: bytes) -> Revision:
        def unchanged() -> None:
            if self.read().version != old.version:
                raise Conflict(f"{self.path} was changed meanwhile, so nothing was written")

        real = self.path.resolve()  # a link stays a link
        write_whole(real, raw, real.stat().st_mode & 0o777 if real.exists() else 0o644, unchanged)
        return self.read()

    def go_back(self, broken: Revision) -> None:
        """To the working copy. What was in the file is kept beside it."""
        working = self.working_copy.read()
        if not working.version:
            raise InputError("there are no earlier settings to go back to")
        if broken.version:
            aside = unused(self.path.with_name(f"{self.path.name}.broken"))
            write_whole(aside, broken.raw, PRIVATE)
        self.replace(broken, working.raw)
        if not broken.version:
            self.path.chmod(PRIVATE)  # it may hold secrets, and its old mode is not known

    def _keep_copy(self, revision: Revision) -> None:
        try:
            if self.working_copy.read().raw != revision.raw:
                write_whole(self.working_copy.path, revision.raw, PRIVATE)
        except (InputError, OSError) as error:
            log.debug("no copy of the settings is kept: %s", error)

    def _unreadable(self, cause: str | None) -> InputError:
        return InputError(
            f"cannot read {self.path}: {cause}. Run `ems init`, or name the file with --config"
        )


def unused(path: Path) -> Path:
    """This path, or the first of `PATH-2`, `PATH-3`, ... that is free."""
    names = (path.with_name(f"{path.name}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def write_whole(
    path: Path, raw: bytes, mode: int, check: Callable[[], None] = lambda: None
) -> None:
    """All or nothing, even in a power cut. `check` may still raise at the last moment."""
    path.parent.mkdir(parents=True, exist_ok=True)
    owner = (path if path.exists() else path.parent).stat()
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(raw)
            file.flush()
            with suppress(OSError):  # what root writes, the service must be able to read
                os.fchown(handle, owner.st_uid, owner.st_gid)
            os.fchmod(handle, mode)
            os.fsync(handle)
        check()
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
