"""The Learned tab draws what was seen, and nothing where nothing was."""

from dataclasses import replace
from random import Random

from playwright.sync_api import expect

from ems.learning.car.explain import stays_view
from ems.learning.car.stays import Stay
from ems.model.time import DAY
from ems.model.views import Belief
from simulators.household.driver import Driver
from tests.adapters.web.staged import NOW, ZONE


def open_learned(stage, page, **changes):
    home = stage(names=["car"])
    usual = home.learned

    async def learned(device):
        return replace(await usual(device), **changes)

    home.learned = learned
    page.goto(f"{home.url}/#learned")
    expect(page.get_by_role("button", name="Forget")).to_be_visible()


def test_a_car_shows_its_departures_and_its_energy(stage, page):
    visits = Driver().visits(NOW.timestamp() - 60 * DAY, NOW.timestamp(), ZONE, Random(0))
    stays = [Stay(*visit, full=n % 9 > 0) for n, visit in enumerate(visits)]
    open_learned(stage, page, car=stays_view(stays, ZONE))
    expect(
        page.get_by_role("img", name="When you leave: most often 07:00 to 08:00")
    ).to_be_visible()
    expect(page.get_by_role("img", name="What the car takes")).to_be_visible()
    expect(page.locator(".belief")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_car_that_has_not_left_yet_has_no_chart(stage, page):
    open_learned(stage, page, car=stays_view([], ZONE))
    expect(page.locator("main")).to_contain_text("It appears once the car")
    expect(page.locator(".counts")).to_have_count(0)


def test_a_curve_is_drawn_only_where_somebody_has_judged(stage, page):
    by_delay = tuple(Belief(x, 0.1, 0, 0.2, judged=x in (1, 2, 6, 7)) for x in range(13))
    by_hour = tuple(Belief(x, 0.1, 0, 0.2, judged=False) for x in range(24))
    open_learned(stage, page, by_delay=by_delay, by_hour=by_hour)
    expect(page.locator(".belief")).to_have_count(1)
    expect(page.locator(".belief .legend")).to_contain_text("Not rated yet")
    stretches = page.locator(".line.mean").get_attribute("d").split("M")[1:]
    assert [stretch.count("L") for stretch in stretches] == [1, 1]
