"""The real daemon as the service runs it, with a stand-in for every price service."""

import re
import sys
from contextlib import ExitStack, contextmanager

from tests.adapters.plugs.live import EVENING, ems
from tests.adapters.prices.services import Service, energy_charts, rows
from tests.adapters.web.conftest import client
from tests.support.broker import listening, wait_until
from tests.support.daemon import Daemon

_WITH_OUR_PRICES = """
import sys
from adapters.prices.sources import PriceQuery
from ems.cli import main
url, listen = sys.argv.pop(1), sys.argv.pop(1)
PriceQuery.url = lambda *_: url
sys.argv += ["--setup", listen]
main()
"""


def market(start):
    """Cheap from 01:00 to 05:00 in Berlin's winter, and 0.10 at 18:00."""
    hour = start % 86400 // 3600
    return round(0.02 + hour / 1000 if hour < 4 else 0.1 - abs(hour - 17) / 500, 6)


class Installed(Daemon):
    def __init__(self, folder, broker, prices, text, web, **options):
        super().__init__(folder, broker, text, **options)
        listen = f"127.0.0.1:{self.web_port}"
        self.command = [sys.executable, "-c", _WITH_OUR_PRICES, prices.url, listen]
        self.config.write_text(self.config.read_text().replace("[web]\n", f"[web]\n{web}\n"))

    def start(self):
        super().start(wait=False)
        wait_until(lambda: listening(self.web_port) or self.process.poll(), "the page", 90)
        assert self.process.poll() is None, self.log

    def wake(self):
        wait_until(lambda: self.probe.online, "online", 60)
        self.probe.tick(EVENING)

    def code(self):
        return re.search(r"\w{4}-\w{4}\s*$", ems(self.folder, "code").stdout)[0].strip()

    def settings(self, **options):
        return self.http.get("/setup/settings", **options).json()

    def save(self, patch, version=None):
        body = {"version": version or self.settings()["version"], "patch": patch}
        return self.http.post("/setup/save", json=body)


@contextmanager
def installed(folder, broker, text="", *, web="", before=lambda home: None, now=None, **options):
    with ExitStack() as stack:
        prices, now = stack.enter_context(Service()), now or EVENING.timestamp()
        hour = now - now % 3600
        prices.shape, prices.rows = (
            energy_charts,
            rows(hour - 86400, hour + 2 * 86400, value=market),
        )
        home = Installed(folder, broker, prices, text, web, **options)
        home.prices, home.http = prices, stack.enter_context(client(home.url))
        before(home)
        yield stack.enter_context(home)
