import asyncio
import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.web import api
from ems.model import events, messages
from ems.model.effects import Notice
from tests.adapters.web.staged import NOW, ZONE, device, job, totals
from tests.support.home import CAR, Home

JSON = {"Content-Type": "application/json"}
BODIES = {
    "request": {"device": "dishwasher", "deadline": "2026-03-11T07:00", "priority": 2},
    "change": {"id": "j1", "duration": "90m"},
    "answer": {"id": "j1", "rating": 2},
    "away": {"until": "2026-03-20T18:00"},
    "cancel": {"id": "j1"},
    "run": {"device": "dishwasher"},
    "confirm": {"id": "j1"},
    "evaluation": {"id": "j1", "rating": 4},
    "reset": {"device": "dishwasher"},
    "pause": {"paused": False},
    "keep-off": {"device": "dishwasher"},
    "gamma": {"gamma": 0},
    "resume-test": {"device": "dishwasher"},
    "limit": {"kw": 4.2},
    "price": 0.25,
    "signal/carbon": 310,
}


def test_every_command_makes_the_event_that_its_mqtt_topic_makes(stage):
    home = stage()
    assert set(BODIES) >= set(messages.COMMANDS)
    for kind, body in BODIES.items():
        answer = home.http.post(f"/api/{kind}", json=body).json()
        assert answer == {"events": [{"type": "accepted", "time": NOW.isoformat(), "id": "j1"}]}
        assert home.events.pop() == messages.read(kind, json.dumps(body).encode(), ZONE)


@pytest.mark.parametrize(
    ("path", "body", "headers", "status", "cause"),
    [
        ("request", '{"device": "a", "dedline": 1}', JSON, 400, "did you mean 'deadline'"),
        ("request", "{", JSON, 400, "not JSON"),
        pytest.param("request", "[" * 100_000, JSON, 400, "nested", id="deep"),
        pytest.param("request", " " * 2**21, JSON, 413, "limit", id="large"),
        pytest.param("request", [b" " * 2**16] * 20, JSON, 413, "limit", id="chunked"),
        ("request", '{"device": "a"}', {}, 415, "Content-Type"),
        ("reqest", "{}", JSON, 404, "did you mean 'request'"),
        ("clock", '{"now": "2030-01-01"}', JSON, 404, "unknown command"),
    ],
)
def test_a_bad_command_is_explained_and_changes_nothing(stage, path, body, headers, status, cause):
    home = stage()
    response = home.http.post(f"/api/{path}", content=body, headers=headers)
    assert (response.status_code, home.events) == (status, [])
    assert cause in response.json()["error"]


def test_the_controllers_rejection_is_passed_on(stage):
    home = stage()
    home.refusal = "there is no open job"
    response = home.http.post("/api/run", json={"id": "j9"})
    assert (response.status_code, response.json()) == (400, {"error": "there is no open job"})


def test_a_limit_may_name_its_loads(stage):
    home, real = stage(), Home({"car": CAR, "van": CAR})

    async def submit(event):
        return [effect for effect in real.feed(event) if isinstance(effect, Notice)]

    async def overview():
        return real.controller.overview()

    home.submit, home.overview = submit, overview
    home.settings = home.settings.model_copy(update={"devices": real.settings.devices})
    (answer,) = home.http.post("/api/limit", json={"kw": 4.2, "devices": ["van"]}).json()["events"]
    assert answer["type"] == "updated" and answer["reason"].endswith("4.2 kW for: van.")
    shown = home.http.get("/api/home").json()
    assert (shown["limit"]["kw"], shown["limit"]["devices"]) == (4.2, ["van"])
    assert shown["power_limit_kw"] is None
    response = home.http.post("/api/limit", json={"kw": 1, "devices": "car"})
    assert response.status_code == 400 and "devices: give a list" in response.json()["error"]
    assert real.controller.overview().limit.devices == ("van",)


def test_request_now_runs_the_job_that_it_makes(stage):
    home = stage()
    assert home.http.post("/api/request-now", json={"device": "dishwasher"}).status_code == 200
    request, run = home.events
    assert request.id
    assert run == events.RunNow(id=request.id)
    home.refusal = "too many requests"
    response = home.http.post("/api/request-now", json={"device": "dishwasher"})
    assert (response.status_code, response.json()) == (400, {"error": "too many requests"})


def test_commands_are_refused_while_the_queue_is_long(stage):
    home = stage()
    home.backlog = api.MAX_BACKLOG + 1
    assert (home.http.post("/api/pause", json={}).status_code, home.events) == (503, [])


