"""ENTSO-E's Transparency Platform: document type A44."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from adapters.prices.areas import EIC
from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import EUROPE, PriceQuery, utc
from adapters.prices.spans import Span, series
from ems.model.errors import InputError, quoted
from ems.model.series import Interval, Series
from ems.model.settings.prices import Unit
from ems.model.time import HOUR, MINUTE

UNIT: Unit = "MWh"
AUCTION = EUROPE
MAX_SLOTS = 2_000_000  # left-out points are filled in, so a small file could ask for any number

_ZONES = {code: zone for zone, code in EIC.items()}
_REFUSAL = "Acknowledgement_MarketDocument"
_TWO_AUCTIONS = ("DE-LU", "AT")  # sequence 2 is an earlier auction, which no tariff follows
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    query = {
        "securityToken": ask.token,
        "documentType": "A44",
        "in_Domain": EIC[ask.area],
        "out_Domain": EIC[ask.area],
        "contract_MarketAgreement.type": "A01",
        "periodStart": utc(ask.start, "%Y%m%d%H00"),
        "periodEnd": utc(ask.end, "%Y%m%d%H00"),
    }
    url = ask.url("https://web-api.tp.entsoe.eu") + "/api"
    return await fetcher.prices(parse, url, query, load=str, refusal=_REFUSAL)


def parse(reply: str, options: Options) -> list[Interval]:
    document = _document(reply)
    if document.tag.endswith(_REFUSAL):
        if (reason := _text(document, "Reason/{*}text")).startswith("No matching data"):
            return []
        raise InputError(f"ENTSO-E answered {quoted(reason, 5000)}")
    if not document.tag.endswith("Publication_MarketDocument"):
        raise InputError("this XML is not a price document of ENTSO-E: download it as CSV")
    curves = [
        curve
        for curve in document.iterfind("{*}TimeSeries")
        if _text(curve, "contract_MarketAgreement.type") != "A07"  # intraday
    ]
    area = options.area
    if areas := sorted({_area(curve) for curve in curves} - {""}):
        area = options.pick_area(areas)
        curves = [curve for curve in curves if _area(curve) in (area, "")]
    periods = [(curve, period) for curve in curves for period in curve.iterfind("{*}Period")]
    if sum(_slots(period)[2] for _, period in periods) > MAX_SLOTS:
        raise InputError(f"it covers over {MAX_SLOTS:,} intervals, which is the limit")
    layers: dict[tuple[int, float], list[Span]] = {}
    for curve, period in periods:
        options.check_currency(_text(curve, "currency_Unit.name"))
        if (unit := _text(curve, "price_Measure_Unit.name").upper()) not in ("MWH", ""):
            raise InputError(f"its unit is {quoted(unit)}, not MWH")
        rank = int(_text(curve, _SEQUENCE) or 1), _slots(period)[1]
        layers.setdefault(rank, []).extend(_points(period, _text(curve, "curveType")))
    return _first_auction(layers, area)


def _first_auction(layers: dict[tuple[int, float], list[Span]], area: str | None) -> list[Interval]:
    """Where series overlap, the lowest sequence sets the price, and then the finest step."""
    prices = Series()
    for rank in sorted(layers, reverse=True):
        early = rank[0] > 1 and area in _TWO_AUCTIONS
        prices.merge([p._replace(estimated=early) for p in series(layers[rank], DIVISORS[UNIT])])
    return prices.intervals


def _document(text: str) -> Element:
    try:
        return fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("the XML declares a DTD or entities, which are never expanded") from None
    except ParseError as error:
        raise InputError(f"it is cut short or is not XML: {error}") from None


def _text(element: Element, name: str) -> str:
    return element.findtext("{*}" + name, "").strip()


def _area(curve: Element) -> str:
    code = _text(curve, "in_Domain.mRID")
    return _ZONES.get(code, code)


def _slots(period: Element) -> tuple[float, float, int]:
    """A period's start, step and number of slots."""
    start, end = (moment(_text(period, "timeInterval/{*}" + name)) for name in ("start", "end"))
    if not (found := re.fullmatch(r"PT([1-9]\d?)([MH])", _text(period, "resolution"))):
        raise InputError(f"the resolution {quoted(_text(period, 'resolution'))} is not known")
    step = int(found[1]) * (MINUTE if found[2] == "M" else HOUR)
    return start, step, max(0, int((end - start) / step))


def _points(period: Element, curve_type: str) -> Iterator[Span]:
    start, step, count = _slots(period)
    points = {
        int(_text(point, "position")): amount(_text(point, "price.amount") or None)
        for point in period.iterfind("{*}Point")
    }
    price = None
    for slot in range(count):
        # Curve A03 leaves out a point that repeats the one before, up to the period's end.
        price = points.get(slot + 1, None if curve_type == "A01" else price)
        yield start + slot * step, start + (slot + 1) * step, price
