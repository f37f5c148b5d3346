"""What the tables of the daemon's servers have in common."""

import re
from ipaddress import ip_address
from typing import ClassVar

from pydantic import field_validator

from ems.model.errors import InputError, quoted
from ems.model.settings.base import Section


def split_address(listen: str, example: str = "127.0.0.1:8080") -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[([^]]+)\]|([^:]+)):([0-9]{1,5})", listen.strip())
    if found and 0 < int(found[3]) < 65536:
        host = found[1] or found[2]
        try:
            return str(ip_address("127.0.0.1" if host == "localhost" else host)), int(found[3])
        except ValueError:
            pass
    raise InputError(f'{quoted(listen)} is not an IP address and a port: write it like "{example}"')


class Listening(Section):
    example: ClassVar[str] = "127.0.0.1:8080"  # of `listen`, for an error
    listen: str

    @property
    def address(self) -> tuple[str, int]:
        return split_address(self.listen)

    @property
    def loopback(self) -> bool:
        return ip_address(self.address[0]).is_loopback

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_address(listen, cls.example)
        return listen
