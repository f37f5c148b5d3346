"""How the command line reaches the daemon with no broker, page or password.

A question is one line: `reload`, `compare`, `status`, `command KIND JSON` or `events`. Each reply
is a line of JSON.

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
from typing import Any, NotRequired, TypedDict

from pydantic_core import to_jsonable_python

from adapters.payloads import home_summary, notice_json
from ems.daemon.ports import Hub
from ems.model import messages
from ems.model.effects import Effect, Notice
from ems.model.errors import InputError

log = logging.getLogger(__name__)

TIMEOUT = 60.0  # seconds
MAX_QUESTION = 16 * 1024  # bytes
MAX_UNREAD = 1024 * 1024  # of events, before their listener is dropped


class Reply(TypedDict):
    outdated: NotRequired[bool]  # a reload would change something
    restart: NotRequired[list[str]]  # the keys that only a restart changes
    home: NotRequired[dict[str, Any]]  # these three are as on MQTT
    devices: NotRequired[list[dict[str, Any]]]
    events: NotRequired[list[dict[str, Any]]]
    error: NotRequired[str]
    bad_input: NotRequired[bool]


def address(config: Path) -> str:
    """By the folder's inode, since two containers may well use the same path."""
    folder = config.absolute().parent.stat()
    identity = f"{folder.st_dev}/{folder.st_ino}/".encode() + os.fsencode(config.name)
    return f"\0ems-{hashlib.sha256(identity).hexdigest()[:32]}"


def ask(config: Path, question: str) -> Reply | None:
    """None if no daemon runs with this file."""
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(TIMEOUT)
        try:
            link.connect(address(config))
        except (ConnectionRefusedError, FileNotFoundError):
            return None
        try:
            link.sendall(f"{question}\n".encode())
            with link.makefile("rb") as stream:
                answer: Reply = json.loads(stream.readline())
        except (OSError, ValueError):
            raise OSError("the daemon did not answer: see its log") from None
    return answer


class ControlSocket:
    def __init__(self, hub: Hub, config: Path) -> None:
        self._hub, self._address = hub, address(config)
        self._listeners: set[asyncio.StreamWriter] = set()

    def handle(self, effect: Effect) -> None:
        if not isinstance(effect, Notice):
            return
        for writer in self._listeners:
            if writer.transport.get_write_buffer_size() > MAX_UNREAD:
                writer.transport.abort()
            else:
                writer.write(f"{notice_json(effect, self._hub.settings.home.timezone)}\n".encode())

    async def run(self) -> None:
        try:
            server = await asyncio.start_unix_server(self._serve, self._address, limit=MAX_QUESTION)
        except OSError as error:
            log.warning("`ems reload` cannot reach this daemon, but SIGHUP does: %s", error)
            return
        with closing(server):
            await asyncio.Future()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        _, user, _ = struct.unpack("iII", peer)
        with closing(writer), suppress(OSError, ValueError, asyncio.CancelledError):
            async with asyncio.timeout(TIMEOUT):
                question = (await reader.readline()).strip()
            answer = await self._answer(question, user)
            writer.write(json.dumps(answer).encode() + b"\n")
            if question == b"events" and "error" not in answer:
                await self._stream_events(reader, writer)

    async def _stream_events(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._listeners.add(writer)
        try:
            await reader.read(1)  # until the listener goes
        finally:
            self._listeners.discard(writer)

    async def _answer(self, question: bytes, user: int) -> Reply:
        if user not in (0, os.geteuid()):
            return {"error": "only the daemon's own user or root may ask it: try sudo"}
        try:
            match question.split(b" ", 2):
                case [b"reload"]:
                    return {"restart": await self._hub.reload()}
                case [b"status" | b"events"]:
                    return await self._status()
                case [b"command", kind, body] if kind.decode() in messages.COMMANDS:
                    return await self._command(kind.decode(), body)
                case [b"compare"]:
                    outdated, restart = await self._hub.compare_settings()
                    return {"outdated": outdated, "restart": restart}
        except (InputError, OSError) as error:
            return {"error": str(error), "bad_input": isinstance(error, InputError)}
        return {"error": "the daemon does not know this question: restart it if ems was updated"}

    async def _status(self) -> Reply:
        view = await self._hub.overview()
        home = home_summary(view)
        return {"home": to_jsonable_python(home), "devices": to_jsonable_python(view.devices)}

    async def _command(self, kind: str, body: bytes) -> Reply:
        zone = self._hub.settings.home.timezone
        notices = await self._hub.submit(messages.parse(kind, messages.load(body), zone))
        answer = await self._status()
        answer["events"] = [json.loads(notice_json(notice, zone)) for notice in notices]
        return answer
