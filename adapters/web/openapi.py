"""The OpenAPI document, made from the models that check the input and the views that answer."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.metadata import version
from inspect import getdoc
from typing import Any, Literal

from pydantic import TypeAdapter

from ems.model import bodies
from ems.model.effects import NoticeType
from ems.model.fields import Number
from ems.model.reasons import Reason
from ems.model.views import HomeView, JobView, LearnedView

Json = dict[str, Any]


@dataclass
class Event:
    type: NoticeType
    time: datetime
    device: str | None = None
    id: str | None = None
    reason: str | None = None
    why: Reason | None = None
    ref: str | None = None
    start: datetime | None = None


@dataclass
class Events:
    events: list[Event]


@dataclass
class History:
    jobs: list[JobView]
    more: bool


@dataclass
class Refusal:
    error: str
    why: Reason | None = None


@dataclass(frozen=True)
class GetRoute:
    summary: str
    reply: Any = dict  # a type that is sent as JSON, or else a media type
    needs: tuple[str, ...] = ()  # query parameters
    takes: tuple[str, ...] = ()


COMMANDS: dict[str, tuple[str | None, Any]] = {
    **{f"/api/{name}": (getdoc(model), model) for name, model in bodies.COMMANDS.items()},
    "/api/request-now": ("Ask for a job and run it at once.", bodies.Request),
    "/api/preview/request": ("How a request would be planned. Changes nothing.", bodies.Request),
    "/api/preview/change": ("How a change would be planned. Changes nothing.", bodies.Change),
    "/api/price": (getdoc(bodies.Prices), bodies.Prices | Number),
    "/api/signal/{name}": (getdoc(bodies.Signal), bodies.Signal | Number),
}
GET_ROUTES = {
    "/api/home": GetRoute("The home, its prices and its devices.", HomeView),
    "/api/live": GetRoute("The same as /api/home, whenever it changes.", "text/event-stream"),
    "/api/savings": GetRoute("Totals by day, month and device.", takes=("month",)),
    "/api/history": GetRoute("Ended jobs, newest first.", History, takes=("limit", "offset")),
    "/api/history.csv": GetRoute("All the ended jobs that are kept.", "text/csv"),
    "/api/decisions": GetRoute("What was decided about a job, and why.", needs=("id",)),
    "/api/learned": GetRoute("What was learned about a device.", LearnedView, needs=("device",)),
    "/api/warnings": GetRoute("The latest warnings, newest first."),
    "/api/check": GetRoute("What `ems check` finds. It may take half a minute."),
    "/api/backup": GetRoute("A copy of the database.", "application/vnd.sqlite3"),
    "/api/openapi.json": GetRoute("This document."),
    "/metrics": GetRoute("The home in Prometheus's format.", "text/plain"),
    "/healthz": GetRoute("200 if all is well, and 503 if not. It needs no login."),
}


@cache
def document() -> Json:
    schemas, components = _schemas()

    def content(kind: Any) -> Json:
        if isinstance(kind, str):
            return {"content": {kind: {"schema": {"type": "string"}}}}
        return {"content": {"application/json": {"schema": schemas[kind]}}}

    refused = {"4XX": {"description": "Refused, with the cause"} | content(Refusal)}
    paths: Json = {}
    for path, (summary, body) in COMMANDS.items():
        answers = {
            "200": {"description": "Stored, with the events that it caused"} | content(Events),
            "202": {"description": "Queued, and not answered yet"} | content(Events),
        }
        if "/preview/" in path:
            answers = {"200": {"description": "The job"} | content(JobView)}
        operation = {
            "summary": summary,
            "parameters": [_parameter("name", "path", required=True)] if "{" in path else [],
            "requestBody": {"required": True} | content(body),
            "responses": answers | refused,
        }
        paths[path] = {"post": operation}
    for path, route in GET_ROUTES.items():
        names = (*route.needs, *route.takes)
        operation = {
            "summary": route.summary,
            "parameters": [_parameter(n, "query", required=n in route.needs) for n in names],
            "responses": {"200": {"description": "OK"} | content(route.reply)} | refused,
        }
        paths[path] = {"get": operation}
    password = {"type": "http", "scheme": "bearer", "description": "web.password, if it is set"}
    return {
        "openapi": "3.1.0",
        "info": {"title": "ems", "version": version("home-ems")},
        "servers": [{"url": ".."}],  # relative, so that it holds under a proxy's prefix
        "security": [{"password": []}, {}],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"password": password}},
    }


def _schemas() -> tuple[dict[Any, Json], Json]:
    """Each type's schema, and the definitions to which they refer."""
    replies = [r.reply for r in GET_ROUTES.values() if not isinstance(r.reply, str)]
    modes: dict[Any, Literal["validation", "serialization"]]
    modes = {body: "validation" for _, body in COMMANDS.values()}
    modes |= dict.fromkeys((Events, JobView, Refusal, *replies), "serialization")
    schemas, shared = TypeAdapter.json_schemas(
        [(kind, mode, TypeAdapter(kind)) for kind, mode in modes.items()],
        ref_template="#/components/schemas/{model}",
    )
    return {kind: schema for (kind, _), schema in schemas.items()}, shared["$defs"]


def _parameter(name: str, place: str, *, required: bool) -> Json:
    return {"name": name, "in": place, "required": required, "schema": {"type": "string"}}
