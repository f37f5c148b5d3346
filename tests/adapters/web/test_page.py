"""The page in Chromium, on a staged home that can show anything."""

import random
import re
from dataclasses import replace
from decimal import Decimal

from playwright.sync_api import expect

from adapters.web.live import DEMO
from ems.model import events
from ems.model.reasons import Reason
from ems.model.views import SpanView
from tests.adapters.web.staged import HOUR, NOW, device, job, totals
from tests.support.broker import wait_until

TABS = ("Now", "Rate", "Savings", "History", "Learned")


def waiting(name, **changes):
    start = NOW + 2 * HOUR
    open_job = job("open", name, status="waiting", started_at=None, ended_at=None, **changes)
    plan = (SpanView(start, start + HOUR),)
    return device(name, state="waiting", planned_start=start, plan=plan, jobs=(open_job,))


def open_tab(page, name):
    page.get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator(".loading")).to_have_count(0)


def sent(home):
    wait_until(lambda: home.events, "a command")
    return home.events.pop()


def amounts(locator):
    return [
        Decimal(re.sub("[€,]", "", text).replace("−", "-")) for text in locator.all_text_contents()
    ]


def test_an_empty_home_says_what_to_do_on_every_tab(stage, page):
    home = stage(names=[])
    home.show(prices=(), now=None)
    page.goto(home.url)
    expect(page.locator("main")).to_contain_text("Set up your home")
    for tab in TABS[1:]:
        open_tab(page, tab)
        expect(page.locator(".empty h2")).to_contain_text("yet")


def test_thirty_devices_and_a_year_fit_a_phone_and_the_parts_add_up(stage, page):
    names = ["W" * 64, *(f"plug-{n}" for n in range(29))]
    home = stage(names=names)
    home.days, home.jobs = totals(names, 365), [job(name, name) for name in names]
    home.show(devices=tuple(waiting(name) for name in names), to_rate=tuple(home.jobs[:2]))
    page.goto(home.url)
    for tab in TABS:
        open_tab(page, tab)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), tab
    open_tab(page, "Savings")
    total, devices = page.locator(".figure b"), page.locator(".ranking li > b")
    days, months = (page.locator(f"[aria-label='By {x}'] td:last-child") for x in ("day", "month"))
    exact = Decimal(sum(day.saving_micro for day in home.days)) / 10**6
    assert amounts(total) == [sum(amounts(devices))] == [sum(amounts(months))] == [round(exact, 2)]
    page.get_by_label("Period").select_option("2026-02")
    expect(page.locator(".ranking")).to_contain_text("28 jobs")
    assert amounts(total) == [sum(amounts(devices))] == [sum(amounts(days))]
    assert amounts(total) == amounts(months)[-2:-1]


def test_rounded_shares_add_up_stay_within_a_cent_and_keep_zero(stage, page):
    page.goto(stage().url)
    expect(page.locator(".prices")).to_be_visible()
    chance = random.Random(6)
    cases = [
        [chance.choice([0, 5000, -5000, chance.randint(-99_999, 99_999)]) for _ in range(n % 40)]
        for n in range(400)
    ]
    script = """async (cases) => {
        const { shares } = await import("./static/lib/format.js");
        return cases.map(([micros, total]) => shares(micros, total));
    }"""
    asked = [(micros, round(sum(micros) / 1e6, 2)) for micros in cases]
    for (micros, total), shown in zip(asked, page.evaluate(script, asked), strict=True):
        assert round(sum(shown), 2) == total
        for micro, share in zip(micros, shown, strict=True):
            assert abs(share - micro / 1e6) < 0.01 and (micro or not share)


def test_times_are_the_homes_and_the_curve_is_read_by_keyboard(stage, page):
    home = stage(tables="[tariff]\ngrid_fee = 0.1")
    home.show(devices=(waiting("dishwasher"),))
    page.goto(home.url)
    expect(page.get_by_role("article")).to_contain_text("Starts today at 13:20")
    expect(page.get_by_label("The plan")).to_contain_text("today 13:20 to 14:20")
    expect(page.locator(".parts")).to_contain_text("Grid fee 10.0")
    curve = page.get_by_role("slider", name="Price over time")
    curve.press("ArrowRight")
    expect(curve).to_have_attribute("aria-valuetext", re.compile(r"^Today 11:30–11:45: .*kWh$"))
    curve.press("End")
    expect(curve).to_have_attribute("aria-valuetext", re.compile(r"^Tomorrow .*, estimated$"))


def test_the_days_highest_price_is_high_and_its_lowest_low_whatever_tomorrow_brings(stage, page):
    home = stage()
    page.goto(home.url)
    for others, present, level in [(0.2, 0.21, "High"), (0.2, 0.1, "Low")]:
        prices = [
            replace(p, price=0.9 if p.estimated else present if p.start <= NOW < p.end else others)
            for p in home.view.prices
        ]
        home.show(prices=tuple(prices))
        expect(page.locator(".prices .pill")).to_have_text(level)


def test_a_tripped_plug_and_a_demo_say_so(stage, page):
    home = stage(notes={DEMO: "yes"})
    problems = (Reason("plug.tripped.overload"),)
    home.show(devices=(device(tripped=True, why=Reason("job.tripped"), problems=problems),))
    page.goto(home.url)
    expect(page.locator(".demo")).to_contain_text("simulated")
    expect(page.locator(".device .state")).to_have_text("Tripped")
    assert page.locator("main").inner_text().count("has tripped") == 1
    assert "plug tripped" not in page.locator("main").inner_text()


