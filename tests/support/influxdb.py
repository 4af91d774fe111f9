"""A real InfluxDB 1.x, with all its ports on loopback and usage reporting off."""

import http.client
import json
import os
import ssl
import subprocess
import time
from urllib.parse import urlencode

from tests.support.needs import free_port, program

CONFIG = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[subscriber]
enabled = false
[continuous_queries]
enabled = false
[ifql]
enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
{http}
"""


class InfluxDB:
    """Use as a context manager. It keeps its port and data across `stop` and `start`.

    `http` is more of the server's [http] table. With HTTPS turned on there, give the `ca` that signed it.
    """

    def __init__(self, folder, http="", *, ca=None):
        self._program = program("influxd", "influxdb")
        self.folder, self.port, self._http, self._ca = folder, free_port(), http, ca
        self.url = f"{'https' if ca else 'http'}://127.0.0.1:{self.port}"
        self.login = {}
        """`u` and `p`, for a server that asks."""
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        config, log = self.folder / "influxdb.conf", self.folder / "influxd.log"
        config.write_text(
            CONFIG.format(folder=self.folder, port=self.port, backup_port=free_port(), http=self._http)
        )
        environment = {name: text for name, text in os.environ.items() if not name.startswith("INFLUXDB_")}
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                [self._program, "run", "-config", config], stdout=output, stderr=output, env=environment
            )
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self._request("GET", "/ping")
                return
            except OSError:
                time.sleep(0.05)
        self.stop()
        raise RuntimeError(f"InfluxDB did not start:\n{log.read_text()[-2000:]}")

    def stop(self):
        """Abruptly. It has synced whatever it acknowledged."""
        if self.process is not None:
            self.process.kill()
            self.process.wait()
        self.process = None

    def table(self, database="woolwatch", extra="", *, header="[influxdb]"):
        """Create a database, and give the part of a plant's config that forwards to it."""
        self.query(f'CREATE DATABASE "{database}"')
        return f'\n{header}\nurl = "{self.url}"\napi = "v1"\nbucket = "{database}"\n{extra}\n'

    def series(self, text, database="woolwatch"):
        """A query's series as the server gives them, with times in milliseconds."""
        form = urlencode({"q": text, "db": database, "epoch": "ms"})
        answer = json.loads(self._request("POST", f"/query?{urlencode(self.login)}", form)[1])
        for result in [answer, *answer.get("results", ())]:
            assert "error" not in result, f"{result['error']}: {text}"
        return [series for result in answer["results"] for series in result.get("series", ())]

    def query(self, text, database="woolwatch"):
        """A query's rows, each a dict of its tags and of the columns that have a value."""
        return [
            series.get("tags", {})
            | {name: value for name, value in zip(series["columns"], row, strict=True) if value is not None}
            for series in self.series(text, database)
            for row in series.get("values", ())
        ]

    def write(self, lines, database="woolwatch"):
        address = "/write?" + urlencode({"db": database, "precision": "ms", **self.login})
        status, body = self._request("POST", address, lines)
        assert status == 204, body

    def _request(self, method, address, body=""):
        if self._ca:
            context = ssl.create_default_context(cafile=self._ca)
            link = http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=context)
        else:
            link = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            link.request(
                method, address, body.encode(), {"Content-Type": "application/x-www-form-urlencoded"}
            )
            answer = link.getresponse()
            return answer.status, answer.read()
        finally:
            link.close()
