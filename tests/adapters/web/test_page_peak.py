"""A peak tariff's card and a limit's banner, drawn from a real controller's view."""

from playwright.sync_api import expect

from tests.control.metered import FAST, HOURLY, Metered


def test_it_shows_the_months_peak_its_saving_and_a_limit(stage, page):
    real = Metered({"car": FAST}, HOURLY + "floor_kw = 3.6")
    real.charge()
    real.live("14h")
    real.send("limit", kw=4.2, devices=["car"])
    home, view = stage(), real.controller.overview()
    home.show(peak=view.peak, limit=view.limit)
    page.goto(home.url)
    card = page.locator("section.card", has_text="Peak tariff")
    for text in ("3.5 kW", "Up to 3.6 kW costs nothing more", "17.00", "Only the managed devices"):
        expect(card).to_contain_text(text)
    expect(page.locator("main")).to_contain_text("limited to 4.2 kW for: Car")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_home_without_one_loads_and_shows_nothing_of_it(stage, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(stage().url)
    expect(page.locator("main")).to_contain_text("Dishwasher")
    assert "peak" not in page.locator("main").inner_text().lower()
    assert not [url for url in asked if "views/peak" in url]
