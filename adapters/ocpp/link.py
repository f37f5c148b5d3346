"""One WebSocket to a wallbox. Its calls are answered while one of ours is under way."""

import asyncio
import json
import logging
import secrets
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from adapters.ocpp.frames import (
    CALL,
    ERROR,
    RESULT,
    Call,
    CallError,
    Frame,
    Payload,
    parse,
    salvage,
)
from adapters.ocpp.wallbox import ChargePoint, Exchange
from ems.daemon.ports import Hub

log = logging.getLogger(__name__)

ANSWERS_WITHIN = 90.0  # seconds; some boxes take a minute
_MOST_BACKLOG = 200  # events; beyond that a box's messages wait in its socket
_FRAME_GAP = 0.002  # seconds, so that a box that floods leaves time for all else


class OcppLink:
    def __init__(self, hub: Hub, socket: ServerConnection, box: ChargePoint) -> None:
        self._hub, self._socket, self._box = hub, socket, box
        self._awaited: dict[str | int, asyncio.Future[Payload]] = {}
        self._work, self._idle = asyncio.Event(), asyncio.Event()
        self._last_exchange: Exchange | None = None
        self._complained = False

    async def run(self) -> None:
        """Until the socket closes."""
        tasks = asyncio.create_task(self._listen()), asyncio.create_task(self._run_exchanges())
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                with suppress(ConnectionClosed):
                    task.result()
        except Exception:
            log.exception(
                "the wallbox %s is disconnected after an error", self._box.session.plug.id
            )
        finally:
            for task in tasks:
                task.cancel()
            self._idle.set()

    def wake(self) -> None:
        """There may be something to send."""
        self._work.set()

    async def finish(self, last_exchange: Exchange | None = None) -> None:
        """Wait until the box has been told all that it should know."""
        self._last_exchange = last_exchange
        self._idle.clear()
        self.wake()
        await self._idle.wait()

    def drop(self) -> None:
        self._socket.transport.abort()

    async def _listen(self) -> None:
        async for message in self._socket:
            text = message if isinstance(message, str) else message.decode(errors="replace")
            if reply := self._take(text):
                await self._socket.send(json.dumps(reply))
            self.wake()
            await asyncio.sleep(_FRAME_GAP)
            while self._hub.backlog > _MOST_BACKLOG:  # noqa: ASYNC110
                await asyncio.sleep(0.05)

    def _take(self, text: str) -> list[object] | None:
        frame: Frame | None = None
        try:
            frame = parse(text)
            if frame.kind == CALL:
                return [RESULT, frame.id, self._box.answer(Call(frame.action, frame.payload or {}))]
        except CallError as error:
            if not self._complained:
                self._complained = True
                log.warning(
                    "the wallbox %s sent a frame that is refused: %s",
                    self._box.session.plug.id,
                    error,
                )
            frame = frame or salvage(text)
            if frame.kind == CALL:
                return [ERROR, frame.id, error.code, str(error), {}]
        if (answer := self._awaited.get(frame.id)) and not answer.done():
            answer.set_result(frame.payload or {})
        return None

    async def _run_exchanges(self) -> None:
        while self._last_exchange is None:
            self._work.clear()
            if exchange := self._box.next_exchange():
                await self._carry_out(exchange)
                self._box.report()
            else:
                self._idle.set()
                await self._work.wait()
        await self._carry_out(self._last_exchange)

    async def _carry_out(self, exchange: Exchange) -> None:
        reply = None
        with suppress(StopIteration):
            while True:
                reply = await self._call(exchange.send(reply))

    async def _call(self, call: Call) -> Payload | None:
        name = secrets.token_hex(6)
        answer: asyncio.Future[Payload] = asyncio.get_running_loop().create_future()
        self._awaited[name] = answer
        try:
            async with asyncio.timeout(ANSWERS_WITHIN):
                await self._socket.send(json.dumps([CALL, name, *call]))
                return await answer
        except TimeoutError:
            return None
        finally:
            del self._awaited[name]
