"""What people log: changes of product and binder, notes, and what the reports should say."""

from monitor.changes.entry_kind import AT, LINE, UNTIL, Draft, EntryKind, Field, entry_time, typed_time
from monitor.changes.kinds.results import product_named, product_options
from monitor.compliance.duties import ACTION
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import (
    READINGS,
    STACK_TEST,
    BinderChange,
    DeviationCause,
    Note,
    ProductChange,
    ReportedChange,
)
from monitor.plant.times import FOREVER, MILLISECOND, Period, iso
from monitor.record.reach import loi_lasts
from monitor.record.record import Record
from monitor.rules.catalog import duties_of
from monitor.rules.reporting.reported import Reported

OWN_BINDER = "default"
"""The binder type that returns a line to each product's own."""


def draft_product(record: Record, *, line: str = "", at: str = "", product: str) -> Draft:
    """Say what a line makes from this time on."""
    found = inputs.line_named(record.plant, line)
    fact = ProductChange(
        line=found.name, at=entry_time(record, at), product=product_named(record.plant, product)
    )
    said = found.signal("product")
    remarks = [f"The figures follow {said.id}; this entry is kept, and changes none of them."] if said else []
    return Draft([fact], remarks=remarks)


def _until_the_next(record: Record, fact: ProductChange | BinderChange) -> float:
    """A change holds until the next of its kind. A lab result of its product outlasts it."""
    later = record.entries(type(fact), fact.line, Period(fact.at + MILLISECOND, FOREVER))
    return later[0].fact.at + loi_lasts(record.store, fact.line, record.plant) if later else FOREVER


PRODUCT = EntryKind(
    fact=ProductChange,
    title="Product change",
    summary="A change of product, on a line whose PLC does not name it.",
    fields=(
        LINE,
        AT,
        Field(
            "product",
            "Product",
            "Its name or code.",
            required=True,
            options=product_options,
            flags=("--product", "--value"),
        ),
    ),
    draft=draft_product,
    slot=lambda _: None,
    typed=lambda fact, _: {"product": fact.product},
    reach=_until_the_next,
)


def draft_binder(record: Record, *, line: str = "", at: str = "", binder_type: str) -> Draft:
    """Say which binder a line uses from this time on."""
    if not (name := inputs.words("type", binder_type, longest=100)):
        raise InputError.of("type", f"name the binder, or say {OWN_BINDER!r} for each product's own")
    fact = BinderChange(
        line=inputs.line_named(record.plant, line).name,
        at=entry_time(record, at),
        binder_type=None if name.casefold() == OWN_BINDER else name,
    )
    return Draft([fact])


BINDER = EntryKind(
    fact=BinderChange,
    title="Binder change",
    summary="A change of binder type, which holds until the next.",
    fields=(
        LINE,
        AT,
        Field(
            "binder_type",
            "Binder type",
            f'Or "{OWN_BINDER}" for each product\'s own.',
            required=True,
            flags=("--type", "--value"),
        ),
    ),
    draft=draft_binder,
    slot=lambda _: None,
    typed=lambda fact, _: {"binder_type": fact.binder_type or OWN_BINDER},
    reach=_until_the_next,
)


def draft_note(record: Record, *, line: str = "", at: str = "", until: str = "", text: str) -> Draft:
    if not (text := inputs.words("text", text)):
        raise InputError.of("text", "the note is empty; say what happened")
    start = entry_time(record, at)
    end = (
        inputs.instant("until", until, record.zone, record.now(), end_of_day=True) if until.strip() else None
    )
    if end is not None and end <= start:
        raise InputError.of("until", f"{until} is not after the note's start")
    fact = Note(line=inputs.line_named(record.plant, line).name, at=start, end=end, text=text)
    return Draft([fact])


NOTE = EntryKind(
    fact=Note,
    title="Note",
    summary="A remark for the record.",
    fields=(
        LINE,
        AT,
        UNTIL,
        Field("text", "Note", "What an inspector or the next shift should know.", required=True),
    ),
    draft=draft_note,
    typed=lambda fact, zone: {"text": fact.text, "until": iso(fact.end, zone) if fact.end else ""},
)


def draft_change(record: Record, *, line: str = "", at: str = "", text: str) -> Draft:
    """Note a change that the semiannual report must list."""
    if not (text := inputs.words("text", text)):
        raise InputError.of("text", "say what was changed")
    return Draft(
        [
            ReportedChange(
                line=inputs.line_named(record.plant, line).name, at=entry_time(record, at), text=text
            )
        ]
    )


CHANGE = EntryKind(
    fact=ReportedChange,
    title="Change, for the report",
    summary="A change in monitors, process or controls. The semiannual report lists it.",
    fields=(LINE, AT, Field("text", "Change", "As the agency should read it.", required=True)),
    draft=draft_change,
    typed=lambda fact, _: {"text": fact.text},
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
    """Give the cause of a missed duty, a passed cap, a failed test or a late report."""
    configs = [*record.configs(), record.plant]  # a cap or a duty that is gone still has its past
    caps = [name for plant in configs for name in plant.caps]
    if about.strip() in (*caps, Reported.KIND):
        line, about = "", about.strip()
    else:
        found = inputs.line_named(record.plant, line, about)
        versions = (plant.lines[found.name] for plant in configs if found.name in plant.lines)
        duties = (duty.name for version in versions for _, duty in duties_of(version))
        known = list(dict.fromkeys([*duties, ACTION, STACK_TEST, READINGS, *caps]))
        line, about = found.name, inputs.one_of("about", inputs.in_line(found, about), known)
    start = entry_time(record, at)
    end = inputs.instant("until", until.strip() or at, record.zone, record.now(), end_of_day=True)
    if end < start:
        raise InputError.of("until", f"{until} is before the start")
    if not (text := inputs.words("text", text)):
        raise InputError.of("text", "say why it happened")
    said = {"about": about, "text": text, "action": inputs.words("action", action)}
    return Draft([DeviationCause(line=line, at=start, end=end, **said)])


DEVIATION = EntryKind(
    fact=DeviationCause,
    title="Cause of another deviation",
    summary="Why a duty was missed, a cap passed or a test failed, for the deviation report.",
    fields=(
        LINE,
        Field(
            "about",
            "Duty or cap",
            'Its name as `standing` shows it, "stack-test", "readings" or "report".',
            required=True,
        ),
        Field("at", "From", "The first day or time that it is about.", required=True),
        UNTIL,
        Field("text", "Cause", "Why it happened.", required=True),
        Field("action", "Corrective action", "What was done about it."),
    ),
    draft=draft_deviation,
    typed=lambda fact, zone: {
        "about": fact.about,
        "until": typed_time(fact.end, zone),
        "text": fact.text,
        "action": fact.action,
    },
)
