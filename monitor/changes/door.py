"""The one door through which the past changes.

Every entry, correction, withdrawal, stack test, import, amendment and take-back is made inside a `passage`.
The door does three things, whatever the change is:

- It keeps changes from overwriting each other. Those that build minutes take turns. Typed entries have a queue of
  their own, so that an operator never waits for an import.
- It takes the findings before and after, and keeps in the ledger any difference that lessened one. So no kind of
  change needs to know what it can do to a report.
- For a dry run it hands over a copy of the record, and measures that instead.

The findings from before are stored until the change is whole. Whoever next holds the queue finishes one that was
cut off, and notes the same consequence.
"""

import fcntl
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import filterfalse

from monitor.changes.amending import finish_amendments
from monitor.compliance.conditions import ConditionStatus, dated_conditions, monitored_conditions
from monitor.compliance.consequences import Consequence
from monitor.compliance.scope import Scope
from monitor.plant.errors import InputError, StoreError
from monitor.plant.ledger.amendments import AMENDMENTS
from monitor.plant.names import LineName
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import DAY, FOREVER, MINUTE, Period, floor_to
from monitor.record.effects import Effect, Measured, effect_since, measure_around
from monitor.record.pipeline.pending import Redo, finish_pending, outstanding, pending_amendments
from monitor.record.pipeline.tested_hours import tests_during
from monitor.record.reach import whole_reach
from monitor.record.record import Record
from monitor.record.tail import Written
from monitor.rules.findings import Difference, Finding, FindingKind, differences
from monitor.rules.shift_record import Reading, ShiftRecord, SignOff
from monitor.store.database import not_suspended
from monitor.store.trial import trial

log = logging.getLogger(__name__)

BULKY = (ShiftRecord.KIND, Reading.KIND, SignOff.KIND)
"""The kinds that make up most of a ledger, and that a change meets only within its own time."""

_KEPT = 2 * 366 * DAY
_STILL_OPEN = 2 * MINUTE
"""What a running daemon adds so near the present is no consequence of a change."""


class Queue(StrEnum):
    """Each is named after the file that locks it."""

    ENTRIES = "entry.lock"
    HISTORY = "amendment.lock"


@dataclass(frozen=True, kw_only=True)
class Intent:
    """What the door must know of a change beforehand."""

    kinds: Sequence[str]
    """Of the entries that it makes."""
    reach: Mapping[str, Period]
    """By line, or by "" for the plant: the time that it is about, until it stops bearing on the figures."""
    queue: Queue = Queue.HISTORY
    alters: bool = False
    """It replaces, withdraws or amends something that stood."""
    bears_on_figures: bool = True
    moves_scans: bool = False


@dataclass(kw_only=True)
class Passage:
    """The record to make the change on and, once that is done, what it did."""

    record: Record
    effects: Sequence[Effect] = field(default_factory=list)
    differences: Sequence[Difference] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class _Begun:
    """A change that is under way."""

    head: int
    kinds: tuple[str, ...]
    alters: bool
    routine: bool
    lines: tuple[LineName, ...]
    near: Period
    until: float
    findings: tuple[Finding, ...]


@contextmanager
def passage(record: Record, intent: Intent, *, dry_run: bool = False) -> Iterator[Passage]:
    """Let one change through. It must be made on the passage's own `record`."""
    with ExitStack() as held:
        if dry_run:
            own_scans = _padded(Period.around(intent.reach.values())) if intent.moves_scans else None
            copy = held.enter_context(
                trial(record.store, _padded(near(record, intent.reach)), BULKY, own_scans)
            )
            record = Record(copy, record.plant)
        else:
            held.enter_context(_holding(record, intent.queue, wait=True))
            if intent.queue is Queue.ENTRIES:
                held.enter_context(not_suspended())
        _finish(record, intent.queue)
        _keep_conditions(record)
        begun, totals = _begin(record, intent), _totals(record, intent)
        if begun.findings or begun.alters:
            record.state.put(_key(intent.queue), begun)
        through = Passage(record=record)
        try:
            yield through
        except InputError:
            _finish(record, intent.queue)
            raise
        if entries := _entries(record, begun):
            through.effects = _effects(record, entries, totals)
            through.differences = _close(record, intent.queue, begun, through.effects)
        else:
            record.state.delete(_key(intent.queue))


