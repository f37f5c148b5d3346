"""What the controller learns, seen from outside."""

import re
from random import Random

import pytest

from tests.support.home import DISHWASHER, Home

NIGHT_IS_CHEAP = ([0.3] * 3 + [0.27] + [0.3] * 3 + [0.14] * 3 + [0.3] * 14) * 40


@pytest.fixture
def home():
    home = Home({"dw": DISHWASHER, "other": DISHWASHER})
    home.prices(NIGHT_IS_CHEAP)
    return home


def evening(home, stars=None, then=None):
    """One day's job. Returns the hour that was planned for it."""
    (accepted,) = home.send("request", device="dw")
    planned = home.view("dw").planned_start.hour
    home.wait("1h")
    if then and planned != 18:
        home.send(then, id=accepted.id)
    home.wait("23h")
    if stars:
        home.send("evaluation", id=accepted.id, rating=stars(planned))
    return planned


def test_good_ratings_keep_night_runs_and_the_reason_says_so(home):
    assert {evening(home, lambda _: 5) for _ in range(4)} <= {1, 2, 3}
    home.send("request", device="dw")
    reason = r"Starts 0[123]:\d\d, saves 0.16 EUR. You have rated night runs of this machine well."
    assert re.fullmatch(reason, home.view("dw").reason)


def test_bad_ratings_of_night_runs_end_them(home):
    hours = [evening(home, lambda hour: 1 if hour < 7 else 5) for _ in range(10)]
    assert hours[0] == 1
    assert sum(hour < 7 for hour in hours) <= 2


def test_a_change_of_taste_is_followed_within_days(home):
    for _ in range(25):
        evening(home, lambda _: 5)
    hours = [evening(home, lambda hour: 1 if hour < 7 else 5) for _ in range(8)]
    assert sum(hour < 7 for hour in hours) <= 3


@pytest.mark.parametrize("override", ["run", "cancel"])
def test_overrides_teach_without_any_rating(home, override):
    hours = [evening(home, then=override) for _ in range(8)]
    assert (hours[0], hours[-1]) == (1, 18)


def test_no_rating_is_not_a_good_rating(home):
    before = home.controller.learned("dw").by_delay
    for _ in range(5):
        evening(home)
    assert home.controller.learned("dw").by_delay == before


def test_only_what_was_judged_is_shown_as_known(home):
    def judged():
        learned = home.controller.learned("dw")
        return [[b.x for b in curve if b.judged] for curve in (learned.by_delay, learned.by_hour)]

    home.send("request", device="dw", id="at-once", priority=2)
    home.wait("24h", every="1h")
    home.send("evaluation", id="at-once", rating=5)
    assert judged() == [[], []]
    assert evening(home, lambda _: 1) == 1
    assert judged() == [[5.5, 6, 6.5, 7, 7.5, 8, 8.5], [0, 1, 2]]


def test_a_second_rating_replaces_the_first_days_later(home):
    evening(home, lambda _: 1)
    home.wait("72h")
    home.send("evaluation", device="dw", rating=5)
    corrected = home.controller.learned("dw")
    fresh = Home({"dw": DISHWASHER})
    fresh.prices(NIGHT_IS_CHEAP)
    evening(fresh, lambda _: 5)
    assert corrected.ratings == 1
    for got, wanted in zip(
        corrected.by_delay, fresh.controller.learned("dw").by_delay, strict=True
    ):
        assert got.mean == pytest.approx(wanted.mean, abs=0.01)


def test_an_urgent_job_is_not_experimented_on(home):
    home.send("request", device="dw", priority=2)
    assert home.relays["dw"]


def test_learning_survives_a_restart_and_a_new_gamma_and_reset_forgets_one_device(home):
    untaught = home.controller.learned("dw").by_delay
    evening(home, lambda _: 1)
    taught = home.controller.learned("dw")
    assert taught.by_delay[14].mean > untaught[14].mean
    assert (
        untaught[14].mean
        < home.controller.learned("other").by_delay[14].mean
        < taught.by_delay[14].mean
    )
    home.send("gamma", gamma=1)
    home.restart()
    assert home.controller.learned("dw") == taught
    home.send("reset", device="other")
    assert home.controller.learned("dw") == taught
    home.send("reset", device="dw")
    assert home.controller.learned("dw").by_delay == untaught


def test_it_asks_about_the_delayed_job_and_not_the_punctual_one(home):
    home.send("request", device="dw", id="delayed")
    home.send("request", device="other", id="punctual", priority=2)
    home.wait("12h")
    assert [job.id for job in home.controller.overview().to_rate] == ["delayed"]


def test_a_repeated_tick_is_no_new_step_for_q_learning():
    tables = []
    for repeats in (0, 3):
        home = Home({"dw": DISHWASHER | {"learner": "q-learning"}})
        home.prices(NIGHT_IS_CHEAP)
        for day in range(5):
            home.send("request", device="dw", id=str(day))
            home.wait("24h", each=lambda: [home.send("gamma", gamma=0.3) for _ in range(repeats)])  # noqa: B023
            home.send("evaluation", id=str(day), rating=2)
        home.restart()
        tables.append(home.controller.learned("dw").q_table)
    assert tables[0] == tables[1]
    assert any(any(row) for row in tables[0].on)


def test_a_corrected_slip_does_not_pass_for_a_change_of_taste(home):
    for _ in range(25):
        evening(home, lambda _: 5)
    before = home.controller.learned("dw").by_delay[14].high
    evening(home, lambda _: 1)
    assert home.controller.learned("dw").by_delay[14].high > 2 * before
    home.send("evaluation", device="dw", rating=5)
    assert home.controller.learned("dw").by_delay[14].high == pytest.approx(before, abs=0.01)


def test_looking_at_the_page_changes_no_plan():
    def plans(look):
        home, dice = Home({"dw": DISHWASHER, "other": DISHWASHER}), Random(0)
        home.prices(NIGHT_IS_CHEAP)
        for _ in range(3):
            evening(home, lambda _: dice.choice([4, 5]))
            if look:
                home.controller.learned("dw")
                home.controller.overview()
            home.wait("120h", every="12h")
        home.send("request", device="dw")
        return home.controller.learned("dw").q_table

    assert plans(look=True) == plans(look=False)
