"""`[prices]`: where the market's prices come from."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings.base import Duration, FilePath, Section, Token, Topic, Zone
from ems.model.settings.home import Home
from ems.model.settings.homeassistant import Entities
from ems.model.settings.tariff import Period, PerKwh, Tariff
from ems.model.time import MINUTE

Unit = Literal["kWh", "MWh", "c/kWh"]  # "c" is a hundredth of any currency: cents, pence, öre


@dataclass(frozen=True, slots=True)
class SourceKind:
    """What a source needs from the user, and what its prices are."""

    about: str
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ("url", "timeout")
    areas: tuple[str, ...] = ()
    currencies: tuple[str, ...] = ()  # the first, unless the home's is here; none if it varies
    includes_vat: bool | None = False  # None where only the user knows


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_NORD_POOL = _words("AT BE BG DE-LU DK1 DK2 EE FI FR LT LV NL NO1 NO2 NO3 NO4 NO5 PL RO")
_NORD_POOL += _words("SE1 SE2 SE3 SE4")
_EUROPE = _NORD_POOL + _words("CH CZ ES GR HR HU ME PT RS SI SK IT-North IT-Centre-North")
_EUROPE += _words("IT-Centre-South IT-South IT-Calabria IT-Sardinia IT-Sicily")
_ACCOUNT = ("url", "timeout", "site")
_TABLE = ("area", "unit", "currency", "timezone", "column", "date_order", "decimal", "stamps")

SOURCES = {
    "energy-charts": SourceKind("Most of Europe", ("area",), areas=_EUROPE, currencies=("EUR",)),
    "nordpool": SourceKind(
        "Nordic, Baltic and central Europe",
        ("area",),
        areas=_NORD_POOL,
        currencies=_words("EUR DKK NOK SEK PLN RON BGN"),
    ),
    "entsoe": SourceKind(
        "All of Europe", ("area", "token"), areas=(*_EUROPE, "IE"), currencies=("EUR",)
    ),
    "awattar": SourceKind(
        "Germany and Austria, hourly", ("area",), areas=("DE-LU", "AT"), currencies=("EUR",)
    ),
    "energi-data-service": SourceKind(
        "Denmark", ("area",), areas=("DK1", "DK2"), currencies=("EUR", "DKK")
    ),
    "octopus": SourceKind(
        "Octopus Agile in Great Britain; the area is the region's letter",
        ("area",),
        ("url", "timeout", "product"),
        areas=tuple("ABCDEFGHJKLMNP"),
        currencies=("GBP",),
        includes_vat=True,
    ),
    "tibber": SourceKind("Tibber's customers", ("token",), _ACCOUNT, includes_vat=True),
    "amber": SourceKind(
        "Amber's customers", ("token",), _ACCOUNT, currencies=("AUD",), includes_vat=True
    ),
    "comed": SourceKind("ComEd hourly pricing in Illinois", currencies=("USD",)),
    "schedule": SourceKind("Fixed times of use", ("price",), ("periods",), includes_vat=None),
    "file": SourceKind("A file of prices", ("path",), _TABLE, includes_vat=None),
    "mqtt": SourceKind("An MQTT topic", ("topic", "unit"), (*_TABLE, "max_age"), includes_vat=None),
    "homeassistant": SourceKind(
        "An entity or an integration in Home Assistant",
        takes=("entity", "attribute", "unit", "integration", "area", "site", "currency", "timeout"),
        includes_vat=None,
    ),
}


class Integration(NamedTuple):
    """One of Home Assistant's that has an action for prices."""

    domain: str
    title: str
    includes_vat: bool
    currencies: tuple[str, ...] = ()


INTEGRATIONS = {
    "nordpool": Integration("nordpool", "Nord Pool", False, _words("EUR DKK NOK SEK PLN")),
    "tibber": Integration("tibber", "Tibber", True),
    "amber": Integration("amberelectric", "Amber", True, ("AUD",)),
    "energyzero": Integration("energyzero", "EnergyZero", False, ("EUR",)),
}

_OTHER_NAMES = {"de": "delu", "ger": "delu", "lu": "delu", "tel": "ro"}
_EXAMPLES = {
    "token": '{ env = "PRICE_TOKEN" }',
    "price": "0.30",
    "path": '"prices.csv"',
    "topic": '"home/prices"',
    "unit": '"kWh", "MWh" or "c/kWh"',
}


def _plain(name: object) -> str:
    plain = re.sub(r"[\W_]", "", str(name).lower())
    return _OTHER_NAMES.get(plain, plain)


def parse_unit(text: object) -> Unit:
    """A unit as people write it: "MWh", "EUR/MWh", "ct/kWh", "p/kWh"."""
    money, _, energy = str(text).lower().replace(" ", "").rpartition("/")
    if energy == "kwh" and re.fullmatch("c|ct|cents?|p|pence|[oöø]re|snt|¢", money):
        return "c/kWh"
    if energy in ("kwh", "mwh") and re.fullmatch("[a-z]{3}|[€£$]|", money):
        return "kWh" if energy == "kwh" else "MWh"
    raise InputError(f"{quoted(text)} is not a unit: choose from kWh, MWh, c/kWh")


def _source(name: str) -> str:
    for known in SOURCES:
        if _plain(name) == _plain(known):
            return known
    raise InputError(f"{quoted(name)} is not a source: {did_you_mean(name, list(SOURCES))}")


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.\[\]:-]+(/[\w./~%-]*)?", text, re.ASCII):
        raise InputError('write it like "https://example.org/prices", with no login or query')
    return text.rstrip("/")


Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]


