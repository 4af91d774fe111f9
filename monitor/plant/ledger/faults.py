"""What the ledger says about faults of the record itself: damage, and wrong clocks."""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.plant.ledger.facts import Fact, Lasting
from monitor.plant.times import Period


@dataclass(frozen=True, kw_only=True)
class Damage(Fact):
    """A stored row that is not as it was written. It is withdrawn once the row is whole again."""

    KIND = "damage"
    at: float = 0.0
    """When it was found."""
    table: str
    row: int | str
    text: str
    owner: str = ""
    """Of a block: its line or device."""
    period: Period | None = None
    """Of a block: its time."""
    holes: tuple[Period, ...] = ()
    """The time whose minutes it took with it, and which could not be rebuilt."""
    written_off: bool = False
    """A person has said that it cannot be repaired."""

    @property
    def key(self) -> str:
        return f"{self.table}/{self.row}"


@dataclass(frozen=True, kw_only=True)
class Restored(Fact):
    """A backup took the place of the record. Whatever had been recorded since it was made is not here."""

    KIND = "restore"
    backup: str
    reached: float
    """When the backup was last written to."""
    replaced: str | None = None
    """The folder to which the earlier record was moved."""
    problems: tuple[str, ...] = ()
    """What `verify` found in the backup."""


@dataclass(frozen=True, kw_only=True)
class ClockDoubt(Lasting):
    """A time in which the daemon did not believe the clock. Until it ends, `at` is provisional."""

    KIND = "clock-doubt"
    said: float
    """What the clock said."""
    reason: str
    at_start: bool = False
    """The daemon was not running before, so the clock may be right after a long shutdown."""
    wrong_since: float | None = None
    ahead_by: float | None = None
    """If the record proved wrong: from when it is to be taken back and, if known, how far ahead it was."""
    entered_after: int | None = None
    """What people entered after this ledger number may have a wrong time. Releases up to 0.2.0 have none."""
    set_aside: int = 0
    """The scans taken meanwhile that could not be given a true time after the record's end."""


@dataclass(frozen=True, kw_only=True)
class ClockConfirmed(Fact):
    """A person found the clock right when it said `at`."""

    KIND = "clock-confirmed"


@dataclass(frozen=True, kw_only=True)
class TimeTakenBack(Fact):
    """What the daemon had recorded for a period was recorded under a wrong clock, and does not count."""

    KIND = "time-taken-back"
    period: Period
    ahead_by: float | None = None
    refiled: Period | None = None
    """If it is known how far ahead the clock was: that, and the time at which the scans were filed again."""
    rows: Mapping[str, tuple[int, ...]]
    """For "scans" and "minutes": the blocks that were set aside."""
