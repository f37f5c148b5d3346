"""The page's words, in the language that its browser asks for."""

import zlib
from functools import cache

from starlette.requests import Request
from starlette.responses import Response

from adapters.web.live import encode
from ems.words.languages import catalogue, choose, languages


async def words(request: Request) -> Response:
    """`?wanted=de-AT,en` lists languages, best first. The login form needs this too."""
    content = _document(choose(request.query_params.get("wanted", "")[:500].split(",")))
    headers = {"ETag": f'"{zlib.crc32(content):08x}"', "Cache-Control": "no-cache"}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type="application/json")


@cache
def _document(language: str) -> bytes:
    return encode({"language": language, "languages": languages(), "words": catalogue(language)})
