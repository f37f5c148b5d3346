"""Finds what Home Assistant has for us. It only ever asks, and switches nothing."""

from dataclasses import dataclass

from adapters.hass import energy, pairing, price_offers
from adapters.hass.client import open_client
from adapters.hass.inventory import Keys, take_inventory
from adapters.hass.price_offers import Offer
from adapters.hass.session import understood
from adapters.plugs.found import Found
from ems.model.reasons import Reason
from ems.model.settings.homeassistant import HomeAssistant


@dataclass(frozen=True, slots=True)
class Survey:
    """Each `Keys` is a table of the settings, ready to be written."""

    plugs: list[Found]
    meter: Keys | None
    solar: Keys | None
    prices: list[Offer]
    timezone: str | None
    currency: str | None
    notes: tuple[Reason, ...]  # about the meter and the sun


async def discover(settings: HomeAssistant) -> Survey:
    """Raises `OSError`, with advice."""
    async with open_client(settings) as client:
        with understood():
            inventory = await take_inventory(client)
            meter, solar, notes = energy.sensors(inventory)
            return Survey(
                plugs=pairing.plugs(inventory),
                meter=meter,
                solar=solar,
                prices=price_offers.offers(inventory),
                timezone=client.config.get("time_zone"),
                currency=client.config.get("currency"),
                notes=notes,
            )
