"""`[web]`."""

import re
from ipaddress import ip_address
from typing import Self

from pydantic import SecretStr, field_validator, model_validator

from ems.model.errors import InputError, quoted
from ems.model.settings.base import Secret
from ems.model.settings.listening import Listening

MAX_PASSWORD = 200


class Web(Listening):
    enabled: bool = True
    listen: str = "127.0.0.1:8080"
    password: Secret | None = None
    hosts: tuple[str, ...] = ()  # names for the page, besides this machine's own
    prefix: str = ""  # a path under which a proxy passes requests on
    trusted_proxy: str | None = None  # it has logged its users in, as Home Assistant's ingress has

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the page."""
        host, port = self.address
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.prefix}/"

    @field_validator("password")
    @classmethod
    def _can_be_typed(cls, password: SecretStr | None) -> SecretStr | None:
        text = password and password.get_secret_value()
        if password is not None and not (text and len(text) <= MAX_PASSWORD and text.isprintable()):
            raise InputError(f"it must be 1 to {MAX_PASSWORD} printable characters")
        return password

    @field_validator("hosts", mode="before")
    @classmethod
    def _may_be_one(cls, hosts: object) -> object:
        return [hosts] if isinstance(hosts, str) else hosts

    @field_validator("hosts")
    @classmethod
    def _are_names(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        for host in hosts:
            if not re.fullmatch(r"[\w.-]{1,253}|\[[0-9a-fA-F:]+\]", host, re.ASCII):
                raise InputError(
                    f'{quoted(host)} is not a host name: write it like "ems.example.org", '
                    "with no http://, port or *"
                )
        return tuple(host.lower().rstrip(".") for host in hosts)

    @field_validator("prefix")
    @classmethod
    def _is_a_path(cls, prefix: str) -> str:
        parts = [part for part in prefix.split("/") if part]
        if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
            raise InputError(f'{quoted(prefix)} is not a plain path: write it like "/ems"')
        return "".join(f"/{part}" for part in parts)

    @field_validator("trusted_proxy")
    @classmethod
    def _is_one_address(cls, proxy: str | None) -> str | None:
        try:
            return None if proxy is None else str(ip_address(proxy))
        except ValueError:
            raise InputError(
                f'{quoted(proxy)} is not one IP address: write it like "172.30.32.2"'
            ) from None

    @model_validator(mode="after")
    def _is_not_open_to_all(self) -> Self:
        if self.enabled and not (self.loopback or self.password or self.trusted_proxy):
            raise InputError(
                f"listen = {quoted(self.listen)} lets other machines switch your appliances: "
                'add password = "...", or listen on "127.0.0.1:8080"'
            )
        return self
