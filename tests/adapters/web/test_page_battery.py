"""The battery's card, drawn from a real controller's view."""

from playwright.sync_api import expect

from ems.model.events import Pause
from tests.control.battery.house import charging


def test_it_shows_level_plan_reason_and_flows_and_can_be_paused(stage, page):
    home, view = stage(names=[]), charging().controller.overview()
    home.show(battery=view.battery, now=view.now, prices=view.prices)
    page.goto(home.url)
    card = page.get_by_role("region", name="Battery")
    for text in ("Charging from the grid", "18%", "at 5.0\u00a0ct/kWh", "Grid 6 kW", "House 1 kW"):
        expect(card).to_contain_text(text)
    card.get_by_text("The plan as a table").click()
    expect(card.get_by_role("row").nth(1)).to_contain_text("Charge")
    assert "page.battery" not in card.inner_text()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    with page.expect_response("**/pause"):
        card.get_by_role("button", name="Pause").click()
    (pause,) = home.events
    assert isinstance(pause, Pause) and (pause.device, pause.paused) == ("battery", True)


def test_a_home_without_one_loads_and_shows_nothing_of_it(stage, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(stage().url)
    expect(page.locator("main")).to_contain_text("Dishwasher")
    assert "attery" not in page.locator("main").inner_text() + " ".join(asked)
