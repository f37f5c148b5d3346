"""Prices in the settings that are allowed, but are probably not what was meant."""

from collections.abc import Iterator

from ems.model.reasons import Reason
from ems.model.settings import Settings

_DEAR = 150  # cents for a kWh; hardly any tariff asks as much


def price_doubts(settings: Settings) -> Iterator[Reason]:
    tariff, source = settings.tariff, settings.prices
    amounts = {f"tariff.{key}": getattr(tariff, key) for key in ("markup", "tax", "grid_fee")}
    amounts["tariff.export"] = tariff.export.price
    periods = {"tariff.grid_periods": tariff.grid_periods}
    periods["tariff.export.periods"] = tariff.export.periods
    sources = source.chain if source else []
    for key, each in zip(("prices", "prices.fallback"), sources, strict=False):
        if not each.exchange_rate:
            amounts[f"{key}.price"], periods[f"{key}.periods"] = each.price, each.periods
    for key, listed in periods.items():
        amounts |= {f"{key}.{n}.price": period.price for n, period in enumerate(listed, 1)}
    for key, amount in amounts.items():
        if abs(amount) > _DEAR * settings.home.cent:
            given = f"{amount:g} {settings.home.currency}"  # as the file has it, in any language
            yield Reason("check.meant_cents", key=key, given=given, meant=f"{amount / 100:g}")
    if source and source.source == "schedule":
        one_price = {period.price for period in source.periods} <= {source.price}
        if one_price and not tariff.grid_periods:
            yield Reason("check.one_price_but_sun" if settings.meter else "check.one_price")
