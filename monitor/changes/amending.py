"""Putting an amendment into effect, and noting what that changed.

The entry is stored in a moment, together with the work that it needs and the figures from before it.
So whoever finds that work undone can finish it, and state the same effect.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from monitor.compliance.filed_tests import reworked_tests
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import (
    AMENDMENTS,
    Amendment,
    ConfigSpans,
    Invalid,
    Rescale,
    Restatement,
    Stoppage,
)
from monitor.plant.ledger.facts import SYSTEM, Entry, Fact, Imported
from monitor.plant.measurements.scans import LIVE
from monitor.plant.times import FOREVER, STILL_OPEN, Period, united
from monitor.record.configs import before_restatement, recorded_configs
from monitor.record.effects import Effect, effect_since, measure_around
from monitor.record.pipeline.baselines import relearn, relearned
from monitor.record.pipeline.pending import (
    PendingAmendment,
    close_amendment,
    finish_pending,
    note_amendment,
    outstanding,
    pending_amendments,
)
from monitor.record.pipeline.revision import rebuild, refuse_if_pruned, trim
from monitor.record.record import Record


@dataclass(frozen=True)
class AmendmentStep:
    """An amendment that is new, replaces an earlier one, or takes one back."""

    fact: Amendment
    replaces: Entry[Fact] | None = None
    withdrawn: bool = False

    @property
    def earlier(self) -> Amendment | None:
        return self.replaces.fact if self.replaces and isinstance(self.replaces.fact, Amendment) else None

    @property
    def touched(self) -> list[Period]:
        """Where only its ends move, the time between stays as it is."""
        new, old = self.fact, self.earlier
        if old is None or self.withdrawn:
            return [new.period]
        if old != new and replace(old, at=new.at, end=new.end) == new and not isinstance(new, Restatement):
            return united([*new.period.without([old.period]), *old.period.without([new.period])])
        return united([old.period, new.period])


def changes_for(
    record: Record, facts: Sequence[Amendment], replaces: Entry[Fact] | None
) -> list[AmendmentStep]:
    """An invalid time that comes again with an end, ends the open one."""
    if replaces is None:
        return [AmendmentStep(fact, _ended_by(record, fact)) for fact in facts]
    if not (own := [fact for fact in facts if fact.line == replaces.fact.line]):
        raise InputError.of("line", "an amendment stays on its line; withdraw it, and enter it for the other")
    twins = {entry.fact.line: entry for entry in _twins(record, replaces.fact)}
    others = [fact for fact in facts if fact is not own[0] and not isinstance(fact, Restatement)]
    changes = [
        AmendmentStep(own[0], replaces),
        *(AmendmentStep(fact, twins.pop(fact.line, None)) for fact in others),
    ]
    return changes + [AmendmentStep(entry.fact, entry, withdrawn=True) for entry in twins.values()]


def withdrawal_of(record: Record, entry: Entry[Amendment]) -> list[AmendmentStep]:
    """The steps that take an amendment back, with the entries that the same command made on other lines."""
    others = [] if entry.withdrawn else [*_twins(record, entry.fact), *_restated_with(record, entry)]
    return [AmendmentStep(one.fact, one, withdrawn=True) for one in (entry, *others)]


def amend(record: Record, changes: Sequence[AmendmentStep], by: str, reason: str) -> list[Entry[Fact]]:
    """Enter the steps, inside a passage of the door, and put them into effect.

    One that already stands is not entered twice, so a command that was cut off can be given again.
    """
    # What is still owed comes first, or its changes would count as this one's.
    finish_pending(record.store, record.plant, outstanding(record.store))
    changes = [_completed(record, change, by) for change in changes]
    same = [_same(record, change) for change in changes]
    work = [None if found else _work(record, change) for change, found in zip(changes, same, strict=True)]
    entries = []
    with record.store.transaction():
        for change, entry, pending in zip(changes, same, work, strict=True):
            key = change.replaces.key if change.replaces else None
            entry = entry or record.store.ledger.append(
                change.fact, by, reason, key=key, withdrawn=change.withdrawn
            )
            if pending:
                note_amendment(record.store, replace(pending, entry=entry.seq))
            entries.append(entry)
    finish_amendments(record)
    return entries


def _twins(record: Record, fact: Fact) -> Iterator[Entry[Amendment]]:
    """The entries that say the same of a shared device's instrument on its other lines."""
    if isinstance(fact, Invalid | Rescale):
        for signal in record.plant.twins(fact.signal):
            twin = replace(fact, line=signal.line, signal=signal)
            yield from [e for e in record.entries(type(twin), twin.line, twin.period) if e.fact == twin][:1]


