"""`[notify]`."""

import re
from datetime import time
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, SecretStr, field_validator, model_validator

from ems.model.errors import InputError
from ems.model.settings.base import Hours, Secret, Section, TimeOfDay
from ems.model.time import DailySpan


def _address(url: str) -> str:
    """The error never repeats the address: an ntfy topic or a webhook's path is its password."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or " " in url or len(url) > 2000:
        raise InputError("this is not a web address: write it in full, from http:// or https://")
    return url


class Notify(Section):
    kind: Literal["ntfy", "webhook"] = "ntfy"
    url: Secret
    token: Secret | None = None
    page: Annotated[str, AfterValidator(_address)] | None = None  # the web page, from a phone
    rate_at: TimeOfDay | None = time(20)
    faults: bool = True
    quiet: Hours | None = DailySpan(time(22), time(7))  # faults come without a sound

    @field_validator("rate_at", "quiet", mode="before")
    @classmethod
    def _false_is_off(cls, value: Any) -> Any:
        return None if value is False or value == "none" else value

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: SecretStr) -> SecretStr:
        _address(url.get_secret_value())
        return url

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]{1,2000}", token.get_secret_value()):
            raise InputError("a token is plain letters, digits and marks, with no spaces")
        return token

    @model_validator(mode="after")
    def _names_a_topic(self) -> Self:
        path = urlsplit(self.url.get_secret_value()).path
        if self.kind == "ntfy" and not re.search(r"/[A-Za-z0-9_-]{1,56}/?$", path):
            raise InputError(
                "url must end in an ntfy topic of up to 56 letters, digits, - or _: "
                'add one, or set kind = "webhook"'
            )
        return self
