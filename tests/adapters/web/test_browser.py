"""Chromium against the real daemon, with Mosquitto and a plug that answers."""

import csv
import json
import socket
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.adapters.web.conftest import client
from tests.support.broker import free_port, listening, wait_until
from tests.support.daemon import Daemon, plug

EVENING = datetime.fromisoformat("2026-03-10T18:00:00+01:00")
HOUR = timedelta(hours=1)
SCRIPT = "<script>alert(1)</script>"


def cycle(name, topic="dishwasher"):
    keys = 'kind = "cycle"\nduration = "2h"\nenergy_kwh = 2\nrest = "off"'
    return f"[devices.{json.dumps(name)}]\n{keys}\n{plug(topic)}\n"


@pytest.fixture
def start(tmp_path, broker):
    """A daemon at 18:00, where power is cheap from 01:00 to 04:00 unless it is `flat`."""
    with ExitStack() as stack:

        def started(devices=None, web="", flat=False):
            port = free_port()
            text = f'[web]\nlisten = "127.0.0.1:{port}"\n{web}\n{devices or cycle("dishwasher")}'
            daemon = stack.enter_context(Daemon(tmp_path, broker, text))
            daemon.web_port, daemon.url = port, f"http://127.0.0.1:{port}"
            wait_until(lambda: listening(port), "the page")
            rows = [
                {
                    "start": (EVENING + n * HOUR).isoformat(),
                    "end": (EVENING + (n + 1) * HOUR).isoformat(),
                    "price": 0.1 if 7 <= n < 10 and not flat else 0.6,
                }
                for n in range(-6, 30)
            ]
            daemon.probe.tick(EVENING)
            daemon.probe.send("price", {"prices": rows})
            daemon.probe.tick(EVENING)
            return daemon

        yield started


def tap(page, name):
    page.get_by_role("button", name=name).click()


def decide(daemon, kind, count=1):
    """On the external clock, a command is acted on at the next tick."""
    wait_until(lambda: len(daemon.probe.events(kind)) >= count, kind)
    daemon.probe.tick(EVENING)


def request_by_morning(page):
    tap(page, "Set a time")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Time", exact=True).fill("06:30")
    dialog.get_by_label("High priority").check()
    dialog.get_by_role("button", name="Plan it").click()
    expect(dialog).to_be_hidden()


def live_through(daemon, hours):
    for quarter in range(1, 4 * hours + 1):
        daemon.probe.tick(EVENING + quarter * HOUR / 4)


def test_right_now_never_opens_the_relay_of_a_machine_that_was_just_started(tmp_path, broker, page):
    text = cycle("dishwasher").replace('"off"', '"on"')
    with Daemon(tmp_path, broker, text, home='clock = "system"') as daemon:
        wait_until(lambda: listening(daemon.web_port), "the page")
        now = datetime.now(UTC)
        rows = [
            {"start": (now + a * HOUR).isoformat(), "end": (now + b * HOUR).isoformat(), "price": p}
            for a, b, p in ((-1, 2, 5), (2, 30, 0.1))
        ]
        with client(daemon.url) as http:
            http.post("/api/price", json={"prices": rows}).raise_for_status()
        page.goto(daemon.url)
        tap(page, "Set a time")
        page.get_by_label("Right now").check()
        page.get_by_role("dialog").get_by_role("button", name="Start now").click()
        wait_until(lambda: daemon.probe.events("started"), "the start")
        assert "OFF" not in daemon.probe.heard("plug/dishwasher/set")


def test_request_cancel_run_now_and_rate(start, page):
    daemon = start()
    probe, card = daemon.probe, page.get_by_role("article", name="Dishwasher")
    page.goto(daemon.url)

    request_by_morning(page)
    decide(daemon, "accepted")
    expect(card).to_contain_text("Starts tomorrow at 02:00")
    [job] = probe.device("dishwasher")["jobs"]
    assert (job["due"], job["priority"]) == ("2026-03-11T06:30:00+01:00", 2)

    tap(page, "Cancel")
    tap(page, "Cancel the job")
    decide(daemon, "cancelled")
    expect(card).to_contain_text("Nothing to do")
    assert "ON" not in probe.heard("plug/dishwasher/set")

    request_by_morning(page)
    decide(daemon, "accepted", 2)
    tap(page, "Run now")
    decide(daemon, "updated")
    expect(card).to_contain_text("Running until 20:00")
    expect(card.get_by_role("button", name=": Dishwasher")).to_have_count(
        1
    )  # "More": it is never cut
    assert probe.relays["dishwasher"]

    live_through(daemon, hours=3)
    [completed] = probe.events("completed")
    page.get_by_role("link", name="Rate").click()
    page.locator(".rating", has_text="Finished today 20:00").get_by_label("2 of 5").click()
    [evaluated] = wait_until(lambda: probe.events("evaluated"), "the rating")
    assert evaluated["id"] == completed["id"]
    page.reload()
    expect(page.get_by_label("2 of 5").first).to_have_attribute("aria-pressed", "true")


