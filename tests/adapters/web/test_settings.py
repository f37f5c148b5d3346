from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from ems.cli.config import parse_settings
from ems.model.errors import InputError
from ems.model.settings.web import Web


def web(text):
    return parse_settings(f'[home]\ntimezone = "UTC"\n[web]\n{text}', Path()).web


def test_it_listens_on_loopback_by_default():
    assert web("").address == ("127.0.0.1", 8080)


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "192.0.2.1:80"])
def test_any_other_address_needs_a_password_or_a_trusted_proxy(listen):
    with pytest.raises(InputError, match=r"web: listen = .* add password"):
        web(f'listen = "{listen}"')
    for line in ('password = "sesame"', 'trusted_proxy = "127.0.0.2"', "enabled = false"):
        assert not web(f'listen = "{listen}"\n{line}').loopback


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ('listen = "localhost:81"', "http://127.0.0.1:81/"),
        ('listen = "[::1]:81"\nprefix = "home/ems/"', "http://[::1]:81/home/ems/"),
        ('listen = "0.0.0.0:81"\npassword = "x"\nprefix = "/"', "http://127.0.0.1:81/"),
    ],
)
def test_the_url_is_one_that_this_machine_can_open(text, url):
    assert web(text).url == url


@pytest.mark.parametrize(
    "line",
    [
        'listen = "8080"',
        'listen = ":8080"',
        'listen = "127.0.0.1:70000"',
        'listen = "pi.local:8080"',
        'password = ""',
        'hosts = ["http://pi"]',
        'hosts = "*"',
        'prefix = "/a/../b"',
        'trusted_proxy = "127.0.0.0/8"',
    ],
)
def test_a_bad_value_names_its_key(line):
    with pytest.raises(InputError, match=rf"^web\.{line.split()[0]}: "):
        web(line)


def test_a_refused_password_is_not_repeated():
    with pytest.raises(InputError) as error:
        web(r'password = "sesame\n"')
    assert "sesame" not in str(error.value)


@given(st.text() | st.from_regex(r"\[?[0-9a-f:.%]+\]?:\d+", fullmatch=True))
def test_whatever_is_accepted_without_a_password_is_loopback(listen):
    with suppress(ValidationError):
        host, port = Web(listen=listen).address
        assert host.startswith(("127.", "::1", "::ffff:7f", "::ffff:127.")) and 0 < port < 65536
