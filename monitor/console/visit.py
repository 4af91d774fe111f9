"""What a page is handed, and what it gives back. Pages run on a worker thread, and know nothing of HTTP."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from monitor.console.accounts import AccountRole
from monitor.console.jobs import Jobs
from monitor.console.logins import Login
from monitor.plant.health import Health
from monitor.plant.site import Plant
from monitor.plant.times import ALL_TIME, Period, parse_period
from monitor.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Visit:
    plant: Plant
    store: Store
    now: float
    health: Health
    jobs: Jobs
    login: Login | None
    given: Mapping[str, str]
    """The path's parts, with the query's or the form's fields."""

    def __getitem__(self, name: str) -> str:
        return self.given.get(name, "").strip()

    @property
    def by(self) -> str:
        return self.login.account.name if self.login else ""

    def period(self, usual: float) -> Period:
        """What `from` and `to` ask for, or so many seconds back from the present."""
        if self["from"] or self["to"]:
            return parse_period(self["from"], self["to"], self.plant.site.zone)
        return Period(self.now - usual, ALL_TIME.end)


@dataclass(frozen=True)
class Page:
    template: str
    values: Mapping[str, Any] = field(default_factory=dict)
    status: int = 200


@dataclass(frozen=True)
class Redirect:
    location: str


@dataclass(frozen=True)
class Route:
    path: str
    page: Callable[[Visit], Page | Redirect]
    changes: AccountRole | None = None
    """For a form's target: the role that it needs."""
