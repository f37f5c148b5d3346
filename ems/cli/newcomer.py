"""What `ems estimate` goes by before anything is set up: an area and a few appliances."""

import asyncio
import time
from collections.abc import Collection

from pydantic import ValidationError

from ems.cli.progress import progress
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.settings.base import parse_zone
from ems.model.settings.presets import PRESETS
from ems.model.settings.prices import SOURCES, PriceSource
from ems.model.time import DAY

EXAMPLE = "ems estimate --area NL --appliance car --appliance dishwasher"

_OFF_CENTRAL_TIME = dict.fromkeys(("BG", "EE", "FI", "GR", "LT", "LV", "RO"), "Europe/Helsinki")
_OFF_CENTRAL_TIME |= dict.fromkeys(("PT", "IE", *SOURCES["octopus"].areas), "Europe/London")


def settings_for(
    appliances: list[str], area: str | None, timezone: str | None, currency: str | None
) -> Settings:
    """A home with these appliances as their presets describe them, and no tariff."""
    from simulators.household.scenario import devices_toml, home

    devices: dict[str, str] = {}
    kinds = [kind.strip().lower() for listed in appliances for kind in listed.split(",")]
    for number, kind in enumerate(kinds):
        if kind not in PRESETS:
            hint = did_you_mean(kind, list(PRESETS))
            raise InputError(f"--appliance {quoted(kind)} is not known: {hint}")
        earlier = kinds[:number].count(kind)
        devices[f"{kind}-{earlier + 1}" if earlier else kind] = f'appliance = "{kind}"'
    area = (area or "").strip().upper()
    zone = parse_zone(timezone or _OFF_CENTRAL_TIME.get(area, "Europe/Berlin"))
    money = (currency or ("GBP" if area in SOURCES["octopus"].areas else "EUR")).strip()
    if not (len(money) == 3 and money.isascii() and money.isalpha()):
        raise InputError(f"--currency {quoted(money)} is not a currency: write it like EUR")
    return home(devices_toml(devices.items()), zone.key, currency=money)


def source_for(settings: Settings, area: str | None, url: str | None) -> PriceSource:
    """The home's own source if it has past prices, or else an open one for the area."""
    from adapters.prices.past import PACES

    own = settings.prices
    if own and not area and not url and own.source in (*PACES, "schedule", "file"):
        return own
    if not (area := area or (own.area if own else None)):
        lacks = f"{own.source} has no past prices" if own else "there are no prices to go by"
        raise InputError(f"{lacks}: give --area, such as NL or SE3, or a file of prices")
    name = "octopus" if len(area.strip()) == 1 else "energy-charts"
    try:
        return PriceSource.model_validate(
            {"source": name, "area": area, "url": url, "timeout": "2m"}
        )
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("url",):
            raise InputError(f"--url: {first['msg'].removeprefix('Value error, ')}") from None
        raise InputError(
            f"no past prices are known for --area {quoted(area)}: give a file of prices, an "
            f"Octopus region's letter, or one of {', '.join(sorted(SOURCES[name].areas))}"
        ) from None


def fetched(
    source: PriceSource, settings: Settings, days: int, rate: float | None
) -> list[Interval]:
    """The source's prices for the last days, in the home's currency."""
    from adapters.prices.feeds import FileSource, ScheduleSource
    from adapters.prices.past import past_prices

    home, now = settings.home, time.time()
    rate, theirs = rate or source.exchange_rate, source.currency_for(home)
    if theirs != home.currency and not rate:
        raise InputError(
            f"{source.source} gives prices in {theirs}: "
            f"give --exchange-rate, the {home.currency} that one {theirs} costs"
        )
    if source.source in ("schedule", "file"):
        own = (ScheduleSource if source.source == "schedule" else FileSource)(source, home)
        prices = asyncio.run(own.fetch(now, now - days * DAY))
    else:
        with progress(f"Fetching prices from {source.source}", days) as show:
            prices = asyncio.run(past_prices(source, home, now, days, show))
    return [price._replace(value=price.value * (rate or 1)) for price in prices]


def yearly_energies(given: list[str], devices: Collection[str]) -> dict[str, float]:
    """From flags such as `car=2500`."""
    names, energies = {name.casefold(): name for name in devices}, {}
    for text in given:
        name, _, amount = (part.strip() for part in text.casefold().rpartition("="))
        amount = amount.removesuffix("kwh").strip()
        if not (name and amount.isdecimal() and len(amount) < 7):
            raise InputError(f"--yearly-kwh {quoted(text)}: write whole kWh, like car=2500")
        if name not in names:
            hint = did_you_mean(name, list(devices))
            raise InputError(f"--yearly-kwh: there is no device {quoted(name)}: {hint}")
        energies[names[name]] = float(amount)
    return energies
