"""Each kind of entry and its fields, described once. The `record` commands and the forms are built on it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from monitor.changes import amendment_drafts, drafts, permit_drafts, report_drafts
from monitor.changes.causes import CAUSES, draft_cause
from monitor.changes.door import Drafter
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale, Restatement, Stoppage
from monitor.plant.ledger.entries import (
    BinderChange,
    Calibration,
    GaugeReading,
    LoiResult,
    Note,
    ProductChange,
    WaterSolids,
)
from monitor.plant.ledger.facts import Fact
from monitor.plant.ledger.permit_entries import CorrectiveAction, Done, MonthTotal, Sample
from monitor.plant.ledger.report_entries import DeviationCause, ReportedChange
from monitor.rules.periods import Category, Cause, Downtime
from monitor.rules.sampled_parameters import SAMPLES


@dataclass(frozen=True)
class Field:
    """One piece of text that a drafter takes. A problem with it begins with its name and a colon."""

    name: str
    label: str
    help: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    """Where they are the same at every plant."""
    several: bool = False
    """It takes several names, with commas between."""
    switch: bool = False
    """It is on or off: any text, or none."""
    flags: tuple[str, ...] = ()
    """On the command line, if other than its name."""


@dataclass(frozen=True)
class EntryKind:
    fact: type[Fact]
    title: str
    summary: str
    draft: Drafter
    fields: tuple[Field, ...]

    @property
    def amends(self) -> bool:
        """It changes the record's figures, so it needs a reason, and can be tried first."""
        return issubclass(self.fact, Amendment)


_LINE = Field("line", "Line", "The line. Not needed if the plant has one.")
_AT = Field("at", "Time", 'When: "2026-05-12 10:30", or "10:30". By default, now.')
_UNTIL = Field("until", "Until", "The end of the time that it is about.")
_FROM = Field("at", "From", 'From when: "2026-05-12 10:30".', required=True)
_TO = Field("until", "Until", "Until when. A date includes that day.", required=True)
_SIGNAL = Field("signal", "Signal", "Such as L1.scrubber.pressure_drop.", required=True)

