"""Six days of the home that has it all. `tests/benchmarks/together.py` lives a year."""

import pytest

from tests.together.trial import Trial


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("together")
    return Trial(folder, "2026-03-27", days=4, seed=4, mishaps=6, punctual=False).live()


def test_no_rule_is_broken(trial):
    assert trial.rules.breaches == []


def test_no_warning_is_false(trial):
    assert not [code for code in trial.warnings if code.startswith(("meter.", "resume.", "car."))]
    assert "charger.car_asleep" not in trial.warnings


def test_the_days_were_hard_enough_to_tell(trial):
    assert trial.home.counts.keys() >= {"kill", "stop", "reload", "wallbox", "meter", "limit"}
    assert trial.family.orders.away_until
    assert sum(map(bool, trial.rules.tested.values())) >= 18


def test_the_books_agree_with_the_meter(trial):
    figures = trial.figures()
    assert all(figure.metered for figure in figures.values())
    assert {name: figure for name, figure in figures.items() if abs(figure.error) > 0.01} == {}
