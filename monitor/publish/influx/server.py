"""Writing to one InfluxDB server, and deleting from it."""

import base64
import gzip
import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError
from monitor.plant.settings import Destination
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, HOUR, Period
from monitor.publish.influx.answers import NO_ANSWER, Refusal, Rejected, Response, Unavailable
from monitor.publish.influx.line_protocol import Point, Tags, milliseconds, site_tags, stored_name, time_of

log = logging.getLogger(__name__)

BATCH_CHARACTERS = 400_000
_MOST_HALVINGS = 40
"""For each batch, in search of the lines for which a server refuses all of it."""
_DELETE_TRIES = 3
_WITHOUT_DELETES = HOUR
"""After which a server that could not delete is asked again."""


class Server:
    """Blocking. A call raises `Unavailable`, or else is done with its points."""

    def __init__(
        self, plant: Plant, destination: Destination, clock: Clock, on_refusal: Callable[[Refusal], None]
    ) -> None:
        self._destination, self._clock, self._on_refusal = destination, clock, on_refusal
        self._tags = {**site_tags(plant.site), "destination": destination.name}
        self._transport = Transport(destination)
        self._batch_characters = BATCH_CHARACTERS
        self._halvings = self._failed_deletes = 0
        # InfluxQL deletes from every retention policy of a database, and so from the other's too.
        shared = any(destination.shares_database(other) for other in plant.influxdb)
        self._deletes_from = FOREVER if shared else -FOREVER
        self.patient = True
        """Whether a request that fails while others pass raises `Rejected`, or is given up."""
        self.sent = self.refusals = 0

    def close(self) -> None:
        self._transport.close()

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
        if self._clock.monotonic() < self._deletes_from:
            return False
        answer = self._delete(measurement, {name: stored_name(value) for name, value in tags.items()}, period)
        if answer.deleted:
            self._failed_deletes = 0
            return True
        self._require_writes(answer)
        self._failed_deletes += 1
        if answer.may_delete_later and self.patient and self._failed_deletes < _DELETE_TRIES:
            raise Rejected(answer.fault)
        if self._deletes_from == -FOREVER:
            log.warning("%s does not delete points; void ones are marked instead", self._destination.url)
        self._deletes_from = self._clock.monotonic() + _WITHOUT_DELETES
        return False

    def _write_batch(self, lines: Sequence[str]) -> None:
        self._halvings = 0
        self._write(lines)
        self.sent += len(lines)

    def _write(self, lines: Sequence[str]) -> None:
        text = "\n".join(lines)
        if (answer := self._post_lines(text)).written:
            return
        if not answer.refuses_points:
            if not answer.may_be_about_request:
                raise answer.unavailable()
            self._require_writes(answer)
            if self.patient:
                raise Rejected(answer.fault)
        # Each step of a search among lines that get no answer would take the whole timeout.
        searched = len(lines) == 1 or self._halvings >= _MOST_HALVINGS or answer.status == NO_ANSWER
        if answer.too_large and len(lines) > 1:
            self._batch_characters = min(self._batch_characters, len(text) // 2)
        elif answer.dropped or searched:
            period = Period.around(Period.at(time_of(line)) for line in lines)
            self.refusals += 1
            self._on_refusal(
                Refusal(answer.dropped or len(lines), period, answer.message[:500] or answer.fault)
            )
            return
        else:
            self._halvings += 1
        self._write(lines[: len(lines) // 2])
        self._write(lines[len(lines) // 2 :])

    def _require_writes(self, failure: Response) -> None:
        """Tell an outage from a fault of one request, by whether the server takes a single point."""
        probe = Point("forwarding", self._tags, self._clock.now(), {"failed": failure.fault})
        if not self._post_lines(str(probe)).written:
            raise failure.unavailable()

    def _post_lines(self, text: str) -> Response:
        path = "/api/v2/write" if self._destination.api == "v2" else "/write"
        headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        body = gzip.compress(text.encode(errors="replace"), 1)
        return self._transport.post(path, self._place() | {"precision": "ms"}, headers, body)

    def _delete(self, measurement: str, tags: Tags, period: Period) -> Response:
        """InfluxDB 1.8 takes writes by the v2 API, and deletes only by InfluxQL."""
        if self._destination.api == "v2":
            answer = self._erase_by_predicate(measurement, tags, period)
            if answer.deleted or answer.may_delete_later:
                return answer
        return self._erase_by_query(measurement, tags, period)

    def _erase_by_predicate(self, measurement: str, tags: Tags, period: Period) -> Response:
        terms = ({"_measurement": measurement} | dict(tags)).items()
        request = {
            "start": datetime.fromtimestamp(period.start, UTC).isoformat(),
            # Whether the stop is included differs by edition. No point lies on half a millisecond.
            "stop": datetime.fromtimestamp(period.end - 0.0005, UTC).isoformat(),
            "predicate": " AND ".join(f"{name}={json.dumps(v, ensure_ascii=False)}" for name, v in terms),
        }
        return self._transport.post("/api/v2/delete", self._place(), {}, request)

    def _erase_by_query(self, measurement: str, tags: Tags, period: Period) -> Response:
        terms = [f""""{name}" = '""" + value.replace("'", r"\'") + "'" for name, value in tags.items()]
        terms += [f"time >= {milliseconds(period.start)}ms", f"time < {milliseconds(period.end)}ms"]
        query = {
            "db": self._destination.database,
            "q": f'DELETE FROM "{measurement}" WHERE {" AND ".join(terms)}',
        }
        return self._transport.post("/query", query, {}, None)

    def _place(self) -> dict[str, str]:
        destination = self._destination
        if destination.api == "v2":
            return {"bucket": destination.bucket} | ({"org": destination.org} if destination.org else {})
        return {"db": destination.database} | ({"rp": destination.policy} if destination.policy else {})


class Transport:
    """HTTP to one server. It keeps one connection open, and never retries by itself.

    The client's `write_api` cannot reach InfluxDB before 1.8, nor be kept from following a redirect, so
    requests go by its general `call_api`.
    """

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._client: Any = InfluxDBClient(
            destination.url,
            timeout=round(destination.timeout * 1000),
            ssl_ca_cert=destination.ca_file and str(destination.ca_file),
            connection_pool_maxsize=1,
        )

    def close(self) -> None:
        self._client.close()

    def post(self, path: str, query: Mapping[str, str], headers: Mapping[str, str], body: object) -> Response:
        try:
            answer = self._client.api_client.call_api(
                path,
                "POST",
                query_params=dict(query),
                header_params={**headers, **self._login()},
                body=body,
                _return_http_data_only=True,
                _preload_content=False,
                # The config names every address that gets the data and the secret.
                urlopen_kw={"redirect": False},
            )
            return Response(answer.status, _text(answer.data))
        except ApiException as error:
            if not error.status:
                return Response(NO_ANSWER, f"{error.reason}; for a private CA, set ca_file")
            return Response(error.status, _text(error.body), error.retry_after or "")
        except (HTTPError, OSError) as error:
            return Response(NO_ANSWER, re.sub(r"<[^>]* at 0x\w+>[:,] ", "", str(error)))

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


def _text(body: bytes | None) -> str:
    return (body or b"").decode(errors="replace")