@pytest.mark.parametrize(("flat", "saved"), [(False, "€1.00"), (True, "€0.00")])
def test_a_night_shows_in_savings_history_and_the_export_with_its_name_as_text(
    start, page, flat, saved
):
    name = f"={SCRIPT}"
    daemon = start(cycle(name), flat=flat)
    page.goto(daemon.url)
    request_by_morning(page)
    expect(page.get_by_role("article").get_by_role("heading")).to_have_text(name)
    live_through(daemon, hours=13)
    for tab in ("Rate", "Learned", "History", "Savings"):
        page.get_by_role("link", name=tab).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(tab)
        expect(page.locator("main")).to_contain_text(name)
        expect(page.locator("body script")).to_have_count(0)
    expect(page.locator(".figure b, .ranking li > b")).to_have_text([saved, saved])

    page.get_by_role("link", name="History").click()
    page.locator(".entry summary").click()
    expect(page.locator(".decisions")).to_contain_text("planned")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    [row] = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["device"], float(row["saving"])) == (f"'{name}", float(saved[1:]))


def test_a_late_job_and_stale_prices_stand_out(start, page):
    daemon = start()
    page.goto(daemon.url)
    daemon.probe.send("request", {"device": "dishwasher", "deadline": "2026-03-10T18:30"})
    decide(daemon, "accepted")
    expect(page.get_by_role("article")).to_contain_text("will be late")
    assert page.locator("main").inner_text().count("late") == 1
    daemon.probe.tick(EVENING + 40 * HOUR)
    expect(page.locator(".banner", has_text="Prices")).to_be_visible()
    expect(page.locator(".figure")).to_contain_text("Estimate")


def test_login_under_a_path_prefix(start, page):
    daemon, urls = start(web='password = "sesame"\nprefix = "/home/ems"'), []
    page.on("request", lambda request: urls.append(request.url))
    page.goto(f"{daemon.url}/home/ems")
    page.get_by_label("Password").fill("barley")
    tap(page, "Log in")
    expect(page.get_by_role("alert")).to_have_text("That is not the password.")
    page.get_by_label("Password").fill("sesame")
    page.keyboard.press("Enter")
    tap(page, "Run when cheap")
    wait_until(lambda: daemon.probe.events("accepted"), "the request")

    assert daemon.stop() == 0  # with the page's stream open
    daemon.start()
    wait_until(lambda: listening(daemon.web_port), "the page")
    page.reload()
    tap(page, "Log out")
    expect(page.get_by_label("Password")).to_be_visible()
    page.reload()
    expect(page.get_by_label("Password")).to_be_visible()
    assert all(url.startswith(f"{daemon.url}/home/ems") for url in urls)
    assert not any(word in daemon.log for word in ("sesame", "barley", "Traceback"))


@contextmanager
def ingress(port, source):
    """Like Home Assistant's: it strips its own path, and connects from its own address."""
    folder = "/api/hassio_ingress/token"

    class Forward(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = dict(self.headers) | {"X-Ingress-Path": folder, "Host": "ha.example"}
            upstream = HTTPConnection("127.0.0.1", port, source_address=(source, 0))
            path = self.path.removeprefix(folder) if self.path.startswith(folder) else "/outside"
            with closing(upstream), suppress(OSError, HTTPException):
                upstream.request(self.command, path, body, headers)
                answer = upstream.getresponse()
                self.send_response_only(answer.status)
                for name, value in answer.getheaders():
                    if name != "transfer-encoding":
                        self.send_header(name, value)
                self.end_headers()
                while chunk := answer.read1():
                    self.wfile.write(chunk)

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}{folder}/"
        finally:
            proxy.shutdown()


def test_the_page_works_through_an_ingress_and_only_through_it(start, page):
    daemon = start(web='trusted_proxy = "127.0.0.2"')
    with ingress(daemon.web_port, "127.0.0.2") as url, client(daemon.url) as direct:
        page.goto(url)
        tap(page, "Run when cheap")
        decide(daemon, "accepted")
        daemon.probe.tick(EVENING + HOUR)
        expect(page.locator("time")).to_contain_text("19:00")
        assert direct.get("/").status_code == 403


def unsent(port, peer):
    """Bytes that the daemon's end of a connection has not been able to deliver."""
    ends = [f"0100007F:{number:04X}" for number in (port, peer.getsockname()[1])]
    rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
    return sum(int(row[4].partition(":")[0], 16) for row in rows if row[1:3] == ends)


def test_a_stalled_browser_holds_back_no_relay_and_no_shutdown(start):
    daemon = start()
    stalls = [
        "GET /api/live HTTP/1.1\r\nHost: localhost\r\n\r\n",
        "GET /api/home HTTP/1.1\r\nHost: localhost\r\n\r\n" * 300,  # more than any buffer holds
        "POST /api/run HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        "Content-Length: 99\r\n\r\n{",
    ]
    with ExitStack() as stack, client(daemon.url) as http:
        peers = [stack.enter_context(socket.socket()) for _ in stalls]
        for peer, text in zip(peers, stalls, strict=True):
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 256)  # keeps the sender's small
            peer.connect(("127.0.0.1", daemon.web_port))
            peer.sendall(text.encode())
        wait_until(lambda: all(unsent(daemon.web_port, peer) for peer in peers[:2]), "a stall")

        http.post("/api/request", json={"device": "dishwasher"})
        http.post("/api/run", json={"device": "dishwasher"})
        daemon.probe.tick(EVENING)
        assert daemon.probe.relays["dishwasher"]
        assert all(unsent(daemon.web_port, peer) for peer in peers[:2])  # they still hang
        assert daemon.stop() == 0
    assert "Traceback" not in daemon.log
