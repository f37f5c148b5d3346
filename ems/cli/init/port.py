"""A port for the web page that no other program wants."""

import socket
import tomllib
from pathlib import Path

from ems.model.text import decode

USUAL = 8080  # Zigbee2MQTT's too
SPARE = range(8280, 8380)


def web_address(config: Path, *, zigbee: bool) -> str | None:
    """What `listen` should be, or None for the default. A file that is replaced keeps its port."""
    if config.is_file():
        return _on_loopback(_stored_port(config))
    if _is_free(USUAL) and not zigbee:
        return None
    return _on_loopback(next(filter(_is_free, SPARE), None))


def _on_loopback(port: int | None) -> str | None:
    return f"127.0.0.1:{port}" if port else None


def _stored_port(config: Path) -> int | None:
    try:
        port = int(tomllib.loads(decode(config.read_bytes()))["web"]["listen"].rpartition(":")[2])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return port if 0 < port < 65536 else None


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
