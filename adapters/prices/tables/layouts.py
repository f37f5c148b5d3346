"""What publishers' files leave unsaid, because their readers are meant to know it."""

import re
from dataclasses import dataclass, replace

from adapters.files.table import Table
from adapters.prices.options import Options
from ems.model.settings.prices import Unit


@dataclass(frozen=True, slots=True, kw_only=True)
class Layout:
    headings: tuple[str, ...] = ()  # patterns that its headings' letters and digits match
    column: str | None = None  # the same for the price's heading
    unit: Unit | None = None
    currency: str | None = None
    zone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    changes: bool = False  # a row is written only when the price changes


LAYOUTS = {
    "AEMO": Layout(
        headings=("settlementdate", "rrp"),
        column="rrp",
        unit="MWh",
        currency="AUD",
        zone="Etc/GMT-10",
        stamps="end",
    ),
    "Elering": Layout(headings=("ajatempelutc", "nps.+"), unit="MWh", currency="EUR"),
    "Energi Data Service": Layout(
        headings=("(hour|time)(utc|dk)", "(spot|dayahead)price(eur|dkk)"),
        unit="MWh",
        zone="Europe/Copenhagen",
    ),
    "ENTSO-E": Layout(headings=("mtu.+", "dayaheadprice.*"), date_order="dmy"),
    "ERCOT": Layout(
        headings=("deliverydate", "settlementpointprice"),
        unit="MWh",
        currency="USD",
        zone="America/Chicago",
        date_order="mdy",
        stamps="end",
    ),
    "Home Assistant": Layout(headings=("entityid", "state", "lastchanged"), changes=True),
    "IESO": Layout(
        headings=("hour", "hoep"),
        column="hoep",
        unit="MWh",
        currency="CAD",
        zone="Etc/GMT+5",
        stamps="end",
    ),
    "Nord Pool": Layout(headings=("deliverystartcet", ".+price..."), unit="MWh", date_order="dmy"),
    "NYISO": Layout(
        headings=("ptid", "lbmpmwhr"),
        column="lbmpmwhr",
        currency="USD",
        zone="America/New_York",
        date_order="mdy",
    ),
    "OMIE": Layout(
        headings=("marginalpt", "marginales"), unit="MWh", currency="EUR", zone="Europe/Madrid"
    ),
    "OMIE, with volumes": Layout(
        headings=("fecha", "periodo", "preciomarginalenelsistema.+"),
        zone="Europe/Madrid",
        date_order="dmy",
    ),
    "PJM": Layout(
        headings=("datetimebeginningutc", "totallmp.."),
        column="totallmp..",
        unit="MWh",
        currency="USD",
        date_order="mdy",
    ),
    "SMARD": Layout(headings=(".+mwh(original|berechnete|calculated).+",), zone="Europe/Berlin"),
    # Home Assistant's Octopus integration holds pounds, where the service itself gives pence.
    "Octopus rates": Layout(headings=("start", "end", "valueincvat"), unit="kWh", currency="GBP"),
}
_OMIE = ["year", "month", "day", "period ending", "Marginal PT", "Marginal ES"]


def letters(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.lower())


def recognise(table: Table, options: Options) -> tuple[Table, Layout]:
    if "marginalpdbc" in table.title.lower() and len(table.header) >= len(_OMIE):
        table = replace(table, header=_OMIE + table.header[len(_OMIE) :], decimal=".")
    headings = {letters(heading) for heading in table.header}
    for layout in LAYOUTS.values():
        if all(any(re.fullmatch(mark, name) for name in headings) for mark in layout.headings):
            return table, layout
    if {heading.lower() for heading in table.header} - {"", "end"} == {"start", "price"}:
        return table, Layout(unit=options.unit or "kWh")  # what `ems prices` prints
    return table, Layout()
