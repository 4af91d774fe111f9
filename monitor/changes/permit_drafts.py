"""Drafts of the entries that answer a limit, a duty or a cap. Like all drafts, they take text as typed."""

import re
from datetime import date

from monitor.changes.door import Draft
from monitor.changes.drafts import broken_limits, entry_time
from monitor.compliance.duties import duties_of
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.permit_entries import CorrectiveAction, Done, MonthTotal, Sample
from monitor.plant.signals import without_line
from monitor.plant.times import local, midnight
from monitor.plant.units import PERCENT
from monitor.record.record import Record
from monitor.rules.catalog import monitors_of
from monitor.rules.sampled_parameters import SAMPLES
from monitor.rules.stack_test import FiledTest


def draft_done(record: Record, *, line: str = "", at: str = "", duty: str, text: str = "") -> Draft:
    found = inputs.line_named(record.plant, line, duty)
    duties = {one.name: one for _, one in duties_of(found)}
    if not duties:
        raise InputError(f"duty: {found.name} has none; a permit's go under [lines.{found.name}.duties]")
    named = duties[inputs.one_of("duty", duty.strip().removeprefix(f"{found.name}."), duties)]
    if named.kind != Done.KIND:
        command = "stack-test add" if named.kind == FiledTest.KIND else f"record {named.kind}"
        raise InputError(f"duty: {named.name} is met by its result; enter that with `woolwatch {command}`")
    when = entry_time(record, at)
    return Draft([Done(line=found.name, at=when, duty=named.name, text=inputs.words("text", text))])


def draft_sample(
    record: Record, *, line: str = "", at: str = "", sample: str, value: str, text: str = ""
) -> Draft:
    found = inputs.line_named(record.plant, line, sample)
    name = inputs.one_of("sample", sample.strip().removeprefix(f"{found.name}."), SAMPLES)
    read, when = inputs.quantity(value, SAMPLES[name]), entry_time(record, at)
    if read.base < 0 or (read.unit == PERCENT and read.base > 1):
        raise InputError(f"value: {read} cannot be")
    fact = Sample(line=found.name, at=when, name=name, value=read, text=inputs.words("text", text))
    return Draft([fact], [], broken_limits(record, found, name, when, read))


def draft_action(record: Record, *, line: str = "", at: str = "", signal: str = "", text: str) -> Draft:
    found = inputs.line_named(record.plant, line, signal)
    known = [*map(without_line, monitors_of(found)), *(control.name for control in found.controls)]
    about = signal.strip() and f"{found.name}.{inputs.signal_named(found, signal, known)}"
    if not (text := inputs.words("text", text)):
        raise InputError("text: say what was done")
    return Draft([CorrectiveAction(line=found.name, at=entry_time(record, at), signal=about, text=text)])


def draft_total(record: Record, *, cap: str = "", month: str, value: str) -> Draft:
    """A bare number is in the unit of the cap's maximum."""
    if not record.plant.caps:
        raise InputError("cap: the config has none; they go under [caps]")
    only = next(iter(record.plant.caps)) if len(record.plant.caps) == 1 else ""
    found, zone = record.plant.caps[inputs.one_of("cap", cap.strip() or only, record.plant.caps)], record.zone
    if not (named := re.fullmatch(r"(19[7-9]\d|2\d{3})-(0[1-9]|1[0-2])", month.strip(), re.ASCII)):
        raise InputError(f"month: {month!r} is not a month; write it as 2026-03")
    first = date(int(named[1]), int(named[2]), 1)
    if first >= local(record.now(), zone).date().replace(day=1):
        raise InputError(f"month: {named[0]} has not ended")
    total = inputs.quantity(value, found.maximum.unit)
    if total.base < 0:
        raise InputError(f"value: {total} cannot be")
    too_much = found.over.count > 1 and total.base > found.maximum.base
    doubts = [f"{total} in one month is more than the whole cap"] if too_much else []
    fact = MonthTotal(at=midnight(first, zone), cap=found.name, value=total)
    return Draft(
        [fact], doubts, ["It counts only as far as it exceeds the record of a month that lacks a part."]
    )
