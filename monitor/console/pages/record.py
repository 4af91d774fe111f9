"""A form for each kind of entry that `woolwatch record` takes. The checking is that command's own."""

from dataclasses import replace

from monitor.changes import corrections
from monitor.changes.catalog import ENTRY_KINDS
from monitor.changes.entering import Signed, file_draft
from monitor.changes.kinds.causes import CAUSES, period_numbered
from monitor.compliance.consequences import difference_rows
from monitor.console.pages.fields import FormField, drafted, inputs_of, offered
from monitor.console.visit import Page, Redirect, Visit, address
from monitor.parsing.inputs import one_of
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.times import DAY
from monitor.rules.periods import Explained, Lapse

KINDS = {name: kind for name, kind in ENTRY_KINDS.items() if not kind.amends}
_SAID_OF_A_PERIOD = ("cause", "text", "action")


def show(visit: Visit) -> Page:
    name = one_of("form", visit["kind"] or "loi", KINDS)
    recent = corrections.list_entries(visit.record, None, visit.period(7 * DAY))
    saved = [corrections.entry_numbered(visit.record, number) for number in visit["saved"].split()]
    inputs = [one for one in inputs_of(KINDS[name], visit.plant) if one.field.name != "entry"]
    period = period_numbered(visit.record, visit["entry"]) if visit["entry"] else None
    values = {
        "name": name,
        "kinds": {
            other: kind for other, kind in KINDS.items() if other == name or offered(kind, visit.plant)
        },
        "inputs": _for_a_period(inputs, period) if period else inputs,
        "recent": recent[::-1],
        "saved": saved,
        "period": period,
        "usual": _said_of(period),
    }
    return Page("record.html", values)


def enter(visit: Visit) -> Page | Redirect:
    name = one_of("form", visit["kind"], KINDS)
    signed = Signed(visit.by, force=bool(visit["force"]), may_replace=False)
    receipt = file_draft(visit.record, signed, drafted(KINDS[name], visit))
    saved = {"saved": " ".join(str(entry.seq) for entry in receipt.entries)}
    differences = difference_rows(receipt.differences, visit.plant)
    if receipt.remarks or differences:
        page = show(replace(visit, given={"kind": name, **saved}))
        return replace(
            page, values={**page.values, "remarks": receipt.remarks, "differences": differences, "given": {}}
        )
    return Redirect(address(f"/record/{name}", saved))


def _for_a_period(inputs: list[FormField], period: Explained[Lapse]) -> list[FormField]:
    """Its number says which it is, and only its own kind's causes are offered."""
    causes = CAUSES[period.fact.KIND]
    return [
        replace(one, options=one.options and [option for option in one.options if option[0] in causes])
        for one in inputs
        if one.field.name in _SAID_OF_A_PERIOD
    ]


def _said_of(period: Explained[Lapse] | None) -> dict[str, str]:
    """What people have entered for it, to fill the form with."""
    if period is None or period.by == SYSTEM:
        return {}
    return {"cause": period.cause if period.by else "", "text": period.text, "action": period.action}
