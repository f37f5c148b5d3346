"""`[tariff]`: from the market's price to what the household pays."""

from datetime import datetime

from ems.model.settings.base import Duration, Section


class Tariff(Section):
    billing: Duration | None = None  # market prices are averaged over periods of this length

    @property
    def varies(self) -> bool:
        """Whether `terms` or `export_terms` depend on the time."""
        return False

    def terms(self, at: datetime) -> tuple[float, float]:
        """The factor and the offset that turn a market price into the price paid at local `at`."""
        return 1.0, 0.0

    def export_terms(self, at: datetime) -> tuple[float, float]:
        """The same for what an exported kWh earns."""
        return 0.0, 0.0

    def breakdown(self, market: float, at: datetime) -> dict[str, float]:
        """The named parts of the price paid, which add up to it."""
        return {"market": market}
