import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.learning.battery.load import PER_DAY, LoadOutlook, expect_load, fill_gaps
from ems.learning.battery.plan import LEVELS, BatteryPlan, Problem
from ems.learning.battery.storage import Storage
from ems.learning.outlook import Outlook
from ems.model.battery import MODES

STORAGE = Storage(usable_kwh=6, power_kw=4, efficiency=0.9, wear=0.03)
SLOTS = st.lists(st.tuples(st.floats(-0.2, 1), st.floats(-6, 6)), min_size=2, max_size=4)


def plan_for(prices, loads):
    prices, slots = np.array(prices), len(prices)
    load = LoadOutlook(np.reshape(loads, (slots, 1, 1)), np.zeros((slots, 1)), np.ones((1, 1)))
    outlook = Outlook.of(0, 900, prices)
    return BatteryPlan(
        Problem(
            storage=STORAGE,
            modes=MODES,
            prices=outlook,
            earned=prices[:, None] - 0.1,
            load=load,
            margin=0,
        )
    )


@given(SLOTS)
def test_the_q_table_equals_plain_bellman_backups(slots):
    plan = plan_for(*zip(*slots, strict=True))
    worth = max(sorted(price for price, _ in slots)[len(slots) // 4] - 0.03, 0) * 0.9
    value = -worth * plan.levels
    for slot, (price, kw) in reversed(list(enumerate(slots))):
        q = np.zeros((len(MODES), LEVELS))
        for mode, level in np.ndindex(q.shape):
            flow, after = STORAGE.step(MODES[mode], plan.levels[level], kw / 4, 0.25)
            q[mode, level] = STORAGE.cost(kw / 4, flow, price, price - 0.1)
            q[mode, level] += np.interp(after, plan.levels, value)
        assert plan.q[slot, 0] == pytest.approx(q, abs=1e-9)
        live = plan.costs(slot, plan.levels[7], np.ones(1), np.array([kw]), price, price - 0.1)
        assert live == pytest.approx(q[:, 7], abs=1e-9)
        value = q.min(0)


@given(st.sampled_from(MODES), st.floats(0, 6), st.floats(-20, 20))
def test_no_mode_overfills_it_or_makes_energy(mode, stored, net):
    flow, after = STORAGE.step(mode, stored, net, 0.25)
    assert -1e-9 <= after <= 6 + 1e-9 and abs(flow) <= 1 and after - stored <= flow + 1e-9


def test_a_bright_morning_is_expected_to_stay_bright():
    days = np.array([np.full(PER_DAY, kw) for kw in (-3, -3, 0, 0, 1, 1)], dtype=float)
    load = expect_load(days, PER_DAY)
    assert load.chances(48, -3.0) @ load.kw[60].mean(-1) == pytest.approx(-3, abs=0.1)
    assert load.chances(48, 1.0) @ load.kw[60].mean(-1) == pytest.approx(1, abs=0.1)


def test_a_first_morning_of_sun_says_nothing_about_the_night():
    past = np.full(2 * PER_DAY, np.nan)
    past[-8:] = -3
    (day,) = fill_gaps(past, 0.4)
    assert set(day[:-8]) == {0.4} and set(day[-8:]) == {-3}
