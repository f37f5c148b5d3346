"""What publishers' files leave unsaid, because their readers are meant to know it."""

import re
from dataclasses import dataclass, replace

from adapters.files.table import Table
from adapters.prices.options import Options
from ems.model.settings.prices import Unit


@dataclass(frozen=True, slots=True)
class Layout:
    headings: str = ""  # a pattern for the headings, in lower case and joined by |
    unit: Unit | None = None
    currency: str | None = None
    zone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    column: str | None = None  # a pattern for the price's heading


_OMIE = ["year", "month", "day", "period", "PT price", "ES price"]
_CHICAGO, _BERLIN = "America/Chicago", "Europe/Berlin"

LAYOUTS = {
    "AEMO": Layout(r"settlementdate\|.*\brrp\b", "MWh", "AUD", "Etc/GMT-10", None, "end", "^rrp$"),
    "Elering": Layout(r"ajatempel \(utc\).*\bnps ", "MWh", "EUR", column="^nps "),
    "Energi Data Service": Layout(r"(?:spot|dayahead)price(?:eur|dkk).*", "MWh"),
    "ENTSO-E": Layout(r"^mtu \(", date_order="dmy", column="price"),
    "ERCOT": Layout(r"settlement ?point ?price", "MWh", "USD", _CHICAGO, "mdy", "end", "price$"),
    "Nord Pool": Layout(r"delivery start \(.*price \([a-z]{3}\)", "MWh", date_order="dmy"),
    "NYISO": Layout(r"\|ptid\|lbmp", None, "USD", "America/New_York", "mdy", column="^lbmp"),
    "OMIE": Layout(re.escape("|".join(_OMIE).lower()), "MWh", "EUR", "Europe/Madrid", None, "end"),
    "PJM": Layout(r"datetime_beginning_utc.*total_lmp", "MWh", "USD", None, "mdy", None, "^total"),
    "SMARD": Layout(r"/mwh\] (?:original|berechnete|calculated)", zone=_BERLIN),
    # Home Assistant's Octopus integration holds pounds, where the service itself gives pence.
    "Octopus rates": Layout(r"^start\|end\|value_inc_vat", "kWh", "GBP"),
}


def recognise(table: Table, options: Options) -> tuple[Table, Layout]:
    if "marginalpdbc" in table.title.lower() and len(table.header) >= len(_OMIE):
        table = replace(table, header=_OMIE + table.header[len(_OMIE) :], decimal=".")
    headings = "|".join(table.header).lower()
    for layout in LAYOUTS.values():
        if re.search(layout.headings, headings):
            return table, layout
    if {name.lower() for name in table.header} - {"", "end"} == {"start", "price"}:
        return table, Layout(unit=options.unit or "kWh")  # what `ems prices` prints
    return table, Layout()
