"""Puts a simulated wallbox on a WebSocket."""

import asyncio
import json
from contextlib import suppress
from itertools import count

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException
from websockets.typing import Subprotocol

from simulators.wallbox.box import SimulatedWallbox
from simulators.wallbox.profiles import Payload

_REDIAL = 0.1  # seconds; a real box takes from seconds to minutes


class WallboxClient:
    def __init__(self, box: SimulatedWallbox, url: str) -> None:
        self.box, self._url = box, url
        self.connections = 0
        self._socket: ClientConnection | None = None
        self._ids = count()
        self._under_way: str | None = None
        self._settled = asyncio.Event()

    async def run(self) -> None:
        """Dial, and redial, until cancelled."""
        protocols = [Subprotocol("ocpp1.6")] if self.box.quirks.names_protocol else None
        while True:
            with suppress(OSError, WebSocketException):
                async with connect(self._url, subprotocols=protocols, proxy=None) as socket:
                    await self._converse(socket)
            await asyncio.sleep(_REDIAL)

    async def flush(self) -> None:
        """Wait until all of the box's calls are answered, or it is offline."""
        with suppress(WebSocketException):
            await self._send_next()
        while self._socket and self._under_way:
            self._settled.clear()
            await self._settled.wait()

    def drop(self) -> None:
        """Lose the connection without a word."""
        if self._socket:
            self._socket.transport.abort()

    def receive(self, action: str, body: Payload) -> Payload | None:
        return self.box.receive(action, body)

    async def _converse(self, socket: ClientConnection) -> None:
        self._socket, self._under_way = socket, None
        self.connections += 1
        self.box.connect()
        try:
            await self._send_next()
            async for text in socket:
                kind, name, *rest = json.loads(text)
                if kind == 2:
                    await asyncio.sleep(self.box.quirks.answers_after)
                    await socket.send(self._answer(name, *rest))
                elif name == self._under_way:
                    self._under_way = None
                    self.box.answered(rest[0] if kind == 3 else {})
                await self._send_next()
                self._settled.set()
        finally:
            self._socket = None
            self._settled.set()

    def _answer(self, name: str, action: str, body: Payload) -> str:
        if (result := self.receive(action, body)) is None:
            return json.dumps([4, name, "NotImplemented", "", {}])
        text = json.dumps([3, name, result])
        return text.replace("}]}", "},]}") if self.box.quirks.stray_commas else text

    async def _send_next(self) -> None:
        if self._socket and self._under_way is None and (call := self.box.next_call()):
            self._under_way = str(next(self._ids))
            await self._socket.send(json.dumps([2, self._under_way, *call]))
