"""`[ocpp]`."""

from pydantic import SecretStr, field_validator

from ems.model.errors import InputError
from ems.model.settings.base import Secret
from ems.model.settings.listening import Listening


class Ocpp(Listening):
    example = "0.0.0.0:8887"
    listen: str = "127.0.0.1:8887"
    password: Secret | None = None  # for HTTP Basic authentication, with the box's id as the user
    tags: tuple[str, ...] | None = None  # the only RFID cards that may start a charge

    @field_validator("password")
    @classmethod
    def _is_not_empty(cls, password: SecretStr | None) -> SecretStr | None:
        if password is not None and not password.get_secret_value():
            raise InputError("it is empty: write one, or leave the key out")
        return password
