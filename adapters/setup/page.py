"""Where the page is, even while the rest of the settings cannot be used."""

import fcntl
import secrets
import socket
import struct
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

from adapters.setup.file import SettingsFile
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.settings.web import Web

_DEFAULT_ROUTE = "00000000"
_SIOCGIFADDR = 0x8915


def page_settings(file: SettingsFile, listen: str) -> Settings:
    """Only `web` counts: the file's own, or the last that worked, or else one at `listen`."""

    def only(web: object) -> Settings:
        return file.settings({"home": {"timezone": "UTC"}, "web": web})

    with suppress(InputError, KeyError):
        return only(file.read().tables["web"])
    with suppress(InputError):
        if (working := file.working_copy.read()).version:
            return only(working.tables.get("web", {}))
    with suppress(InputError):
        return only({"listen": listen})
    return only({"listen": listen, "password": secrets.token_urlsafe()})  # until a code sets one


def addresses(web: Web) -> list[str]:
    """What to type into a phone, the surest first."""
    host, port = web.address
    if not ip_address(host).is_unspecified:
        return [web.url]
    names = [*own_addresses()[:2], f"{socket.gethostname().partition('.')[0].lower()}.local"]
    return [f"http://{name}:{port}{web.prefix}/" for name in names]


def own_addresses(routes: Path = Path("/proc/net/route")) -> list[str]:
    """This machine's IPv4 address on each interface that has a default route."""
    found = []
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as unbound:
        rows = [line.split() for line in routes.read_text().splitlines()[1:]]
        for name in dict.fromkeys(row[0] for row in rows if row[1] == _DEFAULT_ROUTE):
            with suppress(OSError):
                answer = fcntl.ioctl(unbound, _SIOCGIFADDR, struct.pack("40s", name.encode()))
                found.append(socket.inet_ntoa(answer[20:24]))
    return found
