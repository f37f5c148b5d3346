"""How `ems reload` and `ems check` reach the daemon, with no broker, page or password.

The socket is one of Linux's abstract ones. It is named after the settings file, so it is found
even while that file cannot be read, and it needs no folder that may be written.
"""

import asyncio
import hashlib
import json
import logging
import os
import socket
import struct
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

from ems.daemon.ports import Hub
from ems.model.effects import Effect
from ems.model.errors import InputError

log = logging.getLogger(__name__)

PATIENCE = 60.0  # seconds


class Answer(TypedDict):
    outdated: NotRequired[bool]  # a reload would change something
    restart: NotRequired[list[str]]  # the keys that only a restart changes
    error: NotRequired[str]
    bad_input: NotRequired[bool]


def address(config: Path) -> str:
    """By the folder's inode, since two containers may well use the same path."""
    folder = config.absolute().parent.stat()
    identity = f"{folder.st_dev}/{folder.st_ino}/".encode() + os.fsencode(config.name)
    return f"\0ems-{hashlib.sha256(identity).hexdigest()[:32]}"


def ask(config: Path, question: Literal["reload", "compare"]) -> Answer | None:
    """None if no daemon runs with this file."""
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(PATIENCE)
        try:
            link.connect(address(config))
        except (ConnectionRefusedError, FileNotFoundError):
            return None
        try:
            link.sendall(f"{question}\n".encode())
            with link.makefile("rb") as stream:
                answer: Answer = json.loads(stream.readline())
        except (OSError, ValueError):
            raise OSError("the daemon did not answer: see its log") from None
    return answer


class ControlSocket:
    def __init__(self, hub: Hub, config: Path) -> None:
        self._hub, self._address = hub, address(config)

    def handle(self, effect: Effect) -> None:
        """It only answers."""

    async def run(self) -> None:
        try:
            server = await asyncio.start_unix_server(self._serve, self._address, limit=100)
        except OSError as error:
            log.warning("`ems reload` cannot reach this daemon, but SIGHUP does: %s", error)
            return
        with closing(server):
            await asyncio.Future()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        _, user, _ = struct.unpack("iII", peer)
        with closing(writer), suppress(OSError, ValueError, asyncio.CancelledError):
            async with asyncio.timeout(PATIENCE):
                question = (await reader.readline()).strip()
            writer.write(json.dumps(await self._answer(question, user)).encode() + b"\n")

    async def _answer(self, question: bytes, user: int) -> Answer:
        if user not in (0, os.geteuid()):
            return {"error": "only the daemon's own user or root may ask it: try sudo"}
        try:
            if question == b"reload":
                return {"restart": await self._hub.reload()}
            outdated, restart = await self._hub.compare_settings()
        except (InputError, OSError) as error:
            return {"error": str(error), "bad_input": isinstance(error, InputError)}
        return {"outdated": outdated, "restart": restart}
