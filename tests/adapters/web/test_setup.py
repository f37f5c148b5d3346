"""The routes that change the settings, on the real daemon."""

import os
import subprocess
from contextlib import suppress

import httpx
import pytest

from adapters.setup import policy
from adapters.setup.editing import nested
from ems.cli.config import load_settings
from ems.model.settings import Settings
from ems.model.settings.reading import models_in
from tests.adapters.plugs.live import ems
from tests.adapters.prices.services import Service
from tests.adapters.web.conftest import client
from tests.adapters.web.installed import installed
from tests.support.broker import Broker, free_port, wait_until
from tests.support.daemon import plug

PASSWORD = "s3cret-page"
ROUTES = ("save", "go-back", "search", "try-prices", "try-notify")
DISHWASHER = f'[devices.dishwasher]  # ours\nappliance = "dishwasher"\n{plug("dishwasher")}\n'
MARKET = '[prices]\nsource = "energy-charts"\narea = "DE-LU"\n'


@pytest.fixture(scope="module")
def other():
    """Somewhere that a secret must not go."""
    with Service() as service:
        yield service


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """It has a secret of each kind, kept in each way."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "token").write_text("s3cret-file")
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", folder / "logins", "me", "s3cret-url"], check=True
    )
    access = f"allow_anonymous true\npassword_file {folder / 'logins'}"
    with Broker(folder / "broker", access) as broker:
        text = f"""