def finish_changes(record: Record, *, wait: bool = False) -> list[Effect]:
    """Finish those that were cut off, and give the effects of the amendments among them.

    Unless it is to `wait`, it leaves alone one that is still being worked on.
    """
    effects = []
    for queue in Queue:
        amending = queue is Queue.HISTORY and bool(pending_amendments(record.store))
        if amending or record.state.keys(_key(queue)):
            with _holding(record, queue, wait=wait and amending) as alone:
                effects += _finish(record, queue) if alone else []
    return effects


def finish_all(record: Record, progress: Progress = no_progress) -> None:
    """Before a document is written: finish whatever revision is still owed, of any kind."""
    finish_changes(record, wait=True)
    finish_pending(record.store, record.plant, outstanding(record.store), progress)


def near(record: Record, reach: Mapping[str, Period]) -> Period:
    """All the time whose own findings a change with this reach can alter.

    That takes in the holes beside it, which become downtime or cease to be, and all that follows a stack test.
    """
    minutes, found = record.store.minutes, []
    for line, period in reach.items():
        own = _until_now(record, line, period)
        found.append(whole_reach(record.store, line, own))
        if earlier := minutes.extent(line, before=own.start):
            found.append(Period(min(earlier.end, own.start) - DAY, own.end))
        found.append(Period(own.start, minutes.first_after(line, own.end) or own.end))
        if tests_during(record.store, line, own):
            found.append(Period(own.start, FOREVER))
    return Period.around(found)


def related_lines(record: Record, reach: Mapping[str, Period]) -> tuple[str, ...]:
    """The lines of a reach, and those that share a device or a stack with them."""
    if "" in reach:
        return tuple(record.lines())
    signals = (id for id in record.plant.signals if id.line in reach)
    return tuple(dict.fromkeys([*reach, *(twin.line for id in signals for twin in record.plant.twins(id))]))


def findings_around(record: Record, lines: Sequence[str], near: Period, until: float) -> list[Finding]:
    """Those of the time near a change, and those of any later date, each on every line that has it."""
    found: list[ConditionStatus] = []
    with record.snapshot():
        if onward := Period(near.start, FOREVER).within(Period(-FOREVER, until)):
            found += monitored_conditions(Scope(record, Period(near.start, min(near.end, until)), lines))
            found += dated_conditions(Scope(record, onward, lines))
    return [finding for condition in found for finding in condition.findings]


def note_consequence(
    record: Record,
    entries: Sequence[int],
    during: Period,
    found: Sequence[Difference],
    *,
    lowered: bool = False,
) -> None:
    """Keep in the ledger what these entries did to the findings."""
    whole = Period.around([during, *(f.period for one in found for f in (*one.without, *one.with_it))])
    record.store.ledger.append(
        Consequence(
            at=whole.start, end=whole.end, entries=tuple(entries), differences=tuple(found), lowered=lowered
        )
    )


def note_replacement(old: Record, new: Record, entry: int) -> None:
    """Note in a record that takes another's place, by that entry, which findings it lacks.

    Among them are those that changes since the backup had taken away, since the note of that is lost too.
    """
    now, lines = new.now(), list(dict.fromkeys([*old.lines(), *new.lines()]))
    starts = [extent.start for line in lines if (extent := old.extent(line))]
    whole = Period(min([now - _KEPT, *starts]), now)
    before = findings_around(old, lines, whole, now)
    kept = new.facts(Consequence, "")
    lost = (one for one in old.facts(Consequence, "") if one not in kept)
    before += [finding for consequence in lost for one in consequence.differences for finding in one.without]
    found = differences(before, findings_around(new, lines, whole, now))
    if any(one.lessens for one in found):
        note_consequence(new, [entry], Period.at(now), found)


