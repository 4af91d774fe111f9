"""The amendments, which set recorded values right."""

import math
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version

from monitor.changes.entry_kind import (
    LINE,
    WATCH_ERROR,
    Draft,
    EntryKind,
    Field,
    Namer,
    signal_options,
    typed_time,
)
from monitor.compliance.config_changes import differences_in_words
from monitor.compliance.wording import sentences
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale, Restatement, Stoppage
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import State
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Signal
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, HOUR, MILLISECOND, Period, floor_to, iso, united
from monitor.plant.units import Quantity, figure
from monitor.record.configs import recorded_configs
from monitor.record.pipeline.revision import minutes_under
from monitor.record.pipeline.tested_hours import tests_during
from monitor.record.record import Record
from monitor.record.stored_scans import standing_scans
from monitor.rules.periods import DOWNTIME_CAUSES

_FAR_FROM_THE_RECORD = 31 * DAY
_LARGEST = 1e9
"""Of a factor or an offset. Far beyond it the arithmetic overflows, and the amendment could never finish."""


_FROM = Field("at", "From", 'From when: "2026-05-12 10:30".', required=True)
_TO = Field("until", "Until", "Until when. A date includes that day.", required=True)
_SIGNAL = Field(
    "signal",
    "Signal",
    "Such as L1.scrubber.pressure_drop.",
    required=True,
    options=signal_options,
    names_line=True,
)


def draft_invalid(
    record: Record, *, line: str = "", signal: str, at: str, until: str = "", cause: str
) -> Draft:
    """Mark a signal's values as not to be used.

    With no end, it lasts until a correction, or the same entry with an end, gives it one.
    """
    period = _period(record, at, until, may_be_open=True)
    found = _signal(record, line, signal, period)
    fact = Invalid(
        line=found.line,
        at=period.start,
        end=period.end if until.strip() else None,
        signal=found.id,
        cause=str(inputs.one_of("cause", cause, DOWNTIME_CAUSES)),
    )
    endless = ["It lasts until you end it: `record correct ENTRY --until TIME`."] if fact.end is None else []
    return Draft(_on_each_line(record.plant, fact), remarks=[*_unrecorded(record, fact), *endless])


INVALID = EntryKind(
    fact=Invalid,
    title="Invalid data",
    summary="A signal's values were not true. The time has no value, and is a monitor's downtime.",
    fields=(
        LINE,
        _SIGNAL,
        _FROM,
        replace(_TO, help="Until when. By default, until someone ends it.", required=False),
        Field("cause", "Cause", required=True, choices=DOWNTIME_CAUSES),
    ),
    draft=draft_invalid,
    typed=lambda fact, zone: {
        "signal": fact.signal,
        "until": typed_time(fact.end, zone),
        "cause": fact.cause,
    },
    words=lambda fact, name: f"{name(fact.signal)} invalid ({fact.cause})",
)


def draft_rescale(
    record: Record,
    *,
    line: str = "",
    signal: str,
    at: str,
    until: str,
    factor: str,
    offset: str = "",
) -> Draft:
    """Correct a signal's values by a factor and an offset."""
    period = _period(record, at, until)
    found = _signal(record, line, signal, period)
    if found.form is not Form.NUMBER:
        raise InputError.of("signal", f"{found.id} is no measurement; `record invalid` takes its values away")
    fact = Rescale(
        line=found.line,
        at=period.start,
        end=period.end,
        signal=found.id,
        factor=_number("factor", factor),
        offset=_offset(offset, found) if offset.strip() else 0.0,
        unit=found.unit,
    )
    if fact.factor == 0:
        raise InputError.of(
            "factor", "zero would put one figure in place of every value; use `record invalid`"
        )
    if (fact.factor, fact.offset) == (1, 0):
        raise InputError.of("factor", "a factor of 1 with no offset changes nothing")
    others = [
        f"Entry {entry.seq} rescales {found.id} in some of this time too; they apply in the order entered."
        for entry in record.entries(Rescale, fact.line, period)
        if entry.fact.signal == fact.signal and entry.fact != fact
    ]
    return Draft(_on_each_line(record.plant, fact), remarks=[*_unrecorded(record, fact), *others])


def _rescale_in_words(fact: Rescale, name: Namer) -> str:
    scaled = f"{name(fact.signal)} × {figure(fact.factor, 12)}"
    if not fact.offset:
        return scaled
    return f"{scaled} {'+' if fact.offset > 0 else '−'} {Quantity(abs(fact.offset), fact.unit)}"


