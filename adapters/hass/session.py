"""One WebSocket connection to Home Assistant: the login, and commands with their answers."""

import asyncio
import json
import os
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import count
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from adapters.hass.states import Json
from ems.model.settings.homeassistant import HomeAssistant

TIMEOUT = 30.0  # seconds for an answer; an action may go through a maker's cloud
MAX_MESSAGE = 64 * 2**20  # as the Supervisor's own limit: a large home's registry is megabytes


class LoginRefused(ConnectionError):
    """Each further try counts as a failed login, and may get this address banned."""


class NotConnected(ConnectionError):
    """Nothing was sent."""


class Refused(OSError):
    """Home Assistant has answered a command with an error."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(" ".join(message.split())[:200] or code)
        self.code = code


@contextmanager
def understood() -> Iterator[None]:
    """Lets a reader state the shape that it expects. Any other counts as a failed connection."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise ConnectionError("it sent a message that ems does not understand") from None


class Session:
    """Commands raise `OSError`: `Refused`, `TimeoutError` or `ConnectionError`."""

    def __init__(self, link: ClientConnection, version: str) -> None:
        self._link, self.version = link, version
        self._ids = count(1)
        self._answers: dict[int, asyncio.Future[Json | None]] = {}
        self._listeners: dict[int, Callable[[Json], None]] = {}
        self.reading = asyncio.create_task(self._read())  # ends with the connection

    async def send(self, type: str, /, **fields: Any) -> Any:
        """Any command, and its result."""
        return await self._ask(next(self._ids), type, fields)

    async def subscribe(self, type: str, listener: Callable[[Json], None], **fields: Any) -> int:
        self._listeners[number := next(self._ids)] = listener
        try:
            await self._ask(number, type, fields)
        except BaseException:
            del self._listeners[number]
            raise
        return number

    async def unsubscribe(self, number: int) -> None:
        del self._listeners[number]
        await self.send("unsubscribe_events", subscription=number)

    async def first_event(self, type: str, /, **fields: Any) -> Json:
        events: asyncio.Queue[Json] = asyncio.Queue()
        number = await self.subscribe(type, events.put_nowait, **fields)
        try:
            async with asyncio.timeout(TIMEOUT):
                return await events.get()
        finally:
            with suppress(OSError):
                await self.unsubscribe(number)

    async def _ask(self, number: int, type: str, fields: Json) -> Any:
        if self.reading.done():
            raise NotConnected("Home Assistant cannot be reached")
        self._answers[number] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(TIMEOUT):
                await self._link.send(json.dumps({"id": number, "type": type, **fields}))
                answer = await self._answers[number]
        except TimeoutError:
            raise TimeoutError("Home Assistant did not answer") from None
        except WebSocketException:
            answer = None
        finally:
            del self._answers[number]
        if answer is None:
            raise ConnectionError("the connection to Home Assistant was lost")
        if error := answer.get("error"):
            with understood():
                raise Refused(str(error.get("code")), str(error.get("message", "")))
        return answer.get("result")

    async def _read(self) -> None:
        """It never waits for anything else: Home Assistant drops a client that falls behind."""
        try:
            with suppress(WebSocketException, _NotHomeAssistant), understood():
                async for text in self._link:
                    self._take(_parsed(text))
        finally:
            for answer in self._answers.values():
                if not answer.done():
                    answer.set_result(None)

    def _take(self, message: Json) -> None:
        if not isinstance(number := message.get("id"), int):
            return
        if message.get("type") == "event":
            if listener := self._listeners.get(number):
                listener(message["event"])
        elif (answer := self._answers.get(number)) and not answer.done():
            answer.set_result(message)


class _NotHomeAssistant(ConnectionError):
    def __init__(self) -> None:
        super().__init__("what answers there is not Home Assistant")


@asynccontextmanager
async def open_session(settings: HomeAssistant) -> AsyncIterator[Session]:
    """Raises `ConnectionError`, whose text is the cause alone."""
    try:
        link = await connect(
            settings.socket_url, proxy=None, compression=None, max_size=MAX_MESSAGE, close_timeout=1
        )
    except (OSError, ValueError, WebSocketException) as error:
        raise ConnectionError(_cause(error)) from None
    try:
        session = Session(link, await _log_in(link, settings))
        try:
            yield session
        finally:
            if not session.reading.cancel() and not session.reading.cancelled():
                session.reading.exception()  # or it is logged, though its commands have failed
    finally:
        await link.close()


async def _log_in(link: ClientConnection, settings: HomeAssistant) -> str:
    """Returns its version."""
    assert settings.token
    try:
        async with asyncio.timeout(TIMEOUT):
            if _parsed(await link.recv()).get("type") != "auth_required":
                raise _NotHomeAssistant
            login = {"type": "auth", "access_token": settings.token.get_secret_value()}
            await link.send(json.dumps(login))
            answer = _parsed(await link.recv())
    except (TimeoutError, WebSocketException) as error:
        raise ConnectionError(_cause(error)) from None
    if answer.get("type") != "auth_ok":
        raise LoginRefused("it refused the token")
    return str(answer.get("ha_version", ""))


def _parsed(text: str | bytes) -> Json:
    with suppress(ValueError, RecursionError):
        if isinstance(message := json.loads(text), dict):
            return message
    raise _NotHomeAssistant


def _cause(error: Exception) -> str:
    match error:
        case InvalidStatus():
            return f"it answered with HTTP status {error.response.status_code}"
        case TimeoutError():
            return "it does not answer"
        case socket.gaierror():
            return "its name is not known"
        case ssl.SSLCertVerificationError():
            return "its certificate is not trusted"
        case ssl.SSLError():
            return "it does not speak https"
        case OSError():
            return os.strerror(error.errno).lower() if error.errno else "the connection failed"
    return "it closed the connection"
