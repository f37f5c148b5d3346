"""What a user can say about a file or a message that does not say it itself."""

from dataclasses import dataclass
from datetime import tzinfo

from adapters.prices.areas import is_area, mentions
from ems.model.errors import InputError, quoted
from ems.model.settings.prices import Unit

DIVISORS: dict[Unit, int] = {"kWh": 1, "MWh": 1000, "c/kWh": 100}


class CurrencyError(InputError):
    """The prices are in other money than was asked for."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    area: str | None = None
    currency: str | None = None
    unit: Unit | None = None
    timezone: tzinfo | None = None
    column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    stamps: str | None = None

    def pick_area(self, offered: list[str]) -> str:
        """The one of these areas that is meant."""
        names = ", ".join(sorted(quoted(name, 42).strip("'") for name in offered)[:40])
        if self.area is None:
            if len(offered) > 1:
                raise InputError(f"it holds several areas: give --area with one of {names}")
            return offered[0]
        fitting = [name for name in offered if is_area(name, self.area)]
        fitting = fitting or [name for name in offered if mentions(name, self.area)]
        if len(fitting) != 1:
            raise InputError(f"it has no area {quoted(self.area)}: give --area with one of {names}")
        return fitting[0]

    def check_currency(self, stated: object) -> None:
        if self.currency and stated and str(stated).upper() != self.currency:
            raise CurrencyError(f"its prices are in {str(stated)[:10]}, not {self.currency}")

    def check_unit(self, stated: Unit) -> None:
        """Cents per kWh are per kWh too, so `kWh` does not contradict them."""
        if self.unit not in (None, stated) and (self.unit, stated) != ("kWh", "c/kWh"):
            raise InputError(f"its prices are in {stated}, not {self.unit}: correct --unit")
