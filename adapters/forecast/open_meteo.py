"""The sunshine on each roof, from Open-Meteo, as the power that its panels would give."""

from typing import Any

from adapters.forecast.adapter import Forecasts
from adapters.prices.fetcher import Fetcher, FetchError
from adapters.prices.options import Options
from ems.daemon.ports import Hub
from ems.model.series import Interval
from ems.model.settings.solar_forecast import Roof
from ems.model.time import DAY, MINUTE

_SLOT = 15 * MINUTE
_PAST_DAYS, _DAYS_AHEAD = 14, 4
_TIMEOUT = 30.0
_BRIGHTEST = 1600.0  # W/m²; no sky gives more
_SYSTEM_EFFICIENCY = 0.88  # until the roof has been measured
_LOSS_PER_DEGREE = 0.004  # above 25 °C
_DEGREES_PER_WATT = 0.0342  # by which the cells are warmer than the air


class OpenMeteo(Forecasts):
    name = "Open-Meteo"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        assert hub.settings.solar_forecast
        self._settings = hub.settings.solar_forecast
        self._fetcher = Fetcher(Options(), _TIMEOUT, table="solar_forecast")

    async def fetch(self, now: float) -> list[Interval]:
        settings, roofs = self._settings, []
        for roof in settings.roofs:
            query = {
                "latitude": settings.latitude,
                "longitude": settings.longitude,
                "tilt": roof.tilt,
                "azimuth": roof.azimuth - 180,  # the service counts from south
                "minutely_15": "global_tilted_irradiance,temperature_2m",
                "past_days": _PAST_DAYS,
                "forecast_days": _DAYS_AHEAD,
                "timeformat": "unixtime",
                "timezone": "GMT",
            }
            roofs.append(roof_power(await self._fetcher.json(settings.url, query), roof))
        most = settings.inverter_kw or float("inf")
        return [
            Interval(end - _SLOT, end, round(min(sum(power[end] for power in roofs), most), 3))
            for end in sorted(roofs[0])
            if all(end in power for power in roofs) and abs(end - now) < (_PAST_DAYS + 2) * DAY
        ]


def roof_power(reply: Any, roof: Roof) -> dict[float, float]:
    """The mean kW of each quarter-hour, by its end. Those without a usable value are left out."""
    try:
        table = reply["minutely_15"]
        columns = table["time"], table["global_tilted_irradiance"], table["temperature_2m"]
        return {
            float(end): _kilowatts(roof, max(light, 0.0), air)
            for end, light, air in zip(*columns, strict=True)
            if light is not None and light <= _BRIGHTEST and end % _SLOT == 0
        }
    except (KeyError, TypeError, ValueError, OverflowError):
        raise FetchError("its reply is not a forecast") from None


def _kilowatts(roof: Roof, light: float, air: float | None) -> float:
    cells = (air if air is not None and -70 < air < 70 else 15) + _DEGREES_PER_WATT * light
    return roof.kwp * light / 1000 * (1 - _LOSS_PER_DEGREE * (cells - 25)) * _SYSTEM_EFFICIENCY