[mqtt]
url = "{broker.url.replace("//", "//me:s3cret-url@")}"
password = "s3cret-url"
[homeassistant]
url = "http://127.0.0.1:{free_port()}"
token = {{ env = "A_TOKEN" }}
[prices]
source = "entsoe"
area = "DE-LU"
token = {{ file = "token" }}
fallback = {{ source = "entsoe", token = "s3cret-fallback" }}
[notify]
url = "http://127.0.0.1:{free_port()}/s3cret-topic"
token = "s3cret-notify"
faults = false
[ocpp]
password = "s3cret-box"
tags = ["s3cret-card"]
{DISHWASHER}"""
        options = {"web": f'password = "{PASSWORD}"', "env": os.environ | {"A_TOKEN": "s3cret-env"}}
        with installed(folder, broker, text, **options) as running:
            running.http.headers["Authorization"] = f"Bearer {PASSWORD}"
            running.wake()
            yield running


@pytest.fixture
def unchanged(home):
    before = home.config.read_bytes()
    yield
    assert home.config.read_bytes() == before


def refusals(home, patch):
    """Of saving it, and of each way to try it."""
    tried = [home.http.post(f"/setup/{r}", json={"patch": patch}) for r in ROUTES if "try" in r]
    return {(each.status_code, each.json()["why"]["code"]) for each in (home.save(patch), *tried)}


def test_nobody_else_on_the_network_can_see_or_change_anything(home, unchanged):
    body = {"version": home.settings()["version"], "patch": {"home": {"gamma": 1}}}
    with client(home.url, "127.0.0.7") as stranger:
        answers = [stranger.post(f"/setup/{route}", json=body) for route in ROUTES]
        answers += [stranger.get("/setup/settings"), stranger.get("/setup/region?zone=UTC")]
        assert {answer.status_code for answer in answers} == {401}
        assert stranger.get("/setup/state").json() == {"code_waits": False}
        for code in ("", "AAAA-AAAA"):  # none has been issued
            claim = stranger.post("/setup/claim", json={"code": code, "password": "taken over"})
            assert claim.json()["why"]["code"] == "setup.refused.code"
    foreign = home.http.post("/setup/save", json=body, headers={"Origin": "http://example.org"})
    assert foreign.status_code == 403


def test_no_secret_is_shown(home):
    answers = [home.http.get("/setup/settings")]
    answers += [home.http.post(f"/setup/{route}", json={"patch": {}}) for route in ROUTES[2:]]
    assert not [answer.text for answer in answers if "s3cret" in answer.text]
    assert "s3cret" not in home.log
    tables = answers[0].json()["tables"]
    assert tables["mqtt"] == {"url": home.broker.url, "password": policy.HIDDEN}
    assert tables["homeassistant"]["token"] == policy.HIDDEN


@pytest.mark.parametrize("slip", ['pasword = "s3cret"', "password = s3cret", 'token = "s3cret'])
def test_no_secret_is_shown_from_a_broken_file(home, unchanged, slip):
    text = home.config.read_text()
    home.config.write_text(f"{text}\n{slip}\n")
    answer = home.http.get("/setup/settings")
    home.config.write_text(text)
    assert answer.json()["problem"]
    assert "s3cret" not in answer.text


def all_keys(model=Settings, at=()):
    for name, field in model.model_fields.items():
        key = (*at, name, "any") if name in ("devices", "clusters") and not at else (*at, name)
        yield key
        for inner in models_in(field.annotation) if len(key) < 4 and name != "fallback" else ():
            yield from all_keys(inner, key)


def test_no_key_can_be_made_to_read_a_file_or_a_variable(home, unchanged):
    secrets = {key for key in all_keys() if policy.is_secret(key)}
    files = {key for key in all_keys() if policy.names_a_file(key)}
    assert {("mqtt", "url"), ("notify", "token"), ("web", "password")} < secrets
    assert {("home", "database"), ("mqtt", "ca_file"), ("prices", "path")} < files
    path = str(home.folder / "token")
    patches = [nested(key, way) for key in secrets for way in ({"env": "A_TOKEN"}, {"file": path})]
    patches += [nested(key, path) for key in files]
    patches += [{"prices": {"fallback": {"source": "file", "path": path}}}]
    patches += [{"prices": [{"token": {"file": path}}]}, {"web": None}, {"home": None}]
    patches += [{"web": {"trusted_proxy": "127.0.0.7"}}, {"web": {"password": None}}]
    allowed = {(400, "setup.refused.by_hand"), (400, "setup.refused.password")}
    assert [patch for patch in patches if not refusals(home, patch) <= allowed] == []


def test_no_stored_secret_goes_to_a_changed_address(home, other, unchanged):
    moves = [
        {"mqtt": {"url": other.url.replace("http", "mqtt")}},
        {"homeassistant": {"url": other.url}},
        {"notify": {"url": f"{other.url}/topic"}},
        {"prices": {"source": "tibber", "area": None}},
    ]
    for patch in moves:
        assert refusals(home, patch) == {(400, "setup.refused.secret_again")}
    assert refusals(home, {"prices": {"url": other.url}}) == {(400, "setup.refused.by_hand")}
    assert other.requests == []

    patch = {"notify": {"url": f"{other.url}/topic", "token": "typed"}}
    assert home.http.post("/setup/try-notify", json={"patch": patch}).status_code == 200
    assert [headers["Authorization"] for _, _, headers, _ in other.requests] == ["Bearer typed"]


def test_a_trial_notification_that_fails_says_why_in_words(home, unchanged):
    patch = {"notify": {"url": f"http://127.0.0.1:{free_port()}/topic", "token": "typed"}}
    answer = home.http.post("/setup/try-notify", json={"patch": patch}).json()
    assert answer["error"] == (
        "A notification could not be sent: the server cannot be reached, or is not trusted."
    )


def test_a_broker_that_cannot_be_reached_is_not_saved(home, unchanged):
    answer = home.save({"mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}", "password": None}})
    assert answer.json()["why"]["code"] == "mqtt.cannot_connect"


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        ({"tariff": {"vat_percent": 0.19}}, "write 19"),
        ({"devices": {"x": {"appliance": "kettle"}}}, "is not known"),
        ({"nonsense": 1}, "unknown key"),
        ({"tariff": {"grid_periods": [{"price": 1.0, "hours": None}]}}, "cannot edit"),
    ],
)
def test_a_mistake_is_named(home, unchanged, patch, cause):
    answer = home.save(patch)
    assert (answer.status_code, cause in answer.json()["error"]) == (400, True), answer.text


def test_an_edit_by_hand_in_the_meantime_is_not_overwritten(home):
    version = home.settings()["version"]
    home.config.write_text(mine := home.config.read_text() + 'name = "By hand"\n')
    patch = {"devices": {"dishwasher": {"name": "From the page"}}}
    assert home.save(patch, version).status_code == 409
    assert home.config.read_text() == mine


def commands(home):
    return home.probe.heard("plug/dishwasher/set")


def test_a_change_applies_at_once_and_releases_no_hold(tmp_path, broker):
    with installed(tmp_path, broker, MARKET + DISHWASHER) as home:
        home.wake()
        wait_until(lambda: home.http.get("/api/home").json()["prices"], "prices")
        by = "2026-01-13T07:00"
        home.http.post("/api/request", json={"device": "dishwasher", "target": by, "deadline": by})
        home.wake()
        wait_until(lambda: commands(home)[-1:] == ["OFF"], "the hold")
        before = len(commands(home))
        patch = {"devices": {"dishwasher": {"name": "Spüli"}}, "tariff": {"grid_fee": 0.1}}
        assert home.save(patch).status_code == 200
        home.wake()
        (device,) = home.http.get("/api/home").json()["devices"]
        assert (device["label"], device["state"]) == ("Spüli", "waiting")
        assert "[devices.dishwasher]  # ours" in home.config.read_text()

        # With no password, this machine may, but nobody whom a proxy on it lets through.
        proxied = home.http.get("/setup/settings", headers={"X-Forwarded-For": "192.0.2.9"})
        assert proxied.status_code == 403

        added = ems(tmp_path, "init", "--add", "--device=washer=tasmota:cellar")
        assert "has applied it" in added.stdout, added.stderr
        home.wake()
        assert len(home.http.get("/api/home").json()["devices"]) == 2
        assert "ON" not in commands(home)[before:]


def patiently(ask):
    """The page's server is being replaced."""

    def answer():
        with suppress(httpx.TransportError):
            return (reply := ask()).status_code == 200 and reply

    return wait_until(answer, "the page", 60)


