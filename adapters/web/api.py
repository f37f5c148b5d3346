"""The routes under `/api`, and those for monitoring."""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator, Awaitable
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from adapters.web import metrics
from adapters.web.export import history_csv
from adapters.web.live import LiveHome, describe_home
from adapters.web.login import Login
from adapters.web.replies import NO_STORE, read_json, reply
from adapters.web.savings import summarise
from ems.daemon.ports import Hub
from ems.model import events, messages
from ems.model.effects import Notice
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.jobs import Decision
from ems.model.series import PRICE
from ems.model.time import local

MAX_PAGE = 200
MAX_BACKLOG = 1000
ANSWER_SECONDS = 10.0


class Api:
    def __init__(self, hub: Hub, live: LiveHome, login: Login) -> None:
        self._hub, self._live, self._login = hub, live, login
        # Reads share the controller's thread. Taking turns, a crowd of them cannot queue up there.
        self.reading = asyncio.Lock()

    async def command(self, request: Request) -> Response:
        kind, kinds = request.path_params["kind"], [*messages.COMMANDS, PRICE]
        if kind not in kinds and not kind.startswith("signal/"):
            raise HTTPException(404, f"unknown command {quoted(kind)}: {did_you_mean(kind, kinds)}")
        return await self._answer(self._hub.submit(await self._read(kind, request)))

    async def request_now(self, request: Request) -> Response:
        """A request and its `run` in one step, or the job would be held between the two."""
        job = await self._read("request", request)
        assert isinstance(job, events.Request)
        job = replace(job, id=job.id or f"{job.device[:100]}-now-{secrets.token_hex(4)}")

        async def run() -> list[Notice]:
            with suppress(InputError):  # the job was refused, or is done already
                return await self._hub.submit(events.RunNow(id=job.id, ref=job.ref))
            return []

        async def both() -> list[Notice]:
            accepted, updated = await asyncio.gather(self._hub.submit(job), run())
            return accepted + updated

        return await self._answer(both())

    async def preview(self, request: Request) -> Response:
        command = await self._read(request.scope["path"].rpartition("/")[2], request)
        assert isinstance(command, events.Request | events.Change)
        async with self.reading:
            return reply(await self._hub.preview(command))

    async def home(self, request: Request) -> Response:
        home = await describe_home(self._hub)
        return reply(home | {"login": not self._login.is_exempt(request)})

    async def live(self, request: Request) -> Response:
        async def snapshots() -> AsyncIterator[bytes]:
            async for home in self._live.watch():
                if not self._login.admits(request):
                    return
                yield b"data: " + home + b"\n\n"

        headers = NO_STORE | {"X-Accel-Buffering": "no"}  # or nginx would hold the events back
        return StreamingResponse(snapshots(), headers=headers, media_type="text/event-stream")

    async def savings(self, request: Request) -> Response:
        month = request.query_params.get("month")
        if month is not None and not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", month):
            raise InputError(f"month: {quoted(month)} is not a month: write it like 2026-03")
        sums = summarise(await self._hub.totals(), month)
        return reply({"currency": self._hub.settings.home.currency} | sums)

    async def history(self, request: Request) -> Response:
        limit, offset = _count(request, "limit", 50, MAX_PAGE), _count(request, "offset", 0, 10**8)
        jobs = await self._hub.history(limit=limit + 1, offset=offset)
        return reply({"jobs": jobs[:limit], "more": len(jobs) > limit})

    async def export(self, request: Request) -> Response:
        headers = NO_STORE | {"Content-Disposition": 'attachment; filename="ems-history.csv"'}
        return StreamingResponse(self._csv(), headers=headers, media_type="text/csv")

    async def decisions(self, request: Request) -> Response:
        found = await self._hub.decisions(_required(request, "id"))
        return reply({"decisions": [self._timed(decision) for decision in found]})

    async def learned(self, request: Request) -> Response:
        return reply(await self._hub.learned(_required(request, "device")))

    async def describe(self, request: Request) -> Response:
        from adapters.web.openapi import document  # few homes ever ask

        return reply(await asyncio.to_thread(document))

    async def metrics(self, request: Request) -> Response:
        text = await metrics.exposition(self._hub)
        return Response(text, headers=NO_STORE, media_type=metrics.CONTENT_TYPE)

    async def health(self, request: Request) -> Response:
        if (problem := self._hub.problem) is None:
            return reply({"status": "ok"})
        cause = {"problem": problem} if self._login.admits(request) else {}
        return reply({"status": "unhealthy"} | cause, 503)

    async def _read(self, kind: str, request: Request) -> events.Event:
        if self._hub.backlog > MAX_BACKLOG:
            raise HTTPException(503, "ems is busy: try again in a moment", {"Retry-After": "1"})
        return messages.parse(kind, await read_json(request), self._hub.settings.home.timezone)

    async def _answer(self, submitted: Awaitable[list[Notice]]) -> Response:
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                notices = await submitted
        except TimeoutError:
            return reply({"events": []}, 202)
        self._live.touch()
        return reply({"events": [self._timed(notice) for notice in notices]})

    async def _csv(self) -> AsyncIterator[str]:
        """A page at a time, so that years of history neither fill the memory nor hold the loop."""
        yield "\ufeff" + next(history_csv([]))  # without the mark, Excel misreads UTF-8
        offset, sent = 0, set[str]()
        while True:
            async with self.reading:
                if not (jobs := await self._hub.history(limit=MAX_PAGE, offset=offset)):
                    return
            # A job that ends meanwhile pushes the last page's rows into this one.
            yield "".join(islice(history_csv(j for j in jobs if j.id not in sent), 1, None))
            offset, sent = offset + len(jobs), {job.id for job in jobs}

    def _timed(self, record: Notice | Decision) -> dict[str, Any]:
        fields = {key: value for key, value in asdict(record).items() if value is not None}
        zone, times = self._hub.settings.home.timezone, fields.keys() & {"time", "start"}
        return fields | {key: local(round(fields[key]), zone) for key in times}


def _required(request: Request, name: str) -> str:
    if not (value := request.query_params.get(name)):
        raise InputError(f"{name} is missing: add ?{name}=...")
    return value


def _count(request: Request, name: str, default: int, most: int) -> int:
    text = request.query_params.get(name, str(default))
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) > most:
        raise InputError(f"{name}: {quoted(text)} is not a whole number from 0 to {most}")
    return int(text)
