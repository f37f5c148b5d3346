"""Savings summed by day, month and device, in whole millionths so that the parts add up."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ems.model.views import DayTotal


def summarise(totals: Sequence[DayTotal], month: str | None = None) -> dict[str, Any]:
    """The sums for all time, or for a month such as "2026-03"."""
    if month:
        totals = [total for total in totals if _month(total) == month]
    return {
        "total": _sum(totals),
        "days": _sums(totals, "day", lambda total: total.day.isoformat()),
        "months": _sums(totals, "month", _month),
        "devices": _sums(totals, "device", lambda total: total.device),
    }


def _month(total: DayTotal) -> str:
    return total.day.isoformat()[:7]


def _sum(totals: Sequence[DayTotal]) -> dict[str, Any]:
    return {
        "jobs": sum(total.jobs for total in totals),
        "energy_kwh": round(sum(total.energy_kwh for total in totals), 6),
        "cost_micro": sum(total.cost_micro for total in totals),
        "saving_micro": sum(total.saving_micro for total in totals),
    }


def _sums(
    totals: Sequence[DayTotal], name: str, key: Callable[[DayTotal], str]
) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for total in totals:
        groups[key(total)].append(total)
    return [{name: label} | _sum(groups[label]) for label in sorted(groups)]