RESCALE = EntryKind(
    fact=Rescale,
    title="Wrong scale",
    summary="The true value was the recorded one times a factor, plus an offset.",
    fields=(
        LINE,
        _SIGNAL,
        _FROM,
        _TO,
        Field("factor", "Factor", "Such as 0.3048; 1 for an offset alone.", required=True),
        Field("offset", "Offset", "In the signal's unit."),
    ),
    draft=draft_rescale,
    typed=lambda fact, zone: {
        "signal": fact.signal,
        "until": typed_time(fact.end, zone),
        "factor": repr(fact.factor),
        "offset": f"{fact.offset!r} {fact.unit.symbol}".rstrip(),
    },
    words=_rescale_in_words,
)


def draft_stopped(record: Record, *, line: str = "", at: str, until: str) -> Draft:
    """Declare that a line stood."""
    period, zone = _period(record, at, until), record.zone
    fact = Stoppage(line=_line(record, line, "", period).name, at=period.start, end=period.end)
    if seen := next(_seen_running(record, fact), None):
        raise InputError.of(
            "at",
            f"{fact.line} was seen running from {iso(seen.start, zone)} to {iso(seen.end, zone)}; leave"
            " that time out or, if the signal was wrong, declare it invalid first",
        )
    extent = record.extent(fact.line)
    far = extent and max(extent.start - period.end, period.start - extent.end) > _FAR_FROM_THE_RECORD
    doubt = f"this lies far from the record of {fact.line}, and all the time between would count as downtime"
    return Draft([fact], [doubt] if far else [])


STOPPED = EntryKind(
    fact=Stoppage,
    title="Line stopped",
    summary="The line did not operate while nothing was recorded.",
    fields=(LINE, _FROM, _TO),
    draft=draft_stopped,
    typed=lambda fact, zone: {"until": typed_time(fact.end, zone)},
    words=lambda fact, name: f"{name(fact.line)} stopped",
)


def draft_restate(record: Record, *, line: str = "", at: str, until: str) -> Draft:
    """Have a period worked out again under today's config.

    `line` may name several, with commas between; by default, all that have a record of the time.
    """
    asked = _period(record, at, until).widened()
    period = asked.within(Period(asked.start, floor_to(record.now()))) or asked
    named = [inputs.one_of("line", name, record.plant.lines) for name in line.split(",") if name.strip()]
    facts = [
        Restatement(line=name, at=period.start, end=period.end, version=version("woolwatch"))
        for name in dict.fromkeys(named or record.plant.lines)
        if record.store.minutes.spans(name, period) or tests_during(record.store, name, period)
    ]
    if not facts:
        raise InputError.of(
            "at", f"{', '.join(named or record.plant.lines)} has no record of that time to restate"
        )
    changed = (
        sentences(said)
        for fact in facts
        for _, then in record.configs_of(fact.line, fact.period)
        for said in differences_in_words(record.plant, then, record.plant, fact.line)
    )
    beyond = (remark for fact in facts for remark in _beyond_restating(record, fact))
    return Draft(facts, remarks=[*dict.fromkeys(changed), *beyond])


RESTATE = EntryKind(
    fact=Restatement,
    title="Restatement",
    summary="Judge a period by today's config: its products, constants, efficiencies, rules and limits.",
    fields=(
        replace(LINE, help="By default, every line.", several=True),
        replace(_FROM, flags=("--from", "--at")),
        replace(_TO, flags=("--to", "--until")),
    ),
    draft=draft_restate,
    typed=lambda fact, zone: {"until": typed_time(fact.end, zone)},
    words=lambda fact, _: f"{fact.line} judged by config {fact.config}",
)


def _period(record: Record, at: str, until: str, *, may_be_open: bool = False) -> Period:
    """An end that is today's date, or a few minutes ahead, means now."""
    zone, now = record.zone, record.now()
    needed = {"at": at} if may_be_open and not until else {"at": at, "until": until}
    for name, text in needed.items():
        if not text.strip():
            raise InputError.of(name, "an amendment needs this time")
    start = inputs.instant("at", at, zone, now)
    if start > now:
        raise InputError.of("at", f"{iso(start, zone)} is in the future; only the past can be amended")
    if not until.strip():
        return Period(start, FOREVER)
    if inputs.instant("until", until, zone, now) > now + WATCH_ERROR:
        raise InputError.of("until", f"{until} is in the future; only the past can be amended")
    end = min(inputs.instant("until", until, zone, now, end_of_day=True), now)
    if end <= start:
        raise InputError.of(
            "until", f"the period ends ({iso(end, zone)}) before it starts ({iso(start, zone)})"
        )
    return Period(start, end)


