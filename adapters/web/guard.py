"""What every request passes first: the peer, `Host` and cross-site checks, and the path prefix."""

import re
import socket
from ipaddress import ip_address

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from adapters.web.replies import refusal
from ems.model.errors import quoted
from ems.model.settings.web import Web

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "manifest-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]


def peer(request: Request) -> str:
    return request.client.host if request.client else ""


class Guard:
    def __init__(self, app: ASGIApp, settings: Web) -> None:
        self._app, self._settings = app, settings
        machine = socket.gethostname().lower()
        short = machine.partition(".")[0]
        self._names = {"localhost", machine, short, f"{short}.local", *settings.hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        app, prefix = self._app, self._settings.prefix
        if scope["path"] == prefix:  # the page's relative URLs need the slash
            app = RedirectResponse(f"{prefix.rpartition('/')[2]}/")
        if scope["path"].startswith(f"{prefix}/"):
            scope["path"] = scope["path"].removeprefix(prefix)
        try:
            self._check(Request(scope), is_page=scope["path"] in ("/", prefix))
        except HTTPException as error:
            app = refusal(error)
        await app(scope, receive, send_with_headers)

    def _check(self, request: Request, *, is_page: bool) -> None:
        if peer(request) != (proxy := self._settings.trusted_proxy):
            if proxy and not self._settings.password:
                raise HTTPException(403, "only web.trusted_proxy may connect: set web.password")
            if not self._is_known(host := request.headers.get("host", "")):
                raise HTTPException(400, f"unknown host {quoted(host)}: add its name to web.hosts")
        # A link to the page is harmless from anywhere.
        if not (is_page and request.method == "GET") and _is_cross_site(request):
            raise HTTPException(403, "requests from other sites are refused")

    def _is_known(self, host: str) -> bool:
        """Another's name may have been pointed at us, to reach us from a browser in the home."""
        if not (found := re.fullmatch(r"(\[[^]]+\]|[^:]+)(:[0-9]{1,5})?", host.lower())):
            return False
        if (name := found[1].rstrip(".")) in self._names:
            return True
        try:
            # Behind a container's port mapping we cannot know which addresses are ours.
            return ip_address(name.strip("[]")).is_loopback or not self._settings.loopback
        except ValueError:
            return False


def _is_cross_site(request: Request) -> bool:
    headers = request.headers
    if site := headers.get("sec-fetch-site"):  # browsers send it only over HTTPS and to loopback
        return site not in ("same-origin", "none")
    if (origin := headers.get("origin")) is None:
        return False
    # Another site cannot make a browser send X-Forwarded-Host: that needs our consent first.
    ours = (headers.get("host", ""), headers.get("x-forwarded-host", "").partition(",")[0])
    return origin.lower().partition("://")[2] not in {host.lower() for host in ours if host}
