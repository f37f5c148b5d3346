import json
import logging
import subprocess
import sys
from types import SimpleNamespace

import httpx
import pytest

from adapters.notify import Notifier, transport
from ems.model.effects import Notice
from ems.model.errors import InputError
from ems.model.events import Answer, Evaluation, Trouble
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE, local
from ems.words import Words
from tests.adapters.notify.support import Hub, at
from tests.support.broker import free_port


class Home:
    def __init__(self, url, more="", home=""):
        self.hub = Hub(f'url = "{url}"\n{more}', home)
        self.restart()

    def restart(self):
        self.notifier = Notifier(self.hub)

    async def at(self, text):
        self.hub.now = at(text)
        await self.notifier.step()

    async def wait(self, seconds):
        self.hub.now += seconds
        await self.notifier.step()

    async def warn(self, reason, device="washer"):
        why = Reason.text(reason) if isinstance(reason, str) else reason
        self.notifier.handle(
            Notice("warning", self.hub.now, device, None, Words().say(why), why=why)
        )
        await self.notifier.step()


@pytest.fixture
def home(server):
    return Home(f"{server.url}/house")


async def tap(message, index):
    button = message["actions"][index]
    async with httpx.AsyncClient() as phone:
        await phone.post(button["url"], content=button["body"])


async def test_a_german_home_is_asked_and_warned_in_german(server):
    washer = '[devices.washer]\nappliance = "washer"\nplug = { kind = "tasmota", topic = "a" }'
    home = Home(f"{server.url}/house", washer, 'language = "de"')
    home.hub.finish("a", at("01-05T05:30"), delay_hours=3.25, saving=0.214)
    why = Reason("job.short", kwh=1.5, wanted=3)
    home.notifier.handle(Notice("warning", at("01-05T19:00"), "washer", None, "short", why=why))
    await home.at("01-05T20:00")
    warning, asked = server.sent()
    assert (warning["title"], warning["message"]) == (
        "EMS: eine Warnung",
        "Waschmaschine: Es endete mit nur 1,5 von 3 kWh.",
    )
    assert asked["message"] == (
        "Waschmaschine war um 05:30 (Mo.) fertig. Es wurde 3 Std. 15 Min. gewartet. "
        "Das hat 0,21\xa0€ gespart. Wie war das?"
    )
    assert asked["actions"][0]["label"] == "★★★★★ Passt"


async def test_asks_once_an_evening_also_across_restarts(home, server):
    home.hub.finish("a", at("01-05T05:30"), delay_hours=3.25, saving=0.214)
    home.hub.finish("b", at("01-05T09:00"))
    await home.at("01-05T19:59")
    assert not server.calls
    await home.at("01-05T20:00")
    del home.hub.to_rate[0]
    home.restart()
    await home.at("01-05T20:30")
    (message,) = server.sent()
    assert message["topic"] == "house"
    assert message["message"] == (
        "washer finished on Mon 05:30. It waited 3h15m. That saved 0.21 EUR. How was that?"
    )


async def test_says_nothing_about_old_jobs_or_after_a_missed_evening(home, server):
    home.hub.finish("old", at("01-04T10:00"))
    await home.at("01-05T20:00")
    home.hub.finish("new", at("01-06T10:00"))
    await home.at("01-07T02:00")
    assert not server.calls


async def test_a_tap_becomes_a_rating_even_after_a_restart(home, server):
    home.hub.finish("a", at("01-05T05:30"))
    await home.at("01-05T20:00")
    await tap(server.sent()[0], 2)
    await tap(server.sent()[0], 1)  # on second thoughts
    home.restart()
    await home.wait(HOUR)
    calls = len(server.calls)
    await home.wait(HOUR)
    assert home.hub.events == [Evaluation(id="a", dissatisfaction=0.5)]
    assert len(server.calls) == calls


async def test_a_tap_on_yesterdays_question_does_not_rate_todays_job(home, server):
    for day in ("05", "06"):
        home.hub.finish(day, at(f"01-{day}T05:30"))
        await home.at(f"01-{day}T20:00")
    await tap(server.sent()[0], 2)
    await home.wait(HOUR)
    assert len(server.sent()) == 2
    assert not home.hub.events