def _recorded_as(record: Record, name: str, period: Period) -> list[Line]:
    return [line for _, line in record.versions(name, period)]


def _line(record: Record, line: str, signal: str, period: Period) -> Line:
    """A line that has left the config still has its record."""
    name = line.strip() or SignalId(signal.strip()).line
    if name not in record.plant.lines and (versions := _recorded_as(record, name, period)):
        return versions[-1]
    return inputs.line_named(record.plant, line, signal)


def _signal(record: Record, line: str, text: str, period: Period) -> Signal:
    """Of today's config, or of one that the time was recorded under."""
    found = _line(record, line, text, period)
    known = {s.local_id: s for one in (*_recorded_as(record, found.name, period), found) for s in one.signals}
    return known[inputs.signal_named(found, text, known)]


def _on_each_line(plant: Plant, fact: Invalid | Rescale) -> list[Amendment]:
    """An instrument of a shared device is as wrong on every line that it serves."""
    twins = (twin for twin in plant.twins(fact.signal) if twin in plant.signals)
    return [fact, *(replace(fact, line=twin.line, signal=twin) for twin in twins)]


def _number(field: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InputError.of(field, f"{text!r} is not a number; write it as 0.3048")
    if abs(number) > _LARGEST:
        raise InputError.of(field, f"{text} is too large; the most is {_LARGEST:g}")
    return number


def _offset(text: str, signal: Signal) -> float:
    """A unit may be given, but only the signal's own: an offset is a difference, and converts otherwise."""
    number, _, unit = text.strip().partition(" ")
    if unit.strip() not in ("", signal.unit.symbol) and _number("offset", number):
        raise InputError.of(
            "offset", f"give it in the signal's own unit, {signal.unit.symbol or 'which is none'}"
        )
    return _number("offset", number)


def _unrecorded(record: Record, fact: Amendment) -> Iterator[str]:
    if not record.store.minutes.spans(fact.line, fact.period):
        yield f"{fact.line} has no record from {iso(fact.at, record.zone)} so far. Is the date right?"


def _seen_running(record: Record, stoppage: Stoppage) -> Iterator[Period]:
    """By samples of that time. The last one before it counts only if the line runs on past its end."""
    line, beyond = stoppage.line, Period(stoppage.at, stoppage.until + MILLISECOND)
    if _runs_throughout(record, line, beyond):
        yield stoppage.period
    for hour in (
        hour for span, *_ in record.store.minutes.spans(line, stoppage.period) for hour in span.pieces(HOUR)
    ):
        if any(
            (part.state == State.RUNNING).any()
            for part in record.store.minutes.stored(line, hour, extras=False)
        ):
            configs, scans = recorded_configs(record.store, line, hour), standing_scans(record.store, hour)
            for minutes in minutes_under(record.store, configs, line, scans, also=[stoppage]):
                running = minutes.state == State.RUNNING
                yield from united(map(Period, minutes.start[running], minutes.end[running]))


def _runs_throughout(record: Record, line: str, period: Period) -> bool:
    days = (record.store.minutes.read(line, day, extras=False) for day in period.pieces(DAY))
    return all(parts and all((part.state == State.RUNNING).all() for part in parts) for parts in days)


def _beyond_restating(record: Record, fact: Restatement) -> Iterator[str]:
    then = {
        signal.id: signal for line in _recorded_as(record, fact.line, fact.period) for signal in line.signals
    }
    if lost := [name for name in then if name not in record.plant.signals]:
        yield (
            f"Today's config has no {', '.join(lost)}, so those values count no more. If a device was"
            " renamed, give it `formerly` and restate again."
        )
    for name, old in then.items():
        new = record.plant.signals.get(name)
        if new and old.device and (old.scale, old.offset, old.unit) != (new.scale, new.offset, new.unit):
            yield (
                f"The scale or unit of {name} has changed. Its values stay as they were read;"
                " `record rescale` corrects them."
            )