class PriceSource(Section):
    source: Annotated[str, AfterValidator(_source)]
    area: str | None = Field(default=None, max_length=100)
    exchange_rate: float | None = Field(default=None, gt=0, le=1e4)  # home's money per source's
    fallback: "PriceSource | None" = None

    # A web service
    url: Annotated[str, AfterValidator(_url)] | None = None
    timeout: Duration = Field(default=30.0, gt=0)
    token: Token | None = None
    site: Code | None = None  # one of the account's homes
    product: Code = "AGILE-24-10-01"

    # Home Assistant
    entity: Entities = ()
    attribute: str | None = None  # the list, if it is not a usual one
    integration: Literal["nordpool", "tibber", "amber", "energyzero"] | None = None

    # A schedule
    price: PerKwh = 0.0
    periods: tuple[Period, ...] = ()

    # A file or a topic
    path: FilePath | None = None
    topic: Topic | None = None
    max_age: Duration = Field(default=65 * MINUTE, gt=0)  # of a bare number, sent each hour
    unit: Annotated[Unit, BeforeValidator(parse_unit)] | None = None
    currency: str | None = Field(default=None, pattern="^[A-Za-z]{3}$")
    timezone: Zone | None = None
    column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    stamps: Literal["start", "end"] | None = None

    @property
    def kind(self) -> SourceKind:
        kind = SOURCES[self.source]
        if known := INTEGRATIONS.get(self.integration or ""):
            return replace(kind, includes_vat=known.includes_vat, currencies=known.currencies)
        return kind

    @property
    def chain(self) -> "list[PriceSource]":
        """This source and its fallback, in the order in which they are asked."""
        return [self, self.fallback] if self.fallback else [self]

    def currency_for(self, home: Home) -> str:
        """The currency to ask the source for."""
        offered = self.kind.currencies
        if offered and home.currency not in offered:
            return offered[0]
        return (self.currency or home.currency).upper()

    def check_against(self, home: Home, tariff: Tariff) -> None:
        """Refuse settings that would silently give wrong prices."""
        for key, source in zip(("prices", "prices.fallback"), self.chain, strict=False):
            if source.kind.includes_vat and tariff.vat_percent:
                raise InputError(
                    f"tariff.vat_percent: prices from {source.source} include VAT already. "
                    "Remove the key, and enter any other fees with their VAT"
                )
            theirs = source.currency_for(home)
            if theirs != home.currency and not source.exchange_rate:
                raise InputError(
                    f"{key}: {source.source} gives prices in {theirs}, but home.currency is "
                    f"{home.currency}. Change that, or set exchange_rate to the "
                    f"{home.currency} that one {theirs} costs"
                )
            if theirs == home.currency and source.kind.currencies and source.exchange_rate:
                raise InputError(f"{key}.exchange_rate: prices come in {theirs} already: remove it")

    @model_validator(mode="before")
    @classmethod
    def _areas_are_spelt_one_way(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        keys, fallback = dict(keys), keys.get("fallback")
        if isinstance(fallback, str):
            keys["fallback"] = fallback = {"source": fallback}
        if "area" in keys:
            areas = _areas_of(keys)
            keys["area"] = {_plain(a): a for a in areas}.get(_plain(keys["area"]), keys["area"])
            if isinstance(fallback, dict) and _areas_of(fallback):
                keys["fallback"] = {"area": keys["area"]} | fallback
        return keys

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        kind, given = self.kind, self.model_fields_set - {"source", "exchange_rate", "fallback"}
        areas = f"one of {', '.join(sorted(kind.areas))}"
        for key in kind.needs:
            if key not in given:
                example = _EXAMPLES.get(key, areas)
                raise InputError(f"{key} is missing: {self.source} needs {key} = {example}")
        if unused := sorted(given - {*kind.needs, *kind.takes}):
            raise InputError(f"{self.source} has no use for the key {unused[0]}: remove it")
        if kind.areas and self.area not in kind.areas:
            raise InputError(f"{self.source} has no area {quoted(self.area)}: set area to {areas}")
        return self

    @model_validator(mode="after")
    def _home_assistant_has_one_place(self) -> Self:
        if self.source != "homeassistant":
            return self
        if bool(self.entity) == bool(self.integration):
            raise InputError('give either entity = "sensor.name", or integration = "nordpool"')
        unused = {"area", "site"} if self.entity else {"attribute", "unit"}
        if keys := unused & self.model_fields_set:
            what = "an entity" if self.entity else "an integration"
            raise InputError(f"{what} has no use for the key {min(keys)}: remove it")
        return self

    @model_validator(mode="after")
    def _fallback_is_alike(self) -> Self:
        if not (other := self.fallback):
            return self
        if other.fallback or other.source == "mqtt":
            raise InputError("a fallback cannot be a topic, or have a fallback of its own")
        if {self.kind.includes_vat, other.kind.includes_vat} == {True, False}:
            raise InputError(
                f"only one of {self.source} and its fallback {other.source} includes taxes, "
                "so the other's hours would pass for cheap: use a schedule as the fallback"
            )
        return self


def _areas_of(keys: dict[str, Any]) -> tuple[str, ...]:
    name = _plain(keys.get("source"))
    return next((kind.areas for known, kind in SOURCES.items() if _plain(known) == name), ())
