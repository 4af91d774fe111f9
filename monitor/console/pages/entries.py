"""One entry: correcting it, or withdrawing it."""

from dataclasses import replace
from functools import partial

from monitor.changes import corrections
from monitor.changes.catalog import ENTRY_KINDS, effect_ends, typed_fields
from monitor.changes.door import Receipt, Signed
from monitor.console.pages.amend import Amending, signed, tried_first
from monitor.console.visit import Page, Redirect, Slow, Visit
from monitor.parsing.inputs import entry_number
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment
from monitor.plant.times import DAY

_SOON_REVISED = 3 * DAY
"""An entry that bears on no more of the record than this is changed while the person waits."""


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
    if visit["change"]:
        return show(visit)
    fact = corrections.entry_numbered(visit.record, visit["number"]).fact
    if isinstance(fact, Amendment):
        return tried_first(visit, f"/entries/{entry_number(visit['number'])}/{verb}", change)
    reach = (effect_ends(visit.record, fact) or fact.at) - fact.at
    if fact.KIND in ENTRY_KINDS and reach <= _SOON_REVISED:
        return _confirmed(change, visit)
    return Slow("Revising the figures that rest on the entry", partial(_confirmed, change))


def _corrected(visit: Visit, signing: Signed) -> Receipt:
    entry = corrections.entry_numbered(visit.record, visit["number"])
    before = typed_fields(entry.fact, visit.plant.site.zone).items()
    changes = {name: visit[name] for name, text in before if name in visit.given and visit[name] != text}
    return corrections.correct(visit.record, signing, visit["number"], changes)


def _withdrawn(visit: Visit, signing: Signed) -> Receipt:
    return corrections.withdraw(visit.record, signing, visit["number"])


def _confirmed(change: Amending, visit: Visit) -> Redirect:
    return Redirect(f"/record?saved={change(visit, signed(visit)).entries[0].seq}")
