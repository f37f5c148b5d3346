"""A stand-in for ntfy or a webhook on loopback, and a hub whose clock a test sets."""

import json
import threading
from dataclasses import dataclass, fields
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

from ems.cli.config import parse_settings
from ems.model.time import local
from ems.model.views import JobView


@dataclass
class Call:
    method: str
    path: str
    headers: dict
    body: bytes


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.calls.append(Call(self.command, self.path, dict(self.headers), body))
        if server.status is None:
            server.closing.wait()
            return
        path = self.path.partition("?")[0]
        if server.status == 200 and self.command == "POST":
            server.topics.setdefault(path, []).append(body.decode())
        cached = server.topics.get(path.removesuffix("/json"), []) if self.command == "GET" else []
        answer = "".join(json.dumps({"event": "message", "message": m}) + "\n" for m in cached)
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer.encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Keeps what is posted to a path, and lists it at `<path>/json`. No `status`: it hangs."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.status, self.calls, self.topics = 200, [], {}
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def sent(self, path="/"):
        return [json.loads(body) for body in self.topics.get(path, [])]

    def handle_error(self, *_):
        pass  # a client may hang up on a long answer

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


def at(text):
    return datetime.fromisoformat(f"2026-{text}+01:00").timestamp()


class Hub:
    def __init__(self, notify, home=""):
        text = f'[home]\ntimezone = "Europe/Berlin"\n{home}\n[notify]\n{notify}'
        self.settings = parse_settings(text, Path())
        self.now = at("01-05T12:00")
        self.notes, self.events, self.to_rate, self.warnings = {}, [], [], {}
        self.questions, self.away_until = [], None
        self.recall, self.remember = self.notes.get, self.notes.__setitem__
        self.post = self.events.append

    def finish(self, id, when, **keys):
        ended = local(when, self.settings.home.timezone)
        job = dict.fromkeys(field.name for field in fields(JobView))
        job |= {"id": id, "device": "washer", "status": "completed", "ended_at": ended}
        self.to_rate.append(JobView(**job | keys))
        return self.to_rate[-1]

    async def overview(self):
        return SimpleNamespace(
            now=local(self.now, self.settings.home.timezone),
            currency="EUR",
            to_rate=self.to_rate,
            questions=self.questions,
            away_until=self.away_until,
            warnings=self.warnings.get(None, ()),
            devices=[SimpleNamespace(name=n, warnings=w) for n, w in self.warnings.items() if n],
        )