async def test_a_rating_on_the_page_closes_the_question(home, server):
    home.hub.finish("a", at("01-05T05:30"))
    await home.at("01-05T20:00")
    home.notifier.handle(Notice("evaluated", home.hub.now, "washer", "a"))
    await tap(server.sent()[0], 2)
    await home.wait(HOUR)
    assert not home.hub.events


async def test_a_household_that_never_answers_is_asked_weekly(home, server):
    asked = []
    for day in range(1, 21):
        if day == 19:
            home.notifier.handle(Notice("evaluated", home.hub.now, "washer", "any"))
        home.hub.finish(str(day), at(f"01-{day:02}T05:30"))
        await home.at(f"01-{day:02}T20:00")
        asked += [day] * (len(server.sent()) - len(asked))
    assert asked == [1, 2, 3, 10, 17, 19, 20]


async def test_the_buttons_carry_no_login(server):
    url = server.url.replace("//", "//me:hunter2@") + "/ntfy/house?auth=hunter3"
    home = Home(url, 'page = "http://pi.example:8080/"')
    home.hub.finish("a", at("01-05T05:30"))
    await home.at("01-05T20:00")
    post, poll = server.calls
    assert (post.path, poll.path) == (
        "/ntfy/?auth=hunter3",
        "/ntfy/house-ratings/json?auth=hunter3&poll=1",
    )
    assert post.headers["Authorization"].startswith("Basic ")
    assert b"hunter" not in post.body
    assert json.loads(post.body)["click"] == "http://pi.example:8080/"


async def test_a_webhook_gets_names_as_text(server):
    home = Home(f"{server.url}/hook", 'kind = "webhook"\ntoken = "tk_1"')
    home.hub.finish("a", at("01-05T05:30"), device='<b>"Spül"\\')
    await home.at("01-05T20:00")
    await home.wait(HOUR)
    (call,) = server.calls
    assert call.headers["Authorization"] == "Bearer tk_1"
    assert json.loads(call.body) == {
        "type": "rating",
        "title": "Rate the timing",
        "message": '<b>"Spül"\\ finished on Mon 05:30. How was that?',
        "silent": False,
        "device": '<b>"Spül"\\',
        "id": "a",
        "page": None,
    }


async def test_faults_with_one_cause_share_a_message_and_are_told_once_a_day(home, server):
    await home.warn("The plug has been silent for 5 minutes")
    await home.warn("Prices are stale", None)
    await home.wait(MINUTE)
    home.restart()
    await home.wait(2 * HOUR)
    await home.warn("The plug has been silent for 125 minutes")
    await home.wait(DAY)
    assert [m["message"] for m in server.sent()] == [
        "washer: The plug has been silent for 5 minutes\nPrices are stale"
    ]
    await home.warn("Prices are stale", None)
    await home.wait(MINUTE)
    assert len(server.sent()) == 2


async def test_a_blip_is_not_told(home, server):
    home.hub.warnings = {"washer": ["The plug is offline"], "car": ["The plug is offline"]}
    await home.warn("The plug is offline")
    await home.warn("The plug is offline", "car")
    del home.hub.warnings["washer"]
    await home.wait(MINUTE)
    assert [m["message"] for m in server.sent()] == ["car: The plug is offline"]


async def test_a_warning_that_is_reworded_while_it_waits_is_still_told(home, server):
    home.hub.warnings = {"washer": ["Starts now, and will be late"]}
    await home.warn("Starts now, and will be late")
    home.hub.warnings = {"washer": ["Runs, and will be late"]}
    await home.wait(MINUTE)
    assert len(server.sent()) == 1


async def test_faults_at_night_make_no_sound(home, server):
    for when in ("01-05T21:00", "01-06T03:00"):
        await home.at(when)
        await home.warn("It will be late", device=when[-5:])
        await home.wait(MINUTE)
    assert [m["priority"] for m in server.sent()] == [3, 2]


async def test_both_kinds_can_be_turned_off(server):
    home = Home(f"{server.url}/house", "faults = false\nrate_at = false")
    home.hub.finish("a", at("01-05T05:30"))
    await home.warn("The plug is offline")
    await home.at("01-05T20:00")
    assert not server.calls


