"""How the learner did in many homes, against running at once and against knowing everything."""

from collections.abc import Sequence

import numpy as np
from rich.table import Table

from simulators.replay.score import Score

POLICIES = ("at-once", "model-q", "prescient")
_LOSS, _BAD_MONTH = -0.005, -0.05  # gains, as a share of the bill

_TITLES = {
    "score": "Score: the share of the prescient gain",
    "score_first_90_days": "In the first 90 days",
    "homes_that_lose": "Homes that lose",
    "bad_first_months": "Bad first months",
    "nuisances_a_home": "Nuisances a home",
    "questions_a_home": "Questions a home",
}


def pooled(
    at_once: Sequence[Score], learner: Sequence[Score], prescient: Sequence[Score]
) -> dict[str, float | None]:
    """From each home's score under these policies. A score is None with nothing to gain."""

    def gains(scores: Sequence[Score], days: int | None = None) -> list[float]:
        costs = (
            (sum(a.cost_by_day[:days]), sum(b.cost_by_day[:days]))
            for a, b in zip(at_once, scores, strict=True)
        )
        bills = (abs(sum(base.bill_by_day[:days])) for base in at_once)
        return [
            (base - cost) / bill if bill else 0.0
            for (base, cost), bill in zip(costs, bills, strict=True)
        ]

    def score(days: int | None) -> float | None:
        limit = sum(gains(prescient, days))
        return round(sum(gains(learner, days)) / limit, 3) if limit > 0 else None

    return {
        "score": score(None),
        "score_first_90_days": score(90),
        "homes_that_lose": sum(gain < _LOSS for gain in gains(learner)),
        "bad_first_months": sum(gain < _BAD_MONTH for gain in gains(learner, 30)),
        "nuisances_a_home": round(float(np.mean([home.nuisances for home in learner])), 1),
        "questions_a_home": round(float(np.mean([home.questions for home in learner])), 1),
    }


def as_table(figures: dict[str, float | None]) -> Table:
    table = Table(box=None, show_header=False)
    table.add_column()
    table.add_column(justify="right")
    for key, value in figures.items():
        table.add_row(_TITLES[key], "none" if value is None else f"{value:g}")
    return table
