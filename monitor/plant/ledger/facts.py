"""What the ledger holds. A fact is any frozen dataclass below `Fact`; its fields are the stored format."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from monitor.plant.names import LineName, SignalId
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, Period

SYSTEM = "woolwatch"
"""The author of what no person entered."""


@dataclass(frozen=True, kw_only=True)
class Fact:
    """Something that happened at a time, on a line or in the whole plant."""

    KIND: ClassVar[str]

    at: float
    """When it happened or began, which may be long before it was recorded."""
    line: LineName = ""

    @property
    def until(self) -> float:
        return self.at

    @property
    def key(self) -> str | None:
        """Facts of a kind that share a key are revisions of one another. None: each stands alone."""
        return None


@dataclass(frozen=True, kw_only=True)
class Lasting(Fact):
    """A fact that lasts. While it does, it has no `end`."""

    end: float | None = None
    """None while it goes on."""

    @property
    def until(self) -> float:
        return FOREVER if self.end is None else self.end


@dataclass(frozen=True, kw_only=True)
class MeetsDuty(Fact):
    """An entry that can meet a recurring duty: one whose `kind` is its `KIND`."""

    OF_A_DEVICE: ClassVar[bool] = False
    """It names a device, or something of one, and so counts on each line that the device serves."""
    DAILY: ClassVar[bool] = False
    """It is made about daily, so that old ones need not be read."""

    def attempts(self) -> Mapping[str, bool]:
        """What it is of, as a duty's `about` says that but without the line, and whether it met the duty."""
        return {"": True}


F_co = TypeVar("F_co", bound=Fact, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Entry(Generic[F_co]):
    """A fact as it stands in the ledger."""

    seq: int
    recorded: float
    author: str
    reason: str
    key: str
    revision: int
    withdrawn: bool
    """This revision takes the fact back."""
    fact: F_co


@dataclass(frozen=True, kw_only=True)
class ConfigVersion(Fact):
    """A config, kept whole from the time when it was first used."""

    KIND = "config"
    plant: Plant


@dataclass(frozen=True, kw_only=True)
class Started(Fact):
    """The daemon started, or reloaded. This config is in force from here on."""

    KIND = "start"
    config: int
    version: str
    reload: bool = False


@dataclass(frozen=True, kw_only=True)
class Stopped(Fact):
    """The daemon stopped cleanly."""

    KIND = "stop"


@dataclass(frozen=True, kw_only=True)
class Gap(Lasting):
    """A time without values from one device or, with no device, from any."""

    KIND = "gap"
    device: str = ""
    reason: str
    answered: bool = False
    """The device gave values that were not to be believed, as a stopped PLC does."""

    @property
    def key(self) -> str:
        return f"{self.device}/{self.at:.3f}"


@dataclass(frozen=True, kw_only=True)
class ClockStep(Fact):
    """The system clock was stepped."""

    KIND = "clock-step"
    seconds: float
    """Forward is positive. `at` is the time after the step."""


@dataclass(frozen=True, kw_only=True)
class Imported(Lasting):
    """A file of history. Its scans carry this entry's first ledger number as their origin."""

    KIND = "import"
    file: str
    digest: str
    rows: int = 0
    complete: bool = False
    signals: tuple[SignalId, ...] = ()
    hold: float | None = None
    """The seconds for which a person said that the file's values stand."""
    backfilled: bool = False
    """It is no file, but a device's own history, which the daemon asked for."""

    @property
    def period(self) -> Period:
        return Period(self.at, self.until)

    def overlaps(self, other: "Imported") -> bool:
        """Whether both give one signal for some time."""
        return bool(self.period.within(other.period) and set(self.signals) & set(other.signals))


@dataclass(frozen=True, kw_only=True)
class Seal(Fact):
    """A signature over the ledger so far, and over the blocks stored since the seal before."""

    KIND = "seal"
    ledger_entry: int
    ledger_hash: str
    blocks_through: int
    blocks_digest: str
    public_key: str
    digest: str = ""
    signature: str = ""


@dataclass(frozen=True, kw_only=True)
class Pruned(Fact):
    """What a pruning removed, so that the rest still verifies."""

    KIND = "pruned"
    before: Mapping[str, float]
    """For "scans" and "minutes": the blocks that ended by then are gone."""
    blocks: int
    blocks_through: int
    entries: int
    entries_digest: str
