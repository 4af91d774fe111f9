"""An alarm and its life cycle, after ISA-18.2. Each change is a revision in the ledger."""

from dataclasses import dataclass
from enum import StrEnum

from monitor.plant.ledger.facts import Lasting
from monitor.plant.names import SignalId, Subject
from monitor.plant.settings import Priority
from monitor.plant.wording.phrases import listed


class AlarmKind(StrEnum):
    """What an alarm is about."""

    DRIFT = "drift"
    NOISE = "noise"
    FROZEN = "frozen"
    OFF_TEST = "off-test"
    LOW = "low"
    HIGH = "high"
    EXCEEDANCE = "exceedance"
    NEAR_LIMIT = "near-limit"
    OVER_LIMIT = "over-limit"
    CAP = "cap"
    ALLOWANCE = "allowance"
    DEVICE_LOST = "device-lost"
    DEVICE_NOTICE = "device-notice"
    BAD_SIGNAL = "bad-signal"
    OVERDUE = "overdue"
    DISK = "disk"
    STORE = "store"
    BACKLOG = "backlog"
    NOTIFICATION = "notification"
    CLOCK = "clock"
    CONFIG = "config"
    HOUSEKEEPING = "housekeeping"


class AlarmState(StrEnum):
    """Where an alarm is in its life. It follows from the alarm's fields, and is not stored."""

    ACTIVE = "active"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    RETURNED = "returned"
    """Back to normal, and not yet acknowledged."""
    CLEARED = "cleared"


_STATES = {
    # (the condition holds, it needs no acknowledgement, it is shelved)
    (True, False, False): AlarmState.ACTIVE,
    (True, True, False): AlarmState.ACKNOWLEDGED,
    (True, False, True): AlarmState.SHELVED,
    (True, True, True): AlarmState.SHELVED,
    (False, False, False): AlarmState.RETURNED,
    (False, True, False): AlarmState.CLEARED,
    (False, False, True): AlarmState.CLEARED,
    (False, True, True): AlarmState.CLEARED,
}


@dataclass(frozen=True, kw_only=True)
class DriftWords:
    """The parts of a drift alarm's message, which change apart from one another while it stands."""

    finding: str
    forecast: str = ""
    back: bool = False
    """The signal has returned, but is not yet trusted."""
    others: tuple[str, ...] = ()
    """What people call the signals that the alarm also speaks for."""

    def __str__(self) -> str:
        parts = [self.finding]
        if self.back:
            parts.append("it is back in its band, and the alarm clears once it has stayed there")
        elif self.forecast:
            parts.append(self.forecast)
        if self.others:
            parts.append(f"in alarm with it: {listed(self.others)}")
        return f"{'; '.join(parts)}."


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Something that is wrong. Its kind and signal identify it."""

    kind: AlarmKind
    signal: str
    """A signal's id, or else the device, destination or duty that it is about."""
    line: str = ""
    priority: Priority
    message: str
    since: float | None = None
    """When it began, where that was before it could be told."""
    words: DriftWords | None = None


@dataclass(frozen=True, kw_only=True)
class Action:
    """A person's acknowledgement or shelving."""

    at: float
    by: str
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Alarm(Lasting):
    """One alarm, from its raising on. `at` is when it was raised, and `end` when it cleared."""

    KIND = "alarm"
    id: int
    """The ledger number of its first entry."""
    kind: AlarmKind
    signal: Subject
    priority: Priority
    message: str
    acknowledged: Action | None = None
    shelved: Action | None = None
    shelved_until: float | None = None
    replayed: bool = False
    """Found in history. Nobody is notified, and once cleared it asks for no acknowledgement."""
    since: float | None = None
    """When its condition began, where that was before it was raised."""
    worsened: float | None = None
    """When it last asked for attention anew, having grown clearly worse."""
    part_of: int | None = None
    """The alarm that speaks for it, on another signal of the same control device."""
    words: DriftWords | None = None
    """What the message of a drift, noise or frozen alarm is made of. Releases up to 0.2.0 did not keep it."""

    @property
    def key(self) -> str:
        return str(self.id)

    @property
    def began(self) -> float:
        return self.at if self.since is None else self.since

    def state(self, now: float) -> AlarmState:
        holds = self.end is None
        settled = self.acknowledged is not None or (self.replayed and not holds)
        judged = now if self.end is None else self.end
        return _STATES[holds, settled, self.shelved_until is not None and judged < self.shelved_until]

    @property
    def has_forecast(self) -> bool:
        """Whether it says when the signal will reach a limit."""
        return bool(self.words and self.words.forecast)

    @property
    def signal_id(self) -> SignalId:
        """Its subject, to look up among the signals. A device, a cap or a duty is not found there."""
        return SignalId(self.signal)
