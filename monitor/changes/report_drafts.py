"""Drafts of the entries that are written for the reports."""

from monitor.changes.door import Draft
from monitor.changes.drafts import entry_time
from monitor.compliance.duties import ACTION, duties_of
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.report_entries import STACK_TEST, DeviationCause, ReportedChange
from monitor.record.record import Record
from monitor.rules.reporting.reported import Reported


def draft_change(record: Record, *, line: str = "", at: str = "", text: str) -> Draft:
    if not (text := inputs.words("text", text)):
        raise InputError("text: say what was changed")
    return Draft(
        [
            ReportedChange(
                line=inputs.line_named(record.plant, line).name, at=entry_time(record, at), text=text
            )
        ]
    )


def draft_deviation(
    record: Record,
    *,
    line: str = "",
    about: str,
    at: str,
    until: str = "",
    text: str,
    action: str = "",
) -> Draft:
    if about.strip() in (*record.plant.caps, Reported.KIND):
        line, about = "", about.strip()
    else:
        found = inputs.line_named(record.plant, line, about)
        known = [*(duty.name for _, duty in duties_of(found)), ACTION, STACK_TEST, *record.plant.caps]
        line, about = found.name, inputs.one_of("about", about.strip().removeprefix(f"{found.name}."), known)
    start = entry_time(record, at)
    end = inputs.instant("until", until.strip() or at, record.zone, record.now(), end_of_day=True)
    if end < start:
        raise InputError(f"until: {until} is before the start")
    if not (text := inputs.words("text", text)):
        raise InputError("text: say why it happened")
    said = {"about": about, "text": text, "action": inputs.words("action", action)}
    return Draft([DeviationCause(line=line, at=start, end=end, **said)])
