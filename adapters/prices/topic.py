"""Prices that something else publishes on an MQTT topic: a list, or the present price alone."""

from adapters.files.numbers import is_missing, is_number, read_numbers
from adapters.prices.feeds import as_keys, in_home_currency, options_of
from adapters.prices.files import parse_prices
from adapters.prices.options import DIVISORS
from adapters.prices.spans import series
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.messages import MAX_BYTES
from ems.model.series import Interval
from ems.model.settings.home import Home
from ems.model.settings.prices import PriceSource
from ems.model.text import decode


def read_message(
    message: Message, now: float, settings: PriceSource, home: Home
) -> tuple[list[Interval], bool]:
    """The prices in a message, and whether it was a list."""
    if len(message.payload) > MAX_BYTES:
        raise InputError("a message is over the 1 MiB limit")
    options = options_of(settings, home)
    try:
        text = decode(message.payload).strip().strip('"')
        if is_missing(text) or text == "[]":
            return [], False
        if not is_number(text):
            return in_home_currency(parse_prices(text, options), settings), True
        if message.retained:  # nothing says how old it is
            return [], False
        (price,) = read_numbers([text], [1], decimal=options.decimal, usual=".")
        prices = series([(now, now + settings.max_age, price)], DIVISORS[options.unit or "kWh"])
        return in_home_currency(prices, settings), False
    except InputError as error:
        raise InputError(as_keys(error)) from None
