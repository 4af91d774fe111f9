"""Drafts of the entries that are written for the reports."""

from monitor.changes.door import Draft
from monitor.changes.drafts import entry_time
from monitor.compliance.duties import ACTION, duties_of
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.report_entries import STACK_TEST, DeviationCause, ReportedChange
from monitor.plant.site import Plant
from monitor.rules.reporting.reported import Reported
from monitor.store.store import Store


def draft_change(store: Store, plant: Plant, *, line: str = "", at: str = "", text: str) -> Draft:
    if not (text := inputs.words("text", text)):
        raise InputError("text: say what was changed")
    return Draft(
        [ReportedChange(line=inputs.line_named(plant, line).name, at=entry_time(store, plant, at), text=text)]
    )


def draft_deviation(
    store: Store,
    plant: Plant,
    *,
    line: str = "",
    about: str,
    at: str,
    until: str = "",
    text: str,
    action: str = "",
) -> Draft:
    if about.strip() in (*plant.caps, Reported.KIND):
        line, about = "", about.strip()
    else:
        found = inputs.line_named(plant, line, about)
        known = [*(duty.name for _, duty in duties_of(found)), ACTION, STACK_TEST, *plant.caps]
        line, about = found.name, inputs.one_of("about", about.strip().removeprefix(f"{found.name}."), known)
    start = entry_time(store, plant, at)
    end = inputs.instant("until", until.strip() or at, plant.site.zone, store.now(), end_of_day=True)
    if end < start:
        raise InputError(f"until: {until} is before the start")
    if not (text := inputs.words("text", text)):
        raise InputError("text: say why it happened")
    said = {"about": about, "text": text, "action": inputs.words("action", action)}
    return Draft([DeviationCause(line=line, at=start, end=end, **said)])
