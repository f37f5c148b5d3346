"""The set-up in Chromium on a phone, against the real daemon, Mosquitto and simulated plugs."""

import asyncio
import threading
import tomllib
from contextlib import contextmanager
from datetime import time

from playwright.sync_api import expect

from ems.cli.config import load_settings
from simulators.plugs import Shelly, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.live import EVENING, Home, LivePlugs
from tests.adapters.prices.services import Service
from tests.adapters.web.installed import installed
from tests.adapters.web.newcomer import Newcomer
from tests.support.broker import free_port, wait_until
from tests.support.daemon import plug
from tests.support.hass_stand_in import StandIn

PASSWORD = "three plain words"
MINE = f"""
# The kitchen
[devices.dishwasher]
appliance = "dishwasher"
{plug("dishwasher")}  # behind the bin

[devices.washer]
appliance = "washer"
{plug("washer")}

[clusters.both]
devices = ["dishwasher", "washer"]

# From the bill
[prices]
source = "energy-charts"
area = "DE-LU"
"""


class Kitchen(Home):
    """Its prices come from the set-up."""

    def __init__(self, daemon, live, plug):
        self.probe, self.live, self.plug = daemon.probe, live, plug
        self.relay, self.now = plug.relays[0], EVENING


def row(page, name):
    return page.locator(".line", has_text=name)


def test_from_a_fresh_install_to_a_first_planned_job(german, broker, tmp_path):
    page, user = german, Newcomer(german, "de")
    shut = 'password = "nobody knows"'
    with LivePlugs(broker) as live, installed(tmp_path, broker, web=shut) as home:
        kitchen = Kitchen(home, live, live.add(Tasmota, "tasmota_4F21A0", on=True))
        boiler = live.add(Shelly, "shellyplug-0A1B2C", on=True)
        garage = live.add(Zigbee2Mqtt, "garage", on=True)
        home.wake()
        code = home.code()
        page.goto(home.url)
        user.fill({"claim.code": "WRONG", "claim.password": PASSWORD})
        user.tap("next")
        user.sees("refused.code")
        user.fill({"claim.code": code})
        user.looks("code")
        user.tap("next")

        expect(user.field("place.zone")).to_have_value("Pacific/Auckland")  # the phone's
        user.field("place.zone").select_option("Europe/Berlin")
        expect(user.field("place.currency")).to_have_value("EUR")
        user.looks("place")
        user.tap("next")

        user.fill({"bill.markup": "2,15", "bill.grid_fee": "9,5", "bill.tax": "7.35"})
        expect(page.locator(".today .figure b")).to_have_text("30,9")  # 10 x 1.19 + 19
        assert len(home.prices.requests) == 1
        user.looks("prices")
        user.tap("next")

        expect(row(page, "garage")).to_be_visible()
        kitchen.do(boiler.set_load, 1980)
        expect(row(page, boiler.name)).to_contain_text("1.980 W")
        assert not any(each.relays[0].flips for each in (kitchen.plug, boiler, garage))
        expect(row(page, "4F21A0")).to_contain_text("0 W")
        kitchen.do(kitchen.plug.press)
        expect(row(page, "4F21A0")).to_contain_text(user.words("plugs.pressed_off"))
        user.looks("plugs")
        kitchen.do(kitchen.plug.press)

        row(page, "4F21A0").click()
        user.tap("appliance.dishwasher")
        user.looks("dishwasher")
        user.tap("wizard.add")
        row(page, "garage").click()
        user.tap("appliance.car")
        user.fill({"days.weekdays": "06:30", "days.weekends": "09:00", "device.power": "3,7"})
        user.looks("car")
        user.tap("wizard.add")
        row(page, boiler.name).click()
        user.tap("appliance.water-heater")
        user.fill({"routine.by": "06:15"})
        user.looks("water")
        user.tap("wizard.add")
        expect(page.locator(".added .line")).to_have_count(3)
        user.looks("added")
        user.tap("next")

        user.tap("resume.begin")
        step = page.locator("[aria-current=step]")
        expect(step).to_contain_text(user.words("resume.start"))
        kitchen.do(kitchen.plug.set_load, 40)
        wait_until(lambda: kitchen.pass_time(10) or not kitchen.relay.on, "the cut")
        expect(step).to_contain_text(user.words("resume.cut"))
        user.looks("test")
        wait_until(lambda: kitchen.pass_time(20) or kitchen.relay.on, "the power")
        expect(step).to_contain_text(user.words("resume.back"))
        kitchen.do(kitchen.plug.set_load, 2000)
        wait_until(lambda: kitchen.pass_time(30) or home.probe.events("resume-passed"), "a pass")
        user.sees("resume.passed")
        user.tap("next")

        car = row(page, user.words("appliance.car"))
        user.tap("wizard.plan", within=car)
        user.tap("page.request.action")
        expect(page.get_by_role("dialog")).to_be_hidden()
        kitchen.pass_time(10)
        expect(car).to_contain_text("01:")  # when it is cheap
        user.looks("done")
        user.tap("wizard.finish")
        expect(page.locator("nav")).to_be_visible()
        user.looks("home")

    settings = load_settings(home.config)
    assert (settings.home.language, settings.prices.area) == ("de", "DE-LU")
    dishwasher, car, water = settings.devices.values()
    assert (dishwasher.plug.topic, car.power_kw) == (kitchen.plug.name, 3.7)
    assert car.ready_by.times == (time(6, 30),) * 5 + (time(9),) * 2
    assert [routine.by for routine in water.routines] == [time(6, 15), time(18)]


