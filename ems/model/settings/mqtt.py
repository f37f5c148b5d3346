"""`[mqtt]`."""

from pathlib import Path
from typing import Self
from urllib.parse import SplitResult, unquote, urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from ems.model.errors import InputError
from ems.model.settings.base import FilePath, Secret, Section, Topic

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Mqtt(Section):
    url: Secret = SecretStr("mqtt://127.0.0.1:1883")  # it may hold a password: show `address`
    prefix: Topic = "ems"
    username: str | None = Field(default=None, min_length=1, max_length=1000)
    password: Secret | None = None
    client_id: Topic | None = None  # default: made from the prefix
    ca_file: FilePath | None = None  # default: the system's authorities
    cert_file: FilePath | None = None
    key_file: FilePath | None = None  # default: inside `cert_file`

    @property
    def tls(self) -> bool:
        return self._parts.scheme == "mqtts"

    @property
    def host(self) -> str:
        return self._parts.hostname or ""

    @property
    def port(self) -> int:
        return self._parts.port or _PORTS[self._parts.scheme]

    @property
    def address(self) -> str:
        """The URL without its login, safe to show."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self._parts.scheme}://{host}:{self.port}"

    @property
    def login(self) -> tuple[str | None, str | None]:
        """The user name and the password: the keys win over the URL."""
        name, word = (
            part and unquote(part) for part in (self._parts.username, self._parts.password)
        )
        return (
            self.username or name or None,
            self.password.get_secret_value() if self.password else word or None,
        )

    @property
    def _parts(self) -> SplitResult:
        return urlsplit(self.url.get_secret_value().strip())

    @field_validator("url")
    @classmethod
    def _names_a_broker(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(url.get_secret_value().strip())
            host = (parts.hostname or "").encode("idna").decode()
            named = host and host.isprintable() and " " not in host and parts.port != 0
            rest = parts.path.strip("/") or parts.query or parts.fragment
            if parts.scheme in _PORTS and named and not rest:
                return url
        except ValueError:
            pass  # its text may quote the password
        raise InputError(
            'write it like "mqtt://192.168.1.10:1883", or with mqtts:// for TLS. '
            "A password with / ? # [ or ] in it belongs in the key `password`"
        )

    @field_validator("prefix")
    @classmethod
    def _is_a_plain_stem(cls, prefix: str) -> str:
        if prefix.startswith("$") or prefix.endswith("/"):
            raise InputError('write it like "ems" or "home/ems", with no $ first and no / last')
        return prefix

    @field_validator("ca_file", "cert_file", "key_file")
    @classmethod
    def _exists(cls, path: Path | None) -> Path | None:
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        return path

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        username, password = self.login
        if password and not username:
            raise InputError('a password needs a user: add username = "..."')
        if (self.ca_file or self.cert_file) and not self.tls:
            raise InputError("certificates are only used with TLS: begin the url with mqtts://")
        if self.key_file and not self.cert_file:
            raise InputError('key_file needs its certificate: add cert_file = "..."')
        return self
