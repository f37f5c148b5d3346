"""Who may see and command: browsers with a session, scripts with the password, and the proxy."""

import base64
import hmac
import json
import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from adapters.web.guard import peer
from adapters.web.replies import read_json, reply
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.time import DAY, MINUTE

SESSION_SECONDS = 365 * DAY
MAX_SESSIONS = 50
TRIES_PER_PEER, TRIES_IN_ALL, TRIES_SECONDS = 5, 20, MINUTE

_NOTE = "web.sessions"
_CHALLENGE = {"WWW-Authenticate": "Bearer"}  # "Basic" would make browsers show their own prompt

log = logging.getLogger(__name__)


class Host(Protocol):
    """The daemon, or what stands by for it."""

    settings: Settings

    def recall(self, key: str) -> str | None: ...

    def remember(self, key: str, text: str) -> None: ...


class GuessLimiter:
    """Counts recent wrong passwords, by peer and in all."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: deque[tuple[float, str]] = deque(maxlen=TRIES_IN_ALL)

    def failed(self, who: str) -> None:
        self._failures.append((self._clock(), who))

    def wait(self, who: str) -> float:
        """Seconds until this peer may try again."""
        everyone = [at for at, _ in self._failures]
        own = [at for at, whose in self._failures if whose == who]
        limits = ((everyone, TRIES_IN_ALL), (own, TRIES_PER_PEER))
        ends = [times[-most] + TRIES_SECONDS for times, most in limits if len(times) >= most]
        return max([0.0, *(end - self._clock() for end in ends)])


class Login:
    def __init__(self, hub: Host) -> None:
        self._hub, settings = hub, hub.settings.web
        self._cookie = f"ems-{settings.address[1]}"  # cookies are shared by all ports of a host
        self._sessions = _sessions_of(hub)
        self._limiter = GuessLimiter()

    @property
    def _password(self) -> bytes:
        password = self._hub.settings.web.password
        return password.get_secret_value().encode() if password else b""

    def is_exempt(self, request: Request) -> bool:
        return not self._password or peer(request) == self._hub.settings.web.trusted_proxy

    def require(self, request: Request) -> None:
        """Raises 401 or 429 unless the request may go on."""
        if self.is_exempt(request) or self._sessions.get(self._key(request), 0) > time.time():
            return
        if (header := request.headers.get("authorization")) is None:
            raise HTTPException(401, "log in, or send Authorization: Bearer PASSWORD", _CHALLENGE)
        self._verify(request, _password_in(header))

    def admits(self, request: Request) -> bool:
        try:
            self.require(request)
        except HTTPException:
            return False
        return True

    async def log_in(self, request: Request) -> Response:
        body = await read_json(request, limit=4096)
        if not isinstance(body, dict) or not isinstance(body.get("password"), str):
            raise InputError('expected {"password": "..."}')
        response = reply({})
        if self.is_exempt(request):
            return response
        self._verify(request, body["password"].encode(errors="surrogatepass"))
        token = secrets.token_urlsafe(32)
        self._sessions[self._digest(token)] = time.time() + SESSION_SECONDS
        self._keep(dict(list(self._sessions.items())[-MAX_SESSIONS:]))
        self._set_cookie(request, response, token, SESSION_SECONDS)
        return response

    async def log_out(self, request: Request) -> Response:
        if self._sessions.pop(self._key(request), None):
            self._keep(self._sessions)
        self._set_cookie(request, response := reply({}), "", 0)
        return response

    def is_right(self, request: Request, guess: bytes, secret: bytes | None) -> bool:
        """Whether it is right. Raises 429 after too many that were wrong."""
        if wait := math.ceil(self._limiter.wait(who := peer(request))):
            text = f"too many wrong passwords: try again in {wait} seconds"
            raise HTTPException(429, text, {"Retry-After": str(wait)})
        if secret is None or not hmac.compare_digest(guess, secret):
            self._limiter.failed(who)
            log.warning("A wrong password for the page came from %s", who)
            return False
        return True

    def _verify(self, request: Request, password: bytes) -> None:
        if not self.is_right(request, password, self._password):
            raise HTTPException(401, "that is not the password", _CHALLENGE)

    def _key(self, request: Request) -> str:
        return self._digest(request.cookies.get(self._cookie, ""))

    def _digest(self, token: str) -> str:
        """All that is stored: a backup holds no session, and a new password ends them all."""
        return hmac.new(self._password, token.encode(), "sha256").hexdigest()

    def _keep(self, sessions: dict[str, float]) -> None:
        self._sessions = sessions
        self._hub.remember(_NOTE, json.dumps(sessions))

    def _set_cookie(self, request: Request, response: Response, token: str, life: float) -> None:
        response.set_cookie(
            self._cookie,
            token,
            max_age=int(life),
            path=None,  # so the browser takes the page's own folder, whatever a proxy calls it
            secure=request.headers.get("origin", "").startswith("https:"),
            httponly=True,
            samesite="strict",
        )


def merge_sessions(source: Host, target: Host) -> None:
    if sessions := _sessions_of(source):
        target.remember(_NOTE, json.dumps(_sessions_of(target) | sessions))


def _sessions_of(host: Host) -> dict[str, float]:
    """Each with its end."""
    return dict(json.loads(host.recall(_NOTE) or "{}"))


def _password_in(header: str) -> bytes:
    """From `Bearer PASSWORD`, or from `Basic` with any user name."""
    scheme, _, value = header.encode("latin-1").partition(b" ")
    if scheme.lower() == b"bearer":
        return value.strip()
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == b"basic" else b""
    except ValueError:
        return b""