def test_the_settings_tab_changes_every_part(page, broker, tmp_path):
    user, boxes = Newcomer(page), f"127.0.0.1:{free_port()}"
    with (
        installed(tmp_path, broker, f'{MINE}[ocpp]\nlisten = "{boxes}"') as home,
        Service() as ntfy,
    ):
        home.wake()
        page.goto(home.url)
        user.tap("settings", "link")
        row(page, "Dishwasher").click()
        user.fill({"device.name": '<b>"Bosch"</b>'})
        home.config.write_text(home.config.read_text() + "\n[tariff]\ntax = 0.02  # by hand\n")
        user.tap("save")
        user.sees("refused.conflict")
        user.saves("conflict")
        expect(row(page, '<b>"Bosch"</b>')).to_be_visible()

        row(page, "plug/washer").click()
        user.tap("device.remove")
        user.tap("device.remove", within=page.get_by_role("dialog"))
        expect(page.get_by_role("dialog")).to_be_hidden()
        wait_until(lambda: "renamed_from" not in home.http.get("/api/home").text, "no warning")

        user.tap("device.add", "link")
        user.sees("plugs.none")
        user.tap("plugs.wallbox")
        user.fill({"plug.id": "box"})
        user.field("plug.phases").select_option("1")
        expect(page.locator("code")).to_have_text(f"ws://{boxes}/box")
        user.field("car.learn").uncheck()
        user.tap("car.each_day")
        page.get_by_label("Sat", exact=True).fill("")
        user.saves("wallbox")

        user.opens("prices")
        user.field("prices.source").select_option("schedule")
        user.fill({"prices.usual": "thirty"})
        user.tap("save")
        expect(page.locator("input:invalid")).to_have_count(1)
        user.fill({"prices.usual": "30"})
        user.tap("prices.add_period")
        page.locator(".item input[type=text]").fill("18.5")
        user.unfold()
        user.field("peak.use").check()
        user.fill({"peak.monthly": "4.5"})
        expect(page.locator(".today")).to_contain_text("20.5 at 00:00")
        user.saves("schedule")

        user.opens("meter")
        user.field("meter.use").check()
        user.fill({"plug.topic": "meter/power", "meter.limit": "11"})
        user.saves("meter")

        user.opens("solar")
        user.field("solar.use").check()
        user.fill({"plug.topic": "solar/#"})
        user.tap("save")
        expect(page.get_by_role("alert")).to_contain_text("not one MQTT topic")
        user.fill({"plug.topic": "solar/power"})
        user.field("solar.forecast").check()
        user.looks("forecast")
        user.field("solar.forecast").uncheck()  # it would ask the real service
        user.saves("solar")

        user.opens("battery")
        user.field("battery.use").check()
        user.fill({"battery.capacity": "10", "battery.power": "5"})
        user.field("battery.control").select_option("evcc")
        user.field("battery.may_charge").check()
        user.saves("battery")

        user.opens("notify")
        user.field("notify.use").check()
        user.looks("ntfy")
        ntfy.shape = lambda *_: {}
        user.fill({"field.address": f"{ntfy.url}/s3cret", "notify.token": "s3cret"})
        user.tap("notify.test")
        user.sees("notify.sent")
        user.saves("notify")
        user.opens("notify")
        assert "s3cret" not in page.content() + user.field("field.address").input_value()
        user.fill({"field.address": f"{ntfy.url}/other"})
        user.saves("moved")

        user.opens("password")
        user.fill({"password.new": PASSWORD})
        user.saves("password")
        user.looks("settings")

    settings, text = load_settings(home.config), home.config.read_text()
    assert (list(settings.devices), settings.clusters) == (["dishwasher", "car"], {})
    car = settings.devices["car"]
    assert (car.power_kw, car.ready_by.times[4:]) == (3.68, (time(7), None, time(7)))
    assert (settings.prices.periods[0].price, settings.tariff.peak.price_per_kw) == (0.185, 4.5)
    assert (settings.meter.topic, settings.solar.topic) == ("meter/power", "solar/power")
    assert (settings.home.max_power_kw, settings.battery.modes[-1]) == (11, "charge")
    assert (settings.notify.token, settings.web.password.get_secret_value()) == (None, PASSWORD)
    assert all(f"# {words}" in text for words in ("The kitchen", "behind", "From the", "by hand"))


