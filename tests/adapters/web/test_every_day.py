"""A family's day in Chromium at a phone's size, against the real daemon."""

import re
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.adapters.web.family import family
from tests.support.broker import wait_until


@pytest.fixture
def home(tmp_path, broker):
    with family(tmp_path, broker) as home:
        yield home
        assert "Traceback" not in home.daemon.log


def tap(place, name):
    place.get_by_role("button", name=name).click()


def agree(page, home, name):
    tap(page.get_by_role("dialog"), re.compile(f"^{name}$"))
    expect(page.get_by_role("dialog")).to_be_hidden()
    home.decide()


def test_a_job_is_changed_with_a_preview_and_controls_ask_first(home, page):
    probe, dialog = home.probe, page.get_by_role("dialog")
    car, machine = (page.get_by_role("article", name=name) for name in ("Car", "Spülmaschine"))
    probe.send("request", {"device": "dishwasher"})
    probe.publish("plug/car/cable", "ON")
    home.decide()
    page.goto(home.url)
    expect(page.locator(".prices .pill")).to_have_text("High")
    expect(car).to_contain_text("Plugged in")
    expect(car.get_by_role("link")).to_contain_text("Mon–Fri 07:00Sat–Sun 10:00")
    assert car.bounding_box()["y"] < page.locator(".prices").bounding_box()["y"]
    assert machine.inner_text().count("01:00") == 1

    before = home.job("car")
    tap(car, "Energy so far")
    dialog.get_by_label("Energy in kWh").fill("14.4")
    dialog.get_by_label("Time").fill("03:00")
    dialog.get_by_label("Day").select_option("2026-03-10")
    expect(dialog.get_by_role("button", name="Change the job")).to_be_disabled()
    tap(dialog, "Did you mean tomorrow at 03:00?")
    expect(dialog.get_by_role("status")).to_contain_text("Tomorrow 01:00")
    expect(dialog.get_by_role("status")).to_contain_text("€1.97")  # 7.2 × (0.12 + 0.11) × 1.19
    assert home.job("car") == before
    agree(page, home, "Change the job")
    after = home.job("car")
    assert (after["id"], after["due"]) == (before["id"], "2026-03-11T03:00:00+01:00")
    expect(car).to_contain_text(re.compile("of 14.4 kWh.*€1.97"))

    tap(page, "Run without ems")
    expect(dialog).to_contain_text("Spülmaschine and Car will start now")
    tap(dialog, "Close")
    tap(machine, "Cancel, power on")
    agree(page, home, "Cancel, and keep it off")
    expect(machine).to_contain_text("Off until you switch it on")
    home.live(32)
    assert not probe.relays["dishwasher"]
    expect(car).to_contain_text(re.compile("Running until 03:00.*7.2 of 14.4 kWh.*Power now7.2"))
    tap(machine, "Switch back on")
    agree(page, home, "Switch back on")
    assert probe.relays["dishwasher"]

    car.get_by_role("link", name="Weekly times").click()
    page.get_by_label("Weekends").fill("09:15")
    tap(page, "Save")
    expect(page).to_have_url(re.compile("#settings$"))
    assert "09:15" in home.daemon.config.read_text()
    page.get_by_role("link", name="Now").click()
    expect(car).to_contain_text("Sat–Sun 09:15")
    assert home.job("car")["id"] == before["id"]


def test_away_rests_the_boiler_and_the_water_is_hot_and_hygienic_on_return(home, page):
    page.goto(home.url)
    tap(page, "Away until")
    page.get_by_label("Day").fill("2026-03-13")
    page.get_by_label("Time", exact=True).fill("19:00")
    agree(page, home, "We are away")
    expect(page.locator(".banner.calm")).to_contain_text("Away until Fri 13 Mar, 19:00")
    home.degrees = 20
    home.live(2)
    assert not home.probe.relays["boiler"]
    expect(page.get_by_role("article", name="Boiler")).to_contain_text("keeps the frost off")
    home.degrees = 2
    home.live(2)
    assert home.probe.relays["boiler"]
    home.live(8)
    home.now, warmest = home.now.replace(day=13, hour=4, minute=0), 0
    for _ in range(60):
        home.live(1)
        warmest = max(warmest, home.degrees)
    assert warmest >= 65 and home.degrees >= 45
    expect(page.locator(".banner.calm")).to_have_count(0)


def test_faults_show_on_their_cards_and_under_health_in_german(home, german):
    page, probe = german, home.probe
    washer, machine = (
        page.get_by_role("article", name=n) for n in ("Waschmaschine", "Spülmaschine")
    )
    probe.send("request", {"device": "dishwasher", "deadline": "2026-03-10T20:30"})
    probe.publish("cellar/online", "false", retain=True)
    home.live(14)
    page.goto(home.url)
    expect(page.locator("html")).to_have_attribute("lang", "de")
    expect(page.locator("time")).to_contain_text("Di. 10. März")
    expect(page.locator(".prices .figure")).to_contain_text("31,2")
    expect(machine.locator(".state")).to_have_text("Nicht gelaufen")
    expect(washer.locator(".state")).to_have_text("Nicht erreichbar")

    tap(page, "Abwesend bis")
    page.get_by_label("Tag", exact=True).fill("2028-01-01")
    tap(page, "Wir sind weg")
    expect(page.locator("dialog .problem")).to_contain_text("höchstens in einem Jahr")
    page.keyboard.press("Escape")

    home.daemon.kill()
    home.daemon.start()
    home.decide()
    page.get_by_role("link", name="Zustand").click()
    expect(page.locator(".finding.fail")).to_contain_text(
        re.compile("Waschmaschine.*nicht erreichbar")
    )
    expect(page.locator(".warned", has_text="Spülmaschine").first).to_contain_text("keinen Strom")
    with page.expect_download() as download:
        page.get_by_role("link", name="Sicherung herunterladen").click()
    with closing(sqlite3.connect(download.value.path())) as backup:
        assert backup.execute("pragma integrity_check").fetchone() == ("ok",)
        assert backup.execute("select count(*) from jobs").fetchone()[0] >= 1
    wait_until(lambda: not list(home.daemon.folder.glob("tmp*")), "the copy's removal")

    for tab in page.locator("nav a").all():
        tab.click()
        expect(page.locator(".loading")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        text = page.locator("#app").text_content()
        assert not re.findall(r"\b(?:page\.\w+|the|and|your?|is)\b", text)
    page.get_by_label("Sprache").select_option("sv")
    page.reload()
    expect(page.get_by_role("link", name="Historik")).to_be_visible()
