"""Logins, TLS and the causes of failure, against real Mosquitto."""

import asyncio
from urllib.parse import quote

import pytest

from adapters.mqtt import connection
from adapters.mqtt.client import open_bus
from tests.adapters.mqtt.fakes import settings, until
from tests.adapters.mqtt.secure import PASSWORD, password_broker, tls_broker
from tests.support.broker import free_port

LOGIN = f'username = "home"\npassword = "{PASSWORD}"\n'
CERTIFICATE = 'cert_file = "client.crt"\nkey_file = "client.key"'


def mqtt(folder, url, keys=""):
    return settings(f'[mqtt]\nurl = "{url}"\n{keys}', folder).mqtt


async def echo(settings, payloads=(b"1",)):
    got = []
    async with open_bus(settings) as bus:
        bus.subscribe("a/+", lambda message: got.append(message.payload), qos=1)
        for payload in payloads:
            bus.publish("a/b", payload)
        await until(lambda: len(got) == len(payloads))
    return got


async def cause(settings):
    with pytest.raises(ConnectionError) as caught:
        await echo(settings)
    assert "s3cr3t" not in str(caught.value)
    return str(caught.value)


async def test_a_password_works_in_the_url_or_in_its_key(tmp_path):
    with password_broker(tmp_path) as broker:
        url = f"mqtt://home:{quote(PASSWORD, safe='')}@127.0.0.1:{broker.port}"
        assert await echo(mqtt(tmp_path, url)) == [b"1"]
        assert await echo(mqtt(tmp_path, broker.url, LOGIN)) == [b"1"]
        for wrong in (broker.url, url.replace("word", "")):
            assert "refused the login" in await cause(mqtt(tmp_path, wrong))


async def test_tls_carries_large_messages_and_bursts(tmp_path):
    with tls_broker(tmp_path, "require_certificate true") as broker:
        keys = f'{LOGIN}ca_file = "ca.crt"\n{CERTIFICATE}'
        secure = mqtt(tmp_path, f"mqtts://127.0.0.1:{broker.port}", keys)
        payloads = [b"x" * 1_000_000, *(str(number).encode() for number in range(300))]
        assert await echo(secure, payloads) == payloads


@pytest.mark.parametrize(
    ("url", "keys", "expected"),
    [
        ("mqtts://127.0.0.1", CERTIFICATE, "not trusted"),
        ("mqtts://localhost", f'ca_file = "ca.crt"\n{CERTIFICATE}', "mismatch"),
        ("mqtts://127.0.0.1", 'ca_file = "ca.crt"', "wants a cert_file"),
        ("mqtts://127.0.0.1", 'ca_file = "passwords"', "cannot use ca_file"),
        ("mqtts://127.0.0.1", 'cert_file = "client.crt"', "cannot use cert_file"),
        ("mqtt://127.0.0.1", "", "begin the url with mqtts://"),
    ],
)
async def test_a_tls_mistake_is_named(tmp_path, url, keys, expected):
    with tls_broker(tmp_path, "require_certificate true") as broker:
        assert expected in await cause(mqtt(tmp_path, f"{url}:{broker.port}", LOGIN + keys))


async def test_tls_on_a_plain_port_is_named(tmp_path, broker):
    assert "its TLS port" in await cause(mqtt(tmp_path, f"mqtts://127.0.0.1:{broker.port}"))


async def test_a_missing_broker_is_named(tmp_path):
    assert "nothing listens" in await cause(mqtt(tmp_path, f"mqtt://127.0.0.1:{free_port()}"))


@pytest.mark.parametrize("answer", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b"\x20\x01\x00"])
async def test_a_server_that_is_no_broker_is_given_up(tmp_path, monkeypatch, answer):
    monkeypatch.setattr(connection, "TIMEOUT", 0.3)

    async def serve(reader, writer):
        writer.write(answer)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        assert url in await cause(mqtt(tmp_path, url))


async def test_publishes_to_a_broker_that_died_do_not_pass_for_sent(tmp_path, broker):
    with pytest.raises(ConnectionError, match="lost the MQTT broker"):
        async with open_bus(mqtt(tmp_path, broker.url)) as bus:
            broker.stop()
            bus.publish("a", "1")
