"""One tap on the page answers a question."""

from dataclasses import replace

from playwright.sync_api import expect

from ems.model.events import Answer
from ems.model.reasons import Reason
from ems.model.views import QuestionView
from tests.adapters.web.staged import HOUR, NOW
from tests.support.broker import wait_until

TEXT = "Finishing at 03:30 would have saved 0.14 EUR. Would that have been all right?"
QUESTION = QuestionView(
    id="a",
    device="dishwasher",
    asked_at=NOW,
    start=NOW + 6 * HOUR,
    finish=NOW + 8 * HOUR,
    delay_hours=7.5,
    saving=0.14,
    text=TEXT,
    why=Reason.text(TEXT),
)


def test_a_tap_answers_and_a_slip_can_be_corrected(stage, page):
    home = stage()
    home.show(questions=(QUESTION, replace(QUESTION, id="b")))
    page.goto(f"{home.url}/#rate")
    expect(page.locator(".badge")).to_contain_text("2")
    first = page.get_by_role("article").first
    expect(first).to_contain_text(TEXT)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    first.get_by_role("button", name="1 of 5").click()
    home.show(questions=(replace(QUESTION, id="b"),))
    expect(page.locator(".badge")).to_contain_text("1")
    first.get_by_role("button", name="5 of 5").click()
    wait_until(lambda: len(home.events) == 2, "both taps")
    assert home.events == [Answer(id="a", dissatisfaction=1), Answer(id="a", dissatisfaction=0)]
