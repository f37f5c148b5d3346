"""A daemon on this machine, as the command line sees it where the home has no broker."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from adapters import control_socket
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.views import DeviceView

Json = dict[str, Any]


class LocalRemote:
    """It offers what `adapters.mqtt.remote.MqttRemote` does."""

    def __init__(self, settings: Settings, config: Path) -> None:
        self.settings, self._config = settings, config
        self.home: Json = {}
        self.devices: list[DeviceView] = []

    async def look(self) -> None:
        await self._ask("status")

    async def simulated_time(self) -> float | None:
        """An external clock needs a broker."""
        return None

    async def command(self, kind: str, body: Json) -> list[Json]:
        """The daemon's answers. Raises `InputError` if it rejects the command."""
        return (await self._ask(f"command {kind} {json.dumps(body)}"))["events"]

    @asynccontextmanager
    async def events(self) -> AsyncIterator[AsyncIterator[Json]]:
        """Those from now on. They end when the daemon does."""
        try:
            reader, writer = await asyncio.open_unix_connection(
                control_socket.address(self._config)
            )
        except OSError:
            raise self._not_running() from None
        with closing(writer):
            writer.write(b"events\n")
            _checked(json.loads(await reader.readline() or b"{}"))
            yield (json.loads(line) async for line in reader)

    async def _ask(self, question: str) -> control_socket.Reply:
        if (answer := await asyncio.to_thread(control_socket.ask, self._config, question)) is None:
            raise self._not_running()
        self.home = _checked(answer)["home"]
        self.devices = TypeAdapter(list[DeviceView]).validate_python(answer["devices"])
        return answer

    def _not_running(self) -> ConnectionError:
        return ConnectionError(
            f"no daemon runs with {self._config} on this machine, so nothing was sent. "
            "Start it with `ems run`"
        )


def _checked(answer: control_socket.Reply) -> control_socket.Reply:
    if "error" in answer:
        raise (InputError if answer.get("bad_input") else ConnectionError)(answer["error"])
    return answer
