"""Prices from web services, schedules, files and MQTT topics."""

from adapters.prices.adapter import Prices
from adapters.prices.trial import probe
from ems.model.settings.prices import SOURCES

__all__ = ["SOURCES", "Prices", "probe"]
