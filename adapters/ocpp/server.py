"""Listens for the wallboxes that the settings name, and for no others."""

import asyncio
import base64
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from hmac import compare_digest
from http import HTTPStatus
from urllib.parse import unquote

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from adapters.chargers.clock import ChargerClock
from adapters.ocpp.frames import MAX_FRAME, word
from adapters.ocpp.link import OcppLink
from adapters.ocpp.wallbox import ChargePoint
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.effects import Effect, Setpoint, TickDone
from ems.model.events import Trouble
from ems.model.reasons import Reason
from ems.model.settings.chargers import OcppCharger

STEP = 1.0  # seconds
_LISTEN_AGAIN = 10.0
_CLOSE_TIMEOUT = 3.0
_OCPP_16 = Subprotocol("ocpp1.6")

_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)  # it would log passwords, and each stranger's knock


class CentralSystem:
    """Carries out a wallbox's `Setpoint`, and posts what the box reports."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._clock = hub, ChargerClock(hub)
        self._boxes: dict[str, ChargePoint] = {}
        self._links: dict[str, OcppLink] = {}
        self._closing: set[asyncio.Task[None]] = set()
        self.reload()

    def reload(self) -> None:
        configured = self._configured()
        for name, (device, plug) in configured.items():
            if name in self._boxes:
                self._boxes[name].reconfigure(device, plug)
            else:
                self._boxes[name] = ChargePoint(self._hub, self._clock, device, plug)
        for name in self._boxes.keys() - configured.keys():
            self._boxes[name].session.watch.close()
            self._close_link(name, removed=True)

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint):
            for box in self._boxes.values():
                if box.session.watch.device == effect.device:
                    box.setpoint = effect
        if isinstance(effect, Setpoint | TickDone):
            self._step()

    async def run(self) -> None:
        async with await self._listen():
            try:
                while True:
                    await asyncio.sleep(seconds_to_beat(STEP))
                    self._step()
            finally:
                for name in list(self._boxes):
                    self._close_link(name, removed=name not in self._configured())
                if self._closing:
                    await asyncio.wait(self._closing)

    def _configured(self) -> dict[str, tuple[str, OcppCharger]]:
        return {
            device.plug.id: (name, device.plug)
            for name, device in self._hub.settings.devices.items()
            if isinstance(device.plug, OcppCharger)
        }

    def _step(self) -> None:
        for box in self._boxes.values():
            box.report()
        for link in self._links.values():
            link.wake()

    def _close_link(self, name: str, *, removed: bool) -> None:
        """Let the last limit land. A box that has left the settings is rid of ours instead."""

        async def close(link: OcppLink) -> None:
            with suppress(TimeoutError):
                async with asyncio.timeout(_CLOSE_TIMEOUT):
                    await link.finish(box.hand_back() if removed else None)
            link.drop()

        box = self._boxes.pop(name) if removed else self._boxes[name]
        if link := self._links.pop(name, None):
            self._closing.add(task := asyncio.create_task(close(link)))
            task.add_done_callback(self._closing.discard)

    async def _listen(self) -> Server:
        settings = self._hub.settings.ocpp
        while True:
            try:
                server = await serve(
                    self._serve,
                    *settings.address,
                    process_request=self._admit,
                    select_subprotocol=_choose_version,
                    compression=None,
                    server_header=None,
                    max_size=16 * MAX_FRAME,  # up to here it gets an error; beyond, it is cut off
                    max_queue=4,
                    ping_interval=30,
                    ping_timeout=90,
                    close_timeout=1,
                    logger=_library_log,
                )
            except OSError as error:
                cause = os.strerror(error.errno or 0)
                why = Reason("charger.cannot_listen", address=settings.listen, cause=cause)
                self._hub.post(Trouble("ocpp", why))
                await asyncio.sleep(_LISTEN_AGAIN)
            else:
                self._hub.post(Trouble("ocpp", None))
                return server

    def _admit(self, socket: ServerConnection, request: Request) -> Response | None:
        name, password = _id_in(request), self._hub.settings.ocpp.password
        if name not in self._boxes:
            for box in self._boxes.values():
                box.turned_away = Reason("charger.unknown_id", id=word(name))
            return socket.respond(HTTPStatus.NOT_FOUND, "No wallbox has this id.\n")
        if password and not _has_password(request, name, password.get_secret_value()):
            self._boxes[name].turned_away = Reason("charger.wrong_password")
            response = socket.respond(HTTPStatus.UNAUTHORIZED, "The password is wrong.\n")
            response.headers["WWW-Authenticate"] = 'Basic realm="ems"'
            return response
        offered = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).lower()
        if "ocpp2" in offered and _OCPP_16 not in offered:
            self._boxes[name].turned_away = Reason("charger.wrong_version")
            return socket.respond(HTTPStatus.BAD_REQUEST, "ems speaks OCPP 1.6J.\n")
        return None

    async def _serve(self, socket: ServerConnection) -> None:
        if socket.request is None or not (box := self._boxes.get(name := _id_in(socket.request))):
            return
        if old := self._links.get(name):  # the box has redialled before we noticed its loss
            old.drop()
        link = self._links[name] = OcppLink(self._hub, socket, box)
        box.connect()
        try:
            await link.run()
        finally:
            if self._links.get(name) is link:
                del self._links[name]
                box.disconnect()


def _id_in(request: Request) -> str:
    return unquote(request.path.partition("?")[0].rstrip("/").rpartition("/")[2])


def _choose_version(_: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    """A box that names none is taken to speak 1.6."""
    return _OCPP_16 if _OCPP_16 in offered else None


def _has_password(request: Request, name: str, password: str) -> bool:
    """Some boxes take their key as hexadecimal digits, and send the bytes that those stand for."""
    keys = [password.encode()]
    with suppress(ValueError):
        keys += filter(None, [bytes.fromhex(password)])
    for header in request.headers.get_all("Authorization")[:1]:
        scheme, _, encoded = header.partition(" ")
        with suppress(ValueError):
            given = base64.b64decode(encoded)
            known = any(compare_digest(given, name.encode() + b":" + key) for key in keys)
            return known and scheme.lower() == "basic"
    return False
