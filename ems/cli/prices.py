"""`ems prices`."""

import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from adapters.prices.files import read_prices
from adapters.prices.spans import iso
from ems.cli import file_options as flags


def prices(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV, JSON, XML or Excel download.")
    ],
    area: flags.AreaOption = None,
    currency: flags.CurrencyOption = None,
    unit: flags.UnitOption = None,
    timezone: flags.TimezoneOption = None,
    column: flags.ColumnOption = None,
    date_order: flags.DateOrderOption = None,
    decimal: flags.DecimalOption = None,
    stamps: flags.StampsOption = None,
) -> None:
    """Print any price download as CSV: start,end,price in UTC, per kWh, in time order."""
    rows = read_prices(
        file,
        area=area,
        currency=currency,
        unit=unit,
        timezone=timezone,
        column=column,
        date_order=date_order,
        decimal=decimal,
        stamps=stamps,
    )
    print("start,end,price")
    sys.stdout.writelines(f"{iso(row.start)},{iso(row.end)},{_plain(row.value)}\n" for row in rows)
    if gaps := [(a.end, b.start) for a, b in pairwise(rows) if a.end < b.start]:
        more = f", and {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        print(f"no price from {iso(gaps[0][0])} to {iso(gaps[0][1])}{more}", file=sys.stderr)


def _plain(price: float) -> str:
    """With no exponent, no rounding noise and no minus on a zero."""
    return f"{round(price, 10) + 0.0:.10f}".rstrip("0").rstrip(".")
