"""The options that say how a downloaded file is to be read."""

from typing import Annotated

import typer


def _flag(name: str, value: str, text: str) -> object:
    return typer.Option(name, metavar=value, help=text, rich_help_panel="Reading the file")


AreaOption = Annotated[str | None, _flag("--area", "AREA", "Such as DE-LU, if it holds several.")]
CurrencyOption = Annotated[
    str | None, _flag("--currency", "CODE", "Such as DKK, if it holds several. Converts nothing.")
]
UnitOption = Annotated[
    str | None, _flag("--unit", "kWh|MWh|c/kWh", "The prices' unit, if it states none.")
]
TimezoneOption = Annotated[
    str | None, _flag("--timezone", "ZONE", "Such as Europe/London, for times that state none.")
]
ColumnOption = Annotated[
    str | None, _flag("--column", "NAME", "The prices' heading, a part of it, or its number.")
]
DateOrderOption = Annotated[
    str | None, _flag("--date-order", "dmy|mdy|ymd", "What a date such as 01/02/2026 means.")
]
DecimalOption = Annotated[
    str | None, _flag("--decimal", "point|comma", "What a number such as 1.234 means.")
]
StampsOption = Annotated[
    str | None, _flag("--stamps", "start|end", "Whether a row's one time is its start or its end.")
]
