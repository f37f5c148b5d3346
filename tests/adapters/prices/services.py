"""A local stand-in for each price service, which answers in that service's shape."""

import json
import threading
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from adapters.prices.spans import iso

TOKEN = "s3cr3t-t0ken"
BERLIN = ZoneInfo("Europe/Berlin")

# The home's currency, and the keys that each source needs.
KEYS = {
    "awattar": ("EUR", 'area = "DE"'),
    "energy-charts": ("EUR", 'area = "DE-LU"'),
    "nordpool": ("EUR", 'area = "DE-LU"'),
    "entsoe": ("EUR", f'area = "DE-LU"\ntoken = "{TOKEN}"'),
    "energi-data-service": ("DKK", 'area = "DK1"'),
    "octopus": ("GBP", 'area = "C"'),
    "tibber": ("EUR", f'token = "{TOKEN}"'),
    "amber": ("AUD", f'token = "{TOKEN}"'),
    "comed": ("USD", ""),
}


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp()


def price(start):
    return round(0.05 + start // 900 % 37 / 1000, 6)


def rows(start, end, step=900, value=price):
    return [(t, t + step, value(t)) for t in range(int(start), int(end), step)]


def awattar(rows, path, query):
    keys = ("start_timestamp", "end_timestamp", "marketprice")
    data = [dict(zip(keys, (1000 * n for n in row), strict=True), unit="Eur/MWh") for row in rows]
    return {"object": "list", "data": data}


def energy_charts(rows, path, query):
    if not rows:
        return 404, "no content available"
    starts, prices = [r[0] for r in rows], [r[2] * 1000 for r in rows]
    return {"license_info": "CC BY 4.0", "unix_seconds": starts, "price": prices}


def nordpool(rows, path, query, state="Final"):
    day = [r for r in rows if f"{datetime.fromtimestamp(r[0], BERLIN):%F}" == query["date"]]
    area = query["deliveryArea"]
    entries = [
        {"deliveryStart": iso(a), "deliveryEnd": iso(b), "entryPerArea": {area: p * 1000}}
        for a, b, p in day
    ]
    states = [{"state": state, "areas": [area]}]
    reply = {"multiAreaEntries": entries, "currency": query["currency"], "areaStates": states}
    return reply if day else (204, "")


def entsoe_period(start, end, points, resolution="PT15M", more="<curveType>A03</curveType>"):
    inner = "".join(
        f"<Point><position>{n}</position><price.amount>{amount}</price.amount></Point>"
        for n, amount in points.items()
    )
    return (
        f"<TimeSeries><currency_Unit.name>EUR</currency_Unit.name>{more}<Period><timeInterval>"
        f"<start>{iso(start)[:16]}Z</start><end>{iso(end)[:16]}Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>{inner}</Period></TimeSeries>"
    )


def entsoe_document(*periods):
    return (
        f'<Publication_MarketDocument xmlns="urn:x">{"".join(periods)}</Publication_MarketDocument>'
    )


def entsoe_refusal(text):
    name = "Acknowledgement_MarketDocument"
    return f"<{name}><Reason><code>999</code><text>{text}</text></Reason></{name}>"


def entsoe(rows, path, query):
    if not rows:
        return entsoe_refusal("No matching data found for Data item")
    points = {n: row[2] * 1000 for n, row in enumerate(rows, 1)}
    return entsoe_document(entsoe_period(rows[0][0], rows[-1][1], points))


def energi_data_service(rows, path, query):
    (area,) = json.loads(query["filter"])["PriceArea"]
    records = [
        {
            "TimeUTC": iso(a)[:-1],
            "PriceArea": area,
            "DayAheadPriceDKK": p * 1000,
            "DayAheadPriceEUR": 1,
        }
        for a, _, p in rows
    ]
    return {"total": len(rows), "records": records}


def octopus(rows, path, query):
    page = int(query.get("page", 1))
    results = [
        {"value_exc_vat": 1, "value_inc_vat": p * 100, "valid_from": iso(a), "valid_to": iso(b)}
        for a, b, p in rows[::-1][page * 150 - 150 : page * 150]
    ]
    more = f"http://127.0.0.1:1/elsewhere?page={page + 1}" if page * 150 < len(rows) else None
    return {"count": len(rows), "next": more, "results": results}


def tibber(rows, path, query):
    items = [
        {"startsAt": datetime.fromtimestamp(a, BERLIN).isoformat(), "total": p, "currency": "EUR"}
        for a, _, p in rows
    ]
    contract = {"priceInfo": {"today": items[:96], "tomorrow": items[96:]}}
    homes = [
        {"id": "old", "currentSubscription": None},
        {"id": "h1", "currentSubscription": contract},
    ]
    return {"data": {"viewer": {"homes": homes}}}


def amber(rows, path, query, now=float("inf")):
    if path == "/v1/sites":
        return [{"id": "gone", "status": "closed"}, {"id": "S1", "status": "active"}]
    return [
        {
            "type": "ForecastInterval" if a > now else "ActualInterval",
            "duration": (b - a) // 60,
            "startTime": iso(a + 1),
            "endTime": iso(b),
            "channelType": channel,
            "perKwh": p * cents,
            "spotPerKwh": 1,
        }
        for a, b, p in rows
        for channel, cents in (("general", 100), ("feedIn", -7))
    ]


def comed(rows, path, query):
    if path == "/api":
        ends = [(t, p) for a, b, p in rows for t in range(a + 300, b + 1, 300)]
        return [{"millisUTC": f"{t}000", "price": f"{p * 100:.1f}"} for t, p in ends[::-1]]
    day = datetime.strptime(query["date"], "%Y%m%d").replace(tzinfo=UTC)
    hours = (
        f"[Date.UTC({day.year},{day.month - 1},{day.day},{h},0,0), {h - 2}.5]" for h in range(24)
    )
    return f"[{', '.join(hours)}]"


SHAPES = {name: globals()[name.replace("-", "_")] for name in KEYS}


class Service:
    """Answers with `shape(rows, path, query)`: a body, or a status, a body and headers."""

    def __init__(self):
        self.shape, self.rows, self.requests = awattar, [], []
        self.fault = None  # "silent", "stalled" or "cut"
        self.closing = threading.Event()
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(OSError):
                    service.answer(self)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"

    def answer(self, request):
        url = urlsplit(request.path)
        query = dict(parse_qsl(url.query))
        sent = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        self.requests.append((url.path, query, request.headers, sent))
        if (fault := self.fault) == "silent":
            self.closing.wait()
        reply = self.shape(self.rows, url.path, query)
        status, body, *headers = reply if isinstance(reply, tuple) else (200, reply)
        if not isinstance(body, bytes):
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        request.send_response(status)
        for name, value in dict(*headers, **{"Content-Length": len(body)}).items():
            request.send_header(name, value)
        request.end_headers()
        request.wfile.write(body[: len(body) // 2] if fault else body)
        while fault == "stalled" and not self.closing.wait(0.02):
            request.wfile.write(b" ")

    def fail(self, *reply):
        self.shape = lambda *_: reply

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()
