"""Setting right what was recorded under a wrong clock, at the word of an engineer or of the daemon."""

from collections import Counter
from dataclasses import dataclass, replace

from monitor.changes.catalog import ENTRY_KINDS
from monitor.changes.door import Intent, passage
from monitor.changes.entering import Receipt, pending_for
from monitor.parsing import inputs
from monitor.plant.clock import SMALL_STEP
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.facts import SYSTEM, ClockStep, Entry, Fact, Gap, Lasting, Started, Stopped
from monitor.plant.ledger.faults import ClockConfirmed, ClockDoubt, TimeTakenBack
from monitor.plant.site import Plant
from monitor.plant.system.health import HEALTH_KEY, Health
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, floor_to, iso
from monitor.record.pipeline.live import recorded_until, reopen_from
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.pipeline.periods import forget_progress
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.record import Record
from monitor.rules.periods import Downtime, Exceedance
from monitor.rules.shift_record import Reading, ShiftRecord, SignOff
from monitor.store.database import LOCK_WAIT
from monitor.store.store import Store

_STILL_OPEN_FOR = 2 * MINUTE
"""The daemon may yet be closing so recent a minute."""
_REDATED = "entered under a wrong clock, and moved to its true time"


@dataclass(frozen=True)
class TakenBack:
    """What taking time back did, or would do."""

    entry: Entry[TimeTakenBack] | None
    """None in a dry run."""
    minutes: float
    """Recorded in the period, over all lines."""
    findings: Counter[str]
    """By kind: the shift records, readings, exceedances and downtime in it."""
    receipt: Receipt


def confirm_clock(record: Record, by: str, reason: str = "") -> Entry[ClockConfirmed]:
    """Note an engineer's word that the clock is right. The daemon then believes it."""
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
    """Take out of the record a period that was recorded under a wrong clock.

    A period without an end also says that the clock is right now.
    """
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
    last = min(
        period.end, max([record.store.scans.last_live_time() or 0, *(span.end - MINUTE for span in recorded)])
    )
    first = record.store.scans.next_time(period.start) or period.start
    touched = [Period(period.start, max(period.start, last) + MINUTE)]
    if ahead_by is not None:
        if last - ahead_by > now or first - ahead_by < 0:
            raise InputError("--ahead-by: that would file scans in the future, or before 1970")
        touched.append(Period(first - ahead_by, last - ahead_by))
        refuse_if_pruned(record.store, touched[-1])
    findings = Counter(
        entry.fact.KIND for kind in FOUND_IN_MINUTES for entry in record.entries(kind, None, period)
    )
    with passage(record, _moving(record, Period.around(touched)), dry_run=dry_run) as through:
        entry = _take_back(through.record.store, record.plant, period, ahead_by, by, reason)
    if not dry_run and period.end >= FOREVER and (recorded_until(record.store) or 0) <= record.now():
        confirm_clock(record, by, reason)
    minutes = sum(span.seconds for span in recorded) / MINUTE
    return TakenBack(None if dry_run else entry, minutes, findings, Receipt.of(through, [entry]))


def put_time_back(record: Record, number: int, by: str, reason: str, *, dry_run: bool = False) -> Receipt:
    """Undo `take_time_back`, by its entry's number."""
    by, reason = _signed(by, reason)
    entry = record.numbered(number, TimeTakenBack)
    if entry is None or entry.withdrawn:
        raise InputError(f"entry {number} takes no time back; `woolwatch clock list` shows those that do")
    if entry.fact.ahead_by is not None:
        raise InputError(f"the scans of entry {number} were filed at another time; take that back instead")
    if entry.fact.period.end > record.now() + MINUTE:
        raise InputError(f"the time of entry {number} lies in the future")
    refuse_if_pruned(record.store, entry.fact.period)
    with passage(record, _moving(record, entry.fact.period), dry_run=dry_run) as through:
        _put_back(through.record.store, record.plant, entry, by, reason)
    return Receipt.of(through, [entry])


