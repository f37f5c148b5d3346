"""It runs the safe plan, and asks about the cheaper one."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ems.learning.causes import Outcomes
from ems.learning.home.opinions import Opinion, Opinions, Record, Shared
from ems.model.time import DAY, HOUR
from tests.support.home import CAR, DISHWASHER, Home, clock, settings_of

DEVICES = {"dw": DISHWASHER, "other": DISHWASHER, "third": DISHWASHER}
A_LITTLE_CHEAPER_AT_NIGHT = [0.3] * 7 + [0.24] * 6 + [0.3] * 11  # from 01:00 to 07:00


def home_of(devices=DEVICES, days=30, **keys):
    home = Home(devices, **keys)
    home.prices(A_LITTLE_CHEAPER_AT_NIGHT * days)
    return home


@pytest.fixture
def home():
    return home_of()


def evening(home, *devices, stars=None, **keys):
    """One day's jobs. Returns the questions that they led to."""
    before = len(home.said("question"))
    for device in devices or ["dw"]:
        home.send("request", device=device, **keys)
    home.wait("12h", every="1h")
    home.wait("12h", every="12h")
    questions = home.said("question")[before:]
    for question in questions if stars else ():
        home.send("answer", id=question.id, rating=stars)
    return questions


def waiting(home):
    return [question.id for question in home.controller.overview().questions]


def at_night(home, device="dw"):
    return home.controller.learned(device).by_hour[2].mean


def test_it_runs_at_once_and_asks_about_the_night(home):
    (question,) = evening(home, id="a")
    assert home.ran("dw") == ["18:00-19:00"]
    assert (question.id, question.device) == ("a", "dw")
    assert "01:00" <= clock(question.start) <= "06:00"
    assert question.reason == (
        f"Finishing at {clock(question.start + HOUR)} would have saved 0.06 EUR. "
        "Would that have been all right?"
    )
    (view,) = home.controller.overview().questions
    assert (view.id, view.saving, view.start.timestamp()) == ("a", 0.06, question.start)


def test_good_answers_lead_to_night_runs_and_the_reason_says_so(home):
    for _ in range(4):
        evening(home, stars=5)
    home.send("request", device="dw")
    assert home.view("dw").planned_start.hour in range(1, 7)
    assert "You have said that" in home.view("dw").reason
    assert waiting(home) == []


def test_bad_answers_mean_that_the_night_is_never_tried_and_the_questions_end(home):
    asked = [evening(home, stars=1) for _ in range(20)]
    assert set(home.ran("dw")) == {"18:00-19:00"}
    assert 0 < sum(map(len, asked[:10])) <= 4
    assert not any(asked[10:])


@pytest.mark.parametrize("felt", [0, 1])
def test_an_answer_counts_for_less_than_a_rating_of_the_same_start(felt):
    night = {"late": 7.0, "urgent": False, "start": HOUR, "length": HOUR, "chosen": 1.0}
    rating = Opinion(job="a", device="dw", ending="done", time=0, felt=felt, **night)

    def expected(*said):
        case = Outcomes(*(np.array([float(value)]) for value in night.values()))
        return Opinions("dw", Record(list(said)), Shared()).believe("done", case, 0).mean.item()

    by_answer, by_rating = expected(replace(rating, imagined=True)), expected(rating)
    assert 0 < (by_answer - expected()) / (by_rating - expected()) < 1


def test_a_second_answer_replaces_the_first_and_a_rating_stands_beside_it(home):
    evening(home, id="a", stars=1)
    home.send("answer", id="a", rating=5)
    fresh = home_of()
    evening(fresh, stars=5)
    assert at_night(home) == at_night(fresh)
    home.send("evaluation", id="a", rating=5)
    learned = home.controller.learned("dw")
    assert (learned.ratings, learned.answers) == (1, 1)


