"""The entries that answer a limit, a duty or a cap."""

import re
from datetime import date

from monitor.changes.entry_kind import (
    AT,
    LINE,
    Draft,
    EntryKind,
    Field,
    Options,
    control_signals,
    entry_time,
    monitor_options,
    typed_quantity,
)
from monitor.changes.kinds.results import broken_limits
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import CorrectiveAction, Done, MonthTotal, Sample
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.permit import DONE
from monitor.plant.site import Plant
from monitor.plant.times import local, midnight
from monitor.plant.units import PERCENT
from monitor.plant.wording.labels import capitalized, in_words, label
from monitor.record.record import Record
from monitor.rules.catalog import duties_of, monitors_of, regulations_of, written_limits
from monitor.rules.sampled_parameters import SAMPLES, SOLIDS_INTERVAL
from monitor.rules.stack_test import FiledTest


def draft_done(record: Record, *, line: str = "", at: str = "", duty: str, text: str = "") -> Draft:
    """Say that a recurring duty was done."""
    found = inputs.line_named(record.plant, line, duty)
    duties = {one.name: one for _, one in duties_of(found)}
    name = inputs.in_line(found, duty)
    if name not in duties and any(name in rules.waived for rules in regulations_of(found)):
        done = Done(line=found.name, at=entry_time(record, at), duty=name, text=inputs.words("text", text))
        return Draft([done], remarks=[f"The line's rule does not ask for {name}."])
    if not duties:
        raise InputError.of("duty", f"{found.name} has none; a permit's go under [lines.{found.name}.duties]")
    named = duties[inputs.one_of("duty", name, duties)]
    if named.kind != Done.KIND:
        command = "stack-test add" if named.kind == FiledTest.KIND else f"record {named.kind}"
        raise InputError.of(
            "duty", f"{named.name} is met by its result; enter that with `woolwatch {command}`"
        )
    when = entry_time(record, at)
    return Draft([Done(line=found.name, at=when, duty=named.name, text=inputs.words("text", text))])


def _duties(plant: Plant) -> Options:
    duties = ((line.name, duty) for line in plant.lines.values() for _, duty in duties_of(line))
    return [(f"{n}.{d.name}", f"{label(plant, n)}: {d.what}") for n, d in duties if d.kind == DONE]


DUTY_DONE = EntryKind(
    fact=Done,
    title="Duty done",
    summary="A recurring duty of the permit or a rule, such as an inspection.",
    fields=(
        LINE,
        AT,
        Field(
            "duty",
            "Duty",
            "Such as L1.visible_emissions. `due` lists them.",
            required=True,
            options=_duties,
            names_line=True,
        ),
        Field("text", "Findings", "What was found."),
    ),
    draft=draft_done,
    typed=lambda fact, _: {"duty": fact.duty, "text": fact.text},
)


def draft_sample(
    record: Record, *, line: str = "", at: str = "", sample: str, value: str, text: str = ""
) -> Draft:
    """Enter a sample's result, and remark on any limit that it breaks."""
    found = inputs.line_named(record.plant, line, sample)
    name = inputs.one_of("sample", inputs.in_line(found, sample), SAMPLES)
    read, when = inputs.quantity(value, SAMPLES[name]), entry_time(record, at)
    if read.base < 0 or (read.unit == PERCENT and read.base > 1):
        raise InputError.of("value", f"{read} cannot be")
    fact = Sample(line=found.name, at=when, name=name, value=read, text=inputs.words("text", text))
    return Draft([fact], [], broken_limits(record, found, name, when, read))


def _sample_reach(record: Record, fact: Sample) -> float:
    """A sample stands for a day, and a rolling limit averages it for longer."""
    line = record.plant.lines.get(fact.line)
    limits = written_limits(line) if line else []
    return fact.at + SOLIDS_INTERVAL + max((limit.rolling or 0.0 for limit in limits), default=0.0)


