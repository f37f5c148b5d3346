import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.counter import CounterCheck


def play(loads, count, every=60):
    """The check after these wattages, and what it let through."""
    check, kwh, passed = CounterCheck("washer"), 0.0, []
    for number, watts in enumerate(loads):
        passed.append(check.read(number * every, watts, count(kwh)))
        kwh += watts * every / 3.6e6
    return check, passed


@pytest.mark.parametrize("factor", [60_000, 1000, 10, 0.1, 0.001, 0])
def test_a_counter_in_another_unit_or_a_stuck_one_is_distrusted(factor):
    check, passed = play([2000] * 300, lambda kwh: 7 + kwh * factor)
    assert passed[-1] is None
    assert check.trouble.problem.code == "plug.counter_disagrees"


def test_a_counter_is_trusted_again_once_it_agrees():
    check, passed = play([2000] * 120, lambda kwh: kwh * 1000 if kwh < 1 else 1000 + kwh)
    assert (None in passed, passed[-1] > 1000, check.trouble.problem) == (True, True, None)


def test_a_counter_that_restarts_is_not_distrusted():
    _, passed = play([2000] * 300, lambda kwh: kwh % 1.7)
    assert None not in passed


@given(
    st.lists(st.tuples(st.sampled_from([0, 3, 60, 2000, 11_000]), st.integers(1, 20)), max_size=12),
    st.sampled_from([0.001, 0.01, 0.1]),
    st.sampled_from([10, 60, 900]),
)
def test_an_honest_counter_is_never_warned_of(phases, resolution, every):
    loads = [watts for watts, length in phases for _ in range(length)]
    check, passed = play(loads, lambda kwh: kwh // resolution * resolution, every)
    assert None not in passed
    assert check.trouble.problem is None
