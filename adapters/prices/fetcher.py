"""The one way to a web service: bounded in time and size, and never telling a token."""

import asyncio
import logging
import time
import zlib
from collections.abc import AsyncIterator, Callable, Mapping
from email.utils import parsedate_to_datetime
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote, urlsplit

from adapters.prices.options import Options
from adapters.prices.replies import load_json, well_formed
from ems.model.series import Interval
from ems.model.text import decode
from ems.model.time import DAY, format_duration

if TYPE_CHECKING:
    import ssl

    import httpx

MAX_BYTES = 2 * 1024 * 1024
MAX_PAGES = 20

Query = Mapping[str, Any]


class FetchError(ConnectionError):
    """A service gave no usable answer."""

    def __init__(self, problem: str, retry_after: float = 0.0) -> None:
        super().__init__(problem)
        self.retry_after = retry_after
        self.prices: list[Interval] = []

    def after(self, prices: list[Interval]) -> Self:
        """Keep what came before the failure."""
        self.prices = prices
        return self


class Fetcher:
    """Asks one service, on behalf of one source."""

    def __init__(
        self, options: Options, timeout: float, token: str = "", *, table: str = "prices"
    ) -> None:
        self._table = table  # of the settings, for a hint
        self.options, self.timeout, self._token = options, timeout, token
        self.notes: dict[str, str] = {}  # what the source need not ask twice
        self.pause = 0.0  # how long the service has asked us to stay away

    def scrub(self, text: str) -> str:
        """A service may repeat the request, token and all, in its complaint."""
        for spelling in {self._token, quote(self._token, safe=""), repr(self._token)[1:-1]} - {""}:
            text = text.replace(spelling, "***")
        return text[:400]

    async def prices(
        self,
        parse: Callable[[Any, Options], list[Interval]],
        url: str,
        query: Query,
        *,
        load: Callable[[str], Any] = load_json,
        bearer: bool = False,
        nothing: int = 204,
        refusal: str | None = None,
    ) -> list[Interval]:
        """The prices in a reply; none if its status is `nothing`.

        A reply of status 400 that holds the word `refusal` is parsed too, as it tells the cause.
        """
        status, text = await self._ask(url, query, None, bearer, 400 if refusal else nothing)
        if refusal and status == 400 and refusal not in text:
            raise FetchError("it answered HTTP 400: check the keys in [prices]")
        if status in (204, nothing):
            return []
        with well_formed():
            return await asyncio.to_thread(lambda: parse(load(text), self.options))

    async def json(
        self,
        url: str,
        query: Query | None = None,
        *,
        body: object = None,
        bearer: bool = False,
        readable: int = 200,
    ) -> Any:
        """A reply's JSON, also where its status is `readable`."""
        _, text = await self._ask(url, query, body, bearer, readable)
        return await asyncio.to_thread(load_json, text)

    async def pages(self, url: str, query: Query) -> AsyncIterator[Any]:
        """Each page, by the link in `next`. Only its query is taken: it may lead anywhere."""
        page = await self.json(url, query)
        for _ in range(MAX_PAGES):
            yield page
            if not page.get("next"):
                return
            page = await self.json(f"{url}?{urlsplit(page['next']).query}")
        raise FetchError(f"its reply runs to over {MAX_PAGES} pages")

    async def _ask(
        self, url: str, query: Query | None, body: object, bearer: bool, allowed: int
    ) -> tuple[int, str]:
        client = await asyncio.to_thread(_client)  # the import and the certificates take a while
        httpx = import_module("httpx")
        headers = {"Authorization": f"Bearer {self._token}"} if bearer else {}
        method = "GET" if body is None else "POST"
        try:
            async with (
                asyncio.timeout(self.timeout),
                client,
                client.stream(method, url, params=query, json=body, headers=headers) as reply,
            ):
                self._check(reply, allowed)
                return reply.status_code, decode(await _body(reply))
        except TimeoutError:
            raise FetchError(f"it did not answer within {format_duration(self.timeout)}") from None
        except httpx.ConnectError as error:
            why = "its certificate is not valid" if "CERTIFICATE" in str(error) else "no connection"
            raise FetchError(f"it cannot be reached ({why})") from None
        except (httpx.HTTPError, httpx.InvalidURL, zlib.error) as error:
            raise FetchError(f"its reply broke off ({type(error).__name__})") from None

    def _check(self, reply: "httpx.Response", allowed: int) -> None:
        status, headers = reply.status_code, reply.headers
        if headers.get("RateLimit-Remaining") == "0":
            self.pause = _seconds(headers.get("RateLimit-Reset"))
        if status in (200, 204, allowed):
            return
        hint = ""
        if status in (401, 403):
            hint = ": check prices.token" if self._token else ": it refuses us"
        elif status in (428, 429):
            hint = ": too many requests"
        elif status < 500:
            hint = f": check the keys in [{self._table}]"
        raise FetchError(f"it answered HTTP {status}{hint}", _seconds(headers.get("Retry-After")))


def _client() -> "httpx.AsyncClient":
    import httpx

    for name in ("httpx", "httpcore"):  # they log each URL, and ENTSO-E's holds the token
        logging.getLogger(name).setLevel(logging.WARNING)
    headers = {"User-Agent": "home-ems", "Accept-Encoding": "gzip"}
    return httpx.AsyncClient(headers=headers, timeout=None, verify=_certificates())


@cache
def _certificates() -> "ssl.SSLContext":
    import httpx

    return httpx.create_ssl_context()


async def _body(reply: "httpx.Response") -> bytes:
    """Unpacked here, so that the limit holds for a small archive of a huge text too."""
    packed = reply.headers.get("Content-Encoding", "").lower() == "gzip"
    unpack, body, received = zlib.decompressobj(16 + zlib.MAX_WBITS), b"", 0
    async for chunk in reply.aiter_raw():
        body += unpack.decompress(chunk, MAX_BYTES + 1 - len(body)) if packed else chunk
        received += len(chunk)
        if max(len(body), received) > MAX_BYTES:
            raise FetchError(f"its reply is over the {MAX_BYTES >> 20} MiB limit")
    return body


def _seconds(header: str | None) -> float:
    """A delay that is given in seconds or as a date. A day is the most that is honoured."""
    text = (header or "0").strip()[:40]
    try:
        delay = (
            int(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0.0
    return max(0.0, min(delay, DAY))
