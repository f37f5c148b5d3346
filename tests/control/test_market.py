import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.control.observe.market import Market
from ems.model.series import FOREVER, PRICE, Interval
from ems.model.time import DAY, HOUR
from tests.support.home import settings_of

START, STEP = 20_000 * DAY, HOUR / 4
TARIFFS = ("", '[tariff]\nbilling = "1h"\nvat_percent = 19')


@given(
    tariff=st.sampled_from(TARIFFS),
    published=st.integers(-4, 60),
    standing=st.booleans(),
    asks=st.lists(st.tuples(st.integers(0, 6), st.integers(1, 80)), min_size=2, max_size=12),
)
def test_an_outlook_that_is_kept_says_what_a_new_one_would(tariff, published, standing, asks):
    values = np.random.default_rng(0).uniform(0.1, 0.4, 400 + published)
    rows = [Interval(START + n * STEP, START + (n + 1) * STEP, v) for n, v in enumerate(values)]
    if standing:
        rows[-1] = rows[-1]._replace(end=FOREVER)
    home, now = settings_of({}, tariff), START + 400 * STEP
    market = Market(home, {PRICE: rows})
    for passed, slots in asks:
        now += passed * STEP
        fresh = Market(home, {PRICE: rows})
        fresh.prices.forecast = market.prices.forecast  # which is fitted once a day
        kept, new = (m.outlook(now, STEP, slots) for m in (market, fresh))
        assert (kept.start, min(kept.certain, slots)) == (new.start, new.certain)
        assert kept.mean[:slots] == pytest.approx(new.mean)
        assert (kept.published[:slots] == new.published).all()
