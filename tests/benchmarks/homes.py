"""Scenarios in the referee's form, on real prices and real use, with tastes made up here."""

from pathlib import Path
from random import Random

SHARED = Path(__file__).parents[3] / "shared"

EASY = {"by_hours_late": [[0, 0], [12, 0.04]]}
STEADY = {"by_hours_late": [[0, 0], [12, 0.3]]}
CLIFF = {"by_hours_late": [[0, 0], [2, 0], [3, 0.5], [12, 0.7]]}
LATE_CLIFF = {"by_hours_late": [[0, 0], [8, 0.03], [9.5, 0.8], [12, 0.9]]}
HOME_OFFICE = EASY | {"quiet": [9, 16, 0.6]}
EARLY_BED = EASY | {"quiet": [20, 5, 0.5]}
LUNCH = EASY | {"by_finish_hour": [[0, 0], [11, 0], [12, 0.7], [14, 0.7], [15, 0], [24, 0]]}
HURRIED = {"by_hours_late": [[0, 0], [0.5, 0.4], [4, 1]]}


def _invented(prices, house, zone, start, days, taste, **more):
    return {
        "prices": str(SHARED / f"data/prices/{prices}.csv"),
        "usage": str(SHARED / f"data/usage/refit-house{house}.csv"),
        "usage_from": "2014-08-11" if house == "16" else "2014-03-10",
        "timezone": zone,
        "start": start,
        "days": days,
        "taste": dict(zip(("dishwasher", "washer", "dryer"), taste, strict=False)),
        "currency": "EUR",
        "published_at": 13,
        "gamma": 0.3,
        "rated": 0.5,
    } | more


def _car(prices, user, zone, start, **more):
    usage = {"usage": str(SHARED / f"data/usage/norway_ev-{user}.csv"), "usage_from": "2019-02-04"}
    return _invented(prices, "07", zone, start, 340, (), ev_kw=3.6, **more) | usage


# Other markets, other homes, and tastes made up here, to guard against fitting the referee's.
INVENTED = {
    "nl-home-office": _invented(
        "nl-2025", "07", "Europe/Amsterdam", "2025-01-06", 350, (EASY, HOME_OFFICE, CLIFF)
    ),
    "dk-early-bed": _invented(
        "dk1-2024", "09", "Europe/Copenhagen", "2024-01-01", 350, (EARLY_BED, LATE_CLIFF)
    ),
    "es-lunch-seldom-rated": _invented(
        "es-pvpc-2025", "21", "Europe/Madrid", "2025-01-06", 350, (LUNCH, STEADY, EASY), rated=0.2
    ),
    "se-hurried": _invented(
        "se3-2025",
        "16",
        "Europe/Stockholm",
        "2025-01-06",
        300,
        (HURRIED, HURRIED),
        currency="SEK",
        gamma=3,
    ),
    "fi-mellows": _invented(
        "fi-2024",
        "07",
        "Europe/Helsinki",
        "2024-01-08",
        260,
        (CLIFF, EARLY_BED),
        taste_changes={"day": 90, "taste": {"dishwasher": EASY, "washer": EASY}},
    ),
    "nsw-real-time": _invented(
        "au-nsw-rt-2025",
        "09",
        "Australia/Sydney",
        "2025-01-06",
        350,
        (EASY, EARLY_BED),
        published_at=None,
        gamma=0.5,
    ),
    "nl-car": _car("nl-2025", "ado1-2", "Europe/Amsterdam", "2025-01-06"),
    "nsw-car-real-time": _car(
        "au-nsw-rt-2025", "bl2-2", "Australia/Sydney", "2025-01-06", published_at=None
    ),
    "texas-car-real-time": _car(
        "us-ercot-houston-rt-2025", "ado1-2", "America/Chicago", "2025-01-06", published_at=None
    ),
}

MARKETS = [
    ("at15-2026", "Europe/Vienna", "2026-01-05", 220, {}),
    ("de-lu-2024", "Europe/Berlin", "2024-01-01", 350, {}),
    ("dk1-2024", "Europe/Copenhagen", "2024-01-01", 350, {}),
    ("es-pvpc-2025", "Europe/Madrid", "2025-01-06", 350, {}),
    ("fi-2024", "Europe/Helsinki", "2024-01-08", 260, {}),
    ("nl-2025", "Europe/Amsterdam", "2025-01-06", 350, {}),
    ("no2-2024", "Europe/Oslo", "2024-01-01", 290, {}),
    ("se3-2025", "Europe/Stockholm", "2025-01-06", 350, {"currency": "SEK", "gamma": 3}),
    ("uk-agile-2023", "Europe/London", "2023-01-02", 345, {"currency": "GBP", "published_at": 16}),
]


def random_home(number):
    """Its name and scenario: each market in turn, any house, and a taste for each machine."""
    dice, (prices, *place, more) = Random(f"home {number}"), MARKETS[number % len(MARKETS)]
    house = dice.choice(["02", "03", "07", "09", "10", "16", "20", "21"])
    tastes = [_random_taste(dice) for _ in range(3)]
    return f"{number:02}-{prices}", _invented(prices, house, *place, tastes, **more)


def _random_taste(dice):
    between, late = dice.uniform, "by_hours_late"
    easy = {late: [[0, 0], [12, between(0.02, 0.14)]]}
    hour, much = between(1.5, 8), between(0.4, 0.8)
    busy = dice.choice([7, 9, 12, 17, 18])
    in_the_way = [[0, 0], [busy - 1, 0], [busy, much], [busy + 3, much], [busy + 4, 0], [24, 0]]
    return dice.choice(
        [
            easy,
            {late: [[0, 0], [12, much - 0.1]]},
            {late: [[0, 0], [hour, 0.02], [hour + 2, much], [12, 0.9]]},
            {late: [[0, 0], [1, 0.3], [3, much], [8, 1]]},
            easy | {"quiet": [dice.choice([20, 22, 23]), dice.choice([5, 7, 8]), much]},
            easy | {"quiet": [busy, busy + 4, much]},
            easy | {"by_finish_hour": in_the_way},
        ]
    )
