"""The shift log: each parameter beside its tested value and its limits, and the sign-off."""

from dataclasses import dataclass
from urllib.parse import quote

from monitor.changes.sign_off import sign_off
from monitor.compliance.shift_log import (
    Comparison,
    Signature,
    TestedValues,
    readings_of,
    shift_log,
    signatures,
)
from monitor.console.visit import Page, Redirect, Visit
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry
from monitor.plant.lines import MELTERS
from monitor.plant.times import DAY, Period
from monitor.rules.shift_record import ShiftRecord

_MOST_SHIFTS = 42
"""Of one page of the log."""


@dataclass(frozen=True)
class ShiftRow:
    entry: Entry[ShiftRecord]
    outside: list[Comparison]
    signature: Signature | None


def listing(visit: Visit) -> Page:
    record = visit.record
    with record.snapshot():
        log = shift_log(record, visit.lines, visit.period(3 * DAY), newest=_MOST_SHIFTS + 1)[::-1]
        tested = TestedValues(record)
        rows = [
            ShiftRow(entry, tested.outside(entry.fact), next(reversed(signatures(record, entry.fact)), None))
            for entry in log[:_MOST_SHIFTS]
        ]
    earlier = (
        {"line": visit["line"], "from": visit["from"], "to": visit.time_text(log[_MOST_SHIFTS].fact.end)}
        if log[_MOST_SHIFTS:]
        else None
    )
    return Page("shifts.html", {"rows": rows, "earlier": earlier, "melters": _melters(visit)})


def show(visit: Visit) -> Page:
    record = visit.record
    with record.snapshot():
        revisions = _revisions(visit)
        entry = next((one for one in revisions if str(one.revision) == visit["revision"]), revisions[-1])
        shift, tested = entry.fact, TestedValues(record)
        readings = readings_of(record, shift)
        values = {
            "entry": entry,
            "melters": _melters(visit),
            "revisions": revisions,
            "segments": [(segment, tested.of_segment(shift.line, segment)) for segment in shift.segments],
            "readings": [(reading, tested.of_reading(reading)) for reading in readings],
            "exceedances": record.exceedances([shift.line], Period(shift.at, shift.end)),
            "signatures": signatures(record, shift),
            "during": {"from": visit.time_text(shift.at), "to": visit.time_text(shift.end)},
        }
    return Page("shift.html", values)


def sign(visit: Visit) -> Redirect:
    revisions = _revisions(visit)
    seen = next((one for one in revisions if str(one.revision) == visit["seen"]), revisions[0])
    sign_off(visit.record, seen, visit.by, visit["remark"])
    return Redirect(f"/shifts/{quote(seen.key)}#sign-off")


def _melters(visit: Visit) -> list[str]:
    """The lines whose `glass_pulled` is their melt."""
    return [name for name, line in visit.plant.lines.items() if line.process in MELTERS]


def _revisions(visit: Visit) -> list[Entry[ShiftRecord]]:
    if not (revisions := visit.record.revisions(ShiftRecord, f"{visit['line']}/{visit['start']}")):
        raise InputError("There is no such shift in the log.")
    return revisions
