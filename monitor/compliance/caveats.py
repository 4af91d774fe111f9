"""What a reader must be told beside the figures: faults of the record, unfinished work, unjudged time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import tzinfo

from monitor.plant.ledger.facts import Imported
from monitor.plant.ledger.faults import ClockDoubt, Damage, Restored, TimeTakenBack
from monitor.plant.lines import Line
from monitor.plant.times import ALL_TIME, Period, iso, wall_time
from monitor.plant.wording.digits import length_in_words
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of


@dataclass(frozen=True)
class RecordFault:
    """Something that went wrong with the record itself, and the time that it touches."""

    kind: str
    """That of its ledger entry."""
    entry: int
    period: Period | None
    sentence: str


def record_faults(
    record: Record, period: Period = ALL_TIME, lines: Collection[str] = ()
) -> list[RecordFault]:
    """Those that bear on the period, and on any of the lines if some are named."""
    found = [*_damage(record, lines), *_restores(record), *clock_faults(record)]
    return [fault for fault in found if fault.period is None or fault.period.within(period)]


def damage_warning(record: Record) -> str | None:
    """A sentence if damage was met, for whoever has just read from the store."""
    known = record.facts(Damage)
    unknown = record.damage_met() - {(one.table, one.row) for one in known}
    if unknown or any(not one.written_off for one in known):
        return "The record is damaged, and what cannot be read is left out. `woolwatch verify` names it."
    return None


def clock_warning(record: Record) -> str | None:
    """A sentence while the clock is in doubt."""
    doubt = record.newest(ClockDoubt)
    if doubt and doubt.fact.end is None:
        return f"The clock is in doubt: {doubt.fact.reason}. See `woolwatch clock`."
    return None


def clock_faults(record: Record) -> Iterator[RecordFault]:
    """Each doubt of the clock, and each period that was taken back."""
    zone = record.zone
    for entry in record.entries(ClockDoubt):
        doubt = entry.fact
        during = Period(doubt.at, max(doubt.until, doubt.at + 1))
        when = f"since {wall_time(doubt.at, zone)}" if doubt.end is None else f"from {_span(during, zone)}"
        if doubt.end is None:
            outcome = "Scans are held, and are not yet in the record."
        elif doubt.set_aside:
            outcome = f"Of the scans taken meanwhile, {doubt.set_aside} have no true time, and do not count."
        else:
            outcome = "The scans taken meanwhile were filed at their true times."
        yield RecordFault(
            doubt.KIND, entry.seq, during, f"The clock was in doubt {when}: {doubt.reason}. {outcome}"
        )
    for taking in record.entries(TimeTakenBack):
        taken, by = taking.fact, taking.fact.ahead_by or 0
        said = (
            f"What had been recorded for {_span(taken.period, zone)} was taken back by {taking.author},"
            f" as recorded under a wrong clock ({taking.reason})."
        )
        if by:
            said += f" Its scans were filed {length_in_words(abs(by))} {'earlier' if by > 0 else 'later'}."
        touched = Period.around([taken.period, taken.refiled or taken.period])
        yield RecordFault(taken.KIND, taking.seq, touched, said)


def _damage(record: Record, lines: Collection[str]) -> Iterator[RecordFault]:
    for entry in record.entries(Damage):
        one = entry.fact
        if one.table == "state" or (one.table == "minutes" and lines and one.owner not in lines):
            continue
        for period in one.holes or [one.period]:
            said = _damage_in_words(one, _span(period, record.zone) if period else None)
            yield RecordFault(one.KIND, entry.seq, period, said)


def _damage_in_words(damage: Damage, when: str | None) -> str:
    if when is None:
        return f"The record is damaged, and figures that rest on this may be wrong: {damage.text}."
    if damage.holes:
        return (
            f"The stored minutes of {damage.owner or 'the plant'} from {when} are damaged, and are shown as"
            " time with no record. The shift records and exceedances logged before the damage still stand."
        )
    if damage.table == "minutes":
        return f"The stored minutes of {damage.owner} from {when} were damaged, and rebuilt from the scans."
    return f"The stored scans of {damage.owner} from {when} are damaged, and are left out."


def _restores(record: Record) -> Iterator[RecordFault]:
    zone = record.zone
    for entry in record.entries(Restored):
        restored = entry.fact
        said = (
            f"On {wall_time(restored.at, zone)} {entry.author} restored a backup that reaches to"
            f" {wall_time(restored.reached, zone)}. Whatever was recorded in between is not in this record."
        )
        yield RecordFault(restored.KIND, entry.seq, Period(restored.reached, restored.at + 1), said)


def _span(period: Period, zone: tzinfo) -> str:
    return f"{wall_time(period.start, zone)} to {wall_time(period.end, zone)}"


def unfinished_imports(record: Record, period: Period = ALL_TIME, lines: Collection[str] = ()) -> list[str]:
    """A sentence for each that bears on the period, and on any of the lines if some are named."""
    return [
        f"The import of {entry.fact.file} (entry {entry.seq}) has not finished, so part of it may be missing."
        for entry in record.entries(Imported, "", period)
        if not entry.fact.complete and (not lines or {id.line for id in entry.fact.signals} & {*lines})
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


def unjudged(record: Record, line: str, period: Period) -> Iterator[str]:
    """A sentence for each limit of the present config that some of the period was recorded without."""
    recorded = record.recorded(line, period)
    if recorded is None or line not in record.plant.lines:
        return
    versions, zone = record.versions(line, recorded), record.zone
    for limit, holds in _limits(record.plant.lines[line]).items():
        lacking = (part.within(holds) for part, version in versions if limit not in _limits(version))
        if without := list(filter(None, lacking)):
            whole = Period.around(without)
            start, end = iso(whole.start, zone), iso(whole.end, zone)
            yield (
                f"Between {start} and {end}, {line} was recorded under a config without {limit}, and not"
                " held against it. `woolwatch restate` judges it by today's config."
            )


def _limits(line: Line) -> dict[str, Period]:
    limiting = {f"the rule {rules.id}": ALL_TIME for rules in regulations_of(line) if rules.monitors(line)}
    return limiting | {f"the limit {limit.name}": limit.holds for limit in line.limits}