def _moving(record: Record, period: Period) -> Intent:
    reach = dict.fromkeys(record.lines(), period)
    return Intent(kinds=[TimeTakenBack.KIND], reach=reach, alters=True, moves_scans=True)


def _signed(by: str, reason: str) -> tuple[str, str]:
    if not reason.strip():
        raise InputError.of("reason", "say why; it is printed in exports and reports")
    return inputs.author(by), inputs.words("reason", reason)


FOUND_IN_MINUTES: tuple[type[Fact], ...] = (ShiftRecord, Reading, Exceedance, Downtime)


def _take_back(
    store: Store, plant: Plant, period: Period, ahead_by: float | None, by: str, reason: str
) -> Entry[TimeTakenBack]:
    """Imports and people's entries have times of their own, and stay."""
    with store.transaction():
        lines, end = store.minutes.lines(), recorded_until(store) or period.start
        last = max([end, *(extent.end for line in lines if (extent := store.minutes.stored_extent(line)))])
        period = Period(period.start, max(period.start, min(period.end, floor_to(last) + MINUTE)))
        rows = {
            "scans": store.scans.set_aside(period),
            "minutes": store.minutes.set_aside(period.widened()),
        }
        kept = min(period.start, store.scans.last_live_time() or period.start)
        refiled = None if ahead_by is None else store.scans.copy_back(rows["scans"], period, -ahead_by)
        taken = TimeTakenBack(at=store.now(), period=period, ahead_by=ahead_by, refiled=refiled, rows=rows)
        entry = store.ledger.append(taken, by, reason)
        why = f"time recorded under a wrong clock was taken back, entry {entry.seq}"
        for line in lines:
            _withdraw_findings(store, line, period, by, why)
        if period.end > end:  # the daemon will record this time again
            _move_gaps(store, taken, kept, by, why)
            for signed in store.ledger.current(SignOff, None, Period(kept, 2 * FOREVER)):
                if signed.fact.end > store.now():  # of a shift that has yet to end
                    store.ledger.withdraw(signed, by, why)
            reopen_from(store, kept)
        else:
            gap = Gap(at=period.start, end=period.end, reason="it was recorded under a wrong clock")
            store.ledger.append(gap, by, why)
        pending = _to_rebuild(store, lines, period, Redo.ENDS, by, why)
        pending += _to_rebuild(store, lines, refiled, Redo.MINUTES, by, why) if refiled else []
    finish_pending(store, plant, pending)
    return entry


def _put_back(store: Store, plant: Plant, entry: Entry[TimeTakenBack], by: str, reason: str) -> None:
    """Undo a `_take_back` that did not file the scans elsewhere."""
    period = entry.fact.period
    with store.transaction():
        number = store.ledger.withdraw(entry, by, reason).seq
        why = f"time that had been taken back was put back, entry {number}"
        store.scans.copy_back(entry.fact.rows["scans"], period, 0)
        for gap in store.ledger.current(Gap, "", period):
            if not gap.fact.device and (gap.fact.at, gap.fact.end) == (period.start, period.end):
                store.ledger.withdraw(gap, by, why)
        pending = _to_rebuild(store, list(plant.lines), period, Redo.MINUTES, by, why)
    finish_pending(store, plant, pending)


def owed_take_back(store: Store) -> ClockDoubt | None:
    """The open doubt, if it has shown the end of the record to be wrong, and that is not yet taken back."""
    doubt, taken = store.ledger.newest(ClockDoubt), store.ledger.newest(TimeTakenBack)
    if doubt is None or doubt.fact.end is not None or (taken and taken.seq > doubt.seq):
        return None
    return None if doubt.fact.wrong_since is None else doubt.fact


def take_back_wrong_time(store: Store, plant: Plant) -> None:
    if (doubt := owed_take_back(store)) and doubt.wrong_since:
        _take_back(store, plant, Period(doubt.wrong_since, FOREVER), doubt.ahead_by, SYSTEM, doubt.reason)


