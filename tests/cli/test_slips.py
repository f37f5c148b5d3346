"""Slips in ems.toml, and prices that are probably not what was meant."""

from pathlib import Path

import pytest

from ems.cli.config import parse_settings
from ems.model.errors import InputError
from ems.model.settings.doubts import price_doubts
from ems.words import Words

HOME = '[home]\ntimezone = "UTC"\n'


def refusal(line):
    with pytest.raises(InputError) as caught:
        parse_settings(f"{HOME}{line}\n", Path())
    return str(caught.value)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("power_kw = 3,7", "decimal point"),
        ("```toml", "marks an example"),
        ("power_kw = 3.7 kW", "without its unit"),
        ("enabled = True", "small letters"),
        ('name = "Car', "quote is not closed"),
        ("tick: 15", "in place of the colon"),
        ('timezone = "UTC"', "twice"),
        ("[devices.my car]", "a heading looks like"),
        ("tick = 15m", "needs quotes"),
    ],
)
def test_the_line_is_shown_with_its_cause(line, cause):
    assert line in refusal(line) and cause in refusal(line)


@pytest.mark.parametrize("line", ["password = hunter2", "hunter2", 'x = { token = "hunter2 }'])
def test_a_line_that_may_hold_a_secret_is_not_shown(line):
    assert "hunter2" not in refusal(line) and "line 3" in refusal(line)


@pytest.mark.parametrize(
    ("currency", "price", "night", "doubts"),
    [
        ("EUR", 32, 0.1, ["prices.price is 32 EUR for one kWh. If you meant cents, write 0.32."]),
        ("EUR", 0.3, 9, ["prices.periods.1.price is 9 EUR"]),
        ("EUR", 0.3, 0.3, ["nothing can be saved"]),
        ("EUR", 0.3, 0.1, []),
        ("HUF", 70, 32, []),
    ],
)
def test_a_schedule_is_doubted(currency, price, night, doubts):
    periods = f'periods = [{{ hours = "00:00-06:00", price = {night} }}]'
    text = (
        f'{HOME}currency = "{currency}"\n[prices]\nsource = "schedule"\nprice = {price}\n{periods}'
    )
    found = list(map(Words().say, price_doubts(parse_settings(text, Path()))))
    assert all(part in doubt for part, doubt in zip(doubts, found, strict=True))


def test_a_date_that_does_not_exist_is_refused():
    assert "'02-30' is not a date" in refusal(
        '[tariff]\ngrid_periods = [{ dates = "02-30", price = 0 }]'
    )
