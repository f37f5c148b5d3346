"""Every route, and which of them need a login."""

from collections.abc import Awaitable, Callable
from contextlib import nullcontext

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from adapters.setup.file import SettingsFile
from adapters.web.api import Api
from adapters.web.assets import asset_routes
from adapters.web.guard import Guard
from adapters.web.health import HealthRoutes
from adapters.web.live import LiveHome
from adapters.web.login import Login
from adapters.web.replies import refusal, reply
from adapters.web.setup import SetupRoutes
from ems.daemon.ports import Hub
from ems.model.errors import InputError
from ems.model.settings.web import Web

Endpoint = Callable[[Request], Awaitable[Response]]


def build_app(
    hub: Hub, live: LiveHome, health: HealthRoutes, file: SettingsFile | None = None
) -> ASGIApp:
    login = Login(hub)
    api = Api(hub, live, login)

    def private(
        path: str, endpoint: Endpoint, method: str = "GET", *, takes_turns: bool = True
    ) -> Route:
        async def checked(request: Request) -> Response:
            login.require(request)
            async with api.reading if method == "GET" and takes_turns else nullcontext():
                return await endpoint(request)

        return Route(path, checked, methods=[method])

    routes = [
        private("/api/home", api.home),
        private("/api/live", api.live),
        private("/api/savings", api.savings),
        private("/api/history", api.history),
        private("/api/history.csv", api.export),
        private("/api/decisions", api.decisions),
        private("/api/learned", api.learned),
        private("/api/warnings", health.warnings),
        private("/api/check", health.check, takes_turns=False),
        private("/api/backup", health.backup),
        private("/api/openapi.json", api.describe),
        private("/api/request-now", api.request_now, "POST"),
        private("/api/preview/request", api.preview, "POST"),
        private("/api/preview/change", api.preview, "POST"),
        private("/api/{kind:path}", api.command, "POST"),
        private("/metrics", api.metrics),
        Route("/healthz", api.health),
        Route("/login", login.log_in, methods=["POST"]),
        Route("/logout", login.log_out, methods=["POST"]),
        *(SetupRoutes(hub, file, login).routes() if file else ()),
        *asset_routes(),
    ]
    return guarded(routes, hub.settings.web)


def guarded(routes: list[Route], settings: Web) -> ASGIApp:
    kinds = (HTTPException, InputError, Exception)
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(kinds, _explain))
    app.router.redirect_slashes = False  # its redirects would lead out of a proxy's prefix
    return Guard(app, settings)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error)
    if isinstance(error, InputError):
        coded = error.reason and error.reason.code != "text"
        return reply({"error": str(error)} | ({"why": error.reason} if coded else {}), 400)
    return reply({"error": "something went wrong in ems: its log says what"}, 500)
