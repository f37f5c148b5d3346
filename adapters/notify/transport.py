"""One bounded HTTP request, whose address never reaches a log or an error."""

import asyncio
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import httpx

TIMEOUT = 15.0
MAX_BYTES = 256 * 1024


class DeliveryError(Exception):
    """A request failed. `may_have_arrived` when the server took it and then fell silent."""

    def __init__(self, cause: str, *, may_have_arrived: bool = False) -> None:
        super().__init__(cause)
        self.may_have_arrived = may_have_arrived


def _client() -> "httpx.AsyncClient":
    import httpx

    for name in ("httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)  # below that they log every address
    return httpx.AsyncClient(timeout=TIMEOUT)


async def request(url: str, token: str | None, body: object = None) -> bytes:
    """POST a JSON body, or GET if there is none. Gives the answer, cut off at `MAX_BYTES`."""
    client = await asyncio.to_thread(_client)  # imports and certificates must not delay a relay
    import httpx

    headers = {"Accept-Encoding": "identity"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    method = "GET" if body is None else "POST"
    try:
        async with (
            client,
            asyncio.timeout(2 * TIMEOUT),
            client.stream(method, url, json=body, headers=headers) as response,
        ):
            if not response.is_success:
                raise DeliveryError(_refusal(response.status_code))
            return await _read(response) if body is None else b""
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError):
        raise DeliveryError("the server cannot be reached, or is not trusted") from None
    except (httpx.InvalidURL, UnicodeError):
        raise DeliveryError("notify.url is not a web address") from None
    except (httpx.HTTPError, TimeoutError):
        raise DeliveryError("the server did not answer", may_have_arrived=True) from None


async def _read(response: "httpx.Response") -> bytes:
    content = bytearray()
    async for chunk in response.aiter_raw():
        content += chunk
        if len(content) >= MAX_BYTES:
            break
    return bytes(content[:MAX_BYTES])


def _refusal(status: int) -> str:
    if status == 429 or status >= 500:
        return f"the server is busy or out of order (HTTP {status})"
    key = "token" if status in (401, 403) else "url"
    return f"the server refused (HTTP {status}): check notify.{key}"
