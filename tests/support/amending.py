"""Amendments to the sample record, and all the figures that they may change."""

from monitor.alarms.baseline import Baseline
from monitor.changes.catalog import ENTRY_KINDS
from monitor.changes.corrections import correct, withdraw
from monitor.changes.entering import Signed
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.rules.stack_test import FiledTest

ENGINEER = Signed("engineer", "found on inspection")


def on_the_day(time):
    return time if not time or "-" in time else f"2026-05-12 {time}"


def amend(record, kind, start, end="", **typed):
    """Times without a date are of the sample day. Gives the receipt."""
    typed = ({"cause": "monitor-malfunction"} if kind == "invalid" else {}) | typed
    return record.enter(
        ENTRY_KINDS[kind].draft, ENGINEER, at=on_the_day(start), until=on_the_day(end), **typed
    )


def take_back(record, receipt):
    return record.change(withdraw, ENGINEER, number=str(receipt.entries[0].seq))


def mend(record, receipt, **changes):
    return record.change(correct, ENGINEER, number=str(receipt.entries[0].seq), changes=changes)


def figures(record, line="L1"):
    kinds = (ShiftRecord, Reading, FiledTest, Baseline)
    found = {kind.KIND: [entry.fact for entry in record.store.ledger.current(kind, line)] for kind in kinds}
    found[Baseline.KIND].sort(key=lambda baseline: baseline.key)
    listed = [*record.exceedances(), *record.downtime()]
    return found | {
        "periods": [(one.fact, one.ongoing, one.cause) for one in listed],
        "extent": record.store.minutes.extent(line),
    }
