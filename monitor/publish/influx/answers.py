"""What the answers of InfluxDB 1, 2 and 3 mean for the points that were sent."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from monitor.plant.times import Period

# Any other 400 is about the request, such as a missing org or plain HTTP to a TLS port, and can be mended.
_ABOUT_POINTS = re.compile(
    r"partial write|unable to parse|pars(e|ing) (failed|error)|line protocol|conflict|column"
    r"|beyond retention",
    re.IGNORECASE,
)
_HINTS: Mapping[int, str] = {
    HTTPStatus.UNAUTHORIZED: "check the token, or the username and password",
    HTTPStatus.FORBIDDEN: "give this token or user the right to write to the bucket",
    HTTPStatus.NOT_FOUND: 'create the bucket or database; InfluxDB before 1.8 needs api = "v1"',
}


class Unavailable(Exception):
    """Nothing is wrong with the points. Send them again later."""

    def __init__(self, reason: str, retry_after: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Refusal:
    """Points that the server will not take as things stand. They lie somewhere in the period."""

    points: int
    period: Period
    reason: str

    def joined(self, later: "Refusal") -> "Refusal":
        return Refusal(self.points + later.points, Period.around([self.period, later.period]), later.reason)


@dataclass(frozen=True)
class Answer:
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

    def unavailable(self) -> Unavailable:
        words = (f"HTTP {self.status}", self.message[:300], _HINTS.get(self.status))
        wait = float(self.retry_after) if self.retry_after.isdecimal() else 0.0
        return Unavailable("; ".join(filter(None, words)), wait)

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

    def deleted(self) -> bool:
        """False if the server cannot, or will not for this user."""
        busy = self.status >= HTTPStatus.INTERNAL_SERVER_ERROR or self.status == HTTPStatus.TOO_MANY_REQUESTS
        if busy and self.status != HTTPStatus.NOT_IMPLEMENTED:
            raise self.unavailable()
        # InfluxQL's errors come with 200.
        by_query = self.status == HTTPStatus.OK and '"results"' in self.body and '"error"' not in self.body
        return by_query or self.status == HTTPStatus.NO_CONTENT
