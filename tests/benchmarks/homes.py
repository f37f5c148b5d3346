"""Homes in the referee's form that are not the referee's: other tastes, markets and cars."""

from pathlib import Path

import numpy as np

SHARED = Path(__file__).parents[3] / "shared"


def other_taste(dice):
    """Shapes that the referee never draws: curves, humps, stairs, and windows at any hour."""
    between, late = dice.uniform, np.linspace(0, 12.5, 26)
    (shape,) = dice.choices(range(6), [4, 2, 2, 1, 1, 1])
    much = between(0.3, 1)
    felt = [
        between(0, 0.1) * late / 12,
        much * (late / 12) ** between(1.5, 3),
        much / (1 + np.exp((between(3, 10) - late) / between(0.3, 1.5))),
        between(0.05, 0.5) * -np.expm1(-late / between(0.5, 3)),
        between(0.2, 0.6) * np.exp(-(((late - between(3, 7)) / 2) ** 2)),
        between(0.1, 0.3) * (late > between(1, 4)) + between(0.1, 0.4) * (late > between(6, 10)),
    ][shape]
    taste = {"by_hours_late": list(zip(late, felt - felt[0], strict=True))}
    if dice.random() < 0.35:
        start = dice.choice([between(19, 24), between(21, 25) % 24, between(0, 24)])
        taste["quiet"] = [start, (start + between(3, 10)) % 24, between(0.15, 1)]
    if dice.random() < 0.35:
        hours, felt = np.arange(0, 24.5, 0.5), 0
        for _ in range(dice.choice([1, 1, 2])):
            size, distance = between(0.15, 0.8), np.abs((hours - between(0, 24) + 12) % 24 - 12)
            felt = felt + size * np.exp(-((distance / between(1, 4)) ** dice.choice([2, 6])))
        taste["by_finish_hour"] = list(zip(hours, felt, strict=True))
    return taste


def _car(name, prices, driver, zone, published_at):
    return {
        "name": name,
        "prices": str(SHARED / f"data/prices/{prices}.csv"),
        "usage": str(SHARED / f"data/usage/norway_ev-{driver}.csv"),
        "usage_from": "2019-02-04",
        "timezone": zone,
        "start": "2025-01-06",
        "days": 340,
        "taste": {},
        "currency": "EUR",
        "published_at": published_at,
        "gamma": 0.3,
        "rated": 0.5,
        "ev_kw": 3.6,
    }


CARS = [
    _car("nl-car", "nl-2025", "ado1-2", "Europe/Amsterdam", 13),
    _car("nsw-car-real-time", "au-nsw-rt-2025", "bl2-2", "Australia/Sydney", None),
    _car("texas-car-real-time", "us-ercot-houston-rt-2025", "ado1-2", "America/Chicago", None),
]
