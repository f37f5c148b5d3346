"""What a home does not have is not imported."""

import os
import re

import httpx

from tests.support.broker import listening, wait_until
from tests.support.daemon import Daemon, plug

OF_THOSE_FEATURES = re.compile(r"battery|forecast|peak|packing|named_limit|\.sun$")
ALWAYS_LOADED = {
    "ems.model.battery",  # message types
    "ems.model.settings.battery",
    "ems.model.settings.solar_forecast",
    "ems.learning.forecast",  # of prices, which every home has
}


def test_no_battery_forecast_or_peak_tariff_means_only_their_settings_and_types(tmp_path, broker):
    text = f'[meter]\ntopic = "meter"\n[devices.car]\nappliance = "car"\n{plug("car")}'
    verbose = os.environ | {"PYTHONVERBOSE": "1"}
    with Daemon(tmp_path, broker, text, home="max_power_kw = 9", env=verbose) as daemon:
        wait_until(lambda: listening(daemon.web_port), "the page", 60)
        with httpx.Client(base_url=daemon.url, trust_env=False, timeout=60) as http:
            http.post("/api/price", json=0.3).raise_for_status()
            http.post("/api/request", json={"device": "car"}).raise_for_status()
            assert http.get("/api/home").json()["devices"][0]["jobs"]
            http.get("/metrics").raise_for_status()
        loaded = set(re.findall(r"^import '((?:ems|adapters|simulators)\.\S+)'", daemon.log, re.M))
        daemon.log_file.write_text("")  # or a failure would print every import
    assert {"ems.control.controller", "adapters.hass_mqtt", "adapters.web"} <= loaded
    assert set(filter(OF_THOSE_FEATURES.search, loaded)) == ALWAYS_LOADED
