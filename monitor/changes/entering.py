"""Putting a person's entry in the ledger, and revising the figures that it bears on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from monitor.changes.amending import AmendmentStep, amend, changes_for
from monitor.changes.catalog import ALL_KINDS, ENTRY_KINDS, effect_ends, in_short
from monitor.changes.door import Intent, Passage, Queue, passage
from monitor.changes.entry_kind import WATCH_ERROR, Draft
from monitor.compliance.amendments import effect_of
from monitor.parsing import inputs
from monitor.plant.errors import Doubt, InputError
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.times import MINUTE, Period, iso, united
from monitor.record.effects import Effect
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending, outstanding
from monitor.record.record import Record
from monitor.rules.findings import Difference
from monitor.rules.stack_test import FiledTest


class ImplausibleError(InputError):
    """The entry could be true, but is more likely a slip. It is taken if the person insists."""


@dataclass(frozen=True)
class Signed:
    """Who makes a change, as they typed it, and how."""

    by: str
    reason: str = ""
    force: bool = False
    replaces: Entry[Fact] | None = None
    dry_run: bool = False
    may_replace: bool = True
    """Whether a new entry may take the place of one that says otherwise of the same thing."""

    @property
    def author(self) -> str:
        """The name for the ledger. A dry run needs none yet."""
        return inputs.author(self.by or ("anyone" if self.dry_run else ""))

    def why(self, needed_because: str = "") -> str:
        """The reason for the ledger. It is refused empty if it is needed, except in a dry run."""
        if needed_because and not (self.reason.strip() or self.dry_run):
            raise InputError.of("reason", f"say why; {needed_because}")
        return inputs.words("reason", self.reason)


@dataclass(frozen=True)
class Receipt:
    """What was filed, with what the person should be told of it."""

    entries: Sequence[Entry[Fact]]
    remarks: Sequence[str] = ()
    effects: Sequence[Effect] = ()
    """On the totals of each line that it bears on."""
    differences: Sequence[Difference] = ()
    """In the findings."""

    @classmethod
    def of(cls, through: Passage, entries: Sequence[Entry[Fact]], remarks: Sequence[str] = ()) -> "Receipt":
        return cls(entries, remarks, through.effects, through.differences)


def file_draft(record: Record, signed: Signed, draft: Draft) -> Receipt:
    """All or none. The same entry made twice, as by a second click, is filed once."""
    amendments = [fact for fact in draft.facts if isinstance(fact, Amendment)]
    if amendments:
        signed.why("the report and the export give it beside the amendment")
    remarks, head = list(draft.remarks), record.head
    if not (amendments or signed.replaces) and (earlier := _superseded(record, draft.facts[0], signed)):
        remarks.append(replacing(earlier, in_short(earlier.fact, record.zone), signed))
        signed = replace(signed, replaces=earlier)
    signed = vouched(record, signed, draft)
    if amendments:
        receipt = amended(record, signed, changes_for(record, amendments, signed.replaces))
    else:
        remarks += _before_the_record(record, draft.facts[0])
        touched = [*draft.facts, *([signed.replaces.fact] if signed.replaces else [])]
        intent = intent_of(record, touched, alters=signed.replaces is not None)
        with passage(record, intent, dry_run=signed.dry_run) as through:
            entries = _enter(through.record, signed, draft.facts)
        receipt = Receipt.of(through, entries)
    remarks += [
        f"Entry {e.seq} says this already; nothing was added." for e in receipt.entries if e.seq <= head
    ]
    return replace(receipt, remarks=remarks)


def amended(record: Record, signed: Signed, steps: Sequence[AmendmentStep]) -> Receipt:
    """Take the steps of an amendment through the door."""
    reach = _by_line((step.fact.line, period) for step in steps for period in step.touched)
    intent = Intent(kinds=[steps[0].fact.KIND], reach=reach, alters=True)
    with passage(record, intent, dry_run=signed.dry_run) as through:
        entries = amend(through.record, steps, signed.author, signed.reason)
    # A command that is given again is told the same effect.
    effects = through.effects or [effect for entry in entries if (effect := effect_of(record, entry))]
    return Receipt(entries, (), effects, through.differences)


def intent_of(record: Record, facts: Sequence[Fact], *, alters: bool = False) -> Intent:
    """What the door must know of entering these facts, or of taking them back."""
    ends = [effect_ends(record, fact) for fact in facts]
    periods = (
        (line, Period(fact.at, max(fact.until, end or fact.at) + MINUTE))
        for fact, end in zip(facts, ends, strict=True)
        for line in _lines_of(fact)
    )
    return Intent(
        kinds=list({fact.KIND for fact in facts}),
        reach=_by_line(periods),
        queue=Queue.ENTRIES if all(fact.KIND in ENTRY_KINDS for fact in facts) else Queue.HISTORY,
        alters=alters,
        bears_on_figures=any(end is not None for end in ends),
    )


def _lines_of(fact: Fact) -> list[str]:
    return [fact.line, *(one.line for one in (fact.serves if isinstance(fact, FiledTest) else ()))]


def replacing(earlier: Entry[Fact], said: str, signed: Signed) -> str:
    """Say what a new entry or test takes the place of."""
    remark = f"It replaces entry {earlier.seq}, by {earlier.author}: {said}."
    if signed.reason.strip() or signed.dry_run:
        return remark
    return f"warning: {remark} No --reason was given, and the documents will say so."


def _superseded(record: Record, fact: Fact, signed: Signed) -> Entry[Fact] | None:
    """The entry that says otherwise of the very same thing, and would no longer count."""
    slot = ALL_KINDS[fact.KIND].slot
    if slot is None:
        return None
    standing = record.entries(type(fact), fact.line, Period.at(fact.at))
    same = [entry for entry in standing if entry.fact.at == fact.at and slot(entry.fact) == slot(fact)]
    if not same or same[-1].fact == fact:
        return None
    if not signed.may_replace:
        raise InputError(
            f"Entry {same[-1].seq}, by {same[-1].author}, already says:"
            f" {in_short(same[-1].fact, record.zone)}. Nothing was saved."
            " An engineer can correct that entry, with a reason."
        )
    return same[-1]


def _by_line(periods: Iterable[tuple[str, Period]]) -> dict[str, Period]:
    found: dict[str, Period] = {}
    for line, period in periods:
        found[line] = Period.around([found.get(line, period), period])
    return found


def _enter(record: Record, signed: Signed, facts: Sequence[Fact]) -> list[Entry[Fact]]:
    if signed.replaces and len(facts) > 1:
        raise InputError("a correction replaces one entry by one; name a single signal")
    key = signed.replaces.key if signed.replaces else None
    entries: list[Entry[Fact]] = []
    with record.store.transaction():
        for fact in facts:
            standing = record.entries(type(fact), fact.line, Period.at(fact.at))
            same = next((e for e in standing if e.fact == fact and key in (None, e.key)), None)
            entries.append(same or record.store.ledger.append(fact, signed.by, signed.reason, key=key))
        touched = [*facts, *([signed.replaces.fact] if signed.replaces else [])]
        pending = pending_for(record, touched, signed.by, f"{touched[0].KIND}, entry {entries[0].seq}")
    finish_pending(record.store, record.plant, pending)
    return entries


def vouched(record: Record, signed: Signed, draft: Draft) -> Signed:
    """The author and reason as the ledger will have them. A doubt is refused, unless it is forced."""
    by, reason = signed.author, signed.why()
    doubts = list(draft.doubts)
    if (at := draft.facts[0].at) > record.now() + WATCH_ERROR:
        doubts.insert(0, f"{iso(at, record.zone)} is in the future")
    if doubts and not signed.force:
        raise ImplausibleError(*map(Doubt, doubts))
    reason = "; ".join(filter(None, [reason, *(f"forced: {doubt}" for doubt in doubts)]))
    return replace(signed, by=by, reason=reason)


def pending_for(record: Record, facts: Iterable[Fact], by: str, reason: str) -> list[PendingWork]:
    """The revision of whatever these facts bear on, or did until they were taken back."""
    touched: dict[str, list[Period]] = {}
    for fact in facts:
        if (end := effect_ends(record, fact)) is not None:
            touched.setdefault(fact.line, []).append(Period(fact.at, end + MINUTE))
    for line, periods in touched.items():
        for period in united(periods):
            note_pending(record.store, PendingWork(line=line, period=period, by=by, reason=reason))
    # With those that an interrupted command left, so that repeating it finishes them.
    return [work for work in outstanding(record.store) if work.owes is Redo.FIGURES]


def _before_the_record(record: Record, fact: Fact) -> list[str]:
    """History may yet be replayed, but a mistyped year is as likely."""
    extent, end = record.extent(fact.line), effect_ends(record, fact)
    if extent is None or end is None or end >= extent.start:
        return []
    start = iso(extent.start, record.zone)
    return [f"The record of {fact.line} starts at {start}, so this changes no figure yet. Is the date right?"]
