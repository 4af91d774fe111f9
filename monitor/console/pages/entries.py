"""One entry: correcting it, or withdrawing it."""

from dataclasses import replace

from monitor.changes import corrections
from monitor.changes.catalog import ALL_KINDS, ENTRY_KINDS, typed_fields
from monitor.changes.entering import Receipt, Signed
from monitor.console.pages.amend import Amending, signed, tried_first
from monitor.console.visit import Page, Redirect, Slow, Visit
from monitor.parsing.inputs import entry_number
from monitor.plant.errors import InputError


def show(visit: Visit) -> Page:
    entry = corrections.entry_numbered(visit.record, visit["number"])
    kind, typed = ENTRY_KINDS.get(entry.fact.KIND), typed_fields(entry.fact, visit.plant.site.zone)
    fields = [(field, typed[field.name]) for field in kind.fields if field.name in typed] if kind else []
    return Page("entry.html", {"entry": entry, "fields": fields})


def correct(visit: Visit) -> Page | Redirect | Slow:
    entry = corrections.entry_numbered(visit.record, visit["number"])
    if entry.seq != entry_number(visit["number"]):
        changed = f"{entry.author} changed this entry meanwhile. Nothing was saved; here it is now."
        page = show(visit)
        return replace(page, values={**page.values, "given": {}}, status=400, error=InputError(changed))
    return _made(visit, "correct", _corrected)


def withdraw(visit: Visit) -> Page | Redirect | Slow:
    return _made(visit, "withdraw", _withdrawn)


def _made(visit: Visit, verb: str, change: Amending) -> Page | Redirect | Slow:
    """A change that can move a figure or a finding is shown before it is made."""
    if visit["change"]:
        return show(visit)
    kind = ALL_KINDS[corrections.entry_numbered(visit.record, visit["number"]).fact.KIND]
    if kind.is_evidence or kind.amends or not kind.fields:
        return tried_first(visit, f"/entries/{entry_number(visit['number'])}/{verb}", change)
    return Redirect(f"/record?saved={change(visit, signed(visit)).entries[0].seq}")


def _corrected(visit: Visit, signing: Signed) -> Receipt:
    entry = corrections.entry_numbered(visit.record, visit["number"])
    before = typed_fields(entry.fact, visit.plant.site.zone).items()
    changes = {name: visit[name] for name, text in before if name in visit.given and visit[name] != text}
    return corrections.correct(visit.record, signing, visit["number"], changes)


def _withdrawn(visit: Visit, signing: Signed) -> Receipt:
    return corrections.withdraw(visit.record, signing, visit["number"])
