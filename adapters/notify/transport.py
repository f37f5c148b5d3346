"""One bounded HTTP request, whose address never reaches a log or an error."""

import asyncio
import logging
from typing import TYPE_CHECKING

from ems.model.reasons import Reason

if TYPE_CHECKING:
    import httpx

TIMEOUT = 15.0
MAX_BYTES = 256 * 1024


class DeliveryError(Exception):
    """A request failed. `may_have_arrived` when the server took it and then fell silent."""

    def __init__(self, cause: Reason, *, may_have_arrived: bool = False) -> None:
        super().__init__(cause)
        self.cause, self.may_have_arrived = cause, may_have_arrived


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
        raise DeliveryError(Reason("notify.unreachable")) from None
    except (httpx.InvalidURL, UnicodeError):
        raise DeliveryError(Reason("notify.bad_url")) from None
    except (httpx.HTTPError, TimeoutError):
        raise DeliveryError(Reason("notify.no_answer"), may_have_arrived=True) from None


async def _read(response: "httpx.Response") -> bytes:
    content = bytearray()
    async for chunk in response.aiter_raw():
        content += chunk
        if len(content) >= MAX_BYTES:
            break
    return bytes(content[:MAX_BYTES])


def _refusal(status: int) -> Reason:
    if status == 429 or status >= 500:
        return Reason("notify.busy", status=str(status))
    key = "token" if status in (401, 403) else "url"
    return Reason("notify.refused", status=str(status), key=key)