def _begin(record: Record, intent: Intent) -> _Begun:
    now, lines, around = record.now(), related_lines(record, intent.reach), near(record, intent.reach)
    until = floor_to(now) - _STILL_OPEN if record.health(now) else now
    return _Begun(
        head=record.head,
        kinds=tuple(intent.kinds),
        alters=intent.alters,
        routine=intent.queue is Queue.ENTRIES and not intent.alters,
        lines=lines,
        near=around,
        until=until,
        findings=tuple(findings_around(record, lines, around, until)),
    )


def _finish(record: Record, queue: Queue) -> list[Effect]:
    """Finish the change that was cut off in a queue, which the caller holds."""
    effects = finish_amendments(record) if queue is Queue.HISTORY else []
    if begun := record.state.get(_key(queue), _Begun):
        owed = [
            work for work in outstanding(record.store) if queue is Queue.HISTORY or work.owes is Redo.FIGURES
        ]
        finish_pending(record.store, record.plant, owed)
        _close(record, queue, begun, None)
    return effects


def _close(record: Record, queue: Queue, begun: _Begun, effects: Sequence[Effect] | None) -> list[Difference]:
    """Compare the findings, and note the consequence. Without `effects`, a total may have fallen."""
    entries = [row.seq for row in _entries(record, begun)]
    found = differences(begun.findings, findings_around(record, begun.lines, begun.near, begun.until))
    if begun.routine:
        found = list(filterfalse(_only_shades_a_total, found))
    lessened = any(one.lessens for one in found)
    with record.store.transaction():
        if entries and (lessened or begun.alters):
            during = Period(begun.near.start, max(begun.near.start, min(begun.near.end, begun.until)))
            lowered = effects is None or any(effect.lowers for effect in effects)
            note_consequence(record, entries, during, found, lowered=lowered)
        record.state.delete(_key(queue))
    return found


def _only_shades_a_total(one: Difference) -> bool:
    """The day's lab result moves a total that stays over its cap. That is the record being made."""
    return one.example.kind is FindingKind.CAP and one.lessens and not one.removes


def _entries(record: Record, begun: _Begun) -> list[Written]:
    return record.tail.entries_after(begun.head, begun.kinds)


def _totals(record: Record, intent: Intent) -> dict[str, Measured]:
    """An amendment measures its own, since the ledger keeps them."""
    if not intent.bears_on_figures or any(kind.KIND in intent.kinds for kind in AMENDMENTS):
        return {}
    return {
        line: measure_around(record.store, line, _until_now(record, line, period).widened(), record.zone)
        for line, period in intent.reach.items()
    }


def _effects(record: Record, entries: Sequence[Written], before: Mapping[str, Measured]) -> list[Effect]:
    found = [effect.fact for row in entries if (effect := record.latest(Effect, str(row.seq)))]
    for line, measured in before.items():
        entry = next((row for row in entries if row.line == line), entries[0])
        found.append(effect_since(record.store, line, entry.seq, measured, (), record.zone))
    return found


def _until_now(record: Record, line: str, period: Period) -> Period:
    extent = record.extent(line)
    end = max(record.now(), extent.end if extent else 0.0, period.start)
    return Period(period.start, min(period.end, end))


def _padded(period: Period) -> Period:
    return Period(period.start - DAY, period.end + DAY)


def _keep_conditions(record: Record) -> None:
    """A cap, duty or standard that the record has been held to must outlast an edit of the config."""
    plant = record.plant
    if plant.caps or any(line.duties or line.standards for line in plant.lines.values()):
        if plant not in record.configs():
            record.store.configs.record(plant, record.now())


def _key(queue: Queue) -> str:
    return f"changes/{queue.name.lower()}"


@contextmanager
def _holding(record: Record, queue: Queue, *, wait: bool) -> Iterator[bool]:
    """The kernel drops the lock however a process ends, so work that nobody holds it for was cut off."""
    try:
        file = os.open(record.data_dir / queue, os.O_RDONLY | os.O_CREAT, 0o644)
    except OSError as error:
        raise StoreError(f"{record.data_dir}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if not wait:
                yield False
                return
            if queue is Queue.HISTORY:
                log.warning("Waiting for an import or an amendment that is under way.")
            fcntl.flock(file, fcntl.LOCK_EX)
        yield True
    finally:
        os.close(file)
