"""What a page is handed, and what it gives back. Pages run off the event loop, and know nothing of HTTP."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import urlencode

from monitor.changes.accounts import AccountRole
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.site import Plant
from monitor.plant.system.health import Health
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import ALL_TIME, Period, floor_to, local
from monitor.record.record import Record

T = TypeVar("T")

MOST_ROWS = 300
"""Of one table."""


@dataclass(frozen=True, kw_only=True)
class Visit:
    """One request, as a page sees it: who asks, what they gave, and the record."""

    record: Record
    now: float
    health: Health
    by: str
    """The account's name; empty without a login."""
    given: Mapping[str, str]
    """The path's parts, with the query's or the form's fields. A repeated field is joined by commas."""
    jobs: Sequence["Job"] = ()
    """Those that forms started, the newest first."""
    progress: Progress = no_progress
    folder: Path = Path()
    """In a job: where to leave files for download."""
    remembered: dict[str, tuple[object, Any]] = field(default_factory=dict)
    """Shared by all visits, for `recent`."""

    @property
    def plant(self) -> Plant:
        return self.record.plant

    def __getitem__(self, name: str) -> str:
        return self.given.get(name, "").strip()

    def each(self, name: str) -> list[str]:
        return list(dict.fromkeys(filter(None, map(str.strip, self[name].split(",")))))

    @property
    def lines(self) -> list[str]:
        """The line asked for, or all."""
        return self.record.lines(self.each("line"))

    def period(self, usual: float | None = None) -> Period:
        """What `from` and `to` ask for, or else so many seconds back from the present, or else all time."""
        zone = self.plant.site.zone
        if not (self["from"] or self["to"]):
            return ALL_TIME if usual is None else Period(self.now - usual, ALL_TIME.end)
        start = inputs.instant("from", self["from"], zone, self.now) if self["from"] else ALL_TIME.start
        end = (
            inputs.instant("to", self["to"], zone, self.now, end_of_day=True) if self["to"] else ALL_TIME.end
        )
        if end <= start:
            raise InputError.of("to", "the period must end after it starts")
        return Period(start, end)

    def recent(self, name: str, work_out: Callable[[], T]) -> T:
        """For a page that refreshes itself: as last worked out, until the minute ends or the ledger grows."""
        stamp = (floor_to(self.now), self.record.head)
        if name not in self.remembered or self.remembered[name][0] != stamp:
            self.remembered[name] = stamp, work_out()
        return cast(T, self.remembered[name][1])

    def time_text(self, instant: float) -> str:
        """A time as a person would type it: with its offset only in the hour that comes twice."""
        moment = local(instant, self.plant.site.zone)
        twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
        return (moment if twice else moment.replace(tzinfo=None)).isoformat(" ", "minutes")


@dataclass(frozen=True)
class Page:
    """A template with its values."""

    template: str
    values: Mapping[str, Any] = field(default_factory=dict)
    status: int = 200
    error: InputError | None = None
    """Each problem that starts with a field's name and a colon is shown beside that field."""


@dataclass(frozen=True)
class Redirect:
    location: str


@dataclass(frozen=True)
class Download:
    name: str
    content_type: str
    body: bytes


Reaction = Page | Redirect | Download


def _as_it_is(_: Visit, answer: Reaction) -> Reaction:
    return answer


@dataclass(frozen=True)
class Slow:
    """Work for a child process, where it takes neither the daemon's memory nor its turn.

    `work` is pickled, so it is a module's function or a `partial` of one. For a page that only reads, it must
    depend on its arguments and the record alone: its result is kept for the next who asks the same.
    """

    title: str
    work: Callable[[Visit], Any]
    show: Callable[[Visit, Any], Reaction] = _as_it_is


View = Callable[[Visit], Reaction | Slow]


@dataclass(frozen=True)
class PageRoute:
    """An address, and the function that answers it."""

    path: str
    page: View
    changes: AccountRole | None = None
    """For a form's target: the role that it needs."""
    form: View | None = None
    """The page of that form, which is shown again after bad input."""
    upload: int = 0
    """The bytes of the largest file that the form may carry."""


@dataclass(kw_only=True, eq=False)
class Job:
    """Slow work that has been asked for, and how far it has come."""

    id: str
    route: PageRoute
    slow: Slow
    by: str
    given: Mapping[str, str]
    started: float
    folder: Path
    stage: str = "Waiting for other work"
    share: float | None = None
    running: bool = True
    ended: float = 0.0
    result: Any = None
    error: InputError | None = None
    files: Sequence[str] = ()


def address(path: str, fields: Mapping[str, object]) -> str:
    """A path, with those of the fields that are not empty as its query."""
    query = urlencode({name: value for name, value in fields.items() if value})
    return f"{path}?{query}" if query else path
