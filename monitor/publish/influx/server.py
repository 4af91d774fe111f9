"""Writing to one InfluxDB server, and deleting from it."""

import base64
import gzip
import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from http import HTTPStatus

from urllib3.exceptions import HTTPError

from monitor.plant.errors import InputError
from monitor.plant.influx_settings import Destination
from monitor.plant.times import Period
from monitor.publish.influx.answers import Answer, Refusal, Unavailable
from monitor.publish.influx.protocol import Tags, milliseconds, stored_name, time_of
from monitor.publish.influx.transport import ApiException, rest_client

log = logging.getLogger(__name__)

BATCH_CHARACTERS = 400_000
_MOST_HALVINGS = 40
"""For each batch, in search of the lines for which a server refuses all of it."""


class Server:
    """Blocking. A call raises `Unavailable`, or else is done with its points."""

    def __init__(self, destination: Destination, on_refusal: Callable[[Refusal], None]) -> None:
        self._destination = destination
        self._on_refusal = on_refusal
        self._client = rest_client(destination)
        self._batch_characters = BATCH_CHARACTERS
        self._halvings = 0
        self._told_of_deletes = False
        self.sent = 0

    def close(self) -> None:
        self._client.pool_manager.clear()

    def write(self, lines: Iterable[str]) -> None:
        batch: list[str] = []
        size = 0
        for line in lines:
            if batch and size + len(line) > self._batch_characters:
                self._write_batch(batch)
                batch, size = [], 0
            batch.append(line)
            size += len(line) + 1
        if batch:
            self._write_batch(batch)

    def erase(self, measurement: str, tags: Tags, period: Period) -> bool:
        """Delete the points that have these tags. False if this server cannot, as InfluxDB 3 Core."""
        tags = {name: stored_name(value) for name, value in tags.items()}
        # InfluxDB 1.8 takes writes by the v2 API, and deletes only by InfluxQL.
        erased = self._destination.api == "v2" and self._erase_by_predicate(measurement, tags, period)
        erased = erased or self._erase_by_query(measurement, tags, period)
        if not erased and not self._told_of_deletes:
            log.warning("%s does not delete points; void ones are marked instead", self._destination.url)
            self._told_of_deletes = True
        return erased

    def _write_batch(self, lines: Sequence[str]) -> None:
        self._halvings = 0
        self._write(lines)
        self.sent += len(lines)

    def _write(self, lines: Sequence[str]) -> None:
        text = "\n".join(lines).encode(errors="replace")
        path = "/api/v2/write" if self._destination.api == "v2" else "/write"
        headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        answer = self._post(path, self._place() | {"precision": "ms"}, headers, gzip.compress(text, 1))
        if answer.status == HTTPStatus.NO_CONTENT:
            return
        if not answer.refuses_points:
            raise answer.unavailable()
        if answer.too_large and len(lines) > 1:
            self._batch_characters = min(self._batch_characters, len(text) // 2)
        elif answer.dropped or len(lines) == 1 or self._halvings >= _MOST_HALVINGS:
            times = [time_of(line) for line in lines]
            period = Period.around(map(Period.at, times))
            self._on_refusal(Refusal(answer.dropped or len(lines), period, answer.message[:500]))
            return
        else:
            self._halvings += 1
        self._write(lines[: len(lines) // 2])
        self._write(lines[len(lines) // 2 :])

    def _erase_by_predicate(self, measurement: str, tags: Tags, period: Period) -> bool:
        terms = ({"_measurement": measurement} | dict(tags)).items()
        request = {
            "start": datetime.fromtimestamp(period.start, UTC).isoformat(),
            # Whether the stop is included differs by edition. No point lies on half a millisecond.
            "stop": datetime.fromtimestamp(period.end - 0.0005, UTC).isoformat(),
            "predicate": " AND ".join(f"{name}={json.dumps(v, ensure_ascii=False)}" for name, v in terms),
        }
        return self._post("/api/v2/delete", self._place(), {}, request).deleted()

    def _erase_by_query(self, measurement: str, tags: Tags, period: Period) -> bool:
        terms = [f""""{name}" = '""" + value.replace("'", r"\'") + "'" for name, value in tags.items()]
        terms += [f"time >= {milliseconds(period.start)}ms", f"time < {milliseconds(period.end)}ms"]
        query = {
            "db": self._destination.bucket.partition("/")[0],
            "q": f'DELETE FROM "{measurement}" WHERE {" AND ".join(terms)}',
        }
        return self._post("/query", query, {}, None).deleted()

    def _place(self) -> dict[str, str]:
        destination = self._destination
        if destination.api == "v2":
            return {"bucket": destination.bucket} | ({"org": destination.org} if destination.org else {})
        database, _, policy = destination.bucket.partition("/")
        return {"db": database} | ({"rp": policy} if policy else {})

    def _post(self, path: str, query: Mapping[str, str], headers: Mapping[str, str], body: object) -> Answer:
        url, headers = self._destination.url + path, {**headers, **self._login()}
        try:
            # No redirects: the config names every address that gets the data and the secret.
            answer = self._client.POST(url, headers, query, body=body, redirect=False)
        except ApiException as error:
            if not error.status:
                raise Unavailable(
                    f"{' '.join(error.reason.split())}; for a private CA, set ca_file"
                ) from None
            return Answer(error.status, error.body or "", error.retry_after or "")
        except (HTTPError, OSError, UnicodeError) as error:
            raise Unavailable(re.sub(r"<[^>]* at 0x\w+>[:,] ", "", str(error))) from None
        return Answer(answer.status, answer.data)

    def _login(self) -> dict[str, str]:
        """Read for each request, so that a secret's file can be changed without a restart."""
        destination = self._destination
        if (secret := destination.token or destination.password) is None:
            return {}
        try:
            text = secret.reveal()
        except InputError as error:
            raise Unavailable(str(error)) from None
        text = text.strip() if destination.token else f"{destination.username}:{text}"
        if destination.password and destination.api == "v1":
            return {"Authorization": f"Basic {base64.b64encode(text.encode()).decode()}"}
        if not (text.isascii() and text.isprintable()):  # http.client would quote it in its error
            raise Unavailable(f"{secret.key}: the secret must be one line of ASCII text")
        return {"Authorization": f"Token {text}"}
