import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydantic import ValidationError

from ems.model.errors import InputError
from ems.model.settings.mqtt import Mqtt
from tests.adapters.mqtt.fakes import settings


@pytest.mark.parametrize(
    ("url", "address", "login"),
    [
        ("mqtt://pi", "mqtt://pi:1883", (None, None)),
        ("mqtts://me:a%2Fb@Pi.local/", "mqtts://pi.local:8883", ("me", "a/b")),
        ("mqtt://me:p@ss@[::1]:99", "mqtt://[::1]:99", ("me", "p@ss")),
    ],
)
def test_a_url_is_taken_apart(url, address, login):
    mqtt = Mqtt(url=url)
    assert (mqtt.address, mqtt.login) == (address, login)
    assert "@" not in repr(mqtt)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('url = "pi:1883"', "mqtt.url: write it like"),
        ('url = "mqtt://me:hunter2/x@pi"', "belongs in the key `password`"),
        ('url = "mqtt://me:1#hunter2@pi"', "belongs in the key `password`"),
        ('url = "mqtt://pi:99999"', "mqtt.url"),
        ('password = "hunter2"', "add username"),
        ('prefix = "ems/"', "mqtt.prefix"),
        ('prefix = "ems/#"', "mqtt.prefix"),
        ('url = "mqtts://pi"\nca_file = "absent.crt"', "mqtt.ca_file: cannot read"),
        ('ca_file = "a.crt"', "mqtts://"),
        ('url = "mqtts://pi"\nkey_file = "a.crt"', "add cert_file"),
    ],
)
def test_a_mistake_names_its_fix_and_no_secret(tmp_path, keys, expected):
    (tmp_path / "a.crt").touch()
    with pytest.raises(InputError) as caught:
        settings(f"[mqtt]\n{keys}", tmp_path)
    assert expected in str(caught.value)
    assert "hunter2" not in str(caught.value)


@given(st.text("ab1:/@[]#?%. é", max_size=12), st.text("ab1:/@[]#?%. é", max_size=12))
@example("", "@a..b")
def test_no_url_shows_its_password(before, after):
    try:
        shown = Mqtt(url=f"mqtt://me:{before}hunter2{after}@pi").address
    except ValidationError as error:
        shown = str(error)
    assert "hunter2" not in shown
