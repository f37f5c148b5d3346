import asyncio
import json
import signal
import socket
from contextlib import ExitStack, aclosing

from adapters.web import Web, adapter, live
from adapters.web.server import MAX_CONNECTIONS
from ems.model.events import Trouble
from ems.words import Words
from tests.adapters.web.staged import StagedHome
from tests.support.broker import listening, wait_until


def pictures(stream):
    return (json.loads(line.removeprefix("data: ")) for line in stream.iter_lines() if line)


def test_a_port_in_use_is_a_warning_until_it_comes_free(monkeypatch):
    monkeypatch.setattr(adapter, "RETRY_SECONDS", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        with StagedHome(port=port) as home:
            [trouble] = wait_until(lambda: list(home.events))
            assert f"127.0.0.1:{port} (address already in use)" in Words().say(trouble.problem)
            squatter.close()
            wait_until(lambda: home.events == [trouble, Trouble("web", None)])
            assert listening(port)


async def test_it_leaves_the_signals_alone_and_can_be_turned_off():
    handler, homes = signal.getsignal(signal.SIGTERM), [StagedHome("enabled = false"), StagedHome()]
    tasks = [asyncio.create_task(Web(home).run()) for home in homes]
    await asyncio.to_thread(wait_until, lambda: listening(homes[1].port))
    assert not listening(homes[0].port) and not tasks[0].done()
    assert signal.getsignal(signal.SIGTERM) is handler
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    assert not listening(homes[1].port)


def test_it_stops_quietly_with_a_stream_open_and_a_request_half_sent(stage, caplog):
    home = stage()
    head = "POST /api/pause HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection(("127.0.0.1", home.port)) as half:
        half.sendall(f"{head}Content-Length: 9\r\n\r\n{{".encode())
        with home.http.stream("GET", "/api/live") as stream:
            next(watching := pictures(stream))
            home.stop()
            watching.close()
    assert (caplog.text, home.events) == ("", [])


def test_a_burst_of_effects_becomes_few_pictures_and_the_last_is_current(stage):
    home = stage()
    with home.http.stream("GET", "/api/live") as stream:
        next(watching := pictures(stream))
        for gamma in range(1, 1001):
            home.show(gamma=gamma)
        assert any(picture["gamma"] == 1000 for picture in watching)
    assert home.overviews < 100


async def test_pictures_come_without_effects_and_only_while_watched(monkeypatch):
    monkeypatch.setattr(live, "REFRESH_SECONDS", 0.001)
    home = StagedHome()
    source = live.LiveHome(home)
    running = asyncio.create_task(source.run())
    async with aclosing(source.watch()) as watching:
        for _ in range(3):
            assert json.loads(await anext(watching))["currency"] == "EUR"
    made = home.overviews
    source.touch()
    await asyncio.sleep(0.05)
    running.cancel()
    assert home.overviews == made


def test_idle_connections_make_way_for_new_ones(stage):
    home = stage()
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", home.port), timeout=30))
            for _ in range(MAX_CONNECTIONS)
        ]
        assert home.http.get("/healthz").status_code == 200
        assert idle[0].recv(1) == b""


def test_a_command_that_closes_the_server_is_still_answered(stage):
    home = stage()

    async def reload(event):
        home._task.cancel()
        await asyncio.sleep(0.05)
        return []

    home.submit = reload
    assert home.http.post("/api/pause", json={}).json() == {"events": []}
