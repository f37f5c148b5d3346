import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.control.jobs.profile import shares
from ems.control.observe.market import Market
from ems.model.series import FOREVER, PRICE, Interval, Series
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


@given(
    tariff=st.sampled_from(TARIFFS),
    published=st.integers(0, 60),
    minutes=st.tuples(st.integers(-3000, 1200), st.integers(1, 300)),
    shape=st.sampled_from([None, (0.7, 0.0, 0.3)]),
)
def test_a_quick_bill_is_the_sum_over_its_slots(tariff, published, minutes, shape):
    values = np.random.default_rng(0).uniform(-0.1, 0.4, 400 + published)
    rows = [Interval(START + n * STEP, START + (n + 1) * STEP, v) for n, v in enumerate(values)]
    market, now = Market(settings_of({}, tariff), {PRICE: rows}), START + 400 * STEP
    start, end = span = now + 60 * minutes[0], now + 60 * sum(minutes)
    edges = STEP * np.arange(start // STEP, end // STEP + 2)
    slots, kwh = market.prices.expect(now, edges), 2 * shares(shape, start, end - start, edges)
    prices = market.expect_paid(now, STEP, start, end)
    assert prices.bill(2, [span], shape) == pytest.approx(kwh @ market.paid(slots.mean, edges[:-1]))
    assert prices.is_published(span) == slots.published[edges[:-1] < end].all()


@given(st.lists(st.lists(st.tuples(*[st.integers(1, 3)] * 3), max_size=6), max_size=4))
def test_a_table_is_merged_as_its_rows_would_be_one_by_one(tables):
    whole, by_row = Series(), Series()
    for table in tables:
        rows, end = [], 0
        for gap, length, value in table:
            start, end = end + gap // 3, end + gap // 3 + length
            rows.append(Interval(start, end, value))
        assert whole.merge(rows) == [new for row in rows for new in by_row.merge([row])]
        assert whole.intervals == by_row.intervals
