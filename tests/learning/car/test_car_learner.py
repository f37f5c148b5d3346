from dataclasses import replace
from itertools import product
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ems.learning.car import explain
from ems.learning.car.departures import Departures
from ems.learning.car.learner import CarLearner
from ems.learning.car.needs import Needs
from ems.learning.car.planning import Charge, Habits, plan_charge
from ems.learning.car.stays import Stay
from ems.learning.car.table import Stakes, back_up_stay
from ems.learning.outlook import Outlook
from ems.model.memory import Memory
from ems.model.time import DAY, HOUR, parse_time
from ems.words import Words
from simulators.household.driver import Driver
from tests.support.stays import MONEY, SLOT, WINDOW, play, score

ZONE = ZoneInfo("Europe/Berlin")
MONDAY = parse_time("2025-01-06", ZONE)
TONIGHT = MONDAY + 56 * DAY + 18 * HOUR
# Dear in the evening, and cheapest just before dawn.
BY_HOUR = [0.2, 0.18, 0.16, 0.14, 0.12, 0.1] + [0.24] * 12 + [0.26] * 6
PRICES = np.tile(np.repeat(BY_HOUR, 4), 130)


def nights(count=56, leaves=7.3, kwh=9.0, first=0):
    days = MONDAY + DAY * np.arange(first, first + count)
    return [Stay(day + 18 * HOUR, day + DAY + leaves * HOUR, kwh) for day in days.tolist()]


def with_errands(stays, every):
    return [
        replace(stay, ended=stay.arrived + 2 * HOUR) if n % every == 1 else stay
        for n, stay in enumerate(stays)
    ]


