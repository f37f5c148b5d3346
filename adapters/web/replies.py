"""What the routes share: reading a JSON body, and answering."""

import zlib
from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from adapters.web.live import encode
from ems.model import messages

NO_STORE = {"Cache-Control": "no-store"}


def reply(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(encode(value), status, {**NO_STORE, **(headers or {})}, "application/json")


def revalidated(request: Request, content: bytes, media_type: str) -> Response:
    """Browsers ask each time, so an upgrade never leaves them with a mix of old and new files."""
    headers = {"ETag": f'"{zlib.crc32(content):08x}"', "Cache-Control": "no-cache"}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)


def refusal(error: HTTPException) -> Response:
    return reply({"error": error.detail}, error.status_code, error.headers)


async def read_json(request: Request, limit: int = messages.MAX_BYTES) -> Any:
    """The body's value. No form on another site can send this content type."""
    kind = request.headers.get("content-type", "").partition(";")[0]
    if kind.strip().lower() != "application/json":
        raise HTTPException(415, "send JSON, with Content-Type: application/json")
    too_large = HTTPException(413, f"the body is over the limit of {limit} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return messages.load(bytes(body))
