"""The half years of 40 CFR 60.684(d), the fact that a report was filed, and its fingerprint."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import TypeAlias

from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Fact
from monitor.plant.times import Period, local, midnight

REPORT_DAYS = 30
"""40 CFR 60.7(c) and 63.10(e)(3)(v): the time allowed after each half year."""


@dataclass(frozen=True, order=True)
class Half:
    """A half of a calendar year."""

    year: int
    number: int

    @staticmethod
    def parse(text: str) -> "Half":
        match = re.fullmatch(r"(19[7-9]\d|2\d{3})[- ]?H([12])", text.strip(), re.IGNORECASE | re.ASCII)
        if match is None:
            raise InputError(f"{text!r} is not a half year; write it as 2026H1 or 2026H2")
        return Half(int(match[1]), int(match[2]))

    @staticmethod
    def holding(instant: float, zone: tzinfo) -> "Half":
        day = local(instant, zone)
        return Half(day.year, 1 if day.month <= 6 else 2)

    def __str__(self) -> str:
        return f"{self.year}H{self.number}"

    @property
    def next(self) -> "Half":
        return Half(self.year, 2) if self.number == 1 else Half(self.year + 1, 1)

    @property
    def previous(self) -> "Half":
        return Half(self.year, 1) if self.number == 2 else Half(self.year - 1, 2)

    @property
    def first_day(self) -> date:
        return date(self.year, 1 if self.number == 1 else 7, 1)

    @property
    def due(self) -> date:
        """The last day on which its report may be postmarked: 60.7(c)."""
        return self.next.first_day + timedelta(days=REPORT_DAYS - 1)

    def period(self, zone: tzinfo) -> Period:
        return Period(midnight(self.first_day, zone), midnight(self.next.first_day, zone))


def halves(period: Period, zone: tzinfo) -> Iterator[Half]:
    """Each half year that the period touches."""
    half = Half.holding(period.start, zone)
    while half.period(zone).start < period.end:
        yield half
        half = half.next


@dataclass(frozen=True, kw_only=True)
class Reported(Fact):
    """A half year's report was written. `at` is when; one written before the half ended is a draft."""

    KIND = "report"
    half: str
    """Such as "2026H1"."""
    head: int
    """The number of the last ledger entry that it took in."""
    file: str = ""
    digest: str = ""
    version: str = ""
    """Of woolwatch. Releases up to 0.2.0 noted none, and their digests cover less."""


@dataclass(frozen=True, kw_only=True)
class ReportedOther(Fact):
    """As `Reported`, of a report that is not the semiannual one."""

    KIND = "other-report"
    report: str
    covers: str
    head: int
    file: str
    digest: str
    version: str = ""
    period: Period | None = None


Said: TypeAlias = str | float | datetime | Period | Sequence["Said"] | None


def fingerprint(said: Sequence[Said]) -> str:
    """The SHA-256 of what a report says, as compact JSON. The ledger keeps it when the report is filed.

    A reprint with another fingerprint is an amendment. So the form is part of the stored format, and owes
    nothing to the names of our classes. docs/storage.md defines it.
    """
    return _sha256(json.dumps(_defined(said), separators=(",", ":")))


def has_fingerprint(said: Sequence[Said], stored: str) -> bool:
    """Whether a report on file said just this, whichever release filed it."""
    return stored in (fingerprint(said), _sha256(_as_first_spelled(list(said))))


def _defined(said: Said) -> object:
    """Every number becomes text, so that no language's way of printing floats is part of the form."""
    match said:
        case str() | None:
            return said
        case int() | float():
            return f"{said:.11e}"
        case datetime():
            return f"{said.timestamp():.3f}"
        case Period():
            return [f"{said.start:.3f}", f"{said.end:.3f}"]
    return [_defined(part) for part in said]


def _as_first_spelled(said: Said) -> str:
    """Releases up to 0.2.0 took the digest of Python's `repr`, which this spells out as it was then."""
    match said:
        case str():
            return str.__repr__(said)
        case Period():
            return f"Period(start={said.start!r}, end={said.end!r})"
        case tuple():
            return f"({', '.join(map(_as_first_spelled, said))})"
        case list():
            return f"[{', '.join(map(_as_first_spelled, said))}]"
    return repr(said)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
