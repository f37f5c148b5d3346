"""What can be checked without Home Assistant. tests/benchmarks/home_assistant.py runs it."""

import re
from pathlib import Path

import yaml

from adapters.notify.question import STARS

TEXT = (Path(__file__).parents[2] / "deploy/homeassistant/rating-blueprint.yaml").read_text()
BLUEPRINT = yaml.safe_load(TEXT.replace("!input ", ""))


def test_it_uses_the_inputs_that_it_declares():
    assert set(re.findall(r"!input (\w+)", TEXT)) == BLUEPRINT["blueprint"]["input"].keys()


def test_its_buttons_mean_what_those_of_ntfy_mean():
    buttons = BLUEPRINT["actions"][0]["else"][-1]["data"]["actions"]
    labels = {int(re.search(r"}}(\d):", b["action"])[1]): b["title"] for b in buttons}
    assert labels == {n: f"{{{{ state_attr(sensor, 'button_{n}') }}}}" for n in STARS}