SAMPLE = EntryKind(
    fact=Sample,
    title="Resin, binder, cullet or density",
    summary="A figure of a resin lot, a binder batch, the day's cullet or the product.",
    fields=(
        LINE,
        AT,
        Field("sample", "Figure", required=True, choices=tuple(SAMPLES)),
        Field("value", "Value", "A bare number is in %, or for density in lb/ft3.", required=True),
        Field("text", "Lot or batch", "Its number, or its formulation."),
    ),
    draft=draft_sample,
    typed=lambda fact, _: {"sample": fact.name, "value": typed_quantity(fact.value), "text": fact.text},
    reach=_sample_reach,
)


def draft_action(record: Record, *, line: str = "", at: str = "", signal: str = "", text: str) -> Draft:
    """Say that corrective action began."""
    found = inputs.line_named(record.plant, line, signal)
    known = [*(id.local for id in monitors_of(found)), *(control.name for control in found.controls)]
    about = (
        SignalId.of(found.name, inputs.signal_named(found, signal, known)) if signal.strip() else NO_SIGNAL
    )
    if not (text := inputs.words("text", text)):
        raise InputError.of("text", "say what was done")
    return Draft([CorrectiveAction(line=found.name, at=entry_time(record, at), signal=about, text=text)])


ACTION_BEGUN = EntryKind(
    fact=CorrectiveAction,
    title="Corrective action begun",
    summary="When corrective action began, where a rule allows only so long for that.",
    fields=(
        LINE,
        AT,
        Field(
            "signal",
            "Signal or device",
            "By default, whatever is outside its limit on the line.",
            options=lambda plant: monitor_options(plant, control_signals(plant)),
        ),
        Field("text", "What was done", "What was done.", required=True),
    ),
    draft=draft_action,
    typed=lambda fact, _: {"signal": fact.signal, "text": fact.text},
)


def draft_total(record: Record, *, cap: str = "", month: str, value: str) -> Draft:
    """Enter a cap's total for a month that the record does not cover.

    A bare number is in the unit of the cap's maximum.
    """
    if not record.plant.caps:
        raise InputError.of("cap", "the config has none; they go under [caps]")
    only = next(iter(record.plant.caps)) if len(record.plant.caps) == 1 else ""
    found, zone = record.plant.caps[inputs.one_of("cap", cap.strip() or only, record.plant.caps)], record.zone
    if not (named := re.fullmatch(r"(19[7-9]\d|2\d{3})-(0[1-9]|1[0-2])", month.strip(), re.ASCII)):
        raise InputError.of("month", f"{month!r} is not a month; write it as 2026-03")
    first = date(int(named[1]), int(named[2]), 1)
    if first >= local(record.now(), zone).date().replace(day=1):
        raise InputError.of("month", f"{named[0]} has not ended")
    total = inputs.quantity(value, found.maximum.unit)
    if total.base < 0:
        raise InputError.of("value", f"{total} cannot be")
    too_much = found.over.count > 1 and total.base > found.maximum.base
    doubts = [f"{total} in one month is more than the whole cap"] if too_much else []
    fact = MonthTotal(at=midnight(first, zone), cap=found.name, value=total)
    return Draft(
        [fact], doubts, ["It counts only as far as it exceeds the record of a month that lacks a part."]
    )


MONTH_TOTAL = EntryKind(
    fact=MonthTotal,
    title="Monthly total for a cap",
    summary="A cap's total for a month that the record does not cover.",
    fields=(
        Field(
            "cap",
            "Cap",
            "Its name. Not needed if the plant has one.",
            options=lambda plant: [(name, capitalized(in_words(name))) for name in plant.caps],
        ),
        Field("month", "Month", "Such as 2026-03.", required=True),
        Field("value", "Total", 'Of the whole month, such as "3.1 ton".', required=True),
    ),
    draft=draft_total,
    slot=lambda fact: fact.cap,
    typed=lambda fact, zone: {
        "cap": fact.cap,
        "month": f"{local(fact.at, zone):%Y-%m}",
        "value": typed_quantity(fact.value),
    },
)
