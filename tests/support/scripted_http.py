"""An HTTP server that answers as told, for what InfluxDB 2 and 3 say and 1.6 cannot."""

import gzip
import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    body: str


@dataclass
class Script:
    url: str
    answer: object = lambda request: (204, "")
    """From a request to a status, a body and perhaps headers."""
    requests: list = field(default_factory=list)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, address = self.rfile.read(int(self.headers["Content-Length"] or 0)), urlsplit(self.path)
        body = gzip.decompress(body) if self.headers["Content-Encoding"] == "gzip" else body
        request = Request(address.path, dict(parse_qsl(address.query)), dict(self.headers), body.decode())
        self.server.script.requests.append(request)
        status, said, *headers = self.server.script.answer(request)
        said = (said if isinstance(said, str) else json.dumps(said)).encode()
        self.send_response(status)
        for name, value in [("Content-Length", len(said)), *headers]:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(said)

    def log_message(self, *_):
        pass


@contextmanager
def scripted_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.script = Script(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.script
        server.shutdown()
