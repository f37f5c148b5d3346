"""`[tariff]`, and the `[prices]` that it must agree with."""

import tomllib
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.cli.config import parse_settings
from ems.model.errors import InputError
from ems.model.settings.tariff import Tariff


def tariff(text):
    return Tariff.model_validate(tomllib.loads(text))


def when(text):
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=UTC)


def paid(tariff, market, at):
    factor, offset = tariff.terms(when(at))
    return factor * market + offset


def test_no_tariff_is_the_market_price():
    assert paid(Tariff(), -0.1, "01-14T12:00") == -0.1
    assert Tariff().export_terms(when("01-14T12:00")) == (0, 0) and not Tariff().varies


def test_grid_fees_by_hour_make_the_night_win_and_show_in_the_breakdown():
    fees = tariff('grid_fee = 0.02\ngrid_periods = [{ hours = "17:00-21:00", price = 0.15 }]')
    assert fees.varies and paid(fees, 0.08, "01-14T03:00") < paid(fees, 0.05, "01-14T17:00")
    assert fees.breakdown(0.05, when("01-14T17:00")) == {"market": 0.05, "grid fee": 0.15}


@pytest.mark.parametrize(
    ("at", "fee"),
    [
        ("01-14T17:00", 3),
        ("12-01T20:59", 3),
        ("01-14T21:00", 1),
        ("01-17T17:00", 1),
        ("04-01T17:00", 1),
        ("07-01T23:00", 2),
        ("07-01T05:59", 2),
        ("06-01T23:00", 1),
    ],
)
def test_the_first_period_that_holds_sets_the_fee(at, fee):
    fees = tariff(
        """grid_fee = 1
        grid_periods = [
          { price = 3, hours = "17:00-21:00", days = "weekdays", months = "Oct-Mar" },
          { price = 2, hours = "22:00-06:00", months = [7, "august"] },
          { price = 9, hours = "17:00-18:00", days = ["wed"], months = "jan" },
        ]"""
    )
    assert paid(fees, 0, at) == fee


def test_vat_is_on_everything_and_once():
    net = tariff(
        "markup = 0.01\nmarkup_percent = 10\ntax = 0.02\ngrid_fee = 0.06\nvat_percent = 25"
    )
    assert paid(net, 0.1, "01-14T12:00") == pytest.approx(0.25)
    gross = tariff("grid_fee = 0.125\nvat_percent = 25\nfees_include_vat = true")
    assert paid(gross, 0.1, "01-14T12:00") == pytest.approx(0.25)


def test_export_is_fixed_or_follows_the_market():
    assert tariff("export = 0.08\nvat_percent = 19").export_terms(when("01-14T12:00")) == (0, 0.08)
    spot = tariff('[export]\nmarket_percent = 100\nperiods = [{ months = "jan", price = -0.01 }]')
    assert spot.varies and spot.export_terms(when("01-14T12:00")) == (1, -0.01)


MONEY = st.floats(-2, 2)


@given(MONEY, MONEY, MONEY, MONEY, st.floats(-50, 50), st.integers(0, 30), st.booleans())
def test_the_parts_add_up_to_the_price_paid(market, markup, tax, fee, share, vat, gross):
    keys = {"markup_percent": share, "vat_percent": vat, "fees_include_vat": gross}
    fees = Tariff(markup=markup, tax=tax, grid_fee=fee, **keys)
    parts = fees.breakdown(market, when("01-14T12:00"))
    assert sum(parts.values()) == pytest.approx(paid(fees, market, "01-14T12:00"), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[tariff]\nvat_percent = 0.19", "write 19, not 0.19"),
        ('[tariff]\nbilling = "45m"', "divide an hour"),
        ('[tariff]\ngrid_periods = [{ price = 1, months = "winter" }]', "not a month"),
        ('[prices]\nsource = "tibber"\ntoken = "t"\n[tariff]\nvat_percent = 19', "VAT already"),
        ('[prices]\nsource = "octopus"\narea = "c"', "in GBP, but home.currency is EUR"),
        ('[prices]\nsource = "awattar"\narea = "AT"\nexchange_rate = 2', "in EUR already"),
        ('[prices]\nsource = "nordpol"', "did you mean 'nordpool'"),
        ('[prices]\nsource = "nordpool"', "area is missing.*SE3"),
        ('[prices]\nsource = "nordpool"\narea = "SE"', "no area 'SE'.*SE3"),
        ('[prices]\nsource = "entsoe"\narea = "NL"', "token is missing"),
        ('[prices]\nsource = "tibber"\ntoken = "a b"', "copy it again"),
        ('[prices]\nsource = "schedule"\nprice = 1\narea = "NL"', "no use for the key area"),
        ('[prices]\nsource = "mqtt"\ntopic = "t"', "unit is missing"),
        ('[prices]\nsource = "comed"\nurl = "example.org"', "prices.url: write it like"),
        (
            '[prices]\nsource = "tibber"\ntoken = "t"\n'
            'fallback = { source = "awattar", area = "AT" }',
            "would pass for cheap",
        ),
    ],
)
def test_settings_that_would_give_wrong_prices_are_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        parse_settings(f'[home]\ntimezone = "UTC"\n{text}', tmp_path)


def test_a_fallback_shares_the_area_and_tokens_come_from_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICE_TOKEN", "one")
    (tmp_path / "token.txt").write_text("two\r\n", "utf-16")
    for where, token in (('env = "PRICE_TOKEN"', "one"), ('file = "token.txt"', "two")):
        keys = f'source = "ENTSO-E"\narea = "de"\ntoken = {{ {where} }}\nfallback = "nordpool"'
        prices = parse_settings(f'[home]\ntimezone = "UTC"\n[prices]\n{keys}', tmp_path).prices
        assert (prices.fallback.area, prices.token.get_secret_value()) == ("DE-LU", token)
