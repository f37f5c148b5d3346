"""The page's own files. They are few and small, so they are served from memory."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.web.replies import revalidated
from adapters.web.words import words

FOLDER = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}


def asset_routes(script: str = "main.js") -> list[Route]:
    """`script` is the module that draws the page."""
    files = {
        f"/static/{file.relative_to(FOLDER).as_posix()}": (file.read_bytes(), file.suffix)
        for file in FOLDER.rglob("*")
        if file.suffix in _TYPES
    }
    page, suffix = files.pop("/static/index.html")
    files["/"] = page.replace(b"main.js", script.encode()), suffix
    routes = [Route(path, _serving(*file)) for path, file in files.items()]
    return [*routes, Route("/static/words.json", words)]


def _serving(content: bytes, suffix: str) -> Callable[[Request], Awaitable[Response]]:
    async def serve(request: Request) -> Response:
        return revalidated(request, content, _TYPES[suffix])

    return serve
