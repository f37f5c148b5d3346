"""Takes the manual's pictures of the real page, on simulated homes, into docs/images.

    python -m tests.benchmarks.screenshots [guide] [demo] [battery]

`guide` follows the guide's steps on a new install, so it also fails where the guide has gone stale.
The two plots come from `ems replay --plot` and `ems paper --plot`.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import expect, sync_playwright

from simulators.plugs import Shelly, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.live import LivePlugs
from tests.adapters.web.conftest import OFFLINE
from tests.adapters.web.installed import installed
from tests.adapters.web.newcomer import Newcomer
from tests.adapters.web.test_setup_browser import PASSWORD, Kitchen, row
from tests.support.broker import Broker, free_port, listening, wait_until

IMAGES = Path(__file__).parents[2] / "docs/images"
GAP = 16


def open_page(browser, url, width=360, height=720, **options):
    page = browser.new_page(
        viewport={"width": width, "height": height},
        locale="en-GB",
        timezone_id="Europe/Berlin",
        reduced_motion="reduce",
        bypass_csp=True,  # lets `shot` add its style
        **options,
    )
    page.goto(url)
    return page


def shot(page, part=None):
    """The whole screen, or one part of it, without the bars and messages that float over it."""
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    hidden = "#toast" + (", nav, header.top, .submit" if part else "")
    png = (part or page).screenshot(style=f"{hidden} {{ visibility: hidden }}")
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    return ImageOps.expand(picture, 1, "lightgrey")


def save(name, *pictures):
    width = sum(picture.width + GAP for picture in pictures) - GAP
    sheet, left = Image.new("RGB", (width, max(each.height for each in pictures)), "white"), 0
    for picture in pictures:
        sheet.paste(picture, (left, 0))
        left += picture.width + GAP
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        IMAGES / f"{name}.png", optimize=True
    )


def card(page, name):
    return page.locator(f'.card[aria-label="{name}"]')


def card_with(user, code):
    return user.page.locator(".card", has_text=user.words(code))


def guide(browser):
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        LivePlugs(broker) as live,
        installed(Path(folder), broker, web='password = "nobody knows"') as home,
    ):
        kitchen = Kitchen(home, live, live.add(Tasmota, "kitchen", on=True))
        live.add(Shelly, "cellar", on=True)
        live.add(Zigbee2Mqtt, "garage", on=True)
        home.wake()
        code = home.code()
        user = Newcomer(open_page(browser, home.url))
        user.fill({"claim.code": code, "claim.password": PASSWORD})
        user.tap("next")
        expect(user.field("place.zone")).to_be_visible()
        user.tap("next")
        copy_the_bill(user)
        add_the_plugs(user, kitchen)
        try_the_dishwasher(user, kitchen)
        go_away(user)


def copy_the_bill(user):
    user.fill({"bill.markup": "1.8", "bill.grid_fee": "9.2", "bill.tax": "6.29", "bill.vat": "19"})
    user.field("bill.gross").uncheck()
    expect(user.page.locator(".today .figure b")).to_have_text("32.5")
    user.field("bill.gross").blur()
    save("tariff", *(shot(user.page, card_with(user, f"{x}.title")) for x in ("bill", "preview")))
    user.tap("next")


def add_the_plugs(user, kitchen):
    page = user.page
    for name in ("kitchen", "cellar", "garage"):
        expect(row(page, name)).to_be_visible()
    plugs = shot(page)
    row(page, "kitchen").click()
    user.tap("appliance.dishwasher")
    behind = shot(page)
    user.tap("wizard.add")
    row(page, "cellar").click()
    user.tap("appliance.water-heater")
    save("hot-water", shot(page, card_with(user, "routine.by")))
    user.tap("wizard.add")
    row(page, "garage").click()
    user.tap("appliance.car")
    user.tap("wizard.add")
    expect(page.locator(".added .line")).to_have_count(3)
    user.tap("next")
    user.tap("wizard.later")
    car = row(page, user.words("appliance.car"))
    user.tap("wizard.plan", within=car)
    user.tap("page.request.action")
    expect(page.get_by_role("dialog")).to_be_hidden()
    kitchen.pass_time(10)
    expect(car).to_contain_text("01:")
    save("setup", plugs, behind, shot(page))
    user.tap("wizard.finish")


def try_the_dishwasher(user, kitchen):
    page = user.page
    user.tap("page.test.offer")
    offer = shot(page, page.get_by_role("dialog"))
    user.tap("page.test.action")
    expect(page.get_by_role("dialog")).to_be_hidden()
    kitchen.do(kitchen.plug.set_load, 40)
    wait_until(lambda: kitchen.pass_time(10) or not kitchen.relay.on, "the cut")
    wait_until(lambda: kitchen.pass_time(20) or kitchen.relay.on, "the power")
    wash(kitchen)
    assert kitchen.probe.events("resume-passed")

    # A new home would not yet wait for so small a saving.
    page.get_by_role("slider", name=user.words("page.balance.heading")).press("End")
    user.sees("page.balance.cheapest")
    kitchen.press_start()
    wait_until(lambda: kitchen.pass_time(10) or not kitchen.relay.on, "the hold")
    expect(card(page, "Dishwasher")).to_contain_text("Starts")
    save("appliances", offer, shot(page, card(page, "Dishwasher")))
    wait_until(lambda: kitchen.pass_time(300) or kitchen.relay.on, "the cheap hours", 120)
    wash(kitchen)
    user.tap("page.tab.history", "link")
    page.locator("summary", has_text="Dishwasher").first.click()
    save("history", shot(page, card_with(user, "page.history.origin").first))


def wash(kitchen):
    for watts, minutes in ((2000, 20), (80, 60), (2000, 10), (0, 100)):
        kitchen.do(kitchen.plug.set_load, watts)
        kitchen.pass_time(60 * minutes, step=120)


def go_away(user):
    user.tap("page.now", "link")
    user.tap("page.away.name")
    save("away", shot(user.page, user.page.get_by_role("dialog")))


@contextmanager
def running_demo(*flags):
    port = free_port()
    command = [sys.executable, "-m", "ems", "demo", "--port", str(port), "--speed", "2", *flags]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: listening(port), "the demo", 400)
            yield f"http://127.0.0.1:{port}/"
        finally:
            process.terminate()


def demo(browser):
    with running_demo() as url:
        desktop = open_page(browser, url, 1100, 800)
        phone = open_page(browser, url, height=800, color_scheme="dark")
        expect(card(desktop, "Car")).to_contain_text("kWh")
        save("page", shot(desktop), shot(phone))
        user = Newcomer(page := open_page(browser, url))
        save("car", shot(page, card(page, "Car")))
        user.tap("page.tab.rate", "link")
        rate = shot(page)
        user.tap("page.tab.savings", "link")
        save("rate", rate, shot(page))


def battery(browser):
    with running_demo("--battery") as url:
        page = open_page(browser, url)
        expect(card(page, "Battery")).to_contain_text("%")
        save("battery", shot(page, card(page, "Battery")))


if __name__ == "__main__":
    expect.set_options(timeout=60_000)
    parts = {part.__name__: part for part in (guide, demo, battery)}
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=OFFLINE
        )
        for name in sys.argv[1:] or parts:
            parts[name](chromium)
