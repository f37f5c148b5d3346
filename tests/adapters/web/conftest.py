import os
import shutil
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.adapters.web.staged import StagedHome

OFFLINE = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture
def stage():
    """Starts a staged home, which has an HTTP client as `http`."""
    with ExitStack() as stack:

        def start(*args, **options):
            home = stack.enter_context(StagedHome(*args, **options))
            home.http = stack.enter_context(client(home.url))
            return home

        yield start


def client(url, source="127.0.0.1"):
    transport = httpx.HTTPTransport(local_address=source, verify=False)  # no TLS, so no CA list
    return httpx.Client(base_url=url, transport=transport, trust_env=False, timeout=30)


# Not for the session: Playwright runs an event loop, beside which no async test could start.
@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("CI"), "the browser tests need chromium on PATH"
        pytest.skip("the browser tests need chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def page(browser):
    yield from phone(browser, "en-GB")


@pytest.fixture
def german(browser):
    yield from phone(browser, "de-DE")


def phone(browser, locale):
    """A phone far from the home's zone. It fails the test on any error or outside request."""
    with browser.new_context(
        viewport={"width": 360, "height": 740}, timezone_id="Pacific/Auckland", locale=locale
    ) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent))
        yield page
    assert faults == []
