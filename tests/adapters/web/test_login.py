import json

from hypothesis import given
from hypothesis import strategies as st

from adapters.web import login
from adapters.web.login import TRIES_IN_ALL, TRIES_PER_PEER, TRIES_SECONDS, GuessLimiter
from tests.adapters.web.conftest import client

PASSWORD = "sésame: open"
LOCKED = f'password = "{PASSWORD}"'


def log_in(http, password=PASSWORD):
    return http.post("/login", json={"password": password})


def test_nothing_is_shown_or_done_without_a_login(stage):
    home = stage(LOCKED)
    for path in ("home", "live", "savings", "history", "history.csv", "decisions", "learned"):
        assert home.http.get(f"/api/{path}").status_code == 401
    assert home.http.get("/metrics").status_code == 401
    assert (home.http.post("/api/pause", json={}).status_code, home.events) == (401, [])


def test_scripts_send_the_password_as_a_bearer_or_by_basic(stage):
    home = stage(LOCKED)
    bearer = {"Authorization": f"Bearer {PASSWORD}".encode()}
    assert home.http.get("/metrics", headers=bearer).status_code == 200
    assert home.http.get("/metrics", auth=("anyone", PASSWORD)).status_code == 200
    assert home.http.get("/metrics", auth=(PASSWORD, "")).status_code == 401


def test_a_session_outlives_a_restart_but_not_a_new_password(stage):
    first = stage(LOCKED)
    response = log_in(first.http)
    assert {"httponly", "samesite=strict"} < set(response.headers["set-cookie"].lower().split("; "))
    [token] = response.cookies.values()
    assert token not in json.dumps(first.notes)
    first.stop()
    for text, status in ((LOCKED, 200), ('password = "another"', 401)):
        home = stage(text, port=first.port, notes=first.notes)
        assert first.http.get("/api/home").status_code == status
        home.stop()


def test_a_session_ends_in_time(stage, monkeypatch):
    home = stage(LOCKED)
    monkeypatch.setattr(login, "SESSION_SECONDS", -1)
    cookie = log_in(home.http).headers["set-cookie"].partition(";")[0]
    assert home.http.get("/api/home", headers={"Cookie": cookie}).status_code == 401


def test_logging_out_ends_the_session_and_its_stream(stage):
    home = stage(LOCKED)
    cookie = {"Cookie": log_in(home.http).headers["set-cookie"].partition(";")[0]}
    with home.http.stream("GET", "/api/live") as stream:
        lines = stream.iter_lines()
        assert next(lines).startswith("data: ")
        home.http.post("/logout")
        home.show(gamma=7.0)
        assert not any('"gamma":7' in line for line in lines)
    assert home.http.get("/api/home", headers=cookie).status_code == 401


def test_guessing_is_cut_off_by_any_route_and_locks_nobody_else_out(stage, caplog):
    home = stage(LOCKED)
    log_in(home.http)
    with client(home.url) as guesser, client(home.url, source="127.0.0.2") as other:
        for _ in range(TRIES_PER_PEER - 1):
            assert log_in(guesser, "hunch").status_code == 401
        assert guesser.get("/healthz").status_code == 200
        assert guesser.get("/metrics", auth=("", "hunch")).status_code == 401
        refused = log_in(guesser)
        assert refused.status_code == 429
        assert 0 < int(refused.headers["retry-after"]) <= TRIES_SECONDS
        assert guesser.get("/metrics", auth=("", PASSWORD)).status_code == 429
        assert log_in(other).status_code == 200
    assert home.http.get("/api/home").status_code == 200
    assert "wrong password" in caplog.text and "hunch" not in caplog.text


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6)), min_size=60))
def test_no_minute_holds_more_guesses_than_the_limits(tries):
    now, allowed = 0, []
    limiter = GuessLimiter(lambda: now)
    for pause, who in tries:
        now += pause
        recent = [whose for at, whose in allowed if at > now - TRIES_SECONDS]
        is_free = len(recent) < TRIES_IN_ALL and recent.count(who) < TRIES_PER_PEER
        assert (limiter.wait(str(who)) == 0) == is_free
        if is_free:
            limiter.failed(str(who))
            allowed.append((now, who))


def test_no_malformed_credential_gets_in_or_breaks_anything(stage, monkeypatch):
    monkeypatch.setattr(GuessLimiter, "failed", lambda *_: None)
    home = stage(LOCKED)
    text = st.text(st.characters(min_codepoint=33, max_codepoint=255, exclude_characters="\x7f"))

    @given(st.sampled_from(["Basic ", "Bearer ", ""]), text, st.text(st.characters()))
    def check(scheme, value, password):
        value = value.encode("latin-1")
        cookie = f"ems-{home.port}=".encode() + value
        headers = {"Authorization": (scheme.encode() + value).strip(), "Cookie": cookie}
        assert home.http.get("/api/home", headers=headers).status_code == 401
        body, kind = json.dumps({"password": password}), {"Content-Type": "application/json"}
        assert home.http.post("/login", content=body, headers=kind).status_code == 401

    check()
