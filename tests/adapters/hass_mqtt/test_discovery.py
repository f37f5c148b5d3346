import json
import re
from pathlib import Path

from hypothesis import example, given
from hypothesis import strategies as st

from adapters.hass_mqtt import discovery
from ems.cli.config import parse_settings
from ems.model import events, messages

NAMES = st.text(st.sampled_from("aA _-/+#%{}$\"'\\<ü🙂"), min_size=1, max_size=8)


def settings_of(names, more=""):
    devices = "".join(
        f"[devices.{json.dumps(name, ensure_ascii=False)}]\nappliance = 'washer'\n"
        f"plug = {{ kind = 'mqtt', command_topic = 'plug/{number}' }}\n"
        for number, name in enumerate(names)
    )
    return parse_settings(f"[home]\ntimezone = 'UTC'\n{more}\n{devices}", Path())


@given(st.lists(NAMES, unique=True, max_size=5))
@example(["a b", "a_b", "A-B", "home", "{{ 7*7 }}", "{% raw %}", "{#", "$id", "🙂", "🙃"])
def test_any_names_stay_distinct_and_stay_text(names):
    settings = settings_of(names)
    configs = discovery.configs(settings)
    entities = [entity for config in configs.values() for entity in config["components"].values()]
    assert len(configs) == len(names) + 1
    assert all(re.fullmatch(r"homeassistant/device/[a-z0-9_]+/config", t) for t in configs)
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    topics = [text for entity in entities for key, text in entity.items() if "topic" in key]
    assert not any("+" in topic or "#" in topic for topic in topics)
    for name, config in zip(names, list(configs.values())[1:], strict=True):
        assert config["device"]["name"] == name
        rating = config["components"]["rating"]["command_template"].replace("{{ value }}", "2")
        assert not re.search("{[{%#]", rating)
        assert messages.read("evaluation", rating.encode(), settings.home.timezone) == (
            events.Evaluation(device=name, dissatisfaction=0.75)
        )


def test_two_homes_share_a_broker():
    first, second = (
        discovery.configs(settings_of(["washer"], f"[mqtt]\nprefix = '{prefix}'"))
        for prefix in ("a/b", "a_b")
    )
    assert not first.keys() & second.keys()


def test_identifiers_never_change():
    """Dashboards, history and automations hang on them."""
    assert list(discovery.configs(settings_of(["Washer"]))) == [
        "homeassistant/device/ems_home_18a9794ad209/config",
        "homeassistant/device/ems_washer_b389631d9a62/config",
    ]


def test_a_cluster_can_be_requested_and_its_later_stages_confirmed():
    cluster = "[clusters.laundry]\ndevices = ['washer', 'dryer']\nconfirm = true"
    configs = discovery.configs(settings_of(["washer", "dryer"], cluster)).values()
    keys = {config["device"]["name"]: config["components"].keys() for config in configs}
    assert keys["laundry"] == {"request", "finish_by"}
    assert keys["dryer"] - keys["washer"] == {"confirm"}


def test_the_comfort_slider_suits_the_currency_and_the_configured_value():
    def slider(more):
        return next(iter(discovery.configs(settings_of([], more)).values()))["components"]["gamma"]

    assert (slider("")["max"], slider("currency = 'SEK'")["max"]) == (5, 50)
    assert slider("gamma = 80")["max"] == 80


def test_a_battery_that_is_steered_shows_its_mode_and_can_be_paused():
    battery = "[battery]\ncapacity_kwh = 10\npower_kw = 5\ncontrol = { kind = 'evcc' }"
    settings = settings_of([], battery)
    _, config = discovery.configs(settings).values()
    assert config["components"].keys() == {"mode", "reason", "savings", "pause"}
    pressed = config["components"]["pause"]["payload_on"].encode()
    pause = messages.read("pause", pressed, settings.home.timezone)
    assert pause == events.Pause(device="battery", paused=True)