def test_no_query_or_body_is_a_server_error(stage):
    home = stage()
    names = st.sampled_from(["month", "limit", "offset", "id", "device", "gamma", "password"])
    paths = st.sampled_from(["savings", "history", "decisions", "learned"])
    values = st.text(st.characters()) | st.integers() | st.floats()

    @given(paths, st.dictionaries(names, st.text() | st.integers()))
    def reading(path, query):
        assert home.http.get(f"/api/{path}", params=query).status_code in (200, 400)

    @given(st.sampled_from(list(BODIES)), st.dictionaries(names | st.text(st.characters()), values))
    def commanding(kind, body):
        response = home.http.post(f"/api/{kind}", content=json.dumps(body), headers=JSON)
        assert response.status_code in (200, 400)

    reading()
    commanding()


def test_each_price_comes_with_its_parts(stage):
    home = stage(tables="[tariff]\ngrid_fee = 0.1\nvat_percent = 20")
    slot = home.http.get("/api/home").json()["prices"][0]
    market = slot["market"]
    assert slot["parts"] == pytest.approx(
        {"market": market, "grid fee": 0.1, "VAT": (market + 0.1) / 5}
    )


def test_history_is_paged(stage):
    home = stage()
    home.jobs = [job(f"j{n}") for n in range(5)]
    pages = [home.http.get(f"/api/history?limit=2&offset={n}").json() for n in (0, 3)]
    assert [([each["id"] for each in page["jobs"]], page["more"]) for page in pages] == [
        (["j0", "j1"], True),
        (["j3", "j4"], False),
    ]


def test_the_export_has_each_job_once_though_more_end_meanwhile(stage):
    home = stage()
    ids = [f"j{n}" for n in range(2 * api.MAX_PAGE + 7)]
    home.jobs, fetch = [job(id, "Spüler") for id in ids], home.history

    async def history(**page):
        jobs = await fetch(**page)
        if page["offset"] == 0:
            home.jobs.insert(0, job("newer"))
        return jobs

    home.history = history
    text = home.http.get("/api/history.csv").content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["id"], row["device"]) for row in rows] == [(id, "Spüler") for id in ids]


def test_readers_take_turns_so_that_none_queue_ahead_of_the_controller(stage):
    home, asking, crowds = stage(), [], []

    async def slowly(**_):
        asking.append(True)
        await asyncio.sleep(0.02)
        crowds.append(len(asking))
        asking.pop()
        return []

    home.totals = home.history = slowly
    with ThreadPoolExecutor(9) as pool:
        list(pool.map(home.http.get, ["/api/savings", "/api/history.csv", "/api/history"] * 3))
    assert crowds == [1] * 9


def test_health_follows_the_daemon_and_tells_strangers_no_cause(stage):
    home = stage('password = "sesame"')
    assert home.http.get("/healthz").json() == {"status": "ok"}
    home.problem = "the disk is full"
    response = home.http.get("/healthz")
    assert (response.status_code, response.json()) == (503, {"status": "unhealthy"})
    assert home.http.get("/healthz", auth=("", "sesame")).json()["problem"] == home.problem


def test_metrics_escape_names_and_leave_out_what_is_unknown(stage):
    name = 'a"b\\c'
    home = stage(names=[name])
    home.days = [replace(day, saving_micro=-250_000) for day in totals([name], 3)]
    home.show(devices=(device(name, state="waiting", warnings=("offline",)),), grid_kw=0.0)
    lines = home.http.get("/metrics").text.splitlines()
    samples = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    label = r'device="a\"b\\c"'
    assert samples[f"ems_device_saving{{{label}}}"] == "-0.75"
    assert samples[f"ems_device_jobs_total{{{label}}}"] == "3.0"
    assert samples[f'ems_device_state{{{label},state="waiting"}}'] == "1.0"
    assert samples[f'ems_device_state{{{label},state="idle"}}'] == "0.0"
    assert (samples["ems_warnings"], samples["ems_grid_power_watts"]) == ("1.0", "0.0")
    assert float(samples['ems_price{currency="EUR"}']) == home.view.prices[24].price
    assert not any("temperature" in key or "power_limit" in key for key in samples)


def test_the_pages_files_are_revalidated_and_nothing_else_is_served(stage):
    home = stage()
    first = home.http.get("/static/main.js")
    assert "default-src 'none'" in first.headers["content-security-policy"]
    again = home.http.get("/static/main.js", headers={"If-None-Match": first.headers["etag"]})
    assert again.status_code == 304
    assert home.http.get("/static/%2e%2e/login.py").status_code == 404
