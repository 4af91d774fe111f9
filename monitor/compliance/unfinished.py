"""What was begun on the record and not finished, which whoever reads it must know."""

from collections.abc import Collection

from monitor.plant.ledger.facts import Imported
from monitor.plant.signals import line_of
from monitor.plant.times import ALL_TIME, Period, iso
from monitor.record.record import Record


def unfinished_imports(record: Record, period: Period = ALL_TIME, lines: Collection[str] = ()) -> list[str]:
    """A sentence for each that bears on the period, and on any of the lines if some are named."""
    return [
        f"The import of {entry.fact.file} (entry {entry.seq}) has not finished, so part of it may be missing."
        for entry in record.entries(Imported, "", period)
        if not entry.fact.complete and (not lines or {*map(line_of, entry.fact.signals)} & {*lines})
    ]


def unfinished(record: Record) -> list[str]:
    """A sentence for each, with what to do about it."""
    if imports := unfinished_imports(record):
        return [f"{one} If it was interrupted, replay the file again, or withdraw it." for one in imports]
    if amendments := record.unfinished_amendments():
        return [
            f"The figures of {w.line} are still being revised for amendment {w.entry}." for w in amendments
        ]
    return [
        f"The figures of {work.line} from {iso(work.period.start, record.zone)} are not yet revised for:"
        f" {work.reason or 'an import'}. If that was interrupted, repeat it; an export also finishes it."
        for work in record.unfinished_work()[:3]
    ]
