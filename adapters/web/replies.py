"""JSON in and JSON out."""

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
