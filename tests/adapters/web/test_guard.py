import pytest

from tests.adapters.web.conftest import client

PROXY = "127.0.0.2"


def test_only_known_hosts_are_answered(stage):
    home = stage('hosts = ["EMS.example.org"]')

    def status(host):
        return home.http.get("/api/home", headers={"Host": host}).status_code

    for host in ("localhost:1", "127.0.0.1", "[::1]:80", "ems.example.org", "Ems.Example.Org.:8"):
        assert status(host) == 200, host
    for host in ("other.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", "", "a:b"):
        assert status(host) == 400, host


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://localhost:9"}, 200),
        ({"Origin": "https://home.example", "X-Forwarded-Host": "home.example"}, 200),
        ({"Origin": "https://home.example", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:10"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_cross_site_requests_are_refused(stage, headers, status):
    home, headers = stage(), headers | {"Host": "localhost:9"}
    assert home.http.post("/api/pause", json={}, headers=headers).status_code == status
    assert len(home.events) == (status == 200)
    assert home.http.get("/api/home", headers=headers).status_code == status
    assert home.http.get("/", headers=headers).status_code == 200  # a link to the page


def test_a_prefix_may_be_passed_on_or_stripped(stage):
    home = stage('prefix = "/home/ems"')
    assert home.http.get("/home/ems", follow_redirects=True).url.path == "/home/ems/"
    for path, status in {"/home/ems/healthz": 200, "/healthz": 200, "/home/emsx/": 404}.items():
        assert home.http.get(path).status_code == status


@pytest.mark.parametrize(("password", "others"), [("", 403), ('password = "sesame"', 401)])
def test_only_the_trusted_proxy_needs_no_login_and_no_known_host(stage, password, others):
    home = stage(f'trusted_proxy = "{PROXY}"\n{password}')
    with client(home.url, source=PROXY) as proxy:
        ingress = {"Host": "ha.example:8123", "X-Ingress-Path": "/api/hassio_ingress/abc"}
        assert proxy.get("/api/home", headers=ingress).json()["login"] is False
        foreign = ingress | {"Origin": "http://other.example"}
        assert proxy.post("/api/pause", json={}, headers=foreign).status_code == 403
    assert home.http.get("/api/home", headers={"X-Forwarded-For": PROXY}).status_code == others
