from itertools import combinations, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.learning.arrays import FORBIDDEN
from ems.learning.bellman import back_up
from ems.learning.forecast import price_chain
from ems.learning.spread import Need, cheapest_slots

seeds = st.integers(0, 10**6)


@given(seeds)
def test_the_shortcut_for_known_prices_is_the_same_backup(seed):
    dice = np.random.default_rng(seed)
    on, leave, hazard = (
        dice.normal(size=(20, 1)),
        dice.normal(size=(20, 1)),
        dice.uniform(0, 0.05, 20),
    )
    how = {"hazard": hazard, "leave": leave, "discount": 0.99} if seed % 2 else {}
    quick, looped = (back_up(costs, FORBIDDEN, np.ones((1, 1)), **how) for costs in (on, on[None]))
    assert quick.off == pytest.approx(looped.off[0])


def test_waiting_for_uncertain_prices_has_an_option_value():
    prices = np.tile(np.linspace(-1, 1, 9), (30, 1))
    table = back_up(prices, FORBIDDEN, price_chain(0.8))
    assert table.off[0, 4] < table.off[20, 4] < 0 == pytest.approx(table.off[28, 4], abs=1e-9)


def keeps_the_rules(taken, need):
    spells = [
        (on, len(list(group))) for on, group in groupby(taken[: np.flatnonzero(taken)[-1] + 1])
    ]
    if need.running != spells[0][0]:
        spells.insert(0, (need.running, 0))
    least = {True: min(need.min_on, need.slots), False: need.min_off}
    locked = min(need.locked, need.slots) if need.running else need.locked
    return spells[0][1] >= locked and all(length >= least[on] for on, length in spells[1:])


@given(
    seeds, st.integers(1, 5), st.integers(1, 3), st.integers(1, 3), st.booleans(), st.integers(0, 2)
)
def test_the_slots_are_the_cheapest_that_keep_the_rules(
    seed, slots, min_on, min_off, running, locked
):
    dice = np.random.default_rng(seed)
    cost = np.where(dice.random(10) < 0.15, FORBIDDEN, dice.normal(size=10))
    finish = dice.random(10)
    need = Need(
        slots=slots, min_on=min_on, min_off=min_off, running=running, locked=locked, start_cost=0.3
    )

    def total(taken):
        starts = np.count_nonzero(np.diff(taken.astype(int), prepend=int(running)) > 0)
        return cost[taken].sum() + finish[taken][-1] + 0.3 * starts

    options = (np.isin(np.arange(10), chosen) for chosen in combinations(range(10), slots))
    best = min(
        (total(taken) for taken in options if keeps_the_rules(taken, need)), default=FORBIDDEN
    )
    taken = cheapest_slots(need, cost, finish)
    if best > FORBIDDEN / 2:
        assert taken is None
    else:
        assert keeps_the_rules(taken, need)
        assert (taken.sum(), total(taken)) == pytest.approx((slots, best))