def test_an_answer_to_no_question_is_refused(home):
    evening(home, id="urgent", priority=2)
    for job in ("urgent", "unknown"):
        (refusal,) = home.send("answer", id=job, rating=5)
        assert (refusal.type, "no recent question" in refusal.reason) == ("rejected", True)
    assert home.controller.learned("dw").answers == 0


@pytest.mark.parametrize("again", [Home.restart, Home.reload])
def test_a_job_and_its_question_outlive_a_restart_or_a_reload(home, again):
    home.send("request", device="dw", id="a")
    again(home)
    home.wait("2h")
    again(home)
    home.wait("2h")
    assert waiting(home) == [question.id for question in home.said("question")] == ["a"]
    (thanks,) = home.send("answer", id="a", rating=5)
    again(home)
    assert (thanks.type, waiting(home), home.controller.learned("dw").answers) == (
        "answered",
        [],
        1,
    )


def test_questions_stop_when_nobody_answers_and_one_answer_brings_them_back():
    home = home_of(days=40)
    questions = [question for _ in range(30) for question in evening(home, *DEVICES)]
    assert (len(questions), waiting(home)) == (8, [])
    home.controller.recall(home.jobs[questions[-1].id])
    home.send("answer", id=questions[-1].id, rating=4)
    assert any(evening(home, *DEVICES) for _ in range(3))


def test_a_home_that_never_answers_still_tries_the_night_in_the_end():
    home = Home(DEVICES, questions=False)
    home.prices(([0.3] * 7 + [0.2] * 3 + [0.3] * 14) * 12)
    for _ in range(10):
        assert not evening(home)
    assert any(run < "04:00" for run in home.ran("dw"))


def test_turning_them_off_hides_those_that_are_open(home):
    evening(home)
    home.reload(settings_of(DEVICES, questions=False))
    assert (waiting(home), evening(home)) == ([], [])


@pytest.mark.parametrize(
    ("kind", "body"), [("pause", {}), ("away", {"until": "+72h"}), ("gamma", {"gamma": 0})]
)
def test_nothing_is_asked_when_paused_away_or_on_price_alone(home, kind, body):
    home.send(kind, **body)
    assert not evening(home)


def test_nothing_is_asked_about_a_car_or_where_prices_are_flat():
    assert not evening(home_of({"car": CAR}), "car", energy_kwh=1)
    flat = Home(DEVICES)
    flat.prices([0.3] * 48)
    assert not evening(flat)


def test_a_cluster_is_asked_about_as_a_whole():
    home = home_of(tables='[clusters.laundry]\ndevices = ["dw", "other"]')
    home.prices(([0.3] * 7 + [0.27] * 7 + [0.3] * 10) * 3)
    (question,) = evening(home, "laundry", stars=5)
    assert f"at {clock(question.start + 2 * HOUR)} would have saved 0.06" in question.reason
    assert [home.controller.learned(name).answers for name in ("dw", "other")] == [0, 1]


@settings(max_examples=3, deadline=None)
@given(st.integers(0, 10**6))
def test_questions_are_few_and_about_starts_that_were_open(seed):
    dice, home = Random(seed), Home(DEVICES)
    began = home.now
    home.prices([dice.uniform(0.2, 0.3) for _ in range(24 * 24)])
    for _ in range(22):
        deadline = {"deadline": f"+{dice.randint(2, 12)}h"} if dice.random() < 0.3 else {}
        evening(home, *DEVICES, stars=dice.choice([None, 2, 4, 5]), **deadline)
        if dice.random() < 0.1:
            home.restart()
    questions = home.said("question")
    assert len({question.id for question in questions}) == len(questions) > 0
    assert max(Counter((q.time + HOUR) // DAY for q in questions).values()) <= 2
    for count, question in enumerate(questions, 1):
        job = home.jobs[question.id]
        assert count <= 12 + (question.time - began) // (7 * DAY)
        assert job.earliest <= question.start <= job.due - job.duration
