"""What ntfy and a webhook are sent, and how ntfy's buttons answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from adapters.notify.question import STARS
from adapters.notify.transport import request
from ems.model import messages
from ems.model.errors import InputError
from ems.model.settings.notify import Notify


@dataclass(frozen=True, slots=True, kw_only=True)
class Notification:
    type: Literal["rating", "question", "warning"]
    title: str
    message: str
    silent: bool = False
    device: str | None = None
    id: str | None = None
    ticket: str | None = None  # shows that an answer comes from someone who saw the question
    buttons: Mapping[int, str] = field(default_factory=dict)  # their labels, by their stars


class Webhook:
    def __init__(self, settings: Notify) -> None:
        self._url = settings.url.get_secret_value()
        self._token = settings.token.get_secret_value() if settings.token else None
        self._page = settings.page

    async def send(self, note: Notification) -> None:
        keys = ("type", "title", "message", "silent", "device", "id")
        body = {key: getattr(note, key) for key in keys} | {"page": self._page}
        await request(self._url, self._token, body)

    async def rating(self, ticket: str) -> int | None:
        """A webhook has no way back."""
        return None


class Ntfy:
    """The buttons post to a second topic, so that a phone need not be able to reach the daemon."""

    def __init__(self, settings: Notify) -> None:
        self._url = urlsplit(settings.url.get_secret_value())
        self._root, _, self._topic = self._url.path.rstrip("/").rpartition("/")
        self._answers = f"{self._root}/{self._topic}-ratings"
        self._token = settings.token.get_secret_value() if settings.token else None
        self._page = settings.page

    async def send(self, note: Notification) -> None:
        body: dict[str, object] = {
            "topic": self._topic,
            "title": note.title,
            "message": note.message,
            "priority": 2 if note.silent else 3,
            "tags": ["warning" if note.type == "warning" else "star"],
        }
        if self._page:
            body["click"] = self._page
        if note.ticket:
            body["actions"] = [
                self._button(note.ticket, *button) for button in note.buttons.items()
            ]
        await request(self._url._replace(path=f"{self._root}/").geturl(), self._token, body)

    async def rating(self, ticket: str) -> int | None:
        """The stars that were last tapped on this ticket's question."""
        query = "&".join(filter(None, (self._url.query, "poll=1")))
        url = self._url._replace(path=f"{self._answers}/json", query=query).geturl()
        return read_rating(await request(url, self._token), ticket)

    def _button(self, ticket: str, stars: int, label: str) -> dict[str, object]:
        host = self._url.netloc.rpartition("@")[2]  # every subscriber sees this: no login in it
        return {
            "action": "http",
            "label": label,
            "url": f"{self._url.scheme}://{host}{self._answers}",
            "body": f"{ticket} {stars}",
            "clear": True,
        }


def read_rating(lines: bytes, ticket: str) -> int | None:
    """The last answer to the ticket among ntfy's JSON lines. Anyone may have written the rest."""
    answers = {f"{ticket} {stars}": stars for stars in STARS}
    for line in reversed(lines.splitlines()):
        try:
            entry = messages.load(line) if ticket.encode() in line else None
        except InputError:
            continue
        match entry:
            case {"message": str(text)} if text in answers:
                return answers[text]
    return None
