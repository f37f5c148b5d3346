"""The page's words, in the language that its browser asks for."""

from functools import cache

from starlette.requests import Request
from starlette.responses import Response

from adapters.web.live import encode
from adapters.web.replies import revalidated
from ems.words.languages import catalogue, choose, languages


async def words(request: Request) -> Response:
    """`?wanted=de-AT,en` lists languages, best first. The login form needs this too."""
    content = _document(choose(request.query_params.get("wanted", "")[:500].split(",")))
    return revalidated(request, content, "application/json")


@cache
def _document(language: str) -> bytes:
    return encode({"language": language, "languages": languages(), "words": catalogue(language)})
