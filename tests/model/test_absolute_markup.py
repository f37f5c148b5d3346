from datetime import UTC, datetime

import numpy as np
import pytest

from ems.control.observe.market import Market
from ems.model.settings import Settings


def test_a_share_of_the_absolute_price_is_charged_in_negative_hours_too():
    tariff = {"markup_absolute_percent": 3, "vat_percent": 20}
    settings = Settings.model_validate({"home": {"timezone": "UTC"}, "tariff": tariff})
    paid = Market(settings, {}).paid(np.array([0.1, -0.1]), np.zeros(2))
    assert paid == pytest.approx([0.1236, -0.1164])
    parts = settings.tariff.breakdown(-0.1, datetime.fromtimestamp(0, UTC))
    assert sum(parts.values()) == pytest.approx(-0.1164)