def redate_entries(record: Record, doubt: Entry[ClockDoubt]) -> None:
    """Correct what people entered for "now" by the steps that the clock took before the doubt ended.

    Doing it twice changes nothing more. An entry that a person has corrected or withdrawn is left alone.
    """
    if doubt.fact.entered_after is None:
        return
    ledger, behind, touched = record.store.ledger, 0.0, list[Fact]()
    rows = ledger.after(doubt.fact.entered_after, [ClockStep.KIND, *ENTRY_KINDS])
    meanwhile = [row for row in rows if row.seq < doubt.seq]
    with record.store.transaction():
        for row in reversed(meanwhile):
            if row.kind == ClockStep.KIND:
                behind += row.entry(ClockStep).fact.seconds
            elif row.revision == 1 and 0 <= row.recorded - row.at < LOCK_WAIT:
                *_, last = revisions = ledger.revisions(ENTRY_KINDS[row.kind].fact, row.key)
                true, reason = _moved(revisions[0].fact, behind), f"{row.reason}; {_REDATED}".lstrip("; ")
                untouched = last.revision == 1 or last.reason == reason
                if untouched and not isinstance(true, Amendment) and abs(true.at - last.fact.at) > SMALL_STEP:
                    ledger.append(true, row.author, reason, key=row.key)
                    touched += [last.fact, true]
        pending = pending_for(record, touched, SYSTEM, _REDATED) if touched else []
    finish_pending(record.store, record.plant, pending)


def _moved(fact: Fact, seconds: float) -> Fact:
    at = round(fact.at + seconds, 3)
    if isinstance(fact, Lasting) and fact.end == fact.at:
        return replace(fact, at=at, end=at)
    return replace(fact, at=at)


def _withdraw_findings(store: Store, line: str, period: Period, by: str, reason: str) -> None:
    """With those of the empty time between the period and what is left of the record."""
    left = store.minutes.extent(line) or Period(FOREVER, -FOREVER)
    start = -FOREVER if left.start >= period.end else min(period.start, left.end)
    end = 2 * FOREVER if left.end <= period.start else max(period.end, left.start)
    for kind in FOUND_IN_MINUTES:
        for entry in store.ledger.current(kind, line, Period(start, end)):
            store.ledger.withdraw(entry, by, reason)
    forget_progress(store, line)


def _move_gaps(store: Store, taken: TimeTakenBack, kept: float, by: str, reason: str) -> None:
    """End the gaps at `kept` or, if the scans were filed again, move them along, with starts and stops."""
    ledger, refiled, ahead_by = store.ledger, taken.refiled, taken.ahead_by or 0
    entries = ledger.current(Gap, "", Period(kept, 2 * FOREVER))
    for entry in entries:
        ledger.withdraw(entry, by, reason)
    for gap in (entry.fact for entry in entries):
        if refiled is None:
            gap = replace(gap, end=kept)
        elif gap.until >= taken.period.start:
            at = round(gap.at - ahead_by, 3)
            gap = replace(gap, at=at if at >= refiled.start else gap.at, end=gap.end and gap.end - ahead_by)
        if gap.at < gap.until:
            ledger.append(gap, by, reason)
    if refiled:
        wrong = Period(taken.period.start, FOREVER)
        runs = [*ledger.current(Started, "", wrong), *ledger.current(Stopped, "", wrong)]
        for one in sorted(runs, key=lambda one: one.seq):
            ledger.append(_moved(one.fact, -ahead_by), by, reason, key=one.key)
        if ahead_by < 0 and not ledger.current(Gap, "", Period(kept, refiled.start)):
            ledger.append(Gap(at=kept, end=refiled.start, reason="the clock was behind"), by, reason)


def _to_rebuild(
    store: Store, lines: list[str], period: Period, within: Redo, by: str, reason: str
) -> list[PendingWork]:
    """And whatever was withdrawn for reaching into the period from either side."""
    return [
        note_pending(store, PendingWork(line=line, period=part, by=by, reason=reason, owes=redo))
        for line in lines
        for part, redo in ((period, within), (Period(period.start - DAY, period.end + DAY), Redo.FIGURES))
    ]
