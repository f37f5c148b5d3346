"""Stands in for the daemon while it has no usable settings: a page that says what to do."""

import asyncio
import logging

from pydantic import SecretStr
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from adapters.setup.change import SettingsChange
from adapters.setup.editing import nested
from adapters.setup.file import SettingsFile
from adapters.setup.page import page_settings
from adapters.setup.policy import PASSWORD
from adapters.web.app import guarded
from adapters.web.assets import asset_routes
from adapters.web.login import Login, merge_sessions
from adapters.web.replies import reply
from adapters.web.server import Server
from adapters.web.setup import SetupRoutes
from ems.daemon import systemd
from ems.daemon.ports import Hub
from ems.model.errors import InputError
from ems.model.events import Event
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.settings.reading import Tables
from ems.model.settings.web import Web

LOOK_EVERY = 1.0  # seconds

log = logging.getLogger(__name__)


class Standby:
    now = None

    def __init__(self, file: SettingsFile, listen: str) -> None:
        self._file, self.settings = file, page_settings(file, listen)
        self._notes: dict[str, str] = {}
        self._password: str | None = None  # set by a code, while no file could take it

    async def wait(self) -> Settings:
        """Serve the page until the settings can be used."""
        server, web = Server(self._app()), self.settings.web
        wants_port, said = web.enabled, set[str]()
        systemd.notify("READY=1")
        try:
            while True:
                try:
                    return await asyncio.to_thread(self._load)
                except InputError as error:
                    news = [f"{error}\nNothing is switched until that is put right."]
                if wants_port:
                    try:
                        await server.listen(*web.address)
                        wants_port = False
                        news.append(f"The page at {web.url} says what to do")
                    except OSError as error:
                        news.append(f"The page cannot listen on {web.listen}: {error.strerror}")
                for line in news:
                    if line not in said:
                        log.warning("%s", line)
                said = set(news)
                systemd.notify("WATCHDOG=1")
                await asyncio.sleep(LOOK_EVERY)
        finally:
            await server.close()

    def hand_over(self, hub: Hub) -> None:
        """Who has logged in here stays logged in."""
        merge_sessions(self, hub)

    def set_password(self, password: str) -> None:
        web: Web = self.settings.web.model_copy(update={"password": SecretStr(password)})
        self.settings, self._password = self.settings.model_copy(update={"web": web}), password

    def post(self, event: Event) -> None:
        """There is no controller to hear of it."""

    async def reload(self) -> list[str]:
        await asyncio.to_thread(self._file.load)
        return []

    async def known_prices(self, start: float, end: float) -> list[Interval]:
        return []

    def recall(self, key: str) -> str | None:
        return self._notes.get(key)

    def remember(self, key: str, text: str) -> None:
        self._notes[key] = text

    def _load(self) -> Settings:
        settings = self._file.load()
        if self._password and settings.web.password != SecretStr(self._password):
            SettingsChange(
                self._file, self._file.read(), nested(PASSWORD, self._password)
            ).write().keep()
            return self._file.load()
        return settings

    def _app(self) -> ASGIApp:
        async def stopped(request: Request) -> Response:
            text = "ems has no usable settings: open its page, or run `ems check`"
            return reply({"status": "unhealthy", "error": text, "standby": True}, 503)

        login = Login(self)
        routes = [
            *_StandbySetup(self, self._file, login).routes(),
            Route("/login", login.log_in, methods=["POST"]),
            *asset_routes("setup/standby.js"),
            Route("/{rest:path}", stopped, methods=["GET", "POST"]),
        ]
        return guarded(routes, self.settings.web)


class _StandbySetup(SetupRoutes):
    _host: Standby

    async def state(self, request: Request) -> Tables:
        return await super().state(request) | {"standby": True}

    async def search(self, request: Request) -> Tables:
        raise InputError("there are no settings to search with yet")

    async def _set_password(self, password: str) -> None:
        self._code.spend()
        self._host.set_password(password)