def _restated_with(record: Record, entry: Entry[Amendment]) -> Iterator[Entry[Amendment]]:
    """One command's entries follow one another in the ledger. Their effects part them from the next one's."""
    for other in record.entries(Restatement, None, entry.fact.period):
        if other.key != entry.key and replace(other.fact, line=entry.fact.line) == entry.fact:
            first, last = sorted((int(entry.key), int(other.key)))
            if all(
                row.kind == Restatement.KIND for row in record.store.ledger.after(first, limit=last - first)
            ):
                yield other


def _ended_by(record: Record, fact: Amendment) -> Entry[Invalid] | None:
    if not isinstance(fact, Invalid) or fact.end is None:
        return None
    endless = record.entries(Invalid, fact.line, STILL_OPEN)
    return next((e for e in endless if (e.fact.signal, e.fact.at) == (fact.signal, fact.at)), None)


def _completed(record: Record, change: AmendmentStep, by: str) -> AmendmentStep:
    """With what the amendment must remember of the record as it stands now."""
    fact = change.fact
    if isinstance(fact, Invalid):
        change = replace(change, fact=_with_imports(record, fact, change.earlier))
    for period in change.touched:
        refuse_if_pruned(record.store, period, even_if_blank=True)
    if isinstance(fact, Restatement) and not change.withdrawn:
        configs = recorded_configs(record.store, fact.line, fact.period)
        for other in sorted(record.entries(Restatement, fact.line, fact.period), key=lambda e: -e.seq):
            configs = before_restatement(configs, other.fact)
        config = record.store.configs.record(record.plant, record.now(), by)
        change = replace(change, fact=replace(fact, config=config, earlier=configs))
    return change


def _with_imports(record: Record, fact: Invalid, earlier: Amendment | None) -> Invalid:
    """A correction leaves standing the files that have filled the time since it was first entered."""
    if isinstance(earlier, Invalid):
        return replace(fact, last_import=earlier.last_import, fillable_until=earlier.fillable_until)
    extent, imports = record.extent(fact.line), record.all_revisions(Imported)
    return replace(
        fact,
        last_import=max((int(entry.key) for entry in imports), default=LIVE),
        fillable_until=FOREVER if fact.end else extent.end if extent else fact.at,
    )


def _same(record: Record, change: AmendmentStep) -> Entry[Fact] | None:
    fact = change.fact
    if change.replaces is None:
        return next((e for e in record.entries(type(fact), fact.line, fact.period) if e.fact == fact), None)
    newest = record.latest(type(fact), change.replaces.key)
    return newest if newest and (newest.fact, newest.withdrawn) == (fact, change.withdrawn) else None


def _work(record: Record, change: AmendmentStep) -> PendingAmendment:
    line, gone = change.fact.line, change.earlier
    extent, whole = record.extent(line), Period.around(change.touched).widened()
    if whole.end >= FOREVER:
        whole = Period(whole.start, max(whole.start, extent.end) if extent else whole.start)
    at_an_end = extent and (whole.start <= extent.start or whole.end >= extent.end)
    return PendingAmendment(
        line=line,
        periods=tuple(change.touched),
        before=measure_around(record.store, line, whole, record.zone),
        undoes=gone if isinstance(gone, Restatement) else None,
        trims=isinstance(gone, Stoppage) and bool(at_an_end),
    )


def finish_amendments(record: Record) -> list[Effect]:
    """Put into effect those that are entered, and note each one's effect."""
    effects = []
    for work in pending_amendments(record.store):
        if (entry := record.numbered(work.entry, *AMENDMENTS)) is None:
            continue  # it is damaged, and waits for a repair
        what = f"{entry.fact.KIND} withdrawn" if entry.withdrawn else entry.fact.KIND
        by, reason = entry.author, f"{what}, entry {entry.seq}"
        # Only a stoppage adds time to the record.
        extent = None if isinstance(entry.fact, Stoppage) else record.extent(work.line)
        reach = Period(-FOREVER, extent.end if extent else record.now())
        for period in filter(None, map(reach.within, work.periods)):
            rebuild(
                record.store,
                record.plant,
                work.line,
                period,
                by,
                reason,
                partial(own_configs, record, work.line, work.undoes),
            )
            relearn(record.store, record.plant, work.line, period, by, reason)
        if work.trims:
            trim(record.store, work.line, by, reason)
        notes = [
            *reworked_tests(record, entry.seq, work.line),
            *relearned(record.store, entry.seq, reason),
        ]
        effects.append(effect_since(record.store, work.line, entry.seq, work.before, notes, record.zone))
        with record.store.transaction():
            record.store.ledger.append(effects[-1], SYSTEM)
            close_amendment(record.store, work)
    return effects


def own_configs(record: Record, line: str, undone: Restatement | None, period: Period) -> ConfigSpans:
    """Each minute keeps its own, however the config has changed since: only a restatement moves it."""
    configs = recorded_configs(record.store, line, period) or (
        (period, record.store.configs.record(record.plant, record.now())),
    )
    return before_restatement(configs, undone) if undone else configs
