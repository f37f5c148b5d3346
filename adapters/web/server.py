"""uvicorn's HTTP on the daemon's loop, without its signal handlers, polling or slow goodbye.

Its protocol class is not a public interface, so pyproject.toml bounds uvicorn's version.
"""

import asyncio
import socket
from contextlib import suppress
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.config import Config
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

MAX_CONNECTIONS = 64
STALL_SECONDS = 30
LAST_ANSWER_SECONDS = 2.0


class Server:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._state = ServerState()
        self._listener: asyncio.Server | None = None
        self._transports: list[asyncio.Transport] = []  # oldest first
        self._commands: set[asyncio.Task[Any]] = set()  # read whole, and yet to be answered
        self._config = Config(
            self._answer,
            interface="asgi3",
            http="h11",
            ws="none",
            lifespan="off",
            proxy_headers=False,  # who the peer is decides who needs a login
            log_config=None,
            log_level="error",
            access_log=False,
        )

    async def listen(self, host: str, port: int) -> None:
        admit = self._admit

        class Connection(H11Protocol):
            def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
                super().connection_made(transport)
                admit(transport)

        self._listener = await asyncio.get_running_loop().create_server(
            lambda: Connection(self._config, self._state, app_state={}), host, port
        )

    async def close(self) -> None:
        """Drop every connection. Only a command may finish: it may be what has moved the page."""
        if self._listener:
            self._listener.close()
        if self._commands:
            await asyncio.wait(self._commands, timeout=LAST_ANSWER_SECONDS)
        for transport in self._transports:
            transport.abort()
        await asyncio.sleep(0)  # uvicorn hears of the lost connections, and so logs no errors
        for task in self._state.tasks:
            task.cancel()
        await asyncio.gather(*self._state.tasks, return_exceptions=True)

    def _admit(self, transport: asyncio.Transport) -> None:
        """Bound the memory and the file descriptors that stalled peers can take from the daemon."""
        alive = {connection.transport for connection in self._state.connections}
        self._transports = [known for known in self._transports if known in alive] + [transport]
        if len(self._transports) > MAX_CONNECTIONS:
            self._transports.pop(0).abort()
        if option := getattr(socket, "TCP_USER_TIMEOUT", None):
            peer = transport.get_extra_info("socket")
            peer.setsockopt(socket.IPPROTO_TCP, option, STALL_SECONDS * 1000)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def read() -> Message:
            message, task = await receive(), asyncio.current_task()
            if scope["method"] == "POST" and not message.get("more_body") and task:
                self._commands.add(task)
                task.add_done_callback(self._commands.discard)
            return message

        with suppress(asyncio.CancelledError):  # the task ends here either way
            await self._app(scope, read, send)