def test_a_car_that_goes_by_habit_takes_an_amount_without_being_given_a_time(stage, page):
    plug = 'plug = { kind = "mqtt", command_topic = "car", connected_topic = "cable" }'
    home = stage(names=[], tables=f'[devices.car]\nappliance = "car"\n{plug}')
    car = replace(waiting("car", until_full=True, wanted_kwh=12), kind="flexible")
    home.show(devices=(car,))
    page.goto(home.url)
    for field, text, change in [
        ("Energy in kWh", "20", {"energy_kwh": 20}),
        ("Time", "07:00", dict.fromkeys(("target", "deadline"), NOW.timestamp() + 70800)),
    ]:
        page.get_by_role("button", name="When you leave").click()
        page.get_by_label(field, exact=True).fill(text)
        page.get_by_role("button", name="Change the job").click()
        assert sent(home) == events.Change(id="open", **change)


def test_each_control_sends_its_command(stage, page):
    names = ["washer", "dryer"]
    home = stage(names=names)
    dryer = waiting("dryer", needs_confirm=True)
    home.show(devices=(waiting("washer"), dryer), clusters={"laundry": names})
    page.goto(home.url)
    expect(page.get_by_role("article")).to_have_count(3)
    expect(page.get_by_role("button", name="Laundry moved")).to_have_count(0)
    home.show(devices=(device("washer", holding="untested"), dryer))
    for taps, event in [
        (["Laundry moved: Dryer"], events.Confirm(id="open")),
        (["Run when cheap: Laundry"], events.Request(device="laundry")),
        (
            ["More: Washer", "ems stops waiting", re.compile("^Run without ems$")],
            events.Pause(device="washer"),
        ),
        (["Run without ems…", "Start now"], events.Pause()),
        (["Test whether", "Begin the test"], events.ResumeTest(device="washer")),
    ]:
        for name in taps:
            page.get_by_role("button", name=name).click()
        assert sent(home) == event
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.get_by_role("slider", name="Comfort or savings").press("End")
    assert sent(home) == events.SetGamma(gamma=0)
    open_tab(page, "Learned")
    for name in ("Dryer", "Forget what was learned…", "Forget"):
        page.get_by_role("button", name=name, exact=True).click()
    assert sent(home) == events.Reset(device="dryer")


def test_a_tap_is_drawn_before_the_next_so_that_forget_cannot_hit_the_device_just_left(stage, page):
    page.goto(f"{stage(names=['washer', 'dryer']).url}/#learned")
    forget, dryer = (page.get_by_role("button", name=name) for name in ("Forget", "Dryer"))
    expect(forget).to_be_visible()
    page.evaluate(
        "() => { window.requestAnimationFrame = () => 1; }"
    )  # a phone with no time to spare
    dryer.click()
    assert dryer.get_attribute("aria-pressed") == "true"
    assert forget.count() == 0


def test_a_card_warns_of_the_cut_and_offers_only_a_test_that_can_be_made(stage, page):
    relay = 'plug = { kind = "mqtt", command_topic = "%s" }'
    tables = f'[devices.washer]\nappliance = "washer"\n{relay % "a"}\n'
    home = stage(tables=f'{tables}[devices.pump]\nappliance = "pool-pump"\n{relay % "b"}')
    machines = (device(name, holding="untested") for name in ("dishwasher", "washer"))
    home.show(devices=(*machines, device("pump", kind="flexible")))
    page.goto(home.url)
    cards = page.get_by_role("article")
    expect(cards.filter(has_text="Press Start").locator("h3")).to_have_text(
        ["Dishwasher", "Washer"]
    )
    expect(cards.filter(has_text="Test whether").locator("h3")).to_have_text(["Dishwasher"])


def test_a_refused_request_keeps_its_dialog_and_says_why(stage, page):
    home = stage()
    home.refusal = "too many jobs are open"
    page.goto(home.url)
    page.get_by_role("button", name="Set a time").click()
    page.get_by_role("dialog").get_by_role("button", name="Plan it").click()
    expect(page.get_by_role("alert")).to_have_text("Too many jobs are open.")


def test_updates_keep_the_focus_and_a_double_tap_does_not_hit_the_next_button(stage, page):
    home = stage()
    page.goto(home.url)
    request = page.get_by_role("button", name="Run when cheap")
    request.focus()
    home.show(now=NOW + HOUR, problems=(Reason.text("prices are stale"),))
    expect(page.locator(".banner")).to_have_text("Prices are stale.")
    expect(request).to_be_focused()
    devtools = page.context.new_cdp_session(page)
    devtools.send("Animation.setPlaybackRate", {"playbackRate": 0})  # the first instant lasts
    home.show(devices=(waiting("dishwasher"),))
    expect(page.get_by_role("button", name="Run now")).to_have_css("pointer-events", "none")
    expect(page.get_by_role("article")).to_be_focused()


def test_jobs_to_rate_stay_in_place_under_the_keyboard(stage, page):
    home = stage()
    home.jobs = [job("old")]
    home.show(to_rate=tuple(home.jobs))
    page.goto(f"{home.url}/#rate")
    page.get_by_role("button", name="3 of 5").press("Tab")
    home.jobs = [job("new"), *home.jobs]
    home.show(to_rate=(job("new"),), now=NOW + HOUR)
    expect(page.locator("time")).to_contain_text("12:20")
    page.keyboard.press("Enter")
    assert sent(home) == events.Evaluation(id="old", dissatisfaction=0.25)


def test_a_lost_connection_is_shown_and_heals(stage, page):
    home = stage()
    page.goto(home.url)
    expect(page.get_by_role("article")).to_be_visible()
    home.stop()
    expect(page.locator(".banner")).to_contain_text("No connection")
    home.view = replace(home.view, paused=True)
    home.start()
    expect(page.locator(".banner")).to_contain_text("runs without ems")
