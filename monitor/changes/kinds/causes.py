"""Entering the cause of an exceedance or of downtime, and what was done about it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from monitor.changes.entry_kind import AT, LINE, UNTIL, Draft, EntryKind, Field, signal_options, typed_time
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.site import Plant
from monitor.plant.times import DAY, MILLISECOND, MINUTE, Period, floor_to, iso
from monitor.record.record import Record
from monitor.rules.catalog import monitors_of
from monitor.rules.periods import (
    DOWNTIME_CAUSES,
    EXCEEDANCE_CAUSES,
    Category,
    Cause,
    Downtime,
    Exceedance,
    Explained,
    Lapse,
)

CAUSES = {Exceedance.KIND: EXCEEDANCE_CAUSES, Downtime.KIND: DOWNTIME_CAUSES}
_SHORT_NAMES = {
    "startup": Category.STARTUP_SHUTDOWN,
    "shutdown": Category.STARTUP_SHUTDOWN,
    "other": Category.OTHER_KNOWN,
}


def draft_cause(
    record: Record,
    *,
    entry: str = "",
    line: str = "",
    at: str = "",
    until: str = "",
    signal: str = "",
    of: str = "",
    cause: str = "",
    text: str = "",
    action: str = "",
    overwrite: str = "",
) -> Draft:
    """Give the cause of exceedances or downtime.

    For the period with that entry number, or else for all those at a time, or from `at` to `until`.

    Unless it names a single period, it keeps what people said of each before, or is told to `overwrite`.
    """
    category = _category(cause)
    text, action = inputs.words("text", text), inputs.words("action", action)
    if not (category or text or action):
        raise InputError.of(
            "cause", f"give a cause, a text or an action; the causes are {', '.join(Category)}"
        )
    if entry.strip():
        asked = _numbered(record, entry)
    elif at.strip():
        asked = _described(record, inputs.line_named(record.plant, line, signal), at, until, signal, of)
    else:
        raise InputError.of("at", "say which period, by a time within it or by its entry number")
    asked = replace(asked, category=category, text=text, action=action)
    found = _periods(record, asked)
    asked = replace(asked, of=_kind(asked, found))
    found = [one for one in found if asked.of == one.fact.KIND]
    single = bool(entry.strip()) or (asked.end - asked.at <= MINUTE and len(found) <= 1)
    asked = replace(asked, yields=not single and not overwrite.strip())
    if category and category not in CAUSES[asked.of]:
        raise InputError.of(
            "cause", f"{category} is no cause of {asked.of}; choose from {', '.join(CAUSES[asked.of])}"
        )
    if lapses := [one.fact for one in found]:
        # It takes in the periods' whole extent, so that it stays with them if their ends are revised.
        fact = replace(
            asked,
            at=min(lapse.at for lapse in lapses),
            end=max(lapse.until for lapse in lapses),
            signals=tuple(sorted({lapse.signal for lapse in lapses})),
        )
        return Draft([fact], remarks=[_remark(one, fact, record.plant) for one in found])
    nothing = f"{asked.line} has no such {asked.of} at {iso(asked.at, record.zone)}"
    recorded = record.store.minutes.spans(asked.line, Period(asked.at, asked.end))
    remark = f"{nothing} so far; the entry will apply if one appears."
    return Draft([asked], [nothing] if recorded else [], [remark])


def _as_typed(fact: Cause, zone: tzinfo) -> dict[str, str]:
    return {
        "of": fact.of,
        "signal": ", ".join(fact.signals) if all(fact.signals) else "",
        "until": typed_time(fact.end, zone),
        "cause": fact.category or "",
        "text": fact.text,
        "action": fact.action,
        "overwrite": "" if fact.yields else "yes",
    }


CAUSE = EntryKind(
    fact=Cause,
    title="Cause and corrective action",
    summary="The cause of an exceedance or of monitor downtime, and the corrective action.",
    fields=(
        Field("entry", "Period", "The period's number, from `exceedances` or `downtime`."),
        LINE,
        replace(
            AT, help="Instead of a period's number: a time within the periods, or their day.", resets="until"
        ),
        UNTIL,
        Field("signal", "Signal", "Only this signal's.", several=True, options=signal_options),
        Field("of", "Kind of period", "Where that time has both.", choices=tuple(CAUSES)),
        Field("cause", "Cause", choices=tuple(Category)),
        Field("text", "What happened", "What happened."),
        Field("action", "Corrective action", "The corrective action."),
        Field(
            "overwrite",
            "Replace earlier causes",
            "Replace the causes that people gave these periods before.",
            switch=True,
            flags=("--replace",),
        ),
    ),
    draft=draft_cause,
    typed=_as_typed,
)


def _remark(one: Explained[Lapse], said: Cause, plant: Plant) -> str:
    which = f"{one.fact.signal or one.fact.line} from {iso(one.fact.at, plant.site.zone)}"
    if one.by in (None, SYSTEM):
        return f"For {which}."
    given = f"the cause that {one.by} gave ({': '.join(filter(None, (one.cause, one.text)))})"
    if said.yields:
        return f"{which} keeps {given}; --replace replaces it."
    return f"For {which}, in place of {given}." if said.category else f"For {which}."


def _category(text: str) -> Category | None:
    if not text.strip():
        return None
    return _SHORT_NAMES.get(text.strip().casefold()) or Category(inputs.one_of("cause", text, Category))


def period_numbered(record: Record, number: str) -> Explained[Lapse] | None:
    """The exceedance or downtime with that entry number.

    With its cause so far; None if the record no longer has it.
    """
    return next(iter(_periods(record, _numbered(record, number))), None)


def _numbered(record: Record, number: str) -> Cause:
    kinds: tuple[type[Lapse], ...] = (Exceedance, Downtime)
    if (found := record.numbered(inputs.entry_number(number), *kinds)) is None:
        raise InputError(
            f"entry {number} is no period; `woolwatch exceedances` and `downtime` list the numbers"
        )
    lapse = found.fact
    end = lapse.end or lapse.at + MILLISECOND
    return Cause(line=lapse.line, at=lapse.at, end=end, of=lapse.KIND, signals=(lapse.signal,))


def _described(record: Record, line: Line, at: str, until: str, signal: str, of: str) -> Cause:
    zone, now = record.zone, record.now()
    start = inputs.instant("at", at, zone, now)
    end = inputs.instant("until", until.strip() or at, zone, now, end_of_day=True)
    if end < start:
        raise InputError.of("until", f"{until} is before {at}")
    known = {s.local_id for s in line.signals} | {id.local for id in monitors_of(line)}
    names = [inputs.signal_named(line, name, sorted(known)) for name in signal.split(",") if name.strip()]
    return Cause(
        line=line.name,
        at=start,
        end=end if end > start else floor_to(start) + MINUTE,
        of=inputs.one_of("of", of, CAUSES) if of.strip() else "",
        signals=tuple(SignalId.of(line.name, name) for name in names),
    )


def _periods(record: Record, asked: Cause) -> list[Explained[Lapse]]:
    """One that is still going on also holds the minutes that have not been judged yet."""
    near = Period(asked.at - DAY, asked.end)
    return [
        one
        for one in (*record.exceedances([asked.line], near), *record.downtime([asked.line], near))
        if replace(asked, of=asked.of or one.fact.KIND).explains(one.entry.fact)
    ]


def _kind(asked: Cause, found: Sequence[Explained[Lapse]]) -> str:
    if asked.of:
        return asked.of
    present = [kind for kind in CAUSES if any(kind == one.fact.KIND for one in found)]
    fitting = [kind for kind in present or CAUSES if asked.category in (None, *CAUSES[kind])]
    if present and len(fitting) > 1:
        raise InputError.of(
            "of", "there is both an exceedance and downtime then; say --of exceedance or downtime"
        )
    return (fitting or present)[0]