_KINDS = (
    EntryKind(
        LoiResult,
        "Loss on ignition",
        "A lab's LOI result, at the time that the sample was taken.",
        drafts.draft_loi,
        (
            _LINE,
            _AT,
            Field("value", "LOI", 'Loss on ignition, such as "4.8 %".', required=True),
            Field("product", "Product", "By default, whatever the line was making."),
        ),
    ),
    EntryKind(
        WaterSolids,
        "ESP water solids",
        "The day's total solids in a wet ESP's water.",
        drafts.draft_solids,
        (
            _LINE,
            _AT,
            Field("value", "Total solids", 'Total solids, such as "1.2 %" or "12000 mg/L".', required=True),
            Field("control", "ESP", "The wet ESP. Not needed if the line has one."),
        ),
    ),
    EntryKind(
        GaugeReading,
        "Gauge reading",
        "A control parameter read by hand, as while its PLC is down.",
        drafts.draft_gauge,
        (
            _LINE,
            _AT,
            Field("signal", "Gauge", "Such as L1.scrubber.pressure_drop.", required=True),
            Field("value", "Reading", "A bare number is in the signal's unit.", required=True),
        ),
    ),
    EntryKind(
        Calibration,
        "Calibration",
        "A monitor's calibration.",
        drafts.draft_calibration,
        (
            _LINE,
            _AT,
            Field("signal", "Monitor", "A monitor, or a device for all of its.", required=True, several=True),
            Field("result", "Result", "What was found and done."),
            Field("outcome", "Outcome", "Needed unless the result says it plainly.", choices=drafts.OUTCOMES),
        ),
    ),
    EntryKind(
        Done,
        "Duty done",
        "A recurring duty of the permit or a rule, such as an inspection.",
        permit_drafts.draft_done,
        (
            _LINE,
            _AT,
            Field("duty", "Duty", "Such as L1.visible_emissions. `due` lists them.", required=True),
            Field("text", "Findings", "What was found."),
        ),
    ),
    EntryKind(
        Sample,
        "Resin, binder, cullet or density",
        "A figure of a resin lot, a binder batch, the day's cullet or the product.",
        permit_drafts.draft_sample,
        (
            _LINE,
            _AT,
            Field("sample", "Figure", required=True, choices=tuple(SAMPLES)),
            Field("value", "Value", "A bare number is in %, or for density in lb/ft3.", required=True),
            Field("text", "Lot or batch", "Its number, or its formulation."),
        ),
    ),
    EntryKind(
        CorrectiveAction,
        "Corrective action begun",
        "When corrective action began, where a rule allows only so long for that.",
        permit_drafts.draft_action,
        (
            _LINE,
            _AT,
            Field("signal", "Signal or device", "By default, whatever is outside its limit on the line."),
            Field("text", "What was done", "What was done.", required=True),
        ),
    ),
    EntryKind(
        MonthTotal,
        "Monthly total for a cap",
        "A cap's total for a month that the record does not cover.",
        permit_drafts.draft_total,
        (
            Field("cap", "Cap", "Its name. Not needed if the plant has one."),
            Field("month", "Month", "Such as 2026-03.", required=True),
            Field("value", "Total", 'Of the whole month, such as "3.1 ton".', required=True),
        ),
    ),
    EntryKind(
        ProductChange,
        "Product change",
        "A change of product, on a line whose PLC does not name it.",
        drafts.draft_product,
        (
            _LINE,
            _AT,
            Field("product", "Product", "Its name or code.", required=True, flags=("--product", "--value")),
        ),
    ),
    EntryKind(
        BinderChange,
        "Binder change",
        "A change of binder type, which holds until the next.",
        drafts.draft_binder,
        (
            _LINE,
            _AT,
            Field(
                "binder_type",
                "Binder type",
                f'Or "{drafts.OWN_BINDER}" for each product\'s own.',
                required=True,
                flags=("--type", "--value"),
            ),
        ),
    ),
    EntryKind(
        Note,
        "Note",
        "A remark for the record.",
        drafts.draft_note,
        (
            _LINE,
            _AT,
            _UNTIL,
            Field("text", "Note", "What an inspector or the next shift should know.", required=True),
        ),
    ),
    EntryKind(
        ReportedChange,
        "Change, for the report",
        "A change in monitors, process or controls. The semiannual report lists it.",
        report_drafts.draft_change,
        (_LINE, _AT, Field("text", "Change", "As the agency should read it.", required=True)),
    ),
    EntryKind(
        DeviationCause,
        "Cause of another deviation",
        "Why a duty was missed, a cap passed or a test failed, for the deviation report.",
        report_drafts.draft_deviation,
        (
            _LINE,
            Field(
                "about",
                "Duty or cap",
                'Its name as `standing` shows it, "stack-test" or "report".',
                required=True,
            ),
            Field("at", "From", "The first day or time that it is about.", required=True),
            _UNTIL,
            Field("text", "Cause", "Why it happened.", required=True),
            Field("action", "Corrective action", "What was done about it."),
        ),
    ),
    EntryKind(
        Cause,
        "Cause and corrective action",
        "The cause of an exceedance or of monitor downtime, and the corrective action.",
        draft_cause,
        (
            Field("entry", "Period", "The period's number, from `exceedances` or `downtime`."),
            _LINE,
            replace(_AT, help="Instead of a period's number: a time within the periods, or their day."),
            _UNTIL,
            Field("signal", "Signal", "Only this signal's.", several=True),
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
    ),
    EntryKind(
        Invalid,
        "Invalid data",
        "A signal's values were not true. The time has no value, and is a monitor's downtime.",
        amendment_drafts.draft_invalid,
        (
            _LINE,
            _SIGNAL,
            _FROM,
            replace(_TO, help="Until when. By default, until someone ends it.", required=False),
            Field("cause", "Cause", required=True, choices=CAUSES[Downtime.KIND]),
        ),
    ),
    EntryKind(
        Rescale,
        "Wrong scale",
        "The true value was the recorded one times a factor, plus an offset.",
        amendment_drafts.draft_rescale,
        (
            _LINE,
            _SIGNAL,
            _FROM,
            _TO,
            Field("factor", "Factor", "Such as 0.3048; 1 for an offset alone.", required=True),
            Field("offset", "Offset", "In the signal's unit."),
        ),
    ),
    EntryKind(
        Stoppage,
        "Line stopped",
        "The line did not operate while nothing was recorded.",
        amendment_drafts.draft_stopped,
        (_LINE, _FROM, _TO),
    ),
    EntryKind(
        Restatement,
        "Restatement",
        "Judge a period by today's config: its products, constants, efficiencies, rules and limits.",
        amendment_drafts.draft_restate,
        (
            replace(_LINE, help="By default, every line.", several=True),
            replace(_FROM, flags=("--from", "--at")),
            replace(_TO, flags=("--to", "--until")),
        ),
    ),
)
ENTRY_KINDS: Mapping[str, EntryKind] = {kind.fact.KIND: kind for kind in _KINDS}