def test_broken_settings_are_named_and_can_be_left_behind(page, broker, tmp_path):
    def spoil(home):
        (tmp_path / "ems.toml.working").write_text(text := home.config.read_text())
        home.config.write_text(text.replace("appliance", "aplliance"))

    user = Newcomer(page)
    with installed(tmp_path, broker, MINE, web=f'password = "{PASSWORD}"', before=spoil) as home:
        page.goto(home.url)
        user.sees("standing_by")
        user.looks("standby")
        user.fill({"page.login.password": PASSWORD})
        user.tap("page.login.action")
        expect(page.locator(".cause")).to_contain_text("did you mean 'appliance'?")
        user.looks("broken")
        user.tap("broken.go_back")
        expect(page.get_by_role("heading", name="Dishwasher")).to_be_visible()
    assert "aplliance" in (tmp_path / "ems.toml.broken").read_text()


@contextmanager
def home_assistant():
    """On a thread of its own, as Playwright has this one's loop."""
    core, loop = StandIn(free_port()), asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    core.do = lambda work: asyncio.run_coroutine_threadsafe(work, loop).result(30)
    core.do(core.start())
    try:
        yield core
    finally:
        core.do(core.stop())
        loop.call_soon_threadsafe(loop.stop)


def test_with_no_file_at_all_home_assistants_plugs_are_set_up(page, broker, tmp_path):
    user = Newcomer(page)
    with (
        home_assistant() as core,
        installed(tmp_path, broker, before=lambda home: home.config.unlink()) as home,
    ):
        power = {"device_class": "power", "unit_of_measurement": "W"}
        core.do(core.set_state("sensor.grid", "400", power))
        core.prefs = {"energy_sources": [{"type": "grid", "power": [{"stat_rate": "sensor.grid"}]}]}
        page.goto(home.url)
        user.field("place.zone").select_option("Europe/Berlin")
        expect(user.field("place.currency")).to_have_value("EUR")
        user.field("connection.broker").check()
        page.get_by_role("checkbox", name="Home Assistant").check()
        user.fill({"field.address": broker.url, "field.token": "stale"})
        user.field("field.address", 1).fill(core.url)
        user.tap("next")
        user.sees("refused.token")
        user.fill({"field.token": core.token})
        user.looks("first")
        user.tap("next")
        user.field("prices.source").select_option("schedule")
        user.fill({"prices.usual": "30"})
        user.tap("next")
        user.sees("wizard.also")
        user.looks("found")
        row(page, "switch.tank").click()
        user.tap("appliance.water-heater")
        user.tap("wizard.add")
        user.sees("wizard.added")
        user.tap("next")
        user.sees("wizard.ready")
    tables = tomllib.loads(home.config.read_text())
    assert tables["devices"]["water-heater"]["plug"]["entity"] == "switch.tank"
    assert (tables["meter"], tables["homeassistant"]["token"].keys()) == (
        {"entity": "sensor.grid"},
        {"file"},
    )
    assert load_settings(home.config).web.address[1] == home.web_port