def test_the_code_sets_the_password_once_and_cannot_be_guessed_at_leisure(tmp_path, broker):
    with installed(tmp_path, broker, web='password = "nobody knows"') as home:
        code = home.code()
        with client(home.url, "127.0.0.7") as stranger:
            guess = {"code": "AAAA-AAAA", "password": "taken over"}
            statuses = [stranger.post("/setup/claim", json=guess).status_code for _ in range(6)]
            assert statuses == [400] * 5 + [429]
            assert stranger.post("/login", json={"password": code}).status_code != 200
        assert home.http.post("/setup/claim", json={"code": code, "password": "short"}).is_error
        claim = {"code": code.lower().replace("-", " "), "password": PASSWORD}
        assert home.http.post("/setup/claim", json=claim).status_code == 200
        patiently(lambda: home.http.post("/login", json={"password": PASSWORD}))
        patiently(lambda: home.http.get("/api/home"))
        again = home.http.post("/setup/claim", json=claim | {"password": "taken over"})
        assert again.status_code == 400
    assert load_settings(home.config).web.password.get_secret_value() == PASSWORD
    assert PASSWORD not in home.config.read_text() + home.log
    assert code.replace("-", "") not in home.log


def test_with_broken_settings_it_stands_by_behind_its_password(tmp_path, broker):
    def spoil(home):
        home.working = home.config.read_text()
        (tmp_path / "ems.toml.working").write_text(home.working)
        home.config.write_text(home.working + "tick = 15m\n")

    with installed(tmp_path, broker, web='password = "forgotten"', before=spoil) as home:
        assert "standby.js" in home.http.get("/").text
        assert home.http.get("/healthz").status_code == 503
        assert home.http.get("/setup/settings").status_code == 401
        home.http.post("/setup/claim", json={"code": home.code(), "password": PASSWORD})
        home.http.post("/login", json={"password": PASSWORD})
        assert "text needs quotes" in home.settings()["problem"]
        home.config.write_text(home.working)
        patiently(lambda: home.http.get("/api/home"))  # still logged in
    assert load_settings(home.config).web.password.get_secret_value() == PASSWORD
