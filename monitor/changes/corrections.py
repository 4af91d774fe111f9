"""Listing what people entered, and correcting or withdrawing it. The earlier words stay in the ledger."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any, cast

from monitor.changes import drafts
from monitor.changes.amending import amend, withdrawal_of
from monitor.changes.catalog import ENTRY_KINDS
from monitor.changes.door import Drafter, Receipt, Signed, file_draft, pending_for, receipt_for
from monitor.changes.withdrawal import withdraw_import
from monitor.compliance.amendments import in_short
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale
from monitor.plant.ledger.entries import (
    BinderChange,
    Calibration,
    GaugeReading,
    LoiResult,
    Note,
    ProductChange,
    WaterSolids,
)
from monitor.plant.ledger.facts import Entry, Fact, Imported
from monitor.plant.ledger.permit_entries import CorrectiveAction, Done, MonthTotal, Sample
from monitor.plant.ledger.report_entries import DeviationCause, ReportedChange
from monitor.plant.times import ALL_TIME, Period, iso, local
from monitor.plant.units import PERCENT, Quantity, figure
from monitor.record.pipeline.pending import finish_pending
from monitor.record.record import Record
from monitor.rules.periods import Cause
from monitor.rules.stack_test import FiledTest

DRAFTERS: Mapping[type[Fact], Drafter] = {kind.fact: kind.draft for kind in ENTRY_KINDS.values()}
_FROM_FILES: tuple[type[Fact], ...] = (FiledTest, Imported)
KINDS = {kind.KIND: kind for kind in (*DRAFTERS, *_FROM_FILES)}


def correct(record: Record, signed: Signed, number: str, changes: Mapping[str, str]) -> Receipt:
    """Replace an entry. `changes` are some of its `fields`, as typed; the others stay."""
    earlier = _to_change(record, number, signed)
    if earlier.withdrawn:
        raise InputError(f"entry {number} was withdrawn by entry {earlier.seq}; make a new entry instead")
    if (drafter := DRAFTERS.get(type(earlier.fact))) is None:
        mend = (
            "add the corrected file" if isinstance(earlier.fact, FiledTest) else "replay the corrected file"
        )
        raise InputError(f"entry {number} came from a file; withdraw it, or {mend}")
    before = fields(earlier.fact, record.zone)
    if not changes or changes.keys() - before.keys():
        names = ", ".join(name.removeprefix("binder_") for name in before)
        raise InputError(f"say what to change; this {earlier.fact.KIND} entry has only: {names}")
    # A signal's name is kept without its line, so that an entry can move to another.
    before["signal"] = before.get("signal", "").replace(f"{earlier.fact.line}.", "")
    if isinstance(earlier.fact, Cause) and "at" in changes:
        before["until"] = ""
    if "result" in changes:
        before["outcome"] = ""
    kept = {name: text for name, text in before.items() if text}
    draft = drafter(record, **(kept | dict(changes)))
    return file_draft(record, replace(signed, replaces=earlier), draft)


def withdraw(record: Record, signed: Signed, number: str) -> Receipt:
    """Take back an entry, a stack test or an import, and revise all that rested on it."""
    entry = _to_change(record, number, signed)
    by, reason = inputs.author(signed.by), inputs.words("reason", signed.reason)
    remarks = [f"Entry {number} was withdrawn before; nothing was added."] if entry.withdrawn else []
    if isinstance(entry.fact, Imported):
        return Receipt([withdraw_import(record, entry.seq, by, reason)], remarks)
    if isinstance(entry.fact, Amendment):
        changes = withdrawal_of(record, cast(Entry[Amendment], entry))
        return receipt_for(record, amend(record, changes, by, reason), remarks)
    with record.store.transaction():
        if not entry.withdrawn:
            entry = record.store.ledger.withdraw(entry, by, reason)
        pending = pending_for(record, [entry.fact], by, f"{entry.fact.KIND} withdrawn, entry {entry.seq}")
    finish_pending(record.store, record.plant, pending)
    return Receipt([entry], remarks)


def list_entries(
    record: Record,
    lines: Iterable[str] | None = None,
    period: Period = ALL_TIME,
    kinds: Iterable[str] = (),
    *,
    revisions: bool = False,
) -> list[Entry[Fact]]:
    """Those that stand, oldest first; with `revisions`, the replaced and withdrawn ones too."""
    find = record.all_revisions if revisions else record.entries
    wanted = [KINDS[inputs.one_of("kind", kind, KINDS)] for kind in kinds] or KINDS.values()
    names: list[str | None] = [*lines, ""] if lines else [None]
    found = [entry for kind in set(wanted) for line in names for entry in find(kind, line, period)]
    return sorted(found, key=lambda entry: (entry.fact.at, entry.seq))


def fields(fact: Fact, zone: tzinfo) -> dict[str, str]:
    """The text that would make this entry again."""
    where = {"line": fact.line, "at": local(fact.at, zone).isoformat()}
    return ({} if isinstance(fact, MonthTotal) else where) | _details(fact, zone)


def described(fact: Fact, zone: tzinfo) -> str:
    """In one line, without its time."""
    if isinstance(fact, Amendment):
        return f"{in_short(fact)} until {'it is ended' if fact.end is None else iso(fact.end, zone)}"
    plain = ("value", "signal", "text", "cause", "product", "binder_type", "of", "file")
    details = ((name, text) for name, text in _details(fact, zone).items() if name != "overwrite")
    return "; ".join(text if name in plain else f"{name}: {text}" for name, text in details if text)


def entry_document(entry: Entry[Fact], zone: tzinfo) -> dict[str, Any]:
    return {
        "entry": entry.seq,
        "kind": entry.fact.KIND,
        "line": entry.fact.line or None,
        "at": iso(entry.fact.at, zone),
        **{name: text or None for name, text in _details(entry.fact, zone).items()},
        "by": entry.author,
        "reason": entry.reason,
        "recorded": iso(entry.recorded, zone),
        "revision": entry.revision,
        "withdrawn": entry.withdrawn,
    }


def _details(fact: Fact, zone: tzinfo) -> dict[str, str]:
    match fact:
        case LoiResult():
            return {"value": _percent(fact.value), "product": fact.product or ""}
        case WaterSolids():
            return {"value": _percent(fact.value), "control": fact.control}
        case GaugeReading():
            return {"signal": fact.signal, "value": _exactly(fact.value)}
        case Calibration():
            return {
                "signal": fact.signal,
                "result": fact.result,
                "outcome": "fail" if fact.failed else "pass",
            }
        case Done():
            return {"duty": fact.duty, "text": fact.text}
        case Sample():
            return {"sample": fact.name, "value": _exactly(fact.value), "text": fact.text}
        case CorrectiveAction():
            return {"signal": fact.signal, "text": fact.text}
        case MonthTotal():
            return {"cap": fact.cap, "month": f"{local(fact.at, zone):%Y-%m}", "value": _exactly(fact.value)}
        case ProductChange():
            return {"product": fact.product}
        case BinderChange():
            return {"binder_type": fact.binder_type or drafts.OWN_BINDER}
        case Note():
            return {"text": fact.text, "until": iso(fact.end, zone) if fact.end else ""}
        case ReportedChange():
            return {"text": fact.text}
        case DeviationCause():
            until = local(fact.end, zone).isoformat()
            return {"about": fact.about, "until": until, "text": fact.text, "action": fact.action}
        case Cause():
            return {
                "of": fact.of,
                "signal": ", ".join(fact.signals) if all(fact.signals) else "",
                "until": local(fact.end, zone).isoformat(),
                "cause": fact.category or "",
                "text": fact.text,
                "action": fact.action,
                "overwrite": "" if fact.yields else "yes",
            }
        case Invalid():
            return {"signal": fact.signal, "until": _until(fact, zone), "cause": fact.cause}
        case Rescale():
            scale = {"factor": repr(fact.factor), "offset": f"{fact.offset!r} {fact.unit.symbol}".rstrip()}
            return {"signal": fact.signal, "until": _until(fact, zone), **scale}
        case Amendment():
            return {"until": _until(fact, zone)}
        case FiledTest():
            return {"product": fact.product, "state": "valid" if fact.valid else "awaits the record"}
        case Imported():
            return {"file": fact.file, "until": iso(fact.end, zone) if fact.end else ""}
    return {}


def _until(fact: Amendment, zone: tzinfo) -> str:
    return "" if fact.end is None else local(fact.end, zone).isoformat()


def _exactly(quantity: Quantity) -> str:
    return f"{figure(quantity.value or 0.0, 12)} {quantity.unit.symbol}"


def _percent(share: float) -> str:
    return f"{figure(PERCENT.from_base(share), 12)} %"


def entry_numbered(record: Record, number: str) -> Entry[Fact]:
    """The newest revision of a person's entry, by the number of any."""
    seq = inputs.entry_number(number)
    if (entry := record.numbered(seq, *KINDS.values())) is None:
        row = record.store.ledger.row(seq)
        what = "does not exist" if row is None else f"({row.kind}) is not one that a person made"
        raise InputError(f"entry {number} {what}; `woolwatch record list` shows the numbers")
    return entry


def _to_change(record: Record, number: str, signed: Signed) -> Entry[Fact]:
    entry = entry_numbered(record, number)
    if not signed.reason.strip():
        raise InputError("reason: say why; the ledger keeps it beside the earlier entry")
    return entry
