"""What the findings would be without a change, worked out on a copy of the record.

The door measures a change when it is made. That misses one which came before the data: a rescale that is entered
before the stack test is filed takes nothing away that day, and six hours of exceedance the next. It also knows
nothing of what earlier releases stored. So a document tries each alteration of its period again: it puts back what
stood before, and compares. One that was measured, and that nothing has overtaken since, is left alone.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise

from monitor.changes.amending import own_configs
from monitor.changes.catalog import ALL_KINDS, effect_ends
from monitor.changes.corrections import import_reach
from monitor.changes.door import BULKY, findings_around, near, related_lines
from monitor.changes.entering import intent_of
from monitor.compliance.consequences import Consequence, differences_during
from monitor.compliance.in_force import caps_in_force
from monitor.compliance.scope import Scope
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment, Restatement
from monitor.plant.ledger.facts import Entry, Fact, Imported
from monitor.plant.times import DAY, FOREVER, MINUTE, Period
from monitor.record.pipeline.daily_totals import revise_totals
from monitor.record.pipeline.periods import reconcile_periods
from monitor.record.pipeline.revision import rebuild, refuse_if_pruned, revise
from monitor.record.record import Record
from monitor.rules.findings import Difference, differences
from monitor.rules.periods import Downtime
from monitor.rules.stack_test import FiledTest
from monitor.store.trial import rolled_back, trial

_LOOK_BACK = 366 * DAY
"""So long can an entry count towards a cap's total, or a duty's next turn."""


@dataclass(frozen=True)
class _Alteration:
    entry: Entry[Fact]
    """The one that made it."""
    reach: Mapping[str, Period]
    undo: Callable[[Record, Period], None]
    """Puts back what stood before, and revises as much as lies in a period."""


def tried_again(scope: Scope) -> dict[int, list[Difference] | None]:
    """By the number of its entry, what each alteration does to the scope's findings. None if that cannot be told."""
    record, period = scope.record, scope.period
    caps = bool(caps_in_force(record, period))
    window = Period(period.start - _LOOK_BACK, period.end + 2 * DAY)
    measured = {seq: e for e in record.entries(Consequence, "", window) for seq in e.fact.entries}
    open_ones = []
    for one in (*_of_entries(scope, window), *_of_imports(scope, window)):
        around, kind = near(record, one.reach), ALL_KINDS[one.entry.fact.KIND]
        consequence = measured.get(one.entry.seq)
        on_totals = caps and (consequence is None or consequence.fact.lowered)
        if on_totals or not (kind.reach or kind.amends or kind.fact is Imported):
            around = Period(around.start, FOREVER)
        if around.within(period) and (consequence is None or _overtaken(scope, one, consequence, around)):
            open_ones.append(one)
    if not open_ones:
        return {}
    revised = window if caps else Period(period.start - 2 * DAY, window.end)
    found: dict[int, list[Difference] | None] = {}
    with trial(record.store, Period(period.start - 2 * DAY, window.end), BULKY) as store:
        copy = Record(store, record.plant)
        for one in open_ones:
            try:
                own = differences_during(_differences(copy, one, revised, period), scope)
                found[one.entry.seq] = [*(found.get(one.entry.seq) or ()), *own]
            except InputError:  # its scans are pruned or damaged
                found.setdefault(one.entry.seq, None)
    return found


def _differences(copy: Record, one: _Alteration, revised: Period, period: Period) -> list[Difference]:
    around = near(copy, one.reach)
    start = max(around.start, period.start)
    lines, around = related_lines(copy, one.reach), Period(start, max(around.end, start + MINUTE))
    until = min(period.end, copy.now())
    with_it = findings_around(copy, lines, around, until)
    with rolled_back(copy.store):
        one.undo(copy, revised)
        without = findings_around(copy, lines, around, until)
    return differences(without, with_it)


def _overtaken(scope: Scope, one: _Alteration, measured: Entry[Consequence], around: Period) -> bool:
    """Whether data or limits for its time have come since it was measured."""
    record = scope.record
    own = Period.around(one.reach.values())
    if measured.recorded < min(scope.period.end, around.end if around.end >= FOREVER else own.end):
        return True
    later: list[Entry[Fact]] = [*record.all_revisions(FiledTest, None, Period(-FOREVER, around.end))]
    later += record.all_revisions(Restatement, None, around)
    files = record.all_revisions(Imported, "", around)
    # The next file of a series meets the last one's reach, and changes nothing in it.
    later += [entry for entry in files if entry.fact.period.within(own) or around.end >= FOREVER]
    return any(entry.seq > measured.seq for entry in later)