async def test_an_outage_is_shown_retried_gently_and_loses_nothing(home, server):
    server.status = 503
    home.hub.finish("a", at("01-05T05:30"))
    await home.at("01-05T20:00")
    await home.warn("The plug is offline")
    await home.warn(home.hub.events[0].problem, None)  # as the daemon would
    for _ in range(60):
        await home.wait(MINUTE)
    assert len(server.calls) == 6
    server.status = 200
    await home.wait(30 * MINUTE)
    assert [m["message"][:15] for m in server.sent()] == ["washer: The plu", "washer finished"]
    assert "offline" in server.sent()[0]["message"].splitlines()[-1]
    assert "HTTP 503" in Words().say(home.hub.events[0].problem)
    assert home.hub.events[-1] == Trouble("notify", None)


async def test_a_server_that_hangs_is_given_up_on_and_not_sent_a_repeat(home, server, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 1)
    server.status = None
    await home.warn("The plug is offline")
    await home.wait(MINUTE)
    server.status = 200
    await home.wait(2 * HOUR)
    assert not server.sent()
    assert "did not answer" in Words().say(home.hub.events[0].problem)


@pytest.mark.parametrize("status", [200, 301, 403, "closed"])
async def test_neither_address_nor_token_is_logged(server, caplog, status):
    caplog.set_level(logging.DEBUG)
    server.status = status
    root = f"http://127.0.0.1:{free_port()}" if status == "closed" else server.url
    home = Home(f"{root}/hunter2", 'token = "hunter3"')
    home.hub.finish("a", at("01-05T05:30"))
    await home.at("01-05T20:00")
    assert len(home.hub.events) == (status != 200)
    assert "hunter" not in f"{caplog.text}{home.hub.events}{home.hub.settings}"


async def test_a_huge_answer_is_cut_off(server):
    server.topics["/big"] = ["x" * 1000] * 2000
    assert len(await transport.request(f"{server.url}/big/json", None)) == transport.MAX_BYTES


async def test_it_waits_for_an_external_clock(home, server):
    home.hub.now = None
    await home.notifier.step()
    assert not server.calls


def test_httpx_is_not_imported_until_something_is_sent():
    code = "import sys, adapters.notify, adapters.hass_mqtt; sys.exit('httpx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('url = "ntfy.example/hunter2"', "not a web address"),
        ('url = "http://hunter2.example:port/a"', "not a web address"),
        ('url = "https://hunter2.example/"', "must end in an ntfy topic"),
        ('url = "https://a.example/a"\ntoken = "hunter 2"', "no spaces"),
        ('url = "https://a.example/a"\nrate_at = "evening"', "not a time of day"),
    ],
)
def test_bad_settings_name_the_fix_and_not_the_secret(keys, words):
    with pytest.raises(InputError, match=words) as error:
        Hub(keys)
    assert "hunter" not in str(error.value)


async def test_each_open_question_is_sent_once_before_any_rating_and_a_tap_answers_it(home, server):
    home.hub.questions += [
        SimpleNamespace(
            id=id,
            device="washer",
            why=Reason.text(f"{id}?"),
            asked_at=local(at("01-05T05:30"), home.hub.settings.home.timezone),
        )
        for id in "ab"
    ]
    for day in ("05", "06", "07"):
        home.hub.finish(day, at(f"01-{day}T05:30"))
        await home.at(f"01-{day}T20:00")
        if day == "05":
            await tap(server.sent()[0], 0)
            home.notifier.handle(Notice("evaluated", home.hub.now, id="a"))  # the real run's stars
        home.restart()
        await home.wait(HOUR)
    first, second, third = (message["message"] for message in server.sent())
    assert (first, second, third.endswith("How was that?")) == ("washer: a?", "washer: b?", True)
    assert home.hub.events == [Answer(id="a", dissatisfaction=0)]


async def test_an_open_question_waits_until_they_are_back(home, server):
    asked_at = local(at("01-05T05:30"), home.hub.settings.home.timezone)
    why = Reason.text("a?")
    home.hub.questions.append(SimpleNamespace(id="a", device="washer", why=why, asked_at=asked_at))
    home.hub.away_until = asked_at
    await home.at("01-05T20:00")
    assert not server.sent()
    home.hub.away_until = None
    await home.at("01-06T20:00")
    assert [message["message"] for message in server.sent()] == ["washer: a?"]
