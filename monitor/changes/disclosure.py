"""The changes that a document owns to: who made each, when and why, and the findings without it and with it.

Those are each change that lessened a finding of its period, each amendment, and the entries that came late.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from monitor.changes.catalog import ALL_KINDS, ENTRY_KINDS, in_short
from monitor.changes.corrections import list_entries
from monitor.changes.undoing import tried_again
from monitor.compliance.amendments import amendments, compared, effect_of
from monitor.compliance.config_changes import restated_in_words
from monitor.compliance.consequences import Consequence, DifferenceRow
from monitor.compliance.filed_tests import results_in_words
from monitor.compliance.scope import Scope
from monitor.compliance.wording import CAUSES, sentences
from monitor.plant.ledger.amendments import Amendment, Invalid, Restatement
from monitor.plant.ledger.entries import MonthTotal
from monitor.plant.ledger.facts import SYSTEM, Entry, Fact, Imported
from monitor.plant.ledger.faults import Restored, TimeTakenBack
from monitor.plant.pollutants import PM, VOC
from monitor.plant.times import Period
from monitor.plant.wording.labels import in_words, label
from monitor.plant.wording.phrases import listed
from monitor.record.effects import GLASS
from monitor.rules.findings import Difference, differences
from monitor.rules.periods import Category
from monitor.rules.reporting.reported import Half
from monitor.rules.stack_test import FiledTest

_MAKERS: tuple[type[Fact], ...] = (*(kind.fact for kind in ALL_KINDS.values()), TimeTakenBack, Restored)
_NO_REASON = "No reason was given."


@dataclass
class Disclosed:
    """One change, or all the late entries of one kind on one line."""

    entries: list[Entry[Fact]]
    differences: list[Difference] = field(default_factory=list)
    untold: bool = False
    """What it does to the findings can no longer be worked out."""
    late: bool = False
    """They are new entries, made after their time."""

    @property
    def authors(self) -> str:
        return listed(dict.fromkeys(map(_author, self.entries)))

    @property
    def made(self) -> Period:
        times = [entry.recorded for entry in self.entries]
        return Period(min(times), max(times))

    @property
    def reason(self) -> str:
        first = self.entries[0]
        if self.late or (isinstance(first.fact, Imported | Restored) and not first.withdrawn):
            return ""
        return first.reason or _NO_REASON


def disclosed(scope: Scope) -> list[Disclosed]:
    """In the order made."""
    record = scope.record
    amending = {one.entry.seq: one.entry for one in amendments(record, scope.lines, scope.period)}
    by_entry: dict[int, Disclosed] = {}
    for consequence in record.facts(Consequence, "", scope.period):
        if entries := [entry for seq in consequence.entries if (entry := record.exactly(seq, *_MAKERS))]:
            by_entry |= dict.fromkeys(consequence.entries, Disclosed(entries, consequence.during(scope)))
    for seq, entry in amending.items():
        by_entry.setdefault(seq, Disclosed([entry]))
    for seq, found in tried_again(scope).items():
        if seq not in by_entry and (made := record.exactly(seq, *_MAKERS)):
            by_entry[seq] = Disclosed([made], untold=found is None)
        if seq in by_entry:
            by_entry[seq].differences = _joined(by_entry[seq].differences, found or ())
    told = {
        id(one): one
        for seq, one in by_entry.items()
        if seq in amending or one.untold or any(difference.lessens for difference in one.differences)
    }
    plain = [one for one in told.values() if _are_new_entries(one)]
    found_late = _late(scope, plain)
    others = [one for one in told.values() if not _are_new_entries(one)]
    return sorted([*others, *found_late], key=lambda one: one.entries[0].seq)


def is_late(entry: Entry[Fact], scope: Scope) -> bool:
    """Whether it was made after the end of its half year, or of a shorter period that is reported."""
    zone = scope.plant.site.zone
    return entry.recorded >= min(Half.holding(entry.fact.at, zone).period(zone).end, scope.period.end)


def change_in_words(scope: Scope, one: Disclosed) -> str:
    """Say what was done, without an id or a key of ours."""
    record, entry = scope.record, one.entries[0]
    fact = entry.fact
    if one.late:
        days = scope.dates(Period.around(Period.at(each.fact.at) for each in one.entries))
        count = "" if len(one.entries) == 1 else f" ({len(one.entries):,} entries)"
        return f"Entered late: {_titled(scope, fact)}, for {days}{count}."
    if isinstance(fact, Restored):
        return f"The record was replaced by a backup that reaches to {scope.time(fact.reached)}."
    if isinstance(fact, TimeTakenBack):
        done = "put back" if entry.withdrawn else "set aside, as recorded under a wrong clock"
        return f"The record of {scope.span(fact.period)} was {done}."
    if entry.withdrawn:
        return f"Withdrawn. {_said(scope, fact)}"
    revisions = [each for each in record.revisions(type(fact), entry.key) if each.seq < entry.seq]
    if not revisions:
        return _said(scope, fact)
    return f"Corrected. {_said(scope, fact)} Before: {_said(scope, revisions[-1].fact)}"


def totals_in_words(scope: Scope, one: Disclosed) -> list[DifferenceRow]:
    """What an amendment did to the operating time and the main totals."""
    effects = [effect for entry in one.entries if (effect := effect_of(scope.record, entry))]
    return [
        DifferenceRow(f"{label(scope.plant, effect.line)}. {figure.label}", *figure.with_units, lessens=False)
        for effect in effects
        for figure in compared(effect, scope.plant.site)
        if figure.changed and figure.name in ("operating", GLASS, VOC, PM)
    ]


def _author(entry: Entry[Fact]) -> str:
    """A command without `--by` is noted under our own name."""
    by_itself = isinstance(entry.fact, TimeTakenBack) or (
        isinstance(entry.fact, Imported) and entry.fact.backfilled
    )
    return "someone who gave no name" if entry.author == SYSTEM and not by_itself else entry.author


def _said(scope: Scope, fact: Fact) -> str:
    plant, zone = scope.plant, scope.record.zone
    match fact:
        case FiledTest():
            named = f"Stack test of {label(plant, fact.line)} on {scope.day(fact.at)}"
            return sentences(f"{named}: {results_in_words(fact, plant)}")
        case Imported(backfilled=True):
            return f"The gap of {scope.span(fact.period)} was filled from the control system's own history."
        case Imported():
            return f"Data from the file {fact.file}, for {scope.span(fact.period)}."
        case Restatement():
            changed = restated_in_words(scope.record, fact) or ["Nothing in it that bears on them differs"]
            judged = f"The data of {label(plant, fact.line)} for {scope.days(fact.period)}"
            return sentences(
                f"{judged} were judged anew, by a later set-up of the monitoring system", *changed
            )
        case Invalid():
            cause = CAUSES[Category(fact.cause)].lower()
            return f"The values of {label(plant, fact.signal)} were declared invalid ({cause}), {scope.span(fact.period)}."
        case Amendment():
            return sentences(f"{in_short(fact, zone, partial(label, plant))}, {scope.span(fact.period)}")
        case MonthTotal():
            return f"Total of {scope.day(fact.at)[:7]} for the cap on {in_words(fact.cap)}: {fact.value}."
    worded: dict[str, Callable[[str], str]] = {
        "signal": partial(label, plant),
        "duty": in_words,
        "sample": in_words,
    }
    typed = ALL_KINDS[fact.KIND].typed(fact, zone).items()
    said = "; ".join(
        worded.get(name, str)(text) for name, text in typed if text and name not in ("control", "until")
    )
    return sentences(f"{_titled(scope, fact)}, at {scope.time(fact.at)}: {said}")


def _titled(scope: Scope, fact: Fact) -> str:
    title = ALL_KINDS[fact.KIND].title
    return f"{title}, {label(scope.plant, fact.line)}" if fact.line else title


def _joined(measured: Sequence[Difference], tried: Sequence[Difference]) -> list[Difference]:
    """What a change does today and, where that does not say as much, what it did when it was made."""
    today = [finding for one in tried for finding in one.without]
    named = {one.example.identity for one in tried}

    def says_more(one: Difference) -> bool:
        if one.example.identity not in named:
            return True
        return one.lessens and any(rest.removes for rest in differences(one.without, today))

    return [*filter(says_more, measured), *dict.fromkeys(tried)]


def _are_new_entries(one: Disclosed) -> bool:
    kinds = (ENTRY_KINDS.get(entry.fact.KIND) for entry in one.entries)
    typed = all(kind and not kind.amends and kind.fact is not MonthTotal for kind in kinds)
    return typed and all(entry.revision == 1 for entry in one.entries)


def _late(scope: Scope, lessening: Sequence[Disclosed]) -> Iterator[Disclosed]:
    """New entries that took a finding away, or that came after the period's end, by their kind and line."""
    groups: dict[tuple[str, str], tuple[dict[int, Entry[Fact]], list[Difference]]] = {}
    for one in lessening:
        first = one.entries[0].fact
        groups.setdefault((first.KIND, first.line), ({}, []))[1].extend(one.differences)
        groups[first.KIND, first.line][0].update((entry.seq, entry) for entry in one.entries[:1])
    kinds = [name for name, kind in ENTRY_KINDS.items() if kind.is_evidence and kind.fact is not MonthTotal]
    after_the_end = (
        entry
        for entry in list_entries(scope.record, scope.lines, scope.period, kinds)
        if entry.revision == 1 and is_late(entry, scope)
    )
    in_time = (e for one in lessening for e in one.entries if e.fact.at in scope.period)
    for entry in (*in_time, *after_the_end):
        groups.setdefault((entry.fact.KIND, entry.fact.line), ({}, []))[0][entry.seq] = entry
    for entries, steps in groups.values():
        # What one entry left and the next took away is on both sides, and cancels out.
        net = differences(
            (f for step in steps for f in step.without), (f for step in steps for f in step.with_it)
        )
        yield Disclosed(
            [entries[seq] for seq in sorted(entries)], [one for one in net if one.lessens], late=True
        )
