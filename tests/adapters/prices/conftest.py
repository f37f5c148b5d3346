import socket

import pytest

from tests.adapters.prices.services import Service


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A test that forgot its `url` fails here, before a name is looked up."""
    real = socket.getaddrinfo

    def lookup(host, *rest, **keys):
        if host not in ("127.0.0.1", b"127.0.0.1"):
            pytest.fail(f"a test tried to reach {host}")
        return real(host, *rest, **keys)

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def service():
    with Service() as running:
        yield running


@pytest.fixture
def spare():
    with Service() as running:
        yield running
