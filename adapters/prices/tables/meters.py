"""Tells a meter's export from prices. Both are times and numbers, with "kWh" above them."""

import re
from itertools import pairwise

from adapters.files.clocks import words
from adapters.files.dates import is_dated
from adapters.files.numbers import is_number
from adapters.files.table import Table
from adapters.prices.tables.units import currencies_in, in_money_per_energy
from ems.model.errors import InputError, quoted

_PRICE = re.compile(
    r"price|preis|prijs|(?<!re)pris|prix|precio|preço|prezzo|cena|hinta|hind\b|spot|\blb?mp\b"
    r"|auction|unit rate",
    re.I,
)
_TARIFF = re.compile(r"tarie?f|\brate", re.I)  # a price, or the name of a meter's register
_PER_ENERGY = re.compile(r"(?:/|per|pro) ?(?:[km] ?wh|(?:kilo|mega)watt)", re.I)
_COST = re.compile(r"cost|kost|coût|charge|amount|betrag|bedrag", re.I)
_METER_UNIT = re.compile(
    r"(?<![a-z])(?:k ?wh|wh|kw|k?varh?|kvah?)(?![a-z])|\bm[3³]|[(\[][wl][)\]]|^w$|\bwatts?\b"
    r"|kilowatt|\b[12]\.(?:8|29)\.\d\b",
    re.I,
)
_METERED = re.compile(
    r"consum|consom|verbrauch|verbruik|usage|f[oö]rbru[gk]|kulutus|tarbimi|zużycie|spotřeb"
    r"|fogyaszt|\bmeter|z(?:ä|ae?)hl(?:er|punkt)|\bread(?:ings?| value)\b|bezug|afname"
    r"|energiemenge|lastgang|messwert|m[åa]lepunkt|mængde|användning|gebruik|pobór|courbe de charge"
    r"|\bnmi\b|\bat ?\d{11}|(?:hoch|nieder|einheits)tarif|potência|active (?:energy|power)"
    r"|\bobis\b|\bmp[ar]n\b|\bcups\b|\bean\b|prelie|soutir|produced|production|erzeugung|opwek"
    r"|returned|teruglever|tarie?ff? ?[12]\b|\b(?:low|normal|high|dal|laag|hoog|normaal) ?tarie?f"
    r"|yield|\bsensor\.\S*\b.*(?:power|energy)$",
    re.I,
)
_ENERGY = re.compile(r"energ|import|export|einspeis|levering|menge|power|leistung|volume", re.I)

_BARE_AMOUNT = re.compile(r"energ(?:y|ie?|ia|ía)|power|leistung|vermogen|effekt|menge", re.I)
_FIGURE = re.compile(r"\W{0,2}\d(?!\.\d+\.\d$)[\d.,]")  # and no register's code, as 1.8.0


def names_a_price(heading: str) -> bool:
    """Despite their words, "Tariff 1 (kWh)" and "Verbrauch / kWh" are amounts of energy."""
    if _PRICE.search(heading) or in_money_per_energy(heading):
        return True
    if _METERED.search(heading):
        return False
    if _PER_ENERGY.search(heading):
        return bool(_COST.search(heading) or not _ENERGY.search(heading))
    return bool(_TARIFF.search(heading)) and not _METER_UNIT.search(heading)


def names_energy(heading: str) -> bool:
    return bool(_METER_UNIT.search(heading) or _METERED.search(heading))


def refuse_meter_export(table: Table, area: str | None) -> None:
    """Raises if something speaks of metered energy, and nothing of a price."""
    columns = range(len(table.header))
    numeric = [n for n in columns if table.mostly(n, is_number)]
    headings = [words(name) for name in table.header]
    prices = [headings[n] for n in columns if names_a_price(headings[n])]
    if any(
        _PRICE.search(text) or _PER_ENERGY.search(text) or currencies_in(text) for text in prices
    ):
        return
    labels = {cell for n in columns if n not in numeric for cell in table.sample[n]}
    cells = [] if area in labels else [cell for cell in labels if not is_dated(cell)]
    around = [words(text[:2000]) for text in (table.title, area or "", *cells)]
    if any(_PRICE.search(text) or in_money_per_energy(text) for text in around):
        return
    # A bare "kWh" beside a currency is the prices' unit, as in an entity's attributes.
    priced = any(currencies_in(text) or _PER_ENERGY.search(text) for text in around)
    in_kwh = not priced and any(map(_METER_UNIT.fullmatch, around))
    if not in_kwh and any(headings[n] in prices and _holds_figures(table, n) for n in columns):
        return  # a tariff or a rate, which with a unit of plain kWh is the name of a register
    if (
        any(map(names_energy, headings))
        or (numeric and not priced and all(_BARE_AMOUNT.fullmatch(headings[n]) for n in numeric))
        or any(map(_METERED.search if priced else names_energy, around))
        or (numeric and _counts_up(table.sample[numeric[-1]]) and not priced)
    ):
        raise InputError(
            f"no column holds prices, of {quoted(table.header, 200)}: these look like a meter's "
            "readings. Download prices or, if a column does hold them, give --column"
        )


def _holds_figures(table: Table, column: int) -> bool:
    """A column headed "tariff" may only say which one applied: 1, 2, "peak"."""
    return bool(table.sample[column]) and table.mostly(column, _FIGURE.match)


def _counts_up(cells: list[str]) -> bool:
    """A counter's readings creep upwards from a large number, as no day of prices does."""
    plain = [cell.replace(",", ".") for cell in cells]
    numbers = [float(cell) for cell in plain if re.fullmatch(r"\d{1,9}(?:\.\d+)?", cell)]
    if len(numbers) < max(24, len(cells)) or len(set(numbers)) < 12:
        return False
    return all(a <= b < 1.002 * a for a, b in pairwise(numbers))
