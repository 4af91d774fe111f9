"""What an engineer can say about the clock: that it is right, or that time was recorded under a wrong one."""

from collections import Counter
from dataclasses import dataclass

from monitor.changes import wrong_time
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry
from monitor.plant.ledger.faults import ClockConfirmed, TimeTakenBack
from monitor.plant.system.health import HEALTH_KEY, Health
from monitor.plant.times import FOREVER, MINUTE, Period, iso
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.pipeline.scan_log import recorded_until
from monitor.record.record import Record

_STILL_OPEN_FOR = 2 * MINUTE
"""The daemon may yet be closing so recent a minute."""


@dataclass(frozen=True)
class TakenBack:
    entry: Entry[TimeTakenBack] | None
    """None in a dry run."""
    minutes: float
    """Recorded in the period, over all lines."""
    findings: Counter[str]
    """By kind: the shift records, readings, exceedances and downtime in it."""


def confirm_clock(record: Record, by: str, reason: str = "") -> Entry[ClockConfirmed]:
    by, reason = inputs.author(by), inputs.words("reason", reason)
    now, zone = record.now(), record.zone
    if (end := recorded_until(record.store) or 0) > now + MINUTE:
        raise InputError(
            f"the clock says {iso(now, zone)}, and the record reaches to {iso(end, zone)}."
            " If the clock is right, take back what was recorded wrongly: `woolwatch clock take-back`"
        )
    return record.store.ledger.append(ClockConfirmed(at=now), by, reason)


def take_time_back(
    record: Record, period: Period, ahead_by: float | None, by: str, reason: str, *, dry_run: bool
) -> TakenBack:
    """A period without an end also says that the clock is right now."""
    by, reason = _signed(by, reason)
    lines = record.store.minutes.lines()
    recorded = [span for line in lines for span, *_ in record.store.minutes.spans(line, period)]
    if not recorded and (record.store.scans.next_time(period.start) or FOREVER) >= period.end:
        raise InputError("nothing is recorded in that period")
    refuse_if_pruned(record.store, period)
    health, now = record.state.get(HEALTH_KEY, Health), record.now()
    recording = health and health.alive(now) and not health.clock_fault
    if recording and period.start < now and period.end > now - _STILL_OPEN_FOR:
        raise InputError("the daemon is recording that time now; set the clock right first, or give --to")
    if ahead_by is not None:
        last = min(
            period.end,
            max([record.store.scans.last_live_time() or 0, *(span.end - MINUTE for span in recorded)]),
        )
        first = record.store.scans.next_time(period.start) or period.start
        if last - ahead_by > now or first - ahead_by < 0:
            raise InputError("--ahead-by: that would file scans in the future, or before 1970")
        refuse_if_pruned(record.store, Period(first - ahead_by, last - ahead_by))
    findings = Counter(
        entry.fact.KIND
        for kind in wrong_time.FOUND_IN_MINUTES
        for entry in record.entries(kind, None, period)
    )
    entry = (
        None if dry_run else wrong_time.take_back(record.store, record.plant, period, ahead_by, by, reason)
    )
    if entry and period.end >= FOREVER and (recorded_until(record.store) or 0) <= record.now():
        confirm_clock(record, by, reason)
    return TakenBack(entry, sum(span.seconds for span in recorded) / MINUTE, findings)


def put_time_back(record: Record, number: int, by: str, reason: str) -> None:
    by, reason = _signed(by, reason)
    entry = record.numbered(number, TimeTakenBack)
    if entry is None or entry.withdrawn:
        raise InputError(f"entry {number} takes no time back; `woolwatch clock list` shows those that do")
    if entry.fact.ahead_by is not None:
        raise InputError(f"the scans of entry {number} were filed at another time; take that back instead")
    if entry.fact.period.end > record.now() + MINUTE:
        raise InputError(f"the time of entry {number} lies in the future")
    refuse_if_pruned(record.store, entry.fact.period)
    wrong_time.put_back(record.store, record.plant, entry, by, reason)


def _signed(by: str, reason: str) -> tuple[str, str]:
    if not reason.strip():
        raise InputError("reason: say why; it is printed in exports and reports")
    return inputs.author(by), inputs.words("reason", reason)
