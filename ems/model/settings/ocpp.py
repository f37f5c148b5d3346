"""`[ocpp]`."""

from ipaddress import ip_address

from pydantic import SecretStr, field_validator

from ems.model.errors import InputError
from ems.model.settings.base import Secret, Section
from ems.model.settings.web import split_address


class Ocpp(Section):
    listen: str = "127.0.0.1:8887"
    password: Secret | None = None  # for HTTP Basic authentication, with the box's id as the user
    tags: tuple[str, ...] | None = None  # the only RFID cards that may start a charge

    @property
    def address(self) -> tuple[str, int]:
        return split_address(self.listen)

    @property
    def loopback(self) -> bool:
        return ip_address(self.address[0]).is_loopback

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_address(listen, example="0.0.0.0:8887")
        return listen

    @field_validator("password")
    @classmethod
    def _is_not_empty(cls, password: SecretStr | None) -> SecretStr | None:
        if password is not None and not password.get_secret_value():
            raise InputError("it is empty: write one, or leave the key out")
        return password
