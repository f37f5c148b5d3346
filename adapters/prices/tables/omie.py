"""OMIE's daily report: the day is in the title, its periods run across, and each row is a topic."""

import re

from adapters.files.table import Table
from adapters.prices.tables.numbered import is_period
from ems.model.errors import InputError

_DAY = re.compile(r"; *(\d\d)/(\d\d)/(\d{4}) *;")  # the day of issue has other words in its cell


def is_daily_report(head: str) -> bool:
    title = head.partition("\n")[0]
    across = re.search(r"^[^;\n]*; *(?:1; *2|H1Q1; *H1Q2);", head, re.M | re.I)
    return bool(across and re.match(r"\"?OM(?:IE|EL)\b", title, re.I) and _DAY.search(title))


def daily_report(text: str) -> Table:
    """The report with a row for each period, and a column for each price."""
    day, month, year = _DAY.findall(text[:4000])[0]
    rows = [[cell.strip(' "') for cell in line.split(";")] for line in text.split("\n", 200)[:200]]
    periods = next((row for row in rows if len(row) > 23 and is_period(row[1])), None)
    prices = [row for row in rows if row[0].lower().startswith("precio")]
    if not periods or not prices:
        raise InputError("this report of OMIE has no row of prices: download the day's prices")
    turned = [
        (rows.index(prices[0]) + 1, [f"{year}-{month}-{day}", period, *_cells(prices, n)])
        for n, period in enumerate(periods)
        if n and period
    ]
    header = ["date (Europe/Madrid)", "period ending", *(row[0] for row in prices)]
    return Table(header, lambda: iter(turned), decimal=",")


def _cells(rows: list[list[str]], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in rows]
