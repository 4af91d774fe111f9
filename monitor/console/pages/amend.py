"""Amendments. Each is tried on a copy of the record, and its effect is shown, before it can be confirmed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from monitor.changes.catalog import ENTRY_KINDS
from monitor.changes.entering import Receipt, Signed, file_draft, vouched
from monitor.compliance.amendments import amendments, compared, effect_in_words
from monitor.compliance.consequences import difference_rows
from monitor.console.pages.fields import drafted, inputs_of
from monitor.console.visit import Page, Slow, Visit
from monitor.parsing.inputs import one_of
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment
from monitor.record.effects import Effect
from monitor.rules.findings import Difference

KINDS = {name: kind for name, kind in ENTRY_KINDS.items() if kind.amends}

Amending = Callable[[Visit, Signed], Receipt]


def show(visit: Visit) -> Page:
    name, lines = _name(visit), replace(visit, given={}).lines
    made = amendments(visit.record, lines)[::-1]
    values = {
        "name": name,
        "kinds": KINDS,
        "inputs": inputs_of(KINDS[name], visit.plant),
        "made": [(one, effect_in_words(one.effect, visit.plant.site)) for one in made],
    }
    return Page("amend.html", values)


def enter(visit: Visit) -> Slow | Page:
    if visit["change"]:
        return show(visit)
    name = _name(visit)
    vouched(visit.record, signed(visit), drafted(KINDS[name], visit))
    return tried_first(visit, f"/amend/{name}", _filed)


def tried_first(visit: Visit, action: str, change: Amending) -> Slow:
    """Show what an amendment would change, before it is confirmed.

    `action` is the form's own address. It is sent there once more, with `confirmed`.
    """
    if not visit["reason"]:
        raise InputError.of("reason", "say why; the reports and the export give it beside the change")
    title = "Changing the record" if visit["confirmed"] else "Trying the change on a copy of the record"
    return Slow(title, partial(_effects, action, change))


def signed(visit: Visit) -> Signed:
    return Signed(visit.by, visit["reason"], bool(visit["force"]))


def _name(visit: Visit) -> str:
    return one_of("form", visit["kind"] or next(iter(KINDS)), KINDS)


def _filed(visit: Visit, signing: Signed) -> Receipt:
    return file_draft(visit.record, signing, drafted(KINDS[_name(visit)], visit))


def _effects(action: str, change: Amending, visit: Visit) -> Page:
    receipt = change(visit, replace(signed(visit), dry_run=not visit["confirmed"]))
    values = {
        "action": action,
        "tried": {name: text for name, text in visit.given.items() if name != "csrf"},
        "receipt": receipt,
        "amends": isinstance(receipt.entries[0].fact, Amendment),
    }
    return Page("effects.html", values | consequences(visit, receipt.effects, receipt.differences))


def consequences(
    visit: Visit, effects: Sequence[Effect], differences: Sequence[Difference]
) -> dict[str, Any]:
    """What consequences.html shows."""
    return {
        "effects": [(effect, compared(effect, visit.plant.site)) for effect in effects],
        "differences": difference_rows(differences, visit.plant),
    }
