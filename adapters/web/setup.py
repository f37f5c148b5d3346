"""The routes under `/setup`, with which the page reads and changes the settings."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import TYPE_CHECKING, Any, Protocol

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.setup import code, policy, region
from adapters.setup.catalogue import catalogue
from adapters.setup.change import SettingsChange
from adapters.setup.editing import merged, nested
from adapters.setup.file import Conflict, Revision, SettingsFile
from adapters.setup.refusal import Refusal
from adapters.web.guard import peer
from adapters.web.login import Host, Login
from adapters.web.replies import read_json, reply
from ems.daemon.ports import STORED_DATA
from ems.model.errors import InputError
from ems.model.events import Event, Trouble
from ems.model.reasons import Reason
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.settings.base import parse_zone
from ems.model.settings.reading import Tables
from ems.model.time import DAY

if TYPE_CHECKING:
    from adapters.setup.search import Search
    from adapters.setup.trials import TodaysPrices

MAX_BYTES = 64 * 1024
_FORWARDED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")

Endpoint = Callable[[Request], Awaitable[object]]


class SetupHost(Host, Protocol):
    @property
    def now(self) -> float | None: ...

    def post(self, event: Event) -> None: ...

    async def reload(self) -> list[str]: ...

    async def known_prices(self, start: float, end: float) -> list[Interval]: ...


class NeedsPassword(Refusal):
    pass


class SetupRoutes:
    def __init__(self, host: SetupHost, file: SettingsFile, login: Login) -> None:
        self._host, self._file, self._login = host, file, login
        self._code = code.OneTimeCode(file)
        self._writing = asyncio.Lock()
        self._search: Search | None = None
        self._market: TodaysPrices | None = None

    def routes(self) -> list[Route]:
        return [
            self._route("state", self.state, "GET", public=True),
            self._route("claim", self.claim, public=True),
            self._route("settings", self.read, "GET"),
            self._route("region", self.region, "GET"),
            self._route("save", self.save),
            self._route("go-back", self.go_back),
            self._route("search", self.search),
            self._route("try-prices", self.try_prices),
            self._route("try-notify", self.try_notify),
        ]

    async def state(self, request: Request) -> Tables:
        """All that someone who is not logged in may know."""
        return {"code_waits": self._code.waiting is not None}

    async def claim(self, request: Request) -> Tables:
        body = await _body(request, code=str, password=str)
        password = policy.check_password(body["password"])
        async with self._writing:
            waiting = self._code.waiting
            if not self._login.is_right(request, code.plain(body["code"]), waiting):
                raise Refusal(Reason("setup.refused.code"))
            await self._set_password(password)
        return {}

    async def read(self, request: Request) -> Tables:
        return await asyncio.to_thread(self._describe)

    async def region(self, request: Request) -> Tables:
        return region.usual_settings(parse_zone(request.query_params.get("zone", "")))

    async def save(self, request: Request) -> Tables:
        from adapters.setup import trials

        body = await _body(request, version=str, patch=dict)
        async with self._writing:
            change = await asyncio.to_thread(self._change, body["patch"], body["version"])
            await trials.connect(change.settings, body["patch"])
            removes = self._host.settings.devices.keys() - change.settings.devices.keys()
            await self._apply(change)
        if removes:  # on purpose, so it needs no advice about renaming
            self._host.post(Trouble(STORED_DATA, None))
        return await self.read(request)

    async def go_back(self, request: Request) -> Tables:
        body = await _body(request, version=str)
        async with self._writing:
            self._file.go_back(self._revision(body["version"]))
            await self._host.reload()
        return await self.read(request)

    async def search(self, request: Request) -> Tables:
        from adapters.setup.search import Search

        await _body(request)
        settings = self._host.settings
        if not (self._search and self._search.serves(settings)):
            if self._search:
                self._search.stop()
            self._search = Search(settings)
        return self._search.look(settings)

    async def try_prices(self, request: Request) -> Tables:
        from adapters.setup import trials

        settings, now = await self._proposed(request), self._host.now or time.time()
        if settings.prices and not settings.prices.topic:
            self._market = self._market or trials.TodaysPrices()
            market = await self._market.prices(settings, now)
        else:
            market = await self._host.known_prices(now - 2 * DAY, now + 2 * DAY)
        return {"slots": trials.today(settings, market, now)}

    async def try_notify(self, request: Request) -> Tables:
        from adapters.setup import trials

        await trials.notify(await self._proposed(request))
        return {}

    def _route(
        self, name: str, endpoint: Endpoint, method: str = "POST", *, public: bool = False
    ) -> Route:
        async def answer(request: Request) -> Response:
            try:
                if not public:
                    self._admit(request)
                return reply(await endpoint(request))
            except Conflict as error:
                return reply({"error": str(error), "why": Reason("setup.refused.conflict")}, 409)
            except Refusal as error:
                status = 403 if isinstance(error, NeedsPassword) else 400
                return reply({"error": str(error), "why": error.reason}, status)
            except InputError as error:
                why = Reason("setup.refused.invalid", cause=str(error))
                return reply({"error": str(error), "why": why}, 400)
            except OSError as error:
                why = Reason("setup.refused.failed", cause=error.strerror or str(error))
                return reply({"error": str(Refusal(why)), "why": why}, 500)

        return Route(f"/setup/{name}", answer, methods=[method])

    def _admit(self, request: Request) -> None:
        """With no password, only this machine may: not those whom a proxy on it lets through."""
        self._login.require(request)
        web, who = self._host.settings.web, peer(request)
        is_local = ip_address(who).is_loopback and not any(map(request.headers.get, _FORWARDED))
        if not (web.password or who == web.trusted_proxy or (is_local and not web.hosts)):
            raise NeedsPassword(Reason("setup.refused.needs_password"))

    def _describe(self) -> Tables:
        revision, web = self._file.read(), self._host.settings.web
        about: Tables = {
            "version": revision.version,
            "path": str(self._file.path),
            "writable": self._file.writable,
            "app": self._file.complete is not None,
            "has_password": web.password is not None,
            "can_go_back": self._file.working_copy.path.exists(),
            "catalogue": catalogue(),
        }
        if not revision.version:
            return about | {"tables": {}, "missing": True}
        try:
            settings = self._file.settings(tables := revision.tables)
        except InputError as error:  # a misspelt key may hold a secret, so none is shown
            return about | {"problem": str(error)}
        return about | {
            "tables": policy.shown(tables, settings),
            "timezone": settings.home.timezone.key,
            "currency": settings.home.currency,
            "broker": settings.mqtt.address if settings.needs_broker else None,
            "homeassistant": settings.homeassistant.url,
            "devices": {name: _facts(settings, name) for name in settings.devices},
        }

    def _revision(self, version: str | None) -> Revision:
        if (revision := self._file.read()).version != version and version is not None:
            raise Conflict(f"{self._file.path} was changed meanwhile, so nothing was written")
        return revision

    def _change(self, patch: Tables, version: str | None = None) -> SettingsChange:
        """The only way from a page's patch to settings."""
        old = self._revision(version)
        policy.check(old.tables, patch)
        if not old.version:
            patch = merged({"web": self._present_web()}, patch)
        change = SettingsChange(self._file, old, patch)
        _ = change.settings
        return change

    def _present_web(self) -> Tables:
        """For a new file, so that the page stays where it is, and as safe."""
        web = self._host.settings.web
        keys = web.model_dump(mode="json", exclude_defaults=True)
        return keys | ({"password": web.password.get_secret_value()} if web.password else {})

    async def _proposed(self, request: Request) -> Settings:
        patch = (await _body(request, patch=dict))["patch"]
        return (await asyncio.to_thread(self._change, patch)).settings

    async def _set_password(self, password: str) -> None:
        await self._apply(
            SettingsChange(self._file, self._file.read(), nested(policy.PASSWORD, password))
        )

    async def _apply(self, change: SettingsChange) -> None:
        async def write_and_reload() -> None:
            saved = await asyncio.to_thread(change.write)
            try:
                await self._host.reload()
            except (InputError, OSError):
                saved.undo()
                with suppress(InputError, OSError):  # withdraws the daemon's warning
                    await self._host.reload()
                raise
            if change.patch.get("web"):  # a new password
                self._code.spend()
            saved.keep()

        if not self._file.writable:
            raise Refusal(Reason("setup.refused.read_only", path=str(self._file.path)))
        await asyncio.shield(write_and_reload())  # a new password replaces this very server


def _facts(settings: Settings, name: str) -> Tables:
    device = settings.devices[name]
    holdable = not device.flexible and device.rest == "on" and device.hold != "never"
    return {"testable": holdable and device.plug.meters}


async def _body(request: Request, **kinds: type) -> dict[str, Any]:
    body = await read_json(request, MAX_BYTES)
    if not isinstance(body, dict) or not all(isinstance(body.get(k), v) for k, v in kinds.items()):
        raise InputError(f"expected an object with the keys {', '.join(kinds)}")
    return body