def _of_entries(scope: Scope, window: Period) -> Iterator[_Alteration]:
    """Each correction and withdrawal, each amendment that stands, and each entry that overrules another."""
    record, lines = scope.record, ("", *scope.lines)
    for kind in ALL_KINDS.values():
        if not (kind.is_evidence or kind.amends):
            continue
        during = Period(-FOREVER, window.end) if kind.fact is FiledTest else window
        for _, own in groupby(record.revised(kind.fact, lines, during), lambda entry: entry.key):
            revisions = list(own)
            for before, entry in pairwise(revisions):
                reworked = isinstance(entry.fact, FiledTest) and entry.fact.report == before.fact.report
                if not before.withdrawn and (entry.withdrawn or not reworked):
                    yield _alteration(record, entry, revisions[-1], before.fact)
        if kind.amends or kind.slot:
            taken = set()
            for entry in (entry for line in lines for entry in record.entries(kind.fact, line, during)):
                slot = entry.fact.line, entry.fact.at, kind.slot and kind.slot(entry.fact)
                if kind.amends or slot in taken:
                    yield _alteration(record, entry, entry, None)
                taken.add(slot)


def _alteration(record: Record, entry: Entry[Fact], newest: Entry[Fact], before: Fact | None) -> _Alteration:
    facts = [newest.fact, before or newest.fact]
    return _Alteration(entry, intent_of(record, facts).reach, partial(_put_back, newest, before))


def _put_back(newest: Entry[Fact], before: Fact | None, copy: Record, revised: Period) -> None:
    store, now = copy.store, newest.fact
    store.ledger.append(before or now, key=newest.key, withdrawn=before is None)
    for line, reach in intent_of(copy, [now, before or now]).reach.items():
        if (part := reach.within(revised)) is None:
            continue
        if isinstance(now, Amendment):
            undone = now if isinstance(now, Restatement) and not newest.withdrawn else None
            _rebuild(copy, line, part, undone)
        elif isinstance(
            now, FiledTest
        ):  # its reach is long, and no finding rests on the shifts that it changes
            reconcile_periods(store, line, part)
            if caps_in_force(copy, part):
                revise_totals(store, line, part, copy.zone)
        elif effect_ends(copy, now) is not None:
            revise(store, copy.plant, line, part)


def _of_imports(scope: Scope, window: Period) -> Iterator[_Alteration]:
    """Each file that was withdrawn, and each that filled time which had been downtime."""
    record = scope.record
    files: dict[str, list[Entry[Imported]]] = {}
    for entry in sorted(record.all_revisions(Imported, "", window), key=lambda entry: entry.seq):
        files.setdefault(entry.key, []).append(entry)
    filled = list(_filled_downtime(scope))
    for first, *_, newest in (revisions for revisions in files.values() if len(revisions) > 1):
        reach = import_reach(record, [newest.fact])
        if newest.withdrawn and newest.fact.complete:
            since = (own[-1] for own in files.values() if own[0].seq > first.seq and not own[-1].withdrawn)
            in_its_place = [later for later in since if later.fact.overlaps(newest.fact)]
            yield _Alteration(newest, reach, partial(_other_files, [newest], in_its_place, reach))
        elif not newest.withdrawn and (
            times := [time for seq, time in filled if first.seq < seq < newest.seq]
        ):
            if both := Period.around(times).within(newest.fact.period):
                reach = dict.fromkeys(reach, both)
                yield _Alteration(first, reach, partial(_other_files, [], [newest], reach))


def _filled_downtime(scope: Scope) -> Iterator[tuple[int, Period]]:
    """Each downtime that the ledger once had whole, with the number of the entry that cut or withdrew it."""
    for before, entry in pairwise(scope.record.revised(Downtime, scope.lines, scope.period)):
        shortened = before.fact.end is not None and entry.fact.until < before.fact.end
        if entry.key == before.key and (entry.withdrawn or shortened):
            yield entry.seq, Period(before.fact.at, before.fact.until)


def _other_files(
    counting: Sequence[Entry[Imported]],
    left_out: Sequence[Entry[Imported]],
    reach: Mapping[str, Period],
    copy: Record,
    revised: Period,
) -> None:
    for file in counting:
        copy.store.ledger.append(file.fact, key=file.key)
    for file in left_out:
        copy.store.ledger.withdraw(file)
    for line, period in reach.items():
        if part := period.within(revised):
            _rebuild(copy, line, part, None)


def _rebuild(copy: Record, line: str, period: Period, undone: Restatement | None) -> None:
    if part := period.within(Period(-FOREVER, copy.now())):
        refuse_if_pruned(copy.store, part, even_if_blank=True)
        rebuild(copy.store, copy.plant, line, part, configs=partial(own_configs, copy, line, undone))
