"""What the answers of InfluxDB 1, 2 and 3 mean for the points that were sent."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from monitor.plant.times import Period

NO_ANSWER = 0
"""In place of a status. The body then says why."""

# Any other 400 is about the request, such as a missing org or plain HTTP to a TLS port, and can be mended.
_ABOUT_POINTS = re.compile(
    r"partial write|unable to parse|pars(e|ing) (failed|error)|line protocol|conflict|column"
    r"|beyond retention",
    re.IGNORECASE,
)
# InfluxDB 3.0 to 3.6 say so with a 500.
_CANNOT = re.compile(r"not implemented|not supported|unsupported", re.IGNORECASE)
_HINTS: Mapping[int, str] = {
    HTTPStatus.UNAUTHORIZED: "check the token, or the username and password",
    HTTPStatus.FORBIDDEN: "give this token or user the right to write to the bucket",
    HTTPStatus.NOT_FOUND: 'create the bucket or database; InfluxDB before 1.8 needs api = "v1"',
}


class Unavailable(Exception):
    """The server cannot be written to now. Nothing is wrong with the points. Send them again later."""

    def __init__(self, reason: str, retry_after: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Rejected(Unavailable):
    """This request failed, though the server takes others."""


@dataclass(frozen=True)
class Refusal:
    """Points that the server will not take as things stand. They lie somewhere in the period."""

    points: int
    period: Period
    reason: str

    def joined(self, later: "Refusal") -> "Refusal":
        return Refusal(self.points + later.points, Period.around([self.period, later.period]), later.reason)


@dataclass(frozen=True)
class Response:
    status: int
    body: str = ""
    retry_after: str = ""

    @property
    def message(self) -> str:
        """Versions 1 and 3 say `error`, version 2 `message`, and a proxy whatever it likes."""
        try:
            said = json.loads(self.body)
            text = str(said.get("message") or said["error"])
        except (ValueError, AttributeError, KeyError):
            text = self.body
        return " ".join(text.split())

    @property
    def fault(self) -> str:
        if self.status == NO_ANSWER:
            return self.message
        return "; ".join(filter(None, (f"HTTP {self.status}", self.message[:300], _HINTS.get(self.status))))

    def unavailable(self) -> Unavailable:
        return Unavailable(self.fault, float(self.retry_after) if self.retry_after.isdecimal() else 0.0)

    @property
    def written(self) -> bool:
        return self.status == HTTPStatus.NO_CONTENT

    @property
    def too_large(self) -> bool:
        return self.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE

    @property
    def refuses_points(self) -> bool:
        """The same lines would get the same answer, however often they were sent."""
        if self.status == HTTPStatus.BAD_REQUEST:
            return _ABOUT_POINTS.search(self.message) is not None
        return self.too_large or self.status == HTTPStatus.UNPROCESSABLE_ENTITY

    @property
    def dropped(self) -> int:
        """How many points a partial write left out. 0 if the server may have kept none of the batch."""
        if "partial write" not in self.message.lower():
            return 0
        if counted := re.search(r"dropped=(\d+)", self.message):
            return int(counted[1]) + self.message.count("unable to parse")
        return self.body.count('"line_number"')

    @property
    def may_be_about_request(self) -> bool:
        """A fault, a hang or a proxy's filter: another request might pass."""
        suspects = (NO_ANSWER, HTTPStatus.BAD_REQUEST, HTTPStatus.FORBIDDEN)
        return self.status in suspects or self.status >= HTTPStatus.INTERNAL_SERVER_ERROR

    @property
    def deleted(self) -> bool:
        # InfluxQL's errors come with 200.
        by_query = self.status == HTTPStatus.OK and '"results"' in self.body and '"error"' not in self.body
        return by_query or self.status == HTTPStatus.NO_CONTENT

    @property
    def may_delete_later(self) -> bool:
        """False if the server cannot delete, or will not for this user."""
        if self.status == HTTPStatus.NOT_IMPLEMENTED or _CANNOT.search(self.message):
            return False
        busy = (NO_ANSWER, HTTPStatus.TOO_MANY_REQUESTS)
        return self.status in busy or self.status >= HTTPStatus.INTERNAL_SERVER_ERROR
