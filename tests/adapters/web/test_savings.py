from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from adapters.web.savings import summarise
from ems.model.views import DayTotal

MICROS = st.integers(-(10**9), 10**9)
TOTALS = st.builds(
    DayTotal,
    day=st.dates(date(2025, 12, 1), date(2026, 2, 28)),
    device=st.sampled_from(["car", "washer"]),
    jobs=st.integers(1, 5),
    energy_kwh=st.floats(0, 100),
    cost_micro=MICROS,
    saving_micro=MICROS,
)


@given(st.lists(TOTALS))
def test_days_months_and_devices_each_add_up_to_the_total(totals):
    sums = summarise(totals)
    for key in ("jobs", "cost_micro", "saving_micro"):
        whole = sum(getattr(total, key) for total in totals)
        assert sums["total"][key] == whole
        for parts in ("days", "months", "devices"):
            assert sum(row[key] for row in sums[parts]) == whole
    for row in sums["months"]:
        assert summarise(totals, row["month"])["months"] == [row]
