"""What a heading or a title says of the prices' unit and currency."""

import re

from ems.model.settings.prices import Unit

_CODES = "EUR|GBP|USD|AUD|NZD|CAD|CHF|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|JPY"
_SIGNS = {"€": "EUR", "£": "GBP", "p/kwh": "GBP"}

_CENT = r"(?:euro?)?(?:cts?|c[eé]nt(?:s|imes?|imos?|esimi)?)|pence|(?:[oöø]|oe)re|snt|senti|rappen"
_CENTS = re.compile(rf"(?<![^\W_])(?<!per )(?:{_CENT})\b|¢|^ ?[cp] |[(\[][cp][)\]]", re.I)
_PER = r" ?(?:/|per |pro |par |por | )? ?(?:k ?wh|kilowatt)"
_WHOLE = rf"[€£$¥円]|(?<![^\W_])(?:{_CODES}|euros?|dollars?|pounds?|kr\.?|zł|kč|ft|currency)"
# The money that stands right before "per kWh". Short forms mean cents only there.
_CENTS_PER = re.compile(
    rf"(?<![^\W_])(?:(?:{_CENT}|[cp]|rp\.?|gr){_PER}|(?:c|{_CENT} )(?:€|euro?){_PER})", re.I
)
_WHOLE_PER = re.compile(rf"(?:{_WHOLE}){_PER}", re.I)
_OTHER_PER = re.compile(r"[^\s(\[]/ ?k ?wh|[(\[][^)\]]+ (?:per|/) k ?wh|/ ?\d+ ?kwh", re.I)
_PRICE_PER = re.compile(r"(?:price|preis|prijs|pris|prix|rate|cost)/", re.I)


def in_cents(text: str) -> bool:
    return bool(_CENTS.search(text))


def says_cents(title: str) -> bool:
    """Stricter than for a heading, as a title's "CT" is sooner a time zone."""
    return bool(re.search(r"\bin (?:\w+ )?(?:cents?|pence|[öø]re)\b", title, re.I)) or bool(
        _CENTS_PER.search(title)
    )


def in_whole_money(text: str) -> bool:
    return bool(_WHOLE_PER.search(text))


def in_money_per_energy(text: str) -> bool:
    as_kwh = re.sub("mwh|megawatt", "kwh", text, flags=re.I)
    return in_whole_money(as_kwh) or bool(_CENTS_PER.search(as_kwh))


def units_in(text: str) -> set[Unit]:
    """Money that is not known, as in "bani/kWh", may be whole or hundredths: that gives both."""
    units: set[Unit] = {"MWh"} if re.search(r"mwh|megawatt", text, re.I) else set()
    if not re.search(r"k ?wh|kilowatt", text, re.I):
        return units
    whole, cents = in_whole_money(text), in_cents(text)
    if _CENTS_PER.search(text) or (cents and not whole):
        return units | {"c/kWh"}
    if cents or (_OTHER_PER.search(text) and not (whole or _PRICE_PER.search(text))):
        return units | {"kWh", "c/kWh"}
    return units | {"kWh"}


def currencies_in(text: str) -> set[str]:
    codes = re.findall(rf"(?:(?<![a-z])|(?<=price))({_CODES})(?:o|(?![a-z]))", text, re.I)
    return {code.upper() for code in codes} | {c for s, c in _SIGNS.items() if s in text.lower()}
