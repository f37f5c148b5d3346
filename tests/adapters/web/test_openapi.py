import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from adapters.web.app import build_app
from adapters.web.health import HealthRoutes
from adapters.web.openapi import document
from ems.model import messages
from ems.model.errors import InputError
from tests.adapters.web.staged import ZONE, StagedHome
from tests.adapters.web.test_api import BODIES


def fits(value, part):
    schema = part["content"]["application/json"]["schema"]
    return Draft202012Validator(schema | {"components": document()["components"]}).is_valid(value)


def test_the_served_document_is_valid_and_true_of_the_replies(stage):
    home = stage()
    validate(served := home.http.get("/api/openapi.json").json())
    for path in ("/api/home", "/api/history", "/api/learned", "/api/savings"):
        reply = home.http.get(path, params={"device": "dishwasher"}).json()
        assert fits(reply, served["paths"][path]["get"]["responses"]["200"]), path
    answers = served["paths"]["/api/run"]["post"]["responses"]
    assert fits(home.http.post("/api/run", json={"id": "a"}).json(), answers["200"])
    assert fits(home.http.post("/api/run", json={}).json(), answers["4XX"])


def test_it_names_every_route_for_programs():
    home = StagedHome()
    routes = {
        route.path for route in build_app(home, None, HealthRoutes(home, None), None)._app.routes
    }
    wanted = {path for path in routes if path.startswith("/api/") and "{" not in path}
    assert wanted | {f"/api/{name}" for name in messages.COMMANDS} <= document()["paths"].keys()


ROW = {"start": "2026-01-05T01:00", "end": "2026-01-05T02:00"}


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        *((kind, body) for kind, body in BODIES.items() if "/" not in kind),
        ("price", {"prices": [ROW | {"price": -0.1}]}),
        ("price", {"prices": [ROW]}),
        ("request", {}),
        ("request", {"device": "a", "dedline": "2026-01-05"}),
        ("request", {"device": "a", "priority": 3}),
        ("request", {"device": "a", "energy_kwh": "1"}),
        ("answer", {"id": "a", "rating": 4.5}),
    ],
)
def test_its_schemas_and_the_daemon_agree(kind, body):
    try:
        taken = bool(messages.parse(kind, body, ZONE))
    except InputError:
        taken = False
    assert fits(body, document()["paths"][f"/api/{kind}"]["post"]["requestBody"]) == taken
