"""The one-time code that sets the page's password. Only who can read the settings can get one."""

import re
import secrets
from pathlib import Path

from adapters.setup.file import PRIVATE, SettingsFile, write_whole

_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that looks like another
_LENGTH = 8


class OneTimeCode:
    def __init__(self, file: SettingsFile) -> None:
        self._path: Path = file.beside("code")

    def issue(self) -> str:
        """It replaces the one before."""
        code = "".join(secrets.choice(_LETTERS) for _ in range(_LENGTH))
        write_whole(self._path, code.encode(), PRIVATE)
        return f"{code[:4]}-{code[4:]}"

    @property
    def waiting(self) -> bytes | None:
        try:
            code = plain(self._path.read_text("ascii"))
        except (OSError, ValueError):
            return None
        return code if len(code) >= _LENGTH else None

    def spend(self) -> None:
        self._path.unlink(missing_ok=True)


def plain(typed: str) -> bytes:
    """However it was typed: in small letters, with spaces, or without its dash."""
    return re.sub("[^A-Z0-9]", "", typed.upper()).encode()