def planned(stays, at=TONIGHT, **keys):
    """The hours of the day with power, and the reason."""
    outlook = Outlook.of(at, SLOT, PRICES[int((at - MONDAY) // SLOT) :][:WINDOW])
    usual = {"arrived": at, "delivered_kwh": 0, "power_kw": 3.6, "allowed": np.ones(WINDOW, bool)}
    charge, habits = Charge(**usual | MONEY | keys), Habits.fit(stays, ZONE, 12)
    plan = plan_charge(habits, charge, outlook)
    hours = (outlook.edges(len(plan.taken) - 1)[plan.taken] - MONDAY) % DAY / HOUR
    return hours.tolist(), Words(ZONE).say(explain.why(habits, charge, outlook, plan), at)


def chance_of_leaving(stays, arrived, start, end):
    starts = np.arange(arrived, end, SLOT)
    hazard = Departures.fit(stays, ZONE).hazard(arrived, starts, SLOT)
    return 1 - (1 - hazard[starts >= start]).prod()


def test_a_punctual_driver_is_charged_in_the_cheapest_hours_before_leaving():
    hours, reason = planned(nights())
    assert min(hours) >= 3 and max(hours) < 7 and len(hours) * 0.9 >= 9
    assert (
        reason == "You usually leave at about 07:20. It waits until 03:00, when power is cheaper."
    )


def test_a_driver_who_sometimes_goes_out_gets_a_part_at_once():
    stays = [replace(stay, kwh=4 + n % 5 * 4) for n, stay in enumerate(with_errands(nights(), 4))]
    hours, reason = planned(stays)
    assert hours[0] == 18 and 0 < hours[-1] < 7
    assert reason.startswith("You usually leave at about 07:20, and sometimes this evening, so ")


def test_a_driver_who_only_tops_up_between_errands_gets_only_that_at_once():
    def kwh_at_once(errand_kwh):
        stays = [
            replace(stay, kwh=errand_kwh) if stay.ended < stay.arrived + 3 * HOUR else stay
            for stay in with_errands(nights(kwh=14), 3)
        ]
        hours, _ = planned(stays, power_kw=7.2, shortfall_price=0.6)
        return 1.8 * sum(18 <= hour < 20 for hour in hours)

    assert 3 <= kwh_at_once(3) < 6 and kwh_at_once(14) > 12


def test_the_dearer_a_shortfall_the_more_goes_in_at_once():
    stays = with_errands(nights(), 7)
    early = [
        sum(hour >= 18 for hour in planned(stays, shortfall_price=price)[0]) for price in (0.05, 3)
    ]
    assert early[0] == 0 and early[1] >= 8


@pytest.mark.parametrize("seen", [0, 2])
def test_the_first_stays_are_charged_at_once(seen):
    hours, reason = planned(nights(seen))
    assert hours[:8] == [18 + n / 4 for n in range(8)]
    assert "still learning" in reason


def test_an_evening_is_trusted_only_as_evidence_grows():
    risks = [
        chance_of_leaving(nights(seen), TONIGHT, TONIGHT, TONIGHT + 6 * HOUR)
        for seen in (3, 10, 56)
    ]
    assert risks == sorted(risks, reverse=True) and risks[0] > 0.15 and risks[-1] < 0.03


def test_the_minimum_goes_in_at_once_and_the_rest_waits():
    hours, reason = planned(nights(), minimum_kwh=2.5)
    assert hours[:3] == [18, 18.25, 18.5] and hours[3] < 7
    assert reason == "The first 2.5 kWh go in at once."


@pytest.mark.parametrize("seen", [0, 56])
def test_a_set_time_wins_over_habit_and_over_a_low_shortfall_price(seen):
    due = TONIGHT + 8 * HOUR
    hours, reason = planned(
        nights(seen), due=due, allowed=np.ones(32, bool), shortfall_price=0, power_kw=11
    )
    assert len(hours) * 2.75 >= 9 and all(hour >= 18 or hour < 2 for hour in hours)
    assert reason.startswith("It is to be full by 02:00.")


def test_weekends_are_learned_apart():
    stays = [
        replace(stay, ended=stay.ended + 7 * HOUR) if n % 7 in (4, 5) else stay
        for n, stay in enumerate(nights())
    ]
    monday, friday = (
        chance_of_leaving(stays, at, at, at + 16 * HOUR) for at in (TONIGHT, TONIGHT + 4 * DAY)
    )
    assert monday > 0.9 and friday < 0.1


def test_a_departure_keeps_its_hour_when_the_clocks_change():
    def rates(arrived, left):
        stay = Stay(parse_time(arrived, ZONE), parse_time(left, ZONE), 9)
        return Departures.fit([stay], ZONE).per_hour

    short_night = rates("2025-03-29T18:00", "2025-03-30T07:20")
    assert short_night == pytest.approx(rates("2025-03-22T19:00", "2025-03-23T07:20"))


def test_a_stay_whose_end_was_not_seen_teaches_no_departure():
    unseen = [replace(stay, left=False) for stay in nights(leaves=3)]
    assert chance_of_leaving(unseen, TONIGHT, TONIGHT, TONIGHT + 9 * HOUR) < 0.03


def test_leaving_unfilled_never_teaches_that_less_is_needed():
    full = nights(20, kwh=20)
    cut_short = [replace(stay, kwh=5, full=False) for stay in nights(40)]
    assert Needs.fit(full + cut_short, 12).quantile(0.2) > 17
    assert Needs.fit([replace(stay, full=False) for stay in full], 12).quantile(0.2) > 19


def shortfalls_after(**change):
    steady, dice = Driver(goes_out=0, early=0, plugs_in=1), Random(1)
    before = steady.visits(MONDAY + DAY, MONDAY + 70 * DAY, ZONE, dice)
    after = replace(steady, **change).visits(before[-1].leaves, MONDAY + 110 * DAY, ZONE, dice)
    outcomes = play(before + after, 3.6, PRICES, MONDAY, ZONE)
    return outcomes[20 : len(before)], outcomes[len(before) :]


@pytest.mark.parametrize("change", [{"leaves": (4.0, 11.0)}, {"kwh": 22}])
def test_a_change_of_habit_causes_a_few_shortfalls_and_then_savings_return(change):
    before, after = shortfalls_after(**change)
    assert score(before) > 0.7
    assert 1 <= sum(outcome.short for outcome in after[:7]) <= 3
    assert sum(outcome.short for outcome in after[7:]) <= 2 and score(after[7:]) > 0.2


def test_two_early_departures_outweigh_weeks_of_late_ones():
    hours, _ = planned(nights(54) + nights(2, leaves=3.5, first=54))
    assert sum(hour >= 18 or hour < 3.5 for hour in hours) * 0.9 >= 9


def test_an_early_shift_that_has_ended_is_forgotten():
    hours, _ = planned(nights(20, leaves=3.5, first=-60) + nights(96, first=-40))
    assert sum(3.5 <= hour < 7 for hour in hours) > 0
    assert sum(3.5 <= hour < 7 for hour in planned(nights(leaves=3.5))[0]) == 0


def test_repeated_shortfalls_make_it_more_careful_for_a_while():
    short = [replace(stay, short=True, full=False) for stay in nights(3)]
    care = [Habits.fit(stays, ZONE, 12).care for stays in (short[:1], short, short + nights(40))]
    assert care[0] == care[2] == 1 and care[1] > 8


@given(st.integers(0, 2**32), st.booleans())
@settings(max_examples=40, deadline=None)
def test_the_table_holds_the_cost_of_the_best_schedule(seed, waited):
    dice, slots = np.random.default_rng(seed), 6
    prices, hazard = dice.uniform(-0.1, 0.5, slots), dice.uniform(0, 0.4, slots)
    unfilled = np.sort(dice.uniform(0.1, 1, (slots, slots + 1)))[:, ::-1]
    stakes = Stakes(
        hazard=hazard,
        allowed=np.ones(slots, bool),
        unfilled=unfilled,
        slot_kwh=2,
        forced=0,
        shortfall_price=np.full(slots, 0.3),
        annoyance=0.5,
        waited=waited,
    )
    drawn = unfilled[:, :-1] + unfilled[:, 1:]
    ends = np.append(1, (1 - hazard[:-1]).cumprod()) * np.append(hazard[:-1], 1)

    def cost_if_it_ends(schedule, last):
        slots_on = np.flatnonzero(schedule[: last + 1])
        level = len(slots_on)
        lacking = drawn[last, level:].sum() * (prices[: last + 1].mean() + 0.3)
        annoyed = 0.5 * unfilled[last, level] * (waited or level <= last)
        return prices[slots_on] @ drawn[last, :level] + lacking + annoyed

    def cost(schedule):
        return sum(ends[last] * cost_if_it_ends(schedule, last) for last in range(slots))

    best = min(map(cost, product((0, 1), repeat=slots))) / (ends @ unfilled[:, 0])
    table = back_up_stay(stakes, Outlook.of(0, SLOT, prices))
    assert table.value[0, 0, 0] == pytest.approx(best)


def test_a_price_that_may_fall_makes_waiting_worth_more():
    stakes = Stakes(
        hazard=np.zeros(8),
        allowed=np.ones(8, bool),
        unfilled=np.tile([1, 1, 1e-9], (8, 1)),
        slot_kwh=1,
        forced=0,
        shortfall_price=np.ones(8),
        annoyance=0,
        waited=True,
    )
    flat = Outlook.of(0, SLOT, np.full(8, 0.2))
    levels = np.vstack(([0.2] * 3, *[[0.1, 0.2, 0.3]] * 7))
    unsure = replace(flat, levels=levels, certain=1, chain=np.full((3, 3), 1 / 3))
    assert back_up_stay(stakes, unsure).off[0, 0, 1] < 0.7 * back_up_stay(stakes, flat).off[0, 0, 0]


@given(
    st.lists(
        st.tuples(st.floats(0, 30 * DAY), st.floats(0, 500), st.booleans(), st.booleans()),
        max_size=8,
    ),
    st.floats(0, 400),
    st.floats(0.1, 50),
    st.integers(1, WINDOW),
)
@settings(max_examples=40, deadline=None)
def test_any_history_gives_a_plan_in_the_allowed_hours(rows, delivered, kw, slots):
    stays = [Stay(MONDAY, MONDAY + length, *rest) for length, *rest in rows]
    allowed = np.arange(slots) % 5 != 2
    hours, reason = planned(stays, delivered_kwh=delivered, power_kw=kw, allowed=allowed)
    assert set(hours) <= {(18 + n / 4) % 24 for n in np.flatnonzero(allowed)}
    assert reason.endswith(".") and "nan" not in reason


def test_stays_outlive_a_restart_until_they_are_reset():
    memory = Memory()
    learner = CarLearner("car", memory, ZONE, 12)
    for stay in nights(300):
        learner.learn(stay)
    again = CarLearner("car", Memory(memory.take_changes()), ZONE, 12)
    assert list(again.stays) == nights(300)[-240:] and again.habits.stays == 240
    again.reset()
    assert again.habits.stays == 0


@pytest.mark.parametrize(
    ("stays", "words"),
    [
        ([], "Nothing is learned yet."),
        (nights(4), "Too few stays to say yet."),
        (
            nights(7),
            "On weekdays you usually leave at about 07:20. The car mostly takes 7 to 11 kWh.",
        ),
        ([nights(1, 6 + n, first=n)[0] for n in range(12)], "You leave at many different times"),
    ],
)
def test_the_summary_claims_no_more_than_was_seen(stays, words):
    summary = explain.summary(stays, Habits.fit(stays, ZONE, 12))
    assert Words(ZONE).say(summary).startswith(words)


def test_the_view_counts_what_was_seen():
    stays = [*nights(6), replace(nights(1)[0], kwh=3, full=False, left=False, short=True)]
    view = explain.stays_view(stays, ZONE)
    assert (view.stays, view.short) == (7, 1)
    assert view.weekday_departures[7] == sum(view.weekday_departures) == 4
    assert view.weekend_departures[7] == 2
    assert (view.band_kwh, view.filled[9], view.unfilled[3]) == (1, 6, 1)
    assert not any(explain.stays_view([], ZONE).filled)
